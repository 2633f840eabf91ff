"""Our results beside the figures that the paper prints, which published.csv lists."""

from importlib.resources import files

import numpy as np
import pandas as pd

from thavc.study.results import Results
from thavc.study.tables import Cell, Cells, heading, label, mean_and_sd

LIMIT = 3
LEGEND = (
    "Each cell is the paper's mean (standard deviation), then ours. Bold cells differ by more "
    f"than {LIMIT} standard errors of the difference."
)
_KEYS = ["graph", "n", "d", "degree", "method", "C", "against"]
_LAYOUTS = {
    "similarity": (["n", "d", "C"], ["against"]),
    "density": (["n", "d", "method"], ["degree"]),
}
_USUAL_LAYOUT = (["n", "d", "method"], ["graph", "score"])


def compare(results: Results) -> pd.DataFrame:
    """Return the paper's cells that `results` repeats, with `z`: the gap in standard errors."""
    with (files("thavc.study") / "published.csv").open(encoding="utf-8") as file:
        paper = pd.read_csv(file)
    paper = paper[paper["experiment"] == results.plan["experiment"]].dropna(axis=1, how="all")
    keys = [key for key in _KEYS if key in paper]
    names = list(dict.fromkeys(paper.get("score", [])))
    scores = results.scores[results.scores["error"].isna()]
    if paper.empty or results.plan["scaling"] != "r" or not {*keys, *names} <= set(scores):
        return pd.DataFrame()
    long = scores.melt(keys, names, var_name="score").groupby([*keys, "score"])["value"]
    ours = long.agg(our_mean="mean", our_sd="std", our_repetitions="count").reset_index()
    ours = ours[ours["our_repetitions"] > 1].astype({key: paper[key].dtype for key in keys})
    cells = paper.merge(ours, on=[*keys, "score"])
    cells["standard_error"] = np.sqrt(
        cells["sd"] ** 2 / cells["repetitions"] + cells["our_sd"] ** 2 / cells["our_repetitions"]
    )
    # Where neither side varies, equal means give 0/0.
    cells["z"] = ((cells["our_mean"] - cells["mean"]) / cells["standard_error"]).fillna(0.0)
    return cells


def side_by_side(cells: pd.DataFrame) -> Cells:
    """Lay out the result of `compare` as the paper does."""
    down, across = _LAYOUTS.get(cells["experiment"].iloc[0], _USUAL_LAYOUT)
    columns = cells[across].drop_duplicates().to_dict("records")
    titles = [
        heading({k: v for k, v in column.items() if k != "score"}, column.get("score", ""))
        for column in columns
    ]
    lines = [[*map(Cell, down), *titles]]
    for keys, group in cells.groupby(down, sort=False):
        found = {tuple(row[key] for key in across): row for row in group.to_dict("records")}
        pairs = [_pair(found.get(tuple(column.values()))) for column in columns]
        lines.append([*(Cell(label(key)) for key in keys), *pairs])
    return lines


def _pair(row: dict | None) -> Cell:
    if row is None:
        return Cell("–")
    paper, ours = mean_and_sd(row["mean"], row["sd"]), mean_and_sd(row["our_mean"], row["our_sd"])
    return Cell(f"{paper} / {ours}", abs(row["z"]) > LIMIT)
