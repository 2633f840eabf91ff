# A parallel loop that answers Ctrl-C:
#
#     cdef Team team = Team(threads)
#     with nogil:
#         run(team.crew, task, &context, count)
#     team.check()

cdef enum:
    MAX_WORKERS = 64
    APART = 128  # bytes between what different threads write, so that no cache line holds both

# Worker 0 is the calling thread. Tasks that run at the same time have different workers.
ctypedef void (*Task)(void* context, int index, int worker) noexcept nogil

cdef struct Crew

cdef struct Seat:
    # This worker's share of the loop. Tickets only grow, so a late helper cannot take a stale task.
    long long claimed
    long long issued
    long long offset  # from a ticket to its task
    Crew* crew
    int worker
    long long taken
    char[APART] gap

cdef struct Crew:
    long long owners
    long long stopped
    int size
    char[APART] gap_before_loop
    long long loops  # counts the loops started, and is negative once no more will come
    Task task
    void* context
    char[APART] gap_before_count
    long long unfinished
    char[APART] gap_before_seats
    Seat[MAX_WORKERS] seats
    double work
    double polled

cdef class Team:
    cdef Crew* crew
    cdef int check(self) except -1

cdef void run(Crew* crew, Task task, void* context, int count) noexcept nogil

# Report about `work` operations done, and learn whether to give up. Call it often in long tasks.
cdef bint interrupted(Crew* crew, int worker, double work) noexcept nogil
