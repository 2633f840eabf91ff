"""Take part of the noise of counting out of the correlations.

That noise weakens a variable as a control, so two of its neighbours stay correlated given it. With
thousands of samples, the posterior would report all such pairs as edges.
"""

from dataclasses import replace

import numpy as np

from thavc.correlation.latent import affordable_weight
from thavc.correlation.repair import repair
from thavc.correlation.source import Floats, Given, Source
from thavc.data.dataset import Dataset
from thavc.selection.noise import LEAST_SIGNAL


class _Disattenuated(Given):
    """The correlations of `noisy`, each multiplied by the `gain` of both its variables."""

    def __init__(self, noisy: Source, gain: Floats) -> None:
        S = noisy.matrix() * np.outer(gain, gain)
        np.fill_diagonal(S, 1.0)
        super().__init__(repair(S), noisy.effective_n)
        self.noisy, self.gain = noisy, gain

    def filled_share(self) -> Floats | None:
        return self.noisy.original.filled_share()

    def influence(self) -> Floats | None:
        rows = self.noisy.influence()
        return None if rows is None else rows * self.gain


def disattenuated(data: Dataset) -> Dataset:
    """Correct for attenuation (Spearman 1904), as far as the number of samples allows."""
    if data.noise is None:
        return data
    signal = np.maximum(1 - data.noise / data.scale**2, LEAST_SIGNAL)
    weight = affordable_weight(data.effective_n * signal.mean() ** 2, data.d)
    gain = np.sqrt(1 - weight + weight / signal)
    left = (1 - signal * gain**2) * data.scale**2
    return replace(data, source=_Disattenuated(data.source, gain), noise=left)
