"""The paper's eight ego-distances."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._features.egonets import FEATURES, FeatureSource
from .._graph.core import WeightedGraph, csr_of
from .._support.checks import Array, choice, n_bins
from . import histograms
from .base import Distance, Summaries, Summary

EGO_METRICS = ("d", "c", "p", "sum", "cp", "dc", "dp", "dcp")


def parts_of(metric: str) -> tuple[str, ...]:
    """The histograms behind a metric, each named by its axes."""
    return tuple(FEATURES) if metric == "sum" else (metric,)


def histogram(features: Array, axes: str, r: int) -> tuple[Array, Array]:
    """The occupied cells, as sorted keys, and their counts."""
    keys = histograms.cell_keys(features, np.array([FEATURES.index(axis) for axis in axes]), r)
    keys.sort()
    return histograms.count_runs(keys)


def bins_of(keys: Array, n_axes: int) -> tuple[Array, ...]:
    """Unpack keys into bin numbers on each axis."""
    return tuple((keys >> histograms.BITS * shift) & histograms.MASK for shift in reversed(range(n_axes)))


def cdf(features: Array, axes: str, r: int) -> Array:
    """The full c.d.f., with r cells on each axis. It ends in exactly 1."""
    keys, counts = histogram(features, axes, r)
    grid = np.zeros((r,) * len(axes))
    grid[bins_of(keys, len(axes))] = counts
    for axis in range(len(axes)):
        np.cumsum(grid, axis=axis, out=grid)
    grid /= features.shape[1]
    return grid


@dataclass(frozen=True)
class Ego(Distance):
    """An ego-distance with its settings.

    Parameters
    ----------
    metric : {"d", "c", "p", "cp", "dc", "dp", "dcp", "sum"}, default="dcp"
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
    random_state: Any = None
    memory: Any = field(default=None, compare=False, repr=False)

    tile = (32, 1 << 17)

    def __post_init__(self) -> None:
        n_bins(self.delta)
        source = FeatureSource.checked(self.sample_size, self.random_state, self.memory)
        checked = {
            "metric": choice("metric", self.metric, EGO_METRICS),
            "delta": float(self.delta),
            "sample_size": source.sample_size,
            "random_state": source.seed if source.sample_size else None,
            "memory": source.memory,
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def _r(self) -> int:
        return round(1 / self.delta)

    def _shape(self, axes: str) -> tuple[int, int, int]:
        return self._r if len(axes) > 2 else 1, self._r if len(axes) > 1 else 1, self._r

    def _features(self, graph: WeightedGraph, threads: int = 1) -> Array:
        return FeatureSource(self.sample_size, self.random_state, self.memory)(csr_of(graph), threads)

    def summarize(self, graph: WeightedGraph, threads: int = 1) -> Summary:
        """Reduce one graph to sparse histograms."""
        return self._from_features(self._features(graph, threads))

    def _from_features(self, features: Array) -> Summary:
        summary = {}
        for axes in parts_of(self.metric):
            keys, counts = histogram(features, axes, self._r)
            norm = histograms.squared_norm(keys, counts.astype(float), self._shape(axes))
            summary[f"{axes}.keys"], summary[f"{axes}.counts"] = keys, counts
            summary[f"{axes}.totals"] = np.array([features.shape[1], norm])
        return summary

    def _block(self, rows: Summaries, columns: Summaries, upper: bool) -> Array:
        block = np.zeros((len(rows), len(columns)))
        for axes in parts_of(self.metric):
            histograms.add_distances(*_arrays(rows, axes), *_arrays(columns, axes), self._shape(axes), upper, block)
        return block / 3 if self.metric == "sum" else block

    def _settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("metric", "delta", "sample_size", "random_state")}

    def _accepts(self, summaries: Summaries) -> bool:
        for axes in parts_of(self.metric):
            keys, counts, offsets, totals = _arrays(summaries, axes)
            if not np.array_equal(offsets, summaries.fields[f"{axes}.counts"][1]) or totals.shape[1] != 2:
                return False
            if keys.min() < 0 or keys.max() >> histograms.BITS * len(axes) or counts.min() < 1:
                return False
            for start in range(0, len(keys), 1 << 20):
                if max(bins.max() for bins in bins_of(keys[start : start + (1 << 20)], len(axes))) >= self._r:
                    return False
        return True


def _arrays(summaries: Summaries, axes: str) -> tuple[Array, Array, Array, Array]:
    keys, offsets = summaries.fields[f"{axes}.keys"]
    return keys, summaries.fields[f"{axes}.counts"][0], offsets, summaries.table(f"{axes}.totals")
