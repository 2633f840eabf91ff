"""Evidence on real data, where no graph is known to be true."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from thavc import simulate
from thavc.data.dataset import Dataset, prepare
from thavc.errors import NoSolutionError
from thavc.network.annotations import align_annotations
from thavc.network.record import edges_of
from thavc.selection.scaling import scaled_values
from thavc.solvers.path import Estimate
from thavc.solvers.refit import refit
from thavc.study.beyond_methods import METHODS, Graph
from thavc.study.experiment import Row, Setting, Trial


@dataclass(frozen=True)
class Source:
    """Where a data set and the known groups of its variables come from."""

    file: str
    transform: tuple[str, ...] = ()
    annotation: str | None = None
    group: str | None = None


SOURCES = {
    "gut": Source("amgut_counts", ("clr", "npn"), "amgut_taxonomy", "Rank4"),
    "riboflavin": Source("riboflavin", ("top:100", "npn")),
    "stocks": Source("stock_npn", (), "stock_sectors", "sector"),
}


@dataclass(frozen=True)
class Halves:
    """One method's graph of each half of the samples."""

    graphs: tuple[Graph, ...]

    @property
    def converged(self) -> bool:
        return all(graph.converged for graph in self.graphs)


def draw_real(setting: Setting, rng: np.random.Generator, files: Mapping[str, Any]) -> Trial:
    """Transform the data set, and split its rows at random into two halves."""
    source = SOURCES[setting["data"]]
    data = prepare(files[source.file], transform=source.transform, n_jobs=1)
    groups = None
    if source.annotation is not None and source.annotation in files:
        table = align_annotations(files[source.annotation], data.names, source.group)
        # Greengenes writes an unknown order as o__ alone.
        groups = [None if pd.isna(g) or g == "o__" else str(g) for g in table[source.group]]
    halves = np.array_split(rng.permutation(data.n), 2)
    return Trial(data.samples, groups=groups, extra={"halves": halves})


def on_halves(trial: Trial, method: str) -> Halves:
    fit = METHODS[method]
    return Halves(tuple(fit(replace(trial, X=trial.X[rows])) for rows in trial.extra["halves"]))


def compare_halves(trial: Trial, result: Halves) -> Row:
    """Refit each half's graph on that half and score it on the other; compare the two graphs."""
    first, second = (trial.X[rows] for rows in trial.extra["halves"])
    gains = [
        held_out_gain(graph, prepare(train, n_jobs=1), test)
        for graph, train, test in zip(result.graphs, (first, second), (second, first), strict=True)
    ]
    found = [gain for gain in gains if gain is not None]
    score = simulate.score(*result.graphs)
    return {
        "edges": (score.true_edges + score.estimated_edges) / 2,
        "held_out": sum(found) / 2 if len(found) == 2 else None,
        "refits": len(found),
        "agreement": score.f1,
    }


def held_out_gain(graph: Graph, train: Dataset, test: np.ndarray) -> float | None:
    """The refitted model's mean log-likelihood on `test`, less that of independent variables."""
    rows, cols = ranked_edges(graph)
    try:
        model = refit(train.d, rows, cols, train.correlation[rows, cols], train.names)
    except NoSolutionError:
        return None
    if not model.converged:
        return None
    Z = (test - train.location) / train.scale
    distance = (np.vdot(Z @ model.precision, Z) - np.vdot(Z, Z)) / len(Z)
    return float(np.linalg.slogdet(model.precision)[1] - distance) / 2


def inside_groups(trial: Trial, graph: Graph) -> Row:
    """The share of edges inside one group: of all, of the strongest, and of random pairs."""
    rows, cols = ranked_edges(graph)
    row = {"edges": len(rows), "inside": None, "top_inside": None, "chance": None}
    if trial.groups is None:
        return row
    codes = pd.factorize(pd.Series(trial.groups, dtype=object))[0]
    known = (codes[rows] >= 0) & (codes[cols] >= 0)
    inside, top = (codes[rows] == codes[cols])[known], trial.setting["top"]
    return {
        **row,
        "inside": inside.mean() if len(inside) else None,
        "top_inside": inside[:top].mean() if len(inside) >= top else None,
        "chance": _chance(np.bincount(codes[codes >= 0]).tolist()),
    }


def _chance(sizes: Sequence[int]) -> float | None:
    total = sum(sizes)
    return sum(size * (size - 1) for size in sizes) / (total * (total - 1)) if total > 1 else None


def ranked_edges(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of the edges, the largest partial correlation first."""
    if isinstance(graph, Estimate):
        order = np.argsort(-np.abs(scaled_values(graph, "partial")), kind="stable")
        return graph.rows[order], graph.cols[order]
    edges = edges_of(graph)
    return edges.rows, edges.cols
