"""Cutting lines of text into cells, and finding those that begin with a comment mark."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from ..._support.errors import EgoEmbedError

COMMENT_MARKS = ("#", "%", "//")
_REMARK = re.compile(r"[ \t]*(?:(?:[#%]+|//)(?:[ \t=*-].*)?|```\w*)$")
_WORD = re.compile(r""""((?:[^"]|"")*)"(?=[ \t]|$)|'([^']*)'(?=[ \t]|$)|(#[ \t].*)|([^ \t]+)""")
_MARKED_LINE = re.compile(rb"\n([ \t]*(?:[#%`]|//).*)")
_QUOTED_OR_COMMENT = re.compile(
    rb""""(?<!\S")(?:[^"\n]|"")*+"|'(?<!\S')(?P<single>[^'\n]+)'(?!\S)|#(?<!\S#) .*"""
)


def is_remark(line: str) -> bool:
    """Whether a line is surely a comment, unlike '#tag,x,1'."""
    return _REMARK.match(line) is not None


def words(line: str) -> list[str]:
    """Cut a line at blanks, but not inside quotes, and drop a comment at its end."""
    if line.isascii() and '"' not in line and "'" not in line and "#" not in line:
        return line.split()
    return [
        (double_quoted.replace('""', '"') or single_quoted or bare).strip()
        for double_quoted, single_quoted, comment, bare in _WORD.findall(line)
        if not comment
    ]


def whole_number(word: str) -> int:
    """The count or id that a word is, or -1 if it is none."""
    return int(word) if word.isdecimal() and len(word) < 30 else -1


def split_line(line: str, delimiter: str) -> list[str]:
    """Cut one line into cells. A space stands for any run of blanks."""
    if delimiter == " ":
        return words(line)
    if '"' not in line:
        return list(map(str.strip, line.split(delimiter)))
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return list(map(str.strip, cells))


def numbered_cells(data: bytes, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's line and cells, by the same rules as pandas'."""
    # A quote that never closes swallows this last line.
    lines = map(bytes.decode, chain(io.BytesIO(data), [b"\n", b"\0"]))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells == ["\0"]:
                return
            if cells and cells[-1].endswith("\0"):
                break
            yield line, list(map(str.strip, cells))
            line = reader.line_num + 1
    except csv.Error:
        pass
    raise EgoEmbedError(f"line {line} has a quote that does not close. Correct it.")


def _stretch_with(data: bytes, marks: list[bytes]) -> slice:
    """The lines from the first to the last that holds a mark. One odd line is then cheap."""
    present = [mark for mark in marks if mark in data]
    if not present:
        return slice(0, 0)
    start = data.rfind(b"\n", 0, min(map(data.find, present))) + 1
    end = data.find(b"\n", max(map(data.rfind, present)))
    return slice(start, len(data) if end < 0 else end)


class MarkedLine(NamedTuple):
    """A line that begins with a comment mark, and the position of its first and last bytes."""

    number: int
    text: str
    start: int
    end: int


def marked_lines(data: bytes) -> Iterator[MarkedLine]:
    """The lines that begin with a comment mark, but not those inside a quoted cell."""
    stretch = _stretch_with(data, [b"#", b"%", b"/", b"`"])
    offset = stretch.start - 1
    number = 1
    n_quotes = 0
    counted = 0
    for match in _MARKED_LINE.finditer(b"\n" + memoryview(data)[stretch]):
        start = offset + match.start(1)
        number += data.count(b"\n", counted, start)
        n_quotes += data.count(b'"', counted, start)
        counted = start
        if n_quotes % 2 == 0:
            counted = offset + match.end()
            yield MarkedLine(number, match[1].decode(), start, counted)


def blanked(data: bytes, lines: Iterable[MarkedLine]) -> bytes:
    """The text with these lines made empty, so that the others keep their numbers."""
    kept = []
    position = 0
    for line in lines:
        kept.append(memoryview(data)[position : line.start])
        position = line.end
    return b"".join([*kept, memoryview(data)[position:]]) if kept else data


def spaced_as_csv(data: bytes) -> bytes:
    """Text that blanks divide, with spaces only, double quotes, and no comment after a row."""
    data = data.replace(b"\t", b" ")
    stretch = _stretch_with(data, [b"'", b"#"])
    original = data[stretch]
    if b"'" not in original and b"# " not in original:
        return data
    return data[: stretch.start] + _QUOTED_OR_COMMENT.sub(_as_csv, original) + data[stretch.stop :]


def _as_csv(match: re.Match[bytes]) -> bytes:
    if match["single"]:
        return b'"%b"' % match["single"].replace(b'"', b'""')
    return b"" if match[0].startswith(b"#") else match[0]
