"""The one entrance for graphs held in memory."""

from __future__ import annotations

import os
import sys
from collections.abc import Hashable, Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from .._support.errors import EgoEmbedError, WrongTypeError, show
from .._support.notices import Topic, about, notice, warns_once
from .attributes import igraph_records, networkx_records
from .build import Draft, build, draft, finished, reconvert
from .core import WeightedGraph, check_distinct, renamed, traits_of
from .geometric import geometric_records, is_geometric
from .node_link import find_graph, node_link_records
from .policy import Directed, Policy
from .records import Cells
from .typing import GraphObject

_CLASSES = (
    ("networkx", "Graph", "networkx"),
    ("igraph", "Graph", "igraph"),
    ("pandas", "DataFrame", "table"),
    ("polars", "DataFrame", "table"),
    ("polars", "LazyFrame", "table"),
    ("pyarrow", "Table", "table"),
    ("pyarrow", "RecordBatch", "table"),
)
_READERS = {
    "networkx": networkx_records,
    "igraph": igraph_records,
    "geometric": geometric_records,
    "node-link": node_link_records,
}


def kind_of(obj: Any) -> str | None:
    """Which container one graph is in, or None. It imports no library to find out."""
    if isinstance(obj, np.ndarray):
        return "numpy" if obj.ndim == 2 else None
    if kind := _kind_of_class(obj.__class__):
        return kind
    if type(obj) is getattr(sys.modules.get("pandas"), "Series", None):
        # As from groupby(["source", "target"]).
        has_ends_as_index = obj.index.nlevels > 1 and obj.dtype.kind in "biuf"
        return "table" if has_ends_as_index else None
    if isinstance(obj, Mapping):
        return "node-link" if find_graph(obj) else None
    return "geometric" if is_geometric(obj) else None


@lru_cache
def _kind_of_class(cls: Any) -> str | None:
    if issubclass(cls, WeightedGraph):
        return "egoembed"
    if issubclass(cls, sparse.sparray | sparse.spmatrix):
        return "scipy"
    for library, name, kind in _CLASSES:
        if issubclass(cls, getattr(sys.modules.get(library), name, ())):
            return kind
    return None


def count_nodes(obj: Any) -> int:
    """A graph's number of nodes where that is known without converting it, else 0."""
    match kind_of(obj):
        case "egoembed":
            return obj.n_nodes
        case "numpy" | "scipy":
            return obj.shape[0]
        case "networkx":
            return len(obj)
        case "igraph":
            return obj.vcount()
    return 0


def own_attributes(obj: Any) -> tuple[str | None, dict[str, Any]]:
    """The name and metadata that a graph carries."""
    match kind_of(obj):
        case "egoembed":
            return obj.name, obj.metadata
        case "networkx":
            attributes = obj.graph
        case "igraph":
            attributes = {key: obj[key] for key in obj.attributes()}
        case "node-link" if "multigraph" in obj and isinstance(obj.get("graph"), Mapping):
            attributes = obj["graph"]
        case _:
            return None, {}
    if not attributes:
        return None, {}
    metadata = {key: value for key, value in attributes.items() if isinstance(key, str)}
    name = metadata.pop("name", None)
    if name is None:
        return None, metadata
    return str(name) or None, metadata


@warns_once
def as_graph(
    obj: GraphObject | Iterable[tuple[Any, ...]] | Mapping[str, Any],
    *,
    weight: Hashable | None = "weight",
    combine: str = "sum",
    negative: str = "error",
    directed: Directed = False,
    bipartite: bool = False,
    count: bool = False,
    name: str | None = None,
    metadata: Mapping[str, Any] | None = None,
    nodes: Iterable[Hashable] | None = None,
) -> WeightedGraph:
    """Check one graph and convert it.

    The object is not changed, and the attributes of its nodes and edges are copied.

    Zero weights are no edges. Self-loops are dropped with a warning. A graph that gives every edge
    in both directions with one weight, or one triangle of a matrix, is read as the undirected graph
    that it is. A `WeightedGraph` passes unchanged unless an option asks for a change.

    Parameters
    ----------
    obj : graph
        A NetworkX, igraph or PyTorch Geometric graph; a NumPy or SciPy matrix; a pandas, polars or
        Arrow table of edges (columns such as source, target and weight); a labelled matrix; a
        node-link dict; or a list of edge tuples.
    weight : hashable or None, default="weight"
        The edge attribute or column that holds weights. With None, every edge weighs 1 after
        merging.
    combine : {"sum", "mean", "max", "error"}, default="sum"
        What to do with several weights for one edge. Unless direction is kept, that includes its
        two directions. "sum" warns.
    negative : {"error", "abs", "drop", "keep"}, default="error"
        What to do with a negative weight.
    directed : bool or "auto", default=False
        Keep each arc's direction; an undirected object then gives both arcs. "auto" keeps it where
        the object declares it, or where a table or matrix is neither mirrored nor one-sided.
    bipartite : bool, default=False
        Read a matrix's rows and columns, or a table's sources and targets, as two kinds of node.
        For a graph, the sides come from the node attribute "side", "bipartite" or "type", or else
        from its edges.
    count : bool, default=False
        Give each row weight 1 and add the rows up, as for a log of events.
    name : str, optional
        Replaces the graph's own name.
    metadata : dict, optional
        Added to the graph's own attributes.
    nodes : iterable, optional
        Names for the rows of a NumPy or SciPy matrix. With ``bipartite=True``, those of its columns
        follow.

    Returns
    -------
    WeightedGraph

    Examples
    --------
    >>> import pandas as pd, egoembed as ee
    >>> table = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "weight": [2, -5]})
    >>> ee.as_graph(table, negative="abs").weights.toarray()
    array([[0., 2., 0.],
           [2., 0., 5.],
           [0., 5., 0.]])
    """
    policy = Policy(weight, combine, negative, directed, bipartite, count)
    known_name = name or own_attributes(obj)[0]
    with about(known_name and f"graph {known_name!r}"):
        if nodes is not None:
            graph = build(_named_cells(obj, nodes, policy.bipartite), policy)
        elif _may_list_edges(obj):
            from .tuples import tuple_records

            graph = build(tuple_records(obj, policy), policy)  # type: ignore[arg-type]
        else:
            graph = convert(obj, policy)
        if ignores_weight(graph, weight):
            report_ignored_weight(weight)
    if name is None and metadata is None:
        return graph
    return renamed(graph, known_name, metadata)


def _may_list_edges(obj: Any) -> bool:
    if isinstance(obj, str | bytes | Mapping | np.ndarray):
        return False
    return isinstance(obj, Iterable) and kind_of(obj) is None


def convert(obj: Any, policy: Policy) -> WeightedGraph:
    """Apply the input policy to any container."""
    if isinstance(obj, WeightedGraph):
        return reconvert(obj, policy)
    return finished(draft_of(obj, policy))


def draft_of(obj: Any, policy: Policy) -> Draft | WeightedGraph:
    """Take the edges out of any other library's container."""
    kind = kind_of(obj)
    if kind in _READERS:
        return draft(_READERS[kind](obj, policy), policy, *own_attributes(obj))
    if kind in ("numpy", "scipy"):
        return draft(_cells(obj), policy)
    if kind == "table":
        from .frames import one_graph_of

        return draft(one_graph_of(obj, policy), policy)
    raise _no_graph(obj)


def _cells(matrix: Any) -> Cells:
    if isinstance(matrix, np.ma.MaskedArray):
        matrix = matrix.filled(0)
    return Cells(np.asarray(matrix) if isinstance(matrix, np.ndarray) else matrix)


def _named_cells(matrix: Any, nodes: Any, bipartite: bool) -> Cells:
    if kind_of(matrix) not in ("numpy", "scipy"):
        raise EgoEmbedError(
            f"nodes= names the rows of a NumPy or SciPy matrix, but this is a "
            f"{type(matrix).__name__}. Drop it; to keep only some nodes, call subgraph(nodes)."
        )
    if isinstance(nodes, str | set | frozenset | dict) or not isinstance(nodes, Iterable):
        raise WrongTypeError(
            f"nodes must list the rows' names in order, but it is a {type(nodes).__name__}. "
            "Pass a list."
        )
    names = nodes.tolist() if hasattr(nodes, "tolist") else list(nodes)
    if not all(isinstance(name, Hashable) for name in names):
        raise WrongTypeError("nodes must be a flat list of names. Pass one column of them.")
    for row, name in enumerate(names):
        if name is None or (isinstance(name, float) and np.isnan(name)):
            raise EgoEmbedError(f"nodes has no name at position {row}. Fill it in.")
    n_rows, n_columns = matrix.shape
    n_nodes = n_rows + n_columns if bipartite else n_rows
    if len(names) != n_nodes:
        what = "rows and columns" if bipartite else "rows"
        raise EgoEmbedError(
            f"nodes has {len(names)} names, but the matrix has {n_nodes} {what}. Give one for each."
        )
    check_distinct(names, "nodes= must tell them apart")
    return Cells(_cells(matrix).values, names[:n_rows], names[n_rows:] or None)


def ignores_weight(graph: WeightedGraph, weight: Hashable | None) -> bool:
    """Whether the caller named a weight that this graph's weights did not come from."""
    return weight not in ("weight", None, traits_of(graph).weight_name)


def report_ignored_weight(weight: Hashable) -> None:
    """Tell the caller that no graph had any use for the name of a weight."""
    notice(
        Topic.IGNORED_ARGUMENT,
        f"weight={show(weight)} was not used: a matrix or a WeightedGraph has its weights "
        "already. Drop it, or pass the graph that has this attribute.",
        subject="weight",
    )


def _no_graph(obj: object) -> Exception:
    if isinstance(obj, np.ndarray):
        return EgoEmbedError(
            f"an array of shape {obj.shape} is not one graph. Pass one square matrix."
        )
    if isinstance(obj, str | os.PathLike):
        return WrongTypeError(f"{obj!r} is not a graph. To read a file, call read_graph(path).")
    return WrongTypeError(
        f"an object of type {type(obj).__name__} is not a graph. Pass a NetworkX or igraph graph, "
        "a square NumPy or SciPy matrix, or a table; as_graph also takes a list of edge tuples."
    )
