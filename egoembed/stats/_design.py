"""The linear model of a study, and what relabelling does to it.

Freedman and Lane (1983) permute the residuals of the model without the label. That equals permuting
the rows of the model under fixed residuals, which is far cheaper, so a relabelling here is a set of
moved orthonormal columns.
"""

from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from .._collections.covariates import covariate_columns, indicators
from .._collections.labels import Names, encode, numbers_in_order
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, show
from .._support.notices import Topic, notice
from ._relabelling import Scheme, number_rows

_NEGLIGIBLE = 1e-8
_MOST_JUDGED = 500  # relabellings, beyond which any usual level can be reached


class Design:
    """Classes or one quantity to test, covariates to adjust for, and the scheme by which graphs
    trade places.

    `values` are the classes' numbers, or the quantity if `classes` is None. Where labels vary
    within groups and `absorb_groups` is set, each group has a mean of its own, as in a paired
    t-test.
    """

    def __init__(
        self,
        values: Array,
        classes: Array | None,
        covariates: dict[str, Array],
        groups: Array | None,
        absorb_groups: bool,
    ) -> None:
        self.values, self.classes, self.groups = values, classes, groups
        rows = number_rows(np.column_stack([values, *covariates.values()]))
        self.scheme = Scheme.of(number_rows(values[:, None]), rows, groups)
        self.absorbed = (
            groups if absorb_groups and self.scheme.name == "graphs within groups" else None
        )
        self.covariates = {
            title: columns for title, columns in covariates.items() if self.basis([columns]).size
        }
        if idle := [title for title in covariates if title not in self.covariates]:
            where = "" if self.absorbed is None else " within groups"
            notice(
                Topic.IGNORED_ARGUMENT,
                f"the covariates {listing(idle)} do not vary{where}, and were left out.",
            )
        self.nuisance = self.basis(list(self.covariates.values()))
        self.predictor = values[:, None] if classes is None else indicators(values)
        self.term = self.basis([self.predictor], self.nuisance)
        n_means = 1 if self.absorbed is None else self.absorbed.max() + 1
        self.df, self.residual_df = (
            self.term.shape[1],
            len(values) - n_means - self.nuisance.shape[1] - self.term.shape[1],
        )
        self._check()

    @classmethod
    def of(
        cls,
        labels: Any,
        names: Names,
        covariates: Any,
        groups: Any,
        continuous: bool,
        absorb_groups: bool,
    ) -> "Design":
        """Match a public call's arguments to the graphs."""
        values, classes = (
            (numbers_in_order(labels, names, "labels"), None)
            if continuous
            else encode(labels, names)
        )
        if classes is not None:
            _check_classes(values, classes)
        elif not np.ptp(values):
            raise EgoEmbedError(
                "all graphs have the same value, so there is nothing to test. Check the labels."
            )
        units = None if groups is None else encode(groups, names, "groups")[0]
        return cls(values, classes, covariate_columns(covariates, names), units, absorb_groups)

    def _check(self) -> None:
        if self.residual_df < 1:
            raise EgoEmbedError(
                f"{len(self.values)} graphs are too few for a model with "
                f"{len(self.values) - self.residual_df} parameters. Add graphs, or drop "
                "covariates; one of categories takes a parameter for each category."
            )
        if self.covariates and self.df < (free := self.basis([self.predictor]).shape[1]):
            alone = (
                t
                for t, z in self.covariates.items()
                if self.basis([self.predictor], self.basis([z])).shape[1] < free
            )
            culprit = next(alone, None)
            subject = (
                f"the covariate {show(culprit)} determines"
                if culprit
                else "the covariates together determine"
            )
            raise EgoEmbedError(
                f"{subject} the label, so their effects cannot be told apart. Drop a covariate."
            )

    def centred(self, table: Array) -> Array:
        """Take each column's mean off, or each group's where those are in the model."""
        if self.absorbed is None:
            return table - table.mean(axis=0)
        return table - pd.DataFrame(table).groupby(self.absorbed).mean().to_numpy()[self.absorbed]

    def residuals(self, table: Array) -> Array:
        """What the model without the label leaves of each column."""
        table = self.centred(table)
        if self.nuisance.size:
            table -= self.nuisance @ (self.nuisance.T @ table)
        return table

    def basis(self, blocks: list[Array], known: Array | None = None) -> Array:
        """Orthonormal columns for what `blocks` add to the means and to the orthonormal columns
        `known`.
        """
        if not blocks:
            return np.empty((len(self.values), 0))
        columns = np.column_stack(blocks)
        columns = self.centred(
            columns / np.ptp(columns, axis=0).clip(1e-300) * (np.ptp(columns, axis=0) > 0)
        )
        columns = columns if known is None else columns - known @ (known.T @ columns)
        vectors, sizes, _ = linalg.svd(columns, full_matrices=False)
        return vectors[:, sizes > _NEGLIGIBLE]

    def statistic(self, share: Any) -> Any:
        """F, from the label's share of the squares that the other terms leave."""
        with np.errstate(divide="ignore"):
            return np.divide(
                share * self.residual_df, np.where(share > 1 - 1e-12, 0, 1 - share) * self.df
            )

    @property
    def moves_rows(self) -> bool:
        """Whether a relabelling moves whole rows of the model, and so leaves its columns
        orthonormal.
        """
        return self.scheme.members is not None

    def moved(self, orders: Array) -> Array:
        """For each order, the label's orthonormal columns and then the covariates', laid out as
        rows.
        """
        if self.moves_rows:
            columns = np.column_stack([self.term, self.nuisance])[self.scheme.graph_orders(orders)]
        else:
            fitted, rest = self._group_predictor
            predictors = (fitted + rest[orders])[:, self.scheme.unit_of]
            predictors -= predictors.mean(axis=1, keepdims=True)
            vectors, sizes, _ = np.linalg.svd(
                predictors - self.nuisance @ (self.nuisance.T @ predictors), False
            )
            term = vectors * (sizes > _NEGLIGIBLE * sizes.max())[:, None]
            columns = np.concatenate(
                [term, np.broadcast_to(self.nuisance, (len(orders), *self.nuisance.shape))], 2
            )
        return np.ascontiguousarray(columns.transpose(0, 2, 1))

    @cached_property
    def _group_predictor(self) -> tuple[Array, Array]:
        """The part of each group's label that its covariates predict, and the rest.

        Groups of unequal size cannot trade residuals, so they trade that rest (the method that
        Winkler and others, 2014, name after Smith).
        """
        means = (
            pd.DataFrame(np.column_stack([self.predictor, self.nuisance]))
            .groupby(self.scheme.unit_of)
            .mean()
        )
        label, known = np.hsplit(means.to_numpy(), [self.predictor.shape[1]])
        known = np.column_stack([np.ones(len(known)), known])
        fitted = known @ np.linalg.lstsq(known, label)[0]
        return fitted, label - fitted

    def check_level(self, level: float, *, strict: bool) -> None:
        """Refuse a design whose smallest possible p-value is above the level, or only warn of one
        far above it.
        """
        possible = self.scheme.possible
        if possible > _MOST_JUDGED:
            return
        moved = self.moved(np.array(list(self.scheme.every())))[:, : self.df]
        # As by swapping names.
        least = np.mean(np.square(moved @ self.term).sum(axis=(1, 2)) > self.df - _NEGLIGIBLE)
        if least > level:
            text = (
                f"only {possible} relabellings of {self.scheme.name} exist, so p cannot reach "
                f"{level:g}; it is at least {least:.2g}. Add graphs or groups."
            )
            if strict:
                raise EgoEmbedError(text)
            if possible * level < 1:
                notice(Topic.FEW_RELABELLINGS, text)


def _check_classes(codes: Array, classes: Array) -> None:
    numeric = all(isinstance(each, Real) or _is_number(each) for each in classes)
    advice = " For a quantity, give continuous=True (--continuous)."
    if not 1 < len(classes) < len(codes):
        raise EgoEmbedError(
            "the test needs two classes or more, and a class with two graphs. Check the labels."
            + advice * numeric
        )
    if isinstance(classes[0], tuple):
        text = (
            "each combination of the labels' columns counts as a class. To adjust for a column, "
            "pass it as covariates."
        )
        notice(Topic.CONTINUOUS_LABELS, text)
    elif (
        numeric
        and len(classes) > 4
        and (np.bincount(codes).min() == 1 or any(float(each) % 1 for each in classes))
    ):
        notice(
            Topic.CONTINUOUS_LABELS,
            f"the labels look continuous, but count as {len(classes)} classes.{advice}",
        )


def _is_number(label: object) -> bool:
    return isinstance(label, str) and label.lstrip("-").replace(".", "", 1).isdecimal()
