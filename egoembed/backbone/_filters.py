"""The three filters, their p-values, and how far each moves a graph."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial
from itertools import chain, compress
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, special

from .._collections.stream import RunOptions, one_graph
from .._distances.auto import settle
from .._distances.base import Distance, MetricLike
from .._distances.table import resolve
from .._graph.build import from_pairs, symmetrise
from .._graph.convert import kind_of
from .._graph.core import WeightedGraph, csr_of, edge_data_of, edges_of, export, with_weights
from .._graph.frames import square_table
from .._graph.policy import Policy
from .._graph.typing import GraphLike
from .._io.write import edge_table
from .._support.checks import Array, choice, number, whole_number
from .._support.errors import EgoEmbedError, notice, show, warns_once
from .._support.jit import kernel
from .._support.parallel import parallel_map


def above(weights: Array, gamma: float) -> Array:
    """Which weights reach `gamma` times the largest, rounding aside."""
    return weights >= gamma * weights.max(initial=0) * (1 - 1e-12)


@warns_once
def hard_threshold(
    graph: GraphLike, gamma: float, *, weight: Hashable | None = "auto", output: str | None = None
) -> Any:
    """Keep the edges that weigh at least `gamma` times the largest weight.

    Parameters
    ----------
    graph : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    gamma : float
        From 0 to 1.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    output : {"egoembed", "networkx", "igraph"}, optional
        The kind of graph to return, if not the kind that was given.

    Returns
    -------
    graph
        A new graph of the same kind, directed if this one is, with all nodes and the kept edges'
        weights and attributes, but no loops. An edge table or a path gives a `WeightedGraph`.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> list(ee.backbone.hard_threshold(nx.les_miserables_graph(), 0.65).edges)
    [('Valjean', 'Cosette'), ('Cosette', 'Marius')]
    """
    checked = to_filter(graph, weight)
    keep = above(edges_of(checked)[2], number("gamma", gamma, 0, 1))
    return in_kind_of(graph, subgraph(checked, keep), output)


def disparity_filter(
    graph: GraphLike,
    alpha: float = 0.05,
    *,
    weight: Hashable | None = "auto",
    output: str | None = None,
) -> Any:
    """Keep the edges that carry more of an end's strength than a random split would.

    At an end of degree k and strength s, p = (1 - w / s) ** (k - 1) (Serrano, Boguñá and Vespignani
    2009).

    Parameters
    ----------
    graph : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    output : {"egoembed", "networkx", "igraph"}, optional
        The kind of graph to return, if not the kind that was given.
    alpha : float, default=0.05
        An edge stays if the smaller of its two p-values is below this. If none stays, a warning
        gives the smallest p-value.

    Returns
    -------
    graph
        A new graph of the same kind, directed if this one is, with all nodes and the kept edges'
        weights and attributes, but no loops. An edge table or a path gives a `WeightedGraph`.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> ee.backbone.disparity_filter(nx.les_miserables_graph()).number_of_edges()
    9
    """
    return polya_filter(graph, 1.0, alpha, weight=weight, output=output)


@warns_once
def polya_filter(
    graph: GraphLike,
    a: float,
    alpha: float = 0.05,
    *,
    method: str = "beta",
    weight: Hashable | None = "auto",
    output: str | None = None,
) -> Any:
    """Keep the edges that a Pólya urn does not explain (Marcaccioli and Livan 2019).

    Parameters
    ----------
    graph : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    output : {"egoembed", "networkx", "igraph"}, optional
        The kind of graph to return, if not the kind that was given.
    a : float
        The reinforcement, above 0; larger values prune more. At 1, "beta" and "asymptotic" are the
        disparity filter.
    method : {"beta", "exact", "asymptotic"}, default="beta"
        They are not interchangeable. "exact" is the beta-binomial tail: it needs whole-number
        weights and depends on their unit. "beta" is its limit for large weights, and does not.
        "asymptotic" is the approximation behind the paper's figure: it can exceed 1 and, for a < 1,
        also keeps the weakest edges.
    alpha : float, default=0.05
        The level below which a p-value keeps its edge.

    Returns
    -------
    graph
        A new graph of the same kind, directed if this one is, with all nodes and the kept edges'
        weights and attributes, but no loops. An edge table or a path gives a `WeightedGraph`.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> ee.backbone.polya_filter(nx.les_miserables_graph(), 0.2).number_of_edges()
    42
    """
    checked = to_filter(graph, weight)
    p = pvalues(checked, a, method)
    keep = p < number("alpha", alpha, 0, 1, above=True)
    if len(p) and not keep.any():
        notice(
            "empty backbone",
            f"no edge is significant at alpha={alpha:g}; the smallest p-value is {p.min():.6g}. "
            "Raise alpha.",
        )
    return in_kind_of(graph, subgraph(checked, keep), output)


@warns_once
def edge_pvalues(
    graph: GraphLike, a: float = 1.0, *, method: str = "beta", weight: Hashable | None = "auto"
) -> pd.DataFrame:
    """Return each edge's p-value: by default the disparity filter's, otherwise the Pólya filter's.

    Parameters
    ----------
    graph : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    a : float
        The reinforcement, above 0; larger values prune more. At 1, "beta" and "asymptotic" are the
        disparity filter.
    method : {"beta", "exact", "asymptotic"}, default="beta"
        They are not interchangeable. "exact" is the beta-binomial tail: it needs whole-number
        weights and depends on their unit. "beta" is its limit for large weights, and does not.
        "asymptotic" is the approximation behind the paper's figure: it can exceed 1 and, for a < 1,
        also keeps the weakest edges.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.

    Returns
    -------
    pandas.DataFrame
        With the columns source, target, weight and pvalue.

    Examples
    --------
    >>> import numpy as np, egoembed as ee
    >>> ee.backbone.edge_pvalues(np.array([[0, 1, 3], [1, 0, 0], [3, 0, 0]]))
       source  target  weight  pvalue
    0       0       1     1.0    0.75
    1       0       2     3.0    0.25
    """
    checked = to_filter(graph, weight)
    return edge_table(checked).assign(pvalue=pvalues(checked, a, method))


METHODS = ("beta", "exact", "asymptotic")
MAX_EXACT_WEIGHT = 5e9  # the exact form takes a few nanoseconds for each unit of weight


def pvalues(graph: WeightedGraph, a: float = 1.0, method: str = "beta") -> Array:
    """The smaller of each edge's two p-values, in the order of `edges_of`.

    An end of degree 1 has no say. An arc is tested against its source's out-strength and its
    target's in-strength.
    """
    a = number("a", a, 0, np.inf, above=True)
    method = choice("method", method, METHODS)
    if method == "exact":
        _check_whole(graph)
    tails, heads, weights = edges_of(graph)
    # In a directed graph, a node owns its incoming arcs apart from its outgoing ones.
    owners = np.append(heads, tails + graph.n_nodes if graph.is_directed() else tails)
    p = _at_ends(owners, np.tile(weights, 2), a, method)
    p[np.bincount(owners)[owners] == 1] = np.inf
    smaller = p.reshape(2, -1).min(axis=0)
    return np.where(np.isinf(smaller), 1.0, smaller)


def _at_ends(owners: Array, weights: Array, a: float, method: str) -> Array:
    """Each weight's p-value among those that have the same owner, under a Pólya urn."""
    degrees = np.bincount(owners)
    if method == "exact":
        return _exact(np.append(0, degrees.cumsum()), weights, np.lexsort((-weights, owners)), a)
    weights = weights / 2.0**80 if weights.max(initial=0) > 1e280 else weights
    strength = np.bincount(owners, weights)[owners]
    k = degrees[owners]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        share = weights / strength
        log_tail = (k - 1) / a * np.log1p(-share)
        if a == 1:
            return np.exp(log_tail)
        if method == "asymptotic":
            return np.exp(log_tail + (1 / a - 1) * np.log(share * k / a) - special.gammaln(1 / a))
        p = special.betainc((k - 1) / a, 1 / a, (strength - weights) / strength)
        small = share < 1e-4  # These keep their digits only from the other side.
        p[small] = special.betaincc(1 / a, (k[small] - 1) / a, share[small])
    return p


def _check_whole(graph: WeightedGraph) -> None:
    """Refuse weights that the exact form cannot take: fractions, or too large a total."""
    tails, heads, weights = edges_of(graph)
    if (bad := np.flatnonzero(weights % 1)).size:
        ends = ", ".join(show(graph.nodes[end]) for end in (tails[bad[0]], heads[bad[0]]))
        raise EgoEmbedError(
            f"method='exact' needs whole-number weights, but edge ({ends}) weighs "
            f"{weights[bad[0]]:g}. Use method='beta'."
        )
    if weights.max(initial=0) > MAX_EXACT_WEIGHT or weights.sum() > MAX_EXACT_WEIGHT:
        raise EgoEmbedError(
            f"method='exact' takes a total weight of up to {MAX_EXACT_WEIGHT:g}. "
            "Use method='beta', its limit for large weights."
        )


@kernel
def _exact(indptr: Array, data: Array, heaviest_first: Array, a: float) -> Array:
    """The upper tails of each node's beta-binomial distribution.

    `heaviest_first` lists the places in `data` node by node, and `indptr` where each node begins.
    One descent from x = s gives all of a node's tails, by the ratio of successive terms.
    """
    p = np.zeros(len(data))
    for u in range(len(indptr) - 1):
        entries = heaviest_first[indptr[u] : indptr[u + 1]]
        if len(entries) < 2:
            continue
        s = data[entries].sum()
        shape_a = 1 / a
        shape_b = (len(entries) - 1) / a
        x = s
        term = 1.0
        tail = 1.0
        shift = 0.0
        for i in range(len(entries) + 1):
            stop = data[entries[i]] if i < len(entries) else 0.0
            while x > stop:
                term *= x * (s - x + shape_b) / ((s - x + 1) * (x - 1 + shape_a))
                tail += term
                x -= 1
                if tail > 1e150:
                    term /= tail
                    shift += np.log(tail)
                    tail = 1.0
            if i < len(entries):
                p[entries[i]] = np.log(tail) + shift
        for entry in entries:
            p[entry] = np.exp(p[entry] - np.log(tail) - shift)
    return p


def subgraph(graph: WeightedGraph, keep: Array) -> WeightedGraph:
    """All nodes, and the edges that `keep` marks in the order of `edges_of`."""
    tails, heads, weights = edges_of(graph)
    csr = from_pairs(graph.n_nodes, tails[keep], heads[keep], weights[keep], graph.is_directed())
    return with_weights(graph, csr, edge_data_of(graph).take(np.flatnonzero(keep)))


def to_filter(graph: Any, weight: Hashable | None) -> WeightedGraph:
    """The checked graph, with its direction and its attributes."""
    return one_graph(graph, Policy(weight), ("direction", "node_labels", "edge_labels"))


def in_kind_of(given: Any, kept: WeightedGraph, output: str | None) -> Any:
    """`kept` as the kind of object that `given` is, or that `output` names."""
    kind = kind_of(given)
    if output is not None and output.lower() != kind:
        return export(kept, output)
    if kind == "networkx":
        return _as_networkx(given, kept)
    if kind == "igraph":
        return _as_igraph(given, kept)
    if kind == "scipy":
        return type(given)(_typed(kept.weights.copy(), given.dtype).asformat(given.format))
    if kind == "numpy":
        return _typed(kept.weights, given.dtype).toarray()
    if isinstance(given, pd.DataFrame) and (square := square_table(given)):
        labels = pd.Index(kept.nodes, name=given.index.name, tupleize_cols=False)
        return pd.DataFrame(
            _typed(kept.weights, square.values.dtype).toarray(),
            labels,
            labels.rename(given.columns.name),
        )
    return kept


def _typed(matrix: sparse.csr_array, dtype: Any) -> sparse.csr_array:
    """The caller's type, where it holds the weights."""
    if dtype.kind in "biuf" and dtype != np.float16:
        with np.errstate(invalid="ignore", over="ignore"):
            if np.array_equal(matrix.data.astype(dtype), matrix.data):
                return matrix.astype(dtype)
    return matrix


def _is_kept(kept: WeightedGraph, tails: Array, heads: Array) -> Array:
    """Whether the backbone joins each of these pairs of nodes."""
    return kept.weights[tails, heads] != 0 if len(tails) else np.zeros(0, bool)


def _as_networkx(given: Any, kept: WeightedGraph) -> Any:
    """The given class, with all the parallel edges of a pair that is kept."""
    result = given.__class__()
    result.graph.update(given.graph)
    result.add_nodes_from(given.nodes(data=True))
    options = {"keys": True} if given.is_multigraph() else {}
    edges = list(given.edges(data=True, **options))
    row_of = dict(zip(kept.nodes, range(kept.n_nodes), strict=True))
    tails, heads = (np.fromiter((row_of[edge[end]] for edge in edges), np.int64) for end in (0, 1))
    result.add_edges_from(compress(edges, _is_kept(kept, tails, heads)))
    return result


def _as_igraph(given: Any, kept: WeightedGraph) -> Any:
    """A copy of the given graph without the edges that are not kept."""
    tails, heads = np.fromiter(chain.from_iterable(given.get_edgelist()), np.int64).reshape(-1, 2).T
    result = given.copy()
    result.delete_edges(np.flatnonzero(~_is_kept(kept, tails, heads)).tolist())
    return result


FILTERS = ("threshold", "disparity", *(f"polya-{method}" for method in METHODS))


def _parameters(name: str, graph: WeightedGraph, weights: Array, count: int) -> Array:
    """Up to `count` settings of a filter, from mild to harsh, for weights whose largest is 1.

    For Pólya they are a, from 0.001 to 10. For the others, they remove set shares of the weight.
    """
    if name.startswith("polya"):
        return np.geomspace(0.001, 10, count)
    if name == "threshold":
        return np.unique(weights[_edges_at_shares(weights, np.argsort(weights), count)])
    levels = pvalues(graph)
    reached = levels[_edges_at_shares(weights, np.argsort(-levels), count)]
    just_above = np.minimum(np.nextafter(reached, 2), 1)
    return np.unique(just_above)[::-1]


def _edges_at_shares(weights: Array, order: Array, count: int) -> Array:
    """The edges at which removal in this order has taken set shares of the weight, up to half."""
    shares = np.append(np.linspace(0, 0.5**0.5, count - 1) ** 2, 0.05)
    reached = np.searchsorted(np.cumsum(weights[order]) / weights.sum(), shares)
    return order[np.minimum(reached, len(order) - 1)]


def _point(
    graph: WeightedGraph,
    weights: Array,
    distance: Distance,
    original: Any,
    alpha: float,
    job: tuple[str, float],
) -> tuple[Any, ...]:
    """A row of `filter_curves` for a filter and its setting. `original` is the graph's summary."""
    name, parameter = job
    if name == "threshold":
        keep = above(weights, parameter)
    elif name == "disparity":
        keep = pvalues(graph) < parameter
    else:
        keep = pvalues(graph, parameter, name.removeprefix("polya-")) < alpha
    backbone = distance.summarize(symmetrise(subgraph(graph, keep), distance.uses))
    moved = distance.compare(original, backbone)
    return name, parameter, weights[~keep].sum() / weights.sum(), 1 - keep.mean(), moved


@warns_once
def filter_curves(
    graph: GraphLike,
    *,
    filters: Sequence[str] = ("threshold", "disparity", "polya-beta", "polya-asymptotic"),
    alpha: float = 0.05,
    n_points: int = 41,
    metric: MetricLike = "dcp",
    delta: float | None = None,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Sweep each filter from mild to harsh, and measure how far the backbone is from the original.

    Parameters
    ----------
    graph : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    filters : sequence of str
        Of "threshold", "disparity", "polya-beta", "polya-exact" and "polya-asymptotic"; by default
        all but the exact form.
    alpha : float, default=0.05
        The level of the Pólya filters.
    n_points : int, default=41
        Settings for each filter, at most.
    metric : str, Distance or callable, default="dcp"
        The distance: a name such as "dcp", "signature", "profile" or "edge-hellinger", a
        `distances.Distance`, or a function of two graphs.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Returns
    -------
    pandas.DataFrame
        With the columns filter, parameter (gamma, alpha or a), weight_removed and edges_removed (as
        shares) and distance. `plot.filter_curves` draws it.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> curves = ee.backbone.filter_curves(nx.les_miserables_graph())
    >>> curves.iloc[0].tolist()[2:]  # the mildest threshold removes nothing
    [np.float64(0.0), np.float64(0.0), np.float64(0.0)]
    """
    checked = to_filter(graph, weight)
    # A backbone keeps its graph's nodes, so the graph can stand in for it.
    distance, _ = settle(resolve(metric, delta), RunOptions(), {"graph": [checked, checked]})
    if not checked.n_edges:
        raise EgoEmbedError("the graph has no edges to filter. Check how it was read.")
    n_points = whole_number("n_points", n_points, 2)
    alpha = number("alpha", alpha, 0, 1, above=True)
    weights = edges_of(checked)[2] / csr_of(checked).data.max()
    jobs = []
    for given in [filters] if isinstance(filters, str) else filters:
        name = choice("filter", given, FILTERS)
        jobs += [(name, value) for value in _parameters(name, checked, weights, n_points).tolist()]
    original = distance.summarize(symmetrise(checked, distance.uses))
    point = partial(_point, checked, weights, distance, original, alpha)
    rows = parallel_map(
        point, jobs, n_jobs=n_jobs, progress="Filters" if progress else None, total=len(jobs)
    )
    return pd.DataFrame(
        rows, columns=["filter", "parameter", "weight_removed", "edges_removed", "distance"]
    )
