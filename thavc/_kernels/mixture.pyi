import numpy as np
from numpy.typing import NDArray

def mixture_weights(
    chances: NDArray[np.float64],
    counts: NDArray[np.float64],
    costs: NDArray[np.float64],
    rounds: int,
) -> NDArray[np.float64]: ...
