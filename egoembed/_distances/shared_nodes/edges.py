"""Distances between graphs on the same nodes, which compare the weights pair by pair."""

from dataclasses import dataclass
from itertools import chain, compress
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._graph.batch import Batch
from ..._graph.core import WeightedGraph, check_bare_sizes, united_nodes
from ..._graph.policy import Uses
from ..._support.checks import Array, check_dense, check_memory, choice
from ..._support.jit import reduction
from ..._support.segments import Segments, picked
from ..base import Departure, Feature, Findings, Storable
from ..euclidean import (
    Rows,
    divided,
    euclidean_from_products,
    lengths,
    products,
    shares_of_weight,
    signed_roots,
)
from ..summaries import Summaries, Summary
from .pairs import (
    UNKNOWN,
    Arcs,
    Nodes,
    PairSpace,
    add_arcs,
    arc_summaries,
    arcs_of,
    check_known,
    empty_table,
    node_orders,
    report_strangers,
    sparse_run,
)

FORMS = ("correlation", "hellinger", "euclidean", "jaccard")
_MOST_DEPARTING_NODES = 5
_DENSE_SHARE = 0.2  # of the cells of a matrix of graphs by pairs, from which it is held whole
_SUMS_IN_RANGE = 2.0**-40  # a factor that loses no digit
_BYTES_OF_AN_AFFINITY = 32  # its cell and its value, and as much again to join and compare them


@dataclass(frozen=True)
class EdgeRows:
    """Graphs as one matrix over the pairs of a space, in the form that a distance compares.

    `moments` has one of `_MOMENTS` for each graph, and `nodes` has its nodes.
    """

    space: PairSpace
    rows: Rows
    moments: Array
    nodes: list[Nodes]

    def __len__(self) -> int:
        return len(self.nodes)

    def take(self, which: slice) -> "EdgeRows":
        """Some of the graphs."""
        is_whole = which.indices(len(self)) == (0, len(self), 1)
        rows = self.rows if is_whole else self.rows[which]  # SciPy would copy them.
        return EdgeRows(self.space, rows, self.moments[which], self.nodes[which])

    def euclidean(self, stored: "EdgeRows") -> Array:
        """All Euclidean distances to the rows whose space this is."""
        squares = self.moments["squares"], stored.moments["squares"]
        inner = products(self.rows, stored.rows)
        inside = euclidean_from_products(self.rows, stored.rows, inner, *squares)
        return np.hypot(inside, self.moments["length_outside"][:, None])


_MOMENTS = np.dtype(
    [
        ("n_arcs", int),
        ("has_loops", bool),
        ("bare", bool),
        ("largest", float),  # magnitude, before the values are transformed
        ("total", float),
        ("scatter", float),  # the sum of squares about the arcs' mean
        ("squares", float),  # the sum of squares within the space
        ("length_outside", float),  # Euclidean, of the arcs that the space lacks
        ("total_outside", float),
    ]
)


class SharedNodeDistance(Storable):
    """A distance between rows over the ordered pairs of two graphs' united nodes."""

    tile = (256, 4096)

    def _transformed(self, values: Array, arcs: Segments, largest: Array) -> Array:
        """The values that are compared, given each graph's largest magnitude."""
        return values

    def _between(self, a: EdgeRows, b: EdgeRows) -> Array:
        """All distances between two sets of rows over the space of `b`."""
        return a.euclidean(b)

    def _parts(self, means: Array, n_cells: float) -> Array:
        """What each pair of nodes adds to the distance between two rows."""
        first, second = means / np.abs(means).max()
        return (first - second) ** 2

    def _comparable(self, rows: sparse.csr_array) -> sparse.csr_array:
        """Rows in a form whose mean over a group gives every graph the same say."""
        return rows

    def prepare(self, rows: Any, columns: Any) -> tuple[EdgeRows, EdgeRows]:
        """Lay both sets over the pairs of `columns`, whose matrix is built once and then kept."""
        if isinstance(columns, EdgeRows):
            return rows, columns
        if self not in columns.prepared:
            graphs = list(map(Arcs.from_summary, columns))
            space = PairSpace(graphs)
            is_dense = len(columns.values("cells")) >= _DENSE_SHARE * len(graphs) * len(space.pairs)
            columns.prepared[self] = self._edge_rows(graphs, space, is_dense)
        stored = columns.prepared[self]
        if rows is columns:
            return stored, stored
        graphs = list(map(Arcs.from_summary, rows))
        queries = self._edge_rows(graphs, stored.space, isinstance(stored.rows, np.ndarray))
        bare = (compress(side.nodes, side.moments["bare"]) for side in (queries, stored))
        check_bare_sizes(set(map(len, chain(*bare))))
        return queries, stored

    def _edge_rows(self, graphs: list[Arcs], space: PairSpace, is_dense: bool) -> EdgeRows:
        """Transform the graphs' values and put them in their columns, a few graphs at a time."""
        moments = np.zeros(len(graphs), _MOMENTS)
        moments["bare"] = [graph.bare for graph in graphs]
        moments["has_loops"] = [graph.has_loops() for graph in graphs]
        table = empty_table(len(graphs) if is_dense else 0, len(space.pairs))
        sparse_runs = []
        for run, columns, values, arcs in space.located(graphs):
            own = moments[run]
            own["n_arcs"] = arcs.sizes
            own["largest"] = arcs.max(np.abs(values))
            values = self._transformed(values, arcs, own["largest"])
            _add_moments(values, columns, arcs.offsets, own)
            outside, by_graph = arcs.select(columns == UNKNOWN)
            own["length_outside"] = lengths(values[outside], by_graph)
            own["total_outside"] = by_graph.sum(values[outside])
            if is_dense:
                add_arcs(table[run], columns, values, arcs.offsets)
            else:
                sparse_runs.append(sparse_run(columns, values, arcs, len(space.pairs)))
        rows = table if is_dense else sparse.vstack(sparse_runs, format="csr")
        return EdgeRows(space, rows, moments, [graph.nodes for graph in graphs])

    def compare_batch(self, rows: Any, columns: Any, upper: bool = False) -> Array:
        return self._between(*self.prepare(rows, columns))

    def check_together(self, *sides: Summaries) -> None:
        report_strangers([nodes for side in sides for nodes in node_orders(side)])

    def check_queries(self, queries: Summaries, stored: Summaries) -> None:
        check_known(united_nodes(node_orders(stored)), node_orders(queries))

    def accepts(self, summaries: Summaries) -> bool:
        return all(Arcs.from_summary(summary).is_sound() for summary in summaries)

    def _shares(self, space: PairSpace, a: list[Arcs], b: list[Arcs]) -> tuple[float, Array]:
        """The distance between the two sides' mean graphs, and each pair of nodes' share in it."""
        means = np.array([self._comparable(space.rows(side)).mean(axis=0) for side in (a, b)])
        graphs = (Arcs(space.nodes, space.pairs[mean != 0], mean[mean != 0]) for mean in means)
        total = self.compare(*(graph.to_summary() for graph in graphs))
        if not total:
            return total, np.zeros(len(space.pairs))
        n_nodes = len(space.nodes)
        n_partners = n_nodes if np.equal(*space.ends()).any() else n_nodes - 1
        parts = self._parts(means, n_nodes * n_partners)
        return total, parts / (parts.sum() or 1)

    def departure(self, summary: Summary, references: list[Summary]) -> Departure:
        """How one graph departs from a few others, and the nodes whose edges differ most."""
        own, *others = map(Arcs.from_summary, [summary, *references])
        space = PairSpace([own, *others])
        _, shares = self._shares(space, [own], others)
        leading = _largest_first(_node_shares(space, shares))[:_MOST_DEPARTING_NODES]
        distances = self.compare_one(summary, references)
        return Departure(distances, {"edges": 1.0}, picked(space.nodes, leading))

    def explain(self, a: list[Summary], b: list[Summary]) -> Findings:
        """Return the edges and nodes that add most to the distance between two mean graphs."""
        first = list(map(Arcs.from_summary, a))
        second = list(map(Arcs.from_summary, b))
        space = PairSpace(first + second)
        total, shares = self._shares(space, first, second)
        by_node = _node_shares(space, shares)
        leading = _largest_first(by_node)
        labels = np.fromiter(space.nodes, object, len(by_node))
        nodes = pd.DataFrame({"node": labels[leading], "share": by_node[leading]}).infer_objects()
        edges = changed_edges(space, first, second, shares) if self.keeps_weights else None
        feature = Feature("edges", "the weights between the same nodes", "edges", total, total)
        return Findings(total, [feature], edges, nodes)


def kinds_of_change(first: Array, second: Array) -> Array:
    """The word for each change of a weight. "stronger" and "weaker" go by magnitude."""
    kinds = [second == 0, first == 0, (first < 0) != (second < 0), np.abs(second) >= np.abs(first)]
    return np.select(kinds, ["lost", "gained", "changed sign", "stronger"], "weaker")


def changed_edges(space: PairSpace, a: list[Arcs], b: list[Arcs], shares: Array) -> pd.DataFrame:
    """Every edge whose mean weight differs between two sides, largest `shares` first.

    `shares` has a value for each pair of the space. In undirected graphs, one row stands for both.
    """
    first, second = (space.rows(side).mean(axis=0) for side in (a, b))
    tails, heads = space.ends()
    directed = any(graph.directed for graph in a + b)
    is_edge = (tails <= heads) | directed
    if not directed:
        shares = np.where(tails < heads, 2 * shares, shares)
    with np.errstate(over="ignore"):
        totals = [float(np.abs(side[is_edge]).sum()) for side in (first, second)]
    pairs = np.flatnonzero(is_edge & ~np.isclose(first, second, rtol=1e-12, atol=0))
    pairs = pairs[np.lexsort([-np.abs(first / 2 - second / 2)[pairs], -shares[pairs]])]
    first = first[pairs]
    second = second[pairs]
    labels = np.fromiter(space.nodes, object, len(space.nodes))
    columns = {
        "source": labels[tails[pairs]],
        "target": labels[heads[pairs]],
        "a": first,
        "b": second,
        "share": shares[pairs],
        "change": kinds_of_change(first, second),
    }
    table = pd.DataFrame(columns).infer_objects()
    table.attrs = {"directed": directed, "totals": totals}
    return table


@reduction
def _add_moments(values: Array, columns: Array, offsets: Array, moments: Array) -> None:
    """Fill in each graph's total, its scatter, and its sum of squares on the known columns."""
    for graph in range(len(moments)):
        own = values[offsets[graph] : offsets[graph + 1]]
        own_columns = columns[offsets[graph] : offsets[graph + 1]]
        total = 0.0
        for arc in range(len(own)):
            total += own[arc]
        scatter = 0.0
        squares = 0.0
        mean = total / max(len(own), 1)
        for arc in range(len(own)):
            scatter += (own[arc] - mean) ** 2
            squares += 0.0 if own_columns[arc] == UNKNOWN else own[arc] ** 2
        moments[graph]["total"] = total
        moments[graph]["scatter"] = scatter
        moments[graph]["squares"] = squares


def _node_shares(space: PairSpace, shares: Array) -> Array:
    """Give each node half of the shares of its pairs."""
    tails, heads = space.ends()
    n_nodes = len(space.nodes)
    return (np.bincount(tails, shares, n_nodes) + np.bincount(heads, shares, n_nodes)) / 2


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
    keeps_weights = True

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
        if self.form in ("correlation", "hellinger"):
            rows.data = shares_of_weight(rows.data, Segments(rows.indptr))
        return rows

    def _transformed(self, values: Array, arcs: Segments, largest: Array) -> Array:
        if self.form == "euclidean":
            return values
        if self.form == "jaccard":
            return values * _SUMS_IN_RANGE
        values = divided(values, largest, arcs)
        if self.form == "correlation":
            return values
        return signed_roots(divided(values, arcs.sum(np.abs(values)), arcs))

    def _between(self, a: EdgeRows, b: EdgeRows) -> Array:
        if self.form == "jaccard":
            return _jaccard(a, b)
        if self.form == "correlation":
            return _correlation(a, b)
        distances = a.euclidean(b) / 2**0.5
        if self.form == "hellinger":
            just_one_is_empty = (a.moments["n_arcs"] == 0)[:, None] != (b.moments["n_arcs"] == 0)
            distances[just_one_is_empty] = 1.0
        return distances

    def _parts(self, means: Array, n_cells: float) -> Array:
        if self.form == "jaccard":
            return np.sqrt(super()._parts(means, n_cells))
        if self.form == "correlation":
            averages = means.sum(axis=1, keepdims=True) / n_cells
            means = means - averages
            n_zeros = n_cells - means.shape[1]
            norms = np.sqrt((means**2).sum(axis=1, keepdims=True) + n_zeros * averages**2)
            first, second = means / np.where(norms > 1e-12 * np.abs(averages), norms, 1)
            return (first - second) ** 2
        if self.form == "hellinger":
            means = signed_roots(means)
            norms = np.linalg.norm(means, axis=1, keepdims=True)
            means = means / np.where(norms > 0, norms, 1)
        return super()._parts(means, n_cells)


def _jaccard(a: EdgeRows, b: EdgeRows) -> Array:
    """The sum of maxima follows from both totals and the absolute differences."""
    from sklearn.metrics.pairwise import manhattan_distances

    inside = manhattan_distances(a.rows, b.rows) if len(b.space.pairs) else np.zeros(len(b))
    gaps = inside + a.moments["total_outside"][:, None]
    maxima = (a.moments["total"][:, None] + b.moments["total"] + gaps) / 2
    return np.minimum(np.divide(gaps, maxima, out=np.zeros_like(gaps), where=maxima > 0), 1)


def _correlation(a: EdgeRows, b: EdgeRows) -> Array:
    """1 - r, from the scatter of the difference, which keeps its digits where r is near 1.

    It runs over all pairs of two graphs' united nodes, and over their loops if either has any.
    """
    first = a.moments[:, None]
    second = b.moments[None, :]
    n_nodes = b.space.united_sizes(a.nodes, b.nodes)
    n_partners = np.where(first["has_loops"] | second["has_loops"], n_nodes, n_nodes - 1)
    n_cells = np.maximum(n_nodes * n_partners, 1)
    down = _root_scatter(first, n_cells)
    across = _root_scatter(second, n_cells)
    gaps = a.euclidean(b)
    scatter = gaps**2 - (first["total"] - second["total"]) ** 2 / n_cells
    undefined = ((gaps > 0) | (first["largest"] != second["largest"])).astype(float)
    return np.divide(
        scatter - (down - across) ** 2, 2 * down * across, out=undefined, where=down * across > 0
    ).clip(0, 2)


def _root_scatter(moments: Array, n_cells: Array) -> Array:
    """The root sum of squares about the mean, when zeros fill each row up to `n_cells`."""
    n_arcs = moments["n_arcs"]
    squares = moments["scatter"] + moments["total"] ** 2 / n_arcs.clip(1) * (1 - n_arcs / n_cells)
    return np.sqrt(np.where(squares > 1e-24 * n_arcs, squares, 0))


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
        (arcs,) = arcs_of(Batch.of([graph]))
        weights = graph.weights.toarray()
        unit = max(weights.max(), 1.0)  # which keeps sums of huge weights in range
        weights /= unit
        strength = weights.sum(axis=1)
        epsilon = 1 / (1 / unit + strength.max())
        weights *= -epsilon
        np.fill_diagonal(weights, 1 + epsilon * strength * epsilon / unit)
        roots: Any = np.sqrt(np.maximum(np.linalg.inv(weights), 0))
        roots[np.diag_indices_from(roots)] -= 1
        cells = np.flatnonzero(roots).astype(np.int32)
        return arcs._replace(cells=cells, values=roots.ravel()[cells]).to_summary()
