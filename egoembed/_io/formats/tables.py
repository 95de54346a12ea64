"""Tables in text, in workbooks and in Parquet."""

import io
import re
import shlex
from contextlib import suppress
from typing import Any

import pandas as pd

from ..._graph import columns
from ..._graph.frames import indexed_matrix, read_table, table_of
from ..._graph.parts import LongTable
from ..._graph.tables.edges import Roles
from ..._graph.tables.header import tidied, with_header
from ..._graph.tables.table import PaperworkError, Table
from ..._support.errors import EgoEmbedError, listing, show
from ..._support.limits import check_unpacked
from ..._support.notices import Topic, about, notice, report_ignored
from ..delimited import text_table
from ..options import NotAGraphError, ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source, library_errors, open_zip

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"
_SIGNS_IN_ZIP = (b"[Content_Types].xml", b"xl/w", b"opendocument.spreadsheet")
_CELL_BYTES = 32
_CONTAINERS = {"text": "", "workbook": "workbook ", "Parquet": "Parquet "}


def parse_table(table: Table, options: ReadOptions) -> ParsedGraph:
    """Read a table, and tell how it was understood."""
    content, roles = read_table(table, options)
    container = _CONTAINERS[table.origin]
    flags = _flags(table, roles, options) if table.origin != "Parquet" else ""
    if roles is None:
        given = {
            "weight": options.policy.names_weight,
            "source": options.source,
            "graph": options.graph,
        }
        report_ignored([name for name in given if given[name]], "a matrix")
        return ParsedGraph(content, f"{container}matrix", flags=flags)
    is_long = isinstance(content, LongTable)
    shape = "long table" if is_long else "edge list"
    return ParsedGraph(
        content, container + shape, roles.describe(table), flags=flags, own_names=is_long
    )


def _flags(table: Table, roles: Roles | None, options: ReadOptions) -> str:
    """The options of the command line that give this reading without a guess."""
    delimiter = {"\t": "tab", " ": "space"}.get(table.delimiter or "", table.delimiter)
    values = {"format": "edges" if roles else "matrix", "delimiter": delimiter}
    values["decimal"] = options.decimal
    for role, j in roles._asdict().items() if roles else ():
        if j is not None:
            values[role] = table.titles.get(j, str(j + 1))
    flags = [f"--{name} {shlex.quote(value)}" for name, value in values.items() if value]
    switches = {
        "--header": options.header,
        "--no-header": options.header is False,
        "--count": options.policy.count,
        "--unweighted": options.policy.unit_weights,
        "--bipartite": options.policy.bipartite,
    }
    return " ".join([*flags, *(switch for switch in switches if switches[switch])])


def _parse_text(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    return [parse_table(text_table(source.text, options), options)]


def _read_sheets(source: Source, options: ReadOptions) -> dict[str, Table]:
    """The grids of the visible sheets that hold something, or of the one named."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with library_errors("Excel"):
        if source.head.startswith(_ZIP):
            open_zip(source.data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        names = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        if options.key is not None:
            names = [each.name for each in sheets if each.name == options.key]
        frames = {name: _cells_of(book.get_sheet_by_name(name)) for name in names}
    grids = {
        name: Table(frame, {}, lambda row: f"row {row + 1}", "workbook", options.decimal)
        for name, frame in frames.items()
        if not frame.empty
    }
    if not grids:
        called = f" {show(options.key)}" if options.key else ""
        raise NotAGraphError(
            f"no sheet{called} has rows. The sheets are {listing(book.sheet_names)}."
        )
    return grids


def _cells_of(sheet: Any) -> pd.DataFrame:
    """A sheet's cells. One that is merged downwards, as an outer index is, stands in each row."""
    last_row, last_column = sheet.end or (0, 0)
    check_unpacked(_CELL_BYTES * last_row * last_column)
    rows = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right <= last_column:
            for cells in rows[top + 1 : bottom + 1]:
                cells[left] = rows[top][left]
    frame = pd.DataFrame(rows, dtype=object)
    return frame[frame.ne("").any(axis=1)]


def _parse_workbook(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Each sheet is a graph; beside a sheet called edges or links, the others are not."""
    grids = _read_sheets(source, options)
    names = [name for name in grids if columns.word(name) in ("edges", "links", "edgelist")]
    for name in grids:
        if names and name not in names and columns.word(name) not in ("nodes", "vertices"):
            notice(Topic.SKIPPED_FILE, f"skipped the sheet {show(name)}; key= (--key) reads it.")
    names = names or list(grids)
    graphs = {}
    for name in names:
        try:
            with about(f"sheet {show(name)}" if len(names) > 1 else None):
                graphs[name] = parse_table(tidied(with_header(grids[name], options)), options)
        except NotAGraphError as error:
            if len(names) == 1:
                raise
            if not isinstance(error, PaperworkError):
                notice(Topic.SKIPPED_FILE, f"skipped {error}", subject=name)
    if not graphs:
        raise NotAGraphError(
            f"none of the sheets {listing(names)} holds a graph. Choose one with --key to see why."
        )
    for name, graph in graphs.items():
        graph.part = graph.name_under(name if len(graphs) > 1 else None)
    return list(graphs.values())


def _is_workbook(source: Source) -> bool:
    """Many programs call a text table .xls, so that extension tells nothing."""
    is_zipped = source.head.startswith(_ZIP) and any(sign in source.head for sign in _SIGNS_IN_ZIP)
    return is_zipped or source.head.startswith(_OLD_EXCEL)


def read_parquet(source: Source) -> pd.DataFrame:
    """The columns of plain values, without empty rows. Bytes count if they are text."""
    try:
        import pyarrow
        from pyarrow import parquet, types
    except ImportError:
        raise EgoEmbedError(
            "it is a Parquet file, which needs pyarrow. Install egoembed with its 'parquet' extra."
        ) from None
    with library_errors("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(source.data))
        check_unpacked(8 * file.metadata.num_rows * file.metadata.num_columns)
        table = file.read(
            [each.name for each in file.schema_arrow if not types.is_nested(each.type)]
        )
        for j, column in enumerate(table.schema):
            if "binary" in str(column.type):
                with suppress(pyarrow.ArrowInvalid):
                    table = table.set_column(j, column.name, table[j].cast(pyarrow.string()))
        return table.to_pandas(integer_object_nulls=True).dropna(how="all")


def _parse_parquet(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    frame = read_parquet(source)
    cells = indexed_matrix(frame, options, "Parquet")
    if cells is None:
        return [parse_table(table_of(frame, "Parquet"), options)]
    return [ParsedGraph(cells, "Parquet matrix")]


def plain_table(source: Source, options: ReadOptions) -> Table:
    """A table of labels, nodes or prices: text, Parquet, or a workbook's first sheet."""
    if PARQUET.test(source):
        frame = read_parquet(source)
        has_labels = not isinstance(frame.index, pd.RangeIndex) and (
            frame.index.name is not None or frame.index.dtype.kind not in "iu"
        )
        return table_of(
            frame.reset_index(allow_duplicates=True) if has_labels else frame, "Parquet"
        )
    if _is_workbook(source):
        grid = next(iter(_read_sheets(source, options).values()))
        return tidied(with_header(grid, options))
    return text_table(source.text, options)


TEXT = Format(
    "table",
    _parse_text,
    "csv tsv tab txt dat edges edge edgelist el adj matrix wel ssv",
    takes="source graph delimiter decimal header encoding weight",
)
WORKBOOK = Format(
    "xlsx",
    _parse_workbook,
    "xlsx xlsm xlsb ods",
    _is_workbook,
    "source graph decimal header weight key",
)
PARQUET = Format(
    "parquet",
    _parse_parquet,
    "parquet pq",
    lambda source: re.match(rb"PAR1[\x00-\x1f]", source.head),
    "source graph weight",
)
