"""Many weak factors, which a search that starts from a few does not find.

With a few of them removed, a dense graph absorbs the others, and no single further factor gains.
An ordinary factor analysis has no graph to mislead it, and so it proposes their number.
"""

import numpy as np

from thavc.correlation.leading import chance_eigenvalue
from thavc.correlation.source import Floats
from thavc.data.dataset import Dataset
from thavc.selection.candidates import release
from thavc.selection.factors.model import (
    FEW,
    Model,
    eigen,
    factor_penalty,
    from_components,
)
from thavc.solvers.path import Estimate

# Fewer than these are no task for this search, and would too easily stand in for a small graph.
_FEWEST, _MOST = 5, 40
_ROUNDS = 4
# A variable keeps at least this share of its variance, lest it become a factor itself.
_LEAST_UNIQUE = 0.01


def with_many(model: Model, show: bool) -> Model:
    """Return one with several more factors if that explains the data better, or else `model`."""
    data, n = model.whole, model.n
    most = min(data.d // 4, int(n) // 8, _MOST)
    if data.d <= FEW or most < (fewest := max(model.k + 2, _FEWEST)):
        return model
    values, unique = _factor_analysis(data, n, most)
    count = int(np.sum(values > chance_eigenvalue(n, data.d)))
    if count < fewest:
        return model
    # The fit is made only if the factors alone come near the model, edges and all.
    fit = np.sum(np.log(unique) + 1 / unique - 1) - np.sum((values - 1 - np.log(values))[:count])
    margin = len(model.graph.values) * np.log(n)
    if n * fit + _penalty(values[:count], n, data.d) > _score(model) + margin:
        return model
    best = model
    # Some of the count may be due to the graph, so it is halved for as long as that gains.
    while count > max(model.k, 2) and _score(
        other := from_components(data, count, show, n)
    ) < _score(best):
        best, count = other, count // 2
        release(best.rest.source)
    return best


def _score(model: Model) -> float:
    excess = getattr(model.rest.source, "excess", np.empty(0))
    by_bic = model.k * factor_penalty(model.n, model.whole)
    return model.score - by_bic + _penalty(excess, model.n, model.whole.d)


def _penalty(values: Floats, n: float, d: int) -> float:
    """Return what the loadings cost in −2 log marginal likelihood, given their eigenvalues.

    A factor's loadings have a normal prior with their own variance, which is (value − 1) / d in
    units of the noise. BIC's log n each would be right only for loadings as large as the noise.
    Rotating the factors changes nothing, which saves some parameters.
    """
    return float((d - (len(values) - 1) / 2) * np.sum(1 + np.log1p(n * (values - 1) / d)))


def _factor_analysis(data: Dataset, n: float, most: int) -> tuple[Floats, Floats]:
    """Return the leading eigenvalues relative to the unique variances, and those variances."""
    unique, no_pairs = np.ones(data.d), np.empty(0, dtype=np.int32)
    values, W, SW = eigen(data, most)
    for _ in range(_ROUNDS):
        large = values > chance_eigenvalue(n, data.d)
        unique = np.maximum(1 - SW[:, large] ** 2 @ (1 - 1 / values[large]), _LEAST_UNIQUE)
        values, W, SW = eigen(data, most, Estimate(1 / unique, no_pairs, no_pairs, np.empty(0)), W)
    return values.clip(1), unique
