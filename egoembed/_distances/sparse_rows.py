"""Distances between all long rows of two tables, sparse or dense, by matrix products."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from .._support.checks import Array
from .._support.segments import Segments

Rows: TypeAlias = Any  # a dense array or a `csr_array`, and the same kind on both sides

_CLOSE = 1e-6  # of the two norms: below this, the product formula has lost too many digits
_BAND_CELLS = 1 << 22


def per_row(rows: sparse.csr_array, values: Array, combine: np.ufunc = np.add) -> Array:
    """Reduce a value of each stored entry to one for each row; an empty row gives 0."""
    filled = np.diff(rows.indptr) > 0
    reduced = np.zeros(rows.shape[0])
    reduced[filled] = combine.reduceat(values, rows.indptr[:-1][filled])
    return reduced


def largest(rows: sparse.csr_array) -> Array:
    """Each row's largest magnitude."""
    return per_row(rows, np.abs(rows.data), np.maximum)


def with_values(rows: sparse.csr_array, values: Array) -> sparse.csr_array:
    """Sparse rows with other values in their stored cells."""
    return sparse.csr_array((values, rows.indices, rows.indptr), shape=rows.shape)


def divided(rows: sparse.csr_array, divisors: Array) -> sparse.csr_array:
    """Each row over its own number, where that is not 0."""
    return with_values(
        rows, rows.data / np.repeat(np.where(divisors != 0, divisors, 1), np.diff(rows.indptr))
    )


def unit_roots(rows: sparse.csr_array) -> sparse.csr_array:
    """The signed roots of each row's shares of its summed magnitude, which have length 1."""
    rows = divided(rows, largest(rows))
    rows = divided(rows, per_row(rows, np.abs(rows.data)))
    return with_values(rows, np.copysign(np.sqrt(np.abs(rows.data)), rows.data))


def _are_dense(a: sparse.csr_array, b: sparse.csr_array) -> bool:
    return a.nnz * b.nnz > 0.002 * a.shape[0] * b.shape[0] * float(a.shape[1]) ** 2


def _dense_bands(a: sparse.csr_array, b: sparse.csr_array) -> Iterator[tuple[Array, Array]]:
    width = max(256, _BAND_CELLS // (a.shape[0] + b.shape[0]))
    for start in range(0, a.shape[1], width):
        yield a[:, start : start + width].toarray(), b[:, start : start + width].toarray()


def products(a: Rows, b: Rows) -> Array:
    """All inner products, through BLAS where the rows are full enough."""
    if isinstance(a, np.ndarray):
        return a @ b.T
    if not _are_dense(a, b):
        return (a @ b.T).toarray()
    inner = np.zeros((a.shape[0], b.shape[0]))
    for left, right in _dense_bands(a, b):
        inner += left @ right.T
    return inner


def lengths(values: Array, rows: Segments) -> Array:
    """The Euclidean length of each run of values, of whatever magnitude."""
    widest = rows.max(np.abs(values))
    scaled = values / rows.spread(np.where(widest > 0, widest, 1))
    return widest * np.sqrt(rows.sum(scaled**2))


def euclidean(a: Rows, b: Rows, squares_a: Array, squares_b: Array) -> Array:
    """All Euclidean distances, given each row's sum of squares.

    Pairs that are close, or whose squares leave the range of floats, are done again from their
    differences. So equal rows give exactly 0.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        norms = squares_a[:, None] + squares_b
        squares = norms - 2 * products(a, b)
        down, across = np.nonzero(~(squares > _CLOSE * norms + 1e-280) | np.isinf(squares))
        distances = np.sqrt(squares)
    width = (
        a.shape[1] if isinstance(a, np.ndarray) else sum(np.diff(x.indptr).max() for x in (a, b))
    )
    n_at_once = max(1, _BAND_CELLS // (1 + width))
    for start in range(0, len(down), n_at_once):
        i = down[start : start + n_at_once]
        j = across[start : start + n_at_once]
        gaps = sparse.csr_array(a[i] - b[j])
        distances[i, j] = lengths(gaps.data, Segments(gaps.indptr))
    return distances


def manhattan(a: Rows, b: Rows) -> Array:
    """All sums of absolute differences."""
    from sklearn.metrics.pairwise import manhattan_distances

    return manhattan_distances(a, b) if a.shape[1] else np.zeros((a.shape[0], b.shape[0]))
