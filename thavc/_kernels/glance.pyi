import numpy as np
from numpy.typing import NDArray

def glance(Z: NDArray[np.float64], first: int, skew: float) -> tuple[float, float, int]: ...
