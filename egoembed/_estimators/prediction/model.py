"""Kernel ridge regression of the targets on the view, or the views, that validate best."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.linalg.blas import dsyrk, dtrmm
from scipy.sparse.csgraph import connected_components

from ..._collections.design import Design
from ..._distances.auto import share_their_nodes
from ..._support.checks import Array, choice
from ..._support.errors import EgoEmbedError, listing
from ..._support.jit import loop
from .measurements import VIEWS, Measurements
from .ridge import PENALTIES, Factors, Ridge, score_classes, score_numbers, solve_positive


class Targets(NamedTuple):
    """A row of `values` and a weight for each graph.

    `codes` number the classes, if there are any.
    """

    values: Array
    weights: Array
    codes: Array | None = None


def check_targets(design: Design) -> None:
    """Refuse classes that cannot be learned."""
    classes = design.classes
    if classes is None:
        return
    if classes.dtype.kind == "f" and (classes % 1).any() and 2 * len(classes) > len(design):
        raise EgoEmbedError("the labels look continuous, not like classes. Use GraphRegressor.")
    if len(classes) < 2:
        raise EgoEmbedError("all graphs are of one class. Give at least two classes.")
    design.check_classes_are_used()


def refuse_columns(y: Any) -> None:
    """Refuse several targets for each graph. A tuple is one label."""
    first = y[0] if isinstance(y, list) and y else None
    if isinstance(first, list) or hasattr(first, "shape"):
        n_columns = math.prod(np.shape(y[0]))
    else:
        n_columns = math.prod(getattr(y, "shape", ())[1:])
    if n_columns > 1:
        raise EgoEmbedError(
            f"y has {n_columns} values for each graph, but the model predicts one. Choose a "
            "column, or wrap the model in scikit-learn's MultiOutputClassifier or "
            "MultiOutputRegressor."
        )


def weights_by_code(class_weight: Any, classes: Array) -> Any:
    """The argument `class_weight`, with the classes' numbers for their labels."""
    if not isinstance(class_weight, dict):
        return class_weight
    if unknown := [label for label in class_weight if label not in set(classes)]:
        raise EgoEmbedError(
            f"class_weight names {listing(unknown)}, which no graph has. Correct it."
        )
    return {code: max(class_weight.get(label, 1.0), 1e-9) for code, label in enumerate(classes)}


def class_targets(codes: Array, n_classes: int, class_weight: Any) -> Targets:
    """A row with the mean 0 that is highest in the column of the graph's class."""
    if class_weight is None:
        weights = np.ones(len(codes))
    elif isinstance(class_weight, dict):
        weights = np.array([class_weight[code] for code in range(n_classes)], float)[codes]
    else:
        choice("class_weight", class_weight, ["balanced"])
        weights = 1 / np.bincount(codes)[codes]
    return Targets(np.eye(n_classes)[codes] - 1 / n_classes, weights / weights.mean(), codes)


def quantity_targets(values: Array) -> tuple[Targets, float, float]:
    """The standardised values, with their mean and deviation."""
    unit = np.abs(values).max() or 1.0  # which keeps the squares in range
    relative = values / unit
    mean = relative.mean()
    deviation = relative.std() or 1.0
    standardised = (relative[:, None] - mean) / deviation
    return Targets(standardised, np.ones(len(values))), mean * unit, deviation * unit


MOST_VALIDATED = 1000  # graphs on which views and penalties are compared
MOST_EXACT = 4096  # graphs whose whole kernel matrix is held
LANDMARKS = 2000  # graphs that carry the model of a larger collection
_JITTER = 1e-9  # on the diagonal, since landmarks may coincide
_BAND = 1024
_INTERCEPT = 10.0
_COVARIATE_VARIANCE = 1e4  # so large that the penalty leaves the covariates' slopes alone
_IDENTICAL = 1e-5  # the squared distance under a kernel of variance 1
_DEFAULT_PENALTY = 0.1
_UNVALIDATED = 0.2  # the inverse temperature with which probabilities stay near chance

Views = tuple[str, ...]


class Trial(NamedTuple):
    """How a combination of views did on graphs that it was not fitted on, at its best penalty."""

    views: tuple[str, ...]
    score: float = np.nan
    loss: float = np.nan
    penalty: float = _DEFAULT_PENALTY
    inverse_temperature: float = _UNVALIDATED


class Training:
    """The fitted views and rows of some graphs, with all else that does not depend on targets.

    `units` number the graphs that belong together. `covariates` has a column for each thing that
    is to be taken out.
    """

    def __init__(
        self, measured: Measurements, units: Array, covariates: Array | None, is_automatic: bool
    ) -> None:
        by_view = dict(measured.by_view)
        if is_automatic and "edges" in by_view:
            nodes = [arcs.nodes for arcs in by_view["edges"]]
            if not share_their_nodes(nodes):
                del by_view["edges"]
        self.views = {
            name: VIEWS[name](each, measured.attributes) for name, each in by_view.items()
        }
        self.rows = {name: view.rows(by_view[name]) for name, view in self.views.items()}
        for name, view in self.views.items():
            view.calibrate(self.rows[name])
        self.units = units
        self.covariates = np.empty((len(units), 0)) if covariates is None else covariates
        self._kernels: dict[str, Array] = {}
        self._validation: _Validation | None = None

    def kernel(self, view: str) -> Array:
        """One view's kernel among all the graphs."""
        if view not in self._kernels:
            self._kernels[view] = self.views[view].kernel_among(self.rows[view])
        return self._kernels[view]

    def validation(self, weights: Array) -> "_Validation":
        """The graphs on which candidates are compared, if they have these weights."""
        chosen = np.sort(_draw(weights, MOST_VALIDATED))
        if self._validation is None or not np.array_equal(chosen, self._validation.chosen):
            self._validation = _Validation(self, chosen)
        return self._validation


class _Validation:
    """Some training graphs, their kernels, and the units in which they are left out."""

    def __init__(self, training: Training, chosen: Array) -> None:
        self.chosen = chosen
        if len(chosen) == len(training.units):
            kernels = {name: training.kernel(name) for name in training.views}
        elif 2 * len(chosen) >= len(training.units):
            kernels = {
                name: training.kernel(name)[chosen].take(chosen, 1) for name in training.views
            }
        else:
            rows = _take(training.rows, chosen)
            kernels = {name: view.kernel_among(rows[name]) for name, view in training.views.items()}
        self._kernels = kernels
        self._given_units = training.units[chosen]
        self._covariates = training.covariates[chosen]
        self._weights = np.empty(0)
        self._units: dict[Views, Array] = {}
        self._factors: dict[Views, Factors] = {}
        self._ridges: dict[tuple[Views, Views], Ridge] = {}

    def units(self, offered: Views) -> Array:
        """The units, with those joined that the offered views cannot tell apart."""
        if offered not in self._units:
            summed = reduce(np.add, (self._kernels[name] for name in offered))
            self._units[offered] = _with_copies_joined(self._given_units, summed)
        return self._units[offered]

    def _ridge(self, offered: Views, views: Views, weights: Array) -> Ridge:
        """The ridge regression on some of the `offered` views, which is kept for other targets.

        Without views, it is the model of the covariates alone.
        """
        if not np.array_equal(weights, self._weights):
            self._weights = weights
            self._factors = {}
            self._ridges = {}
        if views not in self._factors:
            self._factors[views] = Factors(
                combined(self._kernels, views, self._covariates), weights
            )
        if (offered, views) not in self._ridges:
            self._ridges[offered, views] = Ridge(self._factors[views], self.units(offered))
        return self._ridges[offered, views]

    def held_out(self, offered: Views, views: Views, targets: Array, weights: Array) -> Array:
        """For each penalty, the held-out scores beyond what the covariates tell."""
        scores = self._ridge(offered, views, weights).held_out(targets)
        if self._covariates.size:
            by_covariates = self._ridge(offered, (), weights).held_out(targets)
            scores -= by_covariates - weights @ targets / weights.sum()
        return scores

    def trials(self, offered: Views, targets: Targets) -> tuple[list[Trial], Array]:
        """Try each candidate. Also return the classes, if any, that could not be validated."""
        values = targets.values[self.chosen]
        weights = targets.weights[self.chosen]
        units = self.units(offered)
        is_judged = np.full(len(weights), units.max() > 0)
        unvalidated = np.empty(0, int)
        if targets.codes is not None:
            codes = targets.codes[self.chosen]
            weights = weights * np.bincount(targets.codes)[codes] / np.bincount(codes)[codes]
            n_units = _units_of_each_class(codes, units, values.shape[1])
            can_be_judged = n_units > 1
            is_present = np.bincount(targets.codes, minlength=len(n_units)) > 0
            unvalidated = np.flatnonzero(is_present & ~can_be_judged)
            has_a_choice = np.count_nonzero(can_be_judged) > 1
            is_judged = can_be_judged[codes] & has_a_choice
        weights = weights / weights.mean()
        candidates = _candidates(list(offered))
        if not is_judged.any():
            return list(map(Trial, candidates)), unvalidated
        scores = np.concatenate(
            [self.held_out(offered, views, values, weights)[:, is_judged] for views in candidates]
        )
        score_all = score_numbers if targets.codes is None else score_classes
        figures = score_all(scores, values[is_judged], weights[is_judged])
        by_candidate = [each.reshape(len(candidates), len(PENALTIES)) for each in figures]
        trials = []
        for views, loss, score, factor in zip(candidates, *by_candidate, strict=True):
            best = loss.argmin()
            trials.append(Trial(views, score[best], loss[best], PENALTIES[best], factor[best]))
        return trials, unvalidated


def _units_of_each_class(codes: Array, units: Array, n_classes: int) -> Array:
    """A class that only one unit has cannot be predicted without that unit."""
    return np.bincount(np.unique(units * n_classes + codes) % n_classes, minlength=n_classes)


def _with_copies_joined(units: Array, kernel: Array) -> Array:
    """Join the units of graphs that no view tells apart, since a copy in training would leak."""
    own = kernel.diagonal()
    together = (own[:, None] + own - 2 * kernel < _IDENTICAL) | (units[:, None] == units)
    _, joined = connected_components(sparse.csr_array(together), directed=False)
    return joined


class ViewModel:
    """Kernel ridge regression on the combination of views, and the penalty, that validate best."""

    slopes: Array | None = None  # of the scores on the covariates, which predictions take off

    def __init__(
        self, training: Training, targets: Targets, among: Sequence[str] = tuple(VIEWS)
    ) -> None:
        offered = tuple(name for name in training.views if name in among)
        validation = training.validation(targets.weights)
        self._trials, self.unvalidated = validation.trials(offered, targets)
        losses = [trial.loss for trial in self._trials]
        self.is_validated = not np.isnan(losses).all()
        self._best = self._trials[-1]  # which has all views
        if self.is_validated:
            self._best = self._trials[np.argmin(losses)]
        self.inverse_temperature = self._best.inverse_temperature
        self.views = {name: training.views[name] for name in self._best.views}
        rows = {name: training.rows[name] for name in self.views}
        covariates = training.covariates
        is_exact = len(targets.values) <= MOST_EXACT
        if is_exact:
            self.rows = rows
            kernels = {name: training.kernel(name) for name in rows}
            kernel = combined(kernels, self._best.views, covariates)
            kernel.flat[:: len(kernel) + 1] += self._best.penalty / targets.weights
            self.coefficients = solve_positive(kernel, targets.values)
        else:
            self.rows = _take(rows, np.sort(_draw(targets.weights, LANDMARKS)))
            self.coefficients = self._fit_landmarks(rows, targets, covariates)
        if covariates.size:
            fitted = (
                combined(kernels, self._best.views) @ self.coefficients
                if is_exact
                else self.scores_of_rows(rows)
            )
            self.centre, self.slopes = _regression(covariates, fitted, targets.weights)

    def candidates(self) -> pd.DataFrame:
        """How each combination of views did on held-out graphs, and whether it is the one used."""
        table = pd.DataFrame(self._trials)[["score", "loss", "penalty"]]
        table.insert(0, "used", [trial is self._best for trial in self._trials])
        return table.set_axis(
            pd.Index(["+".join(trial.views) for trial in self._trials], name="view")
        )

    def _kernel(self, a: Mapping[str, Any], b: Mapping[str, Any]) -> Array:
        """The model's combined kernel between two sets of graphs, given each view's rows."""
        kernels = {name: view.kernel(a[name], b[name]) for name, view in self.views.items()}
        return combined(kernels, list(kernels))

    def _bands(self, rows: Mapping[str, Any]) -> Iterator[tuple[slice, Array]]:
        """The kernel between some rows and the model's own, a band of rows at a time."""
        n_rows = next(iter(rows.values())).shape[0]
        for top in range(0, n_rows, _BAND):
            band = slice(top, top + _BAND)
            yield band, self._kernel(_take(rows, band), self.rows)

    def _fit_landmarks(self, rows: Mapping[str, Any], targets: Targets, covariates: Array) -> Array:
        """Nyström's method: all graphs are fitted, by a model in the span of a few."""
        among = self._kernel(self.rows, self.rows)
        among.flat[:: len(among) + 1] *= 1 + _JITTER
        root = linalg.cholesky(among, lower=True, overwrite_a=True)
        whitening, _ = linalg.lapack.dtrtri(root, lower=True)
        n_landmarks = len(root)
        gram = np.asfortranarray(self._best.penalty * np.eye(n_landmarks + covariates.shape[1]))
        moments = np.zeros((len(gram), targets.values.shape[1]))
        for band, kernel in self._bands(rows):
            roots = np.sqrt(targets.weights[band])
            features = dtrmm(1.0, whitening, kernel.T, lower=True, overwrite_b=True)
            if covariates.size:
                features = np.vstack([features, _COVARIATE_VARIANCE**0.5 * covariates[band].T])
            features *= roots
            gram = dsyrk(1.0, features, 1.0, gram, overwrite_c=True)  # which fills the upper half
            moments += features @ (roots[:, None] * targets.values[band])
        return whitening.T @ linalg.cho_solve(linalg.cho_factor(gram), moments)[:n_landmarks]

    def scores_of_rows(self, rows: Mapping[str, Any]) -> Array:
        """The scores of graphs that have these rows, before covariates are taken out."""
        return np.concatenate([kernel @ self.coefficients for _, kernel in self._bands(rows)])

    def adjusted(self, scores: Array, covariates: Array | None) -> Array:
        """Take out what the covariates predict of the scores, as they did in training."""
        if self.slopes is None or covariates is None:
            return scores
        return scores - (covariates - self.centre) @ self.slopes

    def scores(self, measured: Measurements, covariates: Array | None = None) -> Array:
        """The predicted targets."""
        rows = {}
        for name, view in self.views.items():
            view.check_familiar(measured.by_view[name])
            rows[name] = view.rows(measured.by_view[name])
        return self.adjusted(self.scores_of_rows(rows), covariates)

    def importances(self) -> pd.DataFrame:
        """Each feature's share of what moves the scores, largest first."""
        parts = {
            name: view.importances(self.rows[name], self.coefficients) * view.share
            for name, view in self.views.items()
        }
        moved = pd.concat(parts, names=["view", "feature"])
        table = (moved / (moved.sum() or 1)).rename("importance").reset_index()
        return table.sort_values("importance", ascending=False, kind="stable", ignore_index=True)


def _regression(covariates: Array, values: Array, weights: Array) -> tuple[Array, Array]:
    """The covariates' weighted mean, and the slopes of the values on them."""
    centre = weights @ covariates / weights.sum()
    roots = np.sqrt(weights)[:, None]
    centred = values - weights @ values / weights.sum()
    slopes, *_ = np.linalg.lstsq(roots * (covariates - centre), roots * centred, rcond=1e-9)
    return centre, slopes


def _candidates(views: list[str]) -> list[tuple[str, ...]]:
    """Each view alone, the first with each other, those of attributes together, and all together.

    All but the values are tried too, so that values which are noise cost nothing.
    """
    candidates: list[tuple[str, ...]] = [(view,) for view in views]
    candidates += [(views[0], other) for other in views[1:]]
    if "values" in views:
        candidates.append(tuple(view for view in views if view != "values"))
        candidates.append(tuple(view for view in views if VIEWS[view].needs))
    return list(dict.fromkeys([*filter(None, candidates), tuple(views)]))


def combined(
    kernels: Mapping[str, Array], views: Sequence[str], covariates: Array | None = None
) -> Array:
    """The weighted mean of some kernels, a constant for the intercept, and any covariates."""
    total_share = sum(VIEWS[view].share for view in views)
    total = np.full(next(iter(kernels.values())).shape, _INTERCEPT)
    for view in views:
        _add_multiple(total.ravel(), kernels[view].ravel(), VIEWS[view].share / total_share)
    if covariates is not None and covariates.size:
        total += _COVARIATE_VARIANCE * covariates @ covariates.T
    return total


@loop
def _add_multiple(total: Array, values: Array, factor: float) -> None:
    """Add a multiple of the values to the total in place, without a temporary array."""
    for i in range(len(total)):
        total[i] += factor * values[i]


def _take(rows: Mapping[str, Any], which: Any) -> dict[str, Any]:
    """Each view's rows of some graphs."""
    return {name: each[which] for name, each in rows.items()}


def _draw(weights: Array, count: int) -> Array:
    """A fixed sample of graphs, in which those of a class with more weight are likelier."""
    return np.argsort(np.random.default_rng(0).exponential(size=len(weights)) / weights)[:count]
