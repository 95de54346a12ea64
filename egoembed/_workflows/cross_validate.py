"""How well graphs predict a label or a quantity: a score, its interval, p-value and baselines."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from sklearn import get_config
from sklearn.base import BaseEstimator, clone, is_regressor
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import PolynomialFeatures, SplineTransformer
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from .._collections.collection import GraphCollection
from .._collections.design import Design, Groups
from .._collections.many import is_path, keyed
from .._collections.stream import RunOptions, names_of
from .._estimators.prediction.model import class_targets, quantity_targets, weights_by_code
from .._estimators.prediction.predictors import GraphClassifier, GraphRegressor
from .._estimators.prediction.study import Confounds, Fold, Study
from .._graph.convert import kind_of
from .._graph.data import as_keys
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array, Seed, root_seed, whole_number
from .._support.errors import (
    EgoEmbedError,
    WrongTypeError,
    counted,
    listing,
    notice,
    report_ignored,
    show,
    warns_once,
)
from .._support.parallel import parallel_map
from .._support.pickles import public
from .._support.segments import number_rows, picked
from ..stats._permutations import LEVEL, MonteCarlo, Scheme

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
    most = design.n_groups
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
    groups = np.arange(design.n_groups)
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
    unit_of = design.subject_labels()
    _, firsts = np.unique(unit_of, return_index=True)
    subjects = design.groups[firsts]
    values = design.values[firsts]
    n_units = np.bincount(subjects)
    patterns = np.bincount(subjects, values)
    whole = Scheme(patterns, number_rows(np.column_stack([n_units, _strata(design)])))
    within = Scheme(values, subjects)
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
    """Rows of a series' targets, each cut at random places into blocks that are shuffled."""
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
    n_subjects = design.n_groups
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


_COVERAGE = 0.95


class Outcome:
    """The true `values` of the graphs. Scores take tables with a row for each repeat."""

    measure: str
    chance: float
    values: Array

    def predict(self, training_values: Array, scores_for: Any) -> Array:
        """Turn training values into targets, and what `scores_for` gives for those into values."""
        raise NotImplementedError

    def score(self, truth: Array, predicted: Array) -> Array:
        """The score of each repeat."""
        raise NotImplementedError

    def influences(self, predicted: Array) -> Array:
        """How far each graph moves the score of each repeat: their mean over all graphs is 0."""
        raise NotImplementedError

    def as_given(self, values: Array) -> Array:
        """Values in the caller's own terms."""
        return values

    def from_given(self, given: Any) -> Array:
        """The inverse of `as_given`."""
        return np.asarray(given, float).ravel()

    def interval(
        self, predicted: Array, repeats: list[list[Split]], units: Array
    ) -> tuple[float, float]:
        """The interval of the mean score, by the corrected variance of Nadeau and Bengio (2003).

        Folds share training graphs, so the variance of their mean does not fall below that of one
        fold times the ratio of test to training graphs.
        """
        scores = self.score(self.values, predicted)
        # Folds that come again tell nothing new. A fold's score is linear in its graphs.
        distinct = {
            frozenset(test.tobytes() for _, test in folds): [
                score + own[test].mean() for _, test in folds
            ]
            for score, own, folds in zip(scores, self.influences(predicted), repeats, strict=True)
        }
        of_folds = np.concatenate(list(distinct.values()))
        n_folds = len(of_folds) / len(distinct)
        variance = np.var(of_folds, ddof=1) * (1 / len(of_folds) + 1 / (n_folds - 1))
        df = min(len(of_folds) - 1, units.max())
        margin = stats.t.ppf((1 + _COVERAGE) / 2, df) * variance**0.5
        return float(scores.mean() - margin), float(min(scores.mean() + margin, 1))


class Classes(Outcome):
    """Classes, numbered from 0, and their balanced accuracy."""

    measure = "balanced accuracy"

    def __init__(self, design: Design, class_weight: Any) -> None:
        self.values = design.values
        self.classes = np.asarray(design.classes)
        self.chance = 1 / len(self.classes)
        self._class_weight = weights_by_code(class_weight, self.classes)
        codes, _ = np.unique([self.values, design.groups], axis=1)
        self._n_subjects = np.bincount(codes)  # of each class
        lone = self.classes[self._n_subjects == 1]
        if len(lone):
            notice(
                "no validation",
                f"the class {listing(lone, 4)} has only one graph or group, which no fold can both "
                "learn and predict, so it lowers the score. Leave it out or, for a quantity, pass "
                "continuous=True (--continuous).",
            )

    def predict(self, training_values: Array, scores_for: Any) -> Array:
        targets = class_targets(training_values, len(self.classes), self._class_weight)
        is_known = np.bincount(training_values, minlength=len(self.classes)) > 0
        return np.where(is_known, scores_for(targets), -np.inf).argmax(axis=1)

    def _weights(self, truth: Array) -> Array:
        """Each graph's share of the score."""
        sizes = np.bincount(truth)
        return 1 / sizes[truth] / np.count_nonzero(sizes)

    def score(self, truth: Array, predicted: Array) -> Array:
        return (predicted == truth) @ self._weights(truth)

    def influences(self, predicted: Array) -> Array:
        is_right = predicted == self.values
        members = np.eye(len(self.classes))[self.values]
        recalls = is_right @ members / members.sum(axis=0)
        return (is_right - recalls[:, self.values]) * self._weights(self.values) * len(self.values)

    def interval(
        self, predicted: Array, repeats: list[list[Split]], units: Array
    ) -> tuple[float, float]:
        """The corrected interval, or Wilson's if that is wider, since perfect folds do not vary."""
        low, high = super().interval(predicted, repeats, units)
        n_trials = len(self.classes) ** 2 / np.sum(1 / self._n_subjects)
        score = self.score(self.values, predicted).mean()
        z = stats.norm.ppf((1 + _COVERAGE) / 2)
        middle = (n_trials * score + z**2 / 2) / (n_trials + z**2)
        margin = z * np.sqrt(n_trials * score * max(1 - score, 0) + z**2 / 4) / (n_trials + z**2)
        return float(max(min(low, middle - margin), 0)), float(min(max(high, middle + margin), 1))

    def as_given(self, values: Array) -> Array:
        return self.classes[values]

    def from_given(self, given: Any) -> Array:
        code_of = {label: code for code, label in enumerate(self.classes)}
        if unknown := [label for label in given if label not in code_of]:
            raise EgoEmbedError(
                f"the model predicted {show(unknown[0])}, which is no class of y. For a quantity, "
                "pass a regressor."
            )
        return np.array([code_of[label] for label in given])


class Quantity(Outcome):
    """A number for each graph, and R² over all held-out predictions of a repeat."""

    measure = "R²"
    chance = 0.0

    def __init__(self, design: Design) -> None:
        self.values = design.values
        self._unit = np.ptp(self.values)  # which keeps the squares in range
        if not self._unit:
            raise EgoEmbedError("all graphs have the same value, so there is nothing to predict.")

    def predict(self, training_values: Array, scores_for: Any) -> Array:
        targets, mean, deviation = quantity_targets(training_values)
        return scores_for(targets)[:, 0] * deviation + mean

    def _squares(self, truth: Array, predicted: Array) -> tuple[Array, Array]:
        """Each graph's squared error, and its squared distance from the mean."""
        return ((predicted - truth) / self._unit) ** 2, ((truth - truth.mean()) / self._unit) ** 2

    def score(self, truth: Array, predicted: Array) -> Array:
        errors, _ = self._squares(truth, predicted)
        return 1 - errors.mean(axis=-1) / np.var(self.values / self._unit)

    def influences(self, predicted: Array) -> Array:
        errors, deviations = self._squares(self.values, predicted)
        unexplained = errors.sum(axis=1, keepdims=True) / deviations.sum()
        return (unexplained * deviations - errors) / deviations.mean()


_BASELINE_VIEWS = ("scale",)
_PERFECT_SCORE = 0.999
_SEED_LIMIT = 2**32  # of scikit-learn's splitters


@public()
@dataclass(frozen=True, repr=False)
class CrossValidation:
    """The result of `cross_validate`. Print it for a paragraph.

    Attributes
    ----------
    score : float
        The mean of the repeats' `scores`. `measure` names it: balanced accuracy, or R².
    interval : tuple of float
        Its 95% interval.
    pvalue, statistic : float
        The p-value, which is NaN without permutations, and the score of the true targets on the
        folds of that test. `null` holds the scores of the permuted ones.
    baseline, covariate_score, chance : float
        The scores of size and total weight alone, of the `covariates` alone, and of guessing.
    predictions : DataFrame
        A row for each graph, and a column for each repeat. Of overlapping windows, only some count.
    targets : Series
        The true class or quantity of those graphs.
    n_folds : int
        The folds of each repeat.
    n_groups : int or None
        The number of subjects, if any has several graphs.
    groups : str or None
        Why graphs were not taken for independent: a column of subjects, copies, or time.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> graphs = [make(n) for make in (nx.star_graph, nx.wheel_graph) for n in range(8, 14)]
    >>> result = ee.cross_validate(graphs, ["star"] * 6 + ["wheel"] * 6, n_repeats=1)
    >>> isinstance(result, ee.CrossValidation), result.measure
    (True, 'balanced accuracy')
    """

    score: float
    interval: tuple[float, float]
    pvalue: float
    statistic: float
    baseline: float
    covariate_score: float
    chance: float
    predictions: pd.DataFrame = field(compare=False)
    scores: Array = field(compare=False)
    null: Array = field(compare=False)
    measure: str
    n_folds: int
    n_groups: int | None
    covariates: tuple[Hashable, ...]
    groups: str | None = None
    targets: pd.Series = field(default=None, compare=False)

    def _sentences(self) -> list[str]:
        """The design, the score, its baselines and any p-value, in words."""
        design = f"{self.n_folds}-fold cross-validation of {len(self.predictions):,} graphs"
        if len(self.scores) > 1:
            design += f", repeated {len(self.scores)} times"
        if self.n_groups:
            design += f", with each of {self.n_groups:,} groups kept in one fold"
            design += f" ({self.groups})" if self.groups else ""
        elif self.groups:
            design += ", on folds that are contiguous in time"
        low, high = self.interval
        sentences = [
            f"In {design}, the {self.measure} was {self.score:.3f} (95% interval {low:.3f} to "
            f"{high:.3f}, corrected for the overlap between folds; chance is {self.chance:.3g})."
        ]
        titles = ", ".join(map(str, self.covariates))
        if titles:
            sentences.append(
                f"The covariates ({titles}) were regressed out within each training fold; alone, "
                f"they scored {self.covariate_score:.3f}."
            )
        sentences.append(f"Size and total weight alone scored {self.baseline:.3f}.")
        if len(self.null):
            among = " among graphs with like covariates" if titles else ""
            permuted = "labels" if self.measure == Classes.measure else "targets"
            test = f"Against {counted(len(self.null), 'permutation')} of the {permuted}{among}"
            if self.statistic != self.score:
                test += f", in a separate run that scored {self.statistic:.3f}"
            sentences.append(f"{test}, p = {self.pvalue:.3g}.")
        return sentences

    def __repr__(self) -> str:
        return textwrap.fill(" ".join(self._sentences()), 100)


@warns_once
def cross_validate(
    graphs: Graphs,
    y: PerGraph,
    *,
    model: BaseEstimator | None = None,
    groups: Groups = "auto",
    continuous: bool | Literal["auto"] = "auto",
    n_folds: int = 5,
    n_repeats: int = 5,
    n_permutations: int = 0,
    random_state: Seed = 0,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> CrossValidation:
    """Tell how well graphs predict a label or a quantity, in terms that a paper can use.

    The score is the balanced accuracy of a classifier, or R² of a regressor, over all held-out
    predictions of one repeat, and then the mean over repeats. With `GraphClassifier` and
    `GraphRegressor`, each graph is measured once, and a permutation repeats only the work that
    depends on the targets.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series name
        them.
    y : sequence, Series, dict or str
        Each graph's class or quantity, or the name of a column of a `GraphCollection`.
    model : estimator, optional
        By default, `GraphClassifier`, or `GraphRegressor` for a quantity. Pass either of them with
        ``covariates=``, or any scikit-learn model that takes graphs. It is left unfitted. A
        pipeline or a search is given the groups wherever one of its parts takes them.
    groups : "auto", sequence, Series, dict, str or None, default="auto"
        The subject or study of each graph. A subject stays in one fold. "auto" takes the column
        "group", the row of a table that graphs share, or a column such as "subject". Copies count
        as one subject, and dated graphs at regular steps get folds that are contiguous in time.
        None asserts that all graphs are independent.
    continuous : "auto" or bool, default="auto"
        Whether y is a quantity. "auto" goes by the model if there is one. Otherwise it takes
        numbers for a quantity, unless they are a few whole numbers that recur.
    n_folds : int, default=5
        The folds of each repeat, which are stratified by class. There are fewer, with a warning, if
        the graphs cannot fill so many.
    n_repeats : int, default=5
        How often the folds are drawn anew.
    n_permutations : int, default=0
        The permutations behind the p-value. With covariates, targets are permuted only among graphs
        whose covariates predict alike, so p asks whether the graphs tell more than those do.
        `GraphClassifier` is tested on unstratified folds, which do not favour the true classes.
    random_state : int, Generator, RandomState or None, default=0
        The seed. None gives fresh draws at every call.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Returns
    -------
    CrossValidation
        The score with its interval, p-value and baselines, and the held-out predictions.

    Examples
    --------
    >>> import egoembed as ee
    >>> models = ["ER-R", "GEO-R"] * 10
    >>> make = ee.datasets.make_graph
    >>> graphs = [make(model, 40, 0.2, random_state=i) for i, model in enumerate(models)]
    >>> result = ee.cross_validate(graphs, models, n_repeats=2, n_permutations=19)
    >>> result.score, result.pvalue, result.predictions.shape
    (1.0, 0.05, (20, 2))
    """
    n_folds = whole_number("n_folds", n_folds, 2)
    n_repeats = whole_number("n_repeats", n_repeats)
    n_permutations = whole_number("n_permutations", n_permutations, 0)
    seed = root_seed(random_state)
    if model is not None:
        model = _with_weight(model, weight)
        if continuous not in ("auto", is_regressor(model)):
            raise EgoEmbedError(f"continuous={continuous} contradicts the model. Leave it out.")
        continuous = is_regressor(model)
    # A subclass may fit otherwise, so it counts as any other model.
    is_ours = model is None or type(model) in (GraphClassifier, GraphRegressor)
    if is_ours:
        measurer = GraphClassifier(weight=weight) if model is None else clone(model)
    else:
        measurer = GraphClassifier(
            _BASELINE_VIEWS,
            covariates=_covariates_inside(model),
            weight=getattr(model, "weight", weight),
        )
        graphs = _held(graphs)
    run = RunOptions.of(weight, n_jobs or measurer.n_jobs, progress or measurer.progress)
    measurer.set_params(n_jobs=run.n_jobs, progress=run.progress)
    study = Study.of(measurer, graphs, y, groups, continuous, also=_BASELINE_VIEWS, strict=True)
    used = study.design.used
    names = picked(names_of(study.measured.infos), used)
    if study.design.steps is not None:
        study = study.take(used)
    design = study.design
    class_weight = getattr(measurer, "class_weight", "balanced")
    outcome = Quantity(design) if design.classes is None else Classes(design, class_weight)

    rng = np.random.default_rng(seed)
    seeds = [seed % _SEED_LIMIT, *rng.integers(_SEED_LIMIT, size=n_repeats - 1).tolist()]
    folds = _Folds(design, possible_folds(design, n_folds), seeds, run)
    permuted = permuted_targets(design, n_permutations, rng) if n_permutations else None
    repeats = folds.draw(design.values)

    def by_model(truths: Array) -> Array:
        fit = partial(_fit_model, model, _some(graphs, used), outcome, design.validation_units())
        tables = [folds.predictions(partial(fit, truth), folds.draw(truth)) for truth in truths]
        return np.concatenate(tables)

    def mean_score(predictions: Array, truth: Array = design.values) -> float:
        return round(float(outcome.score(truth, predictions).mean()), 14)

    predicted, by_size, *alone = folds.predictions(
        partial(_fit_beside_baselines, study, outcome), repeats
    )
    if not is_ours:
        (predicted,) = by_model(design.values[None])
    statistic = mean_score(predicted)
    null = np.empty(0)
    if permuted is not None:
        # Folds that are stratified by the true classes are not so for permuted ones, which would
        # score lower. So our own models, whose folds serve all permutations, get blind ones.
        truths = np.vstack([design.values, permuted])
        fit = partial(_fit_views, study, outcome, truths)
        tables = folds.predictions(fit, folds.draw(None)) if is_ours else by_model(truths)
        scores = list(map(mean_score, tables, truths))
        statistic = scores[0]
        null = np.array(scores[1:])
    index = pd.Index(names, name="graph", tupleize_cols=False)
    result = CrossValidation(
        score=mean_score(predicted),
        interval=outcome.interval(predicted, repeats, design.groups),
        pvalue=float(MonteCarlo(len(null)).pvalue(null, statistic)) if len(null) else np.nan,
        statistic=statistic,
        baseline=mean_score(by_size),
        covariate_score=mean_score(alone[0]) if alone else np.nan,
        chance=outcome.chance,
        predictions=pd.DataFrame(outcome.as_given(predicted).T, index).rename_axis(
            columns="repeat"
        ),
        scores=outcome.score(design.values, predicted),
        null=null,
        measure=outcome.measure,
        n_folds=folds.n_folds,
        n_groups=design.n_groups if design.has_groups else None,
        covariates=tuple(design.covariates.columns),
        groups=design.grouping,
        targets=pd.Series(outcome.as_given(design.values), index),
    )
    if result.covariate_score >= _PERFECT_SCORE:
        notice(
            "doubtful covariate",
            "the covariates alone predict every graph rightly, so taking them out leaves nothing "
            "to learn, and the score says nothing of the graphs. Drop a covariate.",
            subject="perfect",
        )
    return result


class _Folds(NamedTuple):
    """How to cut a design into `n_folds` folds, once for each of the `seeds`."""

    design: Design
    n_folds: int
    seeds: list[int]
    run: RunOptions

    def draw(self, classes: Array | None) -> list[list[Split]]:
        """The folds of each repeat, stratified by these classes, or else blind to the targets."""
        design = self.design if classes is None else replace(self.design, values=classes)
        return [draw_folds(design, self.n_folds, seed, classes is not None) for seed in self.seeds]

    def predictions(self, fit: Callable[[Split], Array], repeats: list[list[Split]]) -> Array:
        """The held-out predictions, with axes for rows of targets, repeats and graphs."""
        splits = [split for folds in repeats for split in folds]
        bar = self.run.bar("Folds")
        results = parallel_map(fit, splits, n_jobs=self.run.n_jobs, progress=bar, total=len(splits))
        by_fold = iter(list(results))
        tables = []
        for folds in repeats:
            tested = np.concatenate([test for _, test in folds])
            predicted = np.hstack([next(by_fold) for _ in folds])
            tables.append(predicted[:, np.argsort(tested)])
        return np.stack(tables, axis=1)


def _fit_views(study: Study, outcome: Outcome, truths: Array, split: Split) -> Array:
    """Fit our model on one fold to each row of `truths`, and predict the test graphs."""
    fold = Fold(study, *split)
    scores = partial(fold.scores, study.views)
    return np.array([outcome.predict(truth[fold.train], scores) for truth in truths])


def _fit_beside_baselines(study: Study, outcome: Outcome, split: Split) -> Array:
    """Predict one fold's test graphs in a row each: by our model, by size, and by any covariates.

    Each of these models is a function from the training targets to the test graphs' scores.
    """
    fold = Fold(study, *split)
    models: list[Any] = [partial(fold.scores, views) for views in (study.views, _BASELINE_VIEWS)]
    if not study.design.covariates.empty:
        models.append(fold.scores_by_covariates)
    return np.array([outcome.predict(outcome.values[fold.train], model) for model in models])


def _fit_model(
    model: Any, graphs: Any, outcome: Outcome, groups: Array, truth: Array, split: Split
) -> Array:
    """Fit a copy of the caller's model on one fold, and return one row of predictions."""
    train, test = split
    options = dict.fromkeys(_group_arguments(model), groups[train])
    fitted = clone(model).fit(_some(graphs, train), outcome.as_given(truth[train]), **options)
    return np.array([outcome.from_given(fitted.predict(_some(graphs, test)))])


def _group_arguments(model: Any) -> list[str]:
    """The arguments of a model's `fit` by which groups reach every part of it that takes them."""
    if has_fit_parameter(model, "groups"):
        return ["groups"]
    if get_config()["enable_metadata_routing"]:
        return list(get_routing_for_object(model).consumes("fit", ["groups"]))
    if isinstance(model, Pipeline):
        steps = [(name, step) for name, step in model.steps if hasattr(step, "fit")]
        return [f"{name}__{key}" for name, step in steps for key in _group_arguments(step)]
    if not hasattr(model, "cv") or not hasattr(model, "refit"):
        return []
    # A search keeps "groups" for its splitter, and passes all else on.
    for_splitter = get_routing_for_object(model.cv).consumes("split", ["groups"])
    inner = _group_arguments(model.estimator) if hasattr(model, "estimator") else []
    return [*for_splitter, *(key for key in inner if key != "groups")]


def _some(graphs: Any, positions: Array) -> Any:
    """The graphs at some positions of a collection, dict or list."""
    if isinstance(graphs, GraphCollection):
        return graphs[positions]
    if isinstance(graphs, dict):
        graphs = list(graphs.values())
    return picked(graphs, positions)


def _covariates_inside(model: Any) -> list[Any]:
    """Those that our estimators take out as parts of a pipeline or a search, or as a subclass."""
    parts = [model, *model.get_params().values()]
    ours = [part for part in parts if isinstance(part, GraphClassifier | GraphRegressor)]
    return list(dict.fromkeys(title for part in ours for title in as_keys(part.covariates)))


def _held(graphs: Any) -> Any:
    """The caller's own objects, in a form that can be read again and from which folds can take."""
    if isinstance(graphs, GraphCollection | dict):
        return graphs
    if is_path(graphs) or kind_of(graphs) == "table":
        return GraphCollection(graphs)
    keys, items = zip(*keyed(graphs), strict=True)
    return (
        list(items)
        if None in keys or len(set(keys)) < len(keys)
        else dict(zip(keys, items, strict=True))
    )


def _with_weight(model: Any, weight: Hashable | None) -> Any:
    """The model, with the caller's weight if one was given."""
    is_estimator = hasattr(model, "predict") and hasattr(model, "get_params")
    if isinstance(model, type) or not is_estimator:
        raise WrongTypeError(
            "model must be a scikit-learn estimator that can predict, such as GraphRegressor()."
        )
    if weight == "auto":
        return model
    settings = {name: weight for name in model.get_params() if name.rpartition("__")[2] == "weight"}
    if not settings:
        report_ignored(["weight"], type(model).__name__)
    return clone(model).set_params(**settings)
