"""GEO's series matrix: lines about the series and its samples, then a row for each probe."""

import re
from dataclasses import replace
from typing import Any

from thavc.errors import warn
from thavc.files.known import grid
from thavc.files.known.annotations import as_annotation, as_annotations
from thavc.files.known.features import read_features
from thavc.files.known.format import TEXT_OPTIONS, Contents, File, Format

_FIELD = re.compile(r'[" ]*!(series|sample)_', re.IGNORECASE)
_OF_SAMPLES = re.compile(r"!sample_(title|source_name|characteristics|organism)(?:_ch(\d))?", re.I)
_UNKNOWN = re.compile(r"unknown|unk|not (available|applicable|reported|collected)|n\.?d\.?", re.I)
_QUANTITY = re.compile(r"(-?\d+(?:\.\d+)?) ?(years?( old)?|yrs?|y|months|weeks|days|hours|kg|cm)")


def _recognises(file: File) -> bool:
    described = any(_FIELD.match(line.text) for line in grid.top_lines(file))
    if described and ("ID_REF" in file.head or "!series_" in file.head.lower()):
        return True
    return grid.has_header("id_ref", _fits)(file)


def _read(file: File) -> Contents:
    notes: list[str] = []
    lines = grid.all_lines(file, notes)
    fields = [line for line in lines if _FIELD.match(line.text)]
    table = [line for line in lines if not _FIELD.match(line.text)]
    if grid.find_header(table, _fits) is None:
        raise ValueError("this GEO series matrix has no line of ID_REF and the samples")
    header, body = grid.headed(table, _fits, notes)
    if not body:
        raise ValueError(
            "this GEO series matrix describes its samples but holds no values, as is usual for "
            "sequencing; read the table of counts among the series' supplementary files"
        )
    marks = "".join(line.text[:40].lower() for line in fields)
    if "table_begin" in marks and "table_end" not in marks:
        warn("the GEO series matrix lacks its last line; unless it was edited, it is cut short")
    found = read_features(file, header, body, notes)
    rows = [[cell.strip() for cell in line.cells(header.separator)] for line in fields]
    # Columns may have been removed from the table alone, so cells are matched by accession.
    order = next((row[1:] for row in rows if row[0].lower() == "!sample_geo_accession"), None)
    described = _described(rows, header.titles[1:] if order is None else order)
    samples = list(found.values.index)
    columns = ((key, _values([cells.get(x) for x in samples])) for key, cells in described.items())
    return replace(found, samples=as_annotations(columns, len(samples)))


def _fits(titles: list[str]) -> bool:
    return titles[0] == "id_ref"


def _described(rows: list[list[str]], samples: list[str]) -> dict[str, dict[str, str]]:
    """Return the descriptions of the samples.

    Each cell is placed by its own key, because a sample that lacks a characteristic shifts its
    other ones up.
    """
    found: dict[str, dict[str, str]] = {}
    for title, *cells in rows:
        if not (field := _OF_SAMPLES.fullmatch(title)) or any(cells[len(samples) :]):
            continue
        channel = f" ch{field[2]}" if field[2] not in (None, "1") else ""
        for sample, cell in zip(samples, cells, strict=False):
            for key, value in _pairs(field[1].lower(), cell):
                own = found.setdefault(key + channel, {})
                repeated = own.get(sample, value) != value
                own[sample] = f"{own[sample]}; {value}" if repeated else value
    return found


def _pairs(field: str, cell: str) -> list[tuple[str, str]]:
    if field != "characteristics" or ":" not in cell:
        return [(field, cell)] if cell else []
    # Early series put all characteristics into one cell.
    parts = cell.split(";") if all(": " in part for part in cell.split(";")) else [cell]
    return [(key.strip() or field, x.strip()) for key, _, x in (p.partition(":") for p in parts)]


def _values(cells: list[str | None]) -> list[Any]:
    """Make numbers of "45 years" beside "unknown", where that leaves nothing but numbers."""
    known = [None if cell is None or _UNKNOWN.fullmatch(cell) else cell for cell in cells]
    quantities = [_QUANTITY.fullmatch(cell or "") for cell in known]
    if len({found[2] for found in quantities if found}) == 1:
        known = [found[1] if found else cell for found, cell in zip(quantities, known, strict=True)]
    return known if as_annotation(known).dtype.kind == "f" else cells


FORMAT = Format("GEO series matrix", _recognises, _read, True, TEXT_OPTIONS)
