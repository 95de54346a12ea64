"""Triangle sums by matrix products, for graphs in which many pairs are joined."""

import numpy as np

from .._graph.core import Csr
from .._support.checks import Array
from .._support.limits import MAX_DENSE_NODES, memory_size
from .kernels import cube_roots

# Nanoseconds on one core. Both routes give the same results, so these only need to be roughly
# right.
_WEDGE, _TRIANGLE, _MULTIPLY_ADD, _CELL = 0.45, 1.1, 0.04, 8.0


def costs(csr: Csr) -> tuple[float, float]:
    """Rough nanoseconds for listing all triangles, and for the matrix products."""
    n, entries = csr.n_nodes, len(csr.data)
    density = entries / max(n * (n - 1), 1)
    listing = entries**2 / n / 6 * (_WEDGE + _TRIANGLE * density)
    return listing, (0.5 if density == 1 else 1.75) * n**3 * _MULTIPLY_ADD + _CELL * n * n


def is_cheaper(csr: Csr, share: float = 1.0) -> bool:
    """Whether matrix products should beat listing a `share` of the triangles."""
    n = csr.n_nodes
    if not 64 <= n <= MAX_DENSE_NODES or len(csr.data) < 0.1 * n * n:
        return False
    listing, products = costs(csr)
    return products < share * listing and (n < 2000 or 32 * n * n < memory_size() / 2)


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
        sums[:, 1], sums[:, 2] = np.maximum(total / 2 - strength, 0), (n - 1) * (n - 2) / 2
        return sums, total - strength
    joined = np.sign(roots, out=roots)
    sums[:, 1] = _closed(joined @ csr.matrix().toarray(), joined)
    narrow = joined.astype(np.float32)  # counts of common neighbours are exact in it
    sums[:, 2] = _closed(narrow @ narrow.T, joined)
    return sums, joined @ strength


def _closed(paths: Array, edges: Array) -> Array:
    return np.einsum("ij,ij->i", paths, edges) / 2


def shared_neighbours(
    n: int, tails: Array, heads: Array, first: Array, second: Array, twist: float
) -> Array:
    """The sums of `edge_kernels.shared_neighbours`, as three rows."""
    sums, matrix = np.empty((3, len(tails))), np.zeros((n, n))
    forth, back = tails.astype(np.int64) * n + heads, heads.astype(np.int64) * n + tails
    for row, (values, reverse) in enumerate(((np.ones(1), 1.0), (first, 1.0), (second, twist))):
        matrix.ravel()[forth], matrix.ravel()[back] = values, reverse * values
        sums[row] = (matrix @ matrix.T).take(forth)
    return sums
