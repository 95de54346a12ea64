"""Tables with a row for each node."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .._collections.stream import RunOptions, map_batches, one_graph
from .._graph.batch import Batch
from .._graph.data import node_index
from .._graph.policy import SIDE_ATTRIBUTES, Policy
from .._graph.typing import GraphLike
from .._support.checks import Seed
from .._support.errors import warns_once
from .._support.parallel import n_threads
from . import profile_blocks
from .egonets import FEATURES, FeatureSource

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
    tables = []
    n_graphs = 0
    for infos, (table, labels) in map_batches(partial(_labelled_rows, source), graphs, run, uses):
        names = np.fromiter((info.name for info in infos), object, len(infos))
        table.insert(0, "node", np.fromiter(chain.from_iterable(labels), object, len(table)))
        table.insert(0, "graph", names.repeat(list(map(len, labels))))
        tables.append(table)
        n_graphs += len(infos)
    joined = pd.concat(tables, ignore_index=True)
    return joined if n_graphs > 1 else joined.drop(columns="graph")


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
