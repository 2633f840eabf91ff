"""From text or a worksheet to rows of cells."""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

from thavc.files.cells import is_missing, is_number
from thavc.wording import named, quoted

# In order of preference. A space stands for any run of blanks.
_SEPARATORS = "\t;|, "
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
# The little-endian mark of UTF-32 starts with that of UTF-16, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLED_LINES, _SAMPLED_CHARACTERS = 20, 2000


@dataclass(frozen=True)
class Row:
    """The `cells` of one `line`. `quoted` says that the file marks the last of them as text."""

    line: int
    cells: list[str]
    quoted: bool = False

    @property
    def is_blank(self) -> bool:
        return not any(map(str.strip, self.cells))

    @property
    def is_comment(self) -> bool:
        first = self.cells[0].lstrip()
        # GEO starts the lines that describe a series with "!".
        return first.startswith(("#", "!")) and not is_missing(first)


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """Decode by `encoding`, or by what the bytes show, or failing that as Windows does."""
    try:
        text = content.decode(encoding or _unicode_encoding(content))
    except LookupError:
        raise ValueError(f"unknown encoding {quoted(encoding)}") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(f"it is not text in the encoding {encoding} ({error})") from None
        text = content.decode("cp1252", errors="replace")
        notes.append("not UTF-8, so read as Windows-1252; pass --encoding if names look wrong")
    if "\0" in text:
        raise ValueError("it is a binary file, not CSV, TSV, xlsx, Parquet or npy")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _unicode_encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each digit.
    tail = content[-min(len(content), 200) :]
    for start, encoding in enumerate(["utf-16-be", "utf-16-le"]):
        if tail[start::2].count(0) > len(tail) / 3 and 0 not in tail[1 - start :: 2]:
            return encoding
    return "utf-8"


def text_rows(text: str, separator: str | None) -> tuple[list[Row], str]:
    """Split `text` into rows, and return them with the separator that was used."""
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        separator, lines[0] = separator or declared[1], ""
    lines = ["" if line.startswith("```") else line for line in lines]
    separator = _SEPARATOR_NAMES.get(separator, separator) if separator else _guess_separator(lines)
    if len(separator) != 1 or separator in '"\n\r':
        raise ValueError(
            f"the separator must be one character, tab or space, not {quoted(separator)}"
        )
    return list(_split_rows(lines, separator)), separator


def _guess_separator(lines: list[str]) -> str:
    """Choose the separator that leaves the most characters inside numbers."""
    filled = [line for line in lines if line.strip()]
    filled = [line for line in filled if not line.startswith(("#", "!"))] or filled
    sample = [line[:_SAMPLED_CHARACTERS] for line in filled[:: -1 - len(filled) // _SAMPLED_LINES]]

    def score(separator: str) -> tuple[int, int]:
        rows = [row for line in sample if len(row := _split_line(line, separator)) > 1]
        digits = sum(len(cell.strip()) for row in rows for cell in row if is_number(cell))
        return digits, len(rows)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    if any(scores[separator][0] for separator in "\t;|"):
        del scores[" "]
    return max(scores, key=scores.__getitem__)


def _split_line(line: str, separator: str, strict: bool = False) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=strict))


def _split_rows(lines: list[str], separator: str) -> Iterator[Row]:
    opening = re.compile(rf'(?:^|{re.escape(separator)}) *"(?:[^"]|"")*$')
    remaining = enumerate(lines, start=1)
    for number, line in remaining:
        if line.startswith("#"):
            line = "#" + line[1:].lstrip(" ")
        try:
            # A quoted cell may hold line breaks; a comment or the inch sign in 5" opens none.
            if line.count('"') % 2 and not line.startswith("#") and opening.search(line):
                cells = _split_line(_until_closed(line, remaining), separator, strict=True)
            else:
                cells = _split_line(line, separator)
        except csv.Error:
            raise ValueError(f"line {number} opens a quotation mark that is not closed") from None
        yield Row(number, cells, quoted=line.rstrip(separator + " ").endswith('"'))


def _until_closed(line: str, remaining: Iterator[tuple[int, str]]) -> str:
    parts = [line]
    for _, following in remaining:
        parts.append(following)
        if following.count('"') % 2:
            break
    return " ".join(parts)


def sheet_rows(content: bytes, sheet: str | None, notes: list[str]) -> list[Row]:
    """Return the rows of the worksheet `sheet`, or of the first one that holds numbers."""
    from openpyxl import load_workbook

    # openpyxl warns of the styles and extensions that it skips, none of which holds data.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with closing(load_workbook(io.BytesIO(content), read_only=True, data_only=True)) as book:
            titles = [worksheet.title for worksheet in book.worksheets]
            if sheet is not None and sheet not in titles:
                raise ValueError(f"it has no sheet {quoted(sheet)}, only {named('sheet', titles)}")
            for title in titles if sheet is None else [sheet]:
                # Some programs write a wrong size for the sheet, which would cut it short.
                book[title].reset_dimensions()
                rows = _padded_rows(list(book[title].iter_rows(values_only=True)))
                if sum(any(map(is_number, row.cells)) for row in rows) > 1:
                    break
    if sheet is None and len(titles) > 1:
        others = named("sheet", (other for other in titles if other != title))
        notes.append(f"used sheet {quoted(title)} and set aside {others}; see --sheet")
    return rows


def _padded_rows(table: list[tuple[object, ...]]) -> list[Row]:
    width = max(map(len, table), default=0)
    rows = []
    for line, values in enumerate(table, start=1):
        cells = ["" if value is None else str(value) for value in values]
        last = next((value for value in reversed(values) if value is not None), None)
        rows.append(Row(line, cells + [""] * (width - len(cells)), isinstance(last, str)))
    return rows
