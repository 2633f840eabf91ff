"""The best that a path can do without a threshold, for simulations where the truth is known."""

from typing import Any

import numpy as np
from scipy import sparse

from thavc.pairs import Keys, pair_keys
from thavc.selection.best import best_score
from thavc.selection.choice import Choice
from thavc.solvers.path import Estimate, Path


def oracle(path: Path, truth: Any, *, leave_below: float = 0.0) -> Choice:
    """Select the estimate whose edges have the best F1 against the non-zero pairs of `truth`."""
    true_keys, d = _true_edges(truth)

    def f1(estimate: Estimate) -> float:
        if estimate.d != d:
            raise ValueError(f"truth has {d} variables, but the data has {estimate.d}")
        found = pair_keys(estimate.rows, estimate.cols, d)
        shared = np.count_nonzero(np.isin(found, true_keys))
        return 2 * shared / max(len(found) + len(true_keys), 1)

    return best_score(path, f1, "F1", maximise=True, leave_below=leave_below)


def in_order_of(names: tuple[str, ...], truth: Any) -> Any:
    """Return `truth` with the variables `names` in their order, if it is labelled by them."""
    place = {str(label): k for k, label in enumerate(getattr(truth, "columns", ()))}
    if not place.keys() >= set(names) or truth.shape[0] != truth.shape[1]:
        return truth
    order = [place[name] for name in names]
    return np.asarray(truth)[np.ix_(order, order)]


def _true_edges(truth: Any) -> tuple[Keys, int]:
    try:
        matrix = truth if sparse.issparse(truth) else np.asarray(truth, dtype=np.float64)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError("truth must be a square matrix: the true precision or adjacency matrix")
    magnitude = abs(sparse.csr_array(matrix, dtype=np.float64))
    if np.isnan(magnitude.data).any():
        raise ValueError("truth holds NaN; write 0 where there is no edge")
    edges = Estimate.from_matrix(magnitude + magnitude.T)
    return pair_keys(edges.rows, edges.cols, edges.d), edges.d
