"""A table's first rows, which detection looks at, and the parser of all its rows."""

import csv
import io
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain, islice, pairwise, zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._support.errors import EgoEmbedError
from ..._support.notices import Topic, notice
from ..._support.parallel import thread_map
from ..names import as_texts
from ..numerals import BLANKS, looks_numeric
from ..options import NotAGraphError
from .dialect import (
    MARKERS,
    REMARK,
    is_remark,
    is_staircase,
    is_value,
    marked_comments,
    sniff_delimiter,
    split_line,
)

SAMPLE_ROWS = 1000
SAMPLE_CELLS = 40_000
_PIECE_BYTES = 1 << 21  # of text that is parsed at a time, on a few threads as pandas does itself
_WIDEST_PACKED = 128  # bytes of a text column that is parsed without a Python string for each cell
_HINT = re.compile(rb'"?sep=(.)"?[ \t]*(?=\n)', re.I)
_SPELLINGS = sorted(
    {form(blank) for blank in BLANKS for form in (str, str.upper, str.title)} | {"NaN"}
)
_EXACT = (
    {}
    if tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
    else {"float_precision": "round_trip"}
)


class Row(NamedTuple):
    """A row that says something: where it stands, its cells up to the last filled one, and how many
    it has in all.
    """

    line: int
    cells: list[str]
    span: int


class Body(NamedTuple):
    """Columns, each of text, UTF-8 bytes or floats, and the name of each row's place."""

    columns: list[Any]
    place: Callable[[int], str]

    def texts(self, column: int) -> list[str]:
        """One column of text."""
        cells = self.columns[column]
        return cells if isinstance(cells, list) else [cell.strip() for cell in as_texts(cells)]


def filled_rows(numbered: Iterable[tuple[int, list[str]]]) -> Iterator[Row]:
    """Drop empty rows, and the empty cells at the end of the others."""
    for line, cells in numbered:
        span = len(cells)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells, span)


class Sheet:
    """A table without its titles, comments, notes and left margin.

    `rows` are the first rows, or all of them if `data` is None. `remark` is the last comment above
    them.
    """

    def __init__(self, sample: list[Row], delimiter: str = "", data: bytes | None = None) -> None:
        self.delimiter, self.data, self.margin = delimiter, data, 0
        self.unit = "line" if delimiter else "row"
        self.remark: list[str] | None = None
        self.sample = self._trimmed(self._without_comments(sample))
        self.rows = [row.cells for row in self.sample]

    @classmethod
    def from_text(cls, data: bytes, delimiter: str | None) -> "Sheet":
        """Cut UTF-8 text.

        Lines that are no rows are made blank, so that the others keep their numbers.
        """
        if hint := _HINT.match(data):
            delimiter, data = delimiter or hint[1].decode(errors="replace"), data[hint.end() :]
        lines = [
            line.decode().rstrip("\n")
            for line in islice(io.BytesIO(data), 300 if len(data) < 1e6 else 60)
        ]
        if b'"' in data and all(re.fullmatch(r'"(?:[^"]|"")*+"', line) for line in lines if line):
            # Each row was saved as one quoted cell.
            lines = [line[1:-1].replace('""', '"') for line in lines]
            data = re.sub(rb'(?m)^"(.*)"$', rb"\1", data).replace(b'""', b'"')
        delimiter = delimiter or sniff_delimiter(lines)
        if not delimiter.isascii():
            data, delimiter = data.replace(delimiter.encode(), b"\x1f"), "\x1f"
        data = _without_remarks(data)
        data = _plain_blanks(data) if delimiter == " " else data
        rows, sample, cells = _cut(data, delimiter), [], 0
        for row in islice(rows, SAMPLE_ROWS):
            sample.append(row)
            if (cells := cells + row.span) > SAMPLE_CELLS and len(sample) > 40:
                break
        sheet = cls(sample, delimiter, data if next(rows, None) else None)
        above = [
            line.lstrip("#%/ \t") for line in lines[: sheet.sample[0].line - 1] if is_remark(line)
        ]
        if sheet.remark is None and (said := [line for line in above if line.strip("-=* ")]):
            sheet.remark = split_line(said[-1], delimiter)
        return sheet

    def _without_comments(self, sample: list[Row]) -> list[Row]:
        marked: Any = [row[:2] for row in sample if row.cells[0].startswith(MARKERS)]
        # Where such names are common, they are names.
        if self.data is not None and 10 * len(marked) < len(sample):
            found = _marked_lines(self.data)
            marked = [
                row[:2]
                for row in filled_rows(
                    (n, split_line(m[1].decode(), self.delimiter)) for n, m in found
                )
            ]
        comments = (
            marked_comments([row.cells for row in sample], marked, self.unit) if marked else ()
        )
        if comments and self.data is not None:
            self.data = _without(
                self.data,
                (match for number, match in _marked_lines(self.data) if number in comments),
            )
        for line, cells, _ in sample:
            if line not in comments:
                break
            self.remark = [cells[0].lstrip("#%/ "), *cells[1:]]
        return [row for row in sample if row.line not in comments]

    def _trimmed(self, sample: list[Row]) -> list[Row]:
        rows = [row.cells for row in sample]
        first = next((i for i, row in enumerate(rows) if len(row) - row.count("") > 1), None)
        if first is None:
            raise NotAGraphError(
                "it holds no table of two or more columns. Check the file, or give --delimiter."
            )
        while (
            first
            and not looks_numeric(rows[first - 1][-1])
            and any(rows[first - 1][-1] in row[:3] for row in rows[first:])
        ):
            first -= 1  # a node on its own is a broken row, not a title
        steps = first and (len(rows) - first > 1 or sample[first - 1].span > 2)
        if steps and is_staircase(rows[first - 1 :]) and is_value(rows[first][-1]):
            first -= 1  # the tip of a lower triangle
        sample = sample[first:]
        while True:
            last, start = (
                (sample[-1], 0) if self.data is None else _last_row(self.data, self.delimiter)
            )
            text = last.cells[-1] if last.cells else ""
            if (
                len(last.cells) - last.cells.count("") > 1
                or " " not in text
                or sum(text in row for row in rows) > 1
            ):
                break
            notice(
                Topic.SKIPPED_ROWS,
                f"the last line ({text[:40]!r}) was skipped as a note below the table.",
            )
            sample, self.data = (
                (sample[:-1], None) if self.data is None else (sample, self.data[:start])
            )
        while not any(row.cells[0] for row in sample):
            sample, self.margin = (
                [Row(line, cells[1:], span - 1) for line, cells, span in sample],
                self.margin + 1,
            )
        self.widest = max(len(last.cells) - self.margin, *(len(row.cells) for row in sample))
        return sample

    def place(self, row: int) -> str:
        """Name a row of the sample for a message."""
        return f"{self.unit} {self.sample[row].line}"

    @cached_property
    def n_rows(self) -> int:
        """The number of rows in the whole table."""
        if self.data is None:
            return len(self.rows)
        filled = re.compile(rb'[^\s"%b]' % re.escape(self.delimiter.encode()))
        return sum(
            map(
                bool,
                map(filled.search, islice(io.BytesIO(self.data), self.sample[0].line - 1, None)),
            )
        )

    def all_rows(self, start: int) -> Iterator[Row]:
        """Every row from that of the sample on, one by one.

        This is the slow way, which locates faults.
        """
        if self.data is None:
            return iter(self.sample[start:])
        first, margin = self.sample[start].line, self.margin
        return (
            Row(n, cells[margin:], span - margin)
            for n, cells, span in _cut(self.data, self.delimiter)
            if n >= first
        )

    def too_wide(self, row: Row, width: int) -> EgoEmbedError:
        """The error for a row with the wrong number of fields."""
        top = self.rows[:40]
        lists = not any(looks_numeric(each[-1]) for each in top[1:]) or len(set(map(len, top))) > 2
        return EgoEmbedError(
            f"{self.unit} {row.line} has {len(row.cells)} fields where {width} are expected. "
            "Correct the row; a name or number that holds the delimiter needs quotes."
            + (" If each row is a node and its neighbours, give --format adjlist." if lists else "")
        )

    def read(
        self,
        start: int,
        width: int,
        texts: Collection[int] | None = None,
        numbers: Collection[int] = (),
        decimal: str = ".",
        ragged: bool = False,
    ) -> Body:
        """Parse all rows from that of the sample on.

        Short rows end in empty cells, and long ones are refused.

        Only the columns in `texts` and `numbers` are sure to be kept. The latter come as floats,
        with NaN for blanks, if that is quicker and all are plain numbers.
        """
        if self.data is None:  # the sample is the whole table, so its cells need not be cut again
            return self.body_of(self.sample[start:], width, ragged)
        sizes = dict.fromkeys(range(width + 1), 1) | {
            j: self._size(start, j) for j in (range(width) if texts is None else texts)
        }
        kept = set(range(width) if texts is None else texts)
        try:
            found = self._parse(start, sizes | dict.fromkeys(numbers, 0), decimal)
        except ValueError:
            kept, sizes = kept | set(numbers), sizes | dict.fromkeys(numbers, -1)
            found, numbers = self._parse(start, sizes, "."), ()
        while cut_short := [
            j
            for j in kept
            if found[j].dtype.kind == "S" and found[j].view("u1")[sizes[j] - 1 :: sizes[j]].any()
        ]:
            sizes |= {
                j: 2 * sizes[j] + 8 if 2 * sizes[j] < _WIDEST_PACKED else -1 for j in cut_short
            }
            found = self._parse(start, sizes | dict.fromkeys(numbers, 0), decimal)
        if not ragged and is_filled(found[width]).any():
            for row in self.all_rows(start):
                if len(row.cells) > width:
                    raise self.too_wide(row, width)
        if not (used := is_filled(found[0])).all():
            for column in found[1:width]:
                used |= is_filled(column)
            found = [column[used] for column in found]
        return Body(
            found[:width], lambda row: f"line {next(islice(self.all_rows(start), row, None)).line}"
        )

    def body_of(self, rows: list[Row], width: int, ragged: bool = False) -> Body:
        """The columns of rows that are cut already."""
        if long := [row for row in rows if len(row.cells) > width and not ragged]:
            raise self.too_wide(long[0], width)
        cut = [list(column) for column in zip_longest(*(row.cells for row in rows), fillvalue="")][
            :width
        ]
        return Body(
            cut + [[""] * len(rows)] * (width - len(cut)),
            lambda row: f"{self.unit} {rows[row].line}",
        )

    def _size(self, start: int, column: int) -> int:
        """Bytes that should hold a column's cells, or -1 for Python strings."""
        longest = max(
            (len(row[column].encode()) for row in self.rows[start:] if column < len(row)), default=0
        )
        size = 8 if longest < 8 else (longest + 12) // 8 * 8
        return size if size <= _WIDEST_PACKED else -1

    def _parse(self, start: int, sizes: dict[int, int], decimal: str) -> list[Any]:
        """Run pandas' parser.

        A size is that of a column of bytes, or 0 for floats, or -1 for strings.
        """
        data, names = self.data or b"", range(-self.margin, len(sizes))
        # It lets rows be shorter or longer.
        header = self.delimiter.join(map(str, names)).encode() + b"\n"
        types = {
            str(j): float if size == 0 else object if size < 0 else f"S{size}"
            for j, size in sizes.items()
        }
        blanks = {name: _SPELLINGS for name, kind in types.items() if kind is float}

        def parse(bounds: tuple[int, int]) -> list[Any]:
            text = header + memoryview(data)[slice(*bounds)]
            table = pd.read_csv(  # skipping spaces turns off its fastest path
                io.BytesIO(text),
                sep=self.delimiter,
                skipinitialspace=b" " in text,
                usecols=list(types),
                dtype=types,
                index_col=False,
                keep_default_na=False,
                na_values=blanks if -1 in sizes.values() else _SPELLINGS,
                decimal=decimal,
                low_memory=False,
                **_EXACT,
            )
            return [np.asarray(column.to_numpy(), types[name]) for name, column in table.items()]

        first = sum(map(len, islice(io.BytesIO(data), self.sample[start].line - 1)))
        # Each piece costs by column.
        marks = range(first, len(data), _PIECE_BYTES if len(sizes) < 100 else len(data))
        cuts = sorted(
            {first, *(data.find(b"\n", mark) + 1 or len(data) for mark in marks[1:]), len(data)}
        )
        # A cut inside a quoted cell makes the piece before it fail.
        for bounds in (cuts, [first, len(data)]):
            with suppress(pd.errors.ParserError):
                pieces = thread_map(
                    parse, pairwise(bounds), min(len(bounds) - 1, os.cpu_count() or 1, 4)
                )
                return [np.concatenate(column) for column in zip(*pieces, strict=True)]
        list(self.all_rows(start))  # which names the line
        raise EgoEmbedError("its rows cannot be cut into cells. Check its quotes.")


def is_parsed(column: Any) -> bool:
    """Whether the parser has made floats of a column already."""
    return isinstance(column, np.ndarray) and column.dtype.kind == "f"


def is_filled(column: Any) -> Any:
    """Which cells of a column hold something."""
    if isinstance(column, list) or column.dtype == object:
        return np.fromiter(map(bool, column), bool, len(column))
    return (
        column.view("u1")[:: column.itemsize] != 0
        if column.dtype.kind == "S"
        else ~np.isnan(column)
    )


def _cut(data: bytes, delimiter: str) -> Iterator[Row]:
    return filled_rows(_numbered_cells(data, delimiter))


def _numbered_cells(data: bytes, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Rows by the same rules as pandas'. A quote that never closes swallows the sentinel line."""
    lines = map(bytes.decode, chain(io.BytesIO(data), [b"\n", b"\0"]))
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if cells and cells[-1][-1:] == "\0":
                if cells == ["\0"]:
                    return
                break
            yield line, list(map(str.strip, cells))
            line = reader.line_num + 1
    except csv.Error:
        pass
    raise EgoEmbedError(f"line {line} has a quote that does not close. Correct it.")


def _last_row(data: bytes, delimiter: str) -> tuple[Row, int]:
    """The last line that says something, and where it starts."""
    end = len(data)
    while data[end - 1] in b" \t\n" + delimiter.encode():
        end -= 1
    start = data.rfind(b"\n", 0, end) + 1
    line = data[start:end].decode()
    return Row(0, [] if line.count('"') % 2 else split_line(line, delimiter), 0), start


def _outside_quotes(data: bytes, pattern: bytes) -> Iterator[re.Match[bytes]]:
    """The lines that match, but not those inside a quoted cell."""
    if not any(mark in data for mark in (b"#", b"%", b"/", b"`")):
        return
    quotes, position = 0, 0
    first = re.match(b"(?m)(%b)" % pattern, data)
    for match in chain([first] if first else [], re.finditer(b"(?m)\n(%b)" % pattern, data)):
        quotes, position = quotes + data.count(b'"', position, match.start(1)), match.start(1)
        if quotes % 2 == 0:
            position = match.end()
            yield match


def _marked_lines(data: bytes) -> Iterator[tuple[int, re.Match[bytes]]]:
    number, position = 1, 0
    for match in _outside_quotes(data, rb"(?:[#%]|//).*"):
        number, position = number + data.count(b"\n", position, match.start(1)), match.start(1)
        yield number, match


def _without(data: bytes, lines: Iterable[re.Match[bytes]]) -> bytes:
    cuts = [0, *(end for match in lines for end in match.span(1)), len(data)]
    return (
        b"".join(memoryview(data)[a:b] for a, b in zip(cuts[::2], cuts[1::2], strict=True))
        if cuts[2:]
        else data
    )


def _without_remarks(data: bytes) -> bytes:
    return _without(data, _outside_quotes(data, rb"(?![\w\n])" + REMARK.encode()))


def _plain_blanks(data: bytes) -> bytes:
    """Bring text that blanks divide into the form of CSV: spaces only, double quotes, no comment
    after a row.
    """
    data = data.replace(b"\t", b" ") if b"\t" in data else data
    if b"'" not in data and b"# " not in data:
        return data

    def rewrite(match: re.Match[bytes]) -> bytes:
        return (
            match[0]
            if match[0][:1] == b'"'
            else b'"%b"' % match[1].replace(b'"', b'""')
            if match[1]
            else b""
        )

    return re.sub(
        rb""""(?<!\S")(?:[^"\n]|"")*+"|'(?<!\S')([^'\n]+)'(?!\S)|#(?<!\S#) .*""", rewrite, data
    )
