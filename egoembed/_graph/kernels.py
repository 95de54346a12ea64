"""Compiled steps from edge records or a dense matrix to symmetric CSR arrays."""

from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from .._support.jit import greater, kernel, lesser, loop, prefetch
from .._support.segments import Segments

U = np.uint64
AHEAD = 16  # how many records before their use their places are fetched from memory
ROUNDING = 1e-6  # two directions this close, relatively, are one weight; it covers float32
SUM = 0
MEAN = 1
MAX = 2


class Survey(NamedTuple):
    """For each graph, the number of its records and of their distinct pairs of nodes.

    A pair is `mirrored` if it is given once each way with one weight, and `two_way` if it is given
    both ways at all. `repeated` holds the ends of a pair that comes twice, and of one that is no
    mirror if there is any.
    """

    n_records: Array
    n_pairs: Array
    n_mirrored: Array
    n_two_way: Array
    repeated: Array


class Pairs:
    """Edge records in order of (lower end, higher end), without loops and zero weights.

    NumPy allocates the arrays, since it asks for huge pages, on which scattered writes are far
    faster. The result's arrays serve as scratch space first.
    """

    def __init__(self, nodes: Segments, tails: Array, heads: Array, weights: Array) -> None:
        n = nodes.total
        m = len(tails)
        self._starts = nodes.offsets
        self._indices = np.empty(2 * m, np.int32)
        self._data = np.empty(2 * m)
        by_high = np.zeros(n + 2, np.uint32)
        by_low = np.zeros(n + 2, np.uint32)
        highs = np.empty(m, np.uint32)
        ordered = np.empty(m)
        repeats = _sort(
            tails, heads, weights, by_high, self._indices, self._data, by_low, highs, ordered
        )
        self._sorted = by_low[: n + 1], highs[: by_low[n]], ordered[: by_low[n]]
        n_records = Segments(by_low[nodes.offsets]).sizes
        counts = np.zeros((5, len(nodes)), np.int64)
        counts[0] = n_records
        if repeats:
            _survey(*self._sorted, nodes.offsets, counts)
        self.survey = Survey(n_records, counts[0], counts[1], counts[2], counts[3:].T)

    def merged(self, rules: Array) -> tuple[Array, Array, Array]:
        """CSR arrays, with each pair's records reduced to one weight by its graph's rule."""
        indptr = np.zeros(len(self._sorted[0]) + 1, np.int32)
        _merge(*self._sorted, self._starts, rules, indptr, self._indices, self._data)
        self._indices.resize(indptr[-2], refcheck=False)
        self._data.resize(indptr[-2], refcheck=False)
        return indptr[:-1], self._indices, self._data


@loop
def _sort(
    tails: Array,
    heads: Array,
    weights: Array,
    by_high: Array,
    lows: Array,
    moved: Array,
    by_low: Array,
    highs: Array,
    ordered: Array,
) -> bool:
    """Two counting sorts. `highs` gets twice the higher end, plus 1 if the record ran downwards.

    Return whether any pair comes twice.
    """
    m = len(tails)
    for e in range(m):
        near = lesser(e + AHEAD, m - 1)
        prefetch(by_high, U(greater(tails[near], heads[near])))
        prefetch(by_low, U(lesser(tails[near], heads[near])))
        real = (tails[e] != heads[e]) & (weights[e] != 0)
        by_high[U(greater(tails[e], heads[e]) + 2)] += real
        by_low[U(lesser(tails[e], heads[e]) + 2)] += real
    for i in range(1, len(by_high)):
        by_high[i] += by_high[i - 1]
        by_low[i] += by_low[i - 1]
    for e in range(m):
        near = lesser(e + AHEAD, m - 1)
        far = lesser(e + 2 * AHEAD, m - 1)
        prefetch(by_high, U(greater(tails[far], heads[far])))
        coming = U(by_high[U(greater(tails[near], heads[near]) + 1)])
        prefetch(lows, coming)
        prefetch(moved, coming)
        if tails[e] == heads[e] or weights[e] == 0:
            continue
        row = U(greater(tails[e], heads[e]) + 1)
        slot = by_high[row]
        by_high[row] = slot + 1
        lows[slot] = 2 * lesser(tails[e], heads[e]) + (tails[e] > heads[e])
        moved[slot] = weights[e]
    m = np.int64(by_low[-1])
    for high in range(len(by_high) - 2):
        for e in range(by_high[high], by_high[high + 1]):
            prefetch(by_low, U(lows[lesser(e + 2 * AHEAD, m - 1)] >> 1))
            coming = U(by_low[U((lows[lesser(e + AHEAD, m - 1)] >> 1) + 1)])
            prefetch(highs, coming)
            prefetch(ordered, coming)
            row = U((lows[e] >> 1) + 1)
            slot = by_low[row]
            by_low[row] = slot + 1
            highs[slot] = 2 * high + (lows[e] & 1)
            ordered[slot] = moved[e]
    repeats = False
    for low in range(len(by_low) - 2):
        for e in range(by_low[low] + 1, np.int64(by_low[low + 1])):
            repeats |= highs[e] >> 1 == highs[e - 1] >> 1
    return repeats


@loop
def _survey(offsets: Array, highs: Array, weights: Array, starts: Array, counts: Array) -> None:
    """Write a column for each graph, with what `Survey` holds after the number of records."""
    for graph in range(len(starts) - 1):
        n_pairs = n_mirrored = n_two_way = 0
        low_end = high_end = -1
        settled = False
        for low in range(starts[graph], starts[graph + 1]):
            e = np.int64(offsets[low])
            end = np.int64(offsets[low + 1])
            while e < end:
                run = e + 1
                both_ways = False
                while run < end and highs[run] >> 1 == highs[e] >> 1:
                    both_ways |= highs[run] != highs[e]
                    run += 1
                n_pairs += 1
                n_two_way += both_ways
                if run > e + 1:
                    slack = ROUNDING * greater(abs(weights[e]), abs(weights[e + 1]))
                    alike = abs(weights[e] - weights[e + 1]) <= slack
                    mirror = run == e + 2 and both_ways and alike
                    n_mirrored += mirror
                    if low_end < 0 or not (mirror or settled):
                        low_end = low
                        high_end = np.int64(highs[e] >> 1)
                        settled = not mirror
                e = run
        counts[0, graph] = n_pairs
        counts[1, graph] = n_mirrored
        counts[2, graph] = n_two_way
        counts[3, graph] = low_end
        counts[4, graph] = high_end


@loop
def _merge(
    offsets: Array,
    highs: Array,
    weights: Array,
    starts: Array,
    rules: Array,
    indptr: Array,
    indices: Array,
    data: Array,
) -> None:
    """Count each row's distinct neighbours, then write each pair's one weight in both its rows."""
    n = len(offsets) - 1
    final = len(highs) - 1
    for low in range(n):
        last = -1
        for e in range(offsets[low], offsets[low + 1]):
            prefetch(indptr, U(highs[lesser(e + AHEAD, final)] >> 1))
            high = np.int64(highs[e] >> 1)
            indptr[low + 2] += high != last
            indptr[high + 2] += high != last
            last = high
    for i in range(n):
        indptr[i + 2] += indptr[i + 1]
    graph = 0
    for low in range(n):
        while low >= starts[graph + 1]:
            graph += 1
        rule = rules[graph]
        e = np.int64(offsets[low])
        end = np.int64(offsets[low + 1])
        while e < end:
            prefetch(indptr, U(highs[lesser(e + 2 * AHEAD, final)] >> 1))
            coming = U(indptr[U((highs[lesser(e + AHEAD, final)] >> 1) + 1)])
            prefetch(indices, coming)
            prefetch(data, coming)
            high = np.int64(highs[e] >> 1)
            value = weights[e]
            run = e + 1
            while run < end and highs[run] >> 1 == high:
                if rule == SUM:
                    value += weights[run]
                elif rule == MEAN:
                    value += (weights[run] - value) / (run - e + 1)
                else:
                    value = greater(value, weights[run])
                run += 1
            for row, column in ((low, high), (high, low)):
                slot = np.uint32(indptr[row + 1])
                indptr[row + 1] = slot + 1
                indices[slot] = column
                data[slot] = value
            e = run


@loop
def count_symmetric(matrix: Array) -> int:
    """Count positive cells off the diagonal, or give -1 for a negative, odd or asymmetric one."""
    n = len(matrix)
    count = 0
    clean = True
    for top in range(0, n, 32):
        for left in range(top, n, 32):
            for i in range(top, lesser(top + 32, n)):
                for j in range(greater(left, i + 1), lesser(left + 32, n)):
                    a = matrix[i, j]
                    b = matrix[j, i]
                    clean &= (a >= 0) & (a < np.inf) & (abs(a - b) <= ROUNDING * a)
                    count += a > 0
        if not clean:
            return -1
    return 2 * count


@kernel
def compress_symmetric(matrix: Array, count: int) -> tuple[Array, Array, Array]:
    """CSR arrays of a matrix that `count_symmetric` accepted, read from its upper triangle."""
    n = len(matrix)
    k = 0
    indptr = np.zeros(n + 1, np.int32)
    indices = np.empty(count + 1, np.int32)
    data = np.empty(count + 1)
    for i in range(n):
        for j in range(n):
            value = matrix[lesser(i, j), greater(i, j)]
            indices[k] = j
            data[k] = value
            k += (value > 0) & (i != j)
        indptr[i + 1] = k
    return indptr, indices[:count], data[:count]
