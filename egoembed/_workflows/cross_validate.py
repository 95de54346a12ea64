"""How well graphs predict a label or a quantity: a score, its interval, p-value and baselines."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Hashable, Sized
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone, is_regressor

from .._collections.collection import GraphCollection
from .._collections.many import keyed
from .._collections.stream import RunOptions, names_of
from .._estimators.prediction.predictors import GraphClassifier, GraphRegressor
from .._estimators.prediction.study import Study, offered_views
from .._graph.typed_columns import as_keys
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array, Seed, root_seed, whole_number
from .._support.errors import WrongTypeError, counted
from .._support.notices import Topic, notice, report_ignored, warns_once
from ..stats._monte_carlo import count_at_least
from .copies import report_copies
from .experiment import BASELINE_VIEWS, Experiment
from .outcomes import Classes, Outcome, Quantity
from .permuted_targets import permuted_targets

_PERFECT_SCORE = 0.999


@dataclass(frozen=True, repr=False)
class CrossValidation:
    """The result of `cross_validate`, whose docstring lists the attributes.

    Print it for a paragraph.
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
    groups: PerGraph | None = None,
    n_folds: int = 5,
    n_repeats: int = 5,
    n_permutations: int = 0,
    random_state: Seed = None,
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
        `GraphClassifier` is tested on unstratified folds, which do not favour the true classes.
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
        ``pvalue``, which is NaN without permutations, their scores in ``null``, and the true
        targets' score on the same folds in ``statistic``; the scores of ``chance``, of the
        ``baseline`` of size and total weight, and of the covariates alone (``covariate_score``);
        each repeat's score in ``scores``; and ``predictions``, a table with a row for each graph
        and a column for each repeat.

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
    plan = Plan.of(n_folds, n_repeats, n_permutations, random_state)
    model = _with_weight(GraphClassifier() if model is None else model, weight)
    is_ours = type(model) in (GraphClassifier, GraphRegressor)  # A subclass may fit otherwise.
    if is_ours:
        measurer = clone(model)
    else:
        measurer = GraphClassifier(
            BASELINE_VIEWS,
            covariates=_covariates_inside(model),
            weight=getattr(model, "weight", weight),
        )
        if not isinstance(graphs, Sized):  # A generator runs only once.
            graphs = _as_given(graphs)
    run = RunOptions.of(weight, n_jobs or measurer.n_jobs, progress or measurer.progress)
    measurer.set_params(n_jobs=run.n_jobs, progress=run.progress)
    study = Study.of(measurer, graphs, groups, also=BASELINE_VIEWS)
    outcome = outcome_for(model, y, study)
    experiment = Experiment(study, outcome, plan.n_folds, plan.n_repeats, plan.seed, run)
    if is_ours:
        predict = partial(Experiment.by_views, views=offered_views(model))
    else:
        predict = partial(Experiment.by_model, model=model, graphs=_as_given(graphs))
    result, _ = validated(experiment, predict, plan.n_permutations)
    return result


class Plan(NamedTuple):
    """The checked numbers of a cross-validation."""

    n_folds: int
    n_repeats: int
    n_permutations: int
    seed: int

    @classmethod
    def of(cls, n_folds: int, n_repeats: int, n_permutations: int, random_state: Seed) -> Plan:
        """Check them before any graph is read."""
        return cls(
            whole_number("n_folds", n_folds, 2),
            whole_number("n_repeats", n_repeats),
            whole_number("n_permutations", n_permutations, 0),
            root_seed(random_state),
        )


class HeldOut(NamedTuple):
    """Each method's predictions, with a row for each repeat."""

    model: Array
    baseline: Array
    covariates: Array | None


def outcome_for(model: Any, y: Any, study: Study) -> Outcome:
    """The targets as the model takes them."""
    if is_regressor(model):
        return Quantity(y, study.names)
    class_weight = model.class_weight if isinstance(model, GraphClassifier) else "balanced"
    return Classes(y, study.names, class_weight)


def validated(
    experiment: Experiment, predict: Callable[[Experiment, Array], Array], n_permutations: int
) -> tuple[CrossValidation, HeldOut]:
    """Score a model that gives the held-out predictions for each row of targets."""
    outcome = experiment.outcome
    study = experiment.study
    report_copies(study)
    (predicted,) = predict(experiment, outcome.values[None])
    by_covariates = experiment.by_covariates() if study.has_covariates else None
    held_out = HeldOut(predicted, experiment.by_baseline(), by_covariates)

    def mean_score(predictions: Array, truth: Array = outcome.values) -> float:
        return round(float(outcome.score(truth, predictions).mean()), 14)

    score = mean_score(predicted)
    statistic = score
    null = np.empty(0)
    pvalue = np.nan
    if n_permutations:
        permuted = permuted_targets(outcome, study, n_permutations, experiment.rng)
        truths = np.vstack([outcome.values, permuted])
        statistic, *under_null = map(mean_score, predict(experiment.blinded(), truths), truths)
        null = np.array(under_null)
        pvalue = float(1 + count_at_least(null, statistic)) / (1 + n_permutations)
    names = pd.Index(names_of(study.measured.infos), name="graph", tupleize_cols=False)
    predictions = pd.DataFrame(outcome.as_given(predicted).T, names)
    result = CrossValidation(
        score=score,
        interval=outcome.interval(predicted, experiment.repeats, study.units),
        pvalue=pvalue,
        statistic=statistic,
        baseline=mean_score(held_out.baseline),
        covariate_score=np.nan if by_covariates is None else mean_score(by_covariates),
        chance=outcome.chance,
        predictions=predictions.rename_axis(columns="repeat"),
        scores=outcome.score(outcome.values, predicted),
        null=null,
        measure=outcome.measure,
        n_folds=experiment.n_folds,
        n_groups=int(study.units.max()) + 1 if study.has_groups else None,
        covariates=tuple(study.covariates.columns),
    )
    if result.covariate_score >= _PERFECT_SCORE:
        notice(
            Topic.DOUBTFUL_COVARIATE,
            "the covariates alone predict every graph rightly, so taking them out leaves nothing "
            "to learn, and the score says nothing of the graphs. Drop a covariate.",
            subject="perfect",
        )
    return result, held_out


def _covariates_inside(model: Any) -> list[Any]:
    """Those that our estimators take out as parts of a pipeline or a search, or as a subclass."""
    parts = [model, *model.get_params().values()]
    ours = [part for part in parts if isinstance(part, GraphClassifier | GraphRegressor)]
    return list(dict.fromkeys(title for part in ours for title in as_keys(part.covariates)))


def _as_given(graphs: Any) -> Any:
    """The caller's own objects, in a form from which a fold can take some."""
    if isinstance(graphs, GraphCollection):
        return graphs
    return [graph for _, graph in keyed(graphs)]


def _with_weight(model: Any, weight: Hashable | None) -> Any:
    """The model, with the caller's weight if one was given."""
    is_estimator = hasattr(model, "predict") and hasattr(model, "get_params")
    if isinstance(model, type) or not is_estimator:
        raise WrongTypeError(
            "model must be a scikit-learn estimator that can predict, such as GraphRegressor()."
        )
    if weight == "weight":
        return model
    settings = {name: weight for name in model.get_params() if name.rpartition("__")[2] == "weight"}
    if not settings:
        report_ignored(["weight"], type(model).__name__)
    return clone(model).set_params(**settings)
