"""Compiled steps from edge records or a dense matrix to symmetric CSR arrays."""

import numpy as np

from .._support.checks import Array
from .._support.jit import kernel

ROUNDING = 1e-6  # two directions this close, relatively, are one weight; it covers float32
SUM, MEAN, MAX = 0, 1, 2


@kernel
def sort_pairs(n: int, tails: Array, heads: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Order records by (lower end, higher end) with two counting sorts.

    Returns each lower end's offsets, twice the higher end (plus 1 if the record ran downwards), and weights.
    """
    m = len(tails)
    by_high = np.zeros(n + 2, np.uint32)
    by_low = np.zeros(n + 2, np.uint32)
    for e in range(m):
        by_high[np.uint32(max(tails[e], heads[e]) + 2)] += 1
        by_low[np.uint32(min(tails[e], heads[e]) + 2)] += 1
    for i in range(n):
        by_high[i + 2] += by_high[i + 1]
        by_low[i + 2] += by_low[i + 1]
    lows, moved = np.empty(m, np.uint32), np.empty(m)
    for e in range(m):
        row = np.uint32(max(tails[e], heads[e]) + 1)
        slot = by_high[row]
        by_high[row] = slot + 1
        lows[slot] = 2 * min(tails[e], heads[e]) + (tails[e] > heads[e])
        moved[slot] = weights[e]
    highs, ordered = np.empty(m, np.uint32), np.empty(m)
    for high in range(n):
        for e in range(by_high[high], by_high[high + 1]):
            row = np.uint32((lows[e] >> 1) + 1)
            slot = by_low[row]
            by_low[row] = slot + 1
            highs[slot] = 2 * high + (lows[e] & 1)
            ordered[slot] = moved[e]
    return by_low[: n + 1], highs, ordered


@kernel
def survey_pairs(offsets: Array, highs: Array, weights: Array) -> tuple[int, int, int, int]:
    """Count distinct pairs, and those given once each way with one weight; name a repeated pair.

    The named pair is one that is not such a mirror, if there is any.
    """
    pairs, mirrored, low_end, high_end, settled = 0, 0, -1, -1, False
    for low in range(len(offsets) - 1):
        e, end = np.int64(offsets[low]), np.int64(offsets[low + 1])
        while e < end:
            run = e + 1
            while run < end and highs[run] >> 1 == highs[e] >> 1:
                run += 1
            pairs += 1
            if run > e + 1:
                a, b = weights[e], weights[e + 1]
                mirror = run == e + 2 and highs[e] != highs[e + 1] and abs(a - b) <= ROUNDING * max(a, b)
                mirrored += mirror
                if low_end < 0 or not (mirror or settled):
                    low_end, high_end, settled = low, np.int64(highs[e] >> 1), not mirror
            e = run
    return pairs, mirrored, low_end, high_end


@kernel
def merge_pairs(offsets: Array, highs: Array, weights: Array, rule: int) -> tuple[Array, Array, Array]:
    """Reduce each pair's records to one weight by `rule`, and store it in both rows."""
    n = len(offsets) - 1
    indptr = np.zeros(n + 2, np.int32)
    for low in range(n):
        last = -1
        for e in range(offsets[low], offsets[low + 1]):
            high = np.int64(highs[e] >> 1)
            indptr[low + 2] += high != last
            indptr[high + 2] += high != last
            last = high
    for i in range(n):
        indptr[i + 2] += indptr[i + 1]
    indices, data = np.empty(indptr[n + 1], np.int32), np.empty(indptr[n + 1])
    for low in range(n):
        e, end = np.int64(offsets[low]), np.int64(offsets[low + 1])
        while e < end:
            high, value, run = np.int64(highs[e] >> 1), weights[e], e + 1
            while run < end and highs[run] >> 1 == high:
                if rule == SUM:
                    value += weights[run]
                elif rule == MEAN:
                    value += (weights[run] - value) / (run - e + 1)
                else:
                    value = max(value, weights[run])
                run += 1
            for row, column in ((low, high), (high, low)):
                slot = np.uint32(indptr[row + 1])
                indptr[row + 1] = slot + 1
                indices[slot], data[slot] = column, value
            e = run
    return indptr[: n + 1], indices, data


@kernel
def count_symmetric(matrix: Array) -> int:
    """Count positive cells off the diagonal; -1 unless all are finite, not negative, and symmetric."""
    n, count, clean = len(matrix), 0, True
    for top in range(0, n, 32):
        for left in range(top, n, 32):
            for i in range(top, min(top + 32, n)):
                for j in range(max(left, i + 1), min(left + 32, n)):
                    a, b = matrix[i, j], matrix[j, i]
                    clean &= (a >= 0) & (a < np.inf) & (abs(a - b) <= ROUNDING * a)
                    count += a > 0
        if not clean:
            return -1
    return 2 * count


@kernel
def compress_symmetric(matrix: Array, count: int) -> tuple[Array, Array, Array]:
    """CSR arrays of a matrix that `count_symmetric` accepted, read from its upper triangle."""
    n, k = len(matrix), 0
    indptr, indices, data = np.zeros(n + 1, np.int32), np.empty(count + 1, np.int32), np.empty(count + 1)
    for i in range(n):
        for j in range(n):
            value = matrix[min(i, j), max(i, j)]
            indices[k], data[k] = j, value
            k += (value > 0) & (i != j)
        indptr[i + 1] = k
    return indptr, indices[:count], data[:count]
