"""The NetworkX backend.

It follows NetworkX's rules, not our input policy, and declines what it cannot match.
"""

import operator
from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np

from .._features.egonets import Egonets, measure
from .._graph.adapters import networkx_edges
from .._graph.build import from_pairs
from .._graph.core import WeightedGraph, check_distinct, csr_of, edge_data_of, traits_of
from .._support.checks import Array

_SMALL_GRAPH = 1000  # nodes
_FEW_NODES = 10


class Deferred:
    """A NetworkX graph, converted at each call.

    NetworkX caches this object, and a cached copy would go stale.
    """

    __networkx_backend__ = "egoembed"

    def __init__(self, graph: nx.Graph) -> None:
        self.graph = graph

    def __reduce__(self) -> tuple[Any, ...]:
        """The cache is pickled with its graph, which must load where egoembed is not installed."""
        return operator.getitem, ((self.graph,), 0)

    def is_directed(self) -> bool:
        return self.graph.is_directed()

    def is_multigraph(self) -> bool:
        return self.graph.is_multigraph()


def convert_from_nx(G: nx.Graph, *args: Any, **options: Any) -> Deferred:
    return Deferred(G)


def convert_to_nx(obj: Any, *, name: str | None = None) -> Any:
    if isinstance(obj, Deferred):
        return obj.graph
    return obj.to_networkx() if isinstance(obj, WeightedGraph) else obj


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """Decline by the kind of graph. Weights are judged when they are read, which saves a pass."""
    return _objection(args[0] if args else kwargs["G"]) or True


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """Under a backend priority, leave requests for a few nodes to NetworkX."""
    graph = args[0] if args else kwargs["G"]
    nodes = args[1] if len(args) > 1 else kwargs.get("nodes")
    if nodes is None or len(graph) <= _SMALL_GRAPH:
        return True
    if nodes in graph or (hasattr(nodes, "__len__") and len(nodes) < _FEW_NODES):
        return "converting the whole graph costs more than these few nodes"
    return True


def _objection(graph: Any) -> str | None:
    """Why this kind of graph is declined, if it is."""
    if isinstance(graph, WeightedGraph):
        is_simple = not (graph.is_directed() or graph.loops.any())
        return None if is_simple else "egoembed takes only undirected graphs without self-loops"
    if not isinstance(graph, nx.Graph):
        return None
    if graph.is_directed() or graph.is_multigraph():
        return "egoembed takes only simple undirected graphs"
    if next(nx.nodes_with_selfloops(graph), None) is not None:
        return "egoembed takes no self-loops"
    return None


def _egonets(
    G: Deferred | WeightedGraph, weight: Hashable | None
) -> tuple[list[Hashable], Egonets | None]:
    """The nodes and their triangle sums (None without nodes), unless the graph is declined."""
    # A cache that was pickled holds the graph itself.
    graph = G.graph if isinstance(G, Deferred) else G
    if objection := _objection(graph):
        raise NotImplementedError(objection)
    if isinstance(graph, WeightedGraph) and weight in edge_data_of(graph).columns:
        graph = graph.to_networkx()
    if isinstance(graph, WeightedGraph):
        check_distinct(graph.nodes, "NetworkX would merge them")
        csr = csr_of(graph)
        traits = traits_of(graph)
        # As in NetworkX, an attribute that no edge has counts as 1.
        if weight is None or weight not in ("weight", traits.weight_name):
            csr = csr._replace(data=np.ones(len(csr.data))).frozen()
        elif traits.signed:
            raise NotImplementedError("egoembed takes only positive finite weights")
        return list(graph.nodes), measure(csr)
    (nodes,), tails, heads, data = networkx_edges(graph)
    weights = np.ones(len(tails))
    if weight is not None:
        values = [each.get(weight, 1) for each in data]
        if not all(issubclass(kind, Real) for kind in set(map(type, values))):
            raise NotImplementedError("egoembed takes only numbers as weights")
        weights = np.array(values, float)
        if not ((weights > 0) & (weights < np.inf)).all():
            raise NotImplementedError("egoembed takes only positive finite weights")
    return nodes, measure(from_pairs(len(nodes), tails, heads, weights)) if nodes else None


def _select(labels: list[Hashable], values: Array, nodes: Any) -> Any:
    """One node gives a number; several give a dict without the unknown ones."""
    by_node = dict(zip(labels, values.tolist(), strict=True))
    if nodes is None:
        return by_node
    lookup = nx.empty_graph(labels)
    if nodes in lookup:
        return by_node[nodes]
    return {node: by_node[node] for node in lookup.nbunch_iter(nodes)}


def triangles(G: Deferred | WeightedGraph, nodes: Any = None) -> Any:
    labels, egonets = _egonets(G, None)
    counts = egonets.triangles.astype(np.int64) if egonets else np.empty(0)
    return _select(labels, counts, nodes)


def clustering(
    G: Deferred | WeightedGraph, nodes: Any = None, weight: Hashable | None = None
) -> Any:
    labels, egonets = _egonets(G, weight)
    _, coefficients, _ = egonets.features() if egonets else np.empty((3, 0))
    return _select(labels, coefficients, nodes)


def average_clustering(
    G: Deferred | WeightedGraph,
    nodes: Iterable[Hashable] | None = None,
    weight: Hashable | None = None,
    count_zeros: bool = True,
) -> float:
    values = [value for value in clustering(G, nodes, weight).values() if count_zeros or value > 0]
    return sum(values) / len(values)


def transitivity(G: Deferred | WeightedGraph) -> float:
    _, egonets = _egonets(G, None)
    if egonets is None or not egonets.triangles.any():
        return 0
    return float(2 * egonets.triangles.sum() / np.sum(egonets.degree * (egonets.degree - 1.0)))
