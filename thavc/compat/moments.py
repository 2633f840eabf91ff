"""The matrices that R's functions compute from a table. None of them is a correlation matrix."""

import numpy as np

from thavc.compat.values import Floats, Matrix
from thavc.data import checks
from thavc.data.arrays import as_named_array
from thavc.data.dataset import Dataset
from thavc.data.preparation import prepare


def read(data: Matrix) -> Dataset:
    """Check a table of samples."""
    try:
        return prepare(data)
    except ValueError:
        _restate_remedy(data)
        raise


def covariance(data: Matrix) -> Floats:
    """Return R's ``cov(data)``, whose divisor is n − 1."""
    return _covariance(read(data))


def second_moments(table: Dataset) -> Floats:
    """Return XᵀX / n for the uncentred samples X."""
    return _covariance(table) * (1 - 1 / table.n) + np.outer(table.location, table.location)


def _covariance(table: Dataset) -> Floats:
    return table.correlation * np.outer(table.scale, table.scale)


def _restate_remedy(data: Matrix) -> None:
    """Raise the errors of `prepare` without their advice, since R's functions lack its options."""
    values, names = as_named_array(data)
    checks.check_size(*values.shape)
    if np.isnan(values).any():
        place = checks.first_cell(np.isnan(values), names)
        raise ValueError(f"a value is missing in {place}; drop or fill in such rows") from None
    checks.check_not_infinite(values, names)
    for column in np.flatnonzero(checks.constant_columns(values)):
        raise ValueError(f'column "{names[column]}" is constant; remove it') from None
    if values.shape == values.T.shape and np.allclose(values, values.T):
        raise ValueError("data looks like a covariance matrix; pass the samples") from None
