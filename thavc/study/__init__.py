"""The paper's experiments, and a runner for them and for your own."""

from thavc.study.experiment import Experiment, Trial
from thavc.study.experiments import EXPERIMENTS
from thavc.study.results import Results, read
from thavc.study.runner import run
from thavc.study.tables import Table

__all__ = ["EXPERIMENTS", "Experiment", "Results", "Table", "Trial", "read", "run"]
