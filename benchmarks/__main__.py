"""The command: measure what is missing, then write the tables and the plot."""

import json
import sys
from pathlib import Path

import click

from benchmarks.cases import CASES, Case
from benchmarks.page import write_page
from benchmarks.process import ROOT, Record
from benchmarks.runner import Runner
from benchmarks.sections import SECTIONS
from thavc.files.atomic import atomic_write

_PEERS_PYTHON = ROOT / "build/peers/bin/python"
_FOLDER = click.Path(file_okay=False, path_type=Path)


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)), metavar="[SECTION]...")
@click.option(
    "--case",
    "names",
    multiple=True,
    type=click.Choice(list(CASES)),
    metavar="NAME",
    help="Run only this case; may be repeated.",
)
@click.option("--again", is_flag=True, help="Repeat cases that already have a result.")
@click.option("--report-only", is_flag=True, help="Measure nothing; write the page.")
@click.option("--work", type=_FOLDER, default=ROOT / "build/benchmarks", help="Results and data.")
@click.option("--docs", type=_FOLDER, default=ROOT / "docs", help="Where benchmarks.md is.")
@click.option("--peers-python", help="A Python that has the peers [default: build/peers].")
@click.option("--pin", type=click.IntRange(0), help="Keep single-threaded work on this core.")
@click.option(
    "--patience",
    type=click.FloatRange(0, min_open=True),
    default=1.0,
    help="Multiply the peers' time limits by this.",
)
def main(
    sections: tuple[str, ...],
    names: tuple[str, ...],
    again: bool,
    report_only: bool,
    work: Path,
    docs: Path,
    peers_python: str | None,
    pin: int | None,
    patience: float,
) -> None:
    """Time thavc beside its peers, and rewrite the tables of docs/benchmarks.md.

    The sections are peers, share, large, threads, growth, mb, tiger and stars; the default is all.
    Each case is saved as it ends, and the same command carries on after an interruption.
    """
    if sys.platform != "linux":
        raise click.ClickException("the benchmark reads /proc, so it runs on Linux only")
    python = peers_python or str(_PEERS_PYTHON if _PEERS_PYTHON.exists() else sys.executable)
    work.mkdir(parents=True, exist_ok=True)
    runner, file = Runner(work, python, pin, patience), work / "results.json"
    results = json.loads(file.read_text()) if file.exists() else {}
    for section in () if report_only else sections or SECTIONS:
        rows = results.setdefault(section, {})
        for case in SECTIONS[section].cases:
            if (not names or case.name in names) and (again or case.name not in rows):
                _measure(runner, section, case, rows)
                with atomic_write(file) as handle:
                    json.dump(results, handle, indent=1)
    write_page(results, docs)
    click.echo(f"wrote {docs / 'benchmarks.md'} from {file}")


def _measure(runner: Runner, section: str, case: Case, rows: dict[str, Record]) -> None:
    if not case.available:
        click.echo(f"{section}: {case.name} is left out, since {case.file} is not in THAVC_SHARED")
        return
    click.echo(f"{section}: {case.name}")
    measured = SECTIONS[section].measure(runner, case, rows.values())
    rows[case.name] = {"kind": case.kind, "n": case.n, "d": case.d, **measured}


if __name__ == "__main__":
    main()
