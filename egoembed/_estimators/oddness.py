"""How far summarised graphs lie from their nearest distinct neighbours, and how far is too far."""

import math
from typing import Any

import numpy as np

from .._collections.stream import RunOptions
from .._distances.base import Distance
from .._distances.matrix import blocks, distance_matrix
from .._distances.summaries import take
from .._explain.contrast import contrast
from .._explain.explanation import Explanation
from .._search.nearest import NOBODY, nearest_in
from .._support.checks import Array
from .._support.errors import EgoEmbedError

_COPY = 1e-6  # of the typical distance: nearer graphs are copies of one another
_USUAL_NEIGHBOURS = 5
_TYPICAL_SAMPLE = 50
_GROSS = 4.0  # times the 90th percentile of the distinct scores
_TAIL_SHARE = 0.25
_TAIL_CAUTION = 1.5


def suitable_neighbours(n_graphs: int) -> int:
    """The usual number of neighbours, or fewer in a collection that is too small for it."""
    return max(min(_USUAL_NEIGHBOURS, (n_graphs - 1) // 2), 1)


class Oddness:
    """The mean distance to the nearest stored graphs.

    A graph's own copies do not count as those.
    """

    def __init__(
        self, distance: Distance, summaries: Any, n_neighbors: int, run: RunOptions
    ) -> None:
        if len(summaries) <= n_neighbors:
            raise EgoEmbedError(
                f"n_neighbors={n_neighbors} needs more than {len(summaries)} graphs. Add graphs, "
                "or ask for fewer neighbours."
            )
        self.distance = distance
        self.summaries = summaries
        self.n_neighbors = n_neighbors
        evenly = np.unique(np.linspace(0, len(summaries) - 1, _TYPICAL_SAMPLE).astype(int))
        typical = distance_matrix(distance, take(summaries, evenly), None, run).mean()
        self.least = _COPY * typical
        self.scores, self.neighbours = self.judge(summaries, run)

    def judge(self, queries: Any, run: RunOptions) -> tuple[Array, Array]:
        """Each query's score, and the places of its neighbours."""
        tiles = blocks(self.distance, queries, self.summaries, run)
        distances, places = nearest_in(
            tiles, self.n_neighbors, np.full(len(queries), NOBODY), self.least
        )
        is_found = places != NOBODY
        totals = np.where(is_found, distances, 0).sum(axis=1)
        return totals / np.maximum(is_found.sum(axis=1), 1), places

    def threshold(self, false_alarm: float) -> float:
        """The score that a new ordinary graph exceeds with a chance of at most `false_alarm`.

        It is a rank among the stored scores (a conformal threshold), without gross ones, which
        would hide their like. Where they are too few for so small a chance, the tail of their logs
        is continued as an exponential one, with a margin.
        """
        ordered = np.sort(self.scores)
        high = np.quantile(np.unique(ordered), 0.9, method="nearest")
        ordered = ordered[ordered <= _GROSS * high]
        rank = math.ceil((len(ordered) + 1) * (1 - false_alarm) - 1e-9)
        if rank <= len(ordered):
            return float(ordered[rank - 1])
        positive = ordered[ordered > 0]
        if len(positive) < 2:
            return float(ordered[-1])
        tail = np.log(positive[-max(round(_TAIL_SHARE * len(positive)), 3) :])
        mean_excess = np.mean(tail[1:] - tail[0])
        rarer = 1 / (len(ordered) + 1) / false_alarm
        return float(ordered[-1] * rarer ** (_TAIL_CAUTION * mean_excess))

    def why(self, query: Any, neighbours: Array, title: str) -> Explanation | None:
        """What sets one summarised graph apart from its neighbours."""
        neighbours = neighbours[neighbours != NOBODY]
        usual = take(self.summaries, neighbours) if len(neighbours) else query
        return contrast(self.distance, usual, query, [f"{len(neighbours)} nearest", title])
