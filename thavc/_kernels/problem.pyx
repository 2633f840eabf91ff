"""A graphical-lasso problem, laid out for the solver.

S has a unit diagonal, and the pair (i, j) has the penalty r * weight[i, j]. The solution splits
along the connected components of {|S| > r * weight}. In the order in which Prim's algorithm grows
the maximum spanning tree of |S| / weight, each of those components is a contiguous range, for
every r at once. So one permutation serves the whole path, and neighbours share cache lines.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.string cimport memset

from thavc._kernels.simd cimport TILE, BlockOps, ops, round_up
from thavc._kernels.team cimport Pool, interrupted, run

cdef int ROWS_PER_TASK = 32
cdef double PARALLEL_WORK = 1e5


cdef struct RowLoop:
    RowVisitor visit
    void* context
    Pool* pool
    int d


cdef void visit_rows(void* context, int task, int worker) noexcept nogil:
    cdef RowLoop* loop = <RowLoop*>context
    cdef int row
    for row in range(task * ROWS_PER_TASK, min((task + 1) * ROWS_PER_TASK, loop.d)):
        loop.visit(loop.context, row)
    interrupted(loop.pool, worker, <double>ROWS_PER_TASK * loop.d)


cdef int for_each_row(Team team, RowVisitor visit, void* context, int d, double work) except -1:
    cdef RowLoop loop = RowLoop(visit, context, team.pool, d)
    with nogil:
        run(loop.pool, visit_rows, &loop, (d + ROWS_PER_TASK - 1) // ROWS_PER_TASK,
            work >= PARALLEL_WORK)
    return team.check()


cdef struct Norms:
    const double* matrix
    int d
    double* squares


cdef void measure_row(void* context, int i) noexcept nogil:
    cdef Norms* job = <Norms*>context
    cdef const double* row = job.matrix + <size_t>i * job.d
    job.squares[i] = ops().block.dot(row, row, job.d)


def spanning_order(const double[:, ::1] strength, Team team):
    """Return Prim's order for |strength|, and the strength with which each variable joins.

    The walk starts at the row of largest norm, so the order does not depend on that of the columns.
    """
    cdef int d = strength.shape[0], i, node = 0
    order_array, link_array = np.empty(d, dtype=np.intc), np.zeros(d)
    cdef int[::1] order = order_array
    cdef double[::1] link = link_array
    cdef double[:, ::1] work = np.zeros((3, d))
    cdef double* pull = &work[0, 0]
    cdef double* cap = &work[1, 0]
    cdef Norms norms = Norms(&strength[0, 0], d, &work[2, 0])
    cdef const BlockOps* op = ops().block
    for_each_row(team, measure_row, &norms, d, <double>d * d)
    with nogil:
        for i in range(d):
            cap[i] = INFINITY
            if norms.squares[i] > norms.squares[node]:
                node = i
        for i in range(d):
            order[i], link[i], cap[node] = node, pull[node], -1
            node = op.attract(pull, &strength[node, 0], cap, d)
            if interrupted(team.pool, 0, d):
                break
    team.check()
    return order_array, link_array


cdef struct Copy:
    const Data* data
    const double* source
    Matrix* target


cdef void copy_row(void* context, int i) noexcept nogil:
    cdef Copy* job = <Copy*>context
    cdef const Data* data = job.data
    data.op.permute(at(job.target, i, 0), job.source + <size_t>data.order[i] * data.d, data.order,
                    data.d)
    memset(at(job.target, i, data.d), 0, (job.target.stride - data.d) * job.target.itemsize)


cdef class Problem:
    """S and the weights (or None), permuted, in single or double precision."""

    def __init__(self, const double[:, ::1] S, const double[:, ::1] weight, const int[::1] order,
                 const double[::1] link, bint double_precision, Team team):
        cdef int d = S.shape[0]
        cdef Copy copy = Copy(&self.data, &S[0, 0], &self.data.S)
        self.team = team
        self.data.d, self.data.order, self.data.link = d, &order[0], &link[0]
        self.data.op = ops().f64 if double_precision else ops().f32
        self.arrays = [order, link, self.allocate(&self.data.S)]
        for_each_row(team, copy_row, &copy, d, <double>d * d)
        if weight is not None:
            self.arrays.append(self.allocate(&self.data.weight))
            copy.source, copy.target = &weight[0, 0], &self.data.weight
            for_each_row(team, copy_row, &copy, d, <double>d * d)

    cdef object allocate(self, Matrix* matrix):
        """Point `matrix` at new memory, and return the d × d array that owns it."""
        cdef int d = self.data.d, itemsize = self.data.op.itemsize
        # An odd number of tiles keeps a column from falling into a single cache set.
        cdef size_t stride = round_up(d, TILE) | TILE
        cdef size_t size = d * stride * itemsize
        memory = np.empty(size + 64, dtype=np.uint8)
        cdef unsigned char[::1] view = memory
        cdef size_t skip = (64 - <size_t>&view[0] % 64) % 64
        matrix[0] = Matrix(<char*>&view[skip], stride, itemsize)
        return np.ndarray((d, d), f"f{itemsize}", memory, skip, (stride * itemsize, itemsize))
