"""Statistics of the differences between groups, under their labels and under shuffled ones.

All that they take from a fit comes from the pooled rows, which no shuffle changes. So no network is
fitted again, and the p-values are those of a true permutation test.
"""

from dataclasses import dataclass
from functools import partial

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
        near, upper = neighbour_lists(self.rows, self.cols, d), ~np.tri(d, dtype=bool)
        edges, residual = (
            np.empty((len(sizes), len(self.rows))),
            np.empty((len(sizes), upper.sum())),
        )
        for g, size in enumerate(sizes):
            Z = self.Z[group == g]
            if rank:
                scores = ndtri(np.arange(1, size + 1) / (size + 1))[:, None]
                np.put_along_axis(Z, np.argsort(Z, axis=0), scores, axis=0)
            Z -= Z.mean(axis=0)
            R = _unit(Z.T @ Z)
            if offsets is not None:
                R -= offsets[g]
            if self.factors is not None:
                R = LessFactors(Given(R, size), *self.factors).matrix()
            rho, given, _ = partial_correlations(R, RIDGE, *near, self.rows, self.cols, True)
            edges[g] = np.where(given + 3 < size, np.nan_to_num(rho), 0.0)
            residual[g] = _unit(self.B @ (self.B @ R).T)[upper]
        weights = np.maximum(sizes - spent - 3, 1)[:, None]
        on_edges, on_all = (
            scatter(np.arctanh(x.clip(-0.999, 0.999)), weights) for x in (edges, residual)
        )
        ends, both = np.append(self.rows, self.cols), np.abs(np.hstack([edges, edges]))
        strengths = np.array([np.bincount(ends, x, d) for x in both], dtype=np.float64)
        return Statistics(
            np.array([on_edges.sum(), on_edges.max(initial=0), on_all.max()]),
            strengths,
            on_all,
        )


def scatter(values: Floats, weights: Floats) -> Floats:
    """Return the weighted sum of squares of each column of `values` around its weighted mean."""
    mean = np.sum(weights * values, axis=-2, keepdims=True) / np.sum(
        weights, axis=-2, keepdims=True
    )
    return np.asarray(np.sum(weights * (values - mean) ** 2, axis=-2))


def _unit(covariance: Floats) -> Floats:
    scale = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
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
    return Statistics(overall, strengths, sum(x.pairs for x in found) / np.float64(count))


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
