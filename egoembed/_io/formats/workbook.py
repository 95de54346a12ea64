"""Workbooks of Excel and LibreOffice, in which each sheet is a table."""

import datetime
import io
import re
from typing import Any

from ..._graph import columns
from ..._graph.tables.cells import cell_text
from ..._graph.tables.table import Row, filled_rows
from ..._support.errors import listing, show
from ..._support.limits import check_unpacked
from ..._support.notices import Topic, about, notice
from ..numerals import StoredNumber
from ..options import NotAGraphError, ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source, library_errors, open_zip
from ..tables.dialect import is_marked
from ..tables.read import parse_table
from ..tables.sheet import Sheet

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"
_SIGNS_IN_ZIP = (b"[Content_Types].xml", b"xl/w", b"opendocument.spreadsheet")
_CELL_BYTES = 32
_EXTENT = re.compile(rb'<dimension ref="A1:([A-Z]+)(\d+)"')


def _text(value: Any) -> str:
    if type(value) in (int, float):
        return StoredNumber(cell_text(value) or "nan")
    if type(value) is datetime.date:  # a time stamp at midnight
        return f"{value} 00:00:00"
    return cell_text(value)


def _rows(sheet: Any, square_sizes: set[int]) -> list[Row]:
    """A sheet's rows. A cell that is merged downwards, as an outer index is, stands in each."""
    last_row, last_column = sheet.end or (0, 0)
    check_unpacked(_CELL_BYTES * last_row * last_column)
    grid = [list(map(_text, values)) for values in sheet.to_python(skip_empty_area=False)]
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right <= last_column:
            for cells in grid[top + 1 : bottom + 1]:
                cells[left] = grid[top][left]
    # Only the empty last column shows that a lower triangle has an empty diagonal.
    span = len(grid) if last_row == last_column + 1 and len(grid) in square_sizes else 0
    rows = [
        Row(line, cells, max(span, len(cells)))
        for line, cells, _ in filled_rows(enumerate(grid, 1))
    ]
    # A cell that begins with a comment mark is a comment only if it stands alone, and names no
    # node.
    names = {cell for row in rows if len(row.cells) > 1 for cell in row.cells}
    return [row for row in rows if not is_marked(row.cells) or row.cells[0] in names]


def read_sheets(source: Source, key: str | None) -> dict[str, list[Row]]:
    """The rows of the visible sheets that hold something, or of the one named."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    data = source.read()
    with library_errors("xlsx" if data.startswith(_ZIP) else "Excel"):
        square_sizes = _look_at_xml(data) if data.startswith(_ZIP) else set()
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        names = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        if key is not None:
            names = [each.name for each in sheets if each.name == key]
        found = {name: _rows(book.get_sheet_by_name(name), square_sizes) for name in names}
    if not any(found.values()):
        called = f" {show(key)}" if key else ""
        raise NotAGraphError(
            f"no sheet{called} has rows. The sheets are {listing(book.sheet_names)}."
        )
    return {name: rows for name, rows in found.items() if rows}


def _look_at_xml(data: bytes) -> set[int]:
    """The library hides two things: cells with errors, and empty cells that were written.

    Warn of the first, and return the sizes of the sheets that are square with the second.
    """
    square_sizes = set()
    with open_zip(data) as archive:
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        for xml in map(archive.read, sheets):
            if b' t="e"' in xml:
                notice(
                    Topic.EMPTY_CELLS,
                    "it has cells with errors such as #DIV/0!, which were read as empty.",
                    subject="errors",
                )
            for letters, height in _EXTENT.findall(xml, 0, 2000):
                if _column_number(letters) == int(height):
                    square_sizes.add(int(height))
    return square_sizes


def _column_number(letters: bytes) -> int:
    return sum(26**i * (letter - ord("A") + 1) for i, letter in enumerate(reversed(letters)))


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Each sheet is a graph; beside a sheet called edges or links, the others are not."""
    sheets = read_sheets(source, options.key)
    names = [name for name in sheets if columns.word(name) in ("edges", "links", "edgelist")]
    for name in sheets:
        if names and name not in names:
            notice(
                Topic.SKIPPED_FILE, f"skipped the sheet {show(name)}; --key reads it.", subject=name
            )
    names = names or list(sheets)
    container = "xls" if source.head.startswith(_OLD_EXCEL) else "xlsx"
    if len(names) == 1:
        return [parse_table(Sheet(sheets[names[0]]), options, container)]
    graphs = {}
    for name in names:
        try:
            with about(f"sheet {show(name)}"):
                graphs[name] = parse_table(Sheet(sheets[name]), options, container)
        except NotAGraphError as error:
            notice(Topic.SKIPPED_FILE, f"skipped {error}", subject=name)
    if not graphs:
        raise NotAGraphError(
            f"none of the sheets {listing(names)} holds a graph. Choose one with --key to see why."
        )
    for name, graph in graphs.items():
        graph.part = graph.name_under(name if len(graphs) > 1 else None)
    return list(graphs.values())


def _test(source: Source) -> bool:
    """Many programs call a text table .xls, so that extension tells nothing."""
    is_zipped_book = source.head.startswith(_ZIP) and any(
        sign in source.head for sign in _SIGNS_IN_ZIP
    )
    return is_zipped_book or source.head.startswith(_OLD_EXCEL)


FORMAT = Format(
    "xlsx", parse, "xlsx xlsm xlsb ods", _test, "source graph decimal header weight key"
)
