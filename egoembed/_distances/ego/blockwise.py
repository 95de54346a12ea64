"""Rows of named blocks. The signature and the profile are two tables on this one engine."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ..._collections.stream import each_graph
from ..._features import profile_blocks, signature_blocks
from ..._features.blocks import Block, Table
from ..._graph.batch import Batch
from ..._graph.core import WeightedGraph
from ..._graph.policy import Uses
from ..._support.checks import Array, choice
from ..._support.errors import EgoEmbedError, NewerVersionError, show
from ..._support.segments import Segments, Which
from ..engine import RowEngine
from ..findings import Feature, Findings, Values
from ..summaries import Summaries, Summary

NodeFunction = Callable[[WeightedGraph], Any]

EDITIONS = {"signature": signature_blocks.EDITIONS, "profile": profile_blocks.EDITIONS}
_MOST_EDGE_VALUES = 4096
_NEGLIGIBLE = 1e-12


def edition(title: str, version: int) -> Table:
    """One edition of the table of the "signature" or the "profile"."""
    if version not in EDITIONS[title]:
        raise NewerVersionError(
            f"{title} version {show(version)} is newer than those known here. Upgrade egoembed."
        )
    return EDITIONS[title][version]


def chosen_blocks(table: Table, names: str | Iterable[str]) -> tuple[str, ...]:
    """The blocks that these names of blocks or families stand for, each once."""
    known = dict.fromkeys([*table.families, *table.blocks])
    names = [names] if isinstance(names, str) else names
    checked = [
        name if isinstance(name, str) and name in known else choice("block", name, known)
        for name in names
    ]
    blocks = (block for name in checked for block in table.families.get(name, [name]))
    return tuple(dict.fromkeys(blocks))


class BlockRows(RowEngine):
    """A row is made of the chosen blocks of a table, and then of the user's own node features."""

    def __init__(
        self,
        title: str,
        settings: dict[str, Any],
        uses: Uses = (),
        own_features: Mapping[str, NodeFunction] | None = None,
    ) -> None:
        self._title = title
        self._settings = settings
        self._uses = uses
        self.table = table = edition(title, settings["version"])
        self.own_features = own_features or {}
        self.is_slow = bool(own_features)
        self.layout = {name: table.blocks[name] for name in settings["blocks"]}
        for name in self.own_features:
            self.layout[name] = Block(f"your node feature {name!r}", "nodes", np.asarray)
        self.columns = Segments.of_sizes(map(table.width, self.layout.values()))

    def __reduce__(self) -> tuple[Any, ...]:
        """A table holds functions without names, so a worker looks it up again."""
        arguments = self._title, self._settings, self._uses, self.own_features
        return BlockRows, arguments

    @property
    def title(self) -> str:
        return self._title

    @property
    def uses(self) -> Uses:
        return self._uses

    def settings(self) -> dict[str, Any]:
        if self.own_features:
            raise EgoEmbedError(
                "a signature with your own node_features cannot be saved, since a saved index "
                "holds no code. Drop them, or keep the rows of EgoSignature instead."
            )
        return self._settings

    def n_columns(self) -> int:
        return self.columns.total

    def column_names(self) -> list[str]:
        names: list[str] = []
        for name, block in self.layout.items():
            slices = [f"{name}_q{i:02}" for i in range(self.table.n_slices)]
            names += [name] if block.over == "graph" else slices
        return names

    def _values(self, name: str, measured: Any, batch: Batch, members: Which) -> Array:
        """A block's value for each graph, node or edge of some of a batch's graphs."""
        if name in self.own_features:
            own = partial(_own_values, name, self.own_features[name])
            return np.concatenate(each_graph(own, batch.take(members), 1))
        return self.layout[name].values(measured)

    def rows(self, batch: Batch, threads: int = 1) -> Array:
        rows = np.zeros((len(batch), self.n_columns()))
        for members, measured in self.table.measure(batch, threads):
            own_rows = rows[members]
            for (name, block), column in zip(self.layout.items(), self.columns.starts, strict=True):
                if block.applies(measured):
                    values = self._values(name, measured, batch, members)
                    self.table.pool(block, measured, values, own_rows, column)
            if not isinstance(members, slice):  # then `own_rows` was a copy
                rows[members] = own_rows
        return rows

    def descriptions(self, batch: Batch, threads: int = 1) -> list[dict[str, tuple[Values, Array]]]:
        """For each graph, each block's values and its columns."""
        described: list[dict[str, tuple[Values, Array]]] = [{} for _ in range(len(batch))]
        for members, measured in self.table.measure(batch, threads):
            graphs = np.arange(len(batch))[members]
            for name, block in self.layout.items():
                columns = np.zeros((len(graphs), self.table.width(block)))
                if block.applies(measured):
                    values = self._values(name, measured, batch, members)
                    self.table.pool(block, measured, values, columns, 0)
                else:
                    size = (
                        len(graphs)
                        if block.over == "graph"
                        else getattr(measured, block.over).total
                    )
                    values = np.zeros(size)
                split = _values_by_graph(block, measured, values)
                for graph, own_values, own_columns in zip(graphs, split, columns, strict=True):
                    described[graph][name] = own_values, own_columns
        return described

    def findings(self, a: list[Any], b: list[Any]) -> Findings:
        """Each block's part of the squared distance between the sides' mean rows."""
        features = []
        for name in self.layout:
            sides = [list(zip(*(each[name] for each in side), strict=True)) for side in (a, b)]
            (values_a, columns_a), (values_b, columns_b) = sides
            gaps = np.mean(columns_a, axis=0) - np.mean(columns_b, axis=0)
            features.append(self._feature(name, gaps, [list(values_a), list(values_b)]))
        return _summed(features)

    def contrast(self, a: Summaries, b: Summaries) -> Findings:
        """The same from rows, in which the quantile slices stand for a graph's values."""
        sides = a.table("row"), b.table("row")
        gaps = sides[0].mean(axis=0) - sides[1].mean(axis=0)
        features = []
        for (name, block), own in zip(self.layout.items(), self.columns.slices(), strict=True):
            scale = block.scale / self.table.width(block) ** 0.5
            slices = [side[:, own].ravel() / scale for side in sides]
            features.append(self._feature(name, gaps[own], [[Values(x, None, x)] for x in slices]))
        return _summed(features)

    def _feature(self, name: str, gaps: Array, values: list[list[Values]]) -> Feature:
        block = self.layout[name]
        distance = float(np.linalg.norm(gaps))
        distance = distance if distance > _NEGLIGIBLE else 0.0
        return Feature(name, block.meaning, block.over, distance, distance**2, None, values)

    def feature_parts(self, summary: Summary, references: list[Summary]) -> dict[str, float]:
        """Each block's part of the squared distance from the references' median row."""
        gaps = summary["row"] - np.median([each["row"] for each in references], axis=0)
        return dict(zip(self.layout, self.columns.sum(gaps**2).tolist(), strict=True))


def _summed(features: list[Feature]) -> Findings:
    return Findings(sum(feature.part for feature in features) ** 0.5, features)


def _values_by_graph(block: Block, measured: Any, values: Array) -> list[Values]:
    """Each graph's values that count. Those of very many edges are thinned to quantiles."""
    if block.over == "graph":
        return [Values(value, None, value) for value in values.astype(float).reshape(-1, 1)]
    counted = block.selection(measured)
    values = values[counted.places]
    parts = counted.segments.slices()
    if block.over == "nodes":
        places = counted.positions() - counted.segments.spread(measured.nodes.starts)
        return [Values(values[own], places[own], values[own]) for own in parts]
    levels = (np.arange(_MOST_EDGE_VALUES) + 0.5) / _MOST_EDGE_VALUES
    split = [values[own] for own in parts]
    thinned = [np.quantile(own, levels) if len(own) > len(levels) else own for own in split]
    return [Values(own, None, own) for own in thinned]


def _own_values(name: str, function: NodeFunction, graph: WeightedGraph, threads: int) -> Array:
    given = function(graph)
    try:
        listed = [given[node] for node in graph.nodes] if hasattr(given, "keys") else given
        values = np.array(listed, float)
    except (KeyError, TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (graph.n_nodes,) or not np.isfinite(values).all():
        raise EgoEmbedError(
            f"the node feature {name!r} did not give one finite number for each of the "
            f"{graph.n_nodes} nodes. Return an array in the order of graph.nodes, or a dict by "
            "node."
        )
    return values
