"""Counts that were divided by their sample's depth, and perhaps logged and centred.

Within a row such values still lie on a lattice, whose step is one read. That gives the counts back.
"""

import math

import numpy as np

from thavc.correlation.source import Floats, Mask
from thavc.correlation.strips import strips

# The logarithm of the base, by the name of the scale.
SCALES = {"": 0.0, "log": 1.0, "log2": math.log(2), "log10": math.log(10)}
# Only a row's smallest values are precise to a read, and the least may be several reads.
_LEVELS, _MOST_READS = 6, 8
# In reads. Values that are no counts come this close to the lattice one time in ten.
_TOLERANCE = 0.05


def to_counts(values: Floats, scale: str) -> Floats:
    """Return the counts, taking the least value in a row of logarithms for no read."""
    counts = np.empty(values.shape)
    for some in strips(values.shape[1], len(values)):
        amounts = _amounts(values[some], scale)
        counts[some] = np.round(amounts / _lattice(amounts)[0][:, None])
    return counts


def scale_of(values: Floats) -> str | None:
    """Return the scale on which most rows lie on a lattice, if not all on one, as rounding does."""
    for scale in SCALES:
        steps, fits, telling = _lattice(_amounts(values, scale))
        if 2 * fits[telling].sum() > max(telling.sum(), _LEVELS):
            own = np.unique(np.log(steps[fits & telling]).round(6), return_counts=True)[1]
            return scale if scale or 2 * own.max() < own.sum() else None
    return None


def _amounts(values: Floats, scale: str) -> Floats:
    if not scale:
        return values
    with np.errstate(over="ignore"):
        return np.expm1(SCALES[scale] * (values - np.fmin.reduce(values, axis=1)[:, None]))


def _lattice(amounts: Floats) -> tuple[Floats, Mask, Mask]:
    """Return each row's step, whether the row fits it, and whether it has values enough to tell."""
    ordered = np.sort(np.where(amounts > 0, amounts, np.inf), axis=1)
    ordered[:, 1:][ordered[:, 1:] <= ordered[:, :-1] * (1 + 1e-9)] = np.inf
    levels = np.sort(ordered, axis=1)[:, :_LEVELS]
    least = np.where(np.isfinite(levels[:, 0]), levels[:, 0], 1.0)
    # A ratio this large hits the lattice, or misses it, by rounding alone.
    precise = levels * _TOLERANCE < least[:, None]
    ratios = np.where(precise, levels, 0) / least[:, None]
    reads = ratios[:, None, :] * np.arange(1, _MOST_READS + 1)[:, None]
    fits = np.all(np.abs(reads - reads.round()) < _TOLERANCE, axis=2)
    telling = np.sum(precise & (ratios > 1 + _TOLERANCE), axis=1) > 1
    return least / (1 + fits.argmax(axis=1)), np.asarray(fits.any(axis=1)), telling
