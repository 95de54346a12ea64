"""Checks of labels, rows and distance matrices."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._graph.convert import kind_of
from .._support.checks import Array
from .._support.errors import EgoEmbedError, WrongTypeError


def encode(labels: Any, count: int | None, noun: str = "labels") -> tuple[Array, Array]:
    """Number labels from 0, in sorted order where they sort; a row of several values is one label."""
    if isinstance(labels, str | Mapping) or not isinstance(labels, Iterable):
        raise WrongTypeError(f"{noun} must be a sequence with one value for each graph, not {type(labels).__name__}.")
    values = labels.to_numpy() if isinstance(labels, pd.DataFrame) else labels
    items = [tuple(value) if isinstance(value, list | np.ndarray) else value for value in values]
    if not items or (count is not None and len(items) != count):
        raise EgoEmbedError(f"there are {count or 0} graphs but {len(items)} {noun}. Give one for each.")
    objects = np.fromiter(items, object, len(items))
    codes, classes = pd.factorize(objects)
    with suppress(TypeError):
        codes, classes = pd.factorize(objects, sort=True)
    if codes.min() < 0:
        raise EgoEmbedError(f"graph {codes.argmin()} has no value in {noun}. Fill it in, or leave the graph out.")
    alike = len(set(map(type, classes))) == 1 and not isinstance(classes[0], tuple)
    return codes, np.array(classes.tolist()) if alike else classes


def check_rows(X: Any) -> Any:
    """Refuse graphs where rows are expected: NumPy would read a list of them as a table of node labels."""
    first = next(iter(X), None) if isinstance(X, list | tuple | pd.Series) or getattr(X, "ndim", 0) in (1, 3) else None
    if kind_of(first) or kind_of(X) in ("networkx", "igraph", "egoembed"):
        raise EgoEmbedError(
            "expected rows of numbers but got graphs. Put EgoNetEmbedder or EgoSignature first, or name a graph "
            "distance such as metric='dcp'."
        )
    return X


def check_matrix(D: Any) -> Array:
    """Return a square, symmetric, finite distance matrix. A condensed one is unfolded."""
    matrix = np.asarray(check_rows(D), float)
    if matrix.ndim == 1 and (8 * len(matrix) + 1) ** 0.5 % 1 == 0:
        from scipy.spatial.distance import squareform

        matrix = squareform(matrix)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise EgoEmbedError(
            f"the distances have shape {matrix.shape}. Pass the square matrix of pairwise_distances(X)."
        )
    if not np.isfinite(matrix).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        raise EgoEmbedError(f"the distance between graphs {i} and {j} is {matrix[i, j]}. Make it finite.")
    if np.abs(matrix - matrix.T).max() > 1e-5 * np.abs(matrix).max():
        raise EgoEmbedError("the distances are not symmetric. Pass the square matrix of pairwise_distances(X).")
    return matrix
