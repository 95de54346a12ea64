"""Pajek networks, in all their sections. NetworkX drops vertices without a line, and list sections."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._graph.records import Records
from .._support.errors import EgoEmbedError, show
from .._support.limits import check_nodes
from .grid import clean_name, split_line
from .numerals import looks_numeric, parse_numbers
from .options import ParsedGraph, ReadOptions

_EDGE_SECTIONS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")


def read_pajek(data: bytes, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read the one network of a .net or .paj file."""
    section, n, first_mode, cell = "", 0, 0, 0
    labels: dict[int, str] = {}
    edges: list[tuple[int, int, str, int]] = []
    kinds = set()

    def vertex(token: str) -> int:
        if not (token.isdecimal() and len(token) < 20 and 1 <= int(token) <= n):
            raise EgoEmbedError(f"line {number}: {show(token)} is no vertex from 1 to {n}. Correct it.")
        return int(token) - 1

    for number, line in enumerate(data.decode().split("\n"), 1):
        tokens = split_line(line, " ")
        if not tokens or line.lstrip()[0] in "%#":
            continue
        if tokens[0].startswith("*"):
            name, *counts = line.strip()[1:].lower().split() or [""]
            if name == "vertices" and section in ("partition", "vector", "permutation", "cluster"):
                continue
            section, cell = name, 0
            if section == "vertices":
                if n or not counts or not all(count.isdecimal() and len(count) < 30 for count in counts[:2]):
                    raise EgoEmbedError(f"line {number}: a file needs exactly one '*Vertices N'. Correct or split it.")
                n, first_mode = int(counts[0]), int(counts[1]) if counts[1:] else 0
                check_nodes(n)
            elif section not in (*_EDGE_SECTIONS, "network", "partition", "vector", "permutation", "cluster"):
                raise EgoEmbedError(f"line {number}: the section *{section} is unknown. Correct it.")
        elif section == "vertices":
            labels[vertex(tokens[0])] = clean_name(tokens[min(1, len(tokens) - 1)])
        elif section in _EDGE_SECTIONS:
            kinds.add("matrix" if section == "matrix" else "directed" if section.startswith("arcs") else "rows")
            if section == "matrix":
                for token in tokens:
                    row, column = divmod(cell, max(n - first_mode, 1))
                    if token != "0":
                        edges.append((vertex(str(row + 1)), column + first_mode, token, number))
                    cell += 1
            elif section.endswith("list"):
                edges += [(vertex(tokens[0]), vertex(token), "1", number) for token in tokens[1:]]
            else:
                drawing = len(tokens) < 3 or (len(tokens) > 3 and tokens[2].isalpha() and not looks_numeric(tokens[2]))
                edges.append((vertex(tokens[0]), vertex([*tokens, ""][1]), "1" if drawing else tokens[2], number))
    if not n or (section == "matrix" and cell != (first_mode or n) * (n - first_mode)):
        raise EgoEmbedError("it lacks '*Vertices N' or a part of its matrix. Check the file, or give --format.")
    nodes = [labels.get(i) or str(i + 1) for i in range(n)]
    if len(set(nodes)) < n:
        nodes = [str(i + 1) for i in range(n)]

    def place(record: int) -> str:
        return f"line {edges[record][3]}"

    ends = np.array([edge[:2] for edge in edges], np.int32).reshape(-1, 2)
    weights = parse_numbers(["1" if options.weight is None else edge[2] for edge in edges], options.decimal, place)
    kind: Any = "directed" if "directed" in kinds else "matrix" if kinds == {"matrix"} else "rows"
    yield ParsedGraph(Records(nodes, ends[:, 0], ends[:, 1], weights, kind, place), "Pajek")
