"""One pass over standardised samples, for the checks that every fit can afford."""

import numpy as np

from libc.math cimport fabs


cdef inline double sum_of_products(const double* x, const double* y, Py_ssize_t d) noexcept nogil:
    """Four sums side by side, so that no addition waits for the one before."""
    cdef double a = 0, b = 0, c = 0, e = 0
    cdef Py_ssize_t j
    for j in range(0, d - 3, 4):
        a += x[j] * y[j]
        b += x[j + 1] * y[j + 1]
        c += x[j + 2] * y[j + 2]
        e += x[j + 3] * y[j + 3]
    for j in range(d - d % 4, d):
        a += x[j] * y[j]
    return a + b + c + e


def glance(const double[:, ::1] Z, Py_ssize_t first, double skew):
    """Return the largest mean square of a row, and from the `first` rows alone the mean
    autocorrelation at lag 1 and the number of columns whose third moment exceeds ±`skew`."""
    cdef Py_ssize_t i, j, skewed = 0, n = Z.shape[0], d = Z.shape[1]
    cdef double[::1] cubes = np.zeros(d)
    cdef double* cube = &cubes[0]
    cdef const double* z
    cdef double square, largest = 0, squares = 1e-300, lagged = 0
    first = min(first, n)
    with nogil:
        for i in range(n):
            z = &Z[i, 0]
            square = sum_of_products(z, z, d)
            largest = max(largest, square)
            if i < first:
                squares += square
                lagged += sum_of_products(z, z - d, d) if i else 0
                for j in range(d):
                    cube[j] += z[j] * z[j] * z[j]
        for j in range(d):
            skewed += fabs(cube[j]) > skew * first
    return largest / d, lagged / squares, skewed
