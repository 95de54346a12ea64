"""Large edge lists: their first rows tell the layout, and the compiled scanner reads the rest."""

import io
import re

import numpy as np

from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .._support.notices import captured, relay
from . import scanner
from .edges import EdgeColumns, tidy
from .grid import text_grid, trim
from .layout import SAMPLE_ROWS, Layout, find_layout
from .options import ReadOptions

BULK_BYTES = 200_000


def read_bulk(data: bytes, options: ReadOptions) -> tuple[EdgeColumns, Layout] | None:
    """Read a large, regular file. Return None for any other, which is then read cell by cell."""
    stream = io.BytesIO(data)
    lines = [stream.readline(20_000) for _ in range(SAMPLE_ROWS + 200)] if len(data) > BULK_BYTES else [b""]
    if options.format == "matrix" or not all(line.endswith(b"\n") for line in lines):
        return None
    with captured() as notices:
        try:
            head = trim(text_grid(b"".join(lines).decode(), options.delimiter))
            if max(map(len, head.rows)) > 100 or len(head.rows) < SAMPLE_ROWS:
                return None
            layout = find_layout(head, options)
        except EgoEmbedError:  # the whole file will tell what is wrong
            return None
    skipped = head.lines[layout.start] - 1
    point = _decimal(head.rows[layout.start :], head.delimiter, layout, options)
    if point is None:
        return None
    text = np.frombuffer(data if data.endswith(b"\n") else data + b"\n", np.uint8)[sum(map(len, lines[:skipped])) :]
    roles = {layout.source: scanner.SOURCE, layout.target: scanner.TARGET, layout.weight: scanner.WEIGHT}
    ends = _scan(text, head.delimiter, point, layout, roles)
    graphs = (
        None if layout.graph is None else _scan(text, head.delimiter, point, layout, {layout.graph: scanner.SOURCE})
    )
    if ends is None or (layout.graph is not None and graphs is None):
        return None
    tails, heads, weights, nodes = ends

    def place(record: int) -> str:
        numbered = enumerate(text.tobytes().split(b"\n"), skipped + 1)
        return f"line {[i for i, line in numbered if line and line[:2] not in (b'# ', b'% ')][record]}"

    relay(notices)
    weights = np.ones(len(tails)) if layout.weight is None else weights
    return EdgeColumns(nodes, tails, heads, weights, place, graphs and (graphs[0], graphs[3])), layout


def _decimal(sample: list[list[str]], delimiter: str, layout: Layout, options: ReadOptions) -> str | None:
    """The decimal mark, if the first rows leave no doubt about it."""
    if options.decimal == delimiter or delimiter not in ",;|\t ":
        return None
    if options.decimal or layout.weight is None:
        return options.decimal or "."
    cells = " ".join(row[layout.weight] for row in sample if layout.weight < len(row))
    if "," in cells:
        return "," if delimiter != "," and re.search(r",(?!\d{3}\b)", cells) and "." not in cells else None
    return "." if delimiter != ";" or re.search(r"\.(?!\d{3}\b)", cells) or "." not in cells else None


def _scan(
    text: Array, delimiter: str, point: str, layout: Layout, roles: dict[int | None, int]
) -> tuple[Array, Array, Array, list[str]] | None:
    room = len(text) // (layout.width + len(roles.keys() - {None})) + 1  # only what is filled takes memory
    tails, heads, weights = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    spelled, by_column = (
        np.empty(len(text), np.uint8),
        np.array([roles.get(i, scanner.OTHER) for i in range(layout.width)]),
    )
    rows, used = scanner.scan(text, ord(delimiter), ord(point), by_column, tails, heads, weights, spelled)
    joined = "\0" + spelled[:used].tobytes().decode()
    doubtful = r"\0\s*(?:[#%']|//)|\0\s+\0" if re.search(r"[#%'/\s]", joined) else "^$"
    repeated_header = layout.header and f"\0{layout.header[layout.source]}\0" in joined
    if rows < 1 or re.search(doubtful, joined) or repeated_header:
        return None
    names, renumbered = tidy(joined[1:-1].split("\0"))
    if renumbered is None:
        return tails[:rows], heads[:rows], weights[:rows], names
    return renumbered[tails[:rows]], renumbered[heads[:rows]], weights[:rows], names
