"""DIMACS graphs: 'p' gives the size, 'e' an edge, and 'a' an arc with its length or capacity."""

import re
from collections.abc import Iterator

from ..._support.errors import EgoEmbedError
from ..listing import Listing
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source

_BANNER = re.compile(
    rb"(?:[ \t]*(?:c\b[^\n]*)?\n)*+[ \t]*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*(?:\n|$)"
)


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read the lines. An unweighted edge is often listed from both of its ends, and counts once."""
    graph, size, seen, listed = Listing("rows", options), (0, 0), set[tuple[int, ...]](), 0
    for number, line in source.lines("cndvx"):
        mark, *cells = line.split()
        numbers = [
            int(cell) for cell in cells[mark == "p" :][:2] if cell.isdecimal() and len(cell) < 20
        ]
        if mark == "p" and len(numbers) == 2 and not size[0]:
            size = numbers[0], numbers[1]
            graph.add_numbered_nodes(size[0])
            continue
        if (
            mark not in ("e", "a")
            or len(numbers) < 2
            or not 0 < min(numbers) <= max(numbers) <= size[0]
        ):
            raise EgoEmbedError(
                f"line {number} is no edge between the nodes 1 to {size[0]}. Correct it."
            )
        if len(cells) > 3 and options.weight is not None:
            raise EgoEmbedError(
                f"line {number} has bounds and a cost, not one weight. Give --unweighted."
            )
        listed += 1
        if mark == "e" and len(cells) == 2:
            if (pair := tuple(sorted(numbers))) in seen:
                continue
            seen.add(pair)
        weight = {"weight": cells[2]} if cells[2:] else None
        graph.add_edge(
            str(numbers[0]),
            str(numbers[1]),
            number,
            weight,
            True if mark == "a" else None if weight else False,
        )
    if size[1] not in (listed, 2 * listed, listed / 2):
        raise EgoEmbedError(
            f"it claims {size[1]:,} edges but has {listed:,}. Correct the line 'p', or copy it "
            "again."
        )
    yield graph.finish("DIMACS")


FORMAT = Format(
    "dimacs", parse, ("col", "clq", "gr", "dimacs"), lambda source: _BANNER.match(source.text_head)
)
