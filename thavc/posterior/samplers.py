"""Set up the Markov chains: on the exact likelihood, or on candidate pairs of a wide table.

Each variable is divided by its residual standard deviation in the starting graph. The diagonal of
the precision matrix is then near 1, and the weights that the prior speaks of are near the partial
correlations.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from thavc._kernels.completion import complete
from thavc._kernels.gibbs import Chain
from thavc._kernels.likelihoods import CandidateChain, ExactChain, local_blocks
from thavc.correlation.source import Floats, Source
from thavc.pairs import Keys, ends_of, neighbour_lists, pair_keys
from thavc.posterior.prior import Prior
from thavc.resources import require_memory
from thavc.selection.refine import RIDGE
from thavc.selection.scaling import scaled_values
from thavc.solvers.path import Estimate

_VARIABLES_AT_ONCE = 1024
_LIFTS = np.geomspace(1e-9, 1e9, 61)
# Deciding one pair takes about as long as so many multiplications in a vector loop.
_COST_OF_A_VISIT = 300


@dataclass(frozen=True, eq=False)
class Target:
    """What the chains sample: the pairs `keys` of `source`, under `prior`, from the graph `start`.

    The effective sample size of each pair is `information` times the prior's n.
    """

    source: Source
    keys: Keys
    information: Floats
    prior: Prior
    start: Estimate


class Sampler(ABC):
    """Makes chains. They number the variables by the data, so column order plays no part."""

    def __init__(self, target: Target) -> None:
        self.target, d = target, target.source.d
        self.order = np.argsort(-target.source.squares_by_row(), kind="stable")
        self.rank = np.argsort(self.order).astype(np.int32)
        self.rows, self.cols = (self.rank[end] for end in ends_of(target.keys, d))
        start = target.start
        self.scale = np.sqrt(start.diagonal[self.order])
        self.edges = np.searchsorted(target.keys, pair_keys(start.rows, start.cols, d))
        self.weights, self.diagonal = np.zeros(len(target.keys)), np.ones(d)
        self.weights[self.edges] = -scaled_values(start, "partial")

    @abstractmethod
    def chain(self, seed: int) -> Chain: ...

    def prepare(self, chain: Chain) -> None:  # noqa: B027
        """Do what a chain needs before a stretch of sweeps."""

    def unscaled(self, diagonal: Floats) -> Floats:
        """Return a chain's diagonal for the standardised data, in the order of the columns."""
        return (diagonal * self.scale**2)[self.rank]

    def work(self, probability: Floats) -> float:
        """Return about how many multiplications a sweep takes, given the pairs' probabilities."""
        ends, d = np.append(self.rows, self.cols), len(self.order)
        partners = np.bincount(ends, minlength=d)
        edges = np.bincount(ends, np.tile(probability, 2), d)
        return float(partners @ (partners + edges**2 + _COST_OF_A_VISIT))

    def _arguments(self, seed: int, *layout: NDArray[np.integer]) -> tuple:
        target = self.target
        of_pairs = target.prior.groups, target.information, self.weights
        return target.prior.n, seed, target.prior.new_counts(), *layout, *of_pairs, self.diagonal


class Exact(Sampler):
    def __init__(self, target: Target) -> None:
        super().__init__(target)
        d = target.source.d
        S = np.ascontiguousarray(target.source.block(self.order, self.order))
        self._start_at_maximum_likelihood(S)
        self.S = (S + RIDGE * np.eye(d)) * np.outer(self.scale, self.scale)
        pairs = np.full((d, d), -1, dtype=np.int32)
        pairs[self.rows, self.cols] = pairs[self.cols, self.rows] = np.arange(len(self.rows))
        starts = np.arange(d + 1, dtype=np.intp) * d
        self.layout = starts, np.tile(np.arange(d, dtype=np.int32), d), pairs.ravel()

    def _start_at_maximum_likelihood(self, S: Floats) -> None:
        """Start from the maximum-likelihood estimate.

        Among closely related variables, a chain would take long to get there by itself.
        """
        i, j = self.rows[self.edges], self.cols[self.edges]
        in_order = np.lexsort((np.maximum(i, j), np.minimum(i, j)))
        near = neighbour_lists(i[in_order], j[in_order], len(S))
        precision = np.linalg.inv(complete(S, *near, 1e-5, 100) + RIDGE * np.eye(len(S)))
        precision /= np.outer(self.scale, self.scale)
        self.weights[self.edges] = np.where(precision[i, j] == 0, RIDGE, -precision[i, j])
        self.diagonal[:] = precision.diagonal()

    def chain(self, seed: int) -> Chain:
        return ExactChain(self.S, *self._arguments(seed, *self.layout))

    def prepare(self, chain: Chain) -> None:
        """Invert afresh. If rounding or a rough start has cost definiteness, raise the diagonal."""
        assert isinstance(chain, ExactChain)
        weights, diagonal = np.asarray(chain.weights), np.asarray(chain.diagonal)
        edges = np.flatnonzero(weights != 0)
        precision = np.zeros_like(self.S)
        i, j = self.rows[edges], self.cols[edges]
        precision[i, j] = precision[j, i] = -weights[edges]
        for lift in _LIFTS:
            np.fill_diagonal(precision, diagonal)
            root, failed = lapack.dpotrf(precision, lower=True)
            if not failed:
                lower = lapack.dpotri(root, lower=True, overwrite_c=True)[0]
                return chain.set_inverse(lower + np.tril(lower, -1).T)
            diagonal *= 1 + lift
        raise FloatingPointError("the sampler of the posterior broke down; please report this")


class OnCandidates(Sampler):
    def __init__(self, target: Target) -> None:
        super().__init__(target)
        source, count = target.source, len(target.keys)
        owners, partners = np.append(self.rows, self.cols), np.append(self.cols, self.rows)
        slots = np.lexsort((partners, owners))
        starts = np.searchsorted(owners[slots], np.arange(source.d + 1))
        self.layout = starts, partners[slots], (slots % max(count, 1)).astype(np.int32)
        self.mirrors = np.argsort(slots)[(slots + count) % max(2 * count, 1)]
        sizes = np.diff(starts)
        self.offsets = np.append(0, np.cumsum(sizes * (sizes + 1)))
        require_memory(8 * int(self.offsets[-1]), source.d)
        self.blocks = np.empty(self.offsets[-1])
        original = self.order[partners[slots]].astype(np.int32)
        fill = partial(
            local_blocks, *source.stored(), self.scale[self.rank], RIDGE,
            self.order.astype(np.int32), starts, original, self.offsets, self.blocks,
        )  # fmt: skip
        for first in range(0, source.d, _VARIABLES_AT_ONCE):
            fill(first, min(first + _VARIABLES_AT_ONCE, source.d))

    def chain(self, seed: int) -> Chain:
        own = self.blocks, self.offsets, (1 + RIDGE) * self.scale**2, self.mirrors
        return CandidateChain(*own, *self._arguments(seed, *self.layout))
