"""Estimate the depth of each sample of counts again, with the graph's help.

Counts show only ratios. The transform takes the depth from each row as if its columns were
independent, and the error of that is shared by all of them. So the depth is drowned in noise, which
makes it a hidden factor, and that is taken out like any other. The aim is that of gCoda (Fang et
al. 2017).
"""

import numpy as np

from thavc.data.counts import scattered
from thavc.data.dataset import Dataset
from thavc.selection import factors

# The standard deviation of that noise, on the scale of logarithms.
_NOISE = 3.0


def recentred(data: Dataset, show: bool) -> Dataset:
    if data.samples is None or data.depths is None:
        return data
    count = data.depths.shape[1]
    if count > factors.most_of(data):
        return data
    # Other factors that are left to the graph would spoil it. The depths are the largest ones.
    total = min(count + data.count_factors, factors.most_of(data))
    noisy = data.with_samples(
        data.samples + _NOISE * scattered(data.samples @ data.depths) @ data.depths.T
    )
    source, Z = factors.remove(noisy, total, show).source.factors, np.asarray(noisy.samples)
    assert source is not None
    return noisy.with_samples(Z - (Z @ source.W[:, :count]) @ source.C[:, :count].T)
