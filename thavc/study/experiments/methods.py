"""thAV and its rivals. Those of the paper have the grid and the constants that it gave them."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from thavc.data.dataset import Dataset
from thavc.data.preparation import prepare
from thavc.fit import select, thav
from thavc.network.result import Network
from thavc.selection.resampling import Workers, draw_subsamples
from thavc.selection.stars import stars, subsample_size
from thavc.solvers.glasso_path import estimates
from thavc.solvers.grid import GRID_SIZE, PUBLISHED_FLOOR, even_grid, largest_off_diagonal
from thavc.solvers.methods import Grid
from thavc.solvers.path import Estimate, Path
from thavc.study.experiment import Trial

Graph = Network | Estimate

VALUES_OF_C = (0.5, 0.6, 0.7, 0.8)
# C and λ. They fit R's scaling only; under the other, each method keeps its own defaults.
_PUBLISHED = {"glasso": (0.7, 1.0), "rsme": (0.5, 2.0), "sf-glasso": (1.5, 1.5)}


@dataclass(frozen=True)
class Fits:
    """The result of a method that fits several graphs."""

    graphs: Sequence[Any]

    @property
    def converged(self) -> bool:
        return all(graph.converged for graph in self.graphs)


def by_thav(
    trial: Trial,
    method: str = "glasso",
    C: float | None = None,
    lam: float | None = None,
    grid: Any = None,
) -> Network:
    """thAV under the study's scaling."""
    if trial.scaling == "r" and method in _PUBLISHED:
        C = _PUBLISHED[method][0] if C is None else C
        lam = _PUBLISHED[method][1] if lam is None else lam
    return thav(trial.X, C, lam, method, trial.scaling, grid=grid, n_jobs=1)


def thav_for_each(values: Sequence[float]) -> dict[str, partial]:
    return {f"C = {C:g}": partial(by_thav, C=C) for C in values}


def by_rule(trial: Trial, rule: str, method: str = "glasso", **options: Any) -> Network:
    """A rule on its default grid. The study's scaling concerns thAV alone."""
    return select(trial.X, rule, method, scaling="r", seed=trial.seed, n_jobs=1, **options)


def _largest_correlation(trial: Trial) -> float:
    return largest_off_diagonal(prepare(trial.X, n_jobs=1).correlation)


def _grid_of_huge(trial: Trial) -> Grid:
    """The paper kept the defaults of R's huge: 10 steps of equal ratio over one decade."""
    return _largest_correlation(trial) * np.geomspace(1, 0.1, 10)


def _published_grid(trial: Trial) -> Grid:
    """Return the paper's grid.

    With a unit diagonal, every estimator's graph is empty from the largest correlation on.
    """
    return even_grid(PUBLISHED_FLOOR, _largest_correlation(trial))


def oracle(trial: Trial) -> Network:
    return by_rule(trial, "oracle", truth=trial.truth, grid=np.linspace(0.8, 0.1, GRID_SIZE))


def _path_of_huge(data: Dataset, grid: Grid, n_jobs: int | None) -> Path:
    """Yield the path as R's huge computes it.

    huge penalises the diagonal, which is the same as adding r to the diagonal of S.
    """
    for r in grid.tolist():
        yield from estimates(data.correlation + r * np.eye(data.d), np.array([r]), n_jobs=n_jobs)


def glasso_by_stars(trial: Trial) -> Network:
    """StARS with huge's defaults: 20 subsamples, and an instability of 0.05 by our measure."""
    data = prepare(trial.X, n_jobs=1)
    subsamples = draw_subsamples(data.n, subsample_size(data.n), 20, trial.seed)
    choice = stars(_path_of_huge, data, _grid_of_huge(trial), subsamples, 0.05, Workers(1))
    r, shifted = choice.r, data.correlation + choice.r * np.eye(data.d)
    # The fit scales the shifted matrix to a unit diagonal, and the penalty must follow.
    net = select(shifted, "fixed", r=r / (1 + r), n_samples=data.n, n_jobs=1)
    return replace(net, r=r, converged=net.converged and choice.converged)


def neighbourhoods_by_stars(trial: Trial) -> Network:
    return by_rule(trial, "stars", "mb", grid=_grid_of_huge(trial))


def tiger(trial: Trial) -> Network:
    return by_rule(trial, "fixed", "tiger", grid=_grid_of_huge(trial))


def rsme_by_ebic(trial: Trial, gamma: float = 1.0) -> Network:
    return by_rule(trial, "ebic", "rsme", gamma=gamma, grid=_published_grid(trial))


def scio_by_bregman(trial: Trial) -> Network:
    return by_rule(trial, "bregman", "scio", grid=_published_grid(trial))


def scio_by_av(trial: Trial) -> Network:
    """AV without the threshold."""
    return replace(by_thav(trial, "scio", 0.7, grid=_published_grid(trial)), threshold=0.0)


def _thav_as_given(trial: Trial, scaling: str = "partial", refine: bool = False) -> Network:
    """Run thAV with its own scaling, which is part of the method here, and not the study's."""
    return thav(trial.X, scaling=scaling, refine=refine, n_jobs=1)


def ebic_glasso(trial: Trial) -> Network:
    """The defaults of qgraph's EBICglasso: γ = 0.5, and 100 penalties over two decades."""
    top = _largest_correlation(trial)
    return select(trial.X, "ebic", gamma=0.5, grid=np.geomspace(top, top / 100, 100), n_jobs=1)


def graphical_lasso_cv(trial: Trial) -> Estimate:
    """scikit-learn's own class with its defaults, on standardised data."""
    from sklearn.covariance import GraphicalLassoCV

    with warnings.catch_warnings():
        # It averages the infinite scores of the penalties at which it failed.
        warnings.simplefilter("ignore", RuntimeWarning)
        model = GraphicalLassoCV().fit(prepare(trial.X, n_jobs=1).samples)
    return Estimate.from_matrix(model.precision_, converged=model.n_iter_ < model.max_iter)


RIVALS: dict[str, Callable[[Trial], Any]] = {
    "StARS": glasso_by_stars,
    "scaled lasso": partial(by_rule, rule="fixed", method="scaled-lasso"),
    "TIGER": tiger,
    "rSME (eBIC)": partial(rsme_by_ebic, gamma=1.0),
    "SCIO (CV)": partial(by_rule, rule="cv", method="scio"),
    "SCIO (Bregman)": scio_by_bregman,
}
# The published thAV, the default and the refined graph, and what people use instead.
DEFAULT_AND_OTHERS: dict[str, Callable[[Trial], Graph]] = {
    "published": partial(_thav_as_given, scaling="r"),
    "default": _thav_as_given,
    "refined": partial(_thav_as_given, refine=True),
    "StARS": glasso_by_stars,
    "EBICglasso": ebic_glasso,
    "GraphicalLassoCV": graphical_lasso_cv,
}
