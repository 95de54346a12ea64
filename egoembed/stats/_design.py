"""The linear model of a study, and what relabelling does to it.

Freedman and Lane (1983) permute the residuals of the model without the label. That equals permuting
the rows of the model under fixed residuals, which is far cheaper, so a relabelling here is a set of
moved orthonormal columns.
"""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, show
from .._support.notices import Topic, notice
from ._study import NEGLIGIBLE, Study, scaled_to_range

_MOST_JUDGED = 500  # With more relabellings than this, any usual level can be reached.
_WHOLE_SHARE = 1 - 1e-12


class Design:
    """A study as orthonormal columns.

    `nuisance` stands for the covariates, and `term` for what the label adds to them.

    Where labels vary within groups and `group_means` is set, each group has a mean of its own, as
    in a paired t-test. `paired_by` then holds the groups. `df` and `residual_df` are the degrees
    of freedom.
    """

    def __init__(self, study: Study, *, group_means: bool) -> None:
        self.study = study
        self.scheme = study.scheme
        self.paired_by = study.groups if group_means and study.varies_within_groups else None
        self.covariates = {
            title: columns
            for title, columns in study.covariates.items()
            if self.basis([columns]).size
        }
        self.nuisance = self.basis(list(self.covariates.values()))
        self.term = self.basis([study.predictor], self.nuisance)
        self.df = self.term.shape[1]
        n_means = 1 if self.paired_by is None else self.paired_by.max() + 1
        self.residual_df = len(study.values) - n_means - self.nuisance.shape[1] - self.df

    def centred(self, table: Array) -> Array:
        """Take each column's mean off, or each group's where those are in the model."""
        if self.paired_by is None:
            return table - table.mean(axis=0)
        means = pd.DataFrame(table).groupby(self.paired_by).mean().to_numpy()
        return table - means[self.paired_by]

    def residuals(self, table: Array) -> Array:
        """What the model without the label leaves of each column."""
        table = self.centred(table)
        if self.nuisance.size:
            table -= self.nuisance @ (self.nuisance.T @ table)
        return table

    def basis(self, blocks: list[Array], known: Array | None = None) -> Array:
        """Orthonormal columns for what `blocks` add to the means and to the orthonormal `known`."""
        if not blocks:
            return np.empty((len(self.study.values), 0))
        columns = self.centred(scaled_to_range(np.column_stack(blocks)))
        if known is not None:
            columns -= known @ (known.T @ columns)
        vectors, sizes, _ = linalg.svd(columns, full_matrices=False)
        return _pointing_along(vectors, columns)[:, sizes > NEGLIGIBLE]

    @cached_property
    def slope_weights(self) -> Array:
        """For each column of the label, the weights of the rows that give its coefficient."""
        return np.linalg.pinv(self.residuals(self.study.predictor))

    @cached_property
    def label_leverage(self) -> Array:
        """How much each row weighs in the label's effect."""
        return np.square(self.term).sum(axis=1)

    @cached_property
    def noise_factors(self) -> Array:
        """What turns each row's squared residual into an estimate of its variance.

        That is 1 / (1 - leverage), or 0 for a row that the model fits whatever it holds.
        """
        means = np.zeros(len(self.term), int) if self.paired_by is None else self.paired_by
        rows_in_mean = np.bincount(means)[means]
        kept = 1 - 1 / rows_in_mean - self.label_leverage - np.square(self.nuisance).sum(axis=1)
        return 1 / np.where(kept > NEGLIGIBLE, kept, np.inf)

    def f_statistic(self, share: Any) -> Any:
        """F, from the label's share of the squares that the other terms leave."""
        unexplained = np.where(share > _WHOLE_SHARE, 0, 1 - share)
        with np.errstate(divide="ignore"):
            return np.divide(share * self.residual_df, unexplained * self.df)

    def equally_rare_share(self, f: Array, residual_df: Array | float, effects: Array) -> Array:
        """The share that is as rare, under normal errors, as an F with other residual degrees.

        With one degree of freedom, it has the sign of the effect.
        """
        # By Bartlett's approximation, -(residual df + df / 2 - 1) log(1 - share) is a chi-square.
        offset = self.df / 2 - 1
        chi_square = (residual_df + offset) * np.log1p(f * self.df / residual_df)
        shares = -np.expm1(-chi_square / (self.residual_df + offset))
        return np.copysign(shares, effects) if self.df == 1 else shares

    def moved(self, orders: Array) -> Array:
        """For each order, the label's orthonormal columns and then the covariates', as rows."""
        if self.scheme.has_equal_sizes:
            columns = np.column_stack([self.term, self.nuisance])[self.scheme.graph_orders(orders)]
        else:
            # Units of unequal size cannot trade rows, so the covariates stay where they are.
            nuisance = np.broadcast_to(self.nuisance, (len(orders), *self.nuisance.shape))
            columns = np.concatenate([self._relabelled_terms(orders), nuisance], axis=2)
        return np.ascontiguousarray(columns.transpose(0, 2, 1))

    def _relabelled_terms(self, orders: Array) -> Array:
        predictors = self.study.relabelled_predictors(orders)
        predictors -= predictors.mean(axis=1, keepdims=True)
        predictors -= self.nuisance @ (self.nuisance.T @ predictors)
        vectors, sizes, _ = np.linalg.svd(predictors, full_matrices=False)
        is_needed = sizes > NEGLIGIBLE * sizes.max()
        return np.where(is_needed[:, None], _pointing_along(vectors, predictors), 0)

    def check(self) -> None:
        """Refuse a model that cannot be fitted, and tell of covariates that were left out."""
        idle = [title for title in self.study.covariates if title not in self.covariates]
        if idle:
            where = "" if self.paired_by is None else " within groups"
            notice(
                Topic.IGNORED_ARGUMENT,
                f"the covariates {listing(idle)} do not vary{where}, and were left out.",
            )
        if self.residual_df < 1:
            n_rows = len(self.study.values)
            raise EgoEmbedError(
                f"{n_rows} independent graphs are too few for a model with "
                f"{n_rows - self.residual_df} parameters. Add graphs, or drop covariates; one of "
                f"categories takes a parameter for each category.{self._advice_on_groups()}"
            )
        if self.is_confounded:
            raise EgoEmbedError(
                f"{self._confounder()} the label, so their effects cannot be told apart. Drop a "
                "covariate."
            )

    @cached_property
    def _df_without_covariates(self) -> int:
        return self.basis([self.study.predictor]).shape[1]

    @property
    def is_confounded(self) -> bool:
        """Whether the covariates determine some part of the label."""
        return self.df < self._df_without_covariates

    def _confounder(self) -> str:
        for title, columns in self.covariates.items():
            term = self.basis([self.study.predictor], self.basis([columns]))
            if term.shape[1] < self._df_without_covariates:
                return f"the covariate {show(title)} determines"
        return "the covariates together determine"

    def check_level(self, level: float, *, strict: bool, one_sided: bool = False) -> None:
        """Refuse a design whose smallest possible p-value is above the level.

        Unless it is `strict`, only warn, and only of one with too few relabellings.
        """
        n_possible = self.scheme.n_possible
        if n_possible > _MOST_JUDGED:
            return
        # A relabelling that only swaps the names of classes ties with the given one.
        terms = self.moved(np.array(list(self.scheme.every_order())))[:, : self.df]
        cosines = terms @ self.term
        if one_sided:
            cosines = cosines.clip(0)
        least = np.mean(np.square(cosines).sum(axis=(1, 2)) > self.df - NEGLIGIBLE)
        if least <= level:
            return
        text = (
            f"only {n_possible} relabellings of {self.scheme.name} exist, so p cannot reach "
            f"{level:g}; it is at least {least:.2g}. Add graphs or groups."
            f"{self._advice_on_groups()}"
        )
        if strict:
            raise EgoEmbedError(text)
        if n_possible * level < 1:
            notice(Topic.FEW_RELABELLINGS, text)

    def _advice_on_groups(self) -> str:
        if not self.study.varies_within_groups:
            return ""
        return (
            " A group's graphs with one label count as one. If the groups are sites whose graphs "
            "are independent, pass them as a covariate instead."
        )


def _pointing_along(vectors: Array, columns: Array) -> Array:
    """Flip the singular vectors that point away from their columns, so that effects have signs."""
    agreement = (vectors * columns[..., : vectors.shape[-1]]).sum(axis=-2, keepdims=True)
    return np.where(agreement < 0, -vectors, vectors)
