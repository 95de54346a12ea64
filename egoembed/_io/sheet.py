"""Plain tables with a header, such as labels or prices, read with the same care as graphs."""

from pathlib import Path

from .._support.errors import EgoEmbedError
from .content import as_utf8, read_bytes
from .grid import Grid, drop_marked, text_grid, trim
from .options import ReadOptions
from .tables import sheets


def read_grid(path: Path, options: ReadOptions, lines: int | None = None) -> Grid:
    """The cells of a text file (or of its first `lines`), or of a workbook's first sheet, without titles."""
    data = read_bytes(path)
    if data[:2] == b"PK" and b"\0" in data[:100]:
        return trim(drop_marked(next(iter(sheets(data, options.key).values()))))
    text = as_utf8(data, options.encoding).decode()
    return trim(text_grid("\n".join(text.split("\n", lines)[:lines]) if lines else text, options.delimiter))


def columns_of(grid: Grid, width: int) -> list[list[str]]:
    """The grid's columns; a short row ends in empty cells."""
    for i, row in enumerate(grid.rows):
        if len(row) > width:
            raise EgoEmbedError(f"{grid.place(i)} has {len(row)} fields where {width} are expected. Correct it.")
    return [[row[j] if j < len(row) else "" for row in grid.rows] for j in range(width)]
