"""Rows in time: how far their autocorrelation inflates variances, and how to remove it."""

import numpy as np
from numpy.typing import NDArray

from thavc.correlation.source import Floats
from thavc.correlation.strips import by_columns, strips

# The options that replace the rows by residuals.
FILTERS = ("whiten", "var")
TIME_OPTIONS = ("effective-n", *FILTERS)
_LONGEST_LAG = 2000
_ORDER = 2
# The ridge penalties that are tried, relative to the mean eigenvalue of the predictors.
_PENALTIES = np.geomspace(1e3, 1e-3, 49)
# With more predictors than rows, a fit that uses more of the degrees of freedom leaves too little.
_MOST_USED = 0.4


def inflation_factors(Z: Floats) -> Floats:
    """Return f, such that time multiplies the variance of correlation (i, j) by f[i] f[j].

    For one pair that is Bartlett's 1 + 2 Σ ρi(k) ρj(k), which is too noisy to use. Its mean over
    all partners of a column is not, and f is the product form with those means.
    """
    from scipy import fft

    n, d = Z.shape
    lags = min(n - 1, _LONGEST_LAG)
    length = fft.next_fast_len(n + lags, real=True)
    rho = by_columns(
        lambda z: fft.irfft(np.abs(fft.rfft(z.T, length)) ** 2, length).T[: lags + 1], Z
    )
    variances, rho = np.maximum(rho[0], 1e-300), rho[1:]
    rho /= variances
    shared = rho.sum(axis=1) @ rho - np.einsum("kj,kj->j", rho, rho)
    means = np.maximum(1 + 2 * shared / (d - 1), 0.1)
    del rho
    # Columns that correlate by r share their noise, which makes the sum 1 + r² times too large.
    squares = _squared_correlations(Z / np.sqrt(variances))
    means /= 1 + np.maximum((squares - 1) / (d - 1) - means / n, 0) * lags / (n - 1)
    return np.asarray(means / np.sqrt(means.mean()))


def _squared_correlations(U: Floats) -> Floats:
    """Return each unit column's sum of squared products with all, by the smaller Gram matrix."""
    if U.shape[1] < len(U):
        return np.asarray(np.sum((U.T @ U) ** 2, axis=0))
    gram = U @ U.T
    return by_columns(lambda u: np.sum(u * (gram @ u), axis=0), U)


def variance_inflation(Z: Floats) -> float:
    """Return Bartlett's factor, by which n exceeds the effective sample size; at least 1."""
    return max(float(inflation_factors(Z).mean() ** 2), 1.0)


def later_rows(subjects: NDArray[np.intp] | None, n: int) -> NDArray[np.intp]:
    """Return the rows that have the rows before them that whitening needs."""
    rows = np.arange(_ORDER, n)
    return rows if subjects is None else rows[subjects[rows] == subjects[rows - _ORDER]]


def whitened(Z: Floats, rows: NDArray[np.intp], model: Floats, overwrite: bool = False) -> Floats:
    """Return what an autoregression of order 2, fitted to `model`, leaves of these `rows` of Z.

    Columns that pass through different filters no longer line up in time, so each has coefficients
    of its own only as far as the columns differ by more than chance (James and Stein).
    """

    def lagged_products(x: Floats) -> Floats:
        x = np.nan_to_num(x)
        lagged = np.stack([x[rows - k] for k in range(_ORDER + 1)])
        return np.asarray(np.einsum("atj,btj->abj", lagged, lagged))

    products = np.moveaxis(by_columns(lagged_products, model), -1, 0)
    products = products + 1e-9 * len(rows) * np.eye(_ORDER + 1)
    inverses = np.linalg.inv(products[:, 1:, 1:])
    own = np.einsum("jab,jb->ja", inverses, products[:, 1:, 0])
    pooled = np.linalg.solve(products[:, 1:, 1:].sum(axis=0), products[:, 1:, 0].sum(axis=0))
    noise = (products[:, 0, 0] - np.sum(own * products[:, 1:, 0], axis=1)) / len(rows)
    distance = np.einsum("ja,jab,jb->j", own - pooled, products[:, 1:, 1:], own - pooled) / noise
    share = 1 - 2 * _ORDER / max(distance.mean(), 2 * _ORDER)
    coefficients = pooled + share * (own - pooled)
    left = Z[: len(rows)] if overwrite else np.empty((len(rows), Z.shape[1]))
    for some in strips(*Z.shape):
        predicted = sum(coefficients[some, k] * Z[rows - k - 1, some] for k in range(_ORDER))
        left[:, some] = Z[rows, some] - predicted
    return left


def var_residuals(Z: Floats, rows: NDArray[np.intp], model: Floats) -> tuple[Floats, int]:
    """Return what a vector autoregression leaves of these `rows`, and the degrees of freedom used.

    Each column's own autoregression comes first. A ridge regression on the last rows of all
    columns then predicts the rest, with the penalty that generalised cross-validation prefers
    (Golub, Heath and Wahba 1979). If the columns do not drive each other, that changes next to
    nothing. As in `whitened`, the coefficients are fitted to `model`. Both arrays are overwritten.
    """
    squares, basis, applied = _components_of_past(Z, rows, model)
    own = whitened(Z, rows, model, overwrite=True)
    targets = own if model is Z else whitened(model, rows, model, overwrite=True)
    if np.isnan(targets).any():
        targets = np.nan_to_num(targets - np.nanmean(targets, axis=0), copy=False)
    kept = squares / (squares + _PENALTIES[:, None] * max(squares.mean(), 1e-300))

    def unexplained(y: Floats) -> Floats:
        explained = (kept * (2 - kept)) @ (basis.T @ y) ** 2
        return np.maximum(1 - explained / np.maximum(len(y) * y.var(axis=0), 1e-300), 1e-12)

    # Residuals that are still autocorrelated are overfitted as fewer independent rows would be.
    used = variance_inflation(targets) * kept.sum(axis=1) / len(rows)
    scores = np.log(by_columns(unexplained, targets)).mean(axis=1)
    scores -= 2 * np.log1p(-np.minimum(used, _MOST_USED))
    best = kept[np.argmin(np.where(used < _MOST_USED, scores, np.inf))]
    for some in strips(*own.shape):
        own[:, some] -= applied @ (best[:, None] * (basis.T @ targets[:, some]))
    return own, round(float(np.sum(best * (2 - best))))


def _components_of_past(
    Z: Floats, rows: NDArray[np.intp], model: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the principal components of the standardised predictors in `model`.

    They come as their sums of squares, their scores of length 1, and the same scores for Z.
    """

    def predictors(some: slice) -> tuple[Floats, Floats]:
        past = _past(model[:, some], rows)
        centre, spread = past.mean(axis=0), np.maximum(past.std(axis=0), 1e-12)
        past = (past - centre) / spread
        return past, past if model is Z else (_past(Z[:, some], rows) - centre) / spread

    def nonzero(gram: Floats) -> tuple[Floats, Floats]:
        squares, vectors = np.linalg.eigh(gram)
        kept = squares >= 1e-10 * squares[-1]
        return np.maximum(squares[kept], 1e-300), vectors[:, kept]

    if 2 * Z.shape[1] <= len(rows):
        past, other = predictors(slice(None))
        squares, turn = nonzero(past.T @ past)
        basis = past @ (turn := turn / np.sqrt(squares))
        return squares, basis, basis if model is Z else other @ turn
    gram, cross = np.zeros((2, len(rows), len(rows)))
    for past, other in map(predictors, strips(*Z.shape)):
        gram += past @ past.T
        cross += 0 if model is Z else other @ past.T
    squares, basis = nonzero(gram)
    return squares, basis, basis if model is Z else cross @ basis / squares


def _past(Z: Floats, rows: NDArray[np.intp]) -> Floats:
    """Return the row before each of `rows`, and the step that led to it.

    In a smooth series the last two rows are almost equal, so a ridge would miss their difference.
    """
    last, before = (np.nan_to_num(Z[rows - k]) for k in range(1, _ORDER + 1))
    return np.hstack([last, last - before])
