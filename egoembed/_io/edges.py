"""The columns of an edge list, and the graphs that they hold."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._graph.frames import number_nodes
from .._graph.merge import looks_directed
from .._graph.policy import Policy
from .._graph.records import Records
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, show
from .._support.notices import Topic, notice
from .grid import Grid, clean_name
from .layout import Layout
from .numerals import parse_numbers
from .options import ParsedGraph, ReadOptions


@dataclass
class EdgeColumns:
    """Numbered ends and their names, weights, and for a long table each row's numbered graph."""

    nodes: list[str]
    tails: Array
    heads: Array
    weights: Array
    place: Callable[[int], str]
    graphs: tuple[Array, list[str]] | None = None

    def split(self, kind: str, described: str, policy: Policy) -> Iterator[ParsedGraph]:
        """Yield one graph, or one for each value of the graph column."""
        for names in (self.nodes, self.graphs[1] if self.graphs else []):
            _report_lookalikes(names)
        if self.graphs is None:
            yield ParsedGraph(
                Records(self.nodes, self.tails, self.heads, self.weights, "rows", self.place), kind, described
            )
            return
        codes, parts = self.graphs
        kind_of_rows: Any = "directed" if policy.directed == "auto" and self._look_directed(policy) else "rows"
        order, nodes = np.argsort(codes, kind="stable"), np.array(self.nodes, object)
        for part, rows in zip(parts, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True):
            tails, heads, used = number_nodes(self.tails[rows], self.heads[rows])

            def place(record: int, rows: Array = rows) -> str:
                return self.place(rows[record])

            records = Records(nodes[used].tolist(), tails, heads, self.weights[rows], kind_of_rows, place)
            yield ParsedGraph(records, "long table", described, part)

    def _look_directed(self, policy: Policy) -> bool:
        """Judge a long table once, as one graph whose parts share no nodes."""
        shift = self.graphs[0].astype(np.int64) * len(self.nodes) if self.graphs else 0
        tails, heads, nodes = number_nodes(self.tails + shift, self.heads + shift)
        return looks_directed(Records(range(len(nodes)), tails, heads, self.weights, "rows"), policy.count)


def _report_lookalikes(names: list[str]) -> None:
    """Names are kept as they are, but two spellings of one name, or text among ids, are more often slips."""
    joined = "\0".join(names)
    if not names or (joined.isascii() and joined.replace("\0", "").isdecimal()):
        return
    odd = [name for name in names if not name.isdecimal()]
    if odd and 5 * len(odd) <= len(names) - 1:
        notice(
            Topic.ODD_NAMES,
            f"nearly all names are whole numbers, but not {listing(odd, 4)}. They were read as names too.",
        )
    keys = re.sub(r"\.0*(?=\0|$)", "", unicodedata.normalize("NFKC", joined).casefold()).split("\0")
    if len(set(keys)) < len(keys):
        first: dict[str, str] = {}
        pair = next((first[k], name) for k, name in zip(keys, names, strict=True) if first.setdefault(k, name) != name)
        notice(
            Topic.SIMILAR_NAMES,
            f"{show(pair[0])} and {show(pair[1])} were read as different names. If they are one, spell it one way.",
        )


def tidy(names: list[str]) -> tuple[list[str], Array | None]:
    """Clean distinct names. If any may have merged, through spacing or an accent's form, give their new numbers."""
    joined = "\0".join(names)
    if joined.isascii() and not re.search(r"['\s]", joined):
        return names, None
    names = [name.strip() for name in names]
    if all(len(name) > 2 and name[0] == name[-1] == "'" for name in names):
        names = [name[1:-1] for name in names]
    merged, cleaned = pd.factorize(np.array([clean_name(name) for name in names], object))
    return cleaned.tolist(), merged.astype(np.int32)


def _numbered(cells: list[str]) -> tuple[Array, list[str]]:
    codes, distinct = pd.factorize(np.array(cells, object))
    names, renumbered = tidy(distinct.tolist())
    return codes if renumbered is None else renumbered[codes], names


def read_cells(grid: Grid, layout: Layout, options: ReadOptions) -> EdgeColumns:
    """Read every row, naming the first bad one. A header that comes again is skipped."""
    header = grid.rows[layout.start - 1] if layout.header and layout.start else None
    body = grid.keep([i for i in range(layout.start, len(grid.rows)) if grid.rows[i] != header])
    rows = body.rows
    if not rows:
        raise EgoEmbedError("it has a header but no edges. Add edges, or leave the file out.")
    for i, row in enumerate(rows):
        shifted = body.delimiter == " " and len(row) < layout.width
        if len(row) != layout.width and (shifted or len(row) > layout.width) and options.format != "konect":
            raise EgoEmbedError(
                f"{body.place(i)} has {len(row)} fields where {layout.width} are expected. Correct the row; "
                "a name or number that holds the delimiter needs quotes."
            )

    def column(position: int, what: str | None) -> list[str]:
        cells = [row[position] if position < len(row) else "" for row in rows]
        if what and "" in cells:
            raise EgoEmbedError(f"{body.place(cells.index(''))} has no {what}. Fill it in or remove the row.")
        return cells

    ends = [""] * (2 * len(rows))
    ends[::2], ends[1::2] = column(layout.source, "source node"), column(layout.target, "target node")
    codes, nodes = _numbered(ends)

    def describe(record: int) -> str:
        return f"{body.place(record)}: edge ({show(ends[2 * record])}, {show(ends[2 * record + 1])})"

    weights = np.ones(len(rows))
    if layout.weight is not None:
        weights = parse_numbers(column(layout.weight, None), options.decimal, describe, body.delimiter == ";")
    graphs = None if layout.graph is None else _numbered(column(layout.graph, "graph name"))
    return EdgeColumns(nodes, codes[::2], codes[1::2], weights, body.place, graphs)
