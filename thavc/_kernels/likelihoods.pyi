from typing import Any

import numpy as np
from numpy.typing import NDArray

from thavc._kernels.gibbs import Chain

class ExactChain(Chain):
    def __init__(self, S: NDArray[np.float64], *arguments: Any) -> None: ...
    def set_inverse(self, W: NDArray[np.float64]) -> None: ...

class CandidateChain(Chain):
    def __init__(
        self,
        blocks: NDArray[np.float64],
        offsets: NDArray[np.intp],
        variances: NDArray[np.float64],
        mirrors: NDArray[np.intp],
        *arguments: Any,
    ) -> None: ...

def local_blocks(
    matrix: NDArray[np.float64],
    unit: bool,
    scale: NDArray[np.float64],
    ridge: float,
    variables: NDArray[np.int32],
    starts: NDArray[np.intp],
    partners: NDArray[np.int32],
    offsets: NDArray[np.intp],
    blocks: NDArray[np.float64],
    first: int,
    end: int,
) -> None: ...
