"""How well a distance tells pairs of one class from pairs of two."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.metrics import average_precision_score, precision_recall_curve

from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .labels import check_matrix, encode


@dataclass(frozen=True)
class PairCurve:
    """A precision-recall curve. It unpacks as (precision, recall, thresholds), as scikit-learn's does.

    Pairs at a distance of at most ``thresholds[i]`` give ``precision[i]`` and ``recall[i]``; the last
    point, (1, 0), has no threshold. `chance` is the share of pairs that are of one class.
    """

    precision: Array = field(repr=False)
    recall: Array = field(repr=False)
    thresholds: Array = field(repr=False)
    average_precision: float
    best_f1: float
    best_threshold: float
    chance: float

    def __iter__(self) -> Iterator[Array]:
        return iter((self.precision, self.recall, self.thresholds))


def _pairs(D: Any, labels: Any, within: Any) -> tuple[Array, Array]:
    """Whether each scored pair is of one class, and its distance."""
    matrix = check_matrix(D)
    n = len(matrix)
    codes = encode(labels, n)[0]
    scored = np.arange(n)[:, None] < np.arange(n)
    if within is not None:
        keys = (
            within if isinstance(within, list | tuple) and len(within) != n and np.ndim(within[:1]) == 2 else [within]
        )
        for key in keys:
            cells = encode(key, n, "values in within")[0]
            scored &= cells[:, None] == cells
    same = (codes[:, None] == codes)[scored]
    where = "" if within is None else " that share a value of within"
    if not same.any():
        raise EgoEmbedError(
            f"no two graphs{where} have the same label, so there is no positive pair. Add graphs of one class "
            "or, in cross-validation, pass cv=PairKFold()."
        )
    if same.all():
        raise EgoEmbedError(
            f"all graphs{where} have the same label, so there is no negative pair. Add graphs of another class "
            "or, in cross-validation, pass cv=PairKFold()."
        )
    return same, matrix[scored]


def pair_average_precision(D: Any, labels: Any, *, within: Any = None) -> float:
    """Return the paper's AUPR: scikit-learn's average precision of minus the distance, over unordered pairs.

    Parameters
    ----------
    D : array of shape (n, n)
        Distances.
    labels : sequence of length n
        A pair is positive when its labels are equal.
    within : sequence of length n, optional
        Score only pairs that share this value, on one pooled curve. For several values, pass a row or
        tuple for each graph, or a list of such sequences.

    Returns
    -------
    float
        1 when every pair of one class is closer than every pair of two.

    Examples
    --------
    >>> import egoembed as ee
    >>> ee.pair_average_precision([[0, 2, 1], [2, 0, 3], [1, 3, 0]], ["a", "a", "b"])
    0.5
    """
    same, distances = _pairs(D, labels, within)
    return float(average_precision_score(same, -distances))


def pair_precision_recall_curve(D: Any, labels: Any, *, within: Any = None) -> PairCurve:
    """Return precision and recall at every distance threshold, with the best F1.

    Parameters
    ----------
    D, labels, within
        As in `pair_average_precision`.

    Returns
    -------
    PairCurve
        With ``precision``, ``recall``, ``thresholds``, ``average_precision``, ``best_f1``,
        ``best_threshold`` and ``chance``.

    Examples
    --------
    >>> import egoembed as ee
    >>> curve = ee.pair_precision_recall_curve([[0, 2, 1], [2, 0, 3], [1, 3, 0]], ["a", "a", "b"])
    >>> round(curve.best_f1, 3), curve.best_threshold
    (0.667, 2.0)
    """
    same, distances = _pairs(D, labels, within)
    precision, recall, scores = precision_recall_curve(same, -distances)
    f1 = (2 * precision * recall / np.maximum(precision + recall, 1e-300))[:-1]
    best = len(f1) - 1 - int(f1[::-1].argmax())
    area = float(-np.sum(np.diff(recall) * precision[:-1]))
    return PairCurve(precision, recall, -scores, area, float(f1[best]), float(-scores[best]), float(same.mean()))
