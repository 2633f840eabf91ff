# The moves that graph_search has found, in a binary heap with the best on top.

from thavc._kernels.graph_node cimport resized


cdef struct Move:
    # At `node`, the neighbour `old` gives way to `new`. Either may be NONE.
    double gain
    int node
    int old
    int new


cdef struct Heap:
    Move* moves
    Py_ssize_t size
    Py_ssize_t capacity


cdef inline int push(Heap* heap, Move move) except -1 nogil:
    cdef Py_ssize_t slot = heap.size
    if slot == heap.capacity:
        heap.moves = <Move*> resized(heap.moves, (2 * slot + 256) * sizeof(Move))
        heap.capacity = 2 * slot + 256
    while slot and heap.moves[(slot - 1) // 2].gain < move.gain:
        heap.moves[slot] = heap.moves[(slot - 1) // 2]
        slot = (slot - 1) // 2
    heap.moves[slot] = move
    heap.size += 1
    return 0


cdef inline Move pop(Heap* heap) noexcept nogil:
    cdef Move* moves = heap.moves
    cdef Move best = moves[0], last = moves[heap.size - 1]
    cdef Py_ssize_t slot = 0, child = 1
    heap.size -= 1
    while child < heap.size:
        if child + 1 < heap.size and moves[child + 1].gain > moves[child].gain:
            child += 1
        if moves[child].gain <= last.gain:
            break
        moves[slot] = moves[child]
        slot, child = child, 2 * child + 1
    moves[slot] = last
    return best
