"""Pajek networks and projects. NetworkX's reader drops list sections, and unlisted vertices."""

import re
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._graph.data import Attributes
from ..._graph.records import Kind, Records
from ..._graph.sides import side_column
from ..._graph.tables.cells import are_distinct, clean_name
from ..._support.errors import EgoEmbedError, show
from ..._support.limits import check_nodes
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph, with_distinct_parts
from ..source import Source, whole_number, words
from .documents import typed
from .lines import Entry, entry_records

_EDGE_SECTIONS: dict[str, Kind] = {
    "edges": "undirected",
    "edgeslist": "undirected",
    "arcs": "directed",
    "arcslist": "directed",
    "matrix": "matrix",
}
_ATTRIBUTE_TYPES = {"partition": "int", "vector": "float"}
_VALUE_SECTIONS = (*_ATTRIBUTE_TYPES, "permutation", "cluster", "hierarchy")
_BANNER = re.compile(
    rb"(?i)(?:[ \t]*(?:[%#][^\n]*)?\n)*+[ \t]*\*(?:vertices|network|partition|vector)\b"
    rb"|(?:[^\n]*\n){1,30}?[ \t]*\*vertices[ \t]+\d"  # below a title
)
_FIRST_HEADING = re.compile(r"(?i)\s*\*(?:\w|\s*(?:vertices|network))")  # unlike '*** Title'
Lines = list[tuple[int, list[str]]]  # the number and the words of each


@dataclass
class _Section:
    """A line that begins with a star, and the lines below it."""

    line: int
    name: str
    arguments: list[str]
    lines: Lines = field(default_factory=list)


@dataclass
class _Network:
    """One network. If `n_rows` is not 0, so many of its first vertices are one of two modes."""

    name: str | None
    n: int = 0
    n_rows: int = 0
    labels: dict[int, str] = field(default_factory=dict)
    # For each relation: its title, its edges, and the kind of each edge's section.
    titles: dict[str, str] = field(default_factory=dict)
    edges: dict[str, list[Entry]] = field(default_factory=lambda: defaultdict(list))
    kinds: dict[str, list[Kind]] = field(default_factory=lambda: defaultdict(list))

    def vertex(self, word: str, line: int) -> int:
        """A vertex's position. Pajek ignores the sign of its number."""
        number = whole_number(word.removeprefix("-"))
        if not 1 <= number <= self.n:
            raise EgoEmbedError(
                f"line {line}: {show(word)} is no vertex from 1 to {self.n}. Correct it."
            )
        return number - 1

    def read_vertices(self, section: _Section) -> None:
        """Read '*Vertices N' or '*Vertices N ROWS', and the labels."""
        counts = list(map(whole_number, section.arguments[:2]))
        if self.n or min(counts, default=-1) < 0:
            raise EgoEmbedError(
                f"line {section.line}: a network needs exactly one '*Vertices N'. Correct or "
                "split it."
            )
        self.n = counts[0]
        check_nodes(self.n)
        if counts[-1] < self.n:
            self.n_rows = counts[-1]
        for line, (number, *rest) in section.lines:
            self.labels[self.vertex(number, line)] = clean_name(rest[0] if rest else number)

    def read_edges(self, section: _Section) -> None:
        """Read a section of edges, which may name its relation as in '*Arcs :2 "title"'."""
        relation = ""
        if section.arguments and section.arguments[0].startswith(":"):
            relation = section.arguments[0][1:]
            if relation and section.arguments[1:]:
                self.titles[relation] = section.arguments[1]
        if section.name == "matrix":
            self.edges[relation] += self._matrix_entries(section.lines)
        else:
            for line, cells in section.lines:
                self._read_line(line, cells, relation, section.name.endswith("list"))
        for each, edges in self.edges.items():
            n_new = len(edges) - len(self.kinds[each])
            self.kinds[each] += [_EDGE_SECTIONS[section.name]] * n_new

    def _matrix_entries(self, lines: Lines) -> list[Entry]:
        cells = [(line, cell) for line, row in lines for cell in row]
        width = self.n - self.n_rows
        if len(cells) != (self.n_rows or self.n) * width:
            raise EgoEmbedError(
                "it lacks a part of its matrix, or has too many values. Check the file."
            )
        return [
            (i // width, self.n_rows + i % width, cell, line)
            for i, (line, cell) in enumerate(cells)
            if cell != "0"
        ]

    def _read_line(self, line: int, cells: list[str], relation: str, is_list: bool) -> None:
        if cells[0].endswith(":"):  # the line names its own relation
            relation = cells[0][:-1]
            cells = cells[1:] or [""]
        tail = self.vertex(cells[0], line)
        if is_list:
            self.edges[relation] += [
                (tail, self.vertex(cell, line), "1", line) for cell in cells[1:]
            ]
            return
        head = self.vertex(cells[1] if cells[1:] else "", line)
        # The weight may be left out before words on drawing, such as 'c Blue'.
        lacks_weight = len(cells) < 3 or (len(cells) > 3 and cells[2].isalpha())
        self.edges[relation].append((tail, head, "1" if lacks_weight else cells[2], line))

    def records(
        self, relation: str, attributes: dict[Hashable, list[Any]], options: ReadOptions
    ) -> Records:
        """The graph of one relation, with the attributes that have a value for each node."""
        nodes = [self.labels.get(i) or str(i + 1) for i in range(self.n)]
        if not are_distinct(nodes):
            nodes = [str(i + 1) for i in range(self.n)]
        edges = self.edges[relation]
        if options.weight is None:
            edges = [(tail, head, "1", line) for tail, head, _, line in edges]
        kinds = self.kinds[relation]
        records = entry_records(edges, nodes, kinds[0] if kinds else "undirected", options.decimal)
        if len(set(kinds)) > 1:
            records.kind = "directed"
            records.mutual = np.array(kinds) == "undirected"
        columns = {name: values for name, values in attributes.items() if len(values) == self.n}
        if self.n_rows:
            columns["side"] = side_column(self.n_rows, self.n - self.n_rows)
        records.node_data = Attributes(columns)
        return records


def _sections(source: Source) -> list[_Section]:
    """The sections. Whatever stands above the first is a title."""
    sections: list[_Section] = []
    for number, line in source.lines("%#"):
        if line.lstrip().startswith("*") and (sections or _FIRST_HEADING.match(line)):
            heading = line.strip()[1:].replace(":", " :", 1).replace(": ", ":")
            name, *arguments = words(heading) or [""]
            sections.append(_Section(number, name.lower(), arguments))
        elif sections and (cells := words(line)):
            sections[-1].lines.append((number, cells))
    return sections


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read a graph for each relation of each network, with partitions and vectors as attributes."""
    networks = [_Network(None)]
    attributes: dict[Hashable, list[Any]] = {}
    previous = _Section(0, "", [])
    for section in _sections(source):
        if section.name == "vertices" and previous.name in _ATTRIBUTE_TYPES:
            title = " ".join(previous.arguments) or previous.name
            kind = _ATTRIBUTE_TYPES[previous.name]
            attributes[title] = [typed(cells[0], kind) for _, cells in section.lines]
        elif section.name == "vertices" and previous.name not in _VALUE_SECTIONS:
            networks[-1].read_vertices(section)
        elif section.name in _EDGE_SECTIONS and networks[-1].n:
            networks[-1].read_edges(section)
        elif section.name == "network":
            networks.append(_Network(" ".join(section.arguments) or None))
        elif section.name not in (*_VALUE_SECTIONS, "vertices"):
            raise EgoEmbedError(
                f"line {section.line}: the section *{section.name} is unknown, or precedes "
                "'*Vertices N'. Correct it."
            )
        previous = section

    networks = [network for network in networks if network.n]
    graphs = []
    for network in networks:
        for relation in [each for each, edges in network.edges.items() if edges] or [""]:
            records = network.records(relation, attributes, options)
            graph = ParsedGraph(records, "Pajek", part=network.titles.get(relation, relation))
            graph.part = graph.name_under(network.name if len(networks) > 1 else None)
            graphs.append(graph)
    return with_distinct_parts(graphs, "Pajek")


FORMAT = Format(
    "pajek", parse, "paj", lambda source: _BANNER.match(source.text_head), "decimal encoding"
)
