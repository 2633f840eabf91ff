"""Take hidden factors out of the data: a given number, or as many as pay their price."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from thavc.correlation.leading import chance_eigenvalue
from thavc.correlation.less_factors import LessFactors
from thavc.data.dataset import Dataset
from thavc.selection.factors.many import with_many
from thavc.selection.factors.model import (
    FEW,
    Edges,
    Model,
    beyond_doubt,
    eigen,
    from_components,
    less,
    less_components,
    price_of_factor,
    release,
    searched,
    with_one_less,
)
from thavc.selection.factors.report import close_call, reported
from thavc.selection.noise import effective_sample_size
from thavc.wording import counted

_MOST_CHOSEN = 12
# Factors are removed whole once they lower the BIC by this share of one factor's penalty.
_DECISIVE = 0.5


def most_of(data: Dataset) -> int:
    return min(data.d // 2, data.effective_n // 3)


def remove(data: Dataset, count: int, show: bool = False) -> Dataset:
    """Return the data less `count` hidden factors."""
    if count > (most := most_of(data)):
        raise ValueError(
            f"{counted(data.d, 'variable')} that are worth {counted(data.effective_n, 'sample')} "
            f"can show {counted(most, 'factor')} at most, not {count}"
        )
    return reported(from_components(data, count, show).rest)


def remove_chosen(
    data: Dataset, edges: Callable[[], Edges], show: bool = False, shrink: bool = False
) -> Dataset:
    """Return the data less the factors that pay their price, if any do.

    `edges()` is a graph fitted without factors. It absorbs much of any that there are, so a search
    that adds them one by one stops too soon. This one starts with too many, and drops them.

    A graph cannot mimic a strong factor without being dense. So on wide data, no model is fitted
    that lacks a factor which is `beyond_doubt`.

    With `shrink`, factors that gain little are removed only in part, so that no row decides
    between two very different graphs.
    """
    n = effective_sample_size(data, slow_factors=True)
    most = min(data.d // 4, int(n) // 8, _MOST_CHOSEN)
    if not most:
        return data
    wide, plain = data.source.wide, None
    if not (count := _count_beyond_doubt(data, most, n) if wide else 0):
        plain = searched(data, data, n, edges())
        if not (_count_unexplained(plain, 1) or _looks_like_one_factor(data, n)):
            return _rest_of(with_many(plain, show))
        count = _count_unexplained(plain, most)
        release(plain)
    values = eigen(data, most + 1)[0]
    steep = 1 + int(np.argmax(values[:-1] / values[1:])) if len(values) > 1 else 1
    outstanding = np.count_nonzero(values > chance_eigenvalue(n, data.d))
    count = max(count, min(steep, int(outstanding)), 1)
    best = from_components(data, min(count, most), show)
    lost: set[int] = set()
    while best.k < most and (more := _count_unexplained(best, most, eager=True)) > best.k:
        # The best score only falls, so a count that has lost once would lose again.
        for count in sorted({more, best.k + 1} - lost, reverse=True):
            if (larger := from_components(data, count, show, best.n)).score < best.score:
                best = larger
                break
            lost.add(count)
            release(larger)
        else:
            break
    rival = None
    while best.k > 1 and not (wide and best.beyond_doubt().all()):
        smaller = with_one_less(best, show)
        if smaller.score > best.score:
            rival = smaller
            break
        best = smaller
    if wide and best.beyond_doubt().any():
        return _rest_of(with_many(best, show))
    start = edges() if plain is None else (plain.graph.rows, plain.graph.cols)
    plain = searched(data, data, best.n, start)
    chosen = with_many(best if best.score < plain.score else plain, show)
    if shrink and chosen is best:
        return _shrunk(best, plain, rival)
    if chosen.k:
        return reported(chosen.rest)
    close = best.score - plain.score < best.k * price_of_factor(best.n, data) / 2
    return replace(data, findings=(*data.findings, close_call(best.k))) if close else data


def _shrunk(model: Model, plain: Model, rival: Model | None) -> Dataset:
    """Remove the factors in proportion to what they gain, until that is decisive.

    All factors together gain over the `plain` model, and the weakest over a `rival` that lacks it.
    The share applies to the logarithm of a factor's eigenvalue.
    """
    source, price = model.rest.source, _DECISIVE * price_of_factor(model.n, model.whole)
    assert isinstance(source, LessFactors)

    def share(other: Model | None) -> float:
        if other is None or other.score - model.score > 2 * price:
            return 1.0
        gain = other.invariant_score() - model.invariant_score()
        return float(np.clip(np.ceil(100 * gain / price) / 100, 0.01, 1))

    shares = np.full(model.k, share(plain))
    shares[np.argmin(source.excess)] *= share(rival)
    if shares.min() == 1:
        return reported(model.rest)
    return reported(less(model.whole, source.excess**shares, source.W, source.SW), shares)


def _rest_of(model: Model) -> Dataset:
    return reported(model.rest) if model.k else model.whole


def _count_beyond_doubt(data: Dataset, most: int, n: float) -> int:
    """Count the leading components that are factors, whatever the graph."""
    rest = less_components(data, most).source
    assert isinstance(rest, LessFactors)
    return int(beyond_doubt(data, rest.loadings / rest.spread[:, None], n).sum())


def _looks_like_one_factor(data: Dataset, n: float) -> bool:
    """Among few variables, edges can absorb a factor so well that nothing is left to see."""
    if data.d > FEW:
        return False
    values = np.linalg.eigvalsh(data.correlation)
    large = values[-1] > chance_eigenvalue(n, data.d)
    return bool(large and (values[-1] - 1) ** 2 > 0.8 * np.sum((values - 1) ** 2))


def _count_unexplained(model: Model, most: int, eager: bool = False) -> int:
    """Count the factors that would pay most of their price, or some, if the graph stood still."""
    values, d = model.eigen(most)[0].clip(1), model.whole.d
    gains = model.n * (values - 1 - np.log(values)) / price_of_factor(model.n, model.whole)
    chance = chance_eigenvalue(model.n, d)
    if eager and model.whole.source.wide:
        # With d ≫ n, the degrees of freedom that the model has used lift mere noise past chance.
        chance *= 1.02 + (model.k + 2 * len(model.graph.values) / d) / model.n
    return int(np.sum((values > chance) & (gains > (0.15 if eager else 0.7))))
