"""R's simulation functions, on the runner of `thavc.study`.

Results are kept in study folders under `data_dir`, so an interrupted call carries on. A ``_split``
function returns a row for each repetition and method. The others return a table with each score's
mean, its standard deviation (``f1_sd`` and so on) and the number of fits that failed. Those that
draw write PDF files to `plot_dir`, and return the scores behind them.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from thavc.compat.simulations_support import (
    counts,
    draw,
    merge_parts,
    one_setting,
    positives,
    report,
    run_part,
    run_whole,
    settings,
)
from thavc.compat.values import whole_number
from thavc.errors import check_option, check_positive
from thavc.files.atomic import FilePath
from thavc.solvers.grid import check_grid
from thavc.study import Experiment, figures
from thavc.study.experiment import Setting, checked_values
from thavc.study.experiments import recovery, thresholds
from thavc.study.experiments.methods import (
    VALUES_OF_C,
    by_thav,
    rsme_by_ebic,
    scio_by_av,
    thav_for_each,
)
from thavc.study.experiments.similarity import SIMILARITY, thav_family
from thavc.study.experiments.strongest_edges import STRONGEST_EDGES, strongest_edges
from thavc.study.experiments.true_graphs import WEIGHTS

_ESTIMATORS: Mapping[str, Callable[..., Any]] = {
    "thav_glasso": by_thav,
    "thav_rsme": partial(by_thav, method="rsme"),
    "av_scio": scio_by_av,
}
_OTHERS = {"thav_sf": "sf-glasso", "thav_rsme": "rsme"}
_ONE_ESTIMATOR = replace(recovery.MAIN, title="Graph recovery")


def _like(experiment: Experiment, wanted: list[Setting], num_reps: Any, **rest: Any) -> Experiment:
    repetitions = whole_number("num_reps", num_reps)
    return replace(experiment, settings=wanted, repetitions=repetitions, **rest)


def simu_f1_split(
    n: int,
    d: int,
    part: int,
    num_reps: int = 10,
    graph: str = "random",
    C_thav: float = 0.7,
    *,
    data_dir: FilePath = "data",
    seed: int = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Run one part of the comparison of thAV with its rivals."""
    methods = {
        **recovery.MAIN.methods,
        "thAV": partial(by_thav, C=check_positive("C_thav", C_thav)),
        "rSME (eBIC, γ = 0.5)": partial(rsme_by_ebic, gamma=0.5),
    }
    experiment = _like(recovery.MAIN, [one_setting(n, d, graph)], num_reps, methods=methods)
    return run_part("simu_f1", experiment, part, data_dir, seed, n_jobs)


def simu_f1(
    n: int, d: int, graph: str = "random", num_parts: int = 3, *, data_dir: FilePath = "data"
) -> pd.DataFrame:
    """Merge the parts of `simu_f1_split`, and print their table in LaTeX."""
    scores = merge_parts("simu_f1", settings(n, d, graph), num_parts, data_dir)
    return report(recovery.MAIN, scores, True)


def simu_av_f1(
    n_seq: Any,
    d_seq: Any,
    estimator: str = "thav_glasso",
    graph: str = "random",
    num_reps: int = 10,
    latex: bool = False,
    *,
    data_dir: FilePath = "data",
    seed: int = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Score "thav_glasso", "thav_rsme" or "av_scio" at each pair of n and d."""
    methods = {check_option("estimator", estimator, _ESTIMATORS): _ESTIMATORS[estimator]}
    experiment = _like(_ONE_ESTIMATOR, settings(n_seq, d_seq, graph), num_reps, methods=methods)
    return run_whole("simu_av_f1", experiment, data_dir, seed, n_jobs, latex)


def performance_thav(
    d: Any,
    n: int = 500,
    seq_r: Any = None,
    C: float = 0.7,
    graph: str = "random",
    lambda_: float = 1,
    num_reps: int = 20,
    latex: bool = False,
    *,
    data_dir: FilePath = "data",
    seed: int = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Score thAV at each d, on the grid `seq_r` or on its usual one."""
    C, lam = check_positive("C", C), check_positive("lambda_", lambda_)
    fit = partial(by_thav, C=C, lam=lam, grid=None if seq_r is None else check_grid(seq_r))
    experiment = _like(recovery.LARGE_SCALE, settings(n, d, graph), num_reps, methods={"thAV": fit})
    return run_whole("performance_thav", experiment, data_dir, seed, n_jobs, latex)


def comparison_similarity(
    n: int,
    d: int,
    seq_C: Any = VALUES_OF_C,
    graph: str = "random",
    num_reps: int = 25,
    latex: bool = False,
    *,
    data_dir: FilePath = "data",
    seed: int = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """F1 between thAV's graphs for the values `seq_C`, and of each against the truth."""
    methods = {"thAV": partial(thav_family, values=positives("seq_C", seq_C))}
    experiment = _like(SIMILARITY, settings(n, d, graph), num_reps, methods=methods)
    return run_whole("comparison_similarity", experiment, data_dir, seed, n_jobs, latex)


def _degrees(seq_density: Any, d: int) -> list[float]:
    values = positives("seq_density", seq_density)
    return list(dict.fromkeys(round(value * d if value < 1 else value, 9) for value in values))


def comparison_density_split(
    n: int,
    d: int,
    seq_density: Any,
    part: int,
    graph: str = "random",
    num_reps: int = 10,
    *,
    data_dir: FilePath = "data",
    seed: int = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Run one part of the density table.

    A density below 1 is the probability of an edge. A density k from 1 up stands for k/d.
    """
    setting = one_setting(n, d, graph)
    wanted: list[Setting] = [{**setting, "degree": k} for k in _degrees(seq_density, setting["d"])]
    experiment = _like(recovery.DENSITY, wanted, num_reps)
    return run_part("comparison_density", experiment, part, data_dir, seed, n_jobs)


def comparison_density(
    n: int,
    d: int,
    seq_density: Any,
    graph: str = "random",
    num_parts: int = 3,
    *,
    data_dir: FilePath = "data",
) -> pd.DataFrame:
    """Merge the parts of `comparison_density_split`, and print their table in LaTeX."""
    setting = one_setting(n, d, graph)
    degrees = _degrees(seq_density, setting["d"])
    scores = merge_parts("comparison_density", [setting], num_parts, data_dir)
    if absent := set(degrees) - set(scores["degree"]):
        raise ValueError(f"the parts were not run with the density {min(absent):g}/d")
    return report(recovery.DENSITY, scores[scores["degree"].isin(degrees)], True)


def _strongest(perc_top: float) -> Callable[..., Any]:
    if check_positive("perc_top", perc_top) > 1:
        raise ValueError(f"perc_top is a share of at most 1, not {perc_top!r}")
    return partial(strongest_edges, share=float(perc_top))


def recovery_topvalues_split(
    n: int,
    d: int,
    part: int,
    perc_top: float = 0.2,
    num_reps: int = 10,
    graph: str = "random",
    *,
    data_dir: FilePath = "data",
    seed: int = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Run one part of the comparison on the strongest `perc_top` of the true edges.

    `found` is the share of them in the estimate, and `ranked` the share among as many of the
    estimate's own strongest edges.
    """
    wanted, measure = [one_setting(n, d, graph)], _strongest(perc_top)
    experiment = _like(STRONGEST_EDGES, wanted, num_reps, measure=measure)
    return run_part("recovery_topvalues", experiment, part, data_dir, seed, n_jobs)


def recovery_topvalues(
    n_seq: Any,
    d_seq: Any,
    num_parts: int = 3,
    graph: str = "random",
    *,
    data_dir: FilePath = "data",
) -> pd.DataFrame:
    """Merge the parts of `recovery_topvalues_split`, and print their table in LaTeX."""
    scores = merge_parts("recovery_topvalues", settings(n_seq, d_seq, graph), num_parts, data_dir)
    return report(STRONGEST_EDGES, scores, True)


def thav_topvalues(
    n_seq: Any,
    d_seq: Any,
    perc_top: float = 0.2,
    graph: str = "random",
    latex: bool = False,
    *,
    num_reps: int = 10,
    data_dir: FilePath = "data",
    seed: int = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """The scores of `recovery_topvalues_split` for thAV alone, at each pair of n and d."""
    changes = {"methods": {"thAV": by_thav}, "measure": _strongest(perc_top)}
    experiment = _like(STRONGEST_EDGES, settings(n_seq, d_seq, graph), num_reps, **changes)
    return run_whole("thav_topvalues", experiment, data_dir, seed, n_jobs, latex)


def simu_thav_others(
    n: int,
    d: int,
    estimator: str,
    C: float = 1.5,
    lambda_: float = 1.5,
    num_reps: int = 10,
    graph: str = "scale-free",
    *,
    data_dir: FilePath = "data",
    seed: int = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Score "thav_sf" or "thav_rsme", and print the table in LaTeX."""
    method = _OTHERS[check_option("estimator", estimator, _OTHERS)]
    C, lam = check_positive("C", C), check_positive("lambda_", lambda_)
    methods = {estimator: partial(by_thav, method=method, C=C, lam=lam)}
    experiment = _like(_ONE_ESTIMATOR, settings(n, d, graph), num_reps, methods=methods)
    return run_whole("simu_thav_others", experiment, data_dir, seed, n_jobs, True)


def graph_comparison(
    n: int, d: int, type: str = "random", *, plot_dir: FilePath = "plots", seed: int = 0
) -> pd.DataFrame:
    """Draw a true graph of the kind `type` beside the estimate of every method."""
    experiment = replace(
        recovery.GRAPHS_BY_METHOD, settings=settings(n, d, type), figures=figures.recovered_graphs
    )
    return draw("graph_comparison", experiment, plot_dir, seed)


def visualization_differentC(
    n: int,
    d: int,
    seq_C: Any = VALUES_OF_C,
    graph: str = "random",
    add_title: bool = True,
    *,
    plot_dir: FilePath = "plots",
    seed: int = 0,
) -> pd.DataFrame:
    """Draw a true graph beside thAV's estimate for each C."""
    experiment = replace(
        recovery.GRAPHS_BY_C,
        settings=settings(n, d, graph),
        methods=thav_for_each(positives("seq_C", seq_C)),
        figures=partial(figures.recovered_graphs, titles=add_title),
    )
    return draw("visualization_differentC", experiment, plot_dir, seed)


def adaptation_threshold(
    n: int,
    d: int,
    seq_C: Any = VALUES_OF_C,
    graph: str = "random",
    *,
    plot_dir: FilePath = "plots",
    seed: int = 0,
) -> pd.DataFrame:
    """Draw the AV estimate's scores against thresholds from 0.01 to 0.2, for each C."""
    methods = thav_for_each(positives("seq_C", seq_C))
    experiment = replace(thresholds.THRESHOLD, settings=settings(n, d, graph), methods=methods)
    return draw("adaptation_threshold", experiment, plot_dir, seed)


def unregularized_threshold(
    n: int, d: int, graph: str = "random", *, plot_dir: FilePath = "plots", seed: int = 0
) -> pd.DataFrame:
    """Draw the scores of the inverse of S against thresholds from 0.01 to 1."""
    experiment = replace(thresholds.INVERSE, settings=settings(n, d, graph))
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
    wanted: list[Setting] = [{"graph": kind, "d": size} for size in sizes for kind in kinds]
    name = "-".join(["weight_dist", *kinds, *(f"d{size}" for size in sizes)])
    return draw(name, _like(WEIGHTS, wanted, num_reps), plot_dir, seed)
