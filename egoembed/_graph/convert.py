"""The one entrance for graphs held in memory."""

import os
import sys
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from .._support.errors import EgoEmbedError, WrongTypeError
from .._support.limits import check_nodes
from .._support.notices import about, warns_once
from .attributes import igraph_records, networkx_records
from .core import WeightedGraph, assemble, csr_of
from .policy import Policy, Records, apply_policy, apply_to_matrix

_CLASSES = {"networkx": "Graph", "igraph": "Graph", "pandas": "DataFrame"}


def kind_of(obj: object) -> str | None:
    """Which container one graph is in, or None. It imports no library to find out."""
    if isinstance(obj, WeightedGraph):
        return "egoembed"
    if isinstance(obj, np.ndarray):
        return "numpy" if obj.ndim == 2 else None
    if sparse.issparse(obj):
        return "scipy"
    for library, name in _CLASSES.items():
        if isinstance(obj, getattr(sys.modules.get(library), name, ())):
            return library
    return None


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
        found = dict(obj.graph) if kind == "networkx" else {key: obj[key] for key in obj.attributes()}
    name = found.pop("name", None)
    return (None if name is None else str(name) or None), {k: v for k, v in found.items() if isinstance(k, str)}


@warns_once
def as_graph(
    obj: Any,
    *,
    weight: Hashable | None = "weight",
    combine: str = "sum",
    negative: str = "error",
    name: str | None = None,
    metadata: Mapping[str, Any] | None = None,
) -> WeightedGraph:
    """Check one graph and convert it. The object is not changed.

    Zero weights are no edges. Self-loops are dropped with a warning. A graph that gives every edge in both
    directions with one weight, or one triangle of a matrix, is read as the undirected graph that it is.

    Parameters
    ----------
    obj : graph
        A NetworkX or igraph graph, a square NumPy or SciPy matrix, a pandas edge table (columns such as
        source, target and weight) or a labelled square table.
    weight : hashable or None, default="weight"
        The edge attribute or column that holds weights. With None, every edge weighs 1 after merging.
    combine : {"sum", "mean", "max", "error"}, default="sum"
        What to do with the weights given for one pair of nodes, in either direction. "sum" warns.
    negative : {"error", "abs", "drop"}, default="error"
        What to do with a negative weight.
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
    policy = Policy(weight, combine, negative)
    known = name or own_attributes(obj)[0]
    with about(known and f"graph {known!r}"):
        graph = convert(obj, policy)
    if name is None and metadata is None:
        return graph
    return assemble(csr_of(graph), graph.nodes, known, {**graph.metadata, **(metadata or {})})


def convert(obj: Any, policy: Policy) -> WeightedGraph:
    """Apply the input policy to any container."""
    kind = kind_of(obj)
    name, metadata = own_attributes(obj)
    if kind == "egoembed":
        if policy.weight is not None:
            return obj
        return assemble(csr_of(obj)._replace(data=np.ones(2 * obj.n_edges)), obj.nodes, name, metadata)
    if kind == "numpy":
        _check_square(obj.shape)
        matrix = np.asarray(obj.filled(0) if isinstance(obj, np.ma.MaskedArray) else obj)
        return assemble(apply_to_matrix(matrix, range(len(matrix)), policy))
    if kind == "pandas":
        from .frames import edge_table, square_table

        if square := square_table(obj):
            return assemble(apply_to_matrix(*square, policy), square[1])
        records = edge_table(obj, policy.weight)
    elif kind == "scipy":
        _check_square(obj.shape)
        cells = obj.tocoo()
        records = Records(range(obj.shape[0]), cells.row, cells.col, cells.data, "matrix")
    elif kind in ("networkx", "igraph"):
        records = (networkx_records if kind == "networkx" else igraph_records)(obj, policy.weight)
    else:
        raise _no_graph(obj)
    return assemble(apply_policy(records, policy), records.nodes, name, metadata)


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise EgoEmbedError(
            f"a weight matrix must be square, but this one has shape {shape}. "
            "For a list of edges, pass a DataFrame with the columns source, target and weight."
        )
    check_nodes(shape[0])


def _no_graph(obj: object) -> Exception:
    if isinstance(obj, np.ndarray):
        return EgoEmbedError(f"an array of shape {obj.shape} is not one graph. Pass one square matrix.")
    if isinstance(obj, str | os.PathLike):
        return WrongTypeError(f"{obj!r} is not a graph. To read a file, call read_graph(path).")
    return WrongTypeError(
        f"an object of type {type(obj).__name__} is not a graph. Pass a NetworkX or igraph graph, a square "
        "NumPy or SciPy matrix, or a pandas table."
    )
