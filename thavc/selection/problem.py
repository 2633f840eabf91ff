"""What a rule is asked to tune: an estimator on a data set."""

from dataclasses import dataclass

import numpy as np

from thavc.data.dataset import Dataset
from thavc.progress import progress
from thavc.selection.resampling import Workers, stoppable
from thavc.solvers.method import Grid, Method
from thavc.solvers.path import Path

_STEPS_TO_FLOOR = 25
# Rules that aim at prediction choose penalties far under the noise floor when columns are strongly
# correlated. These multiples of it reach a hundredth.
_UNDER_FLOOR = np.geomspace(1, 0.01, 31)[1:]


@dataclass(frozen=True, eq=False)
class Problem:
    """`grid` is the user's, or None for the rule's default."""

    data: Dataset
    method: Method
    scaling: str
    grid: Grid | None
    seed: int
    workers: Workers

    def path(self, grid: Grid) -> Path:
        return self.watched(self.method.path(self.data, grid, self.workers.n_jobs), grid)

    def watched(self, path: Path, grid: Grid) -> Path:
        """Let a path be interrupted, and show its progress."""
        return progress(stoppable(path), len(grid), self.method.name, self.workers.progress)

    def method_grid(self) -> Grid:
        """Return the user's grid, or the one on which the method's thAV walks."""
        if self.grid is not None:
            return self.grid
        return self.method.grid(self.data, self.scaling)

    def deep_grid(self) -> tuple[Grid, float]:
        """Return a grid for rules without a threshold, and the level under which they may leave it.

        The user's grid is never left early. The default falls by equal ratios from the empty graph
        to the noise floor, and goes on under that floor, where it may be left.
        """
        if self.grid is not None:
            return self.grid, 0.0
        top, floor = self.method.grid(self.data, "partial")[[0, -1]]
        above = np.geomspace(top, floor, _STEPS_TO_FLOOR if top > floor else 1)
        return np.concatenate([above, floor * _UNDER_FLOOR]), float(floor)
