"""How far each filter moves a graph for the weight that it removes."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._collections.stream import RunOptions
from .._distances.auto import settle
from .._distances.base import Distance, MetricLike
from .._distances.table import resolve
from .._graph.build import symmetrise
from .._graph.core import WeightedGraph, edges_of
from .._graph.typing import GraphLike
from .._support.checks import Array, choice, number, whole_number
from .._support.errors import EgoEmbedError, warns_once
from .._support.parallel import parallel_map
from ._filters import METHODS, above, pvalues, subgraph, to_filter

FILTERS = ("threshold", "disparity", *(f"polya-{method}" for method in METHODS))


def _parameters(name: str, graph: WeightedGraph, count: int) -> Array:
    """For Pólya, a from 0.001 to 10.

    For the others, the values that remove set shares of the weight.
    """
    if name.startswith("polya"):
        return np.geomspace(0.001, 10, count)
    weights = _relative_weights(graph)
    if name == "threshold":
        return np.unique(weights[_edges_at_shares(weights, np.argsort(weights), count)])
    levels = pvalues(graph)
    reached = levels[_edges_at_shares(weights, np.argsort(-levels), count)]
    just_above = np.minimum(np.nextafter(reached, 2), 1)
    return np.unique(just_above)[::-1]


def _relative_weights(graph: WeightedGraph) -> Array:
    _, _, weights = edges_of(graph)
    return weights / weights.max()


def _edges_at_shares(weights: Array, order: Array, count: int) -> Array:
    """The edges at which removal in this order has taken set shares of the weight, up to half."""
    shares = np.append(np.linspace(0, 0.5**0.5, count - 1) ** 2, 0.05)
    reached = np.searchsorted(np.cumsum(weights[order]) / weights.sum(), shares)
    return order[np.minimum(reached, len(order) - 1)]


def _summary(distance: Distance, graph: WeightedGraph) -> Any:
    return distance.summarize(symmetrise(graph, distance.uses))


def _point(
    graph: WeightedGraph, distance: Distance, original: Any, alpha: float, job: tuple[str, float]
) -> tuple[Any, ...]:
    name, parameter = job
    weights = _relative_weights(graph)
    if name == "threshold":
        keep = above(weights, parameter)
    elif name == "disparity":
        keep = pvalues(graph) < parameter
    else:
        keep = pvalues(graph, parameter, name.removeprefix("polya-")) < alpha
    moved = distance.compare(original, _summary(distance, subgraph(graph, keep)))
    return name, parameter, weights[~keep].sum() / weights.sum(), 1 - keep.mean(), moved


@warns_once
def filter_curves(
    graph: GraphLike,
    *,
    filters: Sequence[str] = ("threshold", "disparity", "polya-beta", "polya-asymptotic"),
    alpha: float = 0.05,
    n_points: int = 41,
    metric: MetricLike = "dcp",
    delta: float | None = None,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Sweep each filter from mild to harsh, and measure how far the backbone is from the original.

    Parameters
    ----------
    graph : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    filters : sequence of str
        Of "threshold", "disparity", "polya-beta", "polya-exact" and "polya-asymptotic"; by default
        all but the exact form.
    alpha : float, default=0.05
        The level of the Pólya filters.
    n_points : int, default=41
        Settings for each filter, at most.
    metric : str, Distance or callable, default="dcp"
        The distance: a name such as "dcp", "signature", "profile" or "edge-hellinger", a
        `distances.Distance`, or a function of two graphs.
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
    pandas.DataFrame
        With the columns filter, parameter (gamma, alpha or a), weight_removed and edges_removed (as
        shares) and distance. `plot.filter_curves` draws it.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> curves = ee.backbone.filter_curves(nx.les_miserables_graph())
    >>> curves.iloc[0].tolist()[2:]  # the mildest threshold removes nothing
    [np.float64(0.0), np.float64(0.0), np.float64(0.0)]
    """
    checked = to_filter(graph, weight)
    # A backbone keeps its graph's nodes, so the graph can stand in for it.
    distance, _ = settle(resolve(metric, delta), RunOptions(), {"graph": [checked, checked]})
    if not checked.n_edges:
        raise EgoEmbedError("the graph has no edges to filter. Check how it was read.")
    n_points = whole_number("n_points", n_points, 2)
    alpha = number("alpha", alpha, 0, 1, above=True)
    jobs = []
    for given in [filters] if isinstance(filters, str) else filters:
        name = choice("filter", given, FILTERS)
        jobs += [(name, parameter) for parameter in _parameters(name, checked, n_points).tolist()]
    point = partial(_point, checked, distance, _summary(distance, checked), alpha)
    rows = parallel_map(
        point, jobs, n_jobs=n_jobs, progress="Filters" if progress else None, total=len(jobs)
    )
    return pd.DataFrame(
        rows, columns=["filter", "parameter", "weight_removed", "edges_removed", "distance"]
    )
