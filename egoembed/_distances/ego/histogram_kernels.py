"""Compiled arithmetic on the c.d.f.s of sparse histograms.

A cell is a key that packs three bin numbers; histograms with fewer axes leave the first ones at 0,
with size 1. Keys are sorted. A cell's headroom is the number of bins at or above it on each axis.
The inner product of two c.d.f.s is the sum, over pairs of cells, of their counts times the product
of the smaller headrooms.
"""

from typing import Any, TypeAlias

import numpy as np

from ..._support.checks import Array
from ..._support.jit import greater, lesser, loop, reduction

Shape: TypeAlias = tuple[int, int, int]
BITS = 21
MASK = (1 << BITS) - 1
ZERO: Any = np.int64(0)  # a plain 0 would be compiled as a type of its own
EDGE_TOLERANCE = 1e-9  # of a bin's width


@loop
def cell_keys(features: Array, axes: Array, r: int, keys: Array) -> None:
    """Bin the chosen rows of `features`: the one binning rule."""
    for axis in axes:
        for u in range(len(keys)):
            keys[u] = (keys[u] << BITS) | lesser(
                np.int64(features[axis, u] * r + EDGE_TOLERANCE), r - 1
            )


@loop
def count_runs(keys: Array, starts: Array, counts: Array, offsets: Array) -> None:
    """Move the distinct values of each graph's sorted keys to the front, and count them.

    `starts` bound the graphs' keys before, and `offsets` get their bounds afterwards.
    """
    k = -1
    for graph in range(len(starts) - 1):
        previous = -1
        for u in range(starts[graph], starts[graph + 1]):
            k += keys[u] != previous
            previous = keys[k] = keys[u]
            counts[k] += 1
        offsets[graph + 1] = k + 1


@loop
def headroom(keys: Array, count: int, shape: Shape, room: Array) -> None:
    """Write the headroom of the first cells into the first three rows of `room`."""
    for i in range(count):
        room[0, i] = shape[0] - (keys[i] >> 2 * BITS)
        room[1, i] = shape[1] - ((keys[i] >> BITS) & MASK)
        room[2, i] = shape[2] - (keys[i] & MASK)


@reduction
def closed_form(a: Array, start: int, stop: int) -> float:
    """The inner product of some cells of `a` with themselves. Row 3 holds their masses."""
    total = 0.0
    cells = range(np.uint64(start), np.uint64(stop))
    for i in cells:
        x = a[0, i]
        y = a[1, i]
        z = a[2, i]
        part = 0.0
        for j in cells:
            part += a[3, j] * lesser(x, a[0, j]) * lesser(y, a[1, j]) * lesser(z, a[2, j])
        total += a[3, i] * part
    return total


@loop
def own_products(a: Array, offsets: Array, most_cells: int, norms: Array) -> None:
    """Write the squared norm of each histogram that has few cells, and NaN for the others."""
    for graph in range(len(norms)):
        start = offsets[graph]
        stop = offsets[graph + 1]
        norms[graph] = closed_form(a, start, stop) if stop - start <= most_cells else np.nan


@loop
def closed_forms(
    a: Array,
    offsets_a: Array,
    keys: Array,
    counts: Array,
    offsets: Array,
    shape: Shape,
    wanted: Array,
    parts: Array,
    inner: Array,
) -> None:
    """Write the wanted inner products between the histograms in `a` and packed ones.

    A run of wanted rows is done in one long loop over their cells, which vectorises where
    histograms are small.
    """
    for j in range(inner.shape[1]):
        first = 0
        for i in range(len(inner)):
            if not wanted[i, j]:
                first = i + 1
            elif i + 1 == len(inner) or not wanted[i + 1, j]:
                cells = range(np.uint64(offsets_a[first]), np.uint64(offsets_a[i + 1]))
                for e in range(offsets[j], offsets[j + 1]):
                    x = float(shape[0] - (keys[e] >> 2 * BITS))
                    y = float(shape[1] - ((keys[e] >> BITS) & MASK))
                    z = float(shape[2] - (keys[e] & MASK))
                    count = float(counts[e])
                    for c in cells:
                        parts[c] += (
                            count * lesser(x, a[0, c]) * lesser(y, a[1, c]) * lesser(z, a[2, c])
                        )
                for row in range(first, i + 1):
                    total = 0.0
                    for c in range(np.uint64(offsets_a[row]), np.uint64(offsets_a[row + 1])):
                        total = total + a[3, c] * parts[c]
                        parts[c] = 0.0
                    inner[row, j] = total


@loop
def close_pairs(
    keys_a: Array,
    counts_a: Array,
    offsets_a: Array,
    totals_a: Array,
    keys_b: Array,
    counts_b: Array,
    offsets_b: Array,
    totals_b: Array,
    shape: Shape,
    keys: Array,
    room: Array,
    squares: Array,
) -> None:
    """Replace each NaN by the squared norm of the histograms' difference.

    A difference with more cells than `keys` can hold stays NaN.
    """
    for row in range(squares.shape[0]):
        for column in range(squares.shape[1]):
            if not np.isnan(squares[row, column]):
                continue
            i = offsets_a[row]
            end_a = offsets_a[row + 1]
            n_a = totals_a[row, 0]
            j = offsets_b[column]
            end_b = offsets_b[column + 1]
            n_b = totals_b[column, 0]
            k = ZERO
            while (i < end_a or j < end_b) and k < len(keys):
                key = lesser(
                    keys_a[i] if i < end_a else (1 << 63) - 1,
                    keys_b[j] if j < end_b else (1 << 63) - 1,
                )
                # Cross-multiplied counts are floats: their squares would overflow int64.
                value = 0.0
                if i < end_a and keys_a[i] == key:
                    value += counts_a[i] * n_b
                    i += 1
                if j < end_b and keys_b[j] == key:
                    value -= counts_b[j] * n_a
                    j += 1
                keys[k] = key
                room[3, k] = value
                k += value != 0
            if k < len(keys):
                headroom(keys, k, shape, room)
                squares[row, column] = greater(closed_form(room, ZERO, k), 0.0) / (n_a * n_b) ** 2


@loop
def across_halves(room: Array, groups: Array, halves: Array, step: int, trees: Array) -> float:
    """Sum over the pairs of cells that lie in one group and in different halves.

    With `step` 0, they lie in the same half.

    Half 1 has the smaller headroom on the first axis, and a group's cells come with falling
    headroom on the second. A Fenwick tree for each half then gives the minima on the third. Its row
    0 holds the total.
    """
    total = 0.0
    first = 0
    for e in range(len(groups)):
        own = trees[halves[e]]
        other = trees[halves[e] ^ step]
        z = np.int64(room[2, e])
        mass = room[3, e] * (room[0, e] if halves[e] & step else 1.0)
        weight = 0.0
        moment = 0.0
        node = z
        while node:
            weight = weight + other[node, 0]
            moment = moment + other[node, 1]
            node = node & (node - 1)
        minima = 2 * (moment + z * (other[0, 0] - weight))
        total += mass * room[1, e] * (minima if step else (minima + mass * z) * room[0, e])
        own[0, 0] = own[0, 0] + mass
        node = z
        while node < len(own):
            own[node, 0], own[node, 1], node = (
                own[node, 0] + mass,
                own[node, 1] + mass * z,
                node + (node & -node),
            )
        if e + 1 == len(groups) or groups[e + 1] != groups[e]:
            for done in range(first, e + 1):
                own = trees[halves[done]]
                node = np.int64(room[2, done])
                own[0, 0] = 0.0
                while node < len(own):
                    own[node, 0] = 0.0
                    own[node, 1] = 0.0
                    node = node + (node & -node)
            first = e + 1
    return total


@loop
def fill_grid(room: Array, start: int, stop: int, shape: Shape, grid: Array) -> None:
    """Give each cell the inner product of a histogram's c.d.f. with that of one node in the cell.

    That is a cumulative sum forward and back on each axis; the last axis is done in closed form.
    """
    depth = shape[2]
    plane = shape[1] * shape[2]
    for cell in range(len(grid)):
        grid[cell] = 0.0
    for i in range(start, stop):
        first = np.int64((shape[0] - room[0, i]) * plane + (shape[1] - room[1, i]) * depth)
        line = grid[first : first + depth]
        above = room[2, i]
        count = room[3, i]
        for z in range(depth):
            line[z] += count * lesser(above, float(depth - z))
    for x in range(shape[0]):
        _there_and_back(grid[x * plane : (x + 1) * plane], depth)
    _there_and_back(grid, plane)


@loop
def _there_and_back(values: Array, step: int) -> None:
    """Cumulate consecutive runs of `step` values in place: forwards, and then backwards."""
    for start in range(step, len(values), step):
        _add(values[start : start + step], values[start - step : start])
    for start in range(len(values) - step, 0, -step):
        _add(values[start - step : start], values[start : start + step])


@loop
def _add(target: Array, source: Array) -> None:
    for i in range(len(target)):
        target[i] += source[i]


@reduction
def gather(
    grid: Array, keys: Array, counts: Array, offsets: Array, first: int, shape: Shape, inner: Array
) -> None:
    """Write the inner product of a filled grid with each packed histogram from `first` on."""
    for j in range(first, len(inner)):
        total = 0.0
        for e in range(np.uint64(offsets[j]), np.uint64(offsets[j + 1])):
            key = keys[e]
            cell = ((key >> 2 * BITS) * shape[1] + ((key >> BITS) & MASK)) * shape[2] + (key & MASK)
            total += counts[e] * grid[np.uint64(cell)]
        inner[j] = total
