"""Switch off each rule of auto in turn, and halve and double each constant.

    python -m benchmarks.rules [--data FOLDER] [--seeds 2] [--only TEXT] [--jobs 2]

This prints the tables of docs/constants.md. A fit is repeated only if a change has reached it.
"""

import hashlib
import pkgutil
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from unittest import mock

import click
import numpy as np

import thavc
from benchmarks import rule_tables
from benchmarks.rule_list import CONSTANTS, RULES
from thavc.evidence import graphs
from thavc.fit import automatic

FIRST_SEED = 4000
# Smaller changes than this are within the sampler's Monte Carlo error.
NOISE = 0.03
Change = tuple[str, float | None]


def _remembered(function: Callable, store: dict, key: Callable, fresh: bool) -> Callable:
    def call(data, *arguments):
        if fresh:
            return function(data, *arguments)
        digest = hashlib.sha1(data.correlation.tobytes()).digest()
        if (own := (function, digest, data.effective_n, key(*arguments))) not in store:
            store[own] = function(data, *arguments)
        return store[own]

    return call


def _replacement(name: str, factor: float | None) -> object:
    if factor is None:
        return next(rule.off for rule in RULES if rule.name == name)
    return next(x for x in CONSTANTS if x.name == name).scaled(value_of(name), factor)


def value_of(name: str) -> float:
    return pkgutil.resolve_name(f"thavc.{name}")


def changes_of(changes: list[Change], table: rule_tables.Judged) -> list[float]:
    """Return what each change adds to the score, and last what another seed adds."""
    _, X, judge = table
    store: dict = {}

    def score(name: str = "", **options: object) -> float:
        late = name.startswith(("selection", "posterior"))
        sampled = name.startswith(("selection.noise", "posterior"))
        fit = _remembered(automatic.fit_network, store, repr, late)
        graph = lambda start, seed, _: (start.rows.tobytes(), start.cols.tobytes(), seed)  # noqa: E731
        posterior = _remembered(graphs.posterior_of, store, graph, sampled)
        with (
            mock.patch.object(automatic, "fit_network", fit),
            mock.patch.object(graphs, "posterior_of", posterior),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("ignore")
            return judge(thavc.auto(X, progress=False, n_jobs=1, **options))

    base, scores = score(), []
    for name, factor in changes:
        with mock.patch(f"thavc.{name}", _replacement(name, factor)):
            scores.append(score(name))
    return [x - base for x in (*scores, score(seed=1))]


def signed(value: float, digits: int) -> str:
    return f"{value:+.{digits}f}".replace("-", "−") if round(value, digits) else "0"


def summary(changes: dict[str, float]) -> str:
    """Give the largest loss and the largest gain, each with its table."""
    worst, best = min(changes, key=changes.get), max(changes, key=changes.get)
    told = [x for x, sign in ((worst, -1), (best, 1)) if sign * changes[x] >= NOISE]
    return "; ".join(f"{signed(changes[x], 2)} {x}" for x in told) or "none"


def report(tables: list[rule_tables.Judged], only: str = "", apply: Callable = map) -> str:
    rules, constants = ([x for x in group if only in x.name] for group in (RULES, CONSTANTS))
    changes: list[Change] = [(x.name, None) for x in rules]
    changes += [(x.name, factor) for x in constants for factor in (0.5, 2)]
    found = np.array(list(apply(partial(changes_of, changes), tables)))
    names = np.array([name for name, _, _ in tables])
    means = {str(name): found[names == name].mean(axis=0) for name in dict.fromkeys(names)}
    cells = iter(summary({x: row[k] for x, row in means.items()}) for k in range(found.shape[1]))
    overall = iter(np.mean(list(means.values()), axis=0))
    lines = ["| rule | switched off: mean change | largest loss and gain |", "|---|---|---|"]
    lines += [f"| {x.text} | {signed(next(overall), 3)} | {next(cells)} |" for x in rules]
    lines += ["", "| constant | value | reason | halved | doubled |", "|---|---|---|---|---|"]
    for x in constants:
        name = ".".join(x.name.split(".")[-2:])
        lines.append(
            f"| `{name}` | {value_of(x.name):g} | {x.reason} | {next(cells)} | {next(cells)} |"
        )
    return "\n".join([*lines, "", f"Another seed of the sampler: {next(cells)}."])


@click.command(help=__doc__)
@click.option("--data", type=click.Path(exists=True, path_type=Path), help="The real tables.")
@click.option("--seeds", default=2, help="The draws of each table.")
@click.option("--only", default="", help="Only the rules and constants with this in their name.")
@click.option("--jobs", default=2)
def main(data: Path | None, seeds: int, only: str, jobs: int) -> None:
    tables = []
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        tables += rule_tables.simulated(seed)
        if data:
            once = rule_tables.OUTSIDE_TRUTH if seed > FIRST_SEED else ()
            tables += [x for x in rule_tables.from_folder(data, seed) if x[0] not in once]
    with ProcessPoolExecutor(jobs) as pool:
        print(report(tables, only, pool.map))


if __name__ == "__main__":
    main()
