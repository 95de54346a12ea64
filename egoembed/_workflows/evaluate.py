"""Scores of several distances on one labelled collection."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._collections.design import Design, Groups
from .._collections.stream import (
    RunOptions,
    whole_batch,
)
from .._distances.auto import Auto, settle
from .._distances.base import Distance, MetricLike
from .._distances.ego.distance import EGO_METRICS
from .._distances.euclidean import euclidean
from .._distances.matrix import Summarized, counted_against_memory, summarize_all
from .._distances.table import name_of, resolve
from .._graph.policy import EVERY_USE
from .._graph.typing import Graphs, PerGraph
from .._scores.pairs import PairCurve, SortedPairs, neighbour_accuracy
from .._support.checks import Array
from .._support.errors import EgoEmbedError, warns_once

Metrics: TypeAlias = "MetricLike | Iterable[MetricLike] | Mapping[str, MetricLike]"

_DEFAULT_METRICS = ("auto", *EGO_METRICS, "signature", "profile", "clustering")
_MATRICES_HELD = 3  # the distances, the baseline's, and the sorted pairs
_STRETCHES = 5  # of a series, as many as cross_validate has folds
_SIZE_BASELINE = "size (log nodes, log edges)"


def _score_table(
    collections: Mapping[str, Summarized], design: Design
) -> tuple[pd.DataFrame, dict[str, PairCurve]]:
    """Each named distance's scores beside those of size and of chance, and its curve.

    Only one matrix is held at a time. A series is cut into stretches, which stand for subjects.
    """
    infos = next(iter(collections.values())).infos
    cells: Any = np.s_[:, :]
    if design.steps is not None:
        used = design.used
        stretches = np.arange(len(used)) * _STRETCHES // len(used)
        design = replace(design.of_classes(used), groups=stretches)
        cells = np.ix_(used, used)
    apart = design.groups if design.has_groups else None
    rows = {}

    def score(name: str, matrix: Array) -> PairCurve:
        matrix = matrix[cells]
        curve = SortedPairs(matrix, design.values, groups=apart).curve(about_points=2000)
        accuracy = neighbour_accuracy(matrix, design.values, design.groups)
        rows[name] = curve.average_precision, curve.best_f1, accuracy
        return curve

    curves = {name: score(name, found.matrix()) for name, found in collections.items()}
    if infos:  # Given distances come without the graphs' sizes.
        sizes = np.log(np.column_stack([infos.n_nodes, np.maximum(infos.n_edges, 1)]))
        score(_SIZE_BASELINE, euclidean(sizes))
    chance = next(iter(curves.values())).chance
    rows["chance"] = chance, 2 * chance / (1 + chance), 1 / (design.values.max() + 1)
    columns = ["pair_aupr", "best_f1", "balanced_accuracy"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    return table.rename_axis("metric"), curves


def _named_distances(metrics: Metrics, delta: float | None) -> dict[str, Distance]:
    """Each distance under the name of its row. `delta` goes to those that have bins."""
    if isinstance(metrics, Mapping):
        named = dict(metrics)
    elif isinstance(metrics, str) or not isinstance(metrics, Iterable):
        named = _by_name([metrics])
    else:
        named = _by_name(metrics)
    if not named:
        raise EgoEmbedError("there are no metrics to score. Name at least one.")
    distances = {name: resolve(metric) for name, metric in named.items()}
    binned = [name for name, distance in distances.items() if "delta" in distance.get_params()]
    return distances | {name: resolve(named[name], delta) for name in binned or named}


def _by_name(metrics: Iterable[MetricLike]) -> dict[str, MetricLike]:
    """Each metric under its own name. Two objects of one name are refused."""
    named: dict[str, MetricLike] = {}
    for metric in metrics:
        name = metric.lower() if isinstance(metric, str) else name_of(resolve(metric))
        if name in named and not isinstance(metric, str):
            raise EgoEmbedError(
                f"two metrics are called {name!r}. Pass a dict that gives each a name."
            )
        named[name] = metric
    return named


def _summarized(
    graphs: Any, metrics: Metrics | None, delta: float | None, run: RunOptions
) -> dict[str, Summarized]:
    """The graphs under each metric, by the name of its row, from one reading of them."""
    if isinstance(graphs, Summarized):
        return {graphs.metric: graphs}
    asked = _named_distances(_DEFAULT_METRICS if metrics is None else metrics, delta)
    graphs = counted_against_memory(graphs, _MATRICES_HELD)
    automatic = [name for name, distance in asked.items() if isinstance(distance, Auto)]
    if automatic:
        graphs = whole_batch(graphs, run, EVERY_USE)
        chosen, _ = settle(Auto(), run, {"graph": graphs})
        asked |= dict.fromkeys(automatic, chosen)
    if metrics is None and graphs.signed.any():
        asked = {name: each for name, each in asked.items() if "sign" in each.uses}
    found = summarize_all(list(asked.values()), {"graph": graphs}, run, _MATRICES_HELD)
    return {
        name: replace(each, is_automatic=name in automatic)
        for name, each in zip(asked, found, strict=True)
    }


def scores_and_curves(
    graphs: Any,
    labels: Any,
    metrics: Metrics | None,
    groups: Groups,
    delta: float | None,
    run: RunOptions,
) -> tuple[pd.DataFrame, dict[str, PairCurve]]:
    """The table of `evaluate`, and each distance's curve, which the command can draw."""
    collections = _summarized(graphs, metrics, delta, run.with_fingerprints())
    names = next(iter(collections.values())).names
    design = Design.of(names, labels, groups=groups, continuous=False, strict=False)
    table, curves = _score_table(collections, design)
    chosen = [each.metric for each in collections.values() if each.is_automatic]
    if chosen:
        table.attrs["metric"] = chosen[0]
    table.attrs["groups"] = design.grouping
    return table, curves


@warns_once
def evaluate(
    graphs: Graphs,
    labels: PerGraph,
    *,
    metrics: Metrics | None = None,
    groups: Groups = "auto",
    delta: float | None = None,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Score how well each of several distances tells the classes of labelled graphs apart.

    This is the paper's experiment on your own graphs, and the table of ``egoembed evaluate``. The
    graphs are read once. The best of many scores is optimistic, so do not report it as a test.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series name
        them.
    labels : sequence, Series, dict or str
        Each graph's label, or the name of a column of a `GraphCollection`.
    metrics : sequence or dict of metrics, optional
        Names such as "dcp", "spectral-w", "portrait" or "auto", `distances.Distance` objects, or
        functions of two graphs. The keys of a dict name the rows. By default, they are "auto",
        the eight ego-distances, "signature", "profile" and "clustering"; for signed graphs, those
        of them that take signs.
    groups : "auto", sequence, Series, dict, str or None, default="auto"
        The subject or study of each graph, as in `permutation_test`. Pairs within a group are not
        scored, and a graph's nearest neighbour is sought outside its own. A dated series is cut
        into five stretches, which count as groups.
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
    DataFrame
        A row for each metric, then one for a baseline that knows only the numbers of nodes and
        edges, and one for chance. ``pair_aupr`` and ``best_f1`` tell how well a threshold on the
        distance finds the pairs of one class, and ``balanced_accuracy`` is that of the nearest
        neighbour. If "auto" is among the metrics, ``attrs["metric"]`` names its choice.
        ``attrs["groups"]`` tells where the groups came from, if there are any.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> graphs = [make(n) for make in (nx.star_graph, nx.wheel_graph) for n in (10, 12, 14)]
    >>> table = ee.evaluate(graphs, list("aaabbb"), metrics=["dcp", "spectral-l"])
    >>> table.loc[["dcp", "chance"], "pair_aupr"].round(2).tolist()
    [1.0, 0.4]
    """
    run = RunOptions.of(weight, n_jobs, progress)
    table, _ = scores_and_curves(graphs, labels, metrics, groups, delta, run)
    return table
