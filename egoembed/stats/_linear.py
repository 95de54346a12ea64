"""One linear model for each column of a table, with one variance for all of its rows."""

import numpy as np
from scipy import stats

from .._support.checks import Array
from ._design import Design
from ._monte_carlo import TIE

_BATCH_CELLS = 1 << 20
_LEAST_BATCH = 8
_LEAST_VARIATION = 1e-9  # of a column whose largest magnitude is 1


class LinearModels:
    """Student's t, or the analysis of variance's F, for each column.

    `residuals` are what the covariates leave of each column, scaled to length 1. A column that does
    not vary is all zeros.
    """

    def __init__(self, table: Array, design: Design) -> None:
        self.design = design
        self.scheme = design.scheme
        magnitudes = np.maximum(table.max(axis=0), -table.min(axis=0)).clip(1e-300)
        self.residuals = design.residuals(table / magnitudes)
        lengths = np.sqrt(np.einsum("ij,ij->j", self.residuals, self.residuals))
        self.varies = lengths > _LEAST_VARIATION
        self.residuals /= np.where(self.varies, lengths, np.inf)
        self._units = magnitudes * lengths

    @property
    def batch_size(self) -> int:
        """How many orders to score at once."""
        n_terms = self.design.df + self.design.nuisance.shape[1]
        return max(_BATCH_CELLS // (n_terms * max(self.residuals.shape)), _LEAST_BATCH)

    def scores(self, orders: Array) -> Array:
        """Partial R² for each order and column: the label's share of what the covariates leave.

        With one degree of freedom, it has the sign of the effect.
        """
        moved = self.design.moved(orders)
        n_orders, n_terms, n_rows = moved.shape
        parts = (moved.reshape(-1, n_rows) @ self.residuals).reshape(n_orders, n_terms, -1)
        label, covariates = np.split(parts, [self.design.df], axis=1)
        shares = np.einsum("bke,bke->be", label, label)
        if covariates.size:
            shares /= np.maximum(1 - np.einsum("bke,bke->be", covariates, covariates), TIE)
        if self.design.df == 1:
            np.copysign(shares, label[:, 0], out=shares)
        return shares

    def full_residuals(self) -> Array:
        """What the covariates and the label together leave of each column."""
        term = self.design.term
        return self.residuals - term @ (term.T @ self.residuals)

    def partial_r2(self) -> Array:
        """Each column's effect size."""
        return np.abs(self.scores(self.scheme.given)[0]).clip(0, 1)

    def slopes(self) -> Array:
        """The coefficients in the columns' own units, with a row for each column of the label."""
        return self.design.slope_weights @ self.residuals * self._units

    def f_statistics(self) -> Array:
        """Each column's F, which is t² for one degree of freedom."""
        return self.design.f_statistic(self.partial_r2())

    def score_of(self, f_statistic: float) -> float:
        """The score at a value of F."""
        explained = f_statistic * self.design.df
        return explained / (explained + self.design.residual_df)

    def critical_f(self, chance: float) -> float:
        """The F that normal errors exceed with this chance."""
        return float(stats.f.isf(chance, self.design.df, self.design.residual_df))
