# A parallel loop that answers Ctrl-C:
#
#     cdef Team team = Team(threads)
#     with nogil:
#         run(team.pool, task, &context, count)
#     team.check()

cdef enum:
    MAX_WORKERS = 64
    APART = 128  # bytes between what different threads write, so that no cache line holds both

# Worker 0 is the calling thread. Tasks that run at the same time have different workers.
ctypedef void (*Task)(void* context, int index, int worker) noexcept nogil

cdef struct Pool

cdef struct Queue:
    # One worker's share of the loop. Tickets only grow, so a late helper cannot take a stale task.
    long long claimed
    long long issued
    long long offset  # from a ticket to its task
    Pool* pool
    int worker
    long long has_thread
    char[APART] gap

# What a team's threads share. The last to leave frees it, which may be after the Team has gone.
cdef struct Pool:
    long long owners
    long long stopped
    int size
    char[APART] gap_before_loop
    long long loops  # counts the loops started, and is negative once no more will come
    Task task
    void* context
    char[APART] gap_before_count
    long long unfinished
    char[APART] gap_before_queues
    Queue[MAX_WORKERS] queues
    double work
    double polled

cdef class Team:
    cdef Pool* pool
    cdef int check(self) except -1

# Without `parallel`, the caller does every task itself: a short loop is not worth sharing.
cdef void run(Pool* pool, Task task, void* context, int count, bint parallel=*) noexcept nogil

# Report about `work` operations done, and learn whether to give up. Call it often in long tasks.
cdef bint interrupted(Pool* pool, int worker, double work) noexcept nogil
