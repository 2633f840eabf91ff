"""Follow the graphical lasso's solution as the penalty falls.

The quick way guesses each point from the two before it, works in single precision and overshoots
its steps. None of that is guaranteed to work, so a certificate judges the result, and there are
two ways back: double precision when rounding is in the way, and a feasible, positive definite
start with plain exact steps when W breaks down.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from thavc._kernels.certificate import residual_bounds
from thavc._kernels.iterate import Iterate
from thavc.solvers.glasso_layout import Layout, Storage
from thavc.solvers.glasso_polish import polish
from thavc.solvers.glasso_start import feasible_start, is_positive_definite, pull_into_box

Matrix = NDArray[np.float64]

# Changes that rounding alone can make, in single and in double precision.
_NOISE = {False: 1.5e-6, True: 1e-15}
# Single precision serves down to this share of the top penalty, and to this tolerance.
_SMALLEST_NARROW, _TIGHTEST_NARROW = 2e-3, 1e-5
_OVERSHOOTS = (0.42, 0.62, 0.78, 0.9)
_SWEEPS_PER_ROUND = 4
# Rounds without progress before giving up, in single and in double precision.
_PATIENCE = {False: 1, True: 16}
# Lanes work from stale rows, which can stall or diverge. After this many such rounds, one is left.
_PATIENCE_WITH_LANES = 3


@dataclass(eq=False)
class Point:
    """An iterate, and what is known of its accuracy."""

    iterate: Iterate
    storage: Storage
    change: float = math.inf
    residual: float = math.inf
    sweeps: int = 0
    pace: int = 0  # which overshoot is in use

    @property
    def r(self) -> float:
        return self.iterate.r


class Track:
    """The two latest points of a path that goes down to `lowest` and is wanted to `tol`.

    `max_iter` limits the sweeps at each point.
    """

    def __init__(self, layout: Layout, lowest: float, tol: float, max_iter: int) -> None:
        self.layout, self.max_iter = layout, max_iter
        wide = tol < _TIGHTEST_NARROW or lowest < _SMALLEST_NARROW * layout.top
        self.latest = self._identity(layout.storage(wide))
        self.previous: Point | None = None
        self._careful = False

    @staticmethod
    def _identity(storage: Storage) -> Point:
        return Point(Iterate(storage.problem), storage)

    def reaches(self, r: float) -> bool:
        return r <= self.latest.r or (self.previous is not None and r == self.previous.r)

    def advance(self, r: float) -> Point:
        """Return a solution, perhaps a rough one, at a penalty that the track reaches."""
        if self.previous is not None and r == self.previous.r:
            return self.previous
        top = self.layout.top
        if self.latest.r == math.inf:
            self.latest.iterate.move(max(r, top))
            self._sweep_once(self.latest)
        while self.latest.r > r:
            # A long step would start far from the solution, with far too many candidate edges.
            now = self.latest.r
            self._step(max(r, min(top, now * (0.7 if now > 0.05 * top else 0.4))))
        return self.latest

    def start_from(self, r: float, covariance: Matrix, precision: Matrix) -> Point:
        """Start at the penalty r from another fit, made feasible and positive definite."""
        point, order = self.latest, self.layout.order
        point.iterate.move(r)
        for start, end in point.iterate.components():
            square = np.ix_(order[start:end], order[start:end])
            S, penalty = self.layout.block(start, end, r)
            W = np.clip(covariance[square], S - penalty, S + penalty)
            if not is_positive_definite(W):
                W = pull_into_box(covariance[square], S, penalty)
            if not is_positive_definite(W):
                W = feasible_start(S, penalty)
            point.iterate.W[start:end, start:end] = W
            point.iterate.set_precision(start, precision[square])
        self._sweep_once(point)
        return point

    def _step(self, r: float) -> None:
        latest, previous = self.latest, self.previous
        if self._careful or self.layout.lean:
            self.previous, self.latest = None, Point(latest.iterate, latest.storage)
            self.latest.iterate.shrink(r, r / latest.r)
        else:
            reach = 0.0
            if previous is None or previous.storage is not latest.storage:
                previous = self._identity(latest.storage)
            else:
                reach = min((latest.r - r) / (previous.r - latest.r), 1.5)
            self.previous, self.latest = latest, Point(previous.iterate, latest.storage)
            self.latest.iterate.extrapolate(latest.iterate, r, reach)
        self._sweep_once(self.latest)

    def _sweep_once(self, point: Point) -> None:
        # What a sweep misses is carried into the next guess, so it must stay well below the box.
        target = 0.3 * point.r / max(self.layout.top, 10 * point.r)
        self._sweep(point, 0.1 * target, 1, 0.0 if self._careful else 0.2)
        if point.change > target:
            self._sweep(point, target, _SWEEPS_PER_ROUND, 0.0)

    def _sweep(self, point: Point, target: float, limit: int, overshoot: float) -> None:
        """Sweep at most `limit` times. After a breakdown, start again the careful way."""
        limit = min(limit, self.max_iter - point.sweeps)
        if limit <= 0:
            return
        run = point.storage.sweeper.run
        sweeps, point.change = run(point.iterate, target, limit, overshoot, self._careful)
        point.sweeps += sweeps
        point.residual = math.inf if sweeps else point.residual
        if point.change == math.inf:
            self._restart(point)
            point.sweeps += 1
            point.change = point.storage.sweeper.run(point.iterate, target, 1, 0.0, True)[1]

    def _restart(self, point: Point) -> None:
        self._careful = True
        r, point.storage = point.r, self.layout.storage(wide=True)
        point.iterate, point.residual = Iterate(point.storage.problem), math.inf
        point.iterate.move(r)
        for start, end in point.iterate.components():
            point.iterate.W[start:end, start:end] = feasible_start(
                *self.layout.block(start, end, r)
            )

    def _widen(self, point: Point) -> None:
        narrow, point.storage, point.pace = point.iterate, self.layout.storage(wide=True), 0
        point.iterate = Iterate(point.storage.problem)
        point.iterate.W[:] = narrow.W
        point.iterate.shrink(narrow.r, 1.0)
        point.iterate.copy_regressions(narrow)

    def sharpen(self, point: Point, wanted: float, tol: float) -> bool:
        """Sweep until W changes by at most `wanted` and the KKT residual is certified within `tol`.

        Either may be infinite. Returns whether that succeeded.
        """
        target = min(wanted, max(tol, min(point.change, 1.0) / 30))
        while True:
            noise = _NOISE[point.storage.wide]
            reached = self._sweep_down_to(point, max(target, noise))
            if point.residual > tol:
                point.residual = float(residual_bounds(point.iterate, tol).max(initial=0.0))
            if point.residual <= tol and point.change <= wanted:
                return True
            out_of_sweeps, spent = point.sweeps >= self.max_iter, not reached or target <= noise
            if out_of_sweeps or (spent and point.storage.wide):
                if point.residual > tol:
                    point.residual = polish(self.layout, point.iterate, tol, not out_of_sweeps)
                return point.residual <= tol and point.change < math.inf
            if spent:
                self._widen(point)
            # The residual falls in step with the change.
            ratio = max(0.7 * tol / point.residual, 0.01) if point.residual > tol else 1.0
            target = min(wanted, point.change * ratio)

    def _sweep_down_to(self, point: Point, target: float) -> bool:
        """Overshoot further while progress is slow. Returns False once there is no progress."""
        best, idle = point.change, 0
        while point.change > target:
            if idle >= _PATIENCE[point.storage.wide] or point.sweeps >= self.max_iter:
                return False
            if idle == _PATIENCE_WITH_LANES and point.change > 1e3 * _NOISE[True]:
                self._careful = True
            before, spent, overshoot = point.change, point.sweeps, _OVERSHOOTS[point.pace]
            self._sweep(point, target, _SWEEPS_PER_ROUND, overshoot)
            best, idle = (point.change, 0) if point.change < 0.8 * best else (best, idle + 1)
            made = point.sweeps - spent
            # With the best overshoot, each sweep leaves about that share of the change.
            if (
                made == _SWEEPS_PER_ROUND
                and point.change > before * (0.35 + 0.65 * overshoot) ** made
            ):
                point.pace = min(point.pace + 1, len(_OVERSHOOTS) - 1)
        return True
