"""Many checked graphs as one block-diagonal matrix. This is what all passes work on."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice, pairwise
from numbers import Real
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._support.checks import Array, check_edges
from .._support.errors import about
from .._support.jit import loop
from .._support.segments import Segments, Which, picked
from .core import (
    Csr,
    WeightedGraph,
    assemble,
    csr_of,
    downward_of,
    edge_data_of,
    edges_behind,
    loops_of,
    node_data_of,
    traits_of,
)
from .data import Attributes, Keys
from .policy import SIDE_ATTRIBUTES, Traits

# The entries and nodes of a batch, at which each of its arrays fits a core's cache, and each call
# of NumPy is long enough for threads to gain.
BATCH_LOAD = 200_000


class Places(NamedTuple):
    """What messages call some graphs: a noun, and each one's position and name or None."""

    noun: str | None
    positions: Sequence[Any]
    names: list[Any]

    def take(self, which: Which) -> "Places":
        """The places of some of the graphs."""
        return Places(self.noun, picked(self.positions, which), picked(self.names, which))  # type: ignore[arg-type]

    def subject(self, graph: int) -> str | None:
        """What messages call one of the graphs, such as "graph 3 ('ann')"."""
        return subject_of(self.noun and f"{self.noun} {self.positions[graph]}", self.names[graph])


@dataclass(frozen=True, eq=False)
class Batch:
    """Graphs side by side. `nodes` tells which rows of `csr` belong to each.

    The lists have an item for each graph, and are never changed. Graphs may share one dict of
    metadata. `node_data` and `edge_data` run over all graphs, as `loops` and `downward` do, which
    are None where they would be all zeros: the first has each node's weight to itself, and the
    second tells whether each undirected edge was given from its later node to its earlier one.
    `places` tells where the graphs stand in the caller's collection.
    """

    csr: Csr
    nodes: Segments
    labels: list[Sequence[Hashable]]
    names: list[Any]
    metadata: list[dict[str, Any]]
    traits: list[Traits]
    node_data: Attributes
    edge_data: Attributes
    loops: Array | None = None
    downward: Array | None = None
    places: Places | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, csr=state["csr"].frozen())

    @classmethod
    def of(
        cls,
        graphs: Sequence[WeightedGraph],
        node_keys: Keys = True,
        edge_keys: Keys = True,
        places: Places | None = None,
    ) -> "Batch":
        """Pack graphs with the wanted attributes."""
        csr, nodes = _side_by_side(list(map(csr_of, graphs)))
        traits = list(map(traits_of, graphs))
        n_entries = np.diff(csr.indptr[nodes.offsets])
        n_edges = np.where([kind.directed for kind in traits], n_entries, n_entries // 2)
        return cls(
            csr,
            nodes,
            [graph.nodes for graph in graphs],
            [graph.name for graph in graphs],
            [graph.metadata for graph in graphs],
            traits,
            Attributes.joined(map(node_data_of, graphs), nodes.sizes, node_keys),
            Attributes.joined(map(edge_data_of, graphs), n_edges, edge_keys),
            _joined_arrays(map(loops_of, graphs), nodes.sizes),
            _joined_arrays(map(downward_of, graphs), n_edges),
            places,
        )

    @classmethod
    def joined(cls, parts: Iterable["Batch"]) -> "Batch":
        """The graphs of several batches, in order. Arrays grow in place: nothing is held twice."""
        parts = iter(parts)
        first = list(islice(parts, 2))
        if len(first) == 1:
            return first[0]
        indptr = [np.zeros(1, np.int32)]
        indices = bytearray()
        data = bytearray()
        n_nodes = 0
        n_edges = []
        batches = []
        for part in chain(first, parts):
            n_entries = len(data) // 8
            check_edges((n_entries + len(part.csr.data)) / 2)
            indptr.append(part.csr.indptr[1:] + n_entries)
            indices += (part.csr.indices + n_nodes).data
            data += np.ascontiguousarray(part.csr.data).data
            n_nodes += part.nodes.total
            n_edges.append(part.edges.total)
            batches.append(replace(part, csr=None))  # type: ignore[arg-type]
        sizes = np.array([batch.nodes.total for batch in batches])
        csr = Csr(np.concatenate(indptr), np.frombuffer(indices, np.int32), np.frombuffer(data))
        return cls(
            csr.frozen(),
            Segments.of_sizes(np.concatenate([batch.nodes.sizes for batch in batches])),
            list(chain.from_iterable(batch.labels for batch in batches)),
            list(chain.from_iterable(batch.names for batch in batches)),
            list(chain.from_iterable(batch.metadata for batch in batches)),
            list(chain.from_iterable(batch.traits for batch in batches)),
            Attributes.joined((batch.node_data for batch in batches), sizes),
            Attributes.joined((batch.edge_data for batch in batches), np.array(n_edges)),
            _joined_arrays((batch.loops for batch in batches), sizes),
            _joined_arrays((batch.downward for batch in batches), np.array(n_edges)),
        )

    def to_plain(self) -> dict[str, Any]:
        """Its content, for a pickle that names nothing private."""
        kinds = {traits: tuple(traits) for traits in set(self.traits)}
        return {
            "csr": tuple(self.csr),
            "offsets": self.nodes.offsets,
            "labels": self.labels,
            "names": self.names,
            "metadata": self.metadata,
            "traits": [kinds[traits] for traits in self.traits],
            "node_data": self.node_data.to_plain(),
            "edge_data": self.edge_data.to_plain(),
            "loops": self.loops,
            "downward": self.downward,
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Batch":
        """The inverse of `to_plain`."""
        kinds = {values: Traits(*values) for values in set(plain["traits"])}
        return cls(
            Csr(*plain["csr"]).frozen(),
            Segments(plain["offsets"]),
            plain["labels"],
            plain["names"],
            plain["metadata"],
            [kinds[values] for values in plain["traits"]],
            Attributes.from_plain(plain["node_data"]),
            Attributes.from_plain(plain["edge_data"]),
            plain.get("loops"),
            plain.get("downward"),
        )

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[WeightedGraph]:
        return map(self.graph, range(len(self)))

    @cached_property
    def entries(self) -> Segments:
        """Which stored weights belong to each graph. An undirected edge has two."""
        return Segments(self.csr.indptr[self.nodes.offsets])

    @cached_property
    def kinds(self) -> set[Traits]:
        """The distinct traits of the graphs, which are few."""
        return set(self.traits)

    def marks(self, test: Callable[[Traits], bool]) -> Array:
        """Whether each graph's traits pass a test."""
        passing = set(filter(test, self.kinds))
        return np.fromiter(map(passing.__contains__, self.traits), bool, len(self))

    def with_traits(self, change: Callable[[Traits], Traits]) -> "Batch":
        """A copy of this batch with a function applied to each graph's traits."""
        changed = {kind: change(kind) for kind in self.kinds}
        return replace(self, traits=list(map(changed.__getitem__, self.traits)))

    @cached_property
    def directed(self) -> Array:
        """Whether each graph keeps direction."""
        return np.fromiter(map(attrgetter("directed"), self.traits), bool, len(self))

    @cached_property
    def signed(self) -> Array:
        """Whether each graph has a negative weight between two nodes."""
        return np.fromiter(map(attrgetter("signed"), self.traits), bool, len(self))

    @cached_property
    def loop_weights(self) -> Array:
        """Each node's weight to itself, which is 0 where a graph's diagonal holds no data."""
        if self.loops is None:
            return np.zeros(self.nodes.total)
        counts = self.marks(lambda kind: kind.diagonal == "data")
        return np.where(self.nodes.spread(counts), self.loops, 0)

    @cached_property
    def edges(self) -> Segments:
        """Which rows of `edge_list` and of `edge_data` belong to each graph."""
        n_entries = self.entries.sizes
        return Segments.of_sizes(np.where(self.directed, n_entries, n_entries // 2))

    @property
    def load(self) -> int:
        """The entries and nodes, which decide the memory and most of the work."""
        return len(self.csr.data) + self.nodes.total

    def with_diagonal(self) -> "Batch":
        """The graphs with their loops as entries, for a method that takes each as a pair."""
        if not self.loop_weights.any():
            return self
        csr = Csr.of(self.csr.matrix() + sparse.diags_array(self.loop_weights, format="csr"))
        return replace(self, csr=csr, loops=None, downward=None)

    def edge_list(self) -> tuple[Array, Array, Array]:
        """Tails, heads and weights of each arc, or of each undirected edge once."""
        return self.csr.edges(self.directed.repeat(self.entries.sizes))

    def graph(self, position: int) -> WeightedGraph:
        """One graph, which keeps none of the others alive."""
        csr = self.csr
        nodes: Which = slice(None)
        edges: Which = slice(None)
        if len(self) > 1:  # Arrays of positions take copies.
            first, last = self.nodes.offsets[position : position + 2].tolist()
            csr = csr.block(first, last)
            nodes = np.arange(first, last)
            edges = np.arange(*self.edges.offsets[position : position + 2].tolist())
        return assemble(
            csr,
            self.labels[position],
            self.names[position],
            self.metadata[position],
            self.node_data.take(nodes),
            self.traits[position],
            self.edge_data.take(edges),
            _taken(self.loops, nodes),
            _taken(self.downward, edges),
        )

    def take(self, which: Which, copy: bool = True) -> "Batch":
        """Some of the graphs. Without `copy`, those of a slice share their weights with these."""
        if isinstance(which, slice) and which.indices(len(self)) == (0, len(self), 1):
            return self
        node_places, nodes = self.nodes.take(which)
        if isinstance(node_places, slice):
            csr = self.csr.block(node_places.start, node_places.stop, copy)
        else:
            entry_places, entries = self.entries.take(which)
            degrees = self.csr.indptr[node_places + 1] - self.csr.indptr[node_places]
            shifts = (nodes.starts - self.nodes.starts[which]).astype(np.int32)
            csr = Csr(
                Segments.of_sizes(degrees).offsets.astype(np.int32),
                self.csr.indices[entry_places] + shifts.repeat(entries.sizes),
                self.csr.data[entry_places],
            ).frozen()
        has_edge_values = self.edge_data or self.downward is not None
        edge_places = self.edges.take(which).places if has_edge_values else slice(0)
        return Batch(
            csr,
            nodes,
            picked(self.labels, which),
            picked(self.names, which),
            picked(self.metadata, which),
            picked(self.traits, which),
            self.node_data.take(node_places),
            self.edge_data.take(edge_places),
            _taken(self.loops, node_places),
            _taken(self.downward, edge_places),
            self.places and self.places.take(which),
        )

    def pieces(self, most_graphs: int | None = None) -> Iterator["Batch"]:
        """Cut it into batches of about `BATCH_LOAD`."""
        loads = self.entries.sizes + self.nodes.sizes
        return (self.take(run, copy=False) for run in cuts(loads, most_graphs))

    def with_only(self, node_keys: Keys, edge_keys: Keys) -> "Batch":
        """A copy of this batch with only the wanted attributes."""
        return replace(
            self, node_data=self.node_data.only(node_keys), edge_data=self.edge_data.only(edge_keys)
        )

    def placed(self, noun: str, names: list[Any]) -> "Batch":
        """These graphs as a whole collection, in which messages give the noun and these names."""
        return replace(self, places=Places(noun, range(len(self)), names))

    @property
    def called(self) -> list[Any]:
        """Each graph's key in the caller's collection, or else its own name, or else None."""
        return self.names if self.places is None else self.places.names

    def subject(self, graph: int) -> str | None:
        """What messages call one of the graphs."""
        return self.places.subject(graph) if self.places else subject_of(None, self.names[graph])

    def about(self, graph: int) -> AbstractContextManager[None]:
        """Name one of the graphs in the errors and notices of a block."""
        return about(lambda: self.subject(graph))


def subject_of(role: str | None, name: Hashable | None) -> str | None:
    """What messages call a graph that may have a role, such as "graph 3", and a name."""
    if name is None:
        return role
    return f"{role} ({name!r})" if role else f"graph {name!r}"


def signs_of(csr: Csr, nodes: Segments) -> Array:
    """Whether each of the graphs in a matrix has a negative weight."""
    return Segments(csr.indptr[nodes.offsets]).min(csr.data) < 0


def cuts(loads: Array, most_graphs: int | None = None) -> list[slice]:
    """Runs of graphs that each weigh about `BATCH_LOAD`. A heavier graph stands alone."""
    ends = loads.cumsum()
    bounds = [0]
    while (start := bounds[-1]) < len(loads):
        stop = int(ends.searchsorted(ends[start] - loads[start] + BATCH_LOAD, "right"))
        bounds.append(min(max(stop, start + 1), start + (most_graphs or len(loads))))
    return [slice(start, stop) for start, stop in pairwise(bounds)]


def runs(alone: Array) -> list[slice]:
    """Each marked graph by itself, and the runs of others between them."""
    marked = np.flatnonzero(alone)
    bounds = np.unique(np.concatenate([[0, len(alone)], marked, marked + 1]))
    return [slice(start, stop) for start, stop in pairwise(bounds.tolist())]


def _side_by_side(blocks: list[Csr]) -> tuple[Csr, Segments]:
    """The block-diagonal matrix, and the rows of each block."""
    if len(blocks) == 1:
        return blocks[0], Segments.whole(blocks[0].n_nodes)
    indptrs, indices, data = (list(map(attrgetter(name), blocks)) for name in Csr._fields)
    pointers = Segments.of_sizes(map(len, indptrs))
    nodes = Segments.of_sizes(pointers.sizes - 1)
    entries = Segments.of_sizes(map(len, data))
    check_edges(entries.total / 2)
    indptr = np.concatenate(indptrs)
    indptr += entries.starts.astype(np.int32).repeat(pointers.sizes)
    is_kept = np.ones(len(indptr), bool)
    is_kept[pointers.starts[1:]] = False  # a block begins where the one before it ends
    columns = np.concatenate(indices)
    columns += nodes.starts.astype(np.int32).repeat(entries.sizes)
    return Csr(indptr[is_kept], columns, np.concatenate(data)).frozen(), nodes


def _joined_arrays(parts: Iterable[Array | None], sizes: Array) -> Array | None:
    """Arrays end to end, where None stands for as many zeros as `sizes` tells."""
    listed = list(parts)
    known = [part for part in listed if part is not None]
    if not known:
        return None
    joined = np.zeros(sizes.sum(), known[0].dtype)
    joined[np.repeat([part is not None for part in listed], sizes)] = np.concatenate(known)
    return joined


def _taken(values: Array | None, which: Which) -> Array | None:
    """Some values of an array that may be None."""
    return None if values is None else values[which]


# A row this many times longer than the set of members is searched for them, and not read through.
_LONG_ROW = 16


def closed_neighbourhoods(graph: WeightedGraph, egos: Array) -> tuple[Array, Segments]:
    """Each ego with its neighbours along arcs of either direction, in the graph's order."""
    csr = csr_of(graph)
    joined = csr.matrix(np.ones(len(csr.data), bool))
    if graph.is_directed():
        joined = joined + joined.T
    members = (joined + sparse.eye_array(graph.n_nodes, dtype=bool, format="csr"))[egos]
    members.sort_indices()
    return members.indices.astype(np.int32), Segments(members.indptr)


def induced(graph: WeightedGraph, members: Array, sets: Segments, most_entries: int) -> Batch:
    """The subgraph of each set of `members`, which are in ascending order within their set."""
    csr = csr_of(graph)
    indptr = np.zeros(sets.total + 1, np.int32)
    indices = np.empty(most_entries + 1, np.int32)  # the kernel writes one place ahead
    sources = np.empty(most_entries + 1, np.int32)
    place_of = np.full(graph.n_nodes, -1, np.int32)
    _keep_inner_entries(
        csr.indptr, csr.indices, members, sets.offsets, place_of, indptr, indices, sources
    )
    sources = sources[: indptr[-1]]
    inner = Csr(indptr, indices[: indptr[-1]].copy(), csr.data[sources]).frozen()
    unsigned = traits_of(graph)._replace(
        signed=False, bare=False, direction_guessed=False, one_sided=False
    )
    edge_data = edge_data_of(graph)
    kinds = {False: unsigned, True: unsigned._replace(signed=True)}
    return Batch(
        inner,
        sets,
        _labels_by_set(graph, members, sets),
        [None] * len(sets),
        [{}] * len(sets),
        [kinds[signed] for signed in signs_of(inner, sets).tolist()],
        node_data_of(graph).take(members),
        edge_data and edge_data.take(edges_behind(graph, sources)),
        graph.loops[members] if unsigned.diagonal == "data" else None,
    )


def _labels_by_set(
    graph: WeightedGraph, members: Array, sets: Segments
) -> list[Sequence[Hashable]]:
    """The labels of each set's nodes, which `members` gives by their positions in the graph."""
    labels = tuple(np.fromiter(graph.nodes, object, graph.n_nodes)[members].tolist())
    # Keeping a slice object for each set would wake the garbage collector, which takes longer.
    return [labels[start:stop] for start, stop in pairwise(sets.offsets.tolist())]


@loop
def _keep_inner_entries(
    indptr: Array,
    indices: Array,
    members: Array,
    offsets: Array,
    place_of: Array,
    new_indptr: Array,
    new_indices: Array,
    sources: Array,
) -> None:
    """Write the entries between the members of each set, and where each stood in the graph.

    Every candidate is written at place `k`, which moves on only if it is kept.
    That spares a branch.
    """
    k = np.int64(0)
    for own_set in range(len(offsets) - 1):
        first = offsets[own_set]
        last = offsets[own_set + 1]
        for place in range(first, last):
            place_of[members[place]] = place
        for place in range(first, last):
            start = np.int64(indptr[members[place]])
            stop = np.int64(indptr[members[place] + 1])
            if stop - start <= _LONG_ROW * (last - first):
                for e in range(start, stop):
                    new_indices[k] = place_of[indices[e]]
                    sources[k] = e
                    k += new_indices[k] >= 0
            else:
                for other in range(first, last):
                    start += np.searchsorted(indices[start:stop], members[other])
                    new_indices[k] = other
                    sources[k] = start
                    k += start < stop and indices[start] == members[other]
            new_indptr[place + 1] = k
        for place in range(first, last):
            place_of[members[place]] = -1


def side_marks(node_data: Attributes, nodes: Segments) -> tuple[Array, Array]:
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


def sides_in(batch: Batch) -> tuple[Array, Array]:
    """Whether each node is on side 1, and whether all edges of each graph join its two sides."""
    second, marked = side_marks(batch.node_data, batch.nodes)
    if marked.any():
        inside_a_side = second[batch.csr.rows()] == second[batch.csr.indices]
        marked &= ~batch.entries.any(inside_a_side)
    return second, marked


def sides_of(graph: WeightedGraph) -> Array | None:
    """Whether each node is on side 1, if an attribute marks two sides and every edge joins them."""
    second, has_sides = sides_in(Batch.of([graph], SIDE_ATTRIBUTES, ()))
    return second if has_sides[0] else None
