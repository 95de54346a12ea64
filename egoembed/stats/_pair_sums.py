"""Sums over the pairs of each class, whose cost does not grow with the number of classes."""

import numpy as np

from .._support.checks import Array
from .._support.jit import reduction


def pair_sums(matrix: Array, labellings: Array) -> Array:
    """For each row of class numbers, a symmetric matrix's sum over each class's unordered pairs."""
    members = np.argsort(labellings, axis=1, kind="stable").astype(np.uint32)
    ends = class_sums(labellings).cumsum(axis=1).astype(np.uint32)
    sums = np.zeros(ends.shape)
    labellings = np.ascontiguousarray(labellings, np.uint32)
    _add_pairs(matrix, labellings, members, ends.copy(), ends, sums)
    return sums


def class_sums(labellings: Array, values: Array | None = None) -> Array:
    """For each row of class numbers, the sum of `values` in each class, or else its size."""
    n_rows = len(labellings)
    n_classes = labellings.max() + 1
    cells = labellings + n_classes * np.arange(n_rows)[:, None]
    weights = None if values is None else np.tile(values, n_rows)
    return np.bincount(cells.ravel(), weights, n_rows * n_classes).reshape(n_rows, n_classes)


@reduction
def _add_pairs(
    matrix: Array, labellings: Array, members: Array, starts: Array, ends: Array, sums: Array
) -> None:
    """Add each graph's entries for the later members of its class, under every labelling.

    The matrix's rows are the outer loop, so each stays in the cache while all labellings use it.
    They go from last to first, and `starts` and `ends` bound the members that were met so far.
    """
    for i in range(len(matrix) - 1, -1, -1):
        row = matrix[i]
        for b in range(len(labellings)):
            label = labellings[b, i]
            total = 0.0
            for j in members[b, starts[b, label] : ends[b, label]]:
                total += row[j]
            sums[b, label] += total
            starts[b, label] -= 1
