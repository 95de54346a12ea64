"""The NCOL format: two names on each line, and a weight on some or all."""

from ..._support.errors import EgoEmbedError
from ..collector import GraphCollector
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source
from ..tables.lines import words


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read the lines. An edge without a weight weighs 1."""
    graph = GraphCollector("rows", options)
    for number, line in source.lines():
        cells = words(line)
        if len(cells) in (2, 3):
            graph.add_edge(cells[0], cells[1], number, {"weight": cells[2]} if cells[2:] else None)
        elif cells:
            raise EgoEmbedError(f"line {number} is not two names and perhaps a weight. Correct it.")
    return [graph.finish("NCOL", "weight")]


def _test(source: Source) -> bool:
    """Where all lines are alike, the file is an ordinary table, which is read faster."""
    widths = (len(words(line)) for _, line in source.lines("#%"))
    return source.extension == "ncol" and set(widths) == {2, 3}


FORMAT = Format("ncol", parse, test=_test)
