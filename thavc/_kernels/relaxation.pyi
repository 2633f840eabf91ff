from typing import Any

import numpy as np
from numpy.typing import NDArray

LANES: int
TINY: float

class Relaxation:
    def __init__(self, system: Any, Y: NDArray[Any]) -> None: ...
    def relax(self, block: int, sweeps: int) -> None: ...
    def solve(
        self, block: int, goal: float, sweeps: int, limit: int, norms: NDArray[np.float64]
    ) -> int: ...
