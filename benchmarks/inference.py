"""The power of the tests beside R's huge.inference, and their cost beside a refined fit.

    python -m benchmarks.inference

Each method's p-values are pooled over the data sets, and cut where 5% of the pairs below are false.
huge.inference gets the graphical lasso at the penalty √(log d / n) that its theory asks for, and at
half of it, and is credited with the better.
"""

import subprocess
import warnings
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

import thavc
from benchmarks.automatic import seconds
from thavc.study.experiments.faults import draw_case

CASES = [
    ("random", 400, 100),
    ("random", 500, 20),
    ("random", 200, 300),
    ("scale-free", 300, 200),
    ("dense and weak", 1000, 20),
    ("random + one factor", 400, 100),
    ("random + autocorrelated", 400, 100),
    ("random + lognormal", 400, 100),
    ("random + five-point", 400, 100),
    ("random + binary", 400, 100),
]
SEEDS = range(10)
IN_R = """
X <- scale(as.matrix(read.table("X")))
fit <- huge::huge(X, sqrt(log(ncol(X)) / nrow(X)) * c(1, 0.5), method = "glasso", verbose = FALSE)
for (k in 1:2) write.table(huge::huge.inference(X, as.matrix(fit$icov[[k]]), diag(ncol(X)))$p,
                           paste0("p", k), row.names = FALSE, col.names = FALSE)
"""


def by_auto(X: np.ndarray) -> np.ndarray:
    """Return the p-values of all pairs, with 1 for those of a column that was set aside."""
    pairs, p = thavc.auto(X, progress=False).pairs(), np.ones((X.shape[1], X.shape[1]))
    p[pairs.source.astype(int), pairs.target.astype(int)] = pairs.p_value
    return p[np.triu_indices(len(p), 1)]


def by_huge(X: np.ndarray) -> list[np.ndarray]:
    with TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "X"), X)
        Path(folder, "run.R").write_text(IN_R)
        subprocess.run(["Rscript", "run.R"], cwd=folder, check=True, capture_output=True)
        return [np.loadtxt(Path(folder, f"p{k}"))[np.triu_indices(X.shape[1], 1)] for k in (1, 2)]


def power(p: np.ndarray, edge: np.ndarray) -> float:
    order = np.argsort(p)
    found, ends = np.cumsum(edge[order]), np.diff(p[order], append=2) > 0
    return found[ends & (found >= 0.95 * np.arange(1, len(p) + 1))].max(initial=0) / edge.sum()


def main() -> None:
    warnings.simplefilter("ignore")
    print("| case | n × d | `auto` | huge.inference |\n|---|---|---|---|")
    for case, n, d in CASES:
        columns = []
        for seed in SEEDS:
            X, truth = draw_case(case, n, d, np.random.default_rng(seed))
            columns.append([truth[np.triu_indices(d, 1)] != 0, by_auto(X), *by_huge(X)])
        edge, *p = np.concatenate(columns, axis=1)
        ours, *theirs = (power(values, edge > 0) for values in p)
        print(f"| {case} | {n:,} × {d} | {ours:.2f} | {max(theirs):.2f} |", flush=True)
    for n, d in (500, 20), (400, 100), (500, 1000):
        X, _ = draw_case("random", n, d, np.random.default_rng(0))
        refined = seconds(partial(thavc.thav, X, refine=True))
        ratios = [
            seconds(partial(thavc.thav, X, refine=x, inference=True)) / refined
            for x in (True, False)
        ]
        print(
            f"{n} × {d}: {ratios[0]:.2f} times the refined fit, and {ratios[1]:.2f} without refine"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
