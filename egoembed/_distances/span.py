"""Coordinates in the span of some points, from their distances alone (Gower 1968)."""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import eigsh

from .._support.checks import Array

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
