"""Standardised samples and their Pearson correlations."""

import numpy as np

from thavc._kernels import moments
from thavc._kernels.team import Team
from thavc.correlation.source import Floats, Index, Mask, Source
from thavc.resources import blas_threads, require_memory, thread_count

# The matrix itself, and the two single-precision matrices that the solver needs at the least.
BYTES_PER_ENTRY = 16
# Fewer operations than this take less time than starting a thread.
_WORTH_SHARING = 200_000


class Pearson(Source):
    """The correlations of the complete, standardised samples `Z`."""

    def __init__(self, Z: Floats, n_jobs: int | None = None) -> None:
        self.Z, self.n_jobs = Z, n_jobs
        self.effective_n, self.d = Z.shape

    def _form(self) -> Floats:
        return correlation_of(self.Z, self.n_jobs)

    def like(self, Z: Floats, observed: Mask | None, n_jobs: int | None) -> Source:
        return Pearson(Z, n_jobs)

    def unformed(self) -> Source:
        return self.like(self.Z, None, self.n_jobs)

    def influence(self) -> Floats:
        return self.Z

    def block(self, rows: Index | slice, cols: Index | slice) -> Floats:
        if self._formed is not None:
            return super().block(rows, cols)
        return self.Z[:, rows].T @ self.Z[:, cols] / (len(self.Z) - 1)

    def entries(self, rows: Index, cols: Index) -> Floats:
        if self._formed is not None:
            return super().entries(rows, cols)
        return sum((z[rows] * z[cols] for z in self.Z), np.zeros(len(rows))) / (len(self.Z) - 1)


def _team(n_jobs: int | None, work: int) -> Team:
    return Team(thread_count(n_jobs) if work >= _WORTH_SHARING else 1)


def correlation_of(Z: Floats, n_jobs: int | None = None) -> Floats:
    """Return ZᵀZ / (n − 1), exactly symmetric and with a diagonal of exactly 1."""
    d = Z.shape[1]
    require_memory(BYTES_PER_ENTRY * d * d, d)
    team = _team(n_jobs, d * Z.size)
    with blas_threads(1):
        return moments.correlation(np.ascontiguousarray(Z), team)


def standardise(X: Floats, n_jobs: int | None = None) -> tuple[Floats, Floats, Floats]:
    """Return the standardised copy of X, the columns' means and their standard deviations.

    Nothing is checked. The deviation (divisor n − 1) is 0 for a constant column, and is not finite
    for a column that holds NaN or infinity.
    """
    return moments.standardise(np.ascontiguousarray(X), _team(n_jobs, X.size))
