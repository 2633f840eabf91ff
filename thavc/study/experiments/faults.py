"""Made-up tables with the faults of real ones. A case is a base and its faults: "random + skew"."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from thavc import simulate
from thavc.correlation.source import Floats


def _wide_weights(d: int, rng: Generator) -> Floats:
    """The paper's random graph, with magnitudes log-uniform from 0.08 to 0.9."""
    signs = np.sign(np.triu(simulate.make_precision(d, seed=rng), 1))
    weights = signs * np.exp(rng.uniform(np.log(0.08), np.log(0.9), (d, d)))
    weights += weights.T
    return weights + np.eye(d) * max(1, np.ceil(-10 * np.linalg.eigvalsh(weights)[0]) / 10)


def _dense_and_weak(d: int, rng: Generator) -> Floats:
    """30% of the pairs, exponential weights, 85% positive, and a smallest eigenvalue of 0.15."""
    signs = np.where(rng.random((d, d)) < 0.85, -1, 1)
    weights = np.triu((rng.random((d, d)) < 0.3) * rng.exponential(size=(d, d)) * signs, 1)
    weights += weights.T
    return np.eye(d) - 0.85 * weights / np.linalg.eigvalsh(weights)[0]


def _chain(d: int, rng: Generator) -> Floats:
    precision = np.linalg.inv(0.9 ** np.abs(np.subtract.outer(np.arange(d), np.arange(d))))
    return np.triu(np.tril(precision, 1), -1)


_BASES: dict[str, Callable[[int, Generator], Floats]] = {
    "independent": lambda d, rng: np.eye(d),
    "wide weights": _wide_weights,
    "dense and weak": _dense_and_weak,
    "strong chain": _chain,
}


def _factors(X: Floats, rng: Generator, k: int, strength: float = 0.8) -> Floats:
    return X + strength * rng.normal(size=(len(X), k)) @ rng.normal(size=(k, X.shape[1]))


def _batches(X: Floats, rng: Generator, k: int = 4, in_order: bool = False) -> Floats:
    batch = rng.integers(k, size=len(X))
    return X + rng.normal(size=(k, X.shape[1]))[np.sort(batch) if in_order else batch]


def _autocorrelated(X: Floats, memory: float, second_lag: float = 0.0) -> Floats:
    from scipy.signal import lfilter

    series = lfilter([1], [1, -memory, -second_lag], X, axis=0)
    return series / series.std(axis=0)


def _drift(X: Floats, rng: Generator) -> Floats:
    return X + np.outer(np.linspace(-1.5, 1.5, len(X)), rng.normal(size=X.shape[1]))


def _outliers(X: Floats, rng: Generator, count: int = 1, scale: float = 20) -> Floats:
    X = X.copy()
    X[rng.choice(len(X), count, replace=False)] = scale * rng.normal(size=(count, X.shape[1]))
    return X


def _cut(X: Floats, *cuts: float) -> Floats:
    return np.digitize(X / X.std(axis=0), cuts).astype(np.float64)


def _counts(X: Floats, rng: Generator, log_depth: float = 5.5) -> Floats:
    shares = np.exp(X + 1.5 * rng.normal(size=X.shape[1]))
    depths = np.ceil(rng.lognormal(log_depth, 0.7, len(X))).astype(int)
    return rng.multinomial(depths, shares / shares.sum(axis=1, keepdims=True)).astype(np.float64)


def _mixed(X: Floats, rng: Generator) -> Floats:
    forms = X, np.exp(X), _cut(X, 0.3), _cut(X, -0.8, 0, 0.8), np.maximum(X, 0)
    return np.choose(rng.integers(len(forms), size=X.shape[1]), forms)


FAULTS: dict[str, Callable[[Floats, Generator], Floats]] = {
    "one factor": lambda X, rng: _factors(X, rng, 1),
    "three factors": lambda X, rng: _factors(X, rng, 3),
    "five weak factors": lambda X, rng: _factors(X, rng, 5, 0.35),
    "four batches": _batches,
    "sorted batches": lambda X, rng: _batches(X, rng, 3, in_order=True),
    "drift": _drift,
    "autocorrelated": lambda X, rng: _autocorrelated(X, 0.8),
    "oscillating": lambda X, rng: _autocorrelated(X, 1.0, -0.5),
    "random walks": lambda X, rng: _autocorrelated(X, 1.0),
    "outlier row": _outliers,
    "ten outliers": lambda X, rng: _outliers(X, rng, 10, 4),
    "heavy tails": lambda X, rng: X / np.sqrt(rng.chisquare(3, (len(X), 1)) / 3),
    "lognormal": lambda X, rng: np.exp(1.5 * X),
    "five-point": lambda X, rng: _cut(X, -0.3, 0.4, 1.0, 1.6),
    "binary": lambda X, rng: _cut(X, 0.3),
    "zero-inflated": lambda X, rng: np.expm1(np.maximum(X, 0)),
    "mixed": _mixed,
    "counts": _counts,
    "deep counts": lambda X, rng: _counts(X, rng, 9),
    "gaps": lambda X, rng: np.where(rng.random(X.shape) < 0.1, np.nan, X),
}


def draw_case(case: str, n: int, d: int, rng: Generator) -> tuple[Floats, Floats]:
    """Return the samples, and the precision matrix from before their faults."""
    base, *faults = case.split(" + ")
    truth = _BASES[base](d, rng) if base in _BASES else simulate.make_precision(d, base, seed=rng)
    X = simulate.sample(truth, n, seed=rng)
    for fault in faults:
        X = FAULTS[fault](X, rng)
    return X, truth
