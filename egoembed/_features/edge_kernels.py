"""The compiled passes that give a value for each edge, and core numbers.

As in the triangle pass for nodes, each edge points to its end of higher degree, so a hub has few
out-edges.
"""

import numpy as np

from .._support.checks import Array
from .._support.jit import kernel, loop, prefetch

U = np.uint64


@loop
def point_upwards(
    indptr: Array, indices: Array, starts: Array, tails: Array, heads: Array, entries: Array
) -> None:
    """List each edge once, with its place among the CSR entries.

    Its tail is the end of lower degree or, at equal degrees, of lower number.
    """
    k = 0
    for u in range(len(indptr) - 1):
        degree = indptr[u + 1] - indptr[u]
        for e in range(U(indptr[u]), U(indptr[u + 1])):
            v = np.uint32(indices[e])
            other = indptr[v + np.uint32(1)] - indptr[v]
            tails[k] = u
            heads[k] = v
            entries[k] = e
            k += (other > degree) | ((other == degree) & (v > u))
        starts[u + 1] = k


@kernel
def shared_neighbours(
    starts: Array,
    heads: Array,
    first: Array,
    second: Array,
    twist: float,
    first_node: int,
    last_node: int,
    out: Array,
) -> None:
    """Give each edge (u, v) three sums over the neighbours k that its ends share.

    The first counts them. The others add up x[u, k] x[v, k], for two values x of the edges.

    x is `first` in the second column and `second` in the third. `first` is symmetric; x[v, u] of
    `second` is `twist` times x[u, v].
    """
    n = len(starts) - 1
    final = U(max(len(heads) - 1, 0))
    edge_to = np.zeros(n, np.uint32)
    hits = np.empty(n + 1, np.uint32)
    for u in range(first_node, last_node):
        begin = U(starts[u])
        end = U(starts[u + 1])
        if end - begin < 2:
            continue
        for j in range(begin, end):
            edge_to[U(heads[j])] = j + U(1)
        for j in range(begin, end):
            prefetch(heads, U(starts[U(heads[min(j + U(6), final)])]))
            v = U(heads[j])
            found = U(0)
            for e in range(U(starts[v]), U(starts[v + U(1)])):
                hits[found] = e
                found += U(edge_to[U(heads[e])] != 0)
            x = first[j]
            y = second[j]
            sum_x = 0.0
            sum_y = 0.0
            for h in range(found):
                far = U(hits[h])
                near = U(edge_to[U(heads[far])]) - U(1)
                near_x = first[near]
                near_y = second[near]
                far_x = first[far]
                far_y = second[far]
                sum_x += near_x * far_x
                sum_y += near_y * far_y
                out[near, 0] += 1.0
                out[near, 1] += x * far_x
                out[near, 2] += twist * y * far_y
                out[far, 0] += 1.0
                out[far, 1] += x * near_x
                out[far, 2] += y * near_y
            out[j, 0] += found
            out[j, 1] += sum_x
            out[j, 2] += sum_y
        for j in range(begin, end):
            edge_to[U(heads[j])] = 0


@loop
def add_to_ends(
    tails: Array, heads: Array, values: Array, factor_at_head: float, sums: Array
) -> None:
    """Add each edge's value to the sums of its two ends."""
    for e in range(len(tails)):
        sums[U(tails[e])] += values[e]
        sums[U(heads[e])] += factor_at_head * values[e]


@kernel
def trophic_levels(
    tails: Array, heads: Array, weights: Array, balance: Array, strength: Array, sweeps: int
) -> Array:
    """The levels at which each arc would climb by 1 (MacKay et al. 2020).

    Damped Jacobi sweeps approach them.
    """
    levels = np.zeros(len(strength))
    pull = np.zeros(len(strength))
    for _ in range(sweeps):
        for u in range(len(levels)):
            if strength[u]:
                wanted = (pull[u] - balance[u]) / strength[u]
                levels[u] += 0.7 * (wanted - levels[u])
            pull[u] = 0.0
        for e in range(len(tails)):
            u = U(tails[e])
            v = U(heads[e])
            pull[u] += weights[e] * levels[v]
            pull[v] += weights[e] * levels[u]
    return levels


@kernel
def core_numbers(indptr: Array, indices: Array) -> Array:
    """The largest k for which each node lies in a subgraph whose degrees are all k or more.

    Nodes of degree k or less are peeled off for k = 0, 1, 2 and so on. A node that is still there
    at k has more than k edges, so going over the remaining nodes at each k costs no more than the
    edges.
    """
    n = len(indptr) - 1
    degree = np.empty(n, np.int32)
    remaining = np.empty(n, np.int32)
    peeled = np.empty(n + 1, np.int32)
    for u in range(n):
        degree[u] = indptr[u + 1] - indptr[u]
        remaining[u] = u
    left = n
    k = 0
    while left:
        waiting = kept = done = 0
        for u in remaining[:left]:
            peeled[waiting] = u
            remaining[kept] = u
            waiting += degree[u] == k
            kept += degree[u] > k
        while done < waiting:
            u = peeled[done]
            done += 1
            for e in range(U(indptr[u]), U(indptr[u + 1])):
                v = U(indices[e])
                peeled[waiting] = v
                waiting += degree[v] == k + 1
                degree[v] -= degree[v] > k
        left = kept
        k = k + 1
    return degree


@kernel
def component_sizes(tails: Array, heads: Array, n: int) -> Array:
    """The size of each connected component at one of its nodes, and 0 at the others."""
    parent = np.empty(n, np.int32)
    size = np.ones(n, np.int32)
    for u in range(n):
        parent[u] = u
    for e in range(len(tails)):
        u = tails[e]
        v = heads[e]
        while parent[u] != u:
            u = parent[u]
        while parent[v] != v:
            v = parent[v]
        if u != v:
            small, large = (u, v) if size[u] < size[v] else (v, u)
            parent[small] = large
            size[large] = size[large] + size[small]
            size[small] = 0
    return size


@loop
def add_neighbours(
    indptr: Array, indices: Array, data: Array, weighted: bool, values: Array, sums: Array
) -> None:
    """Write each node's sum of its neighbours' values, times the edges' weights if `weighted`."""
    for u in range(len(sums)):
        total = 0.0
        for e in range(np.uint64(indptr[u]), np.uint64(indptr[u + 1])):
            total += values[np.uint32(indices[e])] * (data[e] if weighted else 1.0)
        sums[u] = total
