"""Sparse histograms of node features, and the distances between their c.d.f.s.

The cheapest route is chosen here and not in compiled code, so a call compiles only what it takes.
Inner products are taken between counts, so every route gives the same whole number until it passes
2**53.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._features.egonets import FEATURES, MEANINGS, NodeFeatures
from ..._support.checks import Array, read_only
from ..._support.segments import Segments
from . import histogram_kernels as kernels
from .histogram_kernels import BITS, Shape

MAX_GRID = 1 << 24  # cells held at once
CLOSE = 1e-6  # below this share of the two norms, the Gram formula has lost too many digits
# Of cells, which the closed form does in less time than choosing a route takes.
_FEW_PAIRS = 100_000
_FEW_CLOSE_PAIRS = 32  # which are not worth compiling a kernel for
_TREE_STEP = 150  # what one cell costs at one level of the trees, in pairs of the closed form


class Histograms(NamedTuple):
    """Histograms end to end.

    A row of `totals` is the number of nodes, and the squared norm of the counts.
    """

    keys: Array
    counts: Array
    offsets: Array
    totals: Array

    def scaled(self, i: int, factor: float) -> tuple[Array, Array]:
        """One histogram's keys, and its counts times a factor."""
        cells = slice(self.offsets[i], self.offsets[i + 1])
        return self.keys[cells], self.counts[cells] * factor


def _room(keys: Array, mass: Array, shape: Shape) -> Array:
    """A histogram's cells as the kernels take them: three rows of headroom, and one of masses.

    A cell's headroom on an axis is the number of bins from its own to the last. Those are the bins
    in which its mass counts towards the c.d.f.
    """
    room = np.empty((4, len(keys)))
    room[3] = mass
    kernels.headroom(read_only(keys), len(keys), shape, room)
    return room


def _few_cells(shape: Shape) -> int:
    """The number of cells up to which the closed form beats the trees."""
    return _TREE_STEP * (shape[0].bit_length() + 2)


def squared_norm(keys: Array, mass: Array, shape: Shape) -> float:
    """The sum of squares of the c.d.f. of signed masses, in time n log² r and with no grid."""
    room = _room(keys, mass, shape)
    if len(keys) <= _few_cells(shape):
        return max(kernels.closed_form(room, 0, len(keys)), 0.0)
    trees = np.zeros((2, shape[2] + 1, 2))
    order = np.argsort(-room[1], kind="stable")
    room = room.take(order, axis=1)
    bins = keys[order] >> 2 * BITS
    total = 0.0
    narrow = np.uint16 if shape[0] < 1 << 16 else np.uint32  # NumPy sorts the former by radix
    # A pair is met at the highest bit in which it differs.
    for bit in reversed(range((shape[0] - 1).bit_length())):
        total += kernels.across_halves(room, bins >> bit + 1, bins >> bit & 1, 1, trees)
        order = np.argsort((bins >> bit).astype(narrow), kind="stable")
        room = room.take(order, axis=1)
        bins = bins[order]
    return max(total + kernels.across_halves(room, bins, np.zeros_like(bins), 0, trees), 0.0)


def squared_norms(keys: Array, counts: Array, offsets: Array, shape: Shape) -> Array:
    """The sum of squares of the cumulated counts of each of many histograms."""
    norms = np.empty(len(offsets) - 1)
    kernels.own_products(_room(keys, counts, shape), offsets, _few_cells(shape), norms)
    for large in np.isnan(norms).nonzero()[0]:
        cells = slice(offsets[large], offsets[large + 1])
        norms[large] = squared_norm(keys[cells], counts[cells], shape)
    return norms


def difference(keys: list[Array], masses: list[Array]) -> tuple[Array, Array]:
    """The cells of two histograms, and the first's mass less the second's.

    A key may come several times.
    """
    cells = np.union1d(*keys)
    a, b = (
        np.bincount(np.searchsorted(cells, own), mass, len(cells))
        for own, mass in zip(keys, masses, strict=True)
    )
    return cells, a - b


def _inner_products(a: Histograms, b: Histograms, shape: Shape, wanted: Array) -> Array:
    """A row with much to do fills a grid. Pairs of large histograms are left NaN."""
    room = _room(a.keys, a.counts, shape)
    inner = np.full(wanted.shape, np.nan)
    if len(a.keys) * len(b.keys) > _FEW_PAIRS:
        n_cells = math.prod(shape)
        sizes_a = np.diff(a.offsets)
        sizes_b = np.diff(b.offsets)
        first_wanted = wanted.shape[1] - wanted.sum(axis=1)
        cells_to_meet = b.offsets[-1] - b.offsets[first_wanted]
        cost_of_grid = 6.0 * n_cells + sizes_a * shape[2] + 4 * cells_to_meet
        takes_grid = (cost_of_grid < sizes_a * cells_to_meet) & (n_cells <= MAX_GRID)
        grid = np.empty(n_cells if takes_grid.any() else 0)
        for i in np.flatnonzero(takes_grid):
            kernels.fill_grid(room, a.offsets[i], a.offsets[i + 1], shape, grid)
            kernels.gather(grid, b.keys, b.counts, b.offsets, first_wanted[i], shape, inner[i])
        if takes_grid.all():
            return inner
        is_small_pair = 1 / sizes_a[:, None] + 1 / sizes_b > 1 / _few_cells(shape)
        wanted = wanted & ~takes_grid[:, None] & is_small_pair
    kernels.closed_forms(room, a.offsets, *b[:3], shape, wanted, np.zeros(len(a.keys)), inner)
    return inner


def distances(a: Histograms, b: Histograms, shape: Shape, upper: bool) -> Array:
    """The ego-distance of each pair or, with `upper`, of those above the diagonal."""
    n_a = a.totals[:, :1]
    n_b = b.totals[:, 0]
    wanted = np.ones((len(n_a), len(n_b)), bool)
    if upper:
        wanted = np.triu(wanted, 1)
    norms = a.totals[:, 1:] / n_a**2 + b.totals[:, 1] / n_b**2
    squares = norms - 2 * _inner_products(a, b, shape, wanted) / (n_a * n_b)
    squares[squares <= CLOSE * norms] = np.nan
    squares[~wanted] = 0
    if np.isnan(squares).any():
        _subtract_first(a, b, shape, squares)
    return np.minimum(np.sqrt(squares / (math.prod(shape) - 1)), 1)


def _subtract_first(a: Histograms, b: Histograms, shape: Shape, squares: Array) -> None:
    """Fill in the squares that are NaN from the difference of the histograms, which is exact."""
    if np.count_nonzero(np.isnan(squares)) > _FEW_CLOSE_PAIRS:
        few = _few_cells(shape)
        kernels.close_pairs(*a, *b, shape, np.empty(few, np.int64), np.empty((4, few)), squares)
    for i, j in np.argwhere(np.isnan(squares)):
        n_a = a.totals[i, 0]
        n_b = b.totals[j, 0]
        keys_a, mass_a = a.scaled(i, n_b)
        keys_b, mass_b = b.scaled(j, n_a)
        cells, mass = difference([keys_a, keys_b], [mass_a, mass_b])
        squares[i, j] = squared_norm(cells, mass, shape) / (n_a * n_b) ** 2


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
    """Each node's cell, as a key that packs its bin for each of these rows of features."""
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
