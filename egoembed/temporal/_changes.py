"""Where the regimes of a series begin."""

from __future__ import annotations

import math
from collections.abc import Hashable
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import squareform
from scipy.stats import rankdata

from .._collections.stream import RunOptions
from .._distances.base import MetricLike
from .._graph.typing import Graphs
from .._support.checks import Array, Seed, number, root_seed, whole_number
from .._support.errors import EgoEmbedError
from .._support.jit import kernel
from .._support.notices import warns_once
from ..stats._matrix import Distances
from ..stats._monte_carlo import MonteCarlo

# The first position of a part of the series, and the one after its last.
Span: TypeAlias = tuple[int, int]

_TIE = 1e-9  # Energies count as equal within this share.
# A stretch with so many times the energy of each of the first shuffles needs no further ones.
_CLEAR_FACTOR = 10
_FIRST_SHUFFLES = 100


class Changes(list[int]):
    """The positions at which new regimes begin, and the name of the `metric` that found them."""

    metric: str


@warns_once
def change_points(
    graphs: Graphs | ArrayLike,
    *,
    metric: MetricLike = "signature",
    alpha: float = 0.05,
    min_size: int = 3,
    n_permutations: int = 999,
    random_state: Seed = None,
    delta: float | None = None,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> Changes:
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
        `distances.Distance`, or a function of two graphs. With "auto", the graphs choose.
    alpha : float, default=0.05
        The chance of finding any change in a steady series.
    min_size : int, default=3
        The fewest graphs that make a regime.
    n_permutations : int, default=999
        The most shuffles for each test. A plain case takes fewer.
    random_state : int, Generator or RandomState, optional
        The seed. Give one to get the same result every time.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="weight"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Returns
    -------
    list of int
        The position of the first graph of each regime but the first. The list's attribute
        ``metric`` names the distance, which tells what "auto" chose.

    Examples
    --------
    >>> import egoembed as ee
    >>> models = ["ER-U"] * 10 + ["GEO-U"] * 8 + ["ER-U"] * 12
    >>> make = ee.datasets.make_graph
    >>> graphs = [make(model, 60, 0.1, random_state=i) for i, model in enumerate(models)]
    >>> ee.temporal.change_points(graphs, random_state=0)
    [10, 18]
    """
    alpha = number("alpha", alpha, 0, 1, above=True)
    min_size = whole_number("min_size", min_size)
    n_permutations = whole_number("n_permutations", n_permutations, math.ceil(1 / alpha) - 1)
    distances = Distances.of(graphs, metric, delta, RunOptions.of(weight, n_jobs, progress), held=5)
    matrix = distances.matrix
    if len(matrix) < 2 * min_size:
        raise EgoEmbedError(
            f"{len(matrix)} graphs cannot hold two regimes of {min_size}. Give more, or lower "
            "min_size."
        )
    # Ranks keep one outlier from passing for a regime.
    ranks = squareform(rankdata(squareform(matrix, checks=False)))
    search = _Search(
        ranks, min_size, n_permutations, np.random.default_rng(root_seed(random_state))
    )

    bounds = [0, len(matrix)]
    while True:
        regimes = list(pairwise(bounds))
        # Each further change must pass a stricter level.
        stretch = search.significant(regimes, alpha / (2 * len(regimes) - 1), from_start=False)
        if stretch is None:
            break
        bounds = search.refined(sorted({*bounds, stretch.start, stretch.stop}), alpha)
        if len(bounds) - 1 <= len(regimes):
            break
    changes = Changes(bounds[1:-1])
    changes.metric = distances.metric
    return changes


class _Stretch(NamedTuple):
    """Consecutive graphs, and how much they differ from the rest of their span."""

    energy: float
    start: int
    stop: int


class _Regime:
    """The ranked distances within one span, in which stretches are compared with the rest."""

    def __init__(self, ranks: Array, span: Span, min_size: int, from_start: bool) -> None:
        start, stop = span
        self.size = stop - start
        self._start = start
        self._ranks = np.ascontiguousarray(ranks[start:stop, start:stop])
        self._row_sums = self._ranks.sum(axis=1)
        self._min_size = min_size
        self._from_start = from_start

    def best_stretch(self, order: Array) -> _Stretch:
        """The stretch that differs most when the span's graphs stand in this order."""
        energy, start, stop = _best_stretch(
            self._ranks, self._row_sums, order.astype(np.uint32), self._min_size, self._from_start
        )
        return _Stretch(energy, self._start + start, self._start + stop)


class _Search:
    """Tests of stretches, by Matteson and James's (2014) energy statistic on ranked distances."""

    def __init__(
        self, ranks: Array, min_size: int, n_permutations: int, rng: np.random.Generator
    ) -> None:
        self._ranks = ranks
        self._min_size = min_size
        self._n_permutations = n_permutations
        self._rng = rng

    def significant(self, spans: list[Span], level: float, from_start: bool) -> _Stretch | None:
        """The best stretch within any of the spans, if it passes the level.

        With `from_start`, only stretches that begin with their span are tried.
        """
        regimes = [_Regime(self._ranks, span, self._min_size, from_start) for span in spans]
        observed = max(regime.best_stretch(np.arange(regime.size)) for regime in regimes)
        measured: list[float] = []

        def shuffle(count: int) -> list[Array]:
            """One order for each regime. The test asks for a single shuffle at a time."""
            return [self._rng.permutation(regime.size) for regime in regimes]

        def energy(orders: list[Array]) -> Array:
            if len(measured) == _FIRST_SHUFFLES and _CLEAR_FACTOR * max(measured) < observed.energy:
                return np.zeros(1)
            measured.append(max(map(_Regime.best_stretch, regimes, orders)).energy)
            return np.array(measured[-1:])

        # A stretch that no shuffle matches passes, however strict the level has become.
        level = max(level, 1 / (self._n_permutations + 1))
        test = MonteCarlo(shuffle, self._n_permutations)
        if test.rejects(energy, observed.energy * (1 - _TIE), level, size=1):
            return observed
        return None

    def refined(self, bounds: list[int], alpha: float) -> list[int]:
        """Move each change to the best place between its neighbours, or drop it if none passes."""
        n_changes = len(bounds) - 2
        kept = bounds[:1]
        for following in bounds[2:]:
            stretch = self.significant([(kept[-1], following)], alpha / n_changes, from_start=True)
            if stretch is not None:
                kept.append(stretch.stop)
        return [*kept, bounds[-1]]


@kernel
def _best_stretch(
    ranks: Array, row_sums: Array, order: Array, min_size: int, from_start: bool
) -> tuple[float, int, int]:
    """The energy, start and stop of the stretch of `order` that differs most from the rest.

    For a stretch of m among n graphs, the energy is m (n - m) / n times: twice the mean rank
    between stretch and rest, less the mean ranks within each.
    """
    n = len(order)
    before = np.zeros(n + 1)  # the sum of the rows before each position
    for i in range(n):
        before[i + 1] = before[i] + row_sums[order[i]]
    by_rows, by_inside, constant = _energy_factors(n, before[n])

    inside = np.zeros(n)  # for each start, the sum over the stretch's unordered pairs
    best = (0.0, 0, 0)
    for stop in range(1, n - min_size + 1):
        row = ranks[order[stop - 1]]
        with_last = 0.0
        for start in range(stop - 1, -1, -1):
            with_last += row[order[start]]
            inside[start] += with_last
            m = stop - start
            if m < min_size or (start > 0 and (from_start or start < min_size)):
                continue
            rows = before[stop] - before[start]
            energy = by_rows[m] * rows + by_inside[m] * inside[start] + constant[m]
            if energy > best[0]:
                best = (energy, start, stop)
    return best


@kernel
def _energy_factors(n: int, total: float) -> tuple[Array, Array, Array]:
    """For each length of a stretch, its energy as a linear function of two sums of ranks.

    One sum is over the stretch's whole rows, and one over the unordered pairs inside it. `total` is
    the sum of all rows.
    """
    by_rows = np.empty(n)
    by_inside = np.empty(n)
    constant = np.empty(n)
    for m in range(n):
        weight = m * (n - m) / n
        within_stretch = weight / max(m * (m - 1), 1)
        within_rest = weight / max((n - m) * (n - m - 1), 1)
        by_rows[m] = 2 / n + 2 * within_rest
        by_inside[m] = -2 * (2 / n + within_stretch + within_rest)
        constant[m] = -within_rest * total
    return by_rows, by_inside, constant
