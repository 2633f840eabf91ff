"""A fit, with the tests that were asked of it."""

from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from thavc.correlation.source import Floats
from thavc.data.dataset import Dataset
from thavc.evidence.pair_tests import Ends, PairTests
from thavc.selection.adaptive import refine_adaptively
from thavc.selection.choice import Choice
from thavc.selection.pairs import ends_of
from thavc.selection.recipe import Recipe
from thavc.selection.refine import Climber
from thavc.selection.resampling import Workers
from thavc.solvers.path import Estimate


@dataclass(frozen=True, eq=False)
class Testing:
    """Whether to test the pairs, and the false discovery rate at which the tests make the graph."""

    inference: bool
    fdr: float | None

    def __post_init__(self) -> None:
        if not isinstance(self.inference, bool | np.bool_):
            raise ValueError(f"inference must be True or False, not {self.inference!r}")
        if not (self.fdr is None or (isinstance(self.fdr, Real) and 0 < self.fdr < 1)):
            raise ValueError(f"fdr must lie between 0 and 1, such as 0.05, not {self.fdr!r}")

    def settings(self) -> dict[str, bool | float]:
        level = {} if self.fdr is None else {"fdr": float(self.fdr)}
        return {"inference": True, **level} if self.inference or level else {}


def fit_and_test(
    recipe: Recipe, testing: Testing, data: Dataset, workers: Workers
) -> tuple[Dataset, Choice, PairTests | None]:
    """The tests rest on a refined graph, also when the result is not refined."""
    if testing.settings() and not recipe.method.gaussian:
        raise ValueError(f"the tests assume Gaussian data, which {recipe.method.name!r} does not")
    data, choice = recipe.apply(data, workers)
    if not testing.settings():
        return data, choice, None
    graph = choice.estimate
    if not recipe.refine:
        graph = refine_adaptively(data, *recipe.edges(data, choice), graph)
    tests = PairTests(data, graph.rows, graph.cols)
    if testing.fdr is None:
        return data, choice, tests
    keys = tests.passing(testing.fdr)
    if data.known is not None:
        keys = np.setdiff1d(np.union1d(keys, data.known.required), data.known.forbidden)
    rows, cols = ends_of(keys, data.d)
    diagonal = 1 / unexplained(data, rows, cols)
    values = -tests.columns(rows, cols)[0] * np.sqrt(diagonal[rows] * diagonal[cols])
    estimate = Estimate(diagonal, rows, cols, values, choice.converged)
    return data, replace(choice, estimate=estimate, threshold=0.0), tests


def unexplained(data: Dataset, rows: Ends, cols: Ends) -> Floats:
    """Return the share of each variable's variance that its neighbours leave."""
    return Climber(data, data.effective_n, rows, cols).search.regressions()[2]
