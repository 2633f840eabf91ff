"""One lasso per variable, warm-started along a path. Column j minimises, with β[j] = 0,

    ½ σ²(β) + r s Σ weight[j, i] |β[i]|,   σ²(β) = S[j, j] − 2 S[j]ᵀβ + βᵀSβ.

The estimators differ only in the noise level s, which must agree with the β that it leads to:

    lasso   s = 1
    sqrt    s = σ(β), so that β minimises σ(β) + r‖β‖₁
    scio    s = S[j, j] − S[j]ᵀβ, so that (unit vector − β) / s is SCIO's column

The lasso always has a solution. Where the other two have none, s falls to 0.

A column gathers its working set, hands it to the shared descent, and checks all other entries in
one pass. It is done when the KKT residual over all entries, divided by s, is at most `tol`.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdlib cimport calloc, free

from thavc._kernels.lasso cimport (
    INTERRUPTED, NO_MEMORY, SOLVED, UNBOUNDED, UNFINISHED, Block, Outcome, descend, pivot,
    release_block, resize,
)
from thavc._kernels.simd cimport TILE, ops, round_up
from thavc._kernels.team cimport MAX_WORKERS, Team, interrupted, run

cdef enum Kind:
    LASSO, SQRT, SCIO

KINDS = {"lasso": LASSO, "sqrt": SQRT, "scio": SCIO}

# With less than this share of its variance left, a variable counts as fitted exactly.
cdef double EXACT_FIT = 1e-7
# Below this share of the variance a gradient is rounding error.
cdef double ROUNDING = 1e-14
# A working set grows by at most its own size plus this, the largest gradients first.
cdef int GROWTH = 12
# Rounds of descent before pivoting takes over.
cdef int PATIENCE = 6


cdef struct Column:
    int size  # of the working set, which between two solves is the support
    int* index
    double* beta
    double* before  # β at the point before, by the same index
    double* gradient  # all entries of target − Sβ; 0 on the support
    double pull  # the largest |gradient|
    double level  # s
    double level_before
    double variance


cdef class Regressions:
    """The d regressions on the covariance S, and where each of them stands."""

    cdef const double[:, ::1] S, weight
    cdef double[:, ::1] gradient, beta, before
    cdef int[:, ::1] index
    cdef const Py_ssize_t[::1] order
    cdef signed char[::1] outcome
    cdef Column* columns
    cdef Block[MAX_WORKERS] blocks
    cdef Team team
    cdef Kind kind
    cdef int d, width, max_rounds
    cdef double r, last_r, last_step, stretch, tol
    cdef bint weighted, failed

    def __init__(self, S, str kind, int threads, weight=None):
        cdef int j, d = len(S)
        self.d, self.width, self.kind = d, round_up(d, TILE), KINDS[kind]
        self.S = np.pad(S, [(0, 0), (0, self.width - d)])
        self.weighted = weight is not None
        self.weight = weight if self.weighted else np.ones((1, d))
        # Only the start of each row is ever touched, so these cost little memory.
        self.beta, self.before = np.empty((d, d)), np.empty((d, d))
        self.index = np.empty((d, d), dtype=np.intc)
        self.gradient = np.array(self.S)
        self.outcome = np.empty(d, dtype=np.int8)
        self.team = Team(threads)
        self.last_r = self.last_step = INFINITY
        self.columns = <Column*>calloc(d, sizeof(Column))
        if self.columns == NULL:
            raise MemoryError()
        for j in range(self.team.pool.size):
            self.blocks[j].pool, self.blocks[j].worker = self.team.pool, j
        for j in range(d):
            self.start_empty(j)

    def __dealloc__(self):
        cdef int worker
        free(self.columns)
        for worker in range(MAX_WORKERS):
            release_block(&self.blocks[worker])

    cdef void start_empty(self, int j) noexcept nogil:
        cdef Column* column = &self.columns[j]
        column.index, column.gradient = &self.index[j, 0], &self.gradient[j, 0]
        column.beta, column.before = &self.beta[j, 0], &self.before[j, 0]
        column.level = column.level_before = self.level_of(self.S[j, j])
        column.variance = self.S[j, j]
        column.gradient[j] = 0
        column.pull = ops().block.largest(column.gradient, self.width)

    cdef inline double level_of(self, double variance) noexcept nogil:
        if self.kind == LASSO:
            return 1
        return sqrt(variance) if self.kind == SQRT else variance

    cdef inline double variance_of(self, double level) noexcept nogil:
        return level * level if self.kind == SQRT else level

    cdef inline const double* weights(self, int j) noexcept nogil:
        return &self.weight[j if self.weighted else 0, 0]

    cdef void find_gradient(self, int j, Block* block) noexcept nogil:
        """Set the gradient outside the working set; the descent knows it inside."""
        cdef Column* column = &self.columns[j]
        cdef int a, k = 1
        block.rows[0], block.work[0] = &self.S[j, 0], 1
        for a in range(column.size):
            if column.beta[a] != 0:
                block.rows[k], block.work[k] = &self.S[column.index[a], 0], -column.beta[a]
                k += 1
        ops().f64.combine(column.gradient, block.rows, block.work, k, self.width)
        column.gradient[j] = 0
        for a in range(column.size):
            column.gradient[column.index[a]] = 0
        column.pull = ops().block.largest(column.gradient, self.width)

    cdef int admit(self, int j, double limit, double slack) noexcept nogil:
        """Add the entries whose gradient passes limit · weight + slack; return how many."""
        cdef Column* column = &self.columns[j]
        cdef const double* weight = self.weights(j)
        cdef int* found = column.index + column.size
        cdef double* excess = column.beta + column.size
        cdef int a, i, count = 0
        if not self.weighted and column.pull <= limit + slack:
            return 0
        for i in range(self.d):
            if fabs(column.gradient[i]) > limit * weight[i] + slack:
                found[count], excess[count] = i, fabs(column.gradient[i]) - limit * weight[i]
                count += 1
        count = keep_largest(found, excess, count, column.size + GROWTH)
        for a in range(column.size, column.size + count):
            column.beta[a] = column.before[a] = 0
        column.size += count
        return count

    cdef void gather(self, int j, Block* block) noexcept nogil:
        cdef Column* column = &self.columns[j]
        cdef int a, i
        for a in range(column.size):
            i = column.index[a]
            block.rows[a], block.target[a] = &self.S[i, 0], self.S[j, i]
            block.beta[a] = column.beta[a]
        ops().f64.gather(block.gram, block.stride, block.rows, column.index, column.size)

    cdef Outcome fit_lasso(self, int j, double tol, Block* block) noexcept nogil:
        """Solve the gathered lasso at the column's noise level."""
        cdef Column* column = &self.columns[j]
        cdef const double* weight = self.weights(j)
        cdef Outcome outcome
        cdef int a
        for a in range(column.size):
            block.penalty[a] = self.r * column.level * weight[column.index[a]]
        tol = max(tol * column.level, ROUNDING * self.S[j, j])
        outcome = descend(block, tol, min(self.max_rounds, PATIENCE))
        if outcome == UNFINISHED:
            return pivot(block, tol, self.max_rounds)
        return outcome

    cdef double variance_left(self, int j, const Block* block) noexcept nogil:
        cdef double left = self.S[j, j] - ops().block.dot(block.beta, block.target, block.size)
        if self.kind == SQRT:
            left -= ops().block.dot(block.beta, block.gradient, block.size)
        return max(left, 0)

    cdef Outcome fit_noise_level(self, int j, Block* block) noexcept nogil:
        """Alternate the lasso with its noise level, until they agree or the level has halved.

        A level that falls further needs a fresh working set. While the signs hold, the variance
        found is linear in the variance assumed, so a secant step is exact.
        """
        cdef Column* column = &self.columns[j]
        cdef double assumed = self.variance_of(column.level)
        cdef double lowest = self.variance_of(0.5 * column.level), low = 0, high = INFINITY
        cdef double found, gap, guess, last_assumed = 0, last_gap = 0
        cdef Outcome outcome
        cdef int step
        for step in range(min(self.max_rounds, 100)):
            column.level = self.level_of(assumed)
            outcome = self.fit_lasso(j, 0.2 * self.tol, block)
            if outcome != SOLVED:
                return outcome
            found = self.variance_left(j, block)
            gap = found - assumed
            if self.r * fabs(column.level / self.level_of(found) - 1) <= 0.45 * self.tol:
                return SOLVED
            if gap < 0 and assumed <= lowest:
                return SOLVED
            low, high = (assumed, high) if gap > 0 else (low, assumed)
            guess = found
            if step > 0:
                guess = assumed - gap * (assumed - last_assumed) / (gap - last_gap)
            if not low < guess < high:
                guess = 0.5 * (low + min(high, 3 * low))
            last_assumed, last_gap = assumed, gap
            assumed = min(max(guess, lowest), self.S[j, j])
        return UNFINISHED

    cdef Outcome fit_working_set(self, int j, Block* block) noexcept nogil:
        cdef Column* column = &self.columns[j]
        cdef Outcome outcome
        cdef int a
        if not resize(block, column.size):
            return NO_MEMORY
        self.gather(j, block)
        if self.kind == LASSO:
            outcome = self.fit_lasso(j, 0.5 * self.tol, block)
        else:
            outcome = self.fit_noise_level(j, block)
        for a in range(column.size):
            column.beta[a] = block.beta[a]
        if outcome == SOLVED or self.kind == SQRT:
            column.variance = self.variance_left(j, block)
        else:
            column.variance = penalised_variance(block, self.S[j, j])
        if self.kind != LASSO and self.variance_of(column.level) < EXACT_FIT * self.S[j, j]:
            return UNBOUNDED
        return outcome

    cdef void extrapolate(self, Column* column) noexcept nogil:
        """Continue the last step of the path, which is linear in r while the signs hold."""
        cdef double value, level = column.level
        cdef int a
        for a in range(column.size):
            value = column.beta[a] + self.stretch * (column.beta[a] - column.before[a])
            column.before[a] = column.beta[a]
            column.beta[a] = value if value * column.beta[a] > 0 else 0
        column.level = max(level + self.stretch * (level - column.level_before), 0.5 * level)
        column.level_before = level

    cdef void drop_zeros(self, int j, const Block* block) noexcept nogil:
        cdef Column* column = &self.columns[j]
        cdef int a, k = 0
        for a in range(column.size):
            if column.beta[a] != 0:
                column.index[k], column.beta[k] = column.index[a], column.beta[a]
                column.before[k] = column.before[a]
                k += 1
            else:
                column.gradient[column.index[a]] = block.gradient[a]
                column.pull = max(column.pull, fabs(block.gradient[a]))
        column.size = k

    cdef Outcome solve_column(self, int j, int worker) noexcept nogil:
        cdef Column* column = &self.columns[j]
        cdef Block* block = &self.blocks[worker]
        cdef double level, margin = min(self.last_r - self.r, 0.2 * self.r)
        cdef Outcome outcome
        cdef int _
        self.extrapolate(column)
        self.admit(j, (self.r - 0.5 * margin) * column.level, 0)
        if column.size == 0:
            column.level = column.level_before
            return SOLVED
        for _ in range(self.max_rounds):
            level = column.level
            outcome = self.fit_working_set(j, block)
            if outcome != SOLVED and outcome != UNFINISHED:
                return outcome
            self.find_gradient(j, block)
            self.drop_zeros(j, block)
            if outcome == UNFINISHED:
                return outcome
            if not self.admit(j, self.r * column.level, 0.5 * self.tol * column.level):
                if column.level > 0.51 * level:
                    return SOLVED
            if interrupted(self.team.pool, worker, <double>column.size * self.width):
                return INTERRUPTED
        return UNFINISHED

    def solve(self, double r, double tol, int max_rounds, order):
        """Move every column to the penalty r, in `order`, and return whether all converged.

        None means that some column has no solution; the object is then of no further use.
        """
        self.r, self.tol, self.max_rounds, self.order = r, tol, max_rounds, order
        if self.last_step < INFINITY:
            self.stretch = min((self.last_r - r) / self.last_step, 1)
        with nogil:
            run(self.team.pool, solve_task, <void*>self, self.d)
        self.team.check()
        self.last_step, self.last_r = self.last_r - r, r
        outcome = np.asarray(self.outcome)
        if (outcome == <int>NO_MEMORY).any():
            raise MemoryError()
        return None if self.failed else bool((outcome == <int>SOLVED).all())

    def result(self):
        """Return β's non-zero entries (rows, columns, values), and each variance left.

        That is σ² for "sqrt", and otherwise S[j, j] − S[j]ᵀβ = σ² + r s ‖β‖₁.
        """
        cdef Py_ssize_t count = 0
        cdef int a, j
        for j in range(self.d):
            count += self.columns[j].size
        cdef int[::1] rows = np.empty(count, np.intc), cols = np.empty(count, np.intc)
        cdef double[::1] values = np.empty(count), variance = np.empty(self.d)
        count = 0
        for j in range(self.d):
            variance[j] = self.columns[j].variance
            for a in range(self.columns[j].size):
                rows[count], cols[count], values[count] = self.index[j, a], j, self.beta[j, a]
                count += self.beta[j, a] != 0
        return rows.base[:count], cols.base[:count], values.base[:count], variance.base


cdef void solve_task(void* context, int position, int worker) noexcept nogil:
    cdef Outcome outcome = UNFINISHED
    cdef int j = <int>(<Regressions>context).order[position]
    if not (<Regressions>context).failed:
        outcome = (<Regressions>context).solve_column(j, worker)
    (<Regressions>context).outcome[j] = outcome
    if outcome != SOLVED and outcome != UNFINISHED:
        (<Regressions>context).failed = True


cdef double penalised_variance(const Block* block, double variance) noexcept nogil:
    """Return σ² plus the penalty: S[j, j] − S[j]ᵀβ at the optimum, but positive away from it."""
    cdef int a
    for a in range(block.size):
        variance -= block.beta[a] * (block.target[a] + block.gradient[a])
        variance += block.penalty[a] * fabs(block.beta[a])
    return variance


cdef int keep_largest(int* index, double* excess, int count, int room) noexcept nogil:
    """Drop the entries below the mean excess until the rest fit in `room`, or all are equal."""
    cdef double mean
    cdef int a, kept
    while count > room:
        mean, kept = 0, 0
        for a in range(count):
            mean += excess[a] / count
        for a in range(count):
            if excess[a] > mean:
                index[kept], excess[kept] = index[a], excess[a]
                kept += 1
        if kept == 0 or kept == count:
            return room
        count = kept
    return count
