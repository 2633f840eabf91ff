import numpy as np
import pytest
from scipy import sparse

import thavc
from tests.solvers.glasso_oracle import kkt_residual
from tests.solvers.optimality import correlation, in_other_units
from thavc import resources
from thavc.selection.scaling import scaled_values
from thavc.simulate import make_precision, sample
from thavc.solvers import glasso_path
from thavc.solvers.arguments import Limits
from thavc.solvers.glasso import layout as glasso_layout
from thavc.solvers.glasso.continuation import Continuation
from thavc.solvers.path import Estimate

pytestmark = pytest.mark.filterwarnings("error")
GRID = np.linspace(0.9, 0.1, 25)


@pytest.mark.parametrize("penalize_diagonal", [False, True])
@pytest.mark.parametrize("units", [np.asarray, in_other_units])
def test_every_point_meets_the_optimality_conditions(units, penalize_diagonal):
    S, grid = units(correlation(100, 40, "scale-free")), [0.05, 2.0, 0.3, 0.31, 0, 0.3]
    path = list(thavc.glasso_path(S, grid, penalize_diagonal=penalize_diagonal))
    assert [r for r, _ in path] == [2.0, 0.31, 0.3, 0.05, 0]
    for r, precision in path:
        assert sparse.issparse(precision)
        assert kkt_residual(S, precision.toarray(), r, penalize_diagonal) <= 1e-4


def test_the_path_equals_cold_fits():
    S = correlation(30, 50)
    for r, precision in thavc.glasso_path(S, GRID[::4], tol=1e-9):
        cold = thavc.glasso(S, r, tol=1e-9).precision
        np.testing.assert_allclose(precision.toarray(), cold, atol=1e-7)


def test_parts_that_stall_give_way_to_a_single_one(monkeypatch):
    class Stalling(glasso_layout.Sweeper):
        def run(self, iterate, target, limit, overshoot, careful):
            return super().run(iterate, target, limit, overshoot, True) if careful else (limit, 0.1)

    monkeypatch.setattr(glasso_layout, "Sweeper", Stalling)
    S = correlation(100, 40)
    [(r, precision)] = thavc.glasso_path(S, [0.2])
    assert kkt_residual(S, precision.toarray(), r) <= 1e-4


def test_parts_converge_as_quickly_as_a_single_one_around_hubs():
    S, sweeps = correlation(500, 1000, "hub"), []
    layout = glasso_layout.Layout(S, S.diagonal(), None, 1)
    for careful in (False, True):
        point = Continuation(layout, 0.115, Limits(1e-6)).advance(0.115)
        sweeps.append(point.sweeper.run(point.iterate, 1e-7, 60, 0.42, careful)[0])
    assert sweeps[0] <= sweeps[1] + 3 < 30


def test_thav_solves_no_point_past_the_first_violation(monkeypatch):
    asked, advance = [], Continuation.advance
    monkeypatch.setattr(
        Continuation, "advance", lambda self, r: asked.append(r) or advance(self, r)
    )
    net = thavc.thav(sample(make_precision(40, seed=0), 200, seed=0), C=0.3, grid=GRID)
    assert net.stop == "violation"
    assert min(asked) == GRID[net.r > GRID].max() > GRID.min()


@pytest.mark.parametrize(
    ("grid", "message"),
    [([], "empty"), ([0.1, -0.1], "not negative"), ([np.nan], "finite"), (0.1, "sequence")],
)
def test_a_bad_grid_is_refused_before_the_first_point(grid, message):
    with pytest.raises(ValueError, match=message):
        thavc.glasso_path(np.eye(3), grid)


def partial_correlations(estimate):
    values = scaled_values(estimate, "partial")
    return Estimate(np.ones(estimate.d), estimate.rows, estimate.cols, values).toarray()


@pytest.mark.parametrize("kind", ["random", "scale-free", "hub", "band"])
def test_rough_estimates_are_within_their_error_and_sharpen_in_any_order(kind):
    S = correlation(200, 60, kind)
    exact = [partial_correlations(E) for _, E in glasso_path.estimates(S, GRID, tol=1e-9)]
    rough = [E for _, E in glasso_path.estimates(S, GRID, rough=True)]
    for E, truth in zip(rough, exact, strict=True):
        assert np.abs(partial_correlations(E) - truth).max() <= E.error + 1e-7
    for point in (24, 12, 23, 5, 20):
        sharp = rough[point].sharpen(1e-7, np.inf)
        assert np.abs(partial_correlations(sharp) - exact[point]).max() < 1e-6


@pytest.mark.parametrize("C", [0.3, 0.35, 0.4, 0.5])
def test_saving_memory_on_huge_problems_does_not_change_the_graph(C, monkeypatch):
    X = sample(make_precision(80, seed=1), 300, seed=1)
    usual = thavc.thav(X, C=C)
    monkeypatch.setattr(glasso_layout, "_SMALLEST_LOW_MEMORY", 2)
    frugal = thavc.thav(X, C=C)
    assert frugal.r == usual.r
    assert (frugal.adjacency != usual.adjacency).nnz == 0


def test_a_problem_too_large_for_memory_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(resources, "free_memory", lambda: 2**30)
    X = np.random.default_rng(0).normal(size=(5, 100_000))
    with pytest.raises(ValueError, match=r"100,000 variables need about 149\.0 GiB.*1\.0 GiB"):
        thavc.thav(X)
