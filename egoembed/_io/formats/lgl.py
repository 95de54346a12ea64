"""The Large Graph Layout format: '# node', then a line for each neighbour and its weight."""

from ..._support.errors import EgoEmbedError
from ..collector import GraphCollector
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read the lines. igraph's reader would give a missing weight the value 0."""
    graph = GraphCollector("undirected", options)
    tail = None
    for number, line in source.lines():
        is_heading = line.lstrip().startswith("#")
        cells = line.strip().removeprefix("#").split()
        if is_heading and len(cells) == 1:
            tail = cells[0]
            graph.mention(tail)
        elif tail is None or is_heading or len(cells) > 2:
            raise EgoEmbedError(
                f"line {number} is neither '# node' nor a neighbour and its weight. Correct it."
            )
        else:
            graph.add_edge(tail, cells[0], number, {"weight": cells[1]} if cells[1:] else None)
    return [graph.finish("LGL", "weight")]


FORMAT = Format("lgl", parse, "lgl")
