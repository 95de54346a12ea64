"""Graphs from formats that list nodes, and edges with named attributes.

An edge costs a few dozen bytes.
"""

from array import array
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._graph.attributes import fill_absent
from .._graph.data import Attributes
from .._graph.direction import mixed_kind
from .._graph.records import Kind, Records
from .._graph.tables.cells import clean_name, looks_numeric, report_lookalikes
from .._graph.tables.weights import choose_weight
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, show
from .._support.limits import check_nodes
from .numerals import parse_numbers
from .options import ReadOptions
from .parsed import ParsedGraph

_MOST_WORDS = 100  # that are kept of one attribute, since one is enough to refuse it as the weight
_CONVERTERS = {"int": int, "integer": int, "long": int, "float": float, "double": float}


@dataclass
class _Attribute:
    """The edges that have an attribute, its values, and the text of those that are no floats."""

    edges: array = field(default_factory=lambda: array("i"))
    values: array = field(default_factory=lambda: array("d"))
    texts: dict[int, str] = field(default_factory=dict)
    n_words: int = 0

    def add(self, edge: int, value: Any, keep_text: bool) -> None:
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = 0.0
            keep_text = True
            if not looks_numeric(str(value)):
                self.n_words += 1
        if keep_text and self.n_words <= _MOST_WORDS:
            self.texts[len(self.values)] = str(value)
        self.edges.append(edge)
        self.values.append(number)


class GraphCollector:
    """A graph as it is being read. A `place` is a number after the word `unit`, such as a line's.

    The attributes in `textual` are declared to be no numbers, so they are a weight only by name.
    `timed` has those that change over time, with the first place where they do.
    """

    def __init__(self, kind: Kind, options: ReadOptions, unit: str = "line") -> None:
        self.kind = kind
        self.options = options
        self.unit = unit
        self.textual: set[str] = set()
        self.timed: dict[str, int] = {}
        self.weight_name: str | None = None  # which `finish` chooses
        self._position: dict[Hashable, int] = {}
        self._labels: dict[Hashable, str | None] = {}  # of the declared nodes
        self._node_rows: dict[Hashable, Mapping[Hashable, Any]] = {}
        self._ends = array("i")
        self._places = array("i")
        self._directions: list[bool | None] = []
        self._attributes: dict[str, _Attribute] = {}

    @property
    def n_nodes(self) -> int:
        """How many nodes are declared so far."""
        return len(self._labels)

    def add_node(self, key: Hashable, label: str | None, data: Mapping[Any, Any]) -> None:
        """Declare a node. Labels name the nodes if they are distinct, and otherwise keys do."""
        if key is None or key in self._labels:
            raise EgoEmbedError(
                f"node {self.n_nodes + 1} has no id of its own ({show(key)}). Give it one."
            )
        self._labels[key] = label
        if data:
            self._node_rows[key] = data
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
        """Add an edge. `directed` overrides the graph's kind for it."""
        if source in (None, "") or target in (None, ""):
            raise EgoEmbedError(f"{self.unit} {place} lacks a source or a target. Correct it.")
        for name, value in attributes.items() if attributes else ():
            if name not in self._attributes:
                self._attributes[name] = _Attribute()
            has_decimal_comma = name in self.textual and self.options.decimal == ","
            self._attributes[name].add(len(self._places), value, has_decimal_comma)
        self._ends.extend((self.mention(source), self.mention(target)))
        self._places.append(place)
        self._directions.append(directed)

    def finish(self, format: str, implied: str | None = None) -> ParsedGraph:
        """Name the nodes and choose the weight.

        A missing `implied` attribute is 1 by the format.
        """
        ends = np.array(self._ends, np.int32).reshape(-1, 2)
        nodes = self._node_names(ends)
        name = self.weight_name = self._choose_weight()
        weights = np.ones(len(ends)) if name is None else self._weights(name, name == implied)
        kind, mutual = mixed_kind(self.kind, self._directions)
        node_data = Attributes.from_rows(self._node_rows.get(key, {}) for key in self._position)
        records = Records(
            nodes, ends[:, 0], ends[:, 1], weights, kind, self._place, node_data, mutual
        )
        return ParsedGraph(records, format, "" if name is None else f"weight={show(name)}")

    def _place(self, edge: int) -> str:
        return f"{self.unit} {self._places[edge]}"

    def _node_names(self, ends: Array) -> list[str]:
        keys = list(self._position)
        if not self._labels:
            # No list of nodes would catch a slip in the edges.
            names = [clean_name(str(key)) for key in keys]
            report_lookalikes(names)
            return names
        if len(keys) > len(self._labels):
            stranger = next(i for i, key in enumerate(keys) if key not in self._labels)
            place = self._place(int((ends == stranger).any(axis=1).argmax()))
            raise EgoEmbedError(
                f"{place} ends at {show(keys[stranger])}, which is no declared node. Correct it."
            )
        labels = [self._labels[key] or key for key in keys]
        chosen = labels if len(set(labels)) == len(labels) else keys
        return [clean_name(str(name)) for name in chosen]

    def _choose_weight(self) -> str | None:
        wanted = self.options.weight
        if wanted is None or not self._places:
            return None
        if wanted != "auto":
            alike = [name for name in self._attributes if name.casefold() == str(wanted).casefold()]
            if not alike:
                raise EgoEmbedError(
                    f"no edge has {show(wanted)}. Give --unweighted, or one of: "
                    f"{listing(self._attributes)}."
                )
            return str(wanted) if str(wanted) in alike else alike[0]
        unfit = self.textual | self.timed.keys()
        names = [name for name in self._attributes if name.lower() == "weight" or name not in unfit]
        attributes = [self._attributes[name] for name in names]
        numeric = [i for i, each in enumerate(attributes) if 2 * each.n_words <= len(each.values)]
        chosen = choose_weight(dict(enumerate(names)), numeric)
        return None if chosen is None else names[chosen]

    def _weights(self, name: str, is_implied: bool) -> Array:
        if name in self.timed:
            raise EgoEmbedError(
                f"{self.unit} {self.timed[name]} has values of {show(name)} that change over "
                "time. Export one period, or give --unweighted."
            )
        attribute = self._attributes[name]
        edges = np.array(attribute.edges, int)
        values = np.array(attribute.values)
        written = list(attribute.texts)
        values[written] = parse_numbers(
            list(attribute.texts.values()),
            self.options.decimal,
            lambda i: self._place(edges[written[i]]),
        )
        weights = np.ones(len(self._places))
        weights[edges] = values
        is_absent = np.bincount(edges, minlength=len(weights)) == 0
        return weights if is_implied else fill_absent(weights, is_absent, name, list)


def typed(text: str, kind: str | None) -> Any:
    """A node attribute's value in its declared type, or as text if it does not fit that."""
    if kind == "boolean":
        return text.lower() in ("true", "1")
    try:
        return _CONVERTERS.get(kind or "", str)(text)
    except ValueError:
        return text
