"""Edges as they were given, before the input policy.

Every container and file format ends in `Records` or in `Cells`. In a two-mode graph the rows come
first, then the columns, and ``node_data["side"]`` is 0 or 1.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy import sparse

from .._support.checks import Array, check_nodes
from .._support.errors import EgoEmbedError, show
from .._support.segments import Segments
from .batch import Batch, side_marks
from .data import NO_ATTRIBUTES, Attributes

Kind: TypeAlias = Literal["undirected", "directed", "rows", "matrix", "arcs"]


@dataclass
class Records:
    """A list of edges between numbered nodes, of one graph or of several side by side.

    Attributes
    ----------
    kind : str
        What a record's direction means. The input may declare itself "undirected" or "directed".
        It is unknown in the "rows" of a table and the cells of a "matrix". "arcs" are directed
        unless all are mirrored.
    place : callable or None
        Names a record's position in a file.
    mutual : array or None
        Marks the records that are two arcs if their graph is directed.
    weight_name, weight_rivals : hashable or None, and a tuple of them
        The attribute or column that gave the weights, and the other numeric ones.
    timed, is_matrix : bool
        Whether they come from a table with a column of times, or from `Cells`.
    graphs : list or None
        The nodes of each graph, if there are several.
    subject : callable or None
        What messages call each of those graphs, by its number.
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
    is_matrix: bool = False
    graphs: list[Sequence[Hashable]] | None = None
    subject: Callable[[int], str | None] | None = None

    @classmethod
    def joined(cls, parts: Sequence["Records"]) -> "Records":
        """Graphs of one kind side by side. Each must be one that `can_be_joined`."""
        if len(parts) == 1:
            return parts[0]
        graphs = [part.nodes for part in parts]
        nodes = Segments.of_sizes(map(len, graphs))
        rows = Segments.of_sizes([len(part.tails) for part in parts])
        shifts = nodes.starts.astype(np.int32).repeat(rows.sizes)
        return replace(
            parts[0],
            nodes=list(chain.from_iterable(graphs)),
            tails=np.concatenate([part.tails for part in parts]) + shifts,
            heads=np.concatenate([part.heads for part in parts]) + shifts,
            weights=np.concatenate([part.weights for part in parts]),
            node_data=Attributes.joined([part.node_data for part in parts], nodes.sizes),
            edge_data=Attributes.joined([part.edge_data for part in parts], rows.sizes),
            graphs=graphs,
        )

    @classmethod
    def of_batch(cls, batch: Batch) -> "Records":
        """The edges of checked graphs, each in the direction in which it was given.

        They are `mutual`, unless their graph is directed or only looked undirected.
        """
        lists_arcs = batch.directed | batch.marks(lambda own: own.one_sided & own.direction_guessed)
        records = cls(
            batch.labels[0] if len(batch) == 1 else list(chain.from_iterable(batch.labels)),
            *batch.edge_list(),
            "directed",
            node_data=batch.node_data,
            mutual=~lists_arcs.repeat(batch.edges.sizes),
            edge_data=batch.edge_data,
            graphs=batch.labels,
            subject=batch.subject,
        )
        return records if batch.downward is None else records.turned(batch.downward)

    def can_be_joined(self) -> bool:
        """Whether `joined` keeps all that these records hold."""
        return self.place is None and self.mutual is None and self.weights.dtype.kind in "biuf"

    def node_segments(self) -> Segments:
        """Which nodes belong to each graph."""
        return Segments.of_sizes(map(len, self.graphs or [self.nodes]))

    def take(self, rows: Array) -> "Records":
        """Some of the records, between the same nodes."""
        place = self.place
        return replace(
            self,
            tails=self.tails[rows],
            heads=self.heads[rows],
            weights=self.weights[rows],
            place=place and (lambda record: place(rows[record])),
            mutual=None if self.mutual is None else self.mutual[rows],
            edge_data=self.edge_data.take(rows),
        )

    def turned(self, marks: Array) -> "Records":
        """These records with the ends of the marked ones swapped."""
        tails, heads = np.where(marks, [self.heads, self.tails], [self.tails, self.heads])
        return replace(self, tails=tails, heads=heads)

    def renumbered(self, nodes: Sequence[Hashable], moved: Array) -> "Records":
        """These records between other nodes, of which node i has become number ``moved[i]``."""
        node_data = self.node_data.spread(moved, len(nodes))
        return replace(
            self, nodes=nodes, tails=moved[self.tails], heads=moved[self.heads], node_data=node_data
        )

    def describe(self, record: Any) -> str:
        """Name one record for a message: its graph, its place and its ends."""
        tail = self.tails[record]
        graph = self.subject and self.subject(self.node_segments().owner_of(tail))
        edge = name_edge(self.nodes[tail], self.nodes[self.heads[record]])
        return ": ".join(filter(None, [graph, self.place and self.place(record), edge]))


@dataclass
class Cells:
    """A dense or sparse matrix, with the labels of its `rows` if it has any.

    Only a matrix of two modes has labels of its `columns`. `place` names a row's position in a
    file.
    """

    values: Any
    rows: Sequence[Hashable] | None = None
    columns: Sequence[Hashable] | None = None
    place: Callable[[int], str] | None = None

    def checked(self, is_two_mode: bool) -> Any:
        """The values of a matrix of the right shape, as floats if it is dense."""
        shape = self.values.shape
        if len(shape) != 2 or not (is_two_mode or shape[0] == shape[1]):
            raise EgoEmbedError(
                f"a weight matrix must be square, but this one has shape {shape}. For a list of "
                "edges, pass a DataFrame with the columns source, target and weight. If rows and "
                "columns are two kinds of node, give bipartite=True (--bipartite)."
            )
        check_nodes(sum(shape) if is_two_mode else shape[0])
        if sparse.issparse(self.values):
            return self.values

        def name_cell(cell: int) -> str:
            row, column = divmod(cell, shape[1])
            return name_edge(row if self.rows is None else self.rows[row], column)

        values = to_floats(np.asarray(np.ma.filled(self.values, 0)), name_cell)
        return values if is_two_mode or not np.isnan(values.min()) else _without_unmeasured(values)

    def records(self, values: Any, is_two_mode: bool) -> Records:
        """A record for each cell of the `checked` values that is stored, or that is not 0."""
        height, width = values.shape
        tails, heads, weights = _entries(values)
        place = self.place and (lambda record: self.place(tails[record]))  # type: ignore[misc]
        nodes = self.rows or range(height)
        records = Records(
            nodes, tails, heads, weights, "matrix", place, bare=self.rows is None, is_matrix=True
        )
        if is_two_mode:
            labels = self.rows and joined_labels(self.rows, self.columns or self.rows)
            records.nodes = labels or range(height + width)
            records.heads = heads + height
            records.node_data = Attributes({"side": side_column(height, width)})
        return records


def _without_unmeasured(values: Array) -> Array:
    """Give no edges to a node that was not measured: all of whose pairs are NaN.

    In a triangle, the other cell of such a pair is 0.
    """
    is_missing = np.isnan(values) & (np.isnan(values.T) | (values.T == 0))
    is_missing |= is_missing.T | np.eye(len(values), dtype=bool)
    is_unmeasured = is_missing.all(axis=1)
    if is_unmeasured.all():
        return values
    known = np.where(is_unmeasured | is_unmeasured[:, None], 0, values)
    diagonal = values.diagonal()[~is_unmeasured]
    if np.allclose(diagonal, diagonal[0], rtol=1e-6, atol=0):  # which must go on holding no data
        np.fill_diagonal(known, diagonal[0])
    return known


def _entries(matrix: Any) -> tuple[Array, Array, Array]:
    """The row, column and value of each cell that is stored, or that is not 0."""
    if not sparse.issparse(matrix):
        rows, columns = matrix.nonzero()
        return rows, columns, matrix[rows, columns]
    if matrix.format != "csr" or not matrix.has_canonical_format:
        # Several entries of one cell are one value, as in SciPy. Small integers must not overflow.
        matrix = matrix.astype(float if matrix.dtype.kind in "iu" else matrix.dtype).tocsr()
        matrix.sum_duplicates()
    rows = np.arange(matrix.shape[0], dtype=np.int32).repeat(matrix.indptr[1:] - matrix.indptr[:-1])
    return rows, matrix.indices[: len(rows)], matrix.data[: len(rows)]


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

    A name may stand on both, and a node without edges goes with the sources.
    """
    columns, heads = np.unique(records.heads, return_inverse=True)
    rows = np.setdiff1d(np.arange(len(records.nodes)), np.setdiff1d(columns, records.tails))
    labels = np.fromiter(records.nodes, object, len(records.nodes))
    sides = side_column(len(rows), len(columns))
    return replace(
        records,
        nodes=joined_labels(list(labels[rows]), list(labels[columns])),
        tails=np.searchsorted(rows, records.tails),
        heads=heads + len(rows),
        node_data=records.node_data.take([*rows, *columns]).with_column("side", sides),
        graphs=None,
    )


def as_two_mode(records: Records) -> Records:
    """Find the two sides by an attribute, a table's columns or the edges, and put side 0 first."""
    sides, (is_marked,) = side_marks(records.node_data, records.node_segments())
    if not is_marked and records.kind == "rows":
        return split_sides(records)
    if not is_marked:
        sides = _sides_by_edges(records)
    is_inside = sides[records.tails] == sides[records.heads]
    if is_inside.any():
        raise EgoEmbedError(
            f"{records.describe(is_inside.argmax())} joins two nodes of one side. Remove it, or "
            "drop bipartite."
        )
    node_data = records.node_data.with_column("side", sides.astype(int))
    records = replace(records, node_data=node_data, graphs=None)
    order = np.argsort(sides, kind="stable")
    if (np.diff(order) > 0).all():
        return records
    return records.renumbered([records.nodes[i] for i in order], np.argsort(order))


def _sides_by_edges(records: Records) -> Array:
    """In a connected graph, side 1 is the nodes at an odd number of steps from the first."""
    from scipy.sparse.csgraph import shortest_path

    shape = (len(records.nodes), len(records.nodes))
    joined = sparse.csr_array((np.ones(len(records.tails)), (records.tails, records.heads)), shape)
    steps = shortest_path(joined, directed=False, unweighted=True, indices=0)
    if np.isinf(steps).any():
        raise EgoEmbedError(
            "the graph is not connected, so its edges do not tell its two sides. Give each node "
            "the attribute 'bipartite', as 0 or 1."
        )
    return steps % 2 == 1
