"""The one entrance for graphs held in memory."""

from __future__ import annotations

import os
import sys
from collections.abc import Hashable, Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from .._support.errors import EgoEmbedError, WrongTypeError, about, notice, show, warns_once
from .adapters import geometric_records, igraph_records, is_geometric, networkx_records
from .build import build, reconvert
from .columns import word
from .core import WeightedGraph, check_distinct, renamed, traits_of
from .edge_lists import find_graph, node_link_records, tuple_records
from .policy import Directed, Policy, Traits
from .records import Cells, Records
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
    """What `kind_of` gives where an object's class alone tells."""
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
        case "networkx" if obj.graph:
            attributes = obj.graph
        case "igraph":
            attributes = {key: obj[key] for key in obj.attributes()}
        case "node-link" if "multigraph" in obj and isinstance(obj.get("graph"), Mapping):
            attributes = obj["graph"]
        case _:
            return None, {}
    metadata = {key: value for key, value in attributes.items() if isinstance(key, str)}
    name = metadata.pop("name", None)
    return None if name in (None, "") else str(name), metadata


@warns_once
def as_graph(
    obj: GraphObject | Iterable[tuple[Any, ...]] | Mapping[str, Any],
    *,
    weight: Hashable | None = "auto",
    combine: str | None = None,
    negative: str = "keep",
    directed: Directed = "auto",
    loops: str = "keep",
    bipartite: bool = False,
    count: bool = False,
    name: str | None = None,
    metadata: Mapping[str, Any] | None = None,
    nodes: Iterable[Hashable] | None = None,
) -> WeightedGraph:
    """Check one graph and convert it.

    The object is not changed, and the attributes of its nodes and edges are copied.

    Direction, signs and loops are kept, and each method takes what it can use. Zero weights are no
    edges, and a node whose row is NaN was not measured and has none. A `WeightedGraph` passes
    unchanged unless an option asks for a change.

    Parameters
    ----------
    obj : graph
        A NetworkX, igraph or PyTorch Geometric graph; a NumPy or SciPy matrix; a pandas, polars or
        Arrow table of edges (columns such as source, target and weight); a labelled matrix; a
        node-link dict; or a list of edge tuples.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. "auto" takes the one called weight,
        else value, count or the like, else the only numeric one. With None, every edge weighs 1
        after merging.
    combine : {"sum", "mean", "max", "error"}, optional
        What to do with several weights for one edge, which with ``directed=False`` include its two
        directions. By default they are added, but rows that look like copies are refused.
    negative : {"keep", "abs", "drop", "error"}, default="keep"
        What to do with a negative weight.
    directed : bool or "auto", default="auto"
        "auto" keeps direction where the object declares it, or where a table or matrix is neither
        mirrored (to 0.1%) nor one-sided. With True, an undirected object gives both arcs.
    loops : {"keep", "drop"}, default="keep"
        What to do with self-loops. A diagonal that is constant, or has a cell that is not finite,
        holds no data and is always dropped.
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
    policy = Policy(weight, combine, negative, directed, bipartite, count, loops)
    known_name = name or own_attributes(obj)[0]
    is_iterable = isinstance(obj, Iterable) and not isinstance(
        obj, str | bytes | Mapping | np.ndarray
    )
    with about(known_name and f"graph {known_name!r}"):
        if nodes is not None:
            graph = build(_named_cells(obj, nodes, policy.bipartite), policy)
        elif is_iterable and kind_of(obj) is None:
            graph = build(tuple_records(obj, policy), policy)  # type: ignore[arg-type]
        else:
            graph = convert(obj, policy)
        report_unused_weight(policy, [traits_of(graph)])
    if name is None and metadata is None:
        return graph
    return renamed(graph, known_name, metadata)


def convert(obj: Any, policy: Policy) -> WeightedGraph:
    """Apply the input policy to any container."""
    if isinstance(obj, WeightedGraph):
        return reconvert(obj, policy)
    return build(content_of(obj, policy), policy, *own_attributes(obj))


def content_of(obj: Any, policy: Policy) -> Records | Cells:
    """Take the edges out of any other library's container."""
    kind = kind_of(obj)
    if kind in _READERS:
        return _READERS[kind](obj, policy)
    if kind in ("numpy", "scipy"):
        return Cells(obj)
    if kind == "table":
        from .frames import only_graph, read_frame

        return only_graph(read_frame(obj, policy))
    if isinstance(obj, np.ndarray):
        raise EgoEmbedError(
            f"an array of shape {obj.shape} is not one graph. Pass one square matrix."
        )
    if isinstance(obj, str | os.PathLike):
        raise WrongTypeError(f"{obj!r} is not a graph. To read a file, call read_graph(path).")
    raise WrongTypeError(
        f"an object of type {type(obj).__name__} is not a graph. Pass a NetworkX or igraph graph, "
        "a square NumPy or SciPy matrix, or a table; as_graph also takes a list of edge tuples."
    )


def _named_cells(matrix: Any, nodes: Any, bipartite: bool) -> Cells:
    """A bare matrix with the names that the argument `nodes` gives its rows and columns."""
    if kind_of(matrix) not in ("numpy", "scipy"):
        raise EgoEmbedError(
            f"nodes= names the rows of a NumPy or SciPy matrix, but this is a "
            f"{type(matrix).__name__}. Drop it; to keep only some nodes, call subgraph(nodes)."
        )
    names = node_names(nodes)
    n_rows, n_columns = matrix.shape
    n_nodes = n_rows + n_columns if bipartite else n_rows
    if len(names) != n_nodes:
        what = "rows and columns" if bipartite else "rows"
        raise EgoEmbedError(
            f"nodes has {len(names)} names, but the matrix has {n_nodes} {what}. Give one for each."
        )
    return Cells(matrix, names[:n_rows], names[n_rows:] or None)


def node_names(nodes: Any) -> list[Hashable]:
    """Check the argument `nodes`, which names the rows of a matrix."""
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
    check_distinct(names, "nodes= must tell them apart")
    return names


def report_unused_weight(policy: Policy, kinds: Iterable[Traits]) -> None:
    """Warn if the caller has named a weight that no graph's weights came from."""
    is_fitted = policy.guesses_arcs is not None
    is_used = any(word(kind.weight_name) == word(policy.weight) for kind in kinds)
    is_column_number = isinstance(policy.weight, int) or str(policy.weight).isdecimal()
    if policy.names_weight and not (is_fitted or is_used or is_column_number):
        notice(
            "ignored argument",
            f"weight={show(policy.weight)} was not used: a matrix or a WeightedGraph has its "
            "weights already. Drop it, or pass the graph that has this attribute.",
            subject="weight",
        )
