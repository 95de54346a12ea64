"""The paper's eight ego-distances."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from ..._features.egonets import (
    FEATURES,
    MEANINGS,
    FeatureSource,
    MemoryLike,
    NodeFeatures,
    measure,
)
from ..._graph.batch import Batch
from ..._graph.build import symmetrise
from ..._graph.core import WeightedGraph, csr_of
from ..._support.checks import Array, Seed, choice, n_bins
from ..._support.pickles import public
from ..._support.segments import Segments
from ..base import Feature, Findings, Storable, Values
from ..summaries import Summaries, Summary, table_field
from . import histograms
from .cdf_rows import CdfRows
from .histogram_kernels import BITS
from .histograms import bins_of, flat_feature, histograms_of, parts_of

EGO_METRICS = ("d", "c", "p", "sum", "cp", "dc", "dp", "dcp")
_KEYS_AT_ONCE = 1 << 20


@public("egoembed.distances", versioned=False)
@dataclass(frozen=True)
class Ego(Storable):
    """An ego-distance with its settings.

    Parameters
    ----------
    metric : {"d", "c", "p", "cp", "dc", "dp", "dcp", "sum"}, default="dcp"
        The features whose joint distribution is compared.
    delta : float, default=0.01
        The width of a bin.
    sample_size : int, optional
        Measure only this many random nodes of each larger graph.
    random_state : int, Generator, RandomState or None, default=0
        The seed of those samples.
    memory : str or joblib.Memory, optional
        Where node features are cached.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> coarse = ee.distances.Ego("p", delta=0.5)
    >>> ee.pairwise_distances([nx.complete_graph(3), nx.empty_graph(3)], metric=coarse)
    array([[0., 1.],
           [1., 0.]])
    """

    metric: str = "dcp"
    delta: float = 0.01
    sample_size: int | None = None
    random_state: Seed = 0
    memory: MemoryLike = field(default=None, compare=False, repr=False)

    id = "ego"
    tile = (32, 1 << 17)
    is_slow = False

    def __post_init__(self) -> None:
        n_bins(self.delta)
        source = FeatureSource.checked(self.sample_size, self.random_state, self.memory)
        checked = {
            "metric": choice("metric", self.metric, EGO_METRICS),
            "delta": float(self.delta),
            "sample_size": source.sample_size,
            "random_state": source.seed if source.sample_size else self.random_state or 0,
            "memory": source.memory,
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def display_name(self) -> str:
        return self.metric

    @property
    def r(self) -> int:
        """The number of bins on each axis."""
        return round(1 / self.delta)

    @property
    def source(self) -> FeatureSource:
        """How the nodes' features are obtained."""
        return FeatureSource(self.sample_size, self.random_state, self.memory)  # type: ignore[arg-type]

    def saved_settings(self) -> dict[str, Any]:
        return {
            "metric": self.metric,
            "delta": self.delta,
            "sample_size": self.sample_size,
            "random_state": self.random_state if self.sample_size else None,
        }

    def _shape(self, axes: str) -> tuple[int, int, int]:
        """Bins on each of three axes, of which the first ones may be unused."""
        x, y, z = [1] * (3 - len(axes)) + [self.r] * len(axes)
        return x, y, z

    def summarize_batch(self, batch: Batch, threads: int = 1) -> Summaries:
        return self.from_features(self.source(batch, threads))

    def from_features(self, features: NodeFeatures) -> Summaries:
        """The summaries of graphs whose nodes were measured already."""
        fields = {}
        for axes in parts_of(self.metric):
            keys, counts, offsets = histograms_of(features, axes, self.r)
            totals = np.empty((len(features.nodes), 2))
            totals[:, 0] = features.nodes.sizes
            totals[:, 1] = histograms.squared_norms(keys, counts, offsets, self._shape(axes))
            fields[f"{axes}.keys"] = keys, offsets
            fields[f"{axes}.counts"] = counts, offsets
            fields[f"{axes}.totals"] = table_field(totals)
        return Summaries(fields)

    def compare_batch(self, rows: Summaries, columns: Summaries, upper: bool = False) -> Array:
        parts = [
            histograms.distances(_part(rows, axes), _part(columns, axes), self._shape(axes), upper)
            for axes in parts_of(self.metric)
        ]
        return parts[0] if len(parts) == 1 else np.add.reduce(parts) / len(parts)

    def cdf_rows(self, normalize: bool = False, n_components: int | None = None) -> CdfRows:
        """The c.d.f. as rows: plain, scaled or compact."""
        return CdfRows(self.metric, self.r, self.source, normalize, n_components)

    def embed(self, graph: WeightedGraph) -> Array:
        """Return the graph's flattened c.d.f.

        Parameters
        ----------
        graph : WeightedGraph
            A graph that was converted to suit the distance's `uses`.
        """
        return self.embed_batch(self._batch_of(graph))[0]

    def embed_batch(self, batch: Batch, threads: int = 1) -> Array:
        """Each graph's flattened c.d.f."""
        return self.cdf_rows().embed_batch(batch, threads)

    def n_columns(self) -> int:
        """The cells of the c.d.f."""
        return self.cdf_rows().n_columns()

    def column_names(self) -> list[str]:
        """Name each cell by its bins."""
        return self.cdf_rows().column_names()

    def describe(self, graph: WeightedGraph) -> Any:
        """Reduce one graph to what `explain` needs: the values of its features.

        Parameters
        ----------
        graph : WeightedGraph
            A graph that was converted to suit the distance's `uses`.
        """
        # d and c depend on one extreme value, so nodes are ranked against medians instead.
        csr = csr_of(symmetrise(graph, self.uses))
        egos = self.source.egos(graph.n_nodes)
        egonets = measure(csr, 1, egos)
        places = np.arange(graph.n_nodes) if egos is None else egos
        d, c, p = egonets.features()
        strength = egonets.strength
        if egonets.degree.any():
            strength = strength / np.median(strength[strength > 0])
        clustering = c * min(csr.data.max() / np.median(csr.data), 1e100) if graph.n_edges else c
        return {
            "d": Values(d, places, strength),
            "c": Values(c, places, clustering),
            "p": Values(p, places, p),
        }

    def explain(self, a: list[Any], b: list[Any]) -> Findings:
        """Return the distance between two sides' mean distributions, and each feature's own.

        Parameters
        ----------
        a, b : list
            What `describe` gave for each graph of the two sides.
        """
        sides = [self.from_features(_joined_features(side)) for side in (a, b)]
        found = self.contrast(*sides)
        features = []
        notes = []
        for feature in found.features:
            values = [[each[feature.name] for each in side] for side in (a, b)]
            features.append(feature._replace(values=values))
            notes += flat_feature(feature.name, [each.values for each in chain(*values)], self.r)
        return Findings(found.total, features, notes=tuple(notes))

    def contrast(self, a: Summaries, b: Summaries) -> Findings:
        """The findings from histograms, in which a node's value is the middle of its bin."""
        features = []
        totals = []
        for axes in parts_of(self.metric):
            keys, masses = zip(*(_mean_histogram(side, axes) for side in (a, b)), strict=True)
            totals.append(self._pooled_distance(axes, keys, masses))
            bins = zip(*(bins_of(own, len(axes)) for own in keys), strict=True)
            for name, own_bins in zip(axes, bins, strict=True):
                own = self._pooled_distance(name, own_bins, masses)
                middles = [(each + 0.5) / self.r for each in own_bins]
                values = [
                    [Values(x, None, x, mass)] for x, mass in zip(middles, masses, strict=True)
                ]
                features.append(Feature(name, MEANINGS[name], "nodes", own, own, self.r, values))
        return Findings(float(np.mean(totals)), features)

    def _pooled_distance(self, axes: str, keys: Sequence[Array], masses: Sequence[Array]) -> float:
        """The ego-distance between two histograms, each given as its cells' keys and masses."""
        cells, gap = histograms.difference(list(keys), list(masses))
        gap[np.abs(gap) <= 1e-14] = 0
        squared_norm = histograms.squared_norm(cells, gap, self._shape(axes))
        return float(np.sqrt(squared_norm / (self.r ** len(axes) - 1)))

    def feature_parts(self, summary: Summary, references: list[Summary]) -> dict[str, float]:
        """How far each feature's c.d.f. lies from the median of the references'."""
        parts = {}
        for axes in parts_of(self.metric):
            for axis, name in enumerate(axes):
                own, *others = (self._marginal(each, axes, axis) for each in (summary, *references))
                parts[name] = float(np.linalg.norm(own - np.median(others, axis=0)))
        return parts

    def _marginal(self, summary: Summary, axes: str, axis: int) -> Array:
        """One graph's c.d.f. along one `axis` of its histogram over `axes`."""
        bins = bins_of(summary[f"{axes}.keys"], len(axes))[axis]
        counts = summary[f"{axes}.counts"]
        return np.bincount(bins, counts, self.r).cumsum() / counts.sum()

    def accepts(self, summaries: Summaries) -> bool:
        return super().accepts(summaries) and all(
            self._is_sound(summaries, axes) for axes in parts_of(self.metric)
        )

    def _is_sound(self, summaries: Summaries, axes: str) -> bool:
        """Whether the stored histograms over `axes` have counts, and keys inside the grid."""
        keys, counts, offsets, totals = _part(summaries, axes)
        if not np.array_equal(offsets, summaries.segments(f"{axes}.counts").offsets):
            return False
        if totals.shape[1] != 2 or counts.min() < 1:
            return False
        if keys.min() < 0 or keys.max() >> BITS * len(axes):
            return False
        pieces = np.array_split(keys, len(keys) // _KEYS_AT_ONCE + 1)
        return all(bins.max() < self.r for piece in pieces for bins in bins_of(piece, len(axes)))


def _part(summaries: Summaries, axes: str) -> histograms.Histograms:
    """All graphs' histograms over `axes`, such as "dcp", from their summaries."""
    keys, offsets = summaries.fields[f"{axes}.keys"]
    counts = summaries.values(f"{axes}.counts")
    return histograms.Histograms(keys, counts, offsets, summaries.table(f"{axes}.totals"))


def _joined_features(descriptions: list[dict[str, Values]]) -> NodeFeatures:
    """The node features of some graphs, from what `Ego.describe` gave for each."""
    return NodeFeatures.joined(
        [np.array([each[name].values for name in FEATURES]) for each in descriptions]
    )


def _mean_histogram(summaries: Summaries, axes: str) -> tuple[Array, Array]:
    """The cells of all graphs, with masses that give every graph the same say."""
    keys, counts, offsets, totals = _part(summaries, axes)
    n_nodes = totals[:, 0]
    return keys, counts / Segments(offsets).spread(n_nodes) / len(summaries)
