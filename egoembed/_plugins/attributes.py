"""Egonet features as node attributes."""

from __future__ import annotations

from collections.abc import Hashable

from .._collections.stream import one_graph
from .._features.egonets import FEATURES, measure
from .._graph.convert import kind_of
from .._graph.core import csr_of
from .._graph.policy import Policy
from .._graph.typing import IgraphGraph, NetworkXGraph
from .._support.errors import WrongTypeError
from .._support.notices import warns_once
from .._support.parallel import n_threads


@warns_once
def set_egonet_attributes(
    graph: NetworkXGraph | IgraphGraph,
    *,
    weight: Hashable | None = "weight",
    prefix: str = "",
    n_jobs: int | None = None,
) -> None:
    """Write d, c and p onto the nodes of a NetworkX or igraph graph, ready for drawing or export.

    This is the one function that changes its argument.

    Parameters
    ----------
    graph : networkx.Graph or igraph.Graph
        The graph whose nodes get the attributes.
    weight : hashable or None, default="weight"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    prefix : str, default=""
        Put before each attribute's name, to keep attributes that are already called d, c or p.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> graph = nx.star_graph(3)
    >>> ee.set_egonet_attributes(graph)
    >>> graph.nodes[1]
    {'d': 0.0, 'c': 0.0, 'p': 0.5}
    """
    kind = kind_of(graph)
    if kind not in ("networkx", "igraph"):
        raise WrongTypeError(
            f"{type(graph).__name__} has no node attributes. Call egonet_features(graph) for a "
            "table."
        )
    checked = one_graph(graph, Policy(weight))
    for feature, values in zip(
        FEATURES, measure(csr_of(checked), n_threads(n_jobs)).features().tolist(), strict=True
    ):
        if hasattr(graph, "vs"):
            graph.vs[prefix + feature] = values
        else:
            import networkx

            networkx.set_node_attributes(
                graph, dict(zip(checked.nodes, values, strict=True)), prefix + feature
            )
