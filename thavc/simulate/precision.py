"""Precision matrices on simulated graphs."""

import math
from typing import Any

import numpy as np
import scipy.sparse

from thavc.errors import check_positive
from thavc.resources import require_memory
from thavc.simulate.graphs import make_edges
from thavc.simulate.seeds import Seed, generator

_LARGEST_DENSE_EIGENPROBLEM = 200
_LEAST_EIGENVALUE = 1e-8


def make_precision(
    d: int,
    kind: str = "random",
    *,
    seed: Seed = None,
    prob: float | None = None,
    low: float = 0.5,
    high: float = 0.9,
    sparse: bool = False,
) -> Any:
    """Draw a positive definite precision matrix with unit diagonal on a graph of `d` nodes.

    Edge weights are uniform on ±[low, high], to 4 decimals. The diagonal starts at 1 and grows in
    steps of 0.1 until the matrix is positive definite; the matrix is then divided by it.

    Parameters
    ----------
    d : int
        The number of variables.
    kind : str
        ``"random"``: each pair is an edge with probability 3/d. ``"scale-free"``: a
        preferential-attachment tree. ``"hub"``: stars of at most 20 nodes. ``"cluster"``: random
        graphs within groups of at most 20 nodes, with about 6 edges at a node. ``"band"``: a
        chain. ``"grid"``: a square lattice.
    seed : int, numpy.random.Generator or None
        The same seed gives the same matrix, dense or sparse.
    prob : float, optional
        The probability of an edge in a random graph, or within a group of a cluster graph.
    low, high : float
        The range of the weights' magnitudes before the division.
    sparse : bool
        Return a ``scipy.sparse.csr_array`` and never form a d×d array.

    Returns
    -------
    ndarray or scipy.sparse.csr_array of shape (d, d)
        The precision matrix.

    Examples
    --------
    >>> int(np.count_nonzero(np.triu(make_precision(30, "band", seed=0), 1)))
    29
    """
    if not 1e-4 <= check_positive("low", low) <= check_positive("high", high):
        raise ValueError(f"the weights need 0.0001 <= low <= high, not low={low}, high={high}")
    rng = generator(seed)
    rows, cols = make_edges(d, kind, rng, prob)
    weights = np.round(rng.uniform(low, high, len(rows)), 4) * rng.choice([-1, 1], len(rows))
    upper = scipy.sparse.coo_array((weights, (rows, cols)), shape=(d, d))
    edges = upper + upper.T
    precision = scipy.sparse.csr_array(edges / _diagonal(edges) + scipy.sparse.identity(d))
    if sparse:
        return precision
    require_memory(8 * d * d, d)
    return precision.toarray()


def _diagonal(edges: Any) -> float:
    """Return the first of 1, 1.1, 1.2, ... that makes `edges` positive definite as its diagonal."""
    return max(10, math.ceil(10 * (_LEAST_EIGENVALUE - _smallest_eigenvalue(edges)))) / 10


def _smallest_eigenvalue(matrix: Any) -> float:
    d = matrix.shape[0]
    if matrix.nnz == 0:
        return 0.0
    if d <= _LARGEST_DENSE_EIGENPROBLEM:
        return float(np.linalg.eigvalsh(matrix.toarray())[0])
    from scipy.sparse.linalg import eigsh

    start = np.random.default_rng(0).standard_normal(d)
    return float(eigsh(matrix, 1, which="SA", v0=start, tol=1e-10, return_eigenvectors=False)[0])
