"""Correlations estimated pair by pair: from ranks, or on the rows that a pair shares."""

import math

import numpy as np

from thavc.correlation.pearson import Pearson
from thavc.correlation.ranks import kendall_tau, latent_from_spearman, ranks
from thavc.correlation.repair import repair
from thavc.correlation.source import Floats, Mask, Source

_FEWEST_SAMPLES = 3
# Between independent columns, both rank estimates have π²/9 times the variance of Pearson's.
_RANK_EFFICIENCY = 9 / math.pi**2
# The estimates and their repair hold about eight matrices at once.
BYTES_PER_ENTRY = 64


class Entrywise(Source):
    """Such estimates need not add up to a correlation matrix, and the repair needs them all."""

    def __init__(self, Z: Floats, observed: Mask | None, kind: str) -> None:
        self.Z, self.observed, self.kind, self.d = Z, observed, kind, Z.shape[1]
        n = len(Z) if observed is None else typical_overlap(observed)
        efficiency = 1 if kind == "pearson" else _RANK_EFFICIENCY
        self.effective_n = max(_FEWEST_SAMPLES, round(n * efficiency))

    def _form(self) -> Floats:
        Z = self.Z if self.observed is None else np.where(self.observed, self.Z, np.nan)
        if self.kind == "kendall":
            return repair(np.sin(np.pi / 2 * kendall_tau(Z)))
        if self.kind == "spearman":
            return repair(latent_from_spearman(pairwise_correlation(ranks(Z) / len(Z) - 0.5)))
        return repair(pairwise_correlation(Z))

    def influence(self) -> Floats:
        Z = self.Z if self.kind == "pearson" else self.Z / _RANK_EFFICIENCY**0.25
        return self._with_gaps(Z)

    def _with_gaps(self, Z: Floats) -> Floats:
        return Z if self.observed is None else Z / np.maximum(self.observed.mean(axis=0), 1e-3)

    def like(self, Z: Floats, observed: Mask | None, n_jobs: int | None) -> Source:
        if self.kind == "pearson" and observed is None:
            return Pearson(Z, n_jobs)
        return Entrywise(Z, observed, self.kind)


def shared_rows(observed: Mask) -> Floats:
    """Count, for each pair of columns, the rows in which both have a value."""
    weights = observed.astype(np.float64)
    return weights.T @ weights


def typical_overlap(observed: Mask) -> float:
    """Return the harmonic mean of the pairs' row counts: the n that gives their mean variance."""
    counts = np.maximum(shared_rows(observed), _FEWEST_SAMPLES)
    d = len(counts)
    return float(d * (d - 1) / (np.sum(1 / counts) - np.sum(1 / np.diagonal(counts))))


def pairwise_correlation(Z: Floats) -> Floats:
    """Correlate each pair of the roughly standardised columns `Z` on the rows where both exist.

    A pair gets 0 if one of its columns does not vary on those rows.
    """
    observed = ~np.isnan(Z)
    filled, weights = np.where(observed, Z, 0.0), observed.astype(np.float64)
    counts = np.maximum(shared_rows(observed), 1)
    sums, squares = filled.T @ weights, (filled**2).T @ weights
    spread = squares - sums**2 / counts
    spread[spread <= 1e-12 * squares] = np.inf
    correlation = (filled.T @ filled - sums * sums.T / counts) / np.sqrt(spread * spread.T)
    np.fill_diagonal(correlation, 1.0)
    return np.asarray(np.clip(correlation, -1, 1))
