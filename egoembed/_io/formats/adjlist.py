"""Adjacency lists, as NetworkX, Gephi and surveys write them: a node, then its neighbours."""

import re

from ..._graph import columns
from ..collector import GraphCollector
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source
from ..tables.lines import is_remark, split_line

_NETWORKX_BANNER = re.compile(rb"#[^\n]*\n# GMT [^\n]*\n#[^\n]*\n")


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read the lines. The first is a header if it has words such as name, friend1 and friend2."""
    lines = {number: line for number, line in source.lines() if not is_remark(line)}
    if lines.get(1, "").startswith("#"):
        del lines[1]  # NetworkX puts no space between the mark and the script's name
    top = "".join(list(lines.values())[:50])
    delimiter = options.delimiter or next((mark for mark in "\t;," if mark in top), " ")
    rows = [(number, split_line(line, delimiter)) for number, line in lines.items()]
    rows = [(number, cells) for number, cells in rows if cells]
    if options.header or (options.header is None and _has_header([cells for _, cells in rows])):
        rows = rows[1:]
    graph = GraphCollector("rows", options)
    for number, (tail, *heads) in rows:
        if tail:
            graph.mention(tail)
        for head in filter(None, heads):
            graph.add_edge(tail, head, number)
    return [graph.finish("adjacency list")]


def _has_header(rows: list[list[str]]) -> bool:
    first = rows[0] if rows else []
    has_titles = bool(columns.end_pairs(first) or columns.find(first, columns.NAME_WORDS))
    return len(first) > 1 and has_titles and all(map(set(first).isdisjoint, rows[1:]))


def _test(source: Source) -> object:
    """NetworkX's multiline form has the same banner, but dicts of attributes."""
    return _NETWORKX_BANNER.match(source.text_head) and b" {" not in source.text_head


FORMAT = Format("adjlist", parse, "adjlist", _test, "delimiter header encoding")
