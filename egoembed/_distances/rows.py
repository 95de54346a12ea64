"""Euclidean distances between long rows, fast and without cancellation."""

import numpy as np
from scipy.spatial.distance import cdist

from .._support.checks import Array

_DIRECT = 3e8  # multiplications below which subtracting first is fast enough
_CLOSE = 1e-5


def euclidean(U: Array, V: Array | None = None) -> Array:
    """All distances. Large inputs use BLAS on centred rows, and close pairs are then done again directly."""
    W = U if V is None else V
    if U.size * len(W) <= _DIRECT:
        return cdist(U, W)
    products, left, right = np.zeros((len(U), len(W))), np.zeros(len(U)), np.zeros(len(W))
    step = max(256, 2_000_000 // (len(U) + len(W)))
    for start in range(0, U.shape[1], step):
        centre = W[:, start : start + step].mean(axis=0, dtype=float)
        a = U[:, start : start + step] - centre
        b = a if V is None else W[:, start : start + step] - centre
        products += a @ b.T
        left += np.einsum("ij,ij->i", a, a)
        right += np.einsum("ij,ij->i", b, b)
    norms = left[:, None] + right
    squares = norms - 2 * products
    for i, j in np.argwhere(squares <= _CLOSE * norms):
        gap = np.subtract(U[i], W[j], dtype=float)
        squares[i, j] = gap @ gap
    return np.sqrt(squares)
