"""The graphical lasso along a grid of penalties."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from thavc.errors import check_count, check_positive
from thavc.solvers.glasso import MAX_ITER, TOL, GlassoFit, glasso
from thavc.solvers.glasso_input import check_covariance, to_unit_diagonal
from thavc.solvers.glasso_layout import Layout
from thavc.solvers.glasso_result import checked_estimate
from thavc.solvers.glasso_track import Track
from thavc.solvers.grid import check_grid
from thavc.solvers.path import Estimate, MatrixPath, Path

Matrix = NDArray[np.float64]
Index = NDArray[np.int32]

# Once W changes by no more than this, an estimate counts as exact: a closer call is a tie.
_EXACT, _EXACT_WHEN_LEAN = 1e-9, 3e-6
# The change asked of a rough point that was not guessed from two others.
_UNGUESSED_CHANGE = 1e-3
# A guessed point is behind the solution by less than this share of the step that led to it.
_LAG = 0.35


def glasso_path(
    S: Any,
    grid: ArrayLike,
    *,
    penalize_diagonal: bool = False,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    n_jobs: int | None = None,
) -> Iterator[tuple[float, sparse.csr_array]]:
    """Yield (r, Θ) for each penalty of `grid`, from the largest down.

    A point is computed only when it is asked for, starting from the points before it. Θ is a
    ``scipy.sparse`` array. The other arguments are those of :func:`glasso`.

    Examples
    --------
    >>> [(r, precision.nnz) for r, precision in glasso_path([[1, 0.5], [0.5, 1]], [0.2, 0.6])]
    [(0.6, 2), (0.2, 4)]
    """
    S, penalties = check_covariance(S), check_grid(grid)
    tol, max_iter = check_positive("tol", tol), check_count("max_iter", max_iter)
    if penalize_diagonal:
        return MatrixPath(
            lambda rough: _separate_fits(S, penalties, True, tol, max_iter, n_jobs), tol
        )
    start = partial(estimates, S, penalties, tol=tol, max_iter=max_iter, n_jobs=n_jobs)
    return MatrixPath(start, tol)


def estimates(
    S: Matrix,
    grid: Matrix,
    *,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    n_jobs: int | None = None,
    rough: bool = False,
) -> Path:
    """Return the path for an S and a grid that are already checked, the diagonal unpenalised.

    A `rough` path mostly makes one sweep at each point, and leaves the rest to `Estimate.sharpen`.
    """
    solver = _PathSolver(S, float(grid[grid > 0].min(initial=math.inf)), tol, max_iter, n_jobs)

    def walk() -> Path:
        for r in grid.tolist():
            if r == 0:
                yield from _separate_fits(S, np.zeros(1), False, tol, max_iter, n_jobs)
            else:
                yield r, solver.rough(r) if rough else solver.solve(r, math.inf, tol).settled()

    return walk()


def _separate_fits(
    S: Matrix, grid: Matrix, penalize_diagonal: bool, tol: float, max_iter: int, n_jobs: int | None
) -> Path:
    """A penalised diagonal rescales the problem at every point, so no layout can be shared."""
    fit: GlassoFit | None = None
    for r in grid.tolist():
        fit = glasso(
            S,
            r,
            penalize_diagonal=penalize_diagonal,
            tol=tol,
            max_iter=max_iter,
            warm_start=fit,
            n_jobs=n_jobs,
        )
        yield r, Estimate.from_matrix(fit.precision, fit.converged)


class _PathSolver:
    """Solves any point of one problem's path, quickest at and just behind the latest."""

    def __init__(
        self, S: Matrix, lowest: float, tol: float, max_iter: int, n_jobs: int | None
    ) -> None:
        self._problem = to_unit_diagonal(np.ascontiguousarray(S), S.diagonal())
        self._layout = Layout(self._problem.S, self._problem.weight, n_jobs)
        self._new_track = partial(Track, self._layout, lowest * self._problem.factor, tol, max_iter)
        # The first follows the path. A second goes back for points that the first has left behind.
        self._tracks = [self._new_track()]
        self._exact = _EXACT_WHEN_LEAN if self._layout.lean else _EXACT

    def rough(self, r: float) -> Estimate:
        track = self._tracks[0]
        point = track.advance(r * self._problem.factor)
        # Such a point lags behind the solution by more than its last sweep shows.
        if (track.previous is None and point.change > 0) or point.change == math.inf:
            return self.solve(r, _UNGUESSED_CHANGE, math.inf)
        step = track.previous.r - point.r if track.previous else 0.0
        return self._with_error(r, point.change, step, *point.iterate.precision())

    def solve(self, r: float, change: float, tol: float) -> Estimate:
        level = r * self._problem.factor
        track = self._track_to(level)
        point = track.advance(level)
        unit = checked_estimate(track, point, max(change, self._exact), tol, shown=r)
        if not unit.converged:
            return self._problem.in_callers_units(unit)
        left = point.change if change > self._exact else 0.0
        return self._with_error(r, left, math.inf, unit.diagonal, unit.rows, unit.cols, unit.values)

    def _with_error(
        self,
        r: float,
        change: float,
        step: float,
        diagonal: Matrix,
        rows: Index,
        cols: Index,
        values: Matrix,
    ) -> Estimate:
        """W is within about its last change of the solution, and Θ's diagonal magnifies that."""
        gain = float(diagonal[diagonal.argmax()])  # several times quicker than max() when short
        error = max(change, min(gain * change, _LAG * step))

        def sharpen(error: float, tol: float) -> Estimate:
            return self.solve(r, error / gain, tol)

        unit = Estimate(diagonal, rows, cols, values, True, error, sharpen)
        return self._problem.in_callers_units(unit)

    def _track_to(self, level: float) -> Track:
        reaching = [track for track in self._tracks if track.reaches(level)]
        if not reaching:
            del self._tracks[0 if self._layout.lean else 1 :]
            self._tracks.append(self._new_track())
        return reaching[0] if reaching else self._tracks[-1]
