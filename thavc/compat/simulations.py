"""R's simulation functions, on the runner of `thavc.study`.

Results are kept in study folders under `data_dir`, so an interrupted call carries on. A ``_split``
function returns a row for each repetition and method. The others return a table with each score's
mean, its standard deviation (``f1_sd`` and so on) and the number of fits that failed.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from thavc.compat.simulations_plots import (
    adaptation_threshold,
    graph_comparison,
    unregularized_threshold,
    visualization_differentC,
    weight_dist,
)
from thavc.compat.simulations_support import (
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
from thavc.study import Experiment, measures, paper
from thavc.study.experiment import Setting
from thavc.study.methods import by_thav, rsme_by_ebic, scio_by_av

__all__ = [
    "adaptation_threshold",
    "comparison_density",
    "comparison_density_split",
    "comparison_similarity",
    "graph_comparison",
    "performance_thav",
    "recovery_topvalues",
    "recovery_topvalues_split",
    "simu_av_f1",
    "simu_f1",
    "simu_f1_split",
    "simu_thav_others",
    "thav_topvalues",
    "unregularized_threshold",
    "visualization_differentC",
    "weight_dist",
]

_ESTIMATORS: Mapping[str, Callable[..., Any]] = {
    "thav_glasso": by_thav,
    "thav_rsme": partial(by_thav, method="rsme"),
    "av_scio": scio_by_av,
}
_OTHERS = {"thav_sf": "sf-glasso", "thav_rsme": "rsme"}
_ONE_ESTIMATOR = replace(paper.MAIN, title="Graph recovery")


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
        **paper.MAIN.methods,
        "thAV": partial(by_thav, C=check_positive("C_thav", C_thav)),
        "rSME (eBIC, γ = 0.5)": partial(rsme_by_ebic, gamma=0.5),
    }
    experiment = _like(paper.MAIN, [one_setting(n, d, graph)], num_reps, methods=methods)
    return run_part("simu_f1", experiment, part, data_dir, seed, n_jobs)


def simu_f1(
    n: int, d: int, graph: str = "random", num_parts: int = 3, *, data_dir: FilePath = "data"
) -> pd.DataFrame:
    """Merge the parts of `simu_f1_split`, and print their table in LaTeX."""
    scores = merge_parts("simu_f1", settings(n, d, graph), num_parts, data_dir)
    return report(paper.MAIN, scores, True)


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
    return report(experiment, run_whole("simu_av_f1", experiment, data_dir, seed, n_jobs), latex)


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
    experiment = _like(paper.LARGE_SCALE, settings(n, d, graph), num_reps, methods={"thAV": fit})
    scores = run_whole("performance_thav", experiment, data_dir, seed, n_jobs)
    return report(experiment, scores, latex)


def comparison_similarity(
    n: int,
    d: int,
    seq_C: Any = paper.VALUES_OF_C,
    graph: str = "random",
    num_reps: int = 25,
    latex: bool = False,
    *,
    data_dir: FilePath = "data",
    seed: int = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """F1 between thAV's graphs for the values `seq_C`, and of each against the truth."""
    methods = {"thAV": partial(measures.thav_family, values=positives("seq_C", seq_C))}
    experiment = _like(paper.SIMILARITY, settings(n, d, graph), num_reps, methods=methods)
    scores = run_whole("comparison_similarity", experiment, data_dir, seed, n_jobs)
    return report(experiment, scores, latex)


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
    experiment = _like(paper.DENSITY, wanted, num_reps)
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
    return report(paper.DENSITY, scores[scores["degree"].isin(degrees)], True)


def _strongest(perc_top: float) -> Callable[..., Any]:
    if check_positive("perc_top", perc_top) > 1:
        raise ValueError(f"perc_top is a share of at most 1, not {perc_top!r}")
    return partial(measures.strongest_edges, share=float(perc_top))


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
    experiment = _like(paper.STRONGEST_EDGES, wanted, num_reps, measure=measure)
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
    return report(paper.STRONGEST_EDGES, scores, True)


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
    experiment = _like(paper.STRONGEST_EDGES, settings(n_seq, d_seq, graph), num_reps, **changes)
    scores = run_whole("thav_topvalues", experiment, data_dir, seed, n_jobs)
    return report(experiment, scores, latex)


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
    scores = run_whole("simu_thav_others", experiment, data_dir, seed, n_jobs)
    return report(experiment, scores, True)
