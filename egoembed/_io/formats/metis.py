"""METIS graphs: a line of sizes, then a line with the neighbours of each node."""

from itertools import dropwhile

from ..._support.errors import EgoEmbedError
from ..collector import GraphCollector
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source
from ..tables.lines import whole_number


def _read_lines(source: Source) -> tuple[list[int], list[tuple[int, list[str]]]] | None:
    """The sizes and each node's line, if they fit. A blank line is a node without neighbours."""
    numbered = enumerate(source.text.decode().split("\n"), 1)
    lines = [(n, line.split()) for n, line in numbered if not line.lstrip().startswith("%")]
    lines = list(dropwhile(lambda line: not line[1], lines))
    if not lines:
        return None
    (_, first), *lines = lines
    sizes = list(map(whole_number, first))
    n_nodes = sizes[0]
    if not 2 <= len(sizes) <= 4 or min(sizes) < 0 or not 0 < n_nodes <= len(lines):
        return None
    return None if any(cells for _, cells in lines[n_nodes:]) else (sizes, lines[:n_nodes])


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read the lines. The third size has a digit each for node sizes, node and edge weights."""
    found = _read_lines(source)
    if found is None:
        raise EgoEmbedError(
            "it lacks METIS's line of sizes, or a line for each node. Check it, or give --format."
        )
    sizes, lines = found
    n_nodes, n_edges = sizes[:2]
    flags = sizes[2] if len(sizes) > 2 else 0
    n_constraints = sizes[3] if len(sizes) > 3 else 1
    size_digit, node_digit, edge_digit = map(int, f"{flags:03}"[-3:])
    n_skipped = size_digit + node_digit * n_constraints
    step = 2 if edge_digit else 1

    graph = GraphCollector("rows", options)
    graph.add_numbered_nodes(n_nodes)
    n_listed = 0
    for tail, (number, cells) in enumerate(lines, 1):
        cells = cells[n_skipped:]
        heads = list(map(whole_number, cells[::step]))
        if len(cells) % step or not all(0 < head <= n_nodes for head in heads):
            raise EgoEmbedError(
                f"line {number} is no list of neighbours from 1 to {n_nodes}. Correct it."
            )
        for i, head in enumerate(heads):
            weight = {"weight": cells[2 * i + 1]} if edge_digit else None
            graph.add_edge(str(tail), str(head), number, weight)
        n_listed += len(heads) + heads.count(tail)  # a loop is listed once, other edges twice
    if n_listed != 2 * n_edges:
        raise EgoEmbedError(
            f"as METIS, it claims {n_edges:,} edges but has {n_listed / 2:g}. Correct it or, for "
            "an edge list, give --format edges."
        )
    return [graph.finish("METIS")]


def _test(source: Source) -> object:
    """Other programs use the extension .graph for edge lists, so the lines must fit too."""
    return source.extension == "graph" and _read_lines(source)


FORMAT = Format("metis", parse, "metis", _test)
