"""The columns of an edge list, cell by cell or in bulk, and the graphs that they hold."""

import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._graph.frames import number_nodes
from .._graph.policy import Records
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, show
from .._support.notices import notice
from .grid import MARKERS, Grid, clean_name
from .layout import SAMPLE_ROWS, Layout
from .numerals import parse_numbers
from .options import Found, ReadOptions


@dataclass
class EdgeColumns:
    """Numbered ends and their names, weights, and for a long table each row's numbered graph."""

    nodes: list[str]
    tails: Array
    heads: Array
    weights: Array
    place: Callable[[int], str]
    graphs: tuple[Array, list[str]] | None = None

    def split(self, kind: str, described: str) -> Iterator[Found]:
        """Yield one graph, or one for each value of the graph column."""
        for names in (self.nodes, self.graphs[1] if self.graphs else []):
            _report_lookalikes(names)
        if self.graphs is None:
            yield Found(Records(self.nodes, self.tails, self.heads, self.weights, "rows", self.place), kind, described)
            return
        codes, parts = self.graphs
        order, nodes = np.argsort(codes, kind="stable"), np.array(self.nodes, object)
        for part, rows in zip(parts, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True):
            tails, heads, used = number_nodes(self.tails[rows], self.heads[rows])

            def place(record: int, rows: Array = rows) -> str:
                return self.place(rows[record])

            records = Records(nodes[used].tolist(), tails, heads, self.weights[rows], "rows", place)
            yield Found(records, "long table", described, part)


def _report_lookalikes(names: list[str]) -> None:
    """Names are kept as they are, but two spellings of one name, or text among ids, are more often slips."""
    joined = "\0".join(names)
    if not names or (joined.isascii() and joined.replace("\0", "").isdecimal()):
        return
    odd = [name for name in names if not name.isdecimal()]
    if odd and 5 * len(odd) <= len(names) - 1:
        notice("odd", f"nearly all names are whole numbers, but not {listing(odd, 4)}. They were read as names too.")
    keys = re.sub(r"\.0*(?=\0|$)", "", unicodedata.normalize("NFKC", joined).casefold()).split("\0")
    if len(set(keys)) < len(keys):
        first: dict[str, str] = {}
        pair = next((first[k], name) for k, name in zip(keys, names, strict=True) if first.setdefault(k, name) != name)
        notice(
            "alike",
            f"{show(pair[0])} and {show(pair[1])} were read as different names. If they are one, spell it one way.",
        )


def _tidy(codes: Array, names: list[str]) -> tuple[Array, list[str]]:
    """Clean distinct names, merging those that only differed in spacing or in the form of an accent."""
    joined = "\0".join(names)
    if joined.isascii() and not re.search(r"['\s]", joined):
        return codes, names
    names = [name.strip() for name in names]
    if all(len(name) > 2 and name[0] == name[-1] == "'" for name in names):
        names = [name[1:-1] for name in names]
    merged, cleaned = pd.factorize(np.array([clean_name(name) for name in names], object))
    return merged[codes], cleaned.tolist()


def _numbered(cells: list[str]) -> tuple[Array, list[str]]:
    codes, names = pd.factorize(np.array(cells, object))
    return _tidy(codes, names.tolist())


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


def read_bulk(data: bytes, head: Grid, layout: Layout, options: ReadOptions) -> EdgeColumns | None:
    """Read a large, regular file with pandas. At anything irregular, return None and leave it to `read_cells`.

    Names are read as fixed-width bytes, so they stay text without becoming ten million Python objects.
    """
    sample = head.rows[layout.start : SAMPLE_ROWS]
    decimal = _bulk_decimal(sample, head.delimiter, layout, options)
    if decimal is None or any(len(row) > layout.width for row in sample):
        return None
    stream = io.BytesIO(data)
    for _ in range(head.lines[layout.start] - 1):
        stream.readline()
    start, skipped = stream.tell(), head.lines[layout.start] - 1
    named = [column for column in (layout.source, layout.target, layout.graph) if column is not None]
    longest = max(len(row[column].encode()) for row in sample for column in named if column < len(row))
    for size in (longest // 8 * 8 + 8, longest // 8 * 16 + 32):
        stream.seek(start)
        types: dict[int, object] = {i: f"S{size}" if i in named else "S1" for i in range(layout.width)}
        types.update({} if layout.weight is None else {layout.weight: float})
        try:
            frame = pd.read_csv(
                stream, sep=r"\s+" if head.delimiter == " " else head.delimiter, header=None, dtype=types,
                na_filter=False, decimal=decimal, skipinitialspace=head.delimiter != " ",
            )  # fmt: skip
        except ValueError:
            return None
        if frame.shape[1] != layout.width or (
            head.delimiter == " " and (frame[layout.width - 1].to_numpy() == b"").any()
        ):
            return None
        raw = [np.asarray(frame[column].to_numpy(), f"S{size}") for column in named]
        if not any(column.view(np.uint8)[size - 1 :: size].any() for column in raw):
            break
    else:
        return None
    lines = data.count(b"\n", start, len(data) - 1) + 1
    both = np.empty(2 * len(frame), f"S{size}")
    both[::2], both[1::2] = raw[:2]
    ends, graphs = _number_bytes(both), _number_bytes(raw[2]) if layout.graph is not None else None
    if ends is None or (layout.graph is not None and graphs is None):
        return None
    if layout.header and layout.header[layout.source] in ends[1]:
        return None
    if 0 not in named and any(b"\n" + mark.encode() in data[start:] for mark in MARKERS):
        return None

    def place(record: int) -> str:
        if lines == len(frame):
            return f"line {skipped + record + 1}"
        said = [i for i, line in enumerate(data[start:].split(b"\n"), skipped + 1) if line.strip()]
        return f"line {said[record]}"

    weights = np.ones(len(frame)) if layout.weight is None else frame[layout.weight].to_numpy()
    return EdgeColumns(ends[1], ends[0][::2], ends[0][1::2], weights, place, graphs)


def _bulk_decimal(sample: list[list[str]], delimiter: str, layout: Layout, options: ReadOptions) -> str | None:
    """The decimal mark, if the first rows leave no doubt about it."""
    if options.decimal == delimiter or not delimiter.isascii():
        return None
    if options.decimal or layout.weight is None:
        return options.decimal or "."
    cells = " ".join(row[layout.weight] for row in sample if layout.weight < len(row))
    if "," in cells:
        return "," if delimiter != "," and re.search(r",(?!\d{3}\b)", cells) and "." not in cells else None
    return "." if delimiter != ";" or re.search(r"\.(?!\d{3}\b)", cells) or "." not in cells else None


def _number_bytes(names: Array) -> tuple[Array, list[str]] | None:
    """Number fixed-width names by a hash of their 8-byte words; None if any needs a closer look."""
    words = names.view(np.uint64).reshape(len(names), -1)
    key = words[:, 0]
    for i in range(1, words.shape[1]):
        key = (key ^ (key >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15) + words[:, i]
    codes, keys = pd.factorize(key, size_hint=1 << 16)
    if words.shape[1] == 1:
        distinct = keys.view(names.dtype)
    else:
        rows = np.empty(len(keys), np.intp)
        rows[codes] = np.arange(len(codes))
        distinct = names[rows]
        if not np.array_equal(distinct.view(np.uint64).reshape(len(keys), -1).take(codes, axis=0), words):
            return None
    joined = b"\0" + b"\0".join(distinct.tolist()) + b"\0"
    if b"\n" in joined or re.search(rb"\0\s*(?:[\0#%']|//)", joined):
        return None
    return _tidy(codes, joined[1:-1].decode().split("\0"))
