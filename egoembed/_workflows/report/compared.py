"""A collection that was read once, with everything that the parts of a report need."""

import os
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..._collections.design import canonical_order, comparable_amounts
from ..._collections.many import GraphNames
from ..._collections.stream import GraphInfo, RunOptions, given_names, opened, whole_batch
from ..._distances.auto import Auto
from ..._distances.base import Distance
from ..._distances.matrix import counted_against_memory, distance_matrix, summarize
from ..._distances.precomputed import is_precomputed
from ..._distances.shared_nodes.edges import SharedNodeDistance
from ..._distances.summaries import take
from ..._distances.table import name_of, resolve
from ..._estimators.clusters import told_apart
from ..._explain.explanation import Explanation, contrast
from ..._graph.batch import Batch
from ..._graph.core import WeightedGraph
from ..._graph.policy import EVERY_USE
from ..._support.checks import Array
from ...stats._distance_tests import Distances

MATRICES_HELD = 4
_MOST_KEPT_LOAD = 20_000_000  # nodes and stored weights of the graphs that are kept for drawing


@dataclass
class Compared:
    """The distances among some graphs.

    If the user gave the distances, there are no `infos`, no `distance` and no `summaries`. `kept`
    holds the graphs that can be drawn: all, or the first of a very large collection. `graphs` gives
    all of them again.
    """

    distances: Distances
    infos: Sequence[GraphInfo] = ()
    distance: Distance | None = None
    summaries: Any = None
    kept: Batch | None = None
    graphs: Any = None

    @classmethod
    def read(cls, graphs: Any, metric: Any, delta: float | None, run: RunOptions) -> "Compared":
        """Read the graphs, or check their "precomputed" distances."""
        if is_precomputed(metric):
            given = Distances.of(graphs, metric, delta, run, MATRICES_HELD)
            return cls(given._replace(metric="the given distances"))
        run = run.with_fingerprints()
        asked = resolve(metric, delta)
        graphs = opened(counted_against_memory(graphs, MATRICES_HELD), run)
        kept = whole_batch(graphs, run, EVERY_USE, _MOST_KEPT_LOAD)
        graphs = kept if kept.places else graphs
        distance, infos, summaries = summarize(asked, graphs, run, MATRICES_HELD)
        matrix = distance_matrix(distance, summaries, None, run)
        distances = Distances(
            matrix, given_names(infos), name_of(distance), isinstance(asked, Auto)
        )
        return cls(distances, infos, distance, summaries, kept, graphs)

    def __len__(self) -> int:
        return len(self.distances.matrix)

    def shown_names(self) -> list[Hashable]:
        """A name for each graph that no other has, and that tells nothing of its folder."""
        names = [
            f"graph {at}" if name is None else name for at, name in enumerate(self.distances.names)
        ]
        return told_apart(
            [os.path.basename(str(name)) if os.path.isabs(str(name)) else name for name in names]
        )

    @property
    def is_on_edges(self) -> bool:
        """Whether the graphs were compared on the same pairs of nodes."""
        return isinstance(self.distance, SharedNodeDistance)

    def order(self) -> Array | None:
        """An order of the graphs that does not depend on the given one."""
        names = self.distances.names
        return canonical_order(names) if isinstance(names, GraphNames) else None

    def amounts(self, is_series: bool) -> Array | None:
        """The log amounts of weight that count in an outlier score."""
        names = self.distances.names
        if self.distances.is_automatic and isinstance(names, GraphNames):
            return comparable_amounts(names, is_series)
        return None

    def why(self, usual: Array, own: Array) -> Explanation | None:
        """What sets the graphs at the positions `own` apart, if the distance can tell."""
        if self.distance is None or not len(usual):
            return None
        sides = take(self.summaries, usual), take(self.summaries, own)
        return contrast(self.distance, *sides, titles=["", ""])

    def drawable(self, positions: Array) -> Iterator[tuple[int, WeightedGraph]]:
        """Those of these graphs that were kept, each with its position."""
        if self.kept is not None:
            for position in positions[positions < len(self.kept)].tolist():
                yield position, self.kept.graph(position)
