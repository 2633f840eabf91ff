"""From a table that has not been read to a stream of its usable rows."""

from functools import partial
from typing import Any

import numpy as np

from thavc.data import checks, filters
from thavc.data.chain import Names
from thavc.data.codes import Codes, as_codes
from thavc.data.design import (
    Design,
    coded,
    depth_of,
    gather,
    labels_of,
    names_columns,
    subject_codes,
    with_pandas,
)
from thavc.data.long.blocks import Block, count_cells, placed, stored, with_stored
from thavc.data.long.stream import Stream
from thavc.data.long.table import LongTable
from thavc.data.missing import refuse_empty, refuse_gaps
from thavc.data.table import NO_DESIGN, refuse_incomplete
from thavc.wording import counted, listed, quoted


def opened(
    table: LongTable, covariates: Any, subjects: Any, na_values: Any = None, depth: Any = None
) -> Stream:
    """Set the covariates and subjects apart from the variables."""
    covariates, subjects = with_pandas(covariates), with_pandas(subjects)
    absent = as_codes(na_values)
    table = table.reopen(absent) if table.reopen and absent.only(str) else table
    wanted = [*_names(table, covariates, "covariates"), *_names(table, subjects, "subjects")]
    wanted += _names(table, depth := with_pandas(depth), "depth")
    beside, own = table.beside(list(dict.fromkeys(wanted))), list[Any]()
    numbers = gather(beside, covariates, "covariates", own)
    persons = gather(beside, subjects, "subjects", own)
    codes = [coded(absent.blanked_column(column)) for column in numbers]
    design = Design(
        labels_of(beside, len(table)),
        np.column_stack([values for values, _ in codes]) if codes else None,
        subject_codes(persons) if persons else None,
        (tuple(str(x.name) for x in numbers), tuple(str(x.name) for x in persons)),
        depth=depth_of(beside, depth, own),
    )
    kept = table.others(own)
    checks.check_size(len(table), len(kept))
    names = tuple(table.columns[j] for j in kept)
    absent.check_names(names + design.titles[0])
    stream = Stream(partial(table.read, kept), names, design, tuple(count for _, count in codes))
    return _blanked(stream, absent.only(float))


def _blanked(stream: Stream, codes: Codes) -> Stream:
    """A sparse block stays sparse, unless its zeros are codes."""
    names = stream.names
    if not codes:
        return stream
    if 0 in codes.everywhere or any(0 in own for own in codes.by_column.values()):
        return stream.mapped_dense(lambda _, block: codes.blanked(block, names))
    having: dict[float | str, np.ndarray] = {}
    for j, name in enumerate(names):
        for code in codes.of(name):
            having.setdefault(code, np.zeros(len(names), dtype=bool))[j] = True

    def blanked(block: Block) -> Block:
        if isinstance(block, np.ndarray):
            return codes.blanked(block, names)
        values = stored(block).copy()
        for code, columns in having.items():
            values[Codes((code,)).marks(values, ()) & columns[block.indices]] = np.nan
        return with_stored(block, values)

    return stream.mapped(blanked)


def _names(table: LongTable, given: Any, option: str) -> list[str]:
    """Return the labels and columns that `given` names, or that its values may be a copy of."""
    known = dict.fromkeys([*table.labels, *table.columns])
    if names_columns(given) and (isinstance(given, str) or len(given) != len(table)):
        names = [given] if isinstance(given, str) else list(given)
        for name in names:
            if name not in known and name not in table.index.names:
                raise ValueError(
                    f"{option} names {quoted(name)}, but the table has no such column; it has "
                    f"{listed(map(quoted, known))}"
                )
        return [name for name in names if name in known]
    if isinstance(given, list | tuple) and any(hasattr(item, "iloc") for item in given):
        return [name for item in given for name in _names(table, item, option)]
    titles = given if isinstance(given, dict) else getattr(given, "columns", None)
    titles = [getattr(given, "name", None)] if titles is None else titles
    return [str(title) for title in titles if str(title) in table.columns]


def has_gaps(stream: Stream) -> bool:
    """Say whether any value is missing, and refuse infinity."""
    if np.isfinite(stream.summary.range).all():
        return False
    infinite = stream.total(lambda block: count_cells(block, np.isinf(stored(block)), 0))
    if infinite.any():
        checks.refuse_infinite(int(infinite.sum()), _first_cell(stream, np.isinf))
    return True


def complete(stream: Stream, words: Names, missing: str) -> Stream:
    """Apply the filter "observed" among `words`, and leave out or refuse the rows with gaps."""
    refuse_incomplete(stream.design, missing)
    stream = stream.without(stream.design.incomplete, "missing", NO_DESIGN)
    checks.check_size(*stream.shape)
    if not has_gaps(stream):
        return stream
    n = stream.shape[0]
    gaps = stream.total(lambda block: count_cells(block, np.isnan(stored(block)), 0))
    for share in (float(x.partition(":")[2]) for x in words if x.startswith("observed:")):
        kept = filters.others(stream.names, (n - gaps) / n < share, "largely missing")
        stream, gaps = stream.columns(kept), gaps[kept]
    refuse_empty(gaps == n, stream.names)
    if not gaps.any() or missing not in ("error", "drop"):
        return stream
    rows = stream.for_each_row(lambda block: count_cells(block, np.isnan(stored(block)), 1) > 0)
    if missing == "error":
        refuse_gaps(int(gaps.sum()), rows, _first_cell(stream, np.isnan))
    if (left := np.count_nonzero(~rows)) < checks.FEWEST_SAMPLES:
        raise ValueError(
            f"dropping rows with missing values leaves {counted(int(left), 'row')}; leave out the "
            "emptiest columns with the transform observed:SHARE, or fill the gaps"
        )
    return stream.rows(~rows)


def _first_cell(stream: Stream, test: np.ufunc) -> str:
    rows, block = next(x for x in placed(stream.blocks()) if test(stored(x[1])).any())
    marked = test(block if isinstance(block, np.ndarray) else block.toarray())
    return checks.first_cell(marked, stream.names, rows.start)
