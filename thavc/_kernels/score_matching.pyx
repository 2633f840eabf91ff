"""Coordinate descent for regularised score matching, over symmetric K:

    minimise  Σj (½ Kjᵀ Γj Kj − gjᵀ Kj) + r Σ_{i≠j} |Kij|,   with Kjj ≥ floor.

Kj is column j. Symmetry ties each entry to two columns, so the problem does not split into one
lasso per column. Only the entries of a working set move, and K is the vector of those.
"""

import numpy as np

from libc.math cimport INFINITY, copysign, fabs
from scipy.linalg.cython_blas cimport daxpy, ddot

from thavc._kernels.team cimport Team, interrupted

# A matrix is read together with its transpose in squares of this side, which stay in cache.
cdef enum:
    TILE = 32


cdef inline double larger(double a, double b) noexcept nogil:
    return a if a > b else b


cdef class Loss:
    """The objective on a working set. A subclass says what Γj and gj are."""

    cdef const Py_ssize_t[::1] start, twin
    cdef const int[::1] index
    cdef readonly Py_ssize_t d
    cdef readonly double floor
    cdef Team team

    def __cinit__(self):
        self.team = Team(1)

    cdef inline bint stopped(self, Py_ssize_t j) noexcept nogil:
        """Poll for Ctrl-C before column j."""
        return interrupted(self.team.pool, 0, <double>(self.start[j + 1] - self.start[j]) * self.d)

    def restrict(self, start, index, twin):
        """Set the working set, which is symmetric and includes the diagonal.

        Column j holds the rows ``index[start[j]:start[j + 1]]`` in ascending order, and
        ``twin[p]`` is the position of the mirror image of entry p.
        """
        self.start, self.index, self.twin = start, index, twin

    cdef void load(self, const double* K) noexcept nogil:
        """Make `slope` answer for this K."""

    cdef void move(self, Py_ssize_t i, Py_ssize_t j, double step) noexcept nogil:
        """Note that entry i of Kj has grown by `step`."""

    cdef double slope(self, const double* K, Py_ssize_t p, Py_ssize_t j) noexcept nogil:
        """Return Γj Kj − gj at position p."""
        return 0.0

    cdef double curvature(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        """Return entry i of the diagonal of Γj."""
        return 1.0

    cdef double update_diagonal(self, double* K, Py_ssize_t p, Py_ssize_t j) noexcept nogil:
        cdef double curvature = self.curvature(j, j)
        cdef double value = larger(K[p] - self.slope(K, p, j) / curvature, self.floor)
        cdef double step = value - K[p]
        K[p] = value
        self.move(j, j, step)
        return fabs(step) * curvature

    cdef double update_pair(self, double* K, Py_ssize_t p, Py_ssize_t j, double r) noexcept nogil:
        cdef Py_ssize_t i = self.index[p], q = self.twin[p]
        cdef double curvature = 0.5 * (self.curvature(i, j) + self.curvature(j, i))
        cdef double z = curvature * K[p] - 0.5 * (self.slope(K, p, j) + self.slope(K, q, i))
        cdef double value = copysign(larger(fabs(z) - r, 0.0), z) / curvature
        cdef double step = value - K[p]
        if step != 0:
            K[p] = K[q] = value
            self.move(i, j, step)
            self.move(j, i, step)
        return fabs(step) * curvature

    def sweep(self, double[::1] K, double r):
        """Update each entry of K once. Return the largest step, in units of the gradient."""
        cdef Py_ssize_t j, p
        cdef double largest = 0
        with nogil:
            self.load(&K[0])
            for j in range(self.d):
                if self.stopped(j):
                    break
                p = self.start[j]
                while self.index[p] < j:
                    largest = larger(largest, self.update_pair(&K[0], p, j, r))
                    p += 1
                largest = larger(largest, self.update_diagonal(&K[0], p, j))
        self.team.check()
        return largest

    def slopes(self, const double[::1] K):
        """Return the gradient of the quadratic part on the working set, made symmetric."""
        cdef double[::1] G = np.empty(K.shape[0])
        cdef Py_ssize_t j, p
        with nogil:
            self.load(&K[0])
            for j in range(self.d):
                if self.stopped(j):
                    break
                for p in range(self.start[j], self.start[j + 1]):
                    G[p] = self.slope(&K[0], p, j)
                    if self.twin[p] < p:
                        G[p] = 0.5 * (G[p] + G[self.twin[p]])
                        G[self.twin[p]] = G[p]
        self.team.check()
        return np.asarray(G)

    def survey(self, const double[::1] K, double r):
        """Return the KKT residual over all entries, and the mask of those that should move."""
        cdef double[:, ::1] G = self.gradient(K)
        cdef unsigned char[:, ::1] wanted = np.zeros((self.d, self.d), dtype=np.uint8)
        cdef double residual
        with nogil:
            residual = self.check_support(&K[0], G, r, wanted)
            residual = larger(residual, find_violators(G, r, wanted))
        return residual, np.asarray(wanted).view(bool)

    cdef double check_support(
        self, const double* K, const double[:, ::1] G, double r, unsigned char[:, ::1] wanted
    ) noexcept nogil:
        cdef Py_ssize_t i, j, p
        cdef double breach, residual = 0
        for j in range(self.d):
            for p in range(self.start[j], self.start[j + 1]):
                i = self.index[p]
                if i == j:
                    breach = fabs(G[j, j]) if K[p] > self.floor else -G[j, j]
                elif K[p] != 0:
                    breach = fabs(0.5 * (G[i, j] + G[j, i]) + copysign(r, K[p]))
                else:
                    continue
                wanted[j, i] = True
                residual = larger(residual, breach) if breach == breach else INFINITY
        return residual


cdef double find_violators(
    const double[:, ::1] G, double r, unsigned char[:, ::1] wanted
) noexcept nogil:
    """Mark the pairs whose slope exceeds r, and return the largest excess."""
    cdef Py_ssize_t d = G.shape[0], a, b, i, j
    cdef double excess, largest = 0
    for a in range((d + TILE - 1) // TILE):
        for b in range(a + 1):
            for j in range(a * TILE, min((a + 1) * TILE, d)):
                for i in range(b * TILE, min((b + 1) * TILE, j)):
                    excess = 0.5 * fabs(G[j, i] + G[i, j]) - r
                    if excess > 0:
                        wanted[i, j] = wanted[j, i] = True
                        largest = larger(largest, excess)
    return largest


cdef class GaussianLoss(Loss):
    """Γj is the covariance S, and gj the j-th unit vector."""

    cdef const double[:, ::1] S

    def __init__(self, S):
        self.S, self.d, self.floor = S, len(S), -INFINITY

    cdef double curvature(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.S[i, i]

    cdef double slope(self, const double* K, Py_ssize_t p, Py_ssize_t j) noexcept nogil:
        cdef const int* index = &self.index[0]
        cdef const double* row = &self.S[index[p], 0]
        cdef Py_ssize_t q = self.start[j], end = self.start[j + 1]
        # Four sums, so that an addition does not wait for the one before it.
        cdef double a = 0, b = 0, c = 0, d = 0
        while q + 4 <= end:
            a += row[index[q]] * K[q]
            b += row[index[q + 1]] * K[q + 1]
            c += row[index[q + 2]] * K[q + 2]
            d += row[index[q + 3]] * K[q + 3]
            q += 4
        while q < end:
            a += row[index[q]] * K[q]
            q += 1
        return (a + b) + (c + d) - (index[p] == j)

    def gradient(self, const double[::1] K):
        """Return the matrix whose row j is Γj Kj − gj."""
        cdef double[:, ::1] G = np.zeros((self.d, self.d))
        cdef int d = <int>self.d, one = 1
        cdef Py_ssize_t j, p
        with nogil:
            for j in range(d):
                if self.stopped(j):
                    break
                G[j, j] = -1
                for p in range(self.start[j], self.start[j + 1]):
                    if K[p] != 0:
                        daxpy(
                            &d, <double*>&K[p], <double*>&self.S[self.index[p], 0], &one,
                            &G[j, 0], &one,
                        )
        self.team.check()
        return np.asarray(G)


cdef class WeightedLoss(Loss):
    """Γj is the covariance under the weights H[j], with its diagonal multiplied by `amplify`.

    Z and H have one row per variable, and each row of H sums to 1. Row j of M and of V holds the
    means and the variances under H[j], and row j of g is gj. The d matrices Γj are never formed:
    ``fitted[j]`` holds Kjᵀ(z − M[j]) for each sample z, times its weight.
    """

    cdef const double[:, ::1] Z, H, M, V, g
    cdef double[:, ::1] fitted
    cdef double amplify

    def __init__(self, Z, H, M, V, g, double amplify, double floor):
        self.Z, self.H, self.M, self.V, self.g = Z, H, M, V, g
        self.d, self.amplify, self.floor = len(Z), amplify, floor
        self.fitted = np.empty_like(Z)

    cdef double curvature(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.amplify * self.V[j, i]

    cdef void load(self, const double* K) noexcept nogil:
        cdef Py_ssize_t j, p
        self.fitted[:, :] = 0
        for j in range(self.d):
            if self.stopped(j):
                break
            for p in range(self.start[j], self.start[j + 1]):
                if K[p] != 0:
                    self.move(self.index[p], j, K[p])

    cdef void move(self, Py_ssize_t i, Py_ssize_t j, double step) noexcept nogil:
        cdef const double* z = &self.Z[i, 0]
        cdef const double* h = &self.H[j, 0]
        cdef double* fitted = &self.fitted[j, 0]
        cdef double mean = self.M[j, i]
        cdef Py_ssize_t t
        for t in range(self.Z.shape[1]):
            fitted[t] += step * h[t] * (z[t] - mean)

    cdef double slope(self, const double* K, Py_ssize_t p, Py_ssize_t j) noexcept nogil:
        cdef int i = self.index[p], n = <int>self.Z.shape[1], one = 1
        cdef double product = ddot(&n, <double*>&self.Z[i, 0], &one, &self.fitted[j, 0], &one)
        return product + (self.amplify - 1) * self.V[j, i] * K[p] - self.g[j, i]

    def gradient(self, const double[::1] K):
        """Return the matrix whose row j is Γj Kj − gj."""
        cdef Py_ssize_t j, p
        with nogil:
            self.load(&K[0])
        self.team.check()
        cdef double[:, ::1] G = np.dot(self.fitted, np.transpose(self.Z)) - self.g
        for j in range(self.d):
            for p in range(self.start[j], self.start[j + 1]):
                G[j, self.index[p]] += (self.amplify - 1) * self.V[j, self.index[p]] * K[p]
        return np.asarray(G)
