"""Edge lists and matrices as CSV, TSV or spaced text."""

from collections.abc import Iterator

from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source
from ..tables.read import TAKES, read_sheet
from ..tables.sheet import Sheet

EXTENSIONS = (
    "csv",
    "tsv",
    "tab",
    "txt",
    "dat",
    "edges",
    "edge",
    "edgelist",
    "el",
    "ncol",
    "adj",
    "matrix",
    "wel",
    "ssv",
)


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read a table in any dialect."""
    return read_sheet(Sheet.from_text(source.text, options.delimiter), options)


FORMAT = Format("table", parse, takes=TAKES)
