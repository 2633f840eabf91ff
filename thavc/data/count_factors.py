"""The Poisson log-normal model with hidden factors, or with depths that are known.

The log abundances are x = μ + FB + e, with independent normal e (Chiquet, Mariadassou and Robin
2018 have the model without e). Under one mean for each column, the expected x of a shallow count
bends with a strong factor, and no linear step takes that factor out. The expected e does not.
"""

from collections.abc import Callable

import numpy as np

from thavc.correlation.source import Floats

ROUNDS = 30
LEAST_VARIANCE, MOST_VARIANCE = 0.05, 9.0


class FactorModel:
    """Variational EM on counts that may have gaps; `depth` holds logarithms, in one column.

    `shares` is the part of a change in e that each cell's estimate follows. The first column of
    `scores` is 1, so that the first row of `loadings` is μ.
    """

    def __init__(self, counts: Floats, depth: Floats | None) -> None:
        self.seen, self.y, self.known = ~np.isnan(counts), np.nan_to_num(counts), depth is not None
        totals = self.y.sum(axis=1) / self.seen.mean(axis=1)
        self.depth = np.log(totals if depth is None else depth)[:, None]
        mean = np.log(self.y.sum(axis=0) / (np.exp(self.depth) * self.seen).sum(axis=0)) - 0.5
        self.scores, self.loadings = np.ones((len(counts), 1)), mean[None, :]
        self.e = np.log(self.y + 0.5) - self.depth - mean
        self.variance, self.cell_variance = np.ones(len(mean)), 1 / (self.y + 1.5)
        self.shares = np.zeros_like(self.e)

    def fit(self, factors: int) -> None:
        """Fit the model with factors.

        The factors start as the principal components of the fit without them.
        """
        self._iterate()
        if factors:
            centred = self.e - self.e.mean(axis=0)
            F = _leading_scores(centred / centred.std(axis=0), factors)
            B = F.T @ centred / len(F)
            self.scores, self.loadings = np.hstack([self.scores, F]), np.vstack([self.loadings, B])
            self.e -= F @ B
            self._iterate()

    def _iterate(self) -> None:
        for _ in range(ROUNDS):
            self._update_cells()
            self._update_columns(self._update_rows())

    def _update_cells(self) -> None:
        mean = self.depth + self.scores @ self.loadings
        rate = self.seen * np.exp(mean + self.e + self.cell_variance / 2)
        self.cell_variance = 1 / (rate + 1 / self.variance)
        self.e += np.clip((self.y - rate - self.e / self.variance) * self.cell_variance, -2, 1)
        self.shares = rate * self.cell_variance

    def _row_model(self) -> tuple[Floats, Floats]:
        """Return the loadings of a row's depth and scores, and each row's covariance of those."""
        L = np.vstack([np.full(len(self.variance), not self.known), self.loadings[1:]]).T
        prior = np.diag(np.append(self.known, np.ones(L.shape[1] - 1)))
        information = _weighted_products(self.shares / self.variance, L) + prior
        return L, np.asarray(np.linalg.inv(information), dtype=np.float64)

    def _update_rows(self) -> Floats:
        """Take a Newton step in each row's depth and scores. Return the scores' covariances."""
        L, covariance = self._row_model()
        pull = (self.e / self.variance) @ L
        pull[:, 1:] -= self.scores[:, 1:]
        step = np.clip(np.einsum("iab,ib->ia", covariance, pull), -1, 1)
        self.depth += step[:, :1]
        self.scores[:, 1:] += step[:, 1:]
        self.e -= self.shares * (step @ L.T)
        covariance[:, 0] = covariance[:, :, 0] = 0
        return np.asarray(covariance)

    def _update_columns(self, covariance: Floats) -> None:
        spread = np.tensordot(self.shares.T, covariance, 1)
        information = _weighted_products(self.shares.T, self.scores) + spread
        pull = self.e.T @ self.scores - np.einsum("jab,bj->ja", spread, self.loadings)
        step = np.clip(np.linalg.solve(information, pull[..., None])[..., 0], -1, 1).T
        self.loadings = self.loadings + step
        self.e -= self.shares * (self.scores @ step)
        variance = np.sum(self.e**2, axis=0) / self.shares.sum(axis=0)
        self.variance = np.clip(variance, LEAST_VARIANCE, MOST_VARIANCE)

    def abundances(self, deviates: Callable[[Floats], Floats]) -> tuple[Floats, Floats, Floats]:
        """Return x, and for each column its mean share and the variance that is due to counting.

        The best depth and scores of a row would leave its e negatively correlated, so they are
        drawn from their posterior, with the standard normal `deviates` that they fix. The factors
        are shrunk as much as e is.
        """
        L, covariance = self._row_model()
        z = deviates(np.hstack([self.depth + self.e.mean(axis=1)[:, None], self.scores[:, 1:]]))
        step = np.einsum("iab,ib->ia", np.linalg.cholesky(covariance), z)
        e, shares = self.e - self.shares * (step @ L.T), self.shares.mean(axis=0)
        x = self.loadings[0] + shares * ((self.scores + step)[:, 1:] @ self.loadings[1:]) + e
        return np.where(self.seen, x, np.nan), shares, (1 - shares) * e.var(axis=0, where=self.seen)


def _weighted_products(weights: Floats, A: Floats) -> Floats:
    """Return Aᵀ diag(w) A for each row w of `weights`."""
    return np.tensordot(weights, A[:, :, None] * A[:, None, :], 1)


def _leading_scores(Z: Floats, count: int) -> Floats:
    if len(Z) < Z.shape[1]:
        F = np.linalg.eigh(Z @ Z.T)[1][:, -count:]
    else:
        F = Z @ np.linalg.eigh(Z.T @ Z)[1][:, -count:]
    # The signs must not depend on the order of the rows or the columns.
    return np.asarray(F / np.copysign(F.std(axis=0), np.sum(F**3, axis=0)))
