"""A Gibbs sampler of a sparse precision matrix Θ, one variable at a time (Wang 2015).

The weight of a pair is x = −Θij. Given all else, the weights of variable j have a normal
likelihood, which a subclass of `Chain` provides. They are integrated out while one edge is offered
to another partner, and while each pair is decided anew. Then the weights and Θjj are drawn.

Each visit of a pair adds its conditional probability and moments to `sums`, which is much less
noisy than counting the draws (Rao–Blackwellisation).
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, NAN, exp, fabs, log, sqrt

from thavc._kernels.draws cimport choice, subkey, uniform
from thavc._kernels.edge_prior cimport NO_EDGE, REQUIRED, Slab
from thavc._kernels.gaussian_column cimport (
    add_edge,
    change_prior,
    draw_weights,
    drop_edge,
    likelihood_of,
    standardise_weights,
)
from thavc._kernels.simd cimport TILE, ops, round_up

cdef enum:
    BETWEEN_SIGNALS = 1024
    BOUNDS = 64

# Even a hopeless pair is weighed in this share of its visits, so that it gets an estimate.
cdef double LEAST_WEIGHED = 0.03
# From this conditional probability on, a pair's moments are taken from the draws. They hold for
# any size of partial correlation, and the conditional ones only to first order.
cdef double CERTAIN = 0.99
# Where columns are closely related, each update is tightly bound by the others. Stepping to the
# far side of the mean then mixes about twice as fast.
cdef double PERSISTENCE = -0.8
# No Bayes factor exceeds exp(z² / 2). Entry k bounds that for z² < k + 1.
cdef double FACTOR_BOUND[BOUNDS]
FACTOR_BOUND[:] = [exp((k + 1) / 2.0) for k in range(BOUNDS)]


cdef inline double clipped(double correlation) noexcept nogil:
    return min(max(correlation, -1), 1)


cdef class Chain:
    """One Markov chain for `n` samples, whose random numbers depend on `seed` alone.

    The candidates of variable j are partners[starts[j]:starts[j + 1]], and `pairs` numbers them.
    A variable that is listed as its own partner has the pair −1. Each pair has a group of the
    `prior`, and its likelihood is raised to the power `information` when it is decided. The chain
    starts with the `diagonal` of Θ and these `weights`, of which the non-zero ones are edges.

    The columns of `sums` add up each pair's probability, and the first two moments of its partial
    correlation, over two visits a sweep.
    """

    def __init__(
        self,
        double n,
        uint64_t seed,
        EdgePrior prior,
        const Py_ssize_t[::1] starts,
        const int[::1] partners,
        const int[::1] pairs,
        const signed char[::1] groups,
        const double[::1] information,
        weights,
        diagonal,
    ):
        cdef Column* column = &self.column
        cdef int j, c, best, most = np.diff(starts).max()
        cdef int width = round_up(most + 1, TILE), edges = min(prior.limit, most) + 1
        cdef Py_ssize_t slot, pair
        cdef double x
        self.d, self.n, self.seed, self.prior = prior.d, n, subkey(seed, 0), prior
        self.starts, self.partners, self.pairs = starts, partners, pairs
        self.groups, self.information = groups, information
        self.weights, self.diagonal = np.array(weights), np.array(diagonal)
        self.components = np.full(len(weights), NO_EDGE, dtype=np.int8)
        self.sums, self.certain = np.zeros((len(weights), 3)), np.zeros(width, dtype=np.uint8)
        self.row_space, self.proposal = np.zeros(<Py_ssize_t> edges * width), np.zeros(width)
        self.buffers, self.persistence = [], PERSISTENCE
        column.ops, column.stride = ops(), edges
        column.precision = <double*> self.allocate(width)
        column.shift = <double*> self.allocate(width)
        column.combined = <double*> self.allocate(width)
        column.deviates = <double*> self.allocate(width)
        column.order = <int*> self.allocate(edges)
        column.root = <double*> self.allocate(<Py_ssize_t> edges * edges)
        column.place = <int*> self.allocate(width)
        column.candidate = <int*> self.allocate(edges)
        column.rows = <double**> self.allocate(edges)
        column.prior_precision = <double*> self.allocate(edges)
        column.prior_shift = <double*> self.allocate(edges)
        column.mean = <double*> self.allocate(edges)
        column.direction = <double*> self.allocate(edges)
        column.covariance = <double*> self.allocate(<Py_ssize_t> edges * edges)
        for j in range(self.d):
            for slot in range(starts[j], starts[j + 1]):
                pair = pairs[slot]
                if partners[slot] > j and pair >= 0 and self.weights[pair] != 0:
                    best, x = 0, self.weights[pair]
                    for c in range(prior.components):
                        if fabs(prior.means[c] - x) < fabs(prior.means[best] - x):
                            best = c
                    self.components[pair] = best
                    prior.count(j, partners[slot], groups[pair], best, 1)
        if np.max(prior.degrees) > prior.limit:
            raise ValueError("a variable starts with more edges than the prior allows")

    cdef void* allocate(self, Py_ssize_t count) except NULL:
        """Return room for `count` items of up to eight bytes, which lasts as long as the chain."""
        cdef double[::1] buffer = np.zeros(count)
        self.buffers.append(buffer)
        return &buffer[0]

    def run(self, int sweeps, bint record=False, bint fixed=False):
        """Update every variable `sweeps` times. With `fixed`, only the weights change."""
        cdef int j, first = 0, end
        cdef uint64_t key, last = self.sweeps + sweeps
        self.recording = record
        while self.sweeps < last and not self.abandoned:
            with nogil:
                end = first + BETWEEN_SIGNALS
                while first < end and self.sweeps < last:
                    key, j = subkey(self.seed, self.sweeps), first % self.d
                    if j == 0:
                        self.prior.draw_evenness(subkey(key, self.d))
                    self.update(j, subkey(key, j), fixed)
                    self.sweeps += j == self.d - 1
                    first += 1
                first %= self.d
            PyErr_CheckSignals()

    cdef void update(self, int j, uint64_t key, bint fixed) noexcept nogil:
        cdef Column* column = &self.column
        cdef const int* pairs = &self.pairs[0] + self.starts[j]
        cdef int i, a
        cdef uint64_t visits = subkey(key, 0)
        column.size, column.edges = <int> (self.starts[j + 1] - self.starts[j]), 0
        column.width, column.pending = round_up(column.size, TILE), column.size
        for a in range(min(column.stride, column.size + 1)):
            column.rows[a] = &self.row_space[<Py_ssize_t> a * column.width]
        self.begin(j)
        for i in range(column.size):
            column.place[i], column.deviates[i] = -1, NAN
            if pairs[i] >= 0 and self.components[pairs[i]] != NO_EDGE:
                column.deviates[i] = self.weights[pairs[i]]
                self.enter(j, i, self.components[pairs[i]])
        standardise_weights(column)
        if not fixed:
            if column.edges:
                self.swap(j, subkey(key, 1))
            for i in range(column.size - 1, -1, -1):
                if pairs[i] >= 0:
                    column.pending = i
                    self.visit(j, i, uniform(visits, i))
        draw_weights(column, subkey(key, 2), 0 if fixed else self.persistence)
        self.finish(j, subkey(key, 3))
        if self.recording:
            self.record_certain(j)

    cdef void enter(self, int j, int i, int component) noexcept nogil:
        self.row(j, i, self.column.rows[self.column.edges])
        add_edge(&self.column, i, self.prior.means[component], self.prior.variances[component])

    cdef void swap(self, int j, uint64_t key) noexcept nogil:
        """Take out a random edge of j, and offer it to all free partners by Metropolis–Hastings.

        Without this move, an edge could not pass between two partners that are much alike.
        """
        cdef Column* column = &self.column
        cdef const int* pairs = &self.pairs[0] + self.starts[j]
        cdef const int* partners = &self.partners[0] + self.starts[j]
        cdef double* proposal = &self.proposal[0]
        cdef int a = <int> (uniform(key, 0) * column.edges), old = column.candidate[a], new, i
        cdef int component = self.components[pairs[old]], group = self.groups[pairs[old]]
        cdef double precision, shift, information, ratio = 0, top = 0, total = 0
        cdef Slab slab
        if group == REQUIRED:
            return
        drop_edge(column, a)
        self.prior.count(j, partners[old], group, component, -1)
        for i in range(column.size):
            proposal[i] = -INFINITY
            if pairs[i] >= 0 and column.place[i] < 0:
                precision, shift = likelihood_of(column, i)
                proposal[i] = self.information[pairs[i]] * shift * shift / (2 * precision)
                top = max(top, proposal[i])
        for i in range(column.size):
            proposal[i] = exp(proposal[i] - top) if proposal[i] > top - 8 else 0
            total += proposal[i]
        new = choice(proposal, column.size, total * uniform(key, 1))
        if new != old and proposal[old] > 0:
            for a in range(2):
                i = new if a else old
                precision, shift = likelihood_of(column, i)
                information, group = self.information[pairs[i]], self.groups[pairs[i]]
                self.prior.weigh(group, information * precision, information * shift, &slab)
                total = log(self.prior.odds(j, partners[i], group) / proposal[i])
                ratio = slab.log_factor + total - ratio
            if log(uniform(key, 2)) < ratio:
                self.components[pairs[old]] = NO_EDGE
                old, total = new, slab.total * uniform(key, 3)
                component = choice(slab.weights, self.prior.components, total)
        self.components[pairs[old]] = component
        self.prior.count(j, partners[old], self.groups[pairs[old]], component, 1)
        self.enter(j, old, component)

    cdef void visit(self, int j, int i, double u) noexcept nogil:
        """Draw whether candidate i is an edge, and from which component, with the uniform u.

        Most pairs are settled by an upper bound on their probability. The others, which are the
        share `bound` of the visits, count 1 / `bound` times in the sums.
        """
        cdef Py_ssize_t slot = self.starts[j] + i
        cdef int pair = self.pairs[slot], other = self.partners[slot], group = self.groups[pair]
        cdef int old = self.components[pair], new = NO_EDGE
        cdef double precision, shift, odds, squared_z, probability, scale, bound = 1
        cdef Slab slab
        precision, shift = likelihood_of(&self.column, i)
        precision, shift = precision * self.information[pair], shift * self.information[pair]
        if old != NO_EDGE:
            self.prior.count(j, other, group, old, -1)
        odds, squared_z = self.prior.odds(j, other, group), shift * shift / precision
        if squared_z < BOUNDS:
            bound = min(max(odds * FACTOR_BOUND[<int> squared_z], LEAST_WEIGHED), 1)
        self.certain[i] = False
        if u < bound and odds > 0:
            self.prior.weigh(group, precision, shift, &slab)
            probability = 1 if group == REQUIRED else 1 / (1 + exp(-slab.log_factor) / odds)
            if u < probability:
                new = choice(slab.weights, self.prior.components, slab.total * u / probability)
            self.certain[i] = probability > CERTAIN
            if self.recording:
                self.sums[pair, 0] += probability / bound
            if self.recording and not self.certain[i]:
                scale = sqrt(self.diagonal[j] * self.diagonal[other])
                self.sums[pair, 1] += probability / bound * clipped(slab.mean / scale)
                self.sums[pair, 2] += probability / bound * clipped(slab.square / (scale * scale))
        self.components[pair] = new
        if new != NO_EDGE:
            self.prior.count(j, other, group, new, 1)
        if new == old:
            return
        if old == NO_EDGE:
            self.enter(j, i, new)
        elif new == NO_EDGE:
            drop_edge(&self.column, self.column.place[i])
        else:
            change_prior(
                &self.column, self.column.place[i], self.prior.means[new], self.prior.variances[new]
            )

    cdef void record_certain(self, int j) noexcept nogil:
        """Add the drawn partial correlations, and the variance that a noisier pair has besides."""
        cdef Py_ssize_t slot
        cdef int a, pair
        cdef double rho, excess
        for a in range(self.column.edges):
            if self.certain[self.column.candidate[a]]:
                slot = self.starts[j] + self.column.candidate[a]
                pair = self.pairs[slot]
                rho = self.column.mean[a]
                rho = clipped(rho / sqrt(self.diagonal[j] * self.diagonal[self.partners[slot]]))
                excess = max(1 / self.information[pair] - 1, 0) / self.n
                self.sums[pair, 1] += rho
                self.sums[pair, 2] += rho * rho + excess * (1 - rho * rho) * (1 - rho * rho)

    cdef void begin(self, int j) noexcept nogil:
        """Set the column's `precision` to the diagonal of Q, and its `shift` to b."""

    cdef void row(self, int j, int i, double* out) noexcept nogil:
        """Write the row of Q for candidate i."""

    cdef void finish(self, int j, uint64_t key) noexcept nogil:
        """Store the column's drawn `mean` in `weights`, and draw Θjj."""
