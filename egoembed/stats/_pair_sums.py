"""Sums over the pairs of each class, whose cost does not grow with the number of classes."""

import numpy as np

from .._support.checks import Array
from .._support.jit import reduction


def pair_sums(matrix: Array, labellings: Array) -> Array:
    """For each row of class numbers, the sum of a symmetric matrix over the unordered pairs of each
    class.
    """
    members = np.argsort(labellings, axis=1, kind="stable").astype(np.uint32)
    ends = class_sums(labellings).cumsum(axis=1).astype(np.uint32)
    sums = np.zeros(ends.shape)
    _add_pairs(
        matrix, np.ascontiguousarray(labellings, np.uint32), members, ends.copy(), ends, sums
    )
    return sums


def class_sums(labellings: Array, values: Array | None = None) -> Array:
    """For each row of class numbers, the sum of `values` in each class, or else its size."""
    count, k = len(labellings), labellings.max() + 1
    weights = None if values is None else np.tile(values, count)
    return np.bincount(
        (labellings + k * np.arange(count)[:, None]).ravel(), weights, count * k
    ).reshape(count, k)


@reduction
def _add_pairs(
    matrix: Array, labellings: Array, members: Array, starts: Array, ends: Array, sums: Array
) -> None:
    """Rows are the outer loop, so each stays in the cache while all labellings use it."""
    for i in range(len(matrix) - 1, -1, -1):
        row = matrix[i]
        for b in range(len(labellings)):
            label, total = labellings[b, i], 0.0
            for j in members[b, starts[b, label] : ends[b, label]]:
                total += row[j]
            sums[b, label] += total
            starts[b, label] -= 1
