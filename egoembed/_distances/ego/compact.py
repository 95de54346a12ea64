"""A short vector in place of the c.d.f.

The c.d.f. is the histogram times the lower-triangular matrix of ones on each axis. That matrix has
the singular values 1 / (2 sin t) and right singular vectors cos((2j + 1) t), with t = (2k + 1) pi /
(4r + 2). Their products over the axes rotate the c.d.f. without changing distances; the largest few
carry most of it.
"""

from functools import lru_cache

import numpy as np

from ..._support.checks import Array
from ..._support.jit import reduction
from .cdf import bins_of, histogram


def _angles(modes: Array, r: int) -> Array:
    return (2 * modes + 1) * np.pi / (4 * r + 2)


@lru_cache(maxsize=8)
def leading_modes(r: int, n_axes: int, count: int) -> tuple[Array, Array]:
    """The `count` modes of largest singular value, ties in index order, and each one's scale."""
    modes, room = np.zeros((1, 0), np.int64), np.array([count])
    for _ in range(n_axes):  # a mode ranks below all (k1 + 1)(k2 + 1)(k3 + 1) modes under it
        widths = np.minimum(room, r)
        last = np.arange(widths.sum()) - np.repeat(np.cumsum(widths) - widths, widths)
        modes = np.column_stack([np.repeat(modes, widths, axis=0), last])
        room = np.repeat(room, widths) // (last + 1)
    singular = 1 / (2 * np.sin(_angles(modes, r)))
    # Whole numbers tie exactly.
    rank = np.rint(np.log(singular) * 2.0**36).astype(np.int64).sum(axis=1)
    best = np.argsort(-rank, kind="stable")[:count]
    scale = (
        singular[best].prod(axis=1) * (4 / (2 * r + 1)) ** (n_axes / 2) / np.sqrt(r**n_axes - 1.0)
    )
    return modes[best], scale


@reduction
def _project(x: Array, y: Array, z: Array, modes: Array, out: Array) -> None:
    for column in range(len(modes)):
        a, b, c, total = x[modes[column, 0]], y[modes[column, 1]], z[modes[column, 2]], 0.0
        for cell in range(len(a)):
            total += a[cell] * b[cell] * c[cell]
        out[column] += total


def compact_row(features: Array, axes: str, r: int, count: int) -> Array:
    """The leading coordinates of the normalised c.d.f."""
    modes, scale = leading_modes(r, len(axes), count)
    keys, counts = histogram(features, axes, r)
    angles = _angles(np.arange(modes.max() + 1), r)[:, None]
    padded = np.pad(modes, ((0, 0), (0, 3 - len(axes))))
    row, step = np.zeros(count), max(16, 100_000 // len(angles))
    for start in range(0, len(keys), step):
        waves = [
            np.cos(angles * (2 * bins + 1))
            for bins in bins_of(keys[start : start + step], len(axes))
        ]
        waves[0] *= counts[start : start + step]
        x, y, z = waves + [np.ones((1, waves[0].shape[1]))] * (3 - len(axes))
        _project(x, y, z, padded, row)
    return row * scale / features.shape[1]
