"""thAV: adaptive validation, then the threshold λ·C·r̂."""

import math

import numpy as np

from thavc.selection.choice import END_OF_GRID, Choice
from thavc.selection.close_calls import on_exact_sides
from thavc.selection.scaling import scaled_error, scaled_values
from thavc.selection.walk import walk
from thavc.solvers.path import Estimate, Path
from thavc.solvers.rough import Skipping


def thresholded_av(
    path: Path,
    C: float,
    lam: float,
    scaling: str | None,
    *,
    tol: float = 1e-4,
    end: str = END_OF_GRID,
) -> Choice:
    """Walk the path, and solve the selected point to `tol` and until its graph is beyond doubt."""
    choice = walk(path, lambda r: C * r, scaling, end)
    threshold = lam * C * choice.r
    estimate = _decided(choice.estimate, threshold, scaling, tol)
    converged = choice.converged and estimate.converged
    return Choice(choice.r, estimate, choice.stop, choice.trace, threshold, converged)


def _decided(estimate: Estimate, threshold: float, scaling: str | None, tol: float) -> Estimate:
    # Each solve to `tol` ends in a certificate. Where that is dear, settle the graph first.
    if isinstance(estimate, Skipping):
        estimate = _sharpened(estimate, threshold, scaling, math.inf)
    return _sharpened(estimate, threshold, scaling, tol).settled()


def _sharpened(estimate: Estimate, threshold: float, scaling: str | None, tol: float) -> Estimate:
    error = math.inf
    while estimate.sharpen is not None:
        estimate = estimate.sharpen(error, tol)
        distances = np.abs(np.abs(scaled_values(estimate, scaling)) - threshold)
        closest, bound = float(distances.min(initial=threshold)), scaled_error(estimate, scaling)
        if bound <= closest:
            break
        if (decided := on_exact_sides(estimate, threshold, scaling, tol)) is not None:
            return decided
        error = estimate.error * max(0.9 * closest / bound, 0.1)
    return estimate
