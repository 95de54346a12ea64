"""Coordinates in the span of some points, from their distances alone (Gower 1968)."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._support.checks import Array

_NEGLIGIBLE = 1e-13  # of the largest eigenvalue


class Span(NamedTuple):
    """Each fitted point's mean squared distance, and the map from centred inner products to
    principal axes.
    """

    mean_squares: Array
    axes: Array

    @classmethod
    def of(cls, distances: Array) -> "Span":
        """Fit the square matrix of distances.

        Points that all coincide get one axis, on which they are 0.
        """
        mean_squares = np.einsum("ij,ij->j", distances, distances) / len(distances)
        values, vectors = linalg.eigh(
            _inner_products(distances, mean_squares), overwrite_a=True, driver="evd"
        )
        kept = np.flatnonzero(values > max(_NEGLIGIBLE * values[-1], 0))[::-1][: len(values) - 1]
        if not len(kept):
            return cls(mean_squares, np.zeros((len(values), 1)))
        axes = vectors[:, kept]
        signs = np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(kept))])
        return cls(mean_squares, axes * (signs / np.sqrt(values[kept])))

    def rows(self, distances: Array) -> Array:
        """Project points, given their distances to the fitted ones.

        What is lost is equally far from all of those.
        """
        return _inner_products(distances, self.mean_squares) @ self.axes


def _inner_products(distances: Array, mean_squares: Array) -> Array:
    products = np.square(distances)
    products -= mean_squares
    products -= products.mean(axis=1, keepdims=True)
    products *= -0.5
    return products
