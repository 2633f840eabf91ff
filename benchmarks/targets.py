"""The targets, each as rows of (what, target, measured, verdict). Unmeasured ones give no row."""

from collections.abc import Iterator
from statistics import median

from benchmarks.cases import GENOME, MICROBIOME, RIBOFLAVIN
from benchmarks.peers import GLASSO_FAST, R_GLASSO
from benchmarks.process import Record
from benchmarks.ratios import Ratio, fastest_peer, figure, mean_ratio, ratio

Rows = Iterator[tuple[str, ...]]
GIB = 2**30


def _verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def _speed(what: str, found: Ratio, target: float, note: str = "") -> tuple[str, ...]:
    return what, f"{target:g}×", f"{found}{note}", found.verdict(target)


def _least(what: str, ratios: dict[str, Ratio], target: float) -> tuple[str, ...]:
    name = min(ratios, key=ratios.__getitem__)
    reached = sum(found.value >= target for found in ratios.values())
    return _speed(what, ratios[name], target, f" (`{name}`); {reached} of {len(ratios)} reach it")


def _r_glasso(rows: Record) -> Rows:
    large = {name: ratio(row["peers"][R_GLASSO.name]) for name, row in rows.items()}
    ratios = [found for name, found in large.items() if found and rows[name]["d"] >= 200]
    if ratios:
        what = f"R glasso, geometric mean of {len(ratios)} cases with d ≥ 200"
        yield _speed(what, mean_ratio(ratios), 100)
    if found := large.get("random_500_1000"):
        yield _speed("R glasso on `random_500_1000`", found, 300)


def _fastest_peer(rows: Record) -> Rows:
    """The targets were set for the peers other than glassoFast, which has an aim of its own."""
    for who, without in (
        ("the fastest peer but glassoFast", GLASSO_FAST.name),
        ("the fastest peer of all", None),
    ):
        best = {name: fastest_peer(row, without) for name, row in rows.items()}
        if ratios := {name: found[0] for name, found in best.items() if found}:
            what = f"{who}, geometric mean of {len(ratios)} cases"
            yield _speed(what, mean_ratio(ratios.values()), 30)
            yield _least(f"{who}, worst case", ratios, 10)
            if RIBOFLAVIN.name in ratios:
                yield _speed(f"{who}, on riboflavin's 4,088 genes", ratios[RIBOFLAVIN.name], 10)


def _glasso_fast(rows: Record) -> Rows:
    if ratios := [r for row in rows.values() if (r := ratio(row["peers"][GLASSO_FAST.name]))]:
        yield _speed(f"glassoFast, geometric mean of {len(ratios)} cases", mean_ratio(ratios), 10)


def _selection(rows: Record) -> Rows:
    if shares := {name: row["share"] for name, row in rows.items()}:
        name = max(shares, key=shares.__getitem__)
        under = sum(share < 0.1 for share in shares.values())
        measured = (
            f"median {median(shares.values()):.0%}, at most {shares[name]:.0%} (`{name}`); "
            f"{under} of {len(shares)} are under"
        )
        yield "AV, scaling and threshold", "under 10%", measured, _verdict(under == len(shares))


def _threads(rows: Record) -> Rows:
    if gains := {
        name: Ratio(row["one"]["wall"] / row["two"]["wall"]) for name, row in rows.items()
    }:
        yield _speed("two threads, d ≥ 1,000, geometric mean", mean_ratio(gains.values()), 1.6)
        yield _least("two threads, worst case", gains, 1.6)
        same = sum(row["one"]["graph"] == row["two"]["graph"] for row in rows.values())
        measured = f"{same} of {len(rows)}"
        yield "two threads give the same graph", "always", measured, _verdict(same == len(rows))


def _large(rows: Record) -> Rows:
    if RIBOFLAVIN.name in rows:
        run = rows[RIBOFLAVIN.name]["thavc"]
        measured = f"{run['peak'] / GIB:.2f} GiB, {figure(run['wall'])} s"
        yield "riboflavin: peak memory", "under 1 GiB", measured, _verdict(run["peak"] < GIB)
    if MICROBIOME.name in rows:
        seconds = rows[MICROBIOME.name]["thavc"]["wall"]
        what = "count table with hubs, n = 1,300, d = 3,800"
        yield what, "under 60 s", f"{figure(seconds)} s", _verdict(seconds < 60)
    if GENOME.name in rows:
        run = rows[GENOME.name]["thavc"]
        measured = f"{run['peak'] / GIB:.2f} GiB, {figure(run['wall'])} s, F1 {run['f1']:.2f}"
        what = "random graph, n = 1,000, d = 20,000"
        yield what, "under 8 GiB", measured, _verdict(run["peak"] < 8 * GIB)


def _huge(results: Record) -> Rows:
    for section, name in (
        ("mb", "neighbourhood selection"),
        ("tiger", "TIGER"),
        ("stars", "StARS"),
    ):
        rows = results.get(section, {})
        found = {case: ratio(row["huge"], row.get("thavc")) for case, row in rows.items()}
        if ratios := {case: value for case, value in found.items() if value}:
            yield _least(f"{name} against huge, worst case", ratios, 5)


def targets(results: Record) -> Rows:
    for rows_of in (_r_glasso, _glasso_fast, _fastest_peer):
        yield from rows_of(results.get("peers", {}))
    yield from _selection(results.get("share", {}))
    yield from _threads(results.get("threads", {}))
    yield from _large(results.get("large", {}))
    yield from _huge(results)
