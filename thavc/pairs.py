"""Edges as single numbers, so that graphs can be compared and counted as flat arrays."""

import numpy as np
from numpy.typing import NDArray

Keys = NDArray[np.int64]


def pair_keys(rows: NDArray[np.integer], cols: NDArray[np.integer], d: int) -> Keys:
    return rows.astype(np.int64) * d + cols


def ends_of(keys: Keys, d: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    rows, cols = np.divmod(keys, d)
    return rows.astype(np.int32), cols.astype(np.int32)


def neighbour_lists(
    rows: NDArray[np.int32], cols: NDArray[np.int32], d: int
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Return `starts` and `near`: variable j is linked to near[starts[j]:starts[j + 1]]."""
    first, second = np.concatenate([rows, cols]), np.concatenate([cols, rows])
    order = np.argsort(first)
    return np.searchsorted(first[order], np.arange(d + 1)).astype(np.int32), second[order]


def all_keys(d: int) -> Keys:
    """Return the key of every pair i < j, in order."""
    return np.flatnonzero(~np.tri(d, dtype=bool))
