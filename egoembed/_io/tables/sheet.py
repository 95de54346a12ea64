"""A table of text or of a workbook, without its titles, comments, notes and left margin."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd

from ..._graph.tables.cells import is_value, looks_numeric
from ..._graph.tables.edge_planner import ADJACENCY_ADVICE
from ..._graph.tables.table import (
    FEWEST_SAMPLE_ROWS,
    SAMPLE_CELLS,
    SAMPLE_ROWS,
    Row,
    Selection,
    Table,
    cell_at,
    filled_rows,
    is_staircase,
)
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError
from ..._support.notices import Topic, notice
from ..numerals import shown_decimal
from ..options import NotAGraphError
from .body import TextBody
from .dialect import comments_among, is_marked, sniff_delimiter, without_mark
from .lines import blanked, is_remark, marked_lines, numbered_cells, spaced_as_csv, split_line
from .parser import ColumnParser, is_filled, text_type

_DELIMITER_HINT = re.compile(rb'(?i)"?sep=(.)"?[ \t]*(?=\n)')  # as Excel writes it
_ONE_QUOTED_CELL = re.compile(r'"(?:[^"]|"")*+"')
STAND_IN_DELIMITER = "\x1f"  # for one of several bytes, which the parsers do not take


class Sheet(Table):
    """The first rows of a table and, unless those are all, its text."""

    def __init__(self, sample: list[Row], delimiter: str = "", data: bytes | None = None) -> None:
        self.delimiter = delimiter
        self.data = data
        self.is_whole = data is None
        self.sample = _without_titles(sample)
        last_row = self._drop_notes()
        while not any(row.cells[0] for row in self.sample):
            self.sample = [Row(line, cells[1:], span - 1) for line, cells, span in self.sample]
            self.margin += 1
        self.widest = max(len(last_row) - self.margin, *map(len, self.rows))

    @classmethod
    def from_text(cls, data: bytes, delimiter: str | None) -> "Sheet":
        """Cut UTF-8 text."""
        if hint := _DELIMITER_HINT.match(data):
            delimiter = delimiter or hint[1].decode(errors="replace")
            data = data[hint.end() :]
        lines = _first_lines(data)
        if b'"' in data and all(map(_ONE_QUOTED_CELL.fullmatch, filter(None, lines))):
            data = re.sub(rb'(?m)^"(.*)"$', rb"\1", data).replace(b'""', b'"')
            lines = _first_lines(data)
        delimiter = delimiter or sniff_delimiter(lines)
        if not delimiter.isascii():
            data = data.replace(delimiter.encode(), STAND_IN_DELIMITER.encode())
            delimiter = STAND_IN_DELIMITER
        data = blanked(data, (line for line in marked_lines(data) if is_remark(line.text)))
        if delimiter == " ":
            data = spaced_as_csv(data)

        sample, is_whole = _first_rows(data, delimiter)
        marked = [row for row in sample if is_marked(row.cells)]
        # Where marks are common, they belong to names, and later lines need no look.
        if not is_whole and 10 * len(marked) < len(sample):
            cut = ((line.number, split_line(line.text, delimiter)) for line in marked_lines(data))
            marked = [row for row in filled_rows(cut) if is_marked(row.cells)]
        comments = comments_among(marked, [row.cells for row in sample]) if marked else set()
        if comments and not is_whole:
            data = blanked(data, (line for line in marked_lines(data) if line.number in comments))
        rows = [row for row in sample if row.line not in comments]
        sheet = cls(rows, delimiter, None if is_whole else data)

        comments_above = [row.cells for row in sample if row.line < rows[0].line]
        above = lines[: sheet.sample[0].line - 1]
        remarks = [line.lstrip("#%/ \t") for line in above if is_remark(line)]
        remarks = [remark for remark in remarks if remark.strip("-=* ")]
        if comments_above:
            sheet.remark = without_mark(comments_above[-1])
        elif remarks:
            sheet.remark = split_line(remarks[-1], delimiter)
        return sheet

    def _drop_notes(self) -> list[str]:
        """Drop the sentences below the table, and return the cells of its last row."""
        while True:
            cells = self.sample[-1].cells
            if self.data is not None:
                cells, start = _last_row(self.data, self.delimiter)
            text = cells[-1] if cells else ""
            is_sentence = _count_filled(cells) == 1 and " " in text
            if not is_sentence or sum(text in row.cells for row in self.sample) > 1:
                return cells
            notice(
                Topic.SKIPPED_ROWS,
                f"the last line ({text[:40]!r}) was skipped as a note below the table.",
            )
            if self.data is None:
                self.sample = self.sample[:-1]
            else:
                self.data = self.data[:start]

    @cached_property
    def n_rows(self) -> int:  # type: ignore[override]
        """The number of rows in the whole table."""
        if self.data is None:
            return len(self.sample)
        content = re.compile(rb'[^\s"%b]' % re.escape(self.delimiter.encode()))
        lines = islice(io.BytesIO(self.data), self.sample[0].line - 1, None)
        return sum(1 for _ in filter(content.search, lines))

    def all_rows(self, start: int) -> Iterator[Row]:
        """Every row from that of the sample on, one by one."""
        if self.data is None:
            return iter(self.sample[start:])
        return (
            Row(line, cells[self.margin :], span - self.margin)
            for line, cells, span in filled_rows(numbered_cells(self.data, self.delimiter))
            if line >= self.sample[start].line
        )

    def read(self, wanted: Selection) -> TextBody:
        """Read whole columns. Short rows end in empty cells, and long ones are refused."""
        if self.data is None:  # cutting the cells again would cost more than the file
            return self.body_of(self.sample[wanted.start :], wanted)
        parser = ColumnParser(self.delimiter, self.margin, wanted.width)
        try:
            columns = self._parse(parser, self.data, wanted)
        except pd.errors.ParserError:
            list(self.all_rows(wanted.start))  # which names the line
            raise EgoEmbedError("its rows cannot be cut into cells. Check its quotes.") from None
        has_long_rows = is_filled(columns.pop(wanted.width)).any()
        is_used = is_filled(columns[0])
        if not is_used.all():
            is_used = np.logical_or.reduce([is_filled(column) for column in columns.values()])
            columns = {j: column[is_used] for j, column in columns.items()}
        must_be_full = self.delimiter == " " and not wanted.gaps
        if has_long_rows or (must_be_full and not is_filled(columns[wanted.width - 1]).all()):
            self._check_widths(self.all_rows(wanted.start), wanted)

        def place(row: int) -> str:
            return f"line {next(islice(self.all_rows(wanted.start), row, None)).line}"

        return TextBody(columns, place, wanted.decimal, self.delimiter == ";", parser.long_cells)

    def body_of(self, rows: list[Row], wanted: Selection) -> TextBody:
        """The columns of rows that are cut already."""
        self._check_widths(iter(rows), wanted)
        width = wanted.width
        cells = np.empty((len(rows), width), object)
        if rows:
            cells[:] = [row.cells[:width] + [""] * (width - len(row.cells)) for row in rows]
        unit = self.unit
        return TextBody(
            dict(enumerate(cells.T)),
            lambda row: f"{unit} {rows[row].line}",
            wanted.decimal,
            self.delimiter == ";",
        )

    def _check_widths(self, rows: Iterator[Row], wanted: Selection) -> None:
        if wanted.ragged:
            return
        # Blanks cannot show which cell of an edge is missing.
        shortest = wanted.width if self.delimiter == " " and not wanted.gaps else 0
        bad = next((row for row in rows if not shortest <= len(row.cells) <= wanted.width), None)
        if bad is None:
            return
        top = self.rows[:40]
        ends_in_names = not any(looks_numeric(row[-1]) for row in top[1:])
        may_list_neighbours = not wanted.gaps and (ends_in_names or len(set(map(len, top))) > 2)
        raise EgoEmbedError(
            f"{self.unit} {bad.line} has {len(bad.cells)} fields where {wanted.width} are "
            "expected. Correct the row; a name or number that holds the delimiter needs quotes."
            + (f" {ADJACENCY_ADVICE}" if may_list_neighbours else "")
        )

    def _parse(self, parser: ColumnParser, data: bytes, wanted: Selection) -> dict[int, Array]:
        """Parse the numbers as floats if all are plain, and otherwise keep them as text."""
        rows = self.rows[wanted.start :]
        lines_above = islice(io.BytesIO(data), self.sample[wanted.start].line - 1)
        text = memoryview(data)[sum(map(len, lines_above)) :]
        # One byte of every other column tells whether it is filled.
        types: dict[int, np.dtype] = dict.fromkeys(range(wanted.width + 1), np.dtype("S1"))
        types |= {j: text_type([cell_at(row, j) for row in rows]) for j in wanted.texts}
        rows = rows if len(wanted.numbers) == 1 else rows[:5]
        sample = [cell_at(row, j) for row in rows for j in wanted.numbers]
        decimal = wanted.decimal or shown_decimal(sample)
        # Among semicolons, 1.234 may well mean 1234, so a point must show that it is decimal.
        if decimal is None and not (self.delimiter == ";" and b"." in data):
            decimal = "."
        if wanted.numbers and decimal not in (None, self.delimiter):
            with suppress(ValueError):
                floats = dict.fromkeys(wanted.numbers, np.dtype(float))
                columns = parser.parse(text, types | floats, str(decimal))
                if wanted.gaps or all(np.isfinite(columns[j]).all() for j in floats):
                    return columns
        return parser.parse(text, types | dict.fromkeys(wanted.numbers, text_type(sample)), ".")


def _first_lines(data: bytes) -> list[str]:
    lines = islice(io.BytesIO(data), 300 if len(data) < 1e6 else 60)
    return [line.decode().rstrip("\n") for line in lines]


def _first_rows(data: bytes, delimiter: str) -> tuple[list[Row], bool]:
    """The sample, and whether it is the whole table."""
    rows = filled_rows(numbered_cells(data, delimiter))
    sample = []
    n_cells = 0
    for row in islice(rows, SAMPLE_ROWS):
        sample.append(row)
        n_cells += row.span
        if n_cells > SAMPLE_CELLS and len(sample) >= FEWEST_SAMPLE_ROWS:
            break
    return sample, next(rows, None) is None


def _last_row(data: bytes, delimiter: str) -> tuple[list[str], int]:
    """The cells of the last line that holds any, and where it starts."""
    end = len(data)
    while data[end - 1] in b" \t\n" + delimiter.encode():
        end -= 1
    start = data.rfind(b"\n", 0, end) + 1
    line = data[start:end].decode()
    ends_a_longer_cell = line.count('"') % 2 == 1
    return [] if ends_a_longer_cell else split_line(line, delimiter), start


def _count_filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def _without_titles(sample: list[Row]) -> list[Row]:
    """Drop the rows of one cell above the table."""
    rows = [row.cells for row in sample]
    first = next((i for i, row in enumerate(rows) if _count_filled(row) > 1), None)
    if first is None:
        raise NotAGraphError(
            "it holds no table of two or more columns. Check the file, or give --delimiter."
        )
    while first:
        lone = rows[first - 1][-1]
        if looks_numeric(lone) or not any(lone in row[:3] for row in rows[first:]):
            break
        first -= 1  # a node on its own is a broken row, not a title
    may_be_tip = first and (len(rows) - first > 1 or sample[first - 1].span > 2)
    if may_be_tip and is_staircase(rows[first - 1 :]) and is_value(rows[first][-1]):
        first -= 1  # the tip of a lower triangle
    return sample[first:]
