"""Match a user's table of facts about the variables to the nodes of a network."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd

from thavc.network.annotation_files import read_annotations, with_numbers
from thavc.wording import listed, named, quoted


class Annotated(Protocol):
    """A network, a comparison, or the inputs of a fit."""

    @property
    def names(self) -> Sequence[str]: ...

    @property
    def annotations(self) -> pd.DataFrame | None: ...


def annotations_for(
    net: Annotated, given: Any = None, color_by: str | None = None
) -> pd.DataFrame | None:
    """Return the `given` annotations and then the network's own, with a row for each variable.

    A given column replaces the network's of the same name. `color_by`, if given, must be a column.
    Only a lone column that was given should colour a picture unasked, so judge that by `given`.
    """
    table = net.annotations
    if given is not None:
        theirs = align_annotations(given, net.names)
        own = [] if table is None else [table.drop(columns=theirs.columns, errors="ignore")]
        table = pd.concat([theirs, *own], axis=1)
    _check_color_by(table, color_by)
    return table


def with_annotations(table: pd.DataFrame, annotations: pd.DataFrame | None) -> pd.DataFrame:
    """Append the annotations to a table with a row for each variable, under names not yet taken."""
    for title, column in () if annotations is None else annotations.items():
        while title in table:
            title = f"{title}_"
        table[title] = column.array
    return table


def _check_color_by(table: pd.DataFrame | None, color_by: str | None) -> None:
    if color_by is None:
        return
    if table is None:
        raise ValueError(f"colouring by {color_by!r} needs a table of annotations")
    if str(color_by) not in table.columns:
        raise ValueError(
            f"the annotations have no column {quoted(color_by)} to colour by; "
            f"choose from {listed(map(quoted, table.columns), 20) or 'none'}"
        )


def align_annotations(
    annotations: Any, names: Sequence[str], color_by: str | None = None
) -> pd.DataFrame:
    """Return `annotations` with one row for each of `names`, empty where it has none.

    `annotations` is a DataFrame, the path of a table, a Series or mapping from names to values,
    or a sequence with one value for each name. A table's rows are identified by its index or by
    whichever column holds the most names. `color_by`, if given, must be another column.
    """
    if isinstance(annotations, str | os.PathLike):
        table = _keyed(read_annotations(annotations, names), names).apply(with_numbers)
    else:
        table = _keyed(_as_table(annotations, names), names)
    _check_color_by(table, color_by)
    # With nullable integers, a variable without a row does not turn a group 1 into 1.0.
    return table.convert_dtypes().reindex(list(names))


def group_codes(groups: Any, names: Sequence[str]) -> np.ndarray:
    """Number each variable's group. A variable without one is a group of its own."""
    if (table := align_annotations(groups, names)).shape[1] != 1:
        raise ValueError("groups must be one column: a mapping from names, or a value for each")
    codes = pd.factorize(table.iloc[:, 0])[0]
    return np.where(codes < 0, -1 - np.arange(len(codes)), codes)


def annotation_records(annotations: Any, names: Sequence[str]) -> list[dict[str, Any]]:
    """Return each node's annotations as plain numbers and text, without the missing ones."""
    records: list[dict[str, Any]] = [{} for _ in names]
    if annotations is None:
        return records
    for title, column in align_annotations(annotations, names).items():
        numeric = pd.api.types.is_numeric_dtype(column)
        for record, value in zip(records, column.tolist(), strict=True):
            if not pd.isna(value):
                record[title] = value if numeric else str(value)
    return records


def _as_table(annotations: Any, names: Sequence[str]) -> pd.DataFrame:
    if isinstance(annotations, pd.DataFrame):
        return annotations
    if isinstance(annotations, Mapping):
        annotations = pd.Series(dict(annotations))
    if isinstance(annotations, pd.Series):
        return annotations.to_frame("group" if annotations.name is None else annotations.name)
    if np.shape(annotations) != (len(names),):
        raise ValueError(
            "annotations must be a table, a mapping from names to values, or one value for "
            f"each of the {len(names)} variables"
        )
    return pd.DataFrame({"group": list(annotations)}, index=list(names))


def _keyed(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Index `table` by the names, and keep only the rows of known names."""
    titles = pd.Index([str(title) for title in table.columns])
    if titles.has_duplicates:
        repeats = named("column", titles[titles.duplicated()].unique())
        raise ValueError(f"the annotations repeat the {repeats}")
    table = table.set_axis(titles, axis=1)
    # The first candidate wins a tie, and mere row numbers should not.
    columns, index = dict(table.items()), {None: table.index}
    candidates = columns | index if isinstance(table.index, pd.RangeIndex) else index | columns
    keys = {title: pd.Index(map(_as_name, values)) for title, values in candidates.items()}
    best = max(keys, key=lambda title: len(set(keys[title]).intersection(names)))
    known = keys[best].isin(names)
    if not known.any():
        raise ValueError(
            "no column of the annotations holds the variables' names "
            f"({listed(map(quoted, names), 3)}); add one"
        )
    rows = table.set_axis(keys[best])[known]
    rows = rows if best is None else rows.drop(columns=best)
    repeated = rows.index[rows.index.duplicated()].unique()
    conflicting = [name for name in repeated if len(rows.loc[[name]].drop_duplicates()) > 1]
    if conflicting:
        raise ValueError(
            f"the annotations have differing rows for {named('variable', conflicting)}"
        )
    return rows[~rows.index.duplicated()]


def _as_name(value: object) -> str:
    """Return an ID as text. A numeric ID becomes a float when its column has a gap."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
