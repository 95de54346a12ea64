"""What estimators on graphs share."""

from collections.abc import Hashable
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from .._distances.base import Distance
from .._distances.table import resolve
from .._run.stream import Run


class GraphEstimator(BaseEstimator):
    """An estimator whose samples are graphs. scikit-learn's own validation would read them as tables."""

    weight: Hashable | None
    n_jobs: int | None
    progress: bool
    _learns = True

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.requires_fit = self._learns
        return tags

    def _run(self) -> Run:
        return Run(getattr(self, "weight_", self.weight), self.n_jobs, self.progress)


def configured_distance(estimator: Any) -> Distance:
    """The distance that an estimator's parameters describe."""
    return resolve(estimator.metric, estimator.delta, estimator.sample_size, estimator.random_state, estimator.memory)
