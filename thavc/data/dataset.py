"""Checked, standardised data: what every solver and rule starts from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from thavc.correlation.entrywise import source_of
from thavc.correlation.filled import Filled
from thavc.correlation.latent import Latent, hermite_series
from thavc.correlation.pearson import Pearson, is_wide_for_memory, standardise
from thavc.correlation.source import Floats, Given, Mask, Source
from thavc.data import checks, filters
from thavc.data.adjust import adjust, column_squares
from thavc.data.arrays import as_named_array
from thavc.data.chain import Names, transform_names
from thavc.data.codes import as_codes
from thavc.data.known import Hints, Known, known_edges, pairs_of
from thavc.data.long import route
from thavc.data.long.opening import opened
from thavc.data.long.readers import as_long
from thavc.data.long.stream import Stream
from thavc.data.matrix import split_covariance
from thavc.data.missing import MISSING_OPTIONS, check_overlap, require_pairs, with_means
from thavc.data.outliers import OUTLIER_OPTIONS
from thavc.data.series import TIME_OPTIONS, memory
from thavc.data.standardise import standardise_any
from thavc.data.table import Table, Transform, as_table, transformed
from thavc.errors import check_count, check_option
from thavc.findings import Finding


@dataclass(frozen=True, eq=False)
class Preparation:
    """The options that lead from a table to its correlations; `thav` describes them."""

    transform: Transform = None
    missing: str = "error"
    n_samples: int | None = None
    covariates: Any = None
    subjects: Any = None
    time: str | None = None
    outliers: str | None = None
    required: Any = None
    forbidden: Any = None
    na_values: Any = None
    depth: Any = None

    def __post_init__(self) -> None:
        check_option("missing", self.missing, MISSING_OPTIONS)
        if self.time is not None:
            check_option("time", self.time, TIME_OPTIONS)
        if self.outliers is not None:
            check_option("outliers", self.outliers, OUTLIER_OPTIONS)

    @property
    def adjustments(self) -> list[str]:
        """The options that are set, among those that adjust the samples."""
        options = "covariates", "subjects", "time", "outliers"
        return [option for option in options if getattr(self, option) is not None]

    @property
    def need(self) -> route.Need | None:
        """The option, if any, that cannot be served in chunks."""
        if self.time is not None:
            remedy = "if the rows are only sorted by batch, give that as a covariate"
            return route.Need(f'time="{self.time}"', remedy)
        if self.outliers is not None:
            remedy = "remove the rows that the DataWarning names"
            return route.Need(f'outliers="{self.outliers}"', remedy)
        if self.depth is not None:
            return route.Need("depth", "keep fewer columns with the transform top:K")
        return None

    def settings(self, data: "Dataset") -> dict[str, Any]:
        if isinstance(self.transform, Mapping):
            chains = ((key, transform_names(chain)) for key, chain in self.transform.items())
            transform = tuple(f"{key}={','.join(words)}" for key, words in chains)
        else:
            transform = transform_names(self.transform)
        named = {finding.check: finding.columns for finding in data.findings}
        values = {**named, "time": self.time, "outliers": self.outliers}
        given: dict[str, Any] = {option: values.get(option, ()) for option in self.adjustments}
        for option in ("required", "forbidden") if data.known else ():
            given[option] = pairs_of(getattr(data.known, option), data.names)
        if self.depth is not None:
            given["depth"] = "given"
        if self.na_values is not None:
            given["na_values"] = as_codes(self.na_values).words
        return {"transform": transform, "missing": self.missing, **given}


PREPARING = tuple(option.name for option in fields(Preparation))
_NO_MATRIX = Finding(
    "memory",
    "too little memory was free for a matrix of all pairs",
    'with one, factors="auto" can choose other factors, and so another graph',
    done="formed the correlations in blocks",
)


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """`n` samples of the variables `names`, and the `source` of their correlations.

    `samples` has mean 0 and standard deviation 1 (divisor n − 1) in each column; it is None when
    only a matrix was given or the rows were read in chunks. If values are missing, `observed` marks
    the others, and `samples` holds 0. `location` and `scale` lead back to the data's units, as they
    are after any transform.

    Adjustments have used `spent` degrees of freedom, and `findings` tells of them. If the rows are
    in time, `memory` of them are worth one sample. `labels` names the rows, and `known` the pairs
    that are decided beforehand, and `hints` those that other groups have. For counts, each column
    of `depths` is the direction in which an error in one table's sequencing depth moves a sample,
    and `noise` is the variance due to counting, in the units of `scale`. The model of the counts
    has `count_factors` hidden factors.
    """

    names: Names
    n: int
    source: Source
    samples: Floats | None
    location: Floats
    scale: Floats
    observed: Mask | None = None
    spent: float = 0
    memory: float | None = None
    findings: tuple[Finding, ...] = ()
    labels: NDArray[Any] | None = None
    known: Known | None = None
    hints: Hints | None = None
    depths: Floats | None = None
    noise: Floats | None = None
    count_factors: int = 0

    @property
    def d(self) -> int:
        return len(self.names)

    @property
    def effective_n(self) -> int:
        if not self.spent and self.memory is None:
            return self.source.effective_n
        share = (1 - self.spent / self.n) / (self.memory or 1)
        return max(checks.FEWEST_SAMPLES, round(self.source.effective_n * share))

    @property
    def block(self) -> int:
        """How many neighbouring rows a subsample must take together."""
        return 1 if self.memory is None else max(min(round(4 * self.memory - 3), self.n // 10), 1)

    @property
    def correlation(self) -> Floats:
        """The whole matrix, which is formed now if it was not before."""
        return self.source.matrix()

    def names_of(self, rows: NDArray[np.intp]) -> Names:
        return tuple(map(str, rows + 1 if self.labels is None else self.labels[rows]))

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
        seen = None if self.observed is None else self.observed[rows]
        part = replace(self, observed=seen, spent=self.spent * len(rows) / self.n, labels=None)
        return part.with_samples(self.samples[rows], n_jobs)

    def with_samples(self, values: Floats, n_jobs: int | None = 1) -> "Dataset":
        """Return the data with `values` in place of the standardised samples, and the same gaps."""
        if self.observed is not None:
            values = np.where(self.observed, values, np.nan)
        new = _describe(values, self.names, self.source.like, n_jobs)
        units: dict[str, Any] = {
            "location": self.location + self.scale * new.location,
            "scale": self.scale * new.scale,
        }
        return replace(
            self, n=new.n, source=new.source, samples=new.samples, observed=new.observed, **units
        )

    def __repr__(self) -> str:
        return f"Dataset({self.n} samples of {self.d} variables, {self.source.kind} correlations)"


def prepare(
    X: Any,
    how: Preparation | None = None,
    n_jobs: int | None = None,
    need: route.Need | None = None,
    show: bool = False,
    look: Callable[[Table | Stream], object] = lambda _: None,
    **options: Any,
) -> Dataset:
    """Check, transform, adjust and standardise the table `X`, which is never changed.

    `options` are the fields of `how`, for callers who have no `Preparation` at hand. A large
    table that is not dense yet is read in chunks, unless the caller has a `need` for all its rows.
    `look` sees the table as it was opened, before any transform. `na_values` acts on opening too,
    and so not on a `Table` or a `Stream`.
    """
    how = how or Preparation(**options)
    if how.n_samples is None and (long := as_long(X)) is not None:
        look(stream := opened(long, how.covariates, how.subjects, how.na_values, how.depth))
        X, words = route.transformed(stream, how.transform, how.missing, need or how.need)
        how = replace(how, transform=words) if isinstance(X, Table) else how
    if how.n_samples is not None:
        data = _from_matrix(X, how)
    elif isinstance(X, Stream):
        data = _from_stream(X, how, n_jobs, show)
    else:
        if not isinstance(table := X, Table):
            look(table := as_table(X, how.covariates, how.subjects, how.na_values, how.depth))
        plain = not (how.transform or how.adjustments) and how.depth is None
        clean = _from_clean_samples(table, n_jobs) if plain else None
        data = clean or _from_any_samples(table, how, n_jobs)
        checks.check_scale(data.scale, data.names)
        checks.warn_of_running_index(table.values, table.names)
    checks.warn_of_duplicates(data.source, data.names)
    if is_wide_for_memory(data.source):
        data = replace(data, findings=(*data.findings, _NO_MATRIX))
    if how.required is None and how.forbidden is None:
        return data
    return replace(data, known=known_edges(data.names, how.required, how.forbidden))


def _from_matrix(X: Any, how: Preparation) -> Dataset:
    S, names = as_named_array(X)
    (codes := as_codes(how.na_values)).check_names(names)
    S = codes.blanked(S, names)
    n = check_count("n_samples", how.n_samples, checks.FEWEST_SAMPLES)
    checks.check_size(n, len(names))
    if how.depth is not None:
        raise ValueError("depth needs the counts, not a covariance or correlation matrix")
    if transform_names(how.transform) or how.adjustments:  # type: ignore[arg-type]
        what = f"the option {how.adjustments[0]}" if how.adjustments else "a transform"
        raise ValueError(f"{what} needs the samples, not a covariance or correlation matrix")
    correlation, scale = split_covariance(S, names)
    return Dataset(names, n, Given(correlation, n), None, np.zeros(len(names)), scale)


def _from_stream(stream: Stream, how: Preparation, n_jobs: int | None, show: bool) -> Dataset:
    made = route.correlated(stream, how.transform, n_jobs, show)
    rows = made.stream
    data = Dataset(rows.names, rows.shape[0], made.source, None, made.location, made.scale)
    findings = (*rows.findings, *route.on_memory(*stream.shape))
    return replace(data, spent=made.spent, findings=findings, labels=rows.design.labels)


def _from_clean_samples(table: Table, n_jobs: int | None) -> Dataset | None:
    """Take the common case without a pass of its own for checks: a bad column shows in `scale`."""
    Z, location, scale = standardise(table.values, n_jobs)
    if not np.all((scale > checks.ROUNDING * np.abs(location)) & (scale < np.inf)):
        return None
    return Dataset(
        table.names, len(Z), Pearson(Z, n_jobs), Z, location, scale, labels=table.design.labels
    )


def _from_any_samples(table: Table, how: Preparation, n_jobs: int | None) -> Dataset:
    table, chain = transformed(table, how.transform, how.missing)
    values, names, design, findings = table.values, table.names, table.design, table.findings
    levels, spent = values if chain.correlation == "latent" else values[:0].copy(), 0
    # Each version of the table is let go as soon as the next one is there.
    del table
    if how.adjustments:
        gaps = np.isnan(values)
        values, location, scale = standardise_any(values, ~gaps if gaps.any() else None, n_jobs)
        values[gaps], least = np.nan, 1e-26 * len(values)
        del gaps
        made = adjust(values, design, how.time, how.outliers)
        values, design, spent = made.values, made.design, made.spent
        findings += made.findings
        del made
        explained = ~(column_squares(values) > least)
        values[:, explained] = 0.0
        values *= scale
        values += location
        if filters.varying in chain.steps:
            values, names = filters.varying(values, names)
            levels = levels[:, ~explained]
        checks.check_not_constant(values, names, " once subjects and covariates are accounted for")
    require_pairs(values, chain.correlation, how.missing)
    if how.missing == "mean" and np.isnan(values).any():
        values = with_means(values, names)
    if np.isnan(values).any():
        check_overlap(~np.isnan(values), names)
    correlate: Callable[..., Source] = partial(source_of, kind=chain.correlation)
    if chain.correlation == "latent":
        correlate = partial(
            Latent, series=hermite_series(levels), weight=chain.weight, em=how.missing == "em"
        )
    elif how.missing == "em" and np.isnan(values).any():
        if chain.correlation != "pearson":
            raise ValueError(f'missing="em" cannot give {chain.correlation} correlations; use npn')
        correlate = lambda Z, observed, _: Filled(Z, observed)  # noqa: E731
    data = _describe(values, names, correlate, n_jobs)
    del values
    in_time = None if how.time is None or data.samples is None else memory(data.samples)
    data = replace(
        data,
        count_factors=chain.count_factors,
        depths=chain.depths(names),
        noise=chain.noise(names),
    )
    return replace(data, spent=spent, memory=in_time, findings=findings, labels=design.labels)


def _describe(
    values: Floats, names: Names, correlate: Callable[..., Source], n_jobs: int | None
) -> Dataset:
    gaps = np.isnan(values)
    observed = ~gaps if gaps.any() else None
    Z, location, scale = standardise_any(values, observed, n_jobs)
    return Dataset(names, len(Z), correlate(Z, observed, n_jobs), Z, location, scale, observed)
