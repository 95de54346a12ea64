"""Distances that are given as a matrix: their checks, and coordinates that reproduce them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.sparse.linalg import eigsh
from scipy.spatial.distance import is_valid_y, squareform

from .._collections.labels import Names
from .._collections.many import is_pandas, names_in
from .._graph.convert import kind_of
from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .base import Distance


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


class Lookup(Distance):
    """Reads a square matrix among graphs of these names. A graph's summary is its position."""

    tile = (256, 8192)

    def __init__(self, matrix: Array, names: Names, metric: str) -> None:
        self.matrix = matrix
        self.names = names
        self.id = metric  # type: ignore[misc]
        self.positions = list(range(len(matrix)))

    def compare_batch(self, rows: Any, columns: Any, upper: bool = False) -> Array:
        return self.matrix[np.ix_(rows, columns)]


_NEGLIGIBLE = 1e-13  # of the largest eigenvalue
_POINTS_FOR_AN_AXIS = 50  # with more, a few axes are found faster by iteration


class Span(NamedTuple):
    """Each fitted point's mean squared distance, and the map from inner products to axes."""

    mean_squares: Array
    axes: Array

    @classmethod
    def of(cls, distances: Array, most_axes: int | None = None) -> "Span":
        """Fit a square matrix of distances. Points that all coincide are 0 on a single axis."""
        n = len(distances)
        mean_squares = np.einsum("ij,ij->j", distances, distances) / n
        if not mean_squares.any():
            return cls(mean_squares, np.zeros((n, 1)))
        products = inner_products(distances, mean_squares)
        if most_axes is not None and n > _POINTS_FOR_AN_AXIS * most_axes:
            values, vectors = eigsh(
                products, most_axes, which="LA", v0=np.cos(np.arange(n)), tol=1e-9
            )
        else:
            values, vectors = linalg.eigh(products, overwrite_a=True, driver="evd")
        kept = np.flatnonzero(values > _NEGLIGIBLE * values[-1])[::-1][: min(most_axes or n, n - 1)]
        axes = vectors[:, kept]
        signs = np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(kept))])
        return cls(mean_squares, axes * (signs / np.sqrt(values[kept])))

    def rows(self, distances: Array) -> Array:
        """Project points, given their distances to the fitted ones.

        What is lost is equally far from all of those.
        """
        return inner_products(distances, self.mean_squares) @ self.axes


def inner_products(distances: Array, mean_squares: Array | None = None) -> Array:
    """Double centring: inner products about the mean of the points that the columns stand for.

    `mean_squares` are those of the distances among these points, if the rows are other points.
    """
    products = np.square(distances)
    products -= products.mean(axis=0) if mean_squares is None else mean_squares
    products -= products.mean(axis=1, keepdims=True)
    products *= -0.5
    return products
