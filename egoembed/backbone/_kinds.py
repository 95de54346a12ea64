"""Handing a filtered graph back in the container that it came in."""

from collections.abc import Hashable
from itertools import chain, compress
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._collections.stream import one_graph
from .._graph.convert import kind_of
from .._graph.core import WeightedGraph, edge_data_of, edges_of, export, with_weights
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
    """The checked graph, with its direction and its attributes."""
    return one_graph(graph, Policy(weight), ("direction", "node_labels", "edge_labels"))


def in_kind_of(given: Any, kept: WeightedGraph, output: str | None) -> Any:
    """`kept` as the kind of object that `given` is, or that `output` names."""
    kind = kind_of(given)
    if output is not None and output.lower() != kind:
        return export(kept, output)
    if kind == "networkx":
        return _as_networkx(given, kept)
    if kind == "igraph":
        return _as_igraph(given, kept)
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


def _is_kept(kept: WeightedGraph, tails: Array, heads: Array) -> Array:
    """Whether the backbone joins each of these pairs of nodes."""
    return kept.weights[tails, heads] != 0 if len(tails) else np.zeros(0, bool)


def _as_networkx(given: Any, kept: WeightedGraph) -> Any:
    """The given class, with all the parallel edges of a pair that is kept."""
    result = given.__class__()
    result.graph.update(given.graph)
    result.add_nodes_from(given.nodes(data=True))
    options = {"keys": True} if given.is_multigraph() else {}
    edges = list(given.edges(data=True, **options))
    row_of = dict(zip(kept.nodes, range(kept.n_nodes), strict=True))
    tails, heads = (np.fromiter((row_of[edge[end]] for edge in edges), np.int64) for end in (0, 1))
    result.add_edges_from(compress(edges, _is_kept(kept, tails, heads)))
    return result


def _as_igraph(given: Any, kept: WeightedGraph) -> Any:
    tails, heads = np.fromiter(chain.from_iterable(given.get_edgelist()), np.int64).reshape(-1, 2).T
    result = given.copy()
    result.delete_edges(np.flatnonzero(~_is_kept(kept, tails, heads)).tolist())
    return result
