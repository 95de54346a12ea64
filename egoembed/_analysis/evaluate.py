"""Scores of several distances on one labelled collection."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._distances.rows import euclidean
from .._io.inputs import Tag
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing
from .labels import encode
from .pairs import pair_precision_recall_curve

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


def nearest_table(matrix: Array, names: Sequence[Any], count: int = 1) -> pd.DataFrame:
    """Each graph's nearest others, from a square matrix."""
    order = np.argsort(matrix + np.diag(np.full(len(matrix), np.inf)), axis=1, kind="stable")
    table: dict[str, Any] = {}
    for rank in range(min(count, len(matrix) - 1)):
        suffix = f" {rank + 1}" if rank else ""
        table[f"nearest{suffix}"] = [names[j] for j in order[:, rank]]
        table[f"distance{suffix}"] = matrix[np.arange(len(matrix)), order[:, rank]]
    return pd.DataFrame(table, index=pd.Index(names, name="graph"))
