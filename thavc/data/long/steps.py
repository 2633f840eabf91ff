"""The transforms that can be done exactly a few rows at a time."""

from collections.abc import Callable

import numpy as np

from thavc.correlation.source import Floats
from thavc.data import checks, filters, limits
from thavc.data.chain import Names, warn_of_proportions
from thavc.data.long.blocks import Block, count_cells, stored, with_stored
from thavc.data.long.stream import Stream
from thavc.data.table import NO_COUNTS
from thavc.data.transforms import centred_log_ratio, normal_scores

FILTERS = ("top", "prevalence", "depth", "observed", "drop-constant")
# What to use in place of the transforms that may need all rows at once.
INSTEAD = {
    "to-counts": "give the raw counts, or leave this transform out",
    "centred": "take the mean out as a hidden factor of the uncentred values, with factors=1",
    "drop-derived": "leave such columns out yourself (--ignore COLUMN)",
    "drop-near-constant": "use the transform prevalence:SHARE",
    "drop-repeated": "remove the repeated rows from the table",
    "counts": "use the transform log1p or npn",
    "latent": "use the transform npn",
    "spearman": "use the transform npn",
    "kendall": "use the transform npn",
    "npn": "these columns have too many distinct values to rank in chunks, so use log or log1p",
}


def applied(stream: Stream, word: str) -> Stream | None:
    """Return the transformed stream, or None if `word` needs all rows at once."""
    match word.split(":"):
        case ["observed", _]:
            return stream
        case ["drop-constant"]:
            return stream.columns(filters.others(stream.names, stream.summary.constant, "constant"))
        case ["top", k]:
            return stream.columns(np.argsort(-stream.summary.squares, kind="stable")[: int(k)])
        case ["prevalence", share]:
            rare = prevalence(stream) < float(share)
            return stream.columns(filters.others(stream.names, rare, "rare"))
        case ["depth", reads]:
            shallow = depths(stream) < int(reads)
            filters.check_enough_deep(shallow, int(reads))
            return stream.without(shallow, "depth", NO_COUNTS)
        case ["log"]:
            _refuse(stream, lambda x: x < 0, "log cannot take negative values", "use npn")
            _refuse(stream, lambda x: x == 0, "log cannot take zeros", "use log1p or clr")
            return stream.mapped_dense(lambda _, block: np.log(block))
        case ["log1p"]:
            _refuse(stream, lambda x: x <= -1, "log1p cannot take values of -1 or less", "use npn")
            return stream.mapped(lambda block: with_stored(block, np.log1p(stored(block))))
        case ["clr"]:
            if stream.summary.high.max() <= 1 and not _whole(stream).all():
                warn_of_proportions()
            return _clr(stream, 1.0)
        case ["clr", pseudocount]:
            return _clr(stream, float(pseudocount))
        case ["npn", *kind]:
            return _normal_scores(stream, "".join(kind) or "shrinkage")
    return None


def prevalence(stream: Stream) -> Floats:
    return stream.total(lambda block: count_cells(block, stored(block) != 0, 0)) / stream.shape[0]


def depths(stream: Stream) -> Floats:
    counts = (_whole(stream) & (stream.summary.low >= 0)).astype(np.float64)
    return stream.for_each_row(lambda block: block @ counts)


def _whole(stream: Stream) -> np.ndarray:
    return stream.total(lambda x: count_cells(x, stored(x) != np.floor(stored(x)), 0)) == 0


def _refuse(stream: Stream, bad: Callable[[Floats], np.ndarray], problem: str, remedy: str) -> None:
    if (marked := bad(stream.summary.low)).any():
        columns = checks.marked_columns(marked, stream.names)
        raise ValueError(f"{problem}, but finds some in {columns}; {remedy}")


def _clr(stream: Stream, pseudocount: float) -> Stream:
    _refuse(stream, lambda x: x < 0, "clr cannot take negative values", "apply it to raw counts")
    _refuse(stream, lambda x: x + pseudocount == 0, "clr:0 cannot take zeros", "give a pseudocount")
    checks.check_not_constant(stream.summary.range, stream.names)
    return stream.mapped_dense(lambda _, block: centred_log_ratio(block, pseudocount))


def _normal_scores(stream: Stream, kind: str) -> Stream | None:
    """Ranks follow from how often each column holds each value, if the values are few."""
    checks.check_not_constant(stream.summary.range, stream.names)
    (n, d), values = stream.shape, np.zeros(1)
    for block in stream.blocks():
        values = np.union1d(values, stored(block)[stored(block) != 0])
        if len(values) * d > limits.SIDE:
            return None
    zero = np.searchsorted(values, 0.0)

    def cells(block: Block) -> np.ndarray:
        columns = np.arange(d) if isinstance(block, np.ndarray) else block.indices
        return np.asarray(np.searchsorted(values, stored(block)) * d + columns)

    counts = np.zeros((len(values), d))
    for block in stream.blocks():
        np.add.at(counts.ravel(), cells(block).ravel(), 1.0)
    counts[zero] += n - counts.sum(axis=0)
    scores = normal_scores(np.cumsum(counts, axis=0) - (counts - 1) / 2, n, kind)
    first = scores[:, 0] - counts[:, 0] @ scores[:, 0] / n
    scores /= np.sqrt(counts[:, 0] @ first**2 / (n - 1))

    def less_that_of_zero(block: Block) -> Block:
        """Zeros stay zeros, and so a sparse block stays sparse."""
        return with_stored(block, offsets.ravel()[cells(block)])

    base = scores[zero].copy()
    offsets = scores - base
    return stream.mapped(less_that_of_zero).mapped_dense(lambda _, block: block + base)


def reduces(words: Names) -> bool:
    return any(word.split(":")[0] in FILTERS for word in words)
