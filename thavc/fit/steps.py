"""The steps of one fit, in order."""

from collections.abc import Mapping
from typing import Any

from thavc.data.dataset import PREPARING, Dataset, Preparation, prepare
from thavc.diagnosis.alarms import warn_of_faults
from thavc.errors import check_count
from thavc.findings import Findings
from thavc.network.result import Network
from thavc.resources import thread_count
from thavc.selection.factors.report import loadings_of
from thavc.selection.recipe import make_recipe
from thavc.selection.resampling import Workers, require_samples
from thavc.selection.rules import RULES
from thavc.selection.stability import half_size, selection_frequencies

_OF_RULES = [name for rule in RULES.values() for name in rule.defaults]


def fit_network(X: Any, given: Mapping[str, Any]) -> Network:
    """Fit with `given`, which holds every argument of `select`.

    `X` may be a `Dataset` that was prepared with them, and examined.
    """
    options = {name: given[name] for name in _OF_RULES}
    rule, method, scaling, grid = (given[x] for x in ("rule", "method", "scaling", "grid"))
    recipe = make_recipe(
        rule, method, scaling, grid, options, given["refine"], given["seed"], given["factors"]
    )
    stability = check_count("stability, the number of subsamples,", given["stability"], 0)
    workers = Workers(given["n_jobs"], given["progress"])
    if workers.n_jobs is not None:
        thread_count(workers.n_jobs)
    how = Preparation(*(given[name] for name in PREPARING))

    whole = X if isinstance(X, Dataset) else prepare(X, how, workers.n_jobs)
    if stability:
        require_samples(whole, "stability", half_size(whole.n))
    if whole is not X and recipe.scaling == "partial" and recipe.method.gaussian:
        warn_of_faults(whole, how)
    data, choice = recipe.apply(whole, workers)
    estimate, shares, columns = choice.estimate, None, {}
    if stability:
        shares = selection_frequencies(recipe, whole, estimate, stability, workers)
    if data.known is not None and len(data.known.required):
        columns["required"] = data.known.requires(estimate.rows, estimate.cols).astype(float)

    return Network(
        names=data.names,
        n_samples=data.n,
        r=choice.r,
        threshold=choice.threshold,
        stop=choice.stop,
        converged=choice.converged,
        settings={**recipe.settings(), **how.settings(data), "stability": stability},
        trace=choice.trace,
        estimate=estimate,
        correlations=data.source.entries(estimate.rows, estimate.cols),
        location=data.location,
        scale=data.scale,
        stability=shares,
        effective_n=data.effective_n,
        edge_columns=columns,
        node_columns=loadings_of(data),
        findings=Findings(data.findings),
    )
