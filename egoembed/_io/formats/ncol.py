"""The NCOL format: two names on each line, and a weight on some or all."""

from collections.abc import Iterator

from ..._support.errors import EgoEmbedError
from ..listing import Listing
from ..names import words
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read the lines. An edge without a weight weighs 1."""
    graph = Listing("rows", options)
    for number, line in source.lines():
        if cells := words(line):
            if len(cells) not in (2, 3):
                raise EgoEmbedError(
                    f"line {number} is not two names and perhaps a weight. Correct it."
                )
            graph.add_edge(cells[0], cells[1], number, {"weight": cells[2]} if cells[2:] else None)
    yield graph.finish("NCOL")


def _test(source: Source) -> bool:
    """Where all lines are alike, the file is an ordinary table, which is read faster."""
    return source.extension == "ncol" and {len(words(line)) for _, line in source.lines("#%")} == {
        2,
        3,
    }


FORMAT = Format("ncol", parse, test=_test)
