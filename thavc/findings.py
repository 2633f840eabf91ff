"""The problems that were found in a table and their treatment, in plain words."""

from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class Finding:
    """One thing about a table that bears on its network.

    Attributes
    ----------
    check
        A short name: "time", "outliers", "skew", "factors" and so on.
    seen, effect
        What was seen, and what it does to a graph if nothing is done.
    option
        The argument of `thav` that treats it, as one would type it.
    done
        What the fit did about it. It is empty in the findings of `diagnose`.
    rows, columns
        All the rows and columns concerned, by name. Rows without names count from 1.
    """

    check: str
    seen: str
    effect: str = ""
    option: str = ""
    done: str = ""
    rows: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()

    def __str__(self) -> str:
        remedy = self.done or (self.option and f"the remedy is {self.option}")
        parts = filter(None, [self.seen, self.effect, remedy])
        return " ".join(f"{part[0].upper()}{part[1:]}." for part in parts)

    def __repr__(self) -> str:
        return f"Finding({self.check!r}: {self})"


class Findings(tuple[Finding, ...]):
    """A tuple of findings that prints as a list in plain words."""

    __slots__ = ()

    def __repr__(self) -> str:
        return "\n".join(f"- {finding}" for finding in self) or "No findings."
