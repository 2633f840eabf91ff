"""Samples from the distribution that a precision matrix describes."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from thavc.errors import check_count, check_positive
from thavc.resources import require_memory
from thavc.simulate.inverse_root import NOT_DEFINITE, inverse_root, separator_bound
from thavc.simulate.seeds import Seed, generator

_ROWS_AT_ONCE = 256
_WIDEST_FACTOR = 25_000

# Turns columns of independent standard normals into columns with the wanted covariance.
Colouring = Callable[[np.ndarray], np.ndarray]


def sample(
    precision: Any,
    n: int,
    *,
    seed: Seed = None,
    df: float | None = None,
    standardize: bool = True,
    iterative: bool | None = None,
) -> np.ndarray:
    """Draw `n` rows from the centred Gaussian with this precision matrix.

    Parameters
    ----------
    precision : array or scipy.sparse, d×d
        Symmetric and positive definite. A sparse matrix is never made dense; its samples differ
        from those of its dense twin.
    n : int
        The number of samples.
    seed : int, numpy.random.Generator or None
        The same seed gives the same samples.
    df : float, optional
        Draw from the multivariate t distribution with these degrees of freedom: heavy tails,
        and the same partial correlations.
    standardize : bool
        Give each column mean 0 and variance 1 (divisor n − 1).
    iterative : bool, optional
        Use products with the matrix and no factorisation. The samples are other ones, with the
        same covariance to six digits. It is the quicker way for random graphs beyond about 30,000
        variables, and the default where a factor would be nearly dense: beyond about 85,000.

    Returns
    -------
    ndarray of shape (n, d)
        The samples, one in each row.

    Examples
    --------
    >>> sample([[1, -0.5], [-0.5, 1]], 100, seed=0).shape
    (100, 2)
    """
    n = check_count("n", n, least=2 if standardize else 1)
    rng = generator(seed)
    precision = _check_precision(precision)
    d = precision.shape[0]
    require_memory(16 * n * d, d)
    colour = _choose_colouring(precision, iterative)
    X = rng.standard_normal((n, d))
    for start in range(0, n, _ROWS_AT_ONCE):
        block = X[start : start + _ROWS_AT_ONCE]
        block[:] = colour(block.T).T
    if df is not None:
        X /= np.sqrt(rng.chisquare(check_positive("df", df), (n, 1)) / df)
    if standardize:
        X -= X.mean(axis=0)
        X /= np.sqrt(np.einsum("ij,ij->j", X, X) / (n - 1))
    return X


def _check_precision(precision: Any) -> Any:
    if scipy.sparse.issparse(precision):
        precision = scipy.sparse.csc_matrix(precision, dtype=float)
        entries = precision.data
    else:
        precision = entries = np.asarray(precision, dtype=float)
    if precision.ndim != 2 or not 0 < precision.shape[0] == precision.shape[1]:
        raise ValueError(f"the precision matrix must be square, not of shape {precision.shape}")
    if not np.isfinite(entries).all():
        raise ValueError("the precision matrix holds NaN or infinity")
    if abs(precision - precision.T).max() > 1e-8 * abs(precision).max():
        raise ValueError("the precision matrix is not symmetric")
    return precision


def _choose_colouring(precision: Any, iterative: bool | None) -> Colouring:
    d, is_sparse = precision.shape[0], scipy.sparse.issparse(precision)
    if iterative is None:
        iterative = is_sparse and d > _WIDEST_FACTOR and separator_bound(precision) > _WIDEST_FACTOR
    # Lanczos needs more variables than the two eigenvalues that it looks for.
    if iterative and d > 2:
        return inverse_root(precision)
    return (_sparse_colouring if is_sparse else _colouring)(precision)


def _colouring(precision: np.ndarray) -> Colouring:
    """Return the map from white noise to samples. With Θ = UᵀU, U⁻¹z has covariance Θ⁻¹."""
    try:
        U = scipy.linalg.cholesky(precision, check_finite=False)
    except np.linalg.LinAlgError:
        raise ValueError(NOT_DEFINITE) from None
    return lambda z: scipy.linalg.solve_triangular(U, z, check_finite=False)


def _sparse_colouring(precision: Any) -> Colouring:
    """Return the map from white noise to samples, for a sparse precision matrix.

    With Θ = PᵀLDLᵀP for a fill-reducing permutation P, Θ⁻¹PᵀL√D z has covariance Θ⁻¹.
    """
    from scipy.sparse.linalg import splu

    try:
        lu = splu(precision, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        raise ValueError(NOT_DEFINITE) from None
    D = lu.U.diagonal()
    if (D <= 0).any() or (lu.perm_r != lu.perm_c).any():
        raise ValueError(NOT_DEFINITE)
    root = (lu.L @ scipy.sparse.diags(np.sqrt(D))).tocsr()[lu.perm_r]
    return lambda z: lu.solve(root @ z)
