"""A graph's communities, and whether they are more than chance.

Louvain's method finds communities in any sparse graph, a random one too. A picture that is
arranged by them shows blocks either way, so it has to know which kind they are.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from thavc.evidence.nodes import communities
from thavc.network.edges import Edges, symmetric

_MOST_EDGES_TESTED = 50_000
# Modularity varies less from shuffle to shuffle as the edges grow, so fewer shuffles do.
_EDGES_SHUFFLED, _MOST_SHUFFLES = 4000, 10
_SWAPS = 5
_MARGIN, _DEVIATIONS = 0.03, 3


@dataclass(frozen=True, eq=False)
class Communities:
    """Those of `edges` among `d` nodes. `known` returns them, if somebody else has them cached."""

    d: int
    edges: Edges
    known: Callable[[], NDArray[np.int64]] | None = None

    @cached_property
    def labels(self) -> NDArray[np.int64]:
        return self.known() if self.known else _louvain(self.d, self.edges)

    @cached_property
    def are_clear(self) -> bool | None:
        """Is their modularity well above that of graphs with the same degrees and weights?

        None if there are too many edges to find out.
        """
        edges, random = self.edges, np.random.default_rng(0)
        size = len(edges.rows)
        if not 0 < size <= _MOST_EDGES_TESTED:
            return None
        by_chance = []
        for _ in range(int(np.clip(_EDGES_SHUFFLED // size, 1, _MOST_SHUFFLES))):
            shuffled = _shuffled(edges, random)
            by_chance.append(_modularity(shuffled, _louvain(self.d, shuffled)))
        margin = max(_MARGIN, _DEVIATIONS * float(np.std(by_chance)))
        return bool(_modularity(edges, self.labels) > np.mean(by_chance) + margin)

    def caveat(self) -> str:
        """Return the clause that a note needs if the communities may be due to chance."""
        return "; the communities may be chance" * (self.are_clear is False)


def _shuffled(edges: Edges, random: np.random.Generator) -> Edges:
    """Rewire the edges so that every degree is kept, and permute the weights."""
    pairs = list(zip(edges.rows.tolist(), edges.cols.tolist(), strict=True))
    present, tries = set(pairs), _SWAPS * len(pairs)
    for first, second, turn in random.integers(
        [len(pairs), len(pairs), 2], size=(tries, 3)
    ).tolist():
        (a, b), (c, e) = pairs[first], pairs[second][:: 1 - 2 * turn]
        new = (min(a, e), max(a, e)), (min(c, b), max(c, b))
        if a != e and c != b and new[0] != new[1] and present.isdisjoint(new):
            present.difference_update((pairs[first], pairs[second]))
            present.update(new)
            pairs[first], pairs[second] = new
    rows, cols = np.array(pairs, dtype=np.int32).T
    return Edges(rows, cols, random.permutation(edges.weights))


def _louvain(d: int, edges: Edges) -> NDArray[np.int64]:
    """Label each node with its Louvain community.

    Nodes without an edge, of which there may be very many, share the last label.
    """
    linked = np.union1d(edges.rows, edges.cols)
    weights = sparse.csr_array(symmetric(d, edges, edges.weights.astype(np.float64)))
    labels = np.full(d, len(linked) + 1)
    labels[linked] = communities(abs(weights)[linked][:, linked], seed=0)
    return labels


def _modularity(edges: Edges, labels: NDArray[np.int64]) -> float:
    shares = np.abs(edges.weights.astype(np.float64))
    shares /= shares.sum() or 1.0
    first, second = labels[edges.rows], labels[edges.cols]
    totals = np.bincount(np.concatenate([first, second]), np.tile(shares / 2, 2))
    return float(shares[first == second].sum() - totals @ totals)
