"""Edge records of NetworkX and igraph graphs, and the rules for a weight attribute."""

from array import array
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, compress, count, filterfalse, repeat
from numbers import Real
from operator import is_, itemgetter, methodcaller
from typing import Any

import numpy as np

from .._support.checks import Array
from .._support.errors import EgoEmbedError, counted, listing, show
from .._support.notices import Notice, Topic, captured, notice, relay
from .data import NO_ATTRIBUTES, Attributes, wanted
from .policy import Policy
from .records import Records

_ABSENT = object()
_VALUES = methodcaller("values")


def report_absent(weight: Hashable, numeric: Iterable[Hashable], remark: str = "") -> None:
    """No edge has the attribute `weight`: an error unless that is the default name."""
    others = list(numeric)
    if weight != "weight":
        known = f" Numeric edge attributes: {listing(others)}." if others else ""
        raise EgoEmbedError(
            f"no edge has {show(weight)}.{known} Pass one as weight=, or weight=None."
        )
    if others:
        notice(
            Topic.UNUSED_WEIGHTS,
            f"no edge has 'weight', so all weigh 1, but the edges have numeric {listing(others)}. "
            f"Pass weight={show(others[0])} to use it, or weight=None.{remark}",
            subject=frozenset(others),
        )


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


def fill_absent(
    values: Array, absent: Array, weight: Hashable, numeric: Callable[[], Iterable[Hashable]]
) -> Array:
    """Give weight 1 to the edges that lack the attribute."""
    if missing := int(absent.sum()):
        if missing == len(values):
            report_absent(weight, numeric())
        else:
            notice(
                Topic.MISSING_WEIGHTS,
                f"{show(weight)} is missing on {counted(missing, 'edge')}, which weigh 1.",
            )
        values[absent] = 1
    return values


def is_number(value: object) -> bool:
    """Whether an attribute's value could be a weight."""
    if isinstance(value, str):
        try:
            return bool(np.isfinite(float(value)))
        except ValueError:
            return False
    return isinstance(value, Real) and not isinstance(value, bool)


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
    weights = _plain_weights(dicts, policy.attribute)
    if weights is None:
        weights = attribute_weights(dicts, policy.attribute)
    records = Records(nodes, tails, heads, weights, "undirected")
    if graph.is_directed():
        records.kind = "directed"
    if policy.node_data:
        node_dicts = map(itemgetter(1), graph.nodes.data())
        records.node_data = Attributes.from_rows(node_dicts, policy.node_data)
    records.edge_data = other_attributes(dicts, policy)
    return records


def other_attributes(dicts: Sequence[Any], policy: Policy) -> Attributes:
    """The wanted attributes in a dict for each edge, besides the weight."""
    if not (policy.edge_data and any(dicts)):
        return NO_ATTRIBUTES
    keys = set(chain.from_iterable(dicts)) - {policy.attribute}
    if not keys:
        return NO_ATTRIBUTES
    return Attributes.from_rows(dicts, tuple(wanted(keys, policy.edge_data)))


def _plain_weights(dicts: list[Any], weight: Hashable | None) -> Array | None:
    """The weights in one pass, if all edges have a plain number or no attribute at all."""
    if weight is None or (weight == "weight" and not any(dicts)):
        return np.ones(len(dicts))
    try:
        values: list[Any] = list(map(dict.get, dicts, repeat(weight)))
        return np.frombuffer(array("d", values), float, len(dicts))
    except (TypeError, OverflowError):
        return None


def attribute_weights(data: Sequence[Any] | Array, weight: Hashable | None) -> Array:
    """The weights in a dict of attributes for each edge."""
    if weight is None or not len(data):
        return np.ones(len(data))
    values = np.fromiter([each.get(weight, _ABSENT) for each in data], object, len(data))
    return fill_absent(values, _is(values, _ABSENT), weight, lambda: _numeric_keys(data))


def _is(values: Array, marker: object) -> Array:
    return np.fromiter(map(is_, values, repeat(marker)), bool, len(values))


def _numeric_keys(data: Sequence[Any] | Array) -> list[Hashable]:
    keys = dict.fromkeys(chain.from_iterable(data))
    return [key for key in keys if is_number(next(each[key] for each in data if key in each))]


def igraph_nodes(graph: Any) -> tuple[Sequence[Hashable], str | None]:
    """Vertex names and the attribute that holds them, or else vertex numbers."""
    for attribute in ("name", "_nx_name"):
        if attribute in graph.vs.attributes():
            names = [i if name is None else name for i, name in enumerate(graph.vs[attribute])]
            return names, attribute
    return range(graph.vcount()), None


def igraph_records(graph: Any, policy: Policy) -> Records:
    """Read an igraph graph, where an attribute that was never set on an edge is None."""
    n_edges = graph.ecount()
    attributes = graph.es.attributes()
    weight = policy.attribute
    ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.int32, 2 * n_edges)

    def numeric() -> list[Hashable]:
        return [
            key
            for key in attributes
            if is_number(next((v for v in graph.es[key] if v is not None), None))
        ]

    weights = np.ones(n_edges)
    if weight is not None and n_edges:
        values = np.fromiter(
            graph.es[weight] if weight in attributes else repeat(None), object, n_edges
        )
        weights = fill_absent(values, _is(values, None), weight, numeric)
    kind: Any = "directed" if graph.is_directed() else "undirected"
    nodes, label_attribute = igraph_nodes(graph)
    records = Records(nodes, ends[::2], ends[1::2], weights, kind)
    node_keys = wanted(graph.vs.attributes(), policy.node_data)
    records.node_data = Attributes.from_columns(
        {key: graph.vs[key] for key in node_keys if key != label_attribute}
    )
    edge_keys = wanted(attributes, policy.edge_data)
    records.edge_data = Attributes.from_columns(
        {key: graph.es[key] for key in edge_keys if key != weight}
    )
    return records
