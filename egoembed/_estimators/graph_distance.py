"""Graphs to their distances from the fitted graphs."""

from collections.abc import Hashable
from typing import Any, Self

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin
from sklearn.utils.validation import check_is_fitted

from .._collections.stream import Tag, names_of
from .._distances.matrix import distance_matrix, summarize
from .._support.checks import Array, Seed
from .._support.docs import with_shared_parameters
from .._support.notices import warns_once
from .._support.public import public
from .base import GraphTransformer, configured_distance


@public()
@with_shared_parameters
class GraphDistance(ClassNamePrefixFeaturesOutMixin, GraphTransformer):
    """Turn each graph into its distances from the fitted graphs, for steps with ``metric="precomputed"``.

    Only summaries of the fitted graphs are kept, so ego-distances need no grid at any `delta`.

    Parameters
    ----------
    {metric}
    {delta}
    kernel : bool, default=False
        Return exp(-D / `scale_`) instead of D, for ``SVC(kernel="precomputed")``.
    {weight}
    {sample_size}
    {random_state}
    {memory}
    {n_jobs}
    {progress}

    Attributes
    ----------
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
        metric: Any = "dcp",
        delta: float = 0.01,
        kernel: bool = False,
        *,
        weight: Hashable | None = "weight",
        sample_size: int | None = None,
        random_state: Seed = None,
        memory: Any = None,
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

    def _fit(self, X: Any, need_matrix: bool) -> tuple[Array, list[Tag]]:
        distance, run = configured_distance(self), self._run()
        tags, summaries = summarize(distance, X, run)
        matrix = distance_matrix(distance, summaries, None, run) if need_matrix else np.empty((0, 0))
        self.distance_, self.names_, self._summaries = distance, names_of(tags), summaries
        self._n_features_out, self.scale_ = len(tags), None
        if self.kernel:
            pairs = matrix[np.triu_indices(len(matrix), 1)]
            self.scale_ = float(np.median(pairs) or np.median(pairs[pairs > 0])) if pairs.any() else 1.0
        return matrix, tags

    def _finish(self, matrix: Array, tags: list[Tag], X: Any) -> Array:
        return self._named(matrix if self.scale_ is None else np.exp(-matrix / self.scale_), tags, X)

    @warns_once
    @with_shared_parameters
    def fit(self, X: Any, y: Any = None) -> Self:
        """Summarise the graphs or paths in X.

        Parameters
        ----------
        {X}
        {no_y}
        """
        self._fit(X, self.kernel)
        return self

    @warns_once
    @with_shared_parameters
    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Fit, and return the square matrix of X, reading each graph once.

        Parameters
        ----------
        {X}
        {no_y}
        """
        return self._finish(*self._fit(X, True), X)

    @warns_once
    @with_shared_parameters
    def transform(self, X: Any) -> Array:
        """Return an array of shape (len(X), number of fitted graphs).

        Parameters
        ----------
        {X}
        """
        check_is_fitted(self)
        tags, queries = summarize(self.distance_, X, self._run())
        return self._finish(distance_matrix(self.distance_, queries, self._summaries, self._run()), tags, X)
