"""The weighted portrait divergence of Bagrow and Bollt (2019)."""

from dataclasses import asdict, dataclass
from math import isqrt
from typing import Any

import numpy as np

from ..._graph.core import WeightedGraph, csr_of
from ..._support.checks import Array, choice, whole_number
from ..._support.errors import EgoEmbedError
from ..._support.pickles import public
from ..base import BuiltIn
from ..engine import Engine, OneByOne, check_dense
from ..summaries import Summaries, Summary
from . import portrait_kernels as kernels
from .paths import path_lengths

EXACT_BYTES = 2 * 10**9
_BYTES_OF_A_PATH = 16
KNOTS = 512
SAMPLE = 8192
_ALL = np.uint64(2**64 - 1)


@public("egoembed.distances", versioned=False)
@dataclass(frozen=True)
class Portrait(BuiltIn):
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

    def __post_init__(self) -> None:
        object.__setattr__(self, "length", choice("length", self.length, ("weight", "inverse")))
        object.__setattr__(self, "bins", whole_number("bins", self.bins))
        object.__setattr__(self, "sketch", bool(self.sketch))
        if 100 % self.bins:
            raise EgoEmbedError(
                f"bins must divide 100, which {self.bins} does not. Use 100, 50, 25, 20 or 10."
            )

    def _engine(self) -> Engine:
        return _PortraitEngine(self.length, self.bins, self.sketch)


@dataclass(frozen=True)
class _PortraitEngine(OneByOne):
    length: str
    bins: int
    sketch: bool

    @property
    def title(self) -> str:
        return "portrait"

    def settings(self) -> dict[str, Any]:
        return asdict(self)

    def tile_shape(self, summaries: Summaries) -> tuple[int, int]:
        return 8, 256

    def check_sizes(self, sizes: Array) -> None:
        check_dense("portrait", sizes, 4)
        if not self.sketch and _BYTES_OF_A_PATH * np.sum(sizes**2.0) > EXACT_BYTES:
            name = "portrait-sketch" if self.length == "weight" else "portrait-inverse-sketch"
            raise EgoEmbedError(
                "the exact portrait keeps every path length, and these graphs need over "
                f"{EXACT_BYTES / 1e9:g} GB. Use the approximation {name!r}, or a cheaper metric "
                "such as 'signature' or 'dcp'."
            )

    def reduce_graph(self, graph: WeightedGraph, threads: int) -> Summary:
        """Reduce one graph to its sorted path lengths, or to a sketch of them."""
        weights = csr_of(graph).data
        with np.errstate(over="ignore"):
            rows = path_lengths(csr_of(graph), weights if self.length == "weight" else 1 / weights)
        rows.sort(axis=1)
        distinct = _distinct(rows)
        return (
            _sketch(rows, distinct) if self.sketch else {"rows": rows.ravel(), "distinct": distinct}
        )

    def between(self, a: Summary, b: Summary) -> float:
        """Bin both graphs by their pooled lengths, and compare the portraits."""
        if self.sketch:
            limit = min(a["limit"][0], b["limit"][0])
            pooled = kernels.union(*(kernels.thin(s["sample"], s["hashes"], limit) for s in (a, b)))
        else:
            pooled = kernels.union(a["distinct"], b["distinct"])
        edges = kernels.percentiles(pooled, self.bins)
        return kernels.divergence(self._below(a, edges), self._below(b, edges))

    def _below(self, summary: Summary, edges: Array) -> Array:
        if not self.sketch:
            return kernels.count_below(
                summary["rows"].reshape(isqrt(len(summary["rows"])), -1), edges
            )
        knots = summary["knots"]
        complete = summary["limit"][0] == _ALL and len(summary["sample"]) == len(knots)
        return kernels.interpolate_below(
            knots, summary["table"].reshape(len(knots) + 1, -1), complete, edges
        )

    def accepts(self, summaries: Summaries) -> bool:
        if not super().accepts(summaries):
            return False
        return all(map(self._is_sound, summaries))

    def _is_sound(self, summary: Summary) -> bool:
        if not self.sketch:
            n_cells = len(summary["rows"])
            return isqrt(n_cells) ** 2 == n_cells
        hashes = summary["hashes"]
        has_whole_rows = len(summary["table"]) % (len(summary["knots"]) + 1) == 0
        return has_whole_rows and len(summary["sample"]) == len(hashes) and hashes[0] == 0


def _distinct(rows: Array) -> Array:
    values = np.sort(rows, axis=None)
    values = values[: np.searchsorted(values, np.inf)]
    return values[np.concatenate([[True], values[1:] != values[:-1]])]


def _sketch(rows: Array, distinct: Array) -> Summary:
    """Each source's counts at quantiles of the distinct lengths, and a sample of those lengths.

    The sample holds the lengths of lowest hash, so two graphs' samples merge into a fair sample of
    their union, in which a shared length counts once.
    """
    hashes = kernels.mix(distinct)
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
        "table": kernels.count_below(rows, np.append(knots, np.inf)).ravel(),
        "sample": distinct[kept],
        "hashes": hashes[kept],
        "limit": np.array([limit]),
    }
