"""What the estimators beside the graphical lasso share: checks, and the walk down a grid."""

from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

from numpy.typing import ArrayLike

from thavc.errors import NoSolutionError, warn_not_converged
from thavc.solvers.arguments import Limits, Matrix, check_covariance
from thavc.solvers.grid import check_grid


class _Fit(Protocol):
    @property
    def converged(self) -> bool: ...


Fit = TypeVar("Fit", bound=_Fit)


def check_varying(S: ArrayLike) -> Matrix:
    """Return an exactly symmetric copy of a covariance matrix in which every variable varies."""
    S = check_covariance(S)
    if S.diagonal().min() == 0:
        raise ValueError(f"variable {S.diagonal().argmin()} has no variance; remove it")
    return S


def solve_along(
    grid: ArrayLike, solve: Callable[[float], Fit], name: str, limits: Limits
) -> Iterator[tuple[float, Fit]]:
    """Check `grid` now, and call `solve` on each of its points when the path is asked for it.

    The path ends where the problem stops having a solution. That is an error only at the first
    point, where nothing would be left to choose from.
    """
    penalties = check_grid(grid).tolist()
    remedy = "the penalty, tol or max_iter" if limits.adjustable else "the penalty or tol"

    def points() -> Iterator[tuple[float, Fit]]:
        for r in penalties:
            try:
                fit = solve(r)
            except NoSolutionError:
                if r == penalties[0]:
                    raise
                return
            if not fit.converged:
                warn_not_converged(f"{name} did not converge at r = {r:.4g}; raise {remedy}")
            yield r, fit

    return points()
