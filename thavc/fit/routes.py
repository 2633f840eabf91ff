"""What works on which route, as the table of docs/large.md: ``python -m thavc.fit.routes``."""

from collections.abc import Iterator

from thavc.data import missing, steps
from thavc.data.outliers import OUTLIER_OPTIONS
from thavc.data.planner import Need
from thavc.data.preparation import Preparation
from thavc.data.series import TIME_OPTIONS
from thavc.evidence.differences import need_of_tests
from thavc.fit.automatic import DEFAULTS
from thavc.fit.steps import STABILITY, recipe_of
from thavc.selection.rules import RULES
from thavc.solvers.methods import METHODS


def declared() -> Iterator[tuple[str, str, Need]]:
    """Yield each option, each of its values, and what that needs."""
    for name in dict.fromkeys(word.split(":")[0] for word in steps.USAGE):
        yield "transform", name, steps.Step(name, lambda table: table).need
    for name in missing.MISSING_OPTIONS[1:]:
        yield "missing", name, missing.need_of(name)
    for option, values in ("time", TIME_OPTIONS), ("outliers", OUTLIER_OPTIONS):
        yield from ((option, x, [*Preparation.of({option: x}).needs, Need(x)][0]) for x in values)
    for name in METHODS:
        yield "method", name, recipe_of({**DEFAULTS, "method": name}).needs[0]
    for name, rule in RULES.items():
        yield "rule", name, rule.need(name)
    yield "stability", "", STABILITY
    yield "compare", "", need_of_tests(2)


def table() -> str:
    groups: dict[tuple[bool, bool], dict[str, list[str]]] = {}
    for option, value, need in declared():
        kind = not need.copies, not need.entry_bytes
        groups.setdefault(kind, {}).setdefault(option, []).extend([f"`{value}`"] * bool(value))
    lines = ["| in chunks | without the matrix | options |", "|---|---|---|"]
    for kind, options in sorted(groups.items(), reverse=True):
        cells = ["yes" if works else "no" for works in kind]
        named = (f"**{option}** {', '.join(values)}".strip() for option, values in options.items())
        lines.append(f"| {' | '.join(cells)} | {'; '.join(named)} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(table())
