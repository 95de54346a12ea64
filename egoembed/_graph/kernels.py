"""Compiled steps from edge records or a dense matrix to symmetric CSR arrays."""

from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from .._support.jit import greater, kernel, lesser, loop, prefetch
from .._support.segments import Segments

U = np.uint64
AHEAD = 16  # how many records before their use their places are fetched from memory
ROUNDING = 1e-3  # two directions this close, relatively, are one weight
SUM = 0
MEAN = 1
MAX = 2


class Survey(NamedTuple):
    """For each graph, the number of its records and of their distinct pairs of nodes.

    A pair is `mirrored` if it is given once each way with one weight, and `two_way` if it is given
    both ways at all.
    """

    n_records: Array
    n_pairs: Array
    n_mirrored: Array
    n_two_way: Array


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
        counts = np.zeros((3, len(nodes)), np.int64)
        counts[0] = n_records
        if repeats:
            _survey(*self._sorted, nodes.offsets, counts)
        self.survey = Survey(n_records, *counts)

    def merged(self, rules: Array) -> tuple[Array, Array, Array, Array]:
        """CSR arrays, with each pair's records reduced to one weight by its graph's rule.

        The last array tells for each pair whether its first record ran downwards.
        """
        indptr = np.zeros(len(self._sorted[0]) + 1, np.int32)
        downward = np.empty(self.survey.n_pairs.sum(), bool)
        _merge(*self._sorted, self._starts, rules, indptr, self._indices, self._data, downward)
        self._indices.resize(indptr[-2], refcheck=False)
        self._data.resize(indptr[-2], refcheck=False)
        return indptr[:-1], self._indices, self._data, downward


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
                    n_mirrored += run == e + 2 and both_ways and alike
                e = run
        counts[0, graph] = n_pairs
        counts[1, graph] = n_mirrored
        counts[2, graph] = n_two_way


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
    downward: Array,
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
    pair = 0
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
            downward[pair] = highs[e] & 1
            pair += 1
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
    """Count the edges' cells off the diagonal, or give -1 for an undefined or asymmetric one."""
    n = len(matrix)
    count = 0
    clean = True
    for top in range(0, n, 32):
        for left in range(top, n, 32):
            for i in range(top, lesser(top + 32, n)):
                for j in range(greater(left, i + 1), lesser(left + 32, n)):
                    a = matrix[i, j]
                    b = matrix[j, i]
                    clean &= abs(a - b) <= ROUNDING * greater(abs(a), abs(b)) < np.inf
                    count += a != 0
        if not clean:
            return -1
    return 2 * count


@kernel
def compress_symmetric(matrix: Array, count: int) -> tuple[Array, Array, Array]:
    """CSR arrays of a matrix that `count_symmetric` accepted, with the mean of its halves."""
    n = len(matrix)
    k = 0
    indptr = np.zeros(n + 1, np.int32)
    indices = np.empty(count + 1, np.int32)
    data = np.empty(count + 1)
    for i in range(n):
        for j in range(n):
            upper = matrix[lesser(i, j), greater(i, j)]
            value = upper + (matrix[greater(i, j), lesser(i, j)] - upper) / 2
            indices[k] = j
            data[k] = value
            k += (value != 0) & (i != j)
        indptr[i + 1] = k
    return indptr, indices[:count], data[:count]
