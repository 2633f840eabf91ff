"""Whether a fit is sparse or forms the whole matrix, and the way from one to the other."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

from thavc.correlation.chance import noise_floor
from thavc.correlation.source import Floats
from thavc.correlation.wide import Wide
from thavc.data.dataset import Dataset
from thavc.data.planner import forced_wide, matrix_fits
from thavc.errors import TooLargeError
from thavc.solvers import glasso_path
from thavc.solvers.arguments import TOL
from thavc.solvers.path import Estimate, Path
from thavc.solvers.wide.candidates import BYTES_PER_CANDIDATE
from thavc.solvers.wide.glasso import WideSolver

# With a larger share of all pairs above the noise floor, W hardly decays.
_CROWDED = 0.02
# The sparse solver gives way to the dense one once it holds this many bytes for each d².
_LARGEST_SHARE = 2


def goes_sparse(data: Dataset) -> bool:
    """Decide from a sample of the correlations. Data that fit neither way are refused at once."""
    if not isinstance(source := data.source, Wide):
        return False
    if forced_wide():
        return True
    crowding = source.crowding(noise_floor(data.effective_n, data.d))
    if crowding <= _CROWDED * data.d:
        return True
    needed = BYTES_PER_CANDIDATE * data.d * crowding
    if not matrix_fits(data.d, source.budget) and needed < source.budget / 3:
        return True
    _matrix(data)
    return False


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except TooLargeError as error:
        raise TooLargeError(
            "the columns are too widely correlated for a sparse fit, as happens under hidden "
            f'factors, which factors="auto" takes out. For a dense fit, {error}'
        ) from None


def _matrix(data: Dataset) -> Floats:
    with _explained():
        return data.source.matrix()


def glasso_estimates(
    data: Dataset, grid: Floats, *, tol: float = TOL, n_jobs: int | None = None, rough: bool = False
) -> Path:
    """Return the graphical lasso's path for a wide source."""
    dense: Path | None = None
    reached = math.inf

    def otherwise(r: float) -> Estimate:
        nonlocal dense, reached
        with _explained():
            if dense is None or r >= reached:
                S = data.source.matrix()
                weights = None if data.known is None else data.known.weights()
                dense = glasso_path.estimates(
                    S, grid[grid <= r], tol=tol, n_jobs=n_jobs, rough=True, weights=weights
                )
            reached, estimate = next(point for point in dense if point[0] == r)
        return estimate

    # A fit that needs a pass over Θ⁻¹ at every point is quicker the dense way.
    source = cast("Wide", data.source)
    choice = matrix_fits(data.d, source.budget) and not forced_wide()
    room = 2**62 if not choice else _LARGEST_SHARE * data.d**2 if rough else 0
    solver = WideSolver(source, data.known, n_jobs, room, otherwise)
    for r in grid.tolist():
        estimate = solver.rough(r)
        if not rough and estimate.sharpen is not None:
            estimate = estimate.sharpen(math.inf, tol).settled()
        yield r, estimate
