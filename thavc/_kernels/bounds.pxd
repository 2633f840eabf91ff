cdef enum:
    MARKS = 2048

cdef struct Entry:
    long long key
    double value  # in the estimate last tested
    double incoming  # in the estimate being read, and 0 otherwise
    double lower
    double upper

# Typed memoryviews take longer to open than a small estimate takes to test.
cdef struct Vector:
    const char* data
    Py_ssize_t size
    Py_ssize_t step

cdef struct Arrays:
    Vector diagonal
    Vector rows
    Vector cols
    Vector values

# Which of an entry's two variables divide it, by the root of their diagonal.
cdef struct Scaling:
    bint by_earlier
    bint by_later


cdef int read_estimate(estimate, Arrays* arrays) except -1
cdef double error_when_scaled(const Arrays* arrays, double error, Scaling scaling) noexcept nogil


cdef class RunningBounds:
    cdef Entry* entries
    cdef Py_ssize_t count, capacity
    cdef unsigned int* table  # open addressing: 1 + a position in entries, or 0
    cdef int bits
    cdef unsigned int* failing  # the positions of the entries that failed the last test
    cdef Py_ssize_t failures
    cdef char[MARKS] marked  # a quick sieve for those entries
    cdef double narrowest, radius
    cdef Scaling scaling

    cdef inline size_t slot(self, long long key) noexcept nogil
    cdef int make_room(self, Py_ssize_t needed) except -1
    cdef double gap(self, const Arrays* arrays, double radius) except? -1
    cdef double distance(self, const Arrays* arrays) noexcept nogil
    cpdef void accept(self) noexcept
