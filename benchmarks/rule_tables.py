"""The tables on which `benchmarks.rules` judges auto, each with a score whose best value is 1."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import butter, lfilter

from thavc import simulate
from thavc.study.experiment import Trial
from thavc.study.experiments import real
from thavc.study.experiments.automatic import KNOWN, adjacency_over
from thavc.study.experiments.faults import draw_case

Judged = tuple[str, object, Callable]
CASES = (
    ("random", 300, 50), ("hub", 300, 50), ("scale-free", 300, 60), ("random", 60, 50),
    ("dense and weak", 1000, 20), ("strong chain", 400, 30), ("wide weights", 5000, 30),
    ("band + one factor", 500, 20), ("random + three factors", 300, 60),
    ("grid + five weak factors + heavy tails", 500, 49), ("band + sorted batches", 300, 40),
    ("grid + autocorrelated + lognormal", 400, 36), ("band + oscillating + ten outliers", 400, 40),
    ("cluster + one factor + autocorrelated", 500, 40), ("band + outlier row + gaps", 300, 30),
    ("random + five-point", 400, 40), ("random + binary", 500, 40), ("cluster + mixed", 800, 30),
    ("band + zero-inflated", 300, 40), ("scale-free + oscillating + mixed", 1000, 30),
    ("random + counts", 400, 50), ("band + one factor + deep counts", 200, 40),
    ("cluster + drift", 500, 30), ("independent", 200, 30),
    ("independent + one factor", 200, 10),
    ("independent + random walks", 300, 40), ("independent + heavy tails + gaps", 300, 40),
    ("independent + three factors + autocorrelated", 400, 50),
    ("independent + one factor + counts", 300, 40), ("independent + oscillating + binary", 400, 40),
)  # fmt: skip
OUTSIDE_TRUTH = "arabidopsis", "light_tunnel", "chickenpox", "flights", "danube"


def by_graph(truth: np.ndarray, net) -> float:
    """Return the F1 or, if there is no true edge, 1 less the false edges for each variable."""
    kept = [str(j) for j in range(len(truth))]
    found = adjacency_over(net, kept + [x for x in net.names if x not in kept])
    score = simulate.score(np.pad(truth, (0, len(found) - len(truth))), found)
    return score.f1 if score.true_edges else max(1 - score.estimated_edges / len(truth), 0)


def _shallow(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    levels = rng.normal(-1, 0.7, x.shape[1]) + rng.normal(0, 0.5, (len(x), 1))
    return rng.poisson(np.exp(x + levels))


def _special(rng: np.random.Generator) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Yield the tables that some remedy was made for, or could harm."""
    yield "rare symptoms", 1.0 * (rng.random((500, 20)) < 0.05), np.eye(20)
    X, truth = draw_case("band", 1200, 20, rng)
    yield "related rare symptoms", 1.0 * (np.quantile(X, 0.9, axis=0) < X), truth
    strands = np.cumsum(rng.random((2, 300, 30)) < 0.05, axis=2) + rng.integers(2, size=(2, 300, 1))
    yield "markers", 1.0 * (strands % 2).sum(axis=0), np.eye(30, k=1) + np.eye(30, k=-1)
    X, truth = draw_case("band + five-point", 400, 20, rng)
    yield "codes", np.where(rng.random(X.shape) < 0.02, 9, X), truth
    yield "a total", np.column_stack([X, X[:, :6].mean(axis=1).round()]), truth
    yield "dummies", np.column_stack([X, np.eye(4)[rng.integers(4, size=400)]]), truth
    yield "a single one", np.column_stack([X, np.arange(400) == 7]), truth
    X, truth = draw_case("dense and weak + five-point", 300, 20, rng)
    yield "sorted by score", X[np.argsort(X.sum(axis=1))], truth
    yield "repeated rows", np.tile(rng.normal(size=(80, 25)), (2, 1)), np.eye(25)
    X, truth = draw_case("band", 600, 20, rng)
    for t in range(1, len(X)):
        X[t] += 0.5 * X[t - 1] + 0.4 * np.roll(X[t - 1], 5)
    yield "driven series", X, truth
    noise = rng.normal(size=(300, 30))
    yield "filtered", lfilter(*butter(4, [0.05, 0.3], "bandpass"), noise, axis=0)[100:], np.eye(30)
    loadings = rng.normal(size=(10, 60)) * np.append(0.8, np.full(9, 0.3))[:, None]
    X = rng.normal(size=(400, 10)) @ loadings + rng.normal(size=(400, 60))
    yield "many factors", X, np.eye(60)
    x = rng.normal(size=(3, 50))[rng.integers(3, size=800)] + 0.5 * rng.normal(size=(800, 50))
    yield "cell types", _shallow(x, rng), np.eye(50)
    X, truth = draw_case("band", 2000, 30, rng)
    yield "many cells", _shallow(X / X.std(axis=0), rng), truth
    X, truth = draw_case("band + deep counts", 200, 30, rng)
    yield "log-normalised", np.log1p(1e4 * (Y := X // 20) / Y.sum(axis=1, keepdims=True)), truth
    shares = X / (X.sum(axis=1) * rng.uniform(1, 1.1, 200))[:, None]
    yield "some proportions", shares.round(4), truth
    X, truth = draw_case("band", 300, 20, rng)
    yield "centred rows", X - X.mean(axis=1, keepdims=True), truth
    X = rng.exponential(size=(300, 20)) ** 2
    for j in range(1, 20):
        X[:, j] += 0.9 * X[:, j - 1] * (j % 4 > 0)
    links = np.diag(np.arange(1, 20) % 4 > 0, 1)
    yield "skewed and linear", X, 1.0 * (links + links.T)


def simulated(seed: int) -> list[Judged]:
    rng = np.random.default_rng(seed)
    tables = [(name, *draw_case(name, n, d, rng)) for name, n, d in CASES] + list(_special(rng))
    return [(name, X, partial(by_graph, truth)) for name, X, truth in tables]


def _by_real(trial: Trial, net) -> float:
    """Return the mean of ranking and F1 or, against other rows, 1 less the relative error."""
    answer = real._answer(trial.X[0], net, net.pairs())
    if trial.truth.dtype == bool:
        row = real._against_outside_truth(trial.truth, [answer])
        return (row["ranking"] + row["f1"]) / 2
    return 1 - real._against_other_rows(trial.truth, [answer])["relative_error"]


def from_folder(folder: Path, seed: int) -> list[Judged]:
    """The tables that `thavc study real` sets aside are not among these."""

    class Files(dict):
        def __missing__(self, name: str) -> pd.DataFrame:
            return pd.read_csv(next(folder.glob(f"{name}.csv*")))

    rng, files, tables = np.random.default_rng(seed), Files(), []
    for name in OUTSIDE_TRUTH:
        trial = real.REAL.draw({"test": real.OUTSIDE, "data": name}, rng, files)
        tables.append((name, trial.X[0], partial(_by_real, trial)))
    for name in "bfi", "stock_npn":
        trial = real.REAL.draw({"test": real.REST, "data": name}, rng, files)
        tables.append((name, trial.X[0], partial(_by_real, trial)))
    for case, n in ("ecoli70", 100), ("netsim4", 200), ("dream4", 100), ("fMRI null", 150):
        trial = KNOWN.draw({"case": case, "samples": n}, rng, files)
        tables.append((case, trial.X, partial(by_graph, trial.truth)))
    people, truth = files["known/netsim2/data"], files["known/netsim2/truth"]
    graph = np.eye(people.shape[1] - 1)
    graph[tuple(people.columns[1:].get_indexer(ends) for _, ends in truth.items())] = 1
    for person in rng.choice(people.subject.unique(), 3, replace=False):
        X = people[people.subject == person].iloc[:, 1:].to_numpy(float)
        tables.append(("netsim2", X, partial(by_graph, graph)))
    return tables
