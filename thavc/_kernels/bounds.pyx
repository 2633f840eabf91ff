"""Adaptive validation's scalings, and its running bounds for the ℓ∞ loss.

Each estimate gives every entry the interval value ± radius. Two estimates pass the test exactly
when all their intervals meet. So it is enough to keep, for each entry that was ever non-zero, the
intersection of its intervals so far.
"""

import numpy as np

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memset


cdef int read_vector(array, int itemsize, Vector* vector) except -1:
    """The caller keeps the array alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    cdef bint fits = view.ndim == 1 and view.itemsize == itemsize
    if fits:
        vector[0] = Vector(<const char*>view.buf, view.shape[0], view.strides[0])
    PyBuffer_Release(&view)
    if not fits:
        raise TypeError("an estimate holds float64 values and int32 positions")
    return 0


cdef int read_estimate(estimate, Arrays* arrays) except -1:
    read_vector(estimate.diagonal, 8, &arrays.diagonal)
    read_vector(estimate.rows, 4, &arrays.rows)
    read_vector(estimate.cols, 4, &arrays.cols)
    return read_vector(estimate.values, 8, &arrays.values)


cdef inline double real_at(const Vector* vector, Py_ssize_t a) noexcept nogil:
    return (<const double*>(vector.data + a * vector.step))[0]


cdef inline long long key_at(const Arrays* arrays, Py_ssize_t a) noexcept nogil:
    cdef long long row = (<const int*>(arrays.rows.data + a * arrays.rows.step))[0]
    return row << 32 | (<const int*>(arrays.cols.data + a * arrays.cols.step))[0]


cdef inline size_t scrambled(long long key, int bits) noexcept nogil:
    return (<unsigned long long>key * 0x9E3779B97F4A7C15ULL) >> (64 - bits)


cdef inline size_t mark(long long key) noexcept nogil:
    return <size_t>((key >> 32) * 61 + key) % MARKS


cdef inline double gap_of(const Entry* entry) noexcept nogil:
    return max(entry.lower - entry.value, entry.value - entry.upper)


cdef Scaling scaling_of(name) noexcept:
    return Scaling(name == "partial", name is not None)


cdef inline double scaled(const Arrays* arrays, Py_ssize_t a, long long key,
                          Scaling scaling) noexcept nogil:
    if not scaling.by_later:
        return real_at(&arrays.values, a)
    cdef long long row = key >> 32, col = key & 0xFFFFFFFFLL
    cdef double divisor = sqrt(real_at(&arrays.diagonal, max(row, col)))
    if scaling.by_earlier:
        divisor *= sqrt(real_at(&arrays.diagonal, min(row, col)))
    return real_at(&arrays.values, a) / divisor


cdef double error_when_scaled(const Arrays* arrays, double error, Scaling scaling) noexcept nogil:
    cdef Py_ssize_t a
    cdef double largest = 0
    if scaling.by_earlier or error == 0:
        return error
    for a in range(arrays.diagonal.size):
        largest = max(largest, real_at(&arrays.diagonal, a))
    return error * (sqrt(largest) if scaling.by_later else largest)


def scaled_values(estimate, scaling):
    """Return the scaled off-diagonal entries, in the order of ``estimate.values``.

    "partial" is Θij / √(Θii Θjj). "r" is what R's thav.glasso computes, Θij / √Θmm with
    m = max(i, j), and depends on the order of the columns. None leaves the entries as they are.
    """
    cdef Arrays arrays
    cdef Py_ssize_t a
    cdef Scaling how = scaling_of(scaling)
    read_estimate(estimate, &arrays)
    result = np.empty(arrays.values.size)
    cdef double[::1] out = result
    for a in range(arrays.values.size):
        out[a] = scaled(&arrays, a, key_at(&arrays, a), how)
    return result


def scaled_error(estimate, scaling):
    """Return how far a scaled entry of a rough estimate may be from the exact one."""
    cdef Arrays arrays
    read_estimate(estimate, &arrays)
    return error_when_scaled(&arrays, estimate.error, scaling_of(scaling))


cdef class RunningBounds:
    """The intersections for one path of `Estimate`s. `scaling` is "partial", "r" or None."""

    def __cinit__(self, scaling):
        self.scaling = scaling_of(scaling)
        self.narrowest, self.bits = INFINITY, 12

    def __dealloc__(self):
        free(self.entries)
        free(self.table)

    cdef inline size_t slot(self, long long key) noexcept nogil:
        cdef size_t at = scrambled(key, self.bits), mask = (<size_t>1 << self.bits) - 1
        while self.table[at] and self.entries[self.table[at] - 1].key != key:
            at = (at + 1) & mask
        return at

    cdef int make_room(self, Py_ssize_t needed) except -1:
        cdef Py_ssize_t i
        if needed < self.capacity:
            return 0
        while (<Py_ssize_t>1 << self.bits) <= 4 * needed:
            self.bits += 1
        cdef Py_ssize_t capacity = <Py_ssize_t>1 << (self.bits - 1)
        self.capacity = 0
        free(self.table)
        self.table = <unsigned int*>calloc(3 * capacity, sizeof(unsigned int))
        cdef void* grown = realloc(self.entries, capacity * sizeof(Entry))
        if grown != NULL:
            self.entries = <Entry*>grown
        if grown == NULL or self.table == NULL:
            raise MemoryError
        self.capacity, self.failing = capacity, self.table + 2 * capacity
        for i in range(self.count):
            self.table[self.slot(self.entries[i].key)] = i + 1
        return 0

    def test(self, estimate, double radius):
        """Return the widest gap between an interval of this estimate and an earlier one.

        The gap is positive if the estimate fails the test, and −∞ at the first point.
        """
        cdef Arrays arrays
        read_estimate(estimate, &arrays)
        return self.gap(&arrays, radius)

    cdef double gap(self, const Arrays* arrays, double radius) except? -1:
        cdef Py_ssize_t a
        cdef size_t at
        cdef long long key
        cdef double gap = -self.narrowest
        cdef Entry* entry
        self.make_room(self.count + arrays.values.size)
        for a in range(arrays.values.size):
            key = key_at(arrays, a)
            at = self.slot(key)
            if not self.table[at]:
                self.entries[self.count] = Entry(key, 0, 0, -self.narrowest, self.narrowest)
                self.count += 1
                self.table[at] = self.count
            self.entries[self.table[at] - 1].incoming = scaled(arrays, a, key, self.scaling)
        if self.failures:
            memset(self.marked, 0, MARKS)
        self.radius, self.failures = radius, 0
        for a in range(self.count):
            entry = self.entries + a
            entry.value, entry.incoming = entry.incoming, 0
            gap = max(gap, gap_of(entry))
            if gap_of(entry) > radius:
                self.failing[self.failures], self.marked[mark(entry.key)] = a, True
                self.failures += 1
        return gap - radius

    def failed_pairs(self):
        """Return the rows and the columns of the entries that failed the last test."""
        keys = np.array([self.entries[self.failing[a]].key for a in range(self.failures)], np.int64)
        return np.array([keys >> 32, keys & 0xFFFFFFFF], np.int32)

    cdef double distance(self, const Arrays* arrays) noexcept nogil:
        """Return this estimate's distance from the one last tested, in the entries that failed."""
        cdef Py_ssize_t a
        cdef size_t position
        cdef long long key
        cdef double distance = 0
        cdef Entry* entry
        for a in range(arrays.values.size):
            key = key_at(arrays, a)
            position = self.table[self.slot(key)] if self.marked[mark(key)] else 0
            if position and gap_of(self.entries + position - 1) > self.radius:
                self.entries[position - 1].incoming = scaled(arrays, a, key, self.scaling)
        for a in range(self.failures):
            entry = self.entries + self.failing[a]
            distance, entry.incoming = max(distance, fabs(entry.value - entry.incoming)), 0
        return distance

    cpdef void accept(self) noexcept:
        """Intersect the bounds with the intervals last tested."""
        cdef Py_ssize_t a
        cdef Entry* entry
        cdef double radius = self.radius
        for a in range(self.count):
            entry = self.entries + a
            entry.lower = max(entry.lower, entry.value - radius)
            entry.upper = min(entry.upper, entry.value + radius)
        self.narrowest = min(self.narrowest, radius)
