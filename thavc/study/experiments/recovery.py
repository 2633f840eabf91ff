"""How well thAV and its rivals recover simulated graphs, as tables and as drawings."""

from functools import partial

from thavc.study import figures
from thavc.study.experiment import Experiment
from thavc.study.experiments.datasets import SIZES, settings
from thavc.study.experiments.methods import RIVALS, VALUES_OF_C, by_thav, oracle, thav_for_each
from thavc.study.folder import Record
from thavc.study.tables import Table


def _best_rivals(scores: Record) -> list[str]:
    """The oracle, thAV, and the three best of the rest."""
    fixed = [label for label in ("oracle", "thAV") if label in scores]
    others = sorted((k for k in scores if k not in fixed), key=lambda k: -scores[k]["f1"])
    return fixed + others[:3]


_EVERY_METHOD = {"oracle": oracle, **RIVALS, "thAV": by_thav}
_OTHER_ESTIMATORS = {
    "thAV rSME": partial(by_thav, method="rsme"),
    "thAV sf-glasso": partial(by_thav, method="sf-glasso"),
}
_scored = partial(Experiment, settings=settings(), methods=_EVERY_METHOD, tables=[Table()])
_drawn = partial(_scored, repetitions=1, figures=figures.recovered_graphs, keep_graphs=True)

MAIN = _scored("main", "Graph recovery by thAV and its rivals")
SUPPLEMENT = _scored(
    "supplement",
    "Graph recovery by thAV and its rivals at further sizes",
    settings=settings([(300, 100), (200, 200), (300, 300)]),
)
LARGE_SCALE = Experiment(
    "large-scale",
    "Graph recovery by thAV with many variables",
    settings([(500, d) for d in range(600, 1001, 100)]),
    {"thAV": by_thav},
    repetitions=20,
    tables=[Table(rows=("n", "d"))],
)
DENSITY = Experiment(
    "density",
    "F1 on random graphs whose edges have probability degree/d",
    [{**setting, "degree": k} for setting in settings(SIZES, ["random"]) for k in (2, 4)],
    {**RIVALS, "thAV": by_thav},
    tables=[Table(columns=("degree",), scores=("f1",))],
    graphs=["random"],
)
OTHER_ESTIMATORS = _scored(
    "other-estimators",
    "Graph recovery by thAV on rSME and on the scale-free graphical lasso",
    methods=_OTHER_ESTIMATORS,
)
GRAPHS_BY_METHOD = _drawn(
    "graphs-by-method",
    "Recovered graphs of thAV and its best rivals",
    figures=partial(figures.recovered_graphs, pick=_best_rivals),
)
GRAPHS_BY_C = _drawn(
    "graphs-by-c", "Recovered graphs of thAV for several C", methods=thav_for_each(VALUES_OF_C)
)
GRAPHS_BY_ESTIMATOR = _drawn(
    "graphs-by-estimator",
    "Recovered graphs of thAV on rSME and on the scale-free graphical lasso",
    methods=_OTHER_ESTIMATORS,
)

BY_SIZE = (MAIN, SUPPLEMENT, LARGE_SCALE)
DRAWINGS = (GRAPHS_BY_METHOD, GRAPHS_BY_C, GRAPHS_BY_ESTIMATOR)
