"""What a cross-validation predicts: classes or a quantity, with their scores and intervals."""

from typing import Any

import numpy as np
from scipy import stats

from .._collections.design import Design
from .._estimators.prediction.targets import class_targets, quantity_targets, weights_by_code
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, show
from .._support.notices import notice
from .resampling import Split

_LEVEL = 0.95


class Outcome:
    """The true `values` of the graphs. Scores take tables with a row for each repeat."""

    measure: str
    chance: float
    values: Array

    def predict(self, training_values: Array, scores_for: Any) -> Array:
        """Turn training values into targets, and what `scores_for` gives for those into values."""
        raise NotImplementedError

    def score(self, truth: Array, predicted: Array) -> Array:
        """The score of each repeat."""
        raise NotImplementedError

    def influences(self, predicted: Array) -> Array:
        """How far each graph moves the score of each repeat: their mean over all graphs is 0."""
        raise NotImplementedError

    def as_given(self, values: Array) -> Array:
        """Values in the caller's own terms."""
        return values

    def from_given(self, given: Any) -> Array:
        """The inverse of `as_given`."""
        return np.asarray(given, float).ravel()

    def interval(
        self, predicted: Array, repeats: list[list[Split]], units: Array
    ) -> tuple[float, float]:
        """The interval of the mean score, by the corrected variance of Nadeau and Bengio (2003).

        Folds share training graphs, so the variance of their mean does not fall below that of one
        fold times the ratio of test to training graphs.
        """
        scores = self.score(self.values, predicted)
        # Folds that come again tell nothing new. A fold's score is linear in its graphs.
        distinct = {
            frozenset(test.tobytes() for _, test in folds): [
                score + own[test].mean() for _, test in folds
            ]
            for score, own, folds in zip(scores, self.influences(predicted), repeats, strict=True)
        }
        of_folds = np.concatenate(list(distinct.values()))
        n_folds = len(of_folds) / len(distinct)
        variance = np.var(of_folds, ddof=1) * (1 / len(of_folds) + 1 / (n_folds - 1))
        df = min(len(of_folds) - 1, units.max())
        margin = stats.t.ppf((1 + _LEVEL) / 2, df) * variance**0.5
        return float(scores.mean() - margin), float(min(scores.mean() + margin, 1))


class Classes(Outcome):
    """Classes, numbered from 0, and their balanced accuracy."""

    measure = "balanced accuracy"

    def __init__(self, design: Design, class_weight: Any) -> None:
        self.values = design.values
        self.classes = np.asarray(design.classes)
        self.chance = 1 / len(self.classes)
        self._class_weight = weights_by_code(class_weight, self.classes)
        codes, _ = np.unique([self.values, design.groups], axis=1)
        self._n_subjects = np.bincount(codes)  # of each class
        lone = self.classes[self._n_subjects == 1]
        if len(lone):
            notice(
                "no validation",
                f"the class {listing(lone, 4)} has only one graph or group, which no fold can both "
                "learn and predict, so it lowers the score. Leave it out or, for a quantity, pass "
                "continuous=True (--continuous).",
            )

    def predict(self, training_values: Array, scores_for: Any) -> Array:
        targets = class_targets(training_values, len(self.classes), self._class_weight)
        is_known = np.bincount(training_values, minlength=len(self.classes)) > 0
        return np.where(is_known, scores_for(targets), -np.inf).argmax(axis=1)

    def _weights(self, truth: Array) -> Array:
        """Each graph's share of the score."""
        sizes = np.bincount(truth)
        return 1 / sizes[truth] / np.count_nonzero(sizes)

    def score(self, truth: Array, predicted: Array) -> Array:
        return (predicted == truth) @ self._weights(truth)

    def influences(self, predicted: Array) -> Array:
        is_right = predicted == self.values
        members = np.eye(len(self.classes))[self.values]
        recalls = is_right @ members / members.sum(axis=0)
        return (is_right - recalls[:, self.values]) * self._weights(self.values) * len(self.values)

    def interval(
        self, predicted: Array, repeats: list[list[Split]], units: Array
    ) -> tuple[float, float]:
        """The corrected interval, or Wilson's if that is wider, since perfect folds do not vary."""
        low, high = super().interval(predicted, repeats, units)
        n_trials = len(self.classes) ** 2 / np.sum(1 / self._n_subjects)
        score = self.score(self.values, predicted).mean()
        z = stats.norm.ppf((1 + _LEVEL) / 2)
        middle = (n_trials * score + z**2 / 2) / (n_trials + z**2)
        margin = z * np.sqrt(n_trials * score * max(1 - score, 0) + z**2 / 4) / (n_trials + z**2)
        return float(max(min(low, middle - margin), 0)), float(min(max(high, middle + margin), 1))

    def as_given(self, values: Array) -> Array:
        return self.classes[values]

    def from_given(self, given: Any) -> Array:
        code_of = {label: code for code, label in enumerate(self.classes)}
        if unknown := [label for label in given if label not in code_of]:
            raise EgoEmbedError(
                f"the model predicted {show(unknown[0])}, which is no class of y. For a quantity, "
                "pass a regressor."
            )
        return np.array([code_of[label] for label in given])


class Quantity(Outcome):
    """A number for each graph, and R² over all held-out predictions of a repeat."""

    measure = "R²"
    chance = 0.0

    def __init__(self, design: Design) -> None:
        self.values = design.values
        self._unit = np.ptp(self.values)  # which keeps the squares in range
        if not self._unit:
            raise EgoEmbedError("all graphs have the same value, so there is nothing to predict.")

    def predict(self, training_values: Array, scores_for: Any) -> Array:
        targets, mean, deviation = quantity_targets(training_values)
        return scores_for(targets)[:, 0] * deviation + mean

    def _squares(self, truth: Array, predicted: Array) -> tuple[Array, Array]:
        """Each graph's squared error, and its squared distance from the mean."""
        return ((predicted - truth) / self._unit) ** 2, ((truth - truth.mean()) / self._unit) ** 2

    def score(self, truth: Array, predicted: Array) -> Array:
        errors, _ = self._squares(truth, predicted)
        return 1 - errors.mean(axis=-1) / np.var(self.values / self._unit)

    def influences(self, predicted: Array) -> Array:
        errors, deviations = self._squares(self.values, predicted)
        unexplained = errors.sum(axis=1, keepdims=True) / deviations.sum()
        return (unexplained * deviations - errors) / deviations.mean()
