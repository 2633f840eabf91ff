"""Intervals for the measures of the variables, from the draws of a posterior."""

from collections.abc import Sequence

import numpy as np

from thavc.correlation.source import Floats
from thavc.evidence.nodes import bridge_strength, centralities
from thavc.evidence.stability import MOST_FOR_PATHS
from thavc.network.edges import Edges, symmetric
from thavc.network.measures import Measures
from thavc.posterior.chains import Draw
from thavc.solvers.path import Estimate


def intervals_of_nodes(
    draws: Sequence[Draw], fit: Estimate, negligible: float, measures: Measures
) -> dict[str, Floats]:
    """Return the central 95% of each measure over the draws, without their negligible edges.

    The draws also hold undecided pairs, which the graph lacks, and their weights are not shrunk.
    So an interval may lie above the graph's own value, and is then extended to hold it.
    """
    groups, values = measures.column("community"), []
    for draw in draws:
        large = np.abs(draw.weights) > negligible
        entries, weights = draw.edges[large], draw.weights[large].astype(float).clip(-1, 1)
        W = symmetric(fit.d, Edges(fit.rows[entries], fit.cols[entries], weights), weights)
        own = centralities(W, paths=fit.d <= MOST_FOR_PATHS)
        own["predictability"] = (1 - 1 / draw.diagonal).clip(0, 1)
        own["bridge_strength"] = bridge_strength(W, groups)
        values.append(own)
    columns: dict[str, Floats] = {}
    for name in values[0]:
        drawn, value = [own[name] for own in values], measures.column(name)
        low, high = np.quantile(drawn, [0.025, 0.975], axis=0, method="nearest").astype(np.float64)
        columns |= {f"{name}_low": np.minimum(low, value), f"{name}_high": np.maximum(high, value)}
    return columns
