"""Egonet features as node attributes."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

from .._collections.stream import one_graph
from .._features.egonets import FEATURES, measure
from .._graph.convert import kind_of
from .._graph.core import csr_of
from .._graph.policy import Policy
from .._graph.typing import IgraphGraph, NetworkXGraph
from .._support.errors import EgoEmbedError, WrongTypeError, show, warns_once
from .._support.parallel import n_threads


@warns_once
def set_egonet_attributes(
    graph: NetworkXGraph | IgraphGraph,
    *,
    weight: Hashable | None = "auto",
    prefix: str = "",
    n_jobs: int | None = None,
) -> None:
    """Write d, c and p onto the nodes of a NetworkX or igraph graph, ready for drawing or export.

    This is the one function that changes its argument.

    Parameters
    ----------
    graph : networkx.Graph or igraph.Graph
        The graph whose nodes get the attributes.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    prefix : str, default=""
        Put before each attribute's name, where the nodes have a d, c or p already. Other values
        are never replaced.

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
    features = measure(csr_of(checked), n_threads(n_jobs)).features()
    nodes: Any = graph.vs if kind == "igraph" else graph.nodes.values()  # type: ignore[union-attr]
    columns = {
        prefix + name: values for name, values in zip(FEATURES, features.tolist(), strict=True)
    }
    for name, values in columns.items():
        for label, own, value in zip(checked.nodes, nodes, values, strict=True):
            old = (own.attributes() if kind == "igraph" else own).get(name)
            if old is not None and not (isinstance(old, float) and math.isclose(old, value)):
                raise EgoEmbedError(
                    f"node {show(label)} has the attribute {name!r} already, and its value would "
                    "be lost. Give prefix=, such as 'ego_', or delete that attribute."
                )
    for name, values in columns.items():
        for own, value in zip(nodes, values, strict=True):
            own[name] = value
