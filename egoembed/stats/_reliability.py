"""How well repeated measurements of one subject agree."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.stats import rankdata

from .._collections.labels import encode, name_graphs
from .._collections.stream import Run
from .._distances.precomputed import matrix_of
from .._scores.neighbours import neighbour_hits
from .._support.checks import Array, Seed, root_seed, whole_number
from .._support.docs import with_shared_parameters
from .._support.errors import EgoEmbedError
from .._support.notices import Topic, notice, warns_once
from .._support.public import public
from ._pair_sums import pair_sums
from ._relabelling import Relabellings, Scheme


@public("egoembed.stats")
@dataclass(frozen=True)
class ReliabilityResult:
    """The result of `discriminability`.

    Attributes
    ----------
    statistic : float
        How often a graph is nearer to a repeat of itself than to another subject's graph. Chance is 0.5.
    pvalue : float
        The share of relabellings that reach it.
    identification_rate : float
        The share of graphs whose nearest neighbour is of the same subject.
    n_permutations : int
        The number of relabellings that were tried.
    null : ndarray
        The statistic of each relabelling, which `plot.null_distribution` draws.

    Examples
    --------
    >>> import egoembed as ee
    >>> print(ee.stats.ReliabilityResult(0.9, 0.001, 0.75, 999))
    Discriminability = 0.900, p = 0.001; the nearest graph is of the same subject for 75.0% of the graphs.
    """

    statistic: float
    pvalue: float
    identification_rate: float
    n_permutations: int
    null: Any = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return (
            f"Discriminability = {self.statistic:.3f}, p = {self.pvalue:.4g}; the nearest graph is of the same "
            f"subject for {self.identification_rate:.1%} of the graphs."
        )


@warns_once
@with_shared_parameters
def discriminability(
    graphs: Any,
    subjects: Any,
    *,
    metric: Any = "dcp",
    n_permutations: int = 999,
    random_state: Seed = None,
    delta: float = 0.01,
    weight: Hashable | None = "weight",
    n_jobs: int | None = None,
    progress: bool = False,
) -> ReliabilityResult:
    """Measure the reliability of repeated measurements (Bridgeford and others, 2021).

    It needs no class labels, so a metric or a preprocessing pipeline can be chosen by it without biasing a later
    test. Subjects that were measured once are left out, with a warning.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        The graphs or, with ``metric="precomputed"``, their distance matrix.
    subjects : sequence, Series or dict
        Whom or what each graph measures.
    {metric}
    {n_permutations}
    {random_state}
    {delta}
    {weight}
    {n_jobs}
    {progress}

    Returns
    -------
    ReliabilityResult
        The statistic, its p-value and the identification rate.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> graphs = [make(n) for make in (nx.star_graph, nx.wheel_graph, nx.path_graph) for n in (20, 21, 22)]
    >>> ee.stats.discriminability(graphs, list("aaabbbccc"), random_state=0).statistic
    1.0
    """
    wanted, rng = whole_number("n_permutations", n_permutations), np.random.default_rng(root_seed(random_state))
    matrix, names = matrix_of(graphs, metric, delta, Run.of(weight, n_jobs, progress), held=4)
    codes = encode(subjects, names, "subjects")[0]
    repeated = np.bincount(codes)[codes] > 1
    if len(set(codes[repeated])) < 2:
        raise EgoEmbedError("reliability needs two subjects or more with two graphs each. Check the subjects.")
    if not repeated.all():
        lone = name_graphs(np.flatnonzero(~repeated), names)
        notice(Topic.LONE_MEASUREMENT, f"left out {lone}, whose subject has no other graph.")
        matrix, codes = matrix[np.ix_(repeated, repeated)], np.unique(codes[repeated], return_inverse=True)[1]
    n, sizes = len(codes), np.bincount(codes)
    farther = np.empty((n, n))  # for each graph and partner, how many others lie farther, counting ties as half
    for i, row in enumerate(matrix):
        farther[i] = n - rankdata(np.where(np.arange(n) == i, -np.inf, row))
    farther += farther.T
    relabellings = Relabellings(Scheme.of(codes, codes, None), wanted, rng, progress)

    def statistic(orders: Array) -> Array:
        strangers = pair_sums(farther, codes[orders]) - sizes * (sizes - 1) * (sizes - 2) / 2  # less a subject's own
        return (strangers / (n - sizes)).sum(axis=1) / (sizes @ (sizes - 1))

    observed, null, pvalue = relabellings.test(statistic)
    hits = neighbour_hits(matrix, codes, np.arange(n))
    return ReliabilityResult(float(observed), pvalue, float(hits.mean()), relabellings.count, null)
