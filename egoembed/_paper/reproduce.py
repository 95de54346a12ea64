"""The reproduction: matrices of the testbed, kept on disk, and their tables and figures."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import __version__
from .._collections.stream import RunOptions
from .._distances.base import Distance, FromFeatures
from .._distances.ego.distance import EGO_METRICS, Ego
from .._distances.euclidean import mirror
from .._distances.matrix import distance_matrix
from .._distances.summaries import Summaries, Summary
from .._distances.table import DISTANCES, resolve
from .._features.egonets import NodeFeatures, measure
from .._graph.core import WeightedGraph, csr_of
from .._scores.pairs import PairCurve, pair_average_precision, pair_precision_recall_curve
from .._support.archive import load_archive, save_archive
from .._support.checks import Array, choice, whole_number
from .._support.errors import EgoEmbedError, notice
from .._support.files import atomic, write_csv
from .._support.parallel import parallel_map
from ..datasets import MODELS
from ..datasets._testbed import DENSITIES, SIZES, Recipe, recipes
from ..plot._style import save
from . import figures, tables
from .tables import TITLES

DEFAULT_METRICS = (*EGO_METRICS, "clustering")
DELTAS = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005)
_NOT_DRAWN = ("d", "c", "p", "cp", "dc", "dp")  # as in the paper, unless nothing else was run


def _distances(metrics: Sequence[str], plan: list[Recipe]) -> dict[str, Distance]:
    """Check every metric against the plan's sizes before any work."""
    chosen = {}
    sizes = np.array([recipe.size for recipe in plan])
    for name in (choice("metric", metric, DISTANCES) for metric in metrics):
        try:
            resolve(name).check_sizes(sizes)
        except EgoEmbedError:
            if f"{name}-sketch" not in DISTANCES:
                raise
            text = (
                f"this testbed is too large for the exact {name}; its row is the approximation "
                f"{name}-sketch."
            )
            notice("approximation", text, subject=name)
            name += "-sketch"
        chosen[name] = resolve(name)
        chosen[name].check_sizes(sizes)
    return chosen


def reproduce(
    folder: Path,
    run: RunOptions,
    metrics: Sequence[str],
    sizes: Sequence[int],
    densities: Sequence[float],
    replications: int,
    seed: int,
    sweep: bool,
) -> str:
    """Write the tables and figures into `folder`, and return the tables as text.

    Empty choices are the paper's.
    """
    plan = recipes(
        sizes or SIZES, densities or DENSITIES, replications, whole_number("seed", seed, 0)
    )
    if len(plan) == len(MODELS):
        raise EgoEmbedError("one graph of each model makes no pair. Raise --replications.")
    distances = _distances(metrics or DEFAULT_METRICS, plan)
    examples, caption = _examples(plan)
    try:
        (folder / "checkpoints").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise EgoEmbedError(
            f"cannot create {folder}: {error.strerror}. Choose another --output."
        ) from error
    bed = Testbed(plan, folder / "checkpoints", run)
    model, *cell = tables.design(plan)
    pairings = {"mixed": None, **({"matched": np.column_stack(cell)} if replications > 1 else {})}
    matrices = {name: bed.matrix(name, distance) for name, distance in distances.items()}

    def score(named: tuple[str, Array]) -> list[list[object]]:
        return list(tables.scores(*named, plan))

    rows = parallel_map(
        score, matrices.items(), n_jobs=run.n_jobs, progress=run.bar("Scores"), total=len(matrices)
    )
    results = pd.DataFrame([row for part in rows for row in part], columns=tables.COLUMNS)
    text = tables.as_text(results)
    if (set(cell[0]), set(cell[1]), replications) != (set(SIZES), set(DENSITIES), 10):
        text += "\nThis testbed is not the paper's whole one, so the gaps are only a guide.\n"
    with atomic(folder / "tables.txt") as stream:
        stream.write(text.encode())
    for table in TITLES:
        write_csv(
            results[results["table"] == table].drop(columns="table"),
            folder / f"{table}.csv",
            index=False,
        )

    drawn = [name for name in matrices if name not in _NOT_DRAWN] or list(matrices)
    curves: dict[str, dict[str, PairCurve]] = {
        pairing: {
            name: pair_precision_recall_curve(matrices[name], model, within=within)
            for name in drawn
        }
        for pairing, within in pairings.items()
    }
    save(figures.precision_recall_figure(curves), folder / "precision_recall.png")
    save(figures.degree_figure(examples, caption), folder / "degree_distributions.png")
    save(figures.feature_figure(examples, caption), folder / "feature_distributions.png")
    if sweep:
        swept = []
        for name in [name for name in distances if name in EGO_METRICS] or ["dcp"]:
            for delta in DELTAS:
                matrix = bed.matrix(name, Ego(name, delta))
                swept.append(
                    [
                        name,
                        delta,
                        *(
                            pair_average_precision(matrix, model, within=w)
                            for w in pairings.values()
                        ),
                    ]
                )
        by_delta = pd.DataFrame(swept, columns=["metric", "delta", *pairings])
        write_csv(by_delta, folder / "delta.csv", index=False)
        save(figures.delta_figure(by_delta), folder / "delta.png")
    return text


def _examples(plan: list[Recipe]) -> tuple[dict[str, WeightedGraph], str]:
    """One graph of each model, as near as the plan comes to N = 1000 and density 0.01."""
    near = min(plan, key=lambda recipe: (abs(recipe.size - 1000), abs(recipe.density - 0.01)))
    graphs = {recipe.model: recipe.build() for recipe in plan if recipe[1:] == near[1:]}
    return graphs, f"N = {near.size}, density {near.density:g}"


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
        save_archive(path, _KIND, _VERSION, {}, arrays, {}, overwrite=True)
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
        if isinstance(distance, FromFeatures):
            summaries = distance.from_features(NodeFeatures.joined(self.features))
            return distance_matrix(distance, summaries, None, self.run)
        key = type(distance).__name__, distance.get_params()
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
