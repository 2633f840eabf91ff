import numpy as np
from numpy.typing import NDArray

from thavc._kernels.team import Team

def spanning_order(
    strength: NDArray[np.float64], team: Team
) -> tuple[NDArray[np.intc], NDArray[np.float64]]: ...

class Problem:
    def __init__(
        self,
        S: NDArray[np.float64],
        weight: NDArray[np.float64] | None,
        order: NDArray[np.intc],
        link: NDArray[np.float64],
        double_precision: bool,
        team: Team,
    ) -> None: ...
