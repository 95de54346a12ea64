"""Why two graphs, or two groups of graphs, differ."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._distances.ego import Ego, histogram, parts_of
from .._distances.histograms import squared_norm
from .._distances.signature import Signature, block_columns
from .._distances.table import resolve
from .._features.blocks import Measured
from .._features.egonets import FEATURES, measure
from .._graph.convert import kind_of
from .._graph.core import WeightedGraph, csr_of
from .._run.stream import Run, is_path, map_graphs, names_of
from .._support.checks import Array, whole_number
from .._support.errors import EgoEmbedError, show
from .._support.notices import warns_once
from .explanation import Explanation, Feature, Values, build_explanation

MEANINGS = {"d": "normalised strength", "c": "weighted clustering", "p": "egonet persistence"}


class _Seen(NamedTuple):
    """One graph's node labels, the values of each feature, and for a signature each block's columns."""

    nodes: Sequence[Hashable]
    values: dict[str, Values]
    columns: dict[str, Array]


def _see_ego(graph: WeightedGraph, threads: int) -> _Seen:
    """d and c hang on one extreme node or edge, so nodes are also ranked on a scale that does not."""
    egonets = measure(csr_of(graph), threads)
    d, c, p = egonets.features()
    weights, places = csr_of(graph).data, np.arange(graph.n_nodes)
    strength = egonets.strength / (np.median(egonets.strength[egonets.strength > 0]) if len(weights) else 1)
    clustering = c * (min(weights.max() / np.median(weights), 1e100) if len(weights) else 1)
    values = {"d": Values(d, places, strength), "c": Values(c, places, clustering), "p": Values(p, places, p)}
    return _Seen(graph.nodes, values, {})


def _see_signature(signature: Signature, graph: WeightedGraph, threads: int) -> _Seen:
    measured, values, columns = Measured(csr_of(graph), threads), {}, {}
    for name, (block, found) in zip(signature._layout(), signature._values(graph, measured), strict=True):
        flat = np.atleast_1d(found)
        if block.over == "edges" and len(flat) > 4096:
            flat = np.quantile(flat, (np.arange(4096) + 0.5) / 4096)
        values[name] = Values(flat, block.nodes(measured) if block.nodes else None, flat)
        columns[name] = block_columns(block, found)
    return _Seen(graph.nodes, values, columns)


def _pooled_distance(ego: Ego, axes: str, sides: list[list[_Seen]]) -> float:
    """The ego-distance between the sides' mean distributions."""
    cells, masses = [], []
    for side in sides:
        parts = [histogram(np.array([seen.values[f].values for f in FEATURES]), axes, ego._r) for seen in side]
        cells.append(np.concatenate([keys for keys, _ in parts]))
        masses.append(np.concatenate([counts / counts.sum() / len(side) for _, counts in parts]))
    keys = np.union1d(*cells)
    a, b = (np.bincount(np.searchsorted(keys, c), m, len(keys)) for c, m in zip(cells, masses, strict=True))
    gap = np.where(np.abs(a - b) > 1e-14, a - b, 0)
    return float(np.sqrt(squared_norm(keys, gap, ego._shape(axes)) / (ego._r ** len(axes) - 1)))


@warns_once
def explain(
    a: Any,
    b: Any,
    *,
    metric: Any = "dcp",
    delta: float = 0.01,
    n_nodes: int = 20,
    weight: Hashable | None = "weight",
    n_jobs: int | None = None,
    progress: bool = False,
) -> Explanation:
    """Tell which features set two graphs apart, in which direction and range, and through which nodes.

    For an ego-distance, a feature's share is its own distance over the sum of those of all features in
    `metric`. For the signature, it is the block's part of the squared distance.

    Parameters
    ----------
    a, b : graph, path, or an iterable of them
        A group stands for its mean distribution, in which every graph counts the same.
    metric : str or object, default="dcp"
        An ego-distance or "signature", by name or configured.
    n_nodes : int, default=20
        How many nodes to name for each feature, both of those that stand out and of those in the range.
    delta, weight, n_jobs, progress
        As in `pairwise_distances`.

    Returns
    -------
    Explanation
        Print it for a summary. ``distance`` is the total, ``table`` has a row for each feature, largest
        share first, and ``nodes`` one for each named node. `plot.explanation` draws it.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> ring = nx.cycle_graph(30)
    >>> why = ee.explain(ring, nx.compose(ring, nx.Graph([(0, 2)])), metric="c")
    >>> why.table.loc["c", "direction"], sorted(why.nodes.query("stands_out")["node"])
    ('higher in b', [0, 1, 2])
    """
    distance = resolve(metric, delta)
    if not isinstance(distance, Ego | Signature):
        raise EgoEmbedError(f"{show(metric)} has no features to explain. Use an ego-distance or 'signature'.")
    see = _see_ego if isinstance(distance, Ego) else partial(_see_signature, distance)
    sides, names, titles = [], [], []
    for letter, given in (("a", a), ("b", b)):
        graphs = [given] if kind_of(given) or is_path(given) else given
        tags, seen = zip(*map_graphs(see, graphs, Run(weight, n_jobs, progress), f"{letter}'s graph"), strict=True)
        sides.append(list(seen))
        names.append(names_of(tags) if len(tags) > 1 or tags[0].name else [letter])
        titles.append(f"{len(tags)} graphs" if len(tags) > 1 else str(tags[0].name or ""))
    features = []
    if isinstance(distance, Ego):
        parts = parts_of(distance.metric)
        total = float(np.mean([_pooled_distance(distance, axes, sides) for axes in parts]))
        for name in "".join(parts):
            own = _pooled_distance(distance, name, sides)
            features.append(Feature(name, MEANINGS[name], "nodes", own, own, distance._r))
    else:
        for name, block in distance._layout().items():
            first, second = (np.mean([seen.columns[name] for seen in side], axis=0) for side in sides)
            own = float(np.linalg.norm(first - second))
            own = own if own > 1e-12 else 0.0
            features.append(Feature(name, block.meaning, block.over, own, own**2, None))
        total = sum(feature.part for feature in features) ** 0.5
    values = {f.name: [[seen.values[f.name] for seen in side] for side in sides] for f in features}
    owners = [[(name, seen.nodes) for name, seen in zip(*pair, strict=True)] for pair in zip(names, sides, strict=True)]
    label = distance.metric if isinstance(distance, Ego) else "signature"
    return build_explanation(label, total, features, values, owners, titles, whole_number("n_nodes", n_nodes, 0))
