"""The Large Graph Layout format: '# node', then a line for each neighbour and its weight."""

from collections.abc import Iterator

from ..._support.errors import EgoEmbedError
from ..listing import Listing
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read the lines. igraph's reader would give a missing weight the value 0."""
    graph, tail = Listing("undirected", options), None
    for number, line in source.lines():
        cells = line.strip().removeprefix("#").split()
        if line.lstrip().startswith("#") and len(cells) == 1:
            graph.mention(tail := cells[0])
        elif tail is None or line.lstrip().startswith("#") or len(cells) > 2:
            raise EgoEmbedError(
                f"line {number} is neither '# node' nor a neighbour and its weight. Correct it."
            )
        else:
            graph.add_edge(tail, cells[0], number, {"weight": cells[1]} if cells[1:] else None)
    yield graph.finish("LGL")


FORMAT = Format("lgl", parse, ("lgl",))
