"""The option `na_values`: numbers and words that stand for a missing value."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from thavc.correlation.source import Floats, Mask
from thavc.wording import listed, named, quoted

if TYPE_CHECKING:
    import pandas as pd

Code = float | str


@dataclass(frozen=True)
class Codes:
    """The codes that hold `everywhere`, and those of single columns."""

    everywhere: tuple[Code, ...] = ()
    by_column: Mapping[str, tuple[Code, ...]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.everywhere or any(self.by_column.values()))

    def __add__(self, other: "Codes") -> "Codes":
        own = {
            name: _distinct([*self.by_column.get(name, ()), *other.by_column.get(name, ())])
            for name in {**self.by_column, **other.by_column}
        }
        return Codes(_distinct([*self.everywhere, *other.everywhere]), own)

    def of(self, name: object) -> tuple[Code, ...]:
        return (*self.everywhere, *self.by_column.get(str(name), ()))

    def only(self, kind: type) -> "Codes":
        """Return the codes that are `float`, or those that are `str`."""

        def among(codes: tuple[Code, ...]) -> tuple[Code, ...]:
            return tuple(code for code in codes if isinstance(code, kind))

        own = {name: among(codes) for name, codes in self.by_column.items() if among(codes)}
        return Codes(among(self.everywhere), own)

    @property
    def option(self) -> Any:
        """The shortest value of `na_values` that means these codes."""
        own = {name: _short([*map(plain, codes)]) for name, codes in self.by_column.items()}
        return _short([*map(plain, self.everywhere), *([own] if own else [])])

    @property
    def words(self) -> tuple[str, ...]:
        """What follows each --na-values that means these codes."""
        groups = [("", self.everywhere), *((f"{x}=", own) for x, own in self.by_column.items())]
        return tuple(f"{x}{','.join(str(plain(c)) for c in own)}" for x, own in groups if own)

    def check_names(self, known: Collection[object]) -> None:
        names = dict.fromkeys(map(str, known)) if self.by_column else {}
        if unknown := [name for name in self.by_column if name not in names]:
            raise ValueError(
                f"na_values (--na-values) names the {named('column', unknown)}, but the variables "
                f"and covariates are {listed(map(quoted, names))}"
            )

    def marks(self, values: Floats, names: Sequence[str]) -> Mask:
        marked = _matches(values, self.everywhere)
        for j, name in enumerate(names if self.by_column else ()):
            if name in self.by_column:
                marked[:, j] |= _matches(values[:, j], self.by_column[name])
        return marked

    def blanked(self, values: Floats, names: Sequence[str]) -> Floats:
        """Return `values` itself if it holds no code, and else a copy with NaN for each."""
        if not self or not (marked := self.marks(values, names)).any():
            return values
        return np.where(marked, np.nan, values)

    def blanked_column(self, column: "pd.Series") -> "pd.Series":
        """Return the column with its codes as missing values.

        A column that was text only because of its codes becomes one of numbers.
        """
        import pandas as pd

        if not (codes := self.of(column.name)) or column.dtype.kind in "bmM":
            return column
        if column.dtype.kind in "iuf":
            values = column.to_numpy(float, na_value=np.nan)
            marked = _matches(values, codes)
            return column.astype(float).mask(marked) if marked.any() else column
        found = [cell for cell in column.dropna().unique() if is_code(cell, codes)]
        if not found:
            return column
        if hasattr(column.dtype, "categories"):
            return column.cat.remove_categories(found)
        column = column.astype(object).mask(column.isin(found))
        with suppress(ValueError, TypeError):
            return pd.to_numeric(column)
        return column

    def blanked_text(self, frame: Any) -> Any:
        """Treat the columns of a DataFrame that do not hold plain numbers."""
        others = [j for j, dtype in enumerate(frame.dtypes) if dtype.kind not in "biuf"]
        frame = frame.copy(deep=False)
        for j in others:
            frame.isetitem(j, self.blanked_column(frame.iloc[:, j]))
        return frame


NO_CODES = Codes()


def as_codes(given: Any) -> Codes:
    """Take one code, a list of codes, a dict of either for single columns, or a list of all these.

    >>> as_codes([-99, "refused", {"age": "999"}])
    Codes(everywhere=(-99.0, 'refused'), by_column={'age': (999.0,)})
    """
    if given is None or isinstance(given, Codes):
        return given or NO_CODES
    if isinstance(given, Mapping) or _is_by_name(given):
        own = {str(name): as_codes(codes) for name, codes in given.items()}
        if not any(codes.by_column for codes in own.values()):
            return Codes((), {name: codes.everywhere for name, codes in own.items()})
    elif isinstance(given, str | Real) and not isinstance(given, bool):
        return Codes((_parsed(given),))
    elif isinstance(given, Iterable) and not isinstance(given, bytes):
        return sum(map(as_codes, given), NO_CODES)
    raise ValueError(
        "na_values must be a number, a word, a list of them, or a dict of those for single "
        f"columns, not {given!r}"
    )


def _is_by_name(given: Any) -> bool:
    """Say whether `given` is a Series with column names as its index, and so acts as a dict."""
    return hasattr(given, "iloc") and given.index.dtype.kind not in "iu"


def from_words(words: Iterable[str]) -> Codes:
    """Take what follows each --na-values: "-99,refused", "age=999", or "none"."""
    found: list[Any] = []
    for text in words:
        name, is_named, codes = text.rpartition("=")
        own = [code for code in codes.split(",") if code.strip()]
        if not own:
            raise ValueError(f"--na-values {quoted(text)} names no code, as -99 or age=999 would")
        if text != "none":
            found.append({name: own} if is_named else own)
    return as_codes(found)


def is_code(cell: object, codes: Collection[Code]) -> bool:
    """Say whether the cell is a code.

    Words match whatever their case and the blanks around them.
    """
    if not isinstance(cell, str | Real):
        return False
    if isinstance(value := _parsed(cell), str):
        return any(isinstance(x, str) and x.casefold() == value.casefold() for x in codes)
    return value in _as_stored(codes)


def plain(code: Code) -> int | Code:
    """Return a whole number as one writes it."""
    return int(code) if isinstance(code, float) and code.is_integer() and abs(code) < 1e15 else code


def _parsed(code: Any) -> Code:
    if not isinstance(code, str):
        return float(code)
    with suppress(ValueError):
        if "_" not in code:
            return float(code.replace("\N{MINUS SIGN}", "-"))
    return code.strip()


def _as_stored(codes: Collection[Code]) -> set[float]:
    """Add the codes as single precision stores them, such as -99.98999786 for -99.99."""
    numbers = {code for code in codes if isinstance(code, float) and not math.isnan(code)}
    with np.errstate(over="ignore", under="ignore"):
        singles = {float(np.float32(code)) for code in numbers}
    return numbers | {x for x in singles if 0 < abs(x) < math.inf}


def _matches(values: Floats, codes: Collection[Code]) -> Mask:
    marked = np.zeros_like(values, dtype=bool)
    for number in _as_stored(codes):
        marked |= values == number
    return marked


def _distinct(codes: list[Code]) -> tuple[Code, ...]:
    return tuple(dict.fromkeys(codes))


def _short(items: list[Any]) -> Any:
    return items[0] if len(items) == 1 else items
