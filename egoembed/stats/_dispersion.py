"""Whether classes differ in how far their graphs lie from their centroids."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._distances.precomputed import row_bands
from .._support.checks import Array
from ._monte_carlo import TIE
from ._pair_sums import class_sums
from ._permanova import Squares
from ._relabelling import Relabellings, Scheme


class Dispersion(NamedTuple):
    """Each class's mean distance from its centroid, with F and the p-value of their equality."""

    by_class: pd.Series
    statistic: float
    pvalue: float


def dispersion(squares: Squares, wanted: int, rng: np.random.Generator) -> Dispersion:
    """Anderson's (2006) test of spread, for a design with a row for each graph."""
    study = squares.design.study
    distances = _distances_to_centroids(squares)
    by_class = pd.Series(distances, name="spread").groupby(study.values).mean()
    by_class.index = pd.Index(study.classes, tupleize_cols=False)
    if study.needs_averaging:
        distances = study.scheme.means(distances)
        study = study.averaged()
    relabellings = Relabellings(Scheme.of(study.values, study.groups), wanted, rng)
    return Dispersion(by_class, *_analysis_of_variance(distances, study.values, relabellings))


def _distances_to_centroids(squares: Squares) -> Array:
    """Each graph's distance from its class's centroid, adjusted for that centroid's own error.

    A centroid lies nearer to the graphs that it was made from than the true one does. For n
    independent graphs, the squared distances are too small by a factor of (n - 1) / n.
    """
    study = squares.design.study
    codes = study.values
    unit_of = study.scheme.unit_of
    sizes = np.bincount(codes)[codes]
    to_own_class = _sums_over_own(squares.gram, codes) / sizes
    centroids = np.bincount(codes, to_own_class)[codes] / sizes
    squared = squares.gram.diagonal() - 2 * to_own_class + centroids
    squared[squared <= TIE * squares.total] = 0

    # Each graph gets the squared distance of its unit's centroid, which tells of that error.
    unit_sizes = study.scheme.sizes[unit_of]
    to_own_unit = _sums_over_own(squares.gram, unit_of) / unit_sizes
    of_units = study.scheme.means(to_own_unit - 2 * to_own_class + centroids)[unit_of]
    errors = of_units.clip(0) * unit_sizes / np.maximum(sizes - unit_sizes, 1)
    factors = 1 + np.bincount(codes, errors) / np.bincount(codes, squared).clip(TIE)
    return np.sqrt(squared * factors[codes]) * squares.unit


def _sums_over_own(gram: Array, codes: Array) -> Array:
    """Each row's sum over the columns that have its code."""
    sums = [
        gram[band].sum(axis=1, where=codes[band, None] == codes) for band in row_bands(len(gram))
    ]
    return np.concatenate(sums)


def _analysis_of_variance(
    distances: Array, codes: Array, relabellings: Relabellings
) -> tuple[float, float]:
    """F and its p-value."""
    deviations = distances - distances.mean()
    total = deviations @ deviations
    if total <= TIE * (distances @ distances):
        return 0.0, 1.0

    def shares(orders: Array) -> Array:
        labellings = codes[relabellings.scheme.graph_orders(orders)]
        between = class_sums(labellings, deviations) ** 2 / class_sums(labellings)
        return between.sum(axis=1) / total

    observed = shares(relabellings.scheme.given)[0]
    pvalue = float(relabellings.pvalue(relabellings.null(shares), observed))
    if observed >= 1 - TIE:
        return np.inf, pvalue
    n_classes = codes.max() + 1
    return float(observed / (n_classes - 1) / (1 - observed) * (len(codes) - n_classes)), pvalue
