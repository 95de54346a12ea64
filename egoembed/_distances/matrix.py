"""From graphs to summaries, and from summaries to distance matrices, in parallel."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._collections.many import known_count
from .._collections.stream import Run, Tag, map_graphs
from .._graph.convert import count_nodes
from .._support.checks import Array
from .._support.limits import check_matrices
from .._support.notices import about
from .._support.parallel import parallel_map
from .base import Distance


def summarize(
    distance: Distance, graphs: Any, run: Run, noun: str = "graph"
) -> tuple[list[Tag], Any]:
    """Summarise a stream of graphs."""
    if isinstance(graphs, Sequence) and type(distance)._check_size is not Distance._check_size:
        _refuse_early(distance, graphs, noun)
    tags = []

    def summaries() -> Iterator[Any]:
        for tag, summary in map_graphs(distance._summarize, graphs, run, distance.uses, noun):
            tags.append(tag)
            yield summary

    return tags, distance._pack(summaries())


def _refuse_early(distance: Distance, graphs: Sequence[Any], noun: str) -> None:
    sizes = [count_nodes(graph) for graph in graphs]
    if sizes:
        with about(f"{noun} {np.argmax(sizes)}"):
            distance._check_size([max(sizes)])
        distance._check_size(sizes)


class Tile(NamedTuple):
    """A block of the matrix, with the summaries that it needs."""

    top: int
    left: int
    rows: Any
    columns: Any
    upper: bool


def tiles(distance: Distance, rows: Any, columns: Any | None) -> Iterator[Tile]:
    """Cut the matrix, or its upper half, in a way that does not depend on the number of jobs."""
    height, width = distance.tile
    others = rows if columns is None else columns
    for top in range(0, len(rows), height):
        for left in range(top if columns is None else 0, len(others), width):
            yield Tile(
                top,
                left,
                rows[top : top + height],
                others[left : left + width],
                columns is None and left == top,
            )


def _fill(distance: Distance, tile: Tile) -> tuple[int, int, Array]:
    return tile.top, tile.left, distance._block(tile.rows, tile.columns, tile.upper)


def blocks(
    distance: Distance, rows: Any, columns: Any | None, run: Run
) -> Iterator[tuple[int, int, Array]]:
    """Yield (top, left, block) for every tile, in order."""
    height, width = distance.tile
    count = sum(
        -(-(len(rows) - top if columns is None else len(columns)) // width)
        for top in range(0, len(rows), height)
    )
    return parallel_map(
        partial(_fill, distance),
        tiles(distance, rows, columns),
        n_jobs=run.n_jobs if count > 1 else 1,
        progress=run.bar("Distances") if count > 1 else None,
        total=count,
        load=lambda tile: len(tile.rows) * len(tile.columns),
    )


def mirror(matrix: Array) -> Array:
    """Copy the upper triangle to the lower one and clear the diagonal, in place."""
    for i in range(len(matrix)):
        matrix[i, :i], matrix[i, i] = matrix[:i, i], 0
    return matrix


def distance_matrix(distance: Distance, rows: Any, columns: Any | None, run: Run) -> Array:
    """Compare summaries with each other, or with `columns`."""
    shape = len(rows), len(rows if columns is None else columns)
    check_matrices(shape[0], 1, shape[1])
    matrix = np.zeros(shape)
    for top, left, block in blocks(distance, rows, columns, run):
        matrix[top : top + block.shape[0], left : left + block.shape[1]] = block
    return mirror(matrix) if columns is None else matrix


def matrix_between(distance: Distance, X: Any, Y: Any, run: Run) -> Array:
    """All distances within the graphs X, or from them to the graphs Y."""
    check_matrices(known_count(X), 1, None if Y is None else known_count(Y))
    rows = summarize(distance, X, run)[1]
    columns = None if Y is None else summarize(distance, Y, run, "Y's graph")[1]
    return distance_matrix(distance, rows, columns, run)


def square_matrix(
    distance: Distance, graphs: Any, run: Run, held: float = 1
) -> tuple[list[Tag], Array]:
    """All distances within one stream of graphs, for a job that will hold the memory of `held` such
    matrices.
    """
    check_matrices(known_count(graphs), held)
    tags, summaries = summarize(distance, graphs, run)
    check_matrices(len(tags), held)
    return tags, distance_matrix(distance, summaries, None, run)


def nearest(
    distance: Distance, queries: Any, stored: Any, count: int, run: Run, own: Array
) -> tuple[Array, Array]:
    """Each query's nearest stored summaries, ties in stored order, without holding the whole
    matrix.

    `own` is each query's own place among the stored ones, which is skipped, or -1.
    """
    values, places = (
        np.full((len(queries), count), np.inf),
        np.zeros((len(queries), count), np.intp),
    )
    for i, left, row in _rows_without_self(distance, queries, stored, run, own):
        last = min(count, len(row)) - 1
        near = np.flatnonzero(row <= np.partition(row, last)[last])
        merged, where = np.append(values[i], row[near]), np.append(places[i], near + left)
        best = np.argsort(merged, kind="stable")[:count]
        values[i], places[i] = merged[best], where[best]
    return values, places


def within(
    distance: Distance, queries: Any, stored: Any, radius: float, run: Run, own: Array
) -> tuple[Array, Array]:
    """The same for all stored summaries within a radius, as an array of arrays."""
    values, places = (
        np.fromiter((np.empty(0, kind) for _ in own), object, len(own)) for kind in (float, np.intp)
    )
    for i, left, row in _rows_without_self(distance, queries, stored, run, own):
        near = np.flatnonzero(row <= radius)
        merged, where = np.append(values[i], row[near]), np.append(places[i], near + left)
        order = np.argsort(merged, kind="stable")
        values[i], places[i] = merged[order], where[order]
    return values, places


def _rows_without_self(
    distance: Distance, queries: Any, stored: Any, run: Run, own: Array
) -> Iterator[tuple[int, int, Array]]:
    for top, left, block in blocks(distance, queries, stored, run):
        for i, row in enumerate(block, top):
            if 0 <= own[i] - left < len(row):
                row[own[i] - left] = np.inf
            yield i, left, row
