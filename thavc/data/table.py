"""A table of samples with its design, and its way through the transforms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thavc.correlation.source import Floats
from thavc.correlation.strips import by_columns
from thavc.data import checks
from thavc.data.arrays import as_named_array
from thavc.data.chain import Chain, Names, parse_chain
from thavc.data.codes import as_codes
from thavc.data.counts import Abundances
from thavc.data.design import Design, as_frame, labels_of, split_design
from thavc.data.joining import join
from thavc.data.missing import usable_rows
from thavc.data.objects import as_pandas, names_in
from thavc.data.repeats import repeated
from thavc.findings import Finding
from thavc.wording import counted, listed, named, quoted

# One chain of transforms, or one for each of several tables.
Transform = str | Sequence[str] | Mapping[Any, Any] | None
NO_DESIGN, NO_COUNTS = "no value for a covariate or the subject", "few or no counts"


@dataclass(frozen=True, eq=False)
class Table:
    """If several tables were joined, `homes` says which of them each column came from."""

    values: Floats
    names: Names
    design: Design
    homes: Mapping[str, str] | None = None
    findings: tuple[Finding, ...] = ()

    def take(self, rows: NDArray[np.bool_]) -> "Table":
        if rows.all():
            return self
        return replace(self, values=self.values[rows], design=self.design.take(rows))

    @property
    def keys(self) -> list[str]:
        return [""] if self.homes is None else list(dict.fromkeys(self.homes.values()))

    def parts(self) -> dict[str, "Table"]:
        """Return each of the tables that were joined; a single one is called ""."""
        if self.homes is None:
            return {"": self}
        homes, names = np.array([self.homes[name] for name in self.names]), np.array(self.names)
        return {
            key: Table(
                self.values[:, homes == key], tuple(names[homes == key].tolist()), self.design
            )
            for key in dict.fromkeys(homes.tolist())
        }


def as_table(
    X: Any, covariates: Any = None, subjects: Any = None, na_values: Any = None, depth: Any = None
) -> Table:
    codes = as_codes(na_values)
    homes = design = None
    wanted = names_in(covariates, subjects, depth)
    if isinstance(X := as_pandas(X, wanted), Mapping):
        X, homes = join(X, wanted)
    if covariates is not None or subjects is not None or depth is not None:
        X, design = split_design(X, covariates, subjects, codes, depth)
    if codes and hasattr(X, "columns"):
        X = codes.blanked_text(as_frame(X))
    values, names = as_named_array(X)
    codes.check_names(names + design.titles[0] if design else names)
    values = codes.blanked(values, names)
    checks.check_size(*values.shape)
    checks.check_not_matrix(values)
    return Table(values, names, design or Design(labels_of(X, len(values))), homes)


def transformed(table: Table, transform: Transform, missing: str) -> tuple[Table, Chain]:
    """Return the rows and columns to use, transformed, and the chains of all tables as one."""
    chains, n = _chains(table, transform), len(table.values)
    checks.check_not_infinite(table.values, table.names)
    modelled = sum(isinstance(x, Abundances) for chain in chains.values() for x in chain.steps)
    if table.design.depth is not None and modelled != 1:
        raise ValueError(
            'depth belongs to one table of counts; give that one transform="counts" '
            "(--transform counts), or leave depth out"
        )
    refuse_incomplete(table.design, missing)
    table = _without(table, table.design.incomplete, "missing", NO_DESIGN)
    if len(table.values) and not all(chain.repeats for chain in chains.values()):
        table = _without(table, repeated_rows(table), "repeats", "the values of an earlier row")
    parts = {key: chains[key].filtered(x.values, x.names) for key, x in table.parts().items()}
    table = _side_by_side(table, parts)
    table = table.take(usable_rows(table.values, table.names, missing))
    after = " once rows with missing values are dropped" if len(table.values) < n else ""
    before = table.parts()
    parts = {
        key: chains[key].apply(x.values, x.names, missing, x.design.depth)
        for key, x in before.items()
    }
    table, empty = _side_by_side(table, parts), np.zeros(len(table.values), dtype=bool)
    for key, (values, _) in parts.items():
        empty |= np.isnan(values).all(axis=1) & ~np.isnan(before[key].values).all(axis=1)
    table = _without(table, empty, "depth", NO_COUNTS)
    checks.check_size(*table.values.shape)
    checks.check_not_constant(table.values, table.names, after)
    with np.errstate(all="ignore"):
        checks.check_scale(by_columns(lambda x: np.nanstd(x, axis=0), table.values), table.names)
    return table, _as_one(list(chains.values()))


def repeated_rows(table: Table) -> NDArray[np.bool_]:
    """A row repeats another only if its covariates and its subject do too."""
    beside = [x for x in (table.design.covariates, table.design.subjects) if x is not None]
    return repeated(np.column_stack([table.values, *beside]) if beside else table.values)


def _chains(table: Table, transform: Transform) -> dict[str, Chain]:
    keys = table.keys
    if not isinstance(transform, Mapping):
        return {key: parse_chain(transform) for key in keys}
    given = {str(key): chain for key, chain in transform.items()}
    if unknown := [key for key in given if key not in keys]:
        raise ValueError(
            f"transform names the {named('table', unknown)}, but X "
            + ("is one table" if table.homes is None else f"has {listed(map(quoted, keys))}")
        )
    return {key: parse_chain(given.get(key)) for key in keys}


def _as_one(chains: list[Chain]) -> Chain:
    kinds = {chain.correlation for chain in chains}
    if len(kinds) > 1 and kinds != {"pearson", "latent"}:
        raise ValueError(
            f"the tables ask for {listed(sorted(kinds))} correlations, but one matrix has one "
            "kind; use npn or latent, which can stand beside other transforms"
        )
    steps = tuple(step for chain in chains for step in chain.steps)
    return Chain(steps, min(kinds), min(chain.weight for chain in chains))


def _side_by_side(table: Table, parts: dict[str, tuple[Floats, Names]]) -> Table:
    blocks = [values for values, _ in parts.values()]
    names = tuple(name for _, own in parts.values() for name in own)
    return replace(table, values=np.hstack(blocks) if blocks[1:] else blocks[0], names=names)


def refuse_incomplete(design: Design, missing: str) -> None:
    if missing == "error" and (gaps := design.incomplete).any():
        raise ValueError(
            f"a covariate or the subject is missing in {named('row', design.names_of(gaps))}; "
            'pass --missing drop (missing="drop" in Python) to leave those rows out'
        )


def _without(table: Table, rows: NDArray[np.bool_], check: str, lack: str) -> Table:
    if not rows.any():
        return table
    finding = left_out(table.design.names_of(rows), check, lack)
    return replace(table.take(~rows), findings=(*table.findings, finding))


def left_out(names: Names, check: str, lack: str) -> Finding:
    seen = f"{named('row', names)} {'has' if len(names) == 1 else 'have'} {lack}"
    return Finding(check, seen, done=f"left out {counted(len(names), 'row')}", rows=names)
