# A variable of graph_search's graph: its regression on its neighbours, as a Cholesky factor.

from libc.math cimport sqrt
from libc.stdlib cimport realloc
from libc.string cimport memcpy

cdef enum:
    NONE = -1


cdef struct Candidate:
    # A variable on a node's shortlist, and what linking the two adds to the fit of either.
    int other
    double near
    double far
    double bonus


cdef struct Node:
    # The regression of one variable on its neighbours N: L Lᵀ = S[N, N] and L y = S[N, i].
    int degree
    int capacity
    int* neighbours
    double* L  # packed by rows
    double* y
    double rss
    # What `survey` found. It holds until the node is stale.
    bint stale
    double level
    double* losses  # of fit and half the bonus, for dropping each neighbour
    Candidate* shortlist
    int n_listed
    int list_capacity


cdef struct Entry:
    # What is left of a candidate's variance, and of its covariance with the node, given N.
    double variance
    double covariance


cdef inline void* resized(void* memory, size_t size) except NULL nogil:
    memory = realloc(memory, size)
    if memory == NULL:
        with gil:
            raise MemoryError()
    return memory


cdef inline double* row_of(const Node* node, Py_ssize_t t) noexcept nogil:
    return node.L + t * (t + 1) // 2


cdef inline int position_of(const Node* node, int j) noexcept nogil:
    cdef int t
    for t in range(node.degree):
        if node.neighbours[t] == j:
            return t
    return NONE


cdef inline double dot(const double* a, const double* b, int k) noexcept nogil:
    cdef double total = 0
    cdef int t
    for t in range(k):
        total += a[t] * b[t]
    return total


cdef inline void solve_lower(const Node* node, double* x, int first) noexcept nogil:
    """x ← L⁻¹x, for an x that is zero before `first`."""
    cdef int t
    cdef double* row
    for t in range(first, node.degree):
        row = row_of(node, t)
        x[t] = (x[t] - dot(row + first, x + first, t - first)) / row[t]


cdef inline void inverse_column(const Node* node, int p, double* u) noexcept nogil:
    """u ← column p of L⁻¹. Then u·y is neighbour p's coefficient, and u·u scales its variance."""
    cdef int t
    for t in range(node.degree):
        u[t] = t == p
    solve_lower(node, u, p)


cdef inline int append_neighbour(Node* node, int j, const double* z, Entry entry) except -1 nogil:
    """Border the factor with z = L⁻¹S[N, j]."""
    cdef int k = node.degree
    cdef size_t size
    if k == node.capacity:
        size = 2 * k + 4
        node.neighbours = <int*> resized(node.neighbours, size * sizeof(int))
        node.y = <double*> resized(node.y, size * sizeof(double))
        node.L = <double*> resized(node.L, size * (size + 1) // 2 * sizeof(double))
        node.losses = <double*> resized(node.losses, size * sizeof(double))
        node.capacity = <int> size
    memcpy(row_of(node, k), z, k * sizeof(double))
    row_of(node, k)[k] = sqrt(entry.variance)
    node.y[k] = entry.covariance / sqrt(entry.variance)
    node.rss -= node.y[k] * node.y[k]
    node.neighbours[k] = j
    node.degree += 1
    node.stale = True
    return 0


cdef inline void rotate(double* pair, double cosine, double sine) noexcept nogil:
    pair[0], pair[1] = cosine * pair[0] + sine * pair[1], cosine * pair[1] - sine * pair[0]


cdef inline void remove_neighbour(Node* node, int p, double* cosines,
                                  double* sines) noexcept nogil:
    """Delete row p of the factor, and make it triangular again by Givens rotations."""
    cdef int t, s
    cdef double* row
    cdef double length
    node.degree -= 1
    for t in range(p, node.degree):
        row = row_of(node, t + 1)
        for s in range(p, t):
            rotate(row + s, cosines[s], sines[s])
        length = sqrt(row[t] * row[t] + row[t + 1] * row[t + 1])
        cosines[t], sines[t], row[t] = row[t] / length, row[t + 1] / length, length
        rotate(node.y + t, cosines[t], sines[t])
        memcpy(row_of(node, t), row, (t + 1) * sizeof(double))
        node.neighbours[t] = node.neighbours[t + 1]
    node.rss += node.y[node.degree] * node.y[node.degree]
    node.stale = True
