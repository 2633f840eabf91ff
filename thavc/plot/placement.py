"""Place the nodes of a graph in the plane, the same way on every call."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from thavc.evidence.nodes import communities
from thavc.network.edges import Edges, symmetric
from thavc.plot.forces import by_blocks, facing, members_of, place_discs
from thavc.plot.stress import Points, by_stress, gaps_of, lay_flat, off_edges, spread

Blocks = NDArray[np.integer]

# A component is split into communities only if it has more nodes than this.
MOST_UNSPLIT = 12
_MOST_TRIED_FLAT = 500
_MOST_EVENED, _MOST_CLEARED = 150, 60
_MOST_IN_A_RING = 12
_MOST_WEIGHED = 200
_COMPONENT_GAP = 1.25
_STRIP = 0.25


def layout(graph: Any, *, aspect: float = 1.0) -> Points:
    """Compute positions for the nodes of a graph, grouped by community.

    Parameters
    ----------
    graph : dense or sparse matrix of shape (d, d)
        A symmetric matrix whose non-zero entries off the diagonal are the edges.
    aspect : float
        The ratio of width to height to aim for.

    Returns
    -------
    ndarray of shape (d, 2)
        The positions, which are the same on every call.

    Examples
    --------
    >>> layout(np.ones((4, 4))).shape
    (4, 2)
    """
    pattern = sparse.csr_matrix(sparse.triu(sparse.csr_matrix(graph), 1) != 0)
    return arrange((pattern + pattern.T).astype(np.float64), aspect)


def place(
    edges: Edges,
    d: int,
    shown: NDArray[np.intp],
    aspect: float,
    how: str = "communities",
    blocks: Blocks | None = None,
) -> Points:
    """Lay out the nodes `shown`, leaving no room for the others. `blocks` has d entries."""
    weights = sparse.csr_matrix(symmetric(d, edges, np.abs(edges.weights.astype(np.float64))))
    points = np.zeros((d, 2))
    if len(shown):
        blocks = None if blocks is None else blocks[shown]
        placed = arrange(weights[shown][:, shown], aspect, how, blocks)
        # The nodes left out stay at the origin, so that must lie inside the drawing.
        points[shown] = placed - placed.mean(axis=0)
    return points


def arrange(
    weights: sparse.csr_matrix,
    aspect: float,
    how: str = "communities",
    blocks: Blocks | None = None,
) -> Points:
    """Return positions about one unit apart.

    `blocks` are the communities or groups, if they are known.
    """
    size = weights.shape[0]
    if size < 2:
        return np.zeros((size, 2))
    if how == "circle":
        return _circle(np.zeros(size, dtype=int) if blocks is None else blocks)
    if how == "spring":
        return _by_components(weights, np.zeros(size, dtype=int), aspect)
    if blocks is None:
        blocks = communities(sparse.csr_array(weights), seed=0)
    if how == "groups":
        return _groups(weights, np.unique(blocks, return_inverse=True)[1], aspect)
    return _by_components(weights, blocks, aspect)


def _by_components(weights: sparse.csr_matrix, blocks: Blocks, aspect: float) -> Points:
    labels = csgraph.connected_components(weights, directed=False)[1]
    members = sorted(members_of(labels), key=len, reverse=True)
    order, ends = np.concatenate(members), np.cumsum([0, *map(len, members)])
    ordered = weights[order][:, order]
    parts = [ordered[start:end, start:end] for start, end in pairwise(ends)]
    # A component that is nearly the whole graph takes the shape of the page.
    shapes = [
        _by_pattern(part)
        if len(parts) > _MOST_WEIGHED and len(nodes) <= MOST_UNSPLIT
        else _component(part, blocks[nodes], aspect if len(nodes) > 0.7 * len(order) else 1.0)
        for part, nodes in zip(parts, members, strict=True)
    ]
    if len(members[0]) > max(2, len(order) / 2):
        shapes[0] = _bent(shapes[0])
    if len(shapes) == 1 and 2 < len(order) <= MOST_UNSPLIT:
        width, height = np.ptp(shapes[0], axis=0)
        return shapes[0] * [1, -np.clip(width / aspect / height, 1, 1.9)]
    positions = np.zeros((len(order), 2))
    for nodes, shape, corner in zip(members, shapes, pack(shapes, parts, aspect), strict=True):
        positions[nodes] = shape + corner
    return positions * [1, -1]


def _by_pattern(weights: sparse.csr_matrix) -> Points:
    """Lay out a small component.

    Such components share few patterns of edges, so each pattern is laid out once.
    """
    edges = weights.tocoo()
    order = csgraph.breadth_first_order(weights, np.diff(weights.indptr).argmax())[0]
    rank = np.argsort(order)
    pattern = np.zeros(weights.shape, dtype=bool)
    pattern[rank[edges.row], rank[edges.col]] = True
    return _of_pattern(pattern.tobytes(), len(order))[rank]


@lru_cache(maxsize=1024)
def _of_pattern(pattern: bytes, size: int) -> Points:
    weights = np.frombuffer(pattern, dtype=bool).reshape(size, size).astype(np.float64)
    return _component(sparse.csr_matrix(weights), np.zeros(size, dtype=int), 1.0)


def _bent(points: Points) -> Points:
    """Bend a shape that is too long and thin to fill a page into a horseshoe."""
    width, height = np.ptp(points, axis=0)
    if height > 0.2 * width:
        return points
    radius = width / (1.7 * np.pi * (1 - 1.5 / len(points)))
    x, y = (points - [width / 2, height / 2]).T
    z = -1j * radius * np.exp((y + 1j * x) / radius)
    return np.column_stack([z.real - z.real.min(), z.imag - z.imag.min()])


def _component(weights: sparse.csr_matrix, blocks: Blocks, aspect: float) -> Points:
    """Lay out a connected graph, with its corner at 0."""
    size = len(blocks)
    if size <= 2:
        return by_stress(weights)
    whole = size <= MOST_UNSPLIT or not np.ptp(blocks)
    if whole or size <= _MOST_TRIED_FLAT:
        points = by_stress(weights)
        if whole or _is_lattice_like(points, weights.tocoo()):
            return lay_flat(_equalise_spacing(points, weights))
    points = _equalise_spacing(by_blocks(weights, blocks, aspect), weights)
    return points - points.min(axis=0)


def _equalise_spacing(points: Points, weights: sparse.csr_matrix) -> Points:
    """Space few nodes more evenly, since the closest pair limits the size of all nodes."""
    if len(points) > _MOST_EVENED:
        return spread(points)
    gap = max(float(np.percentile(gaps_of(points), 75)), 0.6)
    points = spread(points, gap)
    if 3 < len(points) <= _MOST_CLEARED:
        points = off_edges(points, weights.tocoo(), gap)
    return points / max(gap, 1)


def _is_lattice_like(points: Points, edges: sparse.coo_matrix) -> bool:
    """Say whether graph neighbours are also nearest on the page, as in a chain or a lattice."""
    lengths = np.hypot(*(points[edges.row] - points[edges.col]).T)
    return bool(lengths.mean() < 1.3 * gaps_of(points).mean())


def _circle(blocks: Blocks) -> Points:
    """Place the nodes clockwise from the top, block by block and in the table's order."""
    order = np.argsort(blocks, kind="stable")
    gaps = np.diff(blocks[order], append=blocks[order[0]]) != 0
    steps = 1 + 0.6 * gaps
    along = np.empty(len(order))
    along[order] = np.cumsum(steps) - steps
    radius = steps.sum() / (2 * np.pi)
    return radius * np.column_stack([np.sin(along / radius), np.cos(along / radius)])


def _groups(weights: sparse.csr_matrix, blocks: NDArray[np.intp], aspect: float) -> Points:
    """Place each group on a ring if all are small, and otherwise in a patch."""
    sizes = np.bincount(blocks)
    if sizes.max() > _MOST_IN_A_RING:
        return spread(1.3 * by_blocks(weights, blocks, aspect, apart=1.25), gap=1.2)
    radii = np.where(sizes > 1, 0.5 / np.sin(np.pi / np.maximum(sizes, 2)), 0)
    inner = np.zeros(len(blocks), dtype=complex)
    for nodes, radius in zip(members_of(blocks), radii, strict=True):
        inner[nodes] = 1j * radius * np.exp(-2j * np.pi * np.arange(len(nodes)) / len(nodes))
    centres = place_discs(weights, blocks, radii + 0.75, aspect)[blocks]
    z = centres + facing(inner, centres, blocks, weights.tocoo())
    return np.column_stack([z.real, z.imag])


def pack(shapes: Sequence[Points], parts: Sequence[sparse.csr_matrix], aspect: float) -> Points:
    """Return where to put the corner of each of the `shapes`, whose edges are `parts`."""
    outlines = [_outline(shape, part.tocoo()) for shape, part in zip(shapes, parts, strict=True)]
    sizes = np.array([(outline.shape[1] * _STRIP, outline.max()) for outline in outlines])
    ideal = np.sqrt(sizes.prod(axis=1).sum() * aspect)
    widths = np.maximum(ideal * np.array([0.85, 0.92, 1.0, 1.1, 1.25]), sizes[:, 0].max())
    packings = [_drop_into_place(outlines, width) for width in np.unique(widths)]
    return min(packings, key=lambda at: ((at + sizes).max(axis=0) / [aspect, 1]).max())


def along_edges(points: Points, rows: NDArray[Any], cols: NDArray[Any]) -> Points:
    """Return seven evenly spaced points inside each edge."""
    along = np.linspace(0, 1, 9)[1:-1, None, None]
    return (along * points[rows] + (1 - along) * points[cols]).reshape(-1, 2)


def _outline(points: Points, edges: sparse.coo_matrix) -> Points:
    """Return the least and the greatest y of a component in each strip of the x axis.

    The component's margin is included.
    """
    x, y = np.vstack([points, along_edges(points, edges.row, edges.col)]).T
    strips = (x / _STRIP).astype(int)[:, None] + np.arange(round(_COMPONENT_GAP / _STRIP) + 1)
    low, high = np.full(strips.max() + 1, y.max()), np.zeros(strips.max() + 1)
    np.minimum.at(low, strips, y[:, None])
    np.maximum.at(high, strips, y[:, None] + _COMPONENT_GAP)
    return np.array([low, high])


def _drop_into_place(outlines: list[Points], width: float) -> Points:
    """Drop each component in turn to the lowest place where it clears the earlier ones."""
    skyline = np.zeros(int(np.ceil(width / _STRIP)))
    corners = np.empty((len(outlines), 2))
    for corner, (low, high) in zip(corners, outlines, strict=True):
        floors = (sliding_window_view(skyline, len(low)) - low).max(axis=1)
        # Whole steps line the small components up in rows.
        floors = np.ceil(floors / _COMPONENT_GAP - 1e-9) * _COMPONENT_GAP
        start = int(floors.argmin())
        corner[:] = start * _STRIP, floors[start]
        covered = skyline[start : start + len(low)]
        np.maximum(covered, floors[start] + high, out=covered)
    return corners
