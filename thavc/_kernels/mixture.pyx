"""The weights of a mixture whose components are known, by EM on binned data."""

import numpy as np


def mixture_weights(
    const double[:, ::1] chances, const double[::1] counts, const double[::1] costs, int rounds
):
    """Return the w ≥ 0 that raises Σ_b counts[b] log (chances w)[b] − Σ_k (1 + costs[k]) w[k].

    Column k of `chances` holds component k's chance of each bin, so w counts its members.
    """
    cdef Py_ssize_t b, k, bins = chances.shape[0], size = chances.shape[1]
    cdef double[::1] weights = np.ones(size), pull = np.zeros(size)
    cdef double expected
    with nogil:
        for b in range(bins):
            weights[0] += counts[b]
        for _ in range(rounds):
            for b in range(bins):
                if counts[b] > 0:
                    expected = 1e-300
                    for k in range(size):
                        expected += chances[b, k] * weights[k]
                    expected = counts[b] / expected
                    for k in range(size):
                        pull[k] += chances[b, k] * expected
            for k in range(size):
                # The floor keeps clear of subnormal numbers, which are slow.
                weights[k], pull[k] = max(weights[k] * pull[k] / (1 + costs[k]), 1e-30), 0
    return np.asarray(weights)
