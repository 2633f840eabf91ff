"""The joint fit beside GGLasso's and nilearn's, and the permutations beside a loop over qgraph.

    python -m benchmarks.groups OUTPUT_FOLDER BFI.csv

It needs R with qgraph, and ``pip install gglasso nilearn``.
"""

import contextlib
import io
import subprocess
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import thavc
from thavc.study.experiment import Trial
from thavc.study.experiments.groups import JOINT

IN_R = """
X <- read.csv(commandArgs(TRUE)[1]); group <- X$gender; X <- X[-(1:3)]
fit <- function(rows) qgraph::EBICglasso(cor(X[rows, ], use = "pairwise"), sum(rows))
cat(system.time(for (k in 1:1000) {
    shuffled <- sample(group); max(abs(fit(shuffled == 1) - fit(shuffled == 2)))
})[["elapsed"]])
"""


def by_gglasso(trial: Trial) -> list[np.ndarray]:
    """The group graphical lasso, tuned by GGLasso's eBIC on its default grid."""
    from gglasso.problem import glasso_problem

    S = np.array([np.corrcoef(X.T) for X in trial.X])
    with contextlib.redirect_stdout(io.StringIO()):
        problem = glasso_problem(S, len(trial.X[0]), reg="GGL", do_scaling=False)
        problem.model_selection(tol=1e-5, rtol=1e-4)
    return list(np.abs(problem.solution.precision_) > 1e-6)


def by_nilearn(trial: Trial) -> list[np.ndarray]:
    from nilearn.connectome import GroupSparseCovarianceCV

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return list(GroupSparseCovarianceCV().fit(trial.X).precisions_.T != 0)


RIVALS = replace(
    JOINT,
    name="joint-rivals",
    settings=JOINT.settings[:1],
    methods={"joint": JOINT.methods["joint"], "gglasso": by_gglasso, "nilearn": by_nilearn},
    repetitions=3,
)


def time_permutations(path: str) -> None:
    table = pd.read_csv(path).drop(columns=["education", "age"])
    start = time.perf_counter()
    thavc.compare(table, "gender", n_jobs=1, progress=False)
    ours = time.perf_counter() - start
    ended = subprocess.run(["Rscript", "-e", IN_R, path], check=True, capture_output=True)
    print(f"1,000 permutations: {ours:.1f} s, against {float(ended.stdout):.0f} s with EBICglasso")


if __name__ == "__main__":
    output, bfi = sys.argv[1:]
    with threadpool_limits(1):
        time_permutations(bfi)
        thavc.study.run(RIVALS, output, progress=True)
    print(Path(output, "table.md").read_text(encoding="utf-8"))
