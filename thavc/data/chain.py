"""Transforms by name, one after another: "clr,npn" or ["top:100", "kendall"]."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import filterfalse

import numpy as np
from numpy.typing import NDArray

from thavc.correlation.latent import latent_scores
from thavc.data import counts, filters, normalised
from thavc.data.checks import check_not_constant, marked_columns
from thavc.data.missing import require_pairs
from thavc.data.transforms import Floats, centred_log_ratio, nonparanormal
from thavc.errors import warn
from thavc.wording import listed, quoted

Names = tuple[str, ...]
Step = Callable[[Floats, Names], tuple[Floats, Names]]

RANK_CORRELATIONS = ("spearman", "kendall")
_CORRELATIONS = (*RANK_CORRELATIONS, "latent")
_FILTERS = filters.top, filters.common, filters.deep, filters.varying
# These look at the table as it was given, before rows with gaps are dropped.
_FIRST = filters.observed, filters.underived, filters.well_spread
_SPELLINGS = {
    "centered": "centred",
    "nonparanormal": "npn",
    "skeptic": "spearman",
    "drop_constant": "drop-constant",
}
_USAGE = (
    "npn", "npn:truncation", *_CORRELATIONS, "latent:WEIGHT", "log", "log1p", "clr",
    "clr:PSEUDOCOUNT", "counts", "counts:FACTORS", "to-counts", "to-counts:log",
    "to-counts:log2", "to-counts:log10", "centred", "top:K", "prevalence:SHARE", "depth:READS",
    "observed:SHARE",    "drop-constant", "drop-near-constant", "drop-derived", "drop-repeated",
)  # fmt: skip


@dataclass(frozen=True)
class Chain:
    """The `steps` that change the table, and the kind of `correlation` to compute from it.

    A step leaves a row out by making all of it NaN. `weight` belongs to latent correlations.
    Unless the chain keeps `repeats`, repeated rows go before any step.
    """

    steps: tuple[Step, ...]
    correlation: str
    weight: float = 1.0
    repeats: bool = True

    def depths(self, names: Names) -> Floats | None:
        """Once applied, return the direction in which each table's depth moves the columns."""
        hiding = (x for x in self.steps if isinstance(x, counts.Abundances | counts.Centred))
        found = [step.depth for step in hiding if step.depth]
        return np.array([[x.get(name, 0.0) for x in found] for name in names]) if found else None

    @property
    def count_factors(self) -> int:
        """The number of hidden factors in the models of counts."""
        return sum(x.factors for x in self.steps if isinstance(x, counts.Abundances))

    def noise(self, names: Names) -> Floats | None:
        """Once applied, return the variance of each column that is due to counting."""
        last = [step for step in self.steps if isinstance(step, counts.Abundances)]
        found = {name: value for step in last for name, value in step.noise.items()}
        return np.array([found.get(name, 0.0) for name in names]) if found else None

    def filtered(self, values: Floats, names: Names) -> tuple[Floats, Names]:
        """Drop the columns that must be gone before any row is dropped."""
        for step in filter(_acts_first, self.steps):
            values, names = step(values, names)
        return values, names

    def apply(
        self, values: Floats, names: Names, missing: str, depth: Floats | None = None
    ) -> tuple[Floats, Names]:
        """Once no filter is left to make the table smaller, refuse one that will be too wide."""
        n, rows = len(values), np.arange(len(values))
        steps = list(filterfalse(_acts_first, self.steps))
        for k, step in enumerate(steps):
            if (empty := np.isnan(values).all(axis=1)).any():
                values, rows = values[~empty], rows[~empty]
            if not any(getattr(later, "func", later) in _FILTERS for later in steps[k:]):
                require_pairs(values, self.correlation, missing)
            if depth is not None and isinstance(step, counts.Abundances):
                step = partial(step, given=depth[rows])
            values, names = step(values, names)
        if len(rows) == n:
            return values, names
        whole = np.full((n, len(names)), np.nan)
        whole[rows] = values
        return whole, names


def _acts_first(step: Step) -> bool:
    return getattr(step, "func", step) in _FIRST


def transform_names(transform: str | Sequence[str] | None) -> Names:
    """Return the single names in `transform`, in order."""
    parts = [transform] if isinstance(transform, str) else [] if transform is None else transform
    if not isinstance(parts, Sequence) or not all(isinstance(part, str) for part in parts):
        raise ValueError(f"transform must be a name or a list of names, not {transform!r}")
    words = (word.strip().lower() for part in parts for word in part.split(","))
    return tuple(_SPELLINGS.get(word, word) for word in words if word)


def parse_chain(transform: str | Sequence[str] | None) -> Chain:
    repeats = "drop-repeated" not in transform_names(transform)
    words = [word for word in transform_names(transform) if word != "drop-repeated"]
    for word in words[:-1]:
        if word.split(":")[0] in _CORRELATIONS:
            raise ValueError(f"{word} turns the samples into correlations, so it must come last")
    steps, (last, _, weight) = tuple(map(_parse_step, words)), "".join(words[-1:]).partition(":")
    if last not in _CORRELATIONS:
        return Chain(steps, "pearson", repeats=repeats)
    return Chain(steps, last, _parse_share(words[-1], weight) if weight else 1.0, repeats)


def _parse_step(word: str) -> Step:
    match word.split(":"):
        # Normal scores keep the ranks, and are the samples that rank correlations describe.
        case ["npn"] | ["npn", "shrinkage"] | ["spearman"] | ["kendall"]:
            return partial(_normal_scores, kind="shrinkage")
        case ["npn", "truncation"]:
            return partial(_normal_scores, kind="truncation")
        case ["latent"] | ["latent", _]:
            return _latent_scores
        case ["counts"]:
            return counts.Abundances()
        case ["counts", factors] if factors.isdecimal():
            return counts.Abundances(int(factors))
        case ["to-counts", *scale] if ":".join(scale) in normalised.SCALES:
            return partial(_to_counts, scale="".join(scale))
        case ["centred"]:
            return counts.Centred()
        case ["prevalence", share]:
            return partial(filters.common, share=_parse_share(word, share))
        case ["observed", share]:
            return partial(filters.observed, share=_parse_share(word, share))
        case ["depth", reads] if reads.isdecimal():
            return partial(filters.deep, reads=int(reads))
        case ["log"]:
            return _log
        case ["log1p"]:
            return _log1p
        case ["clr"]:
            return _clr_of_counts
        case ["clr", pseudocount]:
            return partial(_clr, pseudocount=_parse_pseudocount(pseudocount))
        case ["top", k] if k.isdecimal() and int(k) >= 2:
            return partial(filters.top, k=int(k))
        case ["top", *_]:
            raise ValueError(f"{quoted(word)} must name at least 2 columns to keep, as in top:100")
        case ["drop-constant"]:
            return filters.varying
        case ["drop-near-constant"]:
            return filters.well_spread
        case ["drop-derived"]:
            return filters.underived
    raise ValueError(f"unknown transform {quoted(word)}; there are {listed(_USAGE, len(_USAGE))}")


def _parse_pseudocount(text: str) -> float:
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise ValueError(f"the pseudocount of clr must be a number of 0 or more, not {quoted(text)}")


def _parse_share(word: str, text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) <= 1:
            return float(text)
    raise ValueError(f"{quoted(word)} must end in a number from 0 to 1")


def _latent_scores(values: Floats, names: Names) -> tuple[Floats, Names]:
    check_not_constant(values, names)
    return latent_scores(values), names


def _normal_scores(values: Floats, names: Names, kind: str) -> tuple[Floats, Names]:
    check_not_constant(values, names)
    return nonparanormal(values, kind), names


def _log(values: Floats, names: Names) -> tuple[Floats, Names]:
    _refuse(values < 0, names, "log cannot take negative values", "use npn")
    _refuse(values == 0, names, "log cannot take zeros", "use log1p, which is log(1 + x), or clr")
    return np.log(values), names


def _log1p(values: Floats, names: Names) -> tuple[Floats, Names]:
    _refuse(values <= -1, names, "log1p cannot take negative values of -1 or less", "use npn")
    return np.log1p(values), names


def _to_counts(values: Floats, names: Names, scale: str) -> tuple[Floats, Names]:
    if not scale:
        _refuse(values < 0, names, "to-counts cannot take negative values", "use to-counts:log")
    found = normalised.to_counts(values, scale)
    _refuse(np.isinf(found), names, "logarithms are never so large", "use to-counts, without log")
    return found, names


def _clr_of_counts(values: Floats, names: Names) -> tuple[Floats, Names]:
    result = _clr(values, names, pseudocount=1.0)
    if np.nanmax(values) <= 1 and np.any(values % 1 > 0):
        warn_of_proportions()
    return result


def warn_of_proportions() -> None:
    warn(
        "clr adds 1 to each count, but these look like proportions; give a smaller "
        "pseudocount, as in clr:1e-6"
    )


def _clr(values: Floats, names: Names, pseudocount: float) -> tuple[Floats, Names]:
    _refuse(values < 0, names, "clr cannot take negative values", "apply it to the raw counts")
    _refuse(values + pseudocount == 0, names, "clr:0 cannot take zeros", "give a pseudocount")
    # A taxon that was never seen would vary after centring, and mirror the depth of each sample.
    check_not_constant(values, names)
    return centred_log_ratio(values, pseudocount), names


def _refuse(where: NDArray[np.bool_], names: Names, problem: str, remedy: str) -> None:
    if where.any():
        columns = marked_columns(where.any(axis=0), names)
        raise ValueError(f"{problem}, but finds {np.count_nonzero(where):,} in {columns}; {remedy}")
