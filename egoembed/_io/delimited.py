"""Delimited text as a table. We find the delimiter and the comments, and pandas cuts the rest."""

import io
import re
import warnings
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from .._graph import columns
from .._graph.tables.cells import looks_numeric
from .._graph.tables.header import HEAD_ROWS, EmptyFileError, tidied, with_header
from .._graph.tables.table import Table
from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .._support.notices import Topic, notice
from .options import ReadOptions

_QUOTED = rb'"(?<![^\s,;|]")(?:[^"]|"")*+"'
_ROW = re.compile(rb"[ \t]*+(?:%b|[^\n])++" % _QUOTED)
_TAB_ROW = re.compile(rb" *+(?:%b|[^\n])++" % _QUOTED)
_MARKED_LINE = re.compile(rb"\n[ \t]*+((?:[#%]|//|```)[^\n]*)")
_MARKED_OR_QUOTED = re.compile(rb"%b|%b" % (_MARKED_LINE.pattern, _QUOTED))
_REMARK = re.compile(rb"(?:[#%]+|//)(?:[ \t=*-]|$)|```")
_MARKED_NAME = re.compile(rb'#(?<=[,;|\t" ]#)[^\W\d]|#(?<=[,;|\t" ]#)\d+[^\W\d]')
_SEPARATOR_HINT = re.compile(rb'(?i)"?sep=(.)"?[^\w\n]*(?=\n)')  # as Excel writes it
_PADDED_NUMBER = re.compile(rb'[0+](?<=[\s,;|"][0+])\d+["\s,;|]')  # such as 007 or +44


def text_table(data: bytes, options: ReadOptions) -> Table:
    """The header and the rows of a text."""
    data, delimiter, comment = _prepared(data, options.delimiter)
    table = with_header(_grid(data, delimiter, options, HEAD_ROWS), options, comment)
    if table.frame.index[-1] == HEAD_ROWS - 1:
        start = table.frame.index[0]
        offset = next(islice(_rows(data, delimiter), start, None)).start()
        text_columns = _columns_to_keep_as_text(table, data, options)
        frame = _cut(data, delimiter, len(table.positions), offset, dtype=text_columns)
        table = replace(table, frame=frame.set_axis(frame.index + start))
    return tidied(table)


def text_grid(data: bytes, options: ReadOptions) -> Table:
    """All rows of a text, with their cells as text, and none taken for a header."""
    data, delimiter, _ = _prepared(data, options.delimiter)
    return _grid(data, delimiter, options, None)


def _prepared(data: bytes, delimiter: str | None) -> tuple[bytes, str, list[str]]:
    """The text with its comments made blank, its delimiter, and the words of the last top comment."""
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
                Topic.COMMENTED_EDGE,
                f"line {number} was skipped as a comment. If it holds a name, put that in quotes.",
            )
        return b"\n"

    pattern = _MARKED_OR_QUOTED if marked and b'"' in data else _MARKED_LINE
    return pattern.sub(blanked, data)[1:], (top[1] or b"").decode()


def _find_delimiter(lines: list[str]) -> str:
    """Of the marks that stand in half of the lines, the one that cuts them most evenly; else blanks."""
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
    """Whether blanks cut the lines evenly, and the mark is only a decimal comma or one more blank."""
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
    """A match for each line that pandas takes for a row, with the later lines of its quoted cells."""
    return (_TAB_ROW if delimiter == "\t" else _ROW).finditer(data)


def _count_cells(data: bytes, delimiter: str, n_rows: int | None = None) -> Array:
    lines = (row[0] for row in islice(_rows(data, delimiter), n_rows))
    if b'"' in data:
        lines = (re.sub(_QUOTED, b"x", line) for line in lines)
    mark = None if delimiter == " " else delimiter.encode()
    return np.array([len(line.split(mark)) for line in lines], int)


def _line_number(data: bytes, delimiter: str, row: int) -> int:
    found = next(islice(_rows(data, delimiter), row, None), None)
    return data.count(b"\n", 0, found.start() if found else len(data)) + 1


def _grid(data: bytes, delimiter: str, options: ReadOptions, n_rows: int | None) -> Table:
    counts = _count_cells(data, delimiter, n_rows)
    if not counts.size:
        raise EmptyFileError("it has no rows. Give a file with edges or a matrix.")
    width = counts.max()
    if counts[-1] > max(counts[: len(counts) // 2], default=0) > 50:  # a triangle widens to its end
        width = _count_cells(data, delimiter).max()
    return Table(
        _cut(data, delimiter, width, dtype=object, nrows=n_rows),
        {},
        lambda row: f"line {_line_number(data, delimiter, row)}",
        "text",
        options.decimal,
        delimiter,
        partial(_count_cells, data, delimiter),
    )


def _columns_to_keep_as_text(head: Table, data: bytes, options: ReadOptions) -> dict[int, type]:
    """The columns that pandas must not take for numbers: codes such as 007, and ids such as 1.10."""
    numeric = [j for j in head.positions if j not in head.text_columns]
    has_other_mark = options.decimal == "," or (head.delimiter == ";" and b"." in data)
    if has_other_mark or _PADDED_NUMBER.search(data):
        return dict.fromkeys(numeric, object)
    named = {
        list(head.titles)[j] for pair in columns.end_pairs(list(head.titles.values())) for j in pair
    }
    may_name = {*head.positions[:2], *named, *head.called(columns.GRAPH_WORDS)}
    is_told = options.source is not None or options.graph is not None
    return {
        j: object
        for j in numeric
        if (is_told or j in may_name) and not all(map(str.isdecimal, head.sample[j]))
    }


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
