"""The statistics of PERMANOVA (McArdle and Anderson 2001), and the dispersion of classes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._collections.design import Design, comparable_amounts
from .._collections.labels import Names
from .._collections.many import GraphNames
from .._collections.stream import RunOptions, given_names
from .._distances.auto import Auto
from .._distances.matrix import summarize
from .._distances.precomputed import inner_products, is_precomputed, matrix_of, row_bands
from .._distances.table import name_of, resolve
from .._support.checks import Array
from .._support.segments import number_rows
from ._model import LinearModel
from ._permutations import TIE, class_sums, pair_sums

_REFINEMENTS = 10
_FEW_COLUMNS = 3  # Up to so many, matrix products beat sums over the pairs of each class.


def gram_of_distances(matrix: Array) -> Array:
    """The centred inner products behind a distance matrix, in squares of its largest distance."""
    gram = np.divide(matrix, matrix.max() or 1, order="C")
    np.fill_diagonal(gram, 0)
    mean_squares = np.einsum("ij,ij->j", gram, gram) / len(gram)
    for band in row_bands(len(gram)):
        gram[band] = inner_products(gram[band], mean_squares)
    return gram


def gram_of_values(values: Array) -> Array:
    """The centred inner products of one number for each graph, in squares of their range."""
    centred = (values - values.mean()) / (np.ptp(values) or 1)
    return np.outer(centred, centred)


def _project(gram: Array, projection: Callable[[Array], Array]) -> None:
    """Apply a projection to both sides of a matrix, in place."""
    for side in (gram, gram.T):
        for band in row_bands(len(side)):
            side[:, band] = projection(side[:, band])


def _unbiased_weights(model: LinearModel) -> Array:
    """Weights with which the squared residuals estimate what noise adds to the label's squares.

    Each row's leverage on the label, over one less its whole leverage, does that for plain classes.
    Otherwise each residual holds some noise of other rows, so the weights are refined towards those
    of Hartley, Rao and Kiefer (1969), by steps that keep them positive.
    """
    weights = model.label_leverage * model.noise_factors
    if model.is_paired:
        return weights
    mean = np.full((len(weights), int(model.whiten is None)), len(weights) ** -0.5)
    basis = np.column_stack([model.term, model.nuisance, mean])
    own = 1 - 2 * np.square(basis).sum(axis=1)
    for _ in range(_REFINEMENTS):
        counted = own * weights + np.einsum("ij,ij->i", basis @ (basis.T * weights @ basis), basis)
        weights *= model.label_leverage / counted.clip(TIE**2)
    return weights


class PseudoF:
    """The label's F on inner products, which are overwritten.

    With `equal_var`, the residuals of all rows are pooled. Otherwise each row's squared residual
    counts by its leverage on the label. For two classes of single numbers, that gives the square of
    Welch's t.
    """

    def __init__(self, gram: Array, model: LinearModel, equal_var: bool) -> None:
        if model.design.steps is not None:
            model = model.whitened(model.rows(model.rows(gram).T))
        self.model = model
        self._gram = gram = np.ascontiguousarray(model.rows(model.rows(gram).T).T)
        total = np.trace(gram) - gram.sum() / len(gram)
        _project(gram, model.centred)
        self._total = total if model.whiten is None else np.trace(gram)
        self.terms = self._marginal_terms()
        if model.covariates:
            _project(gram, model.residuals)
        self._weights = np.full(len(gram), model.df / model.residual_df)
        if not (equal_var or model.flips_signs):
            # A row without a residual, such as a class of one, takes the pooled variance.
            unjudged = model.label_leverage[model.noise_factors == 0].sum()
            self._weights = _unbiased_weights(model) + unjudged / model.residual_df

    def _explained(self, basis: Array) -> float:
        return np.einsum("ij,ij->", self._gram @ basis, basis)

    def _marginal_terms(self) -> pd.DataFrame:
        """What each term explains beyond all the others, with its pooled F."""
        model = self.model
        label_title = "the label" if "label" in model.covariates else "label"
        parts = {label_title: model.predictor, **model.covariates}
        dfs = []
        squares = []
        for title, columns in parts.items():
            others = model.basis([parts[other] for other in parts if other != title])
            own = model.basis([columns], others)
            dfs.append(own.shape[1])
            squares.append(self._explained(own))
        whole = np.column_stack([model.term, model.nuisance])
        dfs.append(model.residual_df)
        squares.append(np.trace(self._gram) - self._explained(whole))

        table = pd.DataFrame({"df": dfs}, pd.Index([*parts, "residual"], name="term"))
        table["r2"] = (np.clip(squares, 0, None) / (self._total or 1)).round(14)
        mean_squares = squares / table["df"]
        table["statistic"] = mean_squares / mean_squares.iloc[-1]
        table.loc["residual", "statistic"] = np.nan
        return table

    def __call__(self, orders: Array) -> Array:
        """F under each order."""
        model = self.model
        are_plain = not (model.design.classes is None or model.is_paired or model.nuisance.size)
        if are_plain and model.df > _FEW_COLUMNS:
            explained, expected = self._by_classes(orders)
        else:
            explained, expected = self._by_columns(orders)
        least = TIE * self._total
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = explained / np.where(expected > least, expected, 0)
        return np.where(np.abs(explained) > least, ratios, 0)

    def _by_columns(self, orders: Array) -> tuple[Array, Array]:
        """The squares that the label explains under each order, and those that noise would."""
        moved = self.model.moved(orders)
        products = (moved.reshape(-1, len(self._gram)) @ self._gram).reshape(moved.shape)
        among = products @ moved.transpose(0, 2, 1)
        fitted = among @ moved - 2 * products
        squared_residuals = self._gram.diagonal() + np.einsum("bki,bki->bi", moved, fitted)
        weights = self._weights if self.model.flips_signs else self._weights[orders]
        df = self.model.df
        return np.einsum("bkk->b", among[:, :df, :df]), (weights * squared_residuals).sum(axis=1)

    def _by_classes(self, orders: Array) -> tuple[Array, Array]:
        """What `_by_columns` gives for classes alone, at a cost that ignores their number."""
        codes = self.model.values
        sizes = np.bincount(codes)
        own = class_sums(codes[orders], self._gram.diagonal())
        explained = (2 * pair_sums(self._gram, codes[orders]) + own) / sizes
        return explained.sum(axis=1), (own - explained) @ (
            np.bincount(codes, self._weights) / sizes
        )


def distances_to_centroids(gram: Array, design: Design) -> Array:
    """Each graph's distance from its class's centroid, after the covariates (Anderson 2006).

    A centroid lies nearer to the graphs that it was made from than the true one does. For n
    independent graphs, the squared distances are too small by a factor of (n - 1) / n, which is
    made up for. The inner products are overwritten.
    """
    total = np.trace(gram)
    if len(design.covariates.columns):
        of_graphs = replace(design, groups=np.arange(len(design)), steps=None)
        _project(gram, LinearModel(of_graphs).residuals)
    codes = design.values
    sizes = np.bincount(codes)[codes]
    to_own_class = _sums_over_own(gram, codes) / sizes
    centroids = np.bincount(codes, to_own_class)[codes] / sizes
    squared = gram.diagonal() - 2 * to_own_class + centroids
    squared[squared <= TIE * total] = 0

    # The error of a centroid shows in the means of its subjects, which are independent.
    subjects = number_rows(np.column_stack([design.groups, codes]))
    repeats = np.bincount(subjects)[subjects]
    to_own_subject = _sums_over_own(gram, subjects) / repeats
    of_subjects = np.bincount(subjects, to_own_subject - 2 * to_own_class + centroids)[subjects]
    errors = of_subjects.clip(0) / np.maximum(sizes - repeats, 1)
    factors = 1 + np.bincount(codes, errors) / np.bincount(codes, squared).clip(TIE)
    return np.sqrt(squared * factors[codes])


def _sums_over_own(gram: Array, codes: Array) -> Array:
    """Each row's sum over the columns that have its code."""
    sums = [
        gram[band].sum(axis=1, where=codes[band, None] == codes) for band in row_bands(len(gram))
    ]
    return np.concatenate(sums)


_LEAST_VARIATION = 1e-4  # of log amounts. Less is the rounding of normalised weights.


class Distances(NamedTuple):
    """A square matrix, the names of its graphs, and the name of its metric."""

    matrix: Array
    names: Names
    metric: str
    is_automatic: bool = False

    @classmethod
    def of(
        cls, graphs: Any, metric: Any, delta: float | None, run: RunOptions, held: float
    ) -> "Distances":
        """Compute or check the distances, for a job that will hold `held` such matrices."""
        if is_precomputed(metric):
            return cls(*matrix_of(graphs, metric, delta, run, held), "precomputed")
        run = run.with_fingerprints()
        asked = resolve(metric, delta)
        found = summarize(asked, graphs, run, held)
        names = given_names(found.infos)
        return cls(found.matrix(run), names, name_of(found.distance), isinstance(asked, Auto))

    def amounts(self, is_series: bool) -> Array | None:
        """The log amounts of weight, if they are judged beside the distances, as under "auto"."""
        if not (self.is_automatic and isinstance(self.names, GraphNames)):
            return None
        amounts = comparable_amounts(self.names, is_series)
        return amounts if amounts is not None and np.ptp(amounts) > _LEAST_VARIATION else None
