"""Rows that were entered more than once, as against those that coincide in coarse data."""

import math

import numpy as np
from numpy.typing import NDArray

from thavc.correlation.source import Floats, Mask
from thavc.correlation.strips import strips

# The chance that a table without repeats is said to have some, if its columns are independent.
_ALARM = 1e-3
# So few repeats raise the standard error of a correlation by the same share, which does no harm.
_HARMLESS = 0.02
Hashes = NDArray[np.uint64]


def repeated(values: Floats) -> Mask:
    """Mark the rows that repeat an earlier one beyond chance. Gaps must agree too."""
    n, d = values.shape
    hashes = np.concatenate([_cell_hashes(values[some]).sum(axis=1) for some in strips(d, n)])
    _, first, pattern, counts = np.unique(
        hashes, return_index=True, return_inverse=True, return_counts=True
    )
    if n - len(first) <= _HARMLESS * n:
        return np.zeros(n, dtype=bool)
    # By chance, each count is a multiple of the same number half of the time at most.
    times = np.gcd.reduce(counts) if 0.5 ** len(counts) < _ALARM else 1
    kept = counts // times
    suspects = np.flatnonzero(kept > 1)
    suspects = suspects[_surprise(values, first[suspects]) > math.log(n * n / _ALARM)]
    if len(suspects):
        # Dependent columns make rows coincide more often, and nearly coincide more often still.
        near = _have_neighbours(values[first])
        suspects = suspects[~near[suspects]]
        if len(suspects) > near.sum() and np.sum(kept[suspects] - 1) > _HARMLESS * n:
            kept[suspects] = 1
    order, earlier = np.argsort(pattern, kind="stable"), np.empty(n, dtype=np.intp)
    earlier[order] = np.arange(n) - np.repeat(np.cumsum(counts) - counts, counts)
    if times > 1 and np.all(hashes.reshape(-1, times) == hashes[::times, None]):
        # Each row stands beside its copies, and those that stay keep their order.
        earlier = np.where(earlier % times, n, earlier // times)
    return np.asarray(earlier >= kept[pattern])


def _cell_hashes(values: Floats) -> Hashes:
    """Mix each value with its column, by the finaliser of SplitMix64."""
    bits = np.where(np.isnan(values), np.nan, values + 0.0).view(np.uint64)
    bits += np.arange(1, values.shape[1] + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    return bits


def _surprise(values: Floats, rows: NDArray[np.intp]) -> Floats:
    """Return −log of each row's chance under independence.

    Cells at the row's median do not count, since people give one answer throughout.
    """
    own = np.where(np.isnan(values[rows]), np.inf, values[rows])
    telling = np.isfinite(own) & (own != np.sort(own, axis=1)[:, [own.shape[1] // 2]])
    surprise = np.zeros(len(rows))
    for j in np.flatnonzero(telling.any(axis=0)):
        column = np.sort(values[:, j])
        low, high = (np.searchsorted(column, own[:, j], side) for side in ("left", "right"))
        surprise += telling[:, j] * np.log(len(values) / np.maximum(high - low, 1))
    return surprise


def _have_neighbours(distinct: Floats) -> Mask:
    """Mark the rows that differ from another in one column only."""
    cells = _cell_hashes(distinct)
    whole, near = cells.sum(axis=1), np.zeros(len(cells), dtype=bool)
    for column in cells.T:
        _, place, counts = np.unique(whole - column, return_inverse=True, return_counts=True)
        near |= counts[place] > 1
    return near
