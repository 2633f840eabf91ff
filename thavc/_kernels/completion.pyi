import numpy as np
from numpy.typing import NDArray

def complete(
    S: NDArray[np.float64],
    starts: NDArray[np.int32],
    near: NDArray[np.int32],
    tol: float,
    sweeps: int,
) -> NDArray[np.float64]: ...
