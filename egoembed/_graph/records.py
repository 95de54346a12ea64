"""Edges as they were given, before the input policy.

Every container and file format ends in `Records` or in `Cells`.
"""

from collections.abc import Callable, Hashable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from itertools import chain
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from .._support.checks import Array
from .._support.errors import EgoEmbedError, about, show
from .._support.segments import Segments
from .batch import side_marks
from .data import NO_ATTRIBUTES, Attributes

Kind: TypeAlias = Literal["undirected", "directed", "rows", "matrix", "arcs"]


@dataclass
class Records:
    """A list of edges between numbered nodes.

    `kind` tells what a record's direction means. The input may declare itself "undirected" or
    "directed". It is unknown in the "rows" of a table and the cells of a "matrix". "arcs" are
    directed unless all are mirrored. `mutual` marks the undirected records of a directed graph, and
    `place` names a record's position in a file. `weight_name` is the attribute or column that gave
    the weights, or None if there was none, and `weight_rivals` are the other numeric ones. The
    records are `timed` if they come from a table with a column of times.
    """

    nodes: Sequence[Hashable]
    tails: Array
    heads: Array
    weights: Array
    kind: Kind
    place: Callable[[int], str] | None = None
    node_data: Attributes = NO_ATTRIBUTES
    mutual: Array | None = None
    bare: bool = False
    edge_data: Attributes = NO_ATTRIBUTES
    weight_name: Hashable | None = None
    weight_rivals: tuple[Hashable, ...] = ()
    timed: bool = False

    @classmethod
    def joined(cls, parts: Sequence["Records"]) -> "Records":
        """Several graphs of one kind as one, in which they share no nodes."""
        if len(parts) == 1:
            return parts[0]
        labels = [part.nodes for part in parts]
        tails = [part.tails for part in parts]
        nodes = Segments.of_sizes(map(len, labels))
        rows = Segments.of_sizes(map(len, tails))
        shifts = nodes.starts.astype(np.int32).repeat(rows.sizes)
        return cls(
            list(chain.from_iterable(labels)),
            np.concatenate(tails) + shifts,
            np.concatenate([part.heads for part in parts]) + shifts,
            np.concatenate([part.weights for part in parts], dtype=float),
            parts[0].kind,
            node_data=Attributes.joined([part.node_data for part in parts], nodes.sizes, True),
            edge_data=Attributes.joined([part.edge_data for part in parts], rows.sizes, True),
            weight_name=parts[0].weight_name,
            weight_rivals=tuple(dict.fromkeys(chain(*(part.weight_rivals for part in parts)))),
            timed=parts[0].timed,
        )

    def can_be_joined(self) -> bool:
        """Whether `joined` keeps all that this holds."""
        return self.place is None and self.mutual is None and self.weights.dtype.kind in "biuf"

    def describe(self, record: int) -> str:
        """Name one record for a message."""
        edge = name_edge(self.nodes[self.tails[record]], self.nodes[self.heads[record]])
        return f"{self.place(record)}: {edge}" if self.place else edge


class Parts(NamedTuple):
    """The graphs that lie side by side in some records: their nodes, and names for messages."""

    nodes: Segments
    subject: Callable[[int], str | None] = lambda graph: None

    def about_node(self, node: int) -> AbstractContextManager[None]:
        """Name the graph of a node in the errors and notices of a block."""
        return about(self.subject(self.nodes.owner_of(node)))


@dataclass
class Cells:
    """A dense or sparse matrix. Without `columns`, they are the same nodes as the rows.

    Labels are None where the matrix has none, and `place` names a row's position in a file.
    """

    values: Array
    rows: Sequence[Hashable] | None = None
    columns: Sequence[Hashable] | None = None
    place: Callable[[int], str] | None = None
    bare: bool = False


def name_edge(tail: Hashable, head: Hashable) -> str:
    """Name an edge for a message."""
    return f"edge ({show(tail)}, {show(head)})"


def number_by_appearance(*columns: Array) -> tuple[Array, Array]:
    """A row of codes for each column, and the distinct values in order of appearance row by row.

    A missing value has the code -1.
    """
    import pandas as pd

    types = {column.dtype for column in columns}
    cells = np.empty((len(columns[0]), len(columns)), types.pop() if len(types) == 1 else object)
    for j, column in enumerate(columns):
        cells[:, j] = column
    codes, distinct = pd.factorize(cells.ravel())
    return codes.reshape(cells.shape).T, distinct


def stack_axis(stack: Array) -> int | None:
    """Whether axis 0 or axis 2 counts a stack's square matrices. In a cube, symmetry tells."""
    first, middle, last = stack.shape
    if middle < 2 or middle not in (first, last):
        return None
    if first != last:
        return 0 if middle == last else 2
    if np.allclose(stack, stack.swapaxes(1, 2), equal_nan=True):
        return 0
    if np.allclose(stack, stack.swapaxes(0, 1), equal_nan=True):
        return 2
    raise EgoEmbedError(
        "the array is a cube without symmetry, so its first or its last axis could count the "
        "graphs. Pass list(array) or list(numpy.moveaxis(array, 2, 0)), or save each matrix apart."
    )


def to_floats(values: Array, describe: Callable[[int], str]) -> Array:
    """Return weights as float64, naming the first that is no real number."""
    if values.dtype.kind not in "biufOUST":
        raise EgoEmbedError(f"the weights have type {values.dtype}. Convert them to real numbers.")
    try:
        return values.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        for record, value in enumerate(values.flat):
            try:
                float(value)
            except (TypeError, ValueError, OverflowError):
                raise not_a_number(describe(record), value) from None
        raise


def not_a_number(edge: str, value: object) -> EgoEmbedError:
    """The error for a weight that is no finite number."""
    return EgoEmbedError(
        f"{edge} has weight {show(value)}, which is not a finite number. Correct or remove it."
    )


def _marked_sides(node_data: Attributes, n_nodes: int) -> Array | None:
    second, marked = side_marks(node_data, Segments.whole(n_nodes))
    return second if marked[0] else None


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
