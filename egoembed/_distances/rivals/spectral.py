"""Distances between eigenvalues, and between mean clustering coefficients."""

from dataclasses import dataclass

import numpy as np

from ..._collections.stream import each_graph
from ..._features.egonets import FeatureSource, NodeFeatures
from ..._graph.batch import Batch
from ..._graph.core import WeightedGraph, csr_of
from ..._support.checks import Array, check_dense, choice
from ..._support.errors import EgoEmbedError
from ..base import RowDistance, Storable
from ..summaries import Summaries, Summary

HEAT_TIMES = np.logspace(-2, 2, 250)


def _relative(graph: WeightedGraph) -> tuple[Array, float]:
    """The dense weights over their largest, which keeps sums in range, and that largest."""
    largest = csr_of(graph).data.max(initial=0) or 1.0
    return csr_of(graph).matrix(csr_of(graph).data / largest).toarray(), float(largest)


@dataclass(frozen=True)
class Clustering(RowDistance):
    """The difference between two graphs' mean weighted clustering coefficients."""

    id = "clustering"
    source = FeatureSource()

    def n_columns(self) -> int:
        return 1

    def embed_batch(self, batch: Batch, threads: int = 1) -> Array:
        return self.from_features(self.source(batch, threads)).table("row")

    def from_features(self, features: NodeFeatures) -> Summaries:
        """The summaries of graphs whose nodes were measured already."""
        _, clustering, _ = features.values
        return Summaries.of_tables(row=features.nodes.mean(clustering)[:, None])


@dataclass(frozen=True)
class Spectral(Storable):
    """The Euclidean distance between the largest eigenvalues, as many as the smaller graph has."""

    matrix: str = "weights"

    id = "spectral"

    def __post_init__(self) -> None:
        object.__setattr__(self, "matrix", choice("matrix", self.matrix, ("weights", "laplacian")))

    def check_sizes(self, sizes: Array) -> None:
        check_dense("a spectral distance", int(sizes.max()), 2)

    def summarize(self, graph: WeightedGraph, threads: int = 1) -> Summary:
        """Reduce one graph to its eigenvalues, in descending order."""
        self.check_sizes(np.array([graph.n_nodes]))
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
class NetLSD(RowDistance):
    """The distance between heat traces of the normalised Laplacian, from its full spectrum."""

    id = "netlsd"
    is_slow = True

    def check_sizes(self, sizes: Array) -> None:
        check_dense("netlsd", int(sizes.max()), 2)

    def n_columns(self) -> int:
        return len(HEAT_TIMES)

    def embed_batch(self, batch: Batch, threads: int = 1) -> Array:
        return np.array(each_graph(self._heat_trace, batch, threads))

    def _heat_trace(self, graph: WeightedGraph, threads: int) -> Array:
        """The mean of exp(-t x) over the normalised Laplacian's eigenvalues x, at each time t."""
        self.check_sizes(np.array([graph.n_nodes]))
        matrix = _relative(graph)[0]
        strength = matrix.sum(axis=1)
        scale = 1 / np.sqrt(np.where(strength > 0, strength, 1))
        matrix *= scale
        matrix *= -scale[:, None]
        np.fill_diagonal(matrix, strength > 0)
        return np.exp(np.outer(-HEAT_TIMES, np.linalg.eigvalsh(matrix))).mean(axis=1)
