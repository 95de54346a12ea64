"""Scores of several distances on one labelled collection."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._distances.base import Distance
from .._distances.ego import EGO_METRICS, Ego
from .._distances.matrix import distance_matrix
from .._distances.rows import euclidean
from .._distances.table import resolve
from .._features.egonets import measure
from .._graph.core import WeightedGraph, csr_of
from .._run.stream import Run, Tag, map_graphs
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing
from .labels import encode
from .pairs import PairCurve, pair_precision_recall_curve

DEFAULT_METRICS = (*EGO_METRICS, "signature", "clustering")
SIZE_BASELINE = "size (log nodes, log edges)"


def metadata_column(tags: Sequence[Tag], key: str, required: bool = False) -> list[Any] | None:
    """Each graph's label or group; None if no graph has one."""
    missing = [tag.name for tag in tags if tag.metadata.get(key) is None]
    if len(missing) == len(tags) and not required:
        return None
    if missing:
        raise EgoEmbedError(
            f"no {key} was found for {listing(missing, 3)}. Give --labels with a table that has the columns "
            f"graph and {key}" + (", or put each class in its own folder." if key == "label" else ".")
        )
    return [tag.metadata[key] for tag in tags]


def size_distances(sizes: Sequence[Any]) -> Array:
    """The baseline that any distance should beat, from things with n_nodes and n_edges."""
    return euclidean(np.log([[each.n_nodes, max(each.n_edges, 1)] for each in sizes]))


def neighbour_accuracy(matrix: Array, labels: Any, groups: Any = None) -> float:
    """Balanced accuracy of the nearest other graph (outside its own group), with ties shared evenly."""
    codes = encode(labels, len(matrix))[0]
    units = np.arange(len(codes)) if groups is None else encode(groups, len(codes), "groups")[0]
    allowed = units[:, None] != units
    masked = np.where(allowed, matrix, np.inf)
    nearest = allowed & (masked == masked.min(axis=1, keepdims=True))
    right = (nearest & (codes[:, None] == codes)).sum(axis=1) / np.maximum(nearest.sum(axis=1), 1)
    return float(np.mean(np.bincount(codes, right) / np.bincount(codes)))


def score_table(matrices: dict[str, Array], tags: Sequence[Tag]) -> pd.DataFrame:
    """Pair AUPR, best F1 and nearest-neighbour accuracy, beside the size baseline and chance."""
    labels, groups = metadata_column(tags, "label", required=True), metadata_column(tags, "group")
    rows = {}
    for name, matrix in {**matrices, SIZE_BASELINE: size_distances(tags)}.items():
        curve = pair_precision_recall_curve(matrix, labels)
        rows[name] = curve.average_precision, curve.best_f1, neighbour_accuracy(matrix, labels, groups)
    rows["chance"] = curve.chance, 2 * curve.chance / (1 + curve.chance), 1 / len(set(labels or ()))
    columns = ["pair_aupr", "best_f1", "balanced_accuracy"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("metric")


def curves_of(matrices: dict[str, Array], tags: Sequence[Tag]) -> dict[str, PairCurve]:
    """The precision-recall curve of each distance."""
    labels = metadata_column(tags, "label", required=True)
    return {name: pair_precision_recall_curve(matrix, labels) for name, matrix in matrices.items()}


def _summarize_all(distances: list[Distance], graph: WeightedGraph, threads: int) -> list[Any]:
    """Ego-distances share one triangle pass."""
    features = measure(csr_of(graph), threads).features()
    return [d._from_features(features) if isinstance(d, Ego) else d.summarize(graph, threads) for d in distances]


def labelled_matrices(
    graphs: Any, metrics: Sequence[str], delta: float, run: Run
) -> tuple[list[Tag], dict[str, Array]]:
    """Several distance matrices from one reading of the graphs. A graph without a label stops it at once."""
    distances, tags, summaries = [resolve(metric, delta) for metric in metrics], [], []
    for tag, own in map_graphs(partial(_summarize_all, distances), graphs, run):
        metadata_column([tag], "label", required=True)
        tags.append(tag)
        summaries.append(own)
        for distance in distances if len(tags) % 16 == 0 else ():
            distance._check_size(each.n_nodes for each in tags)
    packed = (distance._pack(each[i] for each in summaries) for i, distance in enumerate(distances))
    return tags, {m: distance_matrix(d, p, None, run) for m, d, p in zip(metrics, distances, packed, strict=True)}
