"""A collection that was read once, with everything that the parts of a report need."""

import heapq
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..._collections.labels import Names
from ..._collections.stream import GraphInfo, RunOptions, given_names, map_batches
from ..._distances.auto import Auto, settle
from ..._distances.base import Distance, engine_of
from ..._distances.engine import Engine
from ..._distances.matrix import counted_against_memory, distance_matrix
from ..._distances.summaries import take
from ..._distances.table import name_of
from ..._estimators.typology import told_apart
from ..._explain.contrast import contrast
from ..._explain.explanation import Explanation
from ..._graph.attributes import known_not_to_be_weights
from ..._graph.batch import Batch
from ..._graph.core import WeightedGraph
from ..._support.checks import Array
from ..._support.limits import check_matrices

MATRICES_HELD = 4
_MOST_KEPT_LOAD = 20_000_000  # nodes and stored weights of the graphs that are kept for drawing


@dataclass
class Compared:
    """The distances among some graphs.

    If the user gave the distances, there are no `infos`, no `distance` and no `summaries`. `kept`
    has the batches that can be drawn from, each by the position of its first graph.
    """

    matrix: Array
    given_names: Names
    metric: str
    infos: list[GraphInfo] = field(default_factory=list)
    distance: Distance | None = None
    summaries: Any = None
    is_automatic: bool = False
    kept: dict[int, Batch] = field(default_factory=dict)

    @classmethod
    def read(cls, asked: Distance, graphs: Any, run: RunOptions) -> "Compared":
        """Read the graphs once."""
        graphs = counted_against_memory(graphs, MATRICES_HELD)
        distance, (graphs,) = settle(asked, run, graphs)
        engine = engine_of(distance)
        reduce = partial(_summaries_and_batch, engine)
        uses = (*engine.uses, "sides")
        infos: list[GraphInfo] = []
        parts = []
        sample = _BatchSample()
        batches = map_batches(reduce, graphs, run, uses, most_graphs=engine.most_graphs)
        with known_not_to_be_weights(engine.edge_labels):
            for own_infos, (part, batch) in batches:
                sample.offer(len(infos), batch)
                infos += own_infos
                parts.append(part)
                check_matrices(len(infos), MATRICES_HELD)
        summaries = engine.join(parts)
        return cls(
            matrix=distance_matrix(distance, summaries, None, run),
            given_names=given_names(infos),
            metric=name_of(distance),
            infos=infos,
            distance=distance,
            summaries=summaries,
            is_automatic=isinstance(asked, Auto),
            kept=sample.by_start(),
        )

    def __len__(self) -> int:
        return len(self.matrix)

    def shown_names(self) -> list[Hashable]:
        """A name for each graph that no other has."""
        names = [
            f"graph {at}" if name is None else name for at, name in enumerate(self.given_names)
        ]
        return told_apart(names)

    def why(self, usual: Array, own: Array) -> Explanation | None:
        """What sets the graphs at the positions `own` apart, if the distance can tell."""
        if self.distance is None or not len(usual):
            return None
        sides = take(self.summaries, usual), take(self.summaries, own)
        return contrast(self.distance, *sides, titles=["", ""])

    def drawable(self, positions: Array) -> Iterator[tuple[int, WeightedGraph]]:
        """Those of these graphs that were kept, each with its position."""
        for position in positions.tolist():
            for start, batch in self.kept.items():
                if start <= position < start + len(batch):
                    yield position, batch.graph(position - start)


def _summaries_and_batch(engine: Engine, batch: Batch, threads: int) -> tuple[Any, Batch]:
    return engine.reduce(batch, threads), batch


class _BatchSample:
    """All batches of a stream or, if they are too large together, a random sample of them."""

    def __init__(self) -> None:
        self._rng = np.random.default_rng(0)
        self._by_lot: list[tuple[float, int, Batch]] = []
        self._load = 0

    def offer(self, start: int, batch: Batch) -> None:
        heapq.heappush(self._by_lot, (self._rng.random(), start, batch))
        self._load += batch.load
        while self._load > _MOST_KEPT_LOAD and len(self._by_lot) > 1:
            _, _, dropped = heapq.heappop(self._by_lot)
            self._load -= dropped.load

    def by_start(self) -> dict[int, Batch]:
        return {start: batch for _, start, batch in self._by_lot}
