"""Adaptive validation for the ℓ∞ loss, on running bounds."""

import math
from collections.abc import Callable

import numpy as np

from thavc._kernels.pairwise import PairwiseTest
from thavc.selection.choice import END_OF_GRID, VIOLATION, Choice, Trace
from thavc.solvers.path import Path

EXCESS = "AV excess"


def walk(
    path: Path, bound: Callable[[float], float], scaling: str | None, end: str = END_OF_GRID
) -> Choice:
    """Select the point before the first violation, or the last one, with `end` as the reason."""
    test = PairwiseTest(scaling)
    penalties, sizes, excesses = [], [], []
    stop = end
    for r, estimate in path:
        excess = test.offer(estimate, bound(r))
        penalties.append(r)
        sizes.append(len(test.latest.values))
        excesses.append(excess)
        if not excess <= 0:
            stop = VIOLATION
            break
    if not penalties:
        raise ValueError("the path is empty; give at least one penalty")
    excesses[0] = math.nan
    trace = Trace(np.array(penalties), np.array(sizes), np.array(excesses), EXCESS, 0.0)
    passed = test.passed()
    converged = test.latest.converged and all(estimate.converged for estimate in passed)
    return Choice(penalties[len(passed) - 1], passed[-1], stop, trace, converged=converged)
