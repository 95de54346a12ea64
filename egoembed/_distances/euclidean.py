"""Distances between all rows of two dense tables.

`euclidean_rows` and `cityblock_rows` add each pair's terms in the order of the columns, so that a
distance does not depend on the other rows and equal rows tie exactly. `euclidean` takes rows of a
million columns through BLAS.
"""

import math

import numpy as np
from scipy.spatial.distance import cdist

from .._support.checks import Array
from .._support.jit import loop

# Up to so many differences, or for so few rows, SciPy is as fast and needs no compiling.
_FEW_TERMS = 5_000_000
_FEW_ROWS = 8
_STRIP = 128  # rows of the second table whose columns lie side by side in the cache
_UNROLLED = 4


def euclidean_rows(a: Array, b: Array) -> Array:
    """All Euclidean distances."""
    if _is_small(a, b):
        return cdist(a, b)
    squares = _summed_differences(a, b, squared=True)
    return np.sqrt(squares, out=squares)


def cityblock_rows(a: Array, b: Array) -> Array:
    """All sums of absolute differences."""
    if _is_small(a, b):
        return cdist(a, b, "cityblock")
    return _summed_differences(a, b, squared=False)


def _is_small(a: Array, b: Array) -> bool:
    return len(a) < _FEW_ROWS or a.size * len(b) <= _FEW_TERMS


def _summed_differences(a: Array, b: Array, squared: bool) -> Array:
    """Columns that are equal throughout are left out. Zeros fill the rest up for unrolling."""
    lowest = np.minimum(a.min(axis=0), b.min(axis=0))
    varying = np.flatnonzero(lowest != np.maximum(a.max(axis=0), b.max(axis=0)))
    width = math.ceil(len(varying) / _UNROLLED) * _UNROLLED
    left = np.zeros((len(a) + len(a) % 2, width))
    left[: len(a), : len(varying)] = a[:, varying]
    sums = np.empty((len(a), len(b)))
    strip = np.zeros((width, _STRIP))
    own = np.empty((len(left), _STRIP))
    for start in range(0, len(b), _STRIP):
        rows = b[start : start + _STRIP]
        strip[: len(varying), : len(rows)] = rows.T[varying]
        _add_differences(left, strip, squared, own)
        sums[:, start : start + _STRIP] = own[: len(a), : len(rows)]
    return sums


@loop
def _add_differences(left: Array, strip: Array, squared: bool, sums: Array) -> None:
    """Two rows and four columns at a time keep the sums in registers; the inner loop vectorises."""
    for i in range(0, len(left), 2):
        upper = sums[i]
        lower = sums[i + 1]
        for j in range(_STRIP):
            upper[j] = lower[j] = 0.0
        for k in range(0, left.shape[1], _UNROLLED):
            x = left[i, k], left[i, k + 1], left[i, k + 2], left[i, k + 3]
            y = left[i + 1, k], left[i + 1, k + 1], left[i + 1, k + 2], left[i + 1, k + 3]
            for j in range(_STRIP):
                first = upper[j]
                second = lower[j]
                for step in range(_UNROLLED):
                    gap_x = x[step] - strip[k + step, j]
                    gap_y = y[step] - strip[k + step, j]
                    first += gap_x * gap_x if squared else abs(gap_x)
                    second += gap_y * gap_y if squared else abs(gap_y)
                upper[j] = first
                lower[j] = second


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


def mirror(matrix: Array) -> Array:
    """Copy the upper triangle to the lower one and clear the diagonal, in place."""
    for i in range(len(matrix)):
        matrix[i, :i] = matrix[:i, i]
        matrix[i, i] = 0
    return matrix
