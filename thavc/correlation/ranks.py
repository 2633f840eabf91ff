"""Ranks, and Kendall's τ-b for all pairs of columns."""

from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from thavc.correlation.source import Floats
from thavc.correlation.strips import by_columns

# Entries in one block of signs. Its sums stay below 2²⁴, so single precision holds them exactly.
_BLOCK_ENTRIES = 2**22


def ranks(X: ArrayLike) -> Floats:
    """Rank each column from 1. Ties share their mean rank and NaN stays NaN.

    SciPy's `rankdata` does the same, but importing `scipy.stats` takes longer than most fits.
    """
    table = np.asarray(X, dtype=np.float64)
    if table.ndim != 2:
        raise ValueError(f"expected a table with samples in rows, got shape {table.shape}")
    return by_columns(_ranks, table)


def _ranks(table: Floats) -> Floats:
    columns = np.ascontiguousarray(table.T)
    order = np.argsort(columns, axis=1)
    ordered = np.take_along_axis(columns, order, axis=1)
    starts_run = np.ones(columns.shape, dtype=bool)
    starts_run[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    starts = np.flatnonzero(starts_run)
    lengths = np.diff(starts, append=columns.size)
    mean_ranks = np.repeat(starts % len(table) + (lengths + 1) / 2, lengths)
    result = np.empty_like(columns)
    np.put_along_axis(result, order, mean_ranks.reshape(columns.shape), axis=1)
    result[np.isnan(columns)] = np.nan
    return result.T


def latent_from_spearman(rho: Floats) -> Floats:
    """Return the correlations of the Gaussian variables whose ranks correlate by `rho`."""
    latent = 2 * np.sin(np.pi / 6 * rho)
    np.fill_diagonal(latent, 1.0)
    return latent


def kendall_tau(X: Floats) -> Floats:
    """Return τ-b, each pair on the rows where both columns exist, and 0 where it is undefined."""
    n, d = X.shape
    # Signs cost about n²d (d + 100) at the speed of BLAS, sorting n log n d² at that of SciPy.
    tau = _by_signs(X) if n * (d + 100) < 20_000 * d else _by_sorting(X)
    np.fill_diagonal(tau, 1.0)
    return tau


def _by_signs(X: Floats) -> Floats:
    """Return Kendall's τ-b for all pairs.

    It is the cosine between two columns' vectors of signs of differences between rows.
    """
    rank = np.ascontiguousarray(ranks(X), dtype=np.float32)
    n, d = rank.shape
    has_gaps = bool(np.isnan(rank).any())
    agreement, untied = np.zeros((d, d)), np.zeros((d, d if has_gaps else 1))
    lags_per_block = max(1, _BLOCK_ENTRIES // (n * d))
    for first in range(1, n, lags_per_block):
        lags = range(first, min(first + lags_per_block, n))
        signs = np.concatenate([rank[lag:] - rank[:-lag] for lag in lags])
        # Ranks differ by 0 or by at least 1, so clipping gives the sign.
        np.clip(signs, -1, 1, out=signs)
        if has_gaps:
            observed = ~np.isnan(signs)
            signs[~observed] = 0
            untied += np.abs(signs).T @ observed.astype(np.float32)
        product = signs.T @ signs
        agreement += product
        if not has_gaps:
            untied[:, 0] += np.diagonal(product)
    return np.asarray(agreement / np.sqrt(np.maximum(untied * untied.T, 1)))


def _by_sorting(X: Floats) -> Floats:
    from scipy.stats import kendalltau

    observed = ~np.isnan(X)
    tau = np.zeros((X.shape[1],) * 2)
    for i, j in combinations(range(len(tau)), 2):
        both = observed[:, i] & observed[:, j]
        if both.sum() > 1:
            tau[i, j] = tau[j, i] = kendalltau(X[both, i], X[both, j])[0]
    return np.nan_to_num(tau)


def marginals(values: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Yield each column's distinct observed values, and their counts."""
    for column in values.T:
        levels, counts = np.unique(column[~np.isnan(column)], return_counts=True)
        yield levels, counts.astype(np.float64)


def recoded(values: Floats, scores: Callable[[Floats], Floats]) -> Floats:
    """Replace each column's distinct values by the `scores` of their counts. NaN stays NaN."""
    result = np.full(values.shape, np.nan)
    for j, column in enumerate(values.T):
        seen = ~np.isnan(column)
        _, level, counts = np.unique(column[seen], return_inverse=True, return_counts=True)
        result[seen, j] = scores(counts.astype(np.float64))[level]
    return result


def mid_ranks(counts: Floats) -> Floats:
    """Return the mean rank of each distinct value, given their counts."""
    return np.cumsum(counts) - (counts - 1) / 2
