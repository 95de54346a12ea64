"""Pajek networks and projects.

NetworkX's reader drops vertices without a line, and list sections.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._graph.node_data import NodeData
from ..._graph.records import Records
from ..._graph.sides import side_column
from ..._support.errors import EgoEmbedError, show
from ..._support.limits import check_nodes
from ..listing import typed
from ..names import clean_name, words
from ..numerals import looks_numeric, parse_numbers
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph, numbered
from ..source import Source

_EDGE_SECTIONS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
_VALUE_SECTIONS = ("partition", "vector", "permutation", "cluster", "hierarchy")
_BANNER = re.compile(
    rb"(?i)(?:[ \t]*(?:[%#][^\n]*)?\n)*+[ \t]*\*(?:vertices|network|partition|vector)\b"
)
Edge = tuple[int, int, str, int, str]  # source, target, weight, line, and the kind of its section


@dataclass
class _Network:
    """One network: its vertices, of which the first `rows` are one mode if that is not 0, and its
    relations.
    """

    name: str | None
    n: int = 0
    rows: int = 0
    labels: dict[int, str] = field(default_factory=dict)
    relations: dict[str, list[Edge]] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)

    def vertex(self, token: str, line: int) -> int:
        if not (token.isdecimal() and len(token) < 20 and 1 <= int(token) <= self.n):
            raise EgoEmbedError(
                f"line {line}: {show(token)} is no vertex from 1 to {self.n}. Correct it."
            )
        return int(token) - 1

    def read_edges(self, section: str, relation: str, lines: list[tuple[int, list[str]]]) -> None:
        kind = (
            "matrix"
            if section == "matrix"
            else "directed"
            if section.startswith("arcs")
            else "undirected"
        )
        if section == "matrix":
            cells, width = (
                [(line, token) for line, tokens in lines for token in tokens],
                self.n - self.rows,
            )
            if len(cells) != (self.rows or self.n) * width:
                raise EgoEmbedError(
                    "it lacks a part of its matrix, or has too many values. Check the file."
                )
            edges = [
                (i // width, i % width + self.rows, value, line, kind)
                for i, (line, value) in enumerate(cells)
            ]
            self.relations.setdefault(relation, []).extend(edge for edge in edges if edge[2] != "0")
            return
        for line, tokens in lines:
            own, tokens = (
                (tokens[0][:-1], [*tokens[1:], ""][: max(len(tokens) - 1, 1)])
                if tokens[0].endswith(":")
                else (relation, tokens)
            )
            edges, tail = (
                self.relations.setdefault(own, []),
                self.vertex(tokens[0].removeprefix("-"), line),
            )
            if section.endswith("list"):  # a negative number marks an edge among arcs
                for token in tokens[1:]:
                    head = self.vertex(token.removeprefix("-"), line)
                    edges.append((tail, head, "1", line, "undirected" if token[0] == "-" else kind))
            else:
                drawing = len(tokens) < 3 or (
                    len(tokens) > 3 and tokens[2].isalpha() and not looks_numeric(tokens[2])
                )
                edges.append(
                    (
                        tail,
                        self.vertex([*tokens, ""][1], line),
                        "1" if drawing else tokens[2],
                        line,
                        kind,
                    )
                )

    def records(
        self, edges: list[Edge], columns: dict[Any, list[Any]], options: ReadOptions
    ) -> Records:
        nodes = [self.labels.get(i) or str(i + 1) for i in range(self.n)]
        nodes = nodes if len(set(nodes)) == self.n else [str(i + 1) for i in range(self.n)]

        def place(record: int) -> str:
            return f"line {edges[record][3]}"

        tails, heads = np.array([edge[:2] for edge in edges], np.int32).reshape(-1, 2).T
        texts = ["1" if options.weight is None else edge[2] for edge in edges]
        weights = parse_numbers(
            texts, None if all("," not in text for text in texts) else options.decimal, place
        )
        kinds, mutual = (
            {edge[4] for edge in edges},
            np.array([edge[4] == "undirected" for edge in edges], bool),
        )
        kind: Any = "directed" if len(kinds) > 1 else next(iter(kinds), "undirected")
        columns = {name: values for name, values in columns.items() if len(values) == self.n}
        columns |= {"side": side_column(self.rows, self.n - self.rows)} if self.rows else {}
        return Records(
            nodes,
            tails,
            heads,
            weights,
            kind,
            place,
            NodeData(columns),
            mutual if len(kinds) > 1 else None,
        )


def _sections(source: Source) -> list[tuple[int, str, list[str], list[tuple[int, list[str]]]]]:
    """Each section's line, name, arguments and lines."""
    sections: list[Any] = []
    for number, line in source.lines("%#"):
        if line.lstrip().startswith("*"):
            name, *arguments = words(line.strip()[1:].replace(":", " :", 1).replace(": ", ":")) or [
                ""
            ]
            sections.append((number, name.lower(), arguments, []))
        elif sections and (tokens := words(line)):
            sections[-1][3].append((number, tokens))
    return sections


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read a graph for each relation of each network.

    Partitions and vectors become the nodes' attributes.
    """
    networks, columns, previous, title = [_Network(None)], dict[Any, list[Any]](), "", ""
    for number, section, arguments, lines in _sections(source):
        network = networks[-1]
        if section == "vertices" and previous in ("partition", "vector"):
            columns[title] = [
                typed(tokens[0], "int" if previous == "partition" else "float")
                for _, tokens in lines
            ]
        elif section == "vertices" and previous not in _VALUE_SECTIONS:
            if (
                network.n
                or not arguments
                or not all(count.isdecimal() and len(count) < 30 for count in arguments[:2])
            ):
                raise EgoEmbedError(
                    f"line {number}: a network needs exactly one '*Vertices N'. Correct or split "
                    "it."
                )
            network.n, network.rows = int(arguments[0]), int(arguments[1]) if arguments[1:] else 0
            check_nodes(network.n)
            network.rows *= network.rows < network.n
            network.labels = {
                network.vertex(t[0], line): clean_name(t[min(1, len(t) - 1)]) for line, t in lines
            }
        elif section in _EDGE_SECTIONS and network.n:
            relation = arguments[0][1:] if arguments and arguments[0].startswith(":") else ""
            network.titles |= {relation: arguments[1]} if relation and arguments[1:] else {}
            network.read_edges(section, relation, lines)
        elif section == "network":
            networks.append(_Network(" ".join(arguments) or None))
        elif section not in (*_VALUE_SECTIONS, "vertices"):
            raise EgoEmbedError(
                f"line {number}: the section *{section} is unknown, or precedes '*Vertices N'. "
                "Correct it."
            )
        previous, title = section, " ".join(arguments) or section
    graphs, networks = [], [network for network in networks if network.n]
    for network in networks:
        for relation, edges in (
            {key: own for key, own in network.relations.items() if own} or {"": []}
        ).items():
            names = [
                network.name if len(networks) > 1 else None,
                network.titles.get(relation, relation),
            ]
            graphs.append(
                ParsedGraph(
                    network.records(edges, columns, options),
                    "Pajek",
                    part="/".join(filter(None, names)) or None,
                )
            )
    return numbered(graphs, "Pajek")


FORMAT = Format(
    "pajek",
    parse,
    ("paj",),
    lambda source: _BANNER.match(source.text_head),
    ("decimal", "encoding"),
)
