# The inner solver that every estimator shares: a lasso on a small gathered block.
#
#     minimise ½ βᵀGβ − targetᵀβ + Σ penalty[a] |β[a]|
#
# Start from a zeroed Block, with `pool` and `worker` set. Call `resize`, fill gram (RowOps.gather
# does), target, penalty and beta, then call `descend`. G needs a positive diagonal, and rows padded
# with zeros to `stride`.

from thavc._kernels.team cimport Pool

cdef enum Outcome:
    SOLVED
    UNFINISHED
    UNBOUNDED
    INTERRUPTED
    NO_MEMORY

cdef struct Block:
    int size
    int stride
    double* gram
    double* target
    double* penalty
    double* beta
    double* gradient  # target − Gβ, set by descend
    double* work  # scratch; between calls, the caller may keep size + 1 numbers here
    const void** rows  # for the caller: size + 1 rows to gather or combine
    double* factor
    size_t capacity
    size_t factor_capacity
    void* memory
    Pool* pool
    int worker

# Make room for `size` variables, keeping no contents. False if memory ran out.
cdef bint resize(Block* block, int size) noexcept nogil
cdef void release_block(Block* block) noexcept nogil

# Bring the KKT residual down to `tol`, in at most `max_rounds` passes over the block.
cdef Outcome descend(Block* block, double tol, int max_rounds) noexcept nogil

# Finish what `descend` left unfinished, one change of the support at a time.
cdef Outcome pivot(Block* block, double tol, int max_steps) noexcept nogil

# The objective at beta, after `descend`.
cdef double objective(const Block* block) noexcept nogil
