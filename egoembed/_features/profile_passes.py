"""What the profile's blocks are made from. Each pass runs when the first block asks for it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._graph.core import Csr, WeightedGraph, csr_of, traits_of
from .._graph.sides import sides_of
from .._support.checks import Array
from . import dense, edge_kernels
from .egonets import measure
from .signature_blocks import Measured

_FLOOR = 1e-100  # of the largest weight, so that products of three weights never vanish
_SOFT = 1e-3  # of the mean strength: a node much weaker than this fades into an isolated one
_SWEEPS = 8


class OneSign(NamedTuple):
    """The edges of one sign as a graph of their own.

    Strengths are over the whole graph's mean strength.
    """

    strength: Array
    weights: Array
    clustering: Array


class Passes:
    """A graph seen as its undirected edges, each with a magnitude, a flow and a signed weight.

    The two arcs of a pair, a and b, give the magnitude (|a| + |b|) / 2, the flow (|a| - |b|) / (|a|
    + |b|) and the signed weight (a + b) / 2. So an undirected graph is its symmetric digraph.
    Magnitudes have mean 1.
    """

    def __init__(self, graph: WeightedGraph, threads: int = 1) -> None:
        csr, traits = csr_of(graph), traits_of(graph)
        self.graph, self.threads, self.n = graph, threads, graph.n_nodes
        self.directed, self.signed = traits.directed, traits.signed
        magnitudes = np.abs(csr.data) if self.signed else csr.data
        scaled = np.maximum(magnitudes / magnitudes.max(initial=0), _FLOOR)
        self._forth = self._back = np.copysign(scaled, csr.data) if self.signed else scaled
        if self.directed:
            arcs = csr.matrix(self._forth)
            both = arcs + 1j * arcs.T  # one entry for each joined pair holds both of its arcs
            both.sort_indices()
            csr = Csr(
                both.indptr.astype(np.int32, copy=False),
                both.indices.astype(np.int32, copy=False),
                both.data,
            )
            self._forth, self._back = both.data.real, both.data.imag
            scaled = (np.abs(self._forth) + np.abs(self._back)) / 2
        self.csr = csr._replace(data=scaled).frozen()
        self.base = Measured(self.csr, threads)
        self.degree, self.strength, self.linked = (
            self.base.degree,
            self.base.strength,
            self.base.linked,
        )
        self.m, self.unit = self.base.n_edges, float(scaled.mean()) if len(scaled) else 1.0
        self.mean_strength = max(2 * self.m, 1) / self.n
        self.soft_strength = self.strength + _SOFT * self.mean_strength
        self._starts, lists = np.zeros(self.n + 1, np.int32), np.empty((3, self.m + 1), np.int32)
        edge_kernels.point_upwards(self.csr.indptr, self.csr.indices, self._starts, *lists)
        self.tails, self.heads, self._entries = lists[:, : self.m]
        self.weights = scaled.take(self._entries) / self.unit

    def at_ends(self, values: Array) -> tuple[Array, Array]:
        """A value of the nodes at each edge's tail and head."""
        return values.take(self.tails), values.take(self.heads)

    def node_sums(self, at_tail: Array, at_head: Array | None = None) -> Array:
        """Each node's sum of a value of its edges, which may differ between their ends."""
        return edge_kernels.add_to_ends(
            self.tails, self.heads, at_tail, at_tail if at_head is None else at_head, self.n
        )

    def neighbour_sums(self, values: Array, weighted: bool = False) -> Array:
        """Each node's sum of a value of its neighbours."""
        sums = np.empty(self.n)
        edge_kernels.add_neighbours(*self.csr, weighted, np.asarray(values, float), sums)
        return sums / self.unit if weighted else sums

    @cached_property
    def end_degrees(self) -> tuple[Array, Array]:
        """The smaller and the larger degree at each edge."""
        return self.at_ends(self.degree)

    @cached_property
    def log_weights(self) -> Array:
        """The log of each edge's magnitude, about its mean."""
        logs = np.log(self.weights)
        return logs - logs.sum() / max(self.m, 1)

    @cached_property
    def squares(self) -> Array:
        """Each node's sum of squared weights."""
        return self.node_sums(self.weights**2)

    @cached_property
    def steps(self) -> Array:
        """Each edge's weight over the geometric mean strength of its ends.

        Their products around a cycle are the chance that a random walk takes it."""
        return self.weights / self.geometric_mean(self.soft_strength)

    def geometric_mean(self, values: Array) -> Array:
        """The geometric mean of a value of the nodes at each edge's two ends."""
        return np.multiply(*self.at_ends(np.sqrt(values)))

    def _shared(self, first: Array, second: Array, twist: float) -> Array:
        """The rows of `edge_kernels.shared_neighbours`, by matrix products if those are cheaper."""
        if dense.is_cheaper(self.csr):
            return dense.shared_neighbours(self.n, self.tails, self.heads, first, second, twist)
        out = np.zeros((self.m, 3))
        edge_kernels.shared_neighbours(self._starts, self.heads, first, second, twist, out)
        return np.ascontiguousarray(out.T)

    @cached_property
    def shared(self) -> Array:
        """Rows: each edge's shared neighbours, and over those the sums of products of weights and
        of steps.
        """
        return self._shared(self.weights, self.steps, 1.0)

    @cached_property
    def overlap(self) -> Array:
        """The Jaccard index of the ends' other neighbours."""
        return self.shared[0] / np.maximum(np.add(*self.end_degrees) - 2 - self.shared[0], 1)

    @cached_property
    def returns(self) -> tuple[Array, Array]:
        """The chances that a random walk from each node is back after two and three steps."""
        return self.node_sums(self.steps**2), self.node_sums(self.steps * self.shared[2])

    @cached_property
    def flow(self) -> Array:
        """From -1, for an arc from head to tail, through 0, for equal arcs, to 1."""
        if not self.directed:
            return np.zeros(self.m)
        forth, back = np.abs(self._forth[self._entries]), np.abs(self._back[self._entries])
        return (forth - back) / (forth + back)

    @cached_property
    def signed_weights(self) -> Array:
        """The mean of each edge's two arcs, with their signs."""
        return (
            ((self._forth + self._back).take(self._entries)) / (2 * self.unit)
            if self.signed
            else self.weights
        )

    @cached_property
    def agreement(self) -> tuple[Array, Array]:
        """The sums over shared neighbours of products of signed weights, and of flows."""
        if not (self.directed or self.signed):
            return self.shared[1], self.flow
        _, signs, flows = self._shared(self.signed_weights, self.flow, -1.0)
        return signs, flows

    def outwards(self, values: Array) -> Array:
        """Each node's sum of a value that runs from tail to head, and counts as negative against
        that.
        """
        return self.node_sums(values, -values)

    @cached_property
    def surplus(self) -> Array:
        """Half of each node's out-strength less its in-strength."""
        return self.outwards(self.weights * self.flow)

    @cached_property
    def one_way(self) -> Array:
        """1 or -1 for an edge that is a single arc, by its direction, and otherwise 0."""
        if not self.directed:
            return self.flow
        return (self._back[self._entries] == 0).astype(float) - (self._forth[self._entries] == 0)

    @cached_property
    def levels(self) -> Array:
        """Each node's trophic level, about 0."""
        if not self.directed:
            return np.zeros(self.n)
        return edge_kernels.trophic_levels(
            self.tails, self.heads, self.weights, self.surplus, self.strength, _SWEEPS
        )

    @cached_property
    def rise(self) -> Array:
        """The step in trophic level from each edge's tail to its head."""
        return -np.subtract(*self.at_ends(self.levels)) if self.directed else self.flow

    @cached_property
    def sides(self) -> tuple[Array, Array]:
        """The linked nodes of each side of a two-mode graph. Other graphs have none."""
        second = sides_of(self.graph)
        if second is None:
            return self.linked[:0], self.linked[:0]
        return self.linked[~second[self.linked]], self.linked[second[self.linked]]

    @cached_property
    def positive(self) -> OneSign:
        """The positive edges."""
        return self._one_sign(1)

    @cached_property
    def negative(self) -> OneSign:
        """The negative edges."""
        return self._one_sign(-1)

    def _one_sign(self, sign: int) -> OneSign:
        """In a graph without negative edges both parts are empty, since other blocks tell all there
        is.
        """
        if not self.signed:
            return OneSign(*[np.empty(0)] * 3)
        part = (np.maximum(sign * self._forth, 0) + np.maximum(sign * self._back, 0)) / 2
        csr = Csr.of(self.csr.matrix(part).copy())
        egonets = measure(csr, self.threads)
        clustering = egonets.features()[1] * (
            csr.data.max() / csr.data.mean() if len(csr.data) else 0
        )
        weights = part.take(self._entries)
        return OneSign(
            egonets.strength / self.unit / self.mean_strength,
            weights[weights > 0] / self.unit,
            clustering,
        )
