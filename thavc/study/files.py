"""The data files of experiments on real data."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from thavc.files.atomic import FilePath
from thavc.network.annotations import align_annotations
from thavc.study.experiment import Experiment


def file_names(experiments: Iterable[Experiment]) -> list[str]:
    """Return the names of all files that `experiments` can use."""
    return list(dict.fromkeys(name for e in experiments for name in (*e.files, *e.annotations)))


def load_files(
    experiment: Experiment, paths: Mapping[str, FilePath]
) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    """Return each file's table and the SHA-256 of its bytes."""
    known = file_names([experiment])
    if unknown := [name for name in paths if name not in known]:
        raise ValueError(
            f"the experiment {experiment.name!r} reads no file {unknown[0]!r}; it reads "
            f"{', '.join(known) or 'none'}"
        )
    if lacking := [name for name in experiment.files if name not in paths]:
        raise ValueError(
            f"the experiment {experiment.name!r} needs the file {lacking[0]}; give "
            f"--data {lacking[0]}=PATH, or files={{{lacking[0]!r}: PATH}} in Python"
        )
    frames, digests = {}, {}
    for name in filter(paths.__contains__, known):
        path = Path(paths[name]).expanduser()
        if path.exists() and not path.is_file():
            raise ValueError(f"{path} is not a regular file")
        digests[name] = hashlib.sha256(path.read_bytes()).hexdigest()
        if name in experiment.files:
            frames[name] = experiment.read(path)
        else:
            variables = dict.fromkeys(str(v) for table in experiment.files for v in frames[table])
            frames[name] = align_annotations(path, list(variables))
    return frames, digests


def locate_files(arguments: Sequence[str], experiments: Sequence[Experiment]) -> dict[str, Path]:
    """Understand NAME=PATH, a folder with files named NAME.*, or the one file that is needed."""
    names = file_names(experiments)
    needed = list(dict.fromkeys(name for experiment in experiments for name in experiment.files))
    if arguments and not names:
        raise ValueError("this experiment simulates its data, and takes no --data")
    found: dict[str, Path] = {}
    for argument in arguments:
        name, _, named = argument.partition("=")
        path = Path(argument).expanduser()
        if named and name in names:
            found[name] = Path(named)
        elif path.is_dir():
            files = [file for file in sorted(path.iterdir()) if _stem(file) in names]
            nested = {
                name: file
                for name in names
                for file in (path / f"{name}.csv.gz", path / f"{name}.csv")
                if "/" in name and file.exists()
            }
            if not files and not nested:
                raise ValueError(f"{path} holds no file named {' or '.join(names)}")
            found = {_stem(file): file for file in reversed(files)} | nested | found
        elif _stem(path) in names:
            found[_stem(path)] = path
        elif len(needed) == 1 and needed[0] not in found and not named:
            found[needed[0]] = path
        else:
            raise ValueError(
                f"cannot tell which file {argument} is; write NAME=PATH, with one of the names "
                f"{', '.join(names)}"
            )
    return found


def _stem(path: Path) -> str:
    return path.name.partition(".")[0]
