"""The nearest graphs, among stored summaries or within a distance matrix."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._collections.stream import RunOptions
from .._distances.base import Distance
from .._distances.matrix import blocks
from .._support.checks import Array
from .._support.jit import loop

Block = tuple[int, int, Array]  # its top row, its left column, and its distances
NOBODY = -1


def nearest_in(
    tiles: Iterable[Block], count: int, own: Array, least: float = -np.inf
) -> tuple[Array, Array]:
    """The distances and columns of each row's `count` smallest cells, with ties in column order.

    `own` is the column that each row skips, or `NOBODY`, and cells up to `least` are skipped too.
    Tiles come from left to right. A row that has too few cells is filled up with `NOBODY`, at
    infinity.
    """
    distances = np.full((len(own), count), np.inf)
    places = np.full((len(own), count), NOBODY, np.intp)
    for top, left, block in tiles:
        rows = slice(top, top + len(block))
        _insert_nearer(
            np.ascontiguousarray(block, float),
            left,
            own[rows],
            float(least),
            distances[rows],
            places[rows],
        )
    return distances, places


@loop
def _insert_nearer(
    block: Array, left: int, own: Array, least: float, distances: Array, places: Array
) -> None:
    """Keep each row's nearest in order. Few cells get past the first test."""
    last = distances.shape[1] - 1
    for i in range(len(block)):
        for j in range(block.shape[1]):
            distance = block[i, j]
            if distance >= distances[i, last] or distance <= least or left + j == own[i]:
                continue
            rank = last
            while rank > 0 and distances[i, rank - 1] > distance:
                distances[i, rank] = distances[i, rank - 1]
                places[i, rank] = places[i, rank - 1]
                rank -= 1
            distances[i, rank] = distance
            places[i, rank] = left + j


def nearest(
    distance: Distance,
    queries: Any,
    stored: Any,
    count: int,
    run: RunOptions,
    own: Array | None = None,
) -> tuple[Array, Array]:
    """Each query's nearest stored summaries, without holding the whole matrix."""
    own = np.full(len(queries), NOBODY) if own is None else own
    return nearest_in(blocks(distance, queries, stored, run), count, own)


def within(
    distance: Distance, queries: Any, stored: Any, radius: float, run: RunOptions, own: Array
) -> tuple[Array, Array]:
    """The same for all stored summaries within a radius, as two arrays of arrays."""
    found = [(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))]
    for top, left, block in blocks(distance, queries, stored, run):
        rows, columns = np.nonzero(block <= radius)
        is_other = own[top + rows] != left + columns
        rows = rows[is_other]
        columns = columns[is_other]
        found.append((top + rows, left + columns, block[rows, columns]))
    rows, places, distances = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort((places, distances, rows))
    bounds = np.bincount(rows, minlength=len(own)).cumsum()[:-1]

    def by_query(values: Array) -> Array:
        return np.fromiter(np.split(values[order], bounds), object, len(own))

    return by_query(distances), by_query(places)


def nearest_table(matrix: Array, names: Sequence[Any], count: int = 1) -> pd.DataFrame:
    """Each graph's nearest others in a square matrix."""
    count = min(count, len(matrix) - 1)
    distances, places = nearest_in([(0, 0, matrix)], count, np.arange(len(matrix)))
    table: dict[str, Any] = {}
    for rank in range(count):
        suffix = f" {rank + 1}" if rank else ""
        table[f"nearest{suffix}"] = [names[j] for j in places[:, rank]]
        table[f"distance{suffix}"] = distances[:, rank]
    return pd.DataFrame(table, index=pd.Index(names, name="graph"))
