"""Small NetworkX graphs as plain lists, which become arrays only when a whole batch is together.

For a graph of a few dozen edges, the NumPy calls of `networkx_records` cost more than its edges do.
"""

from array import array
from collections.abc import Hashable, Sequence
from itertools import chain, count, repeat
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from .._support.segments import Segments
from .attributes import are_numbered
from .data import NO_ATTRIBUTES, Attributes
from .policy import Policy
from .records import Kind, Records

_MOST_NODES = 255  # so that a degree fits a byte
_MOST_ENTRIES = 2000
_ONE = array("d", [1.0])


class Listing(NamedTuple):
    """Each node's neighbours in turn, and the weights of those edges."""

    nodes: list[Hashable]
    degrees: bytes
    heads: list[int]
    weights: "array[float]"
    node_data: Attributes
    name: str | None
    metadata: dict[str, Any]


def listing_of(
    graph: Any, policy: Policy, name: str | None, metadata: dict[str, Any]
) -> Listing | None:
    """Copy a graph, unless it is large or needs more than its neighbours and plain weights."""
    nodes = list(graph)
    is_small = 0 < len(nodes) <= _MOST_NODES
    if not is_small or policy.edge_data or policy.bipartite or graph.is_multigraph():
        return None
    rows = list(map(dict(graph.adjacency()).__getitem__, nodes))
    degrees = bytes(map(len, rows))
    if sum(degrees) > _MOST_ENTRIES:
        return None
    heads = list(chain.from_iterable(rows))
    if not are_numbered(nodes):
        heads = list(map(dict(zip(nodes, count())).__getitem__, heads))
    weights = _plain_weights(rows, policy.attribute, len(heads))
    if weights is None:
        return None
    node_data = NO_ATTRIBUTES
    if policy.node_data:
        node_data = Attributes.from_rows(map(itemgetter(1), graph.nodes.data()), policy.node_data)
    return Listing(nodes, degrees, heads, weights, node_data, name, metadata)


def _plain_weights(rows: list[Any], weight: Hashable | None, size: int) -> "array[float] | None":
    values_of = type(rows[0]).values
    if weight is None:
        return _ONE * size
    if weight == "weight" and not any(chain.from_iterable(map(values_of, rows))):
        return _ONE * size
    edges = chain.from_iterable(map(values_of, rows))
    try:
        values: list[Any] = list(map(dict.get, edges, repeat(weight)))
        return array("d", values)
    except (TypeError, OverflowError):
        return None


def records_of(listings: Sequence[Listing], kind: Kind) -> Records:
    """The graphs side by side, with each undirected edge once."""
    labels = [each.nodes for each in listings]
    nodes = Segments.of_sizes(map(len, labels))
    degrees = np.frombuffer(b"".join([each.degrees for each in listings]), np.uint8)
    tails = np.arange(nodes.total, dtype=np.int32).repeat(degrees)
    own_heads = chain.from_iterable([each.heads for each in listings])
    heads = np.fromiter(own_heads, np.int32, len(tails))
    heads += nodes.starts.astype(np.int32).repeat(nodes.sizes).repeat(degrees)
    weights = np.frombuffer(b"".join([each.weights for each in listings]))
    kept = np.arange(len(tails)) if kind == "directed" else np.flatnonzero(tails <= heads)
    node_data = Attributes.joined([each.node_data for each in listings], nodes.sizes, True)
    all_nodes = list(chain.from_iterable(labels))
    return Records(all_nodes, tails[kept], heads[kept], weights[kept], kind, node_data=node_data)
