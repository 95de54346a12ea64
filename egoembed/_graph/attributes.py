"""Edge records of NetworkX and igraph graphs."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, compress, count, filterfalse, repeat
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np

from .._support.checks import Array
from .._support.notices import Notice, Topic, captured, relay
from .data import Attributes, wanted
from .policy import Policy
from .records import Records
from .weights import ValuesOf, set_weights, weight_rivals

_VALUES = methodcaller("values")


@contextmanager
def known_not_to_be_weights(keys: Iterable[Hashable]) -> Iterator[None]:
    """Within a block, do not offer as the weight what the caller has given another role."""
    known = set(keys)

    def is_needless(each: Notice) -> bool:
        is_offer = each.topic == Topic.UNUSED_WEIGHTS
        return is_offer and isinstance(each.subject, frozenset) and each.subject <= known

    with captured() as notices:
        yield
    relay(filterfalse(is_needless, notices))


def networkx_edges(graph: Any) -> tuple[list[Hashable], Array, Array, Callable[[], Iterator[Any]]]:
    """Nodes and numbered ends of any class of graph, and a function that yields the edges' dicts.

    NetworkX's cache can be stale, so it is not used. All loops over edges run inside itertools and
    NumPy.
    """
    adjacency = dict(graph.adjacency())
    nodes = list(graph)
    rows = list(map(adjacency.__getitem__, nodes))
    sizes = np.fromiter(map(len, rows), np.int64, len(rows))
    tails = np.arange(len(nodes), dtype=np.int32).repeat(sizes)
    neighbours: Iterator[Any] = chain.from_iterable(rows)
    if not are_numbered(nodes):
        neighbours = map(dict(zip(nodes, count())).__getitem__, neighbours)
    heads = np.fromiter(neighbours, np.int32, len(tails))
    # An undirected edge is listed at both of its ends.
    is_kept = np.ones(len(tails), bool) if graph.is_directed() else tails <= heads
    values_of = type(rows[0]).values if rows else dict.values

    def entries() -> Iterator[Any]:
        return compress(chain.from_iterable(map(values_of, rows)), is_kept.tobytes())

    if not graph.is_multigraph():
        return nodes, tails[is_kept], heads[is_kept], entries
    kept = np.flatnonzero(is_kept)
    kept = kept.repeat(np.fromiter(map(len, entries()), np.int64, len(kept)))
    return nodes, tails[kept], heads[kept], lambda: chain.from_iterable(map(_VALUES, entries()))


def are_numbered(nodes: list[Hashable]) -> bool:
    """Whether each node equals its position."""
    return bool(nodes) and type(nodes[0]) is int and nodes == list(range(len(nodes)))


def networkx_records(graph: Any, policy: Policy) -> Records:
    """Read a NetworkX graph."""
    nodes, tails, heads, edge_dicts = networkx_edges(graph)
    dicts = list(edge_dicts())
    records = Records(nodes, tails, heads, np.ones(len(tails)), "undirected")
    if graph.is_directed():
        records.kind = "directed"
    if policy.node_data:
        node_dicts = map(itemgetter(1), graph.nodes.data())
        records.node_data = Attributes.from_rows(node_dicts, policy.node_data)
    set_edge_attributes(records, dicts, policy)
    return records


def weight_candidates(
    dicts: Sequence[Any], policy: Policy
) -> tuple[Collection[Hashable], ValuesOf]:
    """The names that matter for the weight in a dict for each edge, and a way to their values."""
    usual = "weight" if policy.attribute == "auto" else policy.attribute

    def values_of(name: Hashable) -> list[Any]:
        return list(map(type(dicts[0]).get, dicts, repeat(name)))

    if dicts and usual in dicts[0] and usual not in policy.not_weights:
        return [usual], values_of
    return dict.fromkeys(chain.from_iterable(dicts)), values_of


def set_edge_attributes(
    records: Records, dicts: Sequence[Any], policy: Policy, default: float | None = None
) -> None:
    """Fill in the weights, and the other wanted attributes, from a dict for each edge."""
    set_weights(records, *weight_candidates(dicts, policy), policy, default)
    records.weight_rivals = weight_rivals(dicts[0], records.weight_name) if dicts else ()
    if policy.edge_data and (keys := set(chain.from_iterable(dicts)) - {records.weight_name}):
        records.edge_data = Attributes.from_rows(dicts, tuple(wanted(keys, policy.edge_data)))


def igraph_nodes(graph: Any) -> tuple[Sequence[Hashable], str | None]:
    """Vertex names and the attribute that holds them, or else vertex numbers."""
    for attribute in ("_nx_name", "name"):
        if attribute in graph.vs.attributes():
            names = [i if name is None else name for i, name in enumerate(graph.vs[attribute])]
            return names, attribute
    return range(graph.vcount()), None


def igraph_records(graph: Any, policy: Policy) -> Records:
    """Read an igraph graph, where an attribute that was never set on an edge is None."""
    n_edges = graph.ecount()
    attributes = graph.es.attributes()
    ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.int32, 2 * n_edges)
    kind: Any = "directed" if graph.is_directed() else "undirected"
    nodes, label_attribute = igraph_nodes(graph)
    records = Records(nodes, ends[::2], ends[1::2], np.ones(n_edges), kind)
    set_weights(records, attributes, graph.es.__getitem__, policy)
    if n_edges:
        records.weight_rivals = weight_rivals(graph.es[0].attributes(), records.weight_name)
    node_keys = wanted(graph.vs.attributes(), policy.node_data)
    records.node_data = Attributes.from_columns(
        {key: graph.vs[key] for key in node_keys if key != label_attribute}
    )
    edge_keys = wanted(attributes, policy.edge_data)
    records.edge_data = Attributes.from_columns(
        {key: graph.es[key] for key in edge_keys if key != records.weight_name}
    )
    return records
