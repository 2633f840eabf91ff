"""Three ways to judge a method on real tables, with simple rivals beside `auto`.

A third of the tables are set aside. The study "real" leaves them out, and decides what goes into
`auto`. The study "real-confirm" runs all tables, and serves only to confirm a finished change.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from thavc.correlation.source import Floats, Mask
from thavc.fit import select
from thavc.fit.automatic import auto
from thavc.network.result import Network
from thavc.selection.scaling import scaled_values
from thavc.study.experiment import Experiment, Row, Setting, Trial
from thavc.study.tables import Table

OUTSIDE, REST, ITSELF = "outside truth", "other rows", "subsets"
_KNOWN = (
    "arabidopsis", "mouse", "glycans", "light_tunnel", "metabolites", "weather", "chickenpox",
    "flights", "traffic", "danube",
)  # fmt: skip
# The columns of each table that serve as variables.
_COLUMNS = {
    "bfi": slice(3, None),
    "stock_npn": slice(None, None, 10),
    "breast_er": slice(1, None, 10),
    "ptsd": slice(None),
    "adhd_symptoms": slice(1, None),
    "riboflavin": slice(200),
}
_ROWS_FITTED = {"bfi": 250, "stock_npn": 250, "breast_er": 120}
_SUBSETS, _SHARE_OF_ROWS = 6, 0.9
_RIDGE = 0.05


@dataclass(frozen=True, eq=False)
class Answer:
    """A method's estimate for each pair i < j, and the pairs that its graph holds, if any."""

    estimates: Floats
    graph: Mask | None = None
    converged: bool = True


def normal_scores(table: pd.DataFrame) -> pd.DataFrame:
    """Replace each value by the normal quantile of its rank, and a missing one by 0."""
    return ndtri(table.rank() / (table.count() + 1)).fillna(0.0)


def partial_correlations(table: pd.DataFrame, ridge: float = 0.0) -> Floats:
    """Return those of the correlation matrix plus `ridge` on its diagonal, for the pairs i < j."""
    S = table.corr().fillna(0.0).to_numpy(copy=True)
    np.fill_diagonal(S, 1 + ridge)
    precision = np.linalg.inv(S)
    root = np.sqrt(precision.diagonal())
    return np.asarray(-(precision / np.outer(root, root))[np.triu_indices(len(S), 1)])


def _by_pair(columns: pd.Index, pairs: pd.DataFrame, values: Any) -> Floats:
    """Spread `values` over all pairs i < j of `columns`. A pair that is not listed gets 0."""
    square = np.zeros((len(columns),) * 2)
    i, j = (columns.get_indexer(pairs.iloc[:, k].astype(str)) for k in (0, 1))
    square[i, j] = square[j, i] = values
    return square[np.triu_indices(len(columns), 1)]


def _answer(table: pd.DataFrame, net: Network, pairs: pd.DataFrame) -> Answer:
    estimates = _by_pair(table.columns, pairs, pairs["partial_correlation"])
    return Answer(estimates, _by_pair(table.columns, net.edges(), 1) > 0, net.converged)


def by_auto(table: pd.DataFrame, **options: Any) -> Answer:
    net = auto(table, progress=False, **options)
    return _answer(table, net, net.pairs())


def by_rule(table: pd.DataFrame, rule: str, **_: Any) -> Answer:
    """Fit without preprocessing. The estimates are those before the threshold."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        net = select(table, rule, transform="drop-constant", missing="pairwise")
    fit, names = net.estimate, np.array(net.names)
    pairs = pd.DataFrame({"source": names[fit.rows], "target": names[fit.cols]})
    return _answer(table, net, pairs.assign(partial_correlation=-scaled_values(fit, "partial")))


def by_ridge(table: pd.DataFrame, **_: Any) -> Answer:
    return Answer(partial_correlations(normal_scores(table), _RIDGE))


_METHODS: dict[str, Callable[..., Answer]] = {
    "auto": by_auto,
    "thav": partial(by_rule, rule="av"),
    "lasso by CV": partial(by_rule, rule="cv"),
    "EBICglasso": partial(by_rule, rule="ebic"),
    "ridge": by_ridge,
}


def _on_each_table(trial: Trial, method: str) -> list[Answer]:
    return [_METHODS[method](table, **trial.extra) for table in trial.X]


def _draw(setting: Setting, rng: np.random.Generator, files: Mapping[str, Any]) -> Trial:
    """Draw the tables of one test.

    `X` is a list of the tables to fit, and `truth` has a value for each pair i < j.
    """
    name = setting["data"]
    if setting["test"] == OUTSIDE:
        table = files[f"known/{name}/data"]
        return Trial([table], _by_pair(table.columns, files[f"known/{name}/truth"], 1) > 0)
    table = files[name].iloc[:, _COLUMNS[name]].dropna()
    if setting["test"] == REST:
        rows = normal_scores(table).iloc[rng.permutation(len(table))]
        n = min(_ROWS_FITTED[name], len(rows) // 2)
        return Trial([rows[:n]], partial_correlations(rows[n:]), extra={"factors": 0})
    size = round(_SHARE_OF_ROWS * len(table))
    subsets = (np.sort(rng.choice(len(table), size, replace=False)) for _ in range(_SUBSETS))
    return Trial([table.iloc[rows] for rows in subsets])


def _against_outside_truth(truth: Mask, answers: list[Answer]) -> Row:
    from sklearn.metrics import average_precision_score, f1_score

    [answer] = answers
    row = {"ranking": average_precision_score(truth, np.abs(answer.estimates))}
    if answer.graph is None:
        return row
    return {**row, "f1": f1_score(truth, answer.graph), "edges": answer.graph.sum()}


def _against_other_rows(truth: Floats, answers: list[Answer]) -> Row:
    """Score the estimates against the other rows.

    A matrix of zeros has the error 1. `kept` is the true size of the edges over the reported.
    """
    [answer] = answers
    row = {"relative_error": np.sum((answer.estimates - truth) ** 2) / np.sum(truth**2)}
    if answer.graph is None or not answer.graph.any():
        return row
    weights = answer.estimates[answer.graph]
    kept = np.sign(weights) @ truth[answer.graph] / np.abs(weights).sum()
    return {**row, "kept": kept, "edges": len(weights)}


def _against_itself(_: None, answers: list[Answer]) -> Row:
    varying = all(np.ptp(answer.estimates) > 0 for answer in answers)
    alike = (np.corrcoef(a.estimates, b.estimates)[0, 1] for a, b in combinations(answers, 2))
    row = {"least_correlation": min(alike) if varying else None}
    counts = [answer.graph.sum() for answer in answers if answer.graph is not None]
    return {**row, "fewest_edges": min(counts), "most_edges": max(counts)} if counts else row


_SCORES: dict[str, Callable[[Any, list[Answer]], Row]] = {
    OUTSIDE: _against_outside_truth,
    REST: _against_other_rows,
    ITSELF: _against_itself,
}


def _measure(trial: Trial, answers: list[Answer]) -> Row:
    unsettled = sum(not answer.converged for answer in answers)
    return {**_SCORES[trial.setting["test"]](trial.truth, answers), "not_converged": unsettled}


def _settings(test: str, names: Any, repetitions: int = 1) -> list[Setting]:
    """Return the settings of one test. Every third table, in the order given, is set aside."""
    return [
        {"test": test, "data": name, "set_aside": k % 3 == 2, "draw": draw}
        for k, name in enumerate(names)
        for draw in range(1, repetitions + 1)
    ]


def _files(settings: list[Setting]) -> list[str]:
    names: list[str] = []
    for setting in settings:
        name, known = setting["data"], setting["test"] == OUTSIDE
        names += [f"known/{name}/data", f"known/{name}/truth"] if known else [name]
    return list(dict.fromkeys(names))


def _table(name: str, test: str, caption: str, *scores: str, rows: Any = ("data",)) -> Table:
    where = {"test": test}
    return Table(name, rows, ("method",), scores, where, best_of=None, caption=caption)


_ALL = [
    *_settings(OUTSIDE, _KNOWN),
    *_settings(REST, _ROWS_FITTED, repetitions=12),
    *_settings(ITSELF, ("ptsd", "adhd_symptoms", "riboflavin")),
]
_DEVELOPED_ON = [setting for setting in _ALL if not setting["set_aside"]]
_OUTSIDE_CAPTION = "Against an outside truth: the average precision of all pairs, and the F1"

REAL = Experiment(
    "real",
    "Real tables, judged by an outside truth, by their other rows, and by subsets of their rows",
    _DEVELOPED_ON,
    {label: partial(_on_each_table, method=label) for label in _METHODS},
    repetitions=1,
    draw=_draw,
    measure=_measure,
    tables=[
        _table("truth", OUTSIDE, _OUTSIDE_CAPTION, "ranking", "f1"),
        _table("mean", OUTSIDE, "The mean (standard deviation) of those", "ranking", "f1", rows=()),
        _table(
            "rest",
            REST,
            "Against the other rows: the squared error relative to that of answering zero, and "
            "the true size of the edges over their reported size; means of 12 draws",
            "relative_error",
            "kept",
        ),
        _table(
            "subsets",
            ITSELF,
            "Six subsets of 90% of the rows: the least correlation between their estimates, and "
            "the range of their numbers of edges",
            "least_correlation",
            "fewest_edges",
            "most_edges",
        ),
    ],
    files=_files(_DEVELOPED_ON),
    read=pd.read_csv,
)

CONFIRM = replace(
    REAL,
    name="real-confirm",
    title="The same on all tables, with the third that is set aside to confirm a finished change",
    settings=_ALL,
    files=_files(_ALL),
)

EXPERIMENTS = REAL, CONFIRM
