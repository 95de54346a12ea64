"""From the caller's graphs, one after the other, to batches of bounded size."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, repeat
from operator import add, attrgetter, is_not, itemgetter
from typing import Any, NamedTuple

import numpy as np

from .._graph import batch as batches
from .._graph.adapters import Listing, listing_of
from .._graph.batch import Batch, Places, cuts, role_of, subject_of
from .._graph.build import (
    Draft,
    build_drafts,
    build_listings,
    finished,
    reconvert_batch,
    with_two_modes,
)
from .._graph.convert import (
    draft_of,
    kind_of,
    own_attributes,
)
from .._graph.core import WeightedGraph, csr_of
from .._graph.policy import Policy
from .._io.files import GraphFile
from .._support.errors import about
from .many import is_path

MOST_GRAPHS = 4096
_MOST_LOAD_OF_A_FILE = batches.BATCH_LOAD // 32  # so that a worker gets several at once
_BYTES_FOR_AN_ENTRY = 4

# How far a graph has come. Neighbours at one stage take their next step together.
_CHECKED = "checked by the caller"
_FINISHED = "finished here"
_ON_DISK = "on disk"
_Waiting = tuple[Any, Any, Hashable | None]  # a stage, what a graph has become, and its key


class Unread(NamedTuple):
    """Files that a worker is to read, and the keys under which the caller gave them."""

    files: list[GraphFile]
    keys: list[Hashable | None]
    load: int = 0


def pack(
    items: Iterable[tuple[Hashable | None, Any]],
    policy: Policy,
    noun: str | None = "graph",
    most_graphs: int = MOST_GRAPHS,
    letters: str | None = None,
) -> Iterator[Batch | Unread]:
    """Convert and pack keyed graphs here, where the caller's objects are. Files are left unread.

    Messages give a graph's position, or its place in `letters`, after `noun` if there is one.
    """
    packer = _Packer(policy, noun, letters)
    most_load = batches.BATCH_LOAD
    waiting: list[_Waiting] = []
    waiting_load = 0
    are_files = False
    for key, obj in items:
        stage, graph, load = packer.prepare(key, obj, len(waiting))
        is_full = waiting_load + load > most_load or len(waiting) >= most_graphs
        if waiting and (is_full or are_files != (stage is _ON_DISK)):
            yield packer.flush(waiting)
            waiting_load = 0
        waiting.append((stage, graph, key))
        waiting_load += load
        are_files = stage is _ON_DISK
        del obj, graph  # so that a generator's last graph is not alive while it makes the next
        if waiting_load >= most_load:
            yield packer.flush(waiting)
            waiting_load = 0
    if waiting:
        yield packer.flush(waiting)


def are_checked(graphs: Any, policy: Policy) -> bool:
    """Whether this is a list of graphs of which none needs a step of its own."""
    is_list = isinstance(graphs, list | tuple)
    return is_list and not policy.bipartite and set(map(type, graphs)) == {WeightedGraph}


def pack_checked(
    graphs: Sequence[WeightedGraph], policy: Policy, noun: str, most_graphs: int
) -> Iterator[Batch]:
    """What `pack` does for such a list, whose batches can be planned at once."""
    n_entries = map(len, map(attrgetter("data"), map(csr_of, graphs)))
    n_nodes = map(len, map(attrgetter("nodes"), graphs))
    loads = np.fromiter(map(add, n_entries, n_nodes), np.int64, len(graphs))
    for run in cuts(loads, most_graphs):
        places = Places(noun, np.arange(run.start, run.stop))
        batch = Batch.of(graphs[run], policy.node_data, policy.edge_data, places)
        yield reconvert_batch(batch, policy)


class _Packer:
    """The steps from the caller's objects to a batch."""

    def __init__(self, policy: Policy, noun: str | None, letters: str | None) -> None:
        self.policy = policy
        self.noun = noun
        self.letters = letters
        self.n_flushed = 0

    def _subject(self, position: int, key: Hashable | None, name: str | None) -> str | None:
        return subject_of(role_of(self.noun, position, self.letters), name if key is None else key)

    def prepare(self, key: Hashable | None, obj: Any, n_waiting: int) -> tuple[Any, Any, int]:
        """Take the steps that a graph takes alone.

        Return its stage, what it became, and its load.
        """
        if isinstance(obj, WeightedGraph) and not self.policy.bipartite:
            return _CHECKED, obj, _load_of(obj)
        if kind_of(obj) == "networkx":
            listing = listing_of(obj, self.policy, *own_attributes(obj))
            if listing is not None:
                kind = "directed" if obj.is_directed() else "undirected"
                stage = kind, listing.weight_name, listing.weight_rivals
                return stage, listing, len(listing.nodes) + len(listing.heads)
        if is_path(obj) or isinstance(obj, GraphFile):
            file = GraphFile.single(obj, self.policy) if is_path(obj) else obj
            return _ON_DISK, file, min(file.size // _BYTES_FOR_AN_ENTRY, _MOST_LOAD_OF_A_FILE)
        position = self.n_flushed + n_waiting
        with about(lambda: self._subject(position, key, own_attributes(obj)[0])):
            if isinstance(obj, WeightedGraph):
                return _CHECKED, with_two_modes(obj), _load_of(obj)
            graph = draft_of(obj, self.policy)
            if isinstance(graph, Draft) and graph.records.can_be_joined():
                records = graph.records
                return graph.kind, graph, 2 * len(records.tails) + len(records.nodes)
            graph = finished(graph)
            return _FINISHED, graph, _load_of(graph)

    def flush(self, queue: list[_Waiting]) -> Batch | Unread:
        """Hand over all that waits, and empty the queue."""
        waiting = queue.copy()
        queue.clear()
        first = self.n_flushed
        self.n_flushed += len(waiting)
        keys = list(map(itemgetter(2), waiting))
        first_stage, _, _ = waiting[0]
        if first_stage is _ON_DISK:
            return Unread(list(map(itemgetter(1), waiting)), keys)
        positions = np.arange(first, self.n_flushed)
        places = Places(self.noun, positions, keys if any_given(keys) else None, self.letters)
        parts = []
        done = 0
        for stage, run in groupby(waiting, itemgetter(0)):
            graphs = list(map(itemgetter(1), run))
            parts.append(self._finish(stage, graphs, places.take(slice(done, done + len(graphs)))))
            done += len(graphs)
        return parts[0] if len(parts) == 1 else replace(Batch.joined(parts), places=places)

    def _finish(self, stage: Any, graphs: list[Any], places: Places) -> Batch:
        if stage is _CHECKED or stage is _FINISHED:
            batch = Batch.of(graphs, self.policy.node_data, self.policy.edge_data, places)
            return reconvert_batch(batch, self.policy) if stage is _CHECKED else batch

        def subject(graph: int) -> str | None:
            key = places.keys[graph] if places.keys else None
            return self._subject(places.positions[graph], key, graphs[graph].name)

        if isinstance(graphs[0], Listing):
            return replace(build_listings(graphs, stage[0], self.policy, subject), places=places)
        return replace(build_drafts(graphs, subject), places=places)


def any_given(keys: list[Hashable | None]) -> bool:
    """Whether any graph has a key."""
    return any(map(is_not, keys, repeat(None)))


def _load_of(graph: WeightedGraph) -> int:
    return len(graph.nodes) + len(csr_of(graph).data)
