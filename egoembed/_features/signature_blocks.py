"""The signature's blocks: egonet quantities that do not move with a graph's size or density.

Saved indexes hold these values. A change to any of them, or to a constant here, needs a new entry
in `EDITIONS`.
"""

from types import MappingProxyType

import numpy as np

from .._graph.core import Csr, WeightedGraph, csr_of
from .._support.checks import Array
from .._support.jit import kernel, reduction
from .blocks import Block, Table, squash
from .egonets import measure

_SOFT = 0.05  # variation well below 5% counts as none, so rounding noise never looks like structure
_EVIDENCE = 2.75  # standard errors at which a trend counts half
_EXCESS = 0.2  # excess clustering that counts half: sparse graphs differ in its first few per cent


@kernel
def _edge_pass(
    indptr: Array, indices: Array, data: Array, log_degree: Array
) -> tuple[Array, Array, Array, float]:
    """Each edge's weight and its ends' summed log degree; neighbours' summed degree; the ends'
    product.
    """
    n, k, product = len(indptr) - 1, 0, 0.0
    weights, ends, around = np.empty(len(data) // 2 + 1), np.empty(len(data) // 2 + 1), np.empty(n)
    for u in range(n):
        degrees, logs = 0, 0.0
        for e in range(np.uint64(indptr[u]), np.uint64(indptr[u + 1])):
            v = np.uint32(indices[e])
            degrees += indptr[v + np.uint32(1)] - indptr[v]
            logs += log_degree[v]
            weights[k], ends[k] = data[e], log_degree[u] + log_degree[v]
            k += int(v > u)
        around[u] = degrees
        product += logs * log_degree[u]
    return weights[:k], ends[:k], around, product


@reduction
def _moments(x: Array, y: Array) -> tuple[float, float, float]:
    """The variances of x and y, and their covariance."""
    count, mean_x, mean_y, xx, yy, xy = max(len(x), 1), 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(len(x)):
        mean_x += x[i]
        mean_y += y[i]
    mean_x, mean_y = mean_x / count, mean_y / count
    for i in range(len(x)):
        xx += (x[i] - mean_x) ** 2
        yy += (y[i] - mean_y) ** 2
        xy += (x[i] - mean_x) * (y[i] - mean_y)
    return xx / count, yy / count, xy / count


def correlation(x: Array, y: Array) -> float:
    xx, yy, xy = _moments(x, y)
    return xy / ((xx + _SOFT**2) * (yy + _SOFT**2)) ** 0.5


class Measured:
    """What the blocks are made from: one triangle pass and one pass over the edges.

    Weights have mean 1.
    """

    def __init__(self, csr: Csr, threads: int = 1) -> None:
        largest = csr.data.max() if len(csr.data) else 1.0
        if not 1e-100 < largest < 1e100:
            csr = csr._replace(data=np.maximum(csr.data / largest, 1e-300)).frozen()
        self.egonets = egonets = measure(csr, threads)
        self.n_nodes, self.n_edges = csr.n_nodes, len(csr.data) // 2
        self.degree = degree = egonets.degree.astype(float)
        self.log_degree = np.log(np.maximum(degree, 1))
        self.weights, self.ends, self.neighbours, self.end_product = _edge_pass(
            *csr, self.log_degree
        )
        unit = egonets.strength.sum() / len(csr.data) if self.n_edges else 1.0
        self.weights /= unit
        self.strength = egonets.strength / unit
        self.linked, self.branching = np.flatnonzero(degree), np.flatnonzero(degree > 1)
        pairs = degree[self.branching] * (degree[self.branching] - 1) / 2
        self.clustering, self.far = (
            egonets.sums[self.branching, 2] / pairs,
            egonets.sums[self.branching, 1] / unit / pairs,
        )
        self.n_linked = max(len(self.linked), 1)
        self.mean_degree = max(2 * self.n_edges / self.n_linked, 1.0)
        self.mean_square = float((degree * degree).sum()) / self.n_linked
        self.density = self.mean_degree / max(self.n_linked - 1, 1)


def _mean(values: Array) -> float:
    return float(values.sum()) / max(len(values), 1)


def _beyond(value: Array | float, chance: float) -> Array | float:
    return (value - chance) / (1 - chance + _SOFT)


def _hubs(g: Measured) -> float:
    chance = g.mean_degree * (1 - g.mean_degree / g.n_linked)
    return float(squash(max(g.mean_square - g.mean_degree**2 - chance, 0) / g.mean_degree**2))


def _excess_clustering(g: Measured) -> float:
    expected = max(g.mean_square - g.mean_degree, 0) ** 2 / g.mean_degree**3 / g.n_linked
    excess = max(float(_beyond(_mean(g.clustering), min(expected, 1))), -1.0)
    return excess / (abs(excess) + _EXCESS)


def _assortativity(g: Measured) -> float:
    arcs = max(2 * g.n_edges, 1)
    weighted = g.degree * g.log_degree
    mean, square = weighted.sum() / arcs, (weighted * g.log_degree).sum() / arcs
    return float((g.end_product / arcs - mean**2) / (square - mean**2 + _SOFT**2))


def _node_coupling(g: Measured) -> float:
    degree = g.degree[g.linked]
    surplus = (g.strength[g.linked] - degree) / np.sqrt(degree)
    score = correlation(surplus, g.log_degree[g.linked]) * g.n_linked**0.5
    return score**3 / (abs(score) ** 3 + _EVIDENCE**3)


_SHAPE = {
    "strength": Block(
        "a node's strength over the mean strength",
        1.0,
        "nodes",
        lambda g: squash(g.strength * (g.n_nodes / max(2 * g.n_edges, 1))),
        lambda g: np.arange(g.n_nodes),
    ),
    "weight": Block(
        "an edge's weight over the mean weight", 1.0, "edges", lambda g: squash(g.weights)
    ),
    "clustering": Block(
        "a node's unweighted clustering beyond the density",
        0.4,
        "nodes",
        lambda g: _beyond(g.clustering, g.density),
        lambda g: g.branching,
    ),
    "neighbor_degree": Block(
        "the mean degree of a node's neighbours over the mean degree",
        0.6,
        "nodes",
        lambda g: squash(g.neighbours[g.linked] / g.degree[g.linked] / g.mean_degree),
        lambda g: g.linked,
    ),
    "weight_spread": Block(
        "the coefficient of variation of the weights",
        1.0,
        "graph",
        lambda g: squash(_moments(g.weights, g.weights)[0] ** 0.5),
    ),
    "triangle_weight": Block(
        "the mean weight between two neighbours of a node, over the mean weight",
        1.0,
        "graph",
        lambda g: _mean(np.asarray(squash(g.far))),
    ),
    "excess_clustering": Block(
        "mean clustering beyond what the degrees would give", 0.5, "graph", _excess_clustering
    ),
    "hubs": Block("the variance of the degrees beyond that of a random graph", 0.5, "graph", _hubs),
    "assortativity": Block(
        "the correlation of the log degrees at an edge's ends", 0.125, "graph", _assortativity
    ),
    "edge_coupling": Block(
        "the correlation of an edge's log weight with its ends' log degrees",
        0.25,
        "graph",
        lambda g: correlation(np.log(np.maximum(g.weights, 1e-300)), g.ends),
    ),
    "node_coupling": Block(
        "the evidence that strength grows faster than degree", 0.125, "graph", _node_coupling
    ),
}
_SIZE = {
    "size": Block("the log of the number of nodes", 0.1, "graph", lambda g: np.log(g.n_nodes)),
    "density": Block(
        "the log of the density",
        0.1,
        "graph",
        lambda g: np.log((g.n_edges + 1) / (g.n_nodes * (g.n_nodes - 1) / 2 + 1)),
    ),
}


def _measure(graph: WeightedGraph, threads: int) -> Measured:
    return Measured(csr_of(graph), threads)


EDITIONS = MappingProxyType(
    {
        1: Table(
            _measure,
            64,
            MappingProxyType(_SHAPE | _SIZE),
            MappingProxyType({"shape": (*_SHAPE,), "extent": (*_SIZE,)}),
        )
    }
)
