"""Distances between graphs on the same nodes, which compare the weights pair by pair."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._graph.batch import Batch
from ..._graph.core import WeightedGraph, united_nodes
from ..._graph.policy import Uses
from ..._support.checks import Array, choice
from ..._support.limits import check_dense, check_memory
from ..._support.segments import picked
from .. import sparse_rows
from ..base import Departure, Feature, Findings, Storable
from ..sparse_rows import divided, largest, per_row
from ..summaries import Summaries, Summary
from .pairs import (
    Arcs,
    PairSpace,
    arc_summaries,
    check_known,
    node_orders,
    report_strangers,
    united_sizes,
)

FORMS = ("correlation", "hellinger", "euclidean", "jaccard")
_MOST_DEPARTING_NODES = 5
_ARCS_IN_A_TILE = 10_000_000
_BYTES_OF_AN_AFFINITY = 32  # its cell and its value, and as much again to join and compare them


class _Aligned(NamedTuple):
    """Two sets of graphs as rows over one space, with the number of cells that each pair has."""

    space: PairSpace
    a: sparse.csr_array
    b: sparse.csr_array
    n_cells: Array
    directed: bool

    @classmethod
    def of(cls, a: Iterable[Summary], b: Iterable[Summary]) -> "_Aligned":
        first = list(map(Arcs.from_summary, a))
        second = list(map(Arcs.from_summary, b))
        space = PairSpace(first + second)
        directed = any(graph.directed for graph in first + second)
        n_nodes = united_sizes(space, first, second)
        rows = space.rows(first), space.rows(second)
        is_loop = np.equal(*space.ends())
        down, across = (per_row(each, is_loop[each.indices], np.maximum) for each in rows)
        n_partners = np.where(down[:, None] + across > 0, n_nodes, n_nodes - 1)
        return cls(space, *rows, n_nodes * n_partners, directed)

    def node_shares(self, shares: Array) -> Array:
        """Give each node half of the shares of its pairs."""
        n_nodes = len(self.space.nodes)
        tails, heads = self.space.ends()
        return (np.bincount(tails, shares, n_nodes) + np.bincount(heads, shares, n_nodes)) / 2


class SharedNodeDistance(Storable):
    """A distance between rows over the ordered pairs of two graphs' united nodes."""

    def tile_shape(self, summaries: Summaries) -> tuple[int, int]:
        """Tiles of large graphs are small, since comparing makes several copies of their arcs."""
        n_arcs = max(len(summaries.values("cells")) // max(len(summaries), 1), 1)
        most = max(_ARCS_IN_A_TILE // n_arcs, 4)
        return min(most, 256), min(most, 4096)

    def describe_batch(self, batch: Batch, threads: int = 1) -> list[Summary]:
        """A graph is described by its summary."""
        return list(self.summarize_batch(batch, threads))

    def _between(self, a: sparse.csr_array, b: sparse.csr_array, n_cells: Array) -> Array:
        """All distances between two tables of rows. `n_cells` counts each pair's pairs of nodes."""
        raise NotImplementedError

    def _parts(self, means: sparse.csr_array, n_cells: float) -> Array:
        """What each pair of nodes adds to the distance between two rows."""
        first, second = means.toarray() / (np.abs(means.data).max(initial=0) or 1)
        return (first - second) ** 2

    def _comparable(self, rows: sparse.csr_array) -> sparse.csr_array:
        """Rows in a form whose mean over a group gives every graph the same say."""
        return rows

    def compare_batch(self, rows: Summaries, columns: Summaries, upper: bool = False) -> Array:
        aligned = _Aligned.of(rows, columns)
        return self._between(aligned.a, aligned.b, aligned.n_cells)

    def check_together(self, *sides: Summaries) -> None:
        report_strangers([nodes for side in sides for nodes in node_orders(side)])

    def check_queries(self, queries: Summaries, stored: Summaries) -> None:
        check_known(united_nodes(node_orders(stored)), node_orders(queries))

    def accepts(self, summaries: Summaries) -> bool:
        return all(Arcs.from_summary(summary).is_sound() for summary in summaries)

    def _shares(self, aligned: _Aligned) -> tuple[float, Array]:
        """The distance between the two sides' mean graphs, and each pair of nodes' share in it."""
        n_nodes = len(aligned.space.nodes)
        has_loops = np.equal(*aligned.space.ends()).any()
        n_cells = float(n_nodes * (n_nodes if has_loops else n_nodes - 1))
        sides = [self._comparable(table).mean(axis=0) for table in (aligned.a, aligned.b)]
        means = sparse.csr_array(np.array(sides))
        total = self._between(means[[0]], means[[1]], np.array([[n_cells]])).item()
        parts = self._parts(means, n_cells) if total else np.zeros(len(aligned.space.pairs))
        return total, parts / (parts.sum() or 1)

    def departure(self, summary: Summary, references: list[Summary]) -> Departure:
        """It names the nodes whose edges differ most."""
        aligned = _Aligned.of([summary], references)
        (distances,) = self._between(aligned.a, aligned.b, aligned.n_cells)
        _, shares = self._shares(aligned)
        by_node = aligned.node_shares(shares)
        leading = _largest_first(by_node)[:_MOST_DEPARTING_NODES]
        return Departure(distances, {"edges": 1.0}, picked(aligned.space.nodes, leading))

    def explain(self, a: list[Summary], b: list[Summary]) -> Findings:
        """Return the edges and nodes that add most to the distance between two mean graphs."""
        import pandas as pd

        aligned = _Aligned.of(a, b)
        total, shares = self._shares(aligned)
        by_node = aligned.node_shares(shares)
        labels = np.fromiter(aligned.space.nodes, object, len(by_node))
        tails, heads = aligned.space.ends()
        if aligned.directed:
            by_edge = np.where(tails != heads, shares, 0)
        else:  # One row stands for both arcs.
            by_edge = np.where(tails < heads, 2 * shares, 0)
        if "loops" in self.uses:
            by_edge = np.where(tails == heads, shares, by_edge)
        pairs = _largest_first(by_edge)
        edges = {
            "source": labels[tails[pairs]],
            "target": labels[heads[pairs]],
            "a": aligned.a.mean(axis=0)[pairs],
            "b": aligned.b.mean(axis=0)[pairs],
            "share": by_edge[pairs],
        }
        leading = _largest_first(by_node)
        nodes = {"node": labels[leading], "share": by_node[leading]}
        feature = Feature("edges", "the weights between the same nodes", "edges", total, total)
        tables = [pd.DataFrame(columns).infer_objects() for columns in (edges, nodes)]
        return Findings(total, [feature], *tables)


def _largest_first(shares: Array) -> Array:
    """The positions of the shares that are more than rounding."""
    real = np.flatnonzero(shares > 1e-15)
    return real[np.argsort(-shares[real], kind="stable")]


@dataclass(frozen=True)
class Edges(SharedNodeDistance):
    """A distance between the weights of the same pairs, in one of the `FORMS`."""

    form: str = "hellinger"

    id = "edges"
    is_slow = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "form", choice("form", self.form, FORMS))

    @property
    def uses(self) -> Uses:  # type: ignore[override]
        """The Jaccard distance has no meaning for signs."""
        if self.form == "jaccard":
            return "direction", "loops", "node_identity"
        return "direction", "sign", "loops", "node_identity"

    @property
    def display_name(self) -> str:
        return f"edge-{self.form}"

    def summarize_batch(self, batch: Batch, threads: int = 1) -> Summaries:
        return arc_summaries(batch)

    def _comparable(self, rows: sparse.csr_array) -> sparse.csr_array:
        if self.form in ("euclidean", "jaccard"):
            return rows
        rows = divided(rows, largest(rows))
        return divided(rows, per_row(rows, np.abs(rows.data)))

    def _between(self, a: sparse.csr_array, b: sparse.csr_array, n_cells: Array) -> Array:
        if self.form == "euclidean":
            return sparse_rows.euclidean(a, b) / 2**0.5
        if self.form == "jaccard":
            return _jaccard(a, b)
        if self.form == "correlation":
            return _correlation(a, b, n_cells)
        roots = sparse_rows.unit_roots(a), sparse_rows.unit_roots(b)
        just_one_is_empty = (np.diff(a.indptr) == 0)[:, None] != (np.diff(b.indptr) == 0)
        return np.where(just_one_is_empty, 1.0, sparse_rows.euclidean(*roots) / 2**0.5)

    def _parts(self, means: sparse.csr_array, n_cells: float) -> Array:
        if self.form == "jaccard":
            return np.sqrt(super()._parts(means, n_cells))
        if self.form == "correlation":
            moments = _Moments.of(means)
            n_pairs = max(n_cells, 1)
            centred = moments.rows.toarray() - moments.total[:, None] / n_pairs
            spread = moments.spread(np.full((2, 1), n_pairs))
            first, second = centred / np.where(spread > 0, spread, 1)
            return (first - second) ** 2
        if self.form == "hellinger":
            means = sparse_rows.unit_roots(means)
        return super()._parts(means, n_cells)


def _jaccard(a: sparse.csr_array, b: sparse.csr_array) -> Array:
    """The sum of maxima follows from both totals and the absolute differences."""
    unit = max(max(a.data.max(initial=0), b.data.max(initial=0)) / 1e290, 1.0)
    a = a / unit
    b = b / unit
    gaps = sparse_rows.manhattan(a, b)
    maxima = (per_row(a, a.data)[:, None] + per_row(b, b.data) + gaps) / 2
    return np.minimum(np.divide(gaps, maxima, out=np.zeros_like(gaps), where=maxima > 0), 1)


class _Moments(NamedTuple):
    """Rows over their largest magnitude, and the number, sum and scatter of their entries."""

    rows: sparse.csr_array
    scale: Array
    entries: Array
    total: Array
    scatter: Array

    @classmethod
    def of(cls, rows: sparse.csr_array) -> "_Moments":
        scale = largest(rows)
        count = np.diff(rows.indptr)
        rows = divided(rows, scale)
        total = per_row(rows, rows.data)
        means = np.repeat(total / count.clip(1), count)
        return cls(rows, scale, count, total, per_row(rows, (rows.data - means) ** 2))

    def spread(self, pairs: Array) -> Array:
        """The root sum of squares about the mean, when zeros fill each row up to `pairs` cells."""
        count = self.entries[:, None]
        total = self.total[:, None]
        squares = self.scatter[:, None] + total**2 / count.clip(1) * (1 - count / pairs.clip(1))
        return np.sqrt(np.where(squares > 1e-24 * count, squares, 0))


def _correlation(a: sparse.csr_array, b: sparse.csr_array, pairs: Array) -> Array:
    """1 - r, from the scatter of the difference, which keeps its digits where r is near 1."""
    first = _Moments.of(a)
    second = _Moments.of(b)
    down = first.spread(pairs)
    across = second.spread(pairs.T).T
    gaps = sparse_rows.euclidean(first.rows, second.rows)
    scatter = gaps**2 - (first.total[:, None] - second.total) ** 2 / pairs.clip(1)
    undefined = ((gaps > 0) | (first.scale[:, None] != second.scale)).astype(float)
    return np.divide(
        scatter - (down - across) ** 2, 2 * down * across, out=undefined, where=down * across > 0
    ).clip(0, 2)


@dataclass(frozen=True)
class DeltaCon(SharedNodeDistance):
    """The exact DeltaCon distance of Koutra, Vogelstein and Faloutsos (2013)."""

    id = "deltacon"
    uses = ("node_identity",)

    def check_sizes(self, sizes: Array) -> None:
        check_dense("deltacon", int(sizes.max()), 6)
        check_memory(
            _BYTES_OF_AN_AFFINITY * np.sum(sizes**2.0),
            f"deltacon, which keeps a value for every pair of nodes of {len(sizes):,} graphs,",
            "Use 'edge-hellinger', which keeps only the edges, or compare fewer graphs at once.",
        )

    def summarize(self, graph: WeightedGraph, threads: int = 1) -> Summary:
        """The roots of the affinities, less 1 on the diagonal, so an absent node adds nothing."""
        self.check_sizes(np.array([graph.n_nodes]))
        arcs = Arcs.of(graph)
        weights = graph.weights.toarray()
        unit = max(weights.max(), 1.0)  # which keeps sums of huge weights in range
        weights /= unit
        strength = weights.sum(axis=1)
        epsilon = 1 / (1 / unit + strength.max())
        weights *= -epsilon
        np.fill_diagonal(weights, 1 + epsilon * strength * epsilon / unit)
        roots: Any = np.sqrt(np.maximum(np.linalg.inv(weights), 0))
        roots[np.diag_indices_from(roots)] -= 1
        cells = np.flatnonzero(roots)
        return arcs._replace(cells=cells, values=roots.ravel()[cells]).to_summary()

    def _between(self, a: sparse.csr_array, b: sparse.csr_array, n_cells: Array) -> Array:
        return sparse_rows.euclidean(a, b)
