"""Where edges begin among the z-scores of all pairs, by empirical Bayes (Efron 2004).

A pair that is no edge has a standard normal z. The z of an edge is shifted, by one of a fixed list
of amounts to either side, and the data say how many edges have each. So the threshold is low where
weak edges abound, and high where all are strong or there are none.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from thavc._kernels.mixture import mixture_weights
from thavc.correlation.source import Floats

# Smaller shifts cannot be told from none.
_SHIFTS = np.append(np.arange(1.5, 8, 0.75), 10)
_LEVELS = np.arange(1.5, 8, 0.02)
_RATIOS = np.exp(_SHIFTS * _LEVELS[:, None] - _SHIFTS**2 / 2)
_ROUNDS = 150
# Edges of each sign that are expected before the data are seen.
_PRIOR_EDGES = 0.5
# A pair is an edge from these odds on. F1 is greatest a little below even odds.
_ODDS = 0.85
_CAUTION = 0.25
# So many pairs of a variable are listed by chance, and the others only counted.
_LISTED_BY_CHANCE = 20
# A pair that is less noisy than most can reach the floor from this share of it.
LISTED_FROM = 0.9


def listing_floor(d: int) -> float:
    """Return the |z| from which the pairs of `d` variables are looked at one by one."""
    return max(-float(ndtri(min(_LISTED_BY_CHANCE / d, 1) / 2)), 1.0)


def thresholds(z: Floats, floor: float, pairs: int) -> tuple[float, float]:
    """Return the |z| from which a positive, and a negative, pair is an edge.

    `z` holds the scores beyond ±`floor`, each pair from both of its ends, out of `pairs` pairs.
    """
    cuts, chances = _bins(floor)
    counts = np.bincount(np.searchsorted(cuts, z), minlength=len(cuts) + 1) / 2
    counts[len(cuts) // 2] = 0
    counts[len(cuts) // 2] = pairs - counts.sum()
    # Chance alone suggests some √pairs weak edges. This penalty cancels a share of them.
    penalties = _CAUTION * np.sqrt(np.minimum(np.expm1(_SHIFTS**2) / pairs, 1))
    weights = mixture_weights(chances, counts, np.concatenate([[0], penalties, penalties]), _ROUNDS)
    positive, negative = (_level(max(weights[0], 1), w) for w in weights[1:].reshape(2, -1))
    return positive, negative


def null_spread(z: Floats, floor: float, pairs: int, edges: float) -> float:
    """Return the standard deviation of z among the pairs that are no edges; at least 1.

    Weak common causes widen it, and would pass for a crowd of weak edges. So of the pairs beyond
    ±`floor`, at most twice the present `edges` count as edges, and the others are the null's tail.
    """
    tail = np.count_nonzero(np.abs(z) > floor) / 2 - 2 * edges
    share = (tail - 3 * max(tail, 0) ** 0.5) / pairs
    return max(floor / -float(ndtri(min(share, 0.9) / 2)), 1.0) if share > 0 else 1.0


@lru_cache(maxsize=16)
def _bins(floor: float) -> tuple[Floats, Floats]:
    cuts = np.arange(floor, 9, 0.25)
    cuts = np.concatenate([-cuts[::-1], cuts])
    ends = np.concatenate([[-np.inf], cuts, [np.inf]])
    means = np.concatenate([[0], _SHIFTS, -_SHIFTS])
    return cuts, np.diff(ndtr(ends[:, None] - means), axis=0)


def _level(nulls: float, edges: Floats) -> float:
    prior = _PRIOR_EDGES / len(_SHIFTS)
    odds = (edges + prior) * _RATIOS / nulls
    # A pair must not vouch for itself, so its own share of each shift is taken off, generously.
    own = 3 * odds / (1 + odds.sum(axis=1, keepdims=True))
    fair = ((np.maximum(edges - own, 0) + prior) * _RATIOS).sum(axis=1) / nulls
    return float(_LEVELS[fair < _ODDS].max(initial=_LEVELS[0]))
