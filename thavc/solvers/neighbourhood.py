"""Neighbourhood selection (Meinshausen and Bühlmann 2006).

Each variable gets a lasso on the others, and each pair the mean of its two entries.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from thavc.solvers.arguments import TOL, Matrix
from thavc.solvers.columns import Columns, precisions, regressions

estimates = partial(precisions, "lasso", Columns.averaged)


def coefficients(
    S: ArrayLike, r: ArrayLike, *, tol: float = TOL, max_iter: int | None = None
) -> tuple[Matrix, bool]:
    """Return the lasso coefficients B, with column j predicting variable j, and if they converged.

    `r` is a scalar, or a matrix with the penalty of each entry of B; infinity forces a zero.
    """
    penalty = np.asarray(r, dtype=np.float64)
    if penalty.shape not in ((), np.shape(S)):
        raise ValueError(f"the penalty must be a number or have the shape {np.shape(S)}")
    if not np.all(penalty >= 0):
        raise ValueError("a penalty must not be negative or NaN")
    weight = np.ascontiguousarray(np.broadcast_to(penalty, np.shape(S)).T)
    # The level is the largest finite penalty, so that messages quote the caller's number.
    level = float(penalty[np.isfinite(penalty)].max(initial=0.0))
    if not level and np.isinf(penalty).any():
        level = 1.0
    weight = weight / level if level else weight
    [(_, fit)] = regressions(S, [level], "lasso", tol=tol, max_iter=max_iter, weight=weight)
    return fit.coefficients.toarray(), fit.converged
