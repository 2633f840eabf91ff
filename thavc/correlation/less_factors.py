"""Correlations without their hidden factors."""

import numpy as np

from thavc.correlation.source import Floats, Mask, Source


class LessFactors(Source):
    """The correlations of x − (xW)Cᵀ: each factor's score xW is taken off with the shares C.

    `loadings` L are such that the covariance of x falls by LLᵀ.
    """

    kind = "adjusted"

    def __init__(self, whole: Source, W: Floats, C: Floats, loadings: Floats) -> None:
        self.whole, self.W, self.C, self.loadings = whole, W, C, loadings
        self.d, self.effective_n = whole.d, whole.effective_n
        SW = whole.matrix() @ W
        # The covariance is S − HCᵀ − CHᵀ.
        self._H = SW - C @ (W.T @ SW) / 2
        self.spread = np.sqrt(np.maximum(1 - 2 * np.sum(self._H * C, axis=1), 1e-12))

    def _form(self) -> Floats:
        S = self._H @ self.C.T
        S = self.whole.matrix() - (S + S.T)
        S /= np.outer(self.spread, self.spread)
        np.fill_diagonal(S, 1.0)
        return S

    def influence(self) -> Floats | None:
        U = self.whole.influence()
        return None if U is None else (U - (U @ self.W) @ self.C.T) / self.spread

    def like(self, Z: Floats, observed: Mask | None, n_jobs: int | None) -> Source:
        return LessFactors(self.whole.like(Z, observed, n_jobs), self.W, self.C, self.loadings)
