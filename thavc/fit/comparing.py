"""Fit several groups together, and test whether their networks differ."""

from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from thavc.correlation.less_factors import LessFactors
from thavc.data.dataset import PREPARING, Dataset, Preparation
from thavc.data.groups import Grouped, grouped
from thavc.data.known import Hints
from thavc.data.pooling import Parts, pooled, prepare_each
from thavc.diagnosis import redundant, size
from thavc.diagnosis.codes import opened_without_codes
from thavc.diagnosis.examine import examine
from thavc.errors import check_count, collecting
from thavc.evidence.caveats import caveats_of_groups
from thavc.evidence.differences import Shuffling, differences
from thavc.findings import Finding, Findings
from thavc.fit.automatic import DEFAULTS
from thavc.fit.steps import fit_network, with_origin
from thavc.network.comparison import Comparison
from thavc.network.record import edges_of
from thavc.network.result import Network
from thavc.selection import depth, factors
from thavc.selection.factors.model import less
from thavc.selection.pairs import pair_keys
from thavc.selection.recipe import make_recipe
from thavc.selection.resampling import Workers
from thavc.wording import quoted

_OPTIONS = (
    "transform", "missing", "na_values", "time", "outliers", "factors", "required", "forbidden",
)  # fmt: skip
_FEWEST_PERMUTATIONS = 19


def compare(
    X: Any,
    groups: Any = None,
    subjects: Any = None,
    covariates: Any = None,
    *,
    permutations: int = 1000,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> Comparison:
    """Fit a network for each group, and test whether they differ.

    The remedies are chosen as by `auto`, once for all groups. A difference in means or in units is
    no difference between networks.

    Parameters
    ----------
    X : array or DataFrame, or a list or dict of them
        One table of all samples, or one table for each group. With a label for each table in
        `groups`, tables that share a label are the subjects of that group.
    groups : name of a column of X, or a label for each row
    subjects : name of a column of X, or a value for each row, optional
        Whose each row is. If everyone is in one group, subjects are permuted, never rows. If
        everyone is in all groups, as before and after, labels are permuted within subjects.
    covariates : column names, or values with a row for each sample, optional
        What to take out of every column, within each group.
    permutations : int, default 1000
        With 0, the networks are fitted and nothing is tested.
    seed, n_jobs, progress
        The permutations depend on the seed alone. They run on `n_jobs` threads, or on the backend
        of ``joblib.parallel_config``.
    **options
        transform, missing, na_values, time, outliers, factors, required and forbidden, as in
        `thav`.

    Returns
    -------
    Comparison
        With `p_value`, `edges()`, `nodes()`, a network for each group in `networks`, and one for
        all in `common`.

    Examples
    --------
    >>> import numpy as np, thavc
    >>> X = np.random.default_rng(0).normal(size=(600, 4))
    >>> X[:300, 1] += X[:300, 0]
    >>> result = thavc.compare(X, ["ill"] * 300 + ["well"] * 300)
    >>> result.p_value < 0.01
    True
    >>> result.edges().query("q_value < 0.05").iloc[:, :3].round(1)
      source target  ill
    0      0      1  0.7
    """
    if unknown := options.keys() - set(_OPTIONS):
        raise TypeError(f"compare() got an unexpected keyword argument {min(unknown)!r}")
    if check_count("permutations", permutations, 0):
        check_count("permutations, unless it is 0,", permutations, _FEWEST_PERMUTATIONS)
    recipe = make_recipe(
        "av", "glasso", "partial", None, {}, False, seed, options.get("factors", "auto")
    )
    workers, opener = Workers(n_jobs, progress), partial(grouped, X, groups, subjects, covariates)
    given, options, coded = opened_without_codes(opener, options, lambda x: x.table)
    parts, chosen, findings = _prepared(given, {**options, "n_jobs": n_jobs})
    findings = coded + findings

    # Depths and factors are those of the pooled rows, so that no group is treated differently.
    whole = depth.recentred(pooled(parts.datasets), progress)
    datasets = [
        x.with_samples(np.asarray(whole.samples)[parts.group == g])
        for g, x in enumerate(parts.datasets)
    ]
    rest = whole
    if recipe.factors == "auto":
        rest = recipe.apply(replace(whole, depths=None), workers)[0]
    elif recipe.factors:
        rest = factors.remove(whole, int(recipe.factors), progress)
    arguments = {**DEFAULTS, **chosen, "factors": 0, "posterior": True, "seed": seed}
    common = fit_network(_ready(whole, rest), {**arguments, "progress": progress})
    fit = partial(_fit_jointly, datasets, rest, {**arguments, "n_jobs": 1})
    nets = workers.map(fit, range(len(datasets)), "groups")

    tests = None
    if permutations:
        ranked = "npn" in common.settings["transform"]
        findings += caveats_of_groups(datasets, ranked)
        graphs = map(edges_of, (common, *nets))
        edges = [np.sort(pair_keys(x.rows, x.cols, whole.d)) for x in graphs]
        parts = replace(parts, datasets=[_ready(data, rest) for data in datasets])
        how = Shuffling(permutations, seed, given.paired, ranked)
        tests = differences(
            parts, _ready(whole, rest), edges[0], reduce(np.union1d, edges), how, workers
        )
    findings += [*rest.findings, *redundant.check(common.estimate, common.names)]
    name, smallest = min(zip(given.names, nets, strict=True), key=lambda x: x[1].effective_n or 0)
    findings += [_in_group(name, x) for x in size.check(smallest.effective_n or 0, whole.d)]
    settings = {name: common.settings[name] for name in _OPTIONS if name in common.settings}
    settings |= {
        "factors": recipe.factors,
        "design": _design(given, whole),
        "permutations": permutations,
        "seed": seed,
    }
    common, *nets = (with_origin(net, X) for net in (common, *nets))
    return Comparison(
        dict(zip(given.names, nets, strict=True)), common, Findings(findings), settings, tests
    )


def _prepared(
    given: Grouped, options: dict[str, Any]
) -> tuple[Parts, dict[str, Any], list[Finding]]:
    """Examine all rows at once, each beside its group's mean and scale, and prepare the groups."""
    design = given.table.design
    within = (
        replace(design, subjects=given.group.astype(float)) if design.subjects is None else design
    )
    labels = {"covariates": design.covariates, "subjects": design.subjects}
    with collecting() as messages:
        plan = examine(
            replace(given.table, design=within), {**options, **labels, "subjects": within.subjects}
        )
        chosen = {**plan.options, **labels}
        how = Preparation(**{name: chosen[name] for name in PREPARING if name in chosen})
        parts = prepare_each(given, how, options["n_jobs"])
    told = [
        x
        for x in plan.data.findings
        if x.check != "outliers" and (x.check != "subjects" or design.subjects is not None)
    ]
    notes = [Finding("table", text) for text in dict.fromkeys(messages)]
    return parts, chosen, [*plan.findings, *told, *notes]


def _ready(data: Dataset, rest: Dataset) -> Dataset:
    """Return `data` less the factors that `rest` lacks, with its depths taken as settled."""
    data, source = replace(data, depths=None), rest.source
    return (
        less(data, source.excess, source.W, source.SW) if isinstance(source, LessFactors) else data
    )


def _fit_jointly(
    datasets: list[Dataset], rest: Dataset, arguments: dict[str, Any], g: int
) -> Network:
    """The edges of the other groups get a prior of their own, which is learnt from this group."""
    others = _ready(pooled(datasets[:g] + datasets[g + 1 :]), rest)
    edges = edges_of(fit_network(others, {**arguments, "posterior": False, "refine": True}))
    hints = Hints(pair_keys(edges.rows, edges.cols, rest.d), edges.weights > 0)
    return fit_network(replace(_ready(datasets[g], rest), hints=hints), arguments)


def _in_group(name: str, finding: Finding) -> Finding:
    return replace(finding, seen=f"in the group {quoted(name)}, {finding.seen}")


def _design(given: Grouped, whole: Dataset) -> str:
    if given.subject is not None:
        return "the labels within each subject" if given.paired else "the subjects"
    return "the rows" if whole.block == 1 else f"runs of {whole.block} rows"
