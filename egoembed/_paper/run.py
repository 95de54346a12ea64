"""Distance matrices of the testbed, with finished work kept on disk."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .._collections.stream import RunOptions
from .._distances.base import Distance, engine_of
from .._distances.engine import FromFeatures
from .._distances.matrix import distance_matrix, mirror
from .._distances.summaries import Summaries, Summary
from .._features.egonets import measure
from .._features.source import NodeFeatures
from .._graph.core import WeightedGraph, csr_of
from .._support.archive import load_archive, save_archive
from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .._support.parallel import parallel_map
from ..datasets._testbed import Recipe

_KIND = "checkpoint"
_VERSION = 1
_STRIPE = 64  # rows of a slow matrix between checkpoints


def _node_features(graph: WeightedGraph) -> Summary:
    return {"features": measure(csr_of(graph)).features()}


def _summarize_cell(
    summarize: Callable[[WeightedGraph], Summary], cell: list[Recipe]
) -> dict[str, Array]:
    return Summaries.pack(summarize(recipe.build()) for recipe in cell).to_arrays()


@dataclass
class Testbed:
    """The graphs of a plan, drawn when needed and never all held.

    A checkpoint's name is a hash of all that decides it, so runs with other settings can share a
    folder.
    """

    plan: list[Recipe]
    folder: Path
    run: RunOptions

    def _path(self, *key: Any) -> Path:
        return self.folder / (
            hashlib.sha256(repr((__version__, key)).encode()).hexdigest()[:24] + ".npz"
        )

    def _load(self, path: Path) -> dict[str, Array] | None:
        try:
            return load_archive(path, _KIND, _VERSION)[1]
        except EgoEmbedError:  # absent or damaged: do the work again
            return None

    def _save(self, path: Path, arrays: dict[str, Array]) -> dict[str, Array]:
        save_archive(path, _KIND, _VERSION, {}, arrays, {})
        return arrays

    def _cells(self) -> list[list[Recipe]]:
        return [list(cell) for _, cell in groupby(self.plan, key=lambda recipe: recipe[:3])]

    def _summaries(
        self, key: Any, title: str, summarize: Callable[[WeightedGraph], Summary]
    ) -> Iterator[Summary]:
        work = partial(_summarize_cell, summarize)
        missing = [cell for cell in self._cells() if self._load(self._path(key, cell)) is None]
        results = parallel_map(
            work, missing, n_jobs=self.run.n_jobs, progress=self.run.bar(title), total=len(missing)
        )
        for cell, arrays in zip(missing, results, strict=True):
            self._save(self._path(key, cell), arrays)
        for cell in self._cells():
            yield from Summaries.from_arrays(self._load(self._path(key, cell)) or work(cell))

    @cached_property
    def features(self) -> list[Array]:
        """Rows d, c and p of each graph."""
        return [
            each["features"].reshape(3, -1)
            for each in self._summaries("dcp", "Features", _node_features)
        ]

    def matrix(self, name: str, distance: Distance) -> Array:
        """All distances.

        Those that follow from the node features take seconds and are not stored.
        """
        engine = engine_of(distance)
        if isinstance(engine, FromFeatures):
            summaries = engine.from_features(NodeFeatures.joined(self.features))
            return distance_matrix(distance, summaries, None, self.run)
        key = type(distance).__name__, engine.settings()
        whole = self._path(key, self.plan, "matrix")
        return (self._load(whole) or self._slow_matrix(key, name, distance, whole))["matrix"]

    def _slow_matrix(
        self, key: Any, name: str, distance: Distance, whole: Path
    ) -> dict[str, Array]:
        summaries = Summaries.pack(self._summaries(key, name, distance.summarize))
        matrix = np.zeros((len(self.plan),) * 2)
        stripes = {top: self._path(key, self.plan, top) for top in range(0, len(matrix), _STRIPE)}
        for top, path in stripes.items():
            stripe = self._load(path)
            if stripe is None:
                rows = distance_matrix(
                    distance,
                    summaries.take(slice(top, top + _STRIPE)),
                    summaries.take(slice(top, None)),
                    self.run,
                )
                stripe = self._save(path, {"rows": rows})
            matrix[top : top + _STRIPE, top:] = stripe["rows"]
        arrays = self._save(whole, {"matrix": mirror(matrix)})
        for path in [*stripes.values(), *(self._path(key, cell) for cell in self._cells())]:
            path.unlink(missing_ok=True)
        return arrays
