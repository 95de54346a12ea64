"""Which pairs come from one class, and the folds in which pairs can be scored."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import metrics
from sklearn.base import ClassifierMixin
from sklearn.model_selection import BaseCrossValidator
from sklearn.utils import Tags, column_or_1d
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from .._collections.labels import check_same_order, encode
from .._collections.many import is_pandas, names_in
from .._distances.base import Distance, MetricLike
from .._distances.euclidean import euclidean
from .._distances.matrix import (
    blocks,
    matrix_between,
    summarize,
    summarize_queries,
)
from .._distances.precomputed import check_matrix, check_rows, is_precomputed, is_symmetric
from .._distances.table import DISTANCES, METRIC_NAMES, resolve
from .._features.egonets import MemoryLike
from .._graph.typing import Graphs, PerGraph
from .._scores.pairs import SortedPairs
from .._search.nearest import NOBODY, nearest_in
from .._support.checks import Array, Seed, check_matrices, root_seed, whole_number
from .._support.errors import (
    EgoEmbedError,
    WrongTypeError,
    listing,
    report_given,
    warns_once,
)
from .._support.pickles import public
from .base import GraphEstimator
from .row_metrics import EgoMetric

_MATRICES_HELD = 2  # the distances, and the sorted pairs


@public()
class PairClassifier(ClassifierMixin, GraphEstimator):
    """Say that two samples share a class when their distance is under a learned threshold.

    Its `score` is the pair AUPR, so it ends a pipeline under ``GridSearchCV`` with no custom
    scorer. Default folds are stratified; for small classes, pass ``cv=PairKFold()``. With
    precomputed distances, a test fold has only its distances to the training fold, and those pairs
    are scored.

    Parameters
    ----------
    metric : str, object or callable, default="euclidean"
        For rows: a metric of scikit-learn, an `EgoMetric` or "precomputed". For graphs: anything
        that `pairwise_distances` takes.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    memory : str or joblib.Memory, optional
        A folder in which the node features of large graphs are kept, so that a search computes them
        once.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Attributes
    ----------
    threshold_ : float
        The threshold with the best F1, midway between two fitted distances.
    metric_ : str
        For graphs, the name of the distance that was used.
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
        metric: MetricLike = "euclidean",
        *,
        delta: float | None = None,
        weight: Hashable | None = "auto",
        memory: MemoryLike = None,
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
        tags.input_tags.two_d_array = not (
            isinstance(self.metric, str) and self._takes_graphs(None)
        )
        tags.input_tags.pairwise = is_precomputed(self.metric)
        return tags

    def _metric(self) -> Any:
        return self.metric.lower() if isinstance(self.metric, str) else self.metric

    def _takes_graphs(self, X: Any) -> bool:
        """Whether the samples are graphs, and not rows. For a function, the form of X tells."""
        if isinstance(self.metric, str):
            return self._metric() in METRIC_NAMES
        return not (isinstance(self.metric, EgoMetric) or _is_table(X))

    def _asked_distance(self) -> Distance:
        return resolve(self.metric, self.delta, memory=self.memory)

    def _checked_rows(self, X: Any) -> Array:
        """New rows as an array, which has the fitted number of columns unless it is distances."""
        if is_precomputed(self.metric):  # any matrix of distances can be put to the threshold
            return check_array(check_rows(X))
        return validate_data(self, check_rows(X), reset=False)

    def _row_distances(self, U: Array, V: Array | None = None) -> Array:
        """The distances from the rows of U to those of V, or among U, under the metric."""
        if is_precomputed(self.metric):
            return U
        if isinstance(self.metric, EgoMetric):
            return self.metric.pairwise(U, V)
        if self._metric() == "euclidean":
            return euclidean(U, V)
        try:
            return metrics.pairwise_distances(U, V, metric=self._metric(), n_jobs=self.n_jobs)
        except ValueError as error:
            raise EgoEmbedError(
                f"{error} For graphs, choose from {listing(DISTANCES, 30)}."
            ) from error

    @warns_once
    def fit(self, X: Graphs | ArrayLike, y: PerGraph) -> Self:
        """Learn the threshold from rows or graphs X and their labels y.

        Parameters
        ----------
        X : array or iterable of graphs
            Rows of numbers or graphs, as `metric` asks for; with "precomputed", the distances.
        y : sequence, Series or dict
            One target for each sample. Targets that carry names are matched by name, and others by
            position.
        """
        if y is None:
            raise EgoEmbedError(
                "PairClassifier requires y to be passed, but the target y is None. Give the labels."
            )
        if self._takes_graphs(X):
            found = summarize(self._asked_distance(), X, self._fit_run(), _MATRICES_HELD)
            self._remember(found)
            self._fitted = found.summaries
            names = found.names
            distances = found.matrix()
        else:
            report_given(
                "rows",
                delta=self.delta is not None,
                weight=self.weight not in ("auto", "weight"),
                memory=self.memory is not None,
            )
            rows = validate_data(self, check_rows(X))
            check_matrices(len(rows), _MATRICES_HELD)
            names = names_in(X if is_pandas(X) else rows)
            self._fitted = None if is_precomputed(self.metric) else rows
            distances = check_matrix(self._row_distances(rows))
        if not (is_pandas(y) or isinstance(y, Mapping)) and getattr(y, "shape", ())[1:] == (1,):
            y = column_or_1d(y, warn=True)
        check_same_order(y, names)
        self._codes, self.classes_ = encode(y, names)
        if len(names) == 1:
            raise EgoEmbedError("1 sample makes no pair. Add graphs.")
        pairs = SortedPairs(distances, self._codes)
        curve = pairs.curve(about_points=1)
        self.threshold_ = pairs.midway_to_next(curve.best_threshold)
        self.best_f1_ = curve.best_f1
        return self

    @warns_once
    def predict_pairs(self, X: Graphs | ArrayLike, Y: Graphs | ArrayLike | None = None) -> Array:
        """Return a boolean matrix: whether each of X shares a class with each of Y, or of X.

        Parameters
        ----------
        X : array or iterable of graphs
            Rows of numbers or graphs, as `metric` asks for; with "precomputed", the distances.
        Y : array or iterable of graphs, optional
            Other samples of the same kind.
        """
        check_is_fitted(self)
        if self._takes_graphs(X):
            return matrix_between(self._distance, X, Y, run=self._run()) <= self.threshold_
        report_given("precomputed distances", Y=Y is not None and is_precomputed(self.metric))
        rows = self._checked_rows(X)
        others = None if Y is None else self._checked_rows(Y)
        return self._row_distances(rows, others) <= self.threshold_

    @warns_once
    def predict(self, X: Graphs | ArrayLike) -> Array:
        """Return the class of the nearest fitted sample for each of X.

        Parameters
        ----------
        X : array or iterable of graphs
            Rows of numbers or graphs, as `metric` asks for; with "precomputed", the distances.
        """
        check_is_fitted(self, "_codes")
        if self._takes_graphs(X):
            queries = summarize_queries(self._distance, X, self._run(), self._fitted).summaries
            tiles = blocks(self._distance, queries, self._fitted, self._run())
        else:
            queries = validate_data(self, check_rows(X), reset=False)
            tiles = iter([(0, 0, self._row_distances(queries, self._fitted))])
        _, places, _ = nearest_in(tiles, 1, np.full(len(queries), NOBODY))
        return self.classes_[self._codes[places[:, 0]]]

    @warns_once
    def score(self, X: Graphs | ArrayLike, y: PerGraph, sample_weight: None = None) -> float:
        """Return the pair AUPR within X, which needs no threshold.

        Parameters
        ----------
        X : array or iterable of graphs
            Rows of numbers or graphs, as `metric` asks for; with "precomputed", the distances.
        y : sequence, Series or dict
            One target for each sample. Targets that carry names are matched by name, and others by
            position.
        sample_weight : None
            It is there for scikit-learn's metadata routing. Pairs cannot be weighted.
        """
        if sample_weight is not None:
            raise EgoEmbedError("the pair AUPR takes no sample_weight. Leave it out.")
        if self._takes_graphs(X):
            distance = getattr(self, "_distance", None) or self._asked_distance()
            found = summarize(distance, X, self._run(), _MATRICES_HELD)
            names = found.names
            distances = found.matrix()
        else:
            distances = self._row_distances(self._checked_rows(X))
            names = names_in(X if is_pandas(X) else distances)
        check_same_order(y, names)
        codes, classes = encode(y, names)
        has_fitted_width = distances.shape[1] == len(getattr(self, "_codes", ()))
        if is_precomputed(self.metric) and has_fitted_width and not _is_within(distances):
            position = {label: code for code, label in enumerate(self.classes_)}
            as_fitted = np.array([position.get(label, len(position)) for label in classes])
            pairs = SortedPairs(distances, as_fitted[codes], fitted=self._codes)
        else:
            pairs = SortedPairs(check_matrix(distances), codes)
        return pairs.curve(about_points=1).average_precision


def _is_within(distances: Array) -> bool:
    """Whether a matrix holds the distances among some samples, and not from them to others."""
    n_rows, n_columns = distances.shape
    return n_rows == n_columns and is_symmetric(distances, 1e-5 * np.abs(distances).max())


def _is_table(X: Any) -> bool:
    """Whether X is a 2-D array or a list of rows."""
    if isinstance(X, list | tuple):
        return bool(X) and (isinstance(X[0], list | tuple) or getattr(X[0], "ndim", 0) == 1)
    return getattr(X, "ndim", 0) == 2


_ATTEMPTS = 200


@public()
class PairKFold(BaseCrossValidator):
    """Stratified folds that each hold a pair from one class and a pair from two.

    A small class is spread over fewer folds, so that its members keep a partner.

    Parameters
    ----------
    n_splits : int, default=3
        The number of folds.
    shuffle : bool, default=False
        Whether to shuffle the graphs of each class before dealing them out.
    random_state : int, Generator or RandomState, optional
        Used only with `shuffle`.

    Examples
    --------
    >>> import egoembed as ee
    >>> labels = list("aabbccdd")
    >>> [[labels[i] for i in test] for _, test in ee.PairKFold(2).split(labels, labels)]
    [['a', 'a', 'c', 'c'], ['b', 'b', 'd', 'd']]
    """

    __metadata_request__split: ClassVar = {"groups": True}

    def __init__(
        self, n_splits: int = 3, *, shuffle: bool = False, random_state: Seed = None
    ) -> None:
        self.n_splits = whole_number("n_splits", n_splits, 2)
        self.shuffle = shuffle
        self.random_state = random_state

    def get_n_splits(
        self,
        X: Graphs | ArrayLike | None = None,
        y: PerGraph | None = None,
        groups: PerGraph | None = None,
    ) -> int:
        """Return the number of folds.

        Parameters
        ----------
        X, y, groups : ignored
            They are there for scikit-learn.
        """
        return self.n_splits

    def split(
        self, X: Graphs | ArrayLike, y: PerGraph | None = None, groups: PerGraph | None = None
    ) -> Iterator[tuple[Array, Array]]:
        """Yield training and test indices. Graphs that share a value in `groups` stay together.

        Parameters
        ----------
        X : sequence
            The graphs or rows.
        y : sequence, Series or dict
            One target for each sample. Targets that carry names are matched by name, and others by
            position.
        groups : sequence, Series or dict, optional
            The subject or study of each graph.
        """
        if y is None:
            raise WrongTypeError("PairKFold needs the labels. Pass y.")
        names = [None] * len(y) if X is None else names_in(X)
        codes = encode(y, names)[0]
        rng = np.random.default_rng(root_seed(self.random_state) if self.shuffle else 0)
        units = None if groups is None else encode(groups, names, "groups")[0]
        for attempt in range(_ATTEMPTS):
            order = np.arange(len(codes))
            if self.shuffle or attempt > 0:
                order = rng.permutation(len(codes))
            if units is None:
                folds = self._by_class(codes, order)
            else:
                folds = self._by_group(codes, units, order, attempt)
            if all(
                _scorable(np.bincount(codes[folds == fold], minlength=1))
                for fold in range(self.n_splits)
            ):
                return (
                    (np.flatnonzero(folds != k), np.flatnonzero(folds == k))
                    for k in range(self.n_splits)
                )
        raise EgoEmbedError(
            f"cannot make {self.n_splits} folds that each hold two graphs of one class and one of "
            f"another{'' if groups is None else ', with groups kept whole'}. Lower n_splits, or "
            "add graphs."
        )

    def _by_class(self, codes: Array, order: Array) -> Array:
        """Each sample's fold. Classes are dealt out, largest first, in chunks of two or more.

        `codes` number the classes, and `order` is that in which the samples are dealt.
        """
        folds = np.zeros(len(codes), int)
        held = np.zeros((self.n_splits, codes.max() + 1), int)
        for label in np.argsort(-np.bincount(codes), kind="stable"):
            members = order[codes[order] == label]
            neediest = np.lexsort((held.sum(axis=1), held.max(axis=1) > 1))
            chunks = np.array_split(members, max(1, min(self.n_splits, len(members) // 2)))
            for fold, chunk in zip(neediest, chunks, strict=False):
                folds[chunk] = fold
                held[fold, label] = len(chunk)
        # A fold of one class borrows a graph that another can spare.
        for fold in range(self.n_splits):
            for i in order if np.count_nonzero(held[fold]) < 2 else ():
                rest = held[folds[i]] - (np.arange(held.shape[1]) == codes[i])
                spare = _scorable(rest) or (rest.max() > 1 and np.count_nonzero(held[folds[i]]) < 2)
                if spare and not held[fold, codes[i]]:
                    held[folds[i]] = rest
                    held[fold, codes[i]] = 1
                    folds[i] = fold
                    break
        return folds

    def _by_group(self, codes: Array, units: Array, order: Array, attempt: int) -> Array:
        """Each sample's fold. A whole group goes where its classes are least present.

        `codes` number the classes and `units` the groups. The first attempt deals the largest
        groups first, and later ones follow the samples' `order`.
        """
        counts = np.zeros((units.max() + 1, codes.max() + 1))
        np.add.at(counts, (units, codes), 1)
        sequence = np.array(list(dict.fromkeys(units[order])))
        if not attempt:
            sequence = sequence[np.argsort(-counts[sequence].sum(axis=1), kind="stable")]
        held = np.zeros((self.n_splits, counts.shape[1]))
        fold_of = np.zeros(len(counts), int)
        # Stratify at first; later attempts only balance sizes, so classes can pair up.
        for unit in sequence:
            overlap = held @ (counts[unit] / counts.sum(axis=0)) * (attempt < _ATTEMPTS // 10)
            fold_of[unit] = fold = np.lexsort((held.sum(axis=1), overlap))[0]
            held[fold] += counts[unit]
        return fold_of[units]


def _scorable(counts: Array) -> bool:
    """Whether a fold with so many graphs of each class has a pair of one class and one of two."""
    return bool(counts.max() > 1 and np.count_nonzero(counts) > 1)
