"""Checks of rows and distance matrices, and the way from a public call's arguments to a matrix."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import is_valid_y, squareform

from .._collections.labels import Names
from .._collections.many import is_pandas, names_in
from .._collections.stream import RunOptions, given_names
from .._graph.convert import kind_of
from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .._support.notices import report_ignored
from .auto import settle
from .matrix import square_matrix
from .table import resolve


def check_rows(X: Any) -> Any:
    """Refuse graphs where rows are expected. NumPy would read them as a table of their nodes."""
    may_hold_graphs = isinstance(X, list | tuple | pd.Series) or getattr(X, "ndim", 0) in (1, 3)
    first = next(iter(X), None) if may_hold_graphs else None
    if kind_of(first) or kind_of(X) in ("networkx", "igraph", "egoembed", "geometric"):
        raise EgoEmbedError(
            "expected rows of numbers but got graphs. Put EgoNetEmbedder or EgoSignature first, "
            "or name a graph distance such as metric='dcp'."
        )
    return X


def check_matrix(D: Any) -> Array:
    """Return a square, symmetric, finite distance matrix. A condensed one is unfolded."""
    is_table = is_pandas(D) and D.ndim == 2
    if is_table and D.columns.is_unique and set(D.index) == set(D.columns):
        D = D if D.index.equals(D.columns) else D[D.index]
    matrix = np.asarray(check_rows(D), float)
    if matrix.ndim == 1 and is_valid_y(matrix):
        matrix = squareform(matrix)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise EgoEmbedError(
            f"the distances have shape {matrix.shape}. Pass the square matrix of "
            "pairwise_distances(X)."
        )
    extremes = matrix.min(), matrix.max()
    if not np.isfinite(extremes).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        raise EgoEmbedError(
            f"the distance between graphs {i} and {j} is {matrix[i, j]}. Make it finite."
        )
    if not is_symmetric(matrix, 1e-5 * np.abs(extremes).max()):
        raise EgoEmbedError(
            "the distances are not symmetric. Pass the square matrix of pairwise_distances(X)."
        )
    return matrix


def row_bands(n: int) -> Iterator[slice]:
    """Cut the rows of a square matrix into bands that are small beside it."""
    height = max(1, 50_000 // n)
    return (slice(top, top + height) for top in range(0, n, height))


def is_symmetric(matrix: Array, tolerance: float) -> bool:
    """Whether a square matrix equals its transpose, found without a copy."""
    return all(
        np.abs(matrix[band] - matrix[:, band].T).max() <= tolerance
        for band in row_bands(len(matrix))
    )


def named_matrix(D: Any) -> tuple[Array, Names]:
    """A checked distance matrix, and the names of its graphs if it is a labelled table."""
    matrix = check_matrix(D)
    return matrix, names_in(D if is_pandas(D) and D.ndim == 2 else matrix)


def is_precomputed(metric: Any) -> bool:
    """Whether a ``metric=`` argument says that the distances are given."""
    return isinstance(metric, str) and metric.lower() == "precomputed"


def matrix_of(
    graphs: Any, metric: Any, delta: float | None, run: RunOptions, n_matrices: float = 1
) -> tuple[Array, Names]:
    """The distances among graphs, or the "precomputed" ones, and the graphs' names."""
    if is_precomputed(metric):
        given = {
            "delta": delta is not None,
            "weight": run.policy.names_weight or run.policy.weight is None,
        }
        report_ignored([name for name in given if given[name]], "precomputed distances")
        return named_matrix(graphs)
    distance, (graphs,) = settle(resolve(metric, delta), run, graphs)
    infos, matrix = square_matrix(distance, graphs, run, n_matrices)
    return matrix, given_names(infos)
