"""Many graphs whose edges are the rows of one table, and the isolated nodes that no row shows."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Array, check_nodes
from .._support.errors import EgoEmbedError, about
from .._support.segments import Segments
from .batch import Batch, cuts
from .build import build, build_batch, rebuilt
from .data import Attributes
from .policy import Policy
from .records import Records, number_by_appearance

NO_COUNT = -1  # stands for the number of nodes of a graph that has only those of its edges
_LONGEST_NUMBER = 12  # digits of a node's number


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
    node_graphs : array
        The number of each node's graph, where every node belongs to one, as in a TU dataset.
        Otherwise it is empty: the graphs share the nodes, and each has those that its edges join.
    node_counts : array or None
        How many nodes each graph has with the isolated ones, where that is known.
    node_attributes : dict
        The attributes of nodes, by the names of the graph and the node.
    """

    records: Records
    row_graphs: Array
    names: list[Any]
    metadata: list[dict[str, Any]]
    node_graphs: Array = field(default_factory=lambda: np.empty(0, int))
    node_counts: Array | None = None
    node_attributes: Mapping[Any, Mapping[Hashable, Any]] = field(default_factory=dict)

    def pieces(self, most_graphs: int | None = None) -> Iterator[tuple[slice, Records]]:
        """Runs of graphs of about the load of a batch, and their records side by side."""
        rows = Segments.of_sizes(np.bincount(self.row_graphs, minlength=len(self.names)))
        listed = Segments.of_sizes(np.bincount(self.node_graphs, minlength=len(self.names)))
        row_order = np.argsort(self.row_graphs, kind="stable")
        node_order = np.argsort(self.node_graphs, kind="stable")
        labels = np.fromiter(self.records.nodes, object, len(self.records.nodes))
        for graphs in cuts(2 * rows.sizes + listed.sizes, most_graphs):
            own_rows = row_order[rows.take(graphs).places]
            own_nodes = node_order[listed.take(graphs).places]
            records = self._side_by_side(graphs, own_rows, own_nodes, labels)
            if self.node_counts is not None:
                records, _ = padded(records, self.node_counts[graphs], self.names[graphs])
            if self.node_attributes:
                records.node_data = Attributes.from_rows(
                    self.node_attributes.get((name, node), {})
                    for name, nodes in zip(self.names[graphs], records.graphs or (), strict=True)
                    for node in nodes
                )
            yield graphs, records

    def _side_by_side(self, graphs: slice, rows: Array, listed: Array, labels: Array) -> Records:
        """These rows between each graph's own nodes: the `listed` ones, or those that they join.

        A node of a graph is known by one key, which is ``graph * len(labels) + node``.
        """
        own = self.records.take(rows)
        shifts = self.row_graphs[rows] * np.int64(len(labels))
        ends = np.column_stack([own.tails + shifts, own.heads + shifts])
        codes, keys = pd.factorize(np.append(self.node_graphs[listed] * len(labels) + listed, ends))
        owners, numbers = np.divmod(keys, len(labels))
        own.tails, own.heads = codes[len(listed) :].reshape(-1, 2).T
        own.nodes = tuple(labels[numbers].tolist())
        own.node_data = own.node_data.take(numbers)
        nodes = Segments(owners.searchsorted(np.arange(graphs.start, graphs.stop + 1)))
        own.graphs = [own.nodes[span] for span in nodes.slices()]
        return own

    def batches(self, policy: Policy) -> Iterator[tuple[slice, Batch]]:
        """Apply the input policy to runs of graphs. They get no names or metadata yet."""
        subjects = [f"graph {name!r}" for name in self.names]
        if not policy.bipartite:
            for graphs, records in self.pieces():
                records.subject = subjects[graphs].__getitem__
                yield graphs, build_batch(records, policy)
            return
        built = []  # Each graph orders its nodes by side, and may fail to have two.
        for subject, (_, records) in zip(subjects, self.pieces(1), strict=True):
            with about(subject):
                built.append(build(records, policy))
        yield slice(0, len(built)), Batch.of(built)


def part_of(records: Records, rows: Array, labels: Array) -> Records:
    """Some of the records, with only the nodes that they join.

    `labels` holds all nodes, as an array.
    """
    own = records.take(rows)
    (tails, heads), used = number_by_appearance(own.tails, own.heads)
    return replace(own, nodes=labels[used].tolist(), tails=tails, heads=heads)


def padded(records: Records, counts: Array, names: Sequence[Any]) -> tuple[Records, Array]:
    """Fill each graph up to its count of nodes, and tell where each node has moved to.

    A graph whose nodes are numbers from 0 or from 1 gains the missing numbers, and is put in their
    order. Any other gains nameless nodes at its end. `names` are those of the graphs, for messages.
    """
    nodes = records.node_segments()
    sizes = np.where(counts == NO_COUNT, nodes.sizes, counts)
    if (sizes < nodes.sizes).any():
        graph = int((sizes < nodes.sizes).argmax())
        raise EgoEmbedError(
            f"graph {names[graph]!r}: the table of graphs gives it {sizes[graph]} nodes, but its "
            f"edges join {nodes.sizes[graph]}. Correct that."
        )
    with about(f"graph {names[int(sizes.argmax())]!r}"):
        check_nodes(sizes.max())
    codes, distinct = pd.factorize(np.fromiter(records.nodes, object, nodes.total))
    numbers = np.array(list(map(_number_of, distinct)), np.int64)[codes]
    firsts = np.where(nodes.max(numbers) < counts, 0, 1)
    is_numbered = (nodes.min(numbers) >= firsts) & (nodes.max(numbers) < counts + firsts)

    as_they_came = np.arange(nodes.total) - nodes.spread(nodes.starts)
    own = np.where(nodes.spread(is_numbered), numbers - nodes.spread(firsts), as_they_came)
    moved = own + nodes.spread(Segments.of_sizes(sizes).starts)
    as_text = not any(isinstance(name, Integral) for name in distinct[:1])
    cases = zip(records.graphs or (), is_numbered, firsts.tolist(), sizes.tolist(), strict=True)
    graphs = [
        _numbered(first, size, as_text) if numbered else _with_nameless(joined, size)
        for joined, numbered, first, size in cases
    ]
    records = records.renumbered(list(chain.from_iterable(graphs)), moved)
    return replace(records, graphs=graphs), moved


def _number_of(name: Hashable) -> int:
    """The number that a node is called by, if it is written in the plainest way, or else -1."""
    text = str(name)
    is_plain = text.isdecimal() and len(text) <= _LONGEST_NUMBER and str(int(text)) == text
    return int(text) if is_plain else -1


@lru_cache(maxsize=256)
def _numbered(first: int, size: int, as_text: bool) -> Sequence[Hashable]:
    """So many numbers from `first` on, as the names of nodes."""
    return tuple(map(str if as_text else int, range(first, first + size)))


def _with_nameless(joined: Sequence[Hashable], size: int) -> Sequence[Hashable]:
    """Some nodes, followed by as many isolated ones as make up this size."""
    return (*joined, *(f"(isolated {i + 1})" for i in range(size - len(joined))))


def with_isolated_nodes(batch: Batch, counts: Array, names: Sequence[Any]) -> Batch:
    """Fill checked graphs up to their counts. Those that have their count stay as they are."""
    counts = np.where(counts == batch.nodes.sizes, NO_COUNT, counts)
    if (counts == NO_COUNT).all():
        return batch
    records, moved = padded(Records.of_batch(batch), counts, names)
    if batch.loops is not None:
        batch = replace(batch, loops=np.bincount(moved, batch.loops, len(records.nodes)))
    return rebuilt(batch, records, batch.directed)
