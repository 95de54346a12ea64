"""Graphs to their distances from the fitted graphs."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Self

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin
from sklearn.utils.validation import check_is_fitted

from .._distances.base import MetricLike
from .._distances.matrix import Summarized, summarize, summarize_queries
from .._features.egonets import MemoryLike
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array, Seed
from .._support.errors import warns_once
from .._support.pickles import public
from .base import GraphTransformer, configured_distance


@public()
class GraphDistance(ClassNamePrefixFeaturesOutMixin, GraphTransformer):
    """Turn each graph into its distances from the fitted graphs.

    They suit any later step with ``metric="precomputed"``.

    Only summaries of the fitted graphs are kept, so ego-distances need no grid at any `delta`.

    Parameters
    ----------
    metric : str, Distance or callable, default="auto"
        "auto" compares edges if the graphs share their nodes, and otherwise profiles. Or a name
        such as "dcp" or "signature", a `distances.Distance`, or a function of two graphs.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    kernel : bool, default=False
        Return exp(-D / `scale_`) instead of D, for ``SVC(kernel="precomputed")``.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    sample_size : int, optional
        Measure only this many random nodes of each larger graph.
    random_state : int, Generator, RandomState or None, default=0
        The seed of those samples. With None, every call draws anew.
    memory : str or joblib.Memory, optional
        A folder in which the node features of large graphs are kept, so that a search computes them
        once.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Attributes
    ----------
    metric_ : str
        The name of the distance that was used.
    names_ : list
        The fitted graphs' names, or their positions.
    scale_ : float or None
        With `kernel`, the median distance between fitted graphs (of those above 0, if most are 0).

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> from sklearn.pipeline import make_pipeline
    >>> model = make_pipeline(ee.GraphDistance(), KNeighborsClassifier(1, metric="precomputed"))
    >>> model.fit([nx.star_graph(9), nx.cycle_graph(9)], [0, 1]).predict([nx.cycle_graph(50)])
    array([1])
    """

    def __init__(
        self,
        metric: MetricLike = "auto",
        delta: float | None = None,
        kernel: bool = False,
        *,
        weight: Hashable | None = "auto",
        sample_size: int | None = None,
        random_state: Seed = 0,
        memory: MemoryLike = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.metric = metric
        self.delta = delta
        self.kernel = kernel
        self.weight = weight
        self.sample_size = sample_size
        self.random_state = random_state
        self.memory = memory
        self.n_jobs = n_jobs
        self.progress = progress

    def _fit(self, X: Any, needs_matrix: bool) -> tuple[Array, Summarized]:
        found = summarize(configured_distance(self), X, self._fit_run(), int(needs_matrix))
        matrix = found.matrix() if needs_matrix else np.empty((0, 0))
        self._remember(found)
        self.distance_ = found.distance
        self._summaries = found.summaries
        self._n_features_out = len(found.infos)
        self.scale_ = _median_distance(matrix) if self.kernel else None
        return matrix, found

    def _finish(self, matrix: Array, found: Summarized, X: Any) -> Array:
        rows = matrix if self.scale_ is None else np.exp(-matrix / self.scale_)
        return self._named(rows, found.infos, X)

    @warns_once
    def fit(self, X: Graphs, y: PerGraph | None = None) -> Self:
        """Summarise the graphs or paths in X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        """
        self._fit(X, self.kernel)
        return self

    @warns_once
    def fit_transform(self, X: Graphs, y: PerGraph | None = None) -> Array:
        """Fit, and return the square matrix of X, reading each graph once.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        """
        return self._finish(*self._fit(X, True), X)

    @warns_once
    def transform(self, X: Graphs) -> Array:
        """Return an array of shape (len(X), number of fitted graphs).

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        check_is_fitted(self)
        found = summarize_queries(self.distance_, X, self._run(), self._summaries)
        return self._finish(found.matrix(self._summaries), found, X)


def _median_distance(matrix: Array) -> float:
    """The median over the pairs, or over those above 0 if most are equal. It is 1 if all are."""
    pairs = matrix[np.triu_indices(len(matrix), 1)]
    return float(np.median(pairs) or np.median(pairs[pairs > 0])) if pairs.any() else 1.0
