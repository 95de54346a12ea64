"""Graphs as rows of their c.d.f., whole or compact."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..._collections.packing import MOST_GRAPHS
from ..._features.source import FeatureSource
from ..._graph.batch import Batch
from ..._support.checks import Array, whole_number
from ..._support.errors import EgoEmbedError
from ..._support.limits import MAX_COLUMNS, check_memory
from .cdf import cdf_rows, parts_of
from .compact import compact_rows, leading_modes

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
class CdfRows:
    """The checked settings of `EgoNetEmbedder`."""

    metric: str
    r: int
    source: FeatureSource
    normalize: bool = False
    n_components: int | None = None

    uses = ()
    most_graphs = MOST_GRAPHS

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

    def rows(self, batch: Batch, threads: int = 1) -> Array:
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
