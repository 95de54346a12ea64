"""All-pairs shortest paths."""

from scipy.sparse.csgraph import dijkstra

from ..._graph.core import Csr
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError


def path_lengths(csr: Csr, lengths: Array) -> Array:
    """The N x N matrix of path lengths, infinite where there is no path."""
    if len(lengths) and not float(lengths.max()) * csr.n_nodes < 1e308:
        raise EgoEmbedError(
            "path lengths would overflow. Rescale the weights, or drop the most extreme edges."
        )
    return dijkstra(csr.matrix(lengths).copy())
