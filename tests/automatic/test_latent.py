import numpy as np
import pytest
from scipy import optimize, stats

from thavc.data.preparation import prepare


def normals(rho, n, d=2):
    return np.random.default_rng(0).multivariate_normal(np.zeros(d), rho + (1 - rho) * np.eye(d), n)


@pytest.mark.parametrize("rho", [-0.8, -0.2, 0.1, 0.6, 0.9])
def test_two_binary_columns_get_their_tetrachoric_correlation(rho):
    X = normals(rho, 2000) > [0.4, -0.7]
    cuts, both = stats.norm.ppf(1 - X.mean(axis=0)), np.mean(~X[:, 0] & ~X[:, 1])

    def gap(r):
        return stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf(cuts) - both

    found = prepare(X, transform="latent").correlation[0, 1]
    assert found == pytest.approx(optimize.brentq(gap, -0.99, 0.99), abs=2e-3)


@pytest.mark.parametrize(("gaps", "missing"), [(0, "error"), (0.2, "pairwise"), (0.2, "em")])
def test_columns_of_every_type_lead_back_to_the_latent_correlation(gaps, missing):
    Z = normals(0.6, 20_000, 4).T
    X = np.column_stack([Z[0] > 1, np.digitize(Z[1], [0, 0.5]), Z[2].clip(0.5) ** 3, np.exp(Z[3])])
    X[np.random.default_rng(1).random(X.shape) < gaps] = np.nan
    S = prepare(X, transform="latent", missing=missing).correlation
    np.testing.assert_allclose(S[np.triu_indices(4, 1)], 0.6, atol=0.025)


def test_a_weight_goes_that_share_of_the_way():
    X = normals(0.5, 500) > 0
    none, half, whole = (prepare(X, transform=f"latent:{w}").correlation[0, 1] for w in (0, 0.5, 1))
    assert none == pytest.approx(np.corrcoef(X.T)[0, 1])
    assert half == pytest.approx((none + whole) / 2) and whole > none + 0.1
