"""What estimators on graphs share."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from .._collections.many import GraphInfos
from .._collections.stream import RunOptions, names_of
from .._distances.base import Distance
from .._distances.matrix import Summarized, embed_all
from .._distances.table import resolve
from .._graph.policy import Policy
from .._graph.typing import Graphs
from .._support.checks import Array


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
        """The run for the graphs of a fit, which owes nothing to an earlier one."""
        return RunOptions.of(self.weight, self.n_jobs, self.progress)

    def _remember(self, found: Summarized) -> None:
        """Keep the distance of a fit, its graphs' names, and how those graphs were read."""
        self._distance = found.distance
        self._entrance = found.run.policy.fitted_to(found.infos.traits) if found.infos else None
        self.metric_ = found.metric
        self.names_ = [at if name is None else name for at, name in enumerate(found.names)]
        self.weight_ = self.weight


class GraphTransformer(TransformerMixin, GraphEstimator):
    """A transformer of graphs.

    Under ``set_output(transform="pandas")``, its rows carry the graphs' names.
    """

    def _embedded(self, embedding: Distance, X: Graphs) -> Array:
        """The output for the graphs of X: each one's row under a distance."""
        infos, rows = embed_all(embedding, X, self._run())
        return self._named(rows, infos, X)

    def _named(self, rows: Array, infos: GraphInfos, X: Any) -> Any:
        """Put the names in a DataFrame's index, which is all that scikit-learn keeps."""
        own_config = getattr(self, "_sklearn_output_config", {})
        chosen = own_config.get("transform", get_config()["transform_output"])
        if chosen != "pandas":
            return rows
        index = (
            X.index if isinstance(X, pd.Series) else pd.Index(names_of(infos), tupleize_cols=False)
        )
        return pd.DataFrame(rows, index, copy=False)


def configured_distance(estimator: Any) -> Distance:
    """The distance that an estimator's parameters describe."""
    return resolve(
        estimator.metric,
        estimator.delta,
        estimator.sample_size,
        estimator.random_state,
        estimator.memory,
    )
