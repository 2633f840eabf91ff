"""Scores beyond plain recovery, and the methods that only they need."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from thavc import simulate
from thavc.data.dataset import prepare
from thavc.network.record import edges_of
from thavc.network.result import Network
from thavc.selection.pairs import pair_keys
from thavc.selection.scaling import scaled_values
from thavc.solvers.grid import GRID_SIZE
from thavc.solvers.path import Estimate
from thavc.study.experiment import Row, Setting, Trial, recovery
from thavc.study.methods import by_thav


@dataclass(frozen=True)
class Family:
    """thAV's network for each of several values of C."""

    networks: Mapping[float, Network]

    @property
    def converged(self) -> bool:
        return all(net.converged for net in self.networks.values())


def thav_family(trial: Trial, values: Sequence[float]) -> Family:
    return Family({C: by_thav(trial, C=C) for C in values})


def similarity(trial: Trial, family: Family) -> list[Row]:
    """F1 of each C's graph against the truth, and against the graph of each later C."""
    nets = family.networks
    pairs = [(C, "truth", trial.truth) for C in nets]
    pairs += [(C, f"C = {other:g}", nets[other]) for C, other in combinations(nets, 2)]
    return [
        {"C": C, "against": name, "f1": simulate.score(graph, nets[C]).f1}
        for C, name, graph in pairs
    ]


def strongest_edges(trial: Trial, net: Network, share: float) -> Row:
    """Of the strongest `share` of the true edges: how many are found, and how many rank as high."""
    true, found = Estimate.from_matrix(trial.truth), edges_of(net)
    count = math.ceil(round(share * len(true.values), 9))
    if not count:
        return {"found": None, "ranked": None}
    top = pair_keys(true.rows, true.cols, true.d)[np.argsort(-np.abs(true.values))[:count]]
    ranking = pair_keys(found.rows, found.cols, true.d)
    return {"found": np.isin(top, ranking).mean(), "ranked": np.isin(top, ranking[:count]).mean()}


def along_thresholds(trial: Trial, result: Network | Estimate, largest: float) -> list[Row]:
    """Score an unthresholded estimate at even thresholds from 0.01 to `largest`."""
    fit = result.estimate if isinstance(result, Network) else result
    sizes = np.abs(scaled_values(fit, trial.scaling))
    rows: list[Row] = []
    for threshold in np.linspace(0.01, largest, GRID_SIZE):
        kept = sizes > threshold
        graph = Estimate(fit.diagonal, fit.rows[kept], fit.cols[kept], fit.values[kept])
        chosen = {
            "r": getattr(result, "r", 0),
            "thav_threshold": getattr(result, "threshold", None),
        }
        rows.append({"threshold": threshold, **recovery(trial, graph), **chosen})
    return rows


def inverse_of_S(trial: Trial) -> Estimate:
    data = prepare(trial.X, n_jobs=1)
    if data.n <= data.d:
        raise ValueError(f"S has no inverse with n = {data.n} and d = {data.d}; n must exceed d")
    return Estimate.from_matrix(np.linalg.inv(data.correlation))


def graph_alone(setting: Setting, rng: np.random.Generator, files: Mapping[str, Any]) -> Trial:
    return Trial(None, simulate.make_precision(setting["d"], setting["graph"], seed=rng))


def the_truth(trial: Trial) -> Estimate:
    return Estimate.from_matrix(trial.truth)


def edge_weights(trial: Trial, truth: Estimate) -> Row:
    degrees = np.bincount(np.concatenate([truth.rows, truth.cols]), minlength=truth.d)
    mean = np.abs(truth.values).mean() if len(truth.values) else None
    return {"edges": len(truth.values), "largest_degree": degrees.max(), "mean_weight": mean}
