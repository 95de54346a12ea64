"""Graphs as rows of their c.d.f., whole or compact.

The c.d.f. is the histogram times the lower-triangular matrix of ones on each axis. That matrix has
the singular values 1 / (2 sin t) and right singular vectors cos((2j + 1) t), with t = (2k + 1) pi /
(4r + 2). Their products over the axes rotate the c.d.f. without changing distances, and a compact
row keeps the largest few.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from ..._features.egonets import FeatureSource, NodeFeatures
from ..._graph.batch import Batch
from ..._support.checks import MAX_COLUMNS, Array, check_memory, whole_number
from ..._support.errors import EgoEmbedError
from ..._support.jit import reduction
from ..base import Distance
from .histograms import bins_of, cdf_rows, histograms_of, parts_of

FEWER_COLUMNS = (
    "Set n_components='span', which is exact and needs no grid, or n_components=4096 "
    "(--components), or a larger delta; or use GraphDistance."
)


def check_euclidean(metric: str) -> None:
    """Refuse the one ego-distance that has no Euclidean rows."""
    if metric == "sum":
        raise EgoEmbedError(
            "'sum' is a mean of three norms, not a Euclidean distance, so it takes neither "
            "normalize nor n_components. Compare its plain rows with EgoMetric('sum'), or use "
            "GraphDistance('sum')."
        )


@dataclass(frozen=True)
class CdfRows(Distance):
    """Embeds graphs as rows of their c.d.f. with r bins an axis, for `EgoNetEmbedder`."""

    metric: str
    r: int
    source: FeatureSource
    normalize: bool = False
    n_components: int | None = None

    is_slow = False

    def __post_init__(self) -> None:
        if self.normalize or self.n_components is not None:
            check_euclidean(self.metric)
        if (
            self.n_components is not None
            and whole_number("n_components", self.n_components) > self.cells
        ):
            raise EgoEmbedError(
                f"n_components={self.n_components} is above the {self.cells:,} cells of "
                f"{self.metric!r} at delta={1 / self.r:g}. Lower n_components or delta."
            )
        if self.n_columns() > MAX_COLUMNS:
            raise EgoEmbedError(
                f"rows of {self.n_columns():,} columns are above the limit of {MAX_COLUMNS:,}. "
                f"{FEWER_COLUMNS}"
            )
        if self.n_components is not None:
            check_memory(
                2000 * self.n_columns(), f"choosing {self.n_columns():,} components", FEWER_COLUMNS
            )

    @property
    def cells(self) -> int:
        """Cells of the whole c.d.f."""
        return sum(self.r ** len(axes) for axes in parts_of(self.metric))

    def n_columns(self) -> int:
        """Columns of a row."""
        return int(self.n_components or self.cells)

    def embed_batch(self, batch: Batch, threads: int = 1) -> Array:
        """A row for each graph."""
        features = self.source(batch, threads)
        if self.n_components is not None:
            return compact_rows(features, self.metric, self.r, self.n_columns())
        if self.metric == "sum":
            return np.hstack([cdf_rows(features, axes, self.r) for axes in parts_of("sum")])
        rows = cdf_rows(features, self.metric, self.r)
        if self.normalize:
            rows /= np.sqrt(self.cells - 1)
        return rows

    def column_names(self) -> list[str]:
        """Name each column by its bins or its modes."""
        check_memory(100 * self.n_columns(), f"{self.n_columns():,} column names", FEWER_COLUMNS)
        metric = self.metric
        r = self.r
        if self.n_components is not None:
            modes = leading_modes(r, len(metric), self.n_columns())[0].tolist()
            return [
                "mode_" + "_".join(f"{axis}{k}" for axis, k in zip(metric, mode, strict=True))
                for mode in modes
            ]
        bins = {axis: [f"{axis}{b}" for b in range(r)] for axis in "dcp"}
        return [
            "_".join(cell)
            for axes in parts_of(metric)
            for cell in product(*(bins[axis] for axis in axes))
        ]


_CELLS_IN_CACHE = 30_000


def _angles(modes: Array, r: int) -> Array:
    """The angle t of each mode k, on an axis of r bins."""
    return (2 * modes + 1) * np.pi / (4 * r + 2)


@lru_cache(maxsize=8)
def leading_modes(r: int, n_axes: int, count: int) -> tuple[Array, Array]:
    """The `count` modes of largest singular value, ties in index order, and each one's scale."""
    modes = np.zeros((1, 0), np.int64)
    room = np.array([count])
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
def _project(
    waves: Array, bins: Array, counts: Array, offsets: Array, modes: Array, own: Array, rows: Array
) -> None:
    """Write each graph's histogram in the cosine basis into its row, a column for each mode.

    Graph g has the cells from ``offsets[g]`` on, with their `bins` on each axis and their `counts`.
    `waves` is a table of cosines. `own` is scratch space for the waves of a few cells on each of
    three axes.
    """
    for graph in range(len(rows)):
        for start in range(offsets[graph], offsets[graph + 1], own.shape[2]):
            n_cells = min(own.shape[2], offsets[graph + 1] - start)
            for axis in range(len(bins)):
                for mode in range(own.shape[1]):
                    for cell in range(n_cells):
                        own[axis, mode, cell] = waves[
                            (2 * mode + 1) * (2 * bins[axis, start + cell] + 1) % len(waves)
                        ]
            for column in range(len(modes)):
                x = own[0, modes[column, 0]]
                y = own[1, modes[column, 1]]
                z = own[2, modes[column, 2]]
                total = 0.0
                for cell in range(n_cells):
                    total += counts[start + cell] * x[cell] * y[cell] * z[cell]
                rows[graph, column] += total


def compact_rows(features: NodeFeatures, axes: str, r: int, count: int) -> Array:
    """The leading coordinates of each graph's normalised c.d.f."""
    modes, scale = leading_modes(r, len(axes), count)
    keys, counts, offsets = histograms_of(features, axes, r)
    waves = _waves(r)
    n_modes = modes.max() + 1
    own = np.ones((3, n_modes, max(16, _CELLS_IN_CACHE // n_modes)))  # a missing axis stays 1
    rows = np.zeros((len(features.nodes), count))
    padded = np.pad(modes, ((0, 0), (0, 3 - len(axes))))
    _project(
        waves, np.array(bins_of(keys, len(axes))), counts.astype(float), offsets, padded, own, rows
    )
    rows *= scale
    rows /= features.nodes.sizes[:, None]
    return rows


@lru_cache(maxsize=2)
def _waves(r: int) -> Array:
    """The cosine of every multiple of the smallest angle, over one period."""
    return np.cos(np.arange(8 * r + 4) * np.pi / (4 * r + 2))
