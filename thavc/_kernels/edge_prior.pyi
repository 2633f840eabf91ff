import numpy as np
from numpy.typing import NDArray

class EdgePrior:
    def __init__(
        self,
        d: int,
        limit: int,
        means: NDArray[np.float64],
        deviations: NDArray[np.float64],
        absent: NDArray[np.float64],
        concentration: float,
        evenness_grid: NDArray[np.float64],
    ) -> None: ...
