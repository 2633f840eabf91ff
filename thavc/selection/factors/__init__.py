"""Take hidden factors out of the data: a given number, or as many as pay their price."""

from dataclasses import replace

import numpy as np

from thavc.correlation.leading import chance_eigenvalue
from thavc.data.dataset import Dataset
from thavc.selection.factors.model import (
    FEW,
    Edges,
    Model,
    eigen,
    from_components,
    price_of_factor,
    searched,
    with_one_less,
    worth,
)
from thavc.selection.factors.report import close_call, reported
from thavc.wording import counted

_MOST_CHOSEN = 12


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


def remove_chosen(data: Dataset, edges: Edges, show: bool = False) -> Dataset:
    """Return the data less the factors that pay their price, if any do.

    `edges` is a graph fitted without factors. It absorbs much of any that there are, so a search
    that adds them one by one stops too soon. This one starts with too many, and drops them.
    """
    n = worth(data, slow_factors=True)
    most = min(data.d // 4, int(n) // 8, _MOST_CHOSEN)
    if not most:
        return data
    plain = searched(data, data, n, edges)
    if not (_count_unexplained(plain, 1) or _looks_like_one_factor(data, n)):
        return data
    values = eigen(data, most + 1)[0]
    steep = 1 + int(np.argmax(values[:-1] / values[1:])) if len(values) > 1 else 1
    outstanding = np.count_nonzero(values > chance_eigenvalue(n, data.d))
    count = max(_count_unexplained(plain, most), min(steep, int(outstanding)), 1)
    best = from_components(data, min(count, most), show)
    while best.k < most and (more := _count_unexplained(best, most, eager=True)) > best.k:
        larger = from_components(data, more, show, best.n)
        if more > best.k + 1 and larger.score >= best.score:
            larger = from_components(data, best.k + 1, show, best.n)
        if larger.score >= best.score:
            break
        best = larger
    while best.k > 1 and (smaller := with_one_less(best, show)).score <= best.score:
        best = smaller
    plain = searched(data, data, best.n, (plain.graph.rows, plain.graph.cols))
    if best.score < plain.score:
        return reported(best.rest)
    close = best.score - plain.score < best.k * price_of_factor(best.n, data) / 2
    return replace(data, findings=(*data.findings, close_call(best.k))) if close else data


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
    return int(
        np.sum((values > chance_eigenvalue(model.n, d)) & (gains > (0.15 if eager else 0.7)))
    )
