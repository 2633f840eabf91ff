"""Columns of the inverse of a sparse matrix, by over-relaxation and back substitution.

`LANES` columns are solved side by side in the rows of Y, so that each entry of the matrix costs a
few vector operations. A step replaces one row of Y by a combination of rows, and then adds any
entries that the right-hand side has there.
"""

from libc.math cimport INFINITY, ceil, log, sqrt

import numpy as np

from thavc._kernels.simd cimport RowOps, ops
from thavc._kernels.team cimport Team, interrupted

cdef enum:
    WIDTH = 64

LANES = WIDTH

# Far from its column, the inverse would decay to subnormal numbers, which processors are slow at.
TINY = 1e-20


cdef class Relaxation:
    """Runs the steps of a `system` on `Y`, which is in single or double precision."""

    cdef const Py_ssize_t[::1] starts, side_starts, A_starts
    cdef const int[::1] targets, side_steps, side_lanes, A_index, bounds
    cdef const double[::1] coefficients, side_values, A_value
    cdef const size_t[::1] rows
    cdef object Y, system
    cdef char* data
    cdef size_t size
    cdef const RowOps* op
    cdef Team team

    def __init__(self, system, Y):
        self.system, self.Y, self.team = system, Y, Team(1)
        self.targets, self.starts, self.coefficients = system.targets, system.starts, system.weights
        self.side_starts, self.side_steps, self.side_lanes, self.side_values = system.side
        self.A_starts, self.A_index, self.A_value = system.A
        self.bounds, self.size = system.bounds, WIDTH * Y.itemsize
        self.data, self.op = <char*><size_t>Y.ctypes.data, ops().f32
        if Y.itemsize == 8:
            self.op = ops().f64
        self.rows = system.sources.astype(np.uintp) * np.uintp(self.size) + np.uintp(Y.ctypes.data)

    cdef void run(self, int begin, int end, int block) noexcept nogil:
        cdef Py_ssize_t place, side = self.side_starts[block], last = self.side_starts[block + 1]
        cdef const Py_ssize_t* starts = &self.starts[0]
        cdef const void** rows = <const void**>&self.rows[0]
        cdef const double* coefficients = &self.coefficients[0]
        cdef char* row
        cdef int step
        while side < last and self.side_steps[side] < begin:
            side += 1
        for step in range(begin, end):
            row, place = self.data + self.targets[step] * self.size, starts[step]
            self.op.combine(row, rows + place, coefficients + place,
                            <int>(starts[step + 1] - place), WIDTH)
            while side < last and self.side_steps[side] == step:
                if self.op.itemsize == 4:
                    (<float*>row)[self.side_lanes[side]] += <float>self.side_values[side]
                else:
                    (<double*>row)[self.side_lanes[side]] += self.side_values[side]
                side += 1

    cdef double measure(self, int begin, int end, int first, double* norms) noexcept nogil:
        """Add up the norms over these components, and return the longest column of I − AY."""
        cdef double[WIDTH] missed, size
        cdef double longest = 0
        cdef int component, lane, low
        for lane in range(2 * WIDTH):
            norms[lane] = 0
        for component in range(begin, end):
            low = self.bounds[component]
            self.op.residual_norms(
                self.data + low * self.size, WIDTH, self.bounds[component + 1] - low,
                <const ptrdiff_t*>&self.A_starts[low], &self.A_index[0], &self.A_value[0],
                first - low, WIDTH, missed, size)
            for lane in range(WIDTH):
                norms[lane] += missed[lane]
                norms[WIDTH + lane] += size[lane]
        for lane in range(WIDTH):
            longest = max(longest, norms[lane]) if norms[lane] < INFINITY else INFINITY
        return sqrt(longest)

    def relax(self, int block, int sweeps):
        """Go on from Y as it is, for so many sweeps and a back substitution."""
        cdef int core_begin, core_end, back_begin, back_end, _
        core_begin, core_end, back_begin, back_end = self.system.ranges[block, 2:]
        with nogil:
            for _ in range(sweeps):
                self.run(core_begin, core_end, block)
                if interrupted(self.team.pool, 0, 100.0 * (core_end - core_begin)):
                    break
            self.run(back_begin, back_end, block)
        self.team.check()

    def solve(self, int block, double goal, int sweeps, int limit, double[:, ::1] norms):
        """Solve for one block of columns, and return the number of sweeps.

        It makes `sweeps` of them, and then more, up to `limit`, while a column of I − AY is longer
        than `goal` and shrinks. `norms` gets the squared lengths of the columns of I − AY and of Y.
        """
        cdef int begin, end, core_begin, core_end, done = 0
        cdef double residual = 1, before, pace
        begin, end, core_begin, core_end = self.system.ranges[block, :4]
        self.Y[self.bounds[begin]:self.bounds[end]] = TINY
        while True:
            self.relax(block, sweeps)
            done, before = done + sweeps, residual
            with nogil:
                residual = self.measure(begin, end, block * WIDTH, &norms[0, 0])
            if not goal < residual < INFINITY or done >= limit:
                return done
            if core_begin == core_end or (residual >= before and 10 <= sweeps < done):
                return done
            pace = max(log(before / residual) / sweeps, 0.01)
            sweeps = <int>min(ceil(log(residual / goal) / pace), max(done, 10), limit - done)
