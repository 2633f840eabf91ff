"""Lay out a graph so that each block of nodes, such as a community, has a region of its own.

Each block is laid out alone, the blocks are set beside those they have most edges to, and then a
force-directed layout evens the whole out. In the plane, a repulsion of 1/distance against a linear
attraction gives a uniform density, which leaves room for names and edges.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse
from scipy.sparse import csgraph

from thavc.plot.stress import Points, by_stress

# Points as x + iy.
Plane = NDArray[Any]

_STEPS = 150
_PIVOTS_IN_A_BLOCK = 30
_MOST_SUMMED = 300
_MOST_CELLS = 192
# The pulls to the centre of the page, to that of the node's block, and along edges.
_GRAVITY, _COHESION, _SPRING = 1.0, 0.7, 1.0
# An edge between blocks pulls with this share of the force of one inside.
_ACROSS = 0.25


def members_of(labels: NDArray[np.integer]) -> list[NDArray[np.intp]]:
    """Return the indices that have each label, from the lowest label up."""
    ends = np.cumsum(np.unique(labels, return_counts=True)[1])
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])


def by_blocks(
    weights: sparse.csr_matrix, blocks: NDArray[np.integer], aspect: float, apart: float = 1.0
) -> Points:
    """Lay out each block and arrange the blocks in an ellipse of this `aspect`.

    The positions are about one unit apart, and `apart` widens the gaps between blocks.
    """
    blocks = np.unique(blocks, return_inverse=True)[1]
    edges, sizes = weights.tocoo(), np.bincount(blocks)
    inner = np.zeros(len(blocks), dtype=complex)
    for nodes in members_of(blocks):
        inner[nodes] = _disc(weights[nodes][:, nodes])
    centres = place_discs(weights, blocks, np.sqrt(sizes), aspect)[blocks]
    z = centres + facing(0.75 * inner, centres, blocks, edges)

    inside = blocks[edges.row] == blocks[edges.col]
    springs = _SPRING * np.clip(edges.data / (edges.data.mean() if edges.nnz else 1), 0.2, 4)
    # Otherwise a block with many edges would collapse to a point.
    load = np.bincount(edges.row, springs, len(z))
    springs *= np.where(inside, 1, _ACROSS / apart**3) * np.minimum(
        2 / np.sqrt(load[edges.row] * load[edges.col]), 1
    )
    pulls = sparse.csr_matrix((springs, (edges.row, edges.col)), shape=weights.shape)
    # A few nodes need the room more than their blocks need gaps.
    cohesion = _COHESION * apart**2 * np.clip(len(z) / 250, 0.15, 1)
    far, repel = ~inside, _repulsion(len(z))
    stiffness = 2 + _GRAVITY + cohesion + np.ravel(pulls.sum(axis=1))
    previous = z
    for heat in np.linspace(1, 0.05, _STEPS):
        along = z[edges.col] - z[edges.row]
        # A long edge between blocks pulls no harder than a short one.
        along[far] /= np.maximum(np.abs(along[far]) / 3, 1)
        force = repel(z) - _GRAVITY * _to_ellipse(z, aspect) + _sums(edges.row, springs * along, z)
        force += cohesion * ((_sums(blocks, z, sizes) / sizes)[blocks] - z)
        step = force / stiffness + 0.5 * (z - previous)
        z, previous = z + step / np.maximum(np.abs(step) / heat, 1), z
    return 0.8 * np.column_stack([z.real, z.imag])


def place_discs(
    weights: sparse.csr_matrix, blocks: NDArray[np.intp], radii: NDArray[np.float64], aspect: float
) -> Plane:
    """Return centres at which discs touch without overlap.

    Discs with many edges between them lie near each other.
    """
    k, edges = len(radii), weights.tocoo()
    if k > _MOST_SUMMED:
        return _fermat_spiral(np.cumsum(radii**2) - radii**2 / 2)
    links = sparse.coo_matrix((edges.data, (blocks[edges.row], blocks[edges.col])), (k, k))
    links = links.toarray() / np.outer(radii, radii) * (1 - np.eye(k))
    links /= links.max() or 1.0
    # Faint links between all blocks make one graph of them.
    faint = 1e-3 * (csgraph.connected_components(links)[0] > 1) * (1 - np.eye(k))
    z = by_stress(sparse.csr_matrix(links + faint)) @ [1, 1j]
    z -= z.mean()
    z *= np.exp(-0.5j * np.angle((z**2).sum())) * np.sqrt((radii**2).sum()) / (abs(z).max() or 1)
    touching = radii[:, None] + radii
    for pull in np.concatenate([np.linspace(0.1, 0, 150), np.zeros(30)]):
        along = z[:, None] - z
        distance = np.maximum(np.abs(along), 1e-9)
        push = np.maximum(touching - distance, 0) * radii / touching - pull * links * np.clip(
            distance - touching, 0, touching
        )
        z = z + 0.7 * (push * along / distance).sum(axis=1) - 0.5 * pull * _to_ellipse(z, aspect)
    return z - np.average(z, weights=radii**2)


def facing(
    inner: Plane, centres: Plane, blocks: NDArray[np.intp], edges: sparse.coo_matrix
) -> Plane:
    """Turn, and maybe mirror, each block so that its nodes face their neighbours in others."""
    wanted = _sums(edges.row, edges.data * (centres[edges.col] - centres[edges.row]), inner)
    plain, mirrored = (_sums(blocks, wanted * x, inner)[blocks] for x in (inner.conj(), inner))
    return np.where(
        np.abs(plain) >= np.abs(mirrored),
        inner * np.exp(1j * np.angle(plain)),
        inner.conj() * np.exp(1j * np.angle(mirrored)),
    )


def _disc(weights: sparse.csr_matrix) -> Plane:
    """Lay out a block around 0, within a radius of about the root of its size."""
    parts = members_of(csgraph.connected_components(weights)[1])
    parts.sort(key=len, reverse=True)
    z, sizes = np.zeros(weights.shape[0], dtype=complex), np.array([len(x) for x in parts])
    for nodes, centre in zip(parts, _fermat_spiral(np.cumsum(sizes) - sizes[0]), strict=True):
        if len(nodes) > 1:
            part = by_stress(weights[nodes][:, nodes], _PIVOTS_IN_A_BLOCK) @ [1, 1j]
            z[nodes] = (part - part.mean()) * np.sqrt(len(nodes) / 2) / part.std()
        z[nodes] += centre
    return z - z.mean()


def _fermat_spiral(squared_radii: NDArray[np.number]) -> Plane:
    return np.sqrt(squared_radii) * np.exp(2.39996j * np.arange(len(squared_radii)))


def _to_ellipse(z: Plane, aspect: float) -> Plane:
    """Return the pull under which repelling points fill an ellipse of this shape."""
    return 2 * (z.real + 1j * aspect * z.imag) / (1 + aspect)


def _sums(index: NDArray[np.integer], values: Plane, like: NDArray[np.generic]) -> Plane:
    size = len(like)
    return np.bincount(index, values.real, size) + 1j * np.bincount(index, values.imag, size)


def _repulsion(size: int) -> Callable[[Plane], Plane]:
    """Return a function that gives the repulsion of each node by all others.

    It falls as 1/distance, and is exact for few nodes and a convolution on a mesh for many.
    """
    if size <= _MOST_SUMMED:

        def exact(z: Plane) -> Plane:
            along = (z[:, None] - z).astype(np.complex64)
            return (along / (along.real**2 + along.imag**2 + 0.01)).sum(axis=1)

        return exact
    cells = fft.next_fast_len(min(int(3 * np.sqrt(size)), _MOST_CELLS))
    steps = fft.fftfreq(2 * cells, 0.5 / cells)
    offsets = steps[:, None] + 1j * steps
    kernel = fft.fft2((offsets / np.maximum(np.abs(offsets) ** 2, 1)).astype(np.complex64))

    def on_mesh(z: Plane) -> Plane:
        width = max(np.ptp(z.real), np.ptp(z.imag)) / (cells - 1.01)
        (x, dx), (y, dy) = (np.divmod((t - t.min()) / width, 1) for t in (z.real, z.imag))
        side = 2 * cells
        corners = (x * side + y).astype(np.intp) + np.array([[0], [1], [side], [side + 1]])
        shares = np.array([(1 - dx) * (1 - dy), (1 - dx) * dy, dx * (1 - dy), dx * dy])
        mass = np.bincount(corners.ravel(), shares.ravel(), side * side).astype(np.float32)
        field = fft.ifft2(fft.fft2(mass.reshape(side, side)) * kernel).ravel()
        return (field[corners] * shares).sum(axis=0) / width

    return on_mesh
