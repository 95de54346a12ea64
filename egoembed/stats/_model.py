"""The linear model of a design, on independent rows, and what a permutation does to it.

Freedman and Lane (1983) permute the residuals of the model without the label. That equals permuting
the rows of the model under fixed residuals, which is far cheaper, so a permutation here is a set of
moved orthonormal columns.
"""

import copy
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from .._collections.design import Design, indicators, model_columns
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, notice, show
from ._dependence import Dependence, Filter
from ._permutations import Scheme

NEGLIGIBLE = 1e-8  # for columns whose range is 1
_MOST_ENUMERATED = 500  # With more permutations than this, any usual level can be reached.
_WHOLE_SHARE = 1 - 1e-12
_FEWEST_FLIPS = 6  # With fewer subjects, flipping their signs cannot give p = 0.05.


class LinearModel:
    """A design as orthonormal columns, on rows that are independent.

    A subject's graphs with one label are averaged into one row. Rows are permuted within
    exchangeability blocks (Winkler and others 2015), each of which has a mean of its own: a subject
    with several labels is a block, as in a paired t-test. The periods of a series are whitened
    instead, and its mean is then a column of `nuisance`.

    `nuisance` stands for the covariates, and `term` for what the label adds to them. `df` and
    `residual_df` are the degrees of freedom. If the model `is_in_pairs`, only the difference within
    each pair counts, so variances cannot matter. It `can_flip_signs` if every block is one subject,
    and they are enough for a test by their signs.
    """

    def __init__(self, design: Design, whiten: Filter | None = None) -> None:
        self.design = design
        self.whiten = whiten
        self.flips_signs = False
        used = design.used
        row_of = design.subject_labels() if design.has_groups else np.arange(len(used))
        self._averaging = sparse.csr_array(
            (1 / np.bincount(row_of)[row_of], (row_of, used)), (row_of.max() + 1, len(design))
        )
        firsts = used[np.unique(row_of, return_index=True)[1]]
        self.values = design.values[firsts]
        self.block_of = _blocks(design.groups[firsts])
        self.is_paired = bool(self.block_of.max())

        label = design.values[:, None] if design.classes is None else indicators(design.values)
        self.predictor = self.rows(label - label.min(axis=0))
        self._mean = np.empty((len(firsts), 0))
        if whiten is not None:  # Then the constant is no longer one, and needs its own column.
            self._mean = np.linalg.qr(self.rows(np.ones((len(design), 1)))).Q
        covariates = {
            str(title): self.rows(scaled_to_range(model_columns(column))).round(12)
            for title, column in design.covariates.items()
        }
        self.covariates = {
            title: columns for title, columns in covariates.items() if self.basis([columns]).size
        }
        self.nuisance = np.hstack([self._mean, self.basis(list(self.covariates.values()))])
        self.term = self.basis([self.predictor], self.nuisance)
        self.df = self.term.shape[1]
        n_means = self.block_of.max() + 1 if whiten is None else 0
        self.residual_df = len(firsts) - n_means - self.nuisance.shape[1] - self.df
        table = np.column_stack([self.predictor, *self.covariates.values(), self._mean])
        self.scheme = Scheme(table, self.block_of, self._what_is_permuted())
        self.is_in_pairs = self.is_paired and max(map(len, self.scheme.blocks)) == 2
        are_subjects = self.block_of.max() + 1 == design.n_groups
        self.can_flip_signs = are_subjects and len(self.scheme.blocks) >= _FEWEST_FLIPS

    def _what_is_permuted(self) -> str:
        """The name of the scheme of permutations, as results print it."""
        if self.design.steps is not None:
            return "whitened periods"
        if self.is_paired:
            return "graphs within groups"
        return "whole groups" if self.design.has_groups else "graphs"

    def whitened(self, gram: Array) -> "LinearModel":
        """The model of a series whose rows have these inner products: generalised least squares."""
        steps = np.asarray(self.design.steps)[self.design.used]
        columns = np.column_stack([self.term, self.nuisance, np.ones(len(gram))])
        return LinearModel(self.design, Dependence.by_likelihood(gram, steps, columns).whiten)

    def flipping_signs(self) -> "LinearModel":
        """A copy of this model that flips the signs of whole subjects in place of a permutation.

        That is the wild cluster bootstrap (Cameron, Gelbach and Miller 2008). It lets conditions
        differ in variance, and each subject have a trend of its own. The scheme has a pair of rows
        for each subject, whose swap stands for a flip.
        """
        flipping = copy.copy(self)
        subjects, sides = np.divmod(np.arange(2 * len(self.scheme.blocks)), 2)
        flipping.scheme = Scheme(sides, subjects, "the groups' effects by sign")
        flipping.flips_signs = True
        return flipping

    def rows(self, table: Array) -> Array:
        """Turn a table with a row for each graph into one with the model's rows."""
        if self.design.has_groups or self.design.steps is not None:
            table = self._averaging @ table
        return table if self.whiten is None else self.whiten(table)

    def centred(self, table: Array) -> Array:
        """Take the mean of each block off each column."""
        if self.whiten is not None:
            return table - self._mean @ (self._mean.T @ table)
        if not self.is_paired:
            return table - table.mean(axis=0)
        return table - pd.DataFrame(table).groupby(self.block_of).mean().to_numpy()[self.block_of]

    def residuals(self, table: Array) -> Array:
        """What the model without the label leaves of each column."""
        table = self.centred(table)
        if self.nuisance.size:
            table -= self.nuisance @ (self.nuisance.T @ table)
        return table

    def basis(self, parts: list[Array], known: Array | None = None) -> Array:
        """Orthonormal columns for what `parts` add to the means and to the orthonormal `known`."""
        if not parts:
            return np.empty((len(self.values), 0))
        columns = np.column_stack(parts)
        columns = self.centred(columns / np.abs(columns).max(axis=0).clip(1e-300))
        if known is not None:
            columns -= known @ (known.T @ columns)
        vectors, sizes, _ = linalg.svd(columns, full_matrices=False)
        # Each vector points along its column, so that an effect has a sign.
        agreement = (vectors * columns[:, : len(sizes)]).sum(axis=0)
        return np.where(agreement < 0, -vectors, vectors)[:, sizes > NEGLIGIBLE]

    @cached_property
    def slope_weights(self) -> Array:
        """For each column of the label, the weights of the rows that give its coefficient."""
        return np.linalg.pinv(self.residuals(self.predictor))

    @cached_property
    def label_leverage(self) -> Array:
        """Each row's leverage on the label's effect."""
        return np.square(self.term).sum(axis=1)

    @cached_property
    def noise_factors(self) -> Array:
        """What turns each row's squared residual into an estimate of its variance.

        That is 1 / (1 - leverage), or 0 for a row that the model fits whatever it holds.
        """
        kept = 1 - self.label_leverage - np.square(self.nuisance).sum(axis=1)
        if self.whiten is None:
            kept -= 1 / np.bincount(self.block_of)[self.block_of]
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
        columns = np.column_stack([self.term, self.nuisance]).T
        if not self.flips_signs:
            return np.ascontiguousarray(columns[:, orders].transpose(1, 0, 2))
        signs = np.ones((len(orders), self.block_of.max() + 1))
        signs[:, np.bincount(self.block_of) > 1] = orders[:, 1::2] - orders[:, ::2]
        return columns * signs[:, None, self.block_of]

    def why_level_is_out_of_reach(self, level: float, one_sided: bool = False) -> str | None:
        """A message, if the smallest p-value that the design allows is above the level."""
        n_possible = self.scheme.n_possible
        if n_possible > _MOST_ENUMERATED:
            return None
        # A permutation that only swaps the names of classes ties with the given one.
        cosines = self.moved(np.array(list(self.scheme.every_order())))[:, : self.df] @ self.term
        if one_sided:
            cosines = cosines.clip(0)
        least = np.mean(np.square(cosines).sum(axis=(1, 2)) > self.df - NEGLIGIBLE)
        if least <= level:
            return None
        return (
            f"only {n_possible} permutations of {self.scheme.name} exist, so p cannot reach "
            f"{level:g}; it is at least {least:.2g}."
            f"{_advice_on_groups(self.design) or ' Add graphs.'}"
        )


def checked_model(design: Design) -> LinearModel:
    """The model of a test's design. A design with nothing to test is refused."""
    if len(design) == 2:
        raise EgoEmbedError(
            "two graphs are too few for a test of classes. To ask whether they are related, use "
            "stats.qap_test; to see how they differ, explain."
        )
    n_values = len(np.unique(design.values[design.used])) if len(design) else 0
    if design.classes is None and n_values < 2:
        raise EgoEmbedError(
            "all graphs have the same value, so there is nothing to test. Check the labels."
        )
    if design.classes is not None and not 1 < n_values < len(design.used):
        raise EgoEmbedError(
            "the test needs two classes or more, and a class with two graphs. Check the labels."
        )
    if design.classes is not None and isinstance(design.classes[0], tuple):
        notice(
            "continuous labels",
            "each combination of the labels' columns counts as a class. To adjust for a column, "
            "pass it as covariates.",
        )
    design.check_classes_are_used()
    model = LinearModel(design)
    if idle := [title for title in design.covariates if str(title) not in model.covariates]:
        where = " within groups" if model.is_paired else ""
        notice(
            "ignored argument",
            f"the covariates {listing(idle)} do not vary{where}, and were left out.",
        )
    if model.residual_df < 1:
        raise EgoEmbedError(
            f"{len(model.values)} independent graphs are too few for a model with "
            f"{len(model.values) - model.residual_df} parameters. Add graphs, or drop covariates; "
            f"one of categories takes a parameter for each category.{_advice_on_groups(design)}"
        )
    df_alone = model.basis([model.predictor]).shape[1]
    if model.df < df_alone or not model.df:
        confounders = (
            f"the covariate {show(title)} determines"
            for title, columns in model.covariates.items()
            if model.basis([model.predictor], model.basis([columns])).shape[1] < df_alone
        )
        raise EgoEmbedError(
            f"{next(confounders, 'the covariates together determine')} the label, so their effects "
            "cannot be told apart. Drop a covariate."
        )
    return model


def _advice_on_groups(design: Design) -> str:
    """What to add to an error about too few graphs, if several count as one subject."""
    advice = (
        f" Graphs count as one subject by {design.grouping}; if they are independent, as those of "
        "a site are, pass groups=None (--group-column none) and any site as a covariate."
    )
    return advice if design.has_groups else ""


def _blocks(subjects: Array) -> Array:
    """Number the exchangeability blocks of rows that belong to these subjects.

    Each subject is a block if most have several rows. Otherwise those with one row form a further
    block together, so that the differences between subjects count too.
    """
    is_single = np.bincount(subjects) == 1
    if is_single.mean() > 0.5:
        subjects = np.where(is_single[subjects], -1, subjects)
    return np.unique(subjects, return_inverse=True)[1]


def scaled_to_range(columns: Array) -> Array:
    """Bring each column to the range from 0 to 1. One that does not vary becomes zeros."""
    ranges = np.ptp(columns, axis=0)
    return (columns - columns.min(axis=0)) / np.where(ranges > 0, ranges, 1)
