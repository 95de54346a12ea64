"""What is remembered of the graphs in a stream."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._graph.batch import Batch
from .._graph.core import Traits
from .._graph.data import Attributes, categories
from .._support.checks import Array
from .._support.jit import kernel, scramble

_RICH = 10  # kinds of edge, with which two graphs are not equal by chance


class Fingerprint(NamedTuple):
    """What the design of a study needs to know of a graph. It is the same in every process."""

    content: int  # a hash of all its nodes, edges and attributes
    nodes: int  # a hash of the set of its nodes' names
    is_rich: bool  # whether only a copy would have the same content, unlike a ring or a star
    amount: float  # the log of its summed magnitudes


class GraphInfo(NamedTuple):
    """What is remembered of a graph after it is dropped."""

    name: Hashable
    metadata: dict[str, Any]
    n_nodes: int
    n_edges: int
    traits: Traits
    fingerprint: Any = None  # a `Fingerprint`, if the run asked for one


@dataclass
class GraphInfos(Sequence[GraphInfo]):
    """The `GraphInfo` of many graphs, by column.

    An object for each graph would keep the garbage collector busier than the graphs keep us.
    """

    names: list[Any] = field(default_factory=list)
    metadata: list[dict[str, Any]] = field(default_factory=list)
    n_nodes: list[int] = field(default_factory=list)
    n_edges: list[int] = field(default_factory=list)
    traits: list[Traits] = field(default_factory=list)
    fingerprints: list[Fingerprint | None] = field(default_factory=list)

    def _columns(self) -> list[list[Any]]:
        return list(vars(self).values())

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, position: int) -> GraphInfo:  # type: ignore[override]
        return GraphInfo(*(column[position] for column in self._columns()))

    def __iter__(self) -> Iterator[GraphInfo]:
        return map(GraphInfo, *self._columns())

    def extend(self, others: "GraphInfos") -> None:
        """Add those of further graphs."""
        for column, more in zip(self._columns(), vars(others).values(), strict=True):
            column.extend(more)


def infos_of(batch: Batch, fingerprints: bool = False) -> GraphInfos:
    """What is remembered of each graph of a batch."""
    return GraphInfos(
        batch.called,
        batch.metadata,
        batch.nodes.sizes.tolist(),
        batch.edges.sizes.tolist(),
        batch.traits,
        _fingerprints(batch) if fingerprints else [None] * len(batch),
    )


def log_amounts(batch: Batch) -> Array:
    """The log of each graph's summed magnitudes, which is -inf for a graph without edges."""
    batch = batch.with_diagonal()
    magnitudes = np.abs(batch.csr.data)
    unit = magnitudes.max(initial=1.0)  # which keeps the sums in range
    magnitudes /= unit
    with np.errstate(divide="ignore"):
        return np.log(batch.entries.sum(magnitudes)) + np.log(unit)


def _fingerprints(batch: Batch) -> list[Fingerprint | None]:
    names = _hashed_names(batch)
    nodes = _with_attributes(names + batch.loop_weights.view(np.uint64), batch.node_data)
    contents = batch.nodes.reduce(np.add, nodes)
    if batch.edge_data:
        tails, heads, _ = batch.edge_list()
        edges = _with_attributes(names[tails] + names[heads], batch.edge_data)
        contents += batch.edges.reduce(np.add, edges)
    weights = batch.csr.data.view(np.uint64)
    n_kinds = np.zeros(len(batch), np.int64)
    arrays = batch.csr.indptr, batch.csr.indices, weights, batch.nodes.offsets
    _hash_edges(*arrays, names, contents, n_kinds)
    columns = contents, batch.nodes.reduce(np.add, names), n_kinds == _RICH, log_amounts(batch)
    return list(map(Fingerprint, *(column.tolist() for column in columns)))


def _hashed_names(batch: Batch) -> Array:
    """A number for each node that depends only on the text of its name."""
    from pandas.util import hash_array

    texts = map(str, chain.from_iterable(batch.labels))
    return hash_array(np.fromiter(texts, object, batch.nodes.total))


def _with_attributes(hashes: Array, data: Attributes) -> Array:
    """Mix every attribute of the nodes or edges into their hashes."""
    from pandas.util import hash_array

    for key in sorted(data.columns, key=str):
        column = data.columns[key]
        if column.values.dtype == object:
            parts = [categories(data, [key], len(hashes)).hashes()]
        else:
            numbers = column.values.astype(float).reshape(len(hashes), -1)
            parts = list(np.where(column.is_present(), numbers.T, np.nan).view(np.uint64))
        for part in parts:
            hashes = hash_array(hashes + part)
    return hashes


@kernel
def _hash_edges(
    starts: Array,
    heads: Array,
    weights: Array,
    offsets: Array,
    names: Array,
    contents: Array,
    n_kinds: Array,
) -> None:
    """Add each graph's weighted arcs to its hash, and count up to `_RICH` kinds of edge in it.

    Edges are of one kind if they agree in weight, and in the weights within two steps of their
    ends.
    """
    near = np.zeros(len(names), np.uint64)  # a hash of each node's weights
    colours = np.zeros(len(names), np.uint64)  # and one of its neighbours' weights
    kinds = np.zeros(_RICH, np.uint64)
    for graph in range(len(contents)):
        for i in range(offsets[graph], offsets[graph + 1]):
            for arc in range(starts[i], starts[i + 1]):
                weight = scramble(weights[arc])
                near[i] += weight
                contents[graph] += scramble(weight + (names[i] << np.uint64(1)) + names[heads[arc]])
        for i in range(offsets[graph], offsets[graph + 1]):
            for arc in range(starts[i], starts[i + 1]):
                colours[i] += scramble(weights[arc] + near[heads[arc]])
        for i in range(offsets[graph], offsets[graph + 1]):
            for arc in range(starts[i], starts[i + 1]):
                if n_kinds[graph] == _RICH:
                    break
                kind = weights[arc] + scramble(colours[i]) + scramble(colours[heads[arc]])
                is_new = True
                for known in range(n_kinds[graph]):
                    is_new &= kinds[known] != kind
                if is_new:
                    kinds[n_kinds[graph]] = kind
                    n_kinds[graph] += 1
