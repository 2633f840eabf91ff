"""What the four seams promise: the source, the path, the method and the columns."""

import warnings
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import thavc
from thavc.correlation.pearson import Pearson, standardise
from thavc.solvers import arguments

X = thavc.simulate.sample(thavc.simulate.make_precision(25, seed=3), 200, seed=4)
S = np.corrcoef(X, rowvar=False)
GRID = np.linspace(0.6, 0.1, 20)


def test_a_source_answers_without_forming_its_matrix(monkeypatch):
    monkeypatch.delattr("thavc.correlation.pearson.correlation_of")
    source = Pearson(standardise(X)[0])
    rows, cols, values = source.pairs_above(0.2)
    np.testing.assert_array_equal([rows, cols], np.nonzero(np.triu(np.abs(S), 1) > 0.2))
    np.testing.assert_allclose(values, S[rows, cols])
    np.testing.assert_allclose(source.entries(rows, cols), values)
    np.testing.assert_allclose(source.block(rows[:3], slice(2, 9)), S[rows[:3], 2:9])
    assert source.largest() == pytest.approx(np.abs(values).max())


def test_a_network_remembers_the_effective_n(tmp_path):
    assert thavc.thav(X).effective_n == 200
    thavc.thav(X, transform="spearman").save(tmp_path / "net.thavc")
    assert thavc.load(tmp_path / "net.thavc").effective_n == round(200 * 9 / np.pi**2)


def test_the_public_pair_selects_what_thav_selects():
    net = thavc.thav(X, C=0.3, grid=GRID)
    av = thavc.adaptive_validation(thavc.glasso_path(S, GRID), 0.3)
    assert (av.r, av.stop) == (net.r, "violation")
    np.testing.assert_allclose(av.estimate.toarray(), net.estimate.toarray(), atol=1e-3)


@pytest.mark.parametrize("method", ["glasso", "mb", "rsme", "scio", "tiger", "sf-glasso"])
def test_tol_takes_effect(method):
    loose, tight, exact = (
        thavc.thav(X, method=method, grid=[0.1, 0.05], C=9, tol=tol).estimate.toarray()
        for tol in (1e-2, 1e-8, 1e-9)
    )
    assert np.abs(tight - exact).max() < 1e-6 < np.abs(loose - exact).max()


@pytest.mark.parametrize("method", ["glasso", "mb", "sf-glasso"])
def test_thav_warns_once_and_advises_no_argument_that_it_lacks(method, monkeypatch):
    monkeypatch.setattr(arguments, "MAX_ITER", 1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        net = thavc.thav(X, method=method, grid=[0.001], tol=1e-30)
    assert not net.converged
    assert [w.category for w in caught] == [thavc.ConvergenceWarning]
    assert "max_iter" not in str(caught[0].message)


@pytest.mark.parametrize(
    "options", [{}, {"stability": 3}, {"refine": True}, {"rule": "stars", "subsamples": 3}]
)
def test_a_users_method_gives_the_network_of_the_same_built_in_one(options):
    own = thavc.select(X, method=lambda S, grid: thavc.glasso_path(S, grid), **options)
    assert (own.adjacency != thavc.select(X, **options).adjacency).nnz == 0 < own.n_edges


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([np.eye(25)], "pairs"),
        ([(0.1, np.eye(25)), (0.2, np.eye(25))], "must decrease"),
        ([(0.1, np.eye(3))], "25 × 25"),
        ([(0.1, np.full((25, 25), np.nan))], "NaN"),
        ([(0.1, -np.eye(25))], "positive diagonal"),
        ([(0.1, np.tri(25))], "not symmetric"),
    ],
)
def test_what_a_users_method_yields_is_checked(points, message):
    with pytest.raises(ValueError, match=message):
        thavc.thav(X, method=lambda S, grid: points)


def test_a_new_column_reaches_every_output(tmp_path):
    net = thavc.thav(X)
    net = replace(
        net,
        edge_columns={"sample_r": net.correlations},
        node_columns={"spread": np.arange(25.0)},
    )
    edges = net.edges()
    ends = edges.source.astype(int), edges.target.astype(int)
    np.testing.assert_allclose(edges.sample_r, S[ends])
    net.save(tmp_path / "net.thavc")
    loaded = thavc.load(tmp_path / "net.thavc")
    assert loaded.edges().equals(edges)
    assert loaded.nodes().spread.tolist() == list(range(25))
    net.export(tmp_path / "edges.csv")
    np.testing.assert_allclose(pd.read_csv(tmp_path / "edges.csv").sample_r, edges.sample_r)
    net.export(tmp_path / "net.graphml")
    graph = nx.read_graphml(tmp_path / "net.graphml")
    assert graph.nodes["7"]["spread"] == 7
    assert graph.edges[edges.source[0], edges.target[0]]["sample_r"] == edges.sample_r[0]
    thavc.plot.write_report(net, tmp_path / "report.html")
    assert "sample_r" in (tmp_path / "report.html").read_text()
