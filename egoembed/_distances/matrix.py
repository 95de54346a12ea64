"""From graphs to summaries, and from summaries to distance matrices, in parallel."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np

from .._collections.graph_info import GraphInfos
from .._collections.many import known_count
from .._collections.stream import Job, Results, RunOptions, map_collections, noting
from .._graph.batch import Batch
from .._graph.convert import count_nodes
from .._graph.core import WeightedGraph
from .._support.checks import Array
from .._support.limits import check_matrices
from .._support.notices import about
from .._support.parallel import parallel_map
from .base import Distance, engine_of
from .engine import Engine
from .summaries import take


def summarize_together(
    distance: Distance, collections: dict[str, Any], run: RunOptions, n_matrices: float = 0
) -> list[tuple[GraphInfos, Any]]:
    """Summarise the collections of one call, which messages know by their keys.

    The job will hold `n_matrices` of a collection's distances. Graphs that are too many or too
    large are refused as soon as that is known.
    """
    engine = engine_of(distance)
    for noun, graphs in collections.items():
        if engine.is_slow and isinstance(graphs, list | tuple):
            _refuse_early(engine, graphs, noun)

    def check(infos: GraphInfos) -> None:
        check_matrices(len(infos), n_matrices)
        if engine.is_slow:
            engine.check_sizes(np.array(infos.n_nodes))

    def joined(results: Results[Any]) -> tuple[GraphInfos, Any]:
        infos = GraphInfos()
        return infos, engine.join(noting(results, infos))

    job = Job(engine.reduce, engine.uses, engine.most_graphs)
    counted = {noun: counted_against_memory(each, n_matrices) for noun, each in collections.items()}
    run = run.with_other_roles(engine.edge_labels)
    return list(map(joined, map_collections(job, counted, run, check)))


def summarize(
    distance: Distance, graphs: Any, run: RunOptions, noun: str = "graph", n_matrices: float = 0
) -> tuple[GraphInfos, Any]:
    """Summarise one collection, for a job that will hold `n_matrices` of its distances."""
    ((infos, summaries),) = summarize_together(distance, {noun: graphs}, run, n_matrices)
    engine_of(distance).check_together(summaries)
    return infos, summaries


def summarize_queries(
    distance: Distance, graphs: Any, run: RunOptions, stored: Any
) -> tuple[GraphInfos, Any]:
    """Summarise new graphs, which are to be compared with the `stored` summaries."""
    ((infos, queries),) = summarize_together(distance, {"graph": graphs}, run)
    engine_of(distance).check_queries(queries, stored)
    return infos, queries


def counted_against_memory(graphs: Any, n_matrices: float) -> Any:
    """Refuse a collection whose matrices would not fit, or a generator as its count gets there."""
    if not n_matrices:
        return graphs
    check_matrices(known_count(graphs), n_matrices)
    if not isinstance(graphs, Iterator):
        return graphs

    def counted() -> Iterator[Any]:
        for n_drawn, graph in enumerate(graphs, 1):
            check_matrices(n_drawn, n_matrices)
            yield graph

    return counted()


def summary_of(engine: Engine, graph: WeightedGraph) -> Any:
    """The summary of one graph that suits the engine."""
    (summary,) = engine.reduce(Batch.of([graph]))
    return summary


def _refuse_early(engine: Engine, graphs: Sequence[Any], noun: str) -> None:
    sizes = np.array([count_nodes(graph) for graph in graphs], int)
    if len(sizes):
        with about(f"{noun} {sizes.argmax()}"):
            engine.check_sizes(sizes.max(keepdims=True))
        engine.check_sizes(sizes)


class Tile(NamedTuple):
    """A block of the matrix, with the summaries that it needs."""

    top: int
    left: int
    rows: Any
    columns: Any
    upper: bool


def _fill(engine: Engine, tile: Tile) -> tuple[int, int, Array]:
    return tile.top, tile.left, engine.block(tile.rows, tile.columns, tile.upper)


def blocks(
    distance: Distance, rows: Any, columns: Any | None, run: RunOptions
) -> Iterator[tuple[int, int, Array]]:
    """Yield (top, left, block) for every tile of the matrix or, without columns, its upper half.

    The tiles do not depend on the number of jobs.
    """
    engine = engine_of(distance)
    is_square = columns is None
    others = rows if columns is None else columns
    height, width = engine.tile_shape(others)
    corners = []
    for top in range(0, len(rows), height):
        first_left = top if is_square else 0
        corners += [(top, left) for left in range(first_left, len(others), width)]

    def tile_at(top: int, left: int) -> Tile:
        own_rows = take(rows, slice(top, top + height))
        own_columns = take(others, slice(left, left + width))
        return Tile(top, left, own_rows, own_columns, upper=is_square and left == top)

    if len(corners) <= 1:
        run = RunOptions(n_jobs=1)
    return parallel_map(
        partial(_fill, engine),
        starmap(tile_at, corners),
        n_jobs=run.n_jobs,
        progress=run.bar("Distances"),
        total=len(corners),
        load=lambda tile: len(tile.rows) * len(tile.columns),
    )


def mirror(matrix: Array) -> Array:
    """Copy the upper triangle to the lower one and clear the diagonal, in place."""
    for i in range(len(matrix)):
        matrix[i, :i] = matrix[:i, i]
        matrix[i, i] = 0
    return matrix


def distance_matrix(distance: Distance, rows: Any, columns: Any | None, run: RunOptions) -> Array:
    """Compare summaries with each other, or with `columns`."""
    n_columns = len(rows if columns is None else columns)
    check_matrices(len(rows), 1, n_columns)
    matrix = np.zeros((len(rows), n_columns))
    for top, left, block in blocks(distance, rows, columns, run):
        height, width = block.shape
        matrix[top : top + height, left : left + width] = block
    return mirror(matrix) if columns is None else matrix


def matrix_between(distance: Distance, X: Any, Y: Any = None, *, run: RunOptions) -> Array:
    """All distances within the graphs X, or from them to the graphs Y."""
    if Y is None:
        _, matrix = square_matrix(distance, X, run)
        return matrix
    check_matrices(known_count(X), 1, known_count(Y))
    (_, rows), (_, columns) = summarize_together(distance, {"graph": X, "Y's graph": Y}, run)
    engine_of(distance).check_together(rows, columns)
    return distance_matrix(distance, rows, columns, run)


def square_matrix(
    distance: Distance, graphs: Any, run: RunOptions, n_matrices: float = 1
) -> tuple[GraphInfos, Array]:
    """All distances within one stream of graphs, for a job that will hold `n_matrices` such."""
    infos, summaries = summarize(distance, graphs, run, n_matrices=n_matrices)
    return infos, distance_matrix(distance, summaries, None, run)
