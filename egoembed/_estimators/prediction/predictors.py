"""Graphs in, predictions out."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import softmax
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.validation import check_is_fitted

from ..._collections.labels import Names, encode, labels_in_order, numbers_in_order
from ..._collections.stream import Tag, given_names, map_graphs
from ..._graph.core import WeightedGraph, node_data_of
from ..._graph.policy import USES
from ..._graph.typing import Graphs, PerGraph
from ..._support.checks import Array, choice
from ..._support.errors import EgoEmbedError, listing, show
from ..._support.notices import Topic, notice, report_ignored, warns_once
from ..._support.public import public
from ..base import GraphEstimator
from .model import ViewModel
from .validation import judge_classes, judge_numbers
from .views import VIEWS, EdgeView

Measurements = dict[str, list[Any]]


def _measure(
    views: Sequence[str], attributes: Sequence[Hashable], graph: WeightedGraph, threads: int
) -> Any:
    return [VIEWS[name].measure(graph, attributes) for name in views], tuple(
        node_data_of(graph).columns
    )


class ViewEstimator(GraphEstimator):
    """What the classifier and the regressor share."""

    views: str | Sequence[str]
    node_labels: Any

    def _attributes(self) -> list[Hashable]:
        given = self.node_labels
        return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]

    def _is_automatic(self) -> bool:
        return isinstance(self.views, str) and self.views.lower() == "auto"

    def _offered(self) -> list[str]:
        if self._is_automatic():
            return [name for name in VIEWS if name != "labels" or self._attributes()]
        asked = {
            choice("view", name, VIEWS)
            for name in ([self.views] if isinstance(self.views, str) else self.views)
        }
        if not asked or ("labels" in asked and not self._attributes()):
            raise EgoEmbedError(
                "name at least one view and, for the view 'labels', give node_labels."
            )
        report_ignored(
            ["node_labels"] if self._attributes() and "labels" not in asked else [], "these views"
        )
        return [name for name in VIEWS if name in asked]

    def _measure(
        self, X: Any, views: Sequence[str], attributes: Sequence[Hashable]
    ) -> tuple[list[Tag], Measurements]:
        tags, results = zip(
            *map_graphs(partial(_measure, views, attributes), X, self._run(), USES), strict=True
        )
        present = dict.fromkeys(key for _, keys in results for key in keys)
        if "labels" in views and (absent := [key for key in attributes if key not in present]):
            text = (
                f"no node has the attribute {show(absent[0])}; they have "
                f"{listing(present) or 'none'}."
            )
            if not hasattr(self, "weight_"):
                raise EgoEmbedError(f"{text} Correct node_labels.")
            notice(Topic.MISSING_LABELS, f"{text} These graphs were predicted without it.")
        return list(tags), {name: [own[i] for own, _ in results] for i, name in enumerate(views)}

    def _fit(self, measured: Measurements, y: Any, groups: Any, names: Names) -> Self:
        """Fit on graphs that were measured already."""
        if y is None:
            raise EgoEmbedError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        if "edges" in measured and self._is_automatic() and not EdgeView.suits(measured["edges"]):
            measured = {name: each for name, each in measured.items() if name != "edges"}
        if any(arcs is None for arcs in measured.get("edges", ())):
            raise EgoEmbedError(
                "the view 'edges' matches nodes by label, but some share one. Rename them."
            )
        units = np.arange(len(names)) if groups is None else encode(groups, names, "groups")[0]
        self._model, self._node_labels, self.weight_ = (
            self._learn(measured, y, names, units),
            self._attributes(),
            self.weight,
        )
        self.views_ = self._model.table.drop(columns="sharpness")
        if groups is not None and self.views_["loss"].isna().all():
            notice(
                Topic.NO_VALIDATION,
                "no group can be predicted from the others, so all views were used, unvalidated.",
            )
        return self

    def _learn(self, measured: Measurements, y: Any, names: Names, units: Array) -> ViewModel:
        raise NotImplementedError

    @warns_once
    def fit(self, X: Graphs, y: PerGraph, groups: PerGraph | None = None) -> Self:
        """Learn from the graphs or paths in X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : sequence, Series or dict
            One target for each graph. A Series or dict is matched to named graphs by name.
        groups : sequence, Series or dict, optional
            The subject or study of each graph. Validation leaves out a whole group at a time.
        """
        self.__dict__.pop("weight_", None)  # an earlier fit's
        tags, measured = self._measure(X, self._offered(), self._attributes())
        return self._fit(measured, y, groups, given_names(tags))

    def _scores(self, X: Any) -> tuple[Array, Names]:
        check_is_fitted(self)
        tags, measured = self._measure(X, list(self._model.views), self._node_labels)
        return self._model.scores(measured), given_names(tags)

    def importances(self) -> pd.DataFrame:
        """Return which blocks, edges or neighbourhoods mattered: view, feature and importance,
        largest first.

        A feature's importance is how far it alone moves the training graphs' scores in the linear
        part of the model, as a share of all. Features that tell the same thing divide their share.
        It is no test.
        """
        check_is_fitted(self)
        return self._model.importances()


@public()
class GraphClassifier(ClassifierMixin, ViewEstimator):
    """Predict the class of a graph of any kind: weighted, directed, signed, two-mode or with
    labelled nodes.

    It sees each graph in several views, and `fit` chooses the view or combination, and the penalty
    of a kernel ridge model, that best predicts training graphs which are left out in turn. There is
    nothing to tune, and the result is deterministic.

    Parameters
    ----------
    views : "auto" or sequence of str, default="auto"
        The views to choose among. "profile" is the row of `EgoProfile`; "scale" is the size and the
        amount of weight; "edges" is the weight on each pair of nodes; "labels" counts labelled
        neighbourhoods. "auto" offers the first two always, "edges" if the graphs have the same
        nodes or their named nodes mostly overlap, and "labels" if `node_labels` is given.
    node_labels : hashable or list of them, optional
        The node attributes that hold categories, such as an atom's element.
    class_weight : "balanced", dict or None, default="balanced"
        With "balanced", every class counts the same, and probabilities are those of equally common
        classes. With None, they follow the classes' shares in the training graphs.
    weight : hashable or None, default="weight"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Attributes
    ----------
    views_ : pandas.DataFrame
        A row for each view and combination that was tried: whether it is ``used``, its ``score``
        (weighted accuracy) and ``loss`` on training graphs that were left out in turn, and its
        ridge ``penalty``. The lowest loss wins, so the winner's score is a little optimistic.
    classes_ : ndarray

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> graphs = [make(n) for make in (nx.star_graph, nx.wheel_graph) for n in (8, 10, 12)]
    >>> model = ee.GraphClassifier().fit(graphs, ["star"] * 3 + ["wheel"] * 3)
    >>> model.predict([nx.wheel_graph(15)]).tolist()
    ['wheel']
    """

    def __init__(
        self,
        views: str | Sequence[str] = "auto",
        node_labels: Hashable | Sequence[Hashable] | None = None,
        *,
        class_weight: str | dict[Any, float] | None = "balanced",
        weight: Hashable | None = "weight",
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.views = views
        self.node_labels = node_labels
        self.class_weight = class_weight
        self.weight = weight
        self.n_jobs = n_jobs
        self.progress = progress

    def _learn(self, measured: Measurements, y: Any, names: Names, units: Array) -> ViewModel:
        codes, classes = encode(y, names)
        if classes.dtype.kind == "f" and (classes % 1).any() and 2 * len(classes) > len(codes):
            raise EgoEmbedError("the labels look continuous, not like classes. Use GraphRegressor.")
        if len(classes) < 2:
            raise EgoEmbedError("all graphs are of one class. Give at least two classes.")
        chosen = self.class_weight
        if isinstance(chosen, dict):
            if unknown := [label for label in chosen if label not in set(classes)]:
                raise EgoEmbedError(
                    f"class_weight names {listing(unknown)}, which no graph has. Correct it."
                )
            chosen = {code: max(chosen.get(label, 1.0), 1e-9) for code, label in enumerate(classes)}
        weights, self.classes_ = compute_sample_weight(chosen, codes), classes
        targets = np.eye(len(classes))[codes] - 1 / len(classes)
        return ViewModel(measured, targets, weights / weights.mean(), units, judge_classes, codes)

    @warns_once
    def predict(self, X: Graphs) -> Array:
        """Return the likeliest class of each graph or path in X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        scores = self._scores(X)[0]
        return self.classes_[scores.argmax(axis=1)]

    @warns_once
    def predict_proba(self, X: Graphs) -> Array:
        """Return each class's probability, calibrated on the training graphs that were left out in
        turn.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        return self._probabilities(self._scores(X)[0])

    def _probabilities(self, scores: Array) -> Array:
        return softmax(scores * self._model.sharpness, axis=1)

    @warns_once
    def score(self, X: Graphs, y: PerGraph, sample_weight: PerGraph | None = None) -> float:
        """Return the accuracy on the graphs X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : sequence, Series or dict
            One target for each sample. Targets that carry names are matched by name, and others by
            position.
        sample_weight : sequence, Series or dict, optional
            How much each graph counts.
        """
        scores, names = self._scores(X)
        right = [
            a == b
            for a, b in zip(
                self.classes_[scores.argmax(axis=1)], labels_in_order(y, names), strict=True
            )
        ]
        return float(
            accuracy_score(right, [True] * len(right), sample_weight=_weights(sample_weight, names))
        )


@public()
class GraphRegressor(RegressorMixin, ViewEstimator):
    """Predict a number from a graph of any kind, by the views and validation of `GraphClassifier`.

    Parameters
    ----------
    views : "auto" or sequence of str, default="auto"
        The views to choose among. "profile" is the row of `EgoProfile`; "scale" is the size and the
        amount of weight; "edges" is the weight on each pair of nodes; "labels" counts labelled
        neighbourhoods. "auto" offers the first two always, "edges" if the graphs have the same
        nodes or their named nodes mostly overlap, and "labels" if `node_labels` is given.
    node_labels : hashable or list of them, optional
        The node attributes that hold categories, such as an atom's element.
    weight : hashable or None, default="weight"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Attributes
    ----------
    views_ : pandas.DataFrame
        A row for each view and combination that was tried: whether it is ``used``, its ``score``
        (R²) and ``loss`` on training graphs that were left out in turn, and its ridge ``penalty``.
        The lowest loss wins, so the winner's score is a little optimistic.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> rewired = [i / 40 for i in range(20)]
    >>> graphs = [nx.watts_strogatz_graph(80, 6, p, seed=i) for i, p in enumerate(rewired)]
    >>> model = ee.GraphRegressor().fit(graphs[::2], rewired[::2])
    >>> bool(model.score(graphs[1::2], rewired[1::2]) > 0.7)
    True
    """

    def __init__(
        self,
        views: str | Sequence[str] = "auto",
        node_labels: Hashable | Sequence[Hashable] | None = None,
        *,
        weight: Hashable | None = "weight",
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.views = views
        self.node_labels = node_labels
        self.weight = weight
        self.n_jobs = n_jobs
        self.progress = progress

    def _learn(self, measured: Measurements, y: Any, names: Names, units: Array) -> ViewModel:
        values = numbers_in_order(y, names, "targets")
        self._mean, self._deviation = values.mean(), values.std() or 1.0
        targets = (values[:, None] - self._mean) / self._deviation
        return ViewModel(measured, targets, np.ones(len(values)), units, judge_numbers)

    @warns_once
    def predict(self, X: Graphs) -> Array:
        """Return the predicted number for each graph or path in X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        return self._scores(X)[0][:, 0] * self._deviation + self._mean

    @warns_once
    def score(self, X: Graphs, y: PerGraph, sample_weight: PerGraph | None = None) -> float:
        """Return R² on the graphs X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : sequence, Series or dict
            One target for each sample. Targets that carry names are matched by name, and others by
            position.
        sample_weight : sequence, Series or dict, optional
            How much each graph counts.
        """
        scores, names = self._scores(X)
        predicted = scores[:, 0] * self._deviation + self._mean
        return float(
            r2_score(
                numbers_in_order(y, names, "targets"),
                predicted,
                sample_weight=_weights(sample_weight, names),
            )
        )


def _weights(sample_weight: Any, names: Names) -> Array | None:
    return (
        None if sample_weight is None else numbers_in_order(sample_weight, names, "sample weights")
    )
