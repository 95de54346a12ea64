"""Folds in which pairs can be scored."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import BaseCrossValidator

from .._collections.labels import encode
from .._collections.many import names_in
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array, Seed, root_seed, whole_number
from .._support.errors import EgoEmbedError, WrongTypeError
from .._support.pickles import public

_ATTEMPTS = 200


@public()
class PairKFold(BaseCrossValidator):
    """Stratified folds that each hold a pair from one class and a pair from two.

    A small class is spread over fewer folds, so that its members keep a partner.

    Parameters
    ----------
    n_splits : int, default=3
        The number of folds.
    shuffle : bool, default=False
        Whether to shuffle the graphs of each class before dealing them out.
    random_state : int, Generator or RandomState, optional
        Used only with `shuffle`.

    Examples
    --------
    >>> import egoembed as ee
    >>> labels = list("aabbccdd")
    >>> [[labels[i] for i in test] for _, test in ee.PairKFold(2).split(labels, labels)]
    [['a', 'a', 'c', 'c'], ['b', 'b', 'd', 'd']]
    """

    __metadata_request__split: ClassVar = {"groups": True}

    def __init__(
        self, n_splits: int = 3, *, shuffle: bool = False, random_state: Seed = None
    ) -> None:
        self.n_splits = whole_number("n_splits", n_splits, 2)
        self.shuffle = shuffle
        self.random_state = random_state

    def get_n_splits(
        self,
        X: Graphs | ArrayLike | None = None,
        y: PerGraph | None = None,
        groups: PerGraph | None = None,
    ) -> int:
        """Return the number of folds.

        Parameters
        ----------
        X, y, groups : ignored
            They are there for scikit-learn.
        """
        return self.n_splits

    def split(
        self, X: Graphs | ArrayLike, y: PerGraph | None = None, groups: PerGraph | None = None
    ) -> Iterator[tuple[Array, Array]]:
        """Yield training and test indices. Graphs that share a value in `groups` stay together.

        Parameters
        ----------
        X : sequence
            The graphs or rows.
        y : sequence, Series or dict
            One target for each sample. Targets that carry names are matched by name, and others by
            position.
        groups : sequence, Series or dict, optional
            The subject or study of each graph.
        """
        if y is None:
            raise WrongTypeError("PairKFold needs the labels. Pass y.")
        names = [None] * len(y) if X is None else names_in(X)
        codes = encode(y, names)[0]
        rng = np.random.default_rng(root_seed(self.random_state) if self.shuffle else 0)
        units = None if groups is None else encode(groups, names, "groups")[0]
        for attempt in range(_ATTEMPTS):
            order = np.arange(len(codes))
            if self.shuffle or attempt > 0:
                order = rng.permutation(len(codes))
            if units is None:
                folds = self._by_class(codes, order)
            else:
                folds = self._by_group(codes, units, order, attempt)
            if all(
                _scorable(np.bincount(codes[folds == fold], minlength=1))
                for fold in range(self.n_splits)
            ):
                return (
                    (np.flatnonzero(folds != k), np.flatnonzero(folds == k))
                    for k in range(self.n_splits)
                )
        raise EgoEmbedError(
            f"cannot make {self.n_splits} folds that each hold two graphs of one class and one of "
            f"another{'' if groups is None else ', with groups kept whole'}. Lower n_splits, or "
            "add graphs."
        )

    def _by_class(self, codes: Array, order: Array) -> Array:
        folds = np.zeros(len(codes), int)
        held = np.zeros((self.n_splits, codes.max() + 1), int)
        for label in np.argsort(-np.bincount(codes), kind="stable"):
            members = order[codes[order] == label]
            neediest = np.lexsort((held.sum(axis=1), held.max(axis=1) > 1))
            chunks = np.array_split(members, max(1, min(self.n_splits, len(members) // 2)))
            for fold, chunk in zip(neediest, chunks, strict=False):
                folds[chunk] = fold
                held[fold, label] = len(chunk)
        # A fold of one class borrows a graph that another can spare.
        for fold in range(self.n_splits):
            for i in order if np.count_nonzero(held[fold]) < 2 else ():
                rest = held[folds[i]] - (np.arange(held.shape[1]) == codes[i])
                spare = _scorable(rest) or (rest.max() > 1 and np.count_nonzero(held[folds[i]]) < 2)
                if spare and not held[fold, codes[i]]:
                    held[folds[i]] = rest
                    held[fold, codes[i]] = 1
                    folds[i] = fold
                    break
        return folds

    def _by_group(self, codes: Array, units: Array, order: Array, attempt: int) -> Array:
        counts = np.zeros((units.max() + 1, codes.max() + 1))
        np.add.at(counts, (units, codes), 1)
        sequence = np.array(list(dict.fromkeys(units[order])))
        if not attempt:
            sequence = sequence[np.argsort(-counts[sequence].sum(axis=1), kind="stable")]
        held = np.zeros((self.n_splits, counts.shape[1]))
        fold_of = np.zeros(len(counts), int)
        # Stratify at first; later attempts only balance sizes, so classes can pair up.
        for unit in sequence:
            overlap = held @ (counts[unit] / counts.sum(axis=0)) * (attempt < _ATTEMPTS // 10)
            fold_of[unit] = fold = np.lexsort((held.sum(axis=1), overlap))[0]
            held[fold] += counts[unit]
        return fold_of[units]


def _scorable(counts: Array) -> bool:
    return bool(counts.max() > 1 and np.count_nonzero(counts) > 1)
