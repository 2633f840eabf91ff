"""Networks with a posterior, from few enough samples to leave edges undecided."""

from dataclasses import replace
from functools import cache

import numpy as np

import thavc


def samples():
    return thavc.simulate.sample(thavc.simulate.make_precision(20, seed=0), 150, seed=1)


@cache
def fitted():
    return thavc.thav(samples(), posterior=True)


def doubting_the_strongest():
    """`fitted`, with a probability just under 0.9 for its strongest edge."""
    net = fitted()
    probability = net.edge_columns["probability"].copy()
    probability[np.argmax(net.pairs().partial_correlation.abs())] = 0.899
    return replace(net, edge_columns={**net.edge_columns, "probability": probability})
