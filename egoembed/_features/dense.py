"""Triangle sums by matrix products, for graphs in which many pairs are joined."""

import numpy as np

from .._graph.core import Csr
from .._support.checks import MAX_DENSE_NODES, Array, memory_size
from .kernels import cube_roots

# Nanoseconds on one core. Both routes give the same results, so these only need to be roughly
# right.
_WEDGE = 0.45
_TRIANGLE = 1.1
_MULTIPLY_ADD = 0.04
_CELL = 8.0

_FEWEST_NODES = 64
_LEAST_DENSITY = 0.1
_NODES_THAT_ALWAYS_FIT = 2000


def costs(n_nodes: Array, n_entries: Array) -> tuple[Array, Array]:
    """For each graph, rough nanoseconds for listing all triangles, and for the matrix products."""
    n = n_nodes.astype(float)
    density = n_entries / np.maximum(n * (n - 1), 1)
    listing = n_entries / n * n_entries / 6 * (_WEDGE + _TRIANGLE * density)
    n_products = np.where(density == 1, 0.5, 1.75)
    return listing, n_products * n * n * n * _MULTIPLY_ADD + _CELL * n * n


def is_cheaper(n_nodes: Array, n_entries: Array, share: float = 1.0) -> Array:
    """For each graph, whether matrix products should beat listing a `share` of the triangles."""
    possible = (n_nodes >= _FEWEST_NODES) & (n_entries >= _LEAST_DENSITY * n_nodes * n_nodes)
    if not possible.any():
        return possible
    possible &= n_nodes <= MAX_DENSE_NODES
    if n_nodes.max() >= _NODES_THAT_ALWAYS_FIT:
        possible &= (n_nodes < _NODES_THAT_ALWAYS_FIT) | (32 * n_nodes**2 < memory_size() / 2)
    listing, products = costs(n_nodes, n_entries)
    return possible & (products < share * listing)


def dense_sums(csr: Csr, strength: Array, largest: float) -> tuple[Array, Array]:
    """Each node's triangle sums (intensity, far weight, count) and its neighbours' strength."""
    n = csr.n_nodes
    sums = np.empty((n, 3))
    values = np.empty_like(csr.data)
    cube_roots(csr.data, largest, values)
    roots = csr.matrix(values).toarray()
    del values
    sums[:, 0] = _closed(roots @ roots.T, roots)  # a product with its own transpose costs half
    if len(csr.data) == n * (n - 1):  # every egonet is the whole graph
        total = strength.sum()
        sums[:, 1] = np.maximum(total / 2 - strength, 0)
        sums[:, 2] = (n - 1) * (n - 2) / 2
        return sums, total - strength
    joined = np.sign(roots, out=roots)
    sums[:, 1] = _closed(joined @ csr.matrix().toarray(), joined)
    narrow = joined.astype(np.float32)  # counts of common neighbours are exact in it
    sums[:, 2] = _closed(narrow @ narrow.T, joined)
    return sums, joined @ strength


def _closed(paths: Array, edges: Array) -> Array:
    """Each node's sum over its triangles, from its paths of two steps and the closing edges."""
    return np.einsum("ij,ij->i", paths, edges) / 2


def shared_neighbours(
    n: int, tails: Array, heads: Array, first: Array, second: Array, twist: float
) -> Array:
    """Three rows of sums for each edge (u, v) of one graph, over the neighbours k of both ends.

    The first counts them. The others add up x[u, k] x[v, k], for the edges' values x in `first`
    and in `second`. `first` is symmetric; x[v, u] of `second` is `twist` times x[u, v].
    """
    sums = np.empty((3, len(tails)))
    matrix = np.zeros((n, n))
    forth = tails.astype(np.int64) * n + heads
    back = heads.astype(np.int64) * n + tails
    for row, (values, reverse) in enumerate(((np.ones(1), 1.0), (first, 1.0), (second, twist))):
        matrix.ravel()[forth] = values
        matrix.ravel()[back] = reverse * values
        sums[row] = (matrix @ matrix.T).take(forth)
    return sums
