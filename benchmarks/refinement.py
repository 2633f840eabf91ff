"""Print the CPU time of the refinement as a share of the fit that it starts from.

python -m benchmarks.refinement [TABLE.csv ...]
"""

import sys
import time

import pandas as pd

import thavc
from thavc.data.preparation import prepare
from thavc.network.record import edges_of
from thavc.resources import blas_threads
from thavc.selection.refine import refine

SIZES = ((300, 200), (200, 300), (500, 1000))


def least_seconds(call, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def report(label, X):
    net, data = thavc.thav(X, n_jobs=1), prepare(X)
    edges = edges_of(net)
    fit = least_seconds(lambda: thavc.thav(X, n_jobs=1))
    search = least_seconds(lambda: refine(data, edges.rows, edges.cols, net.estimate))
    print(f"| {label} | {1000 * fit:.0f} | {1000 * search:.0f} | {search / fit:.2f} |", flush=True)


if __name__ == "__main__":
    print("| data | fit, ms | refinement, ms | ratio |\n|---|---|---|---|")
    with blas_threads(1):
        for kind in ("random", "scale-free"):
            for n, d in SIZES:
                truth = thavc.simulate.make_precision(d, kind, seed=0)
                report(f"{kind}, {n} × {d}", thavc.simulate.sample(truth, n, seed=1))
        for path in sys.argv[1:]:
            report(path, pd.read_csv(path).to_numpy())
