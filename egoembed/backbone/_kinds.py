"""Handing a filtered graph back in the container that it came in."""

from collections.abc import Hashable
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._collections.stream import one_graph
from .._graph.convert import kind_of
from .._graph.core import WeightedGraph, csr_of, edge_data_of, edges_of, export, with_weights
from .._graph.frames import square_table
from .._graph.merge import from_pairs
from .._graph.policy import Policy
from .._support.checks import Array


def subgraph(graph: WeightedGraph, keep: Array) -> WeightedGraph:
    """All nodes, and the edges that `keep` marks in the order of `edges_of`."""
    tails, heads, weights = edges_of(graph)
    csr = from_pairs(graph.n_nodes, tails[keep], heads[keep], weights[keep], graph.is_directed())
    return with_weights(graph, csr, edge_data_of(graph).take(np.flatnonzero(keep)))


def to_filter(graph: Any, weight: Hashable | None) -> WeightedGraph:
    """The checked graph. It has arcs only if it is a `WeightedGraph` that was kept directed."""
    kept_directed = kind_of(graph) == "egoembed" and graph.is_directed()
    uses = ["node_labels", "edge_labels"]
    if kept_directed:
        uses.append("direction")
    return one_graph(graph, Policy(weight), uses)


def in_kind_of(given: Any, kept: WeightedGraph, weight: Hashable | None, output: str | None) -> Any:
    """`kept` as the kind of object that `given` is, or that `output` names."""
    kind = kind_of(given)
    if output is not None and output.lower() != kind:
        return export(kept, output)
    if kind == "networkx":
        return _as_networkx(given, kept, weight)
    if kind == "igraph":
        return _as_igraph(given, kept, weight)
    if kind == "scipy":
        return type(given)(_typed(kept.weights.copy(), given.dtype).asformat(given.format))
    if kind == "numpy":
        return _typed(kept.weights, given.dtype).toarray()
    if isinstance(given, pd.DataFrame) and (square := square_table(given)):
        labels = pd.Index(kept.nodes, name=given.index.name, tupleize_cols=False)
        return pd.DataFrame(
            _typed(kept.weights, square.values.dtype).toarray(),
            labels,
            labels.rename(given.columns.name),
        )
    return kept


def _typed(matrix: sparse.csr_array, dtype: Any) -> sparse.csr_array:
    """The caller's type, where it holds the weights."""
    if dtype.kind in "biuf" and dtype != np.float16:
        with np.errstate(invalid="ignore", over="ignore"):
            if np.array_equal(matrix.data.astype(dtype), matrix.data):
                return matrix.astype(dtype)
    return matrix


def _as_networkx(given: Any, kept: WeightedGraph, weight: Hashable | None) -> Any:
    import networkx

    simple = not (given.is_directed() or given.is_multigraph())
    result = given.__class__() if simple else networkx.Graph()
    result.graph.update(given.graph)
    result.add_nodes_from(given.nodes(data=True))
    labels = np.fromiter(kept.nodes, object, kept.n_nodes)
    low, high, weights = csr_of(kept).edges()
    name = "weight" if weight is None else weight
    result.add_edges_from(
        (u, v, given.adj[u][v] if simple else {name: w})
        for u, v, w in zip(labels[low], labels[high], weights.tolist(), strict=True)
    )
    return result


def _as_igraph(given: Any, kept: WeightedGraph, weight: Hashable | None) -> Any:
    low, high, weights = csr_of(kept).edges()
    if not (given.is_directed() or given.has_multiple()):
        ends = np.fromiter(chain.from_iterable(given.get_edgelist()), np.int64).reshape(-1, 2)
        given_pairs = ends.min(axis=1) * kept.n_nodes + ends.max(axis=1)
        keep = np.isin(given_pairs, low.astype(np.int64) * kept.n_nodes + high)
        result = given.copy()
        result.delete_edges(np.flatnonzero(~keep).tolist())
        return result
    result = kept.to_igraph()
    del result.es["weight"]
    result.es["weight" if weight is None else weight] = weights.tolist()
    for attribute in given.vs.attributes():
        result.vs[attribute] = given.vs[attribute]
    return result
