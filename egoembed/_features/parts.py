"""The egonets of a graph, as a collection."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from .._collections.collection import GraphCollection, collection_of
from .._collections.many import SIZES
from .._collections.stream import one_graph
from .._collections.table import names_as_text
from .._graph.batch import closed_neighbourhoods, induced
from .._graph.build import magnitudes
from .._graph.core import WeightedGraph, edge_data_of, node_data_of, positions_of
from .._graph.data import Attributes
from .._graph.policy import EVERY_USE, Policy
from .._graph.typing import GraphLike
from .._support.checks import MAX_EDGES, Array, check_memory
from .._support.errors import EgoEmbedError, warns_once
from .egonets import measure

_BYTES_OF_AN_ENTRY = 24  # its column, its weight, and the work of finding them
_BYTES_OF_A_MEMBER = 40


@warns_once
def egonets(
    graph: GraphLike, nodes: Iterable[Hashable] | None = None, *, weight: Hashable | None = "auto"
) -> GraphCollection:
    """Return each node's egonet: the node, its neighbours, and all edges among them.

    Whatever works on many graphs then works on the nodes of one: search, types, outliers and
    prediction. In a directed graph, an egonet follows arcs both ways.

    Parameters
    ----------
    graph : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    nodes : iterable, optional
        The names of the egos. By default, all nodes.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.

    Returns
    -------
    GraphCollection
        Each egonet is named by its ego's label as text, and the table holds the egos' attributes.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> ee.egonets(nx.karate_club_graph(), [0, 33]).table
              club  nodes  edges
    graph
    0       Mr. Hi     17     34
    33     Officer     18     32
    """
    checked = one_graph(graph, Policy(weight), EVERY_USE)
    egos = np.arange(checked.n_nodes) if nodes is None else positions_of(checked, nodes)
    most_entries = _checked_size(checked, egos)
    batch = induced(checked, *closed_neighbourhoods(checked, egos), most_entries)
    labels = np.fromiter(checked.nodes, object, checked.n_nodes)[egos].tolist()
    node_data = node_data_of(checked)
    shown = tuple(key for key in node_data.columns if key not in SIZES)
    columns = node_data.only(shown).take(egos).table(pd.RangeIndex(len(egos)))
    return collection_of(replace(batch, names=names_as_text(labels)), columns)


def _checked_size(graph: WeightedGraph, egos: Array) -> int:
    """The most entries that the egonets can have. They are refused if they would not fit."""
    degrees, triangles = _degrees_and_triangles(graph, egos)
    n_neighbours = int(degrees.sum(dtype=np.int64))
    n_edges = n_neighbours + int(triangles.sum())
    n_bytes = 2 * n_edges * (_BYTES_OF_AN_ENTRY + _row_bytes(edge_data_of(graph)))
    n_bytes += (len(egos) + n_neighbours) * (_BYTES_OF_A_MEMBER + _row_bytes(node_data_of(graph)))
    what = f"the {n_edges:,} edges of {len(egos):,} egonets"
    cure = "Choose some egos with nodes=, prune the graph, or use node_profile."
    check_memory(n_bytes, what, cure)
    if n_edges > MAX_EDGES:
        raise EgoEmbedError(f"{what} are above the limit of {MAX_EDGES:,}. {cure}")
    return 2 * n_edges


def _degrees_and_triangles(graph: WeightedGraph, egos: Array) -> tuple[Array, Array]:
    """One pass over the whole graph is cheaper than one for each ego, unless the egos are few."""
    if len(egos) < graph.n_nodes / 4:
        measured = measure(magnitudes(graph), egos=egos)
        return measured.degree, measured.triangles
    measured = measure(magnitudes(graph))
    return measured.degree[egos], measured.triangles[egos]


def _row_bytes(data: Attributes) -> int:
    return sum(column.values[:1].nbytes for column in data.columns.values())
