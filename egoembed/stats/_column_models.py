"""One linear model for each column of a table, pooled or Welch's, and the choice between them.

All columns together tell far better than any one whether the rows differ in variance, and whether
they are skewed. Those checks draw with a fixed seed, so their answers depend on the data alone.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._support.checks import Array
from ._model import NEGLIGIBLE, LinearModel, scaled_to_range
from ._permutations import TIE, Mapper, MonteCarlo, Permutations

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

_N_DRAWS = 199
_DRAWS_AT_ONCE = 20  # Where variances are equal, so few mostly settle it.
_VARIANCE_ARRAYS = 4  # of a band's size, that the check of variances holds at once
# For a difference that all columns share, for one in either direction, and for one in few columns.
_VARIANCE_LEVELS = (0.03, 0.005, 0.01)
_SHARED_VARIANCE_LEVELS = (0.01, 0, 0)
_GLANCE_CELLS = 1 << 18  # of a large table, in which a gross difference shows as well
_GROSS = 4  # times the largest statistic that any permutation gives
_SKEW_LEVEL = 0.01
_HARMLESS_SKEW = 0.04  # of the mean of the smallest class
_HEAVY_TAILS = 1.5  # Symmetric columns with heavy tails can seem so much more skewed than chance.


def bands(height: int, n_columns: int) -> list[slice]:
    """Runs of columns that fit the processor's cache, if each column takes `height` cells."""
    width = max(_CACHED_CELLS // height, _LEAST_BAND)
    return [slice(start, start + width) for start in range(0, n_columns, width)]


class PooledModels:
    """Student's t, or the analysis of variance's F, for each column.

    `residuals` are what the covariates leave of each column, scaled to length 1. A column that does
    not vary is all zeros. `slopes` are in the columns' own units, with a row for each column of the
    label. `partial_r2` is the effect size, and `f_statistics` are t² for one degree of freedom.
    `batch_size` tells how many orders to score at once.
    """

    def __init__(self, table: Array, model: LinearModel) -> None:
        self.model = model
        magnitudes = np.maximum(table.max(axis=0), -table.min(axis=0)).clip(1e-300)
        self.residuals = np.empty(table.shape)
        for band in bands(*table.shape):
            self.residuals[:, band] = model.residuals(table[:, band] / magnitudes[band])
        lengths = np.sqrt(np.einsum("ij,ij->j", self.residuals, self.residuals))
        self.varies = lengths > _LEAST_VARIATION
        self.residuals /= np.where(self.varies, lengths, np.inf)
        self.slopes = model.slope_weights @ self.residuals * magnitudes * lengths
        self.partial_r2 = np.square(model.term.T @ self.residuals).sum(axis=0).clip(0, 1)
        self.f_statistics = model.f_statistic(self.partial_r2)
        cells_of_an_order = (model.df + model.nuisance.shape[1]) * max(table.shape)
        self.batch_size = int(np.clip(_BATCH_CELLS // cells_of_an_order, *_BATCH_SIZES))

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
        fitted = self.model.term @ (self.model.term.T @ self.residuals)
        return np.subtract(self.residuals, fitted, out=fitted)


class _MovedSums:
    """Sums of a power of each column, under sets of weights whose rows trade places.

    Most sets are combinations of a few, so only those are multiplied with the table. With two
    classes and no covariates there is one.
    """

    def __init__(self, weights: Array, table: Array, power: int = 1) -> None:
        self._table = table
        self._power = power
        self._totals = np.hstack(
            [(table[:, band] ** power).sum(axis=0) for band in bands(*table.shape)]
        )
        means = weights.mean(axis=0)
        lengths = np.linalg.norm(weights, axis=0).clip(1e-300)
        vectors, sizes, _ = np.linalg.svd((weights - means) / lengths, full_matrices=False)
        self._basis = vectors[:, sizes > _ROUNDING].T
        self._to_sums = np.column_stack([(self._basis @ (weights - means)).T, means])

    def __call__(self, orders: Array, band: slice) -> Array:
        """The sums for a band of columns, with axes for sets, orders and columns."""
        moved = self._basis[:, orders].reshape(-1, orders.shape[1])
        products = moved @ self._table[:, band] ** self._power
        totals = np.tile(self._totals[band], (len(orders), 1))
        sums = self._to_sums @ np.vstack([products, totals]).reshape(len(self._basis) + 1, -1)
        return sums.reshape(-1, *totals.shape)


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
    for band in bands(*table.shape):
        table[:, band] -= known @ (known.T @ table[:, band])
        table[:, band] -= 2 * mirror @ (mirror.T @ table[:, band])
    weights = columns * scales
    weights -= 2 * mirror @ (mirror.T @ weights)
    return table, np.hstack([weights, mirror]), np.hstack([columns / scales, 2 * mirror])


def _unit(vector: Array) -> Array:
    """The vector scaled to length 1."""
    return vector / np.linalg.norm(vector)


class WelchModels(PooledModels):
    """Welch's t or F for each column, on the classes' means after the covariates.

    Shuffling wide rows among narrow ones gives a null distribution with the wrong tails. With
    `rescale`, each residual is shuffled in units of the scale that its row has over all columns.
    """

    def __init__(self, table: Array, model: LinearModel, *, rescale: bool) -> None:
        super().__init__(table, model)
        scales = _row_scales(self) if rescale else np.ones(len(table))
        table, to_coefficients, to_fitted = _refit(self, scales if rescale else None)
        codes = np.zeros(len(scales), int) if model.design.classes is None else model.values
        self._class_df = np.bincount(codes)[:, None] - 1
        mean_weights = np.vstack([np.zeros(len(scales)), model.slope_weights])
        # One effect is measured along the model's term; of more classes, each against the others.
        in_own_mean = mean_weights[codes, np.arange(len(codes))]
        against_others = in_own_mean - (mean_weights.sum(axis=0) - in_own_mean) / model.df
        own_weights = model.term[:, 0] if model.df == 1 else against_others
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
        (f,) = np.hstack([f for f, _, _ in self._tests(model.scheme.given)])
        # Only the floor under the variances keeps the F of a column without noise finite.
        self.f_statistics = np.where(np.isinf(self.f_statistics), np.inf, f)

    def scores(self, orders: Array) -> Array:
        """For each order and column, a score on the scale of `PooledModels.scores`."""
        return np.hstack([self.model.equally_rare_share(*band) for band in self._tests(orders)])

    def _tests(self, orders: Array) -> Iterator[tuple[Array, Array, Array]]:
        """F, the degrees of freedom of its denominator and the effect, a few columns at a time."""
        for band in bands(len(orders) * self._n_terms * len(self._class_df), len(self.varies)):
            sums = self._sums(orders, band)
            variances = self._squares(orders, band)
            by_class = sums.reshape(-1, self._n_terms, *sums.shape[1:])
            coefficients = by_class[0]
            variances += np.einsum("kbe,gkbe->gbe", coefficients, by_class[1:])
            variances = variances.clip(self._least_variance, out=variances).swapaxes(0, 1)
            if self.model.df == 1:
                total = variances.sum(axis=1)  # of the effect, to which each class adds its own
                residual_df = np.square(total) / (np.square(variances) / self._class_df).sum(axis=1)
                yield np.square(coefficients[0]) / total, residual_df, coefficients[0]
            else:
                means = self._to_means @ coefficients[: self.model.df].swapaxes(0, 1)
                yield *_welch_f(means, variances, self._class_df), coefficients[0]


def _welch_f(means: Array, variances: Array, class_df: Array) -> tuple[Array, Array]:
    """Welch's (1951) analysis of variance, from the classes' means and their variances."""
    k = len(class_df)
    precisions = 1 / variances
    weights = precisions / precisions.sum(axis=1, keepdims=True)
    centre = (weights * means).sum(axis=1, keepdims=True)
    between = (precisions * np.square(means - centre)).sum(axis=1) / (k - 1)
    uncertainty = (np.square(1 - weights) / class_df).sum(axis=1) / (k * k - 1)
    return between / (1 + 2 * (k - 2) * uncertainty), 1 / (3 * uncertainty)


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


def variances_differ(pooled: PooledModels, values: Array, mapper: Mapper = map) -> bool:
    """Levene's test over all columns.

    `values` are the table that was fitted. The model is fitted anew under each permutation, so that
    skewed or sparse columns with equal variances pass as often as normal ones.
    """
    model = pooled.model
    if model.is_in_pairs or not pooled.varies.any() or not model.noise_factors.any():
        return False
    predictors = _variance_predictors(model)
    permutations = Permutations(model.scheme, _N_DRAWS, seed=0)

    no_offsets = np.zeros(len(values))

    def follows_label(
        table: Array,
        chosen: Array,
        levels: tuple[float, ...],
        offsets: Array = no_offsets,
        margin: float = 1,
    ) -> bool:
        statistics = partial(_variance_statistics, table, chosen, offsets, model, predictors)
        observed = statistics(model.scheme.given)[0] / margin
        return permutations.rejects(statistics, observed, levels, _DRAWS_AT_ONCE, mapper)

    varying = np.flatnonzero(pooled.varies)
    step = len(values) * len(varying) // _GLANCE_CELLS
    some = varying[:: step + 1].copy()
    if step > 1 and follows_label(
        pooled.residuals, some, (1 / (_N_DRAWS + 1), 0, 0), margin=_GROSS
    ):
        return True
    if follows_label(pooled.residuals, varying, _VARIANCE_LEVELS):
        return True
    # What a graph adds to all its columns alike, such as a global signal, can hide the rest.
    shared = pooled.residuals.sum(axis=1) / len(varying)
    if follows_label(pooled.residuals, varying, _SHARED_VARIANCE_LEVELS, shared):
        return True
    # Rare heavy edges lie as far from their mean, on average, as frequent light ones do.
    is_mixed = values.any(axis=0) & ~values.all(axis=0)
    presence = PooledModels((values != 0)[:, is_mixed].view(np.int8), model)
    mixed = np.flatnonzero(presence.varies)
    return bool(mixed.size) and follows_label(presence.residuals, mixed, _SHARED_VARIANCE_LEVELS)


def _variance_predictors(model: LinearModel) -> Array:
    """Orthonormal columns that the variance must not follow: the label's, then the leverage.

    The leverage comes also as far as the covariates predict it: a noisy site does harm if its
    graphs have most leverage. Rows without a residual are zero. A column that adds nothing is zero
    if it is the label's, and else left out.
    """
    has_residual = model.noise_factors > 0
    leverage = model.label_leverage
    by_covariates = model.nuisance @ (model.nuisance.T @ leverage)
    columns = np.column_stack([scaled_to_range(model.predictor), leverage, by_covariates])
    columns = np.where(has_residual[:, None], columns - columns[has_residual].mean(axis=0), 0)
    for j in range(columns.shape[1]):
        earlier = columns[:, :j]
        rest = columns[:, j] - earlier @ (earlier.T @ columns[:, j])
        length = np.linalg.norm(rest)
        columns[:, j] = rest / length if length > NEGLIGIBLE else 0
    return columns[:, columns.any(axis=0) | (np.arange(columns.shape[1]) < model.df)]


def _variance_statistics(
    table: Array,
    chosen: Array,
    offsets: Array,
    model: LinearModel,
    predictors: Array,
    orders: Array,
) -> Array:
    """For each order, the statistics that `_VARIANCE_LEVELS` belong to.

    They come from the correlations of the predictors with the sizes of the residuals, in each of
    the `chosen` columns of the table less the rows' `offsets`.
    """
    roots = np.sqrt(model.noise_factors)[:, None]
    weights = (roots * np.insert(predictors, 0, 1, axis=1))[orders]
    terms = model.moved(orders)
    summed = np.zeros((len(orders), predictors.shape[1]))
    by_label = np.empty((len(orders), len(chosen)))
    for band in bands(_VARIANCE_ARRAYS * len(table), len(chosen)):
        correlations = _size_correlations(table[:, chosen[band]] - offsets[:, None], terms, weights)
        summed += correlations.sum(axis=2)
        by_label[:, band] = np.square(correlations[:, : model.df]).sum(axis=1)
    shared = np.square(summed / len(chosen)).sum(axis=1)
    return np.column_stack([shared, by_label.mean(axis=1), by_label.max(axis=1)])


def _size_correlations(columns: Array, terms: Array, weights: Array) -> Array:
    """For each order, predictor and column, the correlation with the sizes of the residuals.

    Each order has orthonormal `terms` as rows, which leave the residuals. Its first column of
    `weights` turns their magnitudes into sizes, and the others are that times a predictor.
    """
    sums = np.empty((len(terms), weights.shape[2], columns.shape[1]))
    squares = np.empty((len(terms), 1, columns.shape[1]))
    for i in range(len(terms)):
        residuals = np.dot(terms[i].T, terms[i] @ columns)
        residuals -= columns
        sums[i] = weights[i].T @ np.abs(residuals, out=residuals)
        squares[i] = np.square(weights[i, :, 0]) @ np.square(residuals, out=residuals)
    totals, products = np.split(sums, [1], axis=1)
    scatter = squares - np.square(totals) / np.count_nonzero(weights[0, :, 0])
    return products / np.sqrt(scatter.clip(TIE))


def is_skewed(pooled: PooledModels, mapper: Mapper = map) -> bool:
    """Whether the noise is surely skewed, and enough to matter at this number of graphs.

    Flipping the signs of its rows shows how much skew chance would give.
    """
    if not pooled.varies.any():
        return False
    noise = _standardised_noise(pooled)
    statistics = partial(_squared_skewness, noise, pooled.varies.sum())
    (observed,) = statistics(np.ones((1, len(noise))))
    model = pooled.model
    is_quantity = model.design.classes is None  # which counts as two classes
    smallest_class = len(model.values) / 2 if is_quantity else np.bincount(model.values).min()
    harmless = _HARMLESS_SKEW**2 * smallest_class
    if (observed <= harmless).all():
        return False
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_N_DRAWS, len(noise)))
    flips = MonteCarlo(_N_DRAWS)
    null = flips.null(lambda numbers: statistics(signs[numbers]), pooled.batch_size, mapper)
    is_sure = flips.pvalue_of_count((null >= observed - TIE).sum(axis=0)) <= _SKEW_LEVEL
    excess = observed - _HEAVY_TAILS * null.mean(axis=0)
    return bool((is_sure & (excess > harmless)).any())


def _standardised_noise(pooled: PooledModels) -> Array:
    """The pairs' differences, or else the residuals, with a mean square of 1 in each class."""
    model = pooled.model
    if model.is_in_pairs:
        second_rows = [max(pair, key=model.values.__getitem__) for pair in model.scheme.blocks]
        noise = pooled.residuals[second_rows]
    else:
        noise = pooled.full_residuals()
    has_classes = model.design.classes is not None and not model.is_in_pairs
    codes = model.values if has_classes else np.zeros(len(noise), int)
    is_member = codes == np.arange(codes.max() + 1)[:, None]
    for band in bands(*noise.shape):
        mean_squares = is_member / is_member.sum(axis=1, keepdims=True) @ np.square(noise[:, band])
        noise[:, band] /= np.sqrt(np.maximum(mean_squares, TIE))[codes]
    return noise


def _squared_skewness(noise: Array, n_varying: int, signs: Array) -> Array:
    """For each row of signs, the square of the columns' mean skewness, and their mean square."""
    skewness = np.empty((len(signs), noise.shape[1]))
    for band in bands(*noise.shape):
        squares = np.square(noise[:, band])
        means = signs @ noise[:, band] / len(noise)
        mean_squares = squares.mean(axis=0)
        variances = np.maximum(mean_squares - np.square(means), NEGLIGIBLE)
        third_moments = signs @ (noise[:, band] * squares) / len(noise)
        third_moments -= means * (3 * mean_squares - 2 * np.square(means))
        skewness[:, band] = third_moments / (variances * np.sqrt(variances))
    mean_skewness = skewness.sum(axis=1) / n_varying
    return np.column_stack([np.square(mean_skewness), np.square(skewness).sum(axis=1) / n_varying])


def has_tied_columns(values: Array) -> bool:
    """Whether some column varies, but has one value in most rows, as a rare edge has."""
    # Such a value is in two rows that follow each other, or in the first and the last.
    values = values[:, (values[1:] == values[:-1]).any(axis=0) | (values[0] == values[-1])]
    share_tied = (values == np.median(values, axis=0)).mean(axis=0)
    return bool(((share_tied > 0.5) & (share_tied < 1)).any())
