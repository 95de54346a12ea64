"""Detecting a text table's dialect: its delimiter, and which of its lines are comments."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice, pairwise
from typing import NamedTuple

from ..._graph import columns
from ..._support.errors import show
from ..._support.notices import Topic, notice
from ..names import SPREADSHEET_ERRORS, words
from ..numerals import MISSING, looks_numeric, mostly_numeric
from ..options import EmptyFileError, NotAGraphError

MARKERS = ("#", "%", "//")
REMARK = r"[ \t]*(?:(?:[#%]+|//)(?:[ \t=*-].*)?|```\w*)$"  # surely a comment, unlike '#tag,x,1'
_COMMA_NUMBER = re.compile(r"[+-]?(?:[\d.]*,\d+(?:[eE][+-]?\d+)?|\d{1,3}(?:,\d{3})+(?:\.\d*)?)")
_QUOTED = re.compile(r'"(?<![^\s,;|]")(?:[^"\n]|"")*+"(?![^\s,;|])')
_SNIFFED = 200


def is_remark(line: str) -> bool:
    """Whether a line is surely a comment."""
    return line.lstrip()[:1] in "#%/`" and re.match(REMARK, line) is not None


def split_line(line: str, delimiter: str) -> list[str]:
    """Cut one line into cells. A space stands for any run of blanks."""
    if delimiter == " ":
        return words(line)
    try:
        cells = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if '"' in line
            else line.split(delimiter)
        )
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def usual_width(rows: list[list[str]]) -> int:
    """The commonest number of cells in a row, the larger on a tie."""
    return max(Counter(map(len, rows)).items(), key=lambda item: (item[1], item[0]))[0]


def cell_at(row: list[str], column: int) -> str:
    """A row's cell, which is empty beyond the row's end."""
    return row[column] if column < len(row) else ""


def is_staircase(rows: list[list[str]]) -> bool:
    """Whether rows have one cell, two cells and so on, as a lower triangle's do."""
    return all(len(row) == i for i, row in enumerate(rows, 1))


class _Trial(NamedTuple):
    """The share of lines that a delimiter cuts evenly (2 if it reveals a header), their width, and
    their cells.
    """

    share: float
    width: int
    rows: list[list[str]]

    def numbers(self) -> int:
        return sum(looks_numeric(cell) for row in self.rows[-20:] for cell in row[:50])


def is_value(cell: str) -> bool:
    """Whether a cell is a number, or says that it lacks one."""
    return looks_numeric(cell) or cell.lower() in MISSING


def _trial(lines: list[str], delimiter: str) -> _Trial:
    rows = [split_line(line, delimiter) for line in lines]
    cut = [row for row in rows if len(row) > 1]
    if not cut:
        return _Trial(0, 0, [])
    width = usual_width(cut)
    if any(map(columns.plain_ends, cut[:20])):
        return _Trial(2, width, cut)
    if len(cut) > 2 and all(len(b) == len(a) + 1 and is_value(b[-1]) for a, b in pairwise(cut[1:])):
        return _Trial(1, width, cut)  # a lower triangle
    first = next(i for i, row in enumerate(rows) if len(row) == width)
    titles = min(first, 10) if len(rows) - first > 1 else 0
    return _Trial(
        sum(len(row) == width for row in rows) / (len(rows) - titles), width, rows[first:]
    )


def _only_blanks_separate(mark: str, marked: _Trial, spaced: _Trial) -> bool:
    """Whether, in a file that blanks divide, the mark is a decimal comma, mere spacing or part of a
    name.
    """
    if spaced.share < 0.8 or spaced.share < marked.share == 2:
        return False
    if (
        mark != "\t"
        and not marked.numbers()
        and spaced.numbers() >= 2 * len(spaced.rows[-20:]) - spaced.width
    ):
        return spaced.width > 2 and all(
            looks_numeric(row[-1]) and looks_numeric(row[-2]) for row in spaced.rows[-2:]
        )
    if mark == ",":
        return spaced.width > 2 and all(
            _COMMA_NUMBER.fullmatch(c) for row in spaced.rows for c in row if "," in c
        )
    if mark != "\t":
        return False
    if spaced.width <= marked.width:
        return marked.share < spaced.share == 1
    wide = [cell for row in marked.rows for cell in row if " " in cell]
    named_pairs = (
        marked.width == 2 and spaced.width == 3 and mostly_numeric([row[-1] for row in marked.rows])
    )
    return len(wide) >= len(marked.rows) and (
        named_pairs or all(looks_numeric(t) for c in wide for t in c.split())
    )


def sniff_delimiter(lines: list[str]) -> str:
    """The character that cuts the lines most evenly and frees most numbers; a space stands for any
    run of blanks.
    """
    said = list(
        islice((line for line in lines if line.strip(" \t,;|") and not is_remark(line)), _SNIFFED)
    )
    plain = [line for line in said if not line.lstrip().startswith(MARKERS)]
    said = plain if 2 * len(plain) >= len(said) else said
    if not said:
        raise EmptyFileError("it has no rows. Give a file with edges or a matrix.")
    said, whole = said[: max(12, 200_000 // len(said[-1]))], _QUOTED.sub("x", "\n".join(said[:60]))
    marks = [mark for mark in "\t;|, " if mark in whole]
    if len(marks) == 1 and all(marks[0] in line.strip(" ") for line in said):
        return marks[0]
    trials, spaced = {mark: _trial(said, mark) for mark in marks if mark != " "}, _trial(said, " ")
    best = max((trial.share for trial in trials.values()), default=0)
    if best >= 0.5 and not best < 1 < spaced.share:
        even = [mark for mark, trial in trials.items() if trial.share >= max(0.5, best - 0.15)]
        mark = "\t" if "\t" in even else max(even, key=lambda each: trials[each].numbers())
        return " " if _only_blanks_separate(mark, trials[mark], spaced) else mark
    if spaced.share >= 0.5:
        return " "
    raise NotAGraphError(
        "its lines form no table of two or more columns. Check the file, or give --delimiter or, "
        "if each line is a node and its neighbours, --format adjlist."
    )


def marked_comments(
    sample: list[list[str]], marked: Iterable[tuple[int, list[str]]], unit: str
) -> set[int]:
    """Which numbered rows that begin with a comment mark are comments, and not names like #tag."""
    plain = [row for row in sample if not row[0].startswith(MARKERS)]
    typical = (plain if len(plain) > 1 else sample)[-_SNIFFED:]
    width = usual_width(typical)
    numeric = [
        i
        for i in range(width)
        if all(looks_numeric(row[i]) for row in typical[1:] if len(row) == width)
    ]
    doubtful = [
        row[0].startswith(MARKERS) and not (len(row) > 2 and row[-1].startswith(MARKERS))
        for row in sample
    ]
    names = {
        cell for row, skip in zip(sample, doubtful, strict=True) for cell in row[skip:]
    } - SPREADSHEET_ERRORS
    tags, comments = any(name.startswith(MARKERS) for name in names), set()
    for line, row in marked:
        bare = [row[0].lstrip("#%/ "), *row[1:]]
        shaped = len(row) == width and all(looks_numeric(row[j]) for j in numeric if j)
        if row[0] in names or row[0] in SPREADSHEET_ERRORS or (tags and shaped):
            continue
        is_id = bare[0].isdecimal() and 0 in numeric
        if shaped and not (bare[0] in names or is_id or columns.plain_ends(bare)):
            notice(
                Topic.MARKED_NAME,
                f"{unit} {line} was read as data, with the name {show(row[0])}. "
                "To make it a comment, put a space after the mark.",
            )
            continue
        if shaped and (bare[0] in names or is_id):
            notice(
                Topic.COMMENTED_EDGE,
                f"{unit} {line} was skipped as a comment, though it looks like an edge.",
            )
        comments.add(line)
    return comments
