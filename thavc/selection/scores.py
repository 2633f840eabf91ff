"""The z-scores of a graph's edges, and of the pairs that come near to being edges."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from thavc._kernels.graph_search import Search
from thavc.correlation.source import Floats
from thavc.pairs import Keys, ends_of, pair_keys
from thavc.selection.noise import Noise
from thavc.selection.two_groups import LISTED_FROM, listing_floor, null_spread


@dataclass(frozen=True, eq=False)
class CandidateScores:
    """The edges, and the pairs whose |z| exceeds `floor` at either end, in the order of `keys`.

    `z` has an entry for each such end, and `pair` says whose it is. It is divided by the pair's
    noise, whose `variance` includes the square of the null's `spread`.
    """

    keys: Keys
    z: Floats
    pair: NDArray[np.intp]
    variance: Floats
    floor: float
    spread: float


def candidate_scores(search: Search, noise: Noise) -> CandidateScores:
    degrees = search.degrees()
    d = len(degrees)
    floor = listing_floor(d)
    first, second, z = search.outstanding(LISTED_FROM * floor)
    ends = np.minimum(first, second), np.maximum(first, second)
    keys, pair = np.unique(pair_keys(*ends, d), return_inverse=True)
    variance = noise.of(*ends_of(keys, d))
    z /= np.sqrt(variance)[pair]
    spread = null_spread(z, floor, d * (d - 1) // 2, degrees.sum() / 2)
    return CandidateScores(keys, z / spread, pair, variance * spread**2, floor, spread)
