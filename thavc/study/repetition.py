"""One repetition: draw its data, run the methods, and return a record of plain values."""

import hashlib
import json
import math
import time
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import thavc
from thavc.resources import blas_threads
from thavc.solvers.path import Estimate
from thavc.study.experiment import Experiment, Setting, Trial
from thavc.study.folder import Key, Record


def _seed_of(seed: int, setting: Setting, repetition: int) -> int:
    """Derive a repetition's seed from what it is, never from when or where it runs."""
    text = json.dumps([seed, dict(setting), repetition], sort_keys=True)
    # 48 bits survive a spreadsheet's 15 digits.
    return int(hashlib.sha256(text.encode()).hexdigest()[:12], 16)


def run_repetition(
    experiment: Experiment,
    plan: Mapping[str, Any],
    key: Key,
    labels: Sequence[str],
    files: Mapping[str, Any],
) -> tuple[Key, Record]:
    """Run the methods `labels` on one thread. What goes wrong is recorded, not raised."""
    from sklearn.exceptions import ConvergenceWarning

    setting, scaling = plan["settings"][key[0] - 1], plan["scaling"]
    record: Record = {"seed": _seed_of(plan["seed"], setting, key[1])}
    with blas_threads(1), warnings.catch_warnings():
        # The record says which fits did not converge, and the runner counts them.
        warnings.simplefilter("ignore", ConvergenceWarning)
        rng = np.random.default_rng(record["seed"])
        try:
            trial = experiment.draw(setting, rng, files)
        except Exception as error:
            return key, {**record, "methods": {label: _failure(error) for label in labels}}
        trial = replace(trial, setting=setting, seed=int(rng.integers(2**31)), scaling=scaling)
        record["methods"] = {label: _outcome(experiment, label, trial) for label in labels}
    if experiment.keep_graphs:
        record["truth"] = None if trial.truth is None else _edge_lists(trial.truth)
        record["names"] = [str(name) for name in getattr(trial.X, "columns", ())] or None
        record["groups"] = None if trial.groups is None else list(trial.groups)
    return key, record


def _outcome(experiment: Experiment, label: str, trial: Trial) -> Record:
    wall, cpu = time.perf_counter(), time.thread_time()
    try:
        result = experiment.methods[label](trial)
        seconds, cpu_seconds = time.perf_counter() - wall, time.thread_time() - cpu
        rows = experiment.measure(trial, result)
        rows = [rows] if isinstance(rows, Mapping) else rows
        outcome = {
            "rows": [{key: _plain(key, value) for key, value in row.items()} for row in rows],
            "converged": bool(getattr(result, "converged", True)),
            "seconds": round(seconds, 4),
            "cpu_seconds": round(cpu_seconds, 4),
            "version": thavc.__version__,
        }
        if experiment.keep_graphs:
            outcome["graph"] = _edge_lists(result)
    except Exception as error:
        return _failure(error)
    return outcome


def _failure(error: Exception) -> Record:
    message = " ".join(f"{type(error).__name__}: {error}".split())
    return {"error": message, "version": thavc.__version__}


def _plain(key: str, value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"the score {key} is {value}; return None for one that does not exist")
    if not isinstance(value, str | int | float | None):
        raise ValueError(f"the score {key} must be a number or text, not a {type(value).__name__}")
    return value


def _edge_lists(graph: Any) -> Record:
    """Return the edges of a network or of a precision matrix, with their partial correlations."""
    if hasattr(graph, "partial_correlations"):
        edges = Estimate.from_matrix(graph.partial_correlations)
        weights = edges.values
    else:
        graph = getattr(graph, "estimate", graph)
        edges = graph if isinstance(graph, Estimate) else Estimate.from_matrix(graph)
        diagonal = np.where(edges.diagonal > 0, edges.diagonal, 1.0)
        weights = -edges.values / np.sqrt(diagonal[edges.rows] * diagonal[edges.cols])
    return {
        "d": edges.d,
        "rows": edges.rows.tolist(),
        "cols": edges.cols.tolist(),
        "weights": [float(f"{weight:.6g}") for weight in weights],
    }
