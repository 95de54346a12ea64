"""Euclidean distances between long rows, fast and without cancellation."""

import numpy as np
from scipy.spatial.distance import cdist

from .._support.checks import Array
from .matrix import mirror

_DIRECT = 3e7  # multiplications below which subtracting first is fast enough
_CLOSE = 1e-5
_BAND = 128  # rows at a time, so that only the result is as large as the matrix


def euclidean(U: Array, V: Array | None = None) -> Array:
    """All distances.

    Large inputs use BLAS on centred rows, and close pairs are then done again directly.
    """
    W = U if V is None else V
    if U.size * len(W) <= _DIRECT:
        return cdist(U, W)
    products = np.zeros((len(U), len(W)))
    left = np.zeros(len(U))
    right = np.zeros(len(W))
    step = max(256, 2_000_000 // (len(U) + len(W)))
    bands = [slice(top, top + _BAND) for top in range(0, len(U), _BAND)]
    for start in range(0, U.shape[1], step):
        centre = W[:, start : start + step].mean(axis=0, dtype=float)
        a = U[:, start : start + step] - centre
        b = a if V is None else W[:, start : start + step] - centre
        for band in bands:
            products[band] += a[band] @ b.T
        left += np.einsum("ij,ij->i", a, a)
        right += np.einsum("ij,ij->i", b, b)
    for band in bands:
        norms = left[band, None] + right
        squares = norms - 2 * products[band]
        for i, j in np.argwhere(squares <= _CLOSE * norms):
            gap = np.subtract(U[band.start + i], W[j], dtype=float)
            squares[i, j] = gap @ gap
        products[band] = np.sqrt(squares)
    return mirror(products) if V is None else products
