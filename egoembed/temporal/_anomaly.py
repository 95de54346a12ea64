"""Which graphs of a sequence stand out."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._collections.stream import GraphInfo, RunOptions, map_batches, names_of
from .._distances.auto import settle
from .._distances.base import Distance, MetricLike, engine_of
from .._distances.matrix import square_matrix
from .._distances.table import name_of, resolve
from .._graph.attributes import known_not_to_be_weights
from .._graph.typing import Graphs
from .._support.checks import whole_number
from .._support.errors import EgoEmbedError
from .._support.notices import warns_once
from ._scores import Reference


@warns_once
def anomaly_scores(
    graphs: Graphs,
    *,
    metric: MetricLike = "sum",
    past_only: bool = False,
    window: int | None = None,
    period: int = 1,
    delta: float | None = None,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.Series:
    """Score how far each graph of a series lies from the others.

    Without a `window`, the score is the mean distance to the other graphs. With one, it is the
    score of `Monitor`: the median distance to the last `window` graphs, over the median distance
    among them, so that 1 is ordinary.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series name
        them.
    metric : str, Distance or callable, default="sum"
        The distance: a name such as "dcp", "signature", "profile" or "edge-hellinger", a
        `distances.Distance`, or a function of two graphs. With "auto", the graphs choose.
    past_only : bool, default=False
        Use only the graphs before each one, so that later data never changes a score. The first is
        then NaN.
    window : int, optional
        The number of earlier graphs to compare with. It implies `past_only`, and scores are NaN
        until there are two.
    period : int, default=1
        The length of a cycle, such as 7 for days. Only graphs at the same phase of it are compared.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="weight"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Returns
    -------
    pandas.Series
        By name, in the given order. `plot.timeline` draws it. ``attrs["metric"]`` names the
        distance, which tells what "auto" chose.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> days = {"Mon": nx.cycle_graph(9), "Tue": nx.star_graph(9), "Wed": nx.cycle_graph(12)}
    >>> ee.temporal.anomaly_scores(days).idxmax()
    'Tue'
    """
    period = whole_number("period", period)
    run = RunOptions.of(weight, n_jobs, progress)
    distance, (graphs,) = settle(resolve(metric, delta), run, graphs)
    if window is None:
        infos, scores = _mean_distances(distance, graphs, run, period, past_only)
    else:
        infos, scores = _sliding_scores(
            distance, graphs, run, period, whole_number("window", window, 2)
        )
    if len(infos) < 2:
        raise EgoEmbedError("one graph has nothing to be compared with. Give at least two.")
    names = pd.Index(names_of(infos), name="graph", tupleize_cols=False)
    series = pd.Series(scores, names, name="score")
    series.attrs["metric"] = name_of(distance)
    return series


def _mean_distances(
    distance: Distance, graphs: Any, run: RunOptions, period: int, past_only: bool
) -> tuple[Sequence[GraphInfo], Any]:
    infos, matrix = square_matrix(distance, graphs, run)
    scores = np.full(len(infos), np.nan)
    for i, row in enumerate(matrix):
        last = i if past_only else len(matrix)
        same_phase = np.arange(i % period, last, period)
        others = same_phase[same_phase != i]
        if len(others):
            scores[i] = row[others].mean()
    return infos, scores


def _sliding_scores(
    distance: Distance, graphs: Any, run: RunOptions, period: int, window: int
) -> tuple[Sequence[GraphInfo], Any]:
    engine = engine_of(distance)
    references = defaultdict[int, Reference](lambda: Reference(distance, window))
    infos: list[GraphInfo] = []
    scores: list[float] = []
    batches = map_batches(engine.reduce, graphs, run, engine.uses, "graph", engine.most_graphs)
    with known_not_to_be_weights(engine.edge_labels):
        for own_infos, summaries in batches:
            infos += own_infos
            for summary in summaries:
                reference = references[len(scores) % period]
                distances = reference.distances_to(summary)
                scores.append(reference.score(distances))
                reference.add(summary, distances)
    return infos, scores


def local_peaks(scores: pd.Series) -> pd.Series:
    """Whether each score is above the one before it, and no lower than the next.

    The first and the last score can be peaks too.
    """
    padded = np.pad(scores.fillna(-np.inf).to_numpy(), 1, constant_values=-np.inf)
    return pd.Series((padded[1:-1] > padded[:-2]) & (padded[1:-1] >= padded[2:]), scores.index)
