"""The profile's blocks: egonet quantities that see weights, direction, sign and two modes.

Saved indexes hold these values. A change to any of them, or to a scale, needs a new entry in
`EDITIONS`.
"""

from collections.abc import Callable
from operator import attrgetter
from types import MappingProxyType

import numpy as np

from .._support.checks import Array
from .._support.segments import Selection
from . import kernels, profile_passes, signature_blocks
from .blocks import ROOT, SQUASHED, UNCHANGED, Block, Table, Transform, squash
from .profile_passes import ProfilePasses, measure_by_kind
from .signature_blocks import SOFT, correlation, mean_over

SCALES = {
    "nodes": 0.332,
    "edges": 0.144,
    "mean_degree": 0.224,
    "density": 0.486,
    "degree": 0.211,
    "relative_degree": 0.931,
    "clustering": 0.432,
    "neighbor_degree": 0.942,
    "neighbor_spread": 0.65,
    "persistence": 0.481,
    "coreness": 0.455,
    "overlap": 0.318,
    "degree_ratio": 0.402,
    "excess_clustering": 1.52,
    "hubs": 1.36,
    "assortativity": 0.528,
    "clustering_trend": 0.167,
    "largest_component": 0.267,
    "linked": 0.883,
    "strength": 0.85,
    "disparity": 0.282,
    "neighbor_strength": 0.606,
    "return_in_two": 0.316,
    "return_in_three": 0.708,
    "information": 2.62,
    "strength_assortativity": 0.411,
    "mean_weight": 2.05,
    "intensity": 0.278,
    "weighted_persistence": 0.938,
    "weight": 0.997,
    "log_weight": 1.28,
    "local_weight": 1.92,
    "weight_share": 0.319,
    "cosine": 0.426,
    "weight_spread": 2.43,
    "triangle_weight": 1.7,
    "edge_coupling": 0.633,
    "node_coupling": 0.26,
    "overlap_coupling": 0.359,
    "out_strength": 0.836,
    "in_strength": 0.839,
    "out_degree": 0.936,
    "in_degree": 0.948,
    "in_out_correlation": 0.195,
    "balance": 0.38,
    "unreturned": 0.311,
    "asymmetry": 0.535,
    "triangle_role": 0.468,
    "flow_agreement": 0.482,
    "trophic_level": 2.77,
    "trophic_step": 0.896,
    "coherence": 0.859,
    "transitive_flow": 0.462,
    "negative_share": 1.22,
    "imbalance": 1.22,
    "positive_strength": 1.22,
    "positive_weight": 1.22,
    "positive_clustering": 1.22,
    "negative_strength": 1.22,
    "negative_weight": 1.22,
    "negative_clustering": 1.22,
    "side0_degree": 0.446,
    "side0_strength": 0.565,
    "side0_disparity": 0.538,
    "side0_size": 0.474,
    "side1_degree": 0.445,
    "side1_strength": 0.678,
    "side1_disparity": 0.507,
    "side1_size": 0.376,
}


_TINY = 1e-300
_LOG_UNIT = 5  # logs of sizes are divided by this, which brings them near the other blocks' range
Quantity = Callable[[ProfilePasses], Array]


def _linked_nodes(meaning: str, values: Quantity, transform: Transform = UNCHANGED) -> Block:
    """A block over the nodes that have an edge."""
    return Block(meaning, "nodes", values, attrgetter("linked"), transform=transform)


def _all_nodes(meaning: str, values: Quantity, transform: Transform = UNCHANGED) -> Block:
    """A block over all nodes, isolated ones too."""
    return Block(meaning, "nodes", values, transform=transform)


def _edges(meaning: str, values: Quantity, transform: Transform = UNCHANGED) -> Block:
    """A block over the edges."""
    return Block(meaning, "edges", values, transform=transform)


def _number(meaning: str, value: Quantity, transform: Transform = UNCHANGED) -> Block:
    """A block that is one number for each graph."""
    return Block(meaning, "graph", value, transform=transform)


def _from_signature(*names: str) -> dict[str, Block]:
    """Blocks of the signature, fed from the undirected shape that the profile has measured."""

    def adapted(block: Block) -> Block:
        return block._replace(
            values=lambda g: block.values(g.shape), counted=lambda g: block.selection(g.shape)
        )

    return {name: adapted(signature_blocks.EDITIONS[1].blocks[name]) for name in names}


def _only_if(kind: str, blocks: dict[str, Block]) -> dict[str, Block]:
    """Spare the work of blocks that are 0 unless graphs are "directed", "signed" or "two_mode"."""
    return {name: block._replace(needs=kind) for name, block in blocks.items()}


def _share(part: Array, whole: Array) -> Array:
    """A ratio that is 0 where both are 0."""
    return part / np.maximum(whole, _TINY)


def _signed_squash(values: Array) -> Array:
    """Bring values of either sign into (-1, 1)."""
    return values / (1 + np.abs(values))


def _relative_degree(g: ProfilePasses, degree: Array) -> Array:
    """Some kind of degree of each node, over its graph's mean degree, squashed."""
    return squash(degree / g.nodes.spread(g.shape.mean_degree))


_LOG = Transform("log(x) / 5", lambda y: np.exp(_LOG_UNIT * y))
_LOG_OF_COUNT = Transform("log(1 + x) / 5", lambda y: np.expm1(_LOG_UNIT * y))
_SIZE = {
    "nodes": _number("the number of nodes", lambda g: np.log(g.nodes.sizes) / _LOG_UNIT, _LOG),
    "edges": _number(
        "the number of joined pairs", lambda g: np.log1p(g.edges.sizes) / _LOG_UNIT, _LOG_OF_COUNT
    ),
    "mean_degree": _number(
        "the mean degree", lambda g: np.log(g.shape.mean_degree) / _LOG_UNIT, _LOG
    ),
    "density": _number(
        "the share of pairs that are joined",
        lambda g: np.sqrt(_share(g.entries.sizes, g.nodes.sizes * (g.nodes.sizes - 1))),
        ROOT,
    ),
    "degree": _linked_nodes("a node's degree", lambda g: g.shape.log_degree / _LOG_UNIT, _LOG),
}


def _degree_spread(g: ProfilePasses) -> Array:
    """The coefficient of variation of each node's neighbours' degrees, squashed."""
    mean = _share(g.shape.neighbour_degrees, g.degree)
    variance = _share(g.neighbour_sums(g.degree**2), g.degree) - mean**2
    return squash(np.sqrt(np.maximum(_share(variance, mean**2), 0) + 1e-4))


def _persistence(g: ProfilePasses) -> Array:
    """The share of the edge ends in each node's egonet that stay inside it, without weights."""
    edges_inside = g.degree + g.shape.egonets.triangles
    return _share(2 * edges_inside, g.degree + g.shape.neighbour_degrees)


def _coreness(g: ProfilePasses) -> Array:
    """Each node's core number over its degree."""
    return _share(profile_passes.core_numbers(g.csr.indptr, g.csr.indices), g.degree)


def _largest_component(g: ProfilePasses) -> Array:
    """The share of each graph's nodes that lie in its largest component."""
    sizes = profile_passes.component_sizes(g.tails, g.heads, g.nodes.total)
    return g.nodes.max(sizes) / g.nodes.sizes


_TOPOLOGY = {
    "relative_degree": _linked_nodes(
        "a node's degree over the mean degree", lambda g: _relative_degree(g, g.degree), SQUASHED
    ),
    **_from_signature("clustering", "neighbor_degree"),
    "neighbor_spread": _linked_nodes(
        "the coefficient of variation of the degrees of a node's neighbours",
        _degree_spread,
        SQUASHED,
    ),
    "persistence": _linked_nodes(
        "the share of an egonet's edges that stay inside it", _persistence
    ),
    "coreness": _linked_nodes("a node's core number over its degree", _coreness),
    "overlap": _edges(
        "the share of neighbours that an edge's ends have in common", lambda g: g.overlap
    ),
    "degree_ratio": _edges(
        "the smaller degree at an edge over the larger", lambda g: np.divide(*g.end_degrees)
    ),
    **_from_signature("excess_clustering", "hubs", "assortativity"),
    "clustering_trend": _number(
        "the correlation of a node's clustering with its log degree",
        lambda g: correlation(g.shape.clustering, g.shape.log_degree, g.shape.branching),
    ),
    "largest_component": _number("the share of nodes in the largest component", _largest_component),
    "linked": _number(
        "the share of nodes that have an edge", lambda g: g.linked.segments.sizes / g.nodes.sizes
    ),
}


def _disparity(g: ProfilePasses) -> Array:
    """The Euclidean length of each node's weights over their sum: 1 if one edge has it all."""
    return np.sqrt(g.squares) / g.soft_strength


def _neighbour_strength(g: ProfilePasses) -> Array:
    """The weighted mean strength of each node's neighbours over the graph's mean, squashed."""
    return squash(g.neighbour_sums(g.strength, weighted=True) / g.soft_strength / g.mean_strength)


def _return_in_three(g: ProfilePasses) -> Array:
    """A walk's chance to return in three steps against that in two, for each node, squashed."""
    softening = g.nodes.spread(1e-3 / g.nodes.sizes)
    return squash(2 * g.return_in_three / (g.return_in_two + softening))


def _information(g: ProfilePasses) -> Array:
    """The mutual information between the two ends of a unit of each graph's weight, squashed."""
    excess = np.log(g.weights * g.edges.spread(g.n_arcs) / g.geometric_mean(g.strength) ** 2)
    return squash(np.maximum(g.edges.mean(g.weights * excess), 0))


def _strength_assortativity(g: ProfilePasses) -> Array:
    """Each graph's correlation of the log strengths at an edge's ends, weighted by the edges."""
    logs = np.log(g.soft_strength / g.mean_strength)
    logs -= g.nodes.spread(g.nodes.sum(g.strength * logs) / g.n_arcs)
    covariance = g.nodes.sum(logs * g.neighbour_sums(logs, weighted=True)) / g.n_arcs
    variance = g.nodes.sum(g.strength * logs**2) / g.n_arcs
    return covariance / (variance + SOFT**2)


def _intensity(g: ProfilePasses) -> Array:
    """The mean intensity of each node's triangles over the graph's mean weight, squashed."""
    egonets = g.shape.egonets
    of_the_largest = _share(egonets.sums[:, kernels.INTENSITY], egonets.triangles)
    return squash(of_the_largest * g.nodes.spread(g.entries.max(g.csr.data) / g.unit))


def _weighted_persistence(g: ProfilePasses) -> Array:
    """The paper's p: the share of each egonet's strength that stays inside it."""
    _, _, persistence = g.shape.egonets.features()
    return persistence


_WEIGHTS = {
    **_from_signature("strength"),
    "disparity": _all_nodes("how much of a node's strength lies in few edges", _disparity),
    "neighbor_strength": _all_nodes(
        "the strength of a node's neighbours, weighted by its edges, over the mean strength",
        _neighbour_strength,
        SQUASHED,
    ),
    "return_in_two": _all_nodes(
        "the chance that a walk is back after two steps",
        lambda g: np.sqrt(g.return_in_two),
        ROOT,
    ),
    "return_in_three": _all_nodes(
        "the chance that a walk is back after three steps, against that after two",
        _return_in_three,
        SQUASHED,
    ),
    "information": _number(
        "how much one end of a unit of weight tells about the other", _information, SQUASHED
    ),
    "strength_assortativity": _number(
        "the correlation of the log strengths at the ends of a unit of weight",
        _strength_assortativity,
    ),
    "mean_weight": _linked_nodes(
        "a node's mean weight over the graph's",
        lambda g: squash(_share(g.strength, g.degree)),
        SQUASHED,
    ),
    "intensity": _linked_nodes(
        "the geometric mean weight of a node's triangles, over the mean weight",
        _intensity,
        SQUASHED,
    ),
    "weighted_persistence": _linked_nodes(
        "the share of an egonet's strength that stays inside it", _weighted_persistence
    ),
    "weight": _edges(
        "an edge's weight over the mean weight", lambda g: squash(g.weights), SQUASHED
    ),
    "log_weight": _edges(
        "an edge's log weight less the mean",
        lambda g: _signed_squash(g.log_weights / 3),
        Transform("x / (3 + |x|)", lambda y: 3 * SQUASHED.inverse(y)),
    ),
    "local_weight": _edges(
        "an edge's weight over its ends' mean weights",
        lambda g: squash(g.weights / g.geometric_mean(_share(g.strength, g.degree))),
        SQUASHED,
    ),
    "weight_share": _edges(
        "an edge's weight over its ends' strengths", lambda g: np.sqrt(g.steps), ROOT
    ),
    "cosine": _edges(
        "the cosine between the weights of an edge's two ends",
        lambda g: g.shared_weight / g.geometric_mean(g.squares),
    ),
    **_from_signature("weight_spread", "triangle_weight", "edge_coupling", "node_coupling"),
    "overlap_coupling": _number(
        "the correlation of an edge's log weight with its overlap",
        lambda g: correlation(g.log_weights, g.overlap, g.edges.everything()),
    ),
}

_OUT = 1
_IN = -1


def _arc_degree(g: ProfilePasses, direction: int) -> Array:
    """The neighbours that a node has an arc to, or from."""
    if not g.directed:
        return _relative_degree(g, g.degree)
    only_against = (g.node_sums(np.abs(g.one_way)) - direction * g.outwards(g.one_way)) / 2
    return _relative_degree(g, g.degree - only_against)


def _arc_strength(g: ProfilePasses, direction: int) -> Array:
    """Each node's out-strength (`direction` 1) or in-strength (-1) over the mean, squashed."""
    return squash(np.maximum(g.strength + direction * g.surplus, 0) / g.mean_strength)


_ONE_WAY = {
    "balance": _all_nodes(
        "a node's out-strength less its in-strength, over their sum",
        lambda g: g.surplus / g.soft_strength,
    ),
    "unreturned": _all_nodes(
        "the share of a node's strength that has no counterpart in the other direction",
        lambda g: g.node_sums(g.weights * np.abs(g.flow)) / g.soft_strength,
    ),
    "asymmetry": _edges(
        "the difference between an edge's two arcs, over their sum", lambda g: np.abs(g.flow)
    ),
    "triangle_role": _linked_nodes(
        "how far a node is the source of its triangles rather than their sink",
        lambda g: _share(g.outwards(g.flow * g.n_shared), 2 * g.shape.egonets.triangles),
    ),
    "flow_agreement": _edges(
        "how far an edge's ends point the same way at the neighbours that they share",
        lambda g: _share(g.flow_agreement, g.n_shared),
    ),
    "trophic_level": _linked_nodes(
        "a node's height along the flow", lambda g: _signed_squash(g.levels), SQUASHED
    ),
    "trophic_step": _edges(
        "the rise in height along an edge's flow", lambda g: _signed_squash(g.climb), SQUASHED
    ),
    "coherence": _number(
        "how far all weight flows one way, up the trophic levels",
        lambda g: g.edges.mean(g.weights * g.climb),
    ),
    "transitive_flow": _number(
        "how far triangles are chains of rank rather than cycles",
        lambda g: _share(g.edges.sum(g.flow_agreement), g.edges.sum(g.n_shared)),
    ),
}
_DIRECTION = {
    "out_strength": _all_nodes(
        "a node's out-strength over the mean", lambda g: _arc_strength(g, _OUT), SQUASHED
    ),
    "in_strength": _all_nodes(
        "a node's in-strength over the mean", lambda g: _arc_strength(g, _IN), SQUASHED
    ),
    "out_degree": _linked_nodes(
        "a node's out-degree over the mean number of neighbours",
        lambda g: _arc_degree(g, _OUT),
        SQUASHED,
    ),
    "in_degree": _linked_nodes(
        "a node's in-degree over the mean number of neighbours",
        lambda g: _arc_degree(g, _IN),
        SQUASHED,
    ),
    "in_out_correlation": _number(
        "the correlation of a node's in-strength and out-strength",
        lambda g: correlation(_arc_strength(g, _OUT), _arc_strength(g, _IN), g.nodes.everything()),
    ),
    **_only_if("directed", _ONE_WAY),
}


def _imbalance(g: ProfilePasses) -> Array:
    """The weighted share of each node's triangles whose signs multiply to a negative."""
    magnitudes = g.weights * g.shared_weight
    twice_the_negative = magnitudes - g.signed_weights * g.sign_agreement
    return _share(g.node_sums(twice_the_negative), 2 * g.node_sums(magnitudes))


def _one_sign(sign: str) -> dict[str, Block]:
    """The blocks of the "positive" or the "negative" edges alone."""
    part = attrgetter(sign)
    return {
        f"{sign}_strength": _all_nodes(
            f"a node's {sign} strength over the mean strength",
            lambda g: squash(part(g).strength),
            SQUASHED,
        ),
        f"{sign}_weight": Block(
            f"a {sign} edge's magnitude over the mean",
            "edges",
            lambda g: squash(part(g).weights),
            lambda g: part(g).edges if g.signed else g.edges.everything(),
            transform=SQUASHED,
        ),
        f"{sign}_clustering": _all_nodes(
            f"a node's weighted clustering among {sign} edges",
            lambda g: squash(part(g).clustering),
            SQUASHED,
        ),
    }


_SIGN = {
    "negative_share": _all_nodes(
        "the share of a node's strength that is negative",
        lambda g: g.negative.strength * g.mean_strength / g.soft_strength,
    ),
    "imbalance": _linked_nodes(
        "the share of the weight of a node's triangles in which the signs multiply to a negative",
        _imbalance,
    ),
    **_one_sign("positive"),
    **_one_sign("negative"),
}


def _side(side: int, noun: str) -> dict[str, Block]:
    """The blocks of side 0 or 1 of a two-mode graph, whose nodes the `noun` describes."""

    def own_side(g: ProfilePasses) -> Selection:
        return g.sides[side]

    def degree(g: ProfilePasses) -> Array:
        n_partners = np.maximum(g.sides[1 - side].segments.sizes, 1)
        return np.sqrt(g.degree / g.nodes.spread(n_partners))

    def strength(g: ProfilePasses) -> Array:
        mean = mean_over(g.strength, own_side(g))
        return squash(g.strength / g.nodes.spread(np.where(mean > 0, mean, 1)))

    return {
        f"side{side}_degree": Block(
            f"the share of the other side that {noun} is joined to",
            "nodes",
            degree,
            own_side,
            transform=ROOT,
        ),
        f"side{side}_strength": Block(
            f"{noun}'s strength over its side's", "nodes", strength, own_side, transform=SQUASHED
        ),
        f"side{side}_disparity": Block(
            f"how much of {noun}'s strength lies in few edges", "nodes", _disparity, own_side
        ),
        f"side{side}_size": _number(
            f"the size of side {side}",
            lambda g: np.log1p(own_side(g).segments.sizes) / _LOG_UNIT,
            _LOG_OF_COUNT,
        ),
    }


_FAMILIES = {
    "size": _SIZE,
    "topology": _TOPOLOGY,
    "weights": _WEIGHTS,
    "direction": _DIRECTION,
    "sign": _only_if("signed", _SIGN),
    "sides": _only_if("two_mode", _side(0, "a row node") | _side(1, "a column node")),
}
_CONTINUOUS = (
    "strength",
    "disparity",
    "neighbor_strength",
    "return_in_two",
    "return_in_three",
    "information",
    "strength_assortativity",
    "out_strength",
    "in_strength",
    "in_out_correlation",
    "balance",
    "unreturned",
    "negative_share",
)
_BLOCKS = {
    name: block._replace(scale=SCALES[name])
    for family in _FAMILIES.values()
    for name, block in family.items()
}
_NAMED = {name: tuple(family) for name, family in _FAMILIES.items()} | {"continuous": _CONTINUOUS}
EDITIONS = MappingProxyType(
    {1: Table(measure_by_kind, 16, MappingProxyType(_BLOCKS), MappingProxyType(_NAMED))}
)
