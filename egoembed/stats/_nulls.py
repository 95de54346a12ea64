"""Random graphs that keep some properties of a given one."""

from __future__ import annotations

import random
import threading
from collections.abc import Callable, Hashable
from typing import TypeAlias

import numpy as np
from scipy import sparse

from .._collections.stream import one_graph
from .._graph.core import WeightedGraph, edges_of, with_weights
from .._graph.merge import from_pairs
from .._graph.policy import USES, Policy
from .._graph.sides import sides_of
from .._graph.typing import GraphLike
from .._support.checks import Array, Seed, choice, root_seed, whole_number
from .._support.errors import EgoEmbedError, show
from .._support.jit import kernel
from .._support.limits import check_memory
from .._support.notices import captured, warns_once

Edges: TypeAlias = tuple[Array, Array, Array]
_SWAPS = 10  # tries for each edge or event
_IGRAPH_SEED = threading.Lock()  # igraph has one generator for the whole process


def _shuffle_weights(n: int, edges: Edges, oriented: bool, rng: np.random.Generator) -> Edges:
    return edges[0], edges[1], rng.permutation(edges[2])


def _keep_degrees(n: int, edges: Edges, oriented: bool, rng: np.random.Generator) -> Edges:
    import igraph

    graph = igraph.Graph(n, np.column_stack(edges[:2]), directed=oriented)
    with _IGRAPH_SEED:
        igraph.set_random_number_generator(random.Random(root_seed(rng)))
        try:
            graph.rewire(_SWAPS * graph.ecount())
        finally:
            igraph.set_random_number_generator(random)
    tails, heads = np.array(graph.get_edgelist()).T
    return tails, heads, rng.permutation(edges[2])


def _keep_margins(n: int, edges: Edges, oriented: bool, rng: np.random.Generator) -> Edges:
    """Patefield's sampler where no node stands on both sides of the table; otherwise it would make
    loops.
    """
    tails, heads, counts = edges[0], edges[1], edges[2].astype(np.int64)
    (rows, down), (columns, across) = (
        np.unique(ends, return_inverse=True) for ends in (tails, heads)
    )
    if (
        oriented
        and not np.isin(rows, columns).any()
        and len(rows) * len(columns) < 100 * len(counts)
    ):
        from scipy.stats import random_table

        margins = (np.bincount(side, counts).astype(np.int64) for side in (down, across))
        table = sparse.coo_array(random_table.rvs(*margins, random_state=rng))
        return rows[table.row], columns[table.col], table.data.astype(float)
    check_memory(64 * counts.sum(), f"{counts.sum():,} single events", "Choose another null.")
    ends = np.array([np.repeat(tails, counts), np.repeat(heads, counts)], np.int32)
    for _ in range(_SWAPS):
        _swap_ends(ends, rng.integers(0, ends.size, size=ends.shape[1:]), oriented)
    return ends[0], ends[1], np.ones(ends.shape[1])


@kernel
def _swap_ends(ends: Array, partners: Array, oriented: bool) -> None:
    """Let each event trade its second end with a random other one, unless that makes a loop."""
    for event in range(ends.shape[1]):
        other, side = partners[event] >> 1, 1 if oriented else partners[event] & 1
        if ends[side, other] != ends[0, event] and ends[1, event] != ends[1 - side, other]:
            ends[1, event], ends[side, other] = ends[side, other], ends[1, event]


NULLS = {"weights": _shuffle_weights, "degree": _keep_degrees, "margins": _keep_margins}


def sampler(graph: WeightedGraph, null: str, seed: int) -> Callable[[int], WeightedGraph]:
    """A function from a number to that null graph.

    The arcs from each side of a two-mode graph are drawn apart.
    """
    (tails, heads, weights), sides, n = edges_of(graph), sides_of(graph), graph.n_nodes
    if (
        null == "margins"
        and (odd := np.flatnonzero((weights % 1 != 0) | (weights < 0) | (weights > 2**52))).size
    ):
        edge = graph.nodes[tails[odd[0]]], graph.nodes[heads[odd[0]]]
        raise EgoEmbedError(
            f"the null 'margins' needs counts, but edge {show(edge)} weighs {weights[odd[0]]:g}. "
            "Choose 'weights' or 'degree'."
        )
    if sides is not None and not graph.is_directed():
        tails, heads = np.where(sides[tails], [heads, tails], [tails, heads])
    backward = np.zeros(len(tails), bool) if sides is None else sides[tails]
    parts = [
        (tails[part], heads[part], weights[part]) for part in (~backward, backward) if part.any()
    ]

    def draw(number: int) -> WeightedGraph:
        rng = np.random.default_rng([seed, number])
        drawn = [
            NULLS[null](n, part, graph.is_directed() or sides is not None, rng) for part in parts
        ]
        if not drawn:
            return graph
        with captured():  # events between the same nodes are meant to add up
            sources, targets, values = map(np.concatenate, zip(*drawn, strict=True))
            csr = from_pairs(n, sources, targets, values, graph.is_directed())
        return with_weights(graph, csr)

    return draw


@warns_once
def null_graphs(
    graph: GraphLike,
    n_graphs: int = 100,
    *,
    null: str = "weights",
    random_state: Seed = None,
    weight: Hashable | None = "weight",
) -> list[WeightedGraph]:
    """Draw the random graphs with which `null_test` compares a graph.

    They keep its nodes, its direction and, in a two-mode graph, its sides.

    Parameters
    ----------
    graph : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    n_graphs : int, default=100
        How many to draw.
    null : {"weights", "degree", "margins"}, default="weights"
        "weights" shuffles the weights over the same edges. "degree" also rewires the edges, and
        keeps every node's degrees. "margins" takes the weights for counts of events and pairs their
        ends at random, which keeps every node's strengths.
    random_state : int, Generator or RandomState, optional
        The seed. Give one to get the same result every time.
    weight : hashable or None, default="weight"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.

    Returns
    -------
    list of WeightedGraph
        With the same seed, these are the graphs that `null_test` uses.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> club = nx.karate_club_graph()
    >>> first, second = ee.stats.null_graphs(club, 2, null="degree", random_state=0)
    >>> dict(first.to_networkx().degree) == dict(club.degree)
    True
    """
    draw = sampler(
        one_graph(graph, Policy(weight), USES), choice("null", null, NULLS), root_seed(random_state)
    )
    return list(map(draw, range(whole_number("n_graphs", n_graphs))))
