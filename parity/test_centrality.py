"""The measures of nodes beside qgraph::centrality."""

import numpy as np
import pytest

import thavc

NAMES = {
    "strength": "OutDegree",
    "expected_influence": "OutExpectedInfluence",
    "closeness": "Closeness",
    "betweenness": "Betweenness",
}


@pytest.mark.parametrize(
    ("kind", "connected"), [("grid", True), ("scale-free", True), ("hub", False)]
)
def test_the_measures_equal_qgraphs(R, figure, kind, connected):
    """In a graph of several pieces, qgraph's closeness is 0 throughout."""
    net = thavc.auto(
        thavc.simulate.sample(thavc.simulate.make_precision(49, kind, seed=0), 3000, seed=1)
    )
    code = "qgraph::centrality(W)[wanted]"
    theirs, ours = (
        R(code, W=net.partial_correlations.toarray(), wanted=list(NAMES.values())),
        net.nodes(),
    )
    assert theirs["Closeness"].any() == connected
    for name, in_r in NAMES.items():
        if connected or name != "closeness":
            np.testing.assert_allclose(ours[name], theirs[in_r], atol=1e-12)
            figure("centrality: largest difference", float(np.abs(ours[name] - theirs[in_r]).max()))
