"""Adjacency lists: a node and then its neighbours on each line, as NetworkX, Gephi and surveys
write them.
"""

import re
from collections.abc import Iterator

from ..._graph import columns
from ..listing import Listing
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source
from ..tables.dialect import is_remark, split_line


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read the lines.

    The first is a header if its words number the neighbours, as in friend1 and friend2.
    """
    lines = [
        (n, line)
        for n, line in source.lines()
        if not is_remark(line) and not (n == 1 and line[0] == "#")
    ]
    delimiter = options.delimiter or next(
        (mark for mark in "\t;," if any(mark in line for _, line in lines[:50])), " "
    )
    rows = [(number, split_line(line, delimiter)) for number, line in lines]
    graph = Listing("rows", options)
    has_header = _is_header(rows) if options.header is None else options.header
    for number, (tail, *heads) in ((number, cells or [""]) for number, cells in rows[has_header:]):
        if tail:
            graph.mention(tail)
        for head in filter(None, heads):
            graph.add_edge(tail, head, number)
    yield graph.finish("adjacency list")


def _is_header(rows: list[tuple[int, list[str]]]) -> bool:
    first, later = rows[0][1] if rows else [], {cell for _, cells in rows[1:] for cell in cells}
    return (
        len(first) > 1
        and later.isdisjoint(first)
        and bool(columns.end_pairs(first) or columns.find(first, columns.NAME_WORDS))
    )


def _test(source: Source) -> object:
    """Look for NetworkX's banner. In its multiline form, a node is followed by its degree."""
    banner = re.match(rb"#[^\n]*\n# GMT [^\n]*\n#[^\n]*\n", source.text_head)
    return banner and b" {" not in source.text_head


FORMAT = Format("adjlist", parse, ("adjlist",), _test, ("delimiter", "header", "encoding"))
