"""Checked, standardised data: what every solver and rule starts from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from thavc.correlation.entrywise import source_of
from thavc.correlation.pearson import Pearson, standardise
from thavc.correlation.source import Floats, Given, Mask, Source
from thavc.data import checks
from thavc.data.arrays import as_named_array
from thavc.data.chain import Chain, Names, parse_chain, transform_names
from thavc.data.matrix import split_covariance
from thavc.data.missing import MISSING_OPTIONS, check_overlap, handle_missing
from thavc.errors import check_count, check_option


@dataclass(frozen=True, eq=False)
class Preparation:
    """The options that lead from a table to its correlations; `thav` describes them."""

    transform: str | Sequence[str] | None = None
    missing: str = "error"
    n_samples: int | None = None

    def settings(self) -> dict[str, Any]:
        return {"transform": transform_names(self.transform), "missing": self.missing}


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """`n` samples of the variables `names`, and the `source` of their correlations.

    `samples` has mean 0 and standard deviation 1 (divisor n − 1) in each column; it is None when
    only a matrix was given. If values are missing, `observed` marks the others, and `samples`
    holds 0. `location` and `scale` lead back to the data's units, as they are after any transform.
    """

    names: Names
    n: int
    source: Source
    samples: Floats | None
    location: Floats
    scale: Floats
    observed: Mask | None = None

    @property
    def d(self) -> int:
        return len(self.names)

    @property
    def effective_n(self) -> int:
        return self.source.effective_n

    @property
    def correlation(self) -> Floats:
        """The whole matrix, which is formed now if it was not before."""
        return self.source.matrix()

    def subset(self, rows: ArrayLike, n_jobs: int | None = 1) -> "Dataset":
        """Return the data of `rows` alone, standardised and correlated afresh in the same way.

        A column that is constant on these rows is uncorrelated with all others.
        """
        if self.samples is None:
            raise ValueError(
                "resampling needs the samples, but only a covariance or correlation matrix "
                "was given"
            )
        rows = np.asarray(rows)
        values = self.samples[rows]
        if self.observed is not None:
            values[~self.observed[rows]] = np.nan
        part = _describe(values, self.names, self.source.like, n_jobs)
        location = self.location + self.scale * part.location
        return replace(part, location=location, scale=self.scale * part.scale)

    def __repr__(self) -> str:
        return f"Dataset({self.n} samples of {self.d} variables, {self.source.kind} correlations)"


def prepare(
    X: Any, how: Preparation | None = None, n_jobs: int | None = None, **options: Any
) -> Dataset:
    """Check, transform and standardise the table `X`, which is never changed.

    `options` are the fields of `how`, for callers who have no `Preparation` at hand.
    """
    how = how or Preparation(**options)
    chain = parse_chain(how.transform)
    check_option("missing", how.missing, MISSING_OPTIONS)
    values, names = as_named_array(X)
    if how.n_samples is not None:
        data = _from_matrix(values, names, how.n_samples, chain)
    else:
        checks.check_size(*values.shape)
        checks.check_not_matrix(values)
        clean = None if chain.steps else _from_clean_samples(values, names, n_jobs)
        data = clean or _from_any_samples(values, names, chain, how.missing, n_jobs)
        checks.check_scale(data.scale, data.names)
        checks.warn_of_running_index(values, names)
    checks.warn_of_duplicates(data.source, data.names)
    return data


def _from_matrix(S: Floats, names: Names, n_samples: int, chain: Chain) -> Dataset:
    n = check_count("n_samples", n_samples, checks.FEWEST_SAMPLES)
    checks.check_size(n, len(names))
    if chain.steps:
        raise ValueError("a transform needs the samples, not a covariance or correlation matrix")
    correlation, scale = split_covariance(S, names)
    return Dataset(names, n, Given(correlation, n), None, np.zeros(len(names)), scale)


def _from_clean_samples(values: Floats, names: Names, n_jobs: int | None) -> Dataset | None:
    """Take the common case without a pass of its own for checks: a bad column shows in `scale`."""
    Z, location, scale = standardise(values, n_jobs)
    if not np.all((scale > checks.ROUNDING * np.abs(location)) & (scale < np.inf)):
        return None
    return Dataset(names, len(Z), Pearson(Z, n_jobs), Z, location, scale)


def _from_any_samples(
    values: Floats, names: Names, chain: Chain, missing: str, n_jobs: int | None
) -> Dataset:
    checks.check_not_infinite(values, names)
    complete = handle_missing(values, names, missing)
    after = " once rows with missing values are dropped" if len(complete) < len(values) else ""
    values, names = chain.apply(complete, names)
    checks.check_not_constant(values, names, after)
    with np.errstate(all="ignore"):
        checks.check_scale(np.nanstd(values, axis=0), names)
    if np.isnan(values).any():
        check_overlap(~np.isnan(values), names)
    return _describe(values, names, partial(source_of, kind=chain.correlation), n_jobs)


def _describe(
    values: Floats, names: Names, correlate: Callable[..., Source], n_jobs: int | None
) -> Dataset:
    gaps = np.isnan(values)
    observed = ~gaps if gaps.any() else None
    Z, location, scale = _standardise_any(values, observed, n_jobs)
    return Dataset(names, len(Z), correlate(Z, observed, n_jobs), Z, location, scale, observed)


def _standardise_any(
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
