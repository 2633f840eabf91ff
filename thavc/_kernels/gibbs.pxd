from libc.stdint cimport uint64_t

from thavc._kernels.edge_prior cimport EdgePrior
from thavc._kernels.gaussian_column cimport Column


cdef class Chain:
    cdef int d
    cdef double n
    cdef uint64_t seed, sweeps
    cdef bint recording
    cdef public bint abandoned
    cdef double persistence
    cdef EdgePrior prior
    cdef Column column
    cdef list buffers
    cdef const Py_ssize_t[::1] starts
    cdef const int[::1] partners, pairs
    cdef const signed char[::1] groups
    cdef const double[::1] information
    cdef signed char[::1] components
    cdef unsigned char[::1] certain
    cdef double[::1] row_space, proposal
    cdef readonly double[::1] weights, diagonal
    cdef readonly double[:, ::1] sums

    cdef void* allocate(self, Py_ssize_t count) except NULL
    cdef void update(self, int j, uint64_t key, bint fixed) noexcept nogil
    cdef void enter(self, int j, int i, int component) noexcept nogil
    cdef void swap(self, int j, uint64_t key) noexcept nogil
    cdef void visit(self, int j, int i, double u) noexcept nogil
    cdef void record_certain(self, int j) noexcept nogil

    # What a likelihood provides for variable j.
    cdef void begin(self, int j) noexcept nogil
    cdef void row(self, int j, int i, double* out) noexcept nogil
    cdef void finish(self, int j, uint64_t key) noexcept nogil
