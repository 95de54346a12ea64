"""UCINET's DL language: full matrices and halves, edge lists and node lists, of one mode or two."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._graph.node_data import NodeData
from ..._graph.records import Records
from ..._graph.sides import joined_labels, side_column
from ..._support.errors import EgoEmbedError, show
from ..._support.limits import check_nodes
from ..names import clean_name
from ..numerals import parse_numbers
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph, numbered
from ..source import Source

_WORD = re.compile(r""""([^"]*)"|'([^']*)'(?![^\s,])|([^\s,]+)""")
_LISTS = re.compile(r"(?i)\b((?:(?:row|col|column|matrix|level)\s+)?labels)\s*:")


def _words(text: str) -> list[str]:
    return [a or b or c for a, b, c in _WORD.findall(text)]


class _Header:
    """The phrases before 'data:'."""

    def __init__(self, text: str) -> None:
        phrases, *lists = _LISTS.split(
            re.sub(r"(?i)\b(?:(?:row|col|column)\s+)?labels\s+embedded:?", " ", text)
        )
        settings = r"(?i)\b(n|nr|nc|nm|format|diagonal)(?:\s*=\s*|\s+)(\w+)"
        self.labels: dict[str, list[str]] = {}
        for name, body in zip(lists[::2], lists[1::2], strict=True):
            body, *more = re.split(r"(?i)(?=\b(?:format|diagonal)\s*=)", body, maxsplit=1)
            self.labels[name.lower()[:3]], phrases = _words(body), f"{phrases} {''.join(more)}"
        values = {key.lower(): value.lower() for key, value in re.findall(settings, phrases)}
        sizes = [values.get(key, values.get("n", "")) for key in ("nr", "nc")] + [
            values.get("nm", "1")
        ]
        if not all(size.isdecimal() and len(size) < 20 and int(size) for size in sizes):
            raise EgoEmbedError("its header lacks N, or NR and NC. Correct it.")
        self.height, self.width, self.count = map(int, sizes)
        check_nodes(self.height + self.width)
        self.form, self.diagonal = (
            values.get("format", "fullmatrix"),
            not values.get("diagonal", "").startswith("a"),
        )
        self.form = {"fm": "fullmatrix", "lh": "lowerhalf", "uh": "upperhalf"}.get(
            self.form, self.form
        )
        self.form = re.sub(
            r"^([en])l(?=[12]$)",
            lambda short: "edgelist" if short[1] == "e" else "nodelist",
            self.form,
        )
        embedded = [
            side.lower()[:3]
            for side in re.findall(r"(?i)\b(?:(row|col|column)\s+)?labels\s+embedded", text)
        ]
        self.embedded = ("" in embedded or "row" in embedded, "" in embedded or "col" in embedded)
        self.down, self.across = (
            self.labels.get(side, self.labels.get("lab", [])) for side in ("row", "col")
        )
        differ = self.down and self.across and set(self.down).isdisjoint(self.across)
        self.two_mode = self.height != self.width or self.form.endswith("2") or bool(differ)


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read each matrix of the file."""
    text, *data = re.split(r"(?i)\bdata\s*:", source.text.decode(), maxsplit=1)
    if not data:
        raise EgoEmbedError("it lacks the line 'data:'. Correct it, or give --format.")
    header = _Header(text)
    lines = [
        (number, _words(line))
        for number, line in enumerate(data[0].split("\n"), text.count("\n") + 1)
    ]
    if header.form in ("fullmatrix", "lowerhalf", "upperhalf"):
        found = list(
            _matrices(
                header, [(number, cell) for number, cells in lines for cell in cells], options
            )
        )
    elif re.fullmatch("(edge|node)list[12]?", header.form):
        found = list(_lists(header, lines, options))
    else:
        raise EgoEmbedError(
            f"the DL format {show(header.form)} is not supported. Export it as fullmatrix or "
            "edgelist1."
        )
    names = header.labels.get("mat", header.labels.get("lev", []))
    parts = (
        ParsedGraph(each, "UCINET DL", part=names[i] if i < len(names) else None)
        for i, each in enumerate(found)
    )
    return numbered(parts, "DL")


def _records(
    header: _Header, down: list[str], across: list[str], entries: list[Any], options: ReadOptions
) -> Records:
    """Entries are (row, column, value, line)."""
    down, across = (
        [*map(clean_name, labels), *(str(i + 1) for i in range(len(labels), size))]
        for labels, size in ((down, header.height), (across, header.width))
    )
    if (len(set(down)), len(set(across))) != (header.height, header.width):
        raise EgoEmbedError(
            "its labels are repeated, or more than its header counts. Correct them."
        )

    def place(record: int) -> str:
        return f"line {entries[record][3]}"

    tails, heads = np.array([entry[:2] for entry in entries], np.int32).reshape(-1, 2).T
    weights = parse_numbers([entry[2] for entry in entries], options.decimal, place)
    if header.two_mode:
        sides = NodeData({"side": side_column(len(down), len(across))})
        return Records(
            joined_labels(down, across), tails, heads + len(down), weights, "matrix", place, sides
        )
    if set(down) == set(across):
        heads = np.array(list(map({name: i for i, name in enumerate(down)}.get, across)), np.int32)[
            heads
        ]
    kind: Any = (
        "undirected"
        if header.form.endswith("half")
        else "matrix"
        if header.form == "fullmatrix"
        else "rows"
    )
    return Records(down, tails, heads, weights, kind, place)


def _matrices(
    header: _Header, cells: list[tuple[int, str]], options: ReadOptions
) -> Iterator[Records]:
    remaining = iter(cells)

    def take() -> tuple[int, str]:
        if (cell := next(remaining, None)) is None:
            raise EgoEmbedError(
                "it has fewer values than its header counts. Correct it, or copy it again."
            )
        return cell

    for _ in range(header.count):
        across = [take()[1] for _ in range(header.width)] if header.embedded[1] else header.across
        down, entries = [] if header.embedded[0] else header.down, []
        for i in range(header.height):
            if header.embedded[0]:
                down.append(take()[1])
            spans = {
                "lowerhalf": range(min(i + 1, header.width)),
                "upperhalf": range(i, header.width),
            }
            for j in spans.get(header.form, range(header.width)):
                if header.diagonal or i != j:
                    line, value = take()
                    entries += [(i, j, value, line)] if value != "0" else []
        yield _records(
            header, down or (not header.two_mode and across) or [], across, entries, options
        )
    if extra := next(remaining, None):
        raise EgoEmbedError(f"line {extra[0]} has more values than its header counts. Correct it.")


def _lists(
    header: _Header, lines: list[tuple[int, list[str]]], options: ReadOptions
) -> Iterator[Records]:
    down = {name: i for i, name in enumerate(header.down)}
    sides = (
        (down, header.height),
        (
            {name: i for i, name in enumerate(header.across)} if header.two_mode else down,
            header.width,
        ),
    )

    def position(cell: str, side: int, line: int) -> int:
        known, size = sides[side]
        by_number = cell.isdecimal() and len(cell) < 20 and not header.embedded[side]
        found = (
            int(cell) - 1
            if by_number
            else known.setdefault(cell, len(known))
            if header.embedded[side]
            else -1
        )
        if not 0 <= found < size:
            raise EgoEmbedError(
                f"line {line}: {show(cell)} is none of the {size} nodes. Correct it."
            )
        return found

    matrices: list[list[Any]] = [[]]
    for line, cells in lines:
        if cells == ["!"]:
            matrices.append([])
        elif cells:
            tail, listed = position(cells[0], 0, line), header.form.startswith("edge")
            value = cells[2] if listed and cells[2:] else "1"
            matrices[-1] += [
                (tail, position(cell, 1, line), value, line)
                for cell in cells[1 : 2 if listed else None]
            ]
    for entries in matrices[: max(header.count, len(matrices) - 1)]:
        yield _records(header, list(down), list(sides[1][0]), entries, options)


def _test(source: Source) -> object:
    return re.match(rb"(?i)\s*dl[\s,]+(?:n[rcm]?|format)\s*[=\d\s]", source.text_head)


FORMAT = Format("dl", parse, ("dl",), _test, ("decimal", "encoding"))
