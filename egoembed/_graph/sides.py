"""Two-mode graphs: the rows come first, then the columns, and ``node_data["side"]`` is 0 or 1."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
from scipy import sparse

from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .._support.segments import Segments
from .batch import Batch
from .core import WeightedGraph
from .data import Attributes
from .policy import SIDE_ATTRIBUTES
from .records import Records


def _marks(node_data: Attributes, nodes: Segments) -> tuple[Array, Array]:
    """Whether each node is marked as side 1, and whether all nodes of each graph are marked."""
    second = np.zeros(nodes.total, bool)
    marked = np.zeros(len(nodes), bool)
    for key in SIDE_ATTRIBUTES:
        if key in node_data.columns:
            column = node_data.columns[key]
            values = _as_sides(column.values)
            is_side = column.is_present() & ((values == 0) | (values == 1))
            newly_marked = ~marked & ~nodes.any(~is_side)
            second |= (values == 1) & nodes.spread(newly_marked)
            marked |= newly_marked
    return second, marked


def _as_sides(values: Array) -> Array:
    """The values that are single numbers, with -1 for the others."""
    if values.ndim > 1:
        return np.full(len(values), -1)
    if values.dtype != object:
        return values
    kinds = {kind for kind in set(map(type, values)) if issubclass(kind, Real | np.bool_)}
    is_number = np.fromiter(map(kinds.__contains__, map(type, values)), bool, len(values))
    return np.where(is_number, values, -1)


def _marked_sides(node_data: Attributes, n_nodes: int) -> Array | None:
    second, marked = _marks(node_data, Segments.whole(n_nodes))
    return second if marked[0] else None


def sides_in(batch: Batch) -> tuple[Array, Array]:
    """Whether each node is on side 1, and whether all edges of each graph join its two sides."""
    second, marked = _marks(batch.node_data, batch.nodes)
    if marked.any():
        inside_a_side = second[batch.csr.rows()] == second[batch.csr.indices]
        marked &= ~batch.entries.any(inside_a_side)
    return second, marked


def sides_of(graph: WeightedGraph) -> Array | None:
    """Whether each node is on side 1, if an attribute marks two sides and every edge joins them."""
    second, has_sides = sides_in(Batch.of([graph], SIDE_ATTRIBUTES, ()))
    return second if has_sides[0] else None


def joined_labels(rows: Sequence[Hashable], columns: Sequence[Hashable]) -> list[Hashable]:
    """The labels of both sides. If any is on both, all are told apart as 'left x' and 'right x'."""
    if set(rows).isdisjoint(columns):
        return [*rows, *columns]
    return [*(f"left {label}" for label in rows), *(f"right {label}" for label in columns)]


def side_column(n_rows: int, n_columns: int) -> list[int]:
    """The side of each node of a two-mode graph."""
    return [0] * n_rows + [1] * n_columns


def split_sides(records: Records) -> Records:
    """Take a table's sources for one side and its targets for the other.

    A name may stand on both.
    """
    columns, heads = np.unique(records.heads, return_inverse=True)
    only_target = np.zeros(len(records.nodes), bool)
    only_target[columns] = True
    only_target[records.tails] = False
    rows = np.flatnonzero(~only_target)  # a node without edges goes with the sources
    labels = np.fromiter(records.nodes, object, len(records.nodes))
    sides = side_column(len(rows), len(columns))
    node_data = records.node_data.take([*rows, *columns]).with_column("side", sides)
    tails = np.searchsorted(rows, records.tails)
    nodes = joined_labels(list(labels[rows]), list(labels[columns]))
    return replace(records, nodes=nodes, tails=tails, heads=heads + len(rows), node_data=node_data)


def as_two_mode(records: Records) -> Records:
    """Find the two sides by an attribute, a table's columns or the edges, and put side 0 first."""
    sides = _marked_sides(records.node_data, len(records.nodes))
    if sides is None and records.kind == "rows":
        return split_sides(records)
    if sides is None:
        sides = _sides_by_edges(records)
    inside = np.flatnonzero(sides[records.tails] == sides[records.heads])
    if inside.size:
        raise EgoEmbedError(
            f"{records.describe(inside[0])} joins two nodes of one side. Remove it, or drop "
            "bipartite."
        )
    order = np.argsort(sides, kind="stable")
    position = np.argsort(order)
    node_data = records.node_data.with_column("side", sides.astype(int).tolist())
    if (np.diff(order) > 0).all():
        return replace(records, node_data=node_data)
    nodes = [records.nodes[i] for i in order]
    tails = position[records.tails]
    heads = position[records.heads]
    return replace(
        records, nodes=nodes, tails=tails, heads=heads, node_data=node_data.take(order.tolist())
    )


def _sides_by_edges(records: Records) -> Array:
    """In a connected graph, side 1 is the nodes at an odd number of steps from the first."""
    from scipy.sparse.csgraph import shortest_path

    n = len(records.nodes)
    joined = sparse.csr_array(
        (np.ones(len(records.tails)), (records.tails, records.heads)), shape=(n, n)
    )
    steps = shortest_path(joined, directed=False, unweighted=True, indices=0)
    if np.isinf(steps).any():
        raise EgoEmbedError(
            "the graph is not connected, so its edges do not tell its two sides. Give each node "
            "the attribute 'bipartite', as 0 or 1."
        )
    return steps % 2 == 1
