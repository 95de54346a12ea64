"""The graphs that do not belong."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from numbers import Integral
from typing import Any, Self

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import median_abs_deviation
from sklearn.base import OutlierMixin
from sklearn.utils.validation import check_is_fitted

from .._collections.design import EMPTY_BELOW, Design, Groups, fingerprints
from .._distances.base import MetricLike, no_features
from .._distances.matrix import Summarized, blocks, distance_matrix, summarize, summarize_queries
from .._distances.summaries import take
from .._distances.table import resolve
from .._explain.explanation import Explanation, contrast
from .._graph.convert import kind_of
from .._graph.typing import GraphLike, Graphs, PerGraph
from .._scores.outliers import LEAST_AMOUNT_GAP, threshold
from .._search.nearest import NOBODY, nearest_among, nearest_in
from .._support.checks import Array, number, whole_number
from .._support.errors import EgoEmbedError, show, warns_once
from .._support.pickles import public
from .base import GraphEstimator

_COPY = 1e-6  # of the typical distance: nearer graphs are copies of one another
_COMMON_SHARE = 0.25  # A graph with more copies than this share of all is ordinary.
_USUAL_NEIGHBOURS = 5
_TYPICAL_SAMPLE = 50
_USUAL_AMOUNT_GAP = 3  # the deviations by which an amount must stand off to score as a usual shape


@public()
class GraphOutliers(OutlierMixin, GraphEstimator):
    """Find the odd graphs of a collection, and tell whether new graphs are like it.

    A graph's score is its mean distance to the nearest fitted graphs. Its own copies do not count
    among those, so copies of an odd graph do not hide each other, and nor do the other graphs of
    its subject. Under "auto", the score also rises with an unusual amount of weight, if the graphs
    are a series or have one set of nodes.

    Parameters
    ----------
    n_neighbors : int or "auto", default=5
        The number of nearest graphs. "auto" is 5, or fewer in a collection of up to ten.
    metric : str, Distance or callable, default="auto"
        The distance. "auto" is a distance on edges if the graphs share their nodes, and otherwise
        "profile".
    false_alarm : float, default=0.01
        The share of ordinary graphs that are flagged. Fitted graphs far beyond the bulk of the
        scores are not ordinary, and are always flagged. With fewer than ``1 / false_alarm`` fitted
        graphs, the threshold is extrapolated.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Attributes
    ----------
    outlier_scores_ : ndarray
        The score of each fitted graph. Higher is odder.
    moved_ : ndarray
        For each fitted graph, whether its "shape" or its "amount" of weight gave that score.
    neighbors_ : ndarray of shape (n_graphs, n_neighbors)
        The positions of each fitted graph's nearest ones, filled up with -1 if they are too few.
    groups_ : str or None
        Where the subjects came from, if there are any.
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
        n_neighbors: int | str = 5,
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
    def fit(self, X: Graphs, y: PerGraph | None = None, groups: Groups = "auto") -> Self:
        """Score the graphs or paths in X against each other, and set the threshold.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        groups : "auto", sequence, Series, dict, str or None, default="auto"
            The subject of each graph, as in `permutation_test`. A graph is compared only with those
            of other subjects, as that of a new subject will be.
        """
        is_automatic = self.n_neighbors == "auto"
        n_neighbors = whole_number(
            "n_neighbors", _USUAL_NEIGHBOURS if is_automatic else self.n_neighbors
        )
        false_alarm = number("false_alarm", self.false_alarm, 0, 0.5, above=True)
        run = self._fit_run().with_fingerprints()
        found = summarize(resolve(self.metric, self.delta), X, run)
        design = Design.of(found.names, groups=groups, strict=False)
        summaries = found.summaries
        if is_automatic:
            n_neighbors = max(min(n_neighbors, (len(summaries) - 1) // 2), 1)
        if len(summaries) <= n_neighbors:
            raise EgoEmbedError(
                f"n_neighbors={n_neighbors} needs more than {len(summaries)} graphs. Add graphs, "
                "or ask for fewer neighbours."
            )
        self._remember(found)
        self._summaries = summaries
        self._amounts = found.amounts(is_series=design.steps is not None)
        self._most_copies = max(n_neighbors, _COMMON_SHARE * len(summaries))
        evenly = np.unique(np.linspace(0, len(summaries) - 1, _TYPICAL_SAMPLE).astype(int))
        typical = distance_matrix(found.distance, take(summaries, evenly), None, run).mean()
        self._least = _COPY * typical  # the distance within which graphs are copies

        distances, self.neighbors_, n_copies = nearest_among(
            found.distance, summaries, n_neighbors, design.groups, self._least, run
        )
        shapes = self._mean_distances(distances, n_copies)
        self._usual_shape = np.median(shapes) or shapes.mean() or 1.0
        of_amounts = self._amount_scores(self._amounts, n_neighbors + 1)  # The first is its own.
        self.outlier_scores_ = np.maximum(shapes, of_amounts)
        self.moved_ = np.where(of_amounts > shapes, "amount", "shape")
        self.groups_ = design.grouping if design.has_groups else None
        self.threshold_ = threshold(self.outlier_scores_, false_alarm)
        self.offset_ = -self.threshold_
        return self

    def _mean_distances(self, distances: Array, n_copies: Array) -> Array:
        """The mean of each row's finite distances, or 0 for a graph whose copies are common."""
        is_found = np.isfinite(distances)
        means = distances.sum(axis=1, where=is_found) / is_found.sum(axis=1).clip(1)
        return np.where(n_copies > self._most_copies, 0, means)

    def _amount_scores(self, amounts: Array | None, rank: int) -> Array | float:
        """Each log amount's gap to its `rank`-th nearest fitted one, on the scale of the shapes."""
        if amounts is None or self._amounts is None:
            return 0.0
        deviation = max(median_abs_deviation(self._amounts, scale="normal"), LEAST_AMOUNT_GAP)
        amounts = amounts.clip(self._amounts.min() - EMPTY_BELOW)
        gaps, _ = KDTree(self._amounts[:, None]).query(amounts[:, None], [rank])
        return self._usual_shape * gaps[:, 0] / (_USUAL_AMOUNT_GAP * deviation)

    def _judge(self, X: Graphs) -> tuple[Summarized, Array, Array, Array | float]:
        """Summarise new graphs, and return their neighbours and scores of shape and of amount."""
        check_is_fitted(self)
        run = self._run() if self._amounts is None else self._run().with_fingerprints()
        found = summarize_queries(self._distance, X, run, self._summaries)
        count = self.neighbors_.shape[1]
        tiles = blocks(self._distance, found.summaries, self._summaries, run)
        own = np.full(len(found.infos), NOBODY)
        distances, neighbours, n_copies = nearest_in(tiles, count, own, self._least)
        shapes = self._mean_distances(distances, n_copies)
        amounts = fingerprints(found.names)["amount"] if run.fingerprints else None
        return found, neighbours, shapes, self._amount_scores(amounts, count)

    def fit_predict(self, X: Graphs, y: PerGraph | None = None, groups: Groups = "auto") -> Array:
        """Fit, and return -1 for each odd graph and 1 for the others, reading each graph once.

        The fitted graphs set the threshold themselves, so beyond a share of `false_alarm` only
        those far beyond the bulk get -1. To see the oddest in any case, sort by
        ``outlier_scores_``.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        groups : "auto", sequence, Series, dict, str or None, default="auto"
            The subject of each graph, as in `permutation_test`. A graph is compared only with those
            of other subjects, as that of a new subject will be.
        """
        return np.where(self.fit(X, groups=groups).outlier_scores_ > self.threshold_, -1, 1)

    @warns_once
    def score_samples(self, X: Graphs) -> Array:
        """Return minus the score of each graph or path in X, so lower is odder, as in scikit-learn.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        _, _, shapes, of_amounts = self._judge(X)
        return -np.maximum(shapes, of_amounts)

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
            A new graph, or the name of a fitted one. A number that is no name is a position.

        Returns
        -------
        Explanation
            As from `explain`, but from summaries, so only a distance on edges names nodes.
        """
        check_is_fitted(self)
        position = self._position_of(graph)
        if position is None:
            found, (neighbours,), shape, of_amount = self._judge([graph])
            query = found.summaries
            title = found.names[0] or ""
            is_of_amount = np.any(of_amount > shape)
        else:
            query = take(self._summaries, np.array([position]))
            title = self.names_[position]
            neighbours = self.neighbors_[position]
            is_of_amount = self.moved_[position] == "amount"
        neighbours = neighbours[neighbours != NOBODY]
        if not len(neighbours):  # All the others are its copies, or of its own subject.
            neighbours = np.flatnonzero(np.arange(len(self.names_)) != position)
        usual = take(self._summaries, neighbours)
        why = contrast(self._distance, usual, query, [f"{len(neighbours)} nearest", str(title)])
        if why is None:
            raise no_features(self._distance)
        note = "Its score comes from its amount of weight, which the distance does not see."
        return replace(why, notes=(note, *why.notes)) if is_of_amount else why

    def _position_of(self, graph: Any) -> int | None:
        """The position of the fitted graph of this name or number, or None for a new graph."""
        if kind_of(graph) is not None:
            return None
        if self.names_.count(graph) > 1:
            raise EgoEmbedError(
                f"several fitted graphs are called {show(graph)}. Give the position of one."
            )
        if graph in self.names_:
            return self.names_.index(graph)
        if not isinstance(graph, Integral):
            return None
        if not -len(self.names_) <= int(graph) < len(self.names_):
            raise EgoEmbedError(
                f"position {graph} lies beyond the {len(self.names_)} fitted graphs."
            )
        return int(graph) % len(self.names_)
