"""What a study folder holds, as tidy tables."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from scipy import sparse

from thavc.files.atomic import FilePath
from thavc.study.folder import Folder, Key, Record

CLOCKS = ["seconds", "cpu_seconds"]


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The repetitions of a study that have ended.

    Attributes
    ----------
    folder, plan
        Where the study is kept, and what it runs.
    records
        The saved record of each (setting, repetition), both counted from 1.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from thavc import study
    >>> small = {"n": 60, "d": 8, "graph": "random", "methods": "thAV", "repetitions": 2}
    >>> with TemporaryDirectory() as folder:
    ...     results = study.run("main", folder, **small)
    >>> results.scores[["repetition", "method"]].values.tolist()
    [[1, 'thAV'], [2, 'thAV']]
    """

    folder: Path
    plan: Mapping[str, Any]
    records: Mapping[Key, Record]

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row for each setting, repetition and method; one that failed has only its `error`."""
        rows = [
            {**keys, **row, "converged": outcome.get("converged"), "error": outcome.get("error")}
            for keys, outcome in self._outcomes()
            for row in outcome.get("rows", [{}])
        ]
        return self._frame(rows, ["converged", "error"])

    @cached_property
    def timings(self) -> pd.DataFrame:
        """The wall and CPU seconds of each fit: all that differs between two runs of a study."""
        rows = [{**keys, **{c: fit.get(c) for c in CLOCKS}} for keys, fit in self._outcomes()]
        return self._frame(rows, CLOCKS)

    @property
    def failures(self) -> pd.DataFrame:
        """The rows of `scores` that failed."""
        return self.scores[self.scores["error"].notna()]

    @property
    def missing(self) -> int:
        """The number of fits that have not been run yet."""
        each = sum(method["repetitions"] for method in self.plan["methods"])
        return each * len(self.plan["settings"]) - len(self.timings)

    def notes(self) -> list[str]:
        """List the fits that failed, did not converge or have not been run.

        Returns
        -------
        list of str
            A sentence for each method and kind of problem.

        Examples
        --------
        >>> from tempfile import TemporaryDirectory
        >>> from thavc import study
        >>> small = {"n": 60, "d": 8, "graph": "random", "methods": "thAV", "repetitions": 2}
        >>> with TemporaryDirectory() as folder:
        ...     results = study.run("main", folder, **small)
        >>> results.notes()
        []
        """
        troubles: Counter[tuple[str, str]] = Counter()
        for keys, outcome in self._outcomes():
            if "error" in outcome:
                troubles[keys["method"], f"failed ({outcome['error']})"] += 1
            elif not outcome.get("converged", True):
                troubles[keys["method"], "did not converge"] += 1
        runs = Counter(self.timings["method"])
        notes = [
            f"{name}: {k} of {runs[name]} fits {what}." for (name, what), k in troubles.items()
        ]
        return notes + [f"{self.missing} fits have not been run yet."] * bool(self.missing)

    def graph(self, key: Key, method: str | None = None) -> sparse.csr_array | None:
        """Return a graph that was saved by an experiment with `keep_graphs`.

        Parameters
        ----------
        key : tuple of int
            The numbers of the setting and of the repetition, both counted from 1.
        method : str, optional
            The label of the method. By default the true graph is returned.

        Returns
        -------
        scipy.sparse.csr_array or None
            The partial correlations, or None when the graph was not saved.

        Examples
        --------
        >>> from dataclasses import replace
        >>> from tempfile import TemporaryDirectory
        >>> from thavc import study
        >>> experiment = replace(study.EXPERIMENTS["main"], keep_graphs=True)
        >>> with TemporaryDirectory() as folder:
        ...     results = study.run(experiment, folder, n=60, d=8, methods="thAV", repetitions=1)
        >>> results.graph((1, 1), "thAV").shape
        (8, 8)
        """
        record = self.records[key]
        saved = record.get("truth") if method is None else record["methods"][method].get("graph")
        if saved is None:
            return None
        ends = saved["rows"] + saved["cols"], saved["cols"] + saved["rows"]
        return sparse.csr_array((saved["weights"] * 2, ends), shape=(saved["d"],) * 2, dtype=float)

    def __repr__(self) -> str:
        return (
            f"Results({self.plan['experiment']!r}, {len(self.records)} repetitions, "
            f"{len(self.failures)} failed fits, {self.missing} to run)"
        )

    def _outcomes(self) -> Iterator[tuple[dict[str, Any], Record]]:
        for (setting, repetition), record in sorted(self.records.items()):
            values, outcomes = self.plan["settings"][setting - 1], record["methods"]
            keys = {**values, "repetition": repetition, "seed": record["seed"]}
            for label in (method["label"] for method in self.plan["methods"]):
                if label in outcomes:
                    yield {**keys, "method": label}, outcomes[label]

    def _frame(self, rows: list[dict[str, Any]], last: list[str]) -> pd.DataFrame:
        """Order the columns, and keep whole numbers whole where some rows have none."""
        first = [key for setting in self.plan["settings"] for key in setting]
        found = [key for row in rows for key in row if key not in last]
        columns = {}
        for key in dict.fromkeys([*first, "repetition", "seed", "method", *found, *last]):
            values = [row.get(key) for row in rows]
            whole = {type(value) for value in values} == {int, type(None)}
            columns[key] = pd.Series(values, dtype="Int64" if whole else None)
        return pd.DataFrame(columns)


def read(folder: FilePath) -> Results:
    """Read what a study has saved so far, without running anything.

    Parameters
    ----------
    folder : path
        The folder that was given to `run`.

    Returns
    -------
    Results
        The repetitions that have ended.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from thavc import study
    >>> small = {"n": 60, "d": 8, "graph": "random", "methods": "thAV", "repetitions": 2}
    >>> with TemporaryDirectory() as folder:
    ...     results = study.run("main", folder, **small)
    ...     study.read(folder)
    Results('main', 2 repetitions, 0 failed fits, 0 to run)
    """
    opened = Folder.existing(Path(folder).expanduser())
    return Results(opened.path, opened.plan, opened.load())
