"""Distances between all rows of two tables, by differences or by matrix products.

`euclidean_rows` and `cityblock_rows` add each pair's terms in the order of the columns, so that a
distance does not depend on the other rows and equal rows tie exactly. Rows of a million columns,
dense or sparse, go through their inner products instead.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from .._support.checks import Array
from .._support.jit import loop
from .._support.segments import Segments

Rows: TypeAlias = Any  # a dense array or a `csr_array`, and the same kind on both sides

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
    """Whether two tables are so small that SciPy compares their rows as fast as our kernel."""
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
_CLOSE = 1e-6  # of the two norms: below this, the product formula has lost too many digits
_BAND = 128  # rows at a time, so that only the result is as large as the matrix
_BAND_CELLS = 1 << 22


def euclidean(U: Array, V: Array | None = None) -> Array:
    """All Euclidean distances between dense rows, or among those of U.

    Large tables are centred, a band of columns at a time, so that their products keep more digits.
    """
    W = U if V is None else V
    if U.size * len(W) <= _DIRECT:
        return cdist(U, W)
    inner = np.zeros((len(U), len(W)))
    left = np.zeros(len(U))
    right = np.zeros(len(W))
    step = max(256, 2_000_000 // (len(U) + len(W)))
    for start in range(0, U.shape[1], step):
        centre = W[:, start : start + step].mean(axis=0, dtype=float)
        a = U[:, start : start + step] - centre
        b = a if V is None else W[:, start : start + step] - centre
        for top in range(0, len(U), _BAND):
            inner[top : top + _BAND] += a[top : top + _BAND] @ b.T
        left += np.einsum("ij,ij->i", a, a)
        right += np.einsum("ij,ij->i", b, b)
    distances = euclidean_from_products(U, W, inner, left, right)
    return mirror(distances) if V is None else distances


def euclidean_from_products(
    a: Rows, b: Rows, inner: Array, squares_a: Array, squares_b: Array
) -> Array:
    """Turn all inner products into Euclidean distances, in place, given each row's own product.

    Pairs that are close, or whose squares leave the range of floats, are done again from their
    differences. So equal rows give exactly 0.
    """
    width = sum(np.diff(x.indptr).max() for x in (a, b)) if sparse.issparse(a) else a.shape[1]
    n_at_once = max(1, _BAND_CELLS // (1 + width))
    for top in range(0, len(inner), _BAND):
        band = inner[top : top + _BAND]
        with np.errstate(over="ignore", invalid="ignore"):
            norms = squares_a[top : top + _BAND, None] + squares_b
            squares = norms - 2 * band
            down, across = np.nonzero(~(squares > _CLOSE * norms + 1e-280) | np.isinf(squares))
            np.sqrt(squares, out=band)
        for start in range(0, len(down), n_at_once):
            i = down[start : start + n_at_once]
            j = across[start : start + n_at_once]
            gaps = sparse.csr_array(a[top + i].astype(float, copy=False) - b[j])
            band[i, j] = lengths(gaps.data, Segments(gaps.indptr))
    return inner


def products(a: Rows, b: Rows) -> Array:
    """All inner products, through BLAS where the rows are full enough."""
    if isinstance(a, np.ndarray):
        with np.errstate(over="ignore", invalid="ignore"):  # such pairs are measured again
            return a @ b.T
    if a.nnz * b.nnz <= 0.002 * a.shape[0] * b.shape[0] * float(a.shape[1]) ** 2:
        return (a @ b.T).toarray()
    inner = np.zeros((a.shape[0], b.shape[0]))
    step = max(256, _BAND_CELLS // (a.shape[0] + b.shape[0]))
    for start in range(0, a.shape[1], step):
        inner += a[:, start : start + step].toarray() @ b[:, start : start + step].toarray().T
    return inner


def lengths(values: Array, rows: Segments) -> Array:
    """The Euclidean length of each run of values, of whatever magnitude."""
    widest = rows.max(np.abs(values))
    return widest * np.sqrt(rows.sum(divided(values, widest, rows) ** 2))


def divided(values: Array, divisors: Array, rows: Segments) -> Array:
    """Each run of values over its own divisor, where that is not 0."""
    return values / rows.spread(np.where(divisors != 0, divisors, 1))


def shares_of_weight(values: Array, rows: Segments) -> Array:
    """Each value over the summed magnitudes of its run, even if that sum is beyond all floats."""
    values = divided(values, rows.max(np.abs(values)), rows)
    return divided(values, rows.sum(np.abs(values)), rows)


def signed_roots(values: Array) -> Array:
    """The square root of each magnitude, with its sign. Those of shares have length 1."""
    return np.copysign(np.sqrt(np.abs(values)), values)


def mirror(matrix: Array) -> Array:
    """Copy the upper triangle to the lower one and clear the diagonal, in place."""
    for i in range(len(matrix)):
        matrix[i, :i] = matrix[:i, i]
        matrix[i, i] = 0
    return matrix
