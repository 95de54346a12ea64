"""The public functions on the nodes of one graph: their features, profiles and egonets."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .._collections.collection import GraphCollection, collection_of
from .._collections.many import SIZES
from .._collections.stream import RunOptions, map_batches, one_graph
from .._collections.table import names_as_text
from .._graph.batch import Batch, closed_neighbourhoods, induced
from .._graph.build import magnitudes
from .._graph.convert import kind_of
from .._graph.core import WeightedGraph, csr_of, edge_data_of, node_data_of, positions_of
from .._graph.data import Attributes, node_index
from .._graph.policy import EVERY_USE, SIDE_ATTRIBUTES, Policy
from .._graph.typing import GraphLike, IgraphGraph, NetworkXGraph
from .._support.checks import MAX_EDGES, Array, Seed, check_memory
from .._support.errors import EgoEmbedError, WrongTypeError, show, warns_once
from .._support.parallel import n_threads
from . import profile_blocks
from .egonets import FEATURES, FeatureSource, measure

_PROFILE_USES = ("direction", "sign", "sides")


@warns_once
def egonet_features(
    graph: GraphLike,
    *,
    weight: Hashable | None = "auto",
    sample_size: int | None = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Return each node's strength, weighted clustering and egonet persistence, all in [0, 1].

    - ``d``: (s - min s) / (max s - min s) for strength s; 0 for all nodes if strengths are equal.
    - ``c``: the mean, over pairs of neighbours, of the triangle's geometric mean weight over the
      graph's largest weight, as in ``networkx.clustering``; 0 below two neighbours.
    - ``p``: the share of the egonet's strength that stays inside it; 0 for an isolated node.

    Parameters
    ----------
    graph : graph or path
        Anything that `as_graph` or `read_graph` takes.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    sample_size : int, optional
        Return only this many random nodes. Their values are exact.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the sample.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.

    Returns
    -------
    pandas.DataFrame
        Indexed by node name, with the columns d, c and p.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> graph = nx.Graph()
    >>> graph.add_weighted_edges_from([("a", "b", 1), ("a", "c", 2), ("b", "c", 4), ("c", "d", 8)])
    >>> ee.egonet_features(graph).round(3)
           d      c      p
    a  0.000  0.250  0.636
    b  0.182  0.250  0.636
    c  1.000  0.083  1.000
    d  0.455  0.000  0.727
    """
    source = FeatureSource.checked(sample_size, random_state)
    checked = one_graph(graph, Policy(weight))
    table = _paper_features(source, Batch.of([checked], (), ()), n_threads(n_jobs))
    index = node_index(checked.nodes)
    egos = source.egos(checked.n_nodes)
    table.index = index if egos is None else index[egos]
    return table


def _paper_features(source: FeatureSource, batch: Batch, threads: int) -> pd.DataFrame:
    """A table of d, c and p, with a row for each measured node of a batch."""
    values, _ = source(batch, threads)
    return pd.DataFrame(values.T, columns=list(FEATURES), copy=False)


@warns_once
def node_profile(
    graph: GraphLike, *, weight: Hashable | None = "auto", n_jobs: int | None = None
) -> pd.DataFrame:
    """Return a wide row for each node: the values that `EgoProfile` pools into distributions.

    Each of the profile's blocks over nodes gives two columns: the node's own value, and the mean of
    its neighbours' as ``NAME_of_neighbors``. `EgoProfile.describe_blocks` tells their meanings. A
    block that does not apply, as direction in an undirected graph, is 0. So the columns are the
    same for every graph, and a model of roles that was fitted on one network applies to another.

    Parameters
    ----------
    graph : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.

    Returns
    -------
    pandas.DataFrame
        Indexed by node name.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> rows = ee.node_profile(nx.les_miserables_graph())
    >>> rows.shape, rows["strength"].idxmax()
    ((77, 70), 'Valjean')
    """
    checked = one_graph(graph, Policy(weight), _PROFILE_USES)
    rows = _profile_of_nodes(Batch.of([checked], SIDE_ATTRIBUTES, ()), n_threads(n_jobs))
    return rows.set_axis(node_index(checked.nodes))


def _profile_of_nodes(batch: Batch, threads: int) -> pd.DataFrame:
    """A row for each node of a batch: its value in each block over nodes, and its neighbours'."""
    table = profile_blocks.EDITIONS[1]
    blocks = {name: block for name, block in table.blocks.items() if block.over == "nodes"}
    own = np.zeros((len(blocks), batch.nodes.total))
    around = np.zeros_like(own)
    for members, measured in table.measure(batch, threads):
        nodes = batch.nodes.take(members).places
        n_neighbours = np.maximum(measured.degree, 1)
        for row, block in enumerate(blocks.values()):
            if block.applies(measured):
                counted = block.selection(measured).places
                values = np.zeros(measured.nodes.total)
                values[counted] = block.values(measured)[counted]
                own[row, nodes] = values
                around[row, nodes] = measured.neighbour_sums(values) / n_neighbours
    names = [*blocks, *(f"{name}_of_neighbors" for name in blocks)]
    return pd.DataFrame(np.vstack([own, around]).T, columns=names, copy=False)


def feature_table(graphs: Any, source: FeatureSource | None, run: RunOptions) -> pd.DataFrame:
    """The paper's features of all nodes or, without a `source`, their profiles.

    The first columns name the node and, if there are several graphs, its graph.
    """
    uses = _PROFILE_USES if source is None else ()
    infos, parts = map_batches(partial(_labelled_rows, source), graphs, run, uses)
    tables, labels = zip(*parts, strict=True)
    table = pd.concat(tables, ignore_index=True)
    nodes = chain.from_iterable(chain.from_iterable(labels))
    table.insert(0, "node", np.fromiter(nodes, object, len(table)))
    if len(infos) > 1:
        table.insert(0, "graph", np.fromiter(infos.names, object).repeat(infos.n_nodes))
    return table


def _labelled_rows(
    source: FeatureSource | None, batch: Batch, threads: int
) -> tuple[pd.DataFrame, list[Any]]:
    """The rows of the measured nodes, and those nodes' labels for each graph."""
    if source is None:
        return _profile_of_nodes(batch, threads), batch.labels
    samples = (source.egos(len(labels)) for labels in batch.labels)
    labels = [
        own if egos is None else [own[ego] for ego in egos]
        for own, egos in zip(batch.labels, samples, strict=True)
    ]
    return _paper_features(source, batch, threads), labels


_BYTES_OF_AN_ENTRY = 24  # its column, its weight, and the work of finding them
_BYTES_OF_A_MEMBER = 40


@warns_once
def egonets(
    graph: GraphLike, nodes: Iterable[Hashable] | None = None, *, weight: Hashable | None = "auto"
) -> GraphCollection:
    """Return each node's egonet: the node, its neighbours, and all edges among them.

    Whatever works on many graphs then works on the nodes of one: search, clusters, outliers and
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
    """The memory that the attributes of one node or edge take."""
    return sum(column.values[:1].nbytes for column in data.columns.values())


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
