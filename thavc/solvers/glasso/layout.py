"""A graphical-lasso problem as the kernels take it: on a unit diagonal, and in their order."""

import math
from dataclasses import replace

import numpy as np

from thavc._kernels.problem import Problem, spanning_order
from thavc._kernels.sweep import Sweeper
from thavc._kernels.team import Team
from thavc.resources import require_memory, thread_count
from thavc.solvers.arguments import Matrix
from thavc.solvers.path import Estimate

# Smaller problems have no step that is long enough to share.
_SMALLEST_THREADED = 256
# From this size on, memory counts for more than speed: one W, and no double precision for ties.
_SMALLEST_LOW_MEMORY = 12_000


class Layout:
    """The problem whose solution W has `variances` on its diagonal, rescaled to have ones there.

    The caller's penalty r is the level ``r * factor``, at which the pair (i, j) has the penalty
    ``level * weight[i, j]``. `weight` is None when it is 1 throughout, and `scale` when nothing was
    rescaled. `top` is the level above which no penalised pair is an edge.
    """

    def __init__(
        self, S: Matrix, variances: Matrix, weight: Matrix | None, n_jobs: int | None
    ) -> None:
        S, weight, self.factor, self.scale = _to_unit_diagonal(S, variances, weight)
        if weight is not None:
            np.fill_diagonal(weight, 0.0)
        self.S, self.weight, self.d = S, weight, len(S)
        self.low_memory = self.d >= _SMALLEST_LOW_MEMORY
        shared = n_jobs is not None or self.d >= _SMALLEST_THREADED
        self._team = Team(thread_count(n_jobs) if shared else 1)
        strength = S
        if weight is not None:
            with np.errstate(divide="ignore", over="ignore"):
                strength = np.divide(S, weight, out=np.zeros_like(S), where=S != 0)
            np.fill_diagonal(strength, 0.0)
        self.order, self._link = spanning_order(strength, self._team)
        self.top = float(self._link.max())
        if self.top == math.inf:  # some pair is not penalised
            self.top = float(np.abs(strength[np.isfinite(strength)]).max())
        self._sweepers: dict[bool, Sweeper] = {}

    def sweeper(self, double: bool) -> Sweeper:
        """Return the kernels' copy of the problem, in single or `double` precision."""
        if double not in self._sweepers:
            # S, perhaps the weights, and W at one or two points of the path.
            matrices = (2 if self.low_memory else 3) + (self.weight is not None)
            require_memory(matrices * (8 if double else 4) * self.d**2, self.d)
            problem = Problem(self.S, self.weight, self.order, self._link, double, self._team)
            self._sweepers[double] = Sweeper(problem)
        return self._sweepers[double]

    def block(self, start: int, end: int, r: float) -> tuple[Matrix, Matrix]:
        """Return S and the penalties for the variables [start, end) of the kernels' order."""
        square = np.ix_(self.order[start:end], self.order[start:end])
        S = self.S[square]
        penalty = np.full_like(S, r) if self.weight is None else r * self.weight[square]
        np.fill_diagonal(penalty, 0.0)
        return S, penalty

    def in_callers_units(self, unit: Estimate) -> Estimate:
        if self.scale is None:
            return unit
        values = unit.values / (self.scale[unit.rows] * self.scale[unit.cols])
        return replace(unit, diagonal=unit.diagonal / self.scale**2, values=values)


def _to_unit_diagonal(
    S: Matrix, variances: Matrix, weight: Matrix | None
) -> tuple[Matrix, Matrix | None, float, Matrix | None]:
    """Return a layout's S, weight, factor and scale. The weight is a copy."""
    if (variances == 1).all() and (S.diagonal() == 1).all():
        return S, None if weight is None else np.array(weight, order="C"), 1.0, None
    if not (variances > 0).all():
        j = int(variances.argmin())
        raise ValueError(
            f"S[{j}, {j}] is 0: column {j} is constant, so it has no correlations; "
            "remove it or penalise the diagonal"
        )
    if not np.isfinite(variances).all():
        raise ValueError("the penalty on the diagonal must be finite")
    scale = np.sqrt(variances)
    products = np.outer(scale, scale)
    unit = S / products
    np.fill_diagonal(unit, 1.0)
    # Standardised data has variances that differ from each other by rounding alone.
    if weight is None and np.ptp(variances) <= 1e-13 * variances[0]:
        return unit, None, 1 / float(variances[0]), scale
    return unit, np.divide(1.0 if weight is None else weight, products, order="C"), 1.0, scale
