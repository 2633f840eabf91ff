"""The graphical lasso without a d × d matrix, against the KKT conditions and the dense path."""

import math

import numpy as np
import pytest
from scipy import sparse

import thavc
from tests.solvers.glasso_oracle import kkt_residual
from tests.wide.tables import KINDS, assert_same, table
from thavc import simulate
from thavc.data import planner
from thavc.data.preparation import prepare
from thavc.errors import TooLargeError
from thavc.solvers.methods import METHODS
from thavc.solvers.path import Estimate
from thavc.solvers.wide import choice, glasso, inverse
from thavc.solvers.wide.inverse import inverse_entries


@pytest.mark.parametrize("kind", KINDS)
def test_the_graph_is_that_of_the_dense_path_and_meets_the_kkt_conditions(kind, both):
    X = table(kind)
    dense, wide = both(thavc.thav, X)
    assert_same(dense, wide)
    assert kkt_residual(np.corrcoef(X.T), wide.estimate.toarray(), wide.r) <= 1e-4


@pytest.mark.parametrize(
    "options",
    [
        {"scaling": "r"},
        {"refine": True, "inference": True},
        {"stability": 2},
        {"transform": "npn"},
        {"required": [("1", "90")], "forbidden": [("2", "3")]},
    ],
    ids=lambda options: next(iter(options)),
)
def test_options_give_the_same_graph_both_ways(options, both):
    assert_same(*both(thavc.thav, table("band", seed=3), **options))


def test_auto_takes_out_factors_and_gives_the_same_graph_both_ways(both):
    rng = np.random.default_rng(5)
    X = table("random", 400, 150, 5) + rng.normal(size=(400, 2)) @ rng.normal(size=(2, 150))
    dense, wide = both(thavc.auto, X)
    assert "factor_2" in wide.node_columns
    assert_same(dense, wide)


def test_more_variables_than_samples_and_copied_columns_are_solved(both):
    X = table("random", 30, 120, 7)
    X[:, 5] = X[:, 4] + 1e-3 * X[:, 6]
    assert_same(*both(thavc.thav, X))


def test_a_tie_that_needs_a_more_exact_inverse_is_settled_without_the_matrix(both):
    assert_same(*both(thavc.thav, table("hub", 500, 600)))


def test_a_tight_tolerance_is_met_at_every_point(wide):
    X = table("grid", 200, 100)
    for r, estimate in METHODS["glasso"].path(prepare(X), np.array([0.9, 0.3, 0.15]), 1, tol=1e-9):
        assert estimate.converged
        assert kkt_residual(np.corrcoef(X.T), estimate.toarray(), r) <= 1e-9


def test_the_check_finds_a_pair_that_only_w_brings_out_of_the_box(wide):
    """Two causes of one effect are uncorrelated, so no screen of S finds their edge."""
    X = np.random.default_rng(0).normal(size=(2000, 70))
    X[:, 2] = X[:, 0] + X[:, 1] + 0.3 * X[:, 2]
    [(_, estimate)] = METHODS["glasso"].path(prepare(X), np.array([0.1]), 1, tol=1e-6)
    assert estimate.toarray()[0, 1] > 0
    assert kkt_residual(np.corrcoef(X.T), estimate.toarray(), 0.1) <= 1e-6


def test_the_result_is_the_same_bit_for_bit_on_two_threads(wide, monkeypatch):
    monkeypatch.setattr(inverse, "_TASK_WORK", 1)
    one, two = (thavc.thav(table("random", d=200), n_jobs=k).estimate for k in (1, 2))
    assert np.array_equal(one.toarray(), two.toarray())


@pytest.mark.parametrize("kind", ["random", "band", "cluster", "hub"])
@pytest.mark.parametrize("error", [1e-3, 1e-8])
def test_entries_of_the_inverse_lie_within_their_bound(kind, error):
    scale = np.random.default_rng(0).uniform(1, 2, 150)
    theta = simulate.make_precision(150, kind, seed=2) * np.outer(scale, scale)
    W, (rows, cols) = np.linalg.inv(theta), np.triu_indices(150, 1)
    pairs = rows.astype(np.int32), cols.astype(np.int32)
    length = np.linalg.norm(W, axis=0).max()
    found = inverse_entries(Estimate.from_matrix(theta), pairs, 0.05, error, length, 1)
    assert found.error <= 2 * error
    assert np.abs(found.asked - W[rows, cols]).max() <= found.error + 1e-11
    assert np.abs(found.diagonal - W.diagonal()).max() <= found.error + 1e-11
    listed = sparse.coo_array((found.large[2], found.large[:2]), shape=W.shape).toarray()
    assert np.abs(np.triu(W, 1)[listed == 0]).max() <= 0.05 + found.error


@pytest.mark.parametrize("kind", ["band", "cluster"])
def test_an_indefinite_matrix_has_no_certificate(kind):
    theta = simulate.make_precision(100, kind, seed=0)
    theta -= 1.05 * np.linalg.eigvalsh(theta)[0] * np.eye(100)
    nothing = np.empty(0, np.int32)
    assert inverse_entries(Estimate.from_matrix(theta), (nothing, nothing), 1, 1e-4, 2, 1) is None


@pytest.mark.parametrize("limit", ["_MOST_SWEEPS", "_MOST_CHECKS"])
def test_where_the_sparse_solver_gives_up_the_dense_one_takes_over(limit, monkeypatch):
    X = table("random")
    dense = thavc.thav(X)
    monkeypatch.setenv("THAVC_WIDE", "1")
    monkeypatch.setattr(glasso, limit, 0)
    assert_same(dense, thavc.thav(X))


def test_the_way_is_chosen_from_the_size_and_the_crowding(monkeypatch):
    monkeypatch.setattr(planner, "WIDE_FROM", 2500)
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 2600))
    assert choice.goes_sparse(prepare(X))
    assert not choice.goes_sparse(prepare(X[:, :2400]))
    assert not choice.goes_sparse(prepare(X + rng.normal(size=(100, 1))))


def test_a_crowded_table_that_cannot_fit_is_refused_before_any_pass(monkeypatch):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(20, 300_000)) + 2 * rng.normal(size=(20, 1))
    monkeypatch.setattr(
        "thavc.correlation.wide.products_above", lambda *_: pytest.fail("a pass was made")
    )
    with pytest.raises(TooLargeError, match='factors="auto"'):
        thavc.thav(X, scaling="r")


def test_a_rough_point_is_within_its_stated_error(wide):
    data = prepare(table("scale-free"))
    grid = METHODS["glasso"].grid(data, "partial")[::4]
    for _, rough in METHODS["glasso"].path(data, grid, 1, rough=True):
        exact = rough.sharpen(0.0, math.inf).toarray()
        scale = np.sqrt(np.outer(exact.diagonal(), exact.diagonal()))
        assert np.abs(np.triu(rough.toarray() - exact, 1) / scale).max() <= rough.error
