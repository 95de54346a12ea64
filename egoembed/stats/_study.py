"""What is known of each graph of a study: its label, its covariates and its group."""

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from .._collections.covariates import covariate_columns, indicators
from .._collections.labels import Names, encode, numbers_in_order
from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .._support.notices import Topic, notice
from ._relabelling import WITHIN_GROUPS, Scheme

NEGLIGIBLE = 1e-8  # for columns whose range is 1
_MOST_REPEAT_BIAS = 1.05
_MOST_NUMBERED_CLASSES = 4  # More than so many may be meant as a quantity.
_QUANTITY_ADVICE = " For a quantity, give continuous=True (--continuous)."


@dataclass(frozen=True)
class Study:
    """Classes or one quantity to test, covariates to adjust for, and groups.

    `values` are the numbers of the classes, or the quantity if `classes` is None.
    """

    values: Array
    classes: Array | None
    covariates: dict[str, Array]
    groups: Array | None

    @classmethod
    def of(
        cls, labels: Any, names: Names, covariates: Any, groups: Any, continuous: bool
    ) -> "Study":
        """Match a public call's arguments to the graphs."""
        if continuous:
            classes = None
            values = numbers_in_order(labels, names, "labels")
            _check_quantity(values)
        else:
            values, classes = encode(labels, names)
            _check_classes(values, classes)
        group_codes = None if groups is None else encode(groups, names, "groups")[0]
        study = cls(values, classes, covariate_columns(covariates, names), group_codes)
        study._report_groups_with_one_label()
        return study

    def _report_groups_with_one_label(self) -> None:
        if self.groups is None or not self.varies_within_groups:
            return
        n_groups = self.groups.max() + 1
        n_varied = len(self.scheme.blocks)
        if n_varied < n_groups:
            notice(
                Topic.MIXED_DESIGN,
                f"only {n_varied} of {n_groups} groups hold several labels; the others keep "
                "theirs.",
            )

    @cached_property
    def scheme(self) -> Scheme:
        """How the graphs may trade labels."""
        return Scheme.of(self.values, self.groups, self.covariates.values())

    @property
    def varies_within_groups(self) -> bool:
        """Whether some group holds several labels, as before and after a treatment."""
        return self.scheme.name == WITHIN_GROUPS

    @cached_property
    def predictor(self) -> Array:
        """The label as columns of a linear model."""
        if self.classes is None:
            return self.values[:, None]
        return indicators(self.values)

    @cached_property
    def needs_averaging(self) -> bool:
        """Whether a model must have a row for each unit, since one for each graph would mislead."""
        if not self.scheme.has_repeats:
            return False
        return self.varies_within_groups or self._repeat_bias() > _MOST_REPEAT_BIAS

    def _repeat_bias(self) -> float:
        """How many more repeats the graphs that weigh most in the effect have than the others.

        If a few patients were scanned often and many controls once, the true labels give a noisier
        effect than shuffled ones do. This is the ratio of the variances if repeats are alike.
        """
        repeats = self.scheme.sizes[self.scheme.unit_of]
        columns = scaled_to_range(self.predictor)
        basis = np.linalg.qr(columns - columns.mean(axis=0)).Q
        leverage = np.square(basis).sum(axis=1)
        return float(np.average(repeats, weights=leverage) / repeats.mean())

    def averaged(self) -> "Study":
        """The study with one row for each unit, as `scheme.means` gives for its measurements."""
        first = self.scheme.first_graphs
        covariates = {}
        for title, columns in self.covariates.items():
            means = self.scheme.means(scaled_to_range(columns))
            # Rounding must not tell units with the same covariate apart.
            covariates[title] = means.round(12)
        groups = None if self.groups is None else self.groups[first]
        return Study(self.values[first], self.classes, covariates, groups)

    def of_two_classes(self, first: int, second: int) -> tuple[Array, "Study"]:
        """The positions of the graphs of two classes, and the study of those alone."""
        kept = np.flatnonzero(np.isin(self.values, [first, second]))
        values = np.where(self.values[kept] == first, 0, 1)
        classes = np.asarray(self.classes)[[first, second]]
        covariates = {title: columns[kept] for title, columns in self.covariates.items()}
        study = Study(values, classes, covariates, None)
        if self.groups is not None:
            study = replace(study, groups=np.unique(self.groups[kept], return_inverse=True)[1])
        return kept, study

    def relabelled_predictors(self, orders: Array) -> Array:
        """The label's columns under each order of the units, with their tie to the covariates kept.

        Units trade only the part of their label that their covariates do not predict (the method
        that Winkler and others, 2014, name after Smith). The shape is (orders, graphs, columns).
        """
        predicted, rest = self._split_predictor
        return (predicted + rest[orders])[:, self.scheme.unit_of]

    @cached_property
    def _split_predictor(self) -> tuple[Array, Array]:
        label = self.predictor[self.scheme.first_graphs]
        covariates = map(scaled_to_range, self.covariates.values())
        known = self.scheme.means(np.column_stack([np.ones(len(self.values)), *covariates]))
        predicted = known @ np.linalg.lstsq(known, label, rcond=NEGLIGIBLE)[0]
        return predicted, label - predicted


def scaled_to_range(columns: Array) -> Array:
    """Bring each column to the range from 0 to 1. One that does not vary becomes zeros."""
    ranges = np.ptp(columns, axis=0)
    return (columns - columns.min(axis=0)) / np.where(ranges > 0, ranges, 1)


def _check_quantity(values: Array) -> None:
    if not np.ptp(values):
        raise EgoEmbedError(
            "all graphs have the same value, so there is nothing to test. Check the labels."
        )


def _check_classes(codes: Array, classes: Array) -> None:
    are_numbers = all(map(_is_number, classes))
    if not 1 < len(classes) < len(codes):
        advice = _QUANTITY_ADVICE if are_numbers else ""
        raise EgoEmbedError(
            "the test needs two classes or more, and a class with two graphs. Check the "
            f"labels.{advice}"
        )
    if isinstance(classes[0], tuple):
        notice(
            Topic.CONTINUOUS_LABELS,
            "each combination of the labels' columns counts as a class. To adjust for a column, "
            "pass it as covariates.",
        )
    elif are_numbers and len(classes) > _MOST_NUMBERED_CLASSES:
        has_lone_graph = np.bincount(codes).min() == 1
        has_fractions = any(float(each) % 1 for each in classes)
        if has_lone_graph or has_fractions:
            notice(
                Topic.CONTINUOUS_LABELS,
                f"the labels look continuous, but count as {len(classes)} "
                f"classes.{_QUANTITY_ADVICE}",
            )


def _is_number(label: object) -> bool:
    if isinstance(label, str):
        return label.lstrip("-").replace(".", "", 1).isdecimal()
    return isinstance(label, Real)
