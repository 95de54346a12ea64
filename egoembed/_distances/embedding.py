"""Graphs as rows of their c.d.f., whole or compact."""

from collections.abc import Iterator, Sized
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from .._graph.core import WeightedGraph
from .._run.stream import Run, Tag, keyed, map_graphs, stack_rows
from .._support.checks import Array, whole_number
from .._support.errors import EgoEmbedError
from .._support.files import PathLike, atomic, write_csv
from .._support.limits import MAX_COLUMNS, check_memory
from .base import Distance
from .compact import compact_row, leading_modes
from .ego import Ego, cdf, parts_of
from .signature import Signature

_MOST_IN_CSV = 100_000
_CURE = "Set n_components (4096, say) or a larger delta, or use GraphDistance, which needs no grid."


@dataclass(frozen=True)
class Embedding:
    """The checked settings of `EgoNetEmbedder`."""

    ego: Ego
    normalize: bool = False
    n_components: int | None = None

    def __post_init__(self) -> None:
        if self.ego.metric == "sum" and (self.normalize or self.n_components is not None):
            raise EgoEmbedError(
                "'sum' is a mean of three norms, not a Euclidean distance, so it takes neither normalize nor "
                "n_components. Compare its plain rows with EgoMetric('sum')."
            )
        if self.n_components is not None and whole_number("n_components", self.n_components) > self.cells:
            raise EgoEmbedError(
                f"n_components={self.n_components} is above the {self.cells:,} cells of {self.ego.metric!r} at "
                f"delta={self.ego.delta:g}. Lower n_components or delta."
            )
        if self.width > MAX_COLUMNS:
            raise EgoEmbedError(f"rows of {self.width:,} columns are above the limit of {MAX_COLUMNS:,}. {_CURE}")
        if self.n_components is not None:
            check_memory(2000 * self.width, f"choosing {self.width:,} components", _CURE)

    @property
    def cells(self) -> int:
        """Cells of the whole c.d.f."""
        return sum(self.ego._r ** len(axes) for axes in parts_of(self.ego.metric))

    @property
    def width(self) -> int:
        """Columns of a row."""
        return int(self.n_components or self.cells)

    def _row(self, graph: WeightedGraph, threads: int = 1) -> Array:
        features, r = self.ego._features(graph, threads), self.ego._r
        if self.n_components is not None:
            return compact_row(features, self.ego.metric, r, self.width)
        if self.ego.metric == "sum":
            return np.concatenate([cdf(features, axes, r) for axes in parts_of("sum")])
        row = cdf(features, self.ego.metric, r).ravel()
        return np.divide(row, np.sqrt(self.cells - 1), out=row) if self.normalize else row

    def _names(self) -> list[str]:
        check_memory(100 * self.width, f"{self.width:,} column names", _CURE)
        metric, r = self.ego.metric, self.ego._r
        if self.n_components is not None:
            modes = leading_modes(r, len(metric), self.width)[0].tolist()
            return ["mode_" + "_".join(f"{axis}{k}" for axis, k in zip(metric, mode, strict=True)) for mode in modes]
        bins = {axis: [f"{axis}{b}" for b in range(r)] for axis in "dcp"}
        return ["_".join(cell) for axes in parts_of(metric) for cell in product(*(bins[axis] for axis in axes))]


def embed(embedding: Embedding | Signature, graphs: Any, run: Run) -> tuple[list[Tag], Array]:
    """Stack each graph's ``embedding._row``, refusing an output that would not fit."""
    keyed(graphs)
    count = len(graphs) if isinstance(graphs, Sized) else None
    tags: list[Tag] = []

    def check(rows: int) -> None:
        check_memory(8 * (rows + 1) * embedding.width, f"{rows:,} rows of {embedding.width:,} columns", _CURE)

    def rows() -> Iterator[Array]:
        for tag, row in map_graphs(embedding._row, graphs, run):
            tags.append(tag)
            if count is None:
                check(len(tags))
            yield row

    check(count or 1)
    return tags, stack_rows(rows(), count)


def embedding_for(distance: Distance, normalize: bool, n_components: int | None) -> Embedding | Signature:
    """The rows that belong to a distance."""
    if isinstance(distance, Ego):
        return Embedding(distance, normalize, n_components)
    if not isinstance(distance, Signature) or normalize or n_components is not None:
        raise EgoEmbedError(
            "rows exist for the signature and the ego-distances, and only the latter take --normalize or "
            "--components. Choose --metric dcp, say."
        )
    return distance


def write_rows(embedding: Embedding | Signature, graphs: Any, run: Run, path: PathLike) -> list[Any]:
    """Write the rows as .npy or as CSV with names, and return the graphs' names."""
    as_array = str(path).lower().endswith(".npy")
    if not (as_array or str(path).lower().endswith((".csv", ".csv.gz"))):
        raise EgoEmbedError(f"cannot tell a format from the name {path}. End it in .csv or .npy.")
    if not as_array and embedding.width > _MOST_IN_CSV:
        raise EgoEmbedError(
            f"{embedding.width:,} columns are too many for CSV. Give --components, a larger --delta or a .npy file."
        )
    tags, rows = embed(embedding, graphs, run)
    names = [tag.name for tag in tags]
    if as_array:
        with atomic(path) as stream:
            np.save(stream, rows)
    else:
        write_csv(pd.DataFrame(rows, pd.Index(names, name="graph"), embedding._names(), copy=False), path)
    return names
