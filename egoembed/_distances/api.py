"""Distances between two graphs, or many."""

from __future__ import annotations

from collections.abc import Hashable

from .._collections.stream import RunOptions, pair_batches
from .._features.egonets import MemoryLike
from .._graph.policy import Policy
from .._graph.typing import GraphLike, Graphs
from .._support.checks import Array, Seed
from .._support.errors import EgoEmbedError, warns_once
from .._support.parallel import n_threads
from .base import MetricLike
from .ego.distance import EGO_METRICS, Ego
from .matrix import matrix_between
from .summaries import joined
from .table import DISTANCES, resolve

_OTHER_METRICS = DISTANCES.keys() - EGO_METRICS


@warns_once
def ego_distance(
    a: GraphLike,
    b: GraphLike,
    *,
    metric: str = "dcp",
    delta: float = 0.01,
    weight: Hashable | None = "auto",
    sample_size: int | None = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
) -> float:
    """Return the ego-distance between two graphs, from 0 (alike) to 1.

    It is the Euclidean distance between the c.d.f.s of the nodes' features, on r = round(1 / delta)
    bins an axis, over sqrt(r ** axes - 1). The graphs may differ in size and share no nodes.

    Parameters
    ----------
    a, b : graph or path
        Anything that `as_graph` or `read_graph` takes.
    metric : {"d", "c", "p", "cp", "dc", "dp", "dcp", "sum"}, default="dcp"
        The features whose joint distribution is compared: strength d, clustering c, persistence p.
        "sum" is the mean of "d", "c" and "p".
    delta : float, default=0.01
        The width of a bin.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    sample_size : int, optional
        Measure only this many random nodes of a larger graph. With probability 1 - q, each graph's
        sample moves the result by at most ``(1 + sqrt(2 ln(1 / q))) / (2 sqrt(sample_size))``.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the samples.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.

    Returns
    -------
    float

    References
    ----------
    C. Piccardi, "An egonet-based approach to effective weighted network comparison".

    Examples
    --------
    >>> import numpy as np, egoembed as ee
    >>> a = np.array([[0, 1, 2, 0], [1, 0, 4, 0], [2, 4, 0, 8], [0, 0, 8, 0]])
    >>> round(ee.ego_distance(a, a > 0), 6), ee.ego_distance(a, 3 * a)
    (0.217242, 0.0)
    """
    if isinstance(metric, str) and metric.lower() in _OTHER_METRICS:
        raise EgoEmbedError(
            f"{metric!r} is no ego-distance. Call pairwise_distances([a], [b], metric={metric!r})."
        )
    ego = Ego(metric, delta, sample_size, random_state)
    threads = n_threads(n_jobs)
    batches = pair_batches(a, b, Policy(weight))
    summaries = joined(ego.summarize_batch(batch, threads) for batch in batches)
    return ego.compare_batch(summaries.take(slice(1)), summaries.take(slice(1, 2))).item()


@warns_once
def pairwise_distances(
    X: Graphs,
    Y: Graphs | None = None,
    *,
    metric: MetricLike = "auto",
    delta: float | None = None,
    weight: Hashable | None = "auto",
    sample_size: int | None = None,
    random_state: Seed = 0,
    memory: MemoryLike = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Array:
    """Return the distances between all pairs of graphs.

    Each graph is summarised once, then dropped.

    Parameters
    ----------
    X : iterable of graphs or paths
        A list, generator, dict, Series, 3-D array, long table, collection or folder. Kinds of graph
        can be mixed.
    Y : iterable of graphs or paths, optional
        Compare X with these instead of with itself.
    metric : str, distance object or callable, default="auto"
        "auto" compares edges if the graphs (of Y, if it is given) share their nodes, and otherwise
        profiles. Or a name in `egoembed.distances.NAMES`, a configured object from
        `egoembed.distances`, or your own symmetric distance: a function of two `WeightedGraph`, or
        an object with ``summarize(graph)`` and ``compare(a, b)``.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    sample_size : int, optional
        Measure only this many random nodes of each larger graph.
    random_state : int, Generator, RandomState or None, default=0
        The seed of those samples. With None, every call draws anew.
    memory : str or joblib.Memory, optional
        Where the node features of ego-distances are cached.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Returns
    -------
    ndarray of shape (len(X), len(X)) or (len(X), len(Y))

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> graphs = [nx.cycle_graph(10), nx.cycle_graph(99), nx.star_graph(9)]
    >>> ee.pairwise_distances(graphs, metric="dcp").round(2)
    array([[0.  , 0.  , 0.61],
           [0.  , 0.  , 0.61],
           [0.61, 0.61, 0.  ]])
    """
    distance = resolve(metric, delta, sample_size, random_state, memory)
    return matrix_between(distance, X, Y, run=RunOptions.of(weight, n_jobs, progress))
