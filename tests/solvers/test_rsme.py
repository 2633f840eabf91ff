import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import linprog

from tests.solvers import optimality as kkt
from thavc.data.preparation import prepare
from thavc.errors import NoSolutionError
from thavc.solvers import rsme, rsme_nonnegative
from thavc.solvers.rsme_admm import Admm

pytestmark = pytest.mark.filterwarnings("error")

GRID = np.geomspace(1, 0.002, 14)
CASES = {
    "tall": lambda: kkt.correlation(120, 37),
    "hubs": lambda: kkt.correlation(90, 50, "scale-free"),
    "one factor": lambda: kkt.one_factor(100, 40),
    "other units": lambda: kkt.in_other_units(kkt.correlation(120, 37)),
    "two variables": lambda: np.array([[1, 0.6], [0.6, 1]]),
}


@pytest.mark.parametrize("tol", [1e-4, 1e-9])
@pytest.mark.parametrize("case", CASES)
def test_every_point_meets_its_optimality_conditions(case, tol):
    S = CASES[case]()
    residuals = [kkt.rsme_residual(S, K.toarray(), r) for r, K in rsme.estimates(S, GRID, tol=tol)]
    assert len(residuals) == len(GRID)
    assert max(residuals) <= tol


@pytest.mark.parametrize("r", [0, 0.02, 0.3])
def test_admm_alone_meets_the_conditions(r):
    S = CASES["hubs"]()
    K, converged = Admm(S).solve(np.eye(len(S)), r, 1e-9, 2000)
    assert converged
    assert (K == K.T).all()
    assert kkt.rsme_residual(S, K, r) <= 1e-9


def smallest_bounded_penalty(S):
    """The largest tr D / ‖D‖₁,off over symmetric D with SD = 0, by a linear programme."""
    N = null_space(S, rcond=1e-10)
    basis = [np.outer(N[:, a], N[:, b]) for a, b in zip(*np.triu_indices(N.shape[1]), strict=True)]
    entries = np.array([(D + D.T)[np.triu_indices(len(S), 1)] for D in basis]).T
    m, k = entries.shape
    least = linprog(
        np.r_[np.zeros(k), np.full(m, 2)],
        A_ub=np.block([[entries, -np.eye(m)], [-entries, -np.eye(m)]]),
        b_ub=np.zeros(2 * m),
        A_eq=[np.r_[[2 * np.trace(D) for D in basis], np.zeros(m)]],
        b_eq=[1],
        bounds=(None, None),
    )
    return 1 / least.fun


@pytest.mark.parametrize("seed", range(3))
def test_path_ends_where_a_linear_programme_finds_no_solution(seed):
    S = kkt.correlation(14, 20, seed=seed)
    grid = smallest_bounded_penalty(S) * np.array([2, 1.3, 1.03, 0.97, 0.5])
    path = list(rsme.estimates(S, grid))
    assert [r for r, _ in path] == list(grid[:3])
    assert max(kkt.rsme_residual(S, K.toarray(), r) for r, K in path) <= 1e-4


def test_no_solution_at_the_first_point_is_an_error():
    with pytest.raises(NoSolutionError, match="singular"):
        next(rsme.estimates(kkt.correlation(20, 40), [0.01]))


@pytest.mark.parametrize("n", [10, 25, 60])
@pytest.mark.parametrize("seed", [12, 14])
def test_a_duplicate_column_leaves_no_solution_under_one(n, seed):
    X = np.random.default_rng(seed).standard_normal((n, 30))
    X[:, -1] = X[:, 0]
    for r in (0.99, 0.67, 0.3):
        assert len(list(rsme.estimates(np.corrcoef(X.T), [1, r]))) == 1


def test_amplified_diagonal_gives_every_penalty_a_solution():
    S = kkt.correlation(20, 40)
    *_, (r, K) = rsme.estimates(S, GRID, amplify=1.5)
    assert r == GRID[-1]
    assert kkt.rsme_residual(S + 0.5 * np.eye(40), K.toarray(), r) <= 1e-4


def test_a_multiplier_that_weakens_the_diagonal_is_refused():
    with pytest.raises(ValueError, match="amplify"):
        rsme.estimates(np.eye(3), GRID, amplify=0.9)


def truncated_gaussian(K, mean, n, seed=0):
    X = np.random.default_rng(seed).multivariate_normal(mean, np.linalg.inv(K), 12 * n)
    return X[(X > 0).all(axis=1)][:n]


CHAIN = np.eye(4) + np.diag([-0.4, 0.3, -0.4], 1) + np.diag([-0.4, 0.3, -0.4], -1)


def column_loss(X, j, column):
    """Variable j's share of the loss, from its definition, with η found numerically."""
    h, slope = np.minimum(X[:, j], 3), X[:, j] < 3

    def at(eta):
        u = X @ column - eta
        return np.mean(h * u**2 / 2 - slope * u - h * column[j]) / h.mean()

    # The loss is a parabola in η.
    a, b, c = np.polyfit([-1, 0, 1], [at(-1), at(0), at(1)], 2)
    return c - b * b / (4 * a)


@pytest.mark.parametrize("n", [6, 200])
def test_nonnegative_estimate_meets_the_conditions_of_the_loss_as_defined(n):
    X = np.hstack([truncated_gaussian(CHAIN, np.full(4, 0.7), n, seed) for seed in (1, 2)])
    X[0, 0] = 0
    scaled, eye = X / X.std(axis=0, ddof=1), np.eye(8)
    for r, estimate in rsme_nonnegative.estimates(prepare(X), [0.3, 0.1, 0.02], tol=1e-8):
        K, gradient = estimate.toarray(), np.empty((8, 8))
        for i, j in np.ndindex(8, 8):
            below, at, above = (column_loss(scaled, j, K[j] + t * eye[i]) for t in (-1, 0, 1))
            ridge = (rsme_nonnegative.AMPLIFY - 1) * (above - 2 * at + below)
            gradient[i, j] = (above - below) / 2 + ridge * K[i, j]
        breach = kkt.breach((gradient + gradient.T) / 2, K, r * (1 - eye))
        held = np.diag((estimate.diagonal == 0.2) & (np.diag(gradient) > 0))
        assert breach[~held].max() <= 1e-7
    assert estimate.values.size > 8
    total = sum(column_loss(scaled, j, K[j]) for j in range(8))
    assert rsme_nonnegative.loss(prepare(X), estimate) == pytest.approx(2 * total)


def test_nonnegative_estimate_is_consistent_where_the_gaussian_one_is_not():
    data = prepare(truncated_gaussian(CHAIN, np.full(4, 0.5), 100_000))
    units = np.outer(data.scale, data.scale)
    [(_, K)] = rsme_nonnegative.estimates(data, [0.0], amplify=1.0001)
    assert np.abs(K.toarray() / units - CHAIN).max() < 0.04
    assert np.abs(np.linalg.inv(data.correlation) / units - CHAIN).max() > 0.5


def test_largest_penalty_is_where_the_first_edge_appears():
    data = prepare(truncated_gaussian(CHAIN, np.ones(4), 300))
    top = rsme_nonnegative.largest_penalty(data)
    assert [K.values.size for _, K in rsme_nonnegative.estimates(data, [top, 0.99 * top])] == [0, 1]


def test_sparse_counts_and_their_subsamples_give_finite_estimates():
    X = np.random.default_rng(0).poisson(np.linspace(0.1, 2, 12), (60, 12))
    X[:, 0] = np.arange(60) % 59 == 0
    for data in (prepare(X), prepare(X).subset(np.arange(1, 9))):
        *_, (_, K) = rsme_nonnegative.estimates(data, [0.3, 0.05])
        assert np.isfinite(K.toarray()).all()
        assert K.diagonal.min() > 0


def test_nonnegative_method_names_a_negative_column():
    X = truncated_gaussian(CHAIN, np.ones(4), 50)
    X[7, 2] = -0.01
    with pytest.raises(ValueError, match=r'column ".*" has negative values'):
        rsme_nonnegative.estimates(prepare(X), GRID)


def test_nonnegative_method_needs_samples():
    with pytest.raises(ValueError, match="needs complete samples"):
        rsme_nonnegative.estimates(prepare(CHAIN, n_samples=50), GRID)
