"""From text to rows of cells: the delimiter, quotes, comments and empty rows."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice, pairwise
from typing import NamedTuple

from .._graph import columns
from .._support.errors import EgoEmbedError, show
from .._support.files import from_inert
from .._support.limits import check_memory
from .._support.notices import Topic, notice
from .numerals import MISSING, looks_numeric, mostly_numeric
from .options import NotAGraphError

MARKERS = ("#", "%", "//")
_TOKEN = re.compile(r""""((?:[^"]|"")*)"(?=[ \t]|$)|'([^']*)'(?=[ \t]|$)|(#[ \t].*)|([^ \t]+)""")
_REMARK = re.compile(r"\s*(?:[#%]+|//)(?:\s|$|[-=*])|```\w*$")
_HINT = re.compile(r'"?sep=(.)"?\s*', re.I)
_COMMA_NUMBER = re.compile(r"[+-]?(?:[\d.]*,\d+(?:[eE][+-]?\d+)?|\d{1,3}(?:,\d{3})+(?:\.\d*)?)")
_SNIFFED = 200


@dataclass
class Grid:
    """The rows that say something, without empty cells at their ends, and where each stands."""

    rows: list[list[str]]
    lines: list[int]
    delimiter: str = ""
    remark: tuple[int, list[str]] | None = None  # the last comment above the rows, which may be their header
    spans: list[int] = field(default_factory=list)  # cells in each row, empty ones included

    def place(self, row: int) -> str:
        """Name a row for a message."""
        return f"{'line' if self.delimiter else 'row'} {self.lines[row]}"

    def add(self, line: int, cells: list[str]) -> None:
        """Append a row unless it is empty."""
        span = len(cells)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            self.rows.append(cells)
            self.lines.append(line)
            self.spans.append(span)

    def keep(self, rows: "list[int] | range") -> "Grid":
        """The grid with only these rows."""
        picked = ([column[row] for row in rows] for column in (self.rows, self.lines, self.spans))
        cells, lines, spans = picked
        return Grid(cells, lines, self.delimiter, self.remark, spans)  # type: ignore[arg-type]


def clean_name(cell: str) -> str:
    """A name with its accents and spaces in one form, and without a spreadsheet's guard."""
    return from_inert(cell if cell.isascii() else unicodedata.normalize("NFC", cell).replace("\u00a0", " "))


def is_remark(line: str) -> bool:
    """Whether a line is surely a comment. One like '#tag,x,1' is left to `drop_marked`."""
    return _REMARK.match(line) is not None


def split_line(line: str, delimiter: str, following: Iterator[str] | None = None) -> list[str]:
    """Cut one line into cells; a quoted cell may run on into the `following` lines."""
    if delimiter == " ":
        if line.isascii() and '"' not in line and "'" not in line and "#" not in line:
            return line.split()
        return [(a.replace('""', '"') or b or c).strip() for a, b, remark, c in _TOKEN.findall(line) if not remark]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    more = following if following is not None and line.count('"') % 2 else iter(())
    lines = (each + "\n" for each in chain([line], more))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=line.count('"') % 2 == 1)
    return [cell.strip() for cell in next(reader)]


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
    """The share of lines that a delimiter cuts evenly (2 if it reveals a header), their width, and their cells."""

    share: float
    width: int
    rows: list[list[str]]

    def numbers(self) -> int:
        return sum(looks_numeric(cell) for row in self.rows[-20:] for cell in row[:50])


def _is_value(cell: str) -> bool:
    return looks_numeric(cell) or cell.lower() in MISSING


def _trial(lines: list[str], delimiter: str) -> _Trial:
    rows = []
    for line in lines:
        try:
            rows.append(split_line(line, delimiter))
        except csv.Error:
            rows.append([line])
    cut = [row for row in rows if len(row) > 1]
    if not cut:
        return _Trial(0, 0, [])
    width = usual_width(cut)
    if any(map(columns.plain_ends, cut[:20])):
        return _Trial(2, width, cut)
    if len(cut) > 2 and all(len(b) == len(a) + 1 and _is_value(b[-1]) for a, b in pairwise(cut[1:])):
        return _Trial(1, width, cut)  # a lower triangle
    first = next(i for i, row in enumerate(rows) if len(row) == width)
    titles = min(first, 10) if len(rows) - first > 1 else 0
    return _Trial(sum(len(row) == width for row in rows) / (len(rows) - titles), width, rows[first:])


def _only_blanks_separate(mark: str, marked: _Trial, spaced: _Trial) -> bool:
    """Whether, in a file that blanks divide, the mark is a decimal comma, mere spacing or part of a name."""
    if spaced.share < 0.8 or spaced.share < marked.share == 2:
        return False
    if mark != "\t" and not marked.numbers() and spaced.numbers() >= 2 * len(spaced.rows[-20:]) - spaced.width:
        return spaced.width > 2 and all(looks_numeric(row[-1]) and looks_numeric(row[-2]) for row in spaced.rows[-2:])
    if mark == ",":
        return spaced.width > 2 and all(_COMMA_NUMBER.fullmatch(c) for row in spaced.rows for c in row if "," in c)
    if mark != "\t":
        return False
    if spaced.width <= marked.width:
        return marked.share < spaced.share == 1
    wide = [cell for row in marked.rows for cell in row if " " in cell]
    named_pairs = marked.width == 2 and spaced.width == 3 and mostly_numeric([row[-1] for row in marked.rows])
    return len(wide) >= len(marked.rows) and (named_pairs or all(looks_numeric(t) for c in wide for t in c.split()))


def sniff_delimiter(lines: list[str]) -> str:
    """The character that cuts the lines most evenly and frees most numbers; a space stands for any run of blanks."""
    said = list(islice((line for line in lines if line.strip(" \t,;|") and not is_remark(line)), _SNIFFED))
    plain = [line for line in said if not line.lstrip().startswith(MARKERS)]
    said = plain if 2 * len(plain) >= len(said) else said
    if not said:
        raise NotAGraphError("it has no rows. Give a file with edges or a matrix.")
    said = said[: max(12, 2_000_000 // len(said[-1]))]
    trials, spaced = {mark: _trial(said, mark) for mark in "\t;|,"}, _trial(said, " ")
    best = max(trial.share for trial in trials.values())
    if best >= 0.5 and not best < 1 < spaced.share:
        even = [mark for mark, trial in trials.items() if trial.share >= max(0.5, best - 0.15)]
        mark = "\t" if "\t" in even else max(even, key=lambda each: trials[each].numbers())
        return " " if _only_blanks_separate(mark, trials[mark], spaced) else mark
    if spaced.share >= 0.5:
        return " "
    raise NotAGraphError("its lines form no table of two or more columns. Check the file, or give --delimiter.")


def text_grid(text: str, delimiter: str | None) -> Grid:
    """Cut text into a grid."""
    check_memory(16 * len(text) + 200 * text.count("\n"), "reading it cell by cell", "Split the file.")
    lines = text.split("\n")
    if hint := _HINT.fullmatch(lines[0]):
        delimiter, lines[0] = delimiter or hint[1], ""
    if all(line[:1] == line[-1:] == '"' and '"' not in line[1:-1].replace('""', "") for line in lines if line):
        lines = [line[1:-1].replace('""', '"') for line in lines]  # each row was saved as one quoted cell
    grid = Grid([], [], delimiter or sniff_delimiter(lines))
    numbered = enumerate(lines, 1)
    following = (line for _, line in numbered)
    for number, line in numbered:
        try:
            if not is_remark(line):
                grid.add(number, split_line(line, grid.delimiter, following))
            elif not grid.rows and line.count('"') % 2 == 0 and line.strip("#%/ \t-=*"):
                grid.remark = number, split_line(line.lstrip("#%/ \t"), grid.delimiter)
        except csv.Error as error:
            if grid.rows or not line.lstrip().startswith(MARKERS):
                raise EgoEmbedError(f"line {number} has a quote that does not close ({error}). Correct it.") from None
    return drop_marked(grid)


def drop_marked(grid: Grid) -> Grid:
    """Settle rows that begin with a comment mark: comments, edges commented out, or names like #tag."""
    marked = [i for i, row in enumerate(grid.rows) if row[0].startswith(MARKERS)]
    if not marked:
        return grid
    plain = [row for row in grid.rows if not row[0].startswith(MARKERS)]
    sample = (plain if len(plain) > 1 else grid.rows)[-_SNIFFED:]
    width = usual_width(sample)
    numeric = [i for i in range(width) if all(looks_numeric(row[i]) for row in sample[1:] if len(row) == width)]
    names = {cell for row in plain for cell in row} | {cell for i in marked for cell in grid.rows[i][1:]}
    tags = any(name.startswith(MARKERS) for name in names)
    dropped: set[int] = set()
    for i in marked:
        row = grid.rows[i]
        bare = [row[0].lstrip("#%/ "), *row[1:]]
        shaped = len(row) == width and all(looks_numeric(row[j]) for j in numeric if j)
        if row[0] in names or (tags and shaped):
            continue
        if shaped and bare[0] not in names and 0 not in numeric and not columns.plain_ends(bare):
            notice(Topic.MARKED_NAME, f"{grid.place(i)} was read as data, with the name {show(row[0])}. "
                   "To make it a comment, put a space after the mark.")  # fmt: skip
            continue
        if shaped and (bare[0] in names or numeric[1:]):
            notice(Topic.COMMENTED_EDGE, f"{grid.place(i)} was skipped as a comment, though it looks like an edge.")
        if i == len(dropped):
            grid.remark = grid.lines[i], bare
        dropped.add(i)
    return grid.keep([i for i in range(len(grid.rows)) if i not in dropped])


def trim(grid: Grid) -> Grid:
    """Drop titles above the table, notes below it, and empty columns to its left."""
    rows = grid.rows
    wide = [i for i, row in enumerate(rows) if len(row) - row.count("") > 1]
    if not wide:
        raise NotAGraphError("it holds no table of two or more columns. Check the file, or give --delimiter.")
    first, last = wide[0], len(rows)
    names = {cell for row in rows[first : first + 1000] for cell in row[:3]}
    while first and rows[first - 1][-1] in names and not looks_numeric(rows[first - 1][-1]):
        first -= 1  # a node on its own is a broken row, not a title
    if first and last - first > 1 and is_staircase(rows[first - 1 :]) and _is_value(rows[first][-1]):
        first -= 1  # the tip of a lower triangle
    while last - 1 > wide[-1] and " " in rows[last - 1][-1] and sum(rows[last - 1][-1] in row for row in rows) == 1:
        last -= 1
        notice(Topic.SKIPPED_ROWS, f"{grid.place(last)} was skipped as a note below the table.")
    grid = grid if (first, last) == (0, len(rows)) else grid.keep(range(first, last))
    while not any(row[0] for row in grid.rows):
        grid = replace(grid, rows=[row[1:] for row in grid.rows], spans=[span - 1 for span in grid.spans])
    return grid
