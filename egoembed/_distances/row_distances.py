"""Distances between all rows of two tables, with each difference taken before it is summed.

Every pair's terms are added in the order of the columns, so a distance does not depend on the
other rows, and equal rows tie exactly.
"""

import math

import numpy as np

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
        from scipy.spatial.distance import cdist

        return cdist(a, b)
    squares = _summed_differences(a, b, squared=True)
    return np.sqrt(squares, out=squares)


def cityblock_rows(a: Array, b: Array) -> Array:
    """All sums of absolute differences."""
    if _is_small(a, b):
        from scipy.spatial.distance import cdist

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
