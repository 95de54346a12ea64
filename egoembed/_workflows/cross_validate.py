"""How well graphs predict a label or a quantity: a score with its interval, p-value and baselines."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable, Sized
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone, is_regressor
from sklearn.cluster import KMeans
from sklearn.utils.validation import has_fit_parameter

from .._collections.collection import GraphCollection
from .._collections.many import keyed
from .._collections.stream import names_of
from .._estimators.prediction.confounds import Confounds
from .._estimators.prediction.fold import Fold
from .._estimators.prediction.predictors import GraphClassifier, GraphRegressor
from .._estimators.prediction.study import Study, offered_views
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array, Seed, root_seed, whole_number
from .._support.errors import EgoEmbedError, WrongTypeError, counted
from .._support.notices import Topic, notice, report_ignored, warns_once
from .._support.parallel import parallel_map
from .._support.segments import picked
from ..stats._relabelling import WITHIN_GROUPS, Scheme
from .outcomes import Classes, Outcome, Quantity, Split

_UNITS_IN_A_STRATUM = 8
_MOST_STRATA = 50
_TIE = 1e-12


@dataclass(frozen=True, repr=False)
class CrossValidation:
    """The result of `cross_validate`, whose docstring lists the attributes.

    Print it for a paragraph.
    """

    score: float
    interval: tuple[float, float]
    pvalue: float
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

    @property
    def statistic(self) -> float:
        """The score, under the name by which `plot.null_distribution` draws it."""
        return self.score

    def _sentences(self) -> list[str]:
        design = f"{self.n_folds}-fold cross-validation of {len(self.predictions):,} graphs"
        if len(self.scores) > 1:
            design += f", repeated {len(self.scores)} times"
        if self.n_groups:
            design += f", with each of {self.n_groups:,} groups kept in one fold"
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
            sentences.append(
                f"Against {counted(len(self.null), 'permutation')} of the targets{among}, p = "
                f"{self.pvalue:.3g}."
            )
        return sentences

    def __repr__(self) -> str:
        return textwrap.fill(" ".join(self._sentences()), 100)


@warns_once
def cross_validate(
    graphs: Graphs,
    y: PerGraph,
    *,
    model: BaseEstimator | None = None,
    groups: PerGraph | None = None,
    n_folds: int = 5,
    n_repeats: int = 5,
    n_permutations: int = 0,
    random_state: Seed = None,
    weight: Hashable | None = "weight",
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
        By default, `GraphClassifier`. Pass `GraphRegressor` for a quantity, either of them with
        ``covariates=``, or any scikit-learn model that takes graphs. It is left unfitted.
    groups : sequence, Series, dict or str, optional
        The subject or study of each graph. A group stays in one fold, and its graphs that share a
        target are permuted together.
    n_folds : int, default=5
        The folds of each repeat, which are stratified by class. There are fewer, with a warning, if
        the graphs cannot fill so many.
    n_repeats : int, default=5
        How often the folds are drawn anew.
    n_permutations : int, default=0
        The permutations behind the p-value. With covariates, targets are permuted only among graphs
        whose covariates predict alike, so p asks whether the graphs tell more than those do.
    random_state : int, Generator or RandomState, optional
        The seed. Give one to get the same result every time.
    weight : hashable or None, default="weight"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Returns
    -------
    result
        Printed, it is a paragraph. It has ``score`` and its 95% ``interval`` (low, high);
        ``pvalue``, which is NaN without permutations, and their scores in ``null``; the scores of
        ``chance``, of the ``baseline`` of size and total weight, and of the covariates alone
        (``covariate_score``); each repeat's score in ``scores``; and ``predictions``, a table with
        a row for each graph and a column for each repeat.

    Examples
    --------
    >>> import egoembed as ee
    >>> models = ["ER-R", "GEO-R"] * 10
    >>> make = ee.datasets.make_graph
    >>> graphs = [make(model, 40, 0.2, random_state=i) for i, model in enumerate(models)]
    >>> result = ee.cross_validate(graphs, models, n_repeats=2, n_permutations=19, random_state=0)
    >>> result.score, result.pvalue, result.predictions.shape
    (1.0, 0.05, (20, 2))
    """
    n_folds = whole_number("n_folds", n_folds, 2)
    n_repeats = whole_number("n_repeats", n_repeats)
    n_permutations = whole_number("n_permutations", n_permutations, 0)
    rng = np.random.default_rng(root_seed(random_state))
    model = _configured(GraphClassifier() if model is None else model, weight)
    is_ours = type(model) in (GraphClassifier, GraphRegressor)
    objects: Any = graphs
    if not (is_ours or isinstance(graphs, GraphCollection)):
        objects = [graph for _, graph in keyed(graphs)]  # another model gets these very objects
        graphs = graphs if isinstance(graphs, Sized) else objects
    measurer = (
        clone(model)
        if is_ours
        else GraphClassifier("scale", weight=getattr(model, "weight", weight))
    )
    measurer.set_params(n_jobs=n_jobs or measurer.n_jobs, progress=progress or measurer.progress)
    study = Study.of(measurer, graphs, groups, also=("scale",))
    outcome: Outcome
    if is_regressor(model):
        outcome = Quantity(y, study.names)
    else:
        outcome = Classes(y, study.names, measurer.class_weight)
    n_folds = _possible_folds(n_folds, outcome, study.units)
    seeds = rng.integers(2**31, size=n_repeats).tolist()
    repeats = [outcome.splits(outcome.values, study.units, n_folds, seed) for seed in seeds]
    permuted = _permuted(outcome, study, n_permutations, rng)
    run = partial(_over_folds, n_jobs=n_jobs, progress=progress)
    baseline_study = study._replace(measured=study.measured.only(["scale"]))
    baseline = run(partial(_fit_ours, baseline_study, outcome, outcome.values[None]), repeats)[:, 0]
    if is_ours:
        own_study = study._replace(measured=study.measured.only(offered_views(model)))
        every = run(
            partial(_fit_ours, own_study, outcome, np.vstack([outcome.values, permuted])), repeats
        )
        predicted = every[:, 0]
        null = [outcome.score(truth, every[:, i]).mean() for i, truth in enumerate(permuted, 1)]
    else:
        fit = partial(_fit_other, model, objects, outcome, None if groups is None else study.units)
        predicted = run(partial(fit, outcome.values), repeats)[:, 0]
        null = []
        for truth in permuted:
            own_repeats = [outcome.splits(truth, study.units, n_folds, seed) for seed in seeds]
            null.append(outcome.score(truth, run(partial(fit, truth), own_repeats)[:, 0]).mean())
    covariate_score = np.nan
    if len(study.covariates.columns):
        by_covariates = run(partial(_fit_covariates, baseline_study, outcome), repeats)[:, 0]
        covariate_score = outcome.score(outcome.values, by_covariates).mean()
    scores = outcome.score(outcome.values, predicted)
    n_as_good = np.count_nonzero(np.array(null) >= scores.mean() - _TIE)
    names = pd.Index(names_of(study.measured.tags), name="graph", tupleize_cols=False)
    return CrossValidation(
        score=round(float(scores.mean()), 14),
        interval=outcome.interval(predicted, repeats, study.units),
        pvalue=(1 + n_as_good) / (1 + len(null)) if null else np.nan,
        baseline=round(float(outcome.score(outcome.values, baseline).mean()), 14),
        covariate_score=float(covariate_score),
        chance=outcome.chance,
        predictions=pd.DataFrame(outcome.as_given(predicted).T, names).rename_axis(
            columns="repeat"
        ),
        scores=scores,
        null=np.array(null),
        measure=outcome.measure,
        n_folds=n_folds,
        n_groups=None if groups is None else int(study.units.max()) + 1,
        covariates=tuple(study.covariates.columns),
    )


def _configured(model: Any, weight: Hashable | None) -> Any:
    """The model, with the caller's weight if one was given."""
    if isinstance(model, type) or not hasattr(model, "predict"):
        raise WrongTypeError(
            "model must be an estimator that can predict, such as GraphRegressor()."
        )
    if weight == "weight":
        return model
    settings = {name: weight for name in model.get_params() if name.rpartition("__")[2] == "weight"}
    if not settings:
        report_ignored(["weight"], type(model).__name__)
    return clone(model).set_params(**settings)


def _possible_folds(n_folds: int, outcome: Outcome, units: Array) -> int:
    most = outcome.most_folds(units)
    if most < 2:
        raise EgoEmbedError(
            "cross-validation needs two groups and, of classes, one with two graphs. Add graphs."
        )
    if most < n_folds:
        notice(
            Topic.NO_VALIDATION,
            f"these graphs fill only {most} folds, not {n_folds}.",
            subject="folds",
        )
    return min(n_folds, most)


def _permuted(outcome: Outcome, study: Study, count: int, rng: np.random.Generator) -> Array:
    """A row of permuted targets for each permutation."""
    if not count:
        return np.empty((0, len(outcome.values)), outcome.values.dtype)
    has_groups = study.units.max() + 1 < len(study.units)
    scheme = Scheme.of(outcome.values, study.units if has_groups else None)
    if len(study.covariates.columns) and scheme.name != WITHIN_GROUPS:
        scheme = replace(scheme, blocks=_strata(outcome, study, scheme))
    if scheme.n_possible < 20:
        notice(
            Topic.FEW_RELABELLINGS,
            f"only {scheme.n_possible} permutations of the targets exist, so p cannot reach 0.05.",
        )
    return outcome.values[scheme.graph_orders(scheme.random_orders(count, rng))]


def _strata(outcome: Outcome, study: Study, scheme: Scheme) -> list[Array]:
    """Sets of units whose covariates predict about the same target."""
    columns = scheme.means(Confounds(study.covariates).columns(study.covariates))
    columns = np.column_stack([np.ones(len(columns)), columns])
    fitted = columns @ np.linalg.lstsq(columns, scheme.means(outcome.as_columns()))[0]
    distinct, strata = np.unique(fitted.round(8), axis=0, return_inverse=True)
    count = min(max(len(fitted) // _UNITS_IN_A_STRATUM, 2), _MOST_STRATA)
    if len(distinct) > count:
        strata = KMeans(count, n_init=1, random_state=0).fit_predict(fitted)
    return [np.flatnonzero(strata.ravel() == stratum) for stratum in np.unique(strata)]


def _over_folds(fit: Any, repeats: list[list[Split]], n_jobs: int | None, progress: bool) -> Array:
    """The held-out predictions by repeat, by row of targets and by graph."""
    splits = [split for own in repeats for split in own]
    bar = "Folds" if progress else None
    results = iter(list(parallel_map(fit, splits, n_jobs=n_jobs, progress=bar, total=len(splits))))
    tables = []
    for own in repeats:
        tested = np.concatenate([test for _, test in own])
        tables.append(np.hstack([next(results) for _ in own])[:, np.argsort(tested)])
    return np.array(tables)


def _fit_ours(study: Study, outcome: Outcome, truths: Array, split: Split) -> Array:
    train, test = split
    fold = Fold(study, train, test)
    return np.array([outcome.predict(truth[train], fold.scores) for truth in truths])


def _fit_covariates(study: Study, outcome: Outcome, split: Split) -> Array:
    train, test = split
    return outcome.predict(outcome.values[train], Fold(study, train, test).scores_by_covariates)[
        None
    ]


def _fit_other(
    model: Any, graphs: Any, outcome: Outcome, units: Array | None, truth: Array, split: Split
) -> Array:
    train, test = split
    options = (
        {"groups": units[train]} if units is not None and has_fit_parameter(model, "groups") else {}
    )
    fitted = clone(model).fit(_some(graphs, train), outcome.as_given(truth[train]), **options)
    return outcome.from_given(fitted.predict(_some(graphs, test)))[None]


def _some(graphs: Any, positions: Array) -> Any:
    if isinstance(graphs, GraphCollection):
        return graphs[positions]
    return picked(graphs, positions)
