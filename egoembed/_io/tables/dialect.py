"""Detecting a text table's dialect: its delimiter, and which of its lines are comments.

Neither `csv.Sniffer` nor pandas copes with titles, triangles or decimal commas.
"""

import re
from itertools import islice, pairwise
from typing import NamedTuple

from ..._graph import columns
from ..._graph.tables.cells import is_value, looks_numeric, mostly_numeric
from ..._graph.tables.table import Row, usual_width
from ..._support.errors import show
from ..._support.notices import Topic, notice
from ..options import EmptyFileError, NotAGraphError
from .body import SPREADSHEET_ERRORS
from .lines import COMMENT_MARKS, is_remark, split_line

_COMMA_NUMBER = re.compile(r"[+-]?(?:[\d.]*,\d+(?:[eE][+-]?\d+)?|\d{1,3}(?:,\d{3})+(?:\.\d*)?)")
_QUOTED = re.compile(r'"(?<![^\s,;|]")(?:[^"\n]|"")*+"(?![^\s,;|])')
_SNIFFED_LINES = 200
_SNIFFED_CHARACTERS = 200_000
_REVEALS_HEADER = 2  # a score above any share of lines


class _Trial(NamedTuple):
    """How a delimiter cuts some lines. The score is the share that get the usual width."""

    score: float
    width: int
    rows: list[list[str]]

    def count_numbers(self) -> int:
        """How many numbers it frees in the last rows."""
        return sum(looks_numeric(cell) for row in self.rows[-20:] for cell in row[:50])


def _try_delimiter(lines: list[str], delimiter: str) -> _Trial:
    rows = [split_line(line, delimiter) for line in lines]
    cut = [row for row in rows if len(row) > 1]
    if not cut:
        return _Trial(0, 0, [])
    width = usual_width(cut)
    if any(map(columns.plain_ends, cut[:20])):
        return _Trial(_REVEALS_HEADER, width, cut)
    steps = (len(row) == len(above) + 1 and is_value(row[-1]) for above, row in pairwise(cut[1:]))
    if len(cut) > 2 and all(steps):
        return _Trial(1, width, cut)  # a lower triangle
    widths = list(map(len, rows))
    first = widths.index(width)
    n_titles = min(first, 10) if len(rows) - first > 1 else 0
    return _Trial(widths.count(width) / (len(rows) - n_titles), width, rows[first:])


def _only_blanks_divide(mark: str, marked: _Trial, spaced: _Trial) -> bool:
    """Whether the mark is only a decimal comma, spacing or part of a name, between blanks."""
    if spaced.score < 0.8 or spaced.score < marked.score == _REVEALS_HEADER:
        return False
    if mark == "\t":
        return _tabs_are_spacing(marked, spaced)
    if spaced.width <= 2:
        return False
    two_in_each_row = 2 * len(spaced.rows[-20:]) - spaced.width
    if not marked.count_numbers() and spaced.count_numbers() >= two_in_each_row:
        return all(looks_numeric(cell) for row in spaced.rows[-2:] for cell in row[-2:])
    with_commas = (cell for row in spaced.rows for cell in row if "," in cell)
    return mark == "," and all(map(_COMMA_NUMBER.fullmatch, with_commas))


def _tabs_are_spacing(tabbed: _Trial, spaced: _Trial) -> bool:
    if spaced.width <= tabbed.width:
        return tabbed.score < spaced.score == 1
    with_spaces = [cell for row in tabbed.rows for cell in row if " " in cell]
    if len(with_spaces) < len(tabbed.rows):
        return False
    # Two names, a tab and the weight.
    if (tabbed.width, spaced.width) == (2, 3) and mostly_numeric([row[-1] for row in tabbed.rows]):
        return True
    return all(looks_numeric(part) for cell in with_spaces for part in cell.split())


def sniff_delimiter(lines: list[str]) -> str:
    """The character that cuts the lines most evenly and frees most numbers."""
    filled = (line for line in lines if line.strip(" \t,;|") and not is_remark(line))
    lines = list(islice(filled, _SNIFFED_LINES))
    if not lines:
        raise EmptyFileError("it has no rows. Give a file with edges or a matrix.")
    unmarked = [line for line in lines if not line.lstrip().startswith(COMMENT_MARKS)]
    if 2 * len(unmarked) >= len(lines):
        lines = unmarked
    unquoted = _QUOTED.sub("x", "\n".join(lines[:60]))
    lines = lines[: max(12, _SNIFFED_CHARACTERS // len(lines[-1]))]
    marks = [mark for mark in "\t;|, " if mark in unquoted]
    if len(marks) == 1 and all(marks[0] in line.strip(" ") for line in lines):
        return marks[0]

    trials = {mark: _try_delimiter(lines, mark) for mark in marks if mark != " "}
    spaced = _try_delimiter(lines, " ")
    best = max((trial.score for trial in trials.values()), default=0)
    only_blanks_reveal_header = best < 1 and spaced.score == _REVEALS_HEADER
    if best >= 0.5 and not only_blanks_reveal_header:
        even = [mark for mark, trial in trials.items() if trial.score >= max(0.5, best - 0.15)]
        mark = "\t" if "\t" in even else max(even, key=lambda each: trials[each].count_numbers())
        return " " if _only_blanks_divide(mark, trials[mark], spaced) else mark
    if spaced.score >= 0.5:
        return " "
    raise NotAGraphError(
        "its lines form no table of two or more columns. Check the file, or give --delimiter or, "
        "if each line is a node and its neighbours, --format adjlist."
    )


def is_marked(row: list[str]) -> bool:
    """Whether a row begins with a comment mark."""
    return row[0].startswith(COMMENT_MARKS)


def without_mark(row: list[str]) -> list[str]:
    """A row as it would be without its comment mark."""
    return [row[0].lstrip("#%/ "), *row[1:]]


def comments_among(marked: list[Row], sample: list[list[str]]) -> set[int]:
    """The lines of the marked rows that are comments, and not names such as #tag."""
    unmarked = [row for row in sample if not is_marked(row)]
    typical = (unmarked if len(unmarked) > 1 else sample)[-_SNIFFED_LINES:]
    width = usual_width(typical)
    full = [row for row in typical[1:] if len(row) == width]
    numeric = [j for j in range(width) if all(looks_numeric(row[j]) for row in full)]
    names: set[str] = set()
    for row in sample:
        has_more_tags = len(row) > 2 and row[-1].startswith(COMMENT_MARKS)
        names.update(row if has_more_tags or not is_marked(row) else row[1:])
    has_tags = any(name.startswith(COMMENT_MARKS) for name in names - SPREADSHEET_ERRORS)

    comments = set()
    for line, row, _ in marked:
        fits = len(row) == width and all(looks_numeric(row[j]) for j in numeric if j)
        if row[0] in names or row[0] in SPREADSHEET_ERRORS or (has_tags and fits):
            continue
        bare = without_mark(row)
        hides_node = bare[0] in names or (bare[0].isdecimal() and 0 in numeric)
        if fits and hides_node:
            notice(
                Topic.COMMENTED_EDGE,
                f"line {line} was skipped as a comment, though it looks like an edge.",
            )
        elif fits and not columns.plain_ends(bare):
            notice(
                Topic.MARKED_NAME,
                f"line {line} was read as data, with the name {show(row[0])}. "
                "To make it a comment, put a space after the mark.",
            )
            continue
        comments.add(line)
    return comments
