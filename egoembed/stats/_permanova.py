"""The sums of squares of PERMANOVA (McArdle and Anderson 2001)."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from .._distances.precomputed import row_bands
from .._distances.span import inner_products
from .._support.checks import Array
from ._design import Design
from ._monte_carlo import TIE
from ._pair_sums import class_sums, pair_sums
from ._relabelling import Scheme

_FEW_COLUMNS = 3  # Up to so many, matrix products beat sums over the pairs of each class.


def _explained(gram: Array, rows: Array) -> Array:
    """The squares that each orthonormal vector, along the last axis, explains."""
    flat = rows.reshape(-1, len(gram))
    return np.einsum("ij,ij->i", flat @ gram, flat).reshape(rows.shape[:-1])


class Squares:
    """A distance matrix as inner products, less what the covariates explain.

    If the design has a row for each unit of the scheme `units`, the products are those of the
    units' centroids. `gram` is a matrix of its own, in squares of the largest distance, `unit`.
    """

    def __init__(self, matrix: Array, design: Design, units: Scheme) -> None:
        self.design = design
        self.unit = matrix.max() or 1
        gram = np.divide(matrix, self.unit, order="C")
        np.fill_diagonal(gram, 0)
        mean_squares = np.einsum("ij,ij->j", gram, gram) / len(gram)
        for band in row_bands(len(gram)):
            gram[band] = inner_products(gram[band], mean_squares)
        is_averaged = len(design.term) < len(gram)
        if is_averaged:
            gram = np.ascontiguousarray(units.means(units.means(gram).T))
        self.gram = gram
        self.total = np.trace(gram) - gram.sum() / len(gram)
        if is_averaged or design.paired_by is not None:
            self._project(design.centred)
        self.terms = self._marginal_terms()
        if design.covariates:
            self._project(design.residuals)
        label = design.basis([design.study.predictor])
        self._beyond_label = design.basis(list(design.covariates.values()), label)

    def _project(self, projection: Callable[[Array], Array]) -> None:
        """Apply a projection to both sides of the matrix, in place."""
        for side in (self.gram, self.gram.T):
            for band in row_bands(len(side)):
                side[:, band] = projection(side[:, band])

    def _marginal_terms(self) -> pd.DataFrame:
        """What each term explains beyond all the others."""
        design = self.design
        label_title = "the label" if "label" in design.covariates else "label"
        blocks = {label_title: design.study.predictor, **design.covariates}
        dfs = []
        squares = []
        for title, columns in blocks.items():
            others = design.basis([blocks[other] for other in blocks if other != title])
            own = design.basis([columns], others)
            dfs.append(own.shape[1])
            squares.append(_explained(self.gram, own.T).sum())
        model = np.column_stack([design.term, design.nuisance])
        dfs.append(design.residual_df)
        squares.append(np.trace(self.gram) - _explained(self.gram, model.T).sum())

        table = pd.DataFrame({"df": dfs}, pd.Index([*blocks, "residual"], name="term"))
        table["r2"] = (np.clip(squares, 0, None) / (self.total or 1)).round(14)
        mean_squares = squares / table["df"]
        table["statistic"] = mean_squares / mean_squares.iloc[-1]
        table.loc["residual", "statistic"] = np.nan
        return table

    def shares(self, orders: Array) -> Array:
        """The label's share of what the covariates leave, under each order."""
        if self._has_many_plain_classes():
            by_model, by_covariates = self._explained_by_classes(orders)
        else:
            parts = _explained(self.gram, self.design.moved(orders))
            by_model = parts.sum(axis=1)
            by_covariates = parts[:, self.design.df :].sum(axis=1)
        left = np.trace(self.gram) - by_covariates
        shares = np.zeros(len(orders))
        return np.divide(by_model - by_covariates, left, out=shares, where=left > TIE * self.total)

    def _has_many_plain_classes(self) -> bool:
        design = self.design
        if design.study.classes is None or design.df <= _FEW_COLUMNS:
            return False
        moves_covariates = design.scheme.has_equal_sizes or not design.covariates
        return design.paired_by is None and moves_covariates

    def _explained_by_classes(self, orders: Array) -> tuple[Array, Array]:
        """What the whole model and the covariates explain, without a column for each class."""
        design = self.design
        moved = design.scheme.graph_orders(orders)
        labellings = design.study.values[moved]
        within = 2 * pair_sums(self.gram, labellings) + class_sums(labellings, self.gram.diagonal())
        by_classes = (within / class_sums(labellings)).sum(axis=1)
        by_the_rest = _explained(self.gram, self._beyond_label.T[:, moved]).sum(axis=0)
        by_covariates = _explained(self.gram, design.nuisance.T[:, moved]).sum(axis=0)
        return by_classes + by_the_rest, by_covariates

    def squared_residuals(self) -> Array:
        """Each row's squared distance from the point that the whole model predicts for it."""
        term = self.design.term
        products = self.gram @ term
        fitted = term @ (term.T @ products)
        return self.gram.diagonal() + (term * (fitted - 2 * products)).sum(axis=1)
