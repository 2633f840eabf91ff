"""From delimited text, or the rows of a worksheet, to columns."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from thavc.files import bulk
from thavc.files.cells import find_decimal_mark, to_number
from thavc.files.columns import Column, Columns, Places, text_column
from thavc.files.layout import Table, find_table
from thavc.files.lines import IrregularError, find_lines
from thavc.files.load import require_memory
from thavc.files.options import Options
from thavc.files.rows import Row, Rows, decode, text_rows
from thavc.files.separator import find_separator
from thavc.files.stacks import EDGE

# Below this many bytes, splitting every cell is about as quick.
SMALLEST_BULK = 2**16
# What Python takes for a short string and the pointers to it.
_CELL_BYTES = 90
_COMPARED = 50


def text_columns(content: bytes, options: Options, notes: list[str]) -> Columns:
    if len(content) >= SMALLEST_BULK:
        # Whatever went wrong, the cell-by-cell reader reads it or says where.
        with suppress(ValueError):
            own: list[str] = []
            found = _in_bulk(content, options, own)
            notes += own
            return found
        require_memory(
            4 * len(content) + _CELL_BYTES * max(map(content.count, b"\t,;| ")),
            "its rows are not all alike, which takes several times more; leave only names and "
            "plain numbers in it, or save it as Parquet",
        )
    rows, separator = text_rows(decode(content, options.encoding, notes), options.separator)
    return cell_columns(rows, options, separator == ",", notes)


def cell_columns(
    rows: Sequence[Row], options: Options, expects_points: bool, notes: list[str]
) -> Columns:
    table = find_table(Rows.of(rows), options.header, options.part, notes)
    cells = list(zip(*(row.cells for row in table.body), strict=True))
    decimal = options.decimal or find_decimal_mark(cells, expects_points)
    columns = [text_column(table.titles[j], j, column, decimal) for j, column in enumerate(cells)]
    return _finished(table, columns, decimal, options, notes)


def _in_bulk(content: bytes, options: Options, notes: list[str]) -> Columns:
    lines = find_lines(content, options.encoding, notes)
    separator = find_separator(lines, options.separator)
    rows = lines.rows(separator)
    table = find_table(rows, options.header, options.part, notes)
    # Another table could hide among rows that are neither split nor in the body.
    if rows.count_unseen() - table.body.count_unseen() > EDGE:
        raise IrregularError
    columns, decimal = bulk.read_columns(
        lines, table.body, table.titles, separator, options.decimal
    )
    return _finished(table, columns, decimal, options, notes)


def _finished(
    table: Table, columns: list[Column], decimal: str, options: Options, notes: list[str]
) -> Columns:
    if decimal == "," and not options.decimal:
        notes.append("read commas as decimal marks")
    _refuse_header_among_values(columns, table.body, decimal)
    kept = [column for column in columns if column.position not in table.left_out]
    return Columns(kept, Places("line", table.body.lines), decimal)


def _refuse_header_among_values(columns: list[Column], body: Rows, decimal: str) -> None:
    """Refuse a repeated numeric header, as when two files were concatenated."""
    rows, names = None, []
    for column in columns[:_COMPARED]:
        if column.values is not None and column.title:
            if (name := to_number(column.title, decimal)) is None:
                continue
            names.append(name)
            rows = np.flatnonzero(column.values == name) if rows is None else rows
            if not len(rows := rows[column.values[rows] == name]):
                return
    # Ranks under the names 1, 2, 3 can spell them by chance.
    if rows is not None and len(names) > 3 and max(names) > 10 * len(names):
        raise ValueError(
            f"line {body.lines[rows[0]]} repeats the header; delete each such line if the rows "
            "are one table, or else save the tables apart"
        )
