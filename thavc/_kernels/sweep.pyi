from thavc._kernels.iterate import Iterate
from thavc._kernels.problem import Problem

class Sweeper:
    @property
    def problem(self) -> Problem: ...
    def __init__(self, problem: Problem) -> None: ...
    def run(
        self,
        iterate: Iterate,
        target: float,
        max_sweeps: int,
        overshoot: float = 0,
        careful: bool = False,
    ) -> tuple[int, float]: ...
