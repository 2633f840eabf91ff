"""The scaled lasso (Sun and Zhang 2013).

Each standardised variable gets a lasso with its own noise level s, min σ²(β)/2s + s/2 + r‖β‖₁,
which is the square-root lasso. Each pair keeps its smaller entry. The path ends where some
variable is fitted exactly.
"""

import math
from functools import partial

from thavc.solvers.columns import Columns, precisions

estimates = partial(precisions, "sqrt", Columns.smaller)


def quantile_level(n: int, d: int) -> float:
    """Return Sun and Zhang's penalty L √(2/n) for regressions on p = d − 1 variables.

    L is the upper k/p quantile of the normal distribution, with k = L⁴ + 2L².
    """
    from scipy.optimize import brentq
    from scipy.special import ndtr

    L = brentq(lambda L: (d - 1) * ndtr(-L) - L**4 - 2 * L**2, 0, 10)
    return float(L) * math.sqrt(2 / n)
