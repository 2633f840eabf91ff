"""One case of the main comparison: a whole `thav` call against every peer's path."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from benchmarks.cases import RECORDED, Case
from benchmarks.peers import GLASSO_FAST, PEERS, R_GLASSO, Peer
from benchmarks.process import Record
from benchmarks.residuals import glasso_residual
from benchmarks.runner import DEFAULT_TOL, Runner

_TIGHTEST_TOL = 1e-10


def compare(
    runner: Runner, case: Case, earlier: Iterable[Record], peers: Sequence[Peer] = PEERS
) -> Record:
    """Return the times of thavc and the peers; `earlier` are the cases compared so far."""
    [own] = runner.own(case)
    smaller = [row for row in earlier if row["kind"] == case.kind and row["d"] < case.d]
    S = runner.correlation(case)
    S.tofile(runner.scratch / "correlation")
    results = {}
    for peer in peers:
        if not peer.installed(runner.python):
            results[peer.name] = {"status": "not installed"}
        elif worth_running(peer, case, smaller):
            results[peer.name] = _time_peer(runner, peer, case, S, own)
        else:
            results[peer.name] = {"status": "not run"}
    return {"thavc": own, "peers": results}


def worth_running(peer: Peer, case: Case, smaller: Sequence[Record]) -> bool:
    """A peer that did not finish a smaller graph of this kind is left out, unless it leads."""
    if case.d > peer.largest_d:
        return False
    if peer is GLASSO_FAST or (peer is R_GLASSO and case in RECORDED):
        return True
    statuses = {row["peers"][peer.name]["status"] for row in smaller}
    return not statuses & {"limit", "failed"} or peer.name == _leader(smaller)


def _leader(rows: Sequence[Record]) -> str | None:
    """Return the fastest on the largest case that any finished, of those that can drop out."""
    finished = [
        (-row["d"], result["wall"], name)
        for row in rows
        for name, result in row["peers"].items()
        if result["status"] == "ok" and name != GLASSO_FAST.name
    ]
    return min(finished)[2] if finished else None


def time_limit(peer: Peer, case: Case, own_seconds: float) -> float:
    """Return CPU seconds by size, and always enough to decide the target of 10×."""
    if peer is R_GLASSO and case.name == "random_500_1000":
        return 450
    by_size = 8 if case.d <= 300 else 20 if case.d <= 500 else 30
    return max(by_size, 11 * own_seconds)


def _time_peer(runner: Runner, peer: Peer, case: Case, S: Any, own: Record) -> Record:
    limit = time_limit(peer, case, own["wall"])
    points = {"grid": own["grid"], "selected": own["grid"].index(own["r"])}
    result = runner.peer(peer, case, limit, S=str(runner.scratch / "correlation"), **points)
    if result["status"] == "ok":
        residual = glasso_residual(S, result.pop("estimate"), own["r"], peer.penalize_diagonal)
        if residual < math.inf:
            result["residual"] = residual
        else:
            result |= {"status": "failed", "error": "the estimate is not positive definite"}
    if result["status"] != "failed":
        # A shared machine's speed drifts, so thavc is timed again right after each peer.
        [run] = runner.own(case, [matching_tol(result)], check="residual" in result)
        kept = ("tol", "wall", "cpu", "residual", "graph")
        result["against"] = {name: run[name] for name in kept if name in run}
    return result


def matching_tol(result: Record) -> float:
    """Return the peer's residual as a tolerance for thavc, or the default if that is tighter."""
    return max(min(result.get("residual", DEFAULT_TOL), DEFAULT_TOL), _TIGHTEST_TOL)
