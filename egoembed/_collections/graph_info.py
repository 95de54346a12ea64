"""What is remembered of the graphs in a stream."""

import zlib
from collections.abc import Hashable, Iterable
from itertools import repeat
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


def infos_of(batch: Batch, compares_nodes: bool = False) -> list[GraphInfo]:
    """What is remembered of each graph."""
    sizes = batch.nodes.sizes.tolist(), batch.edges.sizes.tolist()
    node_keys = _node_keys(batch) if compares_nodes else repeat(None)
    rows = zip(batch.called, batch.metadata, *sizes, batch.traits, node_keys, strict=False)
    return list(
        map(tuple.__new__, repeat(GraphInfo), rows)
    )  # three times as fast as calling GraphInfo


def _node_keys(batch: Batch) -> Iterable[int | None]:
    if np.ptp(batch.nodes.sizes) or batch.nodes.sizes[0] > _MOST_NODES_FOR_A_KEY:
        return repeat(None)
    orders = list(map(tuple, batch.labels))
    texts = {labels: "\0".join(sorted(map(str, labels))) for labels in set(orders)}
    keys = {labels: zlib.crc32(text.encode(errors="replace")) for labels, text in texts.items()}
    return map(keys.__getitem__, orders)
