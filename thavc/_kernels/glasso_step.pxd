from thavc._kernels.iterate cimport Span, State
from thavc._kernels.lasso cimport Block, Outcome
from thavc._kernels.problem cimport Matrix
from thavc._kernels.team cimport APART

# What one worker needs to update a column. Each array has room for a whole row.
cdef struct Workspace:
    Block block
    int* index
    int* found
    double* excess
    double* dense  # all zero between uses
    char[APART] gap

# One tile of consecutive variables, [first, first + TILE). Their new rows of W collect in `rows`,
# and W itself does not change until the tile is done. Rows [start, j) are done when j's turn comes.
cdef struct Tile:
    Matrix rows
    int first
    int start
    int end
    double change
    Outcome outcome
    char[APART] gap

cdef struct Accuracy:
    double lasso  # the KKT residual of each column's lasso, relative to its residual variance
    double floor  # the rounding error of an entry of W
    double overshoot

cdef Outcome update_column(const State* state, const Span* span, Tile* tile, int j,
                           const Accuracy* accuracy, Workspace* work) noexcept nogil
