"""Leave-one-out predictions of kernel ridge regression in closed form, and their scores."""

from typing import NamedTuple

import numpy as np

from ..._support.checks import Array

PENALTIES = np.logspace(1.5, -3, 10)  # strongest first, so that it wins a tie
_SHARPNESS = np.geomspace(0.05, 80, 40)


class HeldOutScores(NamedTuple):
    """How well held-out graphs were predicted, under each penalty.

    Scores times `sharpness`, the inverse temperature, are the logits of the classes.
    """

    loss: Array
    score: Array
    sharpness: Array


class Ridge:
    """Weighted kernel ridge regression under all penalties at once, from one decomposition.

    A unit is a set of graphs that are left out together. Nothing here depends on the targets, so
    one object serves many permutations.
    """

    def __init__(
        self, kernel: Array, weights: Array, units: Array, penalties: Array = PENALTIES
    ) -> None:
        self._roots = np.sqrt(weights)[:, None]
        values, self._vectors = np.linalg.eigh(self._roots * kernel * self._roots.T)
        self._shrinkage = 1 / (values.clip(0) + penalties[:, None])
        order = np.argsort(units, kind="stable")
        sizes = np.bincount(units)[units[order]]
        self._blocks = [
            self._block(order[sizes == size].reshape(-1, size)) for size in np.unique(sizes)
        ]

    def _block(self, members: Array) -> tuple[Array, Array]:
        """Units of one size, and the matrices that turn their residuals into held-out ones."""
        own = self._vectors[members]
        if members.shape[1] == 1:
            return members, 1 / (self._shrinkage @ own[:, 0].T ** 2)[:, :, None, None]
        blocks = [(own * shrinkage) @ own.transpose(0, 2, 1) for shrinkage in self._shrinkage]
        return members, np.linalg.inv(blocks)

    def held_out(self, targets: Array) -> Array:
        """For each penalty and graph, what a model fitted without its unit would predict."""
        projected = self._vectors.T @ (self._roots * targets)
        shrunk = self._shrinkage.T[:, :, None] * projected[:, None]
        residuals = (self._vectors @ shrunk.reshape(len(shrunk), -1)).reshape(shrunk.shape)
        residuals = np.ascontiguousarray(residuals.swapaxes(0, 1))
        for members, inverses in self._blocks:
            own = residuals[:, members]
            residuals[:, members] = inverses * own if members.shape[1] == 1 else inverses @ own
        return targets - residuals / self._roots


def score_classes(scores: Array, targets: Array, weights: Array) -> HeldOutScores:
    """The log loss at the best sharpness, and the weighted accuracy, of each table of scores.

    As in Platt's scaling, each label is doubted by about one graph's worth, so that perfect scores
    on few graphs do not give certainty.
    """
    codes = targets.argmax(axis=1)
    shares = weights / weights.sum()
    doubt = 1 / (len(targets) + 2)
    by_class = np.ascontiguousarray(scores.transpose(2, 0, 1))
    below_best = by_class - by_class.max(axis=0)
    of_own_class = below_best[codes, :, np.arange(len(codes))].T
    mean_right = ((1 - doubt) * of_own_class + doubt * below_best.mean(axis=0)) @ shares

    def loss(steps: Array) -> Array:
        sharpness = _SHARPNESS[steps]
        totals = np.exp(sharpness[:, None] * below_best).sum(axis=0)
        return np.log(totals) @ shares - sharpness * mean_right

    low = np.zeros(len(scores), int)
    high = np.full(len(scores), len(_SHARPNESS) - 1)
    while (low < high).any():  # the loss is convex in the sharpness
        middle = (low + high) // 2
        rises = loss(middle) <= loss(np.minimum(middle + 1, high))
        low = np.where(rises, low, middle + 1)
        high = np.where(rises, middle, high)
    return HeldOutScores(loss(low), (by_class.argmax(axis=0) == codes) @ shares, _SHARPNESS[low])


def score_numbers(scores: Array, targets: Array, weights: Array) -> HeldOutScores:
    """The mean squared error of standardised targets, and R²."""
    error = np.mean((scores - targets) ** 2, axis=(1, 2))
    return HeldOutScores(error, 1 - error, np.ones(len(scores)))
