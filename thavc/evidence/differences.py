"""Do the groups' networks differ: at all, in strength, at a variable, or in a pair?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.special import chdtrc

from thavc.correlation.latent import Latent
from thavc.correlation.less_factors import LessFactors, before_factors
from thavc.correlation.source import Floats
from thavc.data.dataset import Dataset
from thavc.data.groups import Codes
from thavc.data.pooling import Parts
from thavc.evidence.pair_tests import PairTests, q_values
from thavc.evidence.permutations import Pool, Units, permuted, scatter
from thavc.resources import require_memory
from thavc.selection.noise import regression_matrix
from thavc.selection.pairs import Keys, all_keys, ends_of
from thavc.selection.refine import Climber
from thavc.selection.resampling import Workers

# The share of the false discovery rate that is spent on the edges of the pooled graph.
_ON_EDGES = 0.75
# With fewer shuffles than this beyond it, a statistic's p-value comes from their mean instead.
_FEWEST_BEYOND = 10


@dataclass(frozen=True, eq=False)
class Differences:
    """`weights` and `strengths` have a row for each group. The pairs i < j are in order."""

    p_value: float
    strength_p_value: float
    weights: Floats
    pair_p: Floats
    pair_q: Floats
    strengths: Floats
    node_p: Floats
    node_q: Floats


@dataclass(frozen=True)
class Shuffling:
    count: int
    seed: int
    paired: bool
    ranked: bool


def differences(
    parts: Parts, whole: Dataset, common: Keys, union: Keys, how: Shuffling, workers: Workers
) -> Differences:
    """`whole` is the pooled data and `common` its edges; `union` adds those of every group."""
    groups = parts.datasets
    require_memory(8 * (30 + 3 * len(groups)) * whole.d**2, whole.d)
    pool, units = _pool(whole, common, how.ranked), _units(parts, whole.block, how.paired)
    subjects = [
        0 if parts.subject is None else len(set(parts.subject[parts.group == g]))
        for g in range(len(groups))
    ]
    # Subjects take their own means along in a shuffle, but covariates were fitted to the groups.
    spent = np.array(
        [max(x.spent - (k - 1) * (x.n > k > 0), 0) for x, k in zip(groups, subjects, strict=True)]
    )
    seen = pool.statistics(parts.group, spent, _offsets(groups))
    null = permuted(pool, units, how.count, how.seed, workers)

    strengths = np.concatenate([seen.strengths[None], null.strengths])
    strengths = np.concatenate([strengths, strengths.sum(axis=2, keepdims=True)], axis=2)
    # A smaller group looks stronger, since noise adds to magnitudes. The shuffles show by how much.
    sizes = np.array([[float(data.n)] for data in groups])
    spread = scatter(strengths - strengths.mean(axis=0), sizes)
    strength_p = _tail(spread)
    node_p = _extended(strength_p[0, :-1], spread[:, :-1], len(groups) - 1)
    least = _tail(np.vstack([seen.overall, null.overall])).min(axis=1)

    effect = None if parts.subject is None else null.pairs / (len(groups) - 1)
    weights, pair_p = _pair_tests(groups, union, effect)
    keys = all_keys(whole.d)
    pair_q = q_values(pair_p / _priorities(np.isin(keys, common)))
    overall = float(np.mean(least <= least[0])), float(strength_p[0, -1])
    return Differences(*overall, weights, pair_p, pair_q, seen.strengths, node_p, q_values(node_p))


def _priorities(is_edge: np.ndarray) -> Floats:
    """Weigh the pooled graph's edges more (Genovese, Roeder and Wasserman 2006).

    A pair that differs is an edge in some group. The pooled graph does not know the labels, so it
    may say where to look.
    """
    share = float(is_edge.mean())
    if not 0 < share < _ON_EDGES:
        return np.ones(len(is_edge))
    return np.where(is_edge, _ON_EDGES / share, (1 - _ON_EDGES) / (1 - share))


def _pair_tests(
    groups: Sequence[Dataset], union: Keys, effect: Floats | None
) -> tuple[Floats, Floats]:
    """Compare Fisher's z. With subjects, `effect` is each pair's variance beside that of rows."""
    d = groups[0].d
    i, j = ends_of(all_keys(d), d)
    rho, precision = np.empty((2, len(groups), len(i)))
    for g, data in enumerate(groups):
        n = None if effect is None else data.n
        rho[g], errors = PairTests(data, *ends_of(union, d)).estimates(i, j, both=True, n=n)
        precision[g] = 1 / errors**2
        if effect is not None:
            seen = np.ones(d) if data.observed is None else data.observed.mean(axis=0)
            precision[g] *= seen[i] * seen[j] / np.maximum(effect, 1e-6)
    judged = np.count_nonzero(precision, axis=0)
    p = chdtrc(np.maximum(judged - 1, 1), scatter(np.arctanh(rho), precision + 1e-300))
    return rho, np.where(judged > 1, p, 1.0)


def _tail(values: Floats) -> Floats:
    """Return, for each entry, the share of its column that is at least as large."""
    ordered = np.sort(values, axis=0)
    below = [np.searchsorted(x, y * (1 - 1e-9)) for x, y in zip(ordered.T, values.T, strict=True)]
    return np.asarray(1 - np.transpose(below) / len(values))


def _extended(p: Floats, values: Floats, freedom: int) -> Floats:
    """Shuffles cannot give the small p-values that many tests need, but a χ² of their mean can."""
    fitted = chdtrc(freedom, freedom * values[0] / np.maximum(values[1:].mean(axis=0), 1e-300))
    return np.where(p * len(values) < _FEWEST_BEYOND, np.minimum(p, np.maximum(fitted, p**2)), p)


def _pool(whole: Dataset, common: Keys, ranked: bool) -> Pool:
    rows, cols = ends_of(common, whole.d)
    search = Climber(replace(whole, known=None), whole.effective_n, rows, cols).search
    B, _ = regression_matrix(search)
    source, Z = whole.source, np.asarray(before_factors(whole.source).influence())
    factors = (source.W, source.SW, source.excess) if isinstance(source, LessFactors) else None
    return Pool(Z, factors, rows, cols, sparse.csr_array(sparse.identity(whole.d) - B), ranked)


def steps_differ(groups: Sequence[Dataset]) -> bool:
    """Say whether the steps alone move some correlation by half a standard error."""
    offsets = _offsets(groups)
    roots = np.sqrt([data.n for data in groups])
    return offsets is not None and bool(np.any(np.abs(offsets).max(axis=(1, 2)) * roots > 0.5))


def _offsets(groups: Sequence[Dataset]) -> Floats | None:
    """Other means put the steps of a rating elsewhere, which alone changes its correlations.

    Return by how much, for each group, if all have the same latent correlations.
    """
    sources = [x for data in groups if isinstance(x := before_factors(data.source), Latent)]
    if not sources:
        return None
    sizes = [data.n for data in groups]
    latent = np.average([x.unrepaired() for x in sources], axis=0, weights=sizes)
    expected = np.array([x.of_scores(latent) for x in sources])
    return np.asarray(expected - np.average(expected, axis=0, weights=sizes))


def _units(parts: Parts, block: int, paired: bool) -> Units:
    """Exchange subjects if there are any, and else runs of rows as long as their memory needs."""
    group, count = parts.group, len(parts.datasets)
    unit: Codes = np.arange(len(group)) // block if parts.subject is None else parts.subject
    cells, cell = np.unique(unit * count + group, return_inverse=True)
    if not paired:
        return Units(cell, cells % count, None)
    # A subject that lost a row to cleaning can no longer be exchanged, and keeps its labels.
    whole = np.bincount(cells // count)[cells // count] == count
    return Units(cell, cells % count, whole)
