"""Cytoscape's simple interaction format: each line has a node, a relation and its targets."""

from collections.abc import Iterator

from ..._support.errors import EgoEmbedError
from ..listing import Listing
from ..names import words
from ..numerals import looks_numeric
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read each relation between two nodes once.

    If all relations are numbers, they are the weights.
    """
    tabbed, graph = b"\t" in source.text, Listing("rows", options)
    interactions: dict[tuple[str, str, str], int] = {}
    for number, line in source.lines():
        tail, *rest = (
            [cell.strip() for cell in line.strip().split("\t")] if tabbed else words(line) or [""]
        )
        if len(rest) == 1:
            raise EgoEmbedError(
                f"line {number} has a relation but no target. Correct it, or give --format edges."
            )
        if tail:
            graph.mention(tail)
        for head in filter(None, rest[1:]):
            graph.mention(head)
            interactions.setdefault((tail, rest[0], head), number)
    weighted = all(looks_numeric(relation) for _, relation, _ in interactions)
    for (tail, relation, head), number in interactions.items():
        graph.add_edge(tail, head, number, {"weight": relation} if weighted else None)
    yield graph.finish("SIF")


FORMAT = Format("sif", parse, ("sif",))
