"""A study folder: `study.json` says what is run, and `repetitions/` holds what has ended.

Users keep these folders, so the format is versioned; docs/stored.md describes it.
"""

import hashlib
import json
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from thavc.files.atomic import atomic_write

FORMAT, VERSION = "thavc-study", 1
MANIFEST = "study.json"
_PLAN_TYPES = {
    "experiment": str,
    "revision": int,
    "settings": list,
    "repetitions": int,
    "methods": list,
    "measure": dict,
    "seed": int,
    "scaling": str,
    "files": dict,
}
_METHOD_TYPES = {"label": str, "options": dict, "repetitions": int}
_RECORD_TYPES = {"study": str, "setting": int, "repetition": int, "seed": int, "methods": dict}

# A setting's number and a repetition's, both counted from 1.
Key = tuple[int, int]
Record = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Folder:
    """The folder at `path`, which belongs to `plan`."""

    path: Path
    plan: dict[str, Any]

    @classmethod
    def existing(cls, path: Path) -> "Folder":
        """Open a folder that holds a study."""
        file = path / MANIFEST
        if not file.is_file():
            raise ValueError(f"{path} is not a study folder: it has no {MANIFEST}")
        manifest = _read_json(file)
        if manifest.get("format") == FORMAT and manifest.get("version", VERSION) != VERSION:
            raise ValueError(
                f"{path} has format version {manifest['version']}, but this thavc reads only "
                f"version {VERSION}; upgrade thavc"
            )
        plan = manifest.get("plan") if manifest.get("format") == FORMAT else None
        if not isinstance(plan, dict) or not _is_plan(plan):
            raise ValueError(f"{file} is damaged or does not describe a thavc study")
        return cls(path, plan)

    def check(self) -> None:
        """Refuse a path that holds anything but this very study."""
        if (self.path / MANIFEST).exists():
            saved = Folder.existing(self.path).plan
            for key in _PLAN_TYPES:
                if saved[key] != (value := self.plan[key]):
                    raise ValueError(
                        f"{self.path} holds a study with other settings "
                        f"({_difference(key, saved[key], value)}); choose another folder"
                    )
        elif self.path.exists() and not self.path.is_dir():
            raise ValueError(f"{self.path} is a file; a study needs a folder")
        elif self.path.exists() and any(not p.name.startswith(".") for p in self.path.iterdir()):
            raise ValueError(f"{self.path} holds other files; choose a new or empty folder")

    def create(self) -> None:
        """Create the study's folder, unless it exists for this study already."""
        self.check()
        if not (self.path / MANIFEST).exists():
            self.path.mkdir(parents=True, exist_ok=True)
            with atomic_write(self.path / MANIFEST) as file:
                json.dump({"format": FORMAT, "version": VERSION, "plan": self.plan}, file, indent=1)
                file.write("\n")
        (self.path / "repetitions").mkdir(exist_ok=True)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the plan, stored in each record to detect records of another study."""
        return hashlib.sha256(json.dumps(self.plan, sort_keys=True).encode()).hexdigest()[:16]

    def planned(self) -> Iterator[Key]:
        """Yield every key, such that a study cut short has covered its settings evenly."""
        for repetition in range(self.plan["repetitions"]):
            for setting in range(len(self.plan["settings"])):
                yield setting + 1, repetition + 1

    def save(self, key: Key, record: Record) -> None:
        with atomic_write(self._file(key)) as file:
            file.write(json.dumps({**record, **self._marks(key)}, allow_nan=False) + "\n")

    def load(self) -> dict[Key, Record]:
        """Return the saved records, in the order of their keys."""
        records = {}
        for key in sorted(self.planned()):
            if not (file := self._file(key)).exists():
                continue
            record, marks = _read_json(file), self._marks(key)
            if not _is_whole(record):
                warnings.warn(f"{file} is damaged, and counts as not yet run", stacklevel=2)
            elif any(record[name] != mark for name, mark in marks.items()):
                raise ValueError(f"{file} belongs to another study or repetition; remove it")
            else:
                records[key] = record
        return records

    def _marks(self, key: Key) -> Record:
        return {"study": self.fingerprint, "setting": key[0], "repetition": key[1]}

    def _file(self, key: Key) -> Path:
        return self.path / "repetitions" / f"{key[0]:03d}-{key[1]:04d}.json"


def _read_json(file: Path) -> dict[str, Any]:
    try:
        content = json.loads(file.read_bytes())
    except ValueError:
        return {}
    return content if isinstance(content, dict) else {}


def _has(entry: Any, types: Mapping[str, type]) -> bool:
    return isinstance(entry, dict) and all(isinstance(entry.get(k), t) for k, t in types.items())


def _is_plan(plan: Mapping[str, Any]) -> bool:
    return (
        _has(plan, _PLAN_TYPES)
        and all(isinstance(setting, dict) for setting in plan["settings"])
        and all(_has(method, _METHOD_TYPES) for method in plan["methods"])
    )


def _is_whole(record: Record) -> bool:
    return _has(record, _RECORD_TYPES) and all(
        _has(outcome, {"error": str}) or _has(outcome, {"rows": list})
        for outcome in record["methods"].values()
    )


def _difference(key: str, saved: Any, wanted: Any) -> str:
    if key == "files":
        return "its data files differ"
    if isinstance(saved, list):
        if len(saved) != len(wanted):
            return f"{len(saved)} {key}, not {len(wanted)}"
        saved, wanted = next(pair for pair in zip(saved, wanted, strict=True) if pair[0] != pair[1])
    return f"{key}: {json.dumps(saved)}, not {json.dumps(wanted)}"
