"""The two likelihoods of the Gibbs sampler: the exact one, and one for candidate pairs alone."""

import numpy as np

from libc.math cimport exp, sqrt
from libc.stdint cimport uint64_t
from scipy.linalg.cython_blas cimport dgemm

from thavc._kernels.draws cimport next_gamma, normal
from thavc._kernels.gaussian_column cimport Column
from thavc._kernels.gibbs cimport Chain
from thavc._kernels.graph_entries cimport Correlations, correlations, entry_of
from thavc._kernels.simd cimport TILE, round_up

cdef enum:
    # So many updates of rank one wait, and are then applied to W as one matrix product.
    DELAYED = 16


cdef class ExactChain(Chain):
    """The Gaussian likelihood, (n/2) (log det Θ − tr SΘ), with a flat prior on the diagonal.

    Every variable must list all d variables as its partners. Let W be the inverse of Θ, and A that
    of Θ without variable j. The weights of j then have Q = n Sjj A and b = n S[j], and
    Θjj − xᵀAx is gamma with the shape n/2 + 1 and the rate n Sjj / 2. So Θ stays positive definite.
    """

    cdef const double[:, ::1] S
    cdef double[:, ::1] W, vectors, scaled
    cdef double[::1] variances
    cdef int waiting
    cdef double free

    def __init__(self, const double[:, ::1] S, *arguments):
        super().__init__(*arguments)
        width = round_up(self.d, TILE)
        self.S, self.W, self.variances = S, np.zeros((self.d, width)), np.zeros(self.d)
        self.vectors, self.scaled = np.zeros((2, DELAYED, width))

    def set_inverse(self, W):
        """Give the inverse of the present Θ. Do so at the start, and again against rounding."""
        np.asarray(self.W)[:, : self.d], np.asarray(self.variances)[:] = W, W.diagonal()
        self.waiting = 0

    cdef void current_row(self, int i, double factor, double* out) noexcept nogil:
        cdef const void* rows[DELAYED + 1]
        cdef double coefficients[DELAYED + 1]
        cdef int t
        rows[0], coefficients[0] = &self.W[i, 0], factor
        for t in range(self.waiting):
            rows[t + 1], coefficients[t + 1] = &self.vectors[t, 0], factor * self.scaled[t, i]
        self.column.ops.f64.combine(out, rows, coefficients, self.waiting + 1, self.column.width)

    cdef void add_outer(self, double factor) noexcept nogil:
        """Add factor · vvᵀ to W, for the v that stands in the next row of `vectors`."""
        cdef double* v = &self.vectors[self.waiting, 0]
        cdef double* scaled = &self.scaled[self.waiting, 0]
        cdef double* variances = &self.variances[0]
        cdef double one = 1
        cdef int i, width = self.column.width
        for i in range(self.d):
            scaled[i] = factor * v[i]
            variances[i] += scaled[i] * v[i]
        self.waiting += 1
        if self.waiting == DELAYED:
            dgemm(
                "N", "T", &self.d, &self.d, &self.waiting, &one, &self.vectors[0, 0], &width,
                &self.scaled[0, 0], &width, &one, &self.W[0, 0], &width,
            )
            self.waiting = 0

    cdef void begin(self, int j) noexcept nogil:
        cdef double factor = self.n * self.S[j, j]
        cdef int i
        self.current_row(j, 1, &self.vectors[self.waiting, 0])
        self.free = 1 / self.vectors[self.waiting, j]
        self.add_outer(-self.free)
        for i in range(self.d):
            self.column.precision[i] = factor * self.variances[i]
            self.column.shift[i] = self.n * self.S[j, i]

    cdef void row(self, int j, int i, double* out) noexcept nogil:
        self.current_row(i, self.n * self.S[j, j], out)

    cdef void finish(self, int j, uint64_t key) noexcept nogil:
        cdef Column* column = &self.column
        cdef const int* pairs = &self.pairs[0] + self.starts[j]
        cdef double* v = &self.vectors[self.waiting, 0]
        cdef double factor = self.n * self.S[j, j], free = factor / 2 * self.free
        cdef int a, i
        free = 2 / factor * next_gamma(key, self.n / 2 + 1, free, self.persistence)
        for a in range(column.edges):
            column.direction[a] = column.mean[a] / factor
        column.ops.f64.combine(
            v, <const void**> column.rows, column.direction, column.edges, column.width
        )
        self.diagonal[j], v[j] = free, 1
        for i in range(self.d):
            if pairs[i] >= 0:
                self.weights[pairs[i]] = 0
        for a in range(column.edges):
            self.weights[pairs[column.candidate[a]]] = column.mean[a]
            self.diagonal[j] += column.mean[a] * v[column.candidate[a]]
        self.add_outer(1 / free)


def local_blocks(
    const double[:, ::1] matrix,
    bint unit,
    const double[::1] scale,
    double ridge,
    const int[::1] variables,
    const Py_ssize_t[::1] starts,
    const int[::1] partners,
    const Py_ssize_t[::1] offsets,
    double[::1] blocks,
    int first,
    int end,
):
    """Write the covariances of a variable's candidates with each other and with the variable.

    That is done for j = variables[k] with first ≤ k < end, whose candidates begin at starts[k].

    The covariances are the correlations, with `ridge` on the diagonal, times the `scale` of both
    ends. `matrix` holds the correlations or, with `unit`, rows whose products they are. The block
    starts at offsets[k], and has a row for each candidate and then one for j.
    """
    cdef Correlations S = correlations(matrix, unit)
    cdef const int* near
    cdef double* block
    cdef int k, j, a, b, i, size
    with nogil:
        for k in range(first, end):
            near, size = &partners[0] + starts[k], <int> (starts[k + 1] - starts[k])
            j, block = variables[k], &blocks[0] + offsets[k]
            for a in range(size):
                i = near[a]
                for b in range(a):
                    block[a * size + b] = entry_of(&S, i, near[b]) * scale[i] * scale[near[b]]
                    block[b * size + a] = block[a * size + b]
                block[a * size + a] = (1 + ridge) * scale[i] * scale[i]
                block[size * size + a] = entry_of(&S, i, j) * scale[i] * scale[j]


cdef class CandidateChain(Chain):
    """The square root of the pseudo-likelihood, which needs no inverse and no matrix of all pairs.

    Variable i is regressed on its neighbours, with the coefficients x / Θii and the residual
    variance 1 / Θii. Each weight occurs in two such regressions, hence the root. `blocks` and
    `offsets` are as in `local_blocks`, and `variances` is the diagonal of S. `mirrors` leads from
    each entry of `partners` to the one that lists the same pair from its other end.
    """

    cdef const double[::1] blocks, variances
    cdef const Py_ssize_t[::1] offsets, mirrors
    # For each candidate of i, its covariance with the sum of i's neighbours times their weights.
    cdef double[::1] fitted

    def __init__(self, blocks, offsets, variances, mirrors, *arguments):
        cdef Py_ssize_t slot
        cdef int j
        super().__init__(*arguments)
        self.blocks, self.offsets = blocks, offsets
        self.variances, self.mirrors = variances, mirrors
        self.fitted = np.zeros(self.partners.shape[0])
        for j in range(self.d):
            for slot in range(self.starts[j], self.starts[j + 1]):
                self.refit(j, slot, self.weights[self.pairs[slot]])

    cdef inline const double* block_row(self, int j, Py_ssize_t a) noexcept nogil:
        return &self.blocks[0] + self.offsets[j] + a * (self.starts[j + 1] - self.starts[j])

    cdef inline void refit(self, int j, Py_ssize_t slot, double change) noexcept nogil:
        cdef Py_ssize_t start = self.starts[j]
        cdef int size = <int> (self.starts[j + 1] - start)
        if change != 0:
            self.column.ops.block.axpy(
                &self.fitted[start], change, self.block_row(j, slot - start), size
            )

    cdef void begin(self, int j) noexcept nogil:
        cdef const double* own = self.block_row(j, self.column.size)
        cdef double half = self.n / 2, variance = self.variances[j], others, residual
        cdef Py_ssize_t slot
        cdef int a
        for a in range(self.column.size):
            slot = self.starts[j] + a
            residual = 1 / self.diagonal[self.partners[slot]]
            others = self.fitted[self.mirrors[slot]] - variance * self.weights[self.pairs[slot]]
            self.column.shift[a] = half * (2 * own[a] - others * residual)
            self.column.precision[a] = half * (
                self.variances[self.partners[slot]] / self.diagonal[j] + variance * residual
            )

    cdef void row(self, int j, int i, double* out) noexcept nogil:
        cdef const double* covariances = self.block_row(j, i)
        cdef double half = self.n / 2, factor = half / self.diagonal[j]
        cdef int a
        for a in range(self.column.size):
            out[a] = factor * covariances[a]
        out[i] += half * self.variances[j] / self.diagonal[self.partners[self.starts[j] + i]]

    cdef void finish(self, int j, uint64_t key) noexcept nogil:
        """log Θjj is drawn from the normal approximation at its mode."""
        cdef Py_ssize_t slot
        cdef int a, place
        cdef double weight, change, root, explained = 0, variance = self.variances[j]
        for a in range(self.column.size):
            slot, place = self.starts[j] + a, self.column.place[a]
            weight = self.column.mean[place] if place >= 0 else 0
            change = weight - self.weights[self.pairs[slot]]
            self.weights[self.pairs[slot]] = weight
            self.refit(j, slot, change)
            self.refit(self.partners[slot], self.mirrors[slot], change)
        for a in range(self.column.edges):
            slot = self.starts[j] + self.column.candidate[a]
            explained += self.column.mean[a] * self.fitted[slot]
        root = sqrt(1 + 4 * variance * max(explained, 0))
        self.diagonal[j] = (1 + root) / (2 * variance)
        self.diagonal[j] *= exp(normal(key, 0) * sqrt(2 / (self.n * root)))
