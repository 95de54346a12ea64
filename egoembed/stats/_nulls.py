"""Random graphs that keep some properties of a given one."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._collections.stream import RunOptions, one_graph, whole_batch
from .._graph.batch import sides_of
from .._graph.build import from_pairs
from .._graph.core import WeightedGraph, csr_of, edges_of, with_weights
from .._graph.policy import EVERY_USE, Policy
from .._graph.typing import GraphLike
from .._support.checks import Array, Seed, choice, root_seed, whole_number
from .._support.errors import EgoEmbedError, captured, show, warns_once
from ._rewiring import Edges, margins_sampler, rewire

NULLS = ("auto", "weights", "degree", "margins")
_MOST_EVENTS = 2**52  # Floats count exactly up to here.

Sampler: TypeAlias = Callable[[np.random.Generator], Edges]


class NullGraphs:
    """The numbered random graphs of one null model, of which any can be drawn in any process."""

    def __init__(self, graph: WeightedGraph, null: str, seed: int) -> None:
        self.sides = sides_of(graph)
        self._graph = graph
        self._seed = seed
        if null == "auto":
            null = "weights" if len(np.unique(csr_of(graph).data)) > 1 else "degree"
        self.name = null
        if null == "margins":
            _check_counts(graph)
        oriented = graph.is_directed() or self.sides is not None
        # This stream is apart from those of the numbered graphs.
        rng = np.random.default_rng(seed).spawn(1)[0]
        parts = _parts(graph, self.sides)
        self._samplers = [_sampler(null, part, oriented, rng) for part in parts]
        self._edge_of_entry = None
        if null == "weights" and parts:  # The edges stay, so their places are found only once.
            tails, heads, _ = map(np.concatenate, zip(*parts, strict=True))
            numbers = np.arange(1.0, len(tails) + 1)
            numbered = from_pairs(graph.n_nodes, tails, heads, numbers, graph.is_directed())
            self._edge_of_entry = numbered.data.astype(int) - 1

    def draw(self, number: int) -> WeightedGraph:
        """The null graph with this number."""
        if not self._samplers:
            return self._graph
        rng = np.random.default_rng([self._seed, number])
        parts = [sampler(rng) for sampler in self._samplers]
        tails, heads, weights = map(np.concatenate, zip(*parts, strict=True))
        if self._edge_of_entry is not None:
            csr = csr_of(self._graph).with_data(weights[self._edge_of_entry])
            return with_weights(self._graph, csr)
        with captured():  # Events between the same nodes are meant to add up.
            csr = from_pairs(self._graph.n_nodes, tails, heads, weights, self._graph.is_directed())
        return with_weights(self._graph, csr)


class OwnNulls:
    """The numbered draws of a user's null model: `given` graphs, or those of a function."""

    name = "given"

    def __init__(self, null: Any, policy: Policy, seed: int) -> None:
        self.given = None if callable(null) else whole_batch(null, RunOptions(policy), EVERY_USE)
        if self.given is not None and len(self.given) < 2:
            raise EgoEmbedError(
                "null holds one graph, which shows nothing of how draws vary. Give 19 or more. To "
                "test whether two graphs are related, use stats.qap_test."
            )
        self._function = null if self.given is None else None
        self._policy = policy
        self._seed = seed

    def draw(self, number: int) -> WeightedGraph:
        """The null graph with this number."""
        if self.given is not None:
            return self.given.graph(number)
        drawn = self._function(np.random.default_rng([self._seed, number]))  # type: ignore[misc]
        return one_graph(drawn, self._policy, EVERY_USE, f"null graph {number}")


def _check_counts(graph: WeightedGraph) -> None:
    tails, heads, weights = edges_of(graph)
    odd = np.flatnonzero((weights % 1 != 0) | (weights < 0) | (weights.cumsum() > _MOST_EVENTS))
    if odd.size:
        first = odd[0]
        edge = graph.nodes[tails[first]], graph.nodes[heads[first]]
        raise EgoEmbedError(
            f"the null 'margins' needs counts that add up to at most {_MOST_EVENTS:.1e}, but edge "
            f"{show(edge)} weighs {weights[first]:g}. Choose 'weights' or 'degree'."
        )


def _parts(graph: WeightedGraph, sides: Array | None) -> list[Edges]:
    """The sets of edges that are drawn apart: in a two-mode graph, the arcs from each side."""
    tails, heads, weights = edges_of(graph)
    backward = np.zeros(len(tails), bool) if sides is None else sides[tails]
    if not graph.is_directed():
        tails, heads = np.where(backward, [heads, tails], [tails, heads])
        backward[:] = False
    masks = [mask for mask in (~backward, backward) if mask.any()]
    return [Edges(tails[mask], heads[mask], weights[mask]) for mask in masks]


def _sampler(null: str, edges: Edges, oriented: bool, rng: np.random.Generator) -> Sampler:
    if null == "weights":
        return partial(_shuffle_weights, edges)
    if null == "degree":
        return partial(_keep_degrees, edges, oriented)
    return margins_sampler(edges, oriented, rng)


def _shuffle_weights(edges: Edges, rng: np.random.Generator) -> Edges:
    return edges._replace(weights=rng.permutation(edges.weights))


def _keep_degrees(edges: Edges, oriented: bool, rng: np.random.Generator) -> Edges:
    return _shuffle_weights(rewire(edges, oriented, rng), rng)


@warns_once
def null_graphs(
    graph: GraphLike,
    n_graphs: int = 100,
    *,
    null: str = "auto",
    random_state: Seed = None,
    weight: Hashable | None = "auto",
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
    null : {"auto", "weights", "degree", "margins"}, default="auto"
        "auto" is "weights", or "degree" for a graph whose weights are all equal.
        "weights" shuffles the weights over the same edges. "degree" also rewires the edges, and
        keeps every node's degrees. "margins" takes the weights for counts of events and pairs their
        ends at random, which keeps every node's strengths.
    random_state : int, Generator, RandomState or None, default=None
        The seed. Give one to get the same graphs every time.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.

    Returns
    -------
    list of WeightedGraph
        With the same seed, these are the graphs that `null_test` uses.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> club = nx.karate_club_graph()
    >>> first, second = ee.stats.null_graphs(club, 2, null="degree")
    >>> dict(first.to_networkx().degree) == dict(club.degree)
    True
    """
    null = choice("null", null, NULLS)
    n_graphs = whole_number("n_graphs", n_graphs)
    graphs = NullGraphs(one_graph(graph, Policy(weight), EVERY_USE), null, root_seed(random_state))
    return [graphs.draw(number) for number in range(n_graphs)]
