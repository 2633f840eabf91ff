"""Lay out a connected graph by stress majorisation (Gansner, Koren and North 2004).

Distances on the page follow distances in the graph. One unit is the length of an edge.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

Points = NDArray[np.float64]

# Stress is measured from every node to a few pivots: fewer in a huge graph, to bound the pairs.
_PIVOTS, _FEWEST_PIVOTS, _PAIRS = 600, 100, 1_000_000
_SWEEPS = 120
_NODE_GAP = 0.6


def by_stress(weights: sparse.csr_matrix, most_pivots: int | None = None) -> Points:
    """Lay out a connected graph with positive `weights`."""
    size = weights.shape[0]
    if size <= 2:
        return np.column_stack([np.arange(size), np.zeros(size)])
    random = np.random.default_rng(0)
    lengths = _edge_lengths(weights)
    n_pivots = min(most_pivots or _PIVOTS, max(_FEWEST_PIVOTS, _PAIRS // size))
    pivots = np.sort(random.permutation(size)[:n_pivots])
    distances = csgraph.dijkstra(lengths, indices=pivots).T
    # Nodes with the same neighbours start on one spot; the jitter separates them.
    points = _classical_scaling(distances) + random.normal(0, 0.1, (size, 2))
    return _reduce_stress(points, pivots, distances, lengths.tocoo())


def _edge_lengths(weights: sparse.csr_matrix) -> sparse.csr_matrix:
    """Lengthen weak edges, and those whose ends have many neighbours that they do not share.

    That gives a hub room for its leaves and draws dense groups apart.
    """
    edges, pattern = weights.tocoo(), weights.sign()
    degree = np.diff(pattern.indptr)
    shared = np.asarray((pattern @ pattern)[edges.row, edges.col]).ravel()
    lengths = np.sqrt((degree[edges.row] + degree[edges.col] - shared) / 3)
    # Where nearly all nodes are neighbours, only the weights tell them apart.
    power = np.clip(0.09 * degree.mean(), 0.3, 0.9)
    lengths *= np.clip(edges.data / edges.data.mean(), 0.2, 3) ** -power
    return sparse.csr_matrix((lengths, (edges.row, edges.col)), shape=pattern.shape)


def _classical_scaling(distances: Points) -> Points:
    """Return starting positions from the distances to a few pivots (Brandes and Pich 2007)."""
    squared = distances[:, :: 1 + distances.shape[1] // 60] ** 2
    squared = squared - squared.mean(axis=0)
    squared -= squared.mean(axis=1, keepdims=True)
    vectors, values, _ = np.linalg.svd(squared, full_matrices=False)
    points = vectors[:, :2] * np.sqrt(values[:2])
    return points * distances.max() / np.ptp(points)


def _reduce_stress(
    points: Points, pivots: NDArray[np.intp], distances: Points, edges: sparse.coo_matrix
) -> Points:
    """Move each node to the weighted mean of where the others would have it."""
    size = len(points)
    with np.errstate(divide="ignore"):
        pull = np.where(distances > 0, 1 / distances, 0).astype(np.float32)
    weights = pull**2
    # Edges count again, the more as they are outnumbered: they stay short, and hold the nodes
    # that are not pivots.
    edge_weights = np.log(size) / 2 * edges.data**-2.0
    total = weights.sum(axis=1) + np.bincount(edges.row, edge_weights, size)
    sum_by_node = sparse.csr_matrix((edge_weights, (edges.row, np.arange(edges.nnz))))
    previous = points
    for _ in range(_SWEEPS):
        x, y = points.T.astype(np.float32)
        apart = np.sqrt((x[:, None] - x[pivots]) ** 2 + (y[:, None] - y[pivots]) ** 2)
        push = pull / np.maximum(apart, 1e-3)
        wanted = (weights - push) @ points[pivots].astype(np.float32)
        wanted = wanted + push.sum(axis=1, keepdims=True) * points
        along = points[edges.row] - points[edges.col]
        along *= (edges.data / np.maximum(np.hypot(*along.T), 1e-3))[:, None]
        wanted += sum_by_node @ (points[edges.col] + along)
        step = wanted / total[:, None] - points
        points, previous = points + step + 0.8 * (points - previous), points
        if np.abs(step).max() < 2e-3:
            break
    return points


def gaps_of(points: Points) -> NDArray[np.float64]:
    """Return the distance from each distinct position to the nearest other."""
    spots = np.unique(points, axis=0)
    return KDTree(spots).query(spots, 2)[0][:, 1] if len(spots) > 1 else np.ones(1)


def spread(points: Points, gap: float = _NODE_GAP) -> Points:
    """Push apart nodes that would hide one another."""
    for _ in range(40):
        pairs = KDTree(points).query_pairs(0.95 * gap, output_type="ndarray")
        if not len(pairs):
            break
        along = points[pairs[:, 0]] - points[pairs[:, 1]]
        apart = np.maximum(np.hypot(*along.T), 1e-9)[:, None]
        push = 0.5 * along / apart * (gap - apart)
        np.add.at(points, pairs[:, 0], push)
        np.subtract.at(points, pairs[:, 1], push)
    return points


def off_edges(points: Points, edges: sparse.coo_matrix, gap: float) -> Points:
    """Move nodes off the edges of others, the strong ones first, and keep them `gap` apart.

    An edge that passes behind a node reads as two edges of that node.
    """
    clearance, strength = 0.45 * gap, (edges.data / edges.data.max())[:, None] ** 0.5
    for _ in range(40):
        z = points @ [1, 1j]
        along = (z[edges.col] - z[edges.row])[:, None]
        # Each node's place along each edge, from 0 to 1, and its distance to the side.
        place = (z - z[edges.row, None]) / along
        side = place.imag * np.abs(along)
        depth = np.maximum(clearance - np.abs(side), 0) * (np.abs(place.real - 0.5) < 0.45)
        push = 0.4 * strength * depth * np.where(side < 0, -1j, 1j) * along / np.abs(along)
        if not push.any():
            break
        step = push.sum(axis=0)
        np.subtract.at(step, edges.row, (push * (1 - place.real)).sum(axis=1))
        step /= np.maximum(np.abs(step) / (0.1 * gap), 1)
        points = spread(points + np.column_stack([step.real, step.imag]), gap)
    return points


def lay_flat(points: Points) -> Points:
    """Turn the points to the angle of their lowest bounding box, and move its corner to 0."""
    turns = np.exp(1j * np.linspace(0, np.pi, 60, endpoint=False))
    turned = np.outer(turns, points @ [1, 1j])
    flat = turned[np.ptp(turned.imag, axis=1).argmin()]
    return np.column_stack([flat.real - flat.real.min(), flat.imag - flat.imag.min()])
