import numpy as np
from numpy.typing import NDArray

def hermite_coefficients(
    cuts: NDArray[np.float64], jumps: NDArray[np.float64], terms: int
) -> NDArray[np.float64]: ...
def to_latent(R: NDArray[np.float64], coefficients: NDArray[np.float64]) -> None: ...
