"""Distances between eigenvalues, and between mean clustering coefficients."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..._features.egonets import measure
from ..._graph.core import WeightedGraph, csr_of
from ..._support.checks import Array, choice
from ..._support.errors import EgoEmbedError
from ..base import ArrayDistance, VectorDistance, check_dense
from ..summaries import Summary

HEAT_TIMES = np.logspace(-2, 2, 250)


def _relative(graph: WeightedGraph) -> tuple[Array, float]:
    """The dense weights over their largest, which keeps sums in range, and that largest."""
    largest = csr_of(graph).data.max(initial=0) or 1.0
    return csr_of(graph).matrix(csr_of(graph).data / largest).toarray(), float(largest)


@dataclass(frozen=True)
class Clustering(VectorDistance):
    """The difference between two graphs' mean weighted clustering coefficients."""

    id = "clustering"

    def _row(self, graph: WeightedGraph, threads: int = 1) -> Array:
        return self._from_features(measure(csr_of(graph), threads).features())["row"]

    def _from_features(self, features: Array) -> Summary:
        return {"row": features[1].mean(keepdims=True)}


@dataclass(frozen=True)
class Spectral(ArrayDistance):
    """The Euclidean distance between the largest eigenvalues, as many as the smaller graph has."""

    matrix: str = "weights"

    id = "spectral"

    def __post_init__(self) -> None:
        object.__setattr__(self, "matrix", choice("matrix", self.matrix, ("weights", "laplacian")))

    def _check_size(self, sizes: Iterable[int]) -> None:
        check_dense("a spectral distance", sizes, 2)

    def _reduce(self, graph: WeightedGraph, threads: int) -> Summary:
        """Reduce one graph to its eigenvalues, in descending order."""
        self._check_size([graph.n_nodes])
        matrix, largest = _relative(graph)
        if self.matrix == "laplacian":
            np.fill_diagonal(matrix, -matrix.sum(axis=1))
            np.negative(matrix, out=matrix)
        spectrum = np.linalg.eigvalsh(matrix)[::-1]
        if largest * float(spectrum[0]) > 1e305:
            raise EgoEmbedError(
                "the eigenvalues are too large to hold. Divide all weights by a constant."
            )
        return {"spectrum": spectrum * largest}

    def compare(self, a: Summary, b: Summary) -> float:
        """The distance between two spectra."""
        shared = min(len(a["spectrum"]), len(b["spectrum"]))
        gaps = a["spectrum"][:shared] - b["spectrum"][:shared]
        widest = np.abs(gaps).max()
        return float(widest * np.linalg.norm(gaps / widest)) if widest else 0.0


@dataclass(frozen=True)
class NetLSD(VectorDistance):
    """The distance between heat traces of the normalised Laplacian, from its full spectrum."""

    id = "netlsd"

    def _check_size(self, sizes: Iterable[int]) -> None:
        check_dense("netlsd", sizes, 2)

    def _row(self, graph: WeightedGraph, threads: int = 1) -> Array:
        self._check_size([graph.n_nodes])
        matrix = _relative(graph)[0]
        strength = matrix.sum(axis=1)
        scale = 1 / np.sqrt(np.where(strength > 0, strength, 1))
        matrix *= scale
        matrix *= -scale[:, None]
        np.fill_diagonal(matrix, strength > 0)
        return np.exp(np.outer(-HEAT_TIMES, np.linalg.eigvalsh(matrix))).mean(axis=1)
