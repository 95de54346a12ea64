"""What is remembered of the graphs in a stream."""

import zlib
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._graph.batch import Batch
from .._graph.core import Traits

_MOST_NODES_FOR_A_KEY = 20_000  # beyond which it is too costly for a hint


class GraphInfo(NamedTuple):
    """What is remembered of a graph after it is dropped.

    Graphs with one `node_key` share their nodes.
    """

    name: Hashable
    metadata: dict[str, Any]
    n_nodes: int
    n_edges: int
    traits: Traits
    node_key: int | None = None


@dataclass
class GraphInfos(Sequence[GraphInfo]):
    """The same for many graphs, by column.

    An object for each graph would keep the garbage collector busier than the graphs keep us.
    """

    names: list[Any] = field(default_factory=list)
    metadata: list[dict[str, Any]] = field(default_factory=list)
    n_nodes: list[int] = field(default_factory=list)
    n_edges: list[int] = field(default_factory=list)
    traits: list[Traits] = field(default_factory=list)
    node_keys: list[int | None] = field(default_factory=list)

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


def infos_of(batch: Batch, compares_nodes: bool = False) -> GraphInfos:
    """What is remembered of each graph of a batch."""
    sizes = batch.nodes.sizes
    has_keys = compares_nodes and not np.ptp(sizes) and sizes[0] <= _MOST_NODES_FOR_A_KEY
    return GraphInfos(
        batch.called,
        batch.metadata,
        sizes.tolist(),
        batch.edges.sizes.tolist(),
        batch.traits,
        _node_keys(batch) if has_keys else [None] * len(batch),
    )


def _node_keys(batch: Batch) -> list[int | None]:
    orders = list(map(tuple, batch.labels))
    texts = {labels: "\0".join(sorted(map(str, labels))) for labels in set(orders)}
    keys = {labels: zlib.crc32(text.encode(errors="replace")) for labels, text in texts.items()}
    return list(map(keys.__getitem__, orders))
