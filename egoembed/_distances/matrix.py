"""From graphs to summaries, and from summaries to distance matrices, in parallel."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import product, starmap
from typing import Any

import numpy as np

from .._collections.design import comparable_amounts
from .._collections.many import GraphInfos, GraphNames, known_count
from .._collections.stream import Job, RunOptions, map_collections, pair_batches
from .._features.egonets import MemoryLike
from .._graph.batch import Batch
from .._graph.build import symmetrise_batch
from .._graph.convert import count_nodes
from .._graph.policy import Policy
from .._graph.typing import GraphLike, Graphs
from .._support.checks import Array, Seed, check_matrices, check_memory
from .._support.errors import EgoEmbedError, about, report_given, warns_once
from .._support.parallel import n_threads, parallel_map
from .auto import Auto, settle
from .base import Distance, FromFeatures, MetricLike
from .ego.cdf_rows import FEWER_COLUMNS
from .ego.distance import EGO_METRICS, Ego
from .euclidean import mirror
from .precomputed import Lookup, is_precomputed, named_matrix
from .summaries import joined, take
from .table import DISTANCES, name_of, resolve

_CELLS_IN_A_BATCH = 4_000_000  # of rows


@dataclass(frozen=True)
class Summarized:
    """The summaries of a collection under one distance, and what is remembered of its graphs.

    `is_automatic` tells that "auto" chose the distance. Given distances have no `infos`.
    """

    distance: Distance
    infos: GraphInfos
    summaries: Any
    run: RunOptions
    is_automatic: bool = False

    @cached_property
    def names(self) -> Any:
        """Each graph's name, or None, with its row of the table if the graphs were read."""
        return self.distance.names if isinstance(self.distance, Lookup) else GraphNames(self.infos)

    @property
    def metric(self) -> str:
        """The name of the distance."""
        return name_of(self.distance)

    def matrix(self, stored: Any = None) -> Array:
        """The distances among these graphs, or from them to some `stored` summaries."""
        if isinstance(self.distance, Lookup):
            return self.distance.matrix
        return distance_matrix(self.distance, self.summaries, stored, self.run)

    def amounts(self, is_series: bool) -> Array | None:
        """The log amounts of weight, if they are judged beside the distances, as under "auto"."""
        return comparable_amounts(self.names, is_series) if self.is_automatic else None

    def looked_up(self, metric: str) -> Summarized:
        """This collection with its matrix computed and named, for several analyses to share."""
        lookup = Lookup(self.matrix(), self.names, metric)
        return replace(self, distance=lookup, summaries=lookup.positions)


def summarize(
    distance: Distance, graphs: Any, run: RunOptions, n_matrices: float = 0
) -> Summarized:
    """Stream a collection, and keep each graph's summary under a distance.

    For "auto", the graphs first choose the distance. The job will need the memory of `n_matrices`
    square matrices of their distances; graphs that are too many or too large are refused as soon as
    that is known. A distance on edges warns if they share few nodes. A collection that is
    summarised already passes as it is.
    """
    if isinstance(graphs, Summarized):
        return graphs
    chosen, (graphs,) = settle(distance, run, {"graph": counted_against_memory(graphs, n_matrices)})
    (found,) = summarize_all([chosen], {"graph": graphs}, run, n_matrices)
    chosen.check_together(found.summaries)
    return replace(found, is_automatic=isinstance(distance, Auto))


def summarize_study(
    graphs: Any, metric: Any, delta: float | None, run: RunOptions, n_matrices: float
) -> Summarized:
    """Summarise graphs with the fingerprints that a `Design` needs, or take "precomputed" ones."""
    if not is_precomputed(metric):
        return summarize(resolve(metric, delta), graphs, run.with_fingerprints(), n_matrices)
    has_weight = run.policy.weight not in ("auto", "weight")
    report_given("precomputed distances", delta=delta is not None, weight=has_weight)
    lookup = Lookup(*named_matrix(graphs), "precomputed")
    return Summarized(lookup, GraphInfos(), lookup.positions, run)


def summarize_queries(distance: Distance, graphs: Any, run: RunOptions, stored: Any) -> Summarized:
    """Summarise new graphs, which are to be compared with the `stored` summaries."""
    (found,) = summarize_all([distance], {"graph": graphs}, run)
    distance.check_queries(found.summaries, stored)
    return found


def summarize_all(
    distances: list[Distance], collections: dict[str, Any], run: RunOptions, n_matrices: float = 0
) -> list[Summarized]:
    """Summarise each collection in turn under every distance, reading its graphs once.

    Messages know the collections by their keys.
    """
    slow = [distance for distance in distances if distance.is_slow]
    for distance, (noun, graphs) in product(slow, collections.items()):
        if isinstance(graphs, list | tuple):
            _refuse_early(distance, graphs, noun)

    def check(infos: GraphInfos) -> None:
        check_matrices(len(infos), n_matrices)
        for distance in slow:
            distance.check_sizes(np.array(infos.n_nodes))

    reading = run.with_other_roles(key for each in distances for key in each.edge_categories())
    uses = {use for distance in distances for use in distance.uses}
    most_graphs = min(distance.graphs_per_batch() for distance in distances)
    keeps_weights = all(distance.keeps_weights for distance in distances)
    job = Job(
        partial(_summarize_batch, distances, reading.policy), uses, most_graphs, keeps_weights
    )
    found = []
    for infos, results in map_collections(job, collections, reading, check):
        batches = list(results)
        for distance in distances:  # Each part is let go as soon as it is copied.
            summaries = joined(parts.pop(0) for parts in batches)
            found.append(Summarized(distance, infos, summaries, run))
    return found


def _summarize_batch(
    distances: list[Distance], policy: Policy, batch: Batch, threads: int
) -> list[Any]:
    """Each distance's summaries. Those that follow from d, c and p share one triangle pass."""
    if len(distances) == 1:
        return [distances[0].summarize_batch(batch, threads)]
    suited = cache(lambda uses: symmetrise_batch(batch, uses, policy))
    features = cache(lambda source: source(suited(frozenset()), threads))
    return [
        distance.from_features(features(distance.source))
        if isinstance(distance, FromFeatures)
        else distance.summarize_batch(suited(frozenset(distance.uses)), threads)
        for distance in distances
    ]


def embed_all(embedding: Distance, graphs: Any, run: RunOptions) -> tuple[GraphInfos, Array]:
    """Stream graphs, and stack their rows under a distance. Rows that would not fit are refused."""
    width = embedding.n_columns()

    def check(n_rows: int) -> None:
        what = f"{n_rows:,} rows of {width:,} columns"
        check_memory(8 * (n_rows + 1) * width, what, FEWER_COLUMNS)

    check(max(known_count(graphs), 1))
    most_graphs = min(embedding.graphs_per_batch(), _CELLS_IN_A_BATCH // max(width, 1))
    job = Job(embedding.embed_batch, embedding.uses, max(most_graphs, 1))
    ((infos, parts),) = map_collections(job, {"graph": graphs}, run, lambda seen: check(len(seen)))
    table = np.empty((len(infos), width))
    start = 0
    for rows in parts:  # Each is let go as soon as it is copied.
        table[start : start + len(rows)] = rows
        start += len(rows)
    return infos, table


def counted_against_memory(graphs: Any, n_matrices: float) -> Any:
    """Refuse a collection whose matrices would not fit, or a generator as its count gets there."""
    if not n_matrices:
        return graphs
    check_matrices(known_count(graphs), n_matrices)
    if not isinstance(graphs, Iterator):
        return graphs

    def counted() -> Iterator[Any]:
        for n_drawn, graph in enumerate(graphs, 1):
            check_matrices(n_drawn, n_matrices)
            yield graph

    return counted()


def _refuse_early(distance: Distance, graphs: Sequence[Any], noun: str) -> None:
    """Refuse a list whose graphs are too large for a distance, before any is converted."""
    sizes = np.array([count_nodes(graph) for graph in graphs], int)
    if len(sizes):
        with about(f"{noun} {sizes.argmax()}"):
            distance.check_sizes(sizes.max(keepdims=True))
        distance.check_sizes(sizes)


def blocks(
    distance: Distance, rows: Any, columns: Any | None, run: RunOptions
) -> Iterator[tuple[int, int, Array]]:
    """Yield (top, left, block) for every tile of the matrix or, without columns, its upper half.

    `rows` and `columns` are summaries. The tiles do not depend on the number of jobs.
    """
    is_square = columns is None
    rows, others = distance.prepare(rows, rows if is_square else columns)
    height, width = distance.tile
    corners = [
        (top, left)
        for top in range(0, len(rows), height)
        for left in range(top if is_square else 0, len(others), width)
    ]

    def tile_at(top: int, left: int) -> tuple[Any, Any, bool]:
        """The arguments of `compare_batch` for the tile with this corner."""
        own_rows = take(rows, slice(top, top + height))
        own_columns = take(others, slice(left, left + width))
        return own_rows, own_columns, is_square and left == top

    if len(corners) <= 1:
        run = RunOptions(n_jobs=1)
    filled = parallel_map(
        partial(_compare_tile, distance),
        starmap(tile_at, corners),
        n_jobs=run.n_jobs,
        progress=run.bar("Distances"),
        total=len(corners),
        load=lambda tile: len(tile[0]) * len(tile[1]),
    )
    return ((top, left, block) for block, (top, left) in zip(filled, corners, strict=True))


def _compare_tile(distance: Distance, tile: tuple[Any, Any, bool]) -> Array:
    return distance.compare_batch(*tile)


def distance_matrix(distance: Distance, rows: Any, columns: Any | None, run: RunOptions) -> Array:
    """Compare summaries with each other, or with `columns`."""
    n_columns = len(rows if columns is None else columns)
    check_matrices(len(rows), 1, n_columns)
    matrix = np.zeros((len(rows), n_columns))
    for top, left, block in blocks(distance, rows, columns, run):
        height, width = block.shape
        matrix[top : top + height, left : left + width] = block
    return mirror(matrix) if columns is None else matrix


def matrix_between(distance: Distance, X: Any, Y: Any = None, *, run: RunOptions) -> Array:
    """All distances within the graphs X, or from them to the graphs Y, on which "auto" chooses."""
    if Y is None:
        return summarize(distance, X, run, n_matrices=1).matrix()
    check_matrices(known_count(X), 1, known_count(Y))
    chosen, (Y,) = settle(distance, run, {"Y's graph": Y})
    if known_count(Y) == 1:  # One graph cannot show whether nodes are shared.
        chosen, (X, Y) = settle(distance, run, {"graph": X, "Y's graph": Y})
    rows, columns = summarize_all([chosen], {"graph": X, "Y's graph": Y}, run)
    chosen.check_together(rows.summaries, columns.summaries)
    return rows.matrix(columns.summaries)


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
