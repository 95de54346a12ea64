"""One linear model for each column of a table, with a pooled variance or with Welch's."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from ._model import LinearModel
from ._permutations import TIE

_BATCH_CELLS = 1 << 20
_LEAST_BATCH = 8
_LEAST_VARIATION = 1e-9  # of a column whose largest magnitude is 1
_CACHED_CELLS = 1 << 16  # The residuals of one step should stay in the processor's cache.
_BAND = 128  # columns
_LEAST_VARIANCE = 1e-20  # of an effect, in a column of length 1
_SCALE_STEPS = 20
_LARGEST_STEP = 10.0  # the factor by which one step may lower a variance
_WIDEST_RATIO = 1e4  # between a row's variance and the typical one


class PooledModels:
    """Student's t, or the analysis of variance's F, for each column.

    `residuals` are what the covariates leave of each column, scaled to length 1. A column that does
    not vary is all zeros.
    """

    def __init__(self, table: Array, model: LinearModel) -> None:
        self.model = model
        self.scheme = model.scheme
        magnitudes = np.maximum(table.max(axis=0), -table.min(axis=0)).clip(1e-300)
        self.residuals = model.residuals(table / magnitudes)
        lengths = np.sqrt(np.einsum("ij,ij->j", self.residuals, self.residuals))
        self.varies = lengths > _LEAST_VARIATION
        self.residuals /= np.where(self.varies, lengths, np.inf)
        self._units = magnitudes * lengths

    @property
    def batch_size(self) -> int:
        """How many orders to score at once."""
        n_terms = self.model.df + self.model.nuisance.shape[1]
        return max(_BATCH_CELLS // (n_terms * max(self.residuals.shape)), _LEAST_BATCH)

    def scores(self, orders: Array) -> Array:
        """Partial R² for each order and column: the label's share of what the covariates leave.

        With one degree of freedom, it has the sign of the effect.
        """
        moved = self.model.moved(orders)
        n_orders, n_terms, n_rows = moved.shape
        parts = (moved.reshape(-1, n_rows) @ self.residuals).reshape(n_orders, n_terms, -1)
        label, covariates = np.split(parts, [self.model.df], axis=1)
        shares = np.einsum("bke,bke->be", label, label)
        if covariates.size:
            shares /= np.maximum(1 - np.einsum("bke,bke->be", covariates, covariates), TIE)
        if self.model.df == 1:
            np.copysign(shares, label[:, 0], out=shares)
        return shares

    def full_residuals(self) -> Array:
        """What the covariates and the label together leave of each column."""
        term = self.model.term
        return self.residuals - term @ (term.T @ self.residuals)

    def partial_r2(self) -> Array:
        """Each column's effect size."""
        return np.abs(self.scores(self.scheme.given)[0]).clip(0, 1)

    def slopes(self) -> Array:
        """The coefficients in the columns' own units, with a row for each column of the label."""
        return self.model.slope_weights @ self.residuals * self._units

    def f_statistics(self) -> Array:
        """Each column's F, which is t² for one degree of freedom."""
        return self.model.f_statistic(self.partial_r2())


class Refit(NamedTuple):
    """Some columns under a batch of orders.

    The coefficients are those of the model's `term`. Row j of the residuals under an order belongs
    to row ``order[j]`` of the model, and is in units of that row's scale.
    """

    coefficients: Array  # (orders, degrees of freedom, columns)
    residuals: Array  # (orders, rows, columns)


class Refits:
    """A table whose rows trade places under a model.

    The table holds residuals of the model without the label. If independent rows differ in their
    `scales`, a residual takes on the scale of the row to which it moves.
    """

    def __init__(self, table: Array, model: LinearModel, scales: Array | None = None) -> None:
        self._table = table
        self._df = model.df
        columns = np.column_stack([model.term, model.nuisance])
        # Rows that move within their block leave its mean at zero, so that needs no column.
        if scales is not None:
            columns = np.column_stack([columns, _unit(np.ones(len(table)))])
        self._to_coefficients = columns
        self._to_fitted = columns
        if scales is not None:
            self._standardise(columns, scales[:, None])

    def _standardise(self, columns: Array, scales: Array) -> None:
        """Divide the rows by their scales, and fit the model without the label to those."""
        known = np.linalg.qr(columns[:, self._df :] / scales).Q
        table = self._table / scales
        table -= known @ (known.T @ table)
        # A shuffle keeps a column's sum, but it is now the sum over the scales that is fixed, so
        # shuffled effects would vary too little. A reflection turns the one direction into the
        # other. It is applied before the shuffle, and undone by the fit as one more term.
        mirror = _unit(_unit(1 / scales) + _unit(np.ones(scales.shape)))
        table -= 2 * mirror @ (mirror.T @ table)
        weights = columns * scales
        weights -= 2 * mirror @ (mirror.T @ weights)
        self._table = table
        self._to_coefficients = np.hstack([weights, mirror])
        self._to_fitted = np.hstack([columns / scales, 2 * mirror])

    @property
    def batch_size(self) -> int:
        """How many orders to fit at once."""
        return max(_CACHED_CELLS // self._bands[0].size, 1)

    @cached_property
    def _bands(self) -> list[Array]:
        starts = range(0, self._table.shape[1], _BAND)
        return [np.ascontiguousarray(self._table[:, start : start + _BAND]) for start in starts]

    def bands(self, orders: Array) -> Iterator[Refit]:
        """Fit the columns from left to right, a few at a time."""
        to_coefficients = np.ascontiguousarray(self._to_coefficients[orders].transpose(0, 2, 1))
        to_fitted = self._to_fitted[orders]
        for band in self._bands:
            coefficients = to_coefficients @ band
            fitted = to_fitted @ coefficients
            yield Refit(coefficients[:, : self._df], np.subtract(band, fitted, out=fitted))


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)


class FStatistics(NamedTuple):
    """F for each order and column, and the degrees of freedom of its denominator."""

    values: Array
    residual_df: Array


class WelchModels:
    """Welch's t or F for each column, on the classes' means after the covariates.

    Shuffling wide rows among narrow ones gives a null distribution with the wrong tails. With
    `rescale`, each residual is shuffled in units of the scale that its row has over all columns.
    """

    def __init__(self, pooled: PooledModels, *, rescale: bool) -> None:
        self.model = model = pooled.model
        self.scheme = model.scheme
        self._has_no_noise = np.isinf(pooled.f_statistics())
        scales = _row_scales(pooled) if rescale else np.ones(len(model.term))
        self._refits = Refits(pooled.residuals, model, scales if rescale else None)
        self.batch_size = self._refits.batch_size

        codes = np.zeros(len(scales), int) if model.design.classes is None else model.values
        self._class_df = np.bincount(codes)[:, None] - 1
        mean_weights = np.vstack([np.zeros(len(scales)), model.slope_weights])
        if model.df == 1:
            # The effect is measured along the model's term, which has length 1.
            own_weights = model.term[:, 0]
        else:
            own_weights = _weights_against_the_others(mean_weights, codes)
        self._to_means = mean_weights @ model.term
        row_weights = np.square(own_weights * scales) * model.noise_factors
        self._to_variances = np.eye(len(self._class_df))[codes] * row_weights[:, None]

    def scores(self, orders: Array) -> Array:
        """For each order and column, a score on the scale of `PooledModels.scores`."""
        coefficients, variances = self._refit(orders)
        f, residual_df = self._test(coefficients, variances)
        return self.model.equally_rare_share(f, residual_df, coefficients[:, 0])

    def f_statistics(self) -> Array:
        """Each column's F, which is t² for one degree of freedom."""
        f = self._test(*self._refit(self.scheme.given)).values[0]
        # Only the floor under the variances keeps the F of a column without noise finite.
        return np.where(self._has_no_noise, np.inf, f)

    def _refit(self, orders: Array) -> tuple[Array, Array]:
        """The label's coefficients, and the variance of each class's mean, under each order."""
        to_variances = np.ascontiguousarray(self._to_variances[orders].transpose(0, 2, 1))
        coefficients = []
        variances = []
        for refit in self._refits.bands(orders):
            coefficients.append(refit.coefficients)
            variances.append(to_variances @ np.square(refit.residuals, out=refit.residuals))
        return np.dstack(coefficients), np.dstack(variances) + _LEAST_VARIANCE

    def _test(self, coefficients: Array, variances: Array) -> FStatistics:
        if self.model.df == 1:
            return _welch_t(coefficients[:, 0], variances, self._class_df)
        return _welch_f(self._to_means @ coefficients, variances, self._class_df)


def _welch_t(effects: Array, variances: Array, class_df: Array) -> FStatistics:
    """The square of t, from what each class (along axis 1) adds to the effect's variance."""
    total = variances.sum(axis=1)
    residual_df = np.square(total) / (np.square(variances) / class_df).sum(axis=1)
    return FStatistics(np.square(effects) / total, residual_df)


def _welch_f(means: Array, variances: Array, class_df: Array) -> FStatistics:
    """Welch's (1951) analysis of variance, from the classes' means and their variances."""
    k = len(class_df)
    precisions = 1 / variances
    weights = precisions / precisions.sum(axis=1, keepdims=True)
    centre = (weights * means).sum(axis=1, keepdims=True)
    between = (precisions * np.square(means - centre)).sum(axis=1) / (k - 1)
    uncertainty = (np.square(1 - weights) / class_df).sum(axis=1) / (k * k - 1)
    return FStatistics(between / (1 + 2 * (k - 2) * uncertainty), 1 / (3 * uncertainty))


def _weights_against_the_others(mean_weights: Array, codes: Array) -> Array:
    """Each row's weight in the mean of its class less the average of the other classes' means."""
    own = mean_weights[codes, np.arange(len(codes))]
    others = (mean_weights.sum(axis=0) - own) / (len(mean_weights) - 1)
    return own - others


def _row_scales(pooled: PooledModels) -> Array:
    """Each row's deviation over all columns, as far as its label and covariates tell it.

    Log variances are fitted to the squared residuals. Each step scales the columns anew, so that
    every column has the same say and the widest rows do not decide its scale.
    """
    model = pooled.model
    squares = np.square(pooled.full_residuals()) * model.noise_factors[:, None]
    squares = squares[:, squares.sum(axis=0) > _LEAST_VARIANCE]
    if not squares.size:
        return np.ones(len(squares))
    predictors = model.basis([model.term, model.nuisance, model.label_leverage])
    variances = np.ones(len(squares))
    for _ in range(_SCALE_STEPS):
        column_variances = (1 / variances) @ squares
        ratios = squares @ (1 / column_variances) / variances
        fitted = 1 + predictors @ (predictors.T @ ratios) / ratios.mean()
        variances *= fitted.clip(1 / _LARGEST_STEP)
        variances = (variances / variances.mean()).clip(1 / _WIDEST_RATIO)
    return np.sqrt(variances)
