"""The three filters."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import pandas as pd

from .._graph.core import WeightedGraph, edges_of
from .._graph.typing import GraphLike
from .._io.write import edge_table
from .._support.checks import Array, number
from .._support.notices import Topic, notice, warns_once
from ._kinds import in_kind_of, subgraph, to_filter
from ._pvalues import pvalues


def above(weights: Array, gamma: float) -> Array:
    """Which weights reach `gamma` times the largest, rounding aside."""
    return weights >= gamma * weights.max(initial=0) * (1 - 1e-12)


@warns_once
def hard_threshold(
    graph: GraphLike, gamma: float, *, weight: Hashable | None = "auto", output: str | None = None
) -> Any:
    """Keep the edges that weigh at least `gamma` times the largest weight.

    Parameters
    ----------
    graph : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    gamma : float
        From 0 to 1.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights, found as in `as_graph`. With None,
        every edge weighs 1.
    output : {"egoembed", "networkx", "igraph"}, optional
        The kind of graph to return, if not the kind that was given.

    Returns
    -------
    graph
        A new graph of the same kind, directed if this one is, with all nodes and the kept edges'
        weights and attributes, but no loops. An edge table or a path gives a `WeightedGraph`.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> list(ee.backbone.hard_threshold(nx.les_miserables_graph(), 0.65).edges)
    [('Valjean', 'Cosette'), ('Cosette', 'Marius')]
    """
    checked = to_filter(graph, weight)
    keep = above(edges_of(checked)[2], number("gamma", gamma, 0, 1))
    return in_kind_of(graph, subgraph(checked, keep), output)


def _significant(graph: WeightedGraph, p: Array, alpha: float) -> WeightedGraph:
    keep = p < number("alpha", alpha, 0, 1, above=True)
    if len(p) and not keep.any():
        notice(
            Topic.EMPTY_BACKBONE,
            f"no edge is significant at alpha={alpha:g}; the smallest p-value is {p.min():.6g}. "
            "Raise alpha.",
        )
    return subgraph(graph, keep)


def disparity_filter(
    graph: GraphLike,
    alpha: float = 0.05,
    *,
    weight: Hashable | None = "auto",
    output: str | None = None,
) -> Any:
    """Keep the edges that carry more of an end's strength than a random split would.

    At an end of degree k and strength s, p = (1 - w / s) ** (k - 1) (Serrano, Boguñá and Vespignani
    2009).

    Parameters
    ----------
    graph : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights, found as in `as_graph`. With None,
        every edge weighs 1.
    output : {"egoembed", "networkx", "igraph"}, optional
        The kind of graph to return, if not the kind that was given.
    alpha : float, default=0.05
        An edge stays if the smaller of its two p-values is below this. If none stays, a warning
        gives the smallest p-value.

    Returns
    -------
    graph
        A new graph of the same kind, directed if this one is, with all nodes and the kept edges'
        weights and attributes, but no loops. An edge table or a path gives a `WeightedGraph`.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> ee.backbone.disparity_filter(nx.les_miserables_graph()).number_of_edges()
    9
    """
    return polya_filter(graph, 1.0, alpha, weight=weight, output=output)


@warns_once
def polya_filter(
    graph: GraphLike,
    a: float,
    alpha: float = 0.05,
    *,
    method: str = "beta",
    weight: Hashable | None = "auto",
    output: str | None = None,
) -> Any:
    """Keep the edges that a Pólya urn does not explain (Marcaccioli and Livan 2019).

    Parameters
    ----------
    graph : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights, found as in `as_graph`. With None,
        every edge weighs 1.
    output : {"egoembed", "networkx", "igraph"}, optional
        The kind of graph to return, if not the kind that was given.
    a : float
        The reinforcement, above 0; larger values prune more. At 1, "beta" and "asymptotic" are the
        disparity filter.
    method : {"beta", "exact", "asymptotic"}, default="beta"
        They are not interchangeable. "exact" is the beta-binomial tail: it needs whole-number
        weights and depends on their unit. "beta" is its limit for large weights, and does not.
        "asymptotic" is the approximation behind the paper's figure: it can exceed 1 and, for a < 1,
        also keeps the weakest edges.
    alpha : float, default=0.05
        The level below which a p-value keeps its edge.

    Returns
    -------
    graph
        A new graph of the same kind, directed if this one is, with all nodes and the kept edges'
        weights and attributes, but no loops. An edge table or a path gives a `WeightedGraph`.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> ee.backbone.polya_filter(nx.les_miserables_graph(), 0.2).number_of_edges()
    42
    """
    checked = to_filter(graph, weight)
    return in_kind_of(graph, _significant(checked, pvalues(checked, a, method), alpha), output)


@warns_once
def edge_pvalues(
    graph: GraphLike, a: float = 1.0, *, method: str = "beta", weight: Hashable | None = "auto"
) -> pd.DataFrame:
    """Return each edge's p-value: by default the disparity filter's, otherwise the Pólya filter's.

    Parameters
    ----------
    graph : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    a : float
        The reinforcement, above 0; larger values prune more. At 1, "beta" and "asymptotic" are the
        disparity filter.
    method : {"beta", "exact", "asymptotic"}, default="beta"
        They are not interchangeable. "exact" is the beta-binomial tail: it needs whole-number
        weights and depends on their unit. "beta" is its limit for large weights, and does not.
        "asymptotic" is the approximation behind the paper's figure: it can exceed 1 and, for a < 1,
        also keeps the weakest edges.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights, found as in `as_graph`. With None,
        every edge weighs 1.

    Returns
    -------
    pandas.DataFrame
        With the columns source, target, weight and pvalue.

    Examples
    --------
    >>> import numpy as np, egoembed as ee
    >>> ee.backbone.edge_pvalues(np.array([[0, 1, 3], [1, 0, 0], [3, 0, 0]]))
       source  target  weight  pvalue
    0       0       1     1.0    0.75
    1       0       2     3.0    0.25
    """
    checked = to_filter(graph, weight)
    return edge_table(checked).assign(pvalue=pvalues(checked, a, method))
