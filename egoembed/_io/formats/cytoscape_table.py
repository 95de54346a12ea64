"""Cytoscape's edge tables, which give both ends only in a name such as 'a (interacts with) b'."""

import re
from collections.abc import Iterator

from ..._graph import columns
from ..._support.errors import EgoEmbedError
from ..listing import Listing
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source
from ..tables.sheet import Sheet

_NAMES = ("shared name", "name")


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Cut each row's name at its interaction."""
    sheet = Sheet.from_text(source.text, options.delimiter)
    header, graph = sheet.rows[0], Listing("rows", options)
    for line, cells, _ in sheet.all_rows(1) if sheet.rows[1:] else ():
        row = dict(zip(header, cells, strict=False))
        relations = [
            f" ({row[key]}) " for key in ("interaction", "shared interaction") if key in row
        ]
        cuts = [row[key].split(relation) for key in _NAMES if key in row for relation in relations]
        if not (ends := next((cut for cut in cuts if len(cut) == 2), None)):
            raise EgoEmbedError(
                f"line {line} has no name of the form 'a (interaction) b'. Correct it."
            )
        graph.textual.update(row if options.decimal and options.weight != "auto" else ())
        graph.add_edge(
            ends[0],
            ends[1],
            line,
            {key: cell for key, cell in row.items() if cell and key not in _NAMES},
        )
    yield graph.finish("Cytoscape edge table")


def _test(source: Source) -> bool:
    header, _, rest = source.text_head.partition(b"\n")
    if b"interaction" not in header or not re.match(rb"[^\n]* \([^\n]*\) ", rest):
        return False
    names = [name.strip('"') for name in re.split("[,;\t]", header.decode(errors="replace"))]
    return any(name in names for name in _NAMES) and not columns.end_pairs(names)


FORMAT = Format(
    "cytoscape", parse, test=_test, takes=("weight", "delimiter", "decimal", "encoding")
)
