"""Cytoscape's simple interaction format: each line has a node, a relation and its targets."""

from ..._graph.tables.cells import looks_numeric
from ..._support.errors import EgoEmbedError
from ..collector import GraphCollector
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source
from ..tables.lines import words


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read each relation between two nodes once. If all relations are numbers, they are weights."""
    has_tabs = b"\t" in source.text  # then names may hold spaces
    graph = GraphCollector("rows", options)
    lines: dict[tuple[str, str, str], int] = {}
    for number, line in source.lines():
        cells = list(map(str.strip, line.strip().split("\t"))) if has_tabs else words(line)
        if len(cells) == 2:
            raise EgoEmbedError(
                f"line {number} has a relation but no target. Correct it, or give --format edges."
            )
        if cells and cells[0]:
            graph.mention(cells[0])
        for head in filter(None, cells[2:]):
            graph.mention(head)
            lines.setdefault((cells[0], cells[1], head), number)
    is_weighted = all(looks_numeric(relation) for _, relation, _ in lines)
    name = "weight" if is_weighted else "interaction"
    graph.textual.add("interaction")
    for (tail, relation, head), number in lines.items():
        graph.add_edge(tail, head, number, {name: relation})
    return [graph.finish("SIF")]


FORMAT = Format("sif", parse, "sif")
