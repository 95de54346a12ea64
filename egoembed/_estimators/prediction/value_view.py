"""The view of the numbers on nodes and edges.

As in the paper, a graph is a cloud with a point for each node. Here a point holds the node's values
and what lies around it. The cloud becomes the mean of random Fourier features of its points.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial.distance import pdist

from ..._distances.euclidean import euclidean
from ..._graph.batch import Batch
from ..._graph.data import Attributes, NotNumbersError, categories, columns_called, numbers
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError, show
from ..._support.segments import Segments
from .view import TINY, AttributeNames, View, median_above_zero, some_rows

_N_FEATURES = 1024
_FREQUENCIES = 1, 4  # the least and the greatest, over the median distance between points
_KERNEL_WIDTH = 3  # in median distances between rows
_MOST_DEVIATIONS = 4
_MOST_CATEGORIES = 64
_ROUNDING = 1e-4  # rows this close differ only by the rounding of float32
_POINTS_AT_ONCE = 2048
_SAMPLED_POINTS = 5000  # of training graphs, on which scales and importances are found
_CATEGORY = ("category",)  # the key of its column, which is no attribute's name


class _Scale(NamedTuple):
    """The attributes' columns that vary in training, with their names, means and deviations."""

    widths: dict[Hashable, int]
    varying: Array
    names: list[str]
    mean: Array
    deviation: Array

    @classmethod
    def of(cls, data: Attributes, size: int) -> "_Scale":
        widths = {key: _width(key, data) for key in data.columns if key != _CATEGORY}
        names = [
            str(key) if width == 1 else f"{key}[{i}]"
            for key, width in widths.items()
            for i in range(width)
        ]
        table = pd.DataFrame(_table(data, widths, size))
        unit = table.abs().max().fillna(1).clip(lower=1e-300)  # which keeps the squares in range
        relative = (table / unit).std(ddof=0).to_numpy()
        varying = np.flatnonzero(relative > TINY)
        mean = ((table / unit).mean() * unit).to_numpy()
        deviation = relative * unit.to_numpy()
        return cls(widths, varying, [names[i] for i in varying], mean[varying], deviation[varying])

    def standardised(self, data: Attributes, size: int) -> Array:
        """A missing value stands at the mean, and none lies far out."""
        table = (_table(data, self.widths, size)[:, self.varying] - self.mean) / self.deviation
        return np.nan_to_num(table).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)


def _width(key: Hashable, data: Attributes) -> int:
    values = data.columns[key].values
    if values.ndim == 1:  # batches whose vectors differ in length are joined as objects
        raise EgoEmbedError(f"the vectors in {show(key)} differ in length. Give all one length.")
    return values.shape[1]


def _table(data: Attributes, widths: dict[Hashable, int], size: int) -> Array:
    parts = [np.empty((size, 0))]
    for key, width in widths.items():
        if key not in data.columns:
            parts.append(np.full((size, width), np.nan))
        elif _width(key, data) == width:
            parts.append(numbers(data.columns[key]))
        else:
            raise EgoEmbedError(
                f"{show(key)} has {_width(key, data)} numbers here, but had {width} in training. "
                "Give the same attributes."
            )
    return np.hstack(parts)


def _numeric_columns(
    batch: Batch, data: Attributes, by_graph: Segments, keys: Sequence[Hashable], argument: str
) -> dict[Hashable, Array]:
    columns = {}
    for name in (name for key in keys for name in columns_called(key, data.columns)):
        try:
            table = numbers(data.columns[name])
        except NotNumbersError as error:
            (value,) = data.columns[name].take(np.array([error.position])).to_list()
            with batch.about(by_graph.owner_of(error.position)):
                raise EgoEmbedError(
                    f"the attribute {show(name)} has the value {show(value)}, but {argument} takes "
                    "finite numbers, or vectors of one length. Correct it or, for categories, use "
                    f"{argument.replace('values', 'labels')}."
                ) from None
        if not np.isnan(table).all():
            columns[name] = table
    return columns


class ValueView(View):
    """The mean random features of each graph's cloud, under an exponential kernel."""

    needs = ("node_values", "edge_values")
    also_reads = ("node_labels",)

    @staticmethod
    def measure(batch: Batch, attributes: AttributeNames, threads: int) -> Batch:
        """The graphs themselves, with their values as floats. Scales are learned in training."""
        on_nodes = _numeric_columns(
            batch, batch.node_data, batch.nodes, attributes.node_values, "node_values"
        )
        on_edges = _numeric_columns(
            batch, batch.edge_data, batch.edges, attributes.edge_values, "edge_values"
        )
        if attributes.node_labels:
            on_nodes[_CATEGORY] = categories(
                batch.node_data, attributes.node_labels, batch.nodes.total
            ).hashes()
        return replace(batch, node_data=Attributes(on_nodes), edge_data=Attributes(on_edges))

    def __init__(self, measured: Batch, attributes: AttributeNames) -> None:
        self._on_nodes = _Scale.of(measured.node_data, measured.nodes.total)
        self._on_edges = _Scale.of(measured.edge_data, measured.edges.total)
        self._categories = _commonest_categories(measured.node_data)
        rng = np.random.default_rng(0)
        self._sample, self._sampled_nodes = self._sampled_points(measured, rng)
        self._centre = self._sample.mean(axis=0)
        self._sample -= self._centre
        # The nodes' values have their scale, and a category counts 1. The others get theirs here.
        first = 2 * len(self._on_nodes.names)
        unscaled = slice(first, self._sample.shape[1] - len(self._categories))
        deviation = self._sample[:, unscaled].std(axis=0)
        scales = np.ones(self._sample.shape[1])
        scales[unscaled] = np.where(deviation > 1e-9, deviation, np.inf)
        typical_distance = median_above_zero(pdist(some_rows(self._sample) / scales))
        frequencies = np.geomspace(*_FREQUENCIES, _N_FEATURES) / typical_distance
        directions = rng.normal(size=(len(scales), _N_FEATURES)) * frequencies / scales[:, None]
        self._directions = directions.astype(np.float32)
        self._phases = rng.uniform(0, 2 * np.pi, _N_FEATURES).astype(np.float32)

    def _sampled_points(self, measured: Batch, rng: np.random.Generator) -> tuple[Array, Segments]:
        """The points of some whole graphs or, where graphs are huge, some points of a few."""
        order = rng.permutation(len(measured))
        n_graphs = int(measured.nodes.sizes[order].cumsum().searchsorted(_SAMPLED_POINTS))
        sample = measured.take(np.sort(order[: max(n_graphs, 8)]))
        is_drawn = rng.random(sample.nodes.total) < _SAMPLED_POINTS / sample.nodes.total
        places, nodes = sample.nodes.select(is_drawn)
        return self._points(sample)[places], nodes

    def _points(self, batch: Batch) -> Array:
        """A row for each node, whose columns `_column_names` names."""
        n_nodes = batch.nodes.total
        tails, heads, _ = batch.edge_list()
        ends = np.append(tails, heads)
        degree = np.bincount(ends, minlength=n_nodes)
        shares = 1 / degree[ends]

        def mean_at_nodes(sources: Array, values: Array) -> Array:
            return sparse.csr_array((shares, (ends, sources)), (n_nodes, len(values))) @ values

        own = self._on_nodes.standardised(batch.node_data, n_nodes)
        on_edges = self._on_edges.standardised(batch.edge_data, len(tails))
        gaps = np.linalg.norm(own[tails] - own[heads], axis=1)
        edges = np.tile(np.arange(len(tails)), 2)
        parts = [
            own,
            mean_at_nodes(np.append(heads, tails), own),
            mean_at_nodes(edges, on_edges),
            np.log1p(degree),
            mean_at_nodes(edges, gaps),
        ]
        if len(self._categories):
            parts.append(batch.node_data.columns[_CATEGORY].values[:, None] == self._categories)
        return np.column_stack(parts)

    def _column_names(self) -> list[str]:
        return [
            *(f"{name} of nodes" for name in self._on_nodes.names),
            *(f"{name} of neighbours" for name in self._on_nodes.names),
            *(f"{name} of edges" for name in self._on_edges.names),
            "degree",
            "difference from neighbours",
            *["category of nodes"] * len(self._categories),
        ]

    def _mean_features(self, points: Array, nodes: Segments) -> Array:
        sums = np.zeros((len(nodes), _N_FEATURES))
        for start in range(0, len(points), _POINTS_AT_ONCE):
            piece = slice(start, start + _POINTS_AT_ONCE)
            features = points[piece].astype(np.float32) @ self._directions
            features += self._phases
            np.cos(features, out=features)
            graphs, firsts = np.unique(nodes.owners[piece], return_index=True)
            sums[graphs] += _sums_of_runs(features, firsts)
        return sums / np.maximum(nodes.sizes, 1)[:, None]

    def rows(self, measured: Batch) -> Array:
        return np.concatenate(
            [
                self._mean_features(self._points(piece) - self._centre, piece.nodes)
                for piece in measured.pieces()
            ]
        )

    def calibrate(self, rows: Array) -> None:
        distances = euclidean(some_rows(rows))
        self._width = _KERNEL_WIDTH * median_above_zero(distances)
        super().calibrate(rows)
        if distances.max() < _ROUNDING:
            self._variance = np.inf

    def _similarity(self, a: Array, b: Array) -> Array:
        return np.exp(euclidean(a, None if a is b else b) / -self._width)

    def importances(self, rows: Array, coefficients: Array) -> pd.Series:
        """How far the sampled graphs' scores move when one feature is held at its mean."""

        def scores(points: Array) -> Array:
            return (
                self.kernel(self._mean_features(points, self._sampled_nodes), rows) @ coefficients
            )

        whole = scores(self._sample)
        names = np.array(self._column_names())
        moved = {}
        for name in dict.fromkeys(names.tolist()):
            change = scores(np.where(names == name, 0, self._sample)) - whole
            moved[name] = np.linalg.norm(change.std(axis=0))
        return pd.Series(moved)


def _sums_of_runs(rows: Array, firsts: Array) -> Array:
    """What ``np.add.reduceat`` gives, as a sparse product, which is faster."""
    ones = np.ones(len(rows), rows.dtype)
    return sparse.csr_array((ones, np.arange(len(rows)), np.append(firsts, len(rows)))) @ rows


def _commonest_categories(node_data: Attributes) -> Array:
    if _CATEGORY not in node_data.columns:
        return np.empty(0, np.uint64)
    hashes, counts = np.unique(node_data.columns[_CATEGORY].values, return_counts=True)
    return hashes[np.argsort(-counts, kind="stable")[:_MOST_CATEGORIES]]
