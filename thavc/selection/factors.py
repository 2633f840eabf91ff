"""Hidden factors: S = Ψ + LLᵀ with a sparse Ψ⁻¹ (Chandrasekaran, Parrilo and Willsky 2012).

Given K = Ψ⁻¹, the likeliest L lies along the leading eigenvectors of KS. Given L, a search on
S − LLᵀ gives the graph and K. The two steps alternate. Principal components are only the start,
since a sparse graph can have a large eigenvalue of its own.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from thavc._kernels.completion import complete
from thavc.correlation.leading import chance_eigenvalue, leading, without_leading
from thavc.correlation.less_factors import LessFactors
from thavc.correlation.source import Floats
from thavc.data.dataset import Dataset
from thavc.data.series import memory
from thavc.findings import Finding
from thavc.progress import progress
from thavc.selection.pairs import pair_keys
from thavc.selection.refine import Climber
from thavc.solvers.path import Estimate
from thavc.wording import counted, listed, quoted

Edges = tuple[NDArray[np.int32], NDArray[np.int32]]
_NO_EDGES = np.empty(0, dtype=np.int32), np.empty(0, dtype=np.int32)
_MOST_CHOSEN = 12
_FEW = 40
# Random walks of any length are worth about 20 samples without their leading components.
_MUCH = 50
_ALTERNATIONS = 5
# The squared partial correlation of a strong edge.
_STRONG = 0.05
# Of an edge at n = 200. It is below that of `refine`, whose bonuses this search lacks.
_EDGE_PRICE = 2.0


@dataclass(frozen=True, eq=False)
class _Model:
    """The factors that `rest` lacks, and a graph on it. `n` is the same for all that compete."""

    whole: Dataset
    rest: Dataset
    n: float
    graph: Estimate

    @property
    def k(self) -> int:
        return self.rest.source.W.shape[1] if isinstance(self.rest.source, LessFactors) else 0

    @cached_property
    def K(self) -> Estimate:
        """The graph's precision matrix in the units of the whole data."""
        fit, spread = self.graph, self.rest.scale / self.whole.scale
        values = fit.values / (spread[fit.rows] * spread[fit.cols])
        return Estimate(fit.diagonal / spread**2, fit.rows, fit.cols, values)

    def eigen(self, count: int) -> tuple[Floats, Floats, Floats]:
        return _eigen(self.whole, count, self.K, getattr(self.rest.source, "W", None))

    @cached_property
    def score(self) -> float:
        """Return −2 log-likelihood, plus the prices of the edges and the loadings."""
        d, edges = self.whole.d, (self.graph.rows, self.graph.cols)
        first, second = np.concatenate(edges), np.concatenate(edges[::-1])
        order = np.argsort(first)
        starts, ends = (
            np.searchsorted(first[order], np.arange(d + 1)).astype(np.int32),
            second[order],
        )
        W = complete(np.ascontiguousarray(self.rest.correlation), starts, ends, 3e-3, 30)
        loss = np.linalg.slogdet(W)[1] + 2 * np.log(self.rest.scale / self.whole.scale).sum()
        loss += np.log(getattr(self.rest.source, "excess", 1)).sum()
        prices = len(self.graph.values) * math.log(self.n * d) + self.k * _price(self.n, self.whole)
        return float(self.n * loss + prices)


def most_of(data: Dataset) -> int:
    return min(data.d // 2, data.effective_n // 3)


def remove(data: Dataset, count: int, show: bool = False) -> Dataset:
    """Return the data less `count` hidden factors."""
    if count > (most := most_of(data)):
        raise ValueError(
            f"{counted(data.d, 'variable')} that are worth {counted(data.effective_n, 'sample')} "
            f"can show {counted(most, 'factor')} at most, not {count}"
        )
    return _reported(_from_components(data, count, show))


def remove_chosen(data: Dataset, edges: Edges, show: bool = False) -> Dataset:
    """Return the data less the factors that pay their price, if any do.

    `edges` is a graph fitted without factors. It absorbs much of any that there are, so a search
    that adds them one by one stops too soon. This one starts with too many, and drops them.
    """
    n = _worth(data, slow_factors=True)
    most = min(data.d // 4, int(n) // 8, _MOST_CHOSEN)
    if not most:
        return data
    plain = _searched(data, data, n, edges)
    if not (_count_unexplained(plain, 1) or _looks_like_one_factor(data, n)):
        return data
    values = _eigen(data, most + 1)[0]
    steep = 1 + int(np.argmax(values[:-1] / values[1:])) if len(values) > 1 else 1
    outstanding = np.count_nonzero(values > chance_eigenvalue(n, data.d))
    count = max(_count_unexplained(plain, most), min(steep, int(outstanding)), 1)
    best = _from_components(data, min(count, most), show)
    while best.k < most and (more := _count_unexplained(best, most, eager=True)) > best.k:
        larger = _from_components(data, more, show, best.n)
        if more > best.k + 1 and larger.score >= best.score:
            larger = _from_components(data, best.k + 1, show, best.n)
        if larger.score >= best.score:
            break
        best = larger
    while best.k > 1 and (smaller := _alternated(best, best.k - 1, show)).score <= best.score:
        best = smaller
    plain = _searched(data, data, best.n, (plain.graph.rows, plain.graph.cols))
    if best.score < plain.score:
        return _reported(best)
    close = best.score - plain.score < best.k * _price(best.n, data) / 2
    return replace(data, findings=(*data.findings, _close_call(best.k))) if close else data


def _looks_like_one_factor(data: Dataset, n: float) -> bool:
    """Among few variables, edges can absorb a factor so well that nothing is left to see."""
    if data.d > _FEW:
        return False
    values = np.linalg.eigvalsh(data.correlation)
    large = values[-1] > chance_eigenvalue(n, data.d)
    return bool(large and (values[-1] - 1) ** 2 > 0.8 * np.sum((values - 1) ** 2))


def _close_call(k: int) -> Finding:
    return Finding(
        "factors",
        f"{counted(k, 'hidden factor')} and fewer edges would explain the data almost as well",
        "if there is such a common cause, some of the edges are false",
        f"factors={k}",
        f"took none out; compare the graph under factors={k}",
    )


def _price(n: float, data: Dataset) -> float:
    """Return what a factor's loadings cost: log n each, as in BIC.

    Through the noise of counts, a tight group of variables looks like a factor, so they pay more.
    """
    return data.d * (math.log(n) + (data.depths is not None) * math.log(data.d) / 2)


def _count_unexplained(model: _Model, most: int, eager: bool = False) -> int:
    """Count the factors that would pay most of their price, or some, if the graph stood still."""
    values, d = model.eigen(most)[0].clip(1), model.whole.d
    gains = model.n * (values - 1 - np.log(values)) / _price(model.n, model.whole)
    return int(
        np.sum((values > chance_eigenvalue(model.n, d)) & (gains > (0.15 if eager else 0.7)))
    )


def _from_components(data: Dataset, k: int, show: bool, n: float | None = None) -> _Model:
    values, W, SW = _eigen(data, k)
    # What is left along a component is taken to be as much as along an average other direction.
    others = max(data.d - values.sum(), 1e-6 * data.d) / (data.d - len(values))
    rest = _less(data, values / others, W, SW)
    return _alternated(_searched(data, rest, n or _worth(rest), _NO_EDGES, True), k, show)


def _alternated(model: _Model, k: int, show: bool) -> _Model:
    """Admit only strong edges at first: weak ones would prop up loadings that are still wrong."""
    for strict in (True, False):
        for done in progress(
            range(_ALTERNATIONS), _ALTERNATIONS, counted(k, "hidden factor"), show
        ):
            before, rest = model.graph, _less(model.whole, *model.eigen(k))
            model = _searched(model.whole, rest, model.n, (before.rows, before.cols), strict)
            old, new = (pair_keys(x.rows, x.cols, x.d) for x in (before, model.graph))
            if len(np.setxor1d(old, new)) <= 0.03 * len(new) and done >= 2 * strict:
                break
    return model


def _searched(
    whole: Dataset, rest: Dataset, n: float, edges: Edges, strict: bool = False
) -> _Model:
    graph = Climber(rest, n, *edges)
    graph.climb(strict * _STRONG * n + _EDGE_PRICE + max(math.log(n / 200), 0))
    return _Model(whole, rest, n, graph.estimate())


def _worth(data: Dataset, slow_factors: bool = False) -> float:
    """Return the effective n, less what rows that are large in all columns at once cost.

    With `slow_factors`, memory that a few components hold does not count, if much is left then.
    """
    U, S = data.source.influence(), data.correlation
    if U is None:
        return data.effective_n
    if slow_factors and data.memory is not None:
        fast = replace(data, memory=min(memory(without_leading(U)), data.memory))
        data = fast if fast.effective_n > _MUCH else data
    squares = U * U / np.maximum(np.mean(U * U, axis=0), 1e-300)
    sizes, pairs = squares.sum(axis=1), data.d * (data.d - 1)
    products = (sizes @ sizes - np.vdot(squares, squares)) / (len(U) * pairs)
    return max(data.effective_n / max(products / (1 + 2 * (np.vdot(S, S) - data.d) / pairs), 1), 3)


def _eigen(
    data: Dataset, count: int, K: Estimate | None = None, W: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """Return `leading` for KS, starting from the vectors W if there are any."""
    S = data.correlation
    if data.d <= _FEW:
        return leading(S.__matmul__, np.eye(data.d), count, K and K.toarray())
    matrix = None if K is None else K.to_sparse()
    start = S[np.argsort(-np.einsum("ij,ij->i", S, S))[: count + 3]].T
    start = start if matrix is None else matrix @ start
    return leading(S.__matmul__, start if W is None else np.hstack([W, start]), count, matrix)


def _less(data: Dataset, values: Floats, W: Floats, SW: Floats) -> Dataset:
    """Shrink each score xW until its variance is what the graph alone would give it."""
    source = LessFactors(data.source, W, SW, values.clip(1))
    U = None if data.memory is None else source.influence()
    in_time = None if U is None else memory(U)
    return replace(data, source=source, scale=data.scale * source.spread, memory=in_time)


def loadings_of(data: Dataset) -> dict[str, Floats]:
    """Return each factor's correlations with the variables: the largest factor first, its sum
    positive. Factors are known only up to a rotation, and these are orthogonal."""
    if not isinstance(data.source, LessFactors):
        return {}
    directions, sizes, _ = np.linalg.svd(data.source.loadings, full_matrices=False)
    L = directions * sizes * np.where(directions.sum(axis=0) < 0, -1, 1)
    return {f"factor_{k + 1}": np.ascontiguousarray(L[:, k]) for k in range(L.shape[1])}


def _reported(model: _Model) -> Dataset:
    data, L = model.rest, np.column_stack(list(loadings_of(model.rest).values()))
    names = tuple(data.names[j] for j in np.argsort(-np.sum(L**2, axis=1))[:5])
    verb, it = ("explains", "it") if model.k == 1 else ("explain", "them")
    finding = Finding(
        "factors",
        f"{counted(model.k, 'hidden factor')} {verb} {np.sum(L**2) / data.d:.0%} of the variance, "
        f"most of all in {listed(map(quoted, names))}",
        "a common cause, such as a batch or the market, links columns that do not depend on each "
        "other",
        f"factors={model.k}",
        f"took {it} out; nodes() has the loadings. If a common factor is the very thing that you "
        "study, pass factors=0",
        columns=names,
    )
    return replace(data, findings=(*data.findings, finding))
