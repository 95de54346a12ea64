"""Where the regimes of a series begin."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._collections.design import steps_of_series
from .._collections.stream import RunOptions
from .._distances.base import MetricLike
from .._distances.matrix import summarize_study
from .._distances.precomputed import inner_products
from .._graph.typing import Graphs
from .._support.checks import Array, Seed, number, root_seed, whole_number
from .._support.errors import EgoEmbedError, warns_once
from .._support.jit import kernel
from .._support.pickles import public
from ..stats._dependence import Dependence
from ..stats._distance_tests import tested_amounts
from ..stats._permutations import MonteCarlo

# The first position of a part of the series, and the one after its last.
Span: TypeAlias = tuple[int, int]

_SHARES = {"shape": 0.75, "amount": 0.25}  # of the level, if both are judged
_LONGEST_DISTANCE = 3  # in median distances, so that one outlier does not pass for a regime


@public("egoembed.temporal")
class ChangePoints(list[int]):
    """The result of `change_points`: a list of where each regime but the first begins.

    Parameters
    ----------
    positions : iterable of int
        The items of the list.
    moved : list of tuple
        For each position, what changed there: the "shape" that the distance sees, the "amount" of
        weight, or both.
    metric : str
        The name of the distance. With ``metric="auto"``, it is the one that was chosen.

    Examples
    --------
    >>> import egoembed as ee
    >>> changes = ee.temporal.ChangePoints([10], [("amount",)], "profile")
    >>> changes, changes.moved
    ([10], [('amount',)])
    """

    def __init__(
        self, positions: Iterable[int], moved: Iterable[tuple[str, ...]] = (), metric: str = ""
    ) -> None:
        super().__init__(positions)
        self.moved = list(moved)
        self.metric = metric


@warns_once
def change_points(
    graphs: Graphs | ArrayLike,
    *,
    metric: MetricLike = "auto",
    alpha: float = 0.05,
    min_size: int = 3,
    n_permutations: int = 999,
    random_state: Seed = 0,
    delta: float | None = None,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> ChangePoints:
    """Find where new regimes begin in a series of graphs.

    The stretch that differs most from the rest is cut out, for as long as a steady series would
    rarely give so large a difference. In a steady series, periods may resemble their neighbours:
    that dependence is fitted and allowed for. Overlapping windows are thinned. A trend or a cycle
    is not steady, and can give changes. Under "auto", the amount of weight is judged too.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        The graphs in order of time, unless their metadata has a ``time`` or ``date``, or,
        with ``metric="precomputed"``, their distance matrix.
    metric : str, Distance or callable, default="auto"
        The distance: a name such as "dcp", "signature", "profile" or "edge-hellinger", a
        `distances.Distance`, or a function of two graphs. With "auto", the graphs choose.
    alpha : float, default=0.05
        The chance of finding any change in a steady series.
    min_size : int, default=3
        The fewest graphs that make a regime.
    n_permutations : int, default=999
        The most permutations for each test. A plain case takes fewer.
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
    ChangePoints
        The position of the first graph of each regime but the first. ``moved`` tells what changed
        at each, and ``metric`` names the distance.

    Examples
    --------
    >>> import egoembed as ee
    >>> models = ["ER-U"] * 10 + ["GEO-U"] * 8 + ["ER-U"] * 12
    >>> make = ee.datasets.make_graph
    >>> graphs = [make(model, 60, 0.1, random_state=i) for i, model in enumerate(models)]
    >>> ee.temporal.change_points(graphs)
    [10, 18]
    """
    alpha = number("alpha", alpha, 0, 1, above=True)
    min_size = whole_number("min_size", min_size)
    n_permutations = whole_number("n_permutations", n_permutations, math.ceil(1 / alpha) - 1)
    run = RunOptions.of(weight, n_jobs, progress)
    distances = summarize_study(graphs, metric, delta, run, n_matrices=8)
    used, steps = steps_of_series(distances.names)
    if len(used) < max(2 * min_size, 4):
        raise EgoEmbedError(
            f"{len(used)} separate periods cannot hold two regimes of {max(min_size, 2)}. Give "
            "more, or lower min_size."
        )
    channels = {"shape": distances.matrix()[np.ix_(used, used)]}
    amounts = tested_amounts(distances, is_series=True)
    if amounts is not None:
        channels["amount"] = np.abs(np.subtract.outer(amounts[used], amounts[used]))
    rng = np.random.default_rng(root_seed(random_state))
    changes = _Search(channels, steps, min_size, n_permutations, rng).changes(alpha)
    return ChangePoints(used[list(changes)].tolist(), changes.values(), distances.metric)


class _Stretch(NamedTuple):
    """Consecutive periods, and the F of their difference from the rest of their span."""

    statistic: float
    start: int
    stop: int


class _Regime:
    """The periods of one span, in which stretches are compared with the rest."""

    def __init__(self, distances: Array, steps: Array, min_size: int, from_start: bool) -> None:
        self._steps = steps
        self._min_size = min_size
        self._from_start = from_start
        longest = _LONGEST_DISTANCE * np.median(distances[distances > 0])
        self._gram = inner_products(np.minimum(distances / longest, 1))
        # A steady series has no change to set aside. Fitting its memory as if it had would make
        # that too short, and changes too easy to find.
        self._dependence = Dependence.by_variogram(self._gram, steps, np.zeros(len(steps), int))
        self._innovations, _ = self._whitened(self._gram, self._dependence)

    def _fitted(self, gram: Array) -> Dependence:
        """The dependence apart from the plainest change, which would pass for a long memory."""
        n = len(gram)
        mean = np.full(n, n**-0.5)
        centred = gram - gram.mean(axis=0) - gram.mean(axis=1)[:, None] + gram.mean()
        _, start, stop = _best_stretch(centred, np.eye(n), mean, self._min_size, self._from_start)
        parts = np.repeat([0, 1, 0], [start, stop - start, n - stop])
        return Dependence.by_variogram(gram, self._steps, parts)

    @staticmethod
    def _whitened(gram: Array, dependence: Dependence) -> tuple[Array, Array]:
        """The innovations' inner products about their fitted mean, and that mean's direction."""
        mean = dependence.whiten(np.ones((len(gram), 1)))[:, 0]
        mean /= np.linalg.norm(mean)
        whitened = dependence.whiten.on_both_sides(gram)
        along = whitened @ mean
        along -= mean * (mean @ along) / 2
        whitened -= np.column_stack([along, mean]) @ np.vstack([mean, along])
        return whitened, mean

    def best_stretch(self, gram: Array | None = None) -> _Stretch:
        """The stretch that explains most by generalised least squares, here or in `gram`."""
        gram = self._gram if gram is None else gram
        dependence = self._fitted(gram)
        whitened, mean = self._whitened(gram, dependence)
        back = dependence.whiten.transposed()
        precision = back(dependence.whiten(np.eye(len(gram))))
        explained, start, stop = _best_stretch(
            back.on_both_sides(whitened),
            precision,
            back(mean[:, None])[:, 0],
            self._min_size,
            self._from_start,
        )
        share = min(explained / np.trace(whitened), 1 - 1e-9)
        return _Stretch((len(gram) - 2) * share / (1 - share), start, stop)

    def steady(self, rng: np.random.Generator) -> Array:
        """The inner products of a steady series: the innovations, shuffled and coloured."""
        order = rng.permutation(len(self._steps))
        signs = rng.choice([-1.0, 1.0], len(order))
        shuffled = self._innovations[order].take(order, axis=1) * signs * signs[:, None]
        return self._dependence.colour.on_both_sides(shuffled)


class _Search(NamedTuple):
    """Circular binary segmentation (Olshen and others 2004), tested by a bootstrap that refits.

    `channels` are the distances among the periods in "shape" and, if it is judged, in "amount".
    """

    channels: dict[str, Array]
    steps: Array
    min_size: int
    n_permutations: int
    rng: np.random.Generator

    def changes(self, alpha: float) -> dict[int, tuple[str, ...]]:
        """The position of each change, and the channels that moved there."""
        changes: dict[int, tuple[str, ...]] = {}
        while True:
            spans = list(pairwise([0, *changes, len(self.steps)]))
            # Each further change must pass a stricter level.
            found = self._significant(spans, alpha / (2 * len(spans) - 1), from_start=False)
            if not found:
                return changes
            _, start, stop = max(found.values())
            n_before = len(changes)
            changes = self._refined(sorted({*changes, start, stop} - {0}), alpha)
            if len(changes) <= n_before:
                return changes

    def _refined(self, positions: list[int], alpha: float) -> dict[int, tuple[str, ...]]:
        """Move each change to the best place between its neighbours, or drop it if none passes."""
        changes = {}
        last = 0
        for following in [*positions[1:], len(self.steps)]:
            found = self._significant([(last, following)], alpha / len(positions), from_start=True)
            if found:
                last = found.get("shape", max(found.values())).stop
                changes[last] = tuple(found)
        return changes

    def _significant(
        self, spans: list[Span], level: float, from_start: bool
    ) -> dict[str, _Stretch]:
        """For each channel that passes its share of the level, its best stretch in any span.

        With `from_start`, only stretches that begin with their span are tried.
        """
        shares = _SHARES if "amount" in self.channels else {"shape": 1.0}
        found = {
            name: self._passing(distances, spans, level * shares[name], from_start)
            for name, distances in self.channels.items()
        }
        return {name: stretch for name, stretch in found.items() if stretch is not None}

    def _passing(
        self, distances: Array, spans: list[Span], level: float, from_start: bool
    ) -> _Stretch | None:
        """The best stretch in any of the spans, if steady series match it rarely enough."""
        regimes = {}
        for start, stop in spans:
            own = distances[start:stop, start:stop]
            if len(own) >= max(2 * self.min_size, 4) and own.max() > 1e-9 * distances.max():
                regimes[start] = _Regime(own, self.steps[start:stop], self.min_size, from_start)
        if not regimes:
            return None
        best, offset = max((regime.best_stretch(), start) for start, regime in regimes.items())

        def under_null(draws: range) -> Array:
            stretches = (each.best_stretch(each.steady(self.rng)) for each in regimes.values())
            return np.array([max(stretches).statistic])

        # A stretch that no permutation matches passes, however strict the level has become.
        level = max(level, 1 / (self.n_permutations + 1))
        if not MonteCarlo(self.n_permutations).rejects(under_null, best.statistic, level, size=1):
            return None
        return _Stretch(best.statistic, offset + best.start, offset + best.stop)


@kernel
def _best_stretch(
    products: Array, precision: Array, mean: Array, min_size: int, from_start: bool
) -> tuple[float, int, int]:
    """The squares that the best stretch explains, its start and its stop.

    For the indicator s of a stretch, they are s' products s / (s' precision s - (s' mean)²).
    """
    n = len(mean)
    explained = np.zeros(n)  # For each start, these are the three sums up to the current stop.
    lengths = np.zeros(n)
    means = np.zeros(n)
    best = (0.0, 0, min_size)
    for last in range(n - min_size):
        with_last = -products[last, last]
        length_with_last = -precision[last, last]
        for start in range(last, -1, -1):
            with_last += 2 * products[last, start]
            length_with_last += 2 * precision[last, start]
            explained[start] += with_last
            lengths[start] += length_with_last
            means[start] += mean[last]
            if last + 1 - start < min_size or (start > 0 and (from_start or start < min_size)):
                continue
            squares = explained[start] / (lengths[start] - means[start] ** 2)
            if squares > best[0]:
                best = (squares, start, last + 1)
    return best
