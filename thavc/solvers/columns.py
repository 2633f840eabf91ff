"""What the estimators that regress each variable on the others share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from thavc._kernels.regressions import KINDS, Regressions
from thavc.errors import NoSolutionError, check_option
from thavc.resources import require_memory, thread_count
from thavc.solvers.path import Estimate
from thavc.solvers.walk import MAX_ITER, check_covariance, check_limits, solve_along

Array = NDArray[np.float64]

_BYTES_PER_ENTRY = 36
_NAMES = {"lasso": "the lasso", "sqrt": "the square-root lasso", "scio": "SCIO"}


@dataclass(frozen=True, eq=False)
class Columns:
    """Each variable's regression on the others: column j of `coefficients` predicts variable j.

    `variance` is what each regression leaves, so column j of a precision matrix is
    (unit vector − coefficients) / variance[j].
    """

    rows: NDArray[np.int32]
    cols: NDArray[np.int32]
    values: Array
    variance: Array
    converged: bool

    @cached_property
    def coefficients(self) -> sparse.csc_array:
        d = len(self.variance)
        return sparse.csc_array((self.values, (self.rows, self.cols)), shape=(d, d))

    def averaged(self) -> Estimate:
        """Return the precision matrix with each pair's mean: an edge needs one end only."""
        return self._symmetrised(lambda a, b: (a + b) / 2)

    def smaller(self) -> Estimate:
        """Return the precision matrix with each pair's smaller entry: an edge needs both ends."""
        return self._symmetrised(lambda a, b: np.where(np.abs(a) <= np.abs(b), a, b))

    def _symmetrised(self, join: Callable[[Array, Array], Array]) -> Estimate:
        d = len(self.variance)
        low, high = np.minimum(self.rows, self.cols), np.maximum(self.rows, self.cols)
        keys, pair = np.unique(low.astype(np.int64) * d + high, return_inverse=True)
        ends = np.zeros((2, len(keys)))
        ends[(self.rows > self.cols).view(np.int8), pair] = -self.values / self.variance[self.cols]
        values = join(*ends)
        rows, cols = np.array(np.divmod(keys[values != 0], d), dtype=np.int32)
        return Estimate(1 / self.variance, rows, cols, values[values != 0], self.converged)

    def __repr__(self) -> str:
        d, count = len(self.variance), len(self.values)
        return f"Columns(d={d}, entries={count}, converged={self.converged})"


def regressions(
    S: ArrayLike,
    grid: ArrayLike,
    kind: str,
    *,
    tol: float = 1e-4,
    max_iter: int = MAX_ITER,
    n_jobs: int | None = None,
    weight: Array | None = None,
) -> Iterator[tuple[float, Columns]]:
    """Yield the regressions of `kind` ("lasso", "sqrt" or "scio") for each r of `grid`.

    For the lasso, ``weight[j, i]`` multiplies the penalty on variable i in the regression of j.
    """
    kind = check_option("kind", kind, KINDS)
    solver = _Solver(check_covariance(S), kind, *check_limits(tol, max_iter), n_jobs, weight)
    return solve_along(grid, solver.solve, _NAMES[kind])


class _Solver:
    def __init__(
        self,
        S: Array,
        kind: str,
        tol: float,
        max_iter: int,
        n_jobs: int | None,
        weight: Array | None,
    ) -> None:
        require_memory(_BYTES_PER_ENTRY * S.size, len(S))
        self.S, self.kind, self.max_iter = S, kind, min(max_iter, 2**31 - 1)
        self.scale = np.sqrt(np.diag(S))
        # The lasso's gradient has the units of S. The square-root lasso penalises standardised
        # coefficients.
        self.tol = tol * float(np.diag(S).min()) if kind == "lasso" else tol
        matrix = S / np.outer(self.scale, self.scale) if kind == "sqrt" else S
        self.kernel = Regressions(matrix, kind, thread_count(n_jobs), weight)
        self.order = np.arange(len(S))

    def solve(self, r: float) -> Columns:
        converged = self.kernel.solve(r, self.tol, self.max_iter, self.order)
        fit = None if converged is None else self._read(converged)
        if fit is None or not np.all((fit.variance > 0) & (fit.variance < np.inf)):
            raise NoSolutionError(
                f"{_NAMES[self.kind]} gives no precision matrix at r = {r:.4g}, because other "
                "variables predict one exactly; use a larger penalty"
            )
        # The best-predicted variable is the likeliest to have no solution next, so it goes first.
        self.order = np.argsort(fit.variance / np.diag(self.S))
        return fit

    def _read(self, converged: bool) -> Columns:
        values, rows, start, variance = self.kernel.result()
        d = len(self.S)
        cols = np.repeat(np.arange(d, dtype=np.int32), np.diff(start))
        if self.kind == "sqrt":
            variance = variance * self.scale**2
            values = values * self.scale[cols] / self.scale[rows]
        kept = values != 0
        return Columns(rows[kept], cols[kept], values[kept], variance, converged)
