import numpy as np
from numpy.typing import NDArray

from thavc._kernels.edge_prior import EdgePrior

class Chain:
    abandoned: bool
    weights: NDArray[np.float64]
    diagonal: NDArray[np.float64]
    sums: NDArray[np.float64]
    def __init__(
        self,
        n: float,
        seed: int,
        prior: EdgePrior,
        starts: NDArray[np.intp],
        partners: NDArray[np.int32],
        pairs: NDArray[np.int32],
        groups: NDArray[np.int8],
        information: NDArray[np.float64],
        weights: NDArray[np.float64],
        diagonal: NDArray[np.float64],
    ) -> None: ...
    def run(self, sweeps: int, record: bool = False, fixed: bool = False) -> None: ...
