"""Whether the strongest true edges are found, and ranked as the strongest."""

import math
from functools import partial

import numpy as np

from thavc.network.record import edges_of
from thavc.network.result import Network
from thavc.pairs import pair_keys
from thavc.solvers.path import Estimate
from thavc.study.experiment import Experiment, Row, Trial
from thavc.study.experiments.datasets import settings
from thavc.study.experiments.methods import (
    RIVALS,
    by_thav,
)
from thavc.study.tables import Table


def strongest_edges(trial: Trial, net: Network, share: float) -> Row:
    """Of the strongest `share` of the true edges: how many are found, and how many rank as high."""
    true, found = Estimate.from_matrix(trial.truth), edges_of(net)
    count = math.ceil(round(share * len(true.values), 9))
    if not count:
        return {"found": None, "ranked": None}
    top = pair_keys(true.rows, true.cols, true.d)[np.argsort(-np.abs(true.values))[:count]]
    ranking = pair_keys(found.rows, found.cols, true.d)
    return {"found": np.isin(top, ranking).mean(), "ranked": np.isin(top, ranking[:count]).mean()}


STRONGEST_EDGES = Experiment(
    "strongest-edges",
    "The share of the strongest true edges that is found, and that is ranked as high",
    settings(),
    {**RIVALS, "thAV": by_thav},
    repetitions=10,
    measure=partial(strongest_edges, share=0.2),
    tables=[Table(scores=("found", "ranked"))],
)
