"""Correlations of the normal variables behind ordinal, binary, zero-inflated and mixed columns.

Each value is replaced by the mean of a standard normal variable over the stretch that its rank and
its ties cover. These scores are correlated by one matrix product, and `_kernels.bridge` undoes what
the coarseness takes from each correlation. So no column needs a type. Two binary columns get their
tetrachoric correlation, and ordinal ones an estimate of their polychoric one.
"""

import math
from collections.abc import Iterable

import numpy as np

from thavc._kernels.bridge import hermite_coefficients, to_latent
from thavc.correlation.entrywise import Entrywise, Passes, pairwise_correlation
from thavc.correlation.filled import Filled
from thavc.correlation.pearson import correlation_of
from thavc.correlation.ranks import recoded
from thavc.correlation.repair import repair
from thavc.correlation.source import Floats, Mask, Source
from thavc.correlation.strips import by_columns

_TERMS = 200
# Chance explains a correlation up to so many standard errors. Over that stretch, the inverse may be
# so many times as steep as at 0, which ordinary rating scales do not reach.
_BY_CHANCE, _STEEPEST = 3.5, 1.1
# A column whose scores hold less than this share of its latent variance, as with 2% of ones, is
# taken as it is. A correction would multiply its noise by more than the inverse of this.
_LEAST_SIGNAL = 0.12
# Below this share, as with a fifth of ones, the scores have heavier tails than a normal variable.
_RARE = 0.5
_PARTNERS = 4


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
        passes: Passes | None = None,
    ) -> None:
        super().__init__(Z, observed, "pearson", passes)
        self.kind, self.series, self.weight, self.n_jobs = "latent", series, weight, n_jobs
        self._gain = np.sqrt(1 - weight + weight / series[:, 0] ** 2)
        self.effective_n = max(3, round(self.effective_n / np.mean(self._gain**2) ** 2))
        self._filled = (
            Filled(Z, observed, passes).without_passes() if em and observed is not None else None
        )
        self.fills_gaps = em
        self._n = sum(map(len, passes())) if passes else len(Z)
        self._plain = self._of_scores() if passes else None

    @property
    def latent(self) -> "Latent":
        return self

    @property
    def noise_left(self) -> Floats:
        """The share of each column's variance that is coarseness, and that is not undone."""
        return np.asarray(np.maximum(1 - (self.series[:, 0] * self._gain) ** 2, 0))

    @property
    def damping(self) -> Floats:
        """For each column, how far the correction takes the place of an allowance for heavy tails.

        The scores of rare values have heavy tails, but their latent correlation flattens as they
        coincide more often, and so it has none.
        """
        return np.where(self.series[:, 0] ** 2 < _RARE, self.weight, 0.0)

    def unrepaired(self, weight: float = 1.0) -> Floats:
        """Return the estimates pair by pair, which need not add up to a correlation matrix."""
        plain = self._of_scores() if self._plain is None else self._plain
        return plain + weight * (behind_scores(plain, self.series, self._n) - plain)

    def _of_scores(self) -> Floats:
        if self._filled is not None:
            return self._filled.matrix()
        if self.observed is None and not self._passes:
            return correlation_of(self.Z, self.n_jobs)
        return pairwise_correlation(self.blocks())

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


def behind_scores(plain: Floats, series: Floats, n: int) -> Floats:
    """Return the latent correlations for the correlations `plain` of n samples' scores.

    Between rare values the inverse is steep: two symptoms that never occur together by chance
    would get −0.9. So a correlation that chance could explain is corrected at most a little more
    than one near 0 is. That bound fades out up to twice the size.
    """
    latent = plain.copy()
    to_latent(latent, series)
    size, first = np.abs(plain), series[:, 0]
    excess = np.maximum(np.abs(latent) - _STEEPEST * size / np.outer(first, first), 0)
    excess *= np.clip(2 - size * (math.sqrt(n) / _BY_CHANCE), 0, 1)
    latent -= np.copysign(excess, plain)
    return latent


def contradicted(U: Floats, series: Floats) -> Mask:
    """Mark the columns whose closest partners have latent correlations that no variables can have.

    That happens where coarse columns nearly copy each other, as neighbouring genetic markers do.
    U holds the scores, centred and with columns of length 1.
    """
    n, d = U.shape
    kept = min(_PARTNERS + 1, d)
    closest = by_columns(lambda u: np.argpartition(-np.abs(U.T @ u), kept - 1, axis=0)[:kept], U)
    blocks = [behind_scores(U[:, x].T @ U[:, x], series[x], n) for x in closest.T]
    return np.asarray(np.linalg.eigvalsh(blocks)[:, 0] < 0)


def affordable_weight(n: float, d: int) -> float:
    """Return how much of the coarseness can be undone before that costs more than it gains.

    Undoing it subtracts the noise's variance. Among the 8 log d or so columns that a search weighs
    for one variable, the sample's noise is at least this share of that (Marchenko and Pastur).
    """
    return max(1 - math.sqrt(8 * math.log(d) / n), 0.0) ** 2


def latent_means(counts: Floats) -> Floats:
    """Return the mean of the latent normal for each distinct value, given their counts."""
    density = np.exp(-(_cuts(counts) ** 2) / 2) / math.sqrt(2 * math.pi)
    return np.asarray(-np.diff(density, prepend=0, append=0) * counts.sum() / counts)


def latent_scores(values: Floats) -> Floats:
    return recoded(values, latent_means)


def hermite_series(marginals: Iterable[tuple[Floats, Floats]]) -> Floats:
    """Return the Hermite coefficients of each column, standardised, as a function of its normal."""

    def of(levels: Floats, counts: Floats) -> Floats:
        spread = np.sqrt(np.cov(levels, aweights=counts, bias=True))
        return hermite_coefficients(_cuts(counts), np.diff(levels) / spread, _TERMS)

    series = np.array([of(*x) for x in marginals])
    series[series[:, 0] ** 2 < _LEAST_SIGNAL] = np.eye(1, _TERMS)
    return series


def _cuts(counts: np.ndarray) -> Floats:
    from scipy.special import ndtri

    return np.asarray(ndtri(np.cumsum(counts)[:-1] / counts.sum()))
