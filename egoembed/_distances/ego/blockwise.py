"""Distances between rows of named blocks.

The signature and the profile are two tables on this one engine.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..._features.blocks import Block, Table
from ..._graph.build import fold
from ..._graph.core import WeightedGraph
from ..._support.checks import Array, choice
from ..._support.errors import NewerVersionError, show
from ..base import VectorDistance
from ..findings import Feature, Findings, Values

_MOST_EDGE_VALUES = 4096


class BlockDistance(VectorDistance):
    """A row made of the chosen blocks of one edition of a table."""

    blocks: Any
    version: int

    def _editions(self) -> Any:
        raise NotImplementedError

    def _table(self) -> Table:
        if self.version not in self._editions():
            raise NewerVersionError(
                f"{self.id} version {show(self.version)} is newer than those known here. Upgrade "
                "egoembed."
            )
        return self._editions()[self.version]

    def _chosen(self, names: str | Iterable[str]) -> tuple[str, ...]:
        """The blocks that these names of blocks or families stand for, each once."""
        table = self._table()
        known = [*table.families, *table.blocks]
        checked = [
            choice("block", name, known) for name in ([names] if isinstance(names, str) else names)
        ]
        return tuple(
            dict.fromkeys(block for name in checked for block in table.families.get(name, [name]))
        )

    def _layout(self) -> dict[str, Block]:
        """The blocks of a row, in order."""
        known = self._table().blocks
        return {name: known[name] for name in self.blocks}

    @property
    def width(self) -> int:
        """The number of columns of a row."""
        return self._width()

    def _width(self) -> int:
        return sum(map(self._table().width, self._layout().values()))

    def _names(self) -> list[str]:
        names = []
        for name, block in self._layout().items():
            names += (
                [name]
                if block.over == "graph"
                else [f"{name}_q{i:02}" for i in range(self._table().slices)]
            )
        return names

    def _values(self, graph: WeightedGraph, measured: Any) -> Iterator[tuple[Block, Any]]:
        return ((block, block.values(measured)) for block in self._layout().values())

    def _row(self, graph: WeightedGraph, threads: int = 1) -> Array:
        table = self._table()
        return np.concatenate(
            [table.columns(*each) for each in self._values(graph, table.measure(graph, threads))]
        )

    def describe(self, graph: WeightedGraph) -> dict[str, tuple[Values, Array]]:
        """Return each block's values and its columns.

        Parameters
        ----------
        graph : WeightedGraph
            A graph that was converted to suit the distance's `uses`.
        """
        graph, table, described = fold(graph, self.uses), self._table(), {}
        measured = table.measure(graph, 1)
        for name, (block, found) in zip(self._layout(), self._values(graph, measured), strict=True):
            flat = np.atleast_1d(found)
            if block.over == "edges" and len(flat) > _MOST_EDGE_VALUES:
                flat = np.quantile(flat, (np.arange(_MOST_EDGE_VALUES) + 0.5) / _MOST_EDGE_VALUES)
            places = block.nodes(measured) if block.nodes else None
            described[name] = Values(flat, places, flat), table.columns(block, found)
        return described

    def _departure(self, summary: Any, references: list[Any]) -> tuple[dict[str, float], None]:
        gaps = (summary["row"] - np.median([each["row"] for each in references], axis=0)) ** 2
        starts = np.cumsum([0, *map(self._table().width, self._layout().values())])[:-1]
        return dict(zip(self._layout(), np.add.reduceat(gaps, starts).tolist(), strict=True)), None

    def explain(self, a: list[Any], b: list[Any]) -> Findings:
        """Return each block's part of the squared distance between the sides' mean rows.

        Parameters
        ----------
        a, b : list
            What `describe` gave for each graph of the two sides.
        """
        features = []
        for name, block in self._layout().items():
            first, second = (np.mean([each[name][1] for each in side], axis=0) for side in (a, b))
            own = float(np.linalg.norm(first - second))
            own = own if own > 1e-12 else 0.0
            values = [[each[name][0] for each in side] for side in (a, b)]
            features.append(Feature(name, block.meaning, block.over, own, own**2, None, values))
        return Findings(sum(feature.part for feature in features) ** 0.5, features)
