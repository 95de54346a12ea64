"""Compiled steps of the portrait divergence.

Both forms end in a table `below`, whose row b holds, for each source, the nodes in the first b
bins.
"""

import numpy as np

from ..._support.checks import Array
from ..._support.jit import kernel, scramble

U = np.uint64


TIE = 1e-12  # lengths this close, relatively, differ only in how their sums were rounded


@kernel
def union(a: Array, b: Array) -> Array:
    """Merge two sorted arrays, keeping only the first of lengths that tie."""
    out = np.empty(len(a) + len(b) + 1)
    last = -1.0
    i = j = k = U(0)
    while i < len(a) or j < len(b):
        x = a[i] if i < len(a) else np.inf
        y = b[j] if j < len(b) else np.inf
        out[k] = value = min(x, y)
        i = i + U(not y < x and i < len(a))
        j = j + U(not x < y and j < len(b))
        k = k + U(value > last * (1 + TIE))
        last = value
    return out[: np.int64(k)]


@kernel
def percentiles(values: Array, bins: int) -> Array:
    """Bin edges, with the arithmetic of NumPy's percentile, and never inside a tie."""
    edges = np.empty(bins + 1)
    for b in range(bins + 1):
        position = (len(values) - 1) * (b * (100 // bins) / 100)
        low = int(position)
        t = position - low
        x = values[low]
        y = values[min(low + 1, len(values) - 1)]
        edge = x + (y - x) * t if t < 0.5 else y - (y - x) * (1 - t)
        edges[b] = min(max(edge, x * (1 + TIE)), y) if edge > x else x
    edges[bins] = np.inf  # the last bin is closed
    return edges


@kernel
def count_below(rows: Array, edges: Array) -> Array:
    """For each edge and source, how many of the source's sorted lengths lie under the edge."""
    n = len(rows)
    below = np.empty((len(edges), n), np.uint16)
    for source in range(n):
        row = rows[source]
        k = 0
        for b in range(len(edges)):
            while k < n and row[U(k)] < edges[b]:
                k += 1
            below[b, source] = k
    return below


@kernel
def interpolate_below(knots: Array, table: Array, complete: bool, edges: Array) -> Array:
    """Estimate `count_below` from its values at `knots`.

    The table's last row counts all reachable nodes.
    """
    n = table.shape[1]
    below = np.empty((len(edges), n), np.uint16)
    for b in range(len(edges)):
        high = np.searchsorted(knots, edges[b])
        low = high
        share = np.float32(0)
        if not complete and 0 < high < len(knots):
            low = high - 1
            share = np.float32((edges[b] - knots[high - 1]) / (knots[high] - knots[high - 1]))
        lower = table[low]
        upper = table[high]
        out = below[b]
        for source in range(n):
            gap = np.float32(np.int32(upper[source]) - np.int32(lower[source]))
            out[source] = lower[source] + np.int32(share * gap + np.float32(0.5))
    return below


@kernel
def mix(values: Array) -> Array:
    """A well-spread hash of each float's bits."""
    out = np.empty(len(values), U)
    for i in range(len(values)):
        out[i] = scramble(np.float64(values[i]).view(U))
    return out


@kernel
def thin(values: Array, hashes: Array, limit: int) -> Array:
    """The values whose hash is at most `limit`."""
    out = np.empty(len(values) + 1)
    k = U(0)
    for i in range(len(values)):
        out[k] = values[i]
        k += U(hashes[i] <= limit)
    return out[: np.int64(k)]


@kernel
def _tally(lower: Array, upper: Array, sources: Array) -> int:
    """Count sources by how many nodes they have in one bin; return the most that any has."""
    last = len(sources) - 1
    most = 0
    for source in range(len(lower)):
        most = max(most, np.int32(upper[source]) - np.int32(lower[source]))
    if most:
        for source in range(len(lower)):
            sources[min(U(np.uint16(upper[source] - lower[source])), U(last))] += 1
    return min(most, last)


@kernel
def divergence(below_a: Array, below_b: Array) -> float:
    """The Jensen-Shannon divergence, in bits, of two portraits."""
    size = max(below_a.shape[1], below_b.shape[1]) + 1
    sources_a = np.zeros(size, np.int32)
    sources_b = np.zeros(size, np.int32)
    pairs_a = float(below_a[-1].sum())
    pairs_b = float(below_b[-1].sum())
    total = 0.0
    for b in range(len(below_a) - 1):
        most = max(
            _tally(below_a[b], below_a[b + 1], sources_a),
            _tally(below_b[b], below_b[b + 1], sources_b),
        )
        for count in range(1, most + 1):
            if sources_a[count] or sources_b[count]:
                p = count * sources_a[count] / pairs_a
                q = count * sources_b[count] / pairs_b
                if p and q:
                    total += p * np.log2(2 * p / (p + q)) + q * np.log2(2 * q / (p + q))
                else:
                    total += p + q
                sources_a[count] = sources_b[count] = 0
    return min(max(total / 2, 0.0), 1.0)
