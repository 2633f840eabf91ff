# Random numbers that are a function of a key alone (SplitMix64; Steele, Lea and Flood 2014).
#
# Each decision of a sampler has a key of its own. If rounding turns one decision, all others still
# get the numbers that they would have had, so the two runs stay close.

from libc.math cimport M_PI, cbrt, cos, fabs, log, pow, sqrt
from libc.stdint cimport uint64_t

# A standard normal deviate beyond this comes from a rough start or from rounding, and is replaced.
cdef enum:
    FARTHEST = 8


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


cdef inline double next_gamma(
    uint64_t key, double shape, double last, double persistence
) noexcept nogil:
    """Take a Metropolis–Hastings step from `last` that keeps the gamma law of rate 1.

    The cube root of such a variable is almost normal (Marsaglia and Tsang 2000). The proposal is
    exact for that normal, and correlates with `last` by `persistence`.
    """
    cdef double mode = shape - 1.0 / 3, spread = 1 / sqrt(9 * mode), z = normal(key, 0)
    cdef double old = cbrt(last / mode), before = (old - 1) / spread, new, ratio = 0
    if not (old > 0 and fabs(before) < FARTHEST):
        return mode * pow(max(1 + spread * z, 0.1), 3)
    z = persistence * before + sqrt(1 - persistence * persistence) * z
    new = 1 + spread * z
    if new > 0:
        ratio = (z * z - before * before) / 2 + mode * (3 * log(new / old) - pow(new, 3)) + last
    return mode * pow(new, 3) if new > 0 and log(uniform(key, 1)) < ratio else last


cdef inline int choice(const double* weights, int count, double point) noexcept nogil:
    """Return the index in whose stretch `point` lies, with the weights laid end to end."""
    cdef int k, last = 0
    for k in range(count):
        if weights[k] > 0:
            point, last = point - weights[k], k
            if point < 0:
                break
    return last
