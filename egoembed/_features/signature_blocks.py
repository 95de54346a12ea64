"""The signature's blocks: egonet quantities that do not move with a graph's size or density.

Saved indexes hold these values. A change to any of them, or to a constant here, needs a new entry
in `EDITIONS`.
"""

from collections.abc import Iterator
from operator import attrgetter
from types import MappingProxyType

import numpy as np

from .._graph.batch import Batch
from .._graph.core import Csr
from .._support.checks import Array
from .._support.jit import loop, reduction
from .._support.segments import Segments, Selection, Which
from . import kernels
from .blocks import SQUASHED, Block, Table, Transform, squash
from .egonets import measure

# Variation well below 5% counts as none, so rounding noise never looks like structure.
SOFT = 0.05
_ORDINARY_WEIGHTS = 1e-100, 1e100


class Shape:
    """Undirected, positive graphs, measured. In each, the weights have been scaled to a mean of 1.

    Attributes
    ----------
    nodes, edges : Segments
        Which values belong to each graph.
    linked, branching : Selection
        The nodes with one neighbour or more, and with two or more.
    degree, log_degree, strength, neighbour_degrees, neighbour_log_degrees : ndarray
        For each node. The last two are sums over its neighbours.
    clustering, far_weight : ndarray
        For each node, the share of its neighbours' pairs that are joined, and their mean weight.
    weights, end_log_degrees : ndarray
        For each edge. The latter is the sum of those of its two ends.
    n_linked, mean_degree, mean_squared_degree, density : ndarray
        For each graph, over its linked nodes.
    """

    def __init__(self, csr: Csr, nodes: Segments, threads: int = 1) -> None:
        entries = Segments(csr.indptr[nodes.offsets])
        csr = _at_ordinary_scale(csr, entries)
        self.nodes = nodes
        self.edges = Segments(entries.offsets // 2)
        self.egonets = measure(csr, threads, nodes=nodes)
        self.degree = self.egonets.degree.astype(float)
        self.log_degree = np.log(np.maximum(self.degree, 1))
        self.linked = nodes.select(self.egonets.degree > 0)
        self.branching = nodes.select(self.egonets.degree > 1)

        has_edges = entries.sizes > 0
        mean_weight = nodes.sum(self.egonets.strength) / np.maximum(entries.sizes, 1)
        unit = np.where(has_edges, mean_weight, 1.0)
        self._pass_over_edges(csr, unit)
        unit_at_node = nodes.spread(unit)
        self.strength = self.egonets.strength / unit_at_node
        n_pairs = np.maximum(self.degree * (self.degree - 1) / 2, 1)
        self.clustering = self.egonets.triangles / n_pairs
        self.far_weight = self.egonets.sums[:, kernels.FAR_WEIGHT] / unit_at_node / n_pairs

        self.n_linked = np.maximum(self.linked.segments.sizes, 1)
        self.mean_degree = np.maximum(entries.sizes / self.n_linked, 1.0)
        self.mean_squared_degree = nodes.sum(self.degree * self.degree) / self.n_linked
        self.density = self.mean_degree / np.maximum(self.n_linked - 1, 1)

    def _pass_over_edges(self, csr: Csr, unit: Array) -> None:
        """Set the values of the edges and the sums over neighbours. `unit` is each mean weight."""
        on_edges = np.empty((2, self.edges.total + 1))  # the kernel writes one place ahead
        on_nodes = np.empty((2, self.nodes.total))
        _edge_pass(*csr, self.nodes.offsets, unit, self.log_degree, *on_edges, *on_nodes)
        self.weights, self.end_log_degrees = on_edges[:, :-1]
        self.neighbour_degrees, self.neighbour_log_degrees = on_nodes


def _at_ordinary_scale(csr: Csr, entries: Segments) -> Csr:
    """Divide the weights of a graph by their largest, if their squares could leave the floats."""
    largest = entries.max(csr.data)
    lowest, highest = _ORDINARY_WEIGHTS
    is_extreme = (entries.sizes > 0) & ((largest <= lowest) | (largest >= highest))
    if not is_extreme.any():
        return csr
    scaled = np.maximum(csr.data / entries.spread(largest), 1e-300)
    return csr.with_data(np.where(entries.spread(is_extreme), scaled, csr.data))


@loop
def _edge_pass(
    indptr: Array,
    indices: Array,
    data: Array,
    starts: Array,
    unit: Array,
    log_degree: Array,
    weights: Array,
    end_log_degrees: Array,
    neighbour_degrees: Array,
    neighbour_log_degrees: Array,
) -> None:
    """Write each edge's weight over its graph's `unit`, and the sum of its ends' log degrees.

    Also write each node's sums of its neighbours' degrees and log degrees. The graphs form one CSR
    matrix, in which graph g begins at the row ``starts[g]``.
    """
    k = np.uint64(0)
    for graph in range(len(unit)):
        first_edge = k
        for u in range(starts[graph], starts[graph + 1]):
            degrees = 0
            logs = 0.0
            for e in range(np.uint64(indptr[u]), np.uint64(indptr[u + 1])):
                v = np.uint32(indices[e])
                degrees += indptr[v + np.uint32(1)] - indptr[v]
                logs += log_degree[v]
                weights[k] = data[e]
                end_log_degrees[k] = log_degree[u] + log_degree[v]
                k += np.uint64(v > u)
            neighbour_degrees[u] = degrees
            neighbour_log_degrees[u] = logs
        divisor = unit[graph]
        for edge in range(first_edge, k):
            weights[edge] /= divisor


@reduction
def _moments(x: Array, y: Array, offsets: Array, out: Array) -> None:
    """Write each graph's variances of x and y, and their covariance."""
    for graph in range(len(offsets) - 1):
        own = range(np.uint64(offsets[graph]), np.uint64(offsets[graph + 1]))
        count = max(offsets[graph + 1] - offsets[graph], 1)
        mean_x = mean_y = xx = yy = xy = 0.0
        for i in own:
            mean_x += x[i]
            mean_y += y[i]
        mean_x /= count
        mean_y /= count
        for i in own:
            xx += (x[i] - mean_x) ** 2
            yy += (y[i] - mean_y) ** 2
            xy += (x[i] - mean_x) * (y[i] - mean_y)
        out[0, graph] = xx / count
        out[1, graph] = yy / count
        out[2, graph] = xy / count


def moments(x: Array, y: Array, counted: Selection) -> Array:
    """Three rows with a value for each graph: the variances of x and y, and their covariance."""
    places, segments = counted
    out = np.empty((3, len(segments)))
    _moments(x[places], y[places], segments.offsets, out)
    return out


def correlation(x: Array, y: Array, counted: Selection) -> Array:
    """Each graph's correlation of x and y, which fades to 0 where either hardly varies."""
    xx, yy, xy = moments(x, y, counted)
    return xy / np.sqrt((xx + SOFT**2) * (yy + SOFT**2))


def mean_over(values: Array, counted: Selection) -> Array:
    """Each graph's mean of the values that count."""
    return counted.segments.mean(values[counted.places])


_EVIDENCE = 2.75  # standard errors at which a trend counts half
_EXCESS = 0.2  # excess clustering that counts half: sparse graphs differ in its first few per cent


def _beyond(value: Array, chance: Array) -> Array:
    """How far a share lies on the way from its value by chance to 1."""
    return (value - chance) / (1 - chance + SOFT)


def _strength(g: Shape) -> Array:
    """Each node's strength over its graph's mean strength, squashed."""
    mean_strength = np.maximum(2 * g.edges.sizes, 1) / g.nodes.sizes
    return squash(g.strength / g.nodes.spread(mean_strength))


def _neighbour_degree(g: Shape) -> Array:
    """The mean degree of each node's neighbours over the graph's mean degree, squashed."""
    return squash(g.neighbour_degrees / np.maximum(g.degree, 1) / g.nodes.spread(g.mean_degree))


def _weight_spread(g: Shape) -> Array:
    """The coefficient of variation of each graph's weights, squashed."""
    variance, _, _ = moments(g.weights, g.weights, g.edges.everything())
    return squash(np.sqrt(variance))


def _hubs(g: Shape) -> Array:
    """The variance of each graph's degrees beyond a random graph's, over the squared mean."""
    variance = g.mean_squared_degree - g.mean_degree**2
    by_chance = g.mean_degree * (1 - g.mean_degree / g.n_linked)
    return squash(np.maximum(variance - by_chance, 0) / g.mean_degree**2)


def _excess_clustering(g: Shape) -> Array:
    """Each graph's mean clustering beyond that of the configuration model, from -1 to 1."""
    onward_edges = np.maximum(g.mean_squared_degree - g.mean_degree, 0) / g.mean_degree
    by_chance = np.minimum(onward_edges**2 / g.mean_degree / g.n_linked, 1)
    excess = np.maximum(_beyond(mean_over(g.clustering, g.branching), by_chance), -1.0)
    return excess / (np.abs(excess) + _EXCESS)


def _assortativity(g: Shape) -> Array:
    """Each graph's correlation of the log degrees at the two ends of an edge."""
    n_arcs = np.maximum(2 * g.edges.sizes, 1)
    at_ends = g.degree * g.log_degree
    mean = g.nodes.sum(at_ends) / n_arcs
    mean_square = g.nodes.sum(at_ends * g.log_degree) / n_arcs
    mean_product = g.nodes.sum(g.neighbour_log_degrees * g.log_degree) / n_arcs
    return (mean_product - mean**2) / (mean_square - mean**2 + SOFT**2)


def _edge_coupling(g: Shape) -> Array:
    """Each graph's correlation of an edge's log weight with its ends' log degrees."""
    log_weights = np.log(np.maximum(g.weights, 1e-300))
    return correlation(log_weights, g.end_log_degrees, g.edges.everything())


def _node_coupling(g: Shape) -> Array:
    """From -1 to 1, each graph's evidence that nodes of high degree have heavier edges."""
    surplus = (g.strength - g.degree) / np.sqrt(np.maximum(g.degree, 1))
    score = correlation(surplus, g.log_degree, g.linked) * np.sqrt(g.n_linked)
    cube = score * score * score
    return cube / (np.abs(cube) + _EVIDENCE**3)


def _log_density(g: Shape) -> Array:
    """The log of the share of each graph's pairs that are joined, with one added to both."""
    n_pairs = g.nodes.sizes * (g.nodes.sizes - 1) / 2
    return np.log((g.edges.sizes + 1) / (n_pairs + 1))


_SHAPE = {
    "strength": Block(
        "a node's strength over the mean strength", "nodes", _strength, transform=SQUASHED
    ),
    "weight": Block(
        "an edge's weight over the mean weight",
        "edges",
        lambda g: squash(g.weights),
        transform=SQUASHED,
    ),
    "clustering": Block(
        "a node's unweighted clustering beyond the density",
        "nodes",
        lambda g: _beyond(g.clustering, g.nodes.spread(g.density)),
        attrgetter("branching"),
        scale=0.4,
        title="clustering_beyond_density",
    ),
    "neighbor_degree": Block(
        "the mean degree of a node's neighbours over the mean degree",
        "nodes",
        _neighbour_degree,
        attrgetter("linked"),
        scale=0.6,
        transform=SQUASHED,
    ),
    "weight_spread": Block(
        "the coefficient of variation of the weights", "graph", _weight_spread, transform=SQUASHED
    ),
    "triangle_weight": Block(
        "the typical weight between two neighbours of a node, over the mean weight",
        "graph",
        lambda g: mean_over(squash(g.far_weight), g.branching),
        transform=SQUASHED,
    ),
    "excess_clustering": Block(
        "mean clustering beyond what the degrees would give",
        "graph",
        _excess_clustering,
        scale=0.5,
        transform=Transform("x / (0.2 + |x|)", lambda y: _EXCESS * SQUASHED.inverse(y)),
    ),
    "hubs": Block(
        "the degrees' variance beyond that of a random graph, over their squared mean",
        "graph",
        _hubs,
        scale=0.5,
        transform=SQUASHED,
    ),
    "assortativity": Block(
        "the correlation of the log degrees at an edge's ends", "graph", _assortativity, scale=0.125
    ),
    "edge_coupling": Block(
        "the correlation of an edge's log weight with its ends' log degrees",
        "graph",
        _edge_coupling,
        scale=0.25,
    ),
    "node_coupling": Block(
        "the evidence that strength grows faster than degree, from -1 to 1",
        "graph",
        _node_coupling,
        scale=0.125,
    ),
}
_LOG = Transform("log(x)", np.exp)
_SIZE = {
    "size": Block(
        "the number of nodes", "graph", lambda g: np.log(g.nodes.sizes), scale=0.1, transform=_LOG
    ),
    "density": Block(
        "the share of pairs that are joined", "graph", _log_density, scale=0.1, transform=_LOG
    ),
}


def _measure(batch: Batch, threads: int) -> Iterator[tuple[Which, Shape]]:
    """Measure all graphs of a batch as one group."""
    yield slice(None), Shape(batch.csr, batch.nodes, threads)


_FAMILIES = {"shape": tuple(_SHAPE), "extent": tuple(_SIZE)}
EDITIONS = MappingProxyType(
    {1: Table(_measure, 64, MappingProxyType(_SHAPE | _SIZE), MappingProxyType(_FAMILIES))}
)
