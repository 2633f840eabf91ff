"""The lines of a printed table, each as a label and cells."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from thavc.files.cells import is_missing, to_number

_DASHES = "-‐‑‒–—―−─﹘﹣－"
_PLAIN = str.maketrans(_DASHES + "·∗⁎＊", "-" * len(_DASHES) + ".***")
_STARS = "*†‡§¶⁺ªᵃᵇᶜᵈᵗ"
_NOTHING = re.compile(r"[-_]+|[(\[] ?(-+|n/?a) ?[)\]]|[x×]", re.IGNORECASE)
# A letter marks only a fraction, since "2a" is a name. A second number in brackets is an error or
# a p-value.
_NUMBER = re.compile(
    rf"\**(?P<open>[(\[] ?)?(?P<number>(?:[-+] ?)?[\d.,]*\d(?:[eE][-+]?\d+)?%?)(?(open) ?[)\]])"
    rf"(?P<mark>(?:[ ^,]?(?:[{_STARS}+#]|n\.?s\.?|[a-dt]\b))*(?: ?\([^()]*\d\))?[{_STARS}]*)"
)
_INTERVAL = re.compile(rf"\[[{_DASHES}\d. ,]*\d[,;] ?[{_DASHES}\d. ,]*\d\]")
# A spreadsheet turns a typed (1) into -1.
_COUNT = re.compile(r"[-(\[]?(\d{1,9})(?:[.,]0*|[)\]:])?")
_NUMBERED = re.compile(r"(?:[(\[]?(\d{1,4})(?:\.?[)\]]|[.:](?!\d)| -)|(\d{1,4}) ) ?(.+)")
_NUMBER_BEHIND = re.compile(r"(.+?) ?[(\[](\d{1,4})[)\]]")
_COEFFICIENT = re.compile(
    r"(pearson|spearman|kendall)('?s)? (correlation|r|rho|tau.*)|correlation coefficient"
)
_REMARK = re.compile(
    r"(tab(le|elle|la|leau)?\.? [A-Z]?\d|notes?[.:]|anmerkung|[*†‡#]+\.? |\(?n ?=)"
    r"|.*(?<!\w)p ?[<=≤]",
    re.IGNORECASE,
)
_STATISTIC = re.compile(
    r"(mw?|means?|mittelwert|average|mdn?|median|s ?d|se|std?( ?dev\w*| ?err\w*)?|var(iance)?s?"
    r"|standard (deviation|error)s?|(valid )?n|obs|df|p([- ]values?)?|sig|min(imum)?|max(imum)?"
    r"|range|skew(ness)?|kurt(osis)?|(cronbach'?s |mcdonald'?s )?(α|alphas?|ω|omega)|icc|vif"
    r"|(composite )?rel(iabilit(y|ies))?|cr|ave|msv|items|%|\d+% ci)( ?\(.*\))?"
)
_WORD = re.compile(r'"[^"]*"|(?i:std?\.? dev\S*|standard dev\S*|cronbach\S* \S+)|\S+')


@dataclass(frozen=True)
class Cell:
    """`value` is NaN unless the cell holds a number, which may be `marked` with stars."""

    text: str = ""
    value: float = math.nan
    is_word: bool = False
    bracketed: bool = False
    marked: bool = False

    @property
    def is_number(self) -> bool:
        return not math.isnan(self.value)

    @property
    def stands_for_one(self) -> bool:
        """Whether it is what papers print on the diagonal of correlations."""
        return self.bracketed or self.value == 1 or not (self.is_number or self.is_word)


BLANK = Cell()


@dataclass(frozen=True, eq=False)
class Line:
    """The `words` of a line, and the `cells` in the same places, blank where the `label` stands.

    Values can begin at `start`. If blanks part the cells, `text` has the line as it was.
    """

    number: int
    words: list[str]
    cells: list[Cell]
    label: str = ""
    start: int = 0
    text: str | None = None

    @cached_property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.text]

    @property
    def has_fraction(self) -> bool:
        return any(cell.value % 1 > 0 for cell in self.filled)

    @property
    def said(self) -> str:
        return " ".join(filter(None, self.words))

    @property
    def is_remark(self) -> bool:
        return _REMARK.match(self.said) is not None and sum(x.is_number for x in self.filled) < 3

    def as_titles(self) -> list[list[str]]:
        """Return the ways to read the line as a header, whose titles may hold single blanks."""
        if self.text is None:
            return [self.words]
        return [_tokens(self.text), [_tidy(x) for x in re.split(r"\t|\s{2,}", self.text.strip())]]


def count_in(word: str) -> int | None:
    """Return the number that a title such as "3", "3." or "(3)" gives to its column."""
    found = _COUNT.fullmatch(word)
    return int(found[1]) if found else None


def numbered(label: str) -> tuple[int | None, str]:
    """Return the number and the name in a label.

    >>> numbered("1. Anxiety"), numbered("Sleep (2)"), numbered("5-HT"), numbered("(4)")
    ((1, 'Anxiety'), (2, 'Sleep'), (None, '5-HT'), (4, '4'))
    """
    if (count := count_in(label)) is not None:
        return count, str(count)
    if found := _NUMBERED.fullmatch(label):
        return int(found[1] or found[2]), found[3]
    if found := _NUMBER_BEHIND.fullmatch(label):
        return int(found[2]), found[1]
    return None, label


def is_statistic(word: str) -> bool:
    """Say whether a row or column of this name may describe the variables, as M and SD do."""
    plain = word.lower().replace(".", "").replace("’", "'").strip("*_: ")
    return _STATISTIC.fullmatch(plain) is not None


def lines_of_cells(rows: Sequence[tuple[int, list[str]]], decimal: str | None) -> list[Line]:
    tidied = [(number, [*map(_tidy, cells)]) for number, cells in rows]
    return _lines([(*row, None) for row in tidied if not _is_rule(" ".join(row[1]))], decimal)


def lines_of_text(rows: Sequence[tuple[int, str]], decimal: str | None) -> list[Line]:
    """Split at blanks, except for those inside a label and before a star."""
    split = [(number, _words(text), text) for number, text in rows if not _is_rule(text)]
    labelled = [words for _, words, _ in split if words[1:] and _cell(words[0]).is_word]
    repeats = Counter(numbered(words[0])[1] for words in labelled)
    wholes = [words for words in labelled if words[1].isdigit()]
    # A whole number ends the label, as in "Item 2", unless it is one of a column, or a diagonal 1.
    for words in wholes:
        is_rare = words[1] != "1" and 2 * len(wholes) < len(labelled)
        if is_rare or (repeats[numbered(words[0])[1]] > 1 and not is_statistic(words[0])):
            words[:2] = [" ".join(words[:2])]
    return _lines(split, decimal)


def _is_rule(text: str) -> bool:
    """Say whether the line is a horizontal rule.

    Up to three dashes are not, since they can be the first cell of the diagonal.
    """
    strokes = sum(map(text.count, _DASHES + "=_"))
    return (
        strokes > 3
        and not text.strip(_DASHES + "=_|:+ \t")
        and re.search(r"(\S)\1\1", text) is not None
    )


def _tidy(word: str) -> str:
    return " ".join(_INTERVAL.sub("", word).split())


def _tokens(text: str) -> list[str]:
    text = re.sub(rf"(?<=\d) (?=[{_STARS}]+(\s|$))", "", _INTERVAL.sub("", text))
    return [_tidy(word.strip('"')) for word in _WORD.findall(text) if word != "|"]


def _words(text: str) -> list[str]:
    tokens = _tokens(text)
    end = max((k + 1 for k, word in enumerate(tokens) if _cell(word).is_word), default=0)
    # Where wide gaps part the values, a number before the first gap still belongs to the label.
    before, *after = re.split(r"\t|\s{2,}", text.strip())
    is_aligned = bool(after) and len(tokens) == len(_tokens(before)) + len(after)
    if is_aligned and end == len(_tokens(before)) - 1 > 0 and tokens[end].strip("()").isdigit():
        end += 1
    return [" ".join(tokens[:end]), *tokens[end:]] if end else tokens


def _cell(word: str, decimal: str = ".") -> Cell:
    plain = word.translate(_PLAIN)
    if (found := _NUMBER.fullmatch(plain)) and not (
        found["mark"].isalpha() and found["number"].isdigit()
    ):
        digits = found["number"].replace(" ", "")
        for mark in decimal, ",."[decimal == ","]:
            if (value := to_number(digits, mark)) is not None:
                is_bold = plain.startswith("*")
                return Cell(
                    word, value, False, bool(found["open"]), bool(found["mark"]) and not is_bold
                )
    return Cell(word, is_word=not (_NOTHING.fullmatch(plain) or is_missing(plain)))


def _decimal_mark(rows: Sequence[list[str]]) -> str:
    """Return the decimal mark, judged by numbers below 1, since 1,000 could be a thousand."""
    marks = Counter(x[1] for words in rows for w in words if (x := re.match(r"\W?0?([.,])\d", w)))
    return "," if marks[","] > marks["."] else "."


def _lines(rows: Sequence[tuple[int, list[str], str | None]], decimal: str | None) -> list[Line]:
    rows = [row for row in rows if any(row[1])]
    decimal = decimal or _decimal_mark([words for _, words, _ in rows])
    read = {word: _cell(word, decimal) for word in {w for _, words, _ in rows for w in words}}
    lines = [Line(k, words, [read[x] for x in words], text=text) for k, words, text in rows]
    valued = [line for line in lines if line.has_fraction and not line.is_remark]
    starts = [next((x.text for x in line.filled[:2] if x.is_word), "") for line in valued]
    starts = [word for word in starts if not is_statistic(word)]
    # Rows of p-values, which have no label, may stand between those of the variables.
    if 3 * sum(map(bool, starts)) > len(starts):
        return [_labelled(line, True) for line in lines]
    bare = [line.filled[0].text for line in valued if not line.filled[0].is_word]
    counts = len({*map(count_in, bare)} - {None}) == len(bare) > 1
    return [
        _counted(line) if counts and not line.filled[0].is_word else _labelled(line, False)
        for line in lines
    ]


def _counted(line: Line) -> Line:
    """Return the line with its first number taken as its label."""
    j = line.cells.index(line.filled[0])
    return replace(
        line, cells=[BLANK] * (j + 1) + line.cells[j + 1 :], label=line.words[j], start=j + 1
    )


def _labelled(line: Line, expected: bool) -> Line:
    """Return the line with its leading words taken as its label.

    If a label is `expected`, "NA" is read as one, for it can mean negative affect.
    """
    places = [j for j, cell in enumerate(line.cells) if cell.text]

    def is_name(j: int) -> bool:
        return line.cells[j].is_word or (expected and line.words[j].isalpha())

    has_count = (
        bool(places[1:]) and count_in(line.words[places[0]]) is not None and is_name(places[1])
    )
    front = places[has_count : has_count + 1]
    if not is_name(front[0]):
        return line
    for j in places[has_count + 1 :]:
        if not line.cells[j].is_word:
            break
        front.append(j)
    # SPSS names the coefficient beside each variable, and a paper the group of some variables.
    names = [j for j in front if not _COEFFICIENT.fullmatch(line.words[j].lower())] or front
    own = next((j for j in names if _NUMBERED.fullmatch(line.words[j])), names[0])
    end = max([own, *({*front} - {*names})]) + 1
    label = f"{count_in(line.words[places[0]])}. " * has_count + line.words[own]
    return replace(line, cells=[BLANK] * end + line.cells[end:], label=label, start=end)
