"""Random simple graphs with given degrees, by the Curveball algorithm (Strona and others, 2014).

Two nodes pool the neighbours that only one of them has, and deal them out again. Unlike a swap of
two edges, such a trade never fails, so dense graphs mix as quickly as sparse ones. Every graph that
trades can reach is equally likely in the long run.
"""

from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from .._support.jit import kernel

_ROUNDS = 40  # In each of them, every node trades once.
_NOBODY = -1


class Edges(NamedTuple):
    """Arcs, or each undirected edge once."""

    tails: Array
    heads: Array
    weights: Array


def rewire(edges: Edges, oriented: bool, rng: np.random.Generator) -> Edges:
    """Edges with the same degrees, in and out if they are `oriented`, and no loops or repeats.

    Each edge is two stubs that are each other's partners. A stub stays with its node, and a trade
    changes only partners. In an oriented graph a node acts as two traders, one for each direction.
    """
    n_nodes = int(max(edges.tails.max(), edges.heads.max())) + 1
    n_edges = len(edges.tails)
    first_receiver = n_nodes if oriented else 0
    traders = np.concatenate([edges.tails, edges.heads + first_receiver]).astype(np.int64)
    by_trader = np.argsort(traders, kind="stable")
    stub_of_end = np.argsort(by_trader)
    partners = np.roll(stub_of_end, n_edges)[by_trader]
    traders = traders[by_trader]
    nodes = traders % n_nodes
    degrees = np.bincount(traders)
    starts = np.concatenate([[0], np.cumsum(degrees)])

    active = np.flatnonzero(degrees)
    teams = [active[active < n_nodes], active[active >= n_nodes]]
    marks = np.full(n_nodes, _NOBODY)
    pool = np.empty(2 * degrees.max(), np.int64)
    for turn in range(_ROUNDS):
        team = teams[turn % 2] if oriented else active
        # A trade moves no more edges than the smaller node has, so like degrees meet more often.
        order = team[np.argsort(np.log(degrees[team]) + rng.logistic(size=len(team)))]
        if len(order) % 2:
            order = np.delete(order, rng.integers(len(order)))
        _trade_in_pairs(order, starts, nodes, partners, rng.random(len(nodes)), marks, pool)

    is_first_stub = np.arange(len(partners)) < partners
    return Edges(nodes[is_first_stub], nodes[partners[is_first_stub]], edges.weights)


@kernel
def _trade_in_pairs(
    order: Array,
    starts: Array,
    nodes: Array,
    partners: Array,
    chances: Array,
    marks: Array,
    pool: Array,
) -> None:
    """Let the first two traders of `order` trade, then the next two, and so on.

    `chances` holds a uniform number for each stub. `marks` and `pool` are room to work in.
    """
    for pair in range(0, len(order), 2):
        size = _pool_stubs(order[pair], order[pair + 1], starts, nodes, partners, marks, pool, 0)
        size = _pool_stubs(order[pair + 1], order[pair], starts, nodes, partners, marks, pool, size)
        for i in range(size - 1, 0, -1):
            stub = pool[i]
            other = pool[int(chances[stub] * (i + 1))]
            partners[stub], partners[other] = partners[other], partners[stub]
            partners[partners[stub]] = stub
            partners[partners[other]] = other


@kernel
def _pool_stubs(
    giver: int,
    taker: int,
    starts: Array,
    nodes: Array,
    partners: Array,
    marks: Array,
    pool: Array,
    size: int,
) -> int:
    """Append the giver's stubs whose neighbours the taker could have; return the pool's size."""
    taken = range(starts[taker], starts[taker + 1])
    for stub in taken:
        marks[nodes[partners[stub]]] = taker
    for stub in range(starts[giver], starts[giver + 1]):
        neighbour = nodes[partners[stub]]
        if marks[neighbour] != taker and neighbour != nodes[starts[taker]]:
            pool[size] = stub
            size += 1
    for stub in taken:
        marks[nodes[partners[stub]]] = _NOBODY
    return size
