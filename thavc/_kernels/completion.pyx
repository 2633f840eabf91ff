"""The maximum-likelihood covariance of a Gaussian graphical model, roughly and quickly.

It is the W of largest determinant that equals S on the diagonal and the edges. One variable's other
entries are set at a time (Hastie, Tibshirani and Friedman 2009, algorithm 17.1). The determinant
settles long before the entries do, and comparing models needs nothing more.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs
from scipy.linalg.cython_blas cimport daxpy
from scipy.linalg.cython_lapack cimport dposv

# The start is S with this on its diagonal: from a singular matrix, progress would be slow.
cdef double LIFT = 0.1
cdef double LEAST_UNEXPLAINED = 1e-6
# Columns are written this many at a time, since one alone would touch a cache line for each entry.
cdef int STRIP = 32


cdef inline void catch_up(double[:, ::1] W, int i, int first, int end) noexcept nogil:
    """Give row i the entries of the columns first ≤ p < end, whose own rows are up to date."""
    cdef int p
    for p in range(first, end):
        W[i, p] = W[p, i]


cdef double update(
    const double[:, ::1] S, double[:, ::1] W, int first, int j, const int* near, int k, double* work
) noexcept nogil:
    """Set row j from its k neighbours, keep W definite, and return the change.

    The columns from `first` to j are written only within those rows.
    """
    cdef int a, b, failed = 0, one = 1, d = <int> S.shape[0]
    cdef double* row = work
    cdef double* beta = work + d
    cdef double* block = beta + k
    cdef double explained = 0, change = 0
    catch_up(W, j, first, j)
    for a in range(k):
        catch_up(W, near[a], first, j)
    for a in range(k):
        beta[a] = S[j, near[a]]
        for b in range(k):
            block[a * k + b] = W[near[a], near[b]]
    if k:
        dposv("L", &k, &one, block, &k, beta, &k, &failed)
    if failed:
        return 0
    for a in range(d):
        row[a] = 0
    for a in range(k):
        daxpy(&d, &beta[a], &W[near[a], 0], &one, row, &one)
        explained += beta[a] * S[j, near[a]]
    row[j] = max(1, explained + LEAST_UNEXPLAINED)
    for a in range(d):
        change = max(change, fabs(row[a] - W[j, a]))
        W[j, a] = row[a]
    for a in range(first, j):
        W[a, j] = row[a]
    return change


def complete(
    const double[:, ::1] S, const int[::1] starts, const int[::1] near, double tol, int sweeps
):
    """Return W for the correlations S. Variable j is linked to near[starts[j]:starts[j+1]]."""
    cdef int j, k, first, end, most = np.diff(starts).max(), d = <int> S.shape[0]
    cdef double[:, ::1] W = np.array(S)
    cdef double[::1] work = np.empty(d + most * (most + 1))
    cdef const int[::1] ends = np.append(near, np.int32(0))
    cdef double change
    for j in range(d):
        W[j, j] += LIFT
    for _ in range(sweeps):
        change = 0
        with nogil:
            end = 0
            while end < d:
                first, end = end, min(end + STRIP, d)
                for j in range(first, end):
                    k = starts[j + 1] - starts[j]
                    change = max(change, update(S, W, first, j, &ends[starts[j]], k, &work[0]))
                for j in range(d):
                    catch_up(W, j, first, end)
        PyErr_CheckSignals()
        if change < tol:
            break
    return np.asarray(W)
