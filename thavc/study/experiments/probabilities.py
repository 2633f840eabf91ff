"""The calibration of the posterior's edge probabilities."""

from dataclasses import replace
from typing import Any

import numpy as np

from thavc.correlation.source import Floats, Mask
from thavc.study.experiment import Row, Trial
from thavc.study.experiments.automatic import FAULTS, by_auto
from thavc.study.tables import Table

_BINS = (0.1, 0.3, 0.6, 0.9)


def calibration_gap(probability: Floats, edge: Mask) -> float | None:
    """Return the mean distance between a bin's probability and its share of true edges.

    Each bin counts by its size. Pairs under 0.1 are left out, since they would hide any fault.
    """
    bins = np.digitize(probability, _BINS)
    errors = np.abs(np.bincount(bins, probability - edge)[1:])
    return float(errors.sum() / np.count_nonzero(bins)) if bins.any() else None


def of_probabilities(trial: Trial, probability: Floats) -> Row:
    """Score the probabilities.

    `brier` is the squared error, relative to giving all pairs the true share of edges.
    """
    edge = trial.truth[np.triu_indices(len(trial.truth), 1)] != 0
    brier = np.mean((probability - edge) ** 2) / np.var(edge) if np.var(edge) else None
    return {"gap": calibration_gap(probability, edge), "brier": brier}


def probabilities_by_auto(trial: Trial) -> Any:
    return by_auto(trial).pairs().probability.to_numpy()


PROBABILITIES = replace(
    FAULTS,
    name="posterior",
    title="The calibration gap of the probabilities, and their squared error beside equal ones",
    settings=[
        {"case": case, "n": n, "d": d}
        for case, n, d in (
            ("random", 400, 100),
            ("hub", 300, 100),
            ("scale-free", 300, 100),
            ("random", 60, 100),
            ("dense and weak", 300, 20),
            ("dense and weak", 1000, 20),
            ("random + three factors", 400, 100),
            ("random + autocorrelated", 400, 100),
            ("random + five-point", 400, 100),
        )
    ],
    methods={"auto": probabilities_by_auto},
    measure=of_probabilities,
    tables=[Table(rows=("case", "n", "d"), columns=("method",), scores=("gap", "brier"), digits=3)],
)
