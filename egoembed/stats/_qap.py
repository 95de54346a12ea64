"""Whether two graphs on the same nodes are related: the quadratic assignment procedure."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._collections.many import is_path
from .._collections.stream import one_graph
from .._distances.shared_nodes.pairs import PairSpace, arcs_of
from .._graph.batch import Batch, sides_of
from .._graph.convert import kind_of
from .._graph.core import WeightedGraph, check_bare_sizes, check_distinct, traits_of
from .._graph.policy import Policy
from .._graph.typing import GraphLike, Graphs
from .._support.checks import Array, Seed, check_memory, root_seed, whole_number
from .._support.errors import EgoEmbedError, listing, notice, show, warns_once
from .._support.pickles import public
from ._edge_test import measured_nodes
from ._permutations import Permutations, Scheme

_FEWEST_NODES = 4
_NEARLY_ALL = 0.9  # of the nodes. If so many are shared, the others count as isolated elsewhere.
_COLLINEAR = 1e-7


@public("egoembed.stats")
@dataclass(frozen=True)
class QAPResult:
    """The result of `qap_test`. Print it for a summary.

    Attributes
    ----------
    statistic : float
        The correlation between the two graphs' weights over all pairs of nodes. With covariates, it
        is the partial correlation.
    pvalue : float
        The two-sided p-value.
    coefficients : Series
        The regression of a's weights on ``intercept``, ``b`` and each covariate.
    n_nodes : int
        The number of nodes that were compared.
    null : ndarray
        The statistic of each permutation, which `plot.null_distribution` draws.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> result = ee.stats.qap_test(nx.path_graph(20), nx.cycle_graph(20))
    >>> isinstance(result, ee.stats.QAPResult), result.n_nodes
    (True, 20)
    """

    statistic: float
    pvalue: float
    coefficients: pd.Series = field(compare=False, repr=False)
    n_nodes: int
    null: Array = field(compare=False, repr=False)

    def __str__(self) -> str:
        kind = "Partial correlation" if len(self.coefficients) > 2 else "Correlation"
        slopes = ", ".join(f"{name} {value:.4g}" for name, value in self.coefficients.items())
        return (
            f"{kind} of the weights among {self.n_nodes:,} nodes: r = {self.statistic:.3g}, "
            f"p = {self.pvalue:.4g} ({len(self.null):,} permutations of the nodes).\n"
            f"Coefficients: {slopes}."
        )


@warns_once
def qap_test(
    a: GraphLike,
    b: GraphLike,
    *,
    covariates: GraphLike | Graphs | None = None,
    n_permutations: int = 999,
    random_state: Seed = 0,
    weight: Hashable | None = "auto",
    progress: bool = False,
) -> QAPResult:
    """Test whether two graphs put their weight on the same pairs of nodes.

    It permutes the nodes of b, within each side of a two-mode graph (Krackhardt 1987). With
    covariates, it permutes what they leave unexplained of b: the double semi-partialling of Dekker,
    Krackhardt and Snijders (2007). Loops are left out.

    Nodes are matched by name. If all graphs share nine tenths of them, a missing node counts as
    isolated, as in an edge list. Otherwise only the shared nodes are compared. Where nearly all
    pairs have weights, as in correlations or distances, a node without any is left out.

    Parameters
    ----------
    a, b : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    covariates : graph, or list or dict of graphs, optional
        Other relations among the same nodes, such as their distance.
    n_permutations : int, default=999
        The number of permutations. If no more than that exist, all are used.
    random_state : int, Generator, RandomState or None, default=0
        The seed. None gives fresh draws at every call.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Returns
    -------
    QAPResult
        The correlation, its p-value, and the coefficients of the regression.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> club = nx.karate_club_graph()
    >>> result = ee.stats.qap_test(club, nx.maximum_spanning_tree(club))
    >>> round(result.statistic, 2), result.pvalue
    (0.77, 0.001)
    """
    n_permutations = whole_number("n_permutations", n_permutations)
    given = {"a": a, "b": b, **_named_covariates(covariates)}
    graphs = {
        name: one_graph(graph, Policy(weight), ("direction", "sign", "sides"), f"graph {name}")
        for name, graph in given.items()
    }
    matrices, sides = _aligned(graphs)
    n_nodes = len(matrices[0])
    is_pair = ~np.eye(n_nodes, dtype=bool) if sides is None else sides[:, None] != sides
    weights = {name: matrix[is_pair] for name, matrix in zip(graphs, matrices, strict=True)}
    moving = np.zeros(is_pair.shape)
    fixed = np.zeros((*is_pair.shape, len(graphs) - 1))
    coefficients, residuals, basis = _semi_partialled(weights)
    moving[is_pair] = residuals
    fixed[is_pair] = basis
    cells = sparse.coo_array(moving)
    scheme = Scheme(np.arange(n_nodes), None if sides is None else sides.astype(int), "nodes")
    permutations = Permutations(scheme, n_permutations, root_seed(random_state), progress)
    (statistic,) = _partial_correlations(cells, fixed, scheme.given)
    null = permutations.null(lambda orders: _partial_correlations(cells, fixed, orders))
    return QAPResult(
        statistic=float(statistic),
        pvalue=float(permutations.pvalue(np.abs(null), abs(statistic))),
        coefficients=pd.Series(coefficients, ["intercept", *list(graphs)[1:]]),
        n_nodes=n_nodes,
        null=null,
    )


def _semi_partialled(weights: dict[Any, Array]) -> tuple[dict[Any, float], Array, Array]:
    """Regress the weights of "a" on those of "b" and of the other graphs, the covariates.

    Return the coefficients by name, b's residuals after the covariates, and orthonormal columns:
    a's residuals after the covariates, then a basis of those. Residuals have length 1, but b's are
    shifted by a constant that keeps them sparse. Weights that are constant, or that the covariates
    before them determine, are refused.
    """
    names = [*(name for name in weights if name not in ("a", "b")), "b", "a"]
    b = names.index("b")  # All columns before it are covariates.
    a = names.index("a")
    values = np.column_stack([weights[name] for name in names])
    units = np.abs(values).max(axis=0, initial=1e-300)
    values /= units
    means = values.mean(axis=0)
    basis, triangle = np.linalg.qr(values - means)
    for column, name in enumerate(names):
        if np.linalg.norm(triangle[min(column, b) :, column]) < _COLLINEAR:
            raise EgoEmbedError(
                f"graph {name} has the same weight on all pairs of nodes, or follows from the "
                "covariates, so it has no correlation. Check it, or leave a covariate out."
            )
    slopes = np.linalg.solve(triangle[:a, :a], triangle[:a, a])
    coefficients = dict(zip(names[:a], slopes * units[a] / units[:a], strict=True))
    coefficients["intercept"] = (means[a] - slopes @ means[:a]) * units[a]
    b_rest = values[:, b] - values[:, :b] @ np.linalg.solve(triangle[:b, :b], triangle[:b, b])
    a_rest = basis[:, b:] @ triangle[b:, a]
    orthonormal = np.column_stack([a_rest / np.linalg.norm(a_rest), basis[:, :b]])
    return coefficients, b_rest / abs(triangle[b, b]), orthonormal


def _partial_correlations(moving: sparse.coo_array, fixed: Array, orders: Array) -> Array:
    """The correlation of permuted unit residuals with ``fixed[..., 0]``, given its other layers."""
    products = np.array(
        [moving.data @ fixed[order[moving.row], order[moving.col]] for order in orders]
    )
    unexplained = np.maximum(1 - (products[:, 1:] ** 2).sum(axis=1), 1e-12)
    return (products[:, 0] / np.sqrt(unexplained)).clip(-1, 1)


def _named_covariates(covariates: Any) -> dict[Any, Any]:
    """One graph, or a list or dict of them, by the names that their coefficients get."""
    if covariates is None:
        return {}
    if kind_of(covariates) or is_path(covariates):
        covariates = [covariates]
    if not isinstance(covariates, Mapping):
        return {f"covariate {number}": graph for number, graph in enumerate(covariates, 1)}
    if taken := {"a", "b", "intercept"} & set(covariates):
        raise EgoEmbedError(f"a covariate cannot be called {listing(taken)}. Rename it.")
    return dict(covariates)


def _aligned(graphs: dict[Any, WeightedGraph]) -> tuple[list[Array], Array | None]:
    """The graphs as dense matrices on the same nodes, and their sides if a and b have any."""
    arcs = arcs_of(replace(Batch.of(list(graphs.values())), labels=_node_orders(graphs)))
    space = PairSpace(arcs)
    places = [space.places(own.nodes) for own in arcs]
    is_kept = np.bincount(np.concatenate(places)) == len(graphs)
    if is_kept.mean() >= _NEARLY_ALL:
        is_kept[:] = True
    for graph, its_arcs in zip(graphs.values(), arcs, strict=True):
        if len(np.unique(graph.weights.data)) > 1:  # An unweighted clique only marks a class.
            is_kept &= measured_nodes([its_arcs], space, "auto")[0]
    if _FEWEST_NODES <= is_kept.sum() < len(is_kept):
        notice(
            "few shared nodes",
            f"only the {is_kept.sum():,} nodes that all graphs measured were compared, of "
            f"{len(is_kept):,}. If a sparse graph lacks some only for being isolated, add them.",
        )
    if is_kept.sum() < _FEWEST_NODES:
        raise EgoEmbedError(
            f"the graphs share {is_kept.sum()} nodes, and the test needs {_FEWEST_NODES}. Name the "
            "nodes alike in all graphs."
        )
    what = f"qap_test on {is_kept.sum():,} nodes"
    check_memory(48.0 * len(graphs) * is_kept.sum() ** 2, what, "Test a subgraph.")
    matrices = []
    for graph, own in zip(graphs.values(), places, strict=True):
        cells = graph.weights.tocoo()
        matrix = sparse.csr_array(
            (cells.data, (own[cells.row], own[cells.col])), [len(is_kept)] * 2
        )
        matrices.append(matrix[is_kept][:, is_kept].toarray())
    sides_a, sides_b = sides_of(graphs["a"]), sides_of(graphs["b"])
    if sides_a is None or sides_b is None:
        return matrices, None
    sides = np.zeros(len(is_kept), bool)
    sides[places[1]] = sides_b
    sides[places[0]] = sides_a  # Where the two disagree, a's sides hold.
    return matrices, sides[is_kept]


def _node_orders(graphs: dict[Any, WeightedGraph]) -> list[Sequence[Hashable]]:
    """Each graph's nodes. A bare matrix takes those of the others, if they have one order."""
    for name, graph in graphs.items():
        check_distinct(graph.nodes, f"graph {name} is matched by its nodes' names")
    bare = [name for name, graph in graphs.items() if traits_of(graph).bare]
    named = {tuple(graph.nodes) for name, graph in graphs.items() if name not in bare}
    if bare:
        check_bare_sizes({graph.n_nodes for graph in graphs.values()})
    if bare and len(named) > 1:
        raise EgoEmbedError(
            f"graph {show(bare[0])} is a matrix without labels, and the others list their nodes in "
            "different orders. Give it as a DataFrame with the nodes' names."
        )
    if bare and named:
        return [named.pop()] * len(graphs)
    return [tuple(graph.nodes) for graph in graphs.values()]
