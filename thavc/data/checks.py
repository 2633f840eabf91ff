"""What a table of samples must satisfy, and messages that say where it does not."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike, NDArray

from thavc.correlation.source import Floats, Source
from thavc.errors import warn
from thavc.wording import counted, listed, named, quoted

FEWEST_SAMPLES = 3
# Values that differ by this share of their size differ by rounding only.
ROUNDING = 4 * float(np.finfo(np.float64).eps)
# Shorter columns than this step evenly by chance.
_SHORTEST_RUN = 5


def check_size(n: int, d: int) -> None:
    if d < 2:
        raise ValueError(
            f"the table has {counted(d, 'column')} of numbers; a network needs at least 2"
        )
    if n < FEWEST_SAMPLES:
        raise ValueError(
            f"the table has {counted(n, 'row')}; correlations need at least "
            f"{FEWEST_SAMPLES} samples, one a row"
        )


def marked_columns(where: ArrayLike, names: Sequence[str]) -> str:
    return named("column", compress(names, np.ravel(where)))


def first_cell(where: NDArray[np.bool_], names: Sequence[str]) -> str:
    """Name the first marked cell. Rows count from 1."""
    row, column = divmod(int(np.argmax(where)), len(names))
    return f"column {quoted(names[column])}, row {row + 1}"


def check_not_infinite(values: Floats, names: Sequence[str]) -> None:
    infinite = np.isinf(values)
    if infinite.any():
        raise ValueError(
            f"the table holds {counted(int(infinite.sum()), 'infinite value')}, the first in "
            f"{first_cell(infinite, names)}; replace infinity by a number or mark it as missing"
        )


def constant_columns(values: Floats) -> NDArray[np.bool_]:
    """Mark the columns whose observed values are all the same, or that have none."""
    low, high = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    return ~(high / 2 - low / 2 > ROUNDING * np.abs(high / 2))


def check_not_constant(values: Floats, names: Sequence[str], after: str = "") -> None:
    constant = constant_columns(values)
    if constant.any():
        singular, plural = ("is", "it has", "it"), ("are", "they have", "them")
        verb, have, them = singular if constant.sum() == 1 else plural
        raise ValueError(
            f"{marked_columns(constant, names)} {verb} constant{after}, so {have} "
            f'no correlations; remove {them} or pass --drop-constant (transform="drop-constant" '
            "in Python)"
        )


def check_scale(scale: Floats, names: Sequence[str]) -> None:
    """Refuse units in which a variance or a precision would overflow."""
    extreme = ~((scale > 1e-150) & (scale < 1e150))
    if extreme.any():
        raise ValueError(
            f"the values of {marked_columns(extreme, names)} are too large or too "
            "small to be squared; change the units"
        )


def check_not_matrix(values: Floats) -> None:
    """Refuse to take the rows of a covariance matrix for samples."""
    n, d = values.shape
    if n != d or not np.all(np.diagonal(values) > 0):
        return
    if np.allclose(values[0], values[:, 0], atol=0) and np.allclose(values, values.T, atol=0):
        raise ValueError(
            "the table is square and symmetric, like a covariance or correlation matrix; give the "
            "number of samples behind it with --n-samples (n_samples= in Python)"
        )


def is_running_index(column: Floats) -> bool:
    """Say whether `column` moves in even steps, as row numbers and clock ticks do."""
    if len(column) < FEWEST_SAMPLES:
        return False
    first, second, third = column[:3].tolist()
    step = second - first
    if not abs(third - second - step) < 1e-6 * abs(step):
        return False
    if len(column) < _SHORTEST_RUN and not (step == 1 and first in (0, 1)):
        return False
    return bool(np.all(np.abs(np.diff(column) - step) < 1e-6 * abs(step)))


def warn_of_running_index(values: Floats, names: Sequence[str]) -> None:
    with np.errstate(all="ignore"):
        step = values[1] - values[0]
        suspects = np.flatnonzero(np.abs(values[2] - values[1] - step) < 1e-6 * np.abs(step))
    running = [names[j] for j in suspects.tolist() if is_running_index(values[:, j])]
    if running:
        warn(
            f"the values of {named('column', running)} move in even steps, like a running index, "
            "but are used as data"
        )


def warn_of_duplicates(source: Source, names: Sequence[str]) -> None:
    """Report columns that are equal up to their units and sign."""
    # Copies correlate alike with the first column, which leaves few pairs to look at.
    keys = np.abs(source.block(slice(1), slice(None))[0])
    order = np.argsort(keys)
    tied = np.flatnonzero(np.diff(keys[order]) < 1e-7)
    if not tied.size:
        return
    suspects = np.union1d(order[tied], order[tied + 1])
    pairs = []
    for k, j in enumerate(suspects[1:], start=1):
        twins = np.flatnonzero(np.abs(source.block(slice(j, j + 1), suspects[:k])) > 1 - 1e-10)
        if twins.size:
            pairs.append(f"{quoted(names[suspects[twins[0]]])} = {quoted(names[j])}")
    if pairs:
        warn(
            f"duplicated columns (perfectly correlated): {listed(pairs)}; the copies share their "
            "edges, so consider keeping one of each"
        )
