"""The WD-metric of Jiang, Li, Fan and Di (2021), as docs/formulas.md reconstructs it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import entr

from ..._graph.core import Csr, WeightedGraph, csr_of
from ..._support.checks import Array, check_dense
from ..._support.jit import kernel
from ..base import Storable
from ..summaries import Summaries, Summary
from .paths import path_lengths

_UNREACHABLE = 1 << 62


@dataclass(frozen=True)
class WD(Storable):
    """Path-length profiles, their dispersion over nodes, and alpha-centralities."""

    id = "wd"

    def check_sizes(self, sizes: Array) -> None:
        check_dense("wd", int(sizes.max()), 1)

    def summarize(self, graph: WeightedGraph, threads: int = 1) -> Summary:
        """Reduce one graph to its mean profile, dispersion and two centrality distributions."""
        self.check_sizes(np.array([graph.n_nodes]))
        csr = csr_of(graph)
        weights = csr.data / csr.data.max(initial=0)
        bins, profile, dispersion = _profile(csr, weights)
        own, complement = _centralities(csr, weights)
        return {
            "bins": bins,
            "profile": profile,
            "nnd": np.array([dispersion]),
            "own": own,
            "rest": complement,
        }

    def compare(self, a: Summary, b: Summary) -> float:
        """Weigh the three terms."""
        profiles = _root_js(a["bins"], a["profile"], b["bins"], b["profile"])
        dispersions = abs(a["nnd"][0] ** 0.5 - b["nnd"][0] ** 0.5)
        places_a, places_b = (np.arange(-len(each["own"]), 0) for each in (a, b))  # Ends align.
        centralities = sum(_root_js(places_a, a[of], places_b, b[of]) for of in ("own", "rest")) / 2
        return float(0.45 * profiles + 0.45 * dispersions + 0.10 * centralities)

    def accepts(self, summaries: Summaries) -> bool:
        sizes = summaries.segments("bins").sizes, summaries.segments("profile").sizes
        return super().accepts(summaries) and np.array_equal(*sizes)


def _profile(csr: Csr, weights: Array) -> tuple[Array, Array, float]:
    """The occupied bins of path length, the mean share of each, and the nodes' dispersion.

    A bin is one hop wide, once the lengths are scaled to add up to the hops of all paths.
    """
    n = csr.n_nodes
    if not len(weights):
        return np.array([_UNREACHABLE]), np.ones(1), 0.0
    lengths = path_lengths(csr, 1 / np.maximum(weights, 1e-290))
    lengths.sort(axis=1)
    lengths = lengths[:, 1:]  # without each node's path to itself
    is_reached = np.isfinite(lengths)
    n_hops = round(mean_hops(csr) * np.count_nonzero(is_reached))
    lengths *= n_hops / lengths.sum(where=is_reached)
    lengths -= 1e-9
    bins = np.ceil(lengths, out=lengths).clip(1, _UNREACHABLE, out=lengths)
    begins_run = np.ones(bins.shape, bool)
    begins_run[:, 1:] = bins[:, 1:] != bins[:, :-1]
    counts = np.diff(np.flatnonzero(begins_run), append=bins.size)  # of each node, in each bin
    occupied, places = np.unique(bins[begins_run].astype(np.int64), return_inverse=True)
    profile = np.bincount(places, counts) / (n * (n - 1))
    gap = entr(profile).sum() - entr(counts / (n - 1)).sum() / n
    widest = occupied[occupied != _UNREACHABLE].max()
    return occupied, profile, (gap if gap > 1e-12 else 0.0) / np.log(max(2, widest + 1))


def mean_hops(csr: Csr) -> float:
    """The mean number of edges on a shortest path, over the pairs of nodes that are connected."""
    import igraph

    tails = csr.rows()
    edges = np.column_stack([tails, csr.indices])[tails < csr.indices]
    return igraph.Graph(csr.n_nodes, edges).average_path_length()


def _centralities(csr: Csr, weights: Array) -> tuple[Array, Array]:
    """Alpha-centrality distributions of the graph and of its complement, which is never built."""
    n = csr.n_nodes
    matrix = csr.matrix(weights)
    own = _alpha(lambda x: matrix @ x, matrix.sum(axis=1), len(weights))
    missing = n - 1 - np.diff(csr.indptr) + csr.matrix(1 - weights).sum(axis=1)
    n_missing = n * (n - 1) - int(np.count_nonzero(weights == 1))
    rest = _alpha(lambda x: x.sum() - x - matrix @ x, missing, n_missing)
    return own, rest


def _alpha(times: Callable[[Array], Array], strength: Array, positive_cells: int) -> Array:
    """The sorted alpha-centralities of a graph as shares, and the rest that makes them sum to 1.

    `times` multiplies a vector by the graph's matrix, which has so many `positive_cells`.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    n = len(strength)
    x = np.zeros(len(strength))
    if positive_cells:
        system = LinearOperator((n, n), matvec=lambda v: v - times(v) / n, dtype=float)
        x = cg(system, strength * positive_cells / ((n - 1) * strength.sum()), rtol=1e-14)[0]
    shares = np.sort(np.maximum(x, 0)) / n**2
    return np.append(shares, max(0.0, 1 - shares.sum()))


@kernel
def _js_term(p: float, q: float) -> float:
    """One cell's part of the Jensen-Shannon divergence in bits, accurate for close values too."""
    if p == 0 or q == 0:
        return (p + q) / 2
    t = abs(p - q) / (p + q)
    if t < 0.01:
        return (p + q) * t * t * (1 + t * t * (1 / 6 + t * t / 15)) / (4 * np.log(2))
    return (p * np.log2(2 * p / (p + q)) + q * np.log2(2 * q / (p + q))) / 2


@kernel
def _root_js(bins_p: Array, p: Array, bins_q: Array, q: Array) -> float:
    """The root Jensen-Shannon divergence of two distributions, each on its own sorted bins."""
    total = 0.0
    i = 0
    j = 0
    while i < len(p) or j < len(q):
        take_p = j == len(q) or (i < len(p) and bins_p[i] <= bins_q[j])
        take_q = i == len(p) or (j < len(q) and bins_q[j] <= bins_p[i])
        total += _js_term(p[i] if take_p else 0.0, q[j] if take_q else 0.0)
        i += take_p
        j += take_q
    return np.sqrt(total)
