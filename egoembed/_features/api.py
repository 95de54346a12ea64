"""The node table."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._collections.stream import Run, map_graphs, one_graph
from .._graph.core import WeightedGraph, csr_of
from .._graph.node_data import node_index
from .._graph.policy import Policy
from .._graph.typing import GraphLike
from .._support.checks import Seed
from .._support.notices import warns_once
from .._support.parallel import n_threads
from .egonets import FEATURES, FeatureSource


@warns_once
def egonet_features(
    graph: GraphLike,
    *,
    weight: Hashable | None = "weight",
    sample_size: int | None = None,
    random_state: Seed = None,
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
    weight : hashable or None, default="weight"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    sample_size : int, optional
        Return only this many random nodes. Their values are exact.
    random_state : int, Generator or RandomState, optional
        The seed of the sample.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.

    Returns
    -------
    pandas.DataFrame
        Indexed by node label, with the columns d, c and p.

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
    return _table(
        FeatureSource.checked(sample_size, random_state),
        one_graph(graph, Policy(weight)),
        n_threads(n_jobs),
    )


def _table(source: FeatureSource, graph: WeightedGraph, threads: int) -> pd.DataFrame:
    index, egos = node_index(graph.nodes), source.egos(graph.n_nodes)
    values = np.transpose(source(csr_of(graph), threads))
    return pd.DataFrame(
        values, index=index if egos is None else index[egos], columns=list(FEATURES), copy=False
    )


def feature_table(graphs: Any, sample_size: int | None, seed: Seed, run: Run) -> pd.DataFrame:
    """The node tables of one graph or many, with node and, for many, graph as columns."""
    tables = map_graphs(partial(_table, FeatureSource.checked(sample_size, seed)), graphs, run)
    named = {tag.name: table for tag, table in tables}
    joined = pd.concat(named, names=["graph", "node"]).reset_index()
    return joined if len(named) > 1 else joined.drop(columns="graph")
