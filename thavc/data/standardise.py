"""Standardise samples that may have gaps."""

import numpy as np

from thavc.correlation.pearson import standardise
from thavc.correlation.source import Floats, Mask
from thavc.data import checks


def standardise_any(
    values: Floats, observed: Mask | None, n_jobs: int | None
) -> tuple[Floats, Floats, Floats]:
    """Standardise, with 0 for missing values and for the columns that do not vary."""
    if observed is None:
        Z, location, scale = standardise(values, n_jobs)
    else:
        counts = observed.sum(axis=0)
        location = np.nansum(values, axis=0) / np.maximum(counts, 1)
        Z = np.ascontiguousarray(np.where(observed, values - location, 0.0))
        scale = np.sqrt(np.sum(Z**2, axis=0) / np.maximum(counts - 1, 1))
        scale[checks.constant_columns(values)] = 0.0
        Z /= np.where(scale > 0, scale, 1.0)
    flat = scale == 0
    Z[:, flat], scale[flat] = 0.0, 1.0
    return Z, location, scale
