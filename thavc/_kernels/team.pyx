"""Threads for the kernels.

The caller works through the tasks itself, and helpers join in if they are there. They start on
demand and leave when idle. So nothing waits for a thread that a fork has dropped, and no thread
outlives a fit by more than a moment.

Each worker starts on its own consecutive share of a loop, and then steals from the others'. From
one loop to the next it therefore meets the same rows, which are still in its cache.
"""

from libc.stdlib cimport calloc, free

cdef extern from "platform.h" nogil:
    long long read "thavc_read"(long long* counter)
    long long add "thavc_add"(long long* counter, long long amount)
    bint swap "thavc_swap"(long long* counter, long long old, long long fresh)
    void pause "thavc_pause"()
    void give_way "thavc_yield"()
    double now "thavc_now"()
    bint signalled "thavc_signalled"()
    unsigned long PyThread_start_new_thread(void (*function)(void*) noexcept nogil, void* argument)

cdef double SPIN_SECONDS = 0.002
cdef double IDLE_SECONDS = 0.005
cdef double POLL_SECONDS = 0.05
cdef double POLL_WORK = 1e6


cdef class Team:
    """Up to `size` threads, the caller's included."""

    def __cinit__(self, int size=1):
        cdef int worker
        self.pool = <Pool*>calloc(1, sizeof(Pool))
        if self.pool == NULL:
            raise MemoryError
        self.pool.size = max(1, min(size, <int>MAX_WORKERS))
        self.pool.owners = 1
        self.pool.polled = now()
        for worker in range(MAX_WORKERS):
            self.pool.queues[worker].pool = self.pool
            self.pool.queues[worker].worker = worker

    def __dealloc__(self):
        if self.pool != NULL:
            add(&self.pool.loops, -1 - self.pool.loops)
            release(self.pool)

    cdef int check(self) except -1:
        """Raise what a signal handler raised while the kernel ran."""
        return -1 if swap(&self.pool.stopped, 1, 0) else 0


cdef void release(Pool* pool) noexcept nogil:
    if add(&pool.owners, -1) == 0:
        free(pool)


cdef void take_tasks(Pool* pool, int worker) noexcept nogil:
    cdef long long ticket, done = 0
    cdef int turn
    cdef Queue* queue
    for turn in range(pool.size):
        queue = &pool.queues[(worker + turn) % pool.size]
        ticket = read(&queue.claimed)
        while ticket < read(&queue.issued):
            if swap(&queue.claimed, ticket, ticket + 1):
                if not read(&pool.stopped):
                    pool.task(pool.context, <int>(ticket + queue.offset), worker)
                done += 1
            ticket = read(&queue.claimed)
    if done:
        add(&pool.unfinished, -done)


cdef inline double wait_a_moment(double since) noexcept nogil:
    """Return the time waited. On a busy machine, a thread that gives way is gone for long."""
    cdef double waited = now() - since
    if waited < SPIN_SECONDS:
        pause()
    else:
        give_way()
    return waited


cdef void help_out(void* argument) noexcept nogil:
    cdef Queue* queue = <Queue*>argument
    cdef double idle_since = now()
    cdef long long seen = 0, loops = read(&queue.pool.loops)
    while loops >= 0:
        if loops != seen:
            take_tasks(queue.pool, queue.worker)
            seen, idle_since = loops, now()
        elif wait_a_moment(idle_since) > IDLE_SECONDS:
            break
        loops = read(&queue.pool.loops)
    add(&queue.has_thread, -1)
    release(queue.pool)


cdef void call_helpers(Pool* pool, int workers) noexcept nogil:
    cdef int worker
    cdef Queue* queue
    for worker in range(1, workers):
        queue = &pool.queues[worker]
        if not read(&queue.has_thread) and swap(&queue.has_thread, 0, 1):
            add(&pool.owners, 1)
            # If the system has no thread to give, the flag stays set and it is not asked again.
            if PyThread_start_new_thread(help_out, queue) == <unsigned long>-1:
                add(&pool.owners, -1)


cdef void run(Pool* pool, Task task, void* context, int count, bint parallel=True) noexcept nogil:
    cdef int index, worker, workers = min(pool.size, count) if parallel else 1
    cdef long long first
    cdef double since
    cdef Queue* queue
    if workers <= 1:
        for index in range(count):
            if not pool.stopped:
                task(context, index, 0)
        return
    pool.task, pool.context = task, context
    add(&pool.unfinished, count)
    for worker in range(workers):
        queue, first = &pool.queues[worker], <long long>count * worker // workers
        queue.offset = first - queue.issued
        add(&queue.issued, <long long>count * (worker + 1) // workers - first)
    add(&pool.loops, 1)
    call_helpers(pool, workers)
    take_tasks(pool, 0)
    since = now()
    while read(&pool.unfinished):
        if wait_a_moment(since) > POLL_SECONDS:
            interrupted(pool, 0, POLL_WORK)


cdef bint interrupted(Pool* pool, int worker, double work) noexcept nogil:
    if worker == 0:
        pool.work += work
        if pool.work >= POLL_WORK and not pool.stopped:
            pool.work = 0
            if now() - pool.polled >= POLL_SECONDS:
                if signalled():
                    add(&pool.stopped, 1)
                pool.polled = now()
    return read(&pool.stopped) != 0
