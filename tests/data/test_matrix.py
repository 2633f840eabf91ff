import numpy as np
from scipy import optimize

from thavc.correlation.repair import repair


def test_repair_is_as_near_as_a_direct_search_over_correlation_matrices():
    rng = np.random.default_rng(0)
    upper = np.triu(rng.uniform(-0.8, 0.8, (8, 8)), 1)
    broken = upper + upper.T + np.eye(8)

    def distance(flat):
        factor = flat.reshape(8, 8) / np.linalg.norm(flat.reshape(8, 8), axis=1, keepdims=True)
        return np.sum((factor @ factor.T - broken) ** 2)

    least = optimize.minimize(distance, np.eye(8).ravel()).fun
    assert least > 0.1
    assert least - 1e-6 < np.sum((repair(broken) - broken) ** 2) < 1.005 * least


def test_singular_matrix_needs_no_repair():
    singular = np.corrcoef(np.random.default_rng(0).normal(size=(30, 5)))
    assert repair(singular) is singular
