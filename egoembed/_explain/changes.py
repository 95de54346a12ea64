"""What came, went and changed between two graphs, and whether their distance is much."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._distances.auto import are_numbered, has_repeated_labels
from .._distances.base import Distance
from .._distances.shared_nodes.edges import SharedNodeDistance, changed_edges
from .._distances.shared_nodes.pairs import Arcs, PairSpace, arcs_of, hashable_labels
from .._graph.batch import Batch, sides_of
from .._graph.build import from_pairs, symmetrise_batch
from .._graph.core import WeightedGraph, edges_of, united_nodes, with_weights
from .._support.checks import Array
from .._support.errors import captured
from ..stats._nulls import NullGraphs
from .matching import MATCHED, roughly_aligned

_N_DRAWS = 3  # for each graph and yardstick, or one if the graphs or the distance are costly
_COSTLY_LOAD = 100_000
_LOST_SHARE = 0.05
_WEIGHT_ERROR = 0.1
_LARGEST_COUNT = 1e15


class Changes(NamedTuple):
    """How two sides differ node by node. The nodes of only one side come strongest first."""

    overlap: pd.Series
    edges: pd.DataFrame
    only_in_a: tuple[Hashable, ...]
    only_in_b: tuple[Hashable, ...]


def share_named_nodes(pair: Batch) -> bool:
    """Whether two graphs have a node in common whose name is more than its number in a row."""
    first, second = hashable_labels(pair)
    if has_repeated_labels([first, second]):
        return False
    nodes = united_nodes([first, second])
    return len(nodes) < len(first) + len(second) and not are_numbered(nodes)


def changes_between(a: Batch, b: Batch) -> Changes:
    """Split the Bray-Curtis dissimilarity of two sides' shares of weight (Poisot et al. 2012).

    A side of several graphs stands for their mean.
    """
    first = arcs_of(a)
    second = arcs_of(b)
    space = PairSpace(first + second)
    shares_a, shares_b = (_shares_of_weight(space, side) for side in (first, second))
    gaps = np.abs(shares_a - shares_b) / (np.abs(shares_a).sum() + np.abs(shares_b).sum() or 1)
    in_a, in_b = (_has_node(space, side) for side in (first, second))
    tails, heads = space.ends()
    is_shared = in_a & in_b
    among_shared = is_shared[tails] & is_shared[heads]
    overlap = {
        "shared_nodes": int(is_shared.sum()),
        "only_in_a": int((~in_b).sum()),
        "only_in_b": int((~in_a).sum()),
        "turnover": float(gaps[~among_shared].sum()),
        "rewiring": float(gaps[among_shared].sum()),
    }
    strengths = np.bincount(np.append(tails, heads), np.tile(gaps, 2), len(space.nodes))
    order = np.argsort(-strengths, kind="stable")
    return Changes(
        pd.Series(overlap, dtype=float),
        changed_edges(space, first, second, gaps / (gaps.sum() or 1)),
        tuple(space.nodes[node] for node in order[~in_b[order]]),
        tuple(space.nodes[node] for node in order[~in_a[order]]),
    )


def _shares_of_weight(space: PairSpace, graphs: list[Arcs]) -> Array:
    """Each pair's share of the mean graph's summed magnitude. An undirected loop is one edge."""
    weights = space.rows(graphs).mean(axis=0)
    weights /= np.abs(weights).max(initial=0) or 1
    if not any(graph.directed for graph in graphs):
        weights[np.equal(*space.ends())] *= 2
    return weights / (np.abs(weights).sum() or 1)


def _has_node(space: PairSpace, graphs: list[Arcs]) -> Array:
    has_node = np.zeros(len(space.nodes), bool)
    for nodes in {graph.nodes for graph in graphs}:
        has_node[space.places(nodes)] = True
    return has_node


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
        randomised, chance = _relabelled, "shuffling one graph's names"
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
        n_lost = np.ceil(_LOST_SHARE * len(weights))
        is_lost = rng.permutation(len(weights)) < n_lost
        weights = np.where(is_lost, 0.0, weights)
    elif noise == _COUNTING_AGAIN:
        weights = rng.poisson(weights).astype(float)
    else:
        weights = weights * rng.lognormal(0, _WEIGHT_ERROR, len(weights))
    csr = from_pairs(graph.n_nodes, tails, heads, weights, graph.is_directed())
    resampled = Batch.of([with_weights(graph, csr)])
    return replace(resampled, loops=graph.loops, traits=Batch.of([graph]).traits).graph(0)


def _relabelled(graph: WeightedGraph, rng: np.random.Generator) -> WeightedGraph:
    """The graph with its nodes' names shuffled, within each side if it has two."""
    sides = sides_of(graph)
    sides = np.zeros(graph.n_nodes) if sides is None else sides
    order = np.empty(graph.n_nodes, int)
    order[np.argsort(sides, kind="stable")] = np.argsort(sides + rng.random(graph.n_nodes))
    return replace(Batch.of([graph]), labels=[[graph.nodes[node] for node in order]]).graph(0)


def _rewired(graph: WeightedGraph, rng: np.random.Generator) -> WeightedGraph:
    return NullGraphs(graph, "degree", int(rng.integers(2**62))).draw(0)
