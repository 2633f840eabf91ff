import numpy as np
import pytest

import thavc
from tests.solvers.glasso_oracle import assert_solves
from tests.solvers.optimality import correlation
from thavc._kernels import simd
from thavc.correlation.pearson import correlation_of, standardise
from thavc.solvers.grid import largest_off_diagonal


@pytest.fixture(params=simd.available(), autouse=True)
def instruction_set(request):
    before = simd.current()
    simd.use(request.param)
    yield
    simd.use(before)


@pytest.mark.parametrize("d", [2, 15, 16, 17, 33, 64, 65, 130])
@pytest.mark.parametrize("tol", [1e-4, 1e-9])
def test_every_instruction_set_solves_sizes_around_a_tile(d, tol):
    S = np.corrcoef(np.random.default_rng(d).normal(size=(30, d)).T)
    weights = np.add.outer(*[np.linspace(0.3, 0.7, d)] * 2)
    for r in (0.15, 0.15 * weights):
        assert_solves(S, r, thavc.glasso(S, r, tol=tol), tol)


def test_every_instruction_set_solves_a_component_cut_into_lanes():
    S = correlation(300, 430)
    assert_solves(S, 0.15, thavc.glasso(S, 0.15))


@pytest.mark.parametrize("shape", [(3, 2), (40, 37), (5000, 20), (30, 530), (10, 1100)])
def test_standardised_samples_and_correlations_equal_numpys(shape):
    X = np.random.default_rng(0).normal(size=shape) * np.geomspace(1e-6, 1e6, shape[1]) + 1
    Z, location, scale = standardise(X, n_jobs=2)
    np.testing.assert_allclose(location, X.mean(axis=0), rtol=1e-9)
    np.testing.assert_allclose(scale, X.std(axis=0, ddof=1), rtol=1e-9)
    S = correlation_of(Z, n_jobs=2)
    np.testing.assert_allclose(S, np.corrcoef(X.T), atol=1e-9)
    assert np.array_equal(S, S.T)
    assert largest_off_diagonal(S) == np.abs(S - np.eye(shape[1])).max()


def test_an_unknown_instruction_set_is_refused():
    with pytest.raises(ValueError, match="portable"):
        simd.use("mmx")
