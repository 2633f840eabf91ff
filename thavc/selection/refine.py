"""Refine a selected graph by a local search that is free of the lasso's shrinkage.

The search raises one objective: twice the log of a posterior probability, in which

- the likelihood is the square root of the pseudo-likelihood, since regressing every variable on
  its neighbours counts each edge twice;
- the prior is `refine_prior`'s, with its law of degrees a parameter beside the graph;
- each edge has a penalty that grows with log n, less a bonus if the penalised fit supports it;
- a variable without neighbours has a small penalty too.

It alternates between the graph and the law of degrees. Neither step lowers the objective, and a
change of the graph raises it, so the search ends. A pilot search of the same kind comes first. Its
graph shows what the pseudo-likelihood overlooks of each pair, and the bonuses are fixed with that.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from thavc._kernels.graph_search import Search
from thavc.correlation.source import Floats, Source
from thavc.data.dataset import Dataset
from thavc.pairs import ends_of, pair_keys
from thavc.selection.candidates import screen_of
from thavc.selection.noise import noise_inflation
from thavc.selection.refine_prior import LEAST_MEAN_DEGREE, fitted_log_weights
from thavc.selection.scaling import scaled_values
from thavc.solvers.path import Estimate

# Added to the diagonal, so that a duplicated column explains much but not infinitely much.
RIDGE = 1e-6

# Set by simulation on random and scale-free graphs; docs/evidence.md has the evidence.
LEAST_PENALTY = 5.8
PENALTY_PER_LOG_N = 3.5
PENALTY_RISES_FROM_N = 200
BONUS_PER_STANDARD_ERROR = 6.0
LARGEST_BONUS = 6.0
SHARE_OF_OVERLOOKED = 0.8
ISOLATION_PENALTY = 1.2


def refine(
    dataset: Dataset, rows: ArrayLike, cols: ArrayLike, penalised: Estimate | None = None
) -> Estimate:
    """Search from the graph with the edges (`rows`, `cols`), and return the graph it ends on.

    `penalised` is the estimate that those edges were taken from, before any threshold. The result
    is a precision matrix of the standardised data put together from the regressions. It need not
    be positive definite; `solvers.refit` gives the one that is.
    """
    graph = GraphSearch(dataset, dataset.effective_n / noise_inflation(dataset), rows, cols)
    if penalised is not None:
        i, j, support = bonuses(penalised, graph.n)
        graph.reward(i, j, support)
        graph.climb()
        graph.reward(i, j, support + graph.correction(i, j))
    graph.climb()
    return graph.estimate()


class GraphSearch:
    """A hill-climbing search over graphs, for data with the effective sample size `n`."""

    def __init__(self, data: Dataset, n: float, rows: ArrayLike, cols: ArrayLike) -> None:
        S, self.n, self._known = data.source.stored()[0], n, data.known
        self.limit = degree_limit(n, data.d)
        if data.known is not None:
            ends = np.concatenate(ends_of(data.known.required, data.d))
            self.limit = max(self.limit, int(np.bincount(ends, minlength=1).max()))
        screen = screen_of(data.source, RIDGE)
        self.search = Search(S, n, RIDGE, LEAST_MEAN_DEGREE * data.d, self.limit, screen)
        if data.known is not None:
            self.search.add_edges(*ends_of(data.known.required, data.d))
            self.reward(_indices([]), _indices([]), np.empty(0))
        self.search.add_edges(*_strongest_first(data.source, rows, cols))
        self._isolation = isolation_penalty(self.search.degrees())

    def reward(self, i: NDArray[np.int32], j: NDArray[np.int32], values: Floats) -> None:
        """Give the pairs i < j these bonuses. Nothing outweighs those of known pairs."""
        if (known := self._known) is not None:
            fixed = np.concatenate([known.required, known.forbidden])
            keys = pair_keys(i, j, known.d)
            free = ~np.isin(keys, fixed)
            signs = np.where(np.arange(len(fixed)) < len(known.required), 1, -1)
            i, j = ends_of(np.concatenate([keys[free], fixed]), known.d)
            values = np.concatenate([values[free], signs * (100 * self.n + 1e5)])
        self.search.set_bonuses(i, j, values)

    def correction(self, i: NDArray[np.int32], j: NDArray[np.int32]) -> Floats:
        """Return the bonus that makes up for what the pseudo-likelihood overlooks."""
        overlooked = np.clip(self.search.overlooked(i, j), -LARGEST_BONUS, LARGEST_BONUS)
        return SHARE_OF_OVERLOOKED * overlooked

    def climb_once(self, penalty: float | None = None) -> int:
        """Run the greedy search under the current prior on degrees, and count the moves."""
        costs = degree_costs(self.search.degrees(), self.n, self.limit, self._isolation, penalty)
        return self.search.climb(costs)

    def climb(self, penalty: float | None = None) -> None:
        while self.climb_once(penalty):
            pass

    def estimate(self) -> Estimate:
        return _precision(*self.search.regressions())


def degree_limit(n: float, d: int) -> int:
    """The most neighbours a variable may have: half its regression's degrees of freedom."""
    return max(1, min(d - 1, int(n - 2) // 2))


def isolation_penalty(start: NDArray[np.int32]) -> float:
    """Missed edges leave too many variables isolated, and the fitted law takes that at face value.

    The full penalty applies once half of the variables start with a neighbour. Where few do,
    isolation is the rule, and charging for it would draw in edges from noise.
    """
    return ISOLATION_PENALTY * min(2 * np.count_nonzero(start) / len(start), 1.0)


def degree_costs(
    degrees: NDArray[np.int32], n: float, limit: int, isolation: float, penalty: float | None = None
) -> NDArray[np.float64]:
    """Return the penalty for 0, …, `limit` neighbours, under the law fitted to `degrees`."""
    k = np.arange(limit)
    if penalty is None:
        penalty = LEAST_PENALTY + PENALTY_PER_LOG_N * math.log(max(n / PENALTY_RISES_FROM_N, 1))
    # Beside k neighbours a useless one scores n / (n − k − 2) times a χ², and the best of d such
    # χ² is near 2 log d. Half of that excess falls on each end.
    overfit = math.log(len(degrees)) * (k + 2) / np.maximum(n - k - 2, 1)
    costs = np.full(limit + 1, isolation)
    np.cumsum(penalty / 2 + overfit - 2 * fitted_log_weights(degrees, limit), out=costs[1:])
    return costs


def bonuses(
    penalised: Estimate, n: float
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]:
    """Reward the pairs of the penalised fit, whose full likelihood sees what regressions miss."""
    standard_errors = np.abs(scaled_values(penalised, "partial")) * math.sqrt(n)
    values = np.minimum(BONUS_PER_STANDARD_ERROR * standard_errors, LARGEST_BONUS)
    return _indices(penalised.rows), _indices(penalised.cols), values


def _indices(values: ArrayLike) -> NDArray[np.int32]:
    return np.ascontiguousarray(values, dtype=np.int32)


def _strongest_first(
    source: Source, rows: ArrayLike, cols: ArrayLike
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Order the edges by the data, so that column order cannot decide which pass the limit."""
    i, j = _indices(rows), _indices(cols)
    order = np.argsort(-np.abs(source.entries(i, j)))
    return i[order], j[order]


def _precision(
    ends: NDArray[np.int32], coefficients: NDArray[np.float64], rss: NDArray[np.float64]
) -> Estimate:
    """Use Θii = 1 / rss, and that an edge's two coefficients multiply to its partial correlation².

    The two come from separate regressions, so the product can leave (0, 1) by chance.
    """
    rows, cols = ends
    size = np.clip(np.sqrt(np.abs(coefficients[0] * coefficients[1])), RIDGE, 1 - RIDGE)
    partial = np.copysign(size, coefficients[0] + coefficients[1])
    return Estimate(1 / rss, rows, cols, -partial / np.sqrt(rss[rows] * rss[cols]))
