"""Graphs on the same nodes as rows, with a column for each pair of nodes."""

import copy
import json
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._collections.stream import Run, Tag, map_graphs
from ..._graph.core import WeightedGraph, check_distinct, csr_of, traits_of
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError
from ..._support.notices import Topic, notice
from ..summaries import Summary

_FEW = 1 / 3  # of the smaller graph's nodes
_MOST_DIRECT_PAIRS = 1 << 24


class Arcs(NamedTuple):
    """A value on each arc of one graph. `cells` are source * nodes + target, in order."""

    nodes: Sequence[Hashable]
    cells: Array
    values: Array
    directed: bool = True
    bare: bool = False

    @classmethod
    def of(cls, graph: WeightedGraph) -> "Arcs":
        """A graph's weights. An undirected edge is both arcs."""
        check_distinct(graph.nodes, "graphs are matched by their nodes' labels here")
        csr = csr_of(graph)
        cells = csr.rows().astype(np.int64) * graph.n_nodes + csr.indices
        return cls(graph.nodes, cells, csr.data, graph.is_directed(), traits_of(graph).bare)

    def to_summary(self) -> Summary:
        """Plain arrays, in which the labels are JSON text."""
        flags = np.array([self.directed, self.bare], np.uint8)
        return {
            "nodes": encode_labels(self.nodes),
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


def encode_labels(nodes: Sequence[Hashable]) -> Array:
    """Nodes' labels as the bytes of JSON text."""
    return np.frombuffer(
        json.dumps(list(nodes), default=_plain_label, separators=(",", ":")).encode(), np.uint8
    )


def decode_labels(encoded: Array) -> tuple[Hashable, ...]:
    """The inverse of `encode_labels`."""
    return _decoded(encoded.tobytes())


def _plain_label(label: Any) -> Any:
    if isinstance(label, set | frozenset):
        return sorted(map(repr, label))
    return label.item() if isinstance(label, np.generic) else str(label)


@lru_cache(maxsize=16)
def _decoded(text: bytes) -> tuple[Hashable, ...]:
    return hashable(json.loads(text))


def hashable(value: Any) -> Any:
    """Turn JSON's lists back into tuples."""
    return tuple(map(hashable, value)) if isinstance(value, list) else value


class PairSpace:
    """The nodes of several graphs, matched by label, and the ordered pairs that they join."""

    def __init__(self, graphs: Sequence[Arcs], folded: bool = False) -> None:
        """With `folded`, a pair of nodes has one column for both of its directions."""
        if len(sizes := {len(graph.nodes) for graph in graphs if graph.bare}) > 1:
            raise EgoEmbedError(
                f"matrices without labels have {min(sizes)} and {max(sizes)} rows, so their nodes "
                "cannot be matched. Label the rows and columns (a DataFrame), or use a metric "
                "such as 'profile'."
            )
        self.folded = folded
        self.nodes = list(
            dict.fromkeys(
                label for nodes in dict.fromkeys(g.nodes for g in graphs) for label in nodes
            )
        )
        self._position = {label: i for i, label in enumerate(self.nodes)}
        n = len(self.nodes)
        keys = (self._keys(graph)[0] for graph in graphs)
        if n * n <= min(_MOST_DIRECT_PAIRS, 20 * sum(len(graph.cells) for graph in graphs)):
            used = np.zeros(n * n, bool)
            for each in keys:
                used[each] = True
            self.pairs = np.flatnonzero(used)
        else:
            self.pairs = np.unique(np.concatenate(list(keys)))

    def places(self, nodes: Iterable[Hashable]) -> Array:
        """The number of each node, or -1 if it is not of this space."""
        return np.array([self._position.get(label, -1) for label in nodes], np.int64)

    def _keys(self, graph: Arcs) -> tuple[Array, Array]:
        """Source * nodes + target, and the value, of the arcs between known nodes."""
        n, places = len(self.nodes), self.places(graph.nodes)
        if len(places) == n and not self.folded and (places == np.arange(n)).all():
            return graph.cells, graph.values
        tails, heads = (places[end] for end in np.divmod(graph.cells, max(len(places), 1)))
        known, values = (tails >= 0) & (heads >= 0), graph.values
        if self.folded and graph.directed:
            tails, heads, values = np.minimum(tails, heads), np.maximum(tails, heads), values / 2
        elif self.folded:
            known &= tails < heads
        return (tails * n + heads)[known], values[known]

    def rows(self, graphs: Sequence[Arcs]) -> sparse.csr_array:
        """A row for each graph and a column for each pair. Arcs outside the space are left out."""
        n, columns, values = len(self.nodes), [], []
        direct = n * n <= min(_MOST_DIRECT_PAIRS, 20 * sum(len(graph.cells) for graph in graphs))
        column_of = np.full(n * n if direct else 0, -1, np.int32)
        if direct:
            column_of[self.pairs] = np.arange(len(self.pairs))
        padded = np.append(self.pairs, -1)
        for keys, own in map(self._keys, graphs):
            found = column_of[keys] if direct else np.searchsorted(self.pairs, keys)
            known = padded[found] == keys
            columns.append(found[known])
            values.append(own[known])
        starts = np.cumsum([0, *map(len, columns)])
        index = np.int32 if max(starts[-1], len(self.pairs)) < 2**31 else np.int64
        arrays = np.concatenate(values), np.concatenate(columns).astype(index), starts.astype(index)
        rows = sparse.csr_array(arrays, shape=(len(graphs), len(self.pairs)))
        rows.sum_duplicates()
        return rows

    def ends(self) -> tuple[Array, Array]:
        """The numbers of each pair's source and target."""
        return np.divmod(self.pairs, len(self.nodes))

    def end_labels(self) -> tuple[Array, Array]:
        """The labels of each pair's source and target."""
        labels, (tails, heads) = np.fromiter(self.nodes, object, len(self.nodes)), self.ends()
        return labels[tails], labels[heads]

    def names(self) -> list[str]:
        """A name for each pair: 'a -- b', or 'a -> b' if directions have their own columns."""
        link = "--" if self.folded else "->"
        return [
            f"{source} {link} {target}" for source, target in zip(*self.end_labels(), strict=True)
        ]

    def with_all_pairs(self) -> "PairSpace":
        """The same nodes, with a column for every pair of them, joined or not."""
        space, every = copy.copy(self), ~np.eye(len(self.nodes), dtype=bool)
        space.pairs = np.flatnonzero(np.triu(every) if self.folded else every)
        return space

    def shared_counts(self, first: Sequence[Arcs], second: Sequence[Arcs]) -> Array:
        """How many nodes each of `first` shares with each of `second`."""
        number = {
            nodes: i
            for i, nodes in enumerate(dict.fromkeys(graph.nodes for graph in [*first, *second]))
        }
        places = [self.places(nodes) for nodes in number]
        arrays = (
            np.ones(sum(map(len, places))),
            np.concatenate(places),
            np.cumsum([0, *map(len, places)]),
        )
        members = sparse.csr_array(arrays, shape=(len(places), len(self.nodes)))
        (down, rows), (across, columns) = (
            np.unique([number[graph.nodes] for graph in side], return_inverse=True)
            for side in (first, second)
        )
        return (members[down] @ members[across].T).toarray()[np.ix_(rows, columns)]


def united_sizes(space: PairSpace, first: Sequence[Arcs], second: Sequence[Arcs]) -> Array:
    """The number of nodes in the union of each pair of graphs. It warns if two share few."""
    shared = space.shared_counts(first, second)
    down, across = (np.array([len(graph.nodes) for graph in side]) for side in (first, second))
    if (shared < _FEW * np.minimum(down[:, None], across)).any():
        notice(
            Topic.FEW_SHARED_NODES,
            "some graphs share under a third of their nodes, and nodes are matched by label "
            "here. Check that they are spelt alike (7 is not '7'), or use a metric such as "
            "'profile', which needs no shared nodes.",
        )
    return down[:, None] + across - shared


def united_space(graphs: Sequence[Arcs]) -> PairSpace:
    """The space of one collection. Directions get their own columns if a graph is directed."""
    space = PairSpace(graphs, folded=not any(graph.directed for graph in graphs))
    united_sizes(space, graphs[:1], graphs)
    return space


def _arcs(graph: WeightedGraph, threads: int) -> Arcs:
    return Arcs.of(graph)


def read_arcs(graphs: Any, run: Run) -> tuple[list[Tag], list[Arcs]]:
    """Convert graphs with their directions and signs, and keep their arcs."""
    tags, arcs = zip(
        *map_graphs(_arcs, graphs, run, ("direction", "sign", "node_identity")), strict=True
    )
    return list(tags), list(arcs)
