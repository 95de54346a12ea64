"""Many graphs whose edges are the rows of one table, and the isolated nodes that no row shows."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._support.checks import Array, check_nodes
from .._support.errors import EgoEmbedError, about
from .._support.segments import Segments
from .batch import Batch, cuts
from .build import build, build_batch
from .core import Csr
from .data import NO_ATTRIBUTES, Attributes
from .policy import Policy
from .records import Parts, Records, number_by_appearance


@dataclass
class LongTable:
    """A table with a graph column, or a TU dataset, before it is cut into graphs.

    Attributes
    ----------
    records : Records
        The edges of all graphs.
    row_graphs : array
        The number of each record's graph.
    names, metadata : list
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
    metadata: list[dict[str, Any]]
    node_graphs: Array | None = None
    node_counts: dict[int, int] = field(default_factory=dict)
    node_attributes: dict[int, Mapping[str, Mapping[Hashable, Any]]] = field(default_factory=dict)

    def pieces(self) -> Iterator["Piece"]:
        """Runs of graphs in the order of `names`, each of about the load of a batch."""
        rows = _ByGraph.of(self.row_graphs, len(self.names))
        names = np.fromiter(self.records.nodes, object, len(self.records.nodes))
        if self.node_graphs is not None:
            nodes = _ByGraph.of(self.node_graphs, len(self.names))
            for graphs in cuts(rows.segments.sizes + nodes.segments.sizes):
                yield _on_own_nodes(self.records, graphs, rows, nodes, names)
            return
        counts = np.full(len(self.names), NO_COUNT)
        counts[list(self.node_counts)] = list(self.node_counts.values())
        for graphs in cuts(2 * rows.segments.sizes + np.maximum(counts, 0)):
            piece = _on_joined_nodes(self.records, graphs, rows, names)
            yield self._with_attributes(self._with_isolated_nodes(piece, counts[graphs]))

    def split(self) -> Iterator[Records]:
        """Each graph's records, in the order of `names`."""
        for piece in self.pieces():
            yield from piece.split()

    def _with_isolated_nodes(self, piece: "Piece", counts: Array) -> "Piece":
        if (counts == NO_COUNT).all():
            return piece
        padding = pad_nodes(piece.labels, piece.nodes, counts, self.names[piece.graphs])
        records = replace(
            piece.records,
            nodes=list(chain.from_iterable(padding.labels)),
            tails=padding.moved[piece.records.tails],
            heads=padding.moved[piece.records.heads],
        )
        return piece._replace(records=records, nodes=padding.nodes, labels=padding.labels)

    def _with_attributes(self, piece: "Piece") -> "Piece":
        if not self.node_attributes:
            return piece
        node_data = Attributes.from_rows(
            self.node_attributes.get(graph, {}).get(str(node), {})
            for graph, nodes in enumerate(piece.labels, piece.graphs.start)
            for node in nodes
        )
        return piece._replace(records=replace(piece.records, node_data=node_data))


class Piece(NamedTuple):
    """Some graphs of a long table, side by side, with the rows and the nodes of each."""

    graphs: slice
    records: Records
    rows: Segments
    nodes: Segments
    labels: list[Sequence[Hashable]]

    def split(self) -> Iterator[Records]:
        """Each graph's records."""
        spans = zip(self.rows.slices(), self.nodes.slices(), self.labels, strict=True)
        for rows, nodes, labels in spans:
            own = _some_rows(self.records, np.arange(rows.start, rows.stop))
            yield replace(
                own,
                nodes=labels,
                tails=own.tails - nodes.start,
                heads=own.heads - nodes.start,
                node_data=self.records.node_data.take(nodes),
            )

    def build(self, policy: Policy, names: Sequence[Any]) -> Batch:
        """Apply the input policy. The graphs get no names yet; `names` are for messages."""

        def subject(graph: int) -> str:
            return f"graph {names[graph]!r}"

        if not policy.bipartite:
            return build_batch(self.records, policy, Parts(self.nodes, subject), self.labels)
        # Each graph orders its nodes by side, and may fail to have two.
        graphs = []
        for position, records in enumerate(self.split()):
            with about(subject(position)):
                graphs.append(build(records, policy))
        return Batch.of(graphs)


class _ByGraph(NamedTuple):
    """Rows or nodes in the order of their graphs. `order` is None if they come in that order."""

    segments: Segments
    order: Array | None

    @classmethod
    def of(cls, graphs: Array, n_graphs: int) -> "_ByGraph":
        segments = Segments.of_sizes(np.bincount(graphs, minlength=n_graphs))
        is_sorted = (graphs[1:] >= graphs[:-1]).all()
        return cls(segments, None if is_sorted else np.argsort(graphs, kind="stable"))

    def of_graphs(self, graphs: slice) -> tuple[Array, Segments]:
        """The positions that belong to a run of graphs, and which of them belong to each."""
        taken = self.segments.take(graphs)
        positions = taken.positions()
        return positions if self.order is None else self.order[positions], taken.segments


def _some_rows(records: Records, rows: Array) -> Records:
    """Some of the records, whose ends keep their numbers."""
    place = records.place
    return replace(
        records,
        tails=records.tails[rows],
        heads=records.heads[rows],
        weights=records.weights[rows],
        place=place and (lambda record: place(rows[record])),
        node_data=NO_ATTRIBUTES,
        edge_data=records.edge_data.take(rows),
    )


def _on_joined_nodes(records: Records, graphs: slice, by_graph: _ByGraph, names: Array) -> Piece:
    """Graphs that each have the nodes that their edges join, in order of appearance."""
    positions, rows = by_graph.of_graphs(graphs)
    own = _some_rows(records, positions)
    shifts = rows.owners * len(names)
    (tails, heads), used = number_by_appearance(own.tails + shifts, own.heads + shifts)
    owners, numbers = np.divmod(used, len(names))
    nodes = Segments.of_sizes(np.bincount(owners, minlength=len(rows)))
    own = replace(own, nodes=tuple(names[numbers].tolist()), tails=tails, heads=heads)
    return Piece(graphs, own, rows, nodes, [own.nodes[span] for span in nodes.slices()])


def _on_own_nodes(
    records: Records, graphs: slice, by_graph: _ByGraph, nodes_by_graph: _ByGraph, names: Array
) -> Piece:
    """Graphs whose nodes are listed."""
    positions, rows = by_graph.of_graphs(graphs)
    numbers, nodes = nodes_by_graph.of_graphs(graphs)
    own = _some_rows(records, positions)
    new_number = pd.Index(numbers).get_indexer
    own = replace(
        own,
        nodes=tuple(names[numbers].tolist()),
        tails=new_number(own.tails),
        heads=new_number(own.heads),
        node_data=records.node_data.take(numbers),
    )
    return Piece(graphs, own, rows, nodes, [own.nodes[span] for span in nodes.slices()])


def part_of(records: Records, rows: Array, labels: Array) -> Records:
    """Some of the records, with only the nodes that they join.

    `labels` holds all nodes, as an array.
    """
    own = _some_rows(records, rows)
    (tails, heads), used = number_by_appearance(own.tails, own.heads)
    return replace(own, nodes=labels[used].tolist(), tails=tails, heads=heads)


NO_COUNT = -1
_NO_NUMBER = -1
_LONGEST_NUMBER = 12


class Padding(NamedTuple):
    """The graphs' nodes with the isolated ones, and where each joined node has `moved` to."""

    labels: list[Sequence[Hashable]]
    nodes: Segments
    moved: Array


def pad_nodes(
    labels: list[Sequence[Hashable]], nodes: Segments, counts: Array, names: Sequence[Any]
) -> Padding:
    """Fill each graph up to its count: with the missing numbers, if it counts from 0 or from 1."""
    has_count = counts != NO_COUNT
    is_too_small = has_count & (counts < nodes.sizes)
    if is_too_small.any():
        graph = is_too_small.argmax()
        with about(f"graph {names[graph]!r}"):
            raise EgoEmbedError(
                f"the table of graphs gives it {counts[graph]} nodes, but its edges join "
                f"{nodes.sizes[graph]}. Correct that."
            )
    with about(f"graph {names[int(counts.argmax())]!r}"):
        check_nodes(counts.max())
    codes, distinct = pd.factorize(np.fromiter(chain.from_iterable(labels), object, nodes.total))
    numbers = np.array(list(map(_number_of, distinct)), np.int64)[codes]
    firsts = np.where(nodes.max(numbers) < counts, 0, 1)
    fits = (nodes.min(numbers) >= firsts) & (nodes.max(numbers) < counts + firsts)
    is_numbered = has_count & fits

    padded = Segments.of_sizes(np.where(has_count, counts, nodes.sizes))
    as_they_came = np.arange(nodes.total) - nodes.spread(nodes.starts)
    own = np.where(nodes.spread(is_numbered), numbers - nodes.spread(firsts), as_they_came)
    as_text = not any(isinstance(name, Integral) for name in distinct[:1])
    graphs = zip(labels, is_numbered.tolist(), firsts.tolist(), padded.sizes.tolist(), strict=True)
    new_labels = [
        _numbered(first, size, as_text) if numbered else _with_unnamed(joined, size)
        for joined, numbered, first, size in graphs
    ]
    return Padding(new_labels, padded, own + nodes.spread(padded.starts))


def _number_of(name: Hashable) -> int:
    """The number that a node is called by, if it is written in the plainest way."""
    text = str(name)
    is_plain = text.isdecimal() and len(text) <= _LONGEST_NUMBER and str(int(text)) == text
    return int(text) if is_plain else _NO_NUMBER


@lru_cache(maxsize=256)
def _numbered(first: int, size: int, as_text: bool) -> Sequence[Hashable]:
    numbers = range(first, first + size)
    return tuple(map(str, numbers)) if as_text else tuple(numbers)


def _with_unnamed(joined: Sequence[Hashable], size: int) -> Sequence[Hashable]:
    return (*joined, *(f"(isolated {i + 1})" for i in range(size - len(joined))))


def with_isolated_nodes(batch: Batch, counts: Array, names: Sequence[Any]) -> Batch:
    """Fill checked graphs up to their counts. Those that have their count stay as they are."""
    counts = np.where(counts == batch.nodes.sizes, NO_COUNT, counts)
    if (counts == NO_COUNT).all():
        return batch
    padding = pad_nodes(batch.labels, batch.nodes, counts, names)
    came_from = np.full(padding.nodes.total, -1)
    came_from[padding.moved] = np.arange(batch.nodes.total)
    rows = padding.moved[batch.csr.rows()]
    columns = padding.moved[batch.csr.indices]
    shape = (padding.nodes.total, padding.nodes.total)
    csr = Csr.of(sparse.coo_array((batch.csr.data, (rows, columns)), shape).tocsr())
    tails, heads, _ = batch.edge_list()
    ends = np.stack([padding.moved[tails], padding.moved[heads]])
    is_turned = (ends[0] > ends[1]) & ~batch.directed.repeat(batch.edges.sizes)
    new_order = np.lexsort(np.where(is_turned, ends, ends[::-1]))
    downward = is_turned if batch.downward is None else is_turned != batch.downward
    return replace(
        batch,
        csr=csr.frozen(),
        nodes=padding.nodes,
        labels=padding.labels,
        node_data=batch.node_data.take(came_from, gaps=True),
        edge_data=batch.edge_data.take(new_order),
        loops=None if batch.loops is None else np.append(batch.loops, 0)[came_from],
        downward=downward[new_order],
    )
