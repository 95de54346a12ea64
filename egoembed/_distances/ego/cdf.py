"""From node features to their histogram and their c.d.f."""

import numpy as np

from ..._features.egonets import FEATURES, MEANINGS
from ..._features.source import NodeFeatures
from ..._support.checks import Array
from ..._support.segments import Segments
from . import histogram_kernels as kernels

_NEARLY_ALL = 0.97


def parts_of(metric: str) -> tuple[str, ...]:
    """The histograms behind a metric, each named by its axes."""
    return tuple(FEATURES) if metric == "sum" else (metric,)


def histograms_of(features: NodeFeatures, axes: str, r: int) -> tuple[Array, Array, Array]:
    """Each graph's occupied cells as sorted keys, their counts, and the offsets of each graph."""
    keys = features.nodes.sorted(_keys(features.values, list(map(FEATURES.index, axes)), r))
    counts = np.zeros(len(keys), np.int32)
    offsets = np.zeros(len(features.nodes) + 1, np.int64)
    kernels.count_runs(keys, features.nodes.offsets, counts, offsets)
    return keys[: offsets[-1]].copy(), counts[: offsets[-1]].copy(), offsets


def _keys(features: Array, rows: list[int], r: int) -> Array:
    keys = np.zeros(features.shape[1], np.int64)
    kernels.cell_keys(features, np.array(rows), r, keys)
    return keys


def bins_of(keys: Array, n_axes: int) -> tuple[Array, ...]:
    """Unpack keys into bin numbers on each axis."""
    return tuple((keys >> kernels.BITS * shift) & kernels.MASK for shift in reversed(range(n_axes)))


def cdf_rows(features: NodeFeatures, axes: str, r: int) -> Array:
    """Each graph's full c.d.f., flattened from r cells on each axis. It ends in exactly 1."""
    keys, counts, offsets = histograms_of(features, axes, r)
    grids = np.zeros((len(features.nodes), *[r] * len(axes)))
    grids[Segments(offsets).owners, *bins_of(keys, len(axes))] = counts
    for axis in range(1, grids.ndim):
        np.cumsum(grids, axis=axis, out=grids)
    rows = grids.reshape(len(grids), -1)
    rows /= features.nodes.sizes[:, None]
    return rows


def flat_feature(name: str, graphs: list[Array], r: int) -> list[str]:
    """A sentence, if nearly all nodes of every graph have this feature in the same bin."""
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
