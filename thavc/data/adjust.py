"""Take out of standardised samples what would pass for dependence between the variables.

The order is: subjects, covariates, memory in time, outlying rows. NaN marks a missing value.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from thavc.correlation.source import Floats
from thavc.correlation.strips import by_columns, in_place
from thavc.data import outliers as extremes
from thavc.data.design import Design
from thavc.data.series import FILTERS, later_rows, var_residuals, whitened
from thavc.findings import Finding
from thavc.wording import counted, named

# A subject's own standard deviations are too noisy to divide by if it has fewer rows than this.
FEWEST_TO_SCALE = 10
_FEWEST_LEFT = 4


@dataclass(frozen=True, eq=False)
class Adjusted:
    """`spent` counts the degrees of freedom that the adjustments have used."""

    values: Floats
    design: Design
    spent: int
    findings: tuple[Finding, ...]


def adjust(Z: Floats, design: Design, time: str | None, outliers: str | None) -> Adjusted:
    """Z is overwritten."""
    covariates, subjects, spent, findings = design.covariates, None, 0, []
    if design.subjects is not None:
        order = np.argsort(design.subjects, kind="stable")
        Z, design = in_place(lambda z: z[order], Z), design.take(order)
        subjects = np.unique(np.asarray(design.subjects), return_inverse=True)[1]
        Z, spent, covariates = _within(Z, subjects, scaled=True), subjects.max(), design.covariates
        findings.append(on_subjects(subjects, design.titles[1]))
    weights = None
    if outliers is not None and (covariates is not None or time in FILTERS):
        weights = extremes.weights_for(extremes.row_sizes(Z), Z.shape[1])
    if covariates is not None:
        before, basis = column_squares(Z).sum(), _basis(covariates, subjects)
        Z, spent = _residuals(Z, basis, weights), spent + basis.shape[1]
        share = 1 - column_squares(Z).sum() / (before or 1)
        findings.append(on_covariates(design.titles[0], share))
    if time in FILTERS:
        rows = later_rows(subjects, len(Z))
        require_freedom(len(rows), spent)
        model = Z if weights is None else Z * weights[:, None]
        if time == "var":
            Z, used = var_residuals(Z, rows, model)
            spent += used
        else:
            Z = whitened(Z, rows, model, overwrite=True)
        del model
        design = design.take(rows)
    if outliers is not None:
        Z, design, finding = _treat_outliers(Z, design, outliers)
        findings.append(finding)
    require_freedom(len(Z), spent)
    return Adjusted(Z, design, int(spent), tuple(findings))


def column_squares(Z: Floats) -> Floats:
    return by_columns(lambda z: np.nansum(z**2, axis=0), Z)


def require_freedom(n: int, spent: int) -> None:
    if n - spent < _FEWEST_LEFT:
        raise ValueError(
            f"the adjustments use {counted(int(spent), 'degree')} of freedom and leave "
            f"{counted(n, 'row')}, too few for correlations; subjects need several rows each, "
            "whitening needs long series, and each covariate or category costs a row"
        )


def _within(Z: Floats, subjects: NDArray[np.intp], scaled: bool) -> Floats:
    """Centre each subject's rows, which are adjacent, and give long series a variance of 1."""
    starts = np.flatnonzero(np.diff(subjects, prepend=-1))

    def counts_of(z: Floats) -> NDArray[np.intp]:
        return np.asarray(np.maximum(np.add.reduceat((~np.isnan(z)).astype(np.intp), starts), 1))

    def within(z: Floats) -> Floats:
        counts = counts_of(z)
        centred = less_means(z, (np.add.reduceat(np.nan_to_num(z), starts) / counts)[subjects])
        if not scaled:
            return centred
        spread = np.sqrt(np.add.reduceat(np.nan_to_num(centred) ** 2, starts) / counts)
        return np.asarray(centred / np.where(spread > 0, spread, 1.0)[subjects])

    scaled = scaled and bool(np.median(by_columns(counts_of, Z)) >= FEWEST_TO_SCALE)
    return in_place(within, Z)


def less_means(Z: Floats, means: Floats) -> Floats:
    """A difference that is only rounding becomes 0, so that no scaling can blow it up."""
    centred = Z - means
    return np.where(np.abs(centred) < 1e-13 * np.abs(means), 0.0, centred)


def _basis(covariates: Floats, subjects: NDArray[np.intp] | None) -> Floats:
    """Return orthonormal columns that span the covariates' variation, within any subjects."""
    centred = covariates - covariates[0]
    centred = (centred - centred.mean(axis=0)) / np.maximum(np.abs(centred).max(axis=0), 1e-300)
    if subjects is not None:
        centred = _within(centred, subjects, scaled=False)
    basis, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    return np.asarray(basis[:, sizes > 1e-8])


def _residuals(Z: Floats, basis: Floats, weights: Floats | None) -> Floats:
    """Regress each column on the basis, on the rows where it has a value."""
    basis = np.column_stack([np.ones(len(Z)), basis])
    root = np.ones((len(Z), 1)) if weights is None else weights[:, None]
    gaps = np.isnan(Z)
    weighted = by_columns(lambda z: root * np.nan_to_num(z), Z)
    fitted = np.linalg.lstsq(root * basis, weighted, rcond=None)[0]
    del weighted
    for j in np.flatnonzero(gaps.any(axis=0)):
        own = root * ~gaps[:, [j]]
        fitted[:, [j]] = np.linalg.lstsq(own * basis, own * np.nan_to_num(Z[:, [j]]), rcond=None)[0]
    Z -= basis @ fitted
    return Z


def _treat_outliers(Z: Floats, design: Design, how: str) -> tuple[Floats, Design, Finding]:
    sizes = extremes.row_sizes(Z)
    marked = np.flatnonzero(extremes.outlying(Z, sizes))
    rows = design.names_of(marked[np.argsort(-sizes[marked])])
    seen = describe_outliers(rows, sizes)
    if how == "drop":
        kept = np.delete(np.arange(len(Z)), marked)
        done = f"left out {counted(len(rows), 'row')}"
        Z = in_place(lambda z: z[kept], Z)
        return Z, design.take(kept), Finding("outliers", seen, done=done, rows=rows)
    weights = extremes.weights_for(sizes, Z.shape[1])[:, None]

    def weighted(z: Floats) -> Floats:
        centre = np.nansum(weights**2 * z, axis=0) / np.sum(weights**2 * ~np.isnan(z), axis=0)
        return np.asarray(weights * (z - centre))

    done = "weighted each large row down to the size of an ordinary one"
    return in_place(weighted, Z), design, Finding("outliers", seen, done=done, rows=rows)


def describe_outliers(rows: tuple[str, ...], sizes: Floats) -> str:
    largest = f"{np.sqrt(sizes.max()):.1f} times as far from the centre as a typical row"
    if not rows:
        return f"no single row is outlying; the largest lies {largest}"
    verb = "is outlying: it lies" if len(rows) == 1 else "are outlying: they lie up to"
    return f"{named('row', rows)} {verb} {largest}"


def on_subjects(subjects: NDArray[np.intp], titles: tuple[str, ...]) -> Finding:
    counts = np.bincount(subjects)
    seen = f"the rows come from {counted(len(counts), 'subject')}, with {np.median(counts):g} each"
    done = "compared each row with its own subject's mean, so the edges hold within subjects"
    return Finding("subjects", seen + " at the median", done=done, columns=titles)


def on_covariates(titles: tuple[str, ...], share: float) -> Finding:
    verb = "explains" if len(titles) == 1 else "explain"
    seen = f"the {named('covariate', titles)} {verb} {max(share, 0):.0%} of the variance"
    if share < 1e-12:
        seen = f"no variation is left in the {named('covariate', titles)} to take out"
        return Finding("covariates", seen, columns=titles)
    return Finding("covariates", seen, done="took that out of every column", columns=titles)
