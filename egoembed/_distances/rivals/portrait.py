"""The weighted portrait divergence of Bagrow and Bollt (2019)."""

from dataclasses import dataclass
from math import isqrt

import numpy as np

from ..._graph.build import symmetrise
from ..._graph.core import WeightedGraph, csr_of
from ..._support.checks import Array, check_dense, choice, whole_number
from ..._support.errors import EgoEmbedError
from ..._support.jit import kernel, scramble
from ..._support.pickles import public
from ..base import Storable
from ..summaries import Summaries, Summary
from .paths import path_lengths

EXACT_BYTES = 2 * 10**9
_BYTES_OF_A_PATH = 16
KNOTS = 512
SAMPLE = 8192
_ALL = np.uint64(2**64 - 1)


@public("egoembed.distances", versioned=False)
@dataclass(frozen=True)
class Portrait(Storable):
    """The portrait divergence with its settings.

    Parameters
    ----------
    length : {"weight", "inverse"}, default="weight"
        An edge's length is its weight, or 1 over it.
    bins : int, default=100
        Percentile bins of the pair's distinct path lengths. It must divide 100.
    sketch : bool, default=False
        The exact form keeps every path length (16 N² bytes a graph) and refuses collections above 2
        GB. The sketch keeps about 1 kB a node and is approximate once a graph has over 512 distinct
        lengths.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> metric = ee.distances.Portrait(length="inverse")
    >>> ee.pairwise_distances([nx.path_graph(2)], [nx.empty_graph(2)], metric=metric).round(3)
    array([[0.311]])
    """

    length: str = "weight"
    bins: int = 100
    sketch: bool = False

    id = "portrait"
    tile = (8, 256)

    def __post_init__(self) -> None:
        object.__setattr__(self, "length", choice("length", self.length, ("weight", "inverse")))
        object.__setattr__(self, "bins", whole_number("bins", self.bins))
        object.__setattr__(self, "sketch", bool(self.sketch))
        if 100 % self.bins:
            raise EgoEmbedError(
                f"bins must divide 100, which {self.bins} does not. Use 100, 50, 25, 20 or 10."
            )

    def check_sizes(self, sizes: Array) -> None:
        check_dense("portrait", int(sizes.max()), 4)
        if not self.sketch and _BYTES_OF_A_PATH * np.sum(sizes**2.0) > EXACT_BYTES:
            name = "portrait-sketch" if self.length == "weight" else "portrait-inverse-sketch"
            raise EgoEmbedError(
                "the exact portrait keeps every path length, and these graphs need over "
                f"{EXACT_BYTES / 1e9:g} GB. Use the approximation {name!r}, or a cheaper metric "
                "such as 'signature' or 'dcp'."
            )

    def summarize(self, graph: WeightedGraph, threads: int = 1) -> Summary:
        """Reduce one graph to its sorted path lengths, or to a sketch of them.

        Parameters
        ----------
        graph : WeightedGraph
            A graph without negative weights.
        threads : ignored
            Shortest paths are found on one thread.
        """
        self.check_sizes(np.array([graph.n_nodes]))
        graph = symmetrise(graph, self.uses)
        weights = csr_of(graph).data
        with np.errstate(over="ignore"):
            rows = path_lengths(csr_of(graph), weights if self.length == "weight" else 1 / weights)
        rows.sort(axis=1)
        distinct = _distinct(rows)
        return (
            _sketch(rows, distinct) if self.sketch else {"rows": rows.ravel(), "distinct": distinct}
        )

    def compare(self, a: Summary, b: Summary) -> float:
        """Bin both graphs by their pooled lengths, and compare the portraits.

        Parameters
        ----------
        a, b : dict
            What `summarize` gave for two graphs.
        """
        if self.sketch:
            limit = min(a["limit"][0], b["limit"][0])
            lengths = [each["sample"][each["hashes"] <= limit] for each in (a, b)]
        else:
            lengths = [a["distinct"], b["distinct"]]
        pooled = np.sort(np.concatenate(lengths), kind="stable")  # which merges the sorted runs
        is_no_tie = np.append(True, pooled[1:] > pooled[:-1] * (1 + TIE))
        edges = percentiles(pooled[is_no_tie], self.bins)
        return divergence(self._below(a, edges), self._below(b, edges))

    def _below(self, summary: Summary, edges: Array) -> Array:
        """For each bin edge and source node, the number of its paths that are shorter."""
        if not self.sketch:
            return count_below(summary["rows"].reshape(isqrt(len(summary["rows"])), -1), edges)
        knots = summary["knots"]
        complete = summary["limit"][0] == _ALL and len(summary["sample"]) == len(knots)
        return interpolate_below(
            knots, summary["table"].reshape(len(knots) + 1, -1), complete, edges
        )

    def accepts(self, summaries: Summaries) -> bool:
        if not super().accepts(summaries):
            return False
        return all(map(self._is_sound, summaries))

    def _is_sound(self, summary: Summary) -> bool:
        """Whether the arrays of a summary from a file fit one another."""
        if not self.sketch:
            n_cells = len(summary["rows"])
            return isqrt(n_cells) ** 2 == n_cells
        hashes = summary["hashes"]
        has_whole_rows = len(summary["table"]) % (len(summary["knots"]) + 1) == 0
        return has_whole_rows and len(summary["sample"]) == len(hashes) and hashes[0] == 0


def _distinct(rows: Array) -> Array:
    """The distinct finite path lengths, in ascending order."""
    values = np.sort(rows, axis=None)
    values = values[: np.searchsorted(values, np.inf)]
    return values[np.concatenate([[True], values[1:] != values[:-1]])]


def _sketch(rows: Array, distinct: Array) -> Summary:
    """Each source's counts at quantiles of the distinct lengths, and a sample of those lengths.

    The sample holds the lengths of lowest hash, so two graphs' samples merge into a fair sample of
    their union, in which a shared length counts once.
    """
    hashes = mix(distinct)
    limit = np.partition(hashes, SAMPLE)[SAMPLE] if len(distinct) > SAMPLE else _ALL
    knots = distinct
    # A third of the knots crowd into the two tails, where lengths are far apart.
    if len(distinct) > KNOTS:
        even = np.linspace(0, 1, KNOTS * 2 // 3)
        tail = np.geomspace(1 / len(distinct), 0.05, KNOTS // 6)
        knots = distinct[
            np.unique(
                np.rint(np.concatenate([even, tail, 1 - tail]) * (len(distinct) - 1)).astype(int)
            )
        ]
    kept = hashes <= limit
    return {
        "knots": knots,
        "table": count_below(rows, np.append(knots, np.inf)).ravel(),
        "sample": distinct[kept],
        "hashes": hashes[kept],
        "limit": np.array([limit]),
    }


U = np.uint64


TIE = 1e-12  # lengths this close, relatively, differ only in how their sums were rounded


@kernel
def percentiles(values: Array, bins: int) -> Array:
    """Bin edges, with the arithmetic of NumPy's percentile, and never inside a tie."""
    edges = np.empty(bins + 1)
    for b in range(bins + 1):
        position = (len(values) - 1) * (b * (100 // bins) / 100)
        low = int(position)
        t = position - low
        x = values[low]
        y = values[min(low + 1, len(values) - 1)]
        edge = x + (y - x) * t if t < 0.5 else y - (y - x) * (1 - t)
        edges[b] = min(max(edge, x * (1 + TIE)), y) if edge > x else x
    edges[bins] = np.inf  # the last bin is closed
    return edges


@kernel
def count_below(rows: Array, edges: Array) -> Array:
    """For each edge and source, how many of the source's sorted lengths lie under the edge."""
    n = len(rows)
    below = np.empty((len(edges), n), np.uint16)
    for source in range(n):
        row = rows[source]
        k = 0
        for b in range(len(edges)):
            while k < n and row[U(k)] < edges[b]:
                k += 1
            below[b, source] = k
    return below


@kernel
def interpolate_below(knots: Array, table: Array, complete: bool, edges: Array) -> Array:
    """Estimate `count_below` from its values at `knots`.

    The table's last row counts all reachable nodes.
    """
    n = table.shape[1]
    below = np.empty((len(edges), n), np.uint16)
    for b in range(len(edges)):
        high = np.searchsorted(knots, edges[b])
        low = high
        share = np.float32(0)
        if not complete and 0 < high < len(knots):
            low = high - 1
            share = np.float32((edges[b] - knots[high - 1]) / (knots[high] - knots[high - 1]))
        lower = table[low]
        upper = table[high]
        out = below[b]
        for source in range(n):
            gap = np.float32(np.int32(upper[source]) - np.int32(lower[source]))
            out[source] = lower[source] + np.int32(share * gap + np.float32(0.5))
    return below


@kernel
def mix(values: Array) -> Array:
    """A well-spread hash of each float's bits."""
    out = np.empty(len(values), U)
    for i in range(len(values)):
        out[i] = scramble(np.float64(values[i]).view(U))
    return out


@kernel
def _tally(lower: Array, upper: Array, sources: Array) -> int:
    """Count sources by how many nodes they have in one bin; return the most that any has."""
    last = len(sources) - 1
    most = 0
    for source in range(len(lower)):
        most = max(most, np.int32(upper[source]) - np.int32(lower[source]))
    if most:
        for source in range(len(lower)):
            sources[min(U(np.uint16(upper[source] - lower[source])), U(last))] += 1
    return min(most, last)


@kernel
def divergence(below_a: Array, below_b: Array) -> float:
    """The Jensen-Shannon divergence, in bits, of two portraits."""
    size = max(below_a.shape[1], below_b.shape[1]) + 1
    sources_a = np.zeros(size, np.int32)
    sources_b = np.zeros(size, np.int32)
    pairs_a = float(below_a[-1].sum())
    pairs_b = float(below_b[-1].sum())
    total = 0.0
    for b in range(len(below_a) - 1):
        most = max(
            _tally(below_a[b], below_a[b + 1], sources_a),
            _tally(below_b[b], below_b[b + 1], sources_b),
        )
        for count in range(1, most + 1):
            if sources_a[count] or sources_b[count]:
                p = count * sources_a[count] / pairs_a
                q = count * sources_b[count] / pairs_b
                if p and q:
                    total += p * np.log2(2 * p / (p + q)) + q * np.log2(2 * q / (p + q))
                else:
                    total += p + q
                sources_a[count] = sources_b[count] = 0
    return min(max(total / 2, 0.0), 1.0)
