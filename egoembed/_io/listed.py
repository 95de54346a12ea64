"""Graphs from formats that list nodes, then edges with named attributes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from .._graph.attributes import fill_absent
from .._graph.records import Records
from .._support.errors import EgoEmbedError, listing, show
from .grid import clean_name
from .layout import choose_weight
from .numerals import mostly_numeric, parse_numbers
from .options import ParsedGraph, ReadOptions


@dataclass
class Listing:
    """Nodes by id with their labels, and edges as (source id, target id, attributes, place in the file)."""

    nodes: dict[str, str | None] = field(default_factory=dict)
    edges: list[tuple[str | None, str | None, dict[str, str], str]] = field(default_factory=list)
    directed: bool = False

    def add_node(self, key: str | None, label: str | None) -> None:
        """Declare a node."""
        if key is None or key in self.nodes:
            raise EgoEmbedError(f"node {len(self.nodes) + 1} has no id of its own ({show(key)}). Give it one.")
        self.nodes[key] = label

    def found(self, kind: str, options: ReadOptions, unit_default: bool = False) -> ParsedGraph:
        """Choose the weight and number the ends. With `unit_default`, the format itself says a missing weight is 1."""
        position = {key: i for i, key in enumerate(self.nodes)}
        ends = np.empty((len(self.edges), 2), np.int32)
        for i, (source, target, _, place) in enumerate(self.edges):
            for side, end in enumerate((source, target)):
                if end is None or (end not in position and self.nodes):
                    raise EgoEmbedError(f"{place} ends at {show(end)}, which is no declared node. Correct it.")
                ends[i, side] = position.setdefault(end, len(position))
        labels = [label or key for key, label in self.nodes.items()]
        nodes = [clean_name(name) for name in (labels if labels and len(set(labels)) == len(labels) else position)]
        name = self._weight_name(options)
        weights = np.ones(len(ends))
        if name is not None:
            cells = [edge[2].get(name) for edge in self.edges]
            given = ["1" if cell is None else cell for cell in cells]
            weights = parse_numbers(given, options.decimal, lambda i: self.edges[i][3])
            if not unit_default:
                fill_absent(weights, np.array([cell is None for cell in cells]), name, list)
        direction: Literal["directed", "undirected"] = "directed" if self.directed else "undirected"
        records = Records(nodes, ends[:, 0], ends[:, 1], weights, direction, lambda i: self.edges[i][3])
        return ParsedGraph(records, kind, "" if name is None else f"weight={show(name)}")

    def _weight_name(self, options: ReadOptions) -> str | None:
        if options.weight is None or not self.edges:
            return None
        names: Sequence[str] = list(dict.fromkeys(key for edge in self.edges for key in edge[2]))
        if options.weight != "auto":
            for same in (str, str.casefold):
                for name in names:
                    if same(name) == same(str(options.weight)):
                        return name
            raise EgoEmbedError(f"no edge has {show(options.weight)}. Give --unweighted, or one of: {listing(names)}.")
        numeric = [
            i for i, name in enumerate(names) if mostly_numeric([e[2][name] for e in self.edges if name in e[2]][:1000])
        ]
        chosen = choose_weight(dict(enumerate(names)), numeric)
        return None if chosen is None else names[chosen]
