"""Compiled arithmetic on the c.d.f.s of sparse histograms.

A cell is a key that packs three bin numbers; histograms with fewer axes leave the first ones at 0, with
size 1. Keys are sorted. Inner products are taken between counts, so every route gives the same whole number
until it passes 2**53.
"""

import numpy as np

from .._support.checks import Array
from .._support.jit import kernel, reduction

BITS = 21
MASK = (1 << BITS) - 1
EDGE_TOLERANCE = 1e-9  # of a bin's width
MAX_GRID = 1 << 24  # cells held at once by any sweep
CLOSE = 1e-6  # below this share of the two norms, the Gram formula has lost too many digits


@kernel
def cell_keys(features: Array, axes: Array, r: int) -> Array:
    """Bin the chosen rows of `features`: the one binning rule."""
    keys = np.zeros(features.shape[1], np.int64)
    for axis in axes:
        for u in range(len(keys)):
            keys[u] = (keys[u] << BITS) | min(np.int64(features[axis, u] * r + EDGE_TOLERANCE), r - 1)
    return keys


@kernel
def count_runs(keys: Array) -> tuple[Array, Array]:
    """The distinct values of sorted keys, and how often each occurs."""
    cells, counts, k = np.empty(len(keys), np.int64), np.zeros(len(keys), np.int32), -1
    for u in range(len(keys)):
        k += u == 0 or keys[u] != keys[u - 1]
        cells[k] = keys[u]
        counts[k] += 1
    return cells[: k + 1].copy(), counts[: k + 1].copy()


@kernel
def _headroom(keys: Array, counts: Array, shape: tuple[int, int, int]) -> Array:
    """Rows: how many bins of each axis lie at or above each cell; then the counts."""
    out = np.empty((4, len(keys)))
    for i in range(len(keys)):
        out[0, i] = shape[0] - (keys[i] >> 2 * BITS)
        out[1, i] = shape[1] - ((keys[i] >> BITS) & MASK)
        out[2, i] = shape[2] - (keys[i] & MASK)
        out[3, i] = counts[i]
    return out


@reduction
def _closed_form(a: Array, b: Array) -> float:
    """The inner product of two c.d.f.s: over pairs of cells, the product of r - max(bin, bin')."""
    total = 0.0
    for i in range(a.shape[1]):
        x, y, z, part = a[0, i], a[1, i], a[2, i], 0.0
        for j in range(b.shape[1]):
            part += b[3, j] * min(x, b[0, j]) * min(y, b[1, j]) * min(z, b[2, j])
        total += a[3, i] * part
    return total


@kernel
def _sweep_cost(n_cells: int, shape: tuple[int, int, int]) -> float:
    """Time to sweep planes, in steps of the closed form."""
    plane = shape[1] * shape[2]
    return 4.0 * plane * min(n_cells, shape[0]) if plane <= MAX_GRID else np.inf


@kernel
def squared_norm(keys: Array, mass: Array, shape: tuple[int, int, int]) -> float:
    """The sum of squares of the c.d.f. of signed masses, holding one plane of the grid at most."""
    if float(len(keys)) ** 2 <= _sweep_cost(len(keys), shape):
        room = _headroom(keys, mass, shape)
        return max(_closed_form(room, room), 0.0)
    plane, column = np.zeros((shape[1], shape[2])), np.empty(shape[2])
    total, i = 0.0, 0
    while i < len(keys):
        level = keys[i] >> 2 * BITS
        while i < len(keys) and keys[i] >> 2 * BITS == level:
            plane[(keys[i] >> BITS) & MASK, keys[i] & MASK] += mass[i]
            i += 1
        column[:] = 0.0
        squares = 0.0
        for y in range(shape[1]):
            running, line = 0.0, 0.0
            for z in range(shape[2]):
                running += plane[y, z]
                column[z] += running
                line += column[z] * column[z]
            squares += line
        total += squares * ((keys[i] >> 2 * BITS if i < len(keys) else shape[0]) - level)
    return total


@kernel
def _from_difference(
    keys_a: Array, counts_a: Array, n_a: float, keys_b: Array, counts_b: Array, n_b: float,
    shape: tuple[int, int, int],
) -> float:  # fmt: skip
    """The squared distance from the difference of two histograms, which is empty if they are equal."""
    keys, mass = np.empty(len(keys_a) + len(keys_b), np.int64), np.empty(len(keys_a) + len(keys_b))
    i = j = k = 0
    while i < len(keys_a) or j < len(keys_b):
        key = min(keys_a[i] if i < len(keys_a) else 1 << 62, keys_b[j] if j < len(keys_b) else 1 << 62)
        value = 0.0  # cross-multiplied counts are floats: their squares would overflow int64
        if i < len(keys_a) and keys_a[i] == key:
            value += counts_a[i] * n_b
            i += 1
        if j < len(keys_b) and keys_b[j] == key:
            value -= counts_b[j] * n_a
            j += 1
        keys[k], mass[k] = key, value
        k += value != 0
    return squared_norm(keys[:k], mass[:k], shape) / (n_a * n_b) ** 2


@kernel
def _fill_grid(room: Array, shape: tuple[int, int, int], grid: Array) -> None:
    """Give each cell the inner product of a histogram's c.d.f. with that of one node in the cell.

    That is a cumulative sum forward and back on each axis; the last axis is done in closed form.
    """
    depth, plane = shape[2], shape[1] * shape[2]
    grid[:] = 0.0
    for i in range(room.shape[1]):
        start = np.int64((shape[0] - room[0, i]) * plane + (shape[1] - room[1, i]) * depth)
        line, above, count = grid[start : start + depth], room[2, i], room[3, i]
        for z in range(depth):
            line[z] += count * min(above, float(depth - z))
    for x in range(shape[0]):
        _there_and_back(grid[x * plane : (x + 1) * plane], depth)
    _there_and_back(grid, plane)


@kernel
def _there_and_back(values: Array, step: int) -> None:
    for start in range(step, len(values), step):
        _add(values[start : start + step], values[start - step : start])
    for start in range(len(values) - step, 0, -step):
        _add(values[start - step : start], values[start : start + step])


@kernel
def _add(target: Array, source: Array) -> None:
    for i in range(len(target)):
        target[i] += source[i]


@reduction
def _gather(grid: Array, keys: Array, counts: Array, start: int, stop: int, shape: tuple[int, int, int]) -> float:
    total = 0.0
    for e in range(np.uint64(start), np.uint64(stop)):
        key = keys[e]
        cell = ((key >> 2 * BITS) * shape[1] + ((key >> BITS) & MASK)) * shape[2] + (key & MASK)
        total += counts[e] * grid[np.uint64(cell)]
    return total


@kernel
def add_distances(
    keys_a: Array, counts_a: Array, offsets_a: Array, totals_a: Array,
    keys_b: Array, counts_b: Array, offsets_b: Array, totals_b: Array,
    shape: tuple[int, int, int], upper: bool, out: Array,
) -> None:  # fmt: skip
    """Add the ego-distance of each pair to `out`. A row of totals is (nodes, squared norm of the counts)."""
    cells = shape[0] * shape[1] * shape[2]
    grid = np.empty(0)
    for i in range(len(totals_a)):
        keys, counts = keys_a[offsets_a[i] : offsets_a[i + 1]], counts_a[offsets_a[i] : offsets_a[i + 1]]
        first = i + 1 if upper else 0
        others = float(offsets_b[-1] - offsets_b[first])
        room = _headroom(keys, counts, shape)
        swept = cells <= MAX_GRID and 6.0 * cells + len(keys) * shape[2] + 4 * others < len(keys) * others
        if swept:
            if len(grid) == 0:
                grid = np.empty(cells)
            _fill_grid(room, shape, grid)
        n_a = totals_a[i, 0]
        for j in range(first, len(totals_b)):
            start, stop, n_b = offsets_b[j], offsets_b[j + 1], totals_b[j, 0]
            norms = totals_a[i, 1] / (n_a * n_a) + totals_b[j, 1] / (n_b * n_b)
            square = 0.0
            if swept:
                square = norms - 2 * _gather(grid, keys_b, counts_b, start, stop, shape) / (n_a * n_b)
            elif cells <= MAX_GRID or float(len(keys)) * (stop - start) <= _sweep_cost(shape[0], shape):
                inner = _closed_form(room, _headroom(keys_b[start:stop], counts_b[start:stop], shape))
                square = norms - 2 * inner / (n_a * n_b)
            if square <= CLOSE * norms:
                square = _from_difference(keys, counts, n_a, keys_b[start:stop], counts_b[start:stop], n_b, shape)
            out[i, j] += min(np.sqrt(square / (cells - 1)), 1.0)
