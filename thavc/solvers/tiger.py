"""TIGER (Liu and Wang 2017).

Each standardised variable gets a square-root lasso, min σ(β) + r‖β‖₁, and each pair the mean of
its two entries. The path ends where some variable is fitted exactly.
"""

import math
from functools import partial

from thavc.solvers.columns import Columns, precisions

estimates = partial(precisions, "sqrt", Columns.averaged)


def universal_level(n: int, d: int) -> float:
    """Return √(log d / n), the penalty that Liu and Wang recommend."""
    return math.sqrt(math.log(d) / n)
