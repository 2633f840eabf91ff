"""The paper's two networks of real data."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from thavc.data.dataset import prepare
from thavc.network.annotations import align_annotations
from thavc.network.record import edges_of
from thavc.network.result import Network
from thavc.study import figures
from thavc.study.experiment import Experiment, Row, Setting, Trial
from thavc.study.methods import by_thav, neighbourhoods_by_stars
from thavc.study.tables import Table

_ORDER = "Rank4"


def _transformed(table: pd.DataFrame, setting: Setting) -> pd.DataFrame:
    data = prepare(table, transform=setting["transform"].split(","), n_jobs=1)
    return pd.DataFrame(data.samples, columns=list(data.names))


def _gut(setting: Setting, rng: np.random.Generator, files: Mapping[str, Any]) -> Trial:
    X = _transformed(files["amgut_counts"], setting)
    if "amgut_taxonomy" not in files:
        return Trial(X)
    orders = align_annotations(files["amgut_taxonomy"], list(X.columns), _ORDER)[_ORDER]
    # Greengenes writes an order as o__Name, and an unknown one as o__ alone.
    names = [None if pd.isna(order) else str(order).removeprefix("o__") or None for order in orders]
    return Trial(X, groups=names)


def _riboflavin(setting: Setting, rng: np.random.Generator, files: Mapping[str, Any]) -> Trial:
    return Trial(_transformed(files["riboflavin"], setting))


def _shape(trial: Trial, net: Network) -> Row:
    edges = edges_of(net)
    row = {"edges": net.n_edges, "linked_nodes": len({*edges.rows, *edges.cols}), "r": net.r}
    if trial.groups is None:
        return row
    ends = [(trial.groups[i], trial.groups[j]) for i, j in zip(edges.rows, edges.cols, strict=True)]
    return {
        **row,
        "edges_across_orders": sum(None not in pair and pair[0] != pair[1] for pair in ends),
    }


_NEIGHBOURHOODS = {"neighbourhood selection (StARS)": neighbourhoods_by_stars}
_COUNTS = partial(Table, rows=("method",), columns=(), best_of=None, digits=0)

GUT = Experiment(
    "american-gut",
    "The microbial network of the American Gut data",
    [{"transform": "clr,npn"}],
    {"thAV": by_thav, "thAV, λ = 0.5": partial(by_thav, lam=0.5), **_NEIGHBOURHOODS},
    repetitions=1,
    draw=_gut,
    measure=_shape,
    tables=[_COUNTS(scores=("edges", "linked_nodes", "edges_across_orders"))],
    figures=figures.networks,
    files=["amgut_counts"],
    annotations=["amgut_taxonomy"],
    keep_graphs=True,
)
RIBOFLAVIN = Experiment(
    "riboflavin",
    "The network of the 100 most variable genes of the riboflavin data",
    [{"transform": "top:100,npn"}],
    {"thAV": by_thav, **_NEIGHBOURHOODS},
    repetitions=1,
    draw=_riboflavin,
    measure=_shape,
    tables=[_COUNTS(scores=("edges", "linked_nodes"))],
    figures=figures.networks,
    files=["riboflavin"],
    keep_graphs=True,
)

EXPERIMENTS = (GUT, RIBOFLAVIN)
