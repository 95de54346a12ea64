"""Which pairs come from one class."""

from collections.abc import Hashable
from typing import Any, Self

import numpy as np
from sklearn import metrics
from sklearn.base import BaseEstimator
from sklearn.utils import ClassifierTags, Tags, check_array
from sklearn.utils.validation import check_is_fitted

from .._analysis.labels import check_rows, encode
from .._analysis.pairs import pair_average_precision, pair_precision_recall_curve
from .._distances.api import pairwise_distances
from .._distances.rows import euclidean
from .._distances.table import DISTANCES
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing
from .metric import EgoMetric


class PairClassifier(BaseEstimator):
    """Say that two samples share a class when their distance is under a learned threshold.

    Its `score` is the pair AUPR, so it ends a pipeline under ``GridSearchCV`` with no custom scorer.
    Default folds are stratified; for small classes, pass ``cv=PairKFold()``.

    Parameters
    ----------
    metric : str, object or callable, default="euclidean"
        For rows: a metric of scikit-learn, an `EgoMetric` or "precomputed". For graphs: anything that
        `pairwise_distances` takes.
    delta, weight, memory, n_jobs, progress
        For graphs, as in `pairwise_distances`.

    Attributes
    ----------
    threshold_ : float
        The threshold with the best F1, midway between two fitted distances.
    best_f1_ : float
    classes_ : ndarray

    Examples
    --------
    >>> import egoembed as ee
    >>> model = ee.PairClassifier().fit([[0], [1], [10], [11]], ["a", "a", "b", "b"])
    >>> model.threshold_, model.predict_pairs([[0]], [[2], [20]])
    (5.0, array([[ True, False]]))
    """

    def __init__(
        self,
        metric: Any = "euclidean",
        *,
        delta: float = 0.01,
        weight: Hashable | None = "weight",
        memory: Any = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.metric = metric
        self.delta = delta
        self.weight = weight
        self.memory = memory
        self.n_jobs = n_jobs
        self.progress = progress

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.estimator_type, tags.classifier_tags, tags.target_tags.required = "classifier", ClassifierTags(), True
        tags.input_tags.two_d_array = not (isinstance(self.metric, str) and self.metric.lower() in DISTANCES)
        return tags

    def _distances(self, X: Any, Y: Any = None) -> Array:
        metric = self.metric.lower() if isinstance(self.metric, str) else self.metric
        if isinstance(metric, EgoMetric):
            return metric.pairwise(check_rows(X), check_rows(Y))
        if metric in DISTANCES if isinstance(metric, str) else not _is_table(X):
            shared = {key: getattr(self, key) for key in ("delta", "weight", "memory", "n_jobs", "progress")}
            return pairwise_distances(X, Y, metric=metric, **shared)
        U, V = (None if rows is None else check_array(check_rows(rows)) for rows in (X, Y))
        if metric == "precomputed":
            return np.asarray(U)
        if metric == "euclidean":
            return euclidean(np.asarray(U), V)
        try:
            return metrics.pairwise_distances(U, V, metric=metric, n_jobs=self.n_jobs)
        except ValueError as error:
            raise EgoEmbedError(f"{error} For graphs, choose from {listing(DISTANCES, 30)}.") from error

    def fit(self, X: Any, y: Any) -> Self:
        """Learn the threshold from rows or graphs X and their labels y."""
        distances = self._distances(X)
        curve = pair_precision_recall_curve(distances, y)
        above = distances[distances > curve.best_threshold * (1 + 1e-12)]
        self.threshold_ = float((curve.best_threshold + above.min()) / 2 if above.size else curve.best_threshold)
        self.best_f1_, self.classes_ = curve.best_f1, encode(y, len(distances))[1]
        return self

    def predict_pairs(self, X: Any, Y: Any = None) -> Array:
        """Return a boolean matrix: whether each of X shares a class with each of Y, or of X."""
        check_is_fitted(self)
        return self._distances(X, Y) <= self.threshold_

    def score(self, X: Any, y: Any) -> float:
        """Return the pair AUPR within X, which needs no threshold."""
        return pair_average_precision(self._distances(X), y)


def _is_table(X: Any) -> bool:
    if isinstance(X, list | tuple):
        return bool(X) and (isinstance(X[0], list | tuple) or getattr(X[0], "ndim", 0) == 1)
    return getattr(X, "ndim", 0) == 2
