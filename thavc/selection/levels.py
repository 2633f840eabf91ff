"""Penalties that are known before any fit: a given one, and that of RIC (Lysen 2009)."""

import numpy as np

from thavc.correlation.ranks import ranks
from thavc.data.dataset import Dataset
from thavc.selection.choice import Choice, Trace
from thavc.selection.criteria import Floats
from thavc.solvers.path import Path

FIXED_LEVEL = "fixed level"
ROTATIONS = 20


def ric_level(data: Dataset, seed: int) -> float:
    """Return the rotation information criterion: the least `rotated_correlation` of some shifts."""
    shifts = np.random.default_rng(seed).permutation(data.n - 1)[:ROTATIONS] + 1
    Z = _scores(data)
    level = min(rotated_correlation(Z, shift) for shift in shifts)
    if data.observed is not None:
        # The zeros that stand for missing values dilute each product by this share.
        level /= float(data.observed.mean()) ** 2
    if data.source.kind != "pearson":
        level = float(2 * np.sin(np.pi / 6 * min(level, 1.0)))
    return level


def rotated_correlation(Z: Floats, shift: int) -> float:
    """Return the largest correlation between a column and another one rotated by `shift` rows."""
    products = Z.T @ np.roll(Z, shift, axis=0)
    np.fill_diagonal(products, 0.0)
    return float(max(products.max(), -products.min())) / len(Z)


def _scores(data: Dataset) -> Floats:
    """Return the standardised values, or ranks, whose correlations `data` holds."""
    assert data.samples is not None
    if data.source.kind == "pearson":
        return data.samples
    observed = True if data.observed is None else data.observed
    R = ranks(np.where(observed, data.samples, np.nan))
    spread = np.nanstd(R, axis=0, ddof=1)
    return np.nan_to_num((R - np.nanmean(R, axis=0)) / np.where(spread > 0, spread, 1.0))


def fixed(path: Path) -> Choice:
    """Select the first point of `path`."""
    r, estimate = next(path)
    size = np.array([len(estimate.values)])
    trace = Trace(np.array([r]), size, size.astype(np.float64), "edges")
    return Choice(r, estimate.settled(), FIXED_LEVEL, trace, converged=estimate.converged)
