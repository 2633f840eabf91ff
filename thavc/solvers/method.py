"""What an estimator declares about itself. Nothing else in the package tests a method's name."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thavc.correlation.chance import noise_floor
from thavc.data.dataset import Dataset
from thavc.solvers.grid import PUBLISHED_FLOOR, even_grid
from thavc.solvers.path import Estimate, Path
from thavc.solvers.wide.choice import goes_sparse

Grid = NDArray[np.float64]
Solver = Callable[[Dataset, Grid, int | None], Path]


def correlation_grid(data: Dataset, scaling: str) -> Grid:
    """Return even steps from the largest correlation down to the scaling's floor."""
    floor = PUBLISHED_FLOOR if scaling == "r" else noise_floor(data.effective_n, data.d)
    return even_grid(floor, largest_correlation(data))


def largest_correlation(data: Dataset) -> float:
    """Return the largest correlation.

    A solver that reads the whole matrix has it formed first, so that it is scanned once.
    """
    if not goes_sparse(data):
        data.source.matrix()
    return data.source.largest()


@dataclass(frozen=True, eq=False)
class Method:
    """An estimator, its defaults under each scaling, and its traits.

    Attributes
    ----------
    estimates
        ``estimates(S, grid)`` yields (r, `Estimate`) from the largest penalty down. If
        `needs_samples`, it gets the `Dataset` in place of the correlation matrix S.
    C, lam, grid
        The defaults of thAV. Under the scaling "partial", the grid runs from the empty graph to
        the noise floor.
    takes
        The keywords of `estimates`, among "tol", "n_jobs", "rough" and "weights". A rough path
        yields estimates that a rule sharpens only as far as its decision needs. `weights` holds
        each pair's share of the penalty, for known edges.
    loss
        What eBIC and cross-validation minimise: a name in `selection.criteria.LOSSES`, or a
        function of the data and an estimate. "gaussian" says that the estimates are positive
        definite and minimise that loss themselves.
    overfits
        In sample, `loss` outruns any penalty per edge, most of all when n ≤ d.
    gaussian
        The method assumes Gaussian data, as refinement, RIC and the Bregman loss do.
    level
        The method's own penalty for (n, d), if it has one.
    published
        The variant of `estimates` that R's thAV walks, where that differs. It gets the `Dataset`.
    wide
        The variant that forms no d × d matrix, if there is one. It gets the `Dataset`.
    entry_bytes
        The least memory that `estimates` needs for each of the d² entries, S included.
    """

    name: str
    estimates: Callable[..., Path]
    C: dict[str, float]
    lam: dict[str, float]
    grid: Callable[[Dataset, str], Grid] = correlation_grid
    takes: tuple[str, ...] = ("tol", "n_jobs")
    needs_samples: bool = False
    loss: str | Callable[[Dataset, Estimate], float] = "pseudo-likelihood"
    overfits: bool = False
    gaussian: bool = True
    level: Callable[[int, int], float] | None = None
    published: Callable[..., Path] | None = None
    wide: Callable[..., Path] | None = None
    entry_bytes: int = 16

    def path(self, data: Dataset, grid: Grid, n_jobs: int | None, **asked: Any) -> Path:
        """Solve each point, passing on those of the keywords `asked` that the method takes."""
        keywords = {key: x for key, x in {**asked, "n_jobs": n_jobs}.items() if key in self.takes}
        if self.wide is not None and goes_sparse(data):
            return self.wide(data, grid, **keywords)
        if data.known is not None:
            keywords["weights"] = data.known.weights()
        return self.estimates(data if self.needs_samples else data.correlation, grid, **keywords)

    def av_path(
        self, data: Dataset, grid: Grid, n_jobs: int | None, scaling: str, tol: float
    ) -> Path:
        """Return the path that AV walks. A rough one meets `tol` when its choice is sharpened."""
        if self.published and scaling == "r":
            return self.published(data, grid, tol=tol)
        if "rough" in self.takes:
            return self.path(data, grid, n_jobs, rough=True)
        return self.path(data, grid, n_jobs, tol=tol)


@dataclass(frozen=True)
class _UsersPath:
    """Turns a user's function into `Method.estimates`, and checks all that it yields."""

    function: Callable[..., Iterable[tuple[float, Any]]]

    def __call__(self, S: NDArray[np.float64], grid: Grid) -> Path:
        last = math.inf
        for point in self.function(S.copy(), grid.copy()):
            if not (isinstance(point, tuple | list) and len(point) == 2 and np.ndim(point[0]) == 0):
                raise ValueError("a method must yield pairs (r, precision matrix)")
            r = float(point[0])
            if not 0 <= r < last:
                raise ValueError(f"a method's penalties must decrease, but {r:g} follows {last:g}")
            last = r
            yield r, _checked(point[1], len(S), f"the method's estimate at r = {r:.6g}")


def users_method(function: Callable[..., Iterable[tuple[float, Any]]]) -> Method:
    """Declare ``function(S, grid)``, with the graphical lasso's defaults."""
    name = getattr(function, "__name__", type(function).__name__)
    defaults = {"partial": 0.5, "r": 0.7}, {"partial": 1.0, "r": 1.0}
    return Method(name, _UsersPath(function), *defaults, takes=())


def _checked(matrix: Any, d: int, what: str) -> Estimate:
    if np.shape(matrix) != (d, d):
        raise ValueError(f"{what} must be {d} × {d}, but its shape is {np.shape(matrix)}")
    upper = Estimate.from_matrix(matrix)
    lower = Estimate.from_matrix(matrix.T if hasattr(matrix, "T") else np.transpose(matrix))
    if not all(np.isfinite(part).all() for part in (upper.diagonal, upper.values, lower.values)):
        raise ValueError(f"{what} holds NaN or infinity")
    if upper.diagonal.min() <= 0:
        raise ValueError(f"{what} needs a positive diagonal, as a precision matrix has")
    if abs(upper.to_sparse() - lower.to_sparse()).max() > 1e-2 * upper.diagonal.max():
        raise ValueError(f"{what} is not symmetric; average it with its transpose")
    return upper
