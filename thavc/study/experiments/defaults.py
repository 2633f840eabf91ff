"""The default and the refined graph beside the published thAV and others, on simulated data."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from thavc import simulate
from thavc.study.experiment import Experiment, Setting, Trial, simulated
from thavc.study.experiments.datasets import KINDS, SIZES
from thavc.study.experiments.methods import DEFAULT_AND_OTHERS
from thavc.study.tables import Table

_INDEPENDENT = "independent"


def _case(case: str, graph: str, n: int = 300, d: int = 200, **more: Any) -> Setting:
    return {"case": case, "graph": graph, "n": n, "d": d, **more}


def _draw(setting: Setting, rng: np.random.Generator, files: Mapping[str, Any]) -> Trial:
    if setting["graph"] != _INDEPENDENT:
        return simulated(setting, rng, files)
    truth = np.eye(setting["d"])
    return Trial(simulate.sample(truth, setting["n"], seed=rng), truth)


_BY_CASE = partial(Table, rows=("case", "graph", "n", "d"), columns=("method",), best_of=None)

DEFAULTS = Experiment(
    "beyond",
    "The published, default and refined thAV beside StARS, EBICglasso and GraphicalLassoCV",
    [
        *(_case("paper", graph, n, d) for graph in KINDS for n, d in SIZES),
        *(_case("other graph", graph) for graph in ("hub", "cluster", "band", "grid")),
        *(_case("heavy tails", graph, df=5) for graph in KINDS),
        *(_case("many samples", graph, n=5000) for graph in KINDS),
        *(_case("few samples", graph, n=60, d=100) for graph in KINDS),
        _case("noise", _INDEPENDENT),
    ],
    DEFAULT_AND_OTHERS,
    at_most={"EBICglasso": 10, "GraphicalLassoCV": 3},
    draw=_draw,
    tables=[
        _BY_CASE(score, scores=(score,), digits=digits, caption=caption)
        for score, digits, caption in (
            ("f1", 3, "F1; it is 0 by definition for independent columns"),
            ("precision", 2, "The share of the reported edges that are true"),
            ("recall", 2, "The share of the true edges that are reported"),
            ("edges", 0, "The number of edges reported"),
        )
    ],
)
