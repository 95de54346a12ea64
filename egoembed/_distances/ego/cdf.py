"""From node features to their histogram and their c.d.f."""

import numpy as np

from ..._features.egonets import FEATURES, MEANINGS
from ..._support.checks import Array
from . import histogram_kernels as kernels

_NEARLY_ALL = 0.97


def parts_of(metric: str) -> tuple[str, ...]:
    """The histograms behind a metric, each named by its axes."""
    return tuple(FEATURES) if metric == "sum" else (metric,)


def histogram(features: Array, axes: str, r: int) -> tuple[Array, Array]:
    """The occupied cells, as sorted keys, and their counts."""
    keys, counts = (
        _keys(features, [FEATURES.index(axis) for axis in axes], r),
        np.zeros(features.shape[1], np.int32),
    )
    keys.sort()
    n_cells = kernels.count_runs(keys, counts)
    return keys[:n_cells].copy(), counts[:n_cells].copy()


def _keys(features: Array, rows: list[int], r: int) -> Array:
    keys = np.zeros(features.shape[1], np.int64)
    kernels.cell_keys(features, np.array(rows), r, keys)
    return keys


def bins_of(keys: Array, n_axes: int) -> tuple[Array, ...]:
    """Unpack keys into bin numbers on each axis."""
    return tuple((keys >> kernels.BITS * shift) & kernels.MASK for shift in reversed(range(n_axes)))


def cdf(features: Array, axes: str, r: int) -> Array:
    """The full c.d.f., with r cells on each axis. It ends in exactly 1."""
    keys, counts = histogram(features, axes, r)
    grid = np.zeros((r,) * len(axes))
    grid[bins_of(keys, len(axes))] = counts
    for axis in range(len(axes)):
        np.cumsum(grid, axis=axis, out=grid)
    grid /= features.shape[1]
    return grid


def flat_feature(name: str, graphs: list[Array], r: int) -> list[str]:
    """A sentence if nearly all nodes of every graph have this feature in one and the same bin, else
    nothing.
    """
    keys = [_keys(values[None], [0], r) for values in graphs]
    fullest = int(np.bincount(keys[0]).argmax())
    share = min(float(np.mean(each == fullest)) for each in keys)
    if share < _NEARLY_ALL:
        return []
    return [
        f"{name} ({MEANINGS[name]}) tells nothing here: {share:.0%} of the nodes lie in the one "
        f"bin from {fullest / r:.3g} to {(fullest + 1) / r:.3g}. The metrics 'signature' and "
        "'profile' do not bin."
    ]
