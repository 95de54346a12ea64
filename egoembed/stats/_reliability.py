"""How well repeated measurements of one subject agree."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import rankdata

from .._collections.labels import encode, name_graphs
from .._collections.stream import RunOptions
from .._distances.base import MetricLike
from .._graph.typing import Graphs, PerGraph
from .._scores.pairs import neighbour_hits
from .._support.checks import Array, Seed, root_seed, whole_number
from .._support.errors import EgoEmbedError, notice, warns_once
from .._support.pickles import public
from ._permanova import Distances
from ._permutations import Permutations, Scheme, pair_sums


@public("egoembed.stats")
@dataclass(frozen=True)
class ReliabilityResult:
    """The result of `discriminability`.

    Attributes
    ----------
    statistic : float
        How often a graph is nearer to a repeat of itself than to another subject's graph. Chance is
        0.5.
    pvalue : float
        The share of permutations that reach it.
    identification_rate : float
        The share of graphs whose nearest neighbour is of the same subject.
    n_permutations : int
        The number of permutations that were tried.
    null : ndarray
        The statistic of each permutation, which `plot.null_distribution` draws.
    metric : str
        The name of the distance. With ``metric="auto"``, it is the one that was chosen.

    Examples
    --------
    >>> import egoembed as ee
    >>> print(ee.stats.ReliabilityResult(0.9, 0.001, 0.75, 999))
    Discriminability = 0.900, p = 0.001; the nearest graph is of the same subject for 75.0%
    of the graphs.
    """

    statistic: float
    pvalue: float
    identification_rate: float
    n_permutations: int
    null: Array | None = field(default=None, compare=False, repr=False)
    metric: str | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        metric = "" if self.metric in (None, "precomputed") else f"\nThe metric is {self.metric!r}."
        return (
            f"Discriminability = {self.statistic:.3f}, p = {self.pvalue:.4g}; the nearest graph "
            f"is of the same subject for {self.identification_rate:.1%} of the graphs."
            f"{metric}"
        )


@warns_once
def discriminability(
    graphs: Graphs | ArrayLike,
    subjects: PerGraph,
    *,
    metric: MetricLike = "auto",
    n_permutations: int = 999,
    random_state: Seed = 0,
    delta: float | None = None,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> ReliabilityResult:
    """Measure the reliability of repeated measurements (Bridgeford and others, 2021).

    It needs no class labels, so a metric or a preprocessing pipeline can be chosen by it without
    biasing a later test. Subjects that were measured once are left out, with a warning.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        The graphs or, with ``metric="precomputed"``, their distance matrix.
    subjects : sequence, Series or dict
        Whom or what each graph measures.
    metric : str, Distance or callable, default="auto"
        The distance: a name such as "dcp", "signature", "profile" or "edge-hellinger", a
        `distances.Distance`, or a function of two graphs. With "auto", the graphs choose.
    n_permutations : int, default=999
        The number of random permutations. If no more than this exist besides the given one, all are
        tried.
    random_state : int, Generator, RandomState or None, default=0
        The seed. None gives fresh draws at every call.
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
    ReliabilityResult
        The statistic, its p-value and the identification rate.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> makers = nx.star_graph, nx.wheel_graph, nx.path_graph
    >>> graphs = [make(n) for make in makers for n in (20, 21, 22)]
    >>> ee.stats.discriminability(graphs, list("aaabbbccc")).statistic
    1.0
    """
    wanted = whole_number("n_permutations", n_permutations)
    seed = root_seed(random_state)
    distances = Distances.of(graphs, metric, delta, RunOptions.of(weight, n_jobs, progress), held=4)
    matrix = distances.matrix
    names = distances.names
    codes, _ = encode(subjects, names, "subjects")
    repeated = np.bincount(codes)[codes] > 1
    if len(set(codes[repeated])) < 2:
        raise EgoEmbedError(
            "reliability needs two subjects or more with two graphs each. Check the subjects."
        )
    if not repeated.all():
        lone = name_graphs(np.flatnonzero(~repeated), names)
        notice("lone measurement", f"left out {lone}, whose subject has no other graph.")
        matrix = matrix[np.ix_(repeated, repeated)]
        _, codes = np.unique(codes[repeated], return_inverse=True)

    farther = _count_farther(matrix)
    sizes = np.bincount(codes)
    # Whatever the distances, so many of the farther graphs are a subject's own.
    n_own = sizes * (sizes - 1) * (sizes - 2) / 2
    n_strangers = len(codes) - sizes
    n_ordered_pairs = sizes @ (sizes - 1)

    def statistic(orders: Array) -> Array:
        farther_strangers = pair_sums(farther, codes[orders]) - n_own
        return (farther_strangers / n_strangers).sum(axis=1) / n_ordered_pairs

    permutations = Permutations(Scheme.of(codes), wanted, seed, progress)
    observed = statistic(permutations.scheme.given)[0]
    null = permutations.null(statistic)
    hits = neighbour_hits(matrix, codes, np.arange(len(codes)))
    return ReliabilityResult(
        statistic=float(observed),
        pvalue=float(permutations.pvalue(null, observed)),
        identification_rate=float(hits.mean()),
        n_permutations=permutations.count,
        null=null,
        metric=distances.metric,
    )


def _count_farther(matrix: Array) -> Array:
    """For each two graphs, how many others lie farther from the one, plus the same for the other.

    A tie counts as half.
    """
    farther = np.empty(matrix.shape)
    for i, row in enumerate(matrix):
        distances = row.copy()
        distances[i] = -np.inf
        farther[i] = len(matrix) - rankdata(distances)
    farther += farther.T
    return farther
