"""Graphs on the same nodes as rows, with a column for each pair of nodes."""

import copy
import json
import sys
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from enum import Enum
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any, NamedTuple, TypeAlias
from weakref import WeakValueDictionary

import numpy as np
from scipy import sparse

from ..._collections.many import GraphInfos
from ..._collections.stream import RunOptions, gathered, map_batches
from ..._graph.batch import Batch, cuts
from ..._graph.core import (
    NodePlaces,
    check_bare_sizes,
    check_distinct,
    united_nodes,
)
from ..._support.archive import from_json
from ..._support.checks import Array, check_memory
from ..._support.errors import EgoEmbedError, listing, notice
from ..._support.jit import loop
from ..._support.segments import Segments
from ..summaries import Summaries, Summary, table_field

Nodes: TypeAlias = Sequence[Hashable]  # the labels of a graph's nodes, in order

_FEW = 1 / 3  # of the smaller graph's nodes
_CELLS_FOR_AN_ARC = 20
_MIRRORED = -2  # the key of an arc that its twin stands for
UNKNOWN = -1  # the number of a node or a pair that a space does not have
_MATCHED_BY_LABEL = "graphs are matched by their nodes' names here"
_CELLS_IN_USE: WeakValueDictionary[int, Array] = WeakValueDictionary()  # by their number


class Arcs(NamedTuple):
    """A value on each arc of one graph. `cells` are source * nodes + target, in order."""

    nodes: Nodes
    cells: Array
    values: Array
    directed: bool = True
    bare: bool = False

    def has_loops(self) -> bool:
        """Whether a node is joined to itself: a cell of the diagonal is among the sorted cells."""
        diagonal = np.arange(len(self.nodes), dtype=self.cells.dtype) * (len(self.nodes) + 1)
        return bool(
            (self.cells.searchsorted(diagonal) < self.cells.searchsorted(diagonal + 1)).any()
        )

    def is_sound(self) -> bool:
        """Whether arcs from a file fit their nodes."""
        n_nodes = len(self.nodes)
        if not n_nodes or len(set(self.nodes)) < n_nodes or len(self.cells) != len(self.values):
            return False
        return bool(((self.cells >= 0) & (self.cells < n_nodes**2)).all())

    def to_summary(self) -> Summary:
        """Plain arrays, in which the labels are JSON text."""
        flags = np.array([self.directed, self.bare], np.uint8)
        return {
            "nodes": _distinct_labels(self.nodes),
            "cells": self.cells,
            "values": self.values,
            "flags": flags,
        }

    @classmethod
    def from_summary(cls, summary: Summary) -> "Arcs":
        """The inverse of `to_summary`."""
        directed, bare = map(bool, summary["flags"])
        return cls(
            decode_labels(summary["nodes"]), summary["cells"], summary["values"], directed, bare
        )


def arc_summaries(batch: Batch) -> Summaries:
    """What `Arcs.to_summary` gives for each graph of a batch."""
    batch = batch.with_diagonal()
    labels = hashable_labels(batch)
    encoded = {}
    for nodes, position in _first_of_each(labels).items():
        with batch.about(position):
            encoded[nodes] = _distinct_labels(nodes)
    texts = [encoded[nodes] for nodes in labels]
    flags = np.array([(traits.directed, traits.bare) for traits in batch.traits], np.uint8)
    return Summaries(
        {
            "nodes": (np.concatenate(texts), Segments.of_sizes(map(len, texts)).offsets),
            "cells": (_cells(batch), batch.entries.offsets),
            "values": (batch.csr.data, batch.entries.offsets),
            "flags": table_field(flags),
        }
    )


def _distinct_labels(nodes: Nodes) -> Array:
    """The encoded labels, if they tell the nodes apart. Objects are encoded by their text."""
    encoded = encode_labels(nodes)
    if not isinstance(nodes, range):
        check_distinct(decode_labels(encoded), _MATCHED_BY_LABEL)
    return encoded


def encode_labels(nodes: Nodes) -> Array:
    """Nodes' labels as the bytes of JSON text."""
    return np.frombuffer(
        json.dumps(list(nodes), default=_plain_label, separators=(",", ":")).encode(), np.uint8
    )


def decode_labels(encoded: Array) -> tuple[Hashable, ...]:
    """The inverse of `encode_labels`."""
    return _decoded(encoded.tobytes())


def _plain_label(label: Any) -> Any:
    """A node's label that JSON cannot hold, as one that it can."""
    if isinstance(label, set | frozenset):
        return sorted(map(repr, label))
    if isinstance(label, np.generic):
        return label.item()
    if not _is_told_by_its_text(type(label)):
        notice(
            "odd names",
            f"nodes of the class {type(label).__name__} are matched across graphs by their text "
            "here, so two that print alike count as one. Name the nodes by strings or numbers, as "
            "networkx.relabel_nodes does.",
            subject="objects",
        )
    return str(label)


def _is_told_by_its_text(kind: type) -> bool:
    """Whether objects of a class, such as dates, print alike only if they are equal."""
    package, _, _ = kind.__module__.partition(".")
    is_standard = package in sys.stdlib_module_names or package == "pandas"
    return is_standard or issubclass(kind, Enum)


@lru_cache(maxsize=16)
def _decoded(text: bytes) -> tuple[Hashable, ...]:
    return from_json(json.loads(text))


class PairSpace:
    """The nodes of several graphs, matched by name, and the ordered pairs that they join."""

    def __init__(self, graphs: Sequence[Arcs], is_undirected: bool = False) -> None:
        """With `is_undirected`, a pair of nodes has one column for both of its directions."""
        check_bare_sizes({len(graph.nodes) for graph in graphs if graph.bare})
        self.is_undirected = is_undirected
        self.nodes = united_nodes(graph.nodes for graph in graphs)
        keys = (keys for _, keys, _, _ in self._keyed(graphs))
        n_arcs = sum(len(graph.cells) for graph in graphs)
        if self._is_small_beside(n_arcs):
            is_used = np.zeros(len(self.nodes) ** 2, bool)
            for each in keys:
                is_used[each] = True
            self.pairs = np.flatnonzero(is_used)
        else:
            ordered = np.sort(np.concatenate(list(keys)))
            self.pairs = ordered[np.diff(ordered, prepend=-1) > 0]

    @cached_property
    def _position(self) -> NodePlaces:
        """From a node's label to its place in `nodes`."""
        return NodePlaces(self.nodes)

    def _is_small_beside(self, n_arcs: int) -> bool:
        """Whether an array over all possible pairs costs little more than so many arcs."""
        return len(self.nodes) ** 2 <= _CELLS_FOR_AN_ARC * n_arcs

    @cached_property
    def _column_of_key(self) -> Array:
        """The column of every possible pair, and at the end that of the key -1."""
        columns = np.full(len(self.nodes) ** 2 + 1, UNKNOWN, np.int32)
        columns[self.pairs] = np.arange(len(self.pairs))
        return columns

    def places(self, nodes: Iterable[Hashable]) -> Array:
        """The number of each node, or -1 if it is not of this space."""
        return np.fromiter(map(self._position.__getitem__, nodes), np.int64)

    def _keyed(self, graphs: Sequence[Arcs]) -> Iterator[tuple[slice, Array, Array, Segments]]:
        """Yield runs of graphs, with their arcs' keys and values, and whose these are.

        A key is source * nodes + target, or `UNKNOWN` if this space lacks one of the two.
        """
        own_order = tuple(self.nodes)
        orders = dict.fromkeys(graph.nodes for graph in graphs)
        is_in_order = all(tuple(nodes) == own_order for nodes in orders)
        for run in cuts(np.array([len(graph.cells) for graph in graphs])):
            some = graphs[run]
            keys = np.concatenate([graph.cells for graph in some])
            values = np.concatenate([graph.values for graph in some])
            arcs = Segments.of_sizes(len(graph.cells) for graph in some)
            if self.is_undirected or not is_in_order:
                nodes = Segments.of_sizes(len(graph.nodes) for graph in some)
                places = self.places(chain.from_iterable(graph.nodes for graph in some))
                directed = np.array([graph.directed for graph in some])
                keys = keys.astype(np.int64)
                n = len(self.nodes)
                _renumber(
                    keys,
                    values,
                    arcs.offsets,
                    places,
                    nodes.offsets,
                    n,
                    directed,
                    self.is_undirected,
                )
                kept, arcs = arcs.select(keys != _MIRRORED)
                keys = keys[kept]
                values = values[kept]
            yield run, keys, values, arcs

    def located(self, graphs: Sequence[Arcs]) -> Iterator[tuple[slice, Array, Array, Segments]]:
        """Yield runs of graphs, with their arcs' columns and values, and whose these are.

        An arc outside the space has the column `UNKNOWN`. In an undirected space, two arcs of a
        graph may have one column, and their values then add up.
        """
        for run, keys, values, arcs in self._keyed(graphs):
            if self._is_small_beside(len(self.pairs)):
                columns = self._column_of_key.take(keys)
            else:
                columns = self.pairs.searchsorted(keys)
                columns[np.append(self.pairs, _MIRRORED)[columns] != keys] = UNKNOWN
            yield run, columns, values, arcs

    def rows(self, graphs: Sequence[Arcs]) -> sparse.csr_array:
        """A row for each graph and a column for each pair. Arcs outside the space are left out."""
        runs = [
            sparse_run(columns, values, arcs, len(self.pairs))
            for _, columns, values, arcs in self.located(graphs)
        ]
        return sparse.vstack(runs, format="csr")

    def table(self, graphs: Sequence[Arcs]) -> Array:
        """The dense form of `rows`: one matrix of graphs by pairs."""
        table = empty_table(len(graphs), len(self.pairs))
        for run, columns, values, arcs in self.located(graphs):
            add_arcs(table[run], columns, values, arcs.offsets)
        return table

    def ends(self) -> tuple[Array, Array]:
        """The numbers of each pair's source and target."""
        return np.divmod(self.pairs, len(self.nodes))

    def end_labels(self) -> tuple[Array, Array]:
        """The labels of each pair's source and target."""
        labels = np.fromiter(self.nodes, object, len(self.nodes))
        tails, heads = self.ends()
        return labels[tails], labels[heads]

    def names(self) -> list[str]:
        """A name for each pair: 'a -- b', or 'a -> b' if directions have their own columns."""
        link = "--" if self.is_undirected else "->"
        return [
            f"{source} {link} {target}" for source, target in zip(*self.end_labels(), strict=True)
        ]

    def with_all_pairs(self) -> "PairSpace":
        """A space with a column for every pair of these nodes, joined or not.

        Every node has a column for its loop, if any has.
        """
        space = copy.copy(self)
        vars(space).pop("_column_of_key", None)
        every = ~np.eye(len(self.nodes), dtype=bool) | np.equal(*self.ends()).any()
        space.pairs = np.flatnonzero(np.triu(every) if self.is_undirected else every)
        return space

    def united_sizes(self, first: Sequence[Nodes], second: Sequence[Nodes]) -> Array:
        """The number of nodes in the union of each of `first` with each of `second`.

        This space must have all nodes of `second`.
        """
        orders = dict.fromkeys([*first, *second])
        number = dict(zip(orders, range(len(orders)), strict=True))
        places = [own[own != UNKNOWN] for own in map(self.places, orders)]
        by_order = Segments.of_sizes(map(len, places))
        arrays = np.ones(by_order.total), np.concatenate(places), by_order.offsets
        members = sparse.csr_array(arrays, shape=(len(orders), len(self.nodes)))
        sizes = np.array(list(map(len, orders)))
        down, rows = np.unique([number[nodes] for nodes in first], return_inverse=True)
        across, columns = np.unique([number[nodes] for nodes in second], return_inverse=True)
        shared = (members[down] @ members[across].T).toarray()
        return (sizes[down, None] + sizes[across] - shared)[np.ix_(rows, columns)]

    def check_known(self, graphs: Sequence[Arcs]) -> None:
        """Refuse new graphs that cannot be matched to the nodes of this space."""
        check_known(self.nodes, [graph.nodes for graph in graphs])


@loop
def _renumber(
    keys: Array,
    values: Array,
    arc_offsets: Array,
    places: Array,
    node_offsets: Array,
    n_places: int,
    directed: Array,
    is_undirected: bool,
) -> None:
    """Turn cells among each graph's own nodes into keys among the united ones, in place."""
    for graph in range(len(directed)):
        first = node_offsets[graph]
        n_nodes = node_offsets[graph + 1] - first
        row = 0
        for arc in range(arc_offsets[graph], arc_offsets[graph + 1]):
            if not 0 <= keys[arc] - row * n_nodes < n_nodes:  # Division is slow, and seldom needed.
                row = keys[arc] // n_nodes
            tail = places[first + row]
            head = places[first + keys[arc] - row * n_nodes]
            if tail == UNKNOWN or head == UNKNOWN:
                keys[arc] = UNKNOWN
            elif not is_undirected or tail <= head:
                keys[arc] = tail * n_places + head
            else:
                keys[arc] = head * n_places + tail if directed[graph] else _MIRRORED
            if is_undirected and directed[graph] and tail != head:
                values[arc] /= 2


def empty_table(n_graphs: int, n_pairs: int) -> Array:
    """A matrix of graphs by pairs that holds zeros. One that would not fit is refused."""
    what = f"the weights of {n_graphs:,} graphs on {n_pairs:,} pairs of nodes"
    check_memory(8.0 * n_graphs * n_pairs, what, "Use fewer graphs or nodes, or prune the edges.")
    return np.zeros((n_graphs, n_pairs))


@loop
def add_arcs(table: Array, columns: Array, values: Array, offsets: Array) -> None:
    """Add each graph's values to its row, at the columns that are known."""
    for graph in range(len(table)):
        for arc in range(offsets[graph], offsets[graph + 1]):
            if columns[arc] != UNKNOWN:
                table[graph, columns[arc]] += values[arc]


def sparse_run(columns: Array, values: Array, arcs: Segments, width: int) -> sparse.csr_array:
    """A sparse row for each graph, of its values at the columns that are known."""
    known, arcs = arcs.select(columns != UNKNOWN)
    arrays = values[known], columns[known].astype(np.int32), arcs.offsets.astype(np.int32)
    rows = sparse.csr_array(arrays, shape=(len(arcs), width))
    rows.sum_duplicates()
    return rows


def check_known(nodes: Nodes, orders: Sequence[Nodes]) -> None:
    """Refuse a new graph if under a third of its nodes are among the known ones."""
    places = NodePlaces(nodes)
    for order, position in _first_of_each(orders).items():
        unknown = [node for node in order if places[node] < 0]
        if len(order) - len(unknown) < _FEW * len(order):
            raise EgoEmbedError(
                f"graph {position}: under a third of its nodes are known here, where graphs are "
                f"compared on their edges: it has {listing(unknown, 3)}, and the fitted ones have "
                f"{listing(nodes, 3)}. Name its nodes alike, or fit with metric='profile'."
            )


def count_holders(orders: Sequence[Nodes]) -> tuple[Array, Array, Segments]:
    """For each of the united nodes of some graphs, count the graphs that have it.

    `orders` has each graph's node labels. Also return, for each distinct order, its nodes' places
    among the united ones, laid end to end in the segments that come last.
    """
    counts = Counter(orders)
    places = NodePlaces(united_nodes(counts))
    members = Segments.of_sizes(map(len, counts))
    nodes = np.fromiter(map(places.__getitem__, chain.from_iterable(counts)), np.int64)
    return np.bincount(nodes, np.repeat(list(counts.values()), members.sizes)), nodes, members


def report_strangers(orders: Sequence[Nodes]) -> None:
    """Warn of a graph that shares under a third of its nodes with all the others together."""
    n_holders, nodes, members = count_holders(orders)
    n_shared = members.count(n_holders[nodes] > 1)
    if (
        len(orders) > 1
        and (n_shared < _FEW * np.minimum(members.sizes, np.median(members.sizes))).any()
    ):
        notice(
            "few shared nodes",
            "a graph shares under a third of its nodes with the others, and nodes are matched by "
            "name here. Check that they are spelt alike, or use metric='profile'.",
        )


def united_space(graphs: Sequence[Arcs]) -> PairSpace:
    """The space of one collection. Directions get their own columns if a graph is directed."""
    report_strangers([graph.nodes for graph in graphs])
    return PairSpace(graphs, is_undirected=not any(graph.directed for graph in graphs))


def node_orders(summaries: Summaries) -> list[Nodes]:
    """The nodes of each graph that has such a summary."""
    texts = summaries.values("nodes")
    return [decode_labels(texts[own]) for own in summaries.segments("nodes").slices()]


def arcs_of(batch: Batch, threads: int = 1) -> list[Arcs]:
    """Each graph's arcs and loops, under its own labels and not their encoded form."""
    labels = hashable_labels(batch)
    for position in _first_of_each(labels).values():
        with batch.about(position):
            check_distinct(labels[position], _MATCHED_BY_LABEL)
    return split_arcs(batch)


def split_arcs(batch: Batch) -> list[Arcs]:
    """Each graph's arcs and loops. The labels are not checked."""
    batch = batch.with_diagonal()
    cells = _cells(batch)
    earlier = _CELLS_IN_USE.setdefault(len(cells), cells)
    if np.array_equal(cells, earlier):  # as in all batches of complete graphs on one atlas
        cells = earlier
    graphs = zip(hashable_labels(batch), batch.entries.slices(), batch.traits, strict=True)
    return [
        Arcs(nodes, cells[own], batch.csr.data[own], traits.directed, traits.bare)
        for nodes, own, traits in graphs
    ]


def hashable_labels(batch: Batch) -> list[Nodes]:
    """The labels of each graph's nodes, in a form that a dict or a set can hold."""
    return [nodes if isinstance(nodes, range) else tuple(nodes) for nodes in batch.labels]


def _first_of_each(labels: Sequence[Nodes]) -> dict[Nodes, int]:
    """The first graph that has each order of nodes."""
    first: dict[Nodes, int] = {}
    for position, nodes in enumerate(labels):
        first.setdefault(nodes, position)
    return first


def _cells(batch: Batch) -> Array:
    """Source * nodes + target of each entry, within its own graph, in 32 bits if they suffice."""
    is_small = batch.nodes.sizes.max() ** 2 < 2**31
    cells = np.empty(len(batch.csr.indices), np.int32 if is_small else np.int64)
    _fill_cells(batch.csr.indptr, batch.csr.indices, batch.nodes.offsets, cells)
    return cells


@loop
def _fill_cells(indptr: Array, indices: Array, offsets: Array, cells: Array) -> None:
    """Write source * nodes + target for each CSR entry. Graph g begins at the row offsets[g]."""
    for graph in range(len(offsets) - 1):
        first = offsets[graph]
        n_nodes = offsets[graph + 1] - first
        for node in range(first, first + n_nodes):
            for entry in range(indptr[node], indptr[node + 1]):
                cells[entry] = (node - first) * n_nodes + indices[entry] - first


def read_arcs(graphs: Any, run: RunOptions) -> tuple[GraphInfos, list[Arcs]]:
    """Convert graphs with their directions and signs, and keep their arcs."""
    return gathered(map_batches(arcs_of, graphs, run, ("direction", "sign", "node_identity")))
