"""The checks that need the fit: too few samples, and columns that others determine."""

import math

import numpy as np

from thavc.data.rows import Names
from thavc.findings import Finding
from thavc.solvers.path import Estimate
from thavc.wording import named

_STRONG = 0.35
_LEAST_UNEXPLAINED = 1e-4


def check_size(n: int, d: int) -> list[Finding]:
    """An edge must stand out from all pairs, by about √(2 log d) + 0.5 standard errors.

    It does so four times in five if it is 0.84 of them stronger than that.
    """
    weakest = math.tanh((math.sqrt(2 * math.log(d)) + 0.5 + 0.84) / math.sqrt(max(n - 3, 1)))
    seen = f"the effective sample size is {n:,}, which is small for {d:,} variables"
    effect = (
        f"only partial correlations above about {min(weakest, 0.99):.2f} are likely to be found, "
        "so a missing edge says little"
    )
    return [Finding("samples", seen, effect)] if weakest >= _STRONG else []


def check_redundant(refined: Estimate, names: Names) -> list[Finding]:
    """Report the variables that their neighbours predict almost exactly.

    The diagonal of a refined estimate is the reciprocal of each variable's unexplained variance.
    """
    marked = np.flatnonzero(refined.diagonal * _LEAST_UNEXPLAINED > 1)
    columns = tuple(names[j] for j in marked[np.argsort(-refined.diagonal[marked])])
    seen = f"other columns determine {named('column', columns)}, as parts do their total"
    effect = "that links all of them to each other; remove any total, mean or copy"
    return [Finding("redundant", seen, effect, columns=columns)] if columns else []
