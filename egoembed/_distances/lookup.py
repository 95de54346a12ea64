"""Distances that are known already, in the form of a distance."""

from typing import Any

import numpy as np

from .._support.checks import Array
from .base import PrivateDistance


class Lookup(PrivateDistance):
    """Reads a square matrix. A graph's summary is its position in it."""

    def __init__(self, matrix: Array, name: str) -> None:
        self._matrix = matrix
        self._name = name

    @property
    def title(self) -> str:
        return self._name

    def summaries(self) -> list[int]:
        """The summaries of all graphs."""
        return list(range(len(self._matrix)))

    def block(self, rows: Any, columns: Any, upper: bool = False) -> Array:
        return self._matrix[np.ix_(rows, columns)]

    def tile_shape(self, summaries: Any) -> tuple[int, int]:
        return 256, 8192
