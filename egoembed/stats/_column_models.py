"""One linear model for each column of a table, with a pooled variance or with Welch's."""

from collections.abc import Iterator

import numpy as np

from .._support.checks import Array
from ._model import LinearModel
from ._permutations import TIE

_BATCH_CELLS = 1 << 20
_BATCH_SIZES = 16, 128  # the fewest and the most orders
_LEAST_VARIATION = 1e-9  # of a column whose largest magnitude is 1
_CACHED_CELLS = 1 << 17  # The sums of one step should stay in the processor's cache.
_LEAST_BAND = 32  # columns
_LEAST_VARIANCE = 1e-20  # of an effect, in a column of length 1
_ROUNDING = 1e-13  # of the largest term in a sum
_SCALE_STEPS = 20
_LARGEST_STEP = 10.0  # the factor by which one step may lower a variance
_WIDEST_RATIO = 1e4  # between a row's variance and the typical one


def bands(table: Array) -> list[slice]:
    """Runs of a table's columns, so that the work on one takes little memory."""
    width = max(_CACHED_CELLS // len(table), _LEAST_BAND)
    return [slice(start, start + width) for start in range(0, table.shape[1], width)]


class PooledModels:
    """Student's t, or the analysis of variance's F, for each column.

    `residuals` are what the covariates leave of each column, scaled to length 1. A column that does
    not vary is all zeros.
    """

    def __init__(self, table: Array, model: LinearModel) -> None:
        self.model = model
        self.scheme = model.scheme
        magnitudes = np.maximum(table.max(axis=0), -table.min(axis=0)).clip(1e-300)
        self.residuals = np.empty(table.shape)
        for band in bands(table):
            self.residuals[:, band] = model.residuals(table[:, band] / magnitudes[band])
        lengths = np.sqrt(np.einsum("ij,ij->j", self.residuals, self.residuals))
        self.varies = lengths > _LEAST_VARIATION
        self.residuals /= np.where(self.varies, lengths, np.inf)
        self._units = magnitudes * lengths

    @property
    def batch_size(self) -> int:
        """How many orders to score at once."""
        n_terms = self.model.df + self.model.nuisance.shape[1]
        return int(np.clip(_BATCH_CELLS // (n_terms * max(self.residuals.shape)), *_BATCH_SIZES))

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
        fitted = term @ (term.T @ self.residuals)
        return np.subtract(self.residuals, fitted, out=fitted)

    def partial_r2(self) -> Array:
        """Each column's effect size."""
        return np.abs(self.scores(self.scheme.given)[0]).clip(0, 1)

    def slopes(self) -> Array:
        """The coefficients in the columns' own units, with a row for each column of the label."""
        return self.model.slope_weights @ self.residuals * self._units

    def f_statistics(self) -> Array:
        """Each column's F, which is t² for one degree of freedom."""
        return self.model.f_statistic(self.partial_r2())


class _MovedSums:
    """Sums of a power of each column, under sets of weights whose rows trade places.

    Most sets are combinations of a few, so only those are multiplied with the table. With two
    classes and no covariates there is one.
    """

    def __init__(self, weights: Array, table: Array, power: int = 1) -> None:
        self._table = table
        self._power = power
        self._totals = np.hstack([(table[:, band] ** power).sum(axis=0) for band in bands(table)])
        means = weights.mean(axis=0)
        lengths = np.linalg.norm(weights, axis=0).clip(1e-300)
        vectors, sizes, _ = np.linalg.svd((weights - means) / lengths, full_matrices=False)
        self._basis = vectors[:, sizes > _ROUNDING].T
        self._to_sums = np.column_stack([(self._basis @ (weights - means)).T, means])

    def bands(self, orders: Array, width: int) -> Iterator[Array]:
        """The sums for `width` columns at a time, with axes for sets, orders and columns."""
        moved = self._basis[:, orders].reshape(-1, orders.shape[1])
        for start in range(0, len(self._totals), width):
            totals = self._totals[start : start + width]
            parts = np.empty((len(moved) + len(orders), len(totals)))
            np.matmul(
                moved, self._table[:, start : start + width] ** self._power, out=parts[: len(moved)]
            )
            parts[len(moved) :] = totals
            sums = self._to_sums @ parts.reshape(len(self._basis) + 1, -1)
            yield sums.reshape(-1, len(orders), len(totals))


def _refit(pooled: PooledModels, scales: Array | None) -> tuple[Array, Array, Array]:
    """A table to shuffle, the weights that give its coefficients, and those that give its fit.

    If independent rows differ in their `scales`, a residual takes on the scale of the row to which
    it moves, and is measured in units of that.
    """
    model = pooled.model
    columns = np.column_stack([model.term, model.nuisance])
    if scales is None:  # Rows that move within their block leave its mean at zero.
        return pooled.residuals, columns, columns
    scales = scales[:, None]
    ones = _unit(np.ones(scales.shape))
    columns = np.hstack([columns, ones])
    known = np.linalg.qr(columns[:, model.df :] / scales).Q
    # A shuffle keeps a column's sum, but it is now the sum over the scales that is fixed, so
    # shuffled effects would vary too little. A reflection turns the one direction into the
    # other. It is applied before the shuffle, and undone by the fit as one more term.
    mirror = _unit(_unit(1 / scales) + ones)
    table = pooled.residuals / scales
    for band in bands(table):
        table[:, band] -= known @ (known.T @ table[:, band])
        table[:, band] -= 2 * mirror @ (mirror.T @ table[:, band])
    weights = columns * scales
    weights -= 2 * mirror @ (mirror.T @ weights)
    return table, np.hstack([weights, mirror]), np.hstack([columns / scales, 2 * mirror])


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)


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
        table, to_coefficients, to_fitted = _refit(pooled, scales if rescale else None)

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
        to_variances = np.eye(len(self._class_df))[codes] * row_weights[:, None]

        # With c = C'x, a sum of w (x - Fc)² is one of w x², plus c times (C F'wF - 2 wF)'x.
        weighted = to_variances.T[:, :, None] * to_fitted
        to_corrections = to_coefficients @ (to_fitted.T @ weighted) - 2 * weighted
        self._n_terms = to_fitted.shape[1]
        self._sums = _MovedSums(np.hstack([to_coefficients, *to_corrections]), table)
        self._squares = _MovedSums(to_variances, table, power=2)
        self._least_variance = _ROUNDING * row_weights.max()

    def scores(self, orders: Array) -> Array:
        """For each order and column, a score on the scale of `PooledModels.scores`."""
        return np.hstack([self.model.equally_rare_share(*band) for band in self._tests(orders)])

    def f_statistics(self) -> Array:
        """Each column's F, which is t² for one degree of freedom."""
        (f,) = np.hstack([f for f, _, _ in self._tests(self.scheme.given)])
        # Only the floor under the variances keeps the F of a column without noise finite.
        return np.where(self._has_no_noise, np.inf, f)

    def _tests(self, orders: Array) -> Iterator[tuple[Array, Array, Array]]:
        """F, the degrees of freedom of its denominator and the effect, a few columns at a time."""
        width = max(
            _CACHED_CELLS // (len(orders) * self._n_terms * len(self._class_df)), _LEAST_BAND
        )
        parts = zip(
            self._sums.bands(orders, width), self._squares.bands(orders, width), strict=True
        )
        for sums, variances in parts:
            by_class = sums.reshape(-1, self._n_terms, *sums.shape[1:])
            coefficients = by_class[0]
            variances += np.einsum("kbe,gkbe->gbe", coefficients, by_class[1:])
            variances = variances.clip(self._least_variance, out=variances).swapaxes(0, 1)
            if self.model.df == 1:
                yield *_welch_t(coefficients[0], variances, self._class_df), coefficients[0]
            else:
                means = self._to_means @ coefficients[: self.model.df].swapaxes(0, 1)
                yield *_welch_f(means, variances, self._class_df), coefficients[0]


def _welch_t(effects: Array, variances: Array, class_df: Array) -> tuple[Array, Array]:
    """The square of t, from what each class (along axis 1) adds to the effect's variance."""
    total = variances.sum(axis=1)
    residual_df = np.square(total) / (np.square(variances) / class_df).sum(axis=1)
    return np.square(effects) / total, residual_df


def _welch_f(means: Array, variances: Array, class_df: Array) -> tuple[Array, Array]:
    """Welch's (1951) analysis of variance, from the classes' means and their variances."""
    k = len(class_df)
    precisions = 1 / variances
    weights = precisions / precisions.sum(axis=1, keepdims=True)
    centre = (weights * means).sum(axis=1, keepdims=True)
    between = (precisions * np.square(means - centre)).sum(axis=1) / (k - 1)
    uncertainty = (np.square(1 - weights) / class_df).sum(axis=1) / (k * k - 1)
    return between / (1 + 2 * (k - 2) * uncertainty), 1 / (3 * uncertainty)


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
    squares = pooled.full_residuals()
    squares *= squares
    squares *= model.noise_factors[:, None]
    has_noise = squares.sum(axis=0) > _LEAST_VARIANCE
    if not has_noise.any():
        return np.ones(len(squares))
    predictors = model.basis([model.term, model.nuisance, model.label_leverage])
    variances = np.ones(len(squares))
    for _ in range(_SCALE_STEPS):
        column_variances = np.where(has_noise, (1 / variances) @ squares, np.inf)
        ratios = squares @ (1 / column_variances) / variances
        fitted = 1 + predictors @ (predictors.T @ ratios) / ratios.mean()
        if np.ptp(fitted) < _ROUNDING:
            break
        variances *= fitted.clip(1 / _LARGEST_STEP)
        variances = (variances / variances.mean()).clip(1 / _WIDEST_RATIO)
    return np.sqrt(variances)
