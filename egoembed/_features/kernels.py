"""The compiled triangle pass.

Each edge points to its end of higher degree, so a triangle is met once, from its lowest corner, and
no node has more than sqrt(2 * edges) out-edges. Indices are unsigned, which spares numba's test for
negative ones.
"""

import numpy as np

from .._support.checks import Array
from .._support.jit import greater, kernel, lesser, loop, prefetch, reduction, trailing_zeros

U = np.uint64
ONE = U(1)
AHEAD = U(8)
BLOCK = 8  # `heads` is read this far past a node's last out-edge
EQUAL_STRENGTHS = 1e-6  # relatively, which covers float32 input
STRENGTH, RANK = 0, 1  # the columns of `nodes`
INTENSITY, FAR_WEIGHT, TRIANGLES = 0, 1, 2  # the columns of `sums`


@loop
def cube_roots(weights: Array, largest: float, out: Array) -> None:
    """Write cbrt(weights / largest) to an ulp, in a loop that vectorises (libm's does not)."""
    for e in range(len(weights)):
        x = greater(weights[e] / largest, 1e-300)
        bits = np.float64(x).view(np.int64)
        inverse = np.int64(np.int64(0x553EF0FF - np.int32(bits >> 32) // 3) << 32).view(np.float64)
        for _ in range(3):  # Newton's steps towards x ** (-1 / 3) need no division
            inverse += inverse * (1 - x * inverse * inverse * inverse) * (1 / 3)
        root = x * inverse * inverse
        out[e] = root + (x - root * root * root) * inverse * inverse * (1 / 3)


@reduction
def measure_rows(indptr: Array, data: Array, first: int, last: int, nodes: Array) -> None:
    """Write each node's strength, and its rank by degree and then by number."""
    n = len(indptr) - 1
    for u in range(first, last):
        total = 0.0
        for e in range(U(indptr[u]), U(indptr[u + 1])):
            total += data[e]
        nodes[u, STRENGTH] = total
        nodes[u, RANK] = (indptr[u + 1] - indptr[u]) * n + u


@loop
def orient(
    indptr: Array,
    indices: Array,
    data: Array,
    nodes: Array,
    bounds: Array,
    start: int,
    largest: Array,
    spans: Array,
    heads: Array,
    weights: Array,
    roots: Array,
    around: Array,
) -> None:
    """Keep the out-edges of a range of nodes, and add up their neighbours' strengths in `around`.

    `bounds` cut the range where one graph ends and the next begins, and `largest` holds each one's
    largest weight. The out-edges are packed from `start` on and followed by a block of zeros, so
    ranges can be filled side by side. ``spans[2u]`` and ``spans[2u + 1]`` bound those of node u.
    """
    k = U(start)
    final = U(greater(len(indices) - 1, 0))
    for graph in range(len(largest)):
        begin = np.int64(k)
        for u in range(bounds[graph], bounds[graph + 1]):
            rank = nodes[u, RANK]
            total = 0.0
            spans[2 * u] = k
            for e in range(U(indptr[u]), U(indptr[u + 1])):
                prefetch(nodes, U(2) * U(indices[lesser(e + U(32), final)]))
                v = np.uint32(indices[e])
                total += nodes[v, STRENGTH]
                heads[k] = v
                weights[k] = data[e]
                k += U(nodes[v, RANK] > rank)
            spans[2 * u + 1] = k
            around[u] = total
        end = np.int64(k)
        cube_roots(weights[begin:end], largest[graph], roots[begin:end])
    for e in range(np.int64(k), np.int64(k) + BLOCK):
        heads[e] = 0


def triangle_scratch(spans: Array, heads: Array) -> tuple[Array, Array, Array]:
    """A mark and a slot's number for each node, and the slots.

    A slot holds an out-edge's root and weight, and then its head's gains.
    """
    n = len(spans) // 2
    most_out_edges = int(len(heads) ** 0.5) + 1
    return np.zeros(n, np.uint8), np.empty(n, np.uint16), np.zeros((most_out_edges + 1, 5))


@loop
def list_triangles(
    spans: Array,
    heads: Array,
    weights: Array,
    roots: Array,
    first: int,
    last: int,
    marked: Array,
    slot_of: Array,
    slots: Array,
    sums: Array,
    owners: Array,
) -> int:
    """Meet the triangles whose lowest corner lies in a range of nodes.

    Each corner gains the triangle's intensity, the weight of its far edge, and 1. With empty
    `owners` the gains go to the nodes' rows of `sums`. Otherwise they are logged, a row of `sums`
    for each entry of `owners`, and their number is returned: replaying logs in order gives the very
    same floats.
    """
    logged = 0
    final = U(greater(spans[2 * last - 1], 1) - 1)
    for u in range(first, last):
        begin = U(spans[2 * u])
        end = U(spans[2 * u + 1])
        if end - begin < 2:
            continue
        for j in range(begin, end):
            marked[heads[j]] = 1
            slot_of[heads[j]] = j - begin + ONE
            slots[j - begin + ONE, 0] = roots[j]
            slots[j - begin + ONE, 1] = weights[j]
        own_intensity = 0.0
        own_far = 0.0
        own_count = 0.0
        for j in range(begin, end):
            prefetch(spans, U(2) * heads[lesser(j + AHEAD + AHEAD, final)])
            coming = U(spans[U(2) * heads[lesser(j + AHEAD, final)]])
            prefetch(heads, coming)
            prefetch(heads, coming + U(15))
            v = U(heads[j])
            k = 0
            root = roots[j]
            weight = weights[j]
            intensity = 0.0
            far = 0.0
            closing = 0.0
            start = U(spans[U(2) * v])
            stop = U(spans[U(2) * v + ONE])
            # Hits go into the bits of a register, a block at a time: few branches, no stores.
            while start < stop:
                count = lesser(stop - start, U(56))
                hits = U(0)
                done = U(0)
                while done < count:
                    block = U(0)
                    for i in range(BLOCK - 1, -1, -1):
                        block = block + block + U(marked[heads[start + done + U(i)]])
                    hits |= block << done
                    done += U(BLOCK)
                hits &= (ONE << count) - ONE
                while hits:
                    hit = start + U(trailing_zeros(hits))
                    hits &= hits - ONE
                    slot = slot_of[heads[hit]]
                    third = roots[hit]
                    intensity += third * slots[slot, 0]
                    far += slots[slot, 1]
                    closing += weights[hit]
                    slots[slot, 2] += third * root
                    slots[slot, 3] += weight
                    slots[slot, 4] += 1.0
                    k += 1
                start += count
            slots[j - begin + ONE, 2] += intensity
            slots[j - begin + ONE, 3] += far
            slots[j - begin + ONE, 4] += k
            own_intensity += intensity * root
            own_far += closing
            own_count += k
        for j in range(begin, end):
            marked[heads[j]] = 0
        if own_count == 0:
            continue
        slots[0, 0] = 1.0
        slots[0, 2] = own_intensity
        slots[0, 3] = own_far
        slots[0, 4] = own_count
        for s in range(np.int64(end - begin) + 1):
            if slots[s, 4] == 0:
                continue
            row = np.int64(heads[np.int64(begin) + s - 1]) if s else u
            if len(owners):
                owners[logged] = row
                row = logged
                sums[row, 0] = sums[row, 1] = sums[row, 2] = 0.0
                logged += 1
            sums[row, 0] += slots[s, 2] * slots[s, 0]
            sums[row, 1] += slots[s, 3]
            sums[row, 2] += slots[s, 4]
            slots[s, 2] = slots[s, 3] = slots[s, 4] = 0.0
    return logged


@loop
def replay(owners: Array, gains: Array, sums: Array) -> None:
    """Add a log from `list_triangles` to the nodes' sums."""
    for entry in range(len(owners)):
        for column in range(3):
            sums[owners[entry], column] += gains[entry, column]


@kernel
def sum_egonets(
    indptr: Array,
    indices: Array,
    data: Array,
    largest: float,
    spans: Array,
    heads: Array,
    weights: Array,
    roots: Array,
    egos: Array,
    sums: Array,
) -> None:
    """The sums of `list_triangles` for chosen nodes only.

    An edge between two neighbours is an out-edge of one of them.
    """
    root_to = np.zeros(len(indptr) - 1)
    for row, u in enumerate(egos):
        neighbours = indices[indptr[u] : indptr[u + 1]]
        own = np.empty(len(neighbours))
        cube_roots(data[indptr[u] : indptr[u + 1]], largest, own)
        for j, v in enumerate(neighbours):
            root_to[v] = own[j]
        for j, v in enumerate(neighbours):
            intensity = 0.0
            far = 0.0
            count = 0
            for e in range(U(spans[2 * v]), U(spans[2 * v + 1])):
                root = root_to[heads[e]]
                intensity += root * roots[e]
                far += weights[e] * lesser(root * 1e200, 1.0)  # a root is 0 or at least 1e-100
                count += root > 0
            sums[row, 0] += intensity * own[j]
            sums[row, 1] += far
            sums[row, 2] += count
        for v in neighbours:
            root_to[v] = 0.0


@loop
def finish(
    degree: Array,
    strength: Array,
    around: Array,
    sums: Array,
    starts: Array,
    extremes: Array,
    out: Array,
) -> None:
    """Write d, c and p. The weight inside an egonet is the ego's strength plus its far edges."""
    for graph in range(len(extremes)):
        weakest = extremes[graph, 0]
        spread = extremes[graph, 1] - weakest
        if spread <= EQUAL_STRENGTHS * extremes[graph, 1]:
            spread = np.inf
        for u in range(starts[graph], starts[graph + 1]):
            m = float(degree[u])
            s = strength[u]
            out[0, u] = (s - weakest) / spread
            out[1, u] = lesser(2 * sums[u, INTENSITY] / greater(m * (m - 1), 1.0), 1.0)
            p = 2 * (s + sums[u, FAR_WEIGHT]) / (s + around[u]) if m > 0 else 0.0
            out[2, u] = 1.0 if p > 1 - 1e-13 else p
