"""Kernel ridge regression on the view, or combination of views, that validates best."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg
from sklearn.kernel_ridge import KernelRidge

from ..._support.checks import Array
from .validation import Verdict, held_out_scores
from .views import VIEWS

MOST_VALIDATED = 1000  # graphs on which views and penalties are compared
MOST_EXACT = 4096  # graphs whose whole kernel matrix is held
LANDMARKS = 2000  # graphs that carry the model of a larger collection
_JITTER = 1e-9  # on the diagonal, since landmarks may coincide
_BAND = 1024
_INTERCEPT = 10.0
_DEFAULT_PENALTY = 0.1

Judge = Callable[[Array, Array, Array], Verdict]


class ViewModel:
    """A fitted model. `table` tells how each candidate did on graphs that it was not fitted on."""

    def __init__(
        self,
        measured: Mapping[str, list[Any]],
        targets: Array,
        weights: Array,
        units: Array,
        judge: Judge,
        classes: Array | None = None,
    ) -> None:
        self.views = {name: VIEWS[name](each) for name, each in measured.items()}
        rows = {name: view.rows(measured[name]) for name, view in self.views.items()}
        for name, view in self.views.items():
            view.calibrate(rows[name])
        self.table = self._validate(rows, targets, weights, units, judge, classes)
        best = self.table[self.table["used"]].iloc[0]
        self.sharpness, self.views = (
            best["sharpness"],
            {name: self.views[name] for name in best.name.split("+")},
        )
        n, rows = len(targets), {name: rows[name] for name in self.views}
        if n <= MOST_EXACT:
            self.rows = rows
            ridge = KernelRidge(alpha=best["penalty"], kernel="precomputed")
            self.coefficients = ridge.fit(
                self._kernel(rows, rows), targets, sample_weight=weights
            ).dual_coef_
        else:
            self.rows = _take(rows, np.sort(_draw(weights, LANDMARKS)))
            self.coefficients = self._fit_landmarks(rows, targets, weights, best["penalty"])

    def _kernel(self, a: Mapping[str, Any], b: Mapping[str, Any]) -> Array:
        return _combined({name: view.kernel(a[name], b[name]) for name, view in self.views.items()})

    def _validate(
        self,
        rows: Mapping[str, Any],
        targets: Array,
        weights: Array,
        units: Array,
        judge: Judge,
        classes: Array | None,
    ) -> pd.DataFrame:
        chosen = np.sort(_draw(weights, MOST_VALIDATED))
        rows, targets, units = _take(rows, chosen), targets[chosen], units[chosen]
        judged = np.full(len(chosen), len(set(units)) > 1)
        weights = weights[chosen]
        if classes is not None:  # a class that only one unit has cannot be predicted without it
            classes, everyone = classes[chosen], np.bincount(classes)
            weights = weights * everyone[classes] / np.bincount(classes)[classes]
            judged = np.bincount(np.unique([classes, units], axis=1)[0])[classes] > 1
        weights = weights / weights.mean()
        kernels, table = (
            {name: view.kernel(rows[name], rows[name]) for name, view in self.views.items()},
            {},
        )
        for names in _candidates(list(self.views)):
            verdict, penalty = Verdict(np.nan, np.nan), _DEFAULT_PENALTY
            if judged.any():
                kernel = _combined({name: kernels[name].copy() for name in names})
                trials = held_out_scores(kernel, targets, weights, units)
                verdicts = (
                    (judge(each[judged], targets[judged], weights[judged]), at)
                    for at, each in trials
                )
                verdict, penalty = min(verdicts, key=lambda pair: pair[0].loss)
            table["+".join(names)] = False, verdict.score, verdict.loss, penalty, verdict.sharpness
        frame = pd.DataFrame.from_dict(
            table, "index", columns=["used", "score", "loss", "penalty", "sharpness"]
        )
        frame.loc[frame["loss"].idxmin() if judged.any() else frame.index[-1], "used"] = True
        return frame.rename_axis("view")

    def _bands(self, rows: Mapping[str, Any]) -> Iterator[tuple[slice, Array]]:
        for top in range(0, next(iter(rows.values())).shape[0], _BAND):
            band = slice(top, top + _BAND)
            yield band, self._kernel(_take(rows, band), self.rows)

    def _fit_landmarks(
        self, rows: Mapping[str, Any], targets: Array, weights: Array, penalty: float
    ) -> Array:
        """Nyström's method: all graphs are fitted, by a model in the span of a few."""
        among = self._kernel(self.rows, self.rows)
        among.flat[:: len(among) + 1] *= 1 + _JITTER
        root = linalg.cholesky(among, lower=True, overwrite_a=True)
        gram, moments = penalty * np.eye(len(root)), np.zeros((len(root), targets.shape[1]))
        for band, kernel in self._bands(rows):
            roots = np.sqrt(weights[band, None])
            features = linalg.solve_triangular(
                root, (kernel * roots).T, lower=True, overwrite_b=True, check_finite=False
            )
            gram += features @ features.T
            moments += features @ (roots * targets[band])
        return linalg.solve_triangular(
            root, linalg.cho_solve(linalg.cho_factor(gram), moments), trans="T", lower=True
        )

    def scores(self, measured: Mapping[str, list[Any]]) -> Array:
        """The predicted targets."""
        rows = {name: view.rows(measured[name]) for name, view in self.views.items()}
        return np.concatenate([kernel @ self.coefficients for _, kernel in self._bands(rows)])

    def importances(self) -> pd.DataFrame:
        """Each feature's share of what moves the scores, largest first."""
        parts = {
            name: view.importances(self.rows[name], self.coefficients) * view.share
            for name, view in self.views.items()
        }
        moved = pd.concat(parts, names=["view", "feature"])
        table = (moved / (moved.sum() or 1)).rename("importance").reset_index()
        return table.sort_values("importance", ascending=False, kind="stable", ignore_index=True)


def _candidates(names: list[str]) -> list[tuple[str, ...]]:
    """Each view alone, the first with each other, and all together."""
    pairs = [(names[0], other) for other in names[1:]]
    return list(dict.fromkeys([*((name,) for name in names), *pairs, tuple(names)]))


def _combined(kernels: dict[str, Array]) -> Array:
    """The weighted mean of kernels, which it overwrites, and a constant that stands for the
    intercept.
    """
    total = sum(VIEWS[name].share for name in kernels)
    first, *others = (
        np.multiply(kernel, VIEWS[name].share / total, out=kernel)
        for name, kernel in kernels.items()
    )
    for other in [*others, _INTERCEPT]:
        first += other
    return first


def _take(rows: Mapping[str, Any], which: Any) -> dict[str, Any]:
    return {name: each[which] for name, each in rows.items()}


def _draw(weights: Array, count: int) -> Array:
    """A fixed sample of graphs, in which those of a class with more weight are likelier."""
    return np.argsort(np.random.default_rng(0).exponential(size=len(weights)) / weights)[:count]
