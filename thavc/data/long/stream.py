"""A table that can be read again and again, with the changes that were made to it so far."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from thavc.correlation.source import Floats, Index, Mask
from thavc.data import checks, limits
from thavc.data.blocks import Block, dense, placed, stored, with_stored
from thavc.data.design import Design
from thavc.data.planner import Need
from thavc.data.rows import Names, Rows
from thavc.data.table import Table
from thavc.data.transforms import normal_scores
from thavc.findings import Finding

# Rows are sampled in runs, so that autocorrelation still shows.
_RUN = 32
_TO_RANK = Need(
    "the transform npn",
    "these columns have too many distinct values, or missing ones, to rank in chunks, so use log "
    "or log1p",
    limits.COPIES_TO_RANK,
)


@dataclass(frozen=True, eq=False)
class Stream(Rows):
    """Each call of `read` is one pass over the rows."""

    read: Callable[[], Iterator[Block]]
    names: Names
    design: Design
    findings: tuple[Finding, ...] = ()

    def blocks(self) -> Iterator[Block]:
        return self.read()

    def mapped(self, change: Callable[[Block], Block]) -> "Stream":
        return replace(self, read=lambda: map(change, self.read()))

    def mapped_dense(self, change: Callable[[slice, Floats], Floats]) -> "Stream":
        return replace(self, read=lambda: (change(*x) for x in placed(dense(self.read()))))

    def columns(self, kept: Index) -> "Stream":
        if np.array_equal(kept, np.arange(len(self.names))):
            return self
        names = tuple(self.names[j] for j in kept)
        part = replace(self.mapped(lambda block: block[:, kept]), names=names)
        if "summary" in vars(self):
            vars(part)["summary"] = self.summary.take(kept)
        return part

    def take(self, rows: Mask) -> "Stream":
        def read() -> Iterator[Block]:
            for some, block in placed(self.read()):
                if rows[some].any():
                    yield block[np.flatnonzero(rows[some])]

        return self if rows.all() else replace(self, read=read, design=self.design.take(rows))

    def sampled(self, cells: int) -> Mask:
        """Mark short runs of rows, evenly spread, that have about this many cells."""
        n, d = self.shape
        runs = max(cells // d // _RUN, 2)
        if runs * _RUN >= n:
            return np.ones(n, dtype=bool)
        marked = np.zeros(n, dtype=bool)
        marked[np.linspace(0, n - _RUN, runs).astype(np.intp)[:, None] + np.arange(_RUN)] = True
        return marked

    def in_memory(self, need: Need | None = None) -> Table:
        need = need or Need("this fit", "", limits.COPIES)
        limits.require_room(*self.shape, need.option, need.instead, need.copies)
        return self.collected()

    def collected(self) -> Table:
        """Return all rows, which the caller knows to be few."""
        values = np.empty(self.shape)
        for rows, block in placed(dense(self.read())):
            values[rows] = block
        checks.check_not_matrix(values)
        return Table(values, self.names, self.design, findings=self.findings)

    def head(self) -> Floats:
        blocks = dense(self.read())
        head = next(blocks)
        while len(head) < min(limits.chunk_rows(head.shape[1]), self.shape[0]):
            head = np.vstack([head, next(blocks)])
        return head

    @cached_property
    def distinct(self) -> Floats | None:
        """The table's distinct values and 0, if there is room to count each in each column."""
        values = np.zeros(1)
        for block in self.read():
            values = np.union1d(values, stored(block)[stored(block) != 0])
            if len(values) * len(self.names) > limits.SIDE or np.isnan(values[-1]):
                return None
        return values

    def normal_scores(self, kind: str) -> Rows:
        """Ranks follow from how often each column holds each value, if the values are few."""
        if (values := self.distinct) is None:
            return self.in_memory(_TO_RANK).normal_scores(kind)
        (n, d), zero = self.shape, np.searchsorted(values, 0.0)

        def cells(block: Block) -> np.ndarray:
            columns = np.arange(d) if isinstance(block, np.ndarray) else block.indices
            return np.asarray(np.searchsorted(values, stored(block)) * d + columns)

        counts = np.zeros((len(values), d))
        for block in self.read():
            np.add.at(counts.ravel(), cells(block).ravel(), 1.0)
        counts[zero] += n - counts.sum(axis=0)
        scores = normal_scores(np.cumsum(counts, axis=0) - (counts - 1) / 2, n, kind)
        first = scores[:, 0] - counts[:, 0] @ scores[:, 0] / n
        scores /= np.sqrt(counts[:, 0] @ first**2 / (n - 1))
        # Without the score of 0, zeros stay zeros, and so a sparse block stays sparse.
        base = scores[zero].copy()
        offsets = (scores - base).ravel()
        shifted = self.mapped(lambda block: with_stored(block, offsets[cells(block)]))
        return shifted.mapped_dense(lambda _, block: block + base)
