"""Cytoscape's edge tables, which give both ends only in a name such as 'a (interacts with) b'."""

import re

from ..._graph import columns
from ..._support.errors import EgoEmbedError
from ..collector import GraphCollector
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source
from ..tables.sheet import Sheet

_NAMES = ("shared name", "name")
_INTERACTIONS = ("interaction", "shared interaction")


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Cut each row's name at its interaction."""
    sheet = Sheet.from_text(source.text, options.delimiter)
    header = sheet.rows[0]
    graph = GraphCollector("rows", options)
    if options.decimal and options.names_weight:
        graph.textual.update(header)  # so that the decimal mark applies
    for line, cells, _ in sheet.all_rows(1) if sheet.rows[1:] else ():
        row = dict(zip(header, cells, strict=False))
        middles = [f" ({row[key]}) " for key in _INTERACTIONS if key in row]
        cuts = (row[key].split(middle) for key in _NAMES if key in row for middle in middles)
        ends = next((cut for cut in cuts if len(cut) == 2), None)
        if not ends:
            raise EgoEmbedError(
                f"line {line} has no name of the form 'a (interaction) b'. Correct it."
            )
        attributes = {key: cell for key, cell in row.items() if cell and key not in _NAMES}
        graph.add_edge(ends[0], ends[1], line, attributes)
    return [graph.finish("Cytoscape edge table", untyped=True)]


def _test(source: Source) -> bool:
    header, _, rest = source.text_head.partition(b"\n")
    if b"interaction" not in header or not re.match(rb"[^\n]* \([^\n]*\) ", rest):
        return False
    titles = [title.strip('"') for title in re.split("[,;\t]", header.decode(errors="replace"))]
    return any(name in titles for name in _NAMES) and not columns.end_pairs(titles)


FORMAT = Format("cytoscape", parse, test=_test, takes="weight delimiter decimal encoding")
