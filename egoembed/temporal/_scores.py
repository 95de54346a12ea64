"""Scores against a sliding reference, and the cycle at whose phases references are kept."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import wilcoxon

from .._distances.base import Distance
from .._support.checks import Array, choice, whole_number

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
    def of_calendar(cls, times: Array) -> "Cycle | None":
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

    def distances_to(self, summary: Any) -> Array:
        """The distance from a new graph to each of these."""
        if not self.summaries:
            return np.empty(0)
        return self.distance.compare_one(summary, self.summaries)

    def score(self, distances: Array) -> float:
        """The median of those distances over the median among these.

        It is NaN until there are two.
        """
        if len(distances) < 2:
            return np.nan
        own = np.median(distances)
        usual = np.median(self.among[np.triu_indices(len(distances), 1)])
        if usual:
            return float(own / usual)
        return np.inf if own else 0.0

    def add(self, summary: Any, distances: Array) -> None:
        """Take in a graph, and let the oldest go if there is no room."""
        self.summaries.append(summary)
        among = np.pad(self.among, (0, 1))
        among[-1, :-1] = among[:-1, -1] = distances
        self.among = among[-len(self.summaries) :, -len(self.summaries) :].copy()
