"""Where the regimes of a series begin."""

from __future__ import annotations

import math
from collections.abc import Hashable
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import squareform
from scipy.stats import rankdata

from .._collections.stream import Run
from .._distances.base import MetricLike
from .._distances.precomputed import matrix_of
from .._graph.typing import Graphs
from .._support.checks import DEFAULT_DELTA, Array, Seed, number, root_seed, whole_number
from .._support.errors import EgoEmbedError
from .._support.jit import kernel
from .._support.notices import warns_once


@warns_once
def change_points(
    graphs: Graphs | ArrayLike,
    *,
    metric: MetricLike = "signature",
    alpha: float = 0.05,
    min_size: int = 3,
    n_permutations: int = 999,
    random_state: Seed = None,
    delta: float = DEFAULT_DELTA,
    weight: Hashable | None = "weight",
    n_jobs: int | None = None,
    progress: bool = False,
) -> list[int]:
    """Find where new regimes begin in a series of graphs.

    The stretch that differs most from the rest is cut out, for as long as shuffling the graphs
    within the regimes rarely gives so large a difference. The test takes a regime's graphs for
    independent, so overlapping windows, a trend or a cycle also give changes.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        The graphs in order of time or, with ``metric="precomputed"``, their distance matrix.
    metric : str, Distance or callable, default="signature"
        The distance: a name such as "dcp", "signature", "profile" or "edge-hellinger", a
        `distances.Distance`, or a function of two graphs.
    alpha : float, default=0.05
        The chance of finding any change in a steady series.
    min_size : int, default=3
        The fewest graphs that make a regime.
    n_permutations : int, default=999
        The most shuffles for each test.
    random_state : int, Generator or RandomState, optional
        The seed. Give one to get the same result every time.
    delta : float, default=0.01
        The width of an ego-distance's bins. A value that you give overrides that of a distance
        object.
    weight : hashable or None, default="weight"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Returns
    -------
    list of int
        The position of the first graph of each regime but the first.

    Examples
    --------
    >>> import egoembed as ee
    >>> models = ["ER-U"] * 10 + ["GEO-U"] * 8 + ["ER-U"] * 12
    >>> make = ee.datasets.make_graph
    >>> graphs = [make(model, 60, 0.1, random_state=i) for i, model in enumerate(models)]
    >>> ee.temporal.change_points(graphs, random_state=0)
    [10, 18]
    """
    alpha, size = number("alpha", alpha, 0, 1, above=True), whole_number("min_size", min_size)
    count = whole_number("n_permutations", n_permutations, math.ceil(1 / alpha) - 1)
    matrix = matrix_of(graphs, metric, delta, Run.of(weight, n_jobs, progress), held=5)[0]
    if len(matrix) < 2 * size:
        raise EgoEmbedError(
            f"{len(matrix)} graphs cannot hold two regimes of {size}. Give more, or lower min_size."
        )
    # So that one outlier is no regime.
    ranks = squareform(rankdata(squareform(matrix, checks=False)))
    search = _Search(ranks, size, count, np.random.default_rng(root_seed(random_state)))
    bounds = [0, len(matrix)]
    while cuts := search.significant(
        list(pairwise(bounds)), alpha / (2 * len(bounds) - 3), stretches=True
    ):
        before, bounds = bounds, search.refined(sorted({*bounds, *cuts}), alpha)
        if len(bounds) <= len(before):
            break
    return bounds[1:-1]


class _Search:
    """Tests of stretches, by the energy statistic of Matteson and James (2014) on the ranks of the
    distances.
    """

    def __init__(
        self, ranks: Array, min_size: int, n_permutations: int, rng: np.random.Generator
    ) -> None:
        self.ranks, self.min_size, self.n_permutations, self.rng = (
            ranks,
            min_size,
            n_permutations,
            rng,
        )

    def best(
        self, spans: list[tuple[int, int]], stretches: bool, shuffled: bool = False
    ) -> tuple[float, int, int]:
        """The largest statistic within any of the spans, and the ends of its stretch."""
        orders = (
            self.rng.permutation(np.arange(*span)) if shuffled else np.arange(*span)
            for span in spans
        )
        return max(_best_stretch(self.ranks, order, self.min_size, stretches) for order in orders)

    def significant(
        self, spans: list[tuple[int, int]], level: float, stretches: bool
    ) -> tuple[int, ...]:
        """The ends of the best stretch if it passes the level, and otherwise nothing."""
        observed, *ends = self.best(spans, stretches)
        allowed, extreme = max(int(level * (self.n_permutations + 1) + 1e-9), 1), 0
        for _ in range(self.n_permutations):
            extreme += self.best(spans, stretches, shuffled=True)[0] >= observed * (1 - 1e-9)
            if extreme >= allowed:
                return ()
        return tuple(ends)

    def refined(self, bounds: list[int], alpha: float) -> list[int]:
        """Move each change to the best place between its neighbours, or drop it if they hold no
        change.
        """
        kept = bounds[:1]
        for following in bounds[2:]:
            kept += self.significant(
                [(kept[-1], following)], alpha / max(len(bounds) - 2, 1), stretches=False
            )[1:]
        return [*kept, bounds[-1]]


@kernel
def _best_stretch(
    ranks: Array, order: Array, min_size: int, stretches: bool
) -> tuple[float, int, int]:
    """Compare each stretch of `order`, or only each beginning, with the rest.

    Ends are counted from its least entry.
    """
    n, offset = len(order), order.min()
    row_sums, inside, totals = np.zeros(n), np.zeros(n + 1), np.zeros(n + 1)
    for i in range(n):
        for j in range(offset, offset + n):
            row_sums[i] += ranks[order[i], j]
        totals[i + 1] = totals[i] + row_sums[i]
    best, ends = 0.0, (0, 0)
    for last in range(n):
        towards = 0.0
        # Inside[first] is the sum over the ordered pairs from first to last.
        for first in range(last, -1, -1):
            towards += ranks[order[last], order[first]]
            inside[first] += 2 * towards
            m, after = last + 1 - first, n - last - 1
            if min(m, after) < min_size or (first and (first < min_size or not stretches)):
                continue
            touching = totals[last + 1] - totals[first]
            within = inside[first] / max(m * (m - 1), 1)
            outside = (totals[n] - 2 * touching + inside[first]) / max((n - m) * (n - m - 1), 1)
            energy = (
                m
                * (n - m)
                / n
                * (2 * (touching - inside[first]) / (m * (n - m)) - within - outside)
            )
            if energy > best:
                best, ends = energy, (first, last + 1)
    return best, offset + ends[0], offset + ends[1]
