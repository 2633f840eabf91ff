"""How much thAV's graph depends on C."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

from thavc import simulate
from thavc.study.experiment import Experiment, Row, Trial
from thavc.study.experiments.datasets import settings
from thavc.study.experiments.methods import VALUES_OF_C, Fits, by_thav
from thavc.study.tables import Table


def thav_family(trial: Trial, values: Sequence[float]) -> Fits:
    return Fits([by_thav(trial, C=C) for C in values])


def _similarity(trial: Trial, family: Fits) -> list[Row]:
    """F1 of each C's graph against the truth, and against the graph of each later C."""
    nets = {net.settings["C"]: net for net in family.graphs}
    pairs = [(C, "truth", trial.truth) for C in nets]
    pairs += [(C, f"C = {other:g}", nets[other]) for C, other in combinations(nets, 2)]
    return [
        {"C": C, "against": name, "f1": simulate.score(graph, nets[C]).f1}
        for C, name, graph in pairs
    ]


SIMILARITY = Experiment(
    "similarity",
    "F1 between thAV's graphs for different C, and against the truth",
    settings(kinds=["random"]),
    {"thAV": partial(thav_family, values=VALUES_OF_C)},
    measure=_similarity,
    tables=[Table(rows=("graph", "n", "d", "C"), columns=("against",), scores=("f1",))],
)
