"""Random graphs that keep some properties of a given one, and its test against them."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import entr

from .._collections.stream import RunOptions, one_graph, whole_batch
from .._features import dense
from .._features.egonets import measure
from .._graph.batch import sides_of
from .._graph.build import from_pairs, magnitudes
from .._graph.core import Csr, WeightedGraph, csr_of, edges_of, traits_of, with_weights
from .._graph.policy import EVERY_USE, Policy
from .._graph.typing import GraphLike, Graphs
from .._support.checks import Array, Seed, choice, root_seed, whole_number
from .._support.errors import EgoEmbedError, captured, notice, report_ignored, show, warns_once
from .._support.jit import kernel
from .._support.parallel import parallel_map
from .._support.pickles import public
from .._support.segments import Segments
from ._permutations import MonteCarlo
from ._rewiring import Edges, margins_sampler, rewire

NULLS = ("auto", "weights", "degree", "margins")
_MOST_EVENTS = 2**52  # Floats count exactly up to here.

MEANINGS = {
    "strength_spread": "how unequal the strengths are: their deviation over their mean",
    "clustering": "the mean weighted clustering",
    "weighted_persistence": "the mean egonet persistence",
    "weighted_assortativity": "the weighted correlation of the strengths at an edge's ends",
    "specialisation": "the mutual information between the two ends of a unit of weight",
    "partner_overlap": "how alike two nodes' partners are: the mean cosine of their weights",
    "reciprocity": "the share of weight that the opposite arc returns",
    "sign_balance": "the triangles' signed products of weights, over their magnitudes",
}
_WITHOUT_DIRECTION_OR_SIGNS = {"reciprocity": 1.0, "sign_balance": 1.0}


class NullGraphs:
    """The numbered random graphs of one null model, of which any can be drawn in any process."""

    def __init__(self, graph: WeightedGraph, null: str, seed: int) -> None:
        self._graph = graph
        self._seed = seed
        if null == "auto":
            null = "weights" if len(np.unique(csr_of(graph).data)) > 1 else "degree"
        self.name = null
        sides = sides_of(graph)
        oriented = graph.is_directed() or sides is not None
        parts = _parts(graph, sides)
        if null == "margins":
            _check_counts(graph)
            rng = np.random.default_rng(seed).spawn(1)[0]  # apart from those of the numbered graphs
            self._samplers = [margins_sampler(part, oriented, rng) for part in parts]
        else:
            self._samplers = [
                partial(_shuffled, part, oriented, null == "degree") for part in parts
            ]
        if null == "weights" and parts:  # The edges stay, so their places are found only once.
            tails, heads, _ = map(np.concatenate, zip(*parts, strict=True))
            numbers = np.arange(1.0, len(tails) + 1)
            numbered = from_pairs(graph.n_nodes, tails, heads, numbers, graph.is_directed())
            self._edge_of_entry = numbered.data.astype(int) - 1

    def draw(self, number: int) -> WeightedGraph:
        """The null graph with this number."""
        if not self._samplers:
            return self._graph
        rng = np.random.default_rng([self._seed, number])
        parts = [sampler(rng) for sampler in self._samplers]
        tails, heads, weights = map(np.concatenate, zip(*parts, strict=True))
        if self.name == "weights":
            csr = csr_of(self._graph).with_data(weights[self._edge_of_entry])
            return with_weights(self._graph, csr)
        with captured():  # Events between the same nodes are meant to add up.
            csr = from_pairs(self._graph.n_nodes, tails, heads, weights, self._graph.is_directed())
        return with_weights(self._graph, csr)


def _check_counts(graph: WeightedGraph) -> None:
    """Refuse weights that are no counts, or that are too many to be counted exactly."""
    tails, heads, weights = edges_of(graph)
    is_odd = (weights % 1 != 0) | (weights < 0) | (weights.cumsum() > _MOST_EVENTS)
    if is_odd.any():
        first = is_odd.argmax()
        edge = graph.nodes[tails[first]], graph.nodes[heads[first]]
        raise EgoEmbedError(
            f"the null 'margins' needs counts that add up to at most {_MOST_EVENTS:.1e}, but edge "
            f"{show(edge)} weighs {weights[first]:g}. Choose 'weights' or 'degree'."
        )


def _shuffled(edges: Edges, oriented: bool, rewires: bool, rng: np.random.Generator) -> Edges:
    """The weights in a random order, on the same edges or on rewired ones."""
    tails, heads, weights = rewire(edges, oriented, rng) if rewires else edges
    return tails, heads, rng.permutation(weights)


def _parts(graph: WeightedGraph, sides: Array | None) -> list[Edges]:
    """The sets of edges that are drawn apart: in a two-mode graph, the arcs from each side."""
    tails, heads, weights = edges_of(graph)
    backward = np.zeros(len(tails), bool) if sides is None else sides[tails]
    if not graph.is_directed():
        tails, heads = np.where(backward, [heads, tails], [tails, heads])
        backward[:] = False
    masks = [mask for mask in (~backward, backward) if mask.any()]
    return [(tails[mask], heads[mask], weights[mask]) for mask in masks]


@warns_once
def null_graphs(
    graph: GraphLike,
    n_graphs: int = 100,
    *,
    null: str = "auto",
    random_state: Seed = None,
    weight: Hashable | None = "auto",
) -> list[WeightedGraph]:
    """Draw the random graphs with which `null_test` compares a graph.

    They keep its nodes, its direction and, in a two-mode graph, its sides.

    Parameters
    ----------
    graph : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    n_graphs : int, default=100
        How many to draw.
    null : {"auto", "weights", "degree", "margins"}, default="auto"
        "auto" is "weights", or "degree" for a graph whose weights are all equal.
        "weights" shuffles the weights over the same edges. "degree" also rewires the edges, and
        keeps every node's degrees. "margins" takes the weights for counts of events and pairs their
        ends at random, which keeps every node's strengths.
    random_state : int, Generator, RandomState or None, default=None
        The seed. Give one to get the same graphs every time.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.

    Returns
    -------
    list of WeightedGraph
        With the same seed, these are the graphs that `null_test` uses.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> club = nx.karate_club_graph()
    >>> first, second = ee.stats.null_graphs(club, 2, null="degree")
    >>> dict(first.to_networkx().degree) == dict(club.degree)
    True
    """
    null = choice("null", null, NULLS)
    n_graphs = whole_number("n_graphs", n_graphs)
    graphs = NullGraphs(one_graph(graph, Policy(weight), EVERY_USE), null, root_seed(random_state))
    return [graphs.draw(number) for number in range(n_graphs)]


@public("egoembed.stats")
@dataclass(frozen=True)
class NullResult:
    """The result of `null_test`. Print it for a summary.

    Attributes
    ----------
    statistic : float
        The largest size of any feature's z-score.
    pvalue : float
        The overall p-value, which allows for having looked at every feature.
    features : DataFrame
        Each feature's observed value, the null graphs' mean and deviation, its ``z``, its own
        two-sided ``pvalue``, that p-value ``corrected`` for all features, and its meaning.
    model : str
        The name of the null model.
    null : ndarray
        The statistic of each null graph, which `plot.null_distribution` draws.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> result = ee.stats.null_test(nx.karate_club_graph(), n_permutations=99)
    >>> isinstance(result, ee.stats.NullResult), len(result.null)
    (True, 99)
    """

    statistic: float
    pvalue: float
    features: pd.DataFrame = field(compare=False, repr=False)
    model: str
    null: Array = field(compare=False, repr=False)

    def __str__(self) -> str:
        table = self.features.drop(columns="meaning").to_string(float_format="{:.4g}".format)
        meanings = "\n".join(f"{name}: {text}" for name, text in self.features["meaning"].items())
        return (
            f"Against {len(self.null):,} graphs of the null {self.model!r}: largest |z| = "
            f"{self.statistic:.3g}, p = {self.pvalue:.4g}\n\n{table}\n\n{meanings}"
        )


@warns_once
def null_test(
    graph: GraphLike,
    *,
    null: str | Graphs | Callable[[np.random.Generator], GraphLike] = "auto",
    n_permutations: int = 999,
    random_state: Seed = 0,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> NullResult:
    """Test whether one graph is more structured than random graphs with some of its properties.

    Parameters
    ----------
    graph : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    null : {"auto", "weights", "degree", "margins"}, graphs or function, default="auto"
        "auto" is "weights", or "degree" for a graph whose weights are all equal.
        "weights" shuffles the weights over the same edges. "degree" also rewires the edges, and
        keeps every node's degrees, their direction and its side. "margins" keeps the row and column
        totals of a table of counts. To test a model of your own, give its draws, or a function
        that takes a NumPy generator and returns one draw.
    n_permutations : int, default=999
        The number of null graphs. `null_graphs` returns them. Given draws are all used.
    random_state : int, Generator, RandomState or None, default=0
        The seed. None gives fresh draws at every call.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Returns
    -------
    NullResult
        An overall p-value, and a z-score and p-value for each feature. One that the null fixes has
        z = 0.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> novel = nx.les_miserables_graph()
    >>> result = ee.stats.null_test(novel, null="degree", n_permutations=99)
    >>> result.pvalue, bool(result.features.loc["clustering", "z"] > 5)
    (0.01, True)
    >>> model = lambda rng: nx.gnm_random_graph(77, 254, seed=rng)
    >>> ee.stats.null_test(novel, null=model, n_permutations=99, weight=None).pvalue
    0.01
    """
    n_graphs = whole_number("n_permutations", n_permutations, 2)
    policy = Policy(weight)
    graph = one_graph(graph, policy, EVERY_USE)
    seed = root_seed(random_state)
    model = "given"
    if isinstance(null, str) and (null.lower() in NULLS or not os.path.exists(null)):
        graphs = NullGraphs(graph, choice("null", null, NULLS), seed)
        model = graphs.name
        draw: Callable[[int], WeightedGraph] = graphs.draw
    elif callable(null):
        draw = partial(_own_draw, null, policy, seed)
    else:
        given = whole_batch(null, RunOptions(policy), EVERY_USE)
        if len(given) < 2:
            raise EgoEmbedError(
                "null holds one graph, which shows nothing of how draws vary. Give 19 or more. To "
                "test whether two graphs are related, use stats.qap_test."
            )
        if n_graphs not in (999, len(given)):
            report_ignored(["n_permutations"], "given null graphs")
        n_graphs = len(given)
        draw = given.graph

    sides = sides_of(graph)
    observed = structure_of(graph, sides)
    draws = MonteCarlo(n_graphs, title="Null graphs" if progress else None)
    features = partial(_measure, draw, model == "given", sides, list(observed))
    drawn = draws.null(features, 1, partial(parallel_map, n_jobs=n_jobs))
    values = np.vstack([list(observed.values()), drawn])
    varies = np.ptp(values, axis=0) > 1e-10 * np.abs(values).max(axis=0) + 1e-14
    if not varies.any():
        notice(
            "untested",
            f"the null {model!r} leaves this graph as it is, so it tests nothing. Choose another.",
        )
    z = np.where(varies, _scores_against_the_others(values), 0)
    sizes = np.abs(z).round(9)  # The first row is the graph's own.
    largest = sizes[1:].max(axis=1)
    columns = {
        "observed": values[0],
        "null_mean": drawn.mean(axis=0),
        "null_std": np.where(varies, drawn.std(axis=0, ddof=1), 0),
        "z": z[0],
        "pvalue": draws.pvalue_of_count((sizes[1:] >= sizes[0]).sum(axis=0)),
        "corrected": draws.pvalue(largest, sizes[0]),
        "meaning": [MEANINGS[name] for name in observed],
    }
    table = pd.DataFrame(columns, pd.Index(list(observed), name="feature"))
    return NullResult(
        statistic=float(table["z"].abs().max()),
        pvalue=float(table["corrected"].min()),
        features=table,
        model=model,
        null=largest,
    )


def _own_draw(model: Callable[..., Any], policy: Policy, seed: int, number: int) -> WeightedGraph:
    """The draw with this number from a user's function of a NumPy generator."""
    drawn = model(np.random.default_rng([seed, number]))
    return one_graph(drawn, policy, EVERY_USE, f"null graph {number}")


def _measure(
    draw: Callable[[int], WeightedGraph],
    has_own_nodes: bool,
    sides: Array | None,
    names: list[str],
    numbers: range,
) -> Array:
    """A batch of one row: the named features of the null graph that has the one number."""
    (number,) = numbers
    graph = draw(number)
    own_sides = sides_of(graph) if sides is not None and has_own_nodes else sides
    found = _WITHOUT_DIRECTION_OR_SIGNS | structure_of(graph, own_sides)
    return np.array([[found[name] for name in names]])


def _scores_against_the_others(values: Array) -> Array:
    """Each row's z-score among all other rows.

    The given graph is then treated as any other, so p is exact.
    """
    n = len(values)
    deviations = values - values.mean(axis=0)
    from_the_others = deviations * n / (n - 1)
    squares = np.square(deviations).sum(axis=0)
    squares_of_others = squares - deviations * from_the_others
    squares_of_others[squares_of_others <= 1e-14 * squares] = 0
    with np.errstate(divide="ignore", invalid="ignore"):
        return from_the_others / np.sqrt(squares_of_others / (n - 2))


def structure_of(graph: WeightedGraph, sides: Array | None) -> dict[str, float]:
    """The features that apply to a graph. All but "sign_balance" look at the weights' magnitudes.

    `sides` tells whether each node is on the second side of a two-mode graph.
    """
    csr = csr_of(graph)
    sizes = np.abs(csr.data) if traits_of(graph).signed else csr.data
    largest = sizes.max(initial=1e-300)
    shares = sizes / largest
    shares *= 1 / (shares.sum() or 1)
    matrix = csr.matrix(np.maximum(shares, 1e-100, out=shares))
    everyone = np.ones(graph.n_nodes)
    outgoing = matrix @ everyone
    incoming = everyone @ matrix if graph.is_directed() else outgoing
    _, clustering, persistence = measure(magnitudes(graph)).features()

    # Only the choice of partners counts as specialisation, and not that they are on the other side.
    by_side = np.ones(1) if sides is None else np.bincount(sides, outgoing)
    entropies = entr(outgoing).sum() + entr(incoming).sum() - entr(by_side).sum()
    # An undirected two-mode graph is a table, and is read from its rows to its columns.
    table = matrix
    margins = outgoing, incoming
    if sides is not None and not graph.is_directed():
        table = sparse.diags_array(~sides * 1.0) @ matrix
        margins = outgoing * ~sides, incoming * sides
    found = {
        "strength_spread": (outgoing + incoming).std() * graph.n_nodes / 2,
        "clustering": clustering.mean(),
        "weighted_persistence": persistence.mean(),
        "weighted_assortativity": _end_correlation(table, *margins),
        "specialisation": entropies + shares @ np.log(shares),
        "partner_overlap": _mean_cosine(table),
    }
    if sides is not None:
        del found["clustering"]  # A two-mode graph has no triangles.
    if graph.is_directed():
        found["reciprocity"] = matrix.minimum(matrix.T).sum()
    if traits_of(graph).signed:
        found["sign_balance"] = _balance(csr.with_data(csr.data / largest))
    return found


def _end_correlation(matrix: sparse.csr_array, row_sums: Array, column_sums: Array) -> float:
    """The correlation of a cell's row sum with its column sum, with the cells as weights."""
    standardised = []
    for sums in (row_sums, column_sums):
        if not sums.any() or np.ptp(sums[sums > 0]) <= 1e-9 * sums.max():
            return 0.0
        centred = sums - np.average(sums, weights=sums)
        standardised.append(centred / np.sqrt(sums @ centred**2))
    return float(standardised[0] @ (matrix @ standardised[1]))


def _mean_cosine(matrix: sparse.csr_array) -> float:
    """The mean cosine between two different rows of a matrix, among those with entries."""
    lengths = np.sqrt(Segments(matrix.indptr).sum(matrix.data**2))
    n_rows = int(np.count_nonzero(lengths))
    sum_of_unit_rows = (1 / np.where(lengths > 0, lengths, 1)) @ matrix
    return float((np.sum(sum_of_unit_rows**2) - n_rows) / max(n_rows * (n_rows - 1), 1))


def _balance(csr: Csr) -> float:
    """The sum of w(i, j) w(j, k) w(i, k) over all triangles, as a share of that of magnitudes."""
    if dense.is_cheaper(np.array([csr.n_nodes]), np.array([len(csr.data)])).all():
        matrix = csr.matrix().toarray()
        signed, unsigned = (np.vdot(each @ each, each) for each in (matrix, np.abs(matrix)))
    else:
        outgoing = csr.frozen()
        incoming = Csr.of(csr.matrix().T.tocsr())
        forth = _triangle_sums(*outgoing, *incoming, True)
        signed, unsigned = np.add(forth, _triangle_sums(*incoming, *outgoing, False))
    return float(signed / (unsigned or 1))


@kernel
def _triangle_sums(
    out_starts: Array,
    out_ends: Array,
    out_weights: Array,
    in_starts: Array,
    in_ends: Array,
    in_weights: Array,
    with_ties: bool,
) -> tuple[float, float]:
    """Sum w(i, j) w(j, k) w(i, k) and its magnitude, for arcs i to k where i has the longer list.

    Only the shorter list of an arc's two ends is walked, so a hub costs no more than its edges. A
    second call with the arcs reversed adds the others.
    """
    signed = unsigned = 0.0
    from_i = np.zeros(len(out_starts) - 1)
    for i in range(len(from_i)):
        arcs = range(out_starts[i], out_starts[i + 1])
        for arc in arcs:
            from_i[out_ends[arc]] = out_weights[arc]
        for arc in arcs:
            into_k = range(in_starts[out_ends[arc]], in_starts[out_ends[arc] + 1])
            if len(into_k) < len(arcs) or (len(into_k) == len(arcs) and with_ties):
                for second in into_k:
                    product = from_i[in_ends[second]] * in_weights[second] * out_weights[arc]
                    signed += product
                    unsigned += abs(product)
        for arc in arcs:
            from_i[out_ends[arc]] = 0.0
    return signed, unsigned
