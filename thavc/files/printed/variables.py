"""Which line of a printed table is its header, and which lines are variables."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from thavc.files.printed.lines import Line, count_in, is_statistic, numbered

FEWEST_VARIABLES = 3
_TITLE = re.compile(r"[ck]orr[eé]la|[ck]ovaria|matri[xc]|\btable\b|\bdata\b", re.IGNORECASE)
_LONGEST_NAME = 6


def find_header(lines: list[Line], first: int) -> tuple[int, list[str]]:
    """Return the place and the titles of the header above the line `first`, or -1 and none."""
    labels = {x.casefold() for line in lines for x in (line.label, numbered(line.label)[1]) if x}
    best, found = 1, (-1, list[str]())
    for k, line in enumerate(lines[:first]):
        # The first variable may have only a dash or a 1, and the next few only zeros beside it.
        is_row = line.filled and all(
            x.value in (0, 1) or not (x.is_number or x.is_word) for x in line.filled
        )
        others = labels - {line.label.casefold(), numbered(line.label)[1].casefold()}
        for titles in line.as_titles():
            words = [title for title in titles if title]
            counts = [x for x in map(count_in, words) if x is not None]
            known = sum(word.casefold() in others for word in words)
            merit = 2 * max(known, len(counts) * (len(counts) > 1 and _counts_up(counts)))
            if (merit := merit + _could_be_titles(lines, k, words)) >= best and (
                known > 1 or not is_row
            ):
                best, found = merit, (k, titles)
    return found


def _could_be_titles(lines: list[Line], k: int, words: list[str]) -> bool:
    """Say whether the words could be the titles of columns.

    Where blanks separate the cells, a caption or a label has several words too.
    """
    widest = max(len(line.filled) for line in lines)
    if lines[k].text is None:
        return len(words) >= max(widest - 1, 2)
    return len(words) >= max(widest, 2) and not _TITLE.search(words[0]) and not lines[k + 1].label


def _counts_up(counts: Sequence[int | None]) -> bool:
    return all(a is not None and b == a + 1 for a, b in pairwise(counts))


def are_numbered(rows: list[Line]) -> bool:
    counts = [numbered(row.label)[0] for row in rows]
    return counts[0] in (0, 1, 2) and _counts_up(counts)


def find_variables(lines: list[Line], titles: list[str]) -> tuple[list[Line], Line | None]:
    """Return the lines of the variables, and the one at which a second table starts, if any."""
    valued = [line for line in lines if any(not cell.is_word for cell in line.filled)]
    named = [line for line in valued if line.label and not is_statistic(line.label)]
    counted = [line for line in lines if numbered(line.label)[0] is not None]
    is_most = len(counted) > 1 and 2 * len({*counted} & {*named}) > len(named)
    if is_most and are_numbered(_first_table(counted)[0]):
        return _first_table(counted)
    known = {title.casefold() for title in titles if title}
    titled = [line for line in lines if line.label.casefold() in known]
    if 3 * len({*named, *titled}) <= len(valued) - sum(is_statistic(x.label) for x in valued):
        return [x for x in valued if not x.label or not _describes(x)], None
    # SPSS repeats its rows of N and p-values under each variable.
    repeats = Counter(line.label for line in valued)
    rows, again = _first_table(
        [
            line
            for line in lines
            if line in titled or (line.label and line in valued)
            if not (repeats[line.label] > 2 and is_statistic(line.label))
        ]
    )
    return [x for x in rows if x in titled or not _describes(x)], again


def _describes(line: Line) -> bool:
    """Tell means, reliabilities and a note that ends in a year from a variable."""
    is_large = any(abs(cell.value) > 1 for cell in line.filled)
    # These are also neuroticism, psychoticism and the score of a whole scale.
    if line.label in ("N", "P") or line.label.lower() in ("total", "sum"):
        return is_large
    is_note = is_large and len(line.filled) == 1 and " " in line.label and not line.has_fraction
    return is_note or is_statistic(line.label)


def _first_table(rows: list[Line]) -> tuple[list[Line], Line | None]:
    for k, row in enumerate(rows):
        if k >= FEWEST_VARIABLES and row.label == rows[0].label:
            return rows[:k], row
    return rows, None


def lone_label(lines: list[Line], neighbour: Line, step: int) -> Line | None:
    """Return the adjacent line if it holds only a label.

    Without a diagonal, the first or the last variable has a label and nothing else.
    """
    k = lines.index(neighbour) + step
    if not 0 <= k < len(lines) or lines[k].filled:
        return None
    is_title = _TITLE.search(lines[k].label) or len(lines[k].label.split()) > _LONGEST_NAME
    return None if is_title else lines[k]


def names_of(rows: list[Line], titles: list[str]) -> list[str]:
    """Take the numbers off the labels, except where only they tell two names apart."""
    labels = [row.label for row in rows]
    # "1 year" and "2 years".
    is_name = all(re.match(r"\d+ \w", x) for x in labels) and labels[1] in titles
    if is_name or not are_numbered(rows):
        return labels
    names = [numbered(label)[1] for label in labels]
    repeats = Counter(names)
    return [label if repeats[x] > 1 else x for label, x in zip(labels, names, strict=True)]
