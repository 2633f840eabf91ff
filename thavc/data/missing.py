"""Missing values: refuse them, drop their rows, or keep the rows as they are."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from thavc.correlation.entrywise import shared_rows
from thavc.correlation.source import Floats
from thavc.data.checks import FEWEST_SAMPLES, first_cell, marked_columns
from thavc.errors import warn
from thavc.wording import counted, quoted

MISSING_OPTIONS = ("error", "drop", "pairwise", "em")


def usable_rows(values: Floats, names: Sequence[str], option: str) -> NDArray[np.bool_]:
    """Mark the rows to use. They still hold NaN only under "pairwise" and "em"."""
    gaps = np.isnan(values)
    if not gaps.any():
        return np.ones(len(values), dtype=bool)
    empty = gaps.all(axis=0)
    if empty.any():
        raise ValueError(
            f"all values of {marked_columns(empty, names)} are missing (NaN); remove what is empty"
        )
    complete = ~gaps.any(axis=1)
    if option == "error":
        raise ValueError(
            f"the table has {counted(int(gaps.sum()), 'missing value')} (NaN) in "
            f"{np.count_nonzero(~complete):,} of its {len(values):,} rows, the first in "
            f"{first_cell(gaps, names)}; pass --missing drop to leave those rows out, or "
            "--missing pairwise to correlate each pair of columns on the rows it has "
            '(missing="drop" or "pairwise" in Python)'
        )
    if option != "drop":
        return np.asarray(~gaps.all(axis=1))
    if complete.sum() < FEWEST_SAMPLES:
        raise ValueError(
            f"dropping rows with missing values leaves {counted(int(complete.sum()), 'row')}; "
            'pass --missing pairwise (missing="pairwise" in Python) or remove the emptiest columns'
        )
    return np.asarray(complete)


def check_overlap(observed: NDArray[np.bool_], names: Sequence[str]) -> None:
    """Refuse a pair with too few rows in common, and report one with far fewer than the rest."""
    counts = shared_rows(observed)
    typical = np.median(counts)
    np.fill_diagonal(counts, np.inf)
    i, j = divmod(int(np.argmin(counts)), len(names))
    overlap = (
        f"columns {quoted(names[i])} and {quoted(names[j])} have values in only "
        f"{counted(int(counts[i, j]), 'common row')}"
    )
    if counts[i, j] < FEWEST_SAMPLES:
        raise ValueError(f"{overlap}, too few for a correlation; remove one of them")
    if counts[i, j] < typical / 2:
        warn(
            f"{overlap}, against {typical:,.0f} for a typical pair; edges of columns with many "
            "missing values may be noise"
        )
