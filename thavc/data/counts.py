"""Counts and proportions with zeros, as in sequencing, under the Poisson log-normal model.

The count of column j in row i is Poisson with mean exp(depth[i] + x[i, j]), where x[:, j] is normal
(Aitchison and Ho 1989). A zero in a shallow sample then says little, and one in a deep sample much,
which no pseudocount can express. The model is fitted by variational EM, one normal for each cell.
"""

from itertools import compress

import numpy as np
from numpy.typing import NDArray

from thavc.correlation.latent import latent_scores
from thavc.correlation.ranks import ranks
from thavc.correlation.source import Floats
from thavc.data.checks import check_not_constant

FEWEST_COLUMNS = 3
_ROUNDS = 30
_LEAST_VARIANCE, _MOST_VARIANCE = 0.05, 9.0
_GOLDEN = (5**0.5 - 1) / 2


def count_columns(values: Floats) -> NDArray[np.bool_]:
    """Mark the columns that hold only whole numbers of 0 or more."""
    return np.all(np.isnan(values) | ((values >= 0) & (values == np.floor(values))), axis=0)


def as_counts(proportions: Floats) -> Floats:
    """Take the smallest share that was seen in a row for one read."""
    smallest = np.where(proportions > 0, proportions, np.inf).min(axis=1, keepdims=True)
    return np.asarray(np.round(proportions / smallest, 6))


class Abundances:
    """The transform: counts are modelled, and other columns get normal scores.

    An empty row becomes NaN. Afterwards `depth` holds, for each column of counts, how many standard
    deviations it moves with an error of 1 in the log depth, and `noise` the variance that is due to
    counting.
    """

    depth: dict[str, float]
    noise: dict[str, float]

    def __call__(self, values: Floats, names: tuple[str, ...]) -> tuple[Floats, tuple[str, ...]]:
        check_not_constant(values, names)
        counted = count_columns(values)
        if 2 * counted.sum() < len(names) and np.nanmin(values) >= 0:
            values, counted = as_counts(values), np.ones_like(counted)
        if counted.sum() < FEWEST_COLUMNS:
            raise ValueError(
                f"the transform counts needs at least {FEWEST_COLUMNS} columns of counts or "
                f"proportions, none of them negative, but finds {counted.sum()}; use npn or latent"
            )
        filled = np.nansum(values[:, counted], axis=1) > 0
        check_not_constant(values[filled], names, " once empty rows are dropped")
        result = np.full(values.shape, np.nan)
        x, shares = log_abundances(values[np.ix_(filled, counted)])
        result[np.ix_(filled, counted)] = x
        self.noise = dict(
            zip(compress(names, counted), (1 - shares) * np.nanvar(x, axis=0), strict=True)
        )
        self.depth = dict(zip(compress(names, counted), shares / np.nanstd(x, axis=0), strict=True))
        result[np.ix_(filled, ~counted)] = latent_scores(values[np.ix_(filled, ~counted)])
        return result, names


def log_abundances(counts: Floats) -> tuple[Floats, Floats]:
    """Return the posterior mean of x, and the share of a change in depth that each column follows.

    NaN stays NaN, and every row needs a count above 0.
    """
    seen = ~np.isnan(counts)
    y = np.where(seen, counts, 0.0)
    depth = np.log(y.sum(axis=1, keepdims=True) / seen.mean(axis=1, keepdims=True))
    x = np.log(y + 0.5) - depth
    mean = np.log(y.sum(axis=0) / (seen * np.exp(depth)).sum(axis=0)) - 0.5
    variance, doubt = np.ones(y.shape[1]), 1 / (y + 1.5)
    for _ in range(_ROUNDS):
        rate = seen * np.exp(depth + x + doubt / 2)
        doubt = 1 / (rate + 1 / variance)
        x += np.clip((y - rate - (x - mean) / variance) * doubt, -2, 1)
        # A change of depth moves each x the other way by this share, and so does one of the mean.
        shares = rate * doubt
        information = (shares / variance).sum(axis=1, keepdims=True)
        step = np.clip(((x - mean) / variance).sum(axis=1, keepdims=True) / information, -1, 1)
        depth, x = depth + step, x - shares * step
        step = np.clip((x - mean).sum(axis=0) / shares.sum(axis=0), -1, 1)
        mean, x = mean + step, x + (1 - shares) * step
        spread = ((x - mean) ** 2).sum(axis=0) / shares.sum(axis=0)
        variance = np.clip(spread, _LEAST_VARIANCE, _MOST_VARIANCE)
    # The best depth would make each row sum to zero, and so all columns correlate negatively.
    # Spreading the depths as widely as they are uncertain undoes that, with no random numbers.
    x += shares * scattered(depth) / np.sqrt(information)
    return np.where(seen, x, np.nan), shares.mean(axis=0)


def scattered(keys: Floats) -> Floats:
    """Return standard normal values that each column of `keys` fixes, but does not predict."""
    from scipy.special import ndtri

    return np.asarray(ndtri(np.clip(ranks(keys.round(9)) * _GOLDEN % 1, 1e-3, 1 - 1e-3)))
