import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

KINDS: dict[str, int]

class Regressions:
    def __init__(
        self, S: _Array, kind: str, threads: int, weight: _Array | None = None
    ) -> None: ...
    def solve(
        self, r: float, tol: float, max_rounds: int, order: NDArray[np.intp]
    ) -> bool | None: ...
    def result(self) -> tuple[NDArray[np.intc], NDArray[np.intc], _Array, _Array]: ...
