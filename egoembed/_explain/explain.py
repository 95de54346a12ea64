"""Why two graphs, or two groups of graphs, differ."""

from __future__ import annotations

from collections.abc import Hashable, Sequence, Sized
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._collections.stream import (
    Job,
    RunOptions,
    gathered,
    itself,
    map_collections,
    names_of,
    opened,
)
from .._distances.auto import are_numbered, has_repeated_labels, settle
from .._distances.base import Distance, MetricLike
from .._distances.shared_nodes.edges import SharedNodeDistance, changed_edges
from .._distances.shared_nodes.pairs import Arcs, PairSpace, arcs_of, hashable_labels
from .._distances.table import resolve
from .._graph.batch import Batch, sides_of
from .._graph.build import from_pairs, symmetrise_batch
from .._graph.convert import kind_of
from .._graph.core import WeightedGraph, edges_of, united_nodes, with_weights
from .._graph.typing import GraphLike, Graphs
from .._io.files import FileSet
from .._support.checks import Array, whole_number
from .._support.errors import captured, warns_once
from ..stats._nulls import NullGraphs
from .explanation import Explanation, build_explanation
from .matching import MATCHED, roughly_aligned

_NOUNS = ("a's graph", "b's graph")
_ONLY_DESCRIBES = (
    "This describes the groups and tests nothing: the nodes and edges named may differ by "
    "chance. For p-values, use permutation_test, stats.edge_test and stats.node_test (egoembed "
    "test, with --edges or --nodes)."
)


def _described(
    distance: Distance, batch: Batch, threads: int
) -> list[tuple[Sequence[Hashable], Any]]:
    """The nodes of each graph of a batch, and what the distance needs to explain it."""
    return list(zip(batch.labels, distance.describe_batch(batch, threads), strict=True))


@warns_once
def explain(
    a: GraphLike | Graphs,
    b: GraphLike | Graphs,
    *,
    metric: MetricLike = "auto",
    delta: float | None = None,
    n_nodes: int = 20,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> Explanation:
    """Tell how much two graphs differ, and which nodes, edges and features make the difference.

    It sets the distance beside those of noise and of chance. Graphs that share named nodes are
    also compared node by node. For an ego-distance, a feature's share is its own distance over the
    sum of all features' own. For the signature and the profile, it is the block's part of the
    squared distance. Between groups this describes, and `stats.edge_test` tests.

    Parameters
    ----------
    a, b : graph, path, or an iterable of them
        A group, such as a folder, stands for its mean distribution, in which every graph counts
        the same.
    metric : str or object, default="auto"
        "auto", an ego-distance, "signature", "profile" or a distance on edges, by name or as an
        object.
    n_nodes : int, default=20
        How many nodes to name for each feature, both of those that stand out and of those in the
        range. It does not limit the edges.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Returns
    -------
    Explanation
        Print it for a summary. `plot.explanation` draws its shares, and `plot.difference` the two
        graphs.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> novel = nx.les_miserables_graph()
    >>> why = ee.explain(novel, nx.restricted_view(novel, ["Javert"], []))
    >>> why.only_in_a, why.edges["change"].unique().tolist()
    (('Javert',), ['lost'])
    """
    count = whole_number("n_nodes", n_nodes, 0)
    run = RunOptions.of(weight, n_jobs, progress)
    groups = [opened([given] if kind_of(given) else given, run) for given in (a, b)]
    distance, groups = settle(resolve(metric, delta), run, dict(zip(_NOUNS, groups, strict=True)))
    run = run.with_other_roles(distance.edge_categories())
    is_by_name = isinstance(distance, SharedNodeDistance)
    is_kept = is_by_name or all(map(_may_be_one_graph, groups))
    if is_kept:
        groups = _read_together(distance, groups, run)
    why, n_graphs = _explained(distance, groups, run, count)
    if n_graphs > 2:
        why = replace(why, notes=(*why.notes, _ONLY_DESCRIBES))
    elif is_kept:
        pair = Batch.joined(groups)
        why = replace(why, yardsticks=yardsticks_of(distance, pair))
        is_by_name = is_by_name or share_named_nodes(pair)
    return _with_changes(why, *map(arcs_of, groups)) if is_by_name else why


def _may_be_one_graph(graphs: Any) -> bool:
    """Whether a side can be held whole: it is one graph, one file or a generator."""
    if isinstance(graphs, FileSet):
        return len(graphs.files) == 1
    return not isinstance(graphs, Sized) or len(graphs) == 1


def _read_together(distance: Distance, groups: list[Any], run: RunOptions) -> list[Batch]:
    """Both sides as batches, with their direction, loops and weights settled once."""
    job = Job(itself, ("direction", "sign", "sides", *distance.uses), keeps_weights=True)
    results = map_collections(job, dict(zip(_NOUNS, groups, strict=True)), run)
    return [replace(Batch.joined(batches), names=infos.names) for infos, batches in results]


def _explained(
    distance: Distance, groups: list[Any], run: RunOptions, count: int
) -> tuple[Explanation, int]:
    """What the distance finds between two sides, naming `count` nodes; and their graphs' number."""
    job = Job(partial(_described, distance), distance.uses, distance.graphs_per_batch())
    results = map_collections(job, dict(zip(_NOUNS, groups, strict=True)), run)
    sides = []
    owners = []
    titles = []
    for letter, batches in zip("ab", results, strict=True):
        infos, described = gathered(batches)
        labels, descriptions = zip(*described, strict=True)
        names = names_of(infos) if len(infos) > 1 or infos.names[0] else [letter]
        sides.append(list(descriptions))
        owners.append(list(zip(names, labels, strict=True)))
        titles.append(f"{len(infos)} graphs" if len(infos) > 1 else str(infos.names[0] or ""))
    why = build_explanation(distance.display_name, distance.findings(*sides), owners, titles, count)
    return why, sum(map(len, sides))


_N_DRAWS = 3  # for each graph and yardstick, or one if the graphs or the distance are costly
_COSTLY_LOAD = 100_000
_LOST_SHARE = 0.05
_WEIGHT_ERROR = 0.1
_LARGEST_COUNT = 1e15


def share_named_nodes(pair: Batch) -> bool:
    """Whether two graphs have a node in common whose name is more than its number in a row."""
    first, second = hashable_labels(pair)
    if has_repeated_labels([first, second]):
        return False
    nodes = united_nodes([first, second])
    return len(nodes) < len(first) + len(second) and not are_numbered(nodes)


def _with_changes(why: Explanation, a: list[Arcs], b: list[Arcs]) -> Explanation:
    """Add how two sides differ node by node. A side of several graphs stands for their mean.

    The Bray-Curtis dissimilarity of their shares of weight is split as Poisot and others (2012) do.
    """
    space = PairSpace(a + b)
    shares_a, shares_b = (_shares_of_weight(space, side) for side in (a, b))
    gaps = np.abs(shares_a - shares_b) / (np.abs(shares_a).sum() + np.abs(shares_b).sum() or 1)
    places = (space.places(united_nodes(graph.nodes for graph in side)) for side in (a, b))
    in_a, in_b = (np.isin(np.arange(len(space.nodes)), own) for own in places)
    tails, heads = space.ends()
    is_shared = in_a & in_b
    among_shared = is_shared[tails] & is_shared[heads]
    overlap = {
        "shared_nodes": is_shared.sum(),
        "only_in_a": (~in_b).sum(),
        "only_in_b": (~in_a).sum(),
        "turnover": gaps[~among_shared].sum(),
        "rewiring": gaps[among_shared].sum(),
    }
    strengths = np.bincount(np.append(tails, heads), np.tile(gaps, 2), len(space.nodes))
    order = np.argsort(-strengths, kind="stable")
    return replace(
        why,
        overlap=pd.Series(overlap, dtype=float),
        edges=changed_edges(space, a, b, gaps / (gaps.sum() or 1))
        if why.edges is None
        else why.edges,
        only_in_a=tuple(space.nodes[node] for node in order[~in_b[order]]),
        only_in_b=tuple(space.nodes[node] for node in order[~in_a[order]]),
    )


def _shares_of_weight(space: PairSpace, graphs: list[Arcs]) -> Array:
    """Each pair's share of the mean graph's summed magnitude. An undirected loop is one edge."""
    weights = space.rows(graphs).mean(axis=0)
    weights /= np.abs(weights).max(initial=0) or 1
    if not any(graph.directed for graph in graphs):
        weights[np.equal(*space.ends())] *= 2
    return weights / (np.abs(weights).sum() or 1)


def yardsticks_of(distance: Distance, pair: Batch) -> pd.Series:
    """The mean distance from each of two graphs to noisy versions of itself, and to random ones.

    The Series' ``attrs`` say in words how those were made, and give the range of chance's draws.
    """
    rng = np.random.default_rng(0)
    is_by_name = isinstance(distance, SharedNodeDistance) or "node_identity" in distance.uses
    # Matching brings even unrelated graphs closer, so chance must get the same help.
    is_matched = is_by_name and any(MATCHED in metadata for metadata in pair.metadata)
    n_draws = 1 if is_matched or distance.is_slow or pair.load > _COSTLY_LOAD else _N_DRAWS
    randomised, chance = _rewired, "rewiring a graph"
    if is_matched:
        chance = "matching a rewired graph"
    elif is_by_name:
        randomised, chance = _with_shuffled_names, "shuffling one graph's names"
    summaries = []
    for position, graph in enumerate(pair):
        draws = [_resampled(graph, rng) for _ in range(n_draws)]
        draws += [randomised(graph, rng) for _ in range(n_draws)]
        with captured():  # The graphs themselves have had their warnings.
            if is_matched:
                draws[-1] = roughly_aligned(pair.graph(1 - position), draws[-1], rng)
            batch = symmetrise_batch(Batch.of([graph, *draws]), distance.uses)
            summaries.append(list(distance.summarize_batch(batch)))
    found = []
    for own, other in (summaries, summaries[::-1]):
        # With the other graph's nodes, chance includes the nodes that came and went.
        by_chance = (other if is_by_name else own)[-n_draws:]
        found.append(distance.compare_one(own[0], own[1:-n_draws] + by_chance).reshape(2, n_draws))
    yardsticks = pd.Series(np.mean(found, axis=(0, 2)), ["noise", "chance"])
    yardsticks.attrs = {
        "noise": " or ".join(dict.fromkeys(map(_kind_of_noise, pair))),
        "chance": chance,
        "range": np.quantile(np.array(found)[:, 1], [0, 1]).tolist(),
    }
    return yardsticks


_LOSING_EDGES = f"losing {_LOST_SHARE:.0%} of the edges"
_COUNTING_AGAIN = "resampling the counts"
_MEASURING_AGAIN = f"an error of {_WEIGHT_ERROR:.0%} in each weight"


def _kind_of_noise(graph: WeightedGraph) -> str:
    """In words, the error of measurement that suits a graph's weights."""
    weights = graph.weights.data
    if not graph.n_edges or not np.ptp(weights / 2):
        return _LOSING_EDGES
    are_counts = weights.min() > 0 and weights.max() < _LARGEST_COUNT and not (weights % 1).any()
    return _COUNTING_AGAIN if are_counts else _MEASURING_AGAIN


def _resampled(graph: WeightedGraph, rng: np.random.Generator) -> WeightedGraph:
    """The graph as it might have come out if it were measured again."""
    tails, heads, weights = edges_of(graph)
    noise = _kind_of_noise(graph)
    if noise == _LOSING_EDGES:
        is_lost = rng.permutation(len(weights)) < _LOST_SHARE * len(weights)
        weights = np.where(is_lost, 0.0, weights)
    elif noise == _COUNTING_AGAIN:
        weights = rng.poisson(weights).astype(float)
    else:
        weights = weights * rng.lognormal(0, _WEIGHT_ERROR, len(weights))
    csr = from_pairs(graph.n_nodes, tails, heads, weights, graph.is_directed())
    resampled = Batch.of([with_weights(graph, csr)])
    return replace(resampled, loops=graph.loops, traits=Batch.of([graph]).traits).graph(0)


def _with_shuffled_names(graph: WeightedGraph, rng: np.random.Generator) -> WeightedGraph:
    """The graph with its nodes' names shuffled, within each side if it has two."""
    sides = sides_of(graph)
    sides = np.zeros(graph.n_nodes) if sides is None else sides
    order = np.empty(graph.n_nodes, int)
    order[np.argsort(sides, kind="stable")] = np.argsort(sides + rng.random(graph.n_nodes))
    return replace(Batch.of([graph]), labels=[[graph.nodes[node] for node in order]]).graph(0)


def _rewired(graph: WeightedGraph, rng: np.random.Generator) -> WeightedGraph:
    """A random graph with the same degrees and the same weights."""
    return NullGraphs(graph, "degree", int(rng.integers(2**62))).draw(0)
