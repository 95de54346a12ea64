"""How often a graph's nearest neighbour has its label."""

import numpy as np

from .._distances.precomputed import row_bands
from .._support.checks import Array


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
