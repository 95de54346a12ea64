"""Graphs from formats that list nodes, and edges with named attributes."""

from array import array
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._graph.data import Attributes, Column, wanted
from .._graph.direction import mixed_kind
from .._graph.records import Kind, Records
from .._graph.tables.cells import clean_name, looks_numeric, report_lookalikes
from .._graph.tables.weights import choose_weight
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, show
from .._support.limits import check_nodes
from .numerals import parse_numbers, typed_column
from .options import ReadOptions
from .parsed import ParsedGraph

_NO_FLOAT = (TypeError, ValueError, OverflowError)
_CONVERTERS = {"int": int, "integer": int, "long": int, "float": float, "double": float}


@dataclass
class _Attribute:
    """The edges that have an attribute, and its values as the format has typed them."""

    edges: array = field(default_factory=lambda: array("i"))
    values: list[Any] = field(default_factory=list)

    def floats(self) -> tuple[Array, list[int]]:
        """The values as floats, and the positions of those that Python cannot read as such."""
        with suppress(*_NO_FLOAT):
            return np.fromiter(map(float, self.values), float), []
        floats = np.zeros(len(self.values))
        unread = []
        for position, value in enumerate(self.values):
            try:
                floats[position] = float(value)
            except _NO_FLOAT:
                unread.append(position)
        return floats, unread

    def is_numeric(self) -> bool:
        """Whether at least half of the values were meant as numbers."""
        _, unread = self.floats()
        n_words = sum(not looks_numeric(str(self.values[position])) for position in unread)
        n_flags = list(map(type, self.values)).count(bool)
        return 2 * (n_words + n_flags) <= len(self.values)

    def is_on(self, n_edges: int) -> Array:
        """Whether each edge has the attribute."""
        return np.bincount(np.array(self.edges, int), minlength=n_edges) > 0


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
            self._attributes[name].edges.append(len(self._places))
            self._attributes[name].values.append(value)
        self._ends.extend((self.mention(source), self.mention(target)))
        self._places.append(place)
        self._directions.append(directed)

    def finish(self, format: str, implied: str | None = None, untyped: bool = False) -> ParsedGraph:
        """Name the nodes and choose the weight.

        A missing `implied` attribute is 1 by the format. With `untyped`, all values came as text.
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
        records.edge_data = self._edge_data(untyped)
        records.weight_name = name
        return ParsedGraph(records, format, "" if name is None else f"weight={show(name)}")

    def _edge_data(self, untyped: bool) -> Attributes:
        columns = {}
        for name in wanted(self._attributes, self.options.policy.edge_data):
            if name == self.weight_name:
                continue
            attribute = self._attributes[str(name)]
            if untyped:
                column = typed_column(attribute.values, self.options.decimal)
            else:
                column = Column.of(attribute.values)
            columns[name] = column.spread(attribute.is_on(len(self._places)))
        return Attributes(columns)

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
        chosen_name = self.options.weight
        if chosen_name is None or not self._places:
            return None
        if chosen_name != "auto":
            return self._attribute_called(str(chosen_name))
        unfit = self.textual | self.timed.keys()
        names = [name for name in self._attributes if name.lower() == "weight" or name not in unfit]
        chosen = choose_weight(
            dict(enumerate(names)), lambda i: self._attributes[names[i]].values, self.options.policy
        )
        return None if chosen is None else names[chosen]

    def _attribute_called(self, given: str) -> str:
        """The attribute with this name or, failing that, with this name in another case."""
        alike = [name for name in self._attributes if name.casefold() == given.casefold()]
        if not alike:
            raise EgoEmbedError(
                f"no edge has {show(given)}. Give --unweighted, or one of: "
                f"{listing(self._attributes)}."
            )
        return given if given in alike else alike[0]

    def _weights(self, name: str, is_implied: bool) -> Array:
        if name in self.timed:
            raise EgoEmbedError(
                f"{self.unit} {self.timed[name]} has values of {show(name)} that change over "
                "time. Export one period, or give --unweighted."
            )
        attribute = self._attributes[name]
        values, written = attribute.floats()
        if name in self.textual and self.options.decimal == ",":
            written = list(range(len(values)))
        values[written] = parse_numbers(
            [str(attribute.values[position]) for position in written],
            self.options.decimal,
            lambda i: self._place(attribute.edges[written[i]]),
        )
        is_present = attribute.is_on(len(self._places))
        weights = np.ones(len(self._places))
        weights[is_present] = values
        if not (is_implied or is_present.all()):
            raise EgoEmbedError(f"{self._place(int(is_present.argmin()))} has no {show(name)}.")
        return weights


def typed(text: str, kind: str | None) -> Any:
    """An attribute's value in its declared type, or as text if it does not fit that."""
    if kind == "boolean":
        return text.lower() in ("true", "1")
    try:
        return _CONVERTERS.get(kind or "", str)(text)
    except ValueError:
        return text
