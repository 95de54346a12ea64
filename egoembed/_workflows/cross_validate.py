"""The cross-validated accuracy of `GraphClassifier`, beside chance and a baseline."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import StratifiedGroupKFold

from .._collections.labels import encode
from .._collections.stream import Tag, given_names, names_of
from .._estimators.prediction.predictors import GraphClassifier, Measurements
from .._support.checks import Array, whole_number
from .._support.errors import EgoEmbedError
from .._support.notices import captured
from .evaluate import metadata_column

BASELINE = "size and total weight"


class Assessment(NamedTuple):
    """Balanced accuracies, the confusion table, each graph's held-out prediction, and the model of
    all graphs.
    """

    scores: pd.DataFrame
    confusion: pd.DataFrame
    predictions: pd.DataFrame
    model: GraphClassifier


def assess(model: GraphClassifier, graphs: Any, n_folds: int, seed: int) -> Assessment:
    """Cross-validate on graphs whose metadata hold labels and perhaps groups.

    Each graph is measured once.
    """
    tags, measured = model._measure(graphs, model._offered(), model._attributes())
    labels, groups = metadata_column(tags, "label", required=True), metadata_column(tags, "group")
    codes, classes = encode(labels, given_names(tags))
    units = (
        np.arange(len(codes)) if groups is None else encode(groups, given_names(tags), "groups")[0]
    )
    n_folds = min(
        whole_number("--folds", n_folds, 2), int(np.bincount(codes).max()), int(units.max()) + 1
    )
    if len(classes) < 2 or n_folds < 2:
        raise EgoEmbedError(
            "cross-validation needs two classes, two groups, and a class with two graphs. Add "
            "graphs."
        )
    # A class smaller than the folds is ordinary.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        folds = list(
            StratifiedGroupKFold(n_folds, shuffle=True, random_state=seed).split(
                codes, codes, units
            )
        )
    folds = [(train, test) for train, test in folds if len(test)]
    trials = {"egoembed": measured, BASELINE: {"scale": measured["scale"]}}
    predicted = {name: _held_out(model, each, codes, units, folds) for name, each in trials.items()}
    scores = {
        name: (
            _balanced(codes, each),
            np.std([_balanced(codes[test], each[test]) for _, test in folds], ddof=1),
        )
        for name, each in predicted.items()
    } | {"chance": (1 / len(classes), np.nan)}
    confusion = np.zeros((len(classes),) * 2, int)
    np.add.at(confusion, (codes, predicted["egoembed"]), 1)
    return Assessment(
        pd.DataFrame.from_dict(
            scores, "index", columns=["balanced_accuracy", "sd_over_folds"]
        ).rename_axis("method"),
        pd.DataFrame(confusion, pd.Index(classes, name="true \\ predicted"), classes),
        pd.DataFrame({"label": labels, "predicted": classes[predicted["egoembed"]]}, _index(tags)),
        model._fit(measured, labels, groups, given_names(tags)),
    )


def _held_out(
    model: GraphClassifier, measured: Measurements, codes: Array, units: Array, folds: list[Any]
) -> Array:
    predicted = np.zeros_like(codes)
    for train, test in folds:
        fitting, testing = (
            {name: [each[i] for i in part] for name, each in measured.items()}
            for part in (train, test)
        )
        if np.ptp(codes[train]) == 0:
            predicted[test] = codes[train[0]]
            continue
        with captured():
            fold = clone(model)._fit(fitting, codes[train], units[train], [None] * len(train))
        predicted[test] = fold.classes_[fold._model.scores(testing).argmax(axis=1)]
    return predicted


def _balanced(truth: Array, predicted: Array) -> float:
    return float(pd.Series(truth == predicted).groupby(truth).mean().mean())


def _index(tags: list[Tag]) -> pd.Index:
    return pd.Index(names_of(tags), name="graph")


def prediction_table(model: GraphClassifier, graphs: Any) -> pd.DataFrame:
    """Each new graph's likeliest class and its probability."""
    tags, measured = model._measure(graphs, list(model._model.views), model._attributes())
    chances = model._probabilities(model._model.scores(measured))
    return pd.DataFrame(
        {"predicted": model.classes_[chances.argmax(axis=1)], "probability": chances.max(axis=1)},
        _index(tags),
    )
