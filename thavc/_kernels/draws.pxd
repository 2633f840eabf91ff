# Random numbers that are a function of a key alone (SplitMix64; Steele, Lea and Flood 2014).
#
# Each decision of a sampler has a key of its own. If rounding turns one decision, all others still
# get the numbers that they would have had, so the two runs stay close.

from libc.math cimport M_PI, cos, log, sqrt
from libc.stdint cimport uint64_t


cdef inline uint64_t subkey(uint64_t key, uint64_t index) noexcept nogil:
    key += (index + 1) * 0x9E3779B97F4A7C15ULL
    key = (key ^ (key >> 30)) * 0xBF58476D1CE4E5B9ULL
    key = (key ^ (key >> 27)) * 0x94D049BB133111EBULL
    return key ^ (key >> 31)


cdef inline double uniform(uint64_t key, uint64_t index) noexcept nogil:
    """Return a number strictly between 0 and 1."""
    return (<double> <long long> (subkey(key, index) >> 12) + 0.5) / 4503599627370496.0


cdef inline double normal(uint64_t key, uint64_t index) noexcept nogil:
    key = subkey(key, index)
    return sqrt(-2 * log(uniform(key, 0))) * cos(2 * M_PI * uniform(key, 1))


cdef inline double gamma(uint64_t key, double shape) noexcept nogil:
    """Draw with the rate 1 and a shape of 1 or more (Marsaglia and Tsang 2000)."""
    cdef double z, cube, mode = shape - 1.0 / 3
    cdef uint64_t attempt = 0
    while True:
        z = normal(key, attempt)
        cube = 1 + z / sqrt(9 * mode)
        cube = cube * cube * cube
        if cube > 0 and log(uniform(key, attempt + 1)) < z * z / 2 + mode * (1 - cube + log(cube)):
            return mode * cube
        attempt += 2


cdef inline int choice(const double* weights, int count, double point) noexcept nogil:
    """Return the index in whose stretch `point` lies, with the weights laid end to end."""
    cdef int k, last = 0
    for k in range(count):
        if weights[k] > 0:
            point, last = point - weights[k], k
            if point < 0:
                break
    return last
