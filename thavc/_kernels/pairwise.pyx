"""Adaptive validation's pairwise test, on estimates that may be rough.

A rough estimate enters the running bounds with its intervals narrowed by its error, so what passes
them would pass if it were exact. What does not is compared with each earlier estimate, and the
pairs that are too close to call are sharpened until the test is decided. Where a solver can look at
single entries, `closer_look` tries that first.
"""

from libc.math cimport INFINITY

from thavc._kernels.bounds cimport Arrays, RunningBounds, error_when_scaled, read_estimate


cdef class Point:
    cdef object estimate
    cdef Arrays arrays
    cdef double radius, error

    cdef int hold(self, estimate, RunningBounds bounds) except -1:
        read_estimate(estimate, &self.arrays)
        self.estimate = estimate
        self.error = error_when_scaled(&self.arrays, estimate.error, bounds.scaling)
        return 0

    cdef int sharpen(self, double factor, RunningBounds bounds) except -1:
        rough = self.estimate
        if rough.sharpen is None:
            return self.hold(rough.settled(), bounds)
        return self.hold(rough.sharpen(rough.error / factor, INFINITY), bounds)


cdef class PairwiseTest:
    """The estimates that have passed so far. `latest` is the last one offered, as sharpened."""

    cdef RunningBounds bounds
    cdef list points
    cdef double largest_error
    cdef object latest, closer_look

    def __cinit__(self, scaling, closer_look):
        self.bounds, self.points, self.closer_look = RunningBounds(scaling), [], closer_look

    def size(self):
        return len(self.latest.values)

    def selected(self):
        cdef Point point
        converged = all([point.estimate.converged for point in self.points])
        point = self.points[len(self.points) - 1]
        return point.estimate, converged and self.latest.converged

    def offer(self, estimate, double radius):
        """Test the next estimate and return its excess. It is kept unless that is positive."""
        cdef Point new = Point.__new__(Point)
        new.radius = radius
        new.hold(estimate, self.bounds)
        cdef double excess = self.bounds.gap(&new.arrays, radius - new.error)
        if 0 < excess <= 2 * (new.error + self.largest_error):
            excess = self.decide(new)
        else:
            excess -= new.error
        if excess <= 0:
            self.bounds.accept()
            self.points.append(new)
            self.largest_error = max(self.largest_error, new.error)
        self.latest = new.estimate
        return excess

    cdef double decide(self, Point new) except? -1:
        cdef list rivals = self.points, doubtful
        cdef Point old, worst = None
        cdef double excess, doubt, largest, cleared = -INFINITY
        cdef bint violated
        while True:
            doubtful, largest, violated = [], -INFINITY, False
            for old in rivals:
                excess = self.bounds.distance(&old.arrays) - (new.radius + old.radius)
                doubt = new.error + old.error
                if excess <= -doubt:
                    cleared = max(cleared, excess)
                    continue
                if not doubtful or excess > largest:
                    largest, worst = excess, old
                violated |= excess > doubt
                doubtful.append(old)
            if violated or not doubtful:
                return largest if violated else cleared
            rivals = doubtful
            if hasattr(new.estimate, "closer"):
                excess, undecided = self.closer_look(
                    new.estimate, [old.estimate for old in rivals],
                    [new.radius + old.radius for old in rivals], self.bounds.failed_pairs())
                cleared = max(cleared, excess)
                rivals = [old for old, still in zip(rivals, undecided) if still]
                if not rivals:
                    return cleared
                if worst not in rivals:
                    worst = rivals[0]
            # One pair can prove a violation. Otherwise all need solving, best in path order.
            old = worst if largest > 0 else rivals[0]
            # The solver is at the new point. Going back costs several sweeps, so ask for more.
            if not 4 * new.error > old.error:
                old.sharpen(8, self.bounds)
                continue
            new.sharpen(2, self.bounds)
            excess = self.bounds.gap(&new.arrays, new.radius - new.error)
            if excess <= 0:
                return excess - new.error
