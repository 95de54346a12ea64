"""The profile's blocks: egonet quantities that see weights, direction, sign and the sides of a
two-mode graph.

Saved indexes hold these values. A change to any of them, or to a scale, needs a new entry in
`EDITIONS`.
"""

from collections.abc import Callable
from operator import attrgetter
from types import MappingProxyType
from typing import Any

import numpy as np

from .._support.checks import Array
from . import edge_kernels, signature_blocks
from .blocks import Block, Table, squash
from .profile_passes import Passes
from .profile_scales import SCALES
from .signature_blocks import correlation

_TINY = 1e-300
Quantity = Callable[[Passes], Any]


def _nodes(meaning: str, values: Quantity, which: Quantity = attrgetter("linked")) -> Block:
    """A value of all nodes, of which only some count: by default, those with an edge."""
    return Block(
        meaning,
        1.0,
        "nodes",
        lambda g: values(g)[nodes] if len(nodes := which(g)) else np.empty(0),
        which,
    )


def _all_nodes(meaning: str, values: Quantity) -> Block:
    return Block(meaning, 1.0, "nodes", values, lambda g: np.arange(g.n))


def _edges(meaning: str, values: Quantity) -> Block:
    return Block(meaning, 1.0, "edges", values)


def _number(meaning: str, value: Quantity) -> Block:
    return Block(meaning, 1.0, "graph", value)


def _from_signature(name: str) -> Block:
    block = signature_blocks.EDITIONS[1].blocks[name]
    nodes = block.nodes
    return block._replace(
        values=lambda g: block.values(g.base), nodes=nodes and (lambda g: nodes(g.base))
    )


def _only(kind: str, block: Block) -> Block:
    """Spare the work of a block that is 0 unless the graph is "directed" or "signed"."""

    def values(g: Passes) -> Any:
        if getattr(g, kind):
            return block.values(g)
        return (
            0.0
            if block.over == "graph"
            else np.zeros(len(block.nodes(g)) if block.nodes else min(g.m, 1))
        )

    return block._replace(values=values)


def _share(part: Any, whole: Any) -> Any:
    return part / np.maximum(whole, _TINY)


def _signed_squash(values: Array) -> Array:
    return values / (1 + np.abs(values))


def _degree_spread(g: Passes) -> Array:
    mean = _share(g.base.neighbours, g.degree)
    variance = _share(g.neighbour_sums(g.degree**2), g.degree) - mean**2
    return squash(np.sqrt(np.maximum(_share(variance, mean**2), 0) + 1e-4))


def _persistence(g: Passes) -> Array:
    return _share(2 * (g.degree + g.base.egonets.sums[:, 2]), g.degree + g.base.neighbours)


def _intensity(g: Passes) -> Array:
    sums = g.base.egonets.sums
    return squash(_share(sums[:, 0], sums[:, 2]) * g.csr.data.max() / g.unit)


def _information(g: Passes) -> float:
    if not g.m:
        return 0.0
    excess = np.log(g.weights * (2 * g.m) / g.geometric_mean(g.strength) ** 2)
    return float(squash(max(g.weights @ excess / g.m, 0)))


def _strength_assortativity(g: Passes) -> float:
    logs = np.log(g.soft_strength / g.mean_strength)
    total = max(2 * g.m, 1)
    logs -= g.strength @ logs / total
    return float(
        logs
        @ g.neighbour_sums(logs, weighted=True)
        / total
        / (g.strength @ logs**2 / total + 0.05**2)
    )


def _disparity(g: Passes) -> Array:
    return np.sqrt(g.squares) / g.soft_strength


def _cosine(g: Passes) -> Array:
    return g.shared[1] / g.geometric_mean(g.squares)


def _arc_degree(g: Passes, sign: int) -> Array:
    against = (
        (g.node_sums(np.abs(g.one_way)) - sign * g.outwards(g.one_way)) / 2 if g.directed else 0
    )
    return squash((g.degree - against) / g.base.mean_degree)


def _arc_strength(g: Passes, sign: int) -> Array:
    return np.maximum(g.strength + sign * g.surplus, 0) / g.mean_strength


def _side(side: int) -> dict[str, Block]:
    name, noun = f"side{side}", ("a row node", "a column node")[side]

    def over_mean(values: Array, g: Passes) -> Array:
        return squash(values / values[g.sides[side]].mean())

    def which(g: Passes) -> Array:
        return g.sides[side]

    return {
        f"{name}_degree": _nodes(
            f"the share of the other side that {noun} is joined to",
            lambda g: np.sqrt(g.degree / len(g.sides[1 - side])),
            which,
        ),
        f"{name}_strength": _nodes(
            f"{noun}'s strength over its side's", lambda g: over_mean(g.strength, g), which
        ),
        f"{name}_disparity": _nodes(
            f"how much of {noun}'s strength lies in few edges", _disparity, which
        ),
        f"{name}_size": _number(
            f"the log of the size of side {side}", lambda g: np.log1p(len(which(g))) / 5
        ),
    }


def _one_sign(sign: str) -> dict[str, Block]:
    part = attrgetter(sign)
    blocks = {
        f"{sign}_strength": _all_nodes(
            f"a node's {sign} strength over the mean strength", lambda g: squash(part(g).strength)
        ),
        f"{sign}_weight": _edges(
            f"a {sign} edge's magnitude over the mean", lambda g: squash(part(g).weights)
        ),
        f"{sign}_clustering": _all_nodes(
            f"a node's weighted clustering among {sign} edges", lambda g: squash(part(g).clustering)
        ),
    }
    return {name: _only("signed", block) for name, block in blocks.items()}


_SIZE = {
    "nodes": _number("the log of the number of nodes", lambda g: np.log(g.n) / 5),
    "edges": _number("the log of the number of joined pairs", lambda g: np.log1p(g.m) / 5),
    "mean_degree": _number("the log of the mean degree", lambda g: np.log(g.base.mean_degree) / 5),
    "density": _number(
        "the root of the share of pairs that are joined",
        lambda g: _share(2 * g.m, g.n**2 - g.n) ** 0.5,
    ),
    "degree": _nodes("the log of a node's degree", lambda g: g.base.log_degree / 5),
}
_TOPOLOGY = {
    "relative_degree": _nodes(
        "a node's degree over the mean degree", lambda g: squash(g.degree / g.base.mean_degree)
    ),
    **{name: _from_signature(name) for name in ("clustering", "neighbor_degree")},
    "neighbor_spread": _nodes(
        "the variation among the degrees of a node's neighbours", _degree_spread
    ),
    "persistence": _nodes("the share of an egonet's edges that stay inside it", _persistence),
    "coreness": _nodes(
        "a node's core number over its degree",
        lambda g: _share(edge_kernels.core_numbers(g.csr.indptr, g.csr.indices), g.degree),
    ),
    "overlap": _edges(
        "the share of neighbours that an edge's ends have in common", lambda g: g.overlap
    ),
    "degree_ratio": _edges(
        "the smaller degree at an edge over the larger", lambda g: np.divide(*g.end_degrees)
    ),
    **{name: _from_signature(name) for name in ("excess_clustering", "hubs", "assortativity")},
    "clustering_trend": _number(
        "the correlation of a node's clustering with its log degree",
        lambda g: correlation(g.base.clustering, g.base.log_degree[g.base.branching]),
    ),
    "largest_component": _number(
        "the share of nodes in the largest component",
        lambda g: edge_kernels.component_sizes(g.tails, g.heads, g.n).max() / g.n,
    ),
    "linked": _number("the share of nodes that have an edge", lambda g: len(g.linked) / g.n),
}
_WEIGHTS = {
    "strength": _from_signature("strength"),
    "disparity": _all_nodes("how much of a node's strength lies in few edges", _disparity),
    "neighbor_strength": _all_nodes(
        "the strength of a node's neighbours, weighted by its edges, over the mean strength",
        lambda g: squash(
            g.neighbour_sums(g.strength, weighted=True) / g.soft_strength / g.mean_strength
        ),
    ),
    "return_in_two": _all_nodes(
        "the root of the chance that a walk is back after two steps",
        lambda g: np.sqrt(g.returns[0]),
    ),
    "return_in_three": _all_nodes(
        "the chance that a walk is back after three steps, against that after two",
        lambda g: squash(2 * g.returns[1] / (g.returns[0] + 1e-3 / g.n)),
    ),
    "information": _number(
        "how much one end of a unit of weight tells about the other", _information
    ),
    "strength_assortativity": _number(
        "the correlation of the log strengths at the ends of a unit of weight",
        _strength_assortativity,
    ),
    "mean_weight": _nodes(
        "a node's mean weight over the graph's", lambda g: squash(_share(g.strength, g.degree))
    ),
    "intensity": _nodes(
        "the geometric mean weight of a node's triangles, over the mean weight", _intensity
    ),
    "weighted_persistence": _nodes(
        "the share of an egonet's strength that stays inside it",
        lambda g: g.base.egonets.features()[2],
    ),
    "weight": _edges("an edge's weight over the mean weight", lambda g: squash(g.weights)),
    "log_weight": _edges(
        "an edge's log weight less the mean", lambda g: _signed_squash(g.log_weights / 3)
    ),
    "local_weight": _edges(
        "an edge's weight over its ends' mean weights",
        lambda g: squash(g.weights / g.geometric_mean(_share(g.strength, g.degree))),
    ),
    "weight_share": _edges(
        "the root of an edge's weight over its ends' strengths", lambda g: np.sqrt(g.steps)
    ),
    "cosine": _edges("the cosine between the weights of an edge's two ends", _cosine),
    **{
        name: _from_signature(name)
        for name in ("weight_spread", "triangle_weight", "edge_coupling", "node_coupling")
    },
    "overlap_coupling": _number(
        "the correlation of an edge's log weight with its overlap",
        lambda g: correlation(g.log_weights, g.overlap),
    ),
}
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
    "triangle_role": _nodes(
        "how far a node is the source of its triangles rather than their sink",
        lambda g: _share(g.outwards(g.flow * g.shared[0]), 2 * g.base.egonets.sums[:, 2]),
    ),
    "flow_agreement": _edges(
        "how far an edge's ends point the same way at the neighbours that they share",
        lambda g: _share(g.agreement[1], g.shared[0]),
    ),
    "trophic_level": _nodes("a node's height along the flow", lambda g: _signed_squash(g.levels)),
    "trophic_step": _edges(
        "the rise in height along an edge's flow", lambda g: _signed_squash(g.rise * g.flow)
    ),
    "coherence": _number(
        "how far all weight flows one way, up the trophic levels",
        lambda g: _share(g.weights @ (g.rise * g.flow), g.m),
    ),
    "transitive_flow": _number(
        "how far triangles are chains of rank rather than cycles",
        lambda g: _share(g.agreement[1].sum(), g.shared[0].sum()),
    ),
}
_DIRECTION = {
    "out_strength": _all_nodes(
        "a node's out-strength over the mean", lambda g: squash(_arc_strength(g, 1))
    ),
    "in_strength": _all_nodes(
        "a node's in-strength over the mean", lambda g: squash(_arc_strength(g, -1))
    ),
    "out_degree": _nodes(
        "a node's out-degree over the mean number of neighbours", lambda g: _arc_degree(g, 1)
    ),
    "in_degree": _nodes(
        "a node's in-degree over the mean number of neighbours", lambda g: _arc_degree(g, -1)
    ),
    "in_out_correlation": _number(
        "the correlation of a node's in-strength and out-strength",
        lambda g: correlation(squash(_arc_strength(g, 1)), squash(_arc_strength(g, -1))),
    ),
    **{name: _only("directed", block) for name, block in _ONE_WAY.items()},
}
_SIGN = {
    "negative_share": _only(
        "signed",
        _all_nodes(
            "the share of a node's strength that is negative",
            lambda g: g.negative.strength * g.mean_strength / g.soft_strength,
        ),
    ),
    "imbalance": _only(
        "signed",
        _nodes(
            "the share of the weight of a node's triangles in which the signs multiply to a "
            "negative",
            lambda g: _share(
                g.node_sums(g.weights * g.shared[1] - g.signed_weights * g.agreement[0]),
                2 * g.node_sums(g.weights * g.shared[1]),
            ),
        ),
    ),
    **_one_sign("positive"),
    **_one_sign("negative"),
}
_FAMILIES = {
    "size": _SIZE,
    "topology": _TOPOLOGY,
    "weights": _WEIGHTS,
    "direction": _DIRECTION,
    "sign": _SIGN,
    "sides": _side(0) | _side(1),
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
    name: block._replace(scale=SCALES.get(name, 1.0))
    for each in _FAMILIES.values()
    for name, block in each.items()
}
_NAMED = {name: tuple(family) for name, family in _FAMILIES.items()} | {"continuous": _CONTINUOUS}
EDITIONS = MappingProxyType(
    {1: Table(Passes, 16, MappingProxyType(_BLOCKS), MappingProxyType(_NAMED))}
)
