"""`thavc study`: run one experiment or all of them."""

import sys
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from thavc.errors import warn

if TYPE_CHECKING:
    from thavc.study import Experiment

_SOME_FAILED = 1


def _list_experiments(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from thavc.study import EXPERIMENTS

        formatter = ctx.make_formatter()
        formatter.write_dl([(name, declared.title) for name, declared in EXPERIMENTS.items()])
        click.echo(formatter.getvalue(), nl=False)
        ctx.exit()


def _option(names: str, metavar: str, help: str, **more: Any) -> Any:
    help += " Can be repeated." if more.get("multiple") else ""
    return click.option(*names.split(), metavar=metavar, help=help, **more)


_repeatable = partial(_option, multiple=True)


@click.command("study")
@click.argument("name")
@_option(
    "-o --output",
    "FOLDER",
    "Where results are kept. The same command resumes an interrupted study.",
    required=True,
)
@click.option(
    "--list",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_list_experiments,
    help="Name the experiments and exit.",
)
@_repeatable("--n", "N", "Your own number of samples.", type=int)
@_repeatable("--d", "N", "Your own number of variables.", type=int)
@_repeatable("--graph", "KIND", "random, scale-free, hub, cluster, band or grid.")
@_repeatable("--method methods", "LABEL", "Run only this method, named as in the table.")
@_option("--repetitions", "N", "Data sets for each setting (default: as in the paper).", type=int)
@_option(
    "--scaling",
    "NAME",
    "r (default) runs thAV as published, partial as `thavc fit` does.",
    default="r",
)
@_option("--seed", "N", "Fixes all data (default 0).", type=int, default=0)
@_repeatable(
    "--data", "PATH", "Real data: a file, NAME=FILE, or a folder of files called NAME.csv."
)
@_option("--n-jobs", "N", "Worker processes (default -1, one for each core).", type=int, default=-1)
@_option("--scheduler", "ADDRESS", "Work on this Dask cluster instead.")
@click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")
def command(name: str, output: str, quiet: bool, n_jobs: int, scheduler: str, **asked: Any) -> None:
    """Run the experiment NAME, or all of the paper's, and write results, tables and figures.

    The exit status is 1 if a fit failed.

    \b
    thavc study --list
    thavc study main -o table1
    thavc study all -o paper --data my-downloads
    thavc study main --n 80 --d 50 --graph hub --scaling partial -o mine
    """
    from thavc.study.runner import plan_study, run

    if not output:
        raise ValueError("the name of the output folder is empty")
    shared = {"scaling": asked["scaling"], "seed": asked["seed"]}
    studies = list(_studies(name, Path(output).expanduser(), asked))
    # A folder that would be refused must not wait for the hours of work before it.
    for experiment, folder, files in studies[1:]:
        plan_study(experiment, folder, files=files, **shared)
    failed = False
    for experiment, folder, files in studies:
        workers: dict[str, Any] = {"n_jobs": n_jobs, "scheduler": scheduler, "progress": not quiet}
        results = run(experiment, folder, files=files, **shared, **workers)
        failed |= len(results.failures) > 0
        if not quiet:
            for table in experiment.tables:
                click.echo((folder / f"{table.name}.md").read_text(encoding="utf-8"))
            click.echo(f"{experiment.name}: results are in {folder}", err=True)
    if failed:
        sys.exit(_SOME_FAILED)


def _studies(
    name: str, folder: Path, asked: Mapping[str, Any]
) -> Iterator[tuple["Experiment", Path, dict[str, Path]]]:
    """Yield the studies to run.

    Under "all", each experiment gets only the changes and files that concern it.
    """
    from thavc.study.experiment import customise
    from thavc.study.experiments import OF_THE_PAPER, find
    from thavc.study.files import file_names, locate_files
    from thavc.study.folder import MANIFEST

    changes = {key: asked[key] or None for key in ("n", "d", "graph")}
    if name != "all":
        experiment = customise(find(name), changes, asked["methods"] or None, asked["repetitions"])
        yield experiment, folder, locate_files(asked["data"], [experiment])
        return
    if asked["methods"]:
        raise ValueError("--method needs a single experiment, since each has its own methods")
    if (folder / MANIFEST).exists():
        raise ValueError(f"{folder} holds a single study; choose another folder for all of them")
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; a study needs a folder")
    files = locate_files(asked["data"], OF_THE_PAPER)
    for experiment in OF_THE_PAPER:
        if lacking := ", ".join(file for file in experiment.files if file not in files):
            warn(f"{experiment.name} is skipped: it needs --data for {lacking}")
            continue
        own = {key: value for key, value in changes.items() if experiment.varies(key)}
        if experiment.graphs:
            own.pop("graph", None)
        count = asked["repetitions"] if experiment.repetitions > 1 else None
        paths = {file: files[file] for file in file_names([experiment]) if file in files}
        yield customise(experiment, own, None, count), folder / experiment.name, paths
