"""All-pairs shortest paths."""

import numpy as np

from ..._graph.core import Csr
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError
from ..._support.jit import kernel
from ..._support.parallel import thread_map

U = np.uint64


def path_lengths(csr: Csr, lengths: Array, threads: int = 1) -> Array:
    """The N x N float64 matrix of path lengths, infinite where there is no path.

    Sums are added outwards from the source and never rounded, so they equal SciPy's bit for bit.
    """
    n = csr.n_nodes
    if len(lengths) and not float(lengths.max()) * n < 1e308:
        raise EgoEmbedError(
            "path lengths would overflow. Rescale the weights, or drop the most extreme edges."
        )
    out = np.full((n, n), np.inf)
    equal = len(lengths) == 0 or bool(lengths.min() == lengths.max())
    usable = np.array(lengths, float)
    arrays = np.array(csr.indptr), np.array(csr.indices, np.uint32), usable
    sources = np.array_split(np.arange(n), threads)
    search = _breadth_first if equal else _dijkstra
    list(thread_map(lambda part: search(*arrays, part, out), sources, threads))
    return out


@kernel
def _breadth_first(
    indptr: Array, indices: Array, lengths: Array, sources: Array, out: Array
) -> None:
    n = len(out)
    queue = np.empty(n, np.uint32)
    for source in sources:
        found = out[source]
        found[source] = 0.0
        queue[0] = source
        head = 0
        tail = 1
        while head < tail < n:
            u = queue[head]
            head += 1
            for e in range(U(indptr[u]), U(indptr[u + 1])):
                if found[indices[e]] == np.inf:
                    found[indices[e]] = found[u] + lengths[e]
                    queue[tail] = indices[e]
                    tail += 1


@kernel
def _dijkstra(indptr: Array, indices: Array, lengths: Array, sources: Array, out: Array) -> None:
    """Dijkstra's search, with a four-way heap.

    An edge that is clearly longer than a path between its ends is never tried again.
    """
    n = len(out)
    indices = indices.copy()
    lengths = lengths.copy()
    ends = indptr[1:].copy()
    keys = np.full(n + 5, np.inf)
    held = np.empty(n + 5, np.uint32)
    place = np.empty(n, np.uint32)
    slack = 1e-15 * n * n * lengths.max()  # above any rounding of a path's sum
    for source in sources:
        found = out[source]
        found[source] = 0.0
        keys[0] = 0.0
        held[0] = source
        size = 1
        while size:
            u = held[0]
            reach = keys[0]
            size -= 1
            key = keys[size]
            node = held[size]
            hole = U(0)
            keys[size] = np.inf
            while U(4) * hole + U(1) < size:
                child = U(4) * hole + U(1)
                left = child + U(keys[child + U(1)] < keys[child])
                right = child + U(2) + U(keys[child + U(3)] < keys[child + U(2)])
                child = left + (right - left) * U(keys[right] < keys[left])
                if keys[child] >= key:
                    break
                keys[hole] = keys[child]
                held[hole] = held[child]
                place[held[child]] = hole
                hole = child
            if size:
                keys[hole] = key
                held[hole] = node
                place[node] = hole
            for e in range(U(indptr[u]), U(ends[u])):
                v = indices[e]
                key = reach + lengths[e]
                if key < found[v]:
                    hole = U(size) if found[v] == np.inf else U(place[v])
                    size += found[v] == np.inf
                    found[v] = key
                    while hole and keys[(hole - U(1)) >> U(2)] > key:
                        parent = (hole - U(1)) >> U(2)
                        keys[hole] = keys[parent]
                        held[hole] = held[parent]
                        place[held[parent]] = hole
                        hole = parent
                    keys[hole] = key
                    held[hole] = v
                    place[v] = hole
        kept = indptr[source]
        for e in range(indptr[source], ends[source]):
            indices[kept] = indices[e]
            lengths[kept] = lengths[e]
            kept += lengths[kept] <= found[indices[kept]] + slack
        ends[source] = kept


@kernel
def total_hops(indptr: Array, indices: Array) -> int:
    """The summed hop distance of all ordered pairs that are connected, 64 sources at a time."""
    n = len(indptr) - 1
    total = 0
    seen = np.empty(n, U)
    fresh = np.empty(n, U)
    coming = np.zeros(n, U)
    active = np.empty(n, np.uint32)
    woken = np.empty(n + 1, np.uint32)
    for start in range(0, n, 64):
        seen[:] = 0
        count = min(64, n - start)
        hops = 0
        for bit in range(count):
            active[bit] = start + bit
            seen[start + bit] = fresh[start + bit] = U(1) << U(bit)
        while count:
            hops += 1
            reached = 0
            for u in active[:count]:
                for e in range(U(indptr[u]), U(indptr[u + 1])):
                    v = np.uint32(indices[e])
                    news = fresh[u] & ~seen[v]
                    woken[reached] = v
                    reached += (news != 0) & (coming[v] == 0)
                    coming[v] |= news
            count = reached
            for i in range(count):
                v = active[i] = woken[i]
                news = fresh[v] = coming[v]
                seen[v] |= news
                coming[v] = 0
                while news:
                    news &= news - U(1)
                    total += hops
    return total
