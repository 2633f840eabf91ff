"""How an experiment is declared: settings, methods, scores and outputs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from thavc import simulate
from thavc.errors import check_count, check_option
from thavc.files.read import read_table
from thavc.study.results import Results
from thavc.study.tables import Table
from thavc.wording import listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Setting = Mapping[str, Any]
Row = Mapping[str, Any]
Figures = Iterable[tuple[str, "Figure"]]

# Half of the samples must still have correlations, and five folds three samples each.
_FEWEST_SAMPLES = 15


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """The data of one repetition, which every method receives.

    Parameters
    ----------
    X : array of shape (n, d)
        The samples.
    truth : matrix of shape (d, d), optional
        The true precision matrix.
    groups : sequence of str, optional
        A label for each variable, which colours it in drawings.
    extra : dict
        Anything else that the experiment's methods and scores share.
    setting : mapping
        The setting that the data were drawn for. The runner fills it in.
    seed : int
        The seed for a method that draws random numbers. The runner fills it in.
    scaling : {"r", "partial"}
        The scaling with which thAV runs. The runner fills it in.

    Examples
    --------
    >>> truth = simulate.make_precision(5, seed=0)
    >>> Trial(simulate.sample(truth, 50, seed=1), truth).X.shape
    (50, 5)
    """

    X: Any
    truth: Any = None
    groups: Sequence[str | None] | None = None
    extra: dict[str, Any] = field(default_factory=dict)
    setting: Setting = field(default_factory=dict)
    seed: int = 0
    scaling: str = "r"


def simulated(setting: Setting, rng: np.random.Generator, files: Mapping[str, Any]) -> Trial:
    """Draw a "graph" on "d" nodes and "n" samples, with any mean "degree" and t's "df"."""
    d = setting["d"]
    prob = min(1.0, setting["degree"] / d) if "degree" in setting else None
    truth = simulate.make_precision(d, setting["graph"], seed=rng, prob=prob)
    return Trial(simulate.sample(truth, setting["n"], seed=rng, df=setting.get("df")), truth)


def recovery(trial: Trial, graph: Any) -> Row:
    """Score `graph` against the truth."""
    score = simulate.score(trial.truth, graph)
    row = {"f1": score.f1, "precision": score.precision, "recall": score.recall}
    return {**row, "edges": score.estimated_edges, "r": getattr(graph, "r", None)}


@dataclass(frozen=True, eq=False, repr=False)
class Experiment:
    """A simulation study: each method is run on several data sets from each setting.

    Parameters
    ----------
    name, title
        A short name, and a line that says what is measured.
    settings
        Mappings of plain values; each key becomes a column of the results.
    methods
        For each label, a function from a `Trial` to a result, such as a network. The keywords of
        a ``functools.partial`` are recorded, so that a folder made with others is refused.
    repetitions
        The number of data sets for each setting.
    at_most
        For the labels of slow methods, on how many of the first repetitions they run.
    draw
        ``draw(setting, rng, files)`` returns the `Trial` of one repetition.
    measure
        ``measure(trial, result)`` returns a mapping of scores, or a list of them.
    tables, figures
        `Table` declarations, and a function from the `Results` to pairs of a file stem and a
        matplotlib figure.
    files, annotations
        The names of the tables of samples that the experiment needs, and of the tables of facts
        about variables that it can use. `draw` finds them, as DataFrames, in its `files`.
    keep_graphs
        Save the true and the estimated graphs of every repetition, for figures.
    revision
        Raised whenever a change of code makes new results incomparable with saved ones.
    graphs
        The only values of the setting "graph" for which the experiment is defined. They need not
        be kinds that `thavc.simulate` knows.
    read
        Turns the path of one of `files` into its table.

    Examples
    --------
    >>> import thavc
    >>> settings = [{"graph": "band", "n": n, "d": 10} for n in (50, 200)]
    >>> methods = {"thAV": lambda trial: thavc.thav(trial.X)}
    >>> Experiment("mine", "F1 by sample size", settings, methods)
    Experiment('mine', 2 settings, 1 methods, 25 repetitions)
    """

    name: str
    title: str
    settings: Sequence[Setting]
    methods: Mapping[str, Callable[[Trial], Any]]
    repetitions: int = 25
    draw: Callable[[Setting, np.random.Generator, Mapping[str, Any]], Trial] = simulated
    measure: Callable[[Trial, Any], Row | Sequence[Row]] = recovery
    tables: Sequence[Table] = ()
    figures: Callable[[Results], Figures] | None = None
    files: Sequence[str] = ()
    annotations: Sequence[str] = ()
    keep_graphs: bool = False
    at_most: Mapping[str, int] = field(default_factory=dict)
    revision: int = 1
    graphs: Sequence[str] = ()
    read: Callable[[Any], Any] = read_table

    def __repr__(self) -> str:
        return (
            f"Experiment({self.name!r}, {len(self.settings)} settings, "
            f"{len(self.methods)} methods, {self.repetitions} repetitions)"
        )

    def varies(self, key: str) -> bool:
        """Check whether the settings have a key.

        Parameters
        ----------
        key : str
            The name of a setting, such as "n".

        Returns
        -------
        bool
            True when at least one setting has the key.

        Examples
        --------
        >>> from thavc.study import EXPERIMENTS
        >>> EXPERIMENTS["main"].varies("n"), EXPERIMENTS["main"].varies("df")
        (True, False)
        """
        return any(key in setting for setting in self.settings)


def customise(
    experiment: Experiment,
    changes: Mapping[str, Any],
    methods: str | Sequence[str] | None = None,
    repetitions: int | None = None,
) -> Experiment:
    """Return `experiment` with other values, one or several, for "n", "d" or "graph"."""
    only = experiment.graphs
    wanted = {key: checked_values(key, v, only) for key, v in changes.items() if v is not None}
    for key in wanted:
        if not experiment.varies(key):
            raise ValueError(f"the experiment {experiment.name!r} has no setting {key} to change")
    settings: list[Setting] = []
    for setting in experiment.settings:
        keys = [key for key in wanted if key in setting]
        for values in product(*(wanted[key] for key in keys)):
            if (changed := {**setting, **dict(zip(keys, values, strict=True))}) not in settings:
                settings.append(changed)
    if only and any(setting.get("graph") not in only for setting in settings):
        kinds = listed(only)
        raise ValueError(f"the experiment {experiment.name!r} is defined for {kinds} graphs only")
    labels = experiment.methods if methods is None else _as_list("method", methods)
    chosen = {check_option("method", label, experiment.methods) for label in labels}
    count = experiment.repetitions if repetitions is None else repetitions
    return replace(
        experiment,
        settings=settings,
        methods={label: fit for label, fit in experiment.methods.items() if label in chosen},
        repetitions=check_count("repetitions", count),
    )


def checked_values(key: str, values: Any, own_graphs: Sequence[str] = ()) -> list[Any]:
    """Return one or several values for "n", "d" or "graph" as a list."""
    if key == "graph":
        kinds = dict.fromkeys([*simulate.KINDS, *own_graphs])
        return [check_option(key, value, kinds) for value in _as_list(key, values)]
    least = _FEWEST_SAMPLES if key == "n" else 2
    return [check_count(key, value, least) for value in _as_list(key, values)]


def _as_list(key: str, values: Any) -> list[Any]:
    items = [values] if np.ndim(values) == 0 else list(values)
    if not items:
        raise ValueError(f"{key} needs at least one value")
    return items
