"""Columns and rows that say nothing of their own: derived, repeated or nearly constant."""

from dataclasses import replace
from itertools import compress

import numpy as np

from thavc.correlation.source import Mask
from thavc.data import filters
from thavc.data.derived import Relation, relations
from thavc.data.rows import Names
from thavc.data.table import Table
from thavc.diagnosis.plan import Plan
from thavc.findings import Finding
from thavc.wording import counted, listed, named, quoted

_MOST_TOLD = 5


def check_rows(plan: Plan) -> Table:
    """Return the table that the other checks should look at."""
    table = plan.table.take(~plan.table.design.incomplete)
    if not len(table.values) or not (marked := filters.repeated_rows(table)).any():
        return plan.table
    rows = table.design.names_of(marked)
    finding = Finding(
        "repeated",
        f"{len(rows):,} of the {counted(len(marked), 'row')} repeat an earlier one beyond chance "
        f"({listed(map(quoted, rows), 3)})",
        "counted as new samples, they make chance correlations look real",
        done="left the repeats out",
        rows=rows,
    )
    followed = plan.set_aside(finding, table.keys[0], "drop-repeated")
    return table.take(~marked) if followed else plan.table


def check_columns(plan: Plan, part: str, table: Table) -> Table:
    """Return the table without the derived columns, if they are set aside."""
    thin = {name for x in plan.findings if x.check == "missing" for name in x.columns}
    usable = _without(table, np.array([name in thin for name in table.names]))
    usable = usable.take(~usable.design.incomplete)
    if not usable.values.size or not (found := relations(usable.values)):
        return table
    columns = tuple(usable.names[j] for x in found for j in x.columns)
    told = [_told(x, usable.names) for x in found[:_MOST_TOLD]]
    told += [f"and {len(found) - _MOST_TOLD:,} more of the kind"] * (len(found) > _MOST_TOLD)
    effect = "such columns tie their sources to each other, and distort the edges around them"
    if categories := sum(x.kind == "dummies" for x in found):
        effect += ". To adjust for a category, give it as a covariate"
    them = "it" if len(columns) == 1 else "them"
    finding = Finding("derived", "; ".join(told), effect, columns=columns)
    # In a table that is mostly categories, the dummies are what is studied.
    if len(usable.names) - len(columns) < max(categories, 2):
        plan.findings.append(finding)
    elif plan.set_aside(replace(finding, done=f"left {them} out"), part, "drop-derived"):
        return _without(table, np.isin(table.names, columns))
    return table


def check_near_constant(plan: Plan, part: str, table: Table) -> Table:
    """Return the table without the nearly constant columns, if they are set aside."""
    gone = {name for x in plan.findings if x.check in ("missing", "constant") for name in x.columns}
    usable = np.array([name not in gone for name in table.names])
    marked = usable & filters.near_constant_columns(table)
    if not marked.any() or np.sum(usable & ~marked) < 2:
        return table
    columns = tuple(compress(table.names, marked))
    have, them = ("has", "it") if len(columns) == 1 else ("have", "them")
    finding = Finding(
        "near-constant",
        f"{named('column', columns)} {have} one value in all but at most {filters.HANDFUL} rows",
        "correlations that rest on so few rows are chance, and disturb the others",
        done=f"left {them} out",
        columns=columns,
    )
    return _without(table, marked) if plan.set_aside(finding, part, "drop-near-constant") else table


def _without(table: Table, marked: Mask) -> Table:
    return table.columns(np.flatnonzero(~marked))


def _told(relation: Relation, names: Names) -> str:
    columns = named("column", (names[j] for j in relation.columns))
    parts = listed((quoted(names[j]) for j in relation.parts), _MOST_TOLD)
    return {
        "copy": f"{columns} is a copy of {parts}",
        "total": f"{columns} follows from the sum or mean of {parts}",
        "dummies": f"{columns} exclude each other, as the dummies of one category do",
    }[relation.kind]
