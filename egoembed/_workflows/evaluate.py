"""Scores of several distances on one labelled collection."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from .._collections.labels import encode
from .._collections.stream import Run, Tag, given_names, map_batches
from .._distances.base import engine_of
from .._distances.ego.distance import EGO_METRICS
from .._distances.engine import Engine, FromFeatures
from .._distances.euclidean import euclidean
from .._distances.matrix import counted_against_memory, distance_matrix
from .._distances.table import resolve
from .._features.source import FeatureSource
from .._graph.batch import Batch
from .._graph.build import fold_batch
from .._graph.policy import Policy
from .._scores.neighbours import neighbour_accuracy
from .._scores.pairs import PairCurve, SortedPairs
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing
from .._support.limits import check_matrices

DEFAULT_METRICS = (*EGO_METRICS, "signature", "profile", "clustering")
MATRICES_HELD = 3  # the distances, the baseline's, and the sorted pairs
SIZE_BASELINE = "size (log nodes, log edges)"


def metadata_column(tags: Sequence[Tag], key: str, required: bool = False) -> list[Any] | None:
    """Each graph's label or group; None if no graph has one."""
    missing = [tag.name for tag in tags if tag.metadata.get(key) is None]
    if len(missing) == len(tags) and not required:
        return None
    if missing:
        raise EgoEmbedError(
            f"no {key} was found for {listing(missing, 3)}. Give --labels with a table that has "
            f"the columns graph and {key}"
            + (", or put each class in its own folder." if key == "label" else ".")
        )
    return [tag.metadata[key] for tag in tags]


def study_columns(tags: Sequence[Tag], covariates: Sequence[str]) -> dict[str, Any]:
    """The labels, groups and named covariates that came with graphs from files, as arguments of a
    test.
    """
    sizes = {"nodes": [tag.n_nodes for tag in tags], "edges": [tag.n_edges for tag in tags]}
    columns = {
        name: metadata_column(tags, name, name not in sizes) or sizes[name] for name in covariates
    }
    labels, groups = metadata_column(tags, "label", required=True), metadata_column(tags, "group")
    return {"labels": labels, "groups": groups, "covariates": columns or None}


def size_distances(sizes: Sequence[Any]) -> Array:
    """The baseline that any distance should beat, from things with n_nodes and n_edges."""
    return euclidean(np.log([[each.n_nodes, max(each.n_edges, 1)] for each in sizes]))


def score_table(
    matrices: Iterable[tuple[str, Array]], tags: Sequence[Tag], labels: Any, groups: Any
) -> tuple[pd.DataFrame, dict[str, PairCurve]]:
    """Pair AUPR, best F1 and nearest-neighbour accuracy, beside the size baseline and chance; and
    the curves.

    The matrices are drawn one at a time, so that only one need be held.
    """
    names = given_names(tags)
    codes = encode(labels, names)[0]
    units = np.arange(len(codes)) if groups is None else encode(groups, names, "groups")[0]
    rows, curves = {}, {}

    def score(name: str, matrix: Array) -> PairCurve:
        curve = SortedPairs(matrix, codes).curve(about_points=2000)
        rows[name] = (
            curve.average_precision,
            curve.best_f1,
            neighbour_accuracy(matrix, codes, units),
        )
        return curve

    for name, matrix in matrices:
        curves[name] = score(name, matrix)
        del matrix
    chance = score(SIZE_BASELINE, size_distances(tags)).chance
    rows["chance"] = chance, 2 * chance / (1 + chance), 1 / (codes.max() + 1)
    columns = ["pair_aupr", "best_f1", "balanced_accuracy"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis(
        "metric"
    ), curves


def _reduce_all(engines: list[Engine], policy: Policy, batch: Batch, threads: int) -> list[Any]:
    """Each engine's summaries. Those that follow from the node features share one triangle pass."""
    folded = cache(lambda uses: fold_batch(batch, uses, policy))
    features = cache(lambda: FeatureSource()(folded(frozenset()), threads))
    return [
        engine.from_features(features())
        if isinstance(engine, FromFeatures)
        else engine.reduce(folded(frozenset(engine.uses)), threads)
        for engine in engines
    ]


def labelled_matrices(
    graphs: Any, metrics: Sequence[str], delta: float, run: Run
) -> tuple[list[Tag], Iterator[tuple[str, Array]]]:
    """Several distance matrices, made one by one from one reading of the graphs.

    An unlabelled graph stops it.
    """
    binned = [metric for metric in metrics if "delta" in resolve(metric).get_params()] or metrics
    distances = [
        resolve(metric, delta) if metric in binned else resolve(metric) for metric in metrics
    ]
    engines = list(map(engine_of, distances))
    uses = {use for engine in engines for use in engine.uses}
    most_graphs = min(engine.most_graphs for engine in engines)
    graphs = counted_against_memory(graphs, MATRICES_HELD)
    tags: list[Tag] = []
    parts = []
    reduce = partial(_reduce_all, engines, run.policy)
    for own_tags, summaries in map_batches(reduce, graphs, run, uses, "graph", most_graphs):
        metadata_column(own_tags, "label", required=True)
        tags += own_tags
        parts.append(summaries)
        check_matrices(len(tags), MATRICES_HELD)
        for engine in engines:
            engine.check_sizes(np.array([tag.n_nodes for tag in tags]))
    joined = [
        engine.join(own) for engine, own in zip(engines, zip(*parts, strict=True), strict=True)
    ]
    return tags, (
        (metric, distance_matrix(distance, summaries, None, run))
        for metric, distance, summaries in zip(metrics, distances, joined, strict=True)
    )
