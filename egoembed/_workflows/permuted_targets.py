"""Targets as chance could have dealt them, given the groups and the covariates."""

from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans

from .._estimators.prediction.confounds import Confounds
from .._estimators.prediction.study import Study
from .._support.checks import Array
from .._support.errors import counted
from .._support.notices import Topic, notice
from ..stats._relabelling import WITHIN_GROUPS, Scheme
from .outcomes import Outcome

_LEVEL = 0.05
_UNITS_IN_A_STRATUM = 8
_MOST_STRATA = 50


def permuted_targets(outcome: Outcome, study: Study, count: int, rng: np.random.Generator) -> Array:
    """A row of targets for each permutation."""
    scheme = Scheme.of(outcome.values, study.units if study.has_groups else None)
    if study.has_covariates and scheme.name != WITHIN_GROUPS:
        scheme = replace(scheme, blocks=_strata(outcome, study.covariates, scheme))
    _check_level(scheme.n_possible, count)
    return outcome.values[scheme.graph_orders(scheme.random_orders(count, rng))]


def _check_level(n_possible: int, count: int) -> None:
    if _LEVEL * n_possible < 1:
        notice(
            Topic.FEW_RELABELLINGS,
            f"the groups and covariates allow only {counted(n_possible, 'permutation')}, so p "
            f"cannot be expected to reach {_LEVEL}. Add graphs or groups.",
        )
    elif _LEVEL * (count + 1) < 1:
        notice(
            Topic.FEW_RELABELLINGS,
            f"with {count} permutations, p cannot reach {_LEVEL}. Ask for more.",
        )


def _strata(outcome: Outcome, covariates: pd.DataFrame, scheme: Scheme) -> list[Array]:
    """Sets of units with equal covariates or, if those are many, with ones that predict alike."""
    columns = scheme.means(Confounds(covariates).columns(covariates))
    most_strata = min(max(len(columns) // _UNITS_IN_A_STRATUM, 2), _MOST_STRATA)
    are_categories = (covariates.dtypes == "category").all()
    strata = _numbered_rows(columns)
    if strata.max() >= most_strata and not (are_categories and covariates.shape[1] == 1):
        columns = np.column_stack([np.ones(len(columns)), columns])
        slopes, *_ = np.linalg.lstsq(columns, scheme.means(outcome.as_columns()))
        fitted = columns @ slopes
        strata = _numbered_rows(fitted)
        if strata.max() >= most_strata:
            strata = KMeans(most_strata, n_init=1, random_state=0).fit_predict(fitted)
    return [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]


def _numbered_rows(table: Array) -> Array:
    """Give rows that are equal but for rounding the same number."""
    _, numbers = np.unique(table.round(8), axis=0, return_inverse=True)
    return numbers.ravel()
