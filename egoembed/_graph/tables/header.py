"""Finding the header of a list of edges, and its first row of data."""

import re
from collections import Counter
from itertools import chain

from ..._support.errors import listing, show
from ..._support.notices import Topic, notice
from .. import columns
from .cells import MISSING, looks_numeric, mostly_numeric
from .options import NotAGraphError, TableOptions
from .table import Table, usual_width

_MOST_TITLES = 30
_HEADER_WORDS = {*columns.NAME_WORDS, *columns.LABEL_WORDS, *columns.WEIGHT_WORDS} - {"y"}


def find_header(table: Table, options: TableOptions) -> tuple[int, list[str] | None]:
    """The position of the first row of data, and the header above it.

    A broken first row must not pass for a title.
    """
    rows = table.rows
    named = None if options.header is False else _row_that_names_ends(rows, options)
    if named is not None:
        return named + 1, rows[named]

    profile = _Profile(rows)
    start = next((i for i, row in enumerate(rows[:_MOST_TITLES]) if profile.is_data(row)), None)
    if start is None:
        raise NotAGraphError(f"its first rows are no edges. Check the file. {table.ends_advice}")
    above = rows[start - 1] if start else []
    is_full = len(above) == profile.width
    if options.header is False:
        return (start - 1 if is_full else start), None
    lacks_one_title = len(above) >= max(2, profile.width - 1)
    # Blanks cut a title into cells too.
    if lacks_one_title and (is_full or table.delimiter != " " or columns.end_pairs(above)):
        return start, above
    if options.header or (start == 0 and not profile.numeric and _heads_sentences(rows)):
        first = rows[start]
        counts_nodes_and_edges = len(first) < profile.width and all(map(looks_numeric, first))
        return start + 1, None if counts_nodes_and_edges else first
    _report_doubts(table, profile, start)
    return start, None


def _occurrences(rows: list[list[str]]) -> Counter[str]:
    """In how many rows each cell stands."""
    return Counter(chain.from_iterable(map(set, rows)))


def _names_ends(row: list[str]) -> bool:
    return not any(map(looks_numeric, row)) and columns.plain_ends(row)


def _row_that_names_ends(rows: list[list[str]], options: TableOptions) -> int | None:
    """The row that holds the caller's names for the ends, or words such as source and target."""
    given = (options.source, options.target)
    wanted = {columns.word(end) for end in given if end and not str(end).isdecimal()}
    for i, row in enumerate(rows[:_MOST_TITLES]):
        if len(wanted) == 2 and wanted <= set(map(columns.word, row)):
            return i
        below = rows[i + 1] if i + 1 < len(rows) else []
        if not _names_ends(row) or (below != row and _names_ends(below)):
            continue
        if i and len(rows[i - 1]) == len(row):
            occurrences = _occurrences(rows)
            if all(occurrences[cell] > 1 for cell in rows[i - 1][:2]):
                return None  # these are nodes that happen to be called source and target
        return i
    return None


class _Profile:
    """What the rows of a sample have in common, which a title or a header lacks."""

    def __init__(self, rows: list[list[str]]) -> None:
        self.rows = rows
        self.width = usual_width(rows)
        self.occurrences = _occurrences(rows)
        full = [row for row in rows if len(row) == self.width]
        below_titles = full[min(3, len(full) // 2) :]
        self.numeric = [
            j for j in range(self.width) if mostly_numeric([row[j] for row in below_titles])
        ]

    def is_data(self, row: list[str]) -> bool:
        """Whether a row is an edge."""
        has_corner = not row[0]
        titles = row[1:] if has_corner else row
        if len(titles) > 1 and titles == [str(j) for j in range(len(titles))]:
            # This is pandas' default header, unless the nodes are numbers.
            return not has_corner and 0 in self.numeric and 1 in self.numeric
        if self._has_known_node(row):
            return True
        if len(row) != self.width:
            return all(map(looks_numeric, row))
        if not self.numeric:
            return not self._has_header_words(row)
        for j in self.numeric:
            lacks_weight = j > 1 and row[j].lower() in MISSING
            if looks_numeric(row[j]) or row[j][:1].isdigit() or lacks_weight:
                return True
        return False

    def _has_known_node(self, row: list[str]) -> bool:
        """Whether one of the first two cells also stands in a row that is no copy of this one."""
        ends = row[:2]
        if not any(self.occurrences[cell] > 1 for cell in ends if cell):
            return False
        return self.rows.count(row) < max(self.occurrences[cell] for cell in ends)

    def _has_header_words(self, row: list[str]) -> bool:
        """In a table without numbers, only its words can tell a header from an edge."""
        if columns.find(row, _HEADER_WORDS):
            return True
        pairs = columns.end_pairs(row)
        if not pairs:
            return False
        # The pair node1 and node2 is no header above node3 and node4.
        source, _ = pairs[0]
        sibling = re.compile(re.escape(columns.word(row[source])[:-1]) + r"(\d+|[a-z])")
        cells = (cell for other in self.rows[-20:] if other is not row for cell in other)
        return not any(sibling.fullmatch(columns.word(cell)) for cell in cells)


def _heads_sentences(rows: list[list[str]]) -> bool:
    """Whether a short title stands above a last column of sentences."""
    lengths = [len(row[-1]) for row in rows[1:]]
    return len(lengths) > 2 and len(rows[0][-1]) < 20 and sum(lengths) > 60 * len(lengths)


def _report_doubts(table: Table, profile: _Profile, start: int) -> None:
    """Warn if the first row that was taken for an edge may be a message or a header."""
    first = table.rows[start]
    is_two_words = len(table.rows) == 1 and table.delimiter == " " and len(first) == 2
    if is_two_words and any(cell.isalpha() and len(cell) > 3 for cell in first):
        notice(
            Topic.DOUBTFUL_EDGES,
            f"it holds only {show(' '.join(first))}, which was read as one edge. Check the file.",
        )
        return
    stands_alone = all(profile.occurrences[cell] == 1 for cell in first)
    others_recur = len(profile.occurrences) < 2 * len(table.rows)
    if not profile.numeric and stands_alone and others_recur:
        notice(
            Topic.DOUBTFUL_HEADER,
            f"{table.unit} {table.sample[start].line} ({listing(first)}) was read as an edge. If "
            "it is a header, give --header.",
        )
