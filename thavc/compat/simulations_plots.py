"""R's simulations that draw. Each writes PDF files to `plot_dir` and returns its scores."""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from thavc.compat.simulations_support import counts, draw, positives, settings
from thavc.compat.values import whole_number
from thavc.files.atomic import FilePath
from thavc.study import figures, paper
from thavc.study.experiment import checked_values


def graph_comparison(
    n: int, d: int, type: str = "random", *, plot_dir: FilePath = "plots", seed: int = 0
) -> pd.DataFrame:
    """Draw a true graph of the kind `type` beside the estimate of every method."""
    experiment = replace(
        paper.GRAPHS_BY_METHOD, settings=settings(n, d, type), figures=figures.recovered_graphs
    )
    return draw("graph_comparison", experiment, plot_dir, seed)


def visualization_differentC(
    n: int,
    d: int,
    seq_C: Any = paper.VALUES_OF_C,
    graph: str = "random",
    add_title: bool = True,
    *,
    plot_dir: FilePath = "plots",
    seed: int = 0,
) -> pd.DataFrame:
    """Draw a true graph beside thAV's estimate for each C."""
    experiment = replace(
        paper.GRAPHS_BY_C,
        settings=settings(n, d, graph),
        methods=paper.thav_for_each(positives("seq_C", seq_C)),
        figures=partial(figures.recovered_graphs, titles=add_title),
    )
    return draw("visualization_differentC", experiment, plot_dir, seed)


def adaptation_threshold(
    n: int,
    d: int,
    seq_C: Any = paper.VALUES_OF_C,
    graph: str = "random",
    *,
    plot_dir: FilePath = "plots",
    seed: int = 0,
) -> pd.DataFrame:
    """Draw the AV estimate's scores against thresholds from 0.01 to 0.2, for each C."""
    methods = paper.thav_for_each(positives("seq_C", seq_C))
    experiment = replace(paper.THRESHOLD, settings=settings(n, d, graph), methods=methods)
    return draw("adaptation_threshold", experiment, plot_dir, seed)


def unregularized_threshold(
    n: int, d: int, graph: str = "random", *, plot_dir: FilePath = "plots", seed: int = 0
) -> pd.DataFrame:
    """Draw the scores of the inverse of S against thresholds from 0.01 to 1."""
    experiment = replace(paper.INVERSE, settings=settings(n, d, graph))
    return draw("unregularized_threshold", experiment, plot_dir, seed)


def weight_dist(
    d: int,
    graph: str = "random",
    num_reps: int = 50,
    *,
    plot_dir: FilePath = "plots",
    seed: int = 0,
) -> pd.DataFrame:
    """Draw a histogram of the edge weights of `num_reps` graphs."""
    kinds, sizes = checked_values("graph", graph), counts("d", d)
    experiment = replace(
        paper.WEIGHTS,
        settings=[{"graph": kind, "d": size} for size in sizes for kind in kinds],
        repetitions=whole_number("num_reps", num_reps),
    )
    name = "-".join(["weight_dist", *kinds, *(f"d{size}" for size in sizes)])
    return draw(name, experiment, plot_dir, seed)
