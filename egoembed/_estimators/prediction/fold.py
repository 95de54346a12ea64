"""One fold of a cross-validation, prepared once and then fitted to any targets."""

from sklearn.linear_model import Ridge

from ..._support.checks import Array
from .model import MOST_EXACT, ViewModel, combined
from .study import Study
from .targets import Targets

_COVARIATE_PENALTY = 1e-3


class Fold:
    """The fitted views of the training graphs, and the test graphs as those views see them."""

    def __init__(self, study: Study, train: Array, test: Array) -> None:
        self._training, confounds = study.take(train).training()
        held_out = study.take(test)
        self._rows = {
            name: view.rows(held_out.measured.by_view[name])
            for name, view in self._training.views.items()
        }
        self._covariates = None if confounds is None else confounds.columns(held_out.covariates)
        self._kernels: dict[str, Array] = {}
        self._is_exact = len(train) <= MOST_EXACT

    def scores(self, targets: Targets) -> Array:
        """Fit a model to the training graphs' targets, and return the test graphs' scores."""
        model = ViewModel(self._training, targets)
        if not self._is_exact:
            return model.adjusted(model.scores_of_rows(self._rows), self._covariates)
        for name in model.views.keys() - self._kernels.keys():
            self._kernels[name] = model.views[name].kernel(self._rows[name], model.rows[name])
        scores = combined(self._kernels, list(model.views)) @ model.coefficients
        return model.adjusted(scores, self._covariates)

    def scores_by_covariates(self, targets: Targets) -> Array:
        """The same for a linear model of the covariates alone."""
        ridge = Ridge(_COVARIATE_PENALTY).fit(
            self._training.covariates, targets.values, targets.weights
        )
        return ridge.predict(self._covariates).reshape(-1, targets.values.shape[1])
