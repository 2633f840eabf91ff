"""Transforms that leave columns or rows out."""

import numpy as np
from numpy.typing import NDArray

from thavc.correlation.source import Floats
from thavc.correlation.strips import by_columns
from thavc.data.checks import FEWEST_SAMPLES, constant_columns, marked_columns
from thavc.data.counts import count_columns
from thavc.data.derived import off_median, relations
from thavc.errors import warn

Names = tuple[str, ...]
# Under five cases no table of counts is tested either. In a short table, so few are not rare.
HANDFUL, _RARE = 4, 0.05


def top(values: Floats, names: Names, k: int) -> tuple[Floats, Names]:
    """Keep the `k` columns of largest variance, largest first."""
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    variances = np.nanvar(values, axis=0) * counts / np.maximum(counts - 1, 1)
    return _keep(values, names, np.argsort(-variances, kind="stable")[:k])


def varying(values: Floats, names: Names) -> tuple[Floats, Names]:
    return _drop(values, names, constant_columns(values), "constant")


def near_constant_columns(values: Floats) -> NDArray[np.bool_]:
    """Mark the columns that vary, but only in a handful of rows."""
    others = by_columns(off_median, values)
    return np.asarray((others > 0) & (others <= min(HANDFUL, _RARE * len(values))))


def well_spread(values: Floats, names: Names) -> tuple[Floats, Names]:
    return _drop(values, names, near_constant_columns(values), "nearly constant")


def underived(values: Floats, names: Names) -> tuple[Floats, Names]:
    """Leave out copies, totals and means of other columns, and sets of dummies."""
    derived = [j for relation in relations(values) for j in relation.columns]
    return _drop(values, names, np.isin(np.arange(len(names)), derived), "derived")


def common(values: Floats, names: Names, share: float) -> tuple[Floats, Names]:
    """Keep the columns that differ from 0 in at least this share of the rows."""
    return _drop(values, names, np.mean(np.abs(values) > 0, axis=0) < share, "rare")


def observed(values: Floats, names: Names, share: float) -> tuple[Floats, Names]:
    """Keep the columns that have a value in at least this share of the rows."""
    return _drop(values, names, np.mean(~np.isnan(values), axis=0) < share, "largely missing")


def deep(values: Floats, names: Names, reads: int) -> tuple[Floats, Names]:
    """Keep the rows whose counts add up to at least `reads`."""
    shallow = np.nansum(values[:, count_columns(values)], axis=1) < reads
    check_enough_deep(shallow, reads)
    return np.where(shallow[:, None], np.nan, values), names


def check_enough_deep(shallow: NDArray[np.bool_], reads: int) -> None:
    if np.count_nonzero(~shallow) < FEWEST_SAMPLES:
        raise ValueError(f"depth:{reads} leaves {np.count_nonzero(~shallow)} rows; ask for less")


def _drop(
    values: Floats, names: Names, marked: NDArray[np.bool_], why: str
) -> tuple[Floats, Names]:
    return _keep(values, names, others(names, marked, why))


def others(names: Names, marked: NDArray[np.bool_], why: str) -> NDArray[np.intp]:
    """Return the positions of the columns that are not marked, and report the rest as dropped."""
    if marked.any():
        dropped = f"{why} {marked_columns(marked, names)}"
        if np.count_nonzero(~marked) < 2:
            raise ValueError(f"without the {dropped}, fewer than 2 columns are left")
        warn(f"dropped the {dropped}")
    return np.flatnonzero(~marked)


def _keep(values: Floats, names: Names, columns: NDArray[np.intp]) -> tuple[Floats, Names]:
    return values[:, columns], tuple(names[j] for j in columns)
