"""Edges as they were given, before the input policy: every container and file format ends in one of
these two.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from .._support.checks import Array
from .._support.errors import EgoEmbedError, show
from .node_data import NodeData

Kind: TypeAlias = Literal["undirected", "directed", "rows", "matrix", "arcs"]


@dataclass
class Records:
    """A list of edges between numbered nodes.

    `kind` tells what a record's direction means. The input may declare itself "undirected" or
    "directed". It is unknown in the "rows" of a table and the cells of a "matrix". "arcs" are
    directed unless all are mirrored. `mutual` marks the undirected records of a directed graph, and
    `place` names a record's position in a file.
    """

    nodes: Sequence[Hashable]
    tails: Array
    heads: Array
    weights: Array
    kind: Kind
    place: Callable[[int], str] | None = None
    node_data: NodeData = field(default_factory=NodeData)
    mutual: Array | None = None
    bare: bool = False

    def describe(self, record: int) -> str:
        """Name one record for a message."""
        edge = name_edge(self.nodes[self.tails[record]], self.nodes[self.heads[record]])
        return f"{self.place(record)}: {edge}" if self.place else edge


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
