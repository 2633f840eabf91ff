"""Any point of the graphical lasso's path, as roughly or as exactly as it is wanted."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from thavc.solvers.arguments import Limits, Matrix
from thavc.solvers.glasso import estimate_at
from thavc.solvers.glasso.continuation import Continuation
from thavc.solvers.glasso.layout import Layout
from thavc.solvers.path import Estimate, Path

# An estimate's diagonal, rows, columns and values.
Entries = tuple[Matrix, NDArray[np.int32], NDArray[np.int32], Matrix]

# Once W changes by no more than this, an estimate counts as exact: a closer call is a tie.
_EXACT, _EXACT_IN_LOW_MEMORY = 1e-9, 3e-6
# The change asked of a rough point that was not guessed from two others.
_UNGUESSED_CHANGE = 1e-3
# A guessed point is behind the solution by less than this share of the step that led to it.
_LAG = 0.35


def follow(
    S: Matrix,
    grid: Matrix,
    limits: Limits,
    n_jobs: int | None,
    rough: bool = False,
    weights: Matrix | None = None,
) -> Path:
    """Lay the problem out now, and solve each point of `grid` when the path is asked for it."""
    layout = Layout(np.ascontiguousarray(S), S.diagonal(), weights, n_jobs)
    solver = _PathSolver(layout, float(grid[grid > 0].min(initial=math.inf)), limits)

    def estimate(r: float) -> Estimate:
        if r == 0:
            penalty = np.zeros(()) if weights is None else np.where(np.isinf(weights), np.inf, 0.0)
            inverse = estimate_at(S, penalty, limits, n_jobs)
            return Estimate.from_matrix(inverse.to_sparse(), inverse.converged)
        return solver.rough(r) if rough else solver.solve(r, math.inf, limits.tol).settled()

    return ((r, estimate(r)) for r in grid.tolist())


class _PathSolver:
    """Solves any point of one problem's path, quickest at and just behind the latest."""

    def __init__(self, layout: Layout, lowest: float, limits: Limits) -> None:
        self._layout = layout
        self._new_run = partial(Continuation, self._layout, lowest * self._layout.factor, limits)
        # The first follows the path. A second goes back for points that the first has left behind.
        self._runs = [self._new_run()]
        self._exact = _EXACT_IN_LOW_MEMORY if self._layout.low_memory else _EXACT

    def rough(self, r: float) -> Estimate:
        run = self._runs[0]
        point = run.advance(r * self._layout.factor)
        # Such a point lags behind the solution by more than its last sweep shows.
        if (run.previous is None and point.change > 0) or point.change == math.inf:
            return self.solve(r, _UNGUESSED_CHANGE, math.inf)
        step = run.previous.r - point.r if run.previous else 0.0
        return self._with_error(r, point.change, step, point.iterate.precision())

    def solve(self, r: float, change: float, tol: float) -> Estimate:
        level = r * self._layout.factor
        run = self._run_to(level)
        point = run.advance(level)
        unit = run.estimate(point, max(change, self._exact), tol, shown=r)
        if not unit.converged:
            return self._layout.in_callers_units(unit)
        left = point.change if change > self._exact else 0.0
        entries = unit.diagonal, unit.rows, unit.cols, unit.values
        return self._with_error(r, left, math.inf, entries)

    def _with_error(self, r: float, change: float, step: float, unit: Entries) -> Estimate:
        """W is within about its last change of the solution, and Θ's diagonal magnifies that."""
        gain = float(unit[0][unit[0].argmax()])  # several times quicker than max() when short
        error = max(change, min(gain * change, _LAG * step))

        def sharpen(error: float, tol: float) -> Estimate:
            return self.solve(r, error / gain, tol)

        return self._layout.in_callers_units(Estimate(*unit, True, error, sharpen))

    def _run_to(self, level: float) -> Continuation:
        reaching = [run for run in self._runs if run.reaches(level)]
        if not reaching:
            del self._runs[0 if self._layout.low_memory else 1 :]
            self._runs.append(self._new_run())
        return reaching[0] if reaching else self._runs[-1]
