"""`auto` beside R's and GGLasso's estimators, on graphs that others made.

    python -m benchmarks.rivals DATA_FOLDER OUTPUT_FOLDER

It needs R with qgraph, BDgraph and huge, and ``pip install gglasso``.
"""

import contextlib
import io
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from thavc import study
from thavc.study.experiment import Trial
from thavc.study.experiments.automatic import KNOWN, by_auto
from thavc.study.files import locate_files

# Each expression turns the standardised samples X into a matrix whose non-zero entries are edges.
IN_R = {
    "EBICglasso": "qgraph::EBICglasso(cor(X), nrow(X), checkPD = FALSE)",
    "ggmModSelect": "qgraph::ggmModSelect(cor(X), nrow(X), stepwise = ncol(X) <= 20, "
    "checkPD = FALSE, verbose = FALSE)$graph",
    "bdgraph.mpl": "BDgraph::select(BDgraph::bdgraph.mpl(X, iter = 5000, cores = 1))",
    "huge StARS": "huge::huge.select(huge::huge(X, method = 'glasso', verbose = FALSE), "
    "criterion = 'stars', verbose = FALSE)$refit",
}


def in_r(trial: Trial, expression: str) -> np.ndarray:
    with TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "X"), trial.X)
        script = (
            f"set.seed({trial.seed}); X <- scale(as.matrix(read.table('X'))); G <- {expression}; "
            "write.table((as.matrix(G) != 0) * 1, 'G', row.names = FALSE, col.names = FALSE)"
        )
        command = ["Rscript", "-e", script]
        ended = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
        if ended.returncode:
            raise RuntimeError(ended.stderr[ended.stderr.find("Error") :][:120])
        return np.loadtxt(Path(folder, "G"))


def by_gglasso(trial: Trial) -> np.ndarray:
    """The latent model, tuned by GGLasso's own eBIC."""
    from gglasso.problem import glasso_problem

    problem = glasso_problem(np.corrcoef(trial.X.T), len(trial.X), latent=True, do_scaling=False)
    grid = {"lambda1_range": np.geomspace(0.5, 0.02, 8), "mu1_range": np.geomspace(5, 0.3, 4)}
    with contextlib.redirect_stdout(io.StringIO()):
        problem.model_selection(grid, method="eBIC", gamma=0.3, tol=1e-4, rtol=1e-3)
    return np.abs(problem.solution.precision_) > 1e-6


RIVALS = replace(
    KNOWN,
    name="rivals",
    title="F1 on graphs that others made",
    settings=[setting for setting in KNOWN.settings if setting["case"] != "fMRI null"],
    methods={
        "auto": by_auto,
        **{label: partial(in_r, expression=text) for label, text in IN_R.items()},
        "gglasso latent": by_gglasso,
    },
    repetitions=5,
    tables=[replace(KNOWN.tables[0], scores=("f1",), digits=2)],
)

if __name__ == "__main__":
    data, output = sys.argv[1:]
    study.run(RIVALS, output, files=locate_files([data], [RIVALS]), progress=True)
    print(Path(output, "table.md").read_text(encoding="utf-8"))
