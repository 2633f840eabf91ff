"""The pairs that stand out from a graph: its edges, and those that come near to being one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from thavc._kernels.graph_search import Search
from thavc.correlation.source import Floats
from thavc.selection.noise import Noise
from thavc.selection.pairs import Keys, ends_of, pair_keys
from thavc.selection.two_groups import null_spread

# So many pairs of a variable are listed by chance, and the others only counted.
_LISTED_BY_CHANCE = 20


@dataclass(frozen=True, eq=False)
class Standing:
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


def standing(search: Search, noise: Noise) -> Standing:
    degrees = search.degrees()
    d = len(degrees)
    floor = max(-float(ndtri(min(_LISTED_BY_CHANCE / d, 1) / 2)), 1.0)
    first, second, z = search.outstanding(0.9 * floor)
    ends = np.minimum(first, second), np.maximum(first, second)
    keys, pair = np.unique(pair_keys(*ends, d), return_inverse=True)
    variance = noise.of(*ends_of(keys, d))
    z /= np.sqrt(variance)[pair]
    spread = null_spread(z, floor, d * (d - 1) // 2, degrees.sum() / 2)
    return Standing(keys, z / spread, pair, variance * spread**2, floor, spread)
