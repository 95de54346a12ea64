"""The folds of a cross-validation, and what models predict for the graphs that each holds out."""

from collections.abc import Callable, Iterable
from copy import copy
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from .._collections.collection import GraphCollection
from .._collections.stream import RunOptions
from .._estimators.prediction.fold import Fold
from .._estimators.prediction.study import Study
from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .._support.notices import Topic, notice
from .._support.parallel import parallel_map
from .._support.segments import picked
from .outcomes import Outcome, Split, blind_splits

BASELINE_VIEWS = ("scale",)
_SEED_LIMIT = 2**32  # of scikit-learn's splitters


class Experiment:
    """Measured graphs, their targets, and the folds of each repeat.

    Predictions come as an array with an axis for the rows of targets that were fitted, one for the
    repeats and one for the graphs.
    """

    def __init__(
        self,
        study: Study,
        outcome: Outcome,
        n_folds: int,
        n_repeats: int,
        seed: int,
        run: RunOptions,
    ) -> None:
        self.study = study
        self.outcome = outcome
        self.rng = np.random.default_rng(seed)
        self.n_folds = _possible_folds(n_folds, outcome.most_folds(study.units))
        outcome.report_unpredictable(study.units)
        further_seeds = self.rng.integers(_SEED_LIMIT, size=n_repeats - 1).tolist()
        self._seeds = [seed % _SEED_LIMIT, *further_seeds]
        self._run = run
        self.repeats = self._repeats_for(outcome.values)

    def _repeats_for(self, truth: Array) -> list[list[Split]]:
        units = self.study.units
        return [self.outcome.splits(truth, units, self.n_folds, seed) for seed in self._seeds]

    def blinded(self) -> Self:
        """The same experiment on folds that favour no order of the targets.

        Folds that are stratified by the true classes are not so for permuted ones, which then score
        lower. A p-value from them would be too small.
        """
        blind = copy(self)
        blind.repeats = [blind_splits(self.study.units, self.n_folds, seed) for seed in self._seeds]
        return blind

    def by_views(self, truths: Array, views: Iterable[str]) -> Array:
        """The predictions of our own model. A fold is prepared once for all rows of targets."""
        study = self.study._replace(measured=self.study.measured.only(views))
        return self._over_folds(partial(_fit_views, study, self.outcome, truths), self.repeats)

    def by_baseline(self) -> Array:
        """The predictions of each repeat from size and total weight."""
        return self.by_views(self.outcome.values[None], BASELINE_VIEWS)[0]

    def by_covariates(self) -> Array:
        """The predictions of each repeat from the covariates alone."""
        study = self.study._replace(measured=self.study.measured.only(BASELINE_VIEWS))
        return self._over_folds(partial(_fit_covariates, study, self.outcome), self.repeats)[0]

    def by_model(self, truths: Array, model: Any, graphs: Any) -> Array:
        """The predictions of any model, which is fitted anew on folds that suit each row."""
        fit = partial(_fit_model, model, graphs, self.outcome, self._groups_for(model))
        tables = [
            self._over_folds(partial(fit, truth), self._repeats_for(truth)) for truth in truths
        ]
        return np.concatenate(tables)

    def _groups_for(self, model: Any) -> Array | None:
        if self.study.has_groups and has_fit_parameter(model, "groups"):
            return self.study.units
        return None

    def _over_folds(self, fit: Callable[[Split], Array], repeats: list[list[Split]]) -> Array:
        splits = [split for folds in repeats for split in folds]
        bar = self._run.bar("Folds")
        results = parallel_map(
            fit, splits, n_jobs=self._run.n_jobs, progress=bar, total=len(splits)
        )
        by_fold = iter(list(results))
        tables = []
        for folds in repeats:
            tested = np.concatenate([test for _, test in folds])
            predicted = np.hstack([next(by_fold) for _ in folds])
            tables.append(predicted[:, np.argsort(tested)])
        return np.stack(tables, axis=1)


def _possible_folds(n_folds: int, most: int) -> int:
    if most < 2:
        raise EgoEmbedError(
            "cross-validation needs two groups and, among classes, one with two graphs. Add graphs "
            "or, for a quantity, pass model=GraphRegressor() (--continuous)."
        )
    if most < n_folds:
        notice(
            Topic.NO_VALIDATION,
            f"these graphs fill only {most} folds, not {n_folds}.",
            subject="folds",
        )
    return min(n_folds, most)


def _fit_views(study: Study, outcome: Outcome, truths: Array, split: Split) -> Array:
    train, test = split
    fold = Fold(study, train, test)
    return np.array([outcome.predict(truth[train], fold.scores) for truth in truths])


def _fit_covariates(study: Study, outcome: Outcome, split: Split) -> Array:
    train, test = split
    fold = Fold(study, train, test)
    return np.array([outcome.predict(outcome.values[train], fold.scores_by_covariates)])


def _fit_model(
    model: Any, graphs: Any, outcome: Outcome, groups: Array | None, truth: Array, split: Split
) -> Array:
    train, test = split
    options = {} if groups is None else {"groups": groups[train]}
    fitted = clone(model).fit(_some(graphs, train), outcome.as_given(truth[train]), **options)
    return np.array([outcome.from_given(fitted.predict(_some(graphs, test)))])


def _some(graphs: Any, positions: Array) -> Any:
    if isinstance(graphs, GraphCollection):
        return graphs[positions]
    return picked(graphs, positions)
