"""Edge records of NetworkX and igraph graphs, and the rules for a weight attribute."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import chain, repeat
from numbers import Real
from operator import is_
from typing import Any

import numpy as np

from .._support.checks import Array
from .._support.errors import EgoEmbedError, counted, listing, show
from .._support.notices import Topic, notice
from .policy import Records

_ABSENT = object()


def report_absent(weight: Hashable, numeric: Iterable[Hashable]) -> None:
    """No edge has the attribute `weight`: an error unless that is the default name."""
    others = list(numeric)
    if weight != "weight":
        known = f" Numeric edge attributes: {listing(others)}." if others else ""
        raise EgoEmbedError(f"no edge has {show(weight)}.{known} Pass one as weight=, or weight=None.")
    if others:
        notice(
            Topic.UNUSED_WEIGHTS,
            f"no edge has 'weight', so all weigh 1, but the edges have numeric {listing(others)}. "
            f"Pass weight={show(others[0])} to use it, or weight=None.",
        )


def fill_absent(values: Array, absent: Array, weight: Hashable, numeric: Callable[[], Iterable[Hashable]]) -> Array:
    """Give weight 1 to the edges that lack the attribute."""
    if missing := int(absent.sum()):
        if missing == len(values):
            report_absent(weight, numeric())
        else:
            notice(Topic.MISSING_WEIGHTS, f"{show(weight)} is missing on {counted(missing, 'edge')}, which weigh 1.")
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


def networkx_edges(graph: Any) -> tuple[list[Hashable], Array, Array, Array]:
    """Nodes, numbered ends and attribute dicts of any class of graph. Its cache can be stale, so it is not used."""
    nodes = list(graph)
    position = dict(zip(nodes, range(len(nodes)), strict=True))
    owners, rows = zip(*graph.adjacency(), strict=True) if nodes else ((), ())
    sizes = np.fromiter(map(len, rows), np.int64, len(rows))
    tails = np.repeat(np.fromiter(map(position.__getitem__, owners), np.int32, len(rows)), sizes)
    heads = np.fromiter(map(position.__getitem__, chain.from_iterable(rows)), np.int32, len(tails))
    data = np.fromiter(chain.from_iterable(row.values() for row in rows), object, len(tails))
    if not graph.is_directed():
        once = np.flatnonzero(tails <= heads)
        tails, heads, data = tails[once], heads[once], data[once]
    if graph.is_multigraph():
        parallel = np.fromiter(map(len, data), np.int64, len(data))
        tails, heads = np.repeat(tails, parallel), np.repeat(heads, parallel)
        data = np.fromiter(chain.from_iterable(keyed.values() for keyed in data), object, len(tails))
    return nodes, tails, heads, data


def networkx_records(graph: Any, weight: Hashable | None) -> Records:
    """Read a NetworkX graph."""
    nodes, tails, heads, data = networkx_edges(graph)
    weights = np.ones(len(data))
    if weight is not None and len(data):
        values = np.fromiter([each.get(weight, _ABSENT) for each in data], object, len(data))
        weights = fill_absent(values, _is(values, _ABSENT), weight, lambda: _numeric_keys(data))
    return Records(nodes, tails, heads, weights, "directed" if graph.is_directed() else "undirected")


def _is(values: Array, marker: object) -> Array:
    return np.fromiter(map(is_, values, repeat(marker)), bool, len(values))


def _numeric_keys(data: Array) -> list[Hashable]:
    keys = dict.fromkeys(chain.from_iterable(data))
    return [key for key in keys if is_number(next(each[key] for each in data if key in each))]


def igraph_nodes(graph: Any) -> Sequence[Hashable]:
    """Vertex names where there are any, else vertex numbers."""
    for attribute in ("name", "_nx_name"):
        if attribute in graph.vs.attributes():
            return [i if name is None else name for i, name in enumerate(graph.vs[attribute])]
    return range(graph.vcount())


def igraph_records(graph: Any, weight: Hashable | None) -> Records:
    """Read an igraph graph, where an attribute that was never set on an edge is None."""
    count, attributes = graph.ecount(), graph.es.attributes()
    ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.int32, 2 * count)

    def numeric() -> list[Hashable]:
        return [key for key in attributes if is_number(next((v for v in graph.es[key] if v is not None), None))]

    weights = np.ones(count)
    if weight is not None and count:
        values = np.fromiter(graph.es[weight] if weight in attributes else repeat(None), object, count)
        weights = fill_absent(values, _is(values, None), weight, numeric)
    kind: Any = "directed" if graph.is_directed() else "undirected"
    return Records(igraph_nodes(graph), ends[::2], ends[1::2], weights, kind)
