"""The checks on a table that is read in chunks: on all rows where that is cheap, else on some."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from thavc.correlation.chunked import Chunked
from thavc.correlation.less_factors import before_factors
from thavc.data import limits
from thavc.data.chain import Names, transform_names
from thavc.data.dataset import PREPARING, Dataset, Preparation, prepare
from thavc.data.design import Design
from thavc.data.long import opening, route, steps
from thavc.data.long.stream import Stream
from thavc.data.outliers import largest_ordinary
from thavc.data.table import Table
from thavc.diagnosis import counts, derived, gaps, outliers, ties, time
from thavc.diagnosis.examine import examine
from thavc.diagnosis.plan import Plan, spell
from thavc.errors import collecting
from thavc.findings import Finding
from thavc.wording import counted, named

Examined = tuple[Dataset, list[str], dict[str, Any], list[Finding]]
# The checks hold several versions of their table, and the model of counts as many.
_COPIES = 12
# Beyond this, no machine makes a table dense unasked.
_MOST_CELLS = 2**30
# A column's noise cannot be told from fewer of its large values than this.
_FEWEST_LARGE = 50
# Each gap costs its whole row, so a column must be nearly complete to stay.
_LEAST_OBSERVED = 0.9
_IN_CHUNKS = "which needs all rows at once"
_SCORES = "npn", "used the normal scores of their ranks"
_STAND_INS = {"counts": (_SCORES, ("log1p", "took log(1 + x)")), "latent": (_SCORES,)}
_WEAK_EDGES = (
    "With so many rows, the noise in such values shows as weak edges that pass the tests, so go "
    "by an edge's strength"
)
_ROOMY = Finding(
    "memory",
    "enough memory was free for remedies that need all rows at once",
    "with less, simpler ones stand in for them, and the graph can differ",
    done="made the table dense",
)
_BY_HAND = {
    "composition": "keep fewer columns or rows, so that the table fits into memory",
    "derived": "leave those columns out (--ignore COLUMN)",
    "time": "if the rows are sorted by batch or subject, give that as a covariate",
    "outliers": "remove such rows, or take logarithms",
    "transform": 'try transform="log" or "log1p"',
}


def with_some_samples(data: Dataset) -> Dataset:
    """Give data that were read in chunks their sampled rows, and then their largest, to look at."""
    if not isinstance(source := data.source, Chunked):
        return data
    rows = np.flatnonzero(source.sampled)
    rest = ~np.isin(rows, source.largest_rows)
    return replace(
        data,
        samples=np.vstack([source.sample[rest], source.largest_values]),
        labels=np.asarray(data.labels)[np.append(rows[rest], source.largest_rows)],
    )


def sampled_noise(data: Dataset) -> Iterator[Finding]:
    """Say that the noise of the pairs was measured on some rows only, if it was."""
    if not isinstance(source := before_factors(data.source), Chunked) or source.sampled.all():
        return
    some = len(source.sample)
    seen = f"the correlations are those of all {data.n:,} rows, but their noise was measured on "
    effect = "p-values, and edges near the threshold, can differ from those of the table held dense"
    rare = tuple(data.names[j] for j in np.flatnonzero(source.kurtosis > some / _FEWEST_LARGE))
    if rare:
        effect += (
            f". Those rows hold too few large values of {named('column', rare)}, whose tests "
            "are therefore rough; log1p tames such values, and prevalence:SHARE drops rare columns"
        )
    yield Finding("noise", f"{seen}{some:,}", effect, columns=rare)


def examine_long(stream: Stream, given: Mapping[str, Any], need: route.Need | None) -> Examined:
    """Choose as `examine` does, among the options that work in chunks.

    If a better option needs the table dense and there is room for that, it is made dense. A finding
    tells whenever free memory has decided that.
    """
    n, d = stream.shape
    roomy = n * d <= _MOST_CELLS and limits.fits_dense(n, d, _COPIES)
    large = limits.is_large(n, d)
    if large and need and given.get("depth") is not None:
        limits.require_room(n, d, "depth", "keep fewer columns", _COPIES)
    elif large and not (roomy and need):
        with collecting() as warned:
            found = _in_chunks(stream, given, need, roomy)
        if found is not None:
            data, messages, options, findings = found
            treated = any(x.option for x in findings if x.check != "constant")
            forced = n * d <= limits.DENSE or (n * d <= _MOST_CELLS and not roomy and treated)
            if forced and not any(x.check == "memory" for x in data.findings):
                copies = limits.COPIES if n * d <= limits.DENSE else _COPIES
                findings = [*findings, route.short_of_memory(n, d, copies)]
            return data, warned + messages, options, findings
    plan = examine(stream.collected(), given)
    return *plan.prepared(), plan.options, [*plan.findings, *([_ROOMY] if large and roomy else [])]


def _in_chunks(
    stream: Stream, given: Mapping[str, Any], need: route.Need | None, roomy: bool
) -> Examined | None:
    """Return None if the table is `roomy` and something in it cannot be treated in chunks."""
    if roomy and "missing" not in given and _has_gaps(stream):
        return None
    if given.get("missing") in ("pairwise", "em", "mean") and opening.has_gaps(stream):
        need = route.need_of_gaps(given["missing"])
        limits.require_room(*stream.shape, need.option, need.remedy)
        return None
    stream, plan = _cleaned(stream, given)
    sample = _sample_of(stream)
    counts.check(plan, "", sample)
    free = "transform" not in given
    # The stand-ins for the model of counts would undo a normalisation, and put none in its place.
    if free and not roomy and plan.uses("to-counts", "centred"):
        plan.chains[""] = ()
        plan.findings.append(_left(plan.findings.pop()))
    if not plan.has_chain(""):
        ties.check(plan, "", sample)
    del sample
    if roomy and free and plan.has_chain(""):
        return None
    words = plan.chains.get("", ()) if free else transform_names(given["transform"])
    missing = plan.options.get("missing", "error")
    if free and words:
        stream, words = _with_stand_in(stream, plan, words)
    table, words = route.transformed(stream, words, missing, need)
    cleaning = tuple({*plan.cleaning.get("", ())} & {"drop-constant"})
    if isinstance(table, Table):
        own = {**plan.options, "transform": words} if words or not free else given
        rest = examine(table, own, whole=False)
        options = {**rest.options, **plan.options}
        if free and not plan.has_chain(""):
            options["transform"] = (*plan.cleaning.get("", ()), *rest.chains.get("", ())) or None
        told = {x.check for x in plan.findings} | ({"counts", "ties"} if plan.chains else set())
        findings = plan.findings + [x for x in rest.findings if x.check not in told]
        return *rest.prepared(), options, findings
    how = Preparation(**{name: x for name, x in plan.options.items() if name in PREPARING})
    show = given.get("progress", True)
    data = prepare(table, replace(how, transform=cleaning), given.get("n_jobs"), show=show)
    left = list(_untreated(data, plan))
    if roomy and any(x.option and not x.option.startswith("factors=") for x in left):
        return None
    return data, [], plan.options, [*plan.findings, *left, _on_subset(data)]


def _has_gaps(stream: Stream) -> bool:
    return opening.has_gaps(stream) or bool(stream.design.incomplete.any())


def _cleaned(stream: Stream, given: Mapping[str, Any]) -> tuple[Stream, Plan]:
    """Leave out gaps and constant columns, which are looked for in all rows."""
    n, names = stream.shape[0], stream.names
    plan = Plan(Table(np.empty((0, len(names))), names, stream.design), given)
    words = transform_names(given.get("transform"))
    if _has_gaps(stream):
        share = _LEAST_OBSERVED
        with collecting():
            kept = opening.complete(stream, (f"observed:{share}",), "pairwise").names
        if thin := np.setdiff1d(names, kept).tolist():
            gaps.drop(plan, "", "missing", np.array(thin), "too few values", f"observed:{share}")
        words = (*plan.cleaning.get("", ()), *words)
        stream = opening.complete(stream, words, given.get("missing", "drop"))
        if stream.shape[0] < n:
            finding = Finding(
                "missing",
                f"{n - stream.shape[0]:,} of the {n:,} rows lack a value",
                "unless values are missing by pure chance, correlations are biased",
                done=f'left those rows out in place of missing="em", {_IN_CHUNKS}',
            )
            plan.treat(finding, "missing", "drop")
    if (flat := stream.summary.constant).any():
        columns = np.array(stream.names)[flat]
        gaps.drop(plan, "", "constant", columns, "one value only", "drop-constant")
        stream = steps.applied(stream, "drop-constant") or stream
    elif stream.design.covariates is not None or stream.design.subjects is not None:
        plan.cleaning[""] = (*plan.cleaning.get("", ()), "drop-constant")
    return stream, plan


def _sample_of(stream: Stream) -> Table:
    return stream.rows(stream.sampled(limits.SAMPLE // 2)).collected()


def _with_stand_in(stream: Stream, plan: Plan, words: Names) -> tuple[Stream, Names]:
    """Apply the filters among `words` and, unless they leave little, a stand-in for the last."""
    *filters, best = words
    for word in filters:
        stream = steps.applied(stream, word) or stream
    if not limits.is_large(*stream.shape):
        return stream, (best,)
    finding = next(
        x for x in reversed(plan.findings) if x.check in ("counts", "composition", "ties")
    )
    plan.findings.remove(finding)
    kind = best.split(":")[0]
    for word, done in _STAND_INS[kind]:
        if (changed := steps.applied(stream, word)) is not None:
            done += f' in place of transform="{kind}", {_IN_CHUNKS}'
            finding = replace(finding, effect=f"{finding.effect}. {_WEAK_EDGES}", done=done)
            plan.transform(finding, "", *filters, word)
            return changed, ()
    plan.chains[""] = tuple(filters)
    plan.findings.append(_left(replace(finding, option=f"transform={spell(kind)}")))
    return stream, ()


def _untreated(data: Dataset, plan: Plan) -> Iterator[Finding]:
    """Look at the rows as the fit will see them."""
    source = data.source
    assert isinstance(source, Chunked)
    count = max(limits.SAMPLE // 4 // data.d, 64)
    Z, labels = source.sample, np.asarray(data.labels)[source.sampled]
    some = Stream(lambda: iter([Z]), data.names, Design(labels))
    some = some.rows(some.sampled(count * data.d))
    sample = some.columns(np.flatnonzero(~some.summary.constant)).collected()
    if sample.values.shape[1] < 2:
        return
    given = {name: x for name, x in plan.given.items() if name in ("factors", "time", "outliers")}
    coarse = bool(plan.chains)
    if coarse:
        time.check(look := Plan(sample, given))
    else:
        look = examine(sample, given, whole=False)
    derived.check_columns(look, "", sample)
    for finding in look.findings:
        option = finding.option.partition("=")[0]
        if option == "factors":
            plan.chosen[option] = look.chosen[option]
        yield finding if option in ("", "factors", *given) else _left(finding)
    if coarse or "outliers" in given or any(x.check in ("outliers", "skew") for x in look.findings):
        return
    S, Z = data.correlation, source.largest_values
    bound = data.d * largest_ordinary(data.n, float(np.linalg.norm(S)) / data.d)
    if rows := data.names_of(source.largest_rows[np.einsum("ij,ij->i", Z, Z) > bound]):
        seen, option = f"there are outlying values in {named('row', rows)}", 'outliers="downweight"'
        yield _left(Finding("outliers", seen, outliers.EFFECT, option, rows=rows))


def _left(finding: Finding) -> Finding:
    by_hand = _BY_HAND.get(finding.check) or _BY_HAND[finding.option.partition("=")[0]]
    done = f"this was left untreated: the remedy is {finding.option}, {_IN_CHUNKS}; {by_hand}"
    return replace(finding, done=done)


def _on_subset(data: Dataset) -> Finding:
    assert isinstance(data.source, Chunked)
    return Finding(
        "chunks",
        f"the {counted(data.n, 'row')} were read in chunks. All were checked for missing values, "
        "constant columns and hidden factors, and for outlying rows unless columns are coarse or "
        "skewed. Counts, coarse values, skew and rows in time were checked on a subset of at most "
        f"{len(data.source.sample):,}, spread over the table",
    )
