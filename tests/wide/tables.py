"""Made-up tables, and what the dense and the sparse fit of one must share."""

import numpy as np
import pytest

from thavc import simulate

KINDS = ["random", "scale-free", "hub", "band", "grid", "cluster", "null"]


def table(kind, n=300, d=130, seed=0):
    if kind == "null":
        return np.random.default_rng(seed).normal(size=(n, d))
    return simulate.sample(simulate.make_precision(d, kind, seed=seed), n, seed=seed + 1)


def assert_same(dense, wide):
    assert wide.converged
    assert (wide.stop, wide.r) == (dense.stop, pytest.approx(dense.r, rel=1e-4))
    assert np.array_equal(wide.adjacency.toarray(), dense.adjacency.toarray())
