"""Which variables matter: measures of a graph's nodes, as R's qgraph defines them."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from thavc.correlation.source import Floats

_ENTRIES_AT_ONCE = 2**21


def centralities(W: sparse.csr_array, paths: bool = True) -> dict[str, Floats]:
    """Return the measures of the symmetric weights W; those of shortest `paths` cost d² log d."""
    sums = {
        "degree": np.diff(W.indptr),
        "strength": np.ravel(abs(W).sum(axis=1)),
        "expected_influence": np.ravel(W.sum(axis=1)),
    }
    return sums | _of_paths(W) if paths else sums


def _of_paths(W: sparse.csr_array) -> dict[str, Floats]:
    """An edge is 1/|weight| long. Estimated weights do not tie, so a pair has one shortest path."""
    from scipy.sparse.csgraph import dijkstra

    closeness, betweenness = np.zeros((2, W.shape[0]))
    linked = np.flatnonzero(np.diff(W.indptr))
    lengths, m = sparse.csr_matrix(abs(W[linked][:, linked])), len(linked)
    lengths.data = 1 / np.maximum(lengths.data, 1e-300)
    for sources in np.array_split(np.arange(m), 1 + m * m // _ENTRIES_AT_ONCE) if m else ():
        distance, parent = dijkstra(lengths, indices=sources, return_predecessors=True)
        reached = parent >= 0
        # Wasserman and Faust's factor is 1 in a connected graph, and ranks small components low.
        share = reached.sum(axis=1) / (W.shape[0] - 1)
        closeness[linked[sources]] = share**2 / np.sum(distance, axis=1, where=reached)
        betweenness[linked] += np.sum(_descendants(parent), axis=0, where=reached)
    return {"closeness": closeness, "betweenness": betweenness}


def _descendants(parent: NDArray[np.int32]) -> Floats:
    """Count the nodes below each node of each row's tree, one generation at a time."""
    places = np.where(
        parent >= 0, parent + parent.shape[1] * np.arange(len(parent))[:, None], -1
    ).ravel()
    total, above = np.zeros(parent.size), places[places >= 0]
    nodes, counts = np.unique(above, return_counts=True)
    while len(nodes):
        total[nodes] += counts
        rising = places[nodes] >= 0
        nodes, which = np.unique(places[nodes[rising]], return_inverse=True)
        counts = np.bincount(which, counts[rising], len(nodes))
    return total.reshape(parent.shape)


def communities(W: sparse.csr_array, seed: int) -> NDArray[np.int64]:
    """Number the Louvain communities of the weights' magnitudes from 1, the largest first."""
    import networkx as nx

    graph = nx.from_scipy_sparse_array(abs(W))
    groups = nx.community.louvain_communities(graph, seed=seed) if W.nnz else [{k} for k in graph]
    labels = np.empty(W.shape[0], dtype=np.int64)
    for label, members in enumerate(sorted(groups, key=lambda x: (-len(x), min(x))), start=1):
        labels[list(members)] = label
    return labels


def bridge_strength(W: sparse.csr_array, groups: NDArray[np.int64]) -> Floats:
    """Return the strength of each node's edges to other groups (Jones, Ma and McNally 2021)."""
    edges = W.tocoo()
    across = np.abs(edges.data) * (groups[edges.row] != groups[edges.col])
    return np.bincount(edges.row, across, len(groups)).astype(np.float64)
