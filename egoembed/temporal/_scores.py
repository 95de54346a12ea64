"""Scores against a sliding reference, and the cycle at whose phases references are kept."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import wilcoxon

from .._collections.design import comparable_amounts, is_partial, steps_in_time, times_of
from .._collections.stream import RunOptions, names_of
from .._distances.base import Distance, MetricLike
from .._distances.matrix import distance_matrix, summarize
from .._distances.summaries import take
from .._distances.table import resolve
from .._graph.typing import Graphs
from .._scores.outliers import LEAST_AMOUNT_GAP
from .._support.checks import Array, choice, whole_number
from .._support.errors import EgoEmbedError, warns_once

_DAY = 86_400.0
_YEAR = 365.2425 * _DAY
# The seconds of a step, and the steps in the calendar's next cycle.
_CALENDAR = {
    **{_DAY / n: n for n in (2, 3, 4, 6, 8, 12, 24, 48)},
    _DAY: 7,
    _YEAR / 12: 12,
    _YEAR / 4: 4,
}
_STEP_TOLERANCE = 0.1
_FEWEST_CYCLES = 3
JUDGED_CYCLES = 6  # A series that has not shown its cycle by then has none.
_CYCLE_LEVEL = 0.005


def checked_period(period: Any) -> int | str:
    """The argument `period`: "auto" or a whole number."""
    if isinstance(period, str):
        return choice("period", period, ["auto"])
    return whole_number("period", period)


class Cycle(NamedTuple):
    """A cycle of the calendar: its `length` in steps of so many seconds, from an `origin`."""

    length: int
    step: float
    origin: float

    @classmethod
    def of_calendar(cls, times: Array) -> Cycle | None:
        """The cycle that periods at these times could have, such as a week for days."""
        known = np.sort(times[np.isfinite(times)])
        if len(known) < 2:
            return None
        gap = np.median(np.diff(known))
        steps = [step for step in _CALENDAR if abs(gap / step - 1) < _STEP_TOLERANCE]
        return cls(_CALENDAR[steps[0]], steps[0], float(known[0])) if steps else None

    def positions(self, times: Any) -> Array:
        """The number of steps from the origin to each time."""
        return np.round((times - self.origin) / self.step)

    def shows_in(
        self, distance: Distance, summaries: list[Any], amounts: Array, times: Array
    ) -> bool:
        """Whether periods a whole cycle apart are more alike than those half a cycle apart.

        They may be so in shape or in amount of weight. Only the first cycles are judged.
        """
        positions = self.positions(times)
        judged = np.flatnonzero(positions < JUDGED_CYCLES * self.length)
        place_of = dict(zip(positions[judged].tolist(), judged.tolist(), strict=True))
        lags = 0, self.length // 2, self.length
        triples = [[place_of.get(position + lag) for lag in lags] for position in place_of]
        complete = np.array([triple for triple in triples if None not in triple], int)
        if len(complete) < 2 or positions[judged].max() + 1 < _FEWEST_CYCLES * self.length:
            return False
        shapes = np.array(
            [
                distance.compare_one(summaries[now], [summaries[half], summaries[whole]])
                for now, half, whole in complete
            ]
        )
        gaps = np.abs(amounts[complete[:, 1:]] - amounts[complete[:, :1]])
        excesses = [table[:, 0] - table[:, 1] for table in (shapes, gaps)]
        tests = (wilcoxon(excess, alternative="greater") for excess in excesses if excess.any())
        return any(test.pvalue < _CYCLE_LEVEL for test in tests)


class Reference:
    """The last graphs at one phase of a cycle: their summaries, and the distances among them."""

    def __init__(self, distance: Distance, size: int) -> None:
        self.distance = distance
        self.summaries = deque[Any](maxlen=size)
        self.among = np.zeros((0, 0))

    def add(self, summary: Any, distances: Array | None = None) -> float:
        """Score a graph and take it in. The oldest goes if there is no room.

        The score is the median of its `distances` to these graphs, over the median among these. It
        is NaN until there are two. Distances that are not given are computed.
        """
        among = np.pad(self.among, (0, 1))
        if self.summaries:
            if distances is None:
                distances = self.distance.compare_one(summary, self.summaries)
            among[-1, :-1] = among[:-1, -1] = distances
        self.summaries.append(summary)
        self.among = among[-len(self.summaries) :, -len(self.summaries) :].copy()
        if len(among) < 3:
            return np.nan
        own = np.median(among[-1, :-1])
        usual = np.median(among[np.triu_indices(len(among) - 1, 1)])
        if usual:
            return float(own / usual)
        return np.inf if own else 0.0


_USUAL_AMOUNT_GAP = 4  # An amount so many typical gaps from its reference scores as a usual shape.


@warns_once
def anomaly_scores(
    graphs: Graphs,
    *,
    metric: MetricLike = "auto",
    past_only: bool = False,
    window: int | None = 24,
    period: int | str = "auto",
    delta: float | None = None,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.Series:
    """Score how far each graph of a series lies from the others.

    The score is the median distance to the last `window` graphs, over the median distance among
    them, so that 1 is ordinary. Under "auto", it also rises with an unusual amount of weight. A
    period that `snapshots` marked as partly covered is not scored.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series name
        them.
    metric : str, Distance or callable, default="auto"
        The distance: a name such as "dcp", "signature", "profile" or "edge-hellinger", a
        `distances.Distance`, or a function of two graphs. With "auto", the graphs choose.
    past_only : bool, default=False
        Without a window, use only the graphs before each one, as a window always does.
    window : int or None, default=24
        The number of earlier graphs to compare with. Scores are NaN until there are two. With None,
        the score is the mean distance to all other graphs.
    period : int or "auto", default="auto"
        The length of a cycle, such as 7 for days. Only graphs at the same phase of it are compared.
        "auto" is the calendar's cycle (the day, week or year), if the graphs' metadata has a
        ``time`` or ``date`` and they show that cycle.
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
    pandas.Series
        By name, in the given order. `plot.timeline` draws it. ``attrs["metric"]`` names the
        distance, and ``attrs["period"]`` is the length of the cycle. ``attrs["moved"]`` tells for
        each graph whether its "shape" or its "amount" of weight gave its score.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> days = {"Mon": nx.cycle_graph(9), "Tue": nx.star_graph(9), "Wed": nx.cycle_graph(12)}
    >>> ee.temporal.anomaly_scores(days, window=None).idxmax()
    'Tue'
    """
    period = checked_period(period)
    window = None if window is None else whole_number("window", window, 2)
    run = RunOptions.of(weight, n_jobs, progress).with_fingerprints()
    found = summarize(resolve(metric, delta), graphs, run, n_matrices=0 if window else 1)
    infos = found.infos
    if len(infos) < 2:
        raise EgoEmbedError("one graph has nothing to be compared with. Give at least two.")
    names = found.names
    amounts = comparable_amounts(names, is_series=True)
    amounts = np.zeros(len(infos)) if amounts is None else amounts
    times = None if steps_in_time(names) is None else times_of(names)
    order = np.arange(len(infos)) if times is None else np.argsort(times)
    positions = np.argsort(order)
    length = 1 if period == "auto" else int(period)
    if period == "auto" and times is not None:
        cycle = Cycle.of_calendar(times)
        if cycle and cycle.shows_in(found.distance, list(found.summaries), amounts, times):
            length = cycle.length
            positions = cycle.positions(times)

    shapes = np.full(len(infos), np.nan)
    of_amounts = np.zeros(len(infos))
    scored = order[~is_partial(names)[order]]
    for phase in np.unique(positions[scored] % length):
        own = scored[positions[scored] % length == phase]
        shapes[own] = _shape_scores(
            found.distance, take(found.summaries, own), window, past_only, run
        )
        if found.is_automatic:
            of_amounts[own] = _amount_scores(amounts[own], window, past_only)
    if window is None:  # Mean distances have a unit.
        of_amounts *= pd.Series(shapes).median() or 1
    index = pd.Index(names_of(infos), name="graph", tupleize_cols=False)
    series = pd.Series(np.maximum(shapes, of_amounts), index, name="score")
    moved = np.where(of_amounts > shapes, "amount", "shape").tolist()
    series.attrs = {"metric": found.metric, "period": length, "moved": moved}
    return series


def _shape_scores(
    distance: Distance, summaries: Any, window: int | None, past_only: bool, run: RunOptions
) -> ArrayLike:
    """The scores of the graphs at one phase, in order of time."""
    if window is not None:
        earlier = Reference(distance, window)
        return [earlier.add(summary) for summary in summaries]  # Each is scored, and then kept.
    matrix = distance_matrix(distance, summaries, None, run)
    is_other = (
        np.tri(len(matrix), k=-1, dtype=bool) if past_only else ~np.eye(len(matrix), dtype=bool)
    )
    with np.errstate(invalid="ignore"):
        return matrix.sum(axis=1, where=is_other) / is_other.sum(axis=1)


def _amount_scores(amounts: Array, window: int | None, past_only: bool) -> Array:
    """How far each log amount lies from those of its reference, where 1 is a usual shape's score.

    The root keeps a rainy day from outranking every change of shape.
    """
    scores = np.zeros(len(amounts))
    for now in range(len(amounts)):
        others = amounts[max(now - (window or now), 0) : now]
        if window is None and not past_only:
            others = np.delete(amounts, now)
        if len(others) > 1:
            usual = np.median(others)
            gap = np.hypot(np.median(np.abs(np.diff(others))), LEAST_AMOUNT_GAP) * (
                1 + 2 / len(others)
            )
            scores[now] = abs(amounts[now] - usual) / gap
    return np.sqrt(scores / _USUAL_AMOUNT_GAP)


def local_peaks(scores: pd.Series) -> pd.Series:
    """Whether each score is above the one before it, and no lower than the next.

    The first and the last score can be peaks too.
    """
    padded = np.pad(scores.fillna(-np.inf).to_numpy(), 1, constant_values=-np.inf)
    return pd.Series((padded[1:-1] > padded[:-2]) & (padded[1:-1] >= padded[2:]), scores.index)
