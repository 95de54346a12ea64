"""Edge records of edges that come one by one: as tuples, as links, or from the lines of a file."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._support.errors import EgoEmbedError, WrongTypeError, show
from .attributes import set_edge_attributes
from .data import Attributes
from .policy import Policy
from .records import Kind, Records


class Edge(NamedTuple):
    """One edge. `number` tells where it stands, and `directed` overrides the graph's kind for it."""

    source: Any
    target: Any
    attributes: dict[Any, Any]
    number: int
    directed: bool | None = None


class EdgeList(NamedTuple):
    """A graph as its input lists it.

    Attributes
    ----------
    nodes : mapping or None
        Each node's attributes by its id. With None, the nodes are those that the edges name.
    labels : sequence or None
        A name or None for each node. They name the nodes if they are distinct; otherwise ids do.
    unit : str
        What the edges' numbers count, such as lines.
    default_weight : float or None
        What the format gives an edge without a weight.
    """

    edges: Sequence[Edge]
    kind: Kind = "rows"
    nodes: Mapping[Any, Mapping[Any, Any]] | None = None
    labels: Sequence[Any] | None = None
    unit: str = "line"
    default_weight: float | None = None

    def records(self, policy: Policy) -> Records:
        """Number the nodes, and choose the weight."""
        ends = list(chain.from_iterable(edge[:2] for edge in self.edges))
        numbers = [edge.number for edge in self.edges]
        unit = self.unit
        ids = list(dict.fromkeys(ends) if self.nodes is None else self.nodes)
        position = {key: i for i, key in enumerate(ids) if key not in (None, "") and key == key}
        codes = np.array([position.get(end, -1) for end in ends], np.int32)
        if codes.min(initial=0) < 0:
            end = int(codes.argmin())
            raise EgoEmbedError(
                f"{unit} {numbers[end // 2]} lacks a node: it ends at {show(ends[end])}, which is "
                "none of the graph's. Correct it."
            )
        records = Records(
            self._names(ids), codes[::2], codes[1::2], np.ones(len(numbers)), self.kind
        )
        records.place = lambda edge: f"{unit} {numbers[edge]}"
        self._set_direction(records)
        if self.nodes and policy.node_data:
            records.node_data = Attributes.from_rows(self.nodes.values(), policy.node_data)
        attributes = [edge.attributes for edge in self.edges]
        set_edge_attributes(records, attributes, policy, self.default_weight)
        return records

    def _names(self, ids: list[Hashable]) -> list[Hashable]:
        if self.labels is None:
            return ids
        pairs = zip(ids, self.labels, strict=True)
        names = [key if label in (None, "") else label for key, label in pairs]
        return names if len(set(names)) == len(names) else ids

    def _set_direction(self, records: Records) -> None:
        """Where edges declare their own direction, any arc makes the graph directed."""
        directions = [edge.directed for edge in self.edges]
        if directions.count(None) == len(directions):
            return
        default = self.kind in ("directed", "arcs")
        is_arc = np.array([default if own is None else own for own in directions])
        records.kind = "directed" if is_arc.any() else "undirected"
        if is_arc.any() and not is_arc.all():
            records.mutual = ~is_arc


def nodes_by_id(ids: Sequence[Any], attributes: Iterable[Any]) -> dict[Any, Any]:
    """Each declared node's attributes by its id, which must be its own."""
    nodes = dict(zip(ids, attributes, strict=True))
    if len(nodes) < len(ids) or None in nodes:
        raise EgoEmbedError("a node has no id, or two have the same. Give each its own.")
    return nodes


def tuple_records(edges: Iterable[Any], policy: Policy) -> Records:
    """Read (source, target), (source, target, weight) or (source, target, attributes) tuples."""
    rows = list(edges)
    if not rows:
        raise EgoEmbedError("the list has no edges, so the graph has no nodes. Add edges.")
    for position, row in enumerate(rows):
        if not isinstance(row, tuple | list) or len(row) not in (2, 3):
            raise WrongTypeError(
                f"item {position} of this list is {show(row)}, not an edge. Give (source, target) "
                "or (source, target, weight) tuples or, for a matrix, a NumPy array."
            )
    if all(_is_row_of_matrix(row, len(rows)) for row in rows):
        raise EgoEmbedError(
            "these nested lists could be a matrix or edges. Pass numpy.array(rows), or a tuple "
            "for each edge."
        )
    listed = [Edge(row[0], row[1], attributes_after_ends(row), i) for i, row in enumerate(rows)]
    return EdgeList(listed, unit="item").records(policy)


def _is_row_of_matrix(row: Sequence[Any], size: int) -> bool:
    return isinstance(row, list) and len(row) == size and np.asarray(row).dtype.kind in "biuf"


def attributes_after_ends(edge: Sequence[Any]) -> dict[Any, Any]:
    """What follows an edge's two ends, as a dict: nothing, its weight, or its attributes."""
    if len(edge) == 2:
        return {}
    return dict(edge[2]) if isinstance(edge[2], Mapping) else {"weight": edge[2]}
