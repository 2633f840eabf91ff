"""From the arguments of `thavc study` to experiments, each with its folder and its files."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from thavc.errors import warn
from thavc.study.experiment import Experiment, customise
from thavc.study.experiments import OF_THE_PAPER, find
from thavc.study.files import file_names, locate_files
from thavc.study.folder import MANIFEST


def studies_asked_for(
    name: str, folder: Path, asked: Mapping[str, Any]
) -> Iterator[tuple[Experiment, Path, dict[str, Path]]]:
    """Under "all", each experiment takes the changes and the files that concern it."""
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
