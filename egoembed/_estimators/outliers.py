"""The graphs that do not belong."""

from __future__ import annotations

from collections.abc import Hashable
from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.base import OutlierMixin
from sklearn.utils.validation import check_is_fitted

from .._collections.stream import RunOptions, names_of
from .._distances.auto import settle
from .._distances.base import MetricLike, no_features
from .._distances.matrix import summarize
from .._distances.summaries import take
from .._distances.table import name_of, resolve
from .._explain.explanation import Explanation
from .._graph.convert import kind_of
from .._graph.typing import GraphLike, Graphs, PerGraph
from .._support.checks import Array, number, whole_number
from .._support.errors import EgoEmbedError, show
from .._support.notices import warns_once
from .._support.pickles import public
from .base import GraphEstimator
from .oddness import Oddness


@public()
class GraphOutliers(OutlierMixin, GraphEstimator):
    """Find the odd graphs of a collection, and tell whether new graphs are like it.

    A graph's score is its mean distance to the nearest fitted graphs. Its own copies do not count
    among those, so copies of an odd graph do not hide each other.

    Parameters
    ----------
    n_neighbors : int, default=5
        The number of nearest graphs.
    metric : str, Distance or callable, default="auto"
        The distance. "auto" is "edge-hellinger" if the graphs share their nodes and agree on their
        edges, and otherwise "profile".
    false_alarm : float, default=0.01
        The share of new, ordinary graphs that `predict` may call odd. With fewer than
        ``1 / false_alarm`` fitted graphs, the threshold is extrapolated beyond their highest score.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="weight"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Attributes
    ----------
    outlier_scores_ : ndarray
        The score of each fitted graph. Higher is odder.
    threshold_ : float
        The score above which a graph is odd. ``offset_`` is its negative, as scikit-learn has it.
    metric_ : str
        The name of the distance that was used.
    names_ : list
        The graphs' names, or their positions.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> usual = [ee.datasets.make_graph("ER-R", 60, 0.1, random_state=i) for i in range(41)]
    >>> odd = ee.GraphOutliers().fit(usual[:40])
    >>> odd.predict([usual[40], nx.star_graph(59)]).tolist()
    [1, -1]
    """

    def __init__(
        self,
        n_neighbors: int = 5,
        metric: MetricLike = "auto",
        false_alarm: float = 0.01,
        *,
        delta: float | None = None,
        weight: Hashable | None = "auto",
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.metric = metric
        self.false_alarm = false_alarm
        self.delta = delta
        self.weight = weight
        self.n_jobs = n_jobs
        self.progress = progress

    @warns_once
    def fit(self, X: Graphs, y: PerGraph | None = None) -> Self:
        """Score the graphs or paths in X against each other, and set the threshold.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        """
        n_neighbors = whole_number("n_neighbors", self.n_neighbors)
        false_alarm = number("false_alarm", self.false_alarm, 0, 0.5, above=True)
        run = RunOptions.of(self.weight, self.n_jobs, self.progress)
        distance, (graphs,) = settle(resolve(self.metric, self.delta), run, X)
        infos, summaries = summarize(distance, graphs, run)
        self._oddness = Oddness(distance, summaries, n_neighbors, run)
        self.outlier_scores_ = self._oddness.scores
        self.threshold_ = self._oddness.threshold(false_alarm)
        self.offset_ = -self.threshold_
        self.metric_ = name_of(distance)
        self.names_ = names_of(infos)
        self.weight_ = self.weight
        return self

    def fit_predict(self, X: Graphs, y: PerGraph | None = None) -> Array:
        """Fit, and return -1 for each odd graph and 1 for the others, reading each graph once.

        The fitted graphs set the threshold themselves, so beyond a share of `false_alarm` only
        grossly odd ones get -1. To see the oddest in any case, sort by ``outlier_scores_``.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        """
        return np.where(self.fit(X).outlier_scores_ > self.threshold_, -1, 1)

    @warns_once
    def score_samples(self, X: Graphs) -> Array:
        """Return minus the score of each graph or path in X, so lower is odder, as in scikit-learn.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        check_is_fitted(self)
        _, queries = summarize(self._oddness.distance, X, self._run())
        scores, _ = self._oddness.judge(queries, self._run())
        return -scores

    def decision_function(self, X: Graphs) -> Array:
        """Return the threshold less each score, which is negative for an odd graph.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        return self.score_samples(X) - self.offset_

    def predict(self, X: Graphs) -> Array:
        """Return -1 for each odd graph or path in X, and 1 for each ordinary one.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        return np.where(self.decision_function(X) < 0, -1, 1)

    @warns_once
    def explain(self, graph: GraphLike | Hashable) -> Explanation:
        """Tell what sets a graph (side b) apart from its nearest fitted graphs (side a).

        Parameters
        ----------
        graph : graph, path, name or position
            A new graph, or the name or position of a fitted one.

        Returns
        -------
        Explanation
            As from `explain`, but from summaries, so only a distance on edges names nodes.
        """
        check_is_fitted(self)
        oddness = self._oddness
        position = self._position_of(graph)
        if position is None:
            (info,), query = summarize(oddness.distance, [graph], self._run())
            title = info.name or ""
        else:
            query = take(oddness.summaries, np.array([position]))
            title = self.names_[position]
        _, (neighbours,) = oddness.judge(query, self._run())
        why = oddness.why(query, neighbours, str(title))
        if why is None:
            raise no_features(self.metric_)
        return why

    def _position_of(self, graph: Any) -> int | None:
        if isinstance(graph, Integral):
            if not -len(self.names_) <= int(graph) < len(self.names_):
                raise EgoEmbedError(
                    f"position {graph} lies beyond the {len(self.names_)} fitted graphs."
                )
            return int(graph) % len(self.names_)
        if kind_of(graph) is not None or graph not in self.names_:
            return None
        if self.names_.count(graph) > 1:
            raise EgoEmbedError(
                f"several fitted graphs are called {show(graph)}. Give the position of one."
            )
        return self.names_.index(graph)
