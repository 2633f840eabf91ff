"""Which pair of variables each cell of a printed table belongs to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, takewhile

import numpy as np

from thavc.correlation.source import Floats
from thavc.files.printed.lines import BLANK, Cell, Line, count_in, is_statistic, numbered
from thavc.files.printed.variables import (
    FEWEST_VARIABLES,
    are_numbered,
    find_header,
    find_variables,
    lone_label,
    names_of,
)

Grid = list[list[Cell]]
# The variable of each column, or None for a column of anything else.
Columns = Sequence[int | None]
_NO_LINE = Line(0, [], [])


@dataclass(frozen=True, eq=False)
class Square:
    """Row i of `grid` comes from `rows[i]`, and row and column i are those of `names[i]`.

    The grid is empty if the cells found no places. It is `certain` if the header says which cells
    are the diagonal, and `padded` if all stood in their columns. `beside` names the other columns,
    and `again` is where a second table starts.
    """

    names: list[str]
    rows: list[Line]
    beside: list[str]
    certain: bool
    grid: Grid
    padded: bool = False
    header: Line | None = None
    again: Line | None = None

    @cached_property
    def values(self) -> Floats:
        """The numbers, and NaN. Zeros on one whole side of the diagonal are padding."""
        d = len(self.grid)
        values = np.array([[cell.value for cell in row] for row in self.grid]).reshape(d, d)
        below = np.tri(d, k=-1, dtype=bool)
        for side in below, below.T:
            if not values[side].any() and np.any(np.abs(values.T[side]) > 0):
                values[side] = np.nan
        return values

    @property
    def diagonal(self) -> list[Cell]:
        return [row[k] for k, row in enumerate(self.grid)]

    @property
    def gaps(self) -> np.ndarray:
        """The pairs that have a number in neither triangle."""
        return np.argwhere(np.tril(np.isnan(self.values) & np.isnan(self.values.T), -1))

    @property
    def conflicts(self) -> np.ndarray:
        """The pairs that have one number in the lower triangle and another in the upper."""
        values = self.values
        return np.argwhere(np.tril(np.abs(values - values.T) > 1e-6 * np.abs(values)))


def find_square(lines: list[Line], lacks_diagonal: bool = False) -> Square | None:
    """Return the cells as a square. It has gaps only if the header names the rows' variables.

    A triangle with no names at all has a diagonal, unless it `lacks_diagonal`.
    """
    lines = [line for line in lines if not line.is_remark]
    first = next((k for k, line in enumerate(lines) if line.has_fraction), None)
    if first is None:
        return None
    at, titles = find_header(lines, first)
    header = None if at < 0 else lines[at]
    below = [x for x in lines[at + 1 :] if header is None or x.words != header.words]
    rows, again = find_variables(below, titles)
    if len(rows) < FEWEST_VARIABLES - 1:
        return None
    columns = _matched(rows, titles)
    found = [k for k in columns if k is not None]
    if len(found) == len({*found}) >= max(len(rows) - 1, 1) and not _is_misspelt(
        rows, titles, columns
    ):
        square: Square | None = _by_titles(rows, titles, columns)
    else:
        square = _by_shape(rows, titles, below, lacks_diagonal)
    return square and replace(square, header=header, again=again)


def _matched(rows: list[Line], titles: list[str]) -> Columns:
    """Return for each title the row that has its name or its number."""
    by_name = {row.label.casefold(): k for k, row in enumerate(rows) if row.label}
    by_count = {}
    if are_numbered(rows):
        by_name = {numbered(row.label)[1].casefold(): k for k, row in enumerate(rows)} | by_name
        by_count = {numbered(row.label)[0]: k for k, row in enumerate(rows)}
    return [by_count.get(numbered(x)[0], by_name.get(x.casefold())) for x in titles]


def _is_misspelt(rows: list[Line], titles: list[str], columns: Columns) -> bool:
    """Say whether one row's own place in the header has a title that is spelt another way."""
    starts = {j - k for j, k in enumerate(columns) if k is not None}
    lost = {*range(len(rows))} - {*columns}
    if len(starts) > 1 or not lost or any(count_in(title) == 2 for title in titles):
        return False
    j = min(starts) + min(lost)
    return rows[1].start <= j < len(titles) and titles[j] != "" and not is_statistic(titles[j])


def _by_titles(rows: list[Line], titles: list[str], columns: Columns) -> Square:
    """Arrange the cells by the titles of their columns.

    Where one variable has no column, another may have no row.
    """
    places = [j for j, k in enumerate(columns) if k is not None]
    by_count = all(count_in(titles[j]) is not None for j in places)
    for j, k in (places[0] - 1, columns[places[0]]), (places[-1] + 1, columns[places[-1]]):
        title = titles[j] if 0 <= j < len(titles) and len(places) < len(rows) else ""
        if title and not is_statistic(title) and (count_in(title) is not None) == by_count:
            added = replace(_NO_LINE, label=title)
            wider = [added, *rows] if k == 0 and j < places[0] else [*rows, added]
            found = _under_titles(wider, titles, _matched(wider, titles))
            # The corner of the table is a title too, and as a variable it would shift all others.
            has_ones = all(cell.stands_for_one for cell in found.diagonal)
            if found.grid and has_ones and not len(found.gaps):
                return found
    return _under_titles(rows, titles, columns)


def _under_titles(rows: list[Line], titles: list[str], columns: Columns) -> Square:
    places = [j for j, k in enumerate(columns) if k is not None]
    first = next(j for j, title in enumerate(titles) if j in places or is_statistic(title))
    start = max(row.start for row in rows)
    corner = [title for title in titles[:first] if title]
    lead, trail = (sum(map(bool, x)) for x in (titles[first : places[0]], titles[places[-1] + 1 :]))
    others = [(j, x) for j, x in enumerate(titles) if x and columns[j] is None]
    beside = [x for j, x in others if j >= min(first, start if rows[-1].text is None else first)]
    square = Square(names_of(rows, titles), rows, beside, True, [])
    # R gives the labels no title.
    padded = _padded(square, [None] * max(start - first, 0) + [*columns])
    order = [k for k in columns if k is not None]
    unpadded = _unpadded(replace(square, certain=len(corner) < 2), order, lead, trail)
    return _whole(padded, *unpadded) or padded or square


def _by_shape(
    rows: list[Line], titles: list[str], lines: list[Line], lacks_diagonal: bool
) -> Square | None:
    """Arrange the cells by the shape of the triangle.

    The columns are then in the order of the rows, and the header tells at most how many there are.
    """
    words = [title for title in titles if title]
    is_few = len(words) <= len(rows) + 1
    aside = [is_statistic(x) and not (is_few and x in ("N", "P")) for x in words]
    beside, own = ([x for x, a in zip(words, aside, strict=True) if a == b] for b in (True, False))
    trail = len(list(takewhile(bool, reversed(aside))))
    lead, is_labelled = len(beside) - trail, all(row.label for row in rows)
    if (step := _side_of_lost_row(_runs(rows, lead, trail))) is not None:
        lacks_row = len(own) == len(rows) + 1 or (lacks_diagonal and len(own) != len(rows))
        added = _NO_LINE if lacks_row else None
        added = lone_label(lines, rows[0 if step < 0 else -1], step) if is_labelled else added
        rows = rows if added is None else [added, *rows] if step < 0 else [*rows, added]
    d, counts = len(rows), sum(count_in(x) is not None for x in own)
    has_all = len(own) == d + 1 or (len(own) == d and not titles[0])
    if is_labelled:
        is_short = has_all and not counts and rows[1].text is None
        names = own[-d:] if is_short else names_of(rows, titles)
    elif len(own) != d and own and rows[1].text is None:
        return None
    else:
        names = own if len(own) == d else [f"V{k + 1}" for k in range(d)]
    certain = d - 1 <= counts <= d if is_labelled else len(own) == d
    square = Square(names, rows, beside, certain, [])
    width = counts if counts == d - 1 else d
    first = int(any(count_in(x) == 2 for x in own[-width:][:1]) and width < d)
    order = [*range(first, first + width)]
    columns = [None] * (max(row.start for row in rows) + lead) + order + [None] * trail
    return _whole(_padded(square, columns), *_unpadded(square, order, lead, trail))


def _runs(rows: list[Line], lead: int, trail: int) -> Grid:
    return [row.filled[lead : len(row.filled) - trail] for row in rows]


def _side_of_lost_row(runs: Grid) -> int | None:
    """Return -1 or 1 for a lower or an upper triangle that may lack its diagonal, or None."""
    if not all(runs) or 1 not in (len(runs[0]), len(runs[-1])):
        return None
    step = -1 if len(runs[0]) == 1 else 1
    edge = [run[min(step, 0)] for run in runs]
    is_plain = all(x.is_number and not x.bracketed for x in edge) and any(
        x.value != 1 for x in edge
    )
    return step if is_plain and not any(abs(x.value) > 1 for run in runs for x in run) else None


def _whole(*squares: Square | None) -> Square | None:
    """Return the first that has all pairs, with one number for each if there is such a one."""
    whole = [x for x in squares if x is not None and not len(x.gaps)]
    return min(whole, key=lambda x: len(x.conflicts) > 0, default=None)


def _padded(square: Square, columns: Columns) -> Square | None:
    if any(row.text is not None for row in square.rows):
        return None
    grid = _in_columns([row.cells for row in square.rows], columns)
    return None if grid is None else replace(square, grid=grid, padded=True)


def _in_columns(rows: Grid, columns: Columns) -> Grid | None:
    grid = [[BLANK] * len(rows) for _ in rows]
    for own, cells in zip(grid, rows, strict=True):
        if any(cell.is_number for cell in cells[len(columns) :]):
            return None
        for k, cell in zip(columns, cells, strict=False):
            if k is not None:
                own[k] = cell
    return grid


def _unpadded(square: Square, order: list[int], lead: int, trail: int) -> Iterator[Square]:
    """Yield the ways to put the filled cells into the columns of the variables `order`.

    A lost cell would shift its row, so the rows must grow or shrink in even steps.
    """
    runs = _runs(square.rows, lead, trail)
    steps = [len(b) - len(a) for a, b in pairwise(runs)]
    # The last column or the first may be left out.
    is_cut = ({*steps[:-1]}, steps[-1]) == ({1}, 0) or ({*steps[1:]}, steps[0]) == ({-1}, 0)
    is_even = {*steps} in ({1}, {0}, {-1}) or (is_cut and len(order) < len(runs))
    if not is_even or max(map(len, runs)) > len(order) or not _line_up(square.rows, lead, trail):
        return
    blanks = [[BLANK] * (len(order) - len(run)) for run in runs]
    if not any(steps) and len(blanks[0]) == 1 and len(runs) == len(order):
        ways = [[[*x[: order.index(k)], BLANK, *x[order.index(k) :]] for k, x in enumerate(runs)]]
    else:
        ways = [[*map(list.__add__, runs, blanks)], [*map(list.__add__, blanks, runs)]]
    for rows in ways:
        found = replace(square, grid=_in_columns(rows, order) or [])
        # Any table with one row more than columns can be given an empty diagonal.
        if found.grid and not (len(ways) == 1 and len(found.conflicts)):
            yield found


def _line_up(rows: list[Line], lead: int, trail: int) -> bool:
    """Say whether the values have no empty cell between them, and start or end in one column."""
    places = [[j for j, cell in enumerate(row.cells) if cell.text] for row in rows]
    spans = [own for x in places if (own := x[lead : len(x) - trail])]
    is_flush = any(len({x[end] for x in spans}) == 1 for end in (0, -1))
    is_spaced = rows[1].text is not None
    return is_spaced or (is_flush and all(x[-1] - x[0] == len(x) - 1 for x in spans))
