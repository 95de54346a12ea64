"""Leave-one-out predictions of kernel ridge regression in closed form, and their scores."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..._support.checks import Array

PENALTIES = np.logspace(1.5, -3, 10)  # strongest first, so that it wins a tie
_SHARPNESS = np.geomspace(0.05, 80, 40)


class Verdict(NamedTuple):
    """How well held-out graphs were predicted.

    Scores times `sharpness` are the logits of the classes.
    """

    loss: float
    score: float
    sharpness: float = 8.0


def held_out_scores(
    kernel: Array, targets: Array, weights: Array, units: Array
) -> Iterator[tuple[float, Array]]:
    """For each penalty, what a model fitted without a graph's whole unit would predict for it."""
    roots = np.sqrt(weights)[:, None]
    values, vectors = np.linalg.eigh(roots * kernel * roots.T)
    projected, order, sizes = (
        vectors.T @ (roots * targets),
        np.argsort(units, kind="stable"),
        np.bincount(units),
    )
    by_size = [
        order[sizes[units[order]] == size].reshape(-1, size) for size in np.unique(sizes[sizes > 0])
    ]
    blocks = [(members, vectors[members]) for members in by_size]
    for penalty in PENALTIES:
        shrinkage = 1 / (values.clip(0) + penalty)
        residuals = vectors @ (shrinkage[:, None] * projected)
        for members, own in blocks:
            inverse = (own * shrinkage) @ own.transpose(0, 2, 1)
            residuals[members] = np.linalg.solve(inverse, residuals[members])
        yield float(penalty), targets - residuals / roots


def judge_classes(scores: Array, targets: Array, weights: Array) -> Verdict:
    """The log loss at the best sharpness, and the weighted accuracy.

    As in Platt's scaling, each label is doubted by about one graph's worth, so that perfect scores
    on few graphs do not give certainty.
    """
    codes, doubt, shares = targets.argmax(axis=1), 1 / (len(scores) + 2), weights / weights.sum()
    right = (1 - doubt) * scores[np.arange(len(codes)), codes] + doubt * scores.mean(axis=1)

    def loss(sharpness: float) -> float:
        return float(shares @ (logsumexp(sharpness * scores, axis=1) - sharpness * right))

    low, high = 0, len(_SHARPNESS) - 1
    while low < high:  # the loss is convex in the sharpness
        middle = (low + high) // 2
        low, high = (
            (low, middle)
            if loss(_SHARPNESS[middle]) <= loss(_SHARPNESS[middle + 1])
            else (middle + 1, high)
        )
    return Verdict(
        loss(_SHARPNESS[low]),
        float(shares @ (scores.argmax(axis=1) == codes)),
        float(_SHARPNESS[low]),
    )


def judge_numbers(scores: Array, targets: Array, weights: Array) -> Verdict:
    """The mean squared error of standardised targets, and R²."""
    error = float(np.mean((scores - targets) ** 2))
    return Verdict(error, 1 - error)
