"""How the scores of an estimate change with its threshold."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from thavc.data.preparation import prepare
from thavc.network.result import Network
from thavc.plot import canvas
from thavc.selection.scaling import scaled_values
from thavc.solvers.grid import GRID_SIZE
from thavc.solvers.path import Estimate
from thavc.study import figures
from thavc.study.experiment import Experiment, Figures, Row, Trial, recovery
from thavc.study.experiments.datasets import SIZES, settings
from thavc.study.experiments.methods import VALUES_OF_C, Graph, thav_for_each
from thavc.study.results import Results

_LINES = {
    "f1": ("F1", "solid"),
    "precision": ("precision", "dotted"),
    "recall": ("recall", "dashed"),
}


def _along_thresholds(trial: Trial, result: Graph, largest: float) -> list[Row]:
    """Score an unthresholded estimate at even thresholds from 0.01 to `largest`."""
    fit = result.estimate if isinstance(result, Network) else result
    sizes = np.abs(scaled_values(fit, trial.scaling))
    chosen = {"r": getattr(result, "r", 0), "thav_threshold": getattr(result, "threshold", None)}
    rows: list[Row] = []
    for threshold in np.linspace(0.01, largest, GRID_SIZE):
        kept = sizes > threshold
        graph = Estimate(fit.diagonal, fit.rows[kept], fit.cols[kept], fit.values[kept])
        rows.append({"threshold": threshold, **recovery(trial, graph), **chosen})
    return rows


def _inverse_of_S(trial: Trial) -> Estimate:
    data = prepare(trial.X, n_jobs=1)
    if data.n <= data.d:
        raise ValueError(f"S has no inverse with n = {data.n} and d = {data.d}; n must exceed d")
    return Estimate.from_matrix(np.linalg.inv(data.correlation))


def _curves(results: Results) -> Figures:
    """Scores against the threshold, averaged over the repetitions: a panel for each method."""
    done = results.scores[results.scores["error"].isna()]
    for setting in results.plan["settings"]:
        rows = done[(done[list(setting)] == pd.Series(setting)).all(axis=1)]
        if rows.empty:
            continue
        methods = rows.groupby("method", sort=False)
        figure, axes = figures.panels(len(methods), 4, (3.2 if len(methods) > 1 else 4.8, 2.8))
        for ax, (label, curves) in zip(axes, methods, strict=True):
            _draw_curves(ax, str(label), curves)
        axes[0].legend(frameon=False, fontsize=canvas.FONT_SIZE)
        figure.suptitle(figures.title(setting), size=canvas.FONT_SIZE + 3)
        yield figures.stem(setting), figure


def _draw_curves(ax: Any, label: str, curves: pd.DataFrame) -> None:
    means = curves.groupby("threshold")[list(_LINES)].mean()
    for color, (score, (name, style)) in zip(canvas.PALETTE, _LINES.items(), strict=False):
        ax.plot(means.index, means[score], color=color, linestyle=style, label=name)
    if curves["thav_threshold"].notna().any():
        ax.axvline(curves["thav_threshold"].mean(), color=canvas.GREY, lw=1, label="thAV")
        label += f", r = {curves['r'].mean():.2f}"
    ax.set_ylim(0, 1.02)
    canvas.name_axes(ax, "threshold", "score")
    figures.name_panel(ax, label)


_along = partial(Experiment, repetitions=1, figures=_curves)

THRESHOLD = _along(
    "threshold",
    "Scores of the AV estimate against the threshold, for several C",
    settings(),
    thav_for_each(VALUES_OF_C),
    measure=partial(_along_thresholds, largest=0.2),
)
INVERSE = _along(
    "inverse",
    "Scores of the plain inverse of S against the threshold",
    settings([(n, d) for n, d in SIZES if n > d]),
    {"inverse of S": _inverse_of_S},
    measure=partial(_along_thresholds, largest=1.0),
)
EXPERIMENTS = (THRESHOLD, INVERSE)
