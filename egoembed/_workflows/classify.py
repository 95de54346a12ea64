"""What the command `classify` tells of labelled graphs, from one measurement of each."""

from collections.abc import Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._collections.stream import RunOptions
from .._estimators.prediction.predictors import GraphClassifier, ViewEstimator, fit_to_study
from .._estimators.prediction.study import Study, offered_views
from .._graph.typed_columns import columns_called
from .._support.checks import Array
from .._support.errors import listing
from .cross_validate import CrossValidation, Plan, outcome_for, validated
from .experiment import Experiment
from .outcomes import Classes

BASELINE = "size and total weight"
_SIDE_MARKS = ("side", "bipartite")  # The profile reads these by itself.


class Assessment(NamedTuple):
    """A cross-validation with its tables. A quantity has no table of `confusion`."""

    result: CrossValidation
    scores: pd.DataFrame
    confusion: pd.DataFrame | None
    predictions: pd.DataFrame


def assess(
    model: ViewEstimator, study: Study, labels: list[Any], plan: Plan, run: RunOptions
) -> Assessment:
    """Cross-validate the model, and then fit it to all graphs."""
    outcome = outcome_for(model, labels, study)
    experiment = Experiment(study, outcome, plan.n_folds, plan.n_repeats, plan.seed, run)
    predict = partial(Experiment.by_views, views=offered_views(model))
    result, by_method = validated(experiment, predict, plan.n_permutations)
    fit_to_study(model, study, labels)

    methods = {"egoembed": by_method.model, BASELINE: by_method.baseline}
    if by_method.covariates is not None:
        methods["covariates alone"] = by_method.covariates
    rows = {name: _score_and_spread(experiment, predicted) for name, predicted in methods.items()}
    rows["chance"] = outcome.chance, np.nan
    measure = "balanced_accuracy" if isinstance(model, GraphClassifier) else "r2"
    scores = pd.DataFrame.from_dict(rows, "index", columns=[measure, "sd_over_folds"])

    predictions = result.predictions.rename(columns=_title_of_repeat).rename_axis(columns=None)
    predictions.insert(0, "label", labels)
    confusion = _confusion(outcome, by_method.model) if isinstance(outcome, Classes) else None
    return Assessment(result, scores.rename_axis("method"), confusion, predictions)


def _title_of_repeat(repeat: int) -> str:
    return f"predicted_{repeat + 1}" if repeat else "predicted"


def _score_and_spread(experiment: Experiment, predicted: Array) -> tuple[float, float]:
    outcome = experiment.outcome
    of_folds = [
        outcome.score(outcome.values[test], own[test])
        for own, folds in zip(predicted, experiment.repeats, strict=True)
        for _, test in folds
    ]
    return float(outcome.score(outcome.values, predicted).mean()), float(np.std(of_folds, ddof=1))


def _confusion(outcome: Classes, predicted: Array) -> pd.DataFrame:
    """How often each class was taken for each, over all repeats."""
    classes = outcome.classes
    counts = np.zeros((len(classes), len(classes)), int)
    np.add.at(counts, (outcome.values, predicted), 1)
    return pd.DataFrame(counts, pd.Index(classes, name="true \\ predicted"), classes)


def unused_attributes(study: Study) -> str | None:
    """A sentence on the attributes that the graphs carry and no view reads, if there are any."""
    attributes = study.measured.attributes
    carried = study.measured.carried
    on_nodes = _unread(carried.nodes, (*attributes.node_labels, *attributes.node_values))
    unread = {
        "node": [name for name in on_nodes if name not in _SIDE_MARKS],
        "edge": _unread(carried.edges, (*attributes.edge_labels, *attributes.edge_values)),
    }
    unread = {noun: names for noun, names in unread.items() if names}
    if not unread:
        return None
    found = " and ".join(f"{listing(names, 4)} on {noun}s" for noun, names in unread.items())
    labels = " or ".join(f"--{noun}-labels" for noun in unread)
    values = " or ".join(f"--{noun}-values" for noun in unread)
    return (
        f"the graphs carry {found}, which the fit does not use. Name categories with {labels}, "
        f"and numbers with {values}."
    )


def _unread(carried: dict[Hashable, bool], keys: tuple[Hashable, ...]) -> list[Hashable]:
    read = {name for key in keys for name in columns_called(key, carried)}
    return [name for name in carried if name not in read]
