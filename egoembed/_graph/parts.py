"""Many graphs whose edges are the rows of one table."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .._support.limits import check_nodes
from .._support.notices import about
from .data import Attributes
from .records import Records
from .tables.table import number_by_appearance


@dataclass
class LongTable:
    """A table with a graph column, or a TU dataset, before it is cut into graphs.

    Attributes
    ----------
    records : Records
        The edges of all graphs.
    row_graphs : array
        The number of each record's graph.
    names, facts : list
        Each graph's name and metadata, by number.
    node_graphs : array or None
        The number of each node's graph, where every node belongs to one, as in a TU dataset.
        Otherwise the graphs share the nodes, and each has those that its edges join.
    node_counts : dict
        For a graph's number, how many nodes it has with the isolated ones, where that is known.
    node_attributes : dict
        For a graph's number, the attributes of its nodes by their names, where there are any.
    """

    records: Records
    row_graphs: Array
    names: list[Any]
    facts: list[dict[str, Any]]
    node_graphs: Array | None = None
    node_counts: dict[int, int] = field(default_factory=dict)
    node_attributes: dict[int, Mapping[str, Mapping[Hashable, Any]]] = field(default_factory=dict)

    def split(self) -> Iterator[Records]:
        """Each graph's records, in the order of `names`."""
        count = len(self.names)
        rows_by_graph = _positions_by_group(self.row_graphs, count)
        labels = np.fromiter(self.records.nodes, object, len(self.records.nodes))
        if self.node_graphs is not None:
            nodes_by_graph = _positions_by_group(self.node_graphs, count)
            for rows, nodes in zip(rows_by_graph, nodes_by_graph, strict=True):
                yield _part_on_nodes(self.records, rows, nodes, labels)
            return
        for graph, rows in enumerate(rows_by_graph):
            yield self._completed(part_of(self.records, rows, labels), graph)

    def _completed(self, part: Records, graph: int) -> Records:
        if graph in self.node_counts:
            with about(f"graph {self.names[graph]!r}"):
                part = _with_isolated_nodes(part, self.node_counts[graph])
        if graph in self.node_attributes:
            attributes = self.node_attributes[graph]
            part.node_data = Attributes.from_rows(attributes.get(str(n), {}) for n in part.nodes)
        return part


def _positions_by_group(groups: Array, count: int) -> list[Array]:
    sizes = np.bincount(groups, minlength=count)
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(sizes)[:-1])


def part_of(records: Records, rows: Array, labels: Array) -> Records:
    """Some of the records, with only the nodes that they join.

    `labels` holds all nodes, as an array.
    """
    (tails, heads), used = number_by_appearance(records.tails[rows], records.heads[rows])
    place = records.place
    own_place = place and (lambda record: place(rows[record]))
    nodes = labels[used].tolist()
    return Records(nodes, tails, heads, records.weights[rows], records.kind, own_place)


def _part_on_nodes(records: Records, rows: Array, nodes: Array, labels: Array) -> Records:
    """Some of the records, on some of the nodes, whose positions rise."""
    tails = np.searchsorted(nodes, records.tails[rows])
    heads = np.searchsorted(nodes, records.heads[rows])
    node_data = records.node_data.take(nodes.tolist())
    weights = records.weights[rows]
    return Records(labels[nodes].tolist(), tails, heads, weights, records.kind, None, node_data)


def _with_isolated_nodes(records: Records, count: int) -> Records:
    """Fill up to `count` nodes: with the missing numbers if nodes are numbered from 0 or 1."""
    n_joined = len(records.nodes)
    if count < n_joined:
        raise EgoEmbedError(
            f"the table of graphs gives it {count} nodes, but its edges join {n_joined}. Correct "
            "that."
        )
    check_nodes(count)
    for first in (0, 1):
        position: dict[Hashable, int] = {str(i + first): i for i in range(count)}
        if all(node in position for node in records.nodes):
            moved = np.array([position[node] for node in records.nodes], np.int32)
            tails = moved[records.tails]
            heads = moved[records.heads]
            return replace(records, nodes=list(position), tails=tails, heads=heads)
    isolated = [f"(isolated {i + 1})" for i in range(count - n_joined)]
    return replace(records, nodes=[*records.nodes, *isolated])


def side_by_side(records: Records, row_graphs: Array) -> Records:
    """All graphs as one, in which they share no nodes."""
    shift = row_graphs.astype(np.int64) * len(records.nodes)
    (tails, heads), nodes = number_by_appearance(records.tails + shift, records.heads + shift)
    return replace(records, nodes=range(len(nodes)), tails=tails, heads=heads, place=None)
