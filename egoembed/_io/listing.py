"""Graphs from formats that list nodes, and edges with named attributes.

An edge costs a few dozen bytes.
"""

from array import array
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._graph.attributes import fill_absent
from .._graph.node_data import NodeData
from .._graph.records import Kind, Records
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, show
from .._support.limits import check_nodes
from .names import clean_name
from .numerals import looks_numeric, parse_numbers
from .options import ReadOptions
from .parsed import ParsedGraph
from .weights import choose_weight

# Of one attribute that are kept, since a single one is enough to refuse it as the weight.
_MOST_WORDS = 100


@dataclass
class _Attribute:
    """The edges that have an attribute, its numbers, and the text of those that are no plain
    numbers.
    """

    edges: array = field(default_factory=lambda: array("i"))
    values: array = field(default_factory=lambda: array("d"))
    texts: dict[int, str] = field(default_factory=dict)
    words: int = 0

    def add(self, edge: int, value: Any, as_text: bool) -> None:
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number, as_text = 0.0, True
            self.words += not looks_numeric(str(value))
        if as_text and self.words <= _MOST_WORDS:
            self.texts[len(self.values)] = str(value)
        self.edges.append(edge)
        self.values.append(number)


class Listing:
    """A graph as it is being read. A `place` is a number after the word `unit`, such as a line's.

    The attributes in `textual` are declared to be no numbers, so they are a weight only by name.
    Those in `timed` change over time.
    """

    def __init__(self, kind: Kind, options: ReadOptions, unit: str = "line") -> None:
        self.kind, self.options, self.unit = kind, options, unit
        self.textual: set[str] = set()
        self.timed: dict[str, int] = {}
        self._position: dict[Hashable, int] = {}
        self._declared: dict[Hashable, tuple[str | None, Mapping[Hashable, Any]]] = {}
        self._ends, self._places, self._arrows = array("i"), array("i"), array("b")
        self._attributes: dict[str, _Attribute] = {}

    def add_node(
        self, key: Hashable, label: str | None = None, data: Mapping[Any, Any] | None = None
    ) -> None:
        """Declare a node."""
        if key is None or key in self._declared:
            raise EgoEmbedError(
                f"node {len(self._declared) + 1} has no id of its own ({show(key)}). Give it one."
            )
        self._declared[key] = label, data or _NOTHING
        self.mention(key)

    def add_numbered_nodes(self, count: int) -> None:
        """Mention the nodes 1 to `count`."""
        check_nodes(count)
        self._position = {str(i + 1): i for i in range(count)}

    def mention(self, key: Hashable) -> int:
        """The number of a node, which need not be declared."""
        return self._position.setdefault(key, len(self._position))

    def add_edge(
        self,
        source: Hashable,
        target: Hashable,
        place: int,
        attributes: Mapping[str, Any] | None = None,
        directed: bool | None = None,
    ) -> None:
        """Add an edge; `directed` overrides the graph's kind for it."""
        if source is None or target is None or "" in (source, target):
            raise EgoEmbedError(f"{self.unit} {place} lacks a source or a target. Correct it.")
        for name, value in (
            attributes.items() if attributes and self.options.weight is not None else ()
        ):
            if name not in self._attributes:
                self._attributes[name] = _Attribute()
            self._attributes[name].add(
                len(self._places), value, name in self.textual and self.options.decimal == ","
            )
        self._ends.extend((self.mention(source), self.mention(target)))
        self._places.append(place)
        self._arrows.append(-1 if directed is None else directed)

    def finish(
        self, format: str, implied: str | None = None, part: str | None = None
    ) -> ParsedGraph:
        """Choose the weight and name the nodes.

        The format itself says that a missing `implied` attribute is 1.
        """
        ends, keys = np.array(self._ends, np.int32).reshape(-1, 2), list(self._position)
        if self._declared and len(keys) > len(self._declared):
            stranger = next(i for i, key in enumerate(keys) if key not in self._declared)
            place = self._place(int((ends == stranger).any(axis=1).argmax()))
            raise EgoEmbedError(
                f"{place} ends at {show(keys[stranger])}, which is no declared node. Correct it."
            )
        declared = [self._declared[key] for key in keys] if self._declared else []
        labels = [label or key for (label, _), key in zip(declared, keys, strict=False)]
        nodes = [
            clean_name(str(name))
            for name in (labels if labels and len(set(labels)) == len(labels) else keys)
        ]
        name, arrows = self._weight_name(), np.array(self._arrows)
        arcs = np.where(arrows < 0, self.kind == "directed", arrows > 0)
        kind: Any = self.kind if (arrows < 0).all() else "directed" if arcs.any() else "undirected"
        weights = np.ones(len(ends)) if name is None else self._weights(name, name == implied)
        mutual = ~arcs if kind == "directed" and not arcs.all() else None
        node_data = NodeData.from_rows(data for _, data in declared)
        records = Records(
            nodes, ends[:, 0], ends[:, 1], weights, kind, self._place, node_data, mutual
        )
        return ParsedGraph(records, format, "" if name is None else f"weight={show(name)}", part)

    def _place(self, edge: int) -> str:
        return f"{self.unit} {self._places[edge]}"

    def _weights(self, name: str, implied: bool) -> Array:
        if name in self.timed:
            raise EgoEmbedError(
                f"{self.unit} {self.timed[name]} has values of {show(name)} that change over "
                "time. Export one period, or give --unweighted."
            )
        found, weights, absent = (
            self._attributes[name],
            np.ones(len(self._places)),
            np.ones(len(self._places), bool),
        )
        edges, values, odd = np.array(found.edges, int), np.array(found.values), list(found.texts)
        values[odd] = parse_numbers(
            [*found.texts.values()], self.options.decimal, lambda i: self._place(edges[odd[i]])
        )
        weights[edges], absent[edges] = values, False
        return weights if implied else fill_absent(weights, absent, name, list)

    def _weight_name(self) -> str | None:
        wanted, names = self.options.weight, list(self._attributes)
        if wanted is None or not self._places:
            return None
        if wanted != "auto":
            for same in (str, str.casefold):
                for name in names:
                    if same(name) == same(str(wanted)):
                        return name
            raise EgoEmbedError(
                f"no edge has {show(wanted)}. Give --unweighted, or one of: {listing(names)}."
            )
        names = [
            name
            for name in names
            if name.lower() == "weight" or name not in self.textual | self.timed.keys()
        ]
        numeric = [
            i
            for i, name in enumerate(names)
            if 2 * self._attributes[name].words <= len(self._attributes[name].values)
        ]
        chosen = choose_weight(dict(enumerate(names)), numeric)
        return None if chosen is None else names[chosen]


_NOTHING: Mapping[Hashable, Any] = {}


def typed(text: str, kind: str | None) -> Any:
    """A node attribute's value in its declared type, or as text if it does not fit that."""
    try:
        if kind == "boolean":
            return text.lower() in ("true", "1")
        return (
            int(text)
            if kind in ("int", "integer", "long")
            else float(text)
            if kind in ("float", "double")
            else text
        )
    except ValueError:
        return text
