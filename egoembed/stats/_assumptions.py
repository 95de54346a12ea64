"""Whether the rows of a table differ in variance, and whether they are skewed.

All columns together tell that far better than any one does. The random draws have a fixed seed, so
the answers depend on the data alone.
"""

from functools import partial

import numpy as np
import pandas as pd

from .._support.checks import Array
from ._column_models import PooledModels, Refits
from ._model import NEGLIGIBLE, LinearModel, scaled_to_range
from ._permutations import TIE, MonteCarlo, Permutations

_N_DRAWS = 199
# For a difference that all columns share, for one in either direction, and for one in few columns.
_VARIANCE_LEVELS = (0.03, 0.005, 0.01)
_SHARED_VARIANCE_LEVELS = (0.01, 0, 0)
_SKEW_LEVEL = 0.01
_HARMLESS_SKEW = 0.04  # of the mean of the smallest class
_HEAVY_TAILS = 1.5  # Symmetric columns with heavy tails can seem so much more skewed than chance.


def variances_differ(pooled: PooledModels, values: Array) -> bool:
    """Levene's test over all columns.

    `values` are the table that was fitted. The model is fitted anew under each permutation, so that
    skewed or sparse columns with equal variances pass as often as normal ones.
    """
    model = pooled.model
    if model.is_in_pairs or not pooled.varies.any() or not model.noise_factors.any():
        return False
    if _variance_follows_label(pooled.residuals, model, _VARIANCE_LEVELS):
        return True
    # What a graph adds to all its columns alike, such as a global signal, can hide the rest.
    table = pooled.residuals[:, pooled.varies]
    table -= table.mean(axis=1, keepdims=True)
    if _variance_follows_label(table, model, _SHARED_VARIANCE_LEVELS):
        return True
    # Rare heavy edges lie as far from their mean, on average, as frequent light ones do.
    presence = PooledModels((values != 0).astype(float), model)
    table = presence.residuals[:, presence.varies]
    return bool(table.size) and _variance_follows_label(table, model, _SHARED_VARIANCE_LEVELS)


def _variance_follows_label(table: Array, model: LinearModel, levels: tuple[float, ...]) -> bool:
    refits = Refits(table, model)
    statistics = partial(_variance_statistics, refits, model, _variance_predictors(model))
    observed = statistics(model.scheme.given)[0]
    permutations = Permutations(model.scheme, _N_DRAWS, seed=0)
    return permutations.rejects(statistics, observed, levels, refits.batch_size)


def _variance_predictors(model: LinearModel) -> Array:
    """Orthonormal columns that the variance must not follow: the label's, then the leverage.

    The leverage comes also as far as the covariates predict it: a noisy site does harm if its
    graphs have most leverage. Rows without a residual are zero, and so is a column that adds
    nothing.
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
    return columns


def _variance_statistics(
    refits: Refits, model: LinearModel, predictors: Array, orders: Array
) -> Array:
    """For each order, the statistics that `_VARIANCE_LEVELS` belong to.

    They come from the correlations of the predictors with the sizes of each column's residuals.
    """
    n_rows = np.count_nonzero(model.noise_factors)
    factors = model.noise_factors[orders][:, None]
    to_totals = np.sqrt(factors)
    to_trends = predictors[orders].transpose(0, 2, 1) * to_totals
    bands = []
    for refit in refits.bands(orders):
        sizes = np.abs(refit.residuals, out=refit.residuals)
        trends = to_trends @ sizes
        totals = to_totals @ sizes
        variation = factors @ np.square(sizes, out=sizes) - np.square(totals) / n_rows
        bands.append(trends / np.sqrt(np.maximum(variation, TIE)))
    correlations = np.concatenate(bands, axis=2)
    shared = np.square(correlations.mean(axis=2)).sum(axis=1)
    by_label = np.square(correlations[:, : model.df]).sum(axis=1)
    return np.column_stack([shared, by_label.mean(axis=1), by_label.max(axis=1)])


def is_skewed(pooled: PooledModels) -> bool:
    """Whether the noise is surely skewed, and enough to matter at this number of graphs.

    Flipping the signs of its rows shows how much skew chance would give.
    """
    if not pooled.varies.any():
        return False
    noise = _standardised_noise(pooled)
    statistics = partial(_squared_skewness, noise, noise * np.square(noise))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_N_DRAWS, len(noise)))
    flips = MonteCarlo(_N_DRAWS)
    observed = statistics(np.ones((1, len(noise))))[0]
    null = flips.null(lambda numbers: statistics(signs[numbers]), pooled.batch_size)
    is_sure = flips.pvalue_of_count((null >= observed - TIE).sum(axis=0)) <= _SKEW_LEVEL
    excess = observed - _HEAVY_TAILS * null.mean(axis=0)
    is_large = excess / _fewest_rows(pooled.model) > _HARMLESS_SKEW**2
    return bool((is_sure & is_large).any())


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
    noise = noise[:, pooled.varies]
    mean_squares = pd.DataFrame(np.square(noise)).groupby(codes).mean().to_numpy()
    return noise / np.sqrt(np.maximum(mean_squares, TIE))[codes]


def _squared_skewness(noise: Array, cubes: Array, signs: Array) -> Array:
    """For each row of signs, the square of the columns' mean skewness, and their mean square."""
    means = signs @ noise / len(noise)
    mean_squares = np.einsum("ij,ij->j", noise, noise) / len(noise)
    variances = np.maximum(mean_squares - np.square(means), NEGLIGIBLE)
    third_moments = signs @ cubes / len(noise) - means * (3 * mean_squares - 2 * np.square(means))
    skewness = third_moments / (variances * np.sqrt(variances))
    return np.column_stack([np.square(skewness.mean(axis=1)), np.square(skewness).mean(axis=1)])


def _fewest_rows(model: LinearModel) -> float:
    """The size of the smallest class. A quantity counts as two classes."""
    if model.design.classes is None:
        return len(model.term) / 2
    return float(np.bincount(model.values).min())


def has_tied_columns(values: Array) -> bool:
    """Whether some column varies, but has one value in most rows, as a rare edge has."""
    share_tied = (values == np.median(values, axis=0)).mean(axis=0)
    return bool(((share_tied > 0.5) & (share_tied < 1)).any())
