"""The one entrance for graphs held in memory."""

from __future__ import annotations

import os
import sys
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from .._support.errors import EgoEmbedError, WrongTypeError, show
from .._support.notices import Topic, about, notice, warns_once
from .attributes import igraph_records, networkx_records
from .build import build, reconvert
from .core import WeightedGraph, renamed, traits_of
from .geometric import geometric_records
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
_READERS = {"networkx": networkx_records, "igraph": igraph_records, "geometric": geometric_records}


def kind_of(obj: Any) -> str | None:
    """Which container one graph is in, or None. It imports no library to find out."""
    if isinstance(obj, WeightedGraph):
        return "egoembed"
    if isinstance(obj, np.ndarray):
        return "numpy" if obj.ndim == 2 else None
    if sparse.issparse(obj):
        return "scipy"
    for library, name, kind in _CLASSES:
        if isinstance(obj, getattr(sys.modules.get(library), name, ())):
            return kind
    # As from groupby(["source", "target"]).
    if type(obj) is getattr(sys.modules.get("pandas"), "Series", None):
        return "table" if obj.index.nlevels > 1 and obj.dtype.kind in "biuf" else None
    is_dataset = hasattr(type(obj), "len")  # which passes on its graphs' attributes
    return (
        "geometric"
        if not is_dataset and hasattr(obj, "edge_index") and hasattr(obj, "num_nodes")
        else None
    )


def count_nodes(obj: Any) -> int:
    """A graph's number of nodes where that is known without converting it, else 0."""
    kind = kind_of(obj)
    if kind in ("numpy", "scipy"):
        return obj.shape[0]
    if kind == "networkx":
        return len(obj)
    return obj.n_nodes if kind == "egoembed" else obj.vcount() if kind == "igraph" else 0


def own_attributes(obj: Any) -> tuple[str | None, dict[str, Any]]:
    """The name and metadata that a graph carries."""
    kind = kind_of(obj)
    if kind == "egoembed":
        return obj.name, obj.metadata
    found = {}
    if kind in ("networkx", "igraph"):
        found = (
            dict(obj.graph) if kind == "networkx" else {key: obj[key] for key in obj.attributes()}
        )
    name = found.pop("name", None)
    return (None if name is None else str(name) or None), {
        k: v for k, v in found.items() if isinstance(k, str)
    }


@warns_once
def as_graph(
    obj: GraphObject | Iterable[tuple[Any, ...]],
    *,
    weight: Hashable | None = "weight",
    combine: str = "sum",
    negative: str = "error",
    directed: Directed = False,
    bipartite: bool = False,
    count: bool = False,
    name: str | None = None,
    metadata: Mapping[str, Any] | None = None,
) -> WeightedGraph:
    """Check one graph and convert it.

    The object is not changed, and its nodes' attributes are copied.

    Zero weights are no edges. Self-loops are dropped with a warning. A graph that gives every edge
    in both directions with one weight, or one triangle of a matrix, is read as the undirected graph
    that it is. A `WeightedGraph` passes unchanged unless an option asks for a change.

    Parameters
    ----------
    obj : graph
        A NetworkX, igraph or PyTorch Geometric graph; a NumPy or SciPy matrix; a pandas, polars or
        Arrow table of edges (columns such as source, target and weight); a labelled matrix; or a
        list of edge tuples.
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
    known = name or own_attributes(obj)[0]
    with about(known and f"graph {known!r}"):
        if (
            kind_of(obj) is None
            and isinstance(obj, Iterable)
            and not isinstance(obj, str | bytes | Mapping | np.ndarray)
        ):
            from .frames import tuple_records

            graph = build(tuple_records(obj, policy), policy)
        else:
            graph = convert(obj, policy)
        if ignores_weight(graph, weight):
            report_ignored_weight(weight)
    return graph if name is None and metadata is None else renamed(graph, known, metadata)


def convert(obj: Any, policy: Policy) -> WeightedGraph:
    """Apply the input policy to any container."""
    kind = kind_of(obj)
    if kind == "egoembed":
        return reconvert(obj, policy)
    if kind in _READERS:
        return build(_READERS[kind](obj, policy), policy, *own_attributes(obj))
    if kind == "numpy":
        return build(
            Cells(np.asarray(obj.filled(0) if isinstance(obj, np.ma.MaskedArray) else obj)), policy
        )
    if kind == "scipy":
        return build(Cells(obj), policy)
    if kind == "table":
        from .frames import table_content

        return build(table_content(obj, policy), policy)
    raise _no_graph(obj)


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
