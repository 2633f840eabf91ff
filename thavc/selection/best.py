"""The rules that take the penalty with the best score: the search, eBIC and the Bregman loss."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from thavc.selection.choice import END_OF_GRID, Choice, Trace
from thavc.selection.criteria import Floats, gaussian_loss
from thavc.solvers.path import Estimate, Path

BEST_SCORE = "best score"
PATIENCE = 3


def best_score(
    path: Path,
    score: Callable[[Estimate], float],
    label: str,
    *,
    maximise: bool = False,
    leave_below: float = 0.0,
) -> Choice:
    """Select the estimate of least `score`, or of greatest; a tie goes to the larger penalty.

    Every point above `leave_below` is scored. Under it, the walk ends once `has_turned`.
    """
    sign = -1.0 if maximise else 1.0
    penalties, sizes, losses = [], [], []
    best, least, converged = None, math.inf, True
    for r, estimate in path:
        penalties.append(r)
        sizes.append(len(estimate.values))
        losses.append(sign * score(estimate))
        converged &= estimate.converged
        if losses[-1] < least:
            best, least = (r, estimate.settled()), losses[-1]
        if r < leave_below and has_turned(losses):
            break
    if best is None:
        raise no_finite_score(label)
    trace = Trace(np.array(penalties), np.array(sizes), sign * np.array(losses), label)
    stop = END_OF_GRID if best[0] == penalties[-1] else BEST_SCORE
    return Choice(*best, stop, trace, converged=converged)


def has_turned(losses: Sequence[float]) -> bool:
    """Say whether the loss has risen, or been infinite, at each of the last `PATIENCE` steps."""
    last = np.array(losses[-PATIENCE - 1 :])
    return len(last) > PATIENCE and bool(np.all((last[1:] > last[:-1]) | np.isinf(last[1:])))


def no_finite_score(label: str) -> ValueError:
    return ValueError(
        f"no estimate on the grid has a finite {label}; add larger penalties to the grid"
    )


def ebic(
    path: Path,
    S: Any,
    n: int,
    gamma: float = 0.5,
    *,
    loss: Callable[[Any, Estimate], float] = gaussian_loss,
    binomial: bool = False,
    leave_below: float = 0.0,
) -> Choice:
    """Select the estimate of least n·loss + E log n + 4γE log d, where E counts its edges.

    This is the extended BIC (Chen and Chen 2008; Foygel and Drton 2010).
    `S` is what `loss` reads: the covariance matrix, for the losses of `criteria`.

    With `binomial`, the last term is 2γ times the logarithm of the number of graphs with E edges,
    as in R's genscore. That term falls again once half of all pairs are edges.
    """

    def score(estimate: Estimate) -> float:
        edges, d = len(estimate.values), estimate.d
        graphs = _log_binomial(d * (d - 1) // 2, edges) if binomial else 2 * edges * math.log(d)
        return n * loss(S, estimate) + edges * math.log(n) + 2 * gamma * graphs

    return best_score(path, score, "eBIC", leave_below=leave_below)


def _log_binomial(total: int, chosen: int) -> float:
    return math.lgamma(total + 1) - math.lgamma(chosen + 1) - math.lgamma(total - chosen + 1)


def bregman(path: Path, S: Floats) -> Choice:
    """Select the positive definite estimate of least tr(SΘ) − log det Θ (Liu and Luo 2015)."""
    return best_score(path, partial(gaussian_loss, S), "Bregman loss")
