"""How well a distance tells pairs of one class from pairs of two."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._collections.labels import encode
from .._distances.precomputed import named_matrix, row_bands
from .._graph.typing import PerGraph
from .._support.checks import Array
from .._support.errors import EgoEmbedError, warns_once
from .._support.pickles import public

_PIECE = 1 << 15


@public()
@dataclass(frozen=True)
class PairCurve:
    """A precision-recall curve.

    It unpacks as (precision, recall, thresholds), as scikit-learn's does.

    Attributes
    ----------
    precision, recall : ndarray
        Those of the pairs at a distance of at most each threshold. The last point, (1, 0), has no
        threshold.
    thresholds : ndarray
        The distances, from the largest down.
    average_precision : float
        The pair AUPR.
    best_f1, best_threshold : float
        The highest F1 on the curve, and the distance that gives it.
    chance : float
        The share of pairs that are of one class.

    Examples
    --------
    >>> import egoembed as ee
    >>> precision, recall, thresholds = ee.pair_precision_recall_curve([1, 2, 3], ["a", "a", "b"])
    >>> thresholds
    array([3., 2., 1.])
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


class SortedPairs:
    """The sorted distances of all scored pairs, and of those that are of one class.

    Both are half a matrix at most.
    """

    def __init__(
        self,
        matrix: Array,
        codes: Array,
        cells: Array | None = None,
        fitted: Array | None = None,
        groups: Array | None = None,
    ) -> None:
        """Take each pair of a square matrix once. `codes` number the classes of its rows.

        With `cells`, only graphs with the same number there make a pair. With `groups`, only graphs
        with different numbers there do. With `fitted`, the columns are other graphs, of these
        classes, and every cell is a pair.
        """
        others = codes if fitted is None else fitted
        self.every = _sorted_cells(matrix, cells, cells, fitted is None, groups)
        if cells is not None:
            codes = others = np.unique(cells * (codes.max() + 1) + codes, return_inverse=True)[1]
        self.same = _sorted_cells(matrix, codes, others, fitted is None, groups)
        where = "" if cells is None else " that share a value of within"
        if groups is not None:
            where = " of different groups"
        if not len(self.same):
            raise EgoEmbedError(
                f"no two graphs{where} have the same label, so there is no positive pair. Labels "
                "must be classes, not continuous values. Add graphs of one class or, in "
                "scikit-learn's cross-validation, pass cv=PairKFold()."
            )
        if len(self.same) == len(self.every):
            raise EgoEmbedError(
                f"all graphs{where} have the same label, so there is no negative pair beside that "
                "one class. Add graphs of another class or, in scikit-learn's "
                "cross-validation, pass cv=PairKFold()."
            )

    def curve(self, about_points: int | None = None) -> PairCurve:
        """The precision-recall curve, with scikit-learn's average precision and the best F1.

        It has a point for every threshold or, to save memory, for about so many even steps of
        recall. The thresholds are taken a piece at a time, from the largest down.
        """
        area = 0.0
        best = (-1.0, 0.0)  # F1, and minus its threshold, so that the smallest wins a tie
        pieces = []
        stop = len(self.every)
        while stop:
            piece = self.every[max(stop - _PIECE, 0) : stop]
            last_of_tie = np.flatnonzero(np.append(piece[1:] != piece[:-1], True))
            thresholds = piece[last_of_tie]
            n_hits = np.searchsorted(self.same, thresholds, "right")
            precision = n_hits / (stop - len(piece) + last_of_tie + 1)
            recall = n_hits / len(self.same)
            below = np.searchsorted(self.same, piece[0]) / len(self.same)
            area += np.sum(np.diff(recall, prepend=below)[::-1] * precision[::-1])
            f1 = 2 * precision * recall / np.maximum(precision + recall, 1e-300)
            best = max(best, (float(f1.max()), -float(thresholds[f1.argmax()])))
            is_kept = np.ones(len(recall), bool)
            if about_points and len(self.every) > about_points:
                is_kept = np.diff(np.floor(recall * about_points), prepend=-1) != 0
                is_kept[f1.argmax()] = True
            pieces.append([each[is_kept][::-1] for each in (precision, recall, thresholds)])
            stop = int(np.searchsorted(self.every, piece[0]))
        precision, recall, thresholds = map(np.concatenate, zip(*pieces, strict=True))
        best_f1, minus_threshold = best
        return PairCurve(
            np.append(precision, 1.0),
            np.append(recall, 0.0),
            thresholds,
            average_precision=float(area),
            best_f1=best_f1,
            best_threshold=-minus_threshold,
            chance=len(self.same) / len(self.every),
        )

    def midway_to_next(self, distance: float) -> float:
        """The point midway between a pair's distance and the next larger one, if there is one."""
        n_within = np.searchsorted(self.every, distance + 1e-12 * abs(distance), "right")
        larger = float(self.every[n_within]) if n_within < len(self.every) else distance
        return (distance + larger) / 2


def _sorted_cells(
    matrix: Array, down: Array | None, across: Array | None, upper: bool, groups: Array | None
) -> Array:
    """The cells whose row and column have the same code, or all cells if there are no codes.

    With `upper`, only those above the diagonal count. Cells within one of the `groups` do not.
    """
    rows = np.arange(len(matrix))
    columns = np.arange(matrix.shape[1])
    if down is None or across is None:
        down = np.zeros_like(rows)
        across = np.zeros_like(columns)
    size = max(down.max(), across.max()) + 1
    count = int(np.bincount(down, minlength=size) @ np.bincount(across, minlength=size))
    values = np.empty((count - len(rows)) // 2 if upper else count)
    used = 0
    for band in row_bands(max(matrix.shape)):
        chosen = down[band, None] == across
        if upper:
            chosen &= rows[band, None] < columns
        if groups is not None:
            chosen &= groups[band, None] != groups
        found = matrix[band][chosen]
        values[used : used + len(found)] = found
        used += len(found)
    values[:used].sort()
    return values[:used]


def _pairs(D: Any, labels: Any, within: Any) -> SortedPairs:
    """The scored pairs of a distance matrix, from the arguments of the public functions."""
    matrix, names = named_matrix(D)
    cells = None if within is None else _cells(within, names)
    codes, _ = encode(labels, names)
    return SortedPairs(matrix, codes, cells)


def _cells(within: Any, names: Sequence[Any]) -> Array:
    """Number the combinations of one or several sequences that have a value for each graph."""
    may_be_several = isinstance(within, list | tuple) and len(within) != len(names)
    sequences = within if may_be_several and np.ndim(within[:1]) == 2 else [within]
    codes = [encode(sequence, names, "values in within")[0] for sequence in sequences]
    _, cells = np.unique(np.column_stack(codes), axis=0, return_inverse=True)
    return cells.ravel()


@warns_once
def pair_average_precision(
    D: ArrayLike, labels: PerGraph, *, within: PerGraph | None = None
) -> float:
    """Return the paper's AUPR: how well a small distance tells the pairs of one class.

    It is scikit-learn's average precision of minus the distance, over unordered pairs.

    Parameters
    ----------
    D : array of shape (n, n)
        Distances.
    labels : sequence of length n
        A pair is positive when its labels are equal.
    within : sequence of length n, optional
        Score only pairs that share this value, on one pooled curve. For several values, pass a row
        or tuple for each graph, or a list of such sequences.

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
    return _pairs(D, labels, within).curve(about_points=1).average_precision


@warns_once
def pair_precision_recall_curve(
    D: ArrayLike, labels: PerGraph, *, within: PerGraph | None = None
) -> PairCurve:
    """Return precision and recall at every distance threshold, with the best F1.

    Parameters
    ----------
    D : array or DataFrame of shape (n, n)
        The distances among the graphs, as `pairwise_distances` gives them.
    labels : sequence, Series or dict
        Each graph's label. Labels that carry names are matched to the graphs by name, and others by
        position.
    within : sequence, optional
        Score only pairs that share this value, on one pooled curve. For several values, pass a row
        or tuple for each graph, or a list of such sequences.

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
    return _pairs(D, labels, within).curve()


def neighbour_hits(matrix: Array, codes: Array, units: Array) -> Array:
    """Whether each graph's nearest one outside its own group has its label. Ties are shared."""
    right = np.empty(len(codes))
    for band in row_bands(len(codes)):
        allowed = units[band, None] != units
        masked = np.where(allowed, matrix[band], np.inf)
        nearest = allowed & (masked == masked.min(axis=1, keepdims=True))
        n_right = (nearest & (codes[band, None] == codes)).sum(axis=1)
        right[band] = n_right / np.maximum(nearest.sum(axis=1), 1)
    return right


def neighbour_accuracy(matrix: Array, codes: Array, units: Array) -> float:
    """The balanced accuracy of those nearest graphs."""
    hits_by_class = np.bincount(codes, neighbour_hits(matrix, codes, units))
    return float(np.mean(hits_by_class / np.bincount(codes)))
