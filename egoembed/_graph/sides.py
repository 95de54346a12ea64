"""Two-mode graphs: the rows come first, then the columns, and ``node_data["side"]`` is 0 or 1."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
from scipy import sparse

from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .core import WeightedGraph, csr_of, node_data_of
from .node_data import NodeData
from .records import Records

_SIDE_ATTRIBUTES = ("side", "bipartite", "type")  # ours, NetworkX's and igraph's


def _marked_sides(node_data: NodeData) -> Array | None:
    for key in _SIDE_ATTRIBUTES:
        values = node_data.columns.get(key)
        if (
            values
            and all(issubclass(kind, Real | np.bool_) for kind in set(map(type, values)))
            and set(values) <= {0, 1}
        ):
            return np.array(values, bool)
    return None


def sides_of(graph: WeightedGraph) -> Array | None:
    """Whether each node is on side 1, if an attribute marks two sides and every edge joins them."""
    sides, csr = _marked_sides(node_data_of(graph)), csr_of(graph)
    return None if sides is None or (sides[csr.rows()] == sides[csr.indices]).any() else sides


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
    only_target[columns], only_target[records.tails] = True, False
    rows = np.flatnonzero(~only_target)  # a node without edges goes with the sources
    labels = np.fromiter(records.nodes, object, len(records.nodes))
    node_data = records.node_data.take([*rows, *columns]).with_column(
        "side", side_column(len(rows), len(columns))
    )
    tails, nodes = (
        np.searchsorted(rows, records.tails),
        joined_labels(list(labels[rows]), list(labels[columns])),
    )
    return replace(records, nodes=nodes, tails=tails, heads=heads + len(rows), node_data=node_data)


def as_two_mode(records: Records) -> Records:
    """Find the two sides, by an attribute, by the columns of a table or by the edges, and put side
    0 first.
    """
    sides = _marked_sides(records.node_data)
    if sides is None and records.kind == "rows":
        return split_sides(records)
    sides = _sides_by_edges(records) if sides is None else sides
    if (inside := np.flatnonzero(sides[records.tails] == sides[records.heads])).size:
        raise EgoEmbedError(
            f"{records.describe(inside[0])} joins two nodes of one side. Remove it, or drop "
            "bipartite."
        )
    order = np.argsort(sides, kind="stable")
    position, node_data = (
        np.argsort(order),
        records.node_data.with_column("side", sides.astype(int).tolist()),
    )
    if (np.diff(order) > 0).all():
        return replace(records, node_data=node_data)
    nodes, tails, heads = (
        [records.nodes[i] for i in order],
        position[records.tails],
        position[records.heads],
    )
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
