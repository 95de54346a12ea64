"""Small NetworkX graphs as plain lists, which become arrays only when a whole batch is together.

For a graph of a few dozen edges, the NumPy calls of `networkx_records` cost more than its edges do.
"""

from array import array
from collections.abc import Hashable, Sequence
from itertools import chain, count
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from .._support.errors import EgoEmbedError
from .._support.segments import Segments
from .attributes import are_numbered, weight_candidates
from .data import NO_ATTRIBUTES, Attributes
from .policy import Policy
from .records import Kind, Records
from .weights import choose_weight, weight_rivals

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
    weight_name: Hashable | None
    weight_rivals: tuple[Hashable, ...] = ()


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
    dicts = list(chain.from_iterable(map(type(rows[0]).values, rows)))
    try:
        names, values_of = weight_candidates(dicts, policy)
        weight_name = choose_weight(names, values_of, policy) if dicts else None
        weights = _ONE * len(heads) if weight_name is None else array("d", values_of(weight_name))
    except (TypeError, OverflowError, EgoEmbedError):
        return None  # `networkx_records` names the graph and the edge
    node_data = NO_ATTRIBUTES
    if policy.node_data:
        node_data = Attributes.from_rows(map(itemgetter(1), graph.nodes.data()), policy.node_data)
    rivals = weight_rivals(dicts[0], weight_name) if dicts else ()
    return Listing(nodes, degrees, heads, weights, node_data, name, metadata, weight_name, rivals)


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
    records = Records(all_nodes, tails[kept], heads[kept], weights[kept], kind, node_data=node_data)
    records.weight_name = listings[0].weight_name
    records.weight_rivals = tuple(dict.fromkeys(chain(*(each.weight_rivals for each in listings))))
    return records
