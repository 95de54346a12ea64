"""The folds of a cross-validation, and its permuted targets. Both follow the study's design."""

import warnings

import numpy as np
import pandas as pd
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold
from sklearn.preprocessing import PolynomialFeatures, SplineTransformer

from .._collections.design import Design
from .._estimators.prediction.confounds import Confounds
from .._support.checks import Array
from .._support.errors import EgoEmbedError, counted
from .._support.notices import notice
from ..stats._permutations import LEVEL, Scheme, number_rows

Split = tuple[Array, Array]

_STRATUM_SIZE = 4  # subjects
_MOST_INTERACTING = 12  # columns of covariates
_BLOCKS_OF_A_SERIES = 10


def _class_of_each_group(design: Design) -> Array:
    """The rarest class among each group's graphs, by which the groups are stratified."""
    rarest_first = np.argsort(np.bincount(design.values)[design.values], kind="stable")
    _, firsts = np.unique(design.groups[rarest_first], return_index=True)
    return design.values[rarest_first[firsts]]


def possible_folds(design: Design, wanted: int) -> int:
    """The wanted number of folds, or with a warning as many as the design can fill."""
    most = design.groups.max() + 1
    if design.classes is not None:
        most = np.bincount(_class_of_each_group(design)).max()
    if most < 2:
        raise EgoEmbedError(
            "cross-validation needs two groups and, among classes, one with two of them. Add "
            "graphs or, for a quantity, pass continuous=True (--continuous)."
        )
    if most < wanted:
        text = f"these graphs fill only {most} folds, not {wanted}."
        notice("no validation", text, subject="folds")
    return min(wanted, int(most))


def draw_folds(design: Design, n_folds: int, seed: int, stratified: bool) -> list[Split]:
    """One repeat's folds, which keep each subject whole.

    A series, whose rows are in order of time, is cut into contiguous folds. The cuts begin at a
    random place, so one fold holds both of its ends.
    """
    groups = np.arange(design.groups.max() + 1)
    if design.steps is not None:
        shift = np.random.default_rng(seed).integers(len(groups))
        tests = np.array_split(np.roll(groups, shift), n_folds)
    elif stratified and design.classes is not None:
        # With a row for each group, the splitter's sorting by size cannot undo its shuffle.
        codes = _class_of_each_group(design)
        splitter = StratifiedGroupKFold(n_folds, shuffle=True, random_state=seed)
        # It is ordinary for a class to be smaller than the number of folds.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            tests = [test for _, test in splitter.split(codes, codes, groups) if len(test)]
    else:
        blind = GroupKFold(n_folds, shuffle=True, random_state=seed)
        tests = [test for _, test in blind.split(groups, groups=groups)]
    group_of = groups if design.steps is not None else design.groups
    masks = (np.isin(group_of, test) for test in tests)
    return [(np.flatnonzero(~is_test), np.flatnonzero(is_test)) for is_test in masks]


def permuted_targets(design: Design, count: int, rng: np.random.Generator) -> Array:
    """A row of targets for each permutation.

    A subject's graphs with one target move together. Subjects with equally many targets and like
    covariates exchange them whole, and then each subject's own are shuffled (Winkler and others
    2015). A series is permuted in blocks of consecutive periods.
    """
    if LEVEL * (count + 1) < 1:
        text = f"with {count} permutations, p cannot reach {LEVEL}. Ask for more."
        notice("few permutations", text, subject="count")
    if design.steps is not None:
        return _permuted_blocks(design, count, rng)
    unit_of = number_rows(np.column_stack([design.groups, design.values]))
    _, firsts = np.unique(unit_of, return_index=True)
    subjects = design.groups[firsts]
    values = design.values[firsts]
    n_units = np.bincount(subjects)
    patterns = np.bincount(subjects, values)
    whole = Scheme.of(patterns, number_rows(np.column_stack([n_units, _strata(design)])))
    within = Scheme.of(values, subjects)
    n_possible = whole.n_possible * within.n_possible
    if n_possible < 1 / LEVEL:
        notice(
            "few permutations",
            f"the groups and covariates allow only {counted(n_possible, 'permutation')}, so p "
            f"cannot be expected to reach {LEVEL}. Add graphs or groups.",
        )
    starts = n_units.cumsum() - n_units
    donors = whole.random_orders(count, rng)[:, subjects]
    return values[starts[donors] + within.random_orders(count, rng) - starts[subjects]][:, unit_of]


def _permuted_blocks(design: Design, count: int, rng: np.random.Generator) -> Array:
    if not design.covariates.empty:
        raise EgoEmbedError(
            "no permutation keeps both the order of a series and its covariates. Use "
            "permutation_test or, if the periods are independent, pass groups=None."
        )
    rows = []
    for _ in range(count):
        cuts = np.sort(rng.integers(len(design), size=_BLOCKS_OF_A_SERIES - 1))
        blocks = np.split(design.values, cuts)
        rows.append(np.concatenate([blocks[i] for i in rng.permutation(len(blocks))]))
    return np.array(rows)


def _strata(design: Design) -> Array:
    """Number small sets of subjects whose covariates are equal, or predict the target alike.

    The prediction comes from splines and products of the covariates, since a straight line would
    mix the two ends of a curved effect with its middle (Berrett and others 2020).
    """
    n_subjects = design.groups.max() + 1
    if design.covariates.empty:
        return np.zeros(n_subjects)
    targets = (
        design.values if design.classes is None else np.eye(len(design.classes))[design.values]
    )
    straight = Confounds(design.covariates, curved=False).columns(design.covariates)
    columns, targets = (
        pd.DataFrame(table).groupby(design.groups).mean().to_numpy()
        for table in (straight, targets)
    )
    cells = number_rows(columns.round(8))
    are_categories = (design.covariates.dtypes == "category").all()
    if _STRATUM_SIZE * cells.max() < n_subjects or (
        are_categories and design.covariates.shape[1] == 1
    ):
        return cells
    degree = 2 if columns.shape[1] <= _MOST_INTERACTING else 1
    steps = PolynomialFeatures(degree), SplineTransformer(n_knots=4)
    features = np.hstack([step.fit_transform(columns) for step in steps])
    fitted = RidgeCV(np.logspace(-2, 3, 11)).fit(features, targets).predict(features)
    return _halved(fitted.reshape(n_subjects, -1))


def _halved(points: Array) -> Array:
    """Number the sets that come of halving points along their widest axis, until they are small."""
    numbers = np.zeros(len(points), int)
    if len(points) >= 2 * _STRATUM_SIZE - 2:
        order = np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")
        low, high = np.array_split(order, 2)
        numbers[low] = _halved(points[low])
        numbers[high] = _halved(points[high]) + numbers.max() + 1
    return numbers
