"""Distances between graphs on the same nodes, which compare the weights pair by pair."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._collections.stream import each_graph
from ..._graph.batch import Batch
from ..._graph.core import WeightedGraph
from ..._graph.policy import Uses
from ..._support.checks import Array, choice
from ..._support.limits import check_memory
from .. import sparse_rows
from ..base import PrivateDistance
from ..engine import check_dense
from ..findings import Feature, Findings
from ..sparse_rows import divided, largest, per_row
from ..summaries import Summaries, Summary
from .pairs import Arcs, PairSpace, arc_summaries, united_sizes

FORMS = ("correlation", "hellinger", "euclidean", "jaccard")
_ARCS_IN_A_TILE = 10_000_000
_BYTES_OF_AN_AFFINITY = 32  # its cell and its value, and as much again to join and compare them


class SharedNodeDistance(PrivateDistance):
    """A distance between rows over the ordered pairs of two graphs' united nodes."""

    def tile(self, summaries: Summaries) -> tuple[int, int]:
        """Tiles of large graphs are small, since comparing makes several copies of their arcs."""
        n_arcs = max(len(summaries.values("cells")) // max(len(summaries), 1), 1)
        most = max(_ARCS_IN_A_TILE // n_arcs, 4)
        return min(most, 256), min(most, 4096)

    def descriptions(self, batch: Batch, threads: int = 1) -> list[Summary]:
        """A graph is described by its summary."""
        return list(self.reduce(batch, threads))

    def contrast(self, a: Summaries, b: Summaries) -> Findings:
        """Summaries hold all that `findings` needs."""
        return self.findings(list(a), list(b))

    def _between(self, a: sparse.csr_array, b: sparse.csr_array, n_nodes: Array) -> Array:
        """All distances between two tables of rows, whose pairs of graphs have these numbers of
        nodes.
        """
        raise NotImplementedError

    def _parts(self, means: sparse.csr_array, n_nodes: int) -> Array:
        """What each pair of nodes adds to the distance between two rows."""
        first, second = means.toarray() / (np.abs(means.data).max(initial=0) or 1)
        return (first - second) ** 2

    def _comparable(self, rows: sparse.csr_array) -> sparse.csr_array:
        """Rows in a form whose mean over a group gives every graph the same say."""
        return rows

    def block(self, rows: Summaries, columns: Summaries, upper: bool = False) -> Array:
        first, second = ([Arcs.from_summary(each) for each in side] for side in (rows, columns))
        space = PairSpace(first + second)
        return self._between(
            space.rows(first), space.rows(second), united_sizes(space, first, second)
        )

    def accepts(self, summaries: Summaries) -> bool:
        return all(
            len(set(arcs.nodes)) == len(arcs.nodes) > 0
            and len(arcs.cells) == len(arcs.values)
            and bool(((arcs.cells >= 0) & (arcs.cells < len(arcs.nodes) ** 2)).all())
            for arcs in map(Arcs.from_summary, summaries)
        )

    def departure(
        self, summary: Summary, references: list[Summary]
    ) -> tuple[dict[str, float], list[Any]]:
        """The nodes whose edges differ most from the references'."""
        return {"edges": 1.0}, self.findings([summary], references).nodes["node"].tolist()

    def findings(self, a: list[Summary], b: list[Summary]) -> Findings:
        """Return the edges and nodes that add most to the distance between two mean graphs."""
        import pandas as pd

        sides = [[Arcs.from_summary(each) for each in side] for side in (a, b)]
        space = PairSpace(sides[0] + sides[1])
        united_sizes(space, *sides)
        tables, n = [space.rows(side) for side in sides], len(space.nodes)
        means = sparse.csr_array(
            np.array([self._comparable(table).mean(axis=0) for table in tables])
        )
        total = float(self._between(means[[0]], means[[1]], np.array([[n]]))[0, 0])
        parts = self._parts(means, n) if total else np.zeros(len(space.pairs))
        shares, (tails, heads), (sources, targets) = (
            parts / (parts.sum() or 1),
            space.ends(),
            space.end_labels(),
        )
        by_node = (np.bincount(tails, shares, n) + np.bincount(heads, shares, n)) / 2
        nodes = pd.DataFrame({"node": np.fromiter(space.nodes, object, n), "share": by_node})
        values = {side: table.mean(axis=0) for side, table in zip("ab", tables, strict=True)}
        edges = pd.DataFrame({"source": sources, "target": targets, **values, "share": shares})
        if not any(graph.directed for side in sides for graph in side):
            edges = edges.assign(share=2 * shares)[tails < heads]
        ranked = (
            table[table["share"] > 1e-15].sort_values(
                "share", ascending=False, kind="stable", ignore_index=True
            )
            for table in (edges[edges["source"] != edges["target"]], nodes)
        )
        feature = Feature("edges", "the weights between the same nodes", "edges", total, total)
        return Findings(total, [feature], *(table.infer_objects() for table in ranked))


@dataclass(frozen=True)
class Edges(SharedNodeDistance):
    """The correlation, Hellinger, Euclidean or Jaccard distance between the weights of the same
    pairs.
    """

    form: str = "hellinger"

    id = "edges"

    def __post_init__(self) -> None:
        object.__setattr__(self, "form", choice("form", self.form, FORMS))

    @property
    def uses(self) -> Uses:  # type: ignore[override]
        """The Jaccard distance has no meaning for signs."""
        return (
            ("direction", "node_identity")
            if self.form == "jaccard"
            else ("direction", "sign", "node_identity")
        )

    @property
    def title(self) -> str:
        return f"edge-{self.form}"

    def reduce(self, batch: Batch, threads: int = 1) -> Summaries:
        return arc_summaries(batch)

    def _comparable(self, rows: sparse.csr_array) -> sparse.csr_array:
        if self.form in ("euclidean", "jaccard"):
            return rows
        rows = divided(rows, largest(rows))
        return divided(rows, per_row(rows, np.abs(rows.data)))

    def _between(self, a: sparse.csr_array, b: sparse.csr_array, n_nodes: Array) -> Array:
        if self.form == "euclidean":
            return sparse_rows.euclidean(a, b) / 2**0.5
        if self.form == "jaccard":
            return _jaccard(a, b)
        if self.form == "correlation":
            return _correlation(a, b, n_nodes * (n_nodes - 1.0))
        distances = (
            sparse_rows.euclidean(sparse_rows.unit_roots(a), sparse_rows.unit_roots(b)) / 2**0.5
        )
        return np.where(
            (np.diff(a.indptr) == 0)[:, None] != (np.diff(b.indptr) == 0), 1.0, distances
        )

    def _parts(self, means: sparse.csr_array, n_nodes: int) -> Array:
        if self.form == "jaccard":
            return np.sqrt(super()._parts(means, n_nodes))
        if self.form == "correlation":
            moments, pairs = _Moments.of(means), max(n_nodes * (n_nodes - 1.0), 1)
            centred = moments.rows.toarray() - moments.total[:, None] / pairs
            spread = moments.spread(np.full((2, 1), pairs))
            return np.subtract(*centred / np.where(spread > 0, spread, 1)) ** 2
        return super()._parts(
            sparse_rows.unit_roots(means) if self.form == "hellinger" else means, n_nodes
        )


def _jaccard(a: sparse.csr_array, b: sparse.csr_array) -> Array:
    """The sum of maxima is half of both totals and the absolute differences, so no minima need be
    found.
    """
    unit = max(max(a.data.max(initial=0), b.data.max(initial=0)) / 1e290, 1.0)
    a, b = a / unit, b / unit
    gaps = sparse_rows.manhattan(a, b)
    maxima = (per_row(a, a.data)[:, None] + per_row(b, b.data) + gaps) / 2
    return np.minimum(np.divide(gaps, maxima, out=np.zeros_like(gaps), where=maxima > 0), 1)


class _Moments(NamedTuple):
    """Rows scaled to a largest magnitude of 1, that scale, and the number, sum and scatter of their
    entries.
    """

    rows: sparse.csr_array
    scale: Array
    entries: Array
    total: Array
    scatter: Array

    @classmethod
    def of(cls, rows: sparse.csr_array) -> "_Moments":
        scale, count = largest(rows), np.diff(rows.indptr)
        rows = divided(rows, scale)
        total = per_row(rows, rows.data)
        return cls(
            rows,
            scale,
            count,
            total,
            per_row(rows, (rows.data - np.repeat(total / count.clip(1), count)) ** 2),
        )

    def spread(self, pairs: Array) -> Array:
        """The root sum of squares about the mean, when zeros fill each row up to a row of `pairs`
        cells.
        """
        count, total = self.entries[:, None], self.total[:, None]
        squares = self.scatter[:, None] + total**2 / count.clip(1) * (1 - count / pairs.clip(1))
        return np.sqrt(np.where(squares > 1e-24 * count, squares, 0))


def _correlation(a: sparse.csr_array, b: sparse.csr_array, pairs: Array) -> Array:
    """1 - r, from the scatter of the difference, which keeps its digits where r is near 1."""
    first, second = _Moments.of(a), _Moments.of(b)
    down, across = first.spread(pairs), second.spread(pairs.T).T
    gaps = sparse_rows.euclidean(first.rows, second.rows)
    scatter = gaps**2 - (first.total[:, None] - second.total) ** 2 / pairs.clip(1)
    undefined = ((gaps > 0) | (first.scale[:, None] != second.scale)).astype(float)
    return np.divide(
        scatter - (down - across) ** 2, 2 * down * across, out=undefined, where=down * across > 0
    ).clip(0, 2)


@dataclass(frozen=True)
class DeltaCon(SharedNodeDistance):
    """The exact DeltaCon distance of Koutra, Vogelstein and Faloutsos (2013), between nodes'
    affinities.
    """

    id = "deltacon"
    uses = ("node_identity",)

    is_slow = True

    def check_sizes(self, sizes: Array) -> None:
        check_dense("deltacon", sizes, 6)
        check_memory(
            _BYTES_OF_AN_AFFINITY * np.sum(sizes**2.0),
            f"deltacon, which keeps a value for every pair of nodes of {len(sizes):,} graphs,",
            "Use 'edge-hellinger', which keeps only the edges, or compare fewer graphs at once.",
        )

    def reduce(self, batch: Batch, threads: int = 1) -> Summaries:
        return Summaries.pack(each_graph(self._affinities, batch, threads))

    def _affinities(self, graph: WeightedGraph, threads: int) -> Summary:
        """The roots of the affinities less those of isolated nodes, so that an absent node adds
        nothing.
        """
        self.check_sizes(np.array([graph.n_nodes]))
        arcs, weights = Arcs.of(graph), graph.weights.toarray()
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

    def _between(self, a: sparse.csr_array, b: sparse.csr_array, n_nodes: Array) -> Array:
        return sparse_rows.euclidean(a, b)
