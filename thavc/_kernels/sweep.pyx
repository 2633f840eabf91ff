"""Sweeps of block coordinate descent over every component.

Columns go in tiles of 16, and a finished tile is mirrored into W's columns by whole cache lines.
Small components run side by side. A large one is cut into lanes, which each work on one tile
against the same W, and the entries where two of those tiles cross are then corrected. The
number of lanes depends on the component's size alone, so the result is the same, bit for bit, on
any number of threads.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from thavc._kernels.column cimport Accuracy, Tile, Workspace, update_column
from thavc._kernels.descent cimport NO_MEMORY, SOLVED, Outcome, release_block
from thavc._kernels.iterate cimport Column, Iterate, State
from thavc._kernels.problem cimport Data, Matrix, Problem, Span, at, box_at, get, put
from thavc._kernels.simd cimport TILE, Box
from thavc._kernels.team cimport Crew, run

cdef enum:
    MAX_LANES = 8

cdef double PARALLEL_WORK = 3e4
cdef double LASSO_SHARE = 0.01


cdef struct Job:
    State* state
    Crew* crew
    Workspace* workspaces  # one for each worker
    Tile* tiles  # one for each lane, or for each worker when components run side by side
    double target
    double floor
    double overshoot
    bint careful
    int max_sweeps
    int* sweeps  # for each span
    Outcome* outcomes  # for each tile
    # The large component in hand.
    const Span* span
    int lanes
    Accuracy accuracy


cdef inline int lane_count(const Job* job, const Span* span) noexcept nogil:
    cdef int size = 0 if job.careful else span.end - span.start
    return 1 if size < 400 else 2 if size < 768 else 4 if size < 4096 else MAX_LANES


cdef inline Accuracy accuracy_after(const Job* job, double change) noexcept nogil:
    """Solve the lassos well below the change that this sweep is likely to make."""
    cdef double expected = job.target if change == INFINITY else max(job.target, 0.1 * change)
    if job.careful:
        expected = min(expected, 1e-7)
    return Accuracy(LASSO_SHARE * expected, job.floor, job.overshoot)


cdef inline void open_tile(Tile* tile, const Span* span, int first) noexcept nogil:
    tile.first = first
    tile.start, tile.end = max(first, span.start), min(first + TILE, span.end)


cdef Outcome update_tile(const State* state, const Span* span, Tile* tile,
                         const Accuracy* accuracy, Workspace* work) noexcept nogil:
    cdef int j
    cdef Outcome outcome
    if tile.start >= tile.end:
        return SOLVED
    for j in range(tile.first, tile.first + TILE):
        if not tile.start <= j < tile.end:
            memset(at(&tile.rows, j - tile.first, span.low), 0, span.width * tile.rows.itemsize)
            continue
        outcome = update_column(state, span, tile, j, accuracy, work)
        if outcome != SOLVED:
            return outcome
    return SOLVED


cdef void write_tile(const State* state, const Span* span, const Tile* tile, int start,
                     int end) noexcept nogil:
    """Bring the rows [start, end) of W up to date with the tile."""
    cdef const Matrix* W = &state.W
    cdef int j
    if tile.start < tile.end:
        state.data.op.mirror(at(W, start, tile.first), W.stride, at(&tile.rows, 0, start),
                             tile.rows.stride, end - start)
    for j in range(max(tile.start, start), min(tile.end, end)):
        memcpy(at(W, j, span.low), at(&tile.rows, j - tile.first, span.low),
               span.width * W.itemsize)


cdef void cross_tiles(const State* state, Tile* earlier, const Tile* later,
                      double overshoot) noexcept nogil:
    """Give the earlier tile the entries that the later would have found, had it waited for it."""
    cdef const Column* column
    cdef double[TILE] fresh, latest
    cdef Matrix result = Matrix(<char*>fresh, 0, state.W.itemsize)
    cdef Matrix before = Matrix(<char*>latest, 0, state.W.itemsize)
    cdef Box box
    cdef int i, j, a, first = earlier.first
    if earlier.start >= earlier.end:
        return
    memset(fresh, 0, sizeof(fresh))
    for j in range(later.start, later.end):
        column = state.columns + j
        state.data.op.redo_corner(fresh, at(&earlier.rows, 0, 0), earlier.rows.stride,
                                  earlier.start - first, earlier.end - first, column.index,
                                  column.beta, column.size)
        box = box_at(state.data, state.r, j, first)
        for i in range(TILE):
            put(&before, 0, i, get(&earlier.rows, i, j))
        state.data.op.blend(fresh, 1 + overshoot, fresh, -overshoot, latest, &box, TILE)
        for a in range(column.size):
            i = column.index[a]
            if earlier.start <= i < earlier.end:
                put(&result, 0, i - first, get(&later.rows, j - later.first, i))
        for i in range(earlier.start - first, earlier.end - first):
            put(&earlier.rows, i, j, get(&result, 0, i))


cdef inline Tile* tile_in_turn(const Job* job, int turn) noexcept nogil:
    """Turns go up the even lanes and down the odd ones, so that neighbours share work evenly."""
    return job.tiles + (2 * turn if 2 * turn < job.lanes else 2 * (job.lanes - turn) - 1)


cdef void update_lane(void* context, int lane, int worker) noexcept nogil:
    cdef Job* job = <Job*>context
    job.outcomes[lane] = update_tile(job.state, job.span, job.tiles + lane, &job.accuracy,
                                     job.workspaces + worker)


cdef void cross_lane(void* context, int lane, int worker) noexcept nogil:
    cdef Job* job = <Job*>context
    cdef int later, turn = job.lanes - 1 - lane // 2 if lane % 2 else lane // 2
    for later in range(turn + 1, job.lanes):
        cross_tiles(job.state, job.tiles + lane, tile_in_turn(job, later), job.overshoot)


cdef void write_lanes(void* context, int part, int worker) noexcept nogil:
    """The earliest tile goes last, since its crossings are the corrected ones."""
    cdef Job* job = <Job*>context
    cdef int turn, start = job.span.start, size = job.span.end - start
    for turn in range(job.lanes - 1, -1, -1):
        write_tile(job.state, job.span, tile_in_turn(job, turn), start + size * part // job.lanes,
                   start + size * (part + 1) // job.lanes)


cdef bint failed(const Job* job, int tiles) noexcept nogil:
    cdef int i
    for i in range(tiles):
        if job.outcomes[i] != SOLVED:
            return True
    return job.crew.stopped != 0


cdef inline bint wants_sweep(const Job* job, int component) noexcept nogil:
    return job.state.change[component] > job.target and job.sweeps[component] < job.max_sweeps


cdef void solve_large(Job* job, int component) noexcept nogil:
    cdef const Span* span = job.state.spans + component
    cdef int lanes = lane_count(job, span), steps = (span.width // TILE + lanes - 1) // lanes
    cdef int step, lane
    cdef double change
    job.span, job.lanes = span, lanes
    while wants_sweep(job, component):
        job.accuracy = accuracy_after(job, job.state.change[component])
        change = 0
        for step in range(steps):
            for lane in range(lanes):
                open_tile(job.tiles + lane, span, span.low + (lane * steps + step) * TILE)
                job.tiles[lane].change = 0
            run(job.crew, update_lane, job, lanes)
            if failed(job, lanes):
                return
            run(job.crew, cross_lane, job, lanes)
            run(job.crew, write_lanes, job, lanes)
            for lane in range(lanes):
                change = max(change, job.tiles[lane].change)
        job.state.change[component] = max(change, job.accuracy.lasso)
        job.sweeps[component] += 1


cdef void solve_small(void* context, int component, int worker) noexcept nogil:
    cdef Job* job = <Job*>context
    cdef const Span* span = job.state.spans + component
    cdef Tile* tile = job.tiles + worker
    cdef Accuracy accuracy
    cdef int step
    if lane_count(job, span) > 1:
        return
    while job.outcomes[worker] == SOLVED and wants_sweep(job, component):
        accuracy = accuracy_after(job, job.state.change[component])
        tile.change = 0
        for step in range(span.width // TILE):
            open_tile(tile, span, span.low + step * TILE)
            job.outcomes[worker] = update_tile(job.state, span, tile, &accuracy,
                                               job.workspaces + worker)
            if job.outcomes[worker] != SOLVED:
                return
            write_tile(job.state, span, tile, span.start, span.end)
        job.state.change[component] = max(tile.change, accuracy.lasso)
        job.sweeps[component] += 1


cdef void solve_all(Job* job, int tiles) noexcept nogil:
    cdef const Span* span
    cdef int component
    cdef double work, total = 0, largest = 0
    for component in range(job.state.span_count):
        span = job.state.spans + component
        job.sweeps[component] = 0
        if lane_count(job, span) == 1:
            work = <double>(span.end - span.start) * (span.width + 200)
            total, largest = total + work, max(largest, work)
        elif not failed(job, tiles):
            solve_large(job, component)
    if total - largest >= PARALLEL_WORK:
        run(job.crew, solve_small, job, job.state.span_count)
    else:
        for component in range(job.state.span_count):
            solve_small(job, component, 0)


cdef class Sweeper:
    """The working memory for sweeps over the iterates of one problem."""

    cdef Job job
    cdef Problem problem
    cdef int workers, tile_count
    cdef object memory

    def __cinit__(self, Problem problem):
        cdef const Data* data = &problem.data
        cdef size_t n = data.S.stride
        cdef Span whole = Span(0, data.d, 0, 0)
        cdef Workspace* work
        cdef int i, workers = problem.team.crew.size
        self.problem = problem
        self.tile_count = max(workers, lane_count(&self.job, &whole))
        self.job.crew = problem.team.crew
        self.job.floor = 1.2e-7 if data.S.itemsize == 4 else 2.3e-16
        self.job.workspaces = <Workspace*>calloc(workers, sizeof(Workspace))
        self.job.tiles = <Tile*>calloc(self.tile_count, sizeof(Tile))
        self.job.outcomes = <Outcome*>calloc(self.tile_count, sizeof(Outcome))
        self.job.sweeps = <int*>calloc(data.d, sizeof(int))
        if not (self.job.workspaces and self.job.tiles and self.job.outcomes and self.job.sweeps):
            raise MemoryError
        self.workers = workers
        cdef size_t tile_bytes = TILE * n * data.S.itemsize, room = n + TILE
        self.memory = np.zeros(self.tile_count * tile_bytes + workers * 32 * room + 64, np.uint8)
        cdef unsigned char[::1] view = self.memory
        cdef char* free_space = <char*>((<size_t>&view[0] + 63) & ~<size_t>63)
        for i in range(self.tile_count):
            self.job.tiles[i].rows = Matrix(free_space, n, data.S.itemsize)
            free_space += tile_bytes
        for i in range(workers):
            work = self.job.workspaces + i
            work.crew, work.worker = self.job.crew, i
            work.excess, work.dense = <double*>free_space, <double*>free_space + room
            work.rows = <const void**>(work.dense + room)
            work.index = <int*>(work.dense + 2 * room)
            work.found = work.index + room
            free_space += 32 * room

    def __dealloc__(self):
        cdef int i
        for i in range(self.workers):
            release_block(&self.job.workspaces[i].block)
        free(self.job.workspaces)
        free(self.job.tiles)
        free(self.job.outcomes)
        free(self.job.sweeps)

    def run(self, Iterate iterate, double target, int max_sweeps, double overshoot=0,
            bint careful=False):
        """Sweep each component until no entry of W moves by more than `target`.

        Each step is extended by the share `overshoot`. `careful` sweeps use a single lane and exact
        lassos: without overshoot, they keep a feasible and positive definite W so.

        Returns the most sweeps that a component took, and the largest change in a last sweep. The
        change is infinite if W lost its positive definiteness; the iterate is then of no use.
        """
        cdef Job* job = &self.job
        cdef int i, sweeps = 0
        cdef double change = 0
        if iterate.problem is not self.problem:
            raise ValueError("the iterate belongs to another problem")
        job.state, job.target = &iterate.state, target
        job.max_sweeps, job.overshoot, job.careful = max_sweeps, overshoot, careful
        for i in range(self.tile_count):
            job.outcomes[i] = SOLVED
        with nogil:
            solve_all(job, self.tile_count)
        self.problem.team.check()
        for i in range(self.tile_count):
            if job.outcomes[i] == NO_MEMORY:
                raise MemoryError("the graphical lasso's working sets do not fit in memory")
        for i in range(job.state.span_count):
            sweeps, change = max(sweeps, job.sweeps[i]), max(change, job.state.change[i])
        return sweeps, INFINITY if failed(job, self.tile_count) else change
