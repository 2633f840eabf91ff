"""The time of `auto`, and of the checks in `thav`, as ratios to `thav` on the same table.

python -m benchmarks.automatic
"""

import timeit
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import thavc
from thavc.data.preparation import Preparation, prepare
from thavc.diagnosis.alarms import warn_of_faults
from thavc.study.experiments.faults import draw_case

SIZES = (500, 20), (400, 100), (20_000, 100), (300, 500), (500, 2000)
CASES = "random", "random + three factors"
SEEDS = range(3)


def seconds(call: Callable[[], object]) -> float:
    first = timeit.timeit(call, number=1)
    return min([first, *timeit.repeat(call, number=1, repeat=min(int(0.5 / first), 20))])


def main() -> None:
    warnings.simplefilter("ignore")
    print("| table | n × d | `thav`, ms | its checks | `auto` / `thav` |\n|---|---|---|---|---|")
    for case in CASES:
        for n, d in SIZES:
            times = []
            for seed in SEEDS:
                X, _ = draw_case(case, n, d, np.random.default_rng(seed))
                checks = partial(warn_of_faults, prepare(X), Preparation())
                checks()
                calls = partial(thavc.thav, X), checks, partial(thavc.auto, X, progress=False)
                times.append([seconds(call) for call in calls])
            plain, checked, whole = np.sum(times, axis=0) / len(SEEDS)
            figures = f"{1e3 * plain:,.1f} | {checked / plain:.1%} | {whole / plain:.1f}"
            print(f"| {case} | {n:,} × {d:,} | {figures} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
