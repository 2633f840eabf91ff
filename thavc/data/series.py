"""Rows in time: how much memory they have, and how to take it out."""

import numpy as np
from numpy.typing import NDArray

from thavc.correlation.source import Floats

TIME_OPTIONS = ("effective-n", "whiten")
_LONGEST_LAG = 2000
_ORDER = 2


def memory_factors(Z: Floats) -> Floats:
    """Return f, such that time multiplies the variance of correlation (i, j) by f[i] f[j].

    For one pair that is Bartlett's 1 + 2 Σ ρi(k) ρj(k), which is too noisy to use. Its mean over
    all partners of a column is not, and f is the product form with those means.
    """
    from scipy import fft

    n, d = Z.shape
    lags = min(n - 1, _LONGEST_LAG)
    length = fft.next_fast_len(n + lags, real=True)
    covariances = fft.irfft(np.abs(fft.rfft(Z, length, axis=0)) ** 2, length, axis=0)
    rho = covariances[1 : lags + 1] / np.maximum(covariances[0], 1e-300)
    means = np.maximum(1 + 2 * (rho.sum(axis=1) @ rho - np.sum(rho**2, axis=0)) / (d - 1), 0.1)
    # Columns that correlate by r share their noise, which makes the sum 1 + r² times too large.
    U = Z / np.sqrt(np.maximum(covariances[0], 1e-300))
    squares = np.sum((U.T @ U) ** 2, axis=0) if d < n else np.sum(U * (U @ U.T @ U), axis=0)
    means /= 1 + np.maximum((squares - 1) / (d - 1) - means / n, 0) * lags / (n - 1)
    return np.asarray(means / np.sqrt(means.mean()))


def memory(Z: Floats) -> float:
    """Return how many rows in time are worth one independent sample; at least 1."""
    return max(float(memory_factors(Z).mean() ** 2), 1.0)


def later_rows(subjects: NDArray[np.intp] | None, n: int) -> NDArray[np.intp]:
    """Return the rows that have the rows before them that whitening needs."""
    rows = np.arange(_ORDER, n)
    return rows if subjects is None else rows[subjects[rows] == subjects[rows - _ORDER]]


def whitened(Z: Floats, rows: NDArray[np.intp], model: Floats) -> Floats:
    """Return what an autoregression of order 2, fitted to `model`, leaves of these `rows` of Z.

    Columns that pass through different filters no longer line up in time, so each has coefficients
    of its own only as far as the columns differ by more than chance (James and Stein).
    """
    model = np.nan_to_num(model)
    lagged = np.stack([model[rows - k] for k in range(_ORDER + 1)])
    products = np.einsum("atj,btj->jab", lagged, lagged) + 1e-9 * len(rows) * np.eye(_ORDER + 1)
    inverses = np.linalg.inv(products[:, 1:, 1:])
    own = np.einsum("jab,jb->ja", inverses, products[:, 1:, 0])
    pooled = np.linalg.solve(products[:, 1:, 1:].sum(axis=0), products[:, 1:, 0].sum(axis=0))
    noise = (products[:, 0, 0] - np.sum(own * products[:, 1:, 0], axis=1)) / len(rows)
    distance = np.einsum("ja,jab,jb->j", own - pooled, products[:, 1:, 1:], own - pooled) / noise
    share = 1 - 2 * _ORDER / max(distance.mean(), 2 * _ORDER)
    coefficients = pooled + share * (own - pooled)
    return Z[rows] - sum(coefficients[:, k] * Z[rows - k - 1] for k in range(_ORDER))
