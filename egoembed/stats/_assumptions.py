"""Whether the rows of a table differ in variance, and whether they are skewed.

All columns together tell that far better than any one does. The random draws have a fixed seed, so
the answers depend on the data alone.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from .._support.jit import reduction
from ._column_models import PooledModels, bands
from ._model import NEGLIGIBLE, LinearModel, scaled_to_range
from ._permutations import TIE, Mapper, MonteCarlo, Permutations

_N_DRAWS = 199
_DRAWS_AT_ONCE = 20  # Where variances are equal, so few mostly settle it.
_BAND = 16  # columns that stay in the processor's cache
# For a difference that all columns share, for one in either direction, and for one in few columns.
_VARIANCE_LEVELS = (0.03, 0.005, 0.01)
_SHARED_VARIANCE_LEVELS = (0.01, 0, 0)
_GLANCE_CELLS = 1 << 18  # of a large table, in which a gross difference shows as well
_GROSS = 4  # times the largest statistic that any permutation gives
_SKEW_LEVEL = 0.01
_HARMLESS_SKEW = 0.04  # of the mean of the smallest class
_HEAVY_TAILS = 1.5  # Symmetric columns with heavy tails can seem so much more skewed than chance.


class _Columns(NamedTuple):
    """Some columns of a table, less an offset in each row."""

    table: Array
    chosen: Array
    offsets: Array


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

    def follows_label(table: _Columns, levels: tuple[float, ...], margin: float = 1) -> bool:
        statistics = partial(_variance_statistics, table, model, predictors)
        observed = statistics(model.scheme.given)[0] / margin
        return permutations.rejects(statistics, observed, levels, _DRAWS_AT_ONCE, mapper)

    varying = _Columns(pooled.residuals, np.flatnonzero(pooled.varies), np.zeros(len(values)))
    step = len(values) * len(varying.chosen) // _GLANCE_CELLS
    some = varying._replace(chosen=varying.chosen[:: step + 1].copy())
    if step > 1 and follows_label(some, (1 / (_N_DRAWS + 1), 0, 0), _GROSS):
        return True
    if follows_label(varying, _VARIANCE_LEVELS):
        return True
    # What a graph adds to all its columns alike, such as a global signal, can hide the rest.
    shared = pooled.residuals.sum(axis=1) / len(varying.chosen)
    if follows_label(varying._replace(offsets=shared), _SHARED_VARIANCE_LEVELS):
        return True
    # Rare heavy edges lie as far from their mean, on average, as frequent light ones do.
    is_mixed = values.any(axis=0) & ~values.all(axis=0)
    presence = PooledModels((values != 0)[:, is_mixed].view(np.int8), model)
    mixed = varying._replace(table=presence.residuals, chosen=np.flatnonzero(presence.varies))
    return bool(mixed.chosen.size) and follows_label(mixed, _SHARED_VARIANCE_LEVELS)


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
    columns: _Columns, model: LinearModel, predictors: Array, orders: Array
) -> Array:
    """For each order, the statistics that `_VARIANCE_LEVELS` belong to.

    They come from the correlations of the predictors with the sizes of each column's residuals.
    """
    terms = model.moved(orders)
    roots = np.sqrt(model.noise_factors)[orders]
    moved = np.ascontiguousarray(predictors[orders].transpose(0, 2, 1))
    sums = np.zeros((len(orders), 2, predictors.shape[1]))
    largest = np.zeros(len(orders))
    room = np.empty((_BAND + 1, orders.shape[1]))
    _add_correlations(*columns, terms, roots, moved, model.df, room, sums, largest)
    means, mean_squares = sums.swapaxes(0, 1) / len(columns.chosen)
    by_label = mean_squares[:, : model.df].sum(axis=1)
    return np.column_stack([np.square(means).sum(axis=1), by_label, largest])


@reduction
def _add_correlations(
    table: Array,
    chosen: Array,
    offsets: Array,
    terms: Array,
    roots: Array,
    predictors: Array,
    df: int,
    room: Array,
    sums: Array,
    largest: Array,
) -> None:
    """Add up each order's correlations and their squares, and keep the label's largest square."""
    n_rows = 0
    for root in roots[0]:
        n_rows += root > 0
    sizes = room[_BAND]
    for start in range(0, len(chosen), _BAND):
        band = chosen[start : start + _BAND]
        for j in range(len(table)):
            for i in range(len(band)):
                room[i, j] = table[j, band[i]] - offsets[j]
        for b in range(len(terms)):
            for column in room[: len(band)]:
                total, squares = _residual_sizes(column, terms[b], roots[b], sizes)
                length = np.sqrt(max(squares - total * total / n_rows, TIE))
                by_label = 0.0
                for k in range(predictors.shape[1]):
                    correlation = _dot(predictors[b, k], sizes) / length
                    sums[b, 0, k] += correlation
                    sums[b, 1, k] += correlation * correlation
                    by_label += correlation * correlation if k < df else 0.0
                largest[b] = max(largest[b], by_label)


@reduction
def _residual_sizes(column: Array, terms: Array, roots: Array, sizes: Array) -> tuple[float, float]:
    """Write the sizes of what orthonormal terms leave. Return their sum, and that of squares."""
    for j in range(len(sizes)):
        sizes[j] = column[j]
    for k in range(1, len(terms)):
        coefficient = _dot(terms[k], column)
        for j in range(len(sizes)):
            sizes[j] -= coefficient * terms[k, j]
    coefficient = _dot(terms[0], column)
    total = 0.0
    squares = 0.0
    for j in range(len(sizes)):
        size = abs(sizes[j] - coefficient * terms[0, j]) * roots[j]
        sizes[j] = size
        total += size
        squares += size * size
    return total, squares


@reduction
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


def is_skewed(pooled: PooledModels, mapper: Mapper = map) -> bool:
    """Whether the noise is surely skewed, and enough to matter at this number of graphs.

    Flipping the signs of its rows shows how much skew chance would give.
    """
    if not pooled.varies.any():
        return False
    noise = _standardised_noise(pooled)
    statistics = partial(_squared_skewness, noise, pooled.varies.sum())
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_N_DRAWS, len(noise)))
    flips = MonteCarlo(_N_DRAWS)
    observed = statistics(np.ones((1, len(noise))))[0]
    harmless = _HARMLESS_SKEW**2 * _fewest_rows(pooled.model)
    if (observed <= harmless).all():
        return False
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
    codes = np.zeros(len(noise), int)
    if model.design.classes is not None and not model.is_in_pairs:
        codes = model.values
    is_member = codes == np.arange(codes.max() + 1)[:, None]
    for band in bands(noise):
        mean_squares = is_member / is_member.sum(axis=1, keepdims=True) @ np.square(noise[:, band])
        noise[:, band] /= np.sqrt(np.maximum(mean_squares, TIE))[codes]
    return noise


def _squared_skewness(noise: Array, n_varying: int, signs: Array) -> Array:
    """For each row of signs, the square of the columns' mean skewness, and their mean square."""
    skewness = np.hstack([_skewness(noise[:, band], signs) for band in bands(noise)])
    means = skewness.sum(axis=1) / n_varying
    return np.column_stack([np.square(means), np.square(skewness).sum(axis=1) / n_varying])


def _skewness(noise: Array, signs: Array) -> Array:
    squares = np.square(noise)
    means = signs @ noise / len(noise)
    mean_squares = squares.mean(axis=0)
    variances = np.maximum(mean_squares - np.square(means), NEGLIGIBLE)
    third_moments = signs @ (noise * squares) / len(noise)
    third_moments -= means * (3 * mean_squares - 2 * np.square(means))
    return third_moments / (variances * np.sqrt(variances))


def _fewest_rows(model: LinearModel) -> float:
    """The size of the smallest class. A quantity counts as two classes."""
    if model.design.classes is None:
        return len(model.term) / 2
    return float(np.bincount(model.values).min())


def has_tied_columns(values: Array) -> bool:
    """Whether some column varies, but has one value in most rows, as a rare edge has."""
    # Such a value is in two rows that follow each other, or in the first and the last.
    values = values[:, (values[1:] == values[:-1]).any(axis=0) | (values[0] == values[-1])]
    share_tied = (values == np.median(values, axis=0)).mean(axis=0)
    return bool(((share_tied > 0.5) & (share_tied < 1)).any())
