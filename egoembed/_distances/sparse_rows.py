"""Distances between all sparse rows of two tables, by matrix products."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._support.checks import Array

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
    """The same cells with other values."""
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


def products(a: sparse.csr_array, b: sparse.csr_array) -> Array:
    """All inner products, through BLAS where the rows are full enough."""
    if not _are_dense(a, b):
        return (a @ b.T).toarray()
    return sum(
        (left @ right.T for left, right in _dense_bands(a, b)), np.zeros((a.shape[0], b.shape[0]))
    )


def _squared_distances(a: sparse.csr_array, b: sparse.csr_array) -> tuple[Array, Array]:
    """All squared distances by the product formula, and the summed norms that it started from.

    Full rows are centred first, so that graphs which are all alike keep their digits.
    """
    if not _are_dense(a, b):
        norms = per_row(a, a.data**2)[:, None] + per_row(b, b.data**2)
        return norms - 2 * products(a, b), norms
    norms = np.zeros((a.shape[0], b.shape[0]))
    inner = np.zeros_like(norms)
    for left, right in _dense_bands(a, b):
        centre = right.mean(axis=0)
        left -= centre
        right -= centre
        norms += np.einsum("ij,ij->i", left, left)[:, None] + np.einsum("ij,ij->i", right, right)
        inner += left @ right.T
    return norms - 2 * inner, norms


def euclidean(a: sparse.csr_array, b: sparse.csr_array) -> Array:
    """All Euclidean distances.

    Close pairs are done again from their differences, so equal rows give exactly 0.
    """
    unit = max(np.abs(a.data).max(initial=0), np.abs(b.data).max(initial=0)) or 1.0
    squares, norms = _squared_distances(
        with_values(a, a.data / unit), with_values(b, b.data / unit)
    )
    distances = np.sqrt(np.maximum(squares, 0)) * unit
    down, across = np.nonzero(squares <= _CLOSE * norms + 1e-280)
    batch = max(1, _BAND_CELLS // (1 + int(np.diff(a.indptr).max() + np.diff(b.indptr).max())))
    for start in range(0, len(down), batch):
        i = down[start : start + batch]
        j = across[start : start + batch]
        gaps = a[i] - b[j]
        widest = largest(gaps)
        distances[i, j] = widest * np.sqrt(per_row(gaps, divided(gaps, widest).data ** 2))
    return distances


def manhattan(a: sparse.csr_array, b: sparse.csr_array) -> Array:
    """All sums of absolute differences."""
    from scipy.spatial.distance import cdist
    from sklearn.metrics.pairwise import manhattan_distances

    if not a.shape[1] or a.nnz + b.nnz > 0.1 * (a.shape[0] + b.shape[0]) * a.shape[1]:
        return sum(
            (cdist(*band, "cityblock") for band in _dense_bands(a, b)),
            np.zeros((a.shape[0], b.shape[0])),
        )
    return manhattan_distances(a, b)
