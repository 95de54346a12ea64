"""What is to be learned: classes or a quantity, as rows of numbers with a weight for each graph."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._collections.design import Design
from ..._support.checks import Array, choice
from ..._support.errors import EgoEmbedError, listing


class Targets(NamedTuple):
    """A row of `values` and a weight for each graph.

    `codes` number the classes, if there are any.
    """

    values: Array
    weights: Array
    codes: Array | None = None


def check_targets(design: Design) -> None:
    """Refuse classes that cannot be learned."""
    classes = design.classes
    if classes is None:
        return
    if classes.dtype.kind == "f" and (classes % 1).any() and 2 * len(classes) > len(design):
        raise EgoEmbedError("the labels look continuous, not like classes. Use GraphRegressor.")
    if len(classes) < 2:
        raise EgoEmbedError("all graphs are of one class. Give at least two classes.")
    design.check_classes_are_used()


def refuse_columns(y: Any) -> None:
    """Refuse several targets for each graph. A tuple is one label."""
    first = y[0] if isinstance(y, list) and y else None
    if isinstance(first, list) or hasattr(first, "shape"):
        n_columns = math.prod(np.shape(y[0]))
    else:
        n_columns = math.prod(getattr(y, "shape", ())[1:])
    if n_columns > 1:
        raise EgoEmbedError(
            f"y has {n_columns} values for each graph, but the model predicts one. Choose a "
            "column, or wrap the model in scikit-learn's MultiOutputClassifier or "
            "MultiOutputRegressor."
        )


def weights_by_code(class_weight: Any, classes: Array) -> Any:
    """The argument `class_weight`, with the classes' numbers for their labels."""
    if not isinstance(class_weight, dict):
        return class_weight
    if unknown := [label for label in class_weight if label not in set(classes)]:
        raise EgoEmbedError(
            f"class_weight names {listing(unknown)}, which no graph has. Correct it."
        )
    return {code: max(class_weight.get(label, 1.0), 1e-9) for code, label in enumerate(classes)}


def class_targets(codes: Array, n_classes: int, class_weight: Any) -> Targets:
    """A row with the mean 0 that is highest in the column of the graph's class."""
    if class_weight is None:
        weights = np.ones(len(codes))
    elif isinstance(class_weight, dict):
        weights = np.array([class_weight[code] for code in range(n_classes)], float)[codes]
    else:
        choice("class_weight", class_weight, ["balanced"])
        weights = 1 / np.bincount(codes)[codes]
    return Targets(np.eye(n_classes)[codes] - 1 / n_classes, weights / weights.mean(), codes)


def quantity_targets(values: Array) -> tuple[Targets, float, float]:
    """The standardised values, with their mean and deviation."""
    unit = np.abs(values).max() or 1.0  # which keeps the squares in range
    relative = values / unit
    mean = relative.mean()
    deviation = relative.std() or 1.0
    standardised = (relative[:, None] - mean) / deviation
    return Targets(standardised, np.ones(len(values))), mean * unit, deviation * unit
