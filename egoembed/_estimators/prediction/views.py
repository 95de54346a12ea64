"""Views: ways to see a graph as a row, each with a kernel that tells how alike two rows are."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial.distance import cdist, pdist, squareform

from ..._distances import sparse_rows
from ..._distances.ego.profile import Profile
from ..._distances.shared_nodes.pairs import Arcs, PairSpace
from ..._features.neighbourhoods import neighbourhood_colours, node_categories
from ..._graph.core import WeightedGraph, csr_of
from ..._support.checks import Array

_SAMPLE = 400  # graphs from which a kernel's width and variance are estimated
_MOST_DEVIATIONS = 6


class View:
    """What all views share.

    `measure` sees one graph; the constructor learns from the training graphs' results.
    """

    share: ClassVar[float] = 1.0  # its weight in a combination
    names: list[str]  # of the features, which `owners` gives for each column
    owners: Array
    _variance = _width = 1.0

    @staticmethod
    def measure(graph: WeightedGraph, node_labels: Sequence[Hashable]) -> Any:
        """Reduce one graph to what this view needs."""
        raise NotImplementedError

    def __init__(self, measured: list[Any]) -> None:
        raise NotImplementedError

    def rows(self, measured: list[Any]) -> Any:
        """A dense or sparse row for each graph."""
        raise NotImplementedError

    def _similarity(self, a: Any, b: Any) -> Array:
        return sparse_rows.products(a, b)

    def calibrate(self, rows: Any) -> None:
        """Scale the kernel so that the training graphs have variance 1 under it."""
        sample = _some(rows)
        similar = self._similarity(sample, sample)
        variance = similar.diagonal().mean() - similar.mean()
        self._variance = variance if variance > 1e-12 * similar.diagonal().mean() else np.inf

    def kernel(self, a: Any, b: Any) -> Array:
        """How alike each row of `a` is to each of `b`."""
        similar = self._similarity(a, b)
        similar /= self._variance
        return similar

    def importances(self, rows: Any, coefficients: Array) -> pd.Series:
        """How far each feature alone moves the scores of the training graphs, in the kernel's
        linear part.
        """
        slopes = np.asarray(rows.T @ coefficients) / self._variance
        if sparse.issparse(rows):
            spread = np.sqrt(np.maximum((rows**2).mean(axis=0) - rows.mean(axis=0) ** 2, 0))
            moved = np.bincount(
                self.owners, spread * np.linalg.norm(slopes, axis=1), len(self.names)
            )
        else:
            blocks = (self.owners == i for i in range(len(self.names)))
            moved = np.array(
                [np.linalg.norm((rows[:, own] @ slopes[own]).std(axis=0)) for own in blocks]
            )
        return pd.Series(moved, self.names)


def _some(rows: Any) -> Any:
    return rows[np.random.default_rng(0).permutation(rows.shape[0])[:_SAMPLE]]


class ProfileView(View):
    """The standardised profile, under a linear and a Laplacian kernel in equal parts."""

    linear_part: ClassVar[float] = 0.5

    @staticmethod
    def measure(graph: WeightedGraph, node_labels: Sequence[Hashable]) -> Any:
        """The graph's profile."""
        return _PROFILE._row(graph)

    def _blocks(self) -> dict[str, int]:
        return {name: _PROFILE._table().width(block) for name, block in _PROFILE._layout().items()}

    def __init__(self, measured: list[Any]) -> None:
        rows, blocks = np.array(measured), self._blocks()
        widths = np.array(list(blocks.values()))
        owners, deviation = np.repeat(np.arange(len(widths)), widths), rows.std(axis=0)
        self._varies = deviation > 1e-8
        self.names, self.owners, self._mean = (
            list(blocks),
            owners[self._varies],
            rows.mean(axis=0)[self._varies],
        )
        # A quantile that hardly varies is not blown up beyond its block; a single number counts as
        # four quantiles.
        self._deviation = (deviation + (np.bincount(owners, deviation) / widths)[owners])[
            self._varies
        ]
        self._emphasis = np.where(widths == 1, 2.0, 1.0)[self.owners]
        sample = _some(self.rows(measured))
        gaps = pdist(sample, "cityblock") if sample.size else np.empty(0)
        self._width = float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0
        bell = np.exp(-squareform(gaps) / self._width)
        self._parts = (
            self.linear_part / max(float(sample.var(axis=0).sum()), 1e-12),
            (1 - self.linear_part) / max(1 - float(bell.mean()), 1e-12) if gaps.any() else 0.0,
        )

    def rows(self, measured: list[Any]) -> Array:
        """Standardised rows, in which no value lies far out."""
        rows = (np.array(measured)[:, self._varies] - self._mean) / self._deviation
        return np.ascontiguousarray(rows.clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS) * self._emphasis)

    def _similarity(self, a: Array, b: Array) -> Array:
        similar = squareform(pdist(a, "cityblock")) if a is b else cdist(a, b, "cityblock")
        similar /= -self._width
        np.exp(similar, out=similar)
        similar *= self._parts[1]
        similar += (self._parts[0] * a) @ b.T
        return similar

    def importances(self, rows: Any, coefficients: Array) -> pd.Series:
        """As for any view, from the standardised rows."""
        return super().importances(rows, coefficients / max(float(rows.var(axis=0).sum()), 1e-12))


class ScaleView(ProfileView):
    """The amount of weight and the size, the first of which the profile ignores."""

    share = 0.12
    linear_part = 0.0

    @staticmethod
    def measure(graph: WeightedGraph, node_labels: Sequence[Hashable]) -> Any:
        """The logs of the total, mean and median magnitude of the arcs, and of the numbers of nodes
        and arcs.
        """
        weights = np.abs(csr_of(graph).data) if graph.n_edges else np.ones(1)
        mean = np.log((weights / weights.max()).mean()) + np.log(weights.max())
        arcs, middle = (
            np.log(len(weights)),
            np.partition(weights, len(weights) // 2)[len(weights) // 2],
        )
        return np.array([mean + arcs, mean, np.log(middle), np.log(graph.n_nodes), arcs])

    def _blocks(self) -> dict[str, int]:
        return dict.fromkeys(["total_weight", "mean_weight", "median_weight", "nodes", "arcs"], 1)


class EdgeView(View):
    """The roots of the shares of weight on each pair of nodes, and at each node."""

    _NODE_PART = 0.3

    @staticmethod
    def measure(graph: WeightedGraph, node_labels: Sequence[Hashable]) -> Any:
        """Each arc's share of the summed magnitude; None if labels do not tell the nodes apart."""
        if len(set(graph.nodes)) < graph.n_nodes:
            return None
        arcs = Arcs.of(graph)
        values = arcs.values / np.abs(arcs.values).max(initial=0)
        return arcs._replace(values=values / np.abs(values).sum(), bare=False)

    @staticmethod
    def suits(measured: list[Arcs | None]) -> bool:
        """Whether most graphs have one set of nodes, or named nodes that mostly overlap."""
        if any(arcs is None for arcs in measured):
            return False
        orders = Counter(arcs.nodes for arcs in measured if arcs)
        sets, members, n = Counter[frozenset](), Counter[Hashable](), len(measured)
        for nodes, count in orders.items():
            sets[frozenset(nodes)] += count
            members.update(dict.fromkeys(nodes, count))
        if sets.most_common(1)[0][1] > max(n / 2, 1):
            return True
        counts = np.array(list(members.values()), float)
        numbered = sum(count for nodes, count in sets.items() if _only_numbered(nodes))
        return numbered <= n / 2 and counts @ (counts - 1) >= 0.5 * (n - 1) * counts.sum()

    def __init__(self, measured: list[Any]) -> None:
        self._directed = any(arcs.directed for arcs in measured)
        self._space = space = PairSpace(measured, folded=not self._directed)
        self.owners = np.arange(len(space.pairs) + len(space.nodes) * (1 + self._directed))
        edges, nodes = (max(_variance(part), 1e-12) for part in self._parts(measured))
        self._node_scale = (self._NODE_PART / (1 - self._NODE_PART) * edges / nodes) ** 0.5 * (
            nodes > 1e-12
        )

    @property
    def names(self) -> list[str]:  # type: ignore[override]
        """Pairs, then nodes."""
        kinds = ("out-strength", "in-strength") if self._directed else ("strength",)
        return [
            *self._space.names(),
            *(f"{kind} of {node}" for kind in kinds for node in self._space.nodes),
        ]

    def _parts(self, measured: list[Any]) -> tuple[sparse.csr_array, sparse.csr_array]:
        nothing = Arcs((), np.empty(0, np.int64), np.empty(0))
        shares, n = self._space.rows([arcs or nothing for arcs in measured]), len(self._space.nodes)
        pairs, (tails, heads) = np.arange(shares.shape[1]), self._space.ends()
        ends = np.append(pairs, pairs), np.append(tails, heads + n * self._directed)
        touches = sparse.csr_array(
            (np.ones(2 * len(pairs)), ends), shape=(len(pairs), n * (1 + self._directed))
        )
        roots = sparse_rows.with_values(
            shares, np.copysign(np.sqrt(np.abs(shares.data)), shares.data)
        )
        return roots, (abs(shares) @ touches).sqrt()

    def rows(self, measured: list[Any]) -> sparse.csr_array:
        """Pairs and nodes that were not seen in training are left out."""
        edges, nodes = self._parts(measured)
        return sparse.hstack([edges, nodes * self._node_scale], format="csr")


def _only_numbered(nodes: frozenset) -> bool:
    texts = set(map(str, nodes))
    return any(texts == set(map(str, range(first, first + len(nodes)))) for first in (0, 1))


def _variance(rows: sparse.csr_array) -> float:
    return float((rows.data**2).sum() / rows.shape[0] - (rows.mean(axis=0) ** 2).sum())


class _Colours(NamedTuple):
    """A graph's distinct neighbourhoods, the root of each one's share, its steps, and its centre's
    category.
    """

    colours: Array
    roots: Array
    steps: Array
    centres: Array


class LabelView(View):
    """The roots of the counts of labelled neighbourhoods, scaled to length 1, under an exponential
    kernel.
    """

    @staticmethod
    def measure(graph: WeightedGraph, node_labels: Sequence[Hashable]) -> Any:
        """Count the neighbourhoods of every radius."""
        categories = node_categories(graph, node_labels)
        colours, first, counts = np.unique(
            neighbourhood_colours(graph, categories), True, return_counts=True
        )
        steps, centres = np.divmod(first, graph.n_nodes)
        return _Colours(
            colours, np.sqrt(counts / counts.sum()), steps, np.array(categories, object)[centres]
        )

    def __init__(self, measured: list[Any]) -> None:
        colours, _, steps, centres = map(np.concatenate, zip(*measured, strict=True))
        self._known, first = np.unique(colours, return_index=True)
        self.owners, kinds = pd.MultiIndex.from_arrays([steps[first], centres[first]]).factorize()
        self.names = [
            f"within {step} steps of {centre}" if step else f"nodes {centre}"
            for step, centre in kinds
        ]

    def rows(self, measured: list[Any]) -> sparse.csr_array:
        """Neighbourhoods that were not seen in training are left out, but still count in a row's
        length.
        """
        colours, roots = (np.concatenate([each[field] for each in measured]) for field in (0, 1))
        graphs = np.repeat(np.arange(len(measured)), [len(each.colours) for each in measured])
        columns = np.searchsorted(self._known, colours).clip(max=len(self._known) - 1)
        known = self._known[columns] == colours
        return sparse.csr_array(
            (roots[known], (graphs[known], columns[known])), (len(measured), len(self._known))
        )

    def _similarity(self, a: Any, b: Any) -> Array:
        similar = sparse_rows.products(a, b)
        similar -= 1
        return np.exp(similar, out=similar)


_PROFILE = Profile()
VIEWS: dict[str, type[View]] = {
    "profile": ProfileView,
    "scale": ScaleView,
    "edges": EdgeView,
    "labels": LabelView,
}
