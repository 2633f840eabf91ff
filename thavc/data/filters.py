"""Transforms that leave columns or rows out."""

import numpy as np

from thavc.correlation.source import Mask
from thavc.correlation.strips import by_columns
from thavc.data.blocks import stored, with_stored
from thavc.data.checks import FEWEST_SAMPLES, marked_columns
from thavc.data.derived import median, relations
from thavc.data.repeats import repeated
from thavc.data.rows import AnyRows, Rows
from thavc.data.table import Table
from thavc.errors import warn

NO_COUNTS = "few or no counts"
# Under five cases no table of counts is tested either. In a short table, so few are not rare.
HANDFUL, _RARE = 4, 0.05


def top(table: AnyRows, k: int) -> AnyRows:
    """Keep the `k` columns of largest variance, largest first."""
    return table.columns(np.argsort(-table.summary.scale, kind="stable")[:k])


def varying(table: AnyRows) -> AnyRows:
    return without_columns(table, table.summary.constant, "constant")


def near_constant_columns(table: Rows) -> Mask:
    """Mark the columns that vary, but only in a handful of rows."""
    # The median of the first rows is the usual value of such a column.
    usual = by_columns(median, table.head())
    others = sum(np.sum((usual > Z) | (usual < Z), axis=0) for _, Z in table.windows())
    return np.asarray((others > 0) & (others <= min(HANDFUL, _RARE * table.shape[0])))


def well_spread(table: Rows) -> Rows:
    return without_columns(table, near_constant_columns(table), "nearly constant")


def underived(table: Rows) -> Rows:
    """Leave out copies, totals and means of other columns, and sets of dummies."""
    derived = [j for relation in relations(table.in_memory().values) for j in relation.columns]
    return without_columns(table, np.isin(np.arange(len(table.names)), derived), "derived")


def repeated_rows(table: Table) -> Mask:
    """Mark the rows that repeat another in their values, covariates and subject."""
    beside = [x for x in (table.design.covariates, table.design.subjects) if x is not None]
    return repeated(np.column_stack([table.values, *beside]) if beside else table.values)


def unrepeated(table: Rows) -> Rows:
    marked = repeated_rows(table.in_memory())
    return table.without(marked, "repeats", "the values of an earlier row")


def common(table: AnyRows, share: float) -> AnyRows:
    """Keep the columns that differ from 0 in at least this share of the rows."""
    present = table.count(lambda x: np.abs(x) > 0) / table.shape[0]
    return without_columns(table, present < share, "rare")


def observed(table: AnyRows, share: float) -> AnyRows:
    """Keep the columns that have a value in at least this share of the rows."""
    return without_columns(table, table.summary.count / table.shape[0] < share, "largely missing")


def whole_columns(table: Rows) -> Mask:
    return np.asarray(table.count(lambda x: x > np.floor(x)) == 0)


def deep(table: AnyRows, reads: int) -> AnyRows:
    """Keep the rows whose counts add up to at least `reads`."""
    counts = 1.0 * (whole_columns(table) & (table.summary.low >= 0))
    totals = table.for_each_row(lambda x: with_stored(x, np.nan_to_num(stored(x))) @ counts)
    if (left := np.count_nonzero(totals >= reads)) < FEWEST_SAMPLES:
        raise ValueError(f"depth:{reads} leaves {left} rows; ask for less")
    return table.without(totals < reads, "depth", NO_COUNTS)


def without_columns(table: AnyRows, marked: Mask, why: str) -> AnyRows:
    """Leave out the marked columns, and report them."""
    if marked.any():
        dropped = f"{why} {marked_columns(marked, table.names)}"
        if np.count_nonzero(~marked) < 2:
            raise ValueError(f"without the {dropped}, fewer than 2 columns are left")
        warn(f"dropped the {dropped}")
    return table.columns(np.flatnonzero(~marked))
