"""Rows that are extreme in many columns at once."""

import math
from typing import Any

import numpy as np

from thavc.correlation.leading import without_leading
from thavc.correlation.source import Floats, Mask

OUTLIER_OPTIONS = ("downweight", "drop")
# The chance that some row of a Gaussian table passes the bound is at most this.
_ALARM = 0.005


def largest_ordinary(n: int, overlap: float) -> float:
    """Return a bound on the mean square of a standardised Gaussian row (Laurent and Massart 2000).

    `overlap` is the root mean square of the correlation matrix, its diagonal included.
    """
    x = math.log(n / _ALARM)
    return 1 + 2 * overlap * (math.sqrt(x) + x)


def overlap_of(Z: Floats) -> float:
    gram = Z.T @ Z if len(Z) > Z.shape[1] else Z @ Z.T
    return float(np.linalg.norm(gram) / max(np.trace(gram), 1e-300))


def row_sizes(Z: Floats) -> Floats:
    """Return each row's mean square beside that of the median row. NaN is a missing value.

    Leading components are left out, since a row that is far along a factor is no outlier. Columns
    and components are measured with the large rows already weighted down.
    """
    seen = ~np.isnan(Z)
    median: Any = np.median if seen.all() else np.nanmedian
    centred = Z - median(Z, axis=0)
    spread = median(np.abs(centred), axis=0)
    centred = np.nan_to_num(centred / np.where(spread > 0, spread, 1.0))
    Z, counts, weights = np.where(seen, Z, 0.0), np.maximum(seen.sum(axis=1), 1), np.ones(len(Z))
    for step in range(3):
        if step:
            centred = seen * (Z - weights**2 @ Z / np.maximum(weights**2 @ seen, 1e-300))
            centred /= np.sqrt(np.maximum(weights**2 @ centred**2 / len(Z), 1e-300))
        if step == 2:
            centred = seen * without_leading(centred, weights)
        sizes = np.sum(centred**2, axis=1) / counts
        sizes /= np.median(sizes[sizes > 0]) if sizes.any() else 1
        weights = weights_for(sizes, Z.shape[1])
    return np.asarray(sizes)


def weights_for(sizes: Floats, d: int) -> Floats:
    """Return what to multiply each row by, so that none is much larger than the median row.

    This is Huber's estimate of scatter. It leaves alone a row within a deviation of the median.
    """
    return np.asarray(1 / np.sqrt(np.maximum(sizes / (1 + math.sqrt(2 / d)), 1)))


def outlying(Z: Floats, sizes: Floats) -> Mask:
    """Mark the rows that are larger than any of a Gaussian table would be."""
    weights = weights_for(sizes, Z.shape[1])
    rest = without_leading(np.nan_to_num(Z), weights) * weights[:, None]
    rest /= np.maximum(rest.std(axis=0), 1e-150)
    return sizes > largest_ordinary(len(Z), overlap_of(rest))
