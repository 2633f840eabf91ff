"""Correlations of the normal variables behind ordinal, binary, zero-inflated and mixed columns.

Each value is replaced by the mean of a standard normal variable over the stretch that its rank and
its ties cover. These scores are correlated by one matrix product, and `_kernels.bridge` undoes what
the coarseness takes from each correlation. So no column needs a type. Two binary columns get their
tetrachoric correlation, and ordinal ones an estimate of their polychoric one.
"""

import math

import numpy as np

from thavc._kernels.bridge import hermite_coefficients, to_latent
from thavc.correlation.entrywise import Entrywise, pairwise_correlation
from thavc.correlation.filled import Filled
from thavc.correlation.pearson import correlation_of
from thavc.correlation.repair import repair
from thavc.correlation.source import Floats, Mask, Source

_TERMS = 200


class Latent(Entrywise):
    """Correlations that lie the share `weight` of the way from the scores' to the latent ones."""

    def __init__(
        self,
        Z: Floats,
        observed: Mask | None,
        n_jobs: int | None,
        *,
        series: Floats,
        weight: float,
        em: bool,
    ) -> None:
        super().__init__(Z, observed, "pearson")
        self.kind, self.series, self.weight, self.n_jobs = "latent", series, weight, n_jobs
        self._gain = np.sqrt(1 - weight + weight / np.maximum(series[:, 0], 0.1) ** 2)
        self.effective_n = max(3, round(self.effective_n / np.mean(self._gain**2) ** 2))
        self._filled = Filled(Z, observed) if em and observed is not None else None
        self.fills_gaps = em

    def unrepaired(self, weight: float = 1.0) -> Floats:
        """Return the estimates pair by pair, which need not add up to a correlation matrix."""
        if self._filled is not None:
            plain = self._filled.matrix()
        elif self.observed is None:
            plain = correlation_of(self.Z, self.n_jobs)
        else:
            plain = pairwise_correlation(np.where(self.observed, self.Z, np.nan))
        latent = plain.copy()
        to_latent(latent, self.series)
        return plain + weight * (latent - plain)

    def of_scores(self, latent: Floats) -> Floats:
        """Return the correlations that these columns' scores have under `latent` ones."""
        R = np.zeros_like(latent)
        for a in self.series.T[::-1]:
            R = (R + np.outer(a, a)) * latent
        np.fill_diagonal(R, 1.0)
        return R

    def _form(self) -> Floats:
        return repair(self.unrepaired(self.weight))

    def influence(self) -> Floats:
        Z = self._with_gaps(self.Z) if self._filled is None else self._filled.influence()
        return Z * self._gain

    def like(self, Z: Floats, observed: Mask | None, n_jobs: int | None) -> Source:
        return Latent(
            Z, observed, n_jobs, series=self.series, weight=self.weight, em=self.fills_gaps
        )


def affordable_weight(n: int, d: int) -> float:
    """Return how much of the coarseness can be undone before that costs more than it gains.

    Undoing it subtracts the noise's variance. Among the 8 log d or so columns that a search weighs
    for one variable, the sample's noise is at least this share of that (Marchenko and Pastur).
    """
    return max(1 - math.sqrt(8 * math.log(d) / n), 0.0) ** 2


def latent_scores(values: Floats) -> Floats:
    """Return the mean of the latent normal for each value. NaN stays NaN."""
    scores = np.full(values.shape, np.nan)
    for j, column in enumerate(values.T):
        seen = ~np.isnan(column)
        _, level, counts = np.unique(column[seen], return_inverse=True, return_counts=True)
        density = np.exp(-(_cuts(counts) ** 2) / 2) / math.sqrt(2 * math.pi)
        scores[seen, j] = (-np.diff(density, prepend=0, append=0) * counts.sum() / counts)[level]
    return scores


def hermite_series(scores: Floats) -> Floats:
    """Return the Hermite coefficients of each column, standardised, as a function of its normal."""
    series = np.empty((scores.shape[1], _TERMS))
    for j, column in enumerate(scores.T):
        levels, counts = np.unique(column[~np.isnan(column)], return_counts=True)
        series[j] = hermite_coefficients(_cuts(counts), np.diff(levels) / np.nanstd(column), _TERMS)
    return series


def _cuts(counts: np.ndarray) -> Floats:
    from scipy.special import ndtri

    return np.asarray(ndtri(np.cumsum(counts)[:-1] / counts.sum()))
