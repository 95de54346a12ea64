"""Tables in delimited text, in workbooks and in Parquet.

In text, we find the delimiter and the comments, and pandas cuts the rest.
"""

import io
import re
import shlex
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from ..._graph import columns
from ..._graph.frames import indexed_matrix, read_table, table_of
from ..._graph.long_table import LongTable
from ..._graph.tables.cells import looks_numeric
from ..._graph.tables.edges import Roles
from ..._graph.tables.table import (
    HEAD_ROWS,
    EmptyFileError,
    Table,
    tidied,
    with_header,
)
from ..._support.checks import Array, check_unpacked
from ..._support.errors import EgoEmbedError, about, listing, notice, report_ignored, show
from ..folders import report_skipped
from ..options import Format, NotAGraphError, ParsedGraph, ReadOptions
from ..source import Source, library_errors, open_zip

_QUOTED = rb'"(?<![^\s,;|]")(?:[^"]|"")*+"'
_ROW = re.compile(rb"[ \t]*+(?:%b|[^\n])++" % _QUOTED)
_TAB_ROW = re.compile(rb" *+(?:%b|[^\n])++" % _QUOTED)
_MARKED_LINE = re.compile(rb"\n[ \t]*+((?:[#%]|//|```)[^\n]*)")
_MARKED_OR_QUOTED = re.compile(rb"%b|%b" % (_MARKED_LINE.pattern, _QUOTED))
_REMARK = re.compile(rb"(?:[#%]+|//)(?:[ \t=*-]|$)|```")
_MARKED_NAME = re.compile(rb'#(?<=[,;|\t" ]#)[^\W\d]|#(?<=[,;|\t" ]#)\d+[^\W\d]')
_SEPARATOR_HINT = re.compile(rb'(?i)"?sep=(.)"?[^\w\n]*(?=\n)')  # as Excel writes it
_PADDED_NUMBER = rb'[0+]\d+["\s,;|]'  # such as 007 or +44


def text_table(data: bytes, options: ReadOptions) -> Table:
    """The header and the rows of a text."""
    data, delimiter, comment = _prepared(data, options.delimiter)
    table = with_header(_grid(data, delimiter, options, HEAD_ROWS), options, comment)
    if table.frame.index[-1] == HEAD_ROWS - 1:
        start = table.frame.index[0]
        offset = next(islice(_rows(data, delimiter), start, None)).start()
        cut = partial(_cut, data, delimiter, len(table.positions), offset)
        named = _may_hold_names(table, options)
        dtypes = dict.fromkeys(_columns_to_keep_as_text(table, named, data, options), object)
        frame = cut(dtype=dtypes)
        if misread := [j for j in named if frame[j].dtype.kind in "fb"]:  # such as a late 1.10
            frame = cut(dtype=dtypes | dict.fromkeys(misread, object))
        table = replace(table, frame=frame.set_axis(frame.index + start))
    return tidied(table)


def text_grid(data: bytes, options: ReadOptions) -> Table:
    """All rows of a text, with their cells as text, and none taken for a header."""
    data, delimiter, _ = _prepared(data, options.delimiter)
    return _grid(data, delimiter, options, None)


def _prepared(data: bytes, delimiter: str | None) -> tuple[bytes, str, list[str]]:
    """The text without comments, its delimiter, and the words of the last comment above it."""
    if hint := _SEPARATOR_HINT.match(data):
        delimiter = delimiter or hint[1].decode(errors="replace")
        data = data[hint.end() :]
    data, comment = _without_comments(data)
    lines = [re.sub(_QUOTED, b"x", row[0]) for row in islice(_rows(data, "\t"), 40)]
    delimiter = delimiter or _find_delimiter([line.decode() for line in lines])
    if delimiter == " " and b" # " in data:
        data = re.sub(rb"(%b)| # [^\n]*" % _QUOTED, rb"\1", data)
    marks = "[,;\t]" if re.search("[,;\t]", comment) else " +"
    return data, delimiter, [word.strip() for word in re.split(marks, comment.strip("#%/ \t"))]


def _without_comments(data: bytes) -> tuple[bytes, str]:
    """Blank the lines that begin with a mark, and return the last of those above the table too.

    A mark with no blank after it begins a name instead, if names such as #tag stand elsewhere too.
    """
    if not any(mark in data for mark in (b"#", b"%", b"//", b"```")):
        return data, ""
    data = b"\n" + data
    marked = [match[1] for match in islice(_MARKED_LINE.finditer(data), 1000)]
    tight = [line for line in marked if not _REMARK.match(line)]
    are_names = bool(tight) and (
        2 * len(tight) > data.count(b"\n")
        or any(
            _MARKED_NAME.search(row[0].lstrip(b'" \t')) for row in islice(_ROW.finditer(data), 1000)
        )
    )
    top = re.match(rb"(?:%b|\n(?=\n))*" % _MARKED_LINE.pattern, data)
    assert top is not None

    def blanked(match: re.Match[bytes]) -> bytes:
        line = match[1]
        if line is None or _REMARK.match(line):
            return match[0] if line is None else b"\n"
        cells = re.split(rb"[,;|\t ]", line)
        has_number = any(looks_numeric(cell.decode()) for cell in cells[1:])
        is_header = match.end() == top.end() and re.search(rb"[,;|\t]", line) and not has_number
        if are_names or is_header:
            return match[0]
        if match.start() > top.end() and len(cells) > 1:
            number = data.count(b"\n", 0, match.end())
            notice(
                "commented edge",
                f"line {number} was skipped as a comment. If it holds a name, put that in quotes.",
            )
        return b"\n"

    pattern = _MARKED_OR_QUOTED if marked and b'"' in data else _MARKED_LINE
    return pattern.sub(blanked, data)[1:], (top[1] or b"").decode()


def _find_delimiter(lines: list[str]) -> str:
    """The mark that is in half of the lines and cuts them most evenly, or else a space."""
    headers = (line for line in lines if columns.plain_ends(re.split(r"[\s;,|]", line)))
    header = next(headers, "\t;,|")
    lines = [line for line in lines if line.strip()][-20:]
    evenness = {}
    for mark in filter(header.__contains__, "\t;,|"):
        counts = [line.count(mark) for line in lines if mark in line]
        if counts and 2 * len(counts) >= len(lines) and not _is_within_blanks(mark, lines):
            evenness[mark] = max(map(counts.count, set(counts)))
    return max(evenness, key=evenness.__getitem__, default=" ")


def _is_within_blanks(mark: str, lines: list[str]) -> bool:
    """Whether spaces cut the lines evenly, so that the mark is a decimal comma or a blank."""
    widths = {len(line.split()) for line in lines[-3:]}
    if len(widths) > 1 or widths.pop() < 3:
        return False
    if mark == "\t":
        return all(
            line.count(mark) == 1 and looks_numeric(line.split(mark)[1]) for line in lines[-3:]
        )
    words = (word for line in lines[-3:] for word in line.split() if mark in word)
    return mark == "," and all(re.fullmatch(r"-?[\d.]+,\d+", word) for word in words)


def _rows(data: bytes, delimiter: str) -> Any:
    """A match for each row that pandas will find. A quoted cell may span lines."""
    return (_TAB_ROW if delimiter == "\t" else _ROW).finditer(data)


def _count_cells(data: bytes, delimiter: str, n_rows: int | None = None) -> Array:
    """The number of cells in each row of a text, or in each of so many first rows."""
    lines = (row[0] for row in islice(_rows(data, delimiter), n_rows))
    if b'"' in data:
        lines = (re.sub(_QUOTED, b"x", line) for line in lines)
    mark = None if delimiter == " " else delimiter.encode()
    return np.array([len(line.split(mark)) for line in lines], int)


def _line_number(data: bytes, delimiter: str, row: int) -> int:
    """The line of a text, from 1, on which a row begins. Blank lines are no rows."""
    found = next(islice(_rows(data, delimiter), row, None), None)
    return data.count(b"\n", 0, found.start() if found else len(data)) + 1


def _grid(data: bytes, delimiter: str, options: ReadOptions, n_rows: int | None) -> Table:
    """So many first rows of a text, or all, as a table of text without titles."""
    counts = _count_cells(data, delimiter, n_rows)
    if not counts.size:
        raise EmptyFileError("it has no rows. Give a file with edges or a matrix.")
    width = counts.max()
    if counts[-1] > max(counts[: len(counts) // 2], default=0) > 50:  # a triangle widens to its end
        width = _count_cells(data, delimiter).max()
    return Table(
        _cut_as_text(data, delimiter, width, n_rows),
        {},
        lambda row: f"line {_line_number(data, delimiter, row)}",
        "text",
        options.decimal,
        delimiter,
        partial(_count_cells, data, delimiter),
    )


def _may_hold_names(head: Table, options: ReadOptions) -> list[int]:
    """The columns that may turn out to name nodes or graphs."""
    if len(head.positions) >= HEAD_ROWS and options.source is None:  # a matrix, with any labels
        return head.text_columns or head.positions[: bool(head.titles)]
    pairs = columns.end_pairs(list(head.titles.values()))
    ends = {list(head.titles)[j] for pair in pairs for j in pair}
    named = {*head.positions[:2], *ends, *head.called(columns.GRAPH_WORDS), *head.text_columns}
    is_explicit = options.source is not None or options.graph is not None
    return [j for j in head.positions if is_explicit or j in named]


def _columns_to_keep_as_text(
    head: Table, named: list[int], data: bytes, options: ReadOptions
) -> list[int]:
    """The columns that pandas must not parse: codes such as 007, and ids such as 1.10."""
    numeric = [j for j in head.positions if j not in head.text_columns]
    has_other_mark = options.decimal == "," or (head.delimiter == ";" and b"." in data)
    # A search is many times faster for a pattern that begins with one known byte.
    starts = filter(data.__contains__, {b"\n", b" ", b"\t", b'"', str(head.delimiter).encode()})
    if has_other_mark or any(re.search(re.escape(each) + _PADDED_NUMBER, data) for each in starts):
        return numeric
    return [j for j in numeric if j in named and not all(map(str.isdecimal, head.sample[j]))]


def _cut_as_text(data: bytes, delimiter: str, width: int, n_rows: int | None) -> pd.DataFrame:
    """The first rows as text. Without quotes or odd blanks, a split is quicker than pandas."""
    if n_rows is None or any(odd in data for odd in (b'"', b"\r", b"\v", b"\f")):
        return _cut(data, delimiter, width, dtype=object, nrows=n_rows)
    mark = None if delimiter == " " else delimiter.encode()
    lines = [row[0] for row in islice(_rows(data, delimiter), n_rows)]
    cells = np.full((len(lines), width), "", object)
    for row, line in zip(cells, lines, strict=True):
        own = [cell.lstrip(b" ").decode() for cell in line.split(mark)]
        row[: len(own)] = own
    return pd.DataFrame(cells, dtype=object, copy=False)


def _cut(data: bytes, delimiter: str, width: int, offset: int = 0, **more: Any) -> pd.DataFrame:
    """The rows from an offset on. A cell that is missing at the end of a line is empty."""
    stream = io.BytesIO(data)
    stream.seek(offset)
    try:
        with warnings.catch_warnings(action="ignore"):
            return pd.read_csv(
                stream,
                sep=r"\s+" if delimiter == " " else delimiter,
                names=range(width),
                na_filter=False,
                skipinitialspace=True,
                float_precision="round_trip",
                **({"low_memory": False} if len(delimiter.encode()) == 1 else {}),
                **more,
            )
    except ValueError:
        counts = _count_cells(data, delimiter)
        if counts.max() > width:
            line = _line_number(data, delimiter, int(np.argmax(counts > width)))
            raise EgoEmbedError(
                f"line {line} has more cells than the first rows. Correct it."
            ) from None
        unquoted = re.sub(_QUOTED, lambda cell: cell[0].replace(b'"', b"x"), data)
        line = unquoted.count(b"\n", 0, unquoted.rfind(b'"')) + 1
        raise EgoEmbedError(f"line {line} has a quote that does not close. Correct it.") from None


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
    """Read the one table of a delimited text."""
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
            notice("skipped file", f"skipped the sheet {show(name)}; key= (--key) reads it.")
    names = names or list(grids)
    graphs = {}
    for name in names:
        try:
            with about(f"sheet {show(name)}" if len(names) > 1 else None):
                graphs[name] = parse_table(tidied(with_header(grids[name], options)), options)
        except NotAGraphError as error:
            if len(names) == 1:
                raise
            report_skipped(name, error)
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
    """Read the one table of a Parquet file, whose index may label the rows of a matrix."""
    frame = read_parquet(source)
    cells = indexed_matrix(frame, options, "Parquet")
    if cells is None:
        return [parse_table(table_of(frame, "Parquet"), options)]
    return [ParsedGraph(cells, "Parquet matrix")]


def plain_table(source: Source, options: ReadOptions) -> Table:
    """A table of labels, nodes or prices: text, Parquet, or a workbook's first table."""
    if PARQUET.test(source):
        frame = read_parquet(source)
        has_labels = not isinstance(frame.index, pd.RangeIndex) and (
            frame.index.name is not None or frame.index.dtype.kind not in "iu"
        )
        return table_of(
            frame.reset_index(allow_duplicates=True) if has_labels else frame, "Parquet"
        )
    if _is_workbook(source):
        grids = list(_read_sheets(source, options).values())
        grid = next((each for each in grids if len(each.positions) > 1), grids[0])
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
