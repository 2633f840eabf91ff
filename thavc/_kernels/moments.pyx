"""Standardised samples and their correlations, in tiles.

Tiles keep Ctrl-C answered, and make the result the same on any number of threads, provided that
the caller holds BLAS to one.
"""

import numpy as np

from libc.math cimport NAN, fabs, frexp, isfinite, ldexp, sqrt
from scipy.linalg.cython_blas cimport dgemm, dsyrk

from thavc._kernels.simd cimport ops
from thavc._kernels.team cimport Pool, Team, interrupted, run

cdef enum:
    STRIP = 512  # columns standardised together

# The most samples in one call of BLAS.
cdef int DEPTH = 4096


cdef struct Table:
    const double* X
    double* Z
    double* location
    double* scale
    Py_ssize_t n
    int d
    int strip
    Pool* pool


cdef void standardise_strip(void* context, int strip, int worker) noexcept nogil:
    """Values count from the column's first, in units of a power of two near its largest.

    So a constant column gives exactly 0, a large offset costs no digits, and no square overflows.
    """
    cdef Table* table = <Table*>context
    cdef int a, exponent, first = strip * table.strip, width = min(table.strip, table.d - first)
    cdef Py_ssize_t i, n = table.n
    cdef const double* x
    cdef double* z
    cdef double[STRIP] origin, mean, unit, square
    cdef double value
    for a in range(width):
        origin[a], mean[a], unit[a], square[a] = table.X[first + a], 0, 0, 0
    for i in range(n):
        x = table.X + i * table.d + first
        for a in range(width):
            mean[a] += x[a] - origin[a]
            unit[a] += fabs(x[a] - origin[a])
        if interrupted(table.pool, worker, width):
            return
    for a in range(width):
        frexp(unit[a], &exponent)
        mean[a] /= n
        unit[a] = ldexp(1, -max(exponent, -1000)) if isfinite(unit[a]) else NAN
    for i in range(n):
        x = table.X + i * table.d + first
        for a in range(width):
            value = (x[a] - origin[a] - mean[a]) * unit[a]
            square[a] += value * value
    for a in range(width):
        table.location[first + a] = origin[a] + mean[a]
        table.scale[first + a] = sqrt(square[a] / (n - 1)) / unit[a]
        unit[a] = 1 / table.scale[first + a]
    for i in range(n):
        x, z = table.X + i * table.d + first, table.Z + i * table.d + first
        for a in range(width):
            z[a] = (x[a] - origin[a] - mean[a]) * unit[a]
        if interrupted(table.pool, worker, width):
            return


def standardise(const double[:, ::1] X, Team team):
    """Return the standardised samples, and the columns' means and deviations (divisor n − 1)."""
    cdef int d = X.shape[1], strips = max((d + STRIP - 1) // STRIP, team.pool.size)
    Z, location, scale = np.empty((X.shape[0], d)), np.empty(d), np.empty(d)
    if Z.size == 0:
        return Z, location, scale
    cdef double[:, ::1] z = Z
    cdef double[::1] means = location, deviations = scale
    cdef Table table = Table(&X[0, 0], &z[0, 0], &means[0], &deviations[0], X.shape[0], d,
                             (d + strips - 1) // strips, team.pool)
    with nogil:
        run(table.pool, standardise_strip, &table, (d + table.strip - 1) // table.strip)
    team.check()
    return Z, location, scale


cdef struct Product:
    double* Z
    double* S
    Py_ssize_t n
    int d
    int side
    int tiles
    Pool* pool


cdef void mirror_tile(double* S, size_t d, int top, int height, int left, int width) noexcept nogil:
    cdef int i, j, band
    for band in range(top, top + height, 16):
        if band + 16 <= top + height and left != top:
            ops().f64.mirror(S + left * d + band, d, S + band * d + left, d, width)
            continue
        for j in range(left, left + width):
            for i in range(band, min(band + 16, top + height, j)):
                S[j * d + i] = S[i * d + j]


cdef void multiply_tile(void* context, int task, int worker) noexcept nogil:
    """A tile above the diagonal is twice the work of one on it, so its mirror image does half."""
    cdef Product* job = <Product*>context
    cdef int row = task // job.tiles, column = task % job.tiles
    cdef int top = min(row, column) * job.side, left = max(row, column) * job.side
    cdef int height = min(job.side, job.d - top), width = min(job.side, job.d - left)
    cdef int half = height // 32 * 16
    if row < column:
        height = half
    elif row > column:
        top, height = top + half, height - half
    cdef int i, depth, d = job.d
    cdef Py_ssize_t done = 0
    cdef double alpha = 1.0 / (job.n - 1), beta = 0
    cdef double* corner = job.S + <size_t>top * d + left
    cdef double* samples
    while done < job.n:
        depth, samples = <int>min(job.n - done, DEPTH), job.Z + done * d
        if left == top:
            dsyrk(b"L", b"N", &width, &depth, &alpha, samples + left, &d, &beta, corner, &d)
        else:
            dgemm(b"N", b"T", &width, &height, &depth, &alpha, samples + left, &d, samples + top,
                  &d, &beta, corner, &d)
        done, beta = done + depth, 1
        if interrupted(job.pool, worker, <double>depth * width * height):
            return
    mirror_tile(job.S, d, top, height, left, width)
    if left == top:
        for i in range(width):
            corner[<size_t>i * d + i] = 1


def correlation(const double[:, ::1] Z, Team team):
    """Return ZᵀZ / (n − 1), exactly symmetric and with a diagonal of exactly 1."""
    cdef int d = Z.shape[1], tiles = 1 if d < 384 else 2 * ((d + 1023) // 1024)
    cdef int side = ((d + tiles - 1) // tiles + 15) // 16 * 16
    S = np.empty((d, d))
    cdef double[:, ::1] out = S
    cdef Product job = Product(<double*>&Z[0, 0], &out[0, 0], Z.shape[0], d, side,
                               (d + side - 1) // side, team.pool)
    with nogil:
        run(job.pool, multiply_tile, &job, job.tiles * job.tiles)
    team.check()
    return S


def largest_above_diagonal(const double[:, ::1] S):
    """Return the largest magnitude above the diagonal."""
    cdef int i, d = S.shape[0]
    cdef double largest = 0
    with nogil:
        for i in range(d - 1):
            largest = max(largest, ops().block.largest(&S[i, i + 1], d - i - 1))
    return largest
