"""Threads for the kernels.

The caller works through the tasks itself, and helpers join in if they are there. They start on
demand and leave when idle. So nothing waits for a thread that a fork has dropped, and no thread
outlives a fit by more than a moment.

Each worker starts on its own consecutive share of a loop, and then helps with the others'. From one
loop to the next it therefore meets the same rows, which are still in its cache.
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
        self.crew = <Crew*>calloc(1, sizeof(Crew))
        if self.crew == NULL:
            raise MemoryError
        self.crew.size = max(1, min(size, <int>MAX_WORKERS))
        self.crew.owners = 1
        self.crew.polled = now()
        for worker in range(MAX_WORKERS):
            self.crew.seats[worker].crew = self.crew
            self.crew.seats[worker].worker = worker

    def __dealloc__(self):
        if self.crew != NULL:
            add(&self.crew.loops, -1 - self.crew.loops)
            release(self.crew)

    cdef int check(self) except -1:
        """Raise what a signal handler raised while the kernel ran."""
        return -1 if swap(&self.crew.stopped, 1, 0) else 0


cdef void release(Crew* crew) noexcept nogil:
    if add(&crew.owners, -1) == 0:
        free(crew)


cdef void take_tasks(Crew* crew, int worker) noexcept nogil:
    cdef long long ticket, done = 0
    cdef int turn
    cdef Seat* seat
    for turn in range(crew.size):
        seat = &crew.seats[(worker + turn) % crew.size]
        ticket = read(&seat.claimed)
        while ticket < read(&seat.issued):
            if swap(&seat.claimed, ticket, ticket + 1):
                if not read(&crew.stopped):
                    crew.task(crew.context, <int>(ticket + seat.offset), worker)
                done += 1
            ticket = read(&seat.claimed)
    if done:
        add(&crew.unfinished, -done)


cdef inline double wait_a_moment(double since) noexcept nogil:
    """Return the time waited. On a busy machine, a thread that gives way is gone for long."""
    cdef double waited = now() - since
    if waited < SPIN_SECONDS:
        pause()
    else:
        give_way()
    return waited


cdef void help_out(void* argument) noexcept nogil:
    cdef Seat* seat = <Seat*>argument
    cdef double idle_since = now()
    cdef long long seen = 0, loops = read(&seat.crew.loops)
    while loops >= 0:
        if loops != seen:
            take_tasks(seat.crew, seat.worker)
            seen, idle_since = loops, now()
        elif wait_a_moment(idle_since) > IDLE_SECONDS:
            break
        loops = read(&seat.crew.loops)
    add(&seat.taken, -1)
    release(seat.crew)


cdef void call_helpers(Crew* crew, int workers) noexcept nogil:
    cdef int worker
    cdef Seat* seat
    for worker in range(1, workers):
        seat = &crew.seats[worker]
        if not read(&seat.taken) and swap(&seat.taken, 0, 1):
            add(&crew.owners, 1)
            # If the system has no thread to give, the seat stays taken and is not asked for again.
            if PyThread_start_new_thread(help_out, seat) == <unsigned long>-1:
                add(&crew.owners, -1)


cdef void run(Crew* crew, Task task, void* context, int count) noexcept nogil:
    cdef int index, worker, workers = min(crew.size, count)
    cdef long long first
    cdef double since
    cdef Seat* seat
    if workers <= 1:
        for index in range(count):
            if not crew.stopped:
                task(context, index, 0)
        return
    crew.task, crew.context = task, context
    add(&crew.unfinished, count)
    for worker in range(workers):
        seat, first = &crew.seats[worker], <long long>count * worker // workers
        seat.offset = first - seat.issued
        add(&seat.issued, <long long>count * (worker + 1) // workers - first)
    add(&crew.loops, 1)
    call_helpers(crew, workers)
    take_tasks(crew, 0)
    since = now()
    while read(&crew.unfinished):
        if wait_a_moment(since) > POLL_SECONDS:
            interrupted(crew, 0, POLL_WORK)


cdef bint interrupted(Crew* crew, int worker, double work) noexcept nogil:
    if worker == 0:
        crew.work += work
        if crew.work >= POLL_WORK and not crew.stopped:
            crew.work = 0
            if now() - crew.polled >= POLL_SECONDS:
                if signalled():
                    add(&crew.stopped, 1)
                crew.polled = now()
    return read(&crew.stopped) != 0
