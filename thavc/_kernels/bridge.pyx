"""From the correlation of two scores to that of the normal variables behind them.

If standard normals that correlate by ρ give the standardised scores f(x) and g(y), those do so by
Σ_k a[k] b[k] ρ^k, k = 1, 2, …, where a and b are the coefficients of f and g in normalised Hermite
polynomials (Mehler's formula). That rises with ρ when f and g rise, so it has an inverse.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport M_PI, exp, fabs, log, sqrt

cdef double LARGEST = 0.995
# Terms of a series are left out once the power of ρ is below this.
cdef double NEGLIGIBLE = 1e-5


def hermite_coefficients(const double[::1] cuts, const double[::1] jumps, int terms):
    """Return a[1], …, a[terms] for the step function that rises by `jumps` at `cuts`."""
    cdef double[::1] a = np.zeros(terms), roots = np.sqrt(np.arange(terms + 1.0))
    cdef double[::1] before = np.zeros(cuts.shape[0]), now = np.empty(cuts.shape[0])
    cdef Py_ssize_t c, k
    cdef double total, scale
    with nogil:
        for c in range(cuts.shape[0]):
            now[c] = jumps[c] * exp(-cuts[c] * cuts[c] / 2) / sqrt(2 * M_PI)
        for k in range(terms):
            total, scale = 0, 1 / roots[k + 1]
            for c in range(cuts.shape[0]):
                total += now[c]
                before[c], now[c] = now[c], (cuts[c] * now[c] - roots[k] * before[c]) * scale
            a[k] = total * scale
    return np.asarray(a)


cdef double invert(double seen, const double* a, const double* b, int terms) noexcept nogil:
    """Newton's method, with bisection wherever a step would leave the bracket."""
    cdef double low = -LARGEST, high = LARGEST, value, slope, step
    cdef double rho = min(max(seen / max(a[0] * b[0], 1e-12), -0.9), 0.9)
    cdef int k, used
    for _ in range(40):
        used = min(terms, 2 + <int> (log(NEGLIGIBLE) / log(max(fabs(rho), 1e-3))))
        value = slope = 0
        for k in range(used - 1, -1, -1):
            value += a[k] * b[k]
            slope = slope * rho + value
            value *= rho
        if value < seen:
            low = rho
        else:
            high = rho
        step = (seen - value) / slope if slope > 0 else 2
        if fabs(step) < 1e-5:
            return min(max(rho + step, -LARGEST), LARGEST)
        rho = rho + step if low < rho + step < high else (low + high) / 2
        if high - low < 1e-5:
            break
    return rho


def to_latent(double[:, ::1] R, const double[:, ::1] coefficients):
    """Replace each correlation of scores by the latent one, which is never the weaker."""
    cdef Py_ssize_t i, j
    cdef int terms = <int> coefficients.shape[1]
    cdef double rho
    for i in range(R.shape[0]):
        with nogil:
            for j in range(i):
                rho = invert(R[i, j], &coefficients[i, 0], &coefficients[j, 0], terms)
                R[i, j] = R[j, i] = rho if fabs(rho) > fabs(R[i, j]) else R[i, j]
        PyErr_CheckSignals()
