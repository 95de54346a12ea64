"""Scores against a sliding reference."""

from collections import deque
from typing import Any

import numpy as np

from .._distances.base import Distance, engine_of
from .._support.checks import Array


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
        engine = engine_of(self.distance)
        return engine.block(engine.pack([summary]), engine.pack(self.summaries))[0]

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
