"""Which node of one graph is which node of another, from their structure alone."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import cycle, islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.linalg import norm
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from .._collections.stream import two_graphs
from .._distances.euclidean import cityblock_rows
from .._features.nodes import node_profile
from .._graph.batch import Batch, sides_of
from .._graph.core import NodePlaces, WeightedGraph, check_distinct
from .._graph.data import Names, as_keys, categories, columns_called
from .._graph.policy import EVERY_USE, Policy
from .._graph.typing import GraphLike
from .._support.checks import Array, Seed, root_seed
from .._support.errors import EgoEmbedError, WrongTypeError, counted, listing, show, warns_once
from .._support.pickles import public

MAX_MATCHED_NODES = 5000
MATCHED = "matched"  # marks the metadata of an aligned graph

# Of an annealing: the weight of the prior, and the first and last inverse temperature.
_SCHEDULES = ((0.02, 10, 150), (0.1, 10, 150), (0.003, 25, 150), (0.05, 5, 150))
_WARM_SCHEDULE = (0.01, 18, 22)
_NEGLIGIBLE_LOSS = 0.25  # of the misfit of the best matching
_N_STEPS = 30
_SINKHORN_STEPS = 8
_POLISHING_STEPS = 6
_FEWEST_STARTS = 8
_MOST_STARTS = 64
_CELLS_OF_ALL_STARTS = 2_000_000
_PRIOR_NOISE = 0.85  # in deviations of the prior
_WEIGHT_NOISE = 0.2  # the deviation of the log of an edge's factor
_FORBIDDEN = 1e3  # the cost of a pair that breaks a constraint, far above any vote


@public()
@dataclass(frozen=True, repr=False)
class NodeMatching:
    """The result of `match_nodes`. Print it for a summary.

    Attributes
    ----------
    pairs : DataFrame
        The matched nodes ``a`` and ``b``, in a's order. ``confidence`` is the share of noisy
        restarts that found the same pair. The other nodes stay unmatched.
    aligned : WeightedGraph
        The graph b under a's names. An unmatched node keeps its own, with " (b)" added if a has it.
    edit_distance : int
        The nodes and edges to add, drop or relabel under this matching. It is an upper bound of the
        graph edit distance. A change of weight alone is no edit.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> found = ee.match_nodes(nx.path_graph("xyz"), nx.star_graph(2))
    >>> isinstance(found, ee.NodeMatching), found.pairs.set_index("a").loc["y", "b"].item()
    (True, 0)
    """

    pairs: pd.DataFrame = field(compare=False)
    aligned: WeightedGraph
    edit_distance: int

    def __repr__(self) -> str:
        confidence = self.pairs["confidence"]
        return (
            f"Matched {counted(len(confidence), 'pair')} of nodes, {(confidence >= 0.8).sum():,} "
            f"of them with a confidence of 0.8 or more (mean {confidence.mean():.2f}).\n"
            f"Edits of nodes and edges under this matching: {self.edit_distance:,}."
        )


@warns_once
def match_nodes(
    a: GraphLike,
    b: GraphLike,
    *,
    known: Mapping[Any, Any] | Iterable[tuple[Any, Any]] | pd.DataFrame | None = None,
    node_labels: Names | None = None,
    weight: Hashable | None = "auto",
    random_state: Seed = 0,
) -> NodeMatching:
    """Find which node of `b` plays the part of each node of `a`, without using their names.

    It anneals a soft assignment (Gold and Rangarajan 1996) from several noisy starts, and keeps the
    matching under which most weight overlaps. The graphs may be weighted, directed, signed and of
    unequal sizes, up to 5,000 nodes each. A symmetric graph has many equally good matchings, and
    its confidences are then low. In two two-mode graphs, a node is matched within its side.

    Parameters
    ----------
    a, b : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    known : dict, Series, list of pairs, or DataFrame with the columns a and b, optional
        Nodes of a with their partners in b. A few of them help most in a nearly symmetric graph.
    node_labels : hashable or list of them, optional
        Node attributes that hold categories. Nodes of different categories are matched only when no
        others are left, which counts as an edit.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the restarts.

    Returns
    -------
    NodeMatching
        ``pairs`` with their confidence, ``aligned`` for `explain`, and ``edit_distance``.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> novel = nx.les_miserables_graph()
    >>> hidden = nx.convert_node_labels_to_integers(novel, ordering="sorted")
    >>> found = ee.match_nodes(novel, hidden)
    >>> found.edit_distance, ee.explain(novel, found.aligned).distance
    (0, 0.0)
    """
    rng = np.random.default_rng(root_seed(random_state))
    both = two_graphs(a, b, Policy(weight), EVERY_USE)
    return _matching(both, known, as_keys(node_labels), _MOST_STARTS, rng)


def roughly_aligned(a: WeightedGraph, b: WeightedGraph, rng: np.random.Generator) -> WeightedGraph:
    """The graph b under a's names, from only a few starts."""
    return _matching(Batch.of([a, b]), None, (), 2, rng).aligned


def _matching(
    both: Batch, known: Any, keys: tuple[Hashable, ...], most_starts: int, rng: np.random.Generator
) -> NodeMatching:
    """Match the two graphs of a batch, from up to `most_starts` noisy starts.

    Known pairs come first, then sides, then the categories in the node attributes `keys`: a pair
    that breaks a constraint costs the more, the higher that ranks.
    """
    first, second = both
    for letter, graph in zip("ab", both, strict=True):
        _check_graph(graph, letter, keys)
    codes = categories(both.node_data, keys, both.nodes.total).codes
    relabelled = codes[: first.n_nodes, None] != codes[first.n_nodes :]
    crosses_sides = np.zeros_like(relabelled)
    if (sides_a := sides_of(first)) is not None and (sides_b := sides_of(second)) is not None:
        crosses_sides = sides_a[:, None] != sides_b
    costs = np.zeros(relabelled.shape, np.float32)
    costs[relabelled] = _FORBIDDEN
    costs[crosses_sides] = 2 * _FORBIDDEN
    for row, column in _known_places(known, first, second):
        costs[row] = costs[:, column] = 4 * _FORBIDDEN
        costs[row, column] = 0
        crosses_sides[row, column] = False
    n_starts = min(max(_CELLS_OF_ALL_STARTS // costs.size, _FEWEST_STARTS), most_starts)
    if first.n_nodes <= second.n_nodes:
        rows = np.arange(first.n_nodes)
        columns, confidence = _best_matching(first, second, costs, n_starts, rng)
    else:
        columns = np.arange(second.n_nodes)
        rows, confidence = _best_matching(second, first, costs.T, n_starts, rng)
    kept = np.argsort(rows)
    kept = kept[~crosses_sides[rows, columns][kept]]
    rows, columns, confidence = (values[kept] for values in (rows, columns, confidence))
    names = [first.nodes[row] for row in rows.tolist()]
    pairs = {
        "a": names,
        "b": [second.nodes[column] for column in columns.tolist()],
        "confidence": confidence,
    }
    n_edits = both.nodes.total - 2 * len(rows) + relabelled[rows, columns].sum()
    n_edits += _n_edge_edits(first, second, rows, columns)
    aligned = _under_names(both.take(slice(1, 2)), columns, names, first)
    return NodeMatching(pd.DataFrame(pairs), aligned, int(n_edits))


def _check_graph(graph: WeightedGraph, letter: str, keys: tuple[Hashable, ...]) -> None:
    """Refuse a graph that is too large, repeats a node's name, or lacks one of these attributes."""
    if graph.n_nodes > MAX_MATCHED_NODES:
        raise EgoEmbedError(
            f"graph {letter} has {graph.n_nodes:,} nodes, and match_nodes takes up to "
            f"{MAX_MATCHED_NODES:,}. Match subgraphs, or compare the graphs with explain."
        )
    check_distinct(graph.nodes, f"graph {letter}'s nodes are reported by their labels")
    attributes = graph.node_data.dropna(axis=1, how="all").columns
    for key in keys:
        if not columns_called(key, attributes):
            raise EgoEmbedError(
                f"graph {letter}: no node has the attribute {show(key)}. Check node_labels; "
                f"there is {listing(attributes) or 'no attribute'}."
            )


def _known_places(known: Any, a: WeightedGraph, b: WeightedGraph) -> Array:
    """A row for each known pair, with the positions of its nodes in a and in b."""
    if isinstance(known, pd.DataFrame):
        known = (known[["a", "b"]] if {"a", "b"} <= set(known) else known).itertuples(index=False)
    elif hasattr(known, "items"):
        known = known.items()
    try:
        pairs = list(dict.fromkeys((x, y) for x, y in (() if known is None else known)))
    except (TypeError, ValueError):
        raise WrongTypeError(
            "known must hold pairs of a node of a and a node of b, as in {'Ann': 7, 'Bo': 2}."
        ) from None
    places = np.zeros((len(pairs), 2), int)
    for side, (letter, graph) in enumerate(zip("ab", (a, b), strict=True)):
        nodes = [pair[side] for pair in pairs]
        place_of = NodePlaces(graph.nodes)
        places[:, side] = [place_of[node] for node in nodes]
        if unknown := [node for node in nodes if place_of[node] < 0]:
            raise EgoEmbedError(
                f"known: graph {letter} has no node {listing(unknown, 4)}; it has "
                f"{listing(graph.nodes, 4)}. Give each pair as a's node, then b's."
            )
        if len(set(places[:, side])) < len(pairs):
            raise EgoEmbedError(f"known gives a node of {letter} two partners. Keep one of them.")
    return places


def _best_matching(
    small: WeightedGraph,
    large: WeightedGraph,
    costs: Array,
    n_starts: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """The partner in `large` of each node of `small`, and the share of starts that agree on it."""
    problem = _Problem(_roots(small), _roots(large), _prior(small, large), costs)
    starts = [
        problem.polished(problem.perturbed(rng).annealed(*schedule))
        for schedule in islice(cycle(_SCHEDULES), n_starts)
    ]
    met = [*starts, problem.polished(problem.annealed(*_SCHEDULES[0]))]
    for leader in sorted(met, key=problem.overlap)[-n_starts // 4 :]:
        met.append(problem.polished(problem.consensus(leader, met)))
    best = max(met, key=problem.overlap)

    # If the weights are noisy, the last gain in overlap fits their noise, and the consensus is
    # right more often.
    consensus = problem.consensus(best, met)
    if problem.overlap(best) - problem.overlap(consensus) < _NEGLIGIBLE_LOSS * problem.misfit(best):
        best = consensus
    return best, np.mean([start == best for start in starts], axis=0)


def _roots(graph: WeightedGraph) -> sparse.csr_array:
    """The signed square roots of the weights and loops, in units of their mean magnitude."""
    roots = graph.weights + sparse.diags_array(graph.loops, format="csr")
    magnitudes = np.abs(roots.data) / np.abs(roots.data).max(initial=1e-300)
    roots.data = np.copysign(np.sqrt(magnitudes * roots.nnz / (magnitudes.sum() or 1)), roots.data)
    return roots.astype(np.float32)


def _prior(a: WeightedGraph, b: WeightedGraph) -> Array:
    """How alike the profiles of any two nodes are, in standard deviations over all pairs."""
    profiles = [node_profile(graph).to_numpy() for graph in (a, b)]
    deviations = np.maximum(np.vstack(profiles).std(axis=0), 1e-3)
    distances = cityblock_rows(*((rows - rows.mean(axis=0)) / deviations for rows in profiles))
    return ((distances.mean() - distances) / max(distances.std(), 1e-6)).astype(np.float32)


@dataclass(frozen=True)
class _Problem:
    """Two matrices to overlap, of which `a` is no larger. A matching gives its nodes' partners.

    `prior` and `costs` have a row for each node of `a` and a column for each of `b`.
    """

    a: sparse.csr_array
    b: sparse.csr_array
    prior: Array
    costs: Array

    def perturbed(self, rng: np.random.Generator) -> _Problem:
        """The problem with noise on its weights and its prior."""
        a = self.a.copy()
        b = self.b.copy()
        for matrix in (a, b):
            matrix.data *= rng.lognormal(0, _WEIGHT_NOISE, matrix.nnz).astype(np.float32)
        noise = _PRIOR_NOISE * rng.standard_normal(self.prior.shape, np.float32)
        return _Problem(a, b, self.prior + noise, self.costs)

    def annealed(self, prior_weight: float, first_beta: float, last_beta: float) -> Array:
        """Let matched neighbours vote for each pair, more and more sharply, and then round."""
        norms = [
            np.sqrt((x * x).sum(axis=0) + (x * x).sum(axis=1) + 1e-6) for x in (self.a, self.b)
        ]
        scale = 1 / np.outer(*norms)
        a, b = map(_fastest_form, (self.a, self.b))
        offset = prior_weight * self.prior - self.costs
        soft = _sinkhorn(2 * self.prior - self.costs)
        for beta in np.geomspace(first_beta, last_beta, _N_STEPS):
            scores = _votes(a, b, soft) * scale + offset
            soft = _sinkhorn(scores * np.float32(beta))
        return self._rounded(soft)

    def consensus(self, leader: Array, matchings: list[Array]) -> Array:
        """Anneal gently from the mean of the matchings that mostly agree with a leading one."""
        alike = [each for each in matchings if np.mean(each == leader) > 0.5]
        counts: Any = sum(map(self.as_matrix, alike))
        shares = counts.toarray() / len(alike)
        return replace(self, prior=self.prior + 4 * shares).annealed(*_WARM_SCHEDULE)

    def polished(self, matching: Array) -> Array:
        """The best matching that a few Frank-Wolfe steps from this one meet."""
        met = [matching]
        mixture = self.as_matrix(matching)
        a, b = map(_fastest_form, (self.a, self.b))
        for _ in range(_POLISHING_STEPS):
            votes = _votes(a, b, mixture) + 0.01 * self.as_matrix(met[-1])
            met.append(self._rounded(votes.toarray() if sparse.issparse(votes) else votes))
            if np.array_equal(met[-1], met[-2]):
                break
            mixture = (mixture + self.as_matrix(met[-1])) / 2
        return max(met, key=self.overlap)

    def overlap(self, matching: Array) -> float:
        """The sum of products of the weights that a matching lays on each other."""
        return float(self.a.multiply(self.b[matching][:, matching]).data.sum(dtype=float))

    def misfit(self, matching: Array) -> float:
        """The overlap that is lost because the edges that both graphs have differ in weight."""
        laid = self.b[matching][:, matching]
        first = self.a.multiply(laid != 0).data
        second = laid.multiply(self.a != 0).data
        return float(norm(first) * norm(second)) - self.overlap(matching)

    def as_matrix(self, matching: Array) -> sparse.csr_array:
        """A matrix with a 1 for each matched pair."""
        ones = np.ones(len(matching), np.float32)
        return sparse.csr_array((ones, matching, np.arange(len(matching) + 1)), self.prior.shape)

    def _rounded(self, scores: Array) -> Array:
        """The assignment with the highest scores, less its costs."""
        scores = scores.astype(float) / max(np.abs(scores).max(), 1e-30)
        _, matching = linear_sum_assignment(scores - self.costs, maximize=True)
        return matching


def _fastest_form(matrix: sparse.csr_array) -> Any:
    """The matrix, dense if its products are faster so."""
    return matrix.toarray() if matrix.nnz > 0.04 * matrix.shape[0] ** 2 else matrix


def _votes(a: Any, b: Any, assignment: Any) -> Any:
    """For each pair, the weight that its nodes' assigned neighbours have in common."""
    return a @ (b @ assignment.T).T + a.T @ (b.T @ assignment.T).T


def _sinkhorn(scores: Array) -> Array:
    """Scale exp(scores) so that each row adds up to 1, and each column to 1 at most."""
    n_rows, n_columns = scores.shape
    scores -= scores.max(axis=1, keepdims=True)
    if n_rows == n_columns:
        scores -= scores.max(axis=0)
    soft = np.exp(np.maximum(scores, -40, out=scores), out=scores)
    by_column: Array = np.ones(n_columns, np.float32)
    for _ in range(_SINKHORN_STEPS):
        by_column = 1 / ((1 / (soft @ by_column)) @ soft)
        if n_rows < n_columns:
            by_column = np.minimum(by_column, 1)
    soft *= by_column
    soft /= soft.sum(axis=1, keepdims=True)
    return soft


def _n_edge_edits(a: WeightedGraph, b: WeightedGraph, rows: Array, columns: Array) -> int:
    """The edges and loops that only one graph has, when these rows and columns are matched."""
    first, second = (_roots(graph).astype(bool) for graph in (a, b))
    shared = first[rows][:, rows].multiply(second[columns][:, columns])
    n_cells = first.nnz + second.nnz - 2 * shared.nnz
    if a.is_directed() or b.is_directed():
        return n_cells
    n_loops = first.diagonal().sum() + second.diagonal().sum() - 2 * shared.diagonal().sum()
    return (n_cells + n_loops) // 2


def _under_names(
    b: Batch, matched: Array, names: list[Hashable], a: WeightedGraph
) -> WeightedGraph:
    """The one graph of a batch with new names for its matched nodes, and no other name of a."""
    labels = list(b.labels[0])
    taken = {*map(str, a.nodes)}
    for node in np.setdiff1d(np.arange(len(labels)), matched):
        while str(labels[node]) in taken:
            labels[node] = f"{labels[node]} (b)"
        taken.add(str(labels[node]))
    for node, name in zip(matched, names, strict=True):
        labels[node] = name
    renamed = replace(b, labels=[labels], metadata=[{**b.metadata[0], MATCHED: True}])
    return renamed.with_traits(lambda kind: kind._replace(bare=False)).graph(0)
