"""Statistics of the differences between groups, under their labels and under shuffled ones.

All that they take from a fit comes from the pooled rows, which no shuffle changes. So no network is
fitted again, and the p-values are those of a true permutation test.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from thavc._kernels.partials import partial_correlations
from thavc.correlation.less_factors import LessFactors
from thavc.correlation.source import Floats, Given, Mask
from thavc.data.groups import Codes
from thavc.evidence.pair_tests import Ends
from thavc.resources import blas_threads
from thavc.selection.pairs import neighbour_lists
from thavc.selection.refine import RIDGE
from thavc.selection.resampling import Workers

_AT_ONCE = 25
# With this many rows for each column, to condition on all columns loses little and is quicker.
_AMPLE = 20


@dataclass(frozen=True, eq=False)
class Units:
    """What is exchanged. Row t is in the cell ``cell[t]``, whose group is ``group[cell[t]]``.

    Cells are exchanged freely, unless some are `paired`: those form runs with one cell of each
    group, and are exchanged within them.
    """

    cell: Codes
    group: Codes
    paired: Mask | None

    def shuffled(self, rng: np.random.Generator) -> Codes:
        if self.paired is None:
            return rng.permutation(self.group)[self.cell]
        group, runs = self.group.copy(), self.group[self.paired].reshape(-1, self.group.max() + 1)
        group[self.paired] = rng.permuted(runs, axis=1).ravel()
        return group[self.cell]


@dataclass(frozen=True, eq=False)
class Statistics:
    """`overall` has three measures of any difference, `strengths` a row of the variables' strengths
    for each group, and `pairs` a χ² for each pair i < j from the pooled regressions."""

    overall: Floats
    strengths: Floats
    pairs: Floats


@dataclass(frozen=True, eq=False)
class Pool:
    """The rows Z of all groups, their hidden `factors` as `LessFactors` takes them, their graph
    (`rows`, `cols`), and the matrix B for which BZᵀ are the residuals of its regressions.

    Normal scores weaken a small group's correlations more than a large one's. If Z is `ranked`, a
    shuffled group is therefore ranked again.
    """

    Z: Floats
    factors: tuple[Floats, Floats, Floats] | None
    rows: Ends
    cols: Ends
    B: sparse.csr_array
    ranked: bool

    def statistics(
        self, group: Codes, spent: Floats, offsets: Floats | None = None, rank: bool = False
    ) -> Statistics:
        """Each group has `spent` degrees of freedom, and its correlations are off by `offsets`."""
        d, sizes = self.Z.shape[1], np.bincount(group)
        edges, residual = [], []
        for g, R in enumerate(self._correlations(group, sizes, rank)):
            if offsets is not None:
                R = R - offsets[g]
            if self.factors is not None:
                R = LessFactors(Given(R, sizes[g]), *self.factors).matrix()
            edges.append(self._on_edges(R, sizes[g], given_all=sizes.min() >= _AMPLE * d))
            residual.append(_unit(self.B @ (self.B @ R).T)[self._upper])
        weights = np.maximum(sizes - spent - 3, 1)[:, None]
        on_edges, on_all = (
            scatter(np.arctanh(np.clip(x, -0.999, 0.999)), weights) for x in (edges, residual)
        )
        ends = np.append(self.rows, self.cols)
        strengths = np.array([np.bincount(ends, np.abs(np.append(x, x)), d) for x in edges], float)
        overall = np.array([on_edges.sum(), on_edges.max(initial=0), on_all.max()])
        return Statistics(overall, strengths, on_all)

    def _correlations(self, group: Codes, sizes: Codes, rank: bool) -> list[Floats]:
        """The largest group's sums are what the others leave of the totals."""
        products, largest = [], -1 if rank else sizes.argmax()
        for g, size in enumerate(sizes):
            if g != largest:
                Z = self._with_ones.take(np.flatnonzero(group == g), axis=0)
                if rank:
                    scores = ndtri(np.arange(1, size + 1) / (size + 1))[:, None]
                    np.put_along_axis(Z[:, 1:], np.argsort(Z[:, 1:], axis=0), scores, axis=0)
                products.append(Z.T @ Z)
        if not rank:
            products.insert(largest, self._totals - sum(products))
        return [_unit(x[1:, 1:] - np.outer(x[0, 1:], x[0, 1:]) / x[0, 0]) for x in products]

    def _on_edges(self, R: Floats, size: int, given_all: bool) -> Floats:
        if given_all:
            K = np.asarray(np.linalg.inv(R + RIDGE * np.eye(len(R))), dtype=np.float64)
            return -_unit(K)[self.rows, self.cols]
        rho, given, _ = partial_correlations(R, RIDGE, *self._near, self.rows, self.cols, True)
        return np.where(given + 3 < size, np.nan_to_num(rho), 0.0)

    @cached_property
    def _with_ones(self) -> Floats:
        return np.column_stack([np.ones(len(self.Z)), self.Z])

    @cached_property
    def _totals(self) -> Floats:
        with blas_threads(1):
            return self._with_ones.T @ self._with_ones

    @cached_property
    def _near(self) -> tuple[Ends, Ends]:
        return neighbour_lists(self.rows, self.cols, self.Z.shape[1])

    @cached_property
    def _upper(self) -> Mask:
        return ~np.tri(self.Z.shape[1], dtype=bool)


def scatter(values: Floats, weights: Floats) -> Floats:
    """Return the weighted sum of squares of each column of `values` around its weighted mean."""
    mean = np.sum(weights * values, axis=-2, keepdims=True) / np.sum(
        weights, axis=-2, keepdims=True
    )
    return np.asarray(np.sum(weights * (values - mean) ** 2, axis=-2))


def _unit(covariance: Floats) -> Floats:
    scale = np.sqrt(np.maximum(covariance.diagonal(), 1e-9))
    correlation = np.ascontiguousarray(covariance / np.outer(scale, scale))
    np.fill_diagonal(correlation, 1.0)
    return correlation


def permuted(pool: Pool, units: Units, count: int, seed: int, workers: Workers) -> Statistics:
    """Return the statistics of `count` shuffles, in order, and the mean of their `pairs`."""
    size = max(_AT_ONCE, -(-count // 40))
    batches = [range(start, min(start + size, count)) for start in range(0, count, size)]
    found = workers.map(partial(_batch, pool, units, seed), batches, "permutations")
    overall, strengths = (
        np.concatenate([getattr(x, name) for x in found]) for name in ("overall", "strengths")
    )
    return Statistics(overall, strengths, np.sum([x.pairs for x in found], axis=0) / count)


def _batch(pool: Pool, units: Units, seed: int, numbers: range) -> Statistics:
    overall, strengths, pairs, spent = [], [], np.zeros(()), np.zeros(units.group.max() + 1)
    with blas_threads(1):
        for number in numbers:
            one = pool.statistics(
                units.shuffled(np.random.default_rng([seed, number])), spent, rank=pool.ranked
            )
            overall.append(one.overall)
            strengths.append(one.strengths)
            pairs = pairs + one.pairs
    return Statistics(np.array(overall), np.array(strengths), pairs)
