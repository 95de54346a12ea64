"""The signature's blocks: egonet quantities that do not move with a graph's size or density.

Saved indexes hold these values. A change to any of them, or to a constant here, needs a new entry
in `EDITIONS`.
"""

from collections.abc import Iterator
from operator import attrgetter
from types import MappingProxyType

import numpy as np

from .._graph.batch import Batch
from .._support.checks import Array
from .._support.segments import Which
from .blocks import Block, Table, squash
from .shape import SOFT, Shape, correlation, mean_over, moments

_EVIDENCE = 2.75  # standard errors at which a trend counts half
_EXCESS = 0.2  # excess clustering that counts half: sparse graphs differ in its first few per cent


def _beyond(value: Array, chance: Array) -> Array:
    return (value - chance) / (1 - chance + SOFT)


def _strength(g: Shape) -> Array:
    mean_strength = np.maximum(2 * g.edges.sizes, 1) / g.nodes.sizes
    return squash(g.strength / g.nodes.spread(mean_strength))


def _neighbour_degree(g: Shape) -> Array:
    return squash(g.neighbour_degrees / np.maximum(g.degree, 1) / g.nodes.spread(g.mean_degree))


def _weight_spread(g: Shape) -> Array:
    variance, _, _ = moments(g.weights, g.weights, g.edges.everything())
    return squash(np.sqrt(variance))


def _hubs(g: Shape) -> Array:
    variance = g.mean_squared_degree - g.mean_degree**2
    by_chance = g.mean_degree * (1 - g.mean_degree / g.n_linked)
    return squash(np.maximum(variance - by_chance, 0) / g.mean_degree**2)


def _excess_clustering(g: Shape) -> Array:
    onward_edges = np.maximum(g.mean_squared_degree - g.mean_degree, 0) / g.mean_degree
    by_chance = np.minimum(onward_edges**2 / g.mean_degree / g.n_linked, 1)
    excess = np.maximum(_beyond(mean_over(g.clustering, g.branching), by_chance), -1.0)
    return excess / (np.abs(excess) + _EXCESS)


def _assortativity(g: Shape) -> Array:
    n_arcs = np.maximum(2 * g.edges.sizes, 1)
    at_ends = g.degree * g.log_degree
    mean = g.nodes.sum(at_ends) / n_arcs
    mean_square = g.nodes.sum(at_ends * g.log_degree) / n_arcs
    mean_product = g.nodes.sum(g.neighbour_log_degrees * g.log_degree) / n_arcs
    return (mean_product - mean**2) / (mean_square - mean**2 + SOFT**2)


def _edge_coupling(g: Shape) -> Array:
    log_weights = np.log(np.maximum(g.weights, 1e-300))
    return correlation(log_weights, g.end_log_degrees, g.edges.everything())


def _node_coupling(g: Shape) -> Array:
    surplus = (g.strength - g.degree) / np.sqrt(np.maximum(g.degree, 1))
    score = correlation(surplus, g.log_degree, g.linked) * np.sqrt(g.n_linked)
    cube = score * score * score
    return cube / (np.abs(cube) + _EVIDENCE**3)


def _log_density(g: Shape) -> Array:
    n_pairs = g.nodes.sizes * (g.nodes.sizes - 1) / 2
    return np.log((g.edges.sizes + 1) / (n_pairs + 1))


_SHAPE = {
    "strength": Block("a node's strength over the mean strength", "nodes", _strength),
    "weight": Block("an edge's weight over the mean weight", "edges", lambda g: squash(g.weights)),
    "clustering": Block(
        "a node's unweighted clustering beyond the density",
        "nodes",
        lambda g: _beyond(g.clustering, g.nodes.spread(g.density)),
        attrgetter("branching"),
        scale=0.4,
    ),
    "neighbor_degree": Block(
        "the mean degree of a node's neighbours over the mean degree",
        "nodes",
        _neighbour_degree,
        attrgetter("linked"),
        scale=0.6,
    ),
    "weight_spread": Block("the coefficient of variation of the weights", "graph", _weight_spread),
    "triangle_weight": Block(
        "the mean weight between two neighbours of a node, over the mean weight",
        "graph",
        lambda g: mean_over(squash(g.far_weight), g.branching),
    ),
    "excess_clustering": Block(
        "mean clustering beyond what the degrees would give", "graph", _excess_clustering, scale=0.5
    ),
    "hubs": Block(
        "the variance of the degrees beyond that of a random graph", "graph", _hubs, scale=0.5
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
        "the evidence that strength grows faster than degree", "graph", _node_coupling, scale=0.125
    ),
}
_SIZE = {
    "size": Block(
        "the log of the number of nodes", "graph", lambda g: np.log(g.nodes.sizes), scale=0.1
    ),
    "density": Block("the log of the density", "graph", _log_density, scale=0.1),
}


def _measure(batch: Batch, threads: int) -> Iterator[tuple[Which, Shape]]:
    yield slice(None), Shape(batch.csr, batch.nodes, threads)


_FAMILIES = {"shape": tuple(_SHAPE), "extent": tuple(_SIZE)}
EDITIONS = MappingProxyType(
    {1: Table(_measure, 64, MappingProxyType(_SHAPE | _SIZE), MappingProxyType(_FAMILIES))}
)
