"""The tables of the page. Each function yields the header, then the rows."""

import numpy as np

from benchmarks import cases
from benchmarks.peers import GLASSO_FAST, PEERS, R_GLASSO
from benchmarks.process import Record
from benchmarks.ratios import Ratio, fastest_peer, figure, ratio
from benchmarks.sections import SECTIONS
from benchmarks.targets import Rows, targets

_RUN = ("wall s", "CPU s", "KKT residual", "peak MiB", "threads")


def _rows(results: Record, section: str) -> list[tuple[str, Record]]:
    rows = results.get(section, {})
    return [(f"`{c.name}`", rows[c.name]) for c in SECTIONS[section].cases if c.name in rows]


def _mib(size: int) -> str:
    return f"{size / 2**20:,.0f}"


def _residual(run: Record) -> str:
    return f"{run['residual']:.1e}" if "residual" in run else "–"


def _seconds(run: Record, clock: str = "wall") -> str:
    if clock not in run or run["status"] == "failed":
        return run["status"]
    return "> " * (run["status"] == "limit") + figure(run[clock])


def _run(run: Record) -> tuple[str, ...]:
    times = (_seconds(run), _seconds(run, "cpu")) if run["status"] != "failed" else ("–", "–")
    return *times, _residual(run), _mib(run["peak"]), str(run["threads"])


def target_table(results: Record) -> Rows:
    yield "what", "target", "measured", ""
    yield from targets(results)


def times(results: Record) -> Rows:
    compared = "to R glasso", "to glassoFast", "to the fastest other"
    yield "case", "thavc", *(peer.name for peer in PEERS), *compared
    for name, row in _rows(results, "peers"):
        seconds = (_seconds(row["peers"][peer.name]).replace("not run", "–") for peer in PEERS)
        best = fastest_peer(row, without=GLASSO_FAST.name)
        ratios = *(ratio(row["peers"][p.name]) for p in (R_GLASSO, GLASSO_FAST)), best and best[0]
        yield name, _seconds(row["thavc"]), *seconds, *(str(found or "–") for found in ratios)


def large(results: Record) -> Rows:
    yield "case", "n", "d", *_RUN, "edges", "F1", "converged"
    for name, row in _rows(results, "large"):
        run = row["thavc"]
        f1 = f"{run['f1']:.2f}" if "f1" in run else "–"
        graph = f"{run['edges']:,}", f1, "yes" if run["converged"] else "**no**"
        yield name, f"{row['n']:,}", f"{row['d']:,}", *_run(run), *graph


def threads(results: Record) -> Rows:
    yield "case", "one thread, s", "two threads, s", "their CPU s", "gain", "same graph"
    for name, row in _rows(results, "threads"):
        one, two = row["one"], row["two"]
        gain, same = Ratio(one["wall"] / two["wall"]), one["graph"] == two["graph"]
        seconds = _seconds(one), _seconds(two), _seconds(two, "cpu")
        yield name, *seconds, str(gain), "yes" if same else "**no**"


def growth(results: Record) -> Rows:
    yield "n", "d", "wall s", "peak MiB", "of which the call's"
    measured = results.get("growth", {})
    for size, series in (("d", cases.GROWTH_IN_D), ("n", cases.GROWTH_IN_N)):
        rows = [measured[case.name] for case in series if case.name in measured]
        for row in rows:
            run = row["thavc"]
            sizes = f"{row['n']:,}", f"{row['d']:,}"
            yield *sizes, _seconds(run), _mib(run["peak"]), _mib(run["added"])
        if len(rows) > 1:
            wall, added = (_exponent(rows, size, what) for what in ("wall", "added"))
            yield f"**power of {size}**", "", f"**{wall:.1f}**", "", f"**{added:.1f}**"


def _exponent(rows: list[Record], size: str, what: str) -> float:
    points = np.log([(row[size], max(row["thavc"][what], 1e-9)) for row in rows])
    return float(np.polyfit(points[:, 0], points[:, 1], 1)[0])


def against_huge(results: Record) -> Rows:
    yield "", "case", "huge s", "thavc s", "ratio", "huge's KKT", "thavc's KKT", "r: huge, thavc"
    for section in ("mb", "tiger", "stars"):
        for name, row in _rows(results, section):
            if "thavc" in row:
                huge, own = row["huge"], row["thavc"]
                chosen = ", ".join(f"{run['r']:.3f}" for run in (huge, own) if "r" in run)
                seconds = _seconds(huge), _seconds(own), str(ratio(huge, own) or "–")
                yield section, name, *seconds, _residual(huge), _residual(own), chosen


def own_runs(results: Record) -> Rows:
    yield "case", "points", "r̂", "edges", *_RUN, "AV's share"
    shares = {name: f"{row['share']:.1%}" for name, row in _rows(results, "share")}
    for name, row in _rows(results, "peers"):
        run = row["thavc"]
        path = str(len(run["grid"])), f"{run['r']:.3f}", f"{run['edges']:,}"
        yield name, *path, *_run(run), shares.get(name, "–")


def peer_runs(results: Record) -> Rows:
    yield "case", "peer", *_RUN, "thavc's s", "thavc's residual", "ratio", "note"
    for name, row in _rows(results, "peers"):
        for peer, run in row["peers"].items():
            if "peak" in run:
                own = run.get("against")
                against = (figure(own["wall"]), _residual(own)) if own else ("–", "–")
                note = _note(run, len(row["thavc"]["grid"]))
                yield name, peer, *_run(run), *against, str(ratio(run) or "–"), note


def _note(run: Record, points: int) -> str:
    if run["status"] == "failed":
        return "failed: " + run["error"].replace("|", "/")[:80]
    if run["status"] == "limit":
        return "stopped" + (f" after {run['solved']} of {points}" if run["solved"] else "")
    return "**thavc is less accurate**" if run["against"]["residual"] > run["residual"] else ""


def versions(results: Record) -> Rows:
    yield "peer", "version", "settings"
    for peer in PEERS:
        runs = (row["peers"][peer.name] for _, row in _rows(results, "peers"))
        version = next((run["version"] for run in runs if "version" in run), "finished no case")
        settings = ", ".join(f"{name}={value}" for name, value in peer.settings.items())
        yield peer.name, version, f"`{settings}`"


TABLES = {
    "targets": target_table,
    "times": times,
    "large": large,
    "threads": threads,
    "growth": growth,
    "huge": against_huge,
    "versions": versions,
    "thavc-runs": own_runs,
    "peer-runs": peer_runs,
}
