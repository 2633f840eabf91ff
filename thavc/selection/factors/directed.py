"""The likelihood of a graph on wide data, whose fitted covariance would not fit into memory.

The variables are put in an order, and each is regressed on its earlier neighbours. That is a
Gaussian model with the same edges and as many parameters. On a forest, or on cliques that share
single variables, the order makes it the maximum-likelihood undirected model too.
"""

import heapq

import numpy as np
from numpy.typing import NDArray

from thavc.correlation.source import Source
from thavc.pairs import neighbour_lists
from thavc.selection.refine import RIDGE
from thavc.solvers.path import Estimate

_ROWS_AT_ONCE = 4096


def log_determinant(source: Source, graph: Estimate) -> float:
    """Return the log determinant of that model's covariance."""
    U, place = source.stored()[0], _places(source, graph)
    forward = place[graph.rows] < place[graph.cols]
    parents = np.where(forward, graph.rows, graph.cols)
    children = np.where(forward, graph.cols, graph.rows)
    parents, counts = parents[np.argsort(children)], np.bincount(children, minlength=graph.d)
    starts, total = np.cumsum(counts) - counts, 0.0
    for k in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == k)
        for nodes in np.array_split(alike, -(-len(alike) * (k + 1) // _ROWS_AT_ONCE)):
            rows = U[np.column_stack([parents[starts[nodes, None] + np.arange(k)], nodes])]
            roots = np.linalg.cholesky(rows @ rows.transpose(0, 2, 1) + RIDGE * np.eye(k + 1))
            total += 2 * float(np.log(roots[:, k, k]).sum())
    return total


def _places(source: Source, graph: Estimate) -> NDArray[np.intp]:
    """Take next the variable that is tied most to those taken; column order plays no part."""
    starts, near = neighbour_lists(graph.rows, graph.cols, graph.d)
    ties = source.entries(np.repeat(np.arange(graph.d), np.diff(starts)), near) ** 2
    spans, links = starts.tolist(), list(zip(near.tolist(), ties.tolist(), strict=True))
    place, pull, taken = [-1] * graph.d, [0.0] * graph.d, 0
    for root in np.argsort(-graph.diagonal).tolist():
        waiting = [(0.0, root)]
        while waiting:
            if place[i := heapq.heappop(waiting)[1]] < 0:
                place[i], taken = taken, taken + 1
                for j, tie in links[spans[i] : spans[i + 1]]:
                    if place[j] < 0:
                        pull[j] += tie
                        heapq.heappush(waiting, (-pull[j], j))
    return np.array(place)
