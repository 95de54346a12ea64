"""DIMACS graphs: 'p' gives the size, 'e' an edge, and 'a' an arc with its length or capacity."""

import re

from ..._support.errors import EgoEmbedError
from ..collector import GraphCollector
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source
from ..tables.lines import whole_number

_BANNER = re.compile(
    rb"(?:[ \t]*(?:c\b[^\n]*)?\n)*+[ \t]*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*(?:\n|$)"
)


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read the lines. An unweighted edge is often listed from both of its ends, and counts once."""
    graph = GraphCollector("rows", options)
    n_nodes = n_claimed = n_listed = 0
    seen = set()
    for number, line in source.lines("cndvx"):
        mark, *cells = line.split()
        if mark == "p" and len(cells) > 2 and not n_nodes:
            n_nodes, n_claimed = map(whole_number, cells[1:3])
            graph.add_numbered_nodes(n_nodes)
            continue
        tail, head = map(whole_number, [*cells, "", ""][:2])
        if mark not in ("e", "a") or not (0 < tail <= n_nodes and 0 < head <= n_nodes):
            raise EgoEmbedError(
                f"line {number} is no edge between the nodes 1 to {n_nodes}. Correct it."
            )
        if len(cells) > 3 and options.weight is not None:
            raise EgoEmbedError(
                f"line {number} has bounds and a cost, not one weight. Give --unweighted."
            )
        n_listed += 1
        weight = {"weight": cells[2]} if len(cells) > 2 else None
        if mark == "a" or weight:
            # Weighted edges may be mirrored, so they do not declare themselves undirected.
            graph.add_edge(str(tail), str(head), number, weight, True if mark == "a" else None)
        elif (tail, head) not in seen and (head, tail) not in seen:
            seen.add((tail, head))
            graph.add_edge(str(tail), str(head), number, directed=False)
    if n_claimed not in (n_listed, 2 * n_listed, n_listed / 2):
        raise EgoEmbedError(
            f"it claims {n_claimed:,} edges but has {n_listed:,}. Correct the line 'p', or copy it "
            "again."
        )
    return [graph.finish("DIMACS")]


FORMAT = Format(
    "dimacs", parse, "col clq gr dimacs", lambda source: _BANNER.match(source.text_head)
)
