"""The lasso on a gathered block; lasso.pxd states the problem.

Coordinate descent finds the signs of β quickly, but crawls when the variables are correlated.
On the face where those signs hold the problem is a linear system. So when descent slows down,
conjugate gradients solve that system, and a Cholesky factor does if they are slow too.

When the support nears the rank of G, as it does with fewer samples than variables, each pass of
descent revives the coordinates that its last exact solve removed. `pivot` is the active-set method
of Osborne, Presnell and Turlach (2000): a coordinate enters only when the others are optimal, and
the factor follows each change in O(k²).
"""

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, copysign, fabs, hypot, sqrt
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memmove, memset

from thavc._kernels.simd cimport PAD, BlockOps, ops, round_up
from thavc._kernels.team cimport interrupted

cdef enum:
    # The scratch vectors in Block.work.
    SLOPE, DIRECTION, SEARCH, PRODUCT, REMAINDER, ON_FACE, SCRATCH_VECTORS

# A pass that leaves more than this share of the residual counts as slow.
cdef double SLOW = 0.25
cdef int ITERATIVE_SOLVES = 6
cdef double FLAT = 1e-14
# Added to the diagonal of `pivot`'s factor. On a singular face, Newton's step then runs along the
# null space until a coordinate reaches zero. The gradient stays exact, and so does the solution.
cdef double RIDGE = 1e-11
cdef double INDEFINITE = -1e-7


cdef bint resize(Block* block, int size) noexcept nogil:
    cdef size_t stride = round_up(max(size, 1), PAD)
    cdef size_t needed = stride * (size + 6 + SCRATCH_VECTORS)
    if needed > block.capacity:
        free(block.memory)
        block.memory = malloc((needed + needed // 2) * sizeof(double) + 64)
        block.capacity = needed + needed // 2 if block.memory != NULL else 0
        if block.memory == NULL:
            return False
    block.size, block.stride = size, <int>stride
    block.target = <double*>((<size_t>block.memory + 63) & ~<size_t>63)
    block.penalty = block.target + stride
    block.beta = block.penalty + stride
    block.gradient = block.beta + stride
    block.work = block.gradient + stride
    block.rows = <const void**>(block.work + SCRATCH_VECTORS * stride)
    block.gram = block.work + (SCRATCH_VECTORS + 2) * stride
    memset(block.penalty - PAD, 0, PAD * sizeof(double))
    memset(block.beta - PAD, 0, PAD * sizeof(double))
    memset(block.gradient - PAD, 0, PAD * sizeof(double))
    return True


cdef bint reserve_factor(Block* block) noexcept nogil:
    cdef size_t needed = <size_t>block.stride * block.stride
    if needed > block.factor_capacity:
        free(block.factor)
        block.factor = <double*>malloc(needed * sizeof(double))
        block.factor_capacity = needed if block.factor != NULL else 0
    return block.factor != NULL


cdef void release_block(Block* block) noexcept nogil:
    free(block.memory)
    free(block.factor)


cdef inline double* scratch(const Block* block, int which) noexcept nogil:
    return block.work + which * block.stride


cdef inline bint stopped(const Block* block, double work) noexcept nogil:
    return interrupted(block.pool, block.worker, work)


cdef inline void set_gradient(Block* block, const BlockOps* op) noexcept nogil:
    cdef int a
    op.multiply(block.gradient, block.gram, block.stride, block.size, block.beta)
    for a in range(block.size):
        block.gradient[a] = block.target[a] - block.gradient[a]


cdef double objective(const Block* block) noexcept nogil:
    cdef double total = 0
    cdef int a
    for a in range(block.size):
        # An infinite penalty goes with β = 0.
        total += (min(block.penalty[a], DBL_MAX) * fabs(block.beta[a])
                  - 0.5 * block.beta[a] * (block.target[a] + block.gradient[a]))
    return total


cdef void open_face(Block* block) noexcept nogil:
    """Mark the non-zero coordinates, and the objective's downhill slope along each."""
    cdef double* slope = scratch(block, SLOPE)
    cdef double* on_face = scratch(block, ON_FACE)
    cdef int a
    cdef double pull
    memset(scratch(block, DIRECTION), 0, block.stride * sizeof(double))
    for a in range(block.stride):
        on_face[a] = <int>(block.beta[a] != 0)
        pull = copysign(min(block.penalty[a], DBL_MAX), block.beta[a])
        slope[a] = on_face[a] * (block.gradient[a] - pull)


cdef void conjugate_gradients(Block* block, const BlockOps* op, double tol) noexcept nogil:
    cdef double* direction = scratch(block, DIRECTION)
    cdef double* search = scratch(block, SEARCH)
    cdef double* product = scratch(block, PRODUCT)
    cdef double* remainder = scratch(block, REMAINDER)
    cdef const double* on_face = scratch(block, ON_FACE)
    cdef int a, _, k = block.size, n = block.stride
    cdef double curvature, length, before, square
    memcpy(remainder, scratch(block, SLOPE), n * sizeof(double))
    memcpy(search, remainder, n * sizeof(double))
    square = op.dot(remainder, remainder, n)
    for _ in range(min(k, 10 + k // 4)):
        op.multiply(product, block.gram, n, k, search)
        curvature = op.dot(search, product, n)
        if not curvature > FLAT * square:
            memcpy(direction, search, n * sizeof(double))
            return
        length = square / curvature
        for a in range(n):
            direction[a] += length * search[a]
            remainder[a] -= length * product[a] * on_face[a]
        before, square = square, op.dot(remainder, remainder, n)
        if op.largest(remainder, n) <= tol or stopped(block, <double>k * n):
            return
        length = square / before
        for a in range(n):
            search[a] = remainder[a] + length * search[a]


cdef bint cholesky_solve(Block* block, const BlockOps* op) noexcept nogil:
    """Solve the face's system exactly. A singular one gets a long step along its null space."""
    cdef const double* on_face = scratch(block, ON_FACE)
    cdef double* x = scratch(block, SEARCH)
    cdef int* member = <int*>scratch(block, REMAINDER)
    cdef int a, b, k = 0
    cdef size_t n = block.stride
    cdef double* row
    cdef const double* source
    if not reserve_factor(block):
        return False
    for a in range(block.size):
        if on_face[a]:
            member[k] = a
            k += 1
    for a in range(k):
        row, source = block.factor + a * n, block.gram + member[a] * n
        for b in range(a):
            row[b] = source[member[b]] - op.dot(row, block.factor + b * n, b)
            row[b] /= block.factor[b * n + b]
        row[a] = sqrt(max(source[member[a]] - op.dot(row, row, a), FLAT * source[member[a]]))
        x[a] = (scratch(block, SLOPE)[member[a]] - op.dot(row, x, a)) / row[a]
        if stopped(block, <double>a * a):
            return True
    for a in range(k - 1, -1, -1):
        x[a] /= block.factor[a * n + a]
        op.axpy(x, -x[a], block.factor + a * n, a)
        scratch(block, DIRECTION)[member[a]] = x[a]
    return True


cdef bint try_step(Block* block, const BlockOps* op, double length, double gain) noexcept nogil:
    """Move along the direction, holding at zero what would change sign, if that beats `gain`."""
    cdef const double* direction = scratch(block, DIRECTION)
    cdef double* step = scratch(block, SEARCH)
    cdef double* product = scratch(block, PRODUCT)
    cdef int a, k = block.size
    for a in range(k):
        step[a] = length * direction[a]
        if block.penalty[a] > 0 and (block.beta[a] + step[a]) * block.beta[a] <= 0:
            step[a] = -block.beta[a]
    op.multiply(product, block.gram, block.stride, k, step)
    if not op.dot(step, scratch(block, SLOPE), k) - 0.5 * op.dot(step, product, k) > gain:
        return False
    op.axpy(block.beta, 1, step, k)
    op.axpy(block.gradient, -1, product, k)
    return True


cdef Outcome follow_direction(Block* block, const BlockOps* op) noexcept nogil:
    """Go as far along the direction as pays. UNFINISHED means that the face got smaller."""
    cdef const double* direction = scratch(block, DIRECTION)
    cdef double* product = scratch(block, PRODUCT)
    cdef int a, _, k = block.size
    cdef double slope = op.dot(direction, scratch(block, SLOPE), k)
    cdef double curvature, best, crossing = INFINITY
    if not slope > 0:
        return SOLVED
    op.multiply(product, block.gram, block.stride, k, direction)
    curvature = op.dot(direction, product, k)
    best = slope / curvature if curvature > FLAT * op.dot(direction, direction, k) else INFINITY
    for a in range(k):
        if block.penalty[a] > 0 and block.beta[a] * direction[a] < 0:
            crossing = min(crossing, -block.beta[a] / direction[a])
    if best < crossing:
        op.axpy(block.beta, best, direction, k)
        op.axpy(block.gradient, -best, product, k)
        return SOLVED
    if crossing == INFINITY:
        return UNBOUNDED
    # Stopping at the first sign change drops one coordinate; a longer step may drop many.
    for _ in range(4):
        if best == INFINITY or best <= crossing:
            break
        if try_step(block, op, best, crossing * (slope - 0.5 * crossing * curvature)):
            return UNFINISHED
        best *= 0.4
    return UNFINISHED if try_step(block, op, crossing * (1 + 1e-15), -INFINITY) else SOLVED


cdef Outcome solve_face(Block* block, const BlockOps* op, double tol, bint exactly) noexcept nogil:
    """Minimise with β's signs held, dropping the coordinates that reach zero on the way."""
    cdef Outcome outcome = UNFINISHED
    while outcome == UNFINISHED:
        open_face(block)
        if not exactly:
            conjugate_gradients(block, op, tol)
        elif not cholesky_solve(block, op):
            return NO_MEMORY
        if stopped(block, 0):
            return INTERRUPTED
        outcome = follow_direction(block, op)
        # Only an exact solve is worth repeating before coordinates may come back in.
        if not exactly and outcome == UNFINISHED:
            break
    return outcome


cdef Outcome descend(Block* block, double tol, int max_rounds) noexcept nogil:
    cdef const BlockOps* op = ops().block
    cdef int _, solves = 0, k = block.size
    cdef double before, residual = INFINITY
    cdef Outcome outcome
    if k == 0:
        return SOLVED
    set_gradient(block, op)
    for _ in range(max_rounds):
        before = residual
        residual = op.coordinate_pass(block.gram, block.stride, k, block.penalty, block.beta,
                                      block.gradient)
        if residual <= tol:
            return SOLVED
        if not residual < INFINITY:
            return UNBOUNDED
        if k > PAD and stopped(block, <double>k * k):
            return INTERRUPTED
        if residual > SLOW * before or solves > 0:
            outcome = solve_face(block, op, 0.5 * tol, solves >= ITERATIVE_SOLVES)
            if outcome != SOLVED and outcome != UNFINISHED:
                return outcome
            solves += 1
    return UNFINISHED


cdef struct Face:
    int size
    size_t stride
    int* member
    double* sign
    double* step
    double* R  # upper triangular, with RᵀR = G on the members


cdef void solve_lower(const Face* face, double* x) noexcept nogil:
    cdef const double* row
    cdef int a
    for a in range(face.size):
        row = face.R + a * face.stride
        x[a] /= row[a]
        ops().block.axpy(x + a + 1, -x[a], row + a + 1, face.size - a - 1)


cdef void solve_upper(const Face* face, double* x) noexcept nogil:
    cdef const double* row
    cdef int a
    for a in range(face.size - 1, -1, -1):
        row = face.R + a * face.stride
        x[a] = (x[a] - ops().block.dot(row + a + 1, x + a + 1, face.size - a - 1)) / row[a]


cdef bint enter(Face* face, const Block* block, int i, double sign) noexcept nogil:
    """Add coordinate i. False if G turns out to be indefinite."""
    cdef const double* row = block.gram + <size_t>i * block.stride
    cdef int a, k = face.size
    for a in range(k):
        face.step[a] = row[face.member[a]]
    solve_lower(face, face.step)
    for a in range(k):
        face.R[a * face.stride + k] = face.step[a]
    cdef double left = row[i] - ops().block.dot(face.step, face.step, k)
    face.R[k * face.stride + k] = sqrt(max(left, 0) + RIDGE * row[i])
    face.member[k], face.sign[k], face.size = i, copysign(1, sign), k + 1
    return left > INDEFINITE * row[i]


cdef void leave(Face* face, int gone) noexcept nogil:
    """Remove a column of R, and rotate pairs of rows until it is triangular again."""
    cdef int a, b, k = face.size - 1
    cdef double* upper
    cdef double* lower
    cdef double c, s, length
    for a in range(k + 1):
        upper = face.R + a * face.stride + max(gone, a - 1)
        memmove(upper, upper + 1, (k - max(gone, a - 1)) * sizeof(double))
    for a in range(gone, k):
        face.member[a], face.sign[a] = face.member[a + 1], face.sign[a + 1]
        upper, lower = face.R + a * face.stride, face.R + (a + 1) * face.stride
        length = hypot(upper[a], lower[a])
        c, s = upper[a] / length, lower[a] / length
        for b in range(a, k):
            upper[b], lower[b] = c * upper[b] + s * lower[b], c * lower[b] - s * upper[b]
    face.size = k


cdef bint newton_step(Face* face, Block* block) noexcept nogil:
    """Go towards the face's minimum. False if a coordinate reaches zero first, and so leaves."""
    cdef int a, i, first = -1
    cdef double length = 1
    for a in range(face.size):
        i = face.member[a]
        face.step[a] = block.gradient[i] - face.sign[a] * block.penalty[i]
    solve_lower(face, face.step)
    solve_upper(face, face.step)
    for a in range(face.size):
        i = face.member[a]
        if block.penalty[i] > 0 and face.sign[a] * (block.beta[i] + length * face.step[a]) < 0:
            first, length = a, -block.beta[i] / face.step[a]
    for a in range(face.size):
        block.beta[face.member[a]] += length * face.step[a]
    if first >= 0:
        block.beta[face.member[first]] = 0
        leave(face, first)
    set_gradient(block, ops().block)
    return first < 0


cdef int worst_breach(const Block* block, double tol) noexcept nogil:
    """Return the coordinate furthest from its optimality condition, or -1 if all are within tol."""
    cdef int i, worst = -1
    cdef double breach
    for i in range(block.size):
        if block.beta[i] == 0:
            breach = fabs(block.gradient[i]) - block.penalty[i]
        else:
            breach = fabs(block.gradient[i] - copysign(block.penalty[i], block.beta[i]))
        if not breach <= tol:
            worst, tol = i, breach
    return worst


cdef Outcome pivot(Block* block, double tol, int max_steps) noexcept nogil:
    if not reserve_factor(block):
        return NO_MEMORY
    cdef Face face = Face(0, block.stride, <int*>scratch(block, REMAINDER), scratch(block, ON_FACE),
                          scratch(block, DIRECTION), block.factor)
    cdef double work = <double>block.size * block.size
    cdef int i, _
    for i in range(block.size):
        if block.beta[i] != 0 and not enter(&face, block, i, block.beta[i]):
            return UNBOUNDED
        if stopped(block, work):
            return INTERRUPTED
    for _ in range(max_steps):
        if newton_step(&face, block):
            i = worst_breach(block, tol)
            if i < 0:
                return SOLVED
            if block.beta[i] == 0 and face.size < block.size:
                if not enter(&face, block, i, block.gradient[i]):
                    return UNBOUNDED
        if stopped(block, work):
            return INTERRUPTED
    return UNFINISHED
