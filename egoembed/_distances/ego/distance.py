"""The paper's eight ego-distances."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._features.egonets import FEATURES, MEANINGS, FeatureSource, MemoryLike, measure
from ..._graph.build import fold
from ..._graph.core import WeightedGraph, csr_of
from ..._support.checks import Array, Seed, choice, n_bins
from ..._support.public import public
from ..base import ArrayDistance, Rows
from ..findings import Feature, Findings, Values
from ..summaries import Summaries, Summary
from . import histograms
from .cdf import bins_of, flat_feature, histogram, parts_of
from .cdf_rows import CdfRows

EGO_METRICS = ("d", "c", "p", "sum", "cp", "dc", "dp", "dcp")


@public("egoembed.distances")
@dataclass(frozen=True)
class Ego(ArrayDistance):
    """An ego-distance with its settings.

    Parameters
    ----------
    metric : {"d", "c", "p", "cp", "dc", "dp", "dcp", "sum"}, default="dcp"
        The features whose joint distribution is compared.
    delta : float, default=0.01
        The width of a bin.
    sample_size : int, optional
        Measure only this many random nodes of each larger graph.
    random_state : int, optional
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
    random_state: Seed = None
    memory: MemoryLike = field(default=None, compare=False, repr=False)

    id = "ego"
    tile = (32, 1 << 17)

    def __post_init__(self) -> None:
        n_bins(self.delta)
        source = FeatureSource.checked(self.sample_size, self.random_state, self.memory)
        checked = {
            "metric": choice("metric", self.metric, EGO_METRICS),
            "delta": float(self.delta),
            "sample_size": source.sample_size,
            "random_state": source.seed if source.sample_size else self.random_state,
            "memory": source.memory,
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def _r(self) -> int:
        return round(1 / self.delta)

    def _shape(self, axes: str) -> tuple[int, int, int]:
        return self._r if len(axes) > 2 else 1, self._r if len(axes) > 1 else 1, self._r

    def _source(self) -> FeatureSource:
        return FeatureSource.checked(self.sample_size, self.random_state, self.memory)

    def _reduce(self, graph: WeightedGraph, threads: int) -> Summary:
        """Reduce one graph to sparse histograms."""
        return self._from_features(self._source()(csr_of(graph), threads))

    def _from_features(self, features: Array) -> Summary:
        summary = {}
        for axes in parts_of(self.metric):
            keys, counts = histogram(features, axes, self._r)
            norm = histograms.squared_norm(keys, counts, self._shape(axes))
            summary[f"{axes}.keys"], summary[f"{axes}.counts"] = keys, counts
            summary[f"{axes}.totals"] = np.array([features.shape[1], norm])
        return summary

    def _block(self, rows: Summaries, columns: Summaries, upper: bool) -> Array:
        block = np.zeros((len(rows), len(columns)))
        for axes in parts_of(self.metric):
            block += histograms.distances(
                _arrays(rows, axes), _arrays(columns, axes), self._shape(axes), upper
            )
        return block / 3 if self.metric == "sum" else block

    def _settings(self) -> dict[str, Any]:
        seed = self.random_state if self.sample_size else None
        return {
            "metric": self.metric,
            "delta": self.delta,
            "sample_size": self.sample_size,
            "random_state": seed,
        }

    def _title(self) -> str:
        return self.metric

    def _rows(self, normalize: bool = False, n_components: int | None = None) -> Rows:
        return CdfRows(self.metric, self._r, self._source(), normalize, n_components)

    def embed(self, graph: WeightedGraph) -> Array:
        """Return the flattened c.d.f., as `EgoNetEmbedder` does.

        Parameters
        ----------
        graph : WeightedGraph
            A graph that was converted to suit the distance's `uses`.
        """
        return self._rows()._row(fold(graph))

    def describe(self, graph: WeightedGraph) -> dict[str, Values]:
        """Return d, c and p of the measured nodes.

        These are also ranked on scales that hang on no extreme value.

        Parameters
        ----------
        graph : WeightedGraph
            A graph that was converted to suit the distance's `uses`.
        """
        csr, egos = csr_of(fold(graph)), self._source().egos(graph.n_nodes)
        egonets, places = measure(csr, 1, egos), np.arange(graph.n_nodes) if egos is None else egos
        d, c, p = egonets.features()
        strength = egonets.strength / (
            np.median(egonets.strength[egonets.strength > 0]) if egonets.degree.any() else 1
        )
        clustering = c * (min(csr.data.max() / np.median(csr.data), 1e100) if len(csr.data) else 1)
        return {
            "d": Values(d, places, strength),
            "c": Values(c, places, clustering),
            "p": Values(p, places, p),
        }

    def explain(self, a: list[Any], b: list[Any]) -> Findings:
        """Return the distance between the sides' mean distributions, in all and for each feature
        alone.

        Parameters
        ----------
        a, b : list
            What `describe` gave for each graph of the two sides.
        """
        parts, features, notes = parts_of(self.metric), [], []
        for name in "".join(parts):
            own, values = (
                self._pooled_distance(name, a, b),
                [[each[name] for each in side] for side in (a, b)],
            )
            features.append(Feature(name, MEANINGS[name], "nodes", own, own, self._r, values))
            notes += flat_feature(name, [each.values for side in values for each in side], self._r)
        total = float(np.mean([self._pooled_distance(axes, a, b) for axes in parts]))
        return Findings(total, features, notes=tuple(notes))

    def _departure(
        self, summary: Summary, references: list[Summary]
    ) -> tuple[dict[str, float], None]:
        parts = {}
        for axes in parts_of(self.metric):
            cells = [
                (bins_of(each[f"{axes}.keys"], len(axes)), each[f"{axes}.counts"])
                for each in (summary, *references)
            ]
            for j, name in enumerate(axes):
                own, *others = (
                    np.bincount(bins[j], counts, self._r).cumsum() / counts.sum()
                    for bins, counts in cells
                )
                parts[name] = float(np.linalg.norm(own - np.median(others, axis=0)))
        return parts, None

    def _pooled_distance(self, axes: str, *sides: list[dict[str, Values]]) -> float:
        cells, masses = [], []
        for side in sides:
            parts = [
                histogram(np.array([each[name].values for name in FEATURES]), axes, self._r)
                for each in side
            ]
            cells.append(np.concatenate([keys for keys, _ in parts]))
            masses.append(
                np.concatenate([counts / counts.sum() / len(side) for _, counts in parts])
            )
        keys, gap = histograms.difference(cells, masses)
        gap[np.abs(gap) <= 1e-14] = 0
        return float(
            np.sqrt(
                histograms.squared_norm(keys, gap, self._shape(axes)) / (self._r ** len(axes) - 1)
            )
        )

    def _accepts(self, summaries: Summaries) -> bool:
        if not super()._accepts(summaries):
            return False
        for axes in parts_of(self.metric):
            keys, counts, offsets, totals = _arrays(summaries, axes)
            if (
                not np.array_equal(offsets, summaries.fields[f"{axes}.counts"][1])
                or totals.shape[1] != 2
            ):
                return False
            if keys.min() < 0 or keys.max() >> histograms.BITS * len(axes) or counts.min() < 1:
                return False
            for start in range(0, len(keys), 1 << 20):
                if (
                    max(bins.max() for bins in bins_of(keys[start : start + (1 << 20)], len(axes)))
                    >= self._r
                ):
                    return False
        return True


def _arrays(summaries: Summaries, axes: str) -> histograms.Packed:
    keys, offsets = summaries.fields[f"{axes}.keys"]
    return histograms.Packed(
        keys, summaries.fields[f"{axes}.counts"][0], offsets, summaries.table(f"{axes}.totals")
    )
