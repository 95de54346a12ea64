"""Excel workbooks, in which each sheet is a table."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..._graph import columns
from ..._support.errors import listing, show
from ..._support.notices import Topic, about, notice
from ..arrays import guarded
from ..numerals import Typed
from ..options import NotAGraphError, ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source, check_unpacked, open_zip
from ..tables.dialect import is_remark
from ..tables.read import read_sheet
from ..tables.sheet import Row, Sheet, filled_rows


def _cell_text(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Typed(int(value) if float(value).is_integer() and abs(value) < 1e15 else value)
    return "" if value is None else str(value).strip()


def _rows(sheet: Any, merged: bytes) -> list[Row]:
    """A sheet's rows.

    A cell that is merged downwards, as pandas writes an outer index, stands in each of its rows.
    """
    from openpyxl.utils import range_boundaries

    spans = [
        range_boundaries(area.decode())
        for area in re.findall(rb'<(?:\w+:)?mergeCell ref="(\w+:\w+)"', merged)
    ]
    until = {(top, left): bottom for left, top, right, bottom in spans if left == right}
    carried: dict[int, tuple[int, str]] = {}
    rows, count = [], 0
    sheet.reset_dimensions()
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        count += len(values)
        if len(values) > 1000:  # one far cell makes a long row out of a few bytes
            check_unpacked(32 * count)
        cells = [_cell_text(value) for value in values]
        for column, cell in enumerate(cells, 1) if until else ():
            if (number, column) in until:
                carried[column] = until[number, column], cell
            elif carried.get(column, (0, ""))[0] >= number:
                cells[column - 1] = carried[column][1]
        if cells and not is_remark(cells[0]):
            rows.append((number, cells))
    return list(filled_rows(rows))


def sheets(source: Source, key: str | None) -> dict[str, list[Row]]:
    """The rows of the visible sheets that hold something, or of the one named."""
    import openpyxl

    def load() -> tuple[dict[str, list[Row]], list[str]]:
        with open_zip(source.data) as archive:
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            chosen = [
                each
                for each in book.worksheets
                if each.title == key or (key is None and each.sheet_state == "visible")
            ]
            # A read-only sheet does not tell its merged cells, so they are taken from its XML.
            return {
                each.title: _rows(each, archive.read(each._worksheet_path)) for each in chosen
            }, book.sheetnames

    found, names = guarded("xlsx", load)
    if not any(found.values()):
        raise NotAGraphError(
            f"no sheet{f' {show(key)}' if key else ''} has rows. The sheets are {listing(names)}."
        )
    return {name: rows for name, rows in found.items() if rows}


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Each sheet is a graph; beside a sheet called edges or links, the others are not."""
    tables = sheets(source, options.key)
    main = {
        name: rows
        for name, rows in tables.items()
        if columns.word(name) in ("edges", "links", "edgelist")
    }
    for name in tables.keys() - main.keys() if main else ():
        notice(Topic.SKIPPED_FILE, f"skipped the sheet {show(name)}; --key reads it.", subject=name)
    tables, found = main or tables, []
    for name, rows in tables.items():
        try:
            with about(f"sheet {show(name)}" if len(tables) > 1 else None):
                found.append((name, list(read_sheet(Sheet(rows), options))))
        except NotAGraphError as error:
            if len(tables) == 1:
                raise
            notice(Topic.SKIPPED_FILE, f"skipped {error}", subject=name)
    if not found:
        raise NotAGraphError(
            f"none of the sheets {listing(tables)} holds a graph. Choose one with --key to see why."
        )
    for name, graphs in found:
        for graph in graphs:
            yield replace(
                graph,
                format=f"xlsx {graph.format}",
                part=graph.part or (name if len(found) > 1 else None),
            )


def _test(source: Source) -> bool:
    return source.head.startswith(b"PK\x03\x04") and (
        b"[Content_Types].xml" in source.head or b"xl/w" in source.head
    )


FORMAT = Format(
    "xlsx",
    parse,
    ("xlsx", "xlsm"),
    _test,
    ("source", "graph", "decimal", "header", "weight", "key"),
)
