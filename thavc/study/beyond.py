"""Beyond the paper: the default and the refined graph beside the published method and others."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from thavc import simulate
from thavc.study import beyond_real
from thavc.study.beyond_methods import METHODS
from thavc.study.experiment import Experiment, Setting, Trial, simulated
from thavc.study.tables import Table

INDEPENDENT = "independent"
_PAPER_GRAPHS = ("random", "scale-free")


def _case(case: str, graph: str, n: int = 300, d: int = 200, **more: Any) -> Setting:
    return {"case": case, "graph": graph, "n": n, "d": d, **more}


def _draw(setting: Setting, rng: np.random.Generator, files: Mapping[str, Any]) -> Trial:
    if setting["graph"] != INDEPENDENT:
        return simulated(setting, rng, files)
    truth = np.eye(setting["d"])
    return Trial(simulate.sample(truth, setting["n"], seed=rng), truth)


_BY_CASE = partial(Table, rows=("case", "graph", "n", "d"), columns=("method",), best_of=None)

SIMULATED = Experiment(
    "beyond",
    "The published, default and refined thAV beside StARS, EBICglasso and GraphicalLassoCV",
    [
        *(
            _case("paper", graph, n, d)
            for graph in _PAPER_GRAPHS
            for n, d in ((300, 200), (200, 300), (400, 200))
        ),
        *(_case("other graph", graph) for graph in ("hub", "cluster", "band", "grid")),
        *(_case("heavy tails", graph, df=5) for graph in _PAPER_GRAPHS),
        *(_case("many samples", graph, n=5000) for graph in _PAPER_GRAPHS),
        *(_case("few samples", graph, n=60, d=100) for graph in _PAPER_GRAPHS),
        _case("noise", INDEPENDENT),
    ],
    METHODS,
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

_BY_DATA = partial(Table, rows=("data", "method"), columns=(), best_of=None)

HALVES = Experiment(
    "beyond-halves",
    "Held-out likelihood, and agreement between halves of the samples, on three real data sets",
    [{"data": name} for name in beyond_real.SOURCES],
    {label: partial(beyond_real.on_halves, method=label) for label in METHODS},
    repetitions=10,
    at_most={"StARS": 3, "EBICglasso": 3, "GraphicalLassoCV": 1},
    draw=beyond_real.draw_real,
    measure=beyond_real.compare_halves,
    tables=[
        _BY_DATA(
            scores=("edges", "held_out", "refits", "agreement"),
            caption="Held out: log-likelihood of the refitted model per sample of the other half, "
            "above that of independent variables. Refits: of the two halves, how many have such a "
            "model. Agreement: F1 between the two halves' graphs",
        )
    ],
    files=[source.file for source in beyond_real.SOURCES.values()],
)

GROUPS = Experiment(
    "beyond-groups",
    "The share of edges inside one taxonomic order or one stock sector, against chance",
    [{"data": "gut", "top": 50}, {"data": "stocks", "top": 400}],
    METHODS,
    repetitions=1,
    draw=beyond_real.draw_real,
    measure=beyond_real.inside_groups,
    tables=[
        _BY_DATA(
            rows=("data", "top", "method"),
            scores=("edges", "inside", "top_inside", "chance"),
            caption="The share inside one group: of all edges, of the top strongest, and of all "
            "pairs. It is blank without amgut_taxonomy and stock_sectors",
        )
    ],
    files=["amgut_counts", "stock_npn"],
    annotations=["amgut_taxonomy", "stock_sectors"],
)

EXPERIMENTS = (SIMULATED, HALVES, GROUPS)
