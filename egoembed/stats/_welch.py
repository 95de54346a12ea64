"""A statistic for independent graphs, which allows them to differ in spread."""

from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from ._linear import LinearModels
from ._refits import Refits

_LEAST_VARIANCE = 1e-20  # of an effect, in a column of length 1
_SCALE_STEPS = 20
_LARGEST_STEP = 10.0  # the factor by which one step may lower a variance
_WIDEST_RATIO = 1e4  # between a row's variance and the typical one


class FStatistics(NamedTuple):
    """F for each order and column, and the degrees of freedom of its denominator."""

    values: Array
    residual_df: Array


class WelchModels:
    """Welch's t or F for each column, on the classes' means after the covariates.

    Shuffling wide rows among narrow ones gives a null distribution with the wrong tails. With
    `rescale`, each residual is shuffled in units of the scale that its row has over all columns.
    """

    def __init__(self, pooled: LinearModels, *, rescale: bool) -> None:
        self.design = design = pooled.design
        self.scheme = design.scheme
        self._has_no_noise = np.isinf(pooled.f_statistics())
        scales = _row_scales(pooled) if rescale else np.ones(len(design.term))
        self._refits = Refits(pooled.residuals, design, scales)
        self.batch_size = self._refits.batch_size

        study = design.study
        codes = np.zeros(len(scales), int) if study.classes is None else study.values
        self._class_df = np.bincount(codes)[:, None] - 1
        mean_weights = np.vstack([np.zeros(len(scales)), design.slope_weights])
        if design.df == 1:
            # The effect is measured along the design's term, which has length 1.
            own_weights = design.term[:, 0]
        else:
            own_weights = _weights_against_the_others(mean_weights, codes)
        self._to_means = mean_weights @ design.term
        row_weights = np.square(own_weights * scales) * design.noise_factors
        self._to_variances = np.eye(len(self._class_df))[codes] * row_weights[:, None]

    def scores(self, orders: Array) -> Array:
        """For each order and column, a score on the scale of `LinearModels.scores`."""
        coefficients, variances = self._refit(orders)
        f, residual_df = self._test(coefficients, variances)
        return self.design.equally_rare_share(f, residual_df, coefficients[:, 0])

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
        if self.design.df == 1:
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


def _row_scales(pooled: LinearModels) -> Array:
    """Each row's deviation over all columns, as far as its label and covariates tell it.

    Log variances are fitted to the squared residuals. Each step scales the columns anew, so that
    every column has the same say and the widest rows do not decide its scale.
    """
    design = pooled.design
    squares = np.square(pooled.full_residuals()) * design.noise_factors[:, None]
    squares = squares[:, squares.sum(axis=0) > _LEAST_VARIANCE]
    if not squares.size:
        return np.ones(len(squares))
    predictors = design.basis([design.term, design.nuisance, design.label_leverage])
    variances = np.ones(len(squares))
    for _ in range(_SCALE_STEPS):
        column_variances = (1 / variances) @ squares
        ratios = squares @ (1 / column_variances) / variances
        fitted = 1 + predictors @ (predictors.T @ ratios) / ratios.mean()
        variances *= fitted.clip(1 / _LARGEST_STEP)
        variances = (variances / variances.mean()).clip(1 / _WIDEST_RATIO)
    return np.sqrt(variances)
