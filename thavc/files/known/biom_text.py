"""A BIOM table as text, and QIIME's classic table: a row for each taxon, and its lineage last."""

from dataclasses import replace

from thavc.files.known import grid
from thavc.files.known.features import read_features
from thavc.files.known.format import TEXT_OPTIONS, Contents, File, Format
from thavc.files.known.taxonomy import names_lineages, steps_of, with_ranks
from thavc.files.labels import names_taxa


def _fits(titles: list[str]) -> bool:
    return names_taxa(titles[0] or titles[1])


def _recognises(file: File) -> bool:
    """Require lineages. Without them, the file is a plain transposed table."""
    lines = grid.top_lines(file)
    header = grid.find_header((x for x in lines if "id" in x.text[:24].lower()), _fits)
    if header is None:
        return False
    names = (line.first(header.separator) for line in lines if line.number > header.number)
    return any(map(names_lineages, header.titles[1:])) or any(map(_is_lineage, names))


def _is_lineage(name: str) -> bool:
    return ";" in name and steps_of(name)[0][0] is not None


def _read(file: File) -> Contents:
    notes: list[str] = []
    header, lines = grid.headed(grid.all_lines(file, notes), _fits, notes)
    described = [j for j, title in enumerate(header.titles) if names_lineages(title)]
    found = read_features(file, header, lines, notes, described, key=header.place(names_taxa))
    assert found.variables is not None
    return replace(found, variables=with_ranks(found.variables, found.values.columns))


FORMAT = Format("BIOM text", _recognises, _read, True, TEXT_OPTIONS)
