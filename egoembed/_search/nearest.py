"""The nearest graphs, among stored summaries or within a distance matrix."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._collections.stream import RunOptions
from .._distances.base import Distance, RowDistance
from .._distances.matrix import blocks
from .._distances.summaries import Summaries
from .._support.checks import Array
from .._support.jit import loop, reduction

Block = tuple[int, int, Array]  # its top row, its left column, and its distances
NOBODY = -1
_ROUNDING = 1e-15  # for each column: more than a product's error, as a share of the squared lengths


def nearest_in(
    tiles: Iterable[Block], count: int, own: Array, least: float = -np.inf
) -> tuple[Array, Array, Array]:
    """The distances and columns of each row's `count` smallest cells, with ties in column order.

    `own` is the column that each row skips, or `NOBODY`, and cells up to `least` are skipped too.
    Tiles come from left to right. A row that has too few cells is filled up with `NOBODY`, at
    infinity. Also return how many of each row's cells are at most `least`.
    """
    n_copies = np.zeros(len(own), np.intp)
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
            n_copies[rows],
        )
    return distances, places, n_copies


@loop
def _insert_nearer(
    block: Array,
    left: int,
    own: Array,
    least: float,
    distances: Array,
    places: Array,
    n_copies: Array,
) -> None:
    """Keep each row's nearest in order. Few cells get past the first test."""
    for i in range(len(block)):
        for j in range(block.shape[1]):
            distance = block[i, j]
            if distance <= least:
                n_copies[i] += 1
            elif distance < distances[i, -1] and left + j != own[i]:
                _insert(distance, left + j, distances[i], places[i])


@loop
def _insert(distance: float, place: int, distances: Array, places: Array) -> None:
    """Put a distance that is below the last among ordered ones, after any that tie with it."""
    rank = len(distances) - 1
    while rank > 0 and distances[rank - 1] > distance:
        distances[rank] = distances[rank - 1]
        places[rank] = places[rank - 1]
        rank -= 1
    distances[rank] = distance
    places[rank] = place


def nearest_among(
    distance: Distance, summaries: Any, count: int, groups: Array, least: float, run: RunOptions
) -> tuple[Array, Array, Array]:
    """What `nearest_in` gives for the summaries among themselves, from one triangle.

    Those of a summary's own group are skipped. Also return how many, itself included, lie within
    `least` of each.
    """
    distances = np.full((len(groups), count), np.inf)
    places = np.full((len(groups), count), NOBODY, np.intp)
    n_copies = np.ones(len(groups), np.intp)
    rows = np.empty((0, 0))
    if isinstance(distance, RowDistance):
        rows = summaries.table("row")
        distance = _LowerBounds()
    for top, left, block in blocks(distance, summaries, None, run):
        block = np.ascontiguousarray(block, float)
        _insert_pairs(block, top, left, rows, groups, float(least), distances, places, n_copies)
    return distances, places, n_copies


class _LowerBounds(Distance):
    """A little less than the distances between rows, by one matrix product."""

    tile = (512, 2048)

    def prepare(self, rows: Summaries, columns: Summaries) -> tuple[Summaries, Summaries]:
        """Centred rows, without the columns that are equal throughout."""
        table = rows.table("row")
        table = table.compress(np.ptp(table, axis=0) > 0, axis=1).astype(float, copy=False)
        table -= table.mean(axis=0)
        squares = np.einsum("ij,ij->i", table, table) * (1 - _ROUNDING * (table.shape[1] + 4))
        prepared = Summaries.of_tables(row=table, halves=squares[:, None] / 2)
        return prepared, prepared

    def compare_batch(self, rows: Summaries, columns: Summaries, upper: bool = False) -> Array:
        block = rows.table("row") @ columns.table("row").T
        _bounds_from_products(block, rows.values("halves"), columns.values("halves"))
        return block


@reduction
def _bounds_from_products(block: Array, down: Array, across: Array) -> None:
    """Turn inner products into distances in place, given half of each row's own product."""
    for i in range(len(down)):
        for j in range(len(across)):
            half = down[i] + across[j] - block[i, j]
            block[i, j] = np.sqrt(2 * half if half > 0 else 0.0)


@loop
def _insert_pairs(
    block: Array,
    top: int,
    left: int,
    rows: Array,
    groups: Array,
    least: float,
    distances: Array,
    places: Array,
    n_copies: Array,
) -> None:
    """Offer each cell above the diagonal to both of its graphs.

    If there are `rows`, the cells are lower bounds, and the few that matter are measured on those.
    """
    for i in range(top, top + len(block)):
        for j in range(max(left, i + 1), left + block.shape[1]):
            distance = block[i - top, j - left]
            if distance >= distances[i, -1] and distance >= distances[j, -1]:
                continue
            if len(rows):
                distance = _distance_between(rows[i], rows[j])
            for own, other in ((i, j), (j, i)):
                if distance <= least:
                    n_copies[own] += 1
                elif distance < distances[own, -1] and groups[i] != groups[j]:
                    _insert(distance, other, distances[own], places[own])


@reduction
def _distance_between(a: Array, b: Array) -> float:
    """The Euclidean distance between two rows."""
    total = 0.0
    for k in range(len(a)):
        total += (a[k] - b[k]) * (a[k] - b[k])
    return np.sqrt(total)


def within(tiles: Iterable[Block], radius: float, own: Array) -> tuple[Array, Array]:
    """The distances and columns of each row's cells within a radius, as two arrays of arrays.

    The nearest come first. `own` is the column that each row skips, or `NOBODY`.
    """
    found = [(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))]
    for top, left, block in tiles:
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
