"""The simulated graphs themselves: their shapes and their weights."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from thavc import simulate
from thavc.plot import canvas, draw_network
from thavc.solvers.path import Estimate
from thavc.study import figures
from thavc.study.experiment import Experiment, Figures, Row, Setting, Trial
from thavc.study.experiments.datasets import KINDS
from thavc.study.results import Results
from thavc.study.tables import Table


def _graph_alone(setting: Setting, rng: np.random.Generator, files: Mapping[str, Any]) -> Trial:
    return Trial(None, simulate.make_precision(setting["d"], setting["graph"], seed=rng))


def _the_truth(trial: Trial) -> Estimate:
    return Estimate.from_matrix(trial.truth)


def _edge_weights(trial: Trial, truth: Estimate) -> Row:
    degrees = np.bincount(np.concatenate([truth.rows, truth.cols]), minlength=truth.d)
    mean = np.abs(truth.values).mean() if len(truth.values) else None
    return {"edges": len(truth.values), "largest_degree": degrees.max(), "mean_weight": mean}


def _true_graphs(results: Results) -> Figures:
    drawn = list(figures.first_repetitions(results))
    if drawn:
        figure, axes = figures.panels(len(drawn), 3, figures.SQUARE)
        for ax, (setting, key, _) in zip(axes, drawn, strict=True):
            draw_network(results.graph(key), ax=ax, drop_isolated=False, legend=ax is axes[-1])
            figures.name_panel(ax, figures.title(setting))
        yield "graphs", figure


def _weight_histograms(results: Results) -> Figures:
    """The magnitudes of all true edges: a panel for each d, with an outline for each kind."""
    weights: dict[int, dict[str, list[float]]] = {}
    for (number, _), record in results.records.items():
        setting = results.plan["settings"][number - 1]
        pooled = weights.setdefault(setting["d"], {}).setdefault(setting["graph"], [])
        pooled += map(abs, record.get("truth", {}).get("weights", []))
    largest = max(max(w, default=0) for kinds in weights.values() for w in kinds.values())
    figure, axes = figures.panels(len(weights), 3, (3.6, 2.8))
    bins = np.linspace(0, largest or 1, 41).tolist()
    for ax, (d, kinds) in zip(axes, weights.items(), strict=True):
        for color, (kind, pooled) in zip(canvas.PALETTE, kinds.items(), strict=False):
            style: dict[str, Any] = {"facecolor": color + "60", "edgecolor": color}
            ax.hist(pooled, bins, histtype="stepfilled", label=kind, **style)
        canvas.name_axes(ax, "|Θij|", "edges")
        figures.name_panel(ax, f"d = {d}")
    axes[0].legend(frameon=False, fontsize=canvas.FONT_SIZE)
    yield "weights", figure


_of_the_truth = partial(
    Experiment,
    methods={"truth": _the_truth},
    draw=_graph_alone,
    measure=_edge_weights,
    tables=[Table(rows=("d",), scores=("edges", "largest_degree", "mean_weight"))],
    keep_graphs=True,
)
EXAMPLE_GRAPHS = _of_the_truth(
    "example-graphs",
    "One simulated graph of each kind",
    [{"graph": kind, "d": 100} for kind in KINDS],
    repetitions=1,
    figures=_true_graphs,
)
WEIGHTS = _of_the_truth(
    "weights",
    "The edge weights of the simulated graphs",
    [{"graph": kind, "d": d} for d in (200, 300, 500) for kind in KINDS],
    repetitions=50,
    figures=_weight_histograms,
)
EXPERIMENTS = (EXAMPLE_GRAPHS, WEIGHTS)
