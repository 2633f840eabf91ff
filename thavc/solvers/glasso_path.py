"""The graphical lasso along a grid of penalties."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from numpy.typing import ArrayLike
from scipy import sparse

from thavc.errors import check_count, check_positive
from thavc.solvers.arguments import MAX_ITER, TOL, Matrix, check_covariance, check_limits
from thavc.solvers.glasso import GlassoFit, glasso
from thavc.solvers.glasso.path import follow
from thavc.solvers.grid import check_grid
from thavc.solvers.path import Estimate, MatrixPath, Path


def glasso_path(
    S: Any,
    grid: ArrayLike,
    *,
    penalize_diagonal: bool = False,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    n_jobs: int | None = None,
) -> Iterator[tuple[float, sparse.csr_array]]:
    """Solve the graphical lasso for each penalty of `grid`, from the largest down.

    A point is computed only when it is asked for, with a warm start from the points before it.

    Parameters
    ----------
    S : array_like, d × d
        A covariance or correlation matrix.
    grid : sequence of float
        The penalties, in any order.
    penalize_diagonal, tol, max_iter, n_jobs
        As in :func:`glasso`.

    Returns
    -------
    iterator of (float, scipy.sparse.csr_array)
        Each penalty r with its precision matrix Θ.

    Examples
    --------
    >>> [(r, precision.nnz) for r, precision in glasso_path([[1, 0.5], [0.5, 1]], [0.2, 0.6])]
    [(0.6, 2), (0.2, 4)]
    """
    S, penalties = check_covariance(S), check_grid(grid)
    tol, max_iter = check_positive("tol", tol), check_count("max_iter", max_iter)
    limits: dict[str, Any] = {"tol": tol, "max_iter": max_iter, "n_jobs": n_jobs}
    if penalize_diagonal:
        solve = partial(glasso, S, penalize_diagonal=True, **limits)
        return MatrixPath(partial(_separate_fits, solve, penalties), tol)
    return MatrixPath(partial(estimates, S, penalties, **limits), tol)


def estimates(
    S: Matrix,
    grid: Matrix,
    *,
    tol: float = TOL,
    max_iter: int | None = None,
    n_jobs: int | None = None,
    rough: bool = False,
    weights: Matrix | None = None,
) -> Path:
    """Return the path for an S and a grid that are already checked, the diagonal unpenalised.

    A `rough` path mostly makes one sweep at each point, and leaves the rest to `Estimate.sharpen`.
    """
    return follow(S, grid, check_limits(tol, max_iter), n_jobs, rough, weights)


def _separate_fits(solve: Callable[..., GlassoFit], grid: Matrix, rough: bool) -> Path:
    """Fit each penalty separately.

    A penalised diagonal rescales the problem at every point, so no layout can be shared.
    """
    fit = None
    for r in grid.tolist():
        fit = solve(r, warm_start=fit)
        yield r, Estimate.from_matrix(fit.precision, fit.converged)
