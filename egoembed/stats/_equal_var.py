"""The choice between a statistic that takes spreads for equal and one that does not."""

from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from .._support.errors import EgoEmbedError
from ._assumptions import has_tied_columns, is_in_pairs, is_skewed, spreads_differ
from ._design import Design
from ._hotelling import HotellingModels
from ._linear import LinearModels
from ._welch import WelchModels

_FEWEST_GROUPS = 6  # With fewer, changing the signs of their effects cannot give p = 0.05.
_SKEW_CAUTION = (
    "The values are skewed and their spread differs with the label, so no statistic holds its "
    "level: a finding may be a difference in spread or shape, and not in the mean. Confirm it on "
    "transformed weights, such as their logarithms or ranks."
)
_SKEWED_DIFFERENCES_CAUTION = (
    "The differences within groups are skewed, as they are when skewed values differ in spread, so "
    "no statistic holds its level: a finding may be a difference in spread or shape, and not in "
    "the mean. Confirm it on transformed weights, such as their logarithms or ranks."
)


class Fit(NamedTuple):
    """The models of all columns, and the reason not to trust their p-values if there is one.

    Effects come from the `pooled` models. The `tested` ones are those again, or robust ones.
    """

    pooled: LinearModels
    tested: LinearModels | WelchModels | HotellingModels
    caution: str | None

    @property
    def equal_var(self) -> bool:
        return self.tested is self.pooled


def fit_columns(
    values: Array, design: Design, equal_var: bool | str, parts: Array | None = None
) -> Fit:
    """Fit the statistic that `equal_var` asks for, or with "auto" the one that the data need.

    The `parts`, with a row for each unit, are asked about spread too: a few means tell less of it
    than the values behind them, and columns of several kinds can hide that of one kind.
    """
    pooled = LinearModels(values, design)
    # Spread is judged, and allowed for, among independent units.
    of_units = pooled
    if design.scheme.has_repeats:
        values = design.scheme.means(values)
        of_units = LinearModels(values, Design(design.study.averaged(), group_means=True))

    obstacle = _why_not_robust(of_units.design)
    if obstacle and equal_var is False:
        raise EgoEmbedError(
            f"unequal spreads cannot be allowed for, since {obstacle}. Add graphs, or leave "
            "equal_var (--equal-var) at 'auto'."
        )
    differ = spreads_differ(of_units, values)
    if parts is not None and not differ:
        differ = spreads_differ(LinearModels(parts, of_units.design), parts)
    if differ and (obstacle or equal_var is True):
        return Fit(pooled, pooled, _pooled_caution(obstacle))

    is_robust = differ or equal_var is False
    is_paired = design.paired_by is not None
    # A test that changes the signs of differences needs them to be symmetric.
    changes_signs = is_in_pairs(design) or (is_paired and is_robust)
    caution = None
    if (differ or changes_signs) and is_skewed(of_units):
        caution = _SKEW_CAUTION if differ else _SKEWED_DIFFERENCES_CAUTION
    if not is_robust:
        return Fit(pooled, pooled, caution)
    if is_paired:
        return Fit(pooled, HotellingModels(pooled), caution)
    # Rescaling would set equal values apart, in every relabelling but the given one.
    rescale = differ and not has_tied_columns(values)
    return Fit(of_units, WelchModels(of_units, rescale=rescale), caution)


def _why_not_robust(design: Design) -> str | None:
    """The reason why a design is too small for a robust statistic, if it is."""
    if design.residual_df < 1 or design.is_confounded:
        return "there are too few independent graphs for so many covariates"
    if design.paired_by is not None:
        n_needed = max(design.df + 1, _FEWEST_GROUPS)
        if len(design.scheme.blocks) < n_needed:
            return f"fewer than {n_needed} groups hold several labels"
    elif design.study.classes is not None and np.bincount(design.study.values).min() < 2:
        return "a class has only one independent graph"
    return None


def _pooled_caution(obstacle: str | None) -> str:
    problem = (
        "The spread differs with the label, but the statistic takes it for equal, so a finding may "
        "be a difference in spread and not in the mean."
    )
    if obstacle:
        return f"{problem} No other statistic can be used, since {obstacle}."
    return f"{problem} Leave equal_var (--equal-var) at 'auto'."
