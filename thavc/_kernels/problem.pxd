from thavc._kernels.simd cimport Box, RowOps
from thavc._kernels.team cimport Team

# A square matrix of floats or doubles whose rows start on cache lines.
cdef struct Matrix:
    char* data
    size_t stride
    int itemsize

cdef struct Data:
    int d
    Matrix S
    Matrix weight  # data is NULL when every weight is 1
    const int* order
    const double* link
    const RowOps* op

cdef class Problem:
    cdef Data data
    cdef Team team
    cdef list arrays
    cdef object allocate(self, Matrix* matrix)


cdef inline char* at(const Matrix* matrix, int row, int column) noexcept nogil:
    return matrix.data + (row * matrix.stride + column) * matrix.itemsize


cdef inline double get(const Matrix* matrix, int row, int column) noexcept nogil:
    if matrix.itemsize == 4:
        return (<float*>matrix.data)[row * matrix.stride + column]
    return (<double*>matrix.data)[row * matrix.stride + column]


cdef inline void put(const Matrix* matrix, int row, int column, double value) noexcept nogil:
    if matrix.itemsize == 4:
        (<float*>matrix.data)[row * matrix.stride + column] = <float>value
    else:
        (<double*>matrix.data)[row * matrix.stride + column] = value


cdef inline double penalty_at(const Data* data, double r, int row, int column) noexcept nogil:
    return r if data.weight.data == NULL else r * get(&data.weight, row, column)


cdef inline Box box_at(const Data* data, double r, int row, int column) noexcept nogil:
    cdef Box box
    box.s = at(&data.S, row, column)
    box.weight = NULL if data.weight.data == NULL else at(&data.weight, row, column)
    box.r = r
    return box


# Call `visit` for every row, in parallel if the matrix is large.
ctypedef void (*RowVisitor)(void* context, int row) noexcept nogil
cdef int for_each_row(Team team, RowVisitor visit, void* context, int d, double work) except -1
