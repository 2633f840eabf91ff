"""Correlations of samples with gaps, by EM (Dempster, Laird and Rubin 1977).

Pair by pair, each correlation sees other rows. Where columns are closely related, as under a
common factor, that noise swamps the partial correlations. EM predicts each missing value from the
rest of its row, and adds back the variance that the prediction lacks.
"""

import numpy as np

from thavc.correlation.entrywise import Entrywise
from thavc.correlation.source import Floats, Mask, Source

_SETTLED = 2e-4
_ENTRIES_AT_ONCE = 2**22


class Filled(Entrywise):
    fills_gaps = True

    def __init__(self, Z: Floats, observed: Mask) -> None:
        super().__init__(Z, observed, "pearson")
        self._formed, self._filled = expected_correlation(Z, observed)

    def influence(self) -> Floats:
        return self._filled

    def like(self, Z: Floats, observed: Mask | None, n_jobs: int | None) -> Source:
        return super().like(Z, None, n_jobs) if observed is None else Filled(Z, observed)


def expected_correlation(Z: Floats, observed: Mask) -> tuple[Floats, Floats]:
    """Return the correlations, and the standardised samples with their gaps filled."""
    (n, d), gaps = Z.shape, np.count_nonzero(~observed, axis=1)
    Z = Z.copy()
    S = Z.T @ Z / (n - 1)
    np.fill_diagonal(S, 1.0)
    # A round costs d³, and many columns predict a gap well enough to need few rounds.
    for _ in range(min(max(3000 // d, 12), 200)):
        # A ridge keeps the predictions from fitting noise when the columns are many.
        ridge = max(np.median(np.linalg.eigvalsh(S)[-min(n - 1, d) :]), 1e-6) * min(d / n, 1)
        K, added = np.linalg.inv(S + ridge * np.eye(d)), np.zeros(d * d)
        pulls = Z @ K
        for count in np.unique(gaps[gaps > 0]):
            alike = np.flatnonzero(gaps == count)
            for rows in np.array_split(alike, 1 + len(alike) * count**2 // _ENTRIES_AT_ONCE):
                cols = np.nonzero(~observed[rows])[1].reshape(len(rows), count)
                places = cols[:, :, None] * d + cols[:, None, :]
                spread = np.linalg.inv(K.ravel()[places])
                cells = rows[:, None], cols
                Z[cells] -= np.einsum("rab,rb->ra", spread, pulls[cells])
                np.add.at(added, places.ravel(), (spread - ridge * np.eye(count)).ravel())
        Z -= Z.mean(axis=0)
        before, S = S, (Z.T @ Z + added.reshape(d, d)) / (n - 1)
        scale = np.sqrt(np.maximum(S.diagonal(), 1e-12))
        S, Z = (S + S.T) / (2 * np.outer(scale, scale)), Z / scale
        np.fill_diagonal(S, 1.0)
        if np.abs(S - before).max() < _SETTLED:
            break
    return S, Z
