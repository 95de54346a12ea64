"""Graphs in, predictions out."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy.special import softmax
from sklearn.base import ClassifierMixin, RegressorMixin, is_regressor
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from ..._collections.design import Design, Groups
from ..._collections.labels import check_same_order, labels_in_order, numbers_in_order
from ..._collections.many import GraphNames
from ..._graph.data import Names
from ..._graph.typing import Graphs, PerGraph
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError, listing, notice, warns_once
from ..._support.pickles import public
from ..base import GraphEstimator
from .measurements import VIEWS, check_attributes, measure
from .model import (
    Targets,
    ViewModel,
    class_targets,
    quantity_targets,
    refuse_columns,
    weights_by_code,
)
from .study import Confounds, Study


class ViewEstimator(GraphEstimator):
    """What the classifier and the regressor share."""

    # With metadata routing, a pipeline or a search passes the groups on without being asked to.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}
    node_values: Names | None = None
    edge_labels: Names | None = None
    edge_values: Names | None = None
    _confounds: Confounds | None

    def __init__(
        self,
        views: str | Sequence[str] = "auto",
        node_labels: Names | None = None,
        *,
        node_values: Names | None = None,
        edge_labels: Names | None = None,
        edge_values: Names | None = None,
        covariates: str | Sequence[str] | None = None,
        weight: Hashable | None = "auto",
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.views = views
        self.node_labels = node_labels
        self.node_values = node_values
        self.edge_labels = edge_labels
        self.edge_values = edge_values
        self.covariates = covariates
        self.weight = weight
        self.n_jobs = n_jobs
        self.progress = progress

    def _targets(self, design: Design) -> Targets:
        """What is to be learned. It remembers what turns scores back into the caller's terms."""
        raise NotImplementedError

    def _report_unvalidated(self, model: ViewModel) -> None:
        """Warn if the graphs were too few to validate the model."""
        if not model.is_validated:
            notice(
                "no validation",
                "too few distinct graphs or groups can be predicted from the others, so all views "
                "were used, unvalidated, and any probabilities stay near chance. Add graphs.",
            )

    @warns_once
    def fit(self, X: Graphs, y: PerGraph, groups: Groups = "auto") -> Self:
        """Learn from the graphs or paths in X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : sequence, Series, dict or str
            One target for each graph. A Series or dict is matched to named graphs by name, and a
            text names a column of a `GraphCollection`.
        groups : "auto", sequence, Series, dict, str or None, default="auto"
            The subject or study of each graph, as in `permutation_test`. Validation leaves out a
            whole subject at a time, or a run of periods of a series, whose overlapping windows are
            thinned.
        """
        if y is None:
            raise EgoEmbedError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        study = Study.of(self, X, y, groups, continuous=is_regressor(self))
        check_same_order(y, study.names)
        study = study.take(study.in_canonical_order(study.design.used))
        targets = self._targets(study.design)
        training, self._confounds = study.training()
        self._model = ViewModel(training, targets)
        self._attributes = study.measured.attributes
        self._entrance = self._fit_run().policy.fitted_to(study.names.infos.traits)
        self.groups_ = study.design.grouping
        self.weight_ = self.weight
        self.views_ = self._model.candidates()
        self._report_unvalidated(self._model)
        return self

    @property
    def attributes_(self) -> dict[str, tuple[Hashable, ...]]:
        """The attributes that the views were offered, by the argument that would name them."""
        check_is_fitted(self, "_model")
        return {name: getattr(self._attributes, name) for name in self._attributes.given()}

    def _scores(self, X: Graphs) -> tuple[Array, GraphNames]:
        """Measure new graphs, and return their scores, a column for each target, and names."""
        check_is_fitted(self, "_model")
        views = list(self._model.views)
        measured = measure(
            X, views, self._attributes.read_by(VIEWS[name] for name in views), self._run()
        )
        check_attributes(measured, is_training=False)
        names = GraphNames(measured.infos)
        covariates = None if self._confounds is None else self._confounds.of_new_graphs(names)
        return self._model.scores(measured, covariates), names

    def importances(self) -> pd.DataFrame:
        """Return which blocks, edges, neighbourhoods or attributes mattered.

        The table has the columns view, feature and importance, and begins with the largest.

        A feature's importance is how far it alone moves the training graphs' scores in the linear
        part of the model, as a share of all. Features that tell the same thing divide their share.
        It is no test.
        """
        check_is_fitted(self, "_model")
        return self._model.importances()


@public()
class GraphClassifier(ClassifierMixin, ViewEstimator):
    """Predict the class of a graph.

    Graphs may be weighted, directed, signed or two-mode, and may have attributes.

    It sees each graph in several views, and `fit` chooses the view or combination, and the penalty
    of a kernel ridge model, that best predicts training graphs which are left out in turn. There is
    nothing to tune, and the model is the same for the graphs in any order.

    Parameters
    ----------
    views : "auto" or sequence of str, default="auto"
        The views to choose among. "profile" is the row of `EgoProfile`; "scale" is the size and the
        amount of weight; "edges" is the weight on each pair of nodes; "labels" counts labelled
        neighbourhoods; "values" sees the numbers on nodes and edges. "auto" offers the first two
        always, "edges" if the graphs have the same nodes or their named nodes mostly overlap, and
        the last two if their attributes are named. If none is named, those of a TU dataset and
        PyTorch Geometric's x are taken; ``node_labels=[]`` takes none.
    node_labels : hashable or list of them, optional
        The node attributes that hold categories, such as an atom's element.
    node_values : hashable or list of them, optional
        The node attributes that hold numbers or vectors, such as an atom's charge or place. "x"
        takes all of PyTorch Geometric's. Values may be missing.
    edge_labels : hashable or list of them, optional
        The edge attributes that hold categories, such as a bond's type.
    edge_values : hashable or list of them, optional
        The edge attributes that hold numbers or vectors, besides the weight.
    covariates : str or list of str, optional
        Confounds to take out of every view, such as site or age. They are columns of a
        `GraphCollection`, or keys of each graph's ``metadata``, and new graphs need them too.
    class_weight : "balanced", dict or None, default="balanced"
        With "balanced", every class counts the same, and probabilities are those of equally common
        classes. With None, they follow the classes' shares in the training graphs.
    weight : hashable or None, default="auto"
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
    groups_ : str or None
        The subjects, copies or times that were left out together in that validation.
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
        node_labels: Names | None = None,
        *,
        node_values: Names | None = None,
        edge_labels: Names | None = None,
        edge_values: Names | None = None,
        covariates: str | Sequence[str] | None = None,
        class_weight: str | dict[Any, float] | None = "balanced",
        weight: Hashable | None = "auto",
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        super().__init__(
            views,
            node_labels,
            node_values=node_values,
            edge_labels=edge_labels,
            edge_values=edge_values,
            covariates=covariates,
            weight=weight,
            n_jobs=n_jobs,
            progress=progress,
        )
        self.class_weight = class_weight

    def _targets(self, design: Design) -> Targets:
        self.classes_ = np.asarray(design.classes)
        class_weight = weights_by_code(self.class_weight, self.classes_)
        return class_targets(design.values, len(self.classes_), class_weight)

    def _report_unvalidated(self, model: ViewModel) -> None:
        super()._report_unvalidated(model)
        if model.is_validated and len(model.unvalidated):
            notice(
                "no validation",
                f"the class {listing(self.classes_[model.unvalidated], 4)} has only one distinct "
                "graph or group, so its probability is unvalidated. Add graphs of it.",
            )

    @warns_once
    def predict(self, X: Graphs) -> Array:
        """Return the likeliest class of each graph or path in X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        scores, _ = self._scores(X)
        return self.classes_[scores.argmax(axis=1)]

    @warns_once
    def predict_proba(self, X: Graphs) -> Array:
        """Return each class's probability.

        It is calibrated on the training graphs, each of which was left out in turn.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        scores, _ = self._scores(X)
        return softmax(scores * self._model.inverse_temperature, axis=1)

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
        check_same_order(y, names)
        pairs = zip(self.classes_[scores.argmax(axis=1)], labels_in_order(y, names), strict=True)
        is_right = [predicted == label for predicted, label in pairs]
        return float(np.average(is_right, weights=_weights(sample_weight, names)))


@public()
class GraphRegressor(RegressorMixin, ViewEstimator):
    """Predict a number from a graph of any kind, by the views and validation of `GraphClassifier`.

    Parameters
    ----------
    views : "auto" or sequence of str, default="auto"
        The views to choose among. "profile" is the row of `EgoProfile`; "scale" is the size and the
        amount of weight; "edges" is the weight on each pair of nodes; "labels" counts labelled
        neighbourhoods; "values" sees the numbers on nodes and edges. "auto" offers the first two
        always, "edges" if the graphs have the same nodes or their named nodes mostly overlap, and
        the last two if their attributes are named. If none is named, those of a TU dataset and
        PyTorch Geometric's x are taken; ``node_labels=[]`` takes none.
    node_labels : hashable or list of them, optional
        The node attributes that hold categories, such as an atom's element.
    node_values : hashable or list of them, optional
        The node attributes that hold numbers or vectors, such as an atom's charge or place. "x"
        takes all of PyTorch Geometric's. Values may be missing.
    edge_labels : hashable or list of them, optional
        The edge attributes that hold categories, such as a bond's type.
    edge_values : hashable or list of them, optional
        The edge attributes that hold numbers or vectors, besides the weight.
    covariates : str or list of str, optional
        Confounds to take out of every view, such as site or age. They are columns of a
        `GraphCollection`, or keys of each graph's ``metadata``, and new graphs need them too.
    weight : hashable or None, default="auto"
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
    groups_ : str or None
        The subjects, copies or times that were left out together in that validation.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> rewired = [i / 40 for i in range(20)]
    >>> graphs = [nx.watts_strogatz_graph(80, 6, p, seed=i) for i, p in enumerate(rewired)]
    >>> model = ee.GraphRegressor().fit(graphs[::2], rewired[::2])
    >>> bool(model.score(graphs[1::2], rewired[1::2]) > 0.7)
    True
    """

    def _targets(self, design: Design) -> Targets:
        targets, self._mean, self._deviation = quantity_targets(design.values)
        return targets

    @warns_once
    def predict(self, X: Graphs) -> Array:
        """Return the predicted number for each graph or path in X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        scores, _ = self._scores(X)
        return scores[:, 0] * self._deviation + self._mean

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
        refuse_columns(y)
        check_same_order(y, names)
        standardised = (numbers_in_order(y, names, "targets") - self._mean) / self._deviation
        weights = _weights(sample_weight, names)
        return float(r2_score(standardised, scores[:, 0], sample_weight=weights))


def _weights(sample_weight: Any, names: GraphNames) -> Array | None:
    """The argument `sample_weight` in the order of the graphs, or None."""
    if sample_weight is None:
        return None
    return numbers_in_order(sample_weight, names, "sample weights")
