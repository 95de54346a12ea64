"""METIS graphs: a line of sizes, then a line with the neighbours of each node."""

from collections.abc import Iterator

from ..._support.errors import EgoEmbedError
from ..listing import Listing
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source


def _lines(source: Source) -> tuple[list[int], list[tuple[int, list[str]]]]:
    """The numbers of the first line, and the other lines.

    A blank one is a node without neighbours.
    """
    numbered_lines = enumerate(source.text.decode().split("\n"), 1)
    lines = [
        (number, line.split())
        for number, line in numbered_lines
        if not line.lstrip().startswith("%")
    ]
    first = next((i for i, (_, cells) in enumerate(lines) if cells), 0)
    sizes = lines[first][1] if lines else []
    sound = 2 <= len(sizes) <= 4 and all(cell.isdecimal() and len(cell) < 20 for cell in sizes)
    return [int(cell) for cell in sizes] if sound else [], lines[first + 1 :]


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read the lines.

    The third size has a digit each for node sizes, node weights and edge weights.
    """
    sizes, lines = _lines(source)
    if not _fits(sizes, lines):
        raise EgoEmbedError(
            "it lacks METIS's line of sizes, or a line for each node. Check it, or give --format."
        )
    n, m, flags, constraints = [*sizes, *[0, 1][len(sizes) - 2 :]]
    skipped, step = flags // 100 % 10 + flags // 10 % 10 * constraints, 1 + bool(flags % 10)
    graph, listed = Listing("rows", options), 0
    graph.add_numbered_nodes(n)
    for tail, (number, cells) in enumerate(lines[:n], 1):
        heads = cells[skipped::step]
        if len(cells[skipped:]) % step or not all(
            h.isdecimal() and len(h) < 20 and 0 < int(h) <= n for h in heads
        ):
            raise EgoEmbedError(
                f"line {number} is no list of neighbours from 1 to {n}. Correct it."
            )
        for i, head in enumerate(heads):
            graph.add_edge(
                str(tail),
                str(int(head)),
                number,
                {"weight": cells[skipped + 2 * i + 1]} if step > 1 else None,
            )
        listed += len(heads) + heads.count(str(tail))
    if listed != 2 * m:
        raise EgoEmbedError(
            f"as METIS, it claims {m:,} edges but has {listed / 2:g}. Correct it or, for an edge "
            "list, give --format edges."
        )
    yield graph.finish("METIS")


def _fits(sizes: list[int], lines: list[tuple[int, list[str]]]) -> bool:
    return (
        bool(sizes)
        and 0 < sizes[0] <= len(lines)
        and not any(cells for _, cells in lines[sizes[0] :])
    )


def _test(source: Source) -> bool:
    """Other programs use the extension .graph for edge lists, so the lines must fit too."""
    return source.extension == "graph" and _fits(*_lines(source))


FORMAT = Format("metis", parse, ("metis",), _test)
