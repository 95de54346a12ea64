"""What the profile's blocks are made from. Each pass runs when the first block asks for it."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._graph.batch import Batch, runs, sides_in
from .._graph.core import Csr
from .._support.checks import Array
from .._support.jit import kernel, loop, prefetch
from .._support.segments import Segments, Selection, Which
from . import dense
from .egonets import measure
from .signature_blocks import Shape

_FLOOR = 1e-100  # of the largest weight, so that products of three weights never vanish
_SOFT = 1e-3  # of the mean strength: a node much weaker than this fades into an isolated one
_SWEEPS = 8


class OneSign(NamedTuple):
    """The edges of one sign as graphs of their own. Strengths are over the whole graph's mean."""

    strength: Array
    clustering: Array
    weights: Array
    edges: Selection


class Shared(NamedTuple):
    """For each edge, the number of neighbours that its ends share, and two sums over them."""

    neighbours: Array
    first: Array
    second: Array


def measure_by_kind(batch: Batch, threads: int) -> Iterator[tuple[Which, "ProfilePasses"]]:
    """Measure the graphs in groups, in which all or none are directed, and all or none signed."""
    for directed in (False, True):
        for signed in (False, True):
            alike = (batch.directed == directed) & (batch.signed == signed)
            if alike.all():
                yield slice(None), ProfilePasses(batch, threads)
            elif alike.any():
                members = np.flatnonzero(alike)
                yield members, ProfilePasses(batch.take(members), threads)


class ProfilePasses:
    """Graphs of one kind as undirected edges, each with a magnitude, a flow and a signed weight.

    The two arcs of a pair, a and b, give the magnitude (|a| + |b|) / 2, the flow
    (|a| - |b|) / (|a| + |b|) and the signed weight (a + b) / 2. So an undirected graph is its
    symmetric digraph. In each graph, the magnitudes have mean 1 and are called `weights`.
    """

    def __init__(self, batch: Batch, threads: int = 1) -> None:
        self.batch = batch
        self.threads = threads
        self.directed = bool(batch.directed[0])
        self.signed = bool(batch.signed[0])
        self.nodes = batch.nodes
        self._pair_arcs()
        self.shape = Shape(self.csr, self.nodes, threads)
        self.edges = self.shape.edges
        self.degree = self.shape.degree
        self.strength = self.shape.strength
        self.linked = self.shape.linked
        self.entries = Segments(2 * self.edges.offsets)
        self.unit = np.where(self.edges.sizes > 0, self.entries.mean(self.csr.data), 1.0)
        self.n_arcs = np.maximum(self.entries.sizes, 1)
        self.mean_strength = self.nodes.spread(self.n_arcs / self.nodes.sizes)
        self.soft_strength = self.strength + _SOFT * self.mean_strength
        self._list_edges()
        self.weights = self.csr.data.take(self._entry_of_edge) / self.edges.spread(self.unit)

    def _pair_arcs(self) -> None:
        """Set `csr` to the magnitudes of the joined pairs, and keep both arcs of each entry."""
        csr = self.batch.csr
        entries = self.batch.entries
        magnitudes = np.abs(csr.data) if self.signed else csr.data
        scaled = np.maximum(magnitudes / entries.spread(entries.max(magnitudes)), _FLOOR)
        self._forth = self._back = np.copysign(scaled, csr.data) if self.signed else scaled
        if self.directed:
            arcs = csr.matrix(self._forth)
            both = arcs + 1j * arcs.T  # one entry for each joined pair holds both of its arcs
            both.sort_indices()
            self._forth = both.data.real
            self._back = both.data.imag
            scaled = (np.abs(self._forth) + np.abs(self._back)) / 2
            csr = Csr(np.asarray(both.indptr, np.int32), np.asarray(both.indices, np.int32), scaled)
        self.csr = csr.with_data(scaled)

    def _list_edges(self) -> None:
        """Set `tails` and `heads`, with each edge once, and keep its place among the entries."""
        self._edge_starts = np.zeros(self.nodes.total + 1, np.int32)
        lists = np.empty((3, self.edges.total + 1), np.int32)  # the kernel writes one place ahead
        point_upwards(self.csr.indptr, self.csr.indices, self._edge_starts, *lists)
        self.tails, self.heads, self._entry_of_edge = lists[:, :-1]
        self._ends = lists[:2, :-1].astype(np.intp)  # which `take` would otherwise do each time

    def at_ends(self, values: Array) -> tuple[Array, Array]:
        """A value of the nodes at each edge's tail and head."""
        tails, heads = self._ends
        return values.take(tails), values.take(heads)

    def geometric_mean(self, values: Array) -> Array:
        """The geometric mean of a value of the nodes at each edge's two ends."""
        return np.multiply(*self.at_ends(np.sqrt(values)))

    def node_sums(self, values: Array) -> Array:
        """Each node's sum of a value of its edges."""
        return self._add_to_ends(values, 1.0)

    def outwards(self, values: Array) -> Array:
        """Each node's sum of a value that runs from tail to head, and is negative against that."""
        return self._add_to_ends(values, -1.0)

    def _add_to_ends(self, values: Array, factor_at_head: float) -> Array:
        """Each node's sum of a value of its edges, times a factor where it is the head."""
        sums = np.zeros(self.nodes.total)
        add_to_ends(self.tails, self.heads, values, factor_at_head, sums)
        return sums

    def neighbour_sums(self, values: Array, weighted: bool = False) -> Array:
        """Each node's sum of a value of its neighbours."""
        sums = np.empty(self.nodes.total)
        add_neighbours(*self.csr, weighted, np.ascontiguousarray(values, float), sums)
        return sums / self.nodes.spread(self.unit) if weighted else sums

    @cached_property
    def end_degrees(self) -> tuple[Array, Array]:
        """The smaller and the larger degree at each edge."""
        return self.at_ends(self.degree)

    @cached_property
    def log_weights(self) -> Array:
        """The log of each edge's magnitude, about its mean."""
        logs = np.log(self.weights)
        return logs - self.edges.spread(self.edges.mean(logs))

    @cached_property
    def squares(self) -> Array:
        """Each node's sum of squared weights."""
        return self.node_sums(self.weights**2)

    @cached_property
    def steps(self) -> Array:
        """Each edge's weight over the geometric mean strength of its ends.

        Their product around a cycle is the chance that a random walk takes it.
        """
        return self.weights / self.geometric_mean(self.soft_strength)

    def _shared(self, first: Array, second: Array, twist: float) -> Shared:
        """Count the shared neighbours of each edge's ends, and add up two products over them.

        `first` and `second` are values of the edges; against its edge, `second` is `twist` times as
        much. Dense graphs take matrix products, and others the kernel.
        """
        sums = np.zeros((self.edges.total, 3))
        is_dense = dense.is_cheaper(self.nodes.sizes, self.entries.sizes)
        for run in runs(is_dense):
            first_node, last_node = self.nodes.offsets[[run.start, run.stop]]
            if is_dense[run.start]:
                own = slice(*self.edges.offsets[[run.start, run.stop]])
                tails, heads = self._ends[:, own] - first_node
                sums[own] = dense.shared_neighbours(
                    last_node - first_node, tails, heads, first[own], second[own], twist
                ).T
            else:
                shared_neighbours(
                    self._edge_starts, self.heads, first, second, twist, first_node, last_node, sums
                )
        return Shared(*np.ascontiguousarray(sums.T))

    @cached_property
    def _shared_weights(self) -> Shared:
        return self._shared(self.weights, self.steps, 1.0)

    @cached_property
    def _shared_signs(self) -> Shared:
        return self._shared(self.signed_weights, self.flow, -1.0)

    @property
    def n_shared(self) -> Array:
        """The number of neighbours that each edge's ends have in common."""
        return self._shared_weights.neighbours

    @property
    def shared_weight(self) -> Array:
        """Over an edge's shared neighbours, the summed products of the two weights to each."""
        return self._shared_weights.first

    @property
    def sign_agreement(self) -> Array:
        """Over an edge's shared neighbours, the summed products of the two signed weights."""
        return self._shared_signs.first

    @property
    def flow_agreement(self) -> Array:
        """Over an edge's shared neighbours, the summed products of the two flows to each."""
        return self._shared_signs.second

    @cached_property
    def overlap(self) -> Array:
        """The Jaccard index of the ends' other neighbours."""
        n_others = np.add(*self.end_degrees) - 2
        return self.n_shared / np.maximum(n_others - self.n_shared, 1)

    @cached_property
    def return_in_two(self) -> Array:
        """The chance that a random walk from each node is back after two steps."""
        return self.node_sums(self.steps**2)

    @cached_property
    def return_in_three(self) -> Array:
        """The chance that a random walk from each node is back after three steps."""
        return self.node_sums(self.steps * self._shared_weights.second)

    @cached_property
    def flow(self) -> Array:
        """From -1, for an arc from head to tail, through 0, for equal arcs, to 1."""
        if not self.directed:
            return np.zeros(self.edges.total)
        forth = np.abs(self._forth[self._entry_of_edge])
        back = np.abs(self._back[self._entry_of_edge])
        return (forth - back) / (forth + back)

    @cached_property
    def signed_weights(self) -> Array:
        """The mean of each edge's two arcs, with their signs."""
        if not self.signed:
            return self.weights
        both = (self._forth + self._back).take(self._entry_of_edge)
        return both / self.edges.spread(2 * self.unit)

    @cached_property
    def surplus(self) -> Array:
        """Half of each node's out-strength less its in-strength."""
        if not self.directed:
            return np.zeros(self.nodes.total)
        return self.outwards(self.weights * self.flow)

    @cached_property
    def one_way(self) -> Array:
        """1 or -1 for an edge that is a single arc, by its direction, and otherwise 0."""
        forth = self._forth[self._entry_of_edge]
        back = self._back[self._entry_of_edge]
        return np.abs(np.sign(forth)) - np.abs(np.sign(back))

    @cached_property
    def levels(self) -> Array:
        """Each node's trophic level, about 0."""
        return trophic_levels(
            self.tails, self.heads, self.weights, self.surplus, self.strength, _SWEEPS
        )

    @cached_property
    def climb(self) -> Array:
        """The rise in trophic level along each edge, times its flow."""
        at_tail, at_head = self.at_ends(self.levels)
        return (at_head - at_tail) * self.flow

    @cached_property
    def _side_marks(self) -> tuple[Array, Array]:
        return sides_in(self.batch)

    @property
    def two_mode(self) -> bool:
        """Whether any of the graphs has two sides."""
        _, has_sides = self._side_marks
        return bool(has_sides.any())

    @cached_property
    def sides(self) -> tuple[Selection, Selection]:
        """The linked nodes of each side of a two-mode graph. Other graphs have none."""
        second, has_sides = self._side_marks
        counts = (self.degree > 0) & self.nodes.spread(has_sides)
        return self.nodes.select(counts & ~second), self.nodes.select(counts & second)

    @cached_property
    def positive(self) -> OneSign:
        """The positive edges."""
        return self._one_sign(1)

    @cached_property
    def negative(self) -> OneSign:
        """The negative edges."""
        return self._one_sign(-1)

    def _one_sign(self, sign: int) -> OneSign:
        """Measure the edges of the sign 1 or -1 as graphs of their own."""
        part = (np.maximum(sign * self._forth, 0) + np.maximum(sign * self._back, 0)) / 2
        csr = Csr.of(self.csr.matrix(part).copy())
        egonets = measure(csr, self.threads, nodes=self.nodes)
        entries = Segments(csr.indptr[self.nodes.offsets])
        largest_over_mean = entries.max(csr.data) / np.maximum(entries.mean(csr.data), _FLOOR**2)
        _, clustering, _ = egonets.features()
        weights = part.take(self._entry_of_edge)
        return OneSign(
            egonets.strength / self.nodes.spread(self.unit) / self.mean_strength,
            clustering * self.nodes.spread(largest_over_mean),
            weights / self.edges.spread(self.unit),
            self.edges.select(weights > 0),
        )


U = np.uint64


@loop
def point_upwards(
    indptr: Array, indices: Array, starts: Array, tails: Array, heads: Array, entries: Array
) -> None:
    """List each edge once, with its place among the CSR entries.

    Its tail is the end of lower degree or, at equal degrees, of lower number.
    """
    k = 0
    for u in range(len(indptr) - 1):
        degree = indptr[u + 1] - indptr[u]
        for e in range(U(indptr[u]), U(indptr[u + 1])):
            v = np.uint32(indices[e])
            other = indptr[v + np.uint32(1)] - indptr[v]
            tails[k] = u
            heads[k] = v
            entries[k] = e
            k += (other > degree) | ((other == degree) & (v > u))
        starts[u + 1] = k


@kernel
def shared_neighbours(
    starts: Array,
    heads: Array,
    first: Array,
    second: Array,
    twist: float,
    first_node: int,
    last_node: int,
    out: Array,
) -> None:
    """Give each edge (u, v) three sums over the neighbours k that its ends share.

    The first counts them. The others add up x[u, k] x[v, k], for two values x of the edges.

    x is `first` in the second column and `second` in the third. `first` is symmetric; x[v, u] of
    `second` is `twist` times x[u, v].
    """
    n = len(starts) - 1
    final = U(max(len(heads) - 1, 0))
    edge_to = np.zeros(n, np.uint32)
    hits = np.empty(n + 1, np.uint32)
    for u in range(first_node, last_node):
        begin = U(starts[u])
        end = U(starts[u + 1])
        if end - begin < 2:
            continue
        for j in range(begin, end):
            edge_to[U(heads[j])] = j + U(1)
        for j in range(begin, end):
            prefetch(heads, U(starts[U(heads[min(j + U(6), final)])]))
            v = U(heads[j])
            found = U(0)
            for e in range(U(starts[v]), U(starts[v + U(1)])):
                hits[found] = e
                found += U(edge_to[U(heads[e])] != 0)
            x = first[j]
            y = second[j]
            sum_x = 0.0
            sum_y = 0.0
            for h in range(found):
                far = U(hits[h])
                near = U(edge_to[U(heads[far])]) - U(1)
                near_x = first[near]
                near_y = second[near]
                far_x = first[far]
                far_y = second[far]
                sum_x += near_x * far_x
                sum_y += near_y * far_y
                out[near, 0] += 1.0
                out[near, 1] += x * far_x
                out[near, 2] += twist * y * far_y
                out[far, 0] += 1.0
                out[far, 1] += x * near_x
                out[far, 2] += y * near_y
            out[j, 0] += found
            out[j, 1] += sum_x
            out[j, 2] += sum_y
        for j in range(begin, end):
            edge_to[U(heads[j])] = 0


@loop
def add_to_ends(
    tails: Array, heads: Array, values: Array, factor_at_head: float, sums: Array
) -> None:
    """Add each edge's value to the sums of its two ends."""
    for e in range(len(tails)):
        sums[U(tails[e])] += values[e]
        sums[U(heads[e])] += factor_at_head * values[e]


@kernel
def trophic_levels(
    tails: Array, heads: Array, weights: Array, balance: Array, strength: Array, sweeps: int
) -> Array:
    """The levels at which each arc would climb by 1 (MacKay et al. 2020).

    Damped Jacobi sweeps approach them.
    """
    levels = np.zeros(len(strength))
    pull = np.zeros(len(strength))
    for _ in range(sweeps):
        for u in range(len(levels)):
            if strength[u]:
                wanted = (pull[u] - balance[u]) / strength[u]
                levels[u] += 0.7 * (wanted - levels[u])
            pull[u] = 0.0
        for e in range(len(tails)):
            u = U(tails[e])
            v = U(heads[e])
            pull[u] += weights[e] * levels[v]
            pull[v] += weights[e] * levels[u]
    return levels


@kernel
def core_numbers(indptr: Array, indices: Array) -> Array:
    """The largest k for which each node lies in a subgraph whose degrees are all k or more.

    Nodes of degree k or less are peeled off for k = 0, 1, 2 and so on. A node that is still there
    at k has more than k edges, so going over the remaining nodes at each k costs no more than the
    edges.
    """
    n = len(indptr) - 1
    degree = np.empty(n, np.int32)
    remaining = np.empty(n, np.int32)
    peeled = np.empty(n + 1, np.int32)
    for u in range(n):
        degree[u] = indptr[u + 1] - indptr[u]
        remaining[u] = u
    left = n
    k = 0
    while left:
        waiting = kept = done = 0
        for u in remaining[:left]:
            peeled[waiting] = u
            remaining[kept] = u
            waiting += degree[u] == k
            kept += degree[u] > k
        while done < waiting:
            u = peeled[done]
            done += 1
            for e in range(U(indptr[u]), U(indptr[u + 1])):
                v = U(indices[e])
                peeled[waiting] = v
                waiting += degree[v] == k + 1
                degree[v] -= degree[v] > k
        left = kept
        k = k + 1
    return degree


@kernel
def component_sizes(tails: Array, heads: Array, n: int) -> Array:
    """The size of each connected component at one of its nodes, and 0 at the others."""
    parent = np.empty(n, np.int32)
    size = np.ones(n, np.int32)
    for u in range(n):
        parent[u] = u
    for e in range(len(tails)):
        u = tails[e]
        v = heads[e]
        while parent[u] != u:
            u = parent[u]
        while parent[v] != v:
            v = parent[v]
        if u != v:
            small, large = (u, v) if size[u] < size[v] else (v, u)
            parent[small] = large
            size[large] = size[large] + size[small]
            size[small] = 0
    return size


@loop
def add_neighbours(
    indptr: Array, indices: Array, data: Array, weighted: bool, values: Array, sums: Array
) -> None:
    """Write each node's sum of its neighbours' values, times the edges' weights if `weighted`."""
    for u in range(len(sums)):
        total = 0.0
        for e in range(np.uint64(indptr[u]), np.uint64(indptr[u + 1])):
            total += values[np.uint32(indices[e])] * (data[e] if weighted else 1.0)
        sums[u] = total
