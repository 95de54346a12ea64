"""Whether one graph is more structured than chance."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from .._collections.stream import one_graph
from .._features.egonets import measure
from .._graph.build import magnitudes
from .._graph.core import WeightedGraph, csr_of, traits_of
from .._graph.policy import USES, Policy
from .._graph.sides import sides_of
from .._graph.typing import GraphLike
from .._support.checks import Array, Seed, choice, root_seed, whole_number
from .._support.notices import Topic, notice, warns_once
from .._support.parallel import parallel_map
from .._support.public import public
from ._nulls import NULLS, sampler

_MEANINGS = {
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
    >>> result = ee.stats.null_test(nx.karate_club_graph(), n_permutations=99, random_state=0)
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


def _features(graph: WeightedGraph, sides: Array | None) -> dict[str, float]:
    """All but `balance` look at the weights' magnitudes."""
    csr, n = csr_of(graph), graph.n_nodes
    tails, heads, signed = csr.rows(), csr.indices, csr.data / np.abs(csr.data).max(initial=1e-300)
    share = np.maximum(np.abs(signed) / (np.abs(signed).sum() or 1), 1e-100)
    out, into = np.bincount(tails, share, n), np.bincount(heads, share, n)
    _, clustering, persistence = measure(magnitudes(graph)).features()
    forward = np.ones(len(share), bool) if sides is None or graph.is_directed() else ~sides[tails]
    unit_rows = (share / np.sqrt(np.bincount(tails, share**2, n))[tails])[forward]
    n_rows = len(np.unique(tails[forward]))
    found = {
        "strength": (out + into).std() * n / 2,
        "clustering": clustering.mean(),
        "persistence": persistence.mean(),
        "assortativity": _correlation(out[tails][forward], into[heads][forward], share[forward]),
        "specialisation": share @ np.log(share / (out[tails] * into[heads])),
        "overlap": (np.sum(np.bincount(heads[forward], unit_rows) ** 2) - n_rows)
        / max(n_rows * (n_rows - 1), 1),
    }
    if sides is not None:
        del found["clustering"]  # a two-mode graph has no triangles
    if graph.is_directed():
        found["reciprocity"] = csr.matrix(share).minimum(csr.matrix(share).T).sum()
    if traits_of(graph).signed:
        closed = [
            (each @ each).multiply(each).sum()
            for each in (csr.matrix(signed), csr.matrix(np.abs(signed)))
        ]
        found["balance"] = closed[0] / (closed[1] or 1)
    return found


def _correlation(a: Array, b: Array, weights: Array) -> float:
    if not len(a) or any(np.ptp(side) <= 1e-9 * side.max() for side in (a, b)):
        return 0.0
    moments = np.cov(a, b, aweights=weights, ddof=0)
    return float(moments[0, 1] / (np.sqrt(moments[0, 0] * moments[1, 1]) or 1))


def _null_row(
    draw: Callable[[int], WeightedGraph], sides: Array | None, number: int
) -> list[float]:
    return list(_features(draw(number), sides).values())


@warns_once
def null_test(
    graph: GraphLike,
    *,
    null: str = "weights",
    n_permutations: int = 999,
    random_state: Seed = None,
    weight: Hashable | None = "weight",
    n_jobs: int | None = None,
    progress: bool = False,
) -> NullResult:
    """Test whether one graph is more structured than random graphs that keep some of its
    properties.

    Parameters
    ----------
    graph : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    null : {"weights", "degree", "margins"}, default="weights"
        "weights" shuffles the weights over the same edges. "degree" also rewires the edges, and
        keeps every node's degrees, their direction and its side. "margins" keeps the row and column
        totals of a table of counts.
    n_permutations : int, default=999
        The number of null graphs. `null_graphs` returns them.
    random_state : int, Generator or RandomState, optional
        The seed. Give one to get the same result every time.
    weight : hashable or None, default="weight"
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
    >>> result = ee.stats.null_test(novel, null="degree", n_permutations=99, random_state=0)
    >>> result.pvalue, bool(result.features.loc["clustering", "z"] > 5)
    (0.01, True)
    """
    null, count = choice("null", null, NULLS), whole_number("n_permutations", n_permutations, 2)
    graph = one_graph(graph, Policy(weight), USES)
    sides, bar = sides_of(graph), "Null graphs" if progress else None
    observed, job = (
        _features(graph, sides),
        partial(_null_row, sampler(graph, null, root_seed(random_state)), sides),
    )
    values = np.array(
        [
            list(observed.values()),
            *parallel_map(job, range(count), n_jobs=n_jobs, progress=bar, total=count),
        ]
    )
    varies = np.ptp(values, axis=0) > 1e-10 * np.abs(values).max(axis=0) + 1e-14
    if not varies.any():
        notice(
            Topic.UNTESTED,
            f"the null {null!r} leaves this graph as it is, so it tests nothing. Choose another.",
        )
    z = np.where(varies, _scores_against_the_others(values), 0)
    sizes = np.abs(z).round(9)
    largest = sizes.max(axis=1)
    columns = {
        "observed": values[0],
        "null_mean": values[1:].mean(axis=0),
        "null_std": values[1:].std(axis=0, ddof=1) * varies,
        "z": z[0],
        "pvalue": (sizes >= sizes[0]).mean(axis=0),
        "corrected": (largest[:, None] >= sizes[0]).mean(axis=0),
        "meaning": [_MEANINGS[name] for name in observed],
    }
    table = pd.DataFrame(columns, pd.Index(list(observed), name="feature"))
    return NullResult(
        float(np.abs(z[0]).max()), float(table["corrected"].min()), table, null, largest[1:]
    )


def _scores_against_the_others(values: Array) -> Array:
    """Each row's z-score among all other rows.

    The given graph is then treated as any other, so p is exact.
    """
    n, deviations = len(values), values - values.mean(axis=0)
    total = (deviations**2).sum(axis=0)
    others = total - deviations**2 * n / (n - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return (
            deviations
            * n
            / (n - 1)
            / np.sqrt(np.where(others > 1e-14 * total, others, 0) / (n - 2))
        )
