"""Whether one graph is more structured than chance."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from .._collections.stream import one_graph
from .._features.egonets import measure
from .._graph.build import magnitudes
from .._graph.core import Csr, WeightedGraph, csr_of, traits_of
from .._graph.policy import USES, Policy
from .._graph.typing import GraphLike
from .._support.checks import Array, Seed, choice, root_seed, whole_number
from .._support.jit import kernel
from .._support.notices import Topic, notice, warns_once
from .._support.parallel import parallel_map
from .._support.pickles import public
from ._nulls import NULLS, NullGraphs
from ._permutations import MonteCarlo

MEANINGS = {
    "strength": "how unequal the strengths are: their deviation over their mean",
    "clustering": "the mean weighted clustering",
    "persistence": "the mean egonet persistence",
    "assortativity": "the weighted correlation between the strengths at an edge's ends",
    "specialisation": "the mutual information between the two ends of a unit of weight",
    "overlap": "how alike two nodes' partners are (the mean cosine between rows of weights)",
    "reciprocity": "the share of weight that the opposite arc returns",
    "balance": "the triangles' signed products of weights, over their magnitudes",
}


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
        return (
            f"Against {len(self.null):,} graphs of the null {self.model!r}: largest |z| = "
            f"{self.statistic:.3g}, p = {self.pvalue:.4g}\n\n{table}"
        )


@warns_once
def null_test(
    graph: GraphLike,
    *,
    null: str = "auto",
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
    null : {"auto", "weights", "degree", "margins"}, default="auto"
        "auto" is "weights", or "degree" for a graph whose weights are all equal.
        "weights" shuffles the weights over the same edges. "degree" also rewires the edges, and
        keeps every node's degrees, their direction and its side. "margins" keeps the row and column
        totals of a table of counts.
    n_permutations : int, default=999
        The number of null graphs. `null_graphs` returns them.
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
    """
    null = choice("null", null, NULLS)
    n_graphs = whole_number("n_permutations", n_permutations, 2)
    graph = one_graph(graph, Policy(weight), USES)
    graphs = NullGraphs(graph, null, root_seed(random_state))
    observed = structure_of(graph, graphs.sides)

    draws = MonteCarlo(n_graphs, title="Null graphs" if progress else None)
    drawn = draws.null(partial(_measure, graphs), 1, partial(parallel_map, n_jobs=n_jobs))

    values = np.vstack([list(observed.values()), drawn])
    varies = np.ptp(values, axis=0) > 1e-10 * np.abs(values).max(axis=0) + 1e-14
    if not varies.any():
        notice(
            Topic.UNTESTED,
            f"the null {graphs.name!r} leaves this graph as it is, so it tests nothing. Choose "
            "another.",
        )
    z = np.where(varies, _scores_against_the_others(values), 0)
    sizes = np.abs(z).round(9)
    observed_sizes = sizes[0]
    drawn_sizes = sizes[1:]
    largest = drawn_sizes.max(axis=1)
    columns = {
        "observed": values[0],
        "null_mean": drawn.mean(axis=0),
        "null_std": np.where(varies, drawn.std(axis=0, ddof=1), 0),
        "z": z[0],
        "pvalue": draws.pvalue_of_count((drawn_sizes >= observed_sizes).sum(axis=0)),
        "corrected": draws.pvalue(largest, observed_sizes),
        "meaning": [MEANINGS[name] for name in observed],
    }
    table = pd.DataFrame(columns, pd.Index(list(observed), name="feature"))
    return NullResult(
        statistic=float(table["z"].abs().max()),
        pvalue=float(table["corrected"].min()),
        features=table,
        model=graphs.name,
        null=largest,
    )


def _measure(graphs: NullGraphs, numbers: range) -> Array:
    """A row of features for each of these null graphs."""
    features = (structure_of(graphs.draw(number), graphs.sides) for number in numbers)
    return np.array([list(each.values()) for each in features])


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
    """The features that apply to a graph. All but "balance" look at the weights' magnitudes.

    `sides` tells whether each node is on the second side of a two-mode graph.
    """
    csr = csr_of(graph)
    tails = csr.rows()
    heads = csr.indices
    weights = csr.data / np.abs(csr.data).max(initial=1e-300)
    shares = np.maximum(np.abs(weights) / (np.abs(weights).sum() or 1), 1e-100)
    outgoing = np.bincount(tails, shares, graph.n_nodes)
    incoming = np.bincount(heads, shares, graph.n_nodes)
    _, clustering, persistence = measure(magnitudes(graph)).features()

    # An undirected two-mode graph is a table, and is read from its rows to its columns.
    is_table = sides is not None and not graph.is_directed()
    forward = ~sides[tails] if sides is not None and is_table else slice(None)
    # Only the choice of partners counts as specialisation, and not that they are on the other side.
    from_same_side = 1.0
    if sides is not None:
        side_of_tail = sides[tails].astype(int)
        from_same_side = np.bincount(side_of_tail, shares)[side_of_tail]
    expected_shares = outgoing[tails] * incoming[heads] / from_same_side

    found = {
        "strength": (outgoing + incoming).std() * graph.n_nodes / 2,
        "clustering": clustering.mean(),
        "persistence": persistence.mean(),
        "assortativity": _correlation(
            outgoing[tails[forward]], incoming[heads[forward]], shares[forward]
        ),
        "specialisation": shares @ np.log(shares / expected_shares),
        "overlap": _mean_cosine(tails[forward], heads[forward], shares[forward]),
    }
    if sides is not None:
        del found["clustering"]  # A two-mode graph has no triangles.
    if graph.is_directed():
        matrix = csr.matrix(shares)
        found["reciprocity"] = matrix.minimum(matrix.T).sum()
    if traits_of(graph).signed:
        found["balance"] = _balance(csr._replace(data=weights))
    return found


def _correlation(a: Array, b: Array, weights: Array) -> float:
    if not len(a) or any(np.ptp(side) <= 1e-9 * side.max() for side in (a, b)):
        return 0.0
    moments = np.cov(a, b, aweights=weights, ddof=0)
    return float(moments[0, 1] / (np.sqrt(moments[0, 0] * moments[1, 1]) or 1))


def _mean_cosine(rows: Array, columns: Array, values: Array) -> float:
    """The mean cosine between two different rows of a sparse matrix, among those with entries."""
    lengths = np.sqrt(np.bincount(rows, values**2))
    n_rows = int(np.count_nonzero(lengths))
    sum_of_unit_rows = np.bincount(columns, values / lengths[rows])
    return float((np.sum(sum_of_unit_rows**2) - n_rows) / max(n_rows * (n_rows - 1), 1))


def _balance(csr: Csr) -> float:
    outgoing = csr.frozen()
    incoming = Csr.of(csr.matrix().T.tocsr())
    totals = np.zeros(2)
    _add_triangles(*outgoing, *incoming, True, totals)
    _add_triangles(*incoming, *outgoing, False, totals)
    signed, unsigned = totals
    return float(signed / (unsigned or 1))


@kernel
def _add_triangles(
    out_starts: Array,
    out_ends: Array,
    out_weights: Array,
    in_starts: Array,
    in_ends: Array,
    in_weights: Array,
    with_ties: bool,
    totals: Array,
) -> None:
    """Add w(i, j) w(j, k) w(i, k) and its magnitude, for arcs i to k where i has the longer list.

    Only the shorter list of an arc's two ends is walked, so a hub costs no more than its edges. A
    second call with the arcs reversed adds the others.
    """
    from_i = np.zeros(len(out_starts) - 1)
    for i in range(len(from_i)):
        arcs = range(out_starts[i], out_starts[i + 1])
        for arc in arcs:
            from_i[out_ends[arc]] = out_weights[arc]
        for arc in arcs:
            k = out_ends[arc]
            into_k = range(in_starts[k], in_starts[k + 1])
            if len(into_k) > len(arcs) or (len(into_k) == len(arcs) and not with_ties):
                continue
            signed = 0.0
            unsigned = 0.0
            for second in into_k:
                product = from_i[in_ends[second]] * in_weights[second]
                signed += product
                unsigned += abs(product)
            totals[0] += signed * out_weights[arc]
            totals[1] += unsigned * abs(out_weights[arc])
        for arc in arcs:
            from_i[out_ends[arc]] = 0.0
