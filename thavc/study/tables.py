"""Tables of means and standard deviations, in Markdown and LaTeX."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import pandas as pd

from thavc.files.text import printable

_MARKDOWN_SPECIAL = re.compile(r"([\\`*_\[\]<>|&$~])")
_LATEX = (
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}"}
    | {"λ": r"$\lambda$", "γ": r"$\gamma$", "×": r"$\times$", "–": "--"}
)


@dataclass(frozen=True)
class Table:
    """The declaration of a table of means, with standard deviations in brackets.

    Parameters
    ----------
    name : str
        The stem of the Markdown and LaTeX files.
    rows, columns : sequence of str
        The columns of the results whose combinations form the table's rows and columns.
    scores : sequence of str
        The scores to summarise. "seconds" and "cpu_seconds" can be named like any score.
    where : mapping
        Only the results with these values enter the table.
    best_of : str or None
        Among rows that differ in this column alone, the best mean is bold.
    digits : int
        The number of decimals.
    caption : str
        The caption. By default it is the experiment's title.
    lower_is_better : sequence of str
        The scores whose best mean is the smallest.

    Examples
    --------
    >>> Table("speed", scores=["seconds"], lower_is_better=["seconds"]).rows
    ('n', 'd', 'method')
    """

    name: str = "table"
    rows: Sequence[str] = ("n", "d", "method")
    columns: Sequence[str] = ("graph",)
    scores: Sequence[str] = ("f1", "precision", "recall")
    where: Mapping[str, Any] = field(default_factory=dict)
    best_of: str | None = "method"
    digits: int = 2
    caption: str = ""
    lower_is_better: Sequence[str] = ()


@dataclass(frozen=True)
class Cell:
    """`group` names the columns that a heading shares with its neighbours."""

    text: str
    bold: bool = False
    group: str = ""


Cells = list[list[Cell]]


def tabulate(table: Table, scores: pd.DataFrame) -> Cells:
    """Return the cells of `table`, the heading first."""
    scores = scores.reindex(columns=list({*scores, *table.rows, *table.columns, *table.scores}))
    scores = _matching(scores, table.where)
    rows, columns = _combinations(scores, table.rows), _combinations(scores, table.columns)
    lines = [[Cell(key) for key in table.rows]]
    lines += [[Cell(label(value)) for value in row.values()] for row in rows]
    parts = [_matching(scores, row) for row in rows]
    for column in columns:
        groups = [_matching(part, column) for part in parts]
        for score in table.scores:
            lines[0].append(heading(column, score if len(table.scores) > 1 or not column else ""))
            sign = -1 if score in table.lower_is_better else 1
            means = [sign * group[score].astype(float).mean() for group in groups]
            best = _best(rows, [round(mean, table.digits) for mean in means], table.best_of)
            for line, group, bold in zip(lines[1:], groups, best, strict=True):
                line.append(Cell(_summary(group, score, table.digits), bold))
    return lines


def _matching(scores: pd.DataFrame, wanted: Mapping[str, Any]) -> pd.DataFrame:
    """Return the rows that match `wanted`.

    A failed fit has no value for the keys that its scores would have set, and matches all.
    """
    for key, value in wanted.items():
        blank = scores[key].isna()
        same = blank if pd.isna(value) else (scores[key] == value).fillna(False).astype(bool)
        scores = scores[same | (blank & scores["error"].notna())]
    return scores


def _combinations(scores: pd.DataFrame, keys: Sequence[str]) -> list[dict[str, Any]]:
    if not keys:
        return [{}]
    known = scores[scores["error"].isna() | scores[list(keys)].notna().all(axis=1)]
    return (known if len(known) else scores)[list(keys)].drop_duplicates().to_dict("records")


def _best(rows: list[dict[str, Any]], means: list[float], among: str | None) -> list[bool]:
    if not rows or among not in rows[0]:
        return [False] * len(rows)
    blocks = [str([value for key, value in row.items() if key != among]) for row in rows]
    rivals = pd.Series(means).groupby(blocks)
    return list((rivals.transform("max") == means) & (rivals.transform("count") > 1))


def _summary(group: pd.DataFrame, score: str, digits: int) -> str:
    values, failed = group[score].dropna().astype(float), int(group["error"].notna().sum())
    parts = [mean_and_sd(values.mean(), values.std(), digits)] if len(values) else []
    parts += [f"{failed} of {len(group)} failed"] * bool(failed)
    return ", ".join(parts) or "–"


def mean_and_sd(mean: float, sd: float, digits: int = 2) -> str:
    return f"{mean:.{digits}f}" + ("" if pd.isna(sd) else f" ({sd:.{digits}f})")


def heading(column: Mapping[str, Any], score: str) -> Cell:
    named = [
        value if isinstance(value, str) else f"{key} = {label(value)}"
        for key, value in column.items()
        if not pd.isna(value)
    ]
    if not score:
        return Cell(", ".join(named))
    return Cell("F1" if score == "f1" else score.replace("_", " "), group=", ".join(named))


def label(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:g}" if isinstance(value, float) else str(value)


def markdown(cells: Cells, caption: str = "", notes: Sequence[str] = ()) -> str:
    def escape(text: str) -> str:
        return _MARKDOWN_SPECIAL.sub(r"\\\1", _one_line(text))

    def show(cell: Cell) -> str:
        text = escape(f"{cell.group}, {cell.text}" if cell.group else cell.text)
        return f"**{text}**" if cell.bold else text

    lines = ["| " + " | ".join(map(show, row)) + " |" for row in cells]
    lines.insert(1, "|" + "---|" * len(cells[0]))
    paragraphs = [escape(caption), "\n".join(lines), *map(escape, notes)]
    return "\n\n".join(filter(None, paragraphs)) + "\n"


def latex(cells: Cells, caption: str = "", notes: Sequence[str] = ()) -> str:
    """Return a table environment, which needs the package booktabs."""

    def escape(text: str) -> str:
        return "".join(_LATEX.get(character, character) for character in _one_line(text))

    head, *body = (
        " & ".join(rf"\textbf{{{escape(c.text)}}}" if c.bold else escape(c.text) for c in row)
        + r" \\"
        for row in cells
    )
    if any(cell.group for cell in cells[0]):
        spans = groupby(cell.group for cell in cells[0])
        above = [rf"\multicolumn{{{len(list(run))}}}{{c}}{{{escape(name)}}}" for name, run in spans]
        head = " & ".join(above) + " \\\\\n" + head
    lines = [r"\begin{table}", r"\centering\scriptsize"]
    lines += [rf"\caption{{{escape(' '.join([caption, *notes]))}}}"]
    lines += [rf"\begin{{tabular}}{{{'l' * len(cells[0])}}}", r"\toprule", head, r"\midrule"]
    lines += [*body, r"\bottomrule", r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def _one_line(text: str) -> str:
    return " ".join(printable(text).split())
