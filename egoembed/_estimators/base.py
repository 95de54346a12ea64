"""What estimators on graphs share."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from .._collections.many import check_many
from .._collections.stream import GraphInfo, RunOptions, names_of
from .._distances.base import Distance, embedding_of
from .._distances.ego.profile import Profile
from .._distances.ego.signature import Signature
from .._distances.embedding import embed
from .._distances.table import resolve
from .._graph.policy import Policy
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array
from .._support.notices import report_ignored, warns_once


class GraphEstimator(BaseEstimator):
    """An estimator whose samples are graphs, which scikit-learn's validation cannot read."""

    weight: Hashable | None
    n_jobs: int | None
    progress: bool
    _learns = True

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.requires_fit = self._learns
        return tags

    def _run(self) -> RunOptions:
        """The run for new graphs, which are read as the fitted ones were."""
        policy = getattr(self, "_entrance", None) or Policy(self.weight)
        return RunOptions(policy, self.n_jobs, self.progress)

    def _fit_run(self) -> RunOptions:
        return RunOptions.of(self.weight, self.n_jobs, self.progress)


class GraphTransformer(TransformerMixin, GraphEstimator):
    """A transformer of graphs.

    Under ``set_output(transform="pandas")``, its rows carry the graphs' names.
    """

    def _named(self, rows: Array, infos: Sequence[GraphInfo], X: Any) -> Any:
        """Put the names in a DataFrame's index, which is all that scikit-learn keeps."""
        own_config = getattr(self, "_sklearn_output_config", {})
        chosen = own_config.get("transform", get_config()["transform_output"])
        if chosen != "pandas":
            return rows
        index = (
            X.index if isinstance(X, pd.Series) else pd.Index(names_of(infos), tupleize_cols=False)
        )
        return pd.DataFrame(rows, index, copy=False)


class RowTransformer(GraphTransformer):
    """A transformer that gives each graph a row of its own, and learns nothing."""

    _learns = False

    def _distance(self) -> Profile | Signature:
        raise NotImplementedError

    def fit(self, X: Graphs, y: PerGraph | None = None) -> Self:
        """Check the parameters. The graphs are not read, so a generator is left for `transform`.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        """
        check_many(X)
        self.blocks_ = self._distance().blocks
        return self

    @warns_once
    def transform(self, X: Graphs) -> Array:
        """Return a row for each graph or path in X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        infos, rows = embed(embedding_of(self._distance()), X, self._run())
        return self._named(rows, infos, X)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """Name each column by its block and quantile slice.

        Parameters
        ----------
        input_features : ignored
            It is there for scikit-learn's pipelines.
        """
        return np.array(embedding_of(self._distance()).column_names(), object)

    def __egoembed_distance__(self) -> Any:
        if self.weight not in ("auto", "weight"):
            report_ignored(["weight"], f"{type(self).__name__} as a metric")
        return self._distance()


def configured_distance(estimator: Any) -> Distance:
    """The distance that an estimator's parameters describe."""
    return resolve(
        estimator.metric,
        estimator.delta,
        estimator.sample_size,
        estimator.random_state,
        estimator.memory,
    )
