"""Losses for the general form of adaptive validation."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse


def dense(estimate: Any) -> np.ndarray:
    return np.asarray(estimate.toarray() if hasattr(estimate, "toarray") else estimate, dtype=float)


def is_square(estimate: Any) -> bool:
    shape = estimate.shape if sparse.issparse(estimate) else np.shape(estimate)
    return len(shape) == 2 and shape[0] == shape[1] > 1


def quantile_loss(level: float) -> Callable[[Any, Any], float]:
    """Make the paper's robust loss: a quantile of two estimates' absolute differences.

    Of square matrices only the off-diagonal entries count, zeros included.

    Parameters
    ----------
    level : float
        The level of the quantile, in (0, 1]. Level 1 gives the ℓ∞ distance.

    Returns
    -------
    callable
        A function of two estimates, for the `loss` of :func:`adaptive_validation`.

    Examples
    --------
    >>> quantile_loss(0.5)([0.0, 0.0, 0.0], [1.0, -2.0, 9.0])
    2.0
    """
    if not 0 < level <= 1:
        raise ValueError(f"the quantile's level must lie in (0, 1], not {level!r}")

    def loss(first: Any, second: Any) -> float:
        differences = np.abs(dense(first) - dense(second))
        if is_square(differences):
            differences = differences[~np.eye(len(differences), dtype=bool)]
        return float(np.quantile(differences, level))

    return loss
