"""A table as one DataFrame, and where its data begin and end: titles, header, units and totals."""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, zip_longest
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._support.checks import Array, choice
from ..._support.errors import EgoEmbedError, listing, notice, show
from .. import columns
from ..data import Column as Attribute
from ..policy import Policy
from ..records import number_by_appearance
from .cells import (
    are_distinct,
    cell_text,
    clean_name,
    counts_up,
    is_word,
    looks_numeric,
    mostly_numeric,
    to_numbers,
    typed_column,
)

Column: TypeAlias = str | int | None  # a name, or a number from 1
_SAMPLE_CELLS = 5000


class NotAGraphError(EgoEmbedError):
    """The input is sound but seems to hold no graph. In a folder, it is skipped with a warning."""


class PaperworkError(NotAGraphError):
    """The input surely holds something else, such as labels. In a folder, it is passed over."""


class NoEdgesError(EgoEmbedError):
    """The table has no row of data, which a monitor takes for an empty period."""


@dataclass(frozen=True)
class TableOptions:
    """The caller's choices. None leaves a matter to be worked out from the table.

    Two values of `format` tell a table's shape: "edges" and "matrix".
    """

    source: Column = None
    target: Column = None
    graph: Column = None
    format: str | None = None
    decimal: str | None = None
    header: bool | None = None
    policy: Policy = field(default_factory=Policy)

    def __post_init__(self) -> None:
        if self.decimal is not None:
            choice("decimal", self.decimal, (".", ","))
        if (self.source is None) != (self.target is None):
            raise EgoEmbedError("source and target (--source, --target) go together. Give both.")

    @property
    def weight(self) -> Any:
        """The column or attribute of the weights: a name, a number, "auto" or None."""
        return self.policy.attribute


@dataclass
class Table:
    """The rows of data, and the titles above them.

    Attributes
    ----------
    frame : DataFrame
        Its columns are labelled by their positions in the input, from 0.
    titles : dict
        The titles of those columns that have one.
    name_row : callable
        From a label in the frame's index to what messages call that row.
    origin : {"memory", "text", "workbook", "Parquet"}
        Names keep their types in memory. From any file they are text.
    count_cells : callable or None
        How many cells each line of text has, or each of so many first lines. The frame shows a
        short line as a full one.
    """

    frame: pd.DataFrame
    titles: dict[int, Any]
    name_row: Callable[[Any], str]
    origin: str
    decimal: str | None = None
    delimiter: str | None = None
    count_cells: Callable[..., Array] | None = None

    @cached_property
    def positions(self) -> list[int]:
        """The position of each column."""
        return self.frame.columns.tolist()

    @cached_property
    def sample(self) -> dict[int, list[str]]:
        """The first cells of each column, as text."""
        n_rows = max(30, _SAMPLE_CELLS // max(len(self.positions), 1))
        head = self.frame if len(self.frame) <= n_rows else self.frame.iloc[:n_rows]
        texts = (list(map(cell_text, cells)) for cells in head.to_numpy(object).T.tolist())
        return dict(zip(self.positions, texts, strict=True))

    @cached_property
    def text_columns(self) -> list[int]:
        """The columns that hold mostly words."""
        return [
            j
            for j, cells in self.sample.items()
            if not mostly_numeric(cells) and any(map(is_word, cells))
        ]

    @property
    def place(self) -> Callable[[int], str]:
        """A function that names a row by its position, and does not keep the cells alive."""
        index = self.frame.index
        name_row = self.name_row
        return lambda row: name_row(index[row])

    @property
    def why_empty(self) -> str:
        """The end of a message about an empty cell."""
        if self.origin != "workbook":
            return ""
        return " An error such as #DIV/0!, and a merged cell of an .ods file, read as empty."

    def title(self, column: int) -> str:
        """A column's name, or its number from 1, for a message."""
        return show(self.titles[column]) if column in self.titles else f"column {column + 1}"

    def called(self, words: Collection[str]) -> list[int]:
        """The columns whose titles are among `words`, whatever their case and punctuation."""
        return [j for j, title in self.titles.items() if columns.word(title) in words]

    def first_called(self, words: Iterable[str]) -> int | None:
        """The column whose title is the earliest of `words` that any has."""
        return next((j for word in words for j in self.called([word])), None)

    def texts(self, column: int, noun: str) -> list[Any]:
        """The name in each row of a column without empty cells. The `noun` says what it holds."""
        (codes,), names = self.filled_names({column: noun})
        return [names[code] for code in codes.tolist()]

    def find(self, role: str, wanted: Hashable) -> int:
        """The column that the caller means by a name, in any letter case, or by a number."""
        is_number = isinstance(wanted, int) and self.origin != "memory"
        exact = [j for j, title in self.titles.items() if title == wanted]
        found = [] if is_number else exact or self.called([columns.word(clean_name(str(wanted)))])
        if not found and str(wanted).isdecimal():
            # pandas labels the columns of a frame without titles from 0.
            first = 0 if self.origin == "memory" and not self.titles else 1
            found = [j for j in self.positions if j + first == int(str(wanted))]
        if len(found) != 1:
            titles = f"one of {listing(self.titles.values(), 12)}, or " if self.titles else ""
            raise EgoEmbedError(
                f"{role}={show(wanted)} (--{role}) names no single column. Give {titles}a "
                "column's number from 1."
            )
        return found[0]

    def without(self, positions: Collection[int]) -> "Table":
        """The table without some of its columns."""
        titles = {j: title for j, title in self.titles.items() if j not in positions}
        return replace(self, frame=self.frame.drop(columns=list(positions)), titles=titles)

    def names(self, *positions: int) -> tuple[Array, list[Any]]:
        """A row of codes for each column, with -1 for no name, and the names as they appear."""
        parts = [self.frame[j] for j in positions]
        if all(isinstance(part.dtype, np.dtype) and part.dtype.kind in "iufO" for part in parts):
            codes, distinct = number_by_appearance(*(part.to_numpy() for part in parts))
        else:  # Arrow numbers its own strings much faster than Python's
            stacked, distinct = pd.concat(parts, ignore_index=True).factorize()
            if stacked.min(initial=0) < 0:
                stacked = np.where(stacked < 0, np.nan, stacked)
            codes, order = number_by_appearance(*np.split(stacked, len(parts)))
            distinct = distinct[order.astype(int)]
        if self.origin == "memory":
            return codes, distinct.tolist()
        if distinct.dtype.kind in "iu":
            return codes, list(map(str, distinct.tolist()))
        texts = [clean_name(cell_text(name)) or None for name in distinct.tolist()]
        merged, names = pd.factorize(np.array([*texts, None], object))
        return (codes if len(names) == len(texts) else merged[codes]), names.tolist()

    def filled_names(self, nouns: dict[int, str]) -> tuple[Array, list[Any]]:
        """The codes and names of columns without empty cells. `nouns` say what they hold."""
        codes, names = self.names(*nouns)
        if codes.min(initial=0) < 0:
            row, column = np.argwhere(codes.T < 0)[0]
            raise EgoEmbedError(
                f"{self.place(row)} has no {list(nouns.values())[column]}. Fill it in or remove "
                f"the row.{self.why_empty}"
            )
        return codes, names

    def numbers(self, cells: Array, describe: Callable[[int], str]) -> Array:
        """Some of the table's cells as floats, with NaN where there is no value."""
        return to_numbers(cells, describe, self.decimal, self.delimiter == ";")

    def attribute(self, column: int) -> Attribute:
        """A copy of one column. That of a file gets the type that its cells show."""
        cells = self.frame[column]
        if self.origin in ("text", "workbook"):
            return typed_column(cells.to_numpy(), self.decimal, self.delimiter == ";")
        is_filled = cells.notna().to_numpy()
        values = cells[is_filled].to_numpy()
        are_numbers = values.dtype.kind in "biuf"
        filled = Attribute(values) if are_numbers else Attribute.of(cells[is_filled].tolist())
        return filled.spread(is_filled, len(cells))


HEAD_ROWS = 200  # which are enough to find the header
_MOST_TITLES = 30
_HEADER_WORDS = {*columns.KEY_WORDS, *columns.LABEL_WORDS, *columns.WEIGHT_WORDS} - {"y"}
Row = list[str]
_CELLS_OF_AN_EDGE = 3  # its two ends, and its weight or its graph


class EmptyFileError(NoEdgesError, NotAGraphError):
    """The table has neither rows nor a header."""


def with_header(grid: Table, options: TableOptions, comment: Row | None = None) -> Table:
    """Take the titles and the header off a grid of cells.

    `comment` holds the words of a comment above the grid, which may be its header.
    """
    cells = [list(map(cell_text, row)) for row in grid.frame.to_numpy(object)[:HEAD_ROWS].tolist()]
    numbers = [i for i, row in enumerate(cells) if any(row)]
    if not numbers:
        raise EmptyFileError("it has no rows. Give a file with edges or a matrix.")
    margin = next(j for j, column in enumerate(zip(*cells, strict=True)) if any(column))
    head = _Head([_trimmed(cells[i][margin:]) for i in numbers], options, grid)
    start, header = head.split()
    if options.header and comment and comment[0] == "index" and len(comment) == head.width:
        start, header = 0, comment  # as in Netzschleuder's tables of nodes
    if start == len(numbers):
        raise NoEdgesError("it has a header but no edges. Add edges, or leave the file out.")
    if header is None and options.header is not False and comment and len(comment) == head.width:
        is_header = columns.end_pairs(comment) or columns.find(comment, columns.WEIGHT_WORDS)
        header = comment if is_header else None
    titles = {j: clean_name(title) for j, title in enumerate(header or [], margin) if title}
    frame = grid.frame.iloc[numbers[start - 1] + 1 :] if start else grid.frame
    if max(titles, default=0) == frame.shape[1]:  # no row reaches a triangle's last column
        frame = frame.reindex(columns=range(frame.shape[1] + 1), fill_value="")
    return replace(grid, frame=frame, titles=titles)


def tidied(table: Table) -> Table:
    """Drop empty rows and columns, rows that repeat the header, and a last row of totals."""
    if _is_triangle(table):
        return table
    empty = [
        j
        for j, cells in table.sample.items()
        if j not in table.titles and not any(cells) and (table.frame[j] == "").all()
    ]
    table = table.without(empty) if empty else table
    frame = table.frame
    header = [table.titles.get(j, "") for j in table.positions]
    first_column = frame[table.positions[0]]
    if first_column.dtype.kind == "O" and first_column.isin(["", header[0]]).any():
        cells = frame.to_numpy(object)
        frame = frame[(cells != "").any(axis=1) & (cells != np.array(header, object)).any(axis=1)]
    if frame.empty:
        raise NoEdgesError("it has a header but no edges. Add edges, or leave the file out.")
    return without_total(table if frame is table.frame else replace(table, frame=frame))


def _is_triangle(table: Table) -> bool:
    """Whether a square is a strict triangle, whose empty row and column must be kept."""
    height, width = table.frame.shape
    if height < 4 or width - height not in (0, 1):
        return False
    if any(dtype.kind != "O" for dtype in table.frame.dtypes.iloc[-height:]):
        return False  # a column of parsed numbers has no empty cell
    is_filled = table.frame.to_numpy()[:, -height:] != ""
    return not (np.triu(is_filled).any() and np.tril(is_filled).any())


def without_total(table: Table) -> Table:
    """Drop a last row of totals.

    Its only words are Total or the like, and it is no edge: among its first three cells, it lacks
    one that the row above has.
    """
    rows = [list(map(cell_text, row)) for row in table.frame.iloc[-2:].to_numpy(object).tolist()]
    above, last = rows[0], rows[-1]
    pairs = zip(above[:_CELLS_OF_AN_EDGE], last, strict=False)
    has_gap = any(upper and not cell for upper, cell in pairs)
    words = list(filter(is_word, last))
    says_total = bool(words) and all(columns.word(each) in columns.TOTAL_WORDS for each in words)
    return replace(table, frame=table.frame.iloc[:-1]) if has_gap and says_total else table


def _trimmed(row: Row) -> Row:
    """A row that is not empty, without the empty cells at its end."""
    while not row[-1]:
        row.pop()
    return row


class _Head:
    """The first rows that hold something, without the empty cells at their ends."""

    def __init__(self, rows: list[Row], options: TableOptions, grid: Table) -> None:
        self.rows = rows
        self.grid = grid
        self.options = options
        lengths = Counter(map(len, rows))
        self.width = max(lengths, key=lambda length: (lengths[length], length))

    @cached_property
    def numeric(self) -> set[int]:
        """The columns that hold numbers, judged below any titles."""
        lower = self.rows[min(3, len(self.rows) // 2) :][-30:]
        found = enumerate(zip_longest(*lower, fillvalue=""))
        return {j for j, cells in found if mostly_numeric(cells)}

    @cached_property
    def occurrences(self) -> Counter[str]:
        """How often each cell stands in the first two columns."""
        return Counter(chain.from_iterable(row[:2] for row in self.rows))

    def split(self) -> tuple[int, Row | None]:
        """The first row of data, and the header above it."""
        top = self._row_that_names_ends()
        is_header = top is not None
        if top is None:
            if levels := self._label_levels():
                return levels
            top = self._first_row()
            is_header = self._is_header(top) if self.options.header is None else self.options.header
        if not is_header:
            return top, None
        header = self.rows[top]
        below = self.rows[top + 1 :]
        if below and self._is_units(below[0]):
            return top + 2, header
        return top + 1, ["", *header] if _lacks_corner(header, below) else header

    def _row_that_names_ends(self) -> int | None:
        """The row that holds the caller's names for the ends, or source and target or the like."""
        if self.options.header is False:
            return None
        given = (self.options.source, self.options.target)
        wanted = {columns.word(end) for end in given if end and not str(end).isdecimal()}
        for i, row in enumerate(self.rows[:_MOST_TITLES]):
            if len(wanted) == 2 and wanted <= set(map(columns.word, row)):
                return i
            if self._has_known_node(row) and row not in self.rows[i + 1 :]:
                return None  # the data have begun
            if not any(map(looks_numeric, row)) and columns.plain_ends(row):
                below = self.rows[i + 1 : i + 2]
                if below == [row] or not any(map(columns.plain_ends, below)):
                    return i
        return None

    def _label_levels(self) -> tuple[int, Row] | None:
        """The first row and the joined header of a matrix with several levels of labels."""
        for n in (2, 3):
            across = [list(label) for label in zip(*self.rows[:n], strict=False)][n:]
            for start in (n, n + 1):  # pandas puts the levels' names in a row of their own
                down = [row[:n] for row in self.rows[start:]]
                is_same = len(down) > 2 < len(across) and down == across[: len(down)]
                if is_same and all(map(is_word, across[0])):
                    return start, [""] * n + list(map(" ".join, across))
        return None

    def _first_row(self) -> int:
        """The first row that is no title."""
        for i, row in enumerate(self.rows[:_MOST_TITLES]):
            if not self._is_title(row, self.rows[i + 1 :]):
                return i
        raise NotAGraphError("its first rows are neither edges nor a matrix. Check the file.")

    def _is_title(self, row: Row, below: list[Row]) -> bool:
        """A title is too short for the table, or stands above another row of words."""
        if len(row) == 1 < self.width and row[0].isdecimal():  # a count, unless a triangle begins
            return len({len(other) for other in below[:5]} - {1}) == 1
        if not below or not any(map(is_word, row)) or self._has_known_node(row):
            return False
        if [len(each) for each in [row, *below[:3]]] == [1, 2, 3, 4]:
            return False  # the top of a triangle
        n_filled = len(row) - row.count("")
        following = below[0]
        if self.numeric and len(below) > 1 and not any(map(looks_numeric, [*row, *following])):
            is_complete = len(following) - following.count("") >= max(n_filled, self.width - 1)
            is_data = self._lacks_weight(following) or not self._words_above_numbers(following)
            if is_complete and not (self._is_units(following) or is_data):
                return True
        if len(row) > self.width:  # a sentence that the delimiter cuts, or titles of empty columns
            is_widest = all(len(other) <= self.width for other in below)
            return is_widest and not (self._has_numbers(row) or self._has_room_for(row))
        is_short = len(row) < max(self.width - 1, min(self.width, 3)) or n_filled < 2
        return is_short and not (_lacks_corner(row, below) or self._has_numbers(row))

    def _has_room_for(self, row: Row) -> bool:
        """Whether a row has no gaps, and most lines have as many cells, if only empty ones."""
        count_cells = self.grid.count_cells
        fits = count_cells is None or np.median(count_cells(HEAD_ROWS)) >= len(row)
        return bool(fits) and all(row[1:])

    def _has_known_node(self, row: Row) -> bool:
        """Whether one of a row's first two cells recurs in those columns, as nodes do."""
        return any(self.occurrences[cell] > 1 for cell in row[:2] if cell)

    def _has_numbers(self, row: Row) -> bool:
        """Whether a row has a number where the others do."""
        return any(looks_numeric(cell) for j, cell in enumerate(row) if j in self.numeric)

    def _lacks_weight(self, row: Row) -> bool:
        """Whether a row is an edge with a word, such as "missing", in the place of its weight."""
        return len(self._words_above_numbers(row)) < 2 and self._has_known_node(row)

    def _words_above_numbers(self, row: Row) -> list[str]:
        """The words that a row has in the columns of numbers."""
        return [cell for j, cell in enumerate(row) if j in self.numeric and is_word(cell)]

    def _is_units(self, row: Row) -> bool:
        """Whether a row names nothing, and holds only words or dashes above numbers."""
        filled = {j for j, cell in enumerate(row) if cell}
        names_nothing = not any(map(is_word, row[:2])) or len(self.numeric) < self.width
        return filled <= self.numeric and names_nothing and not any(map(looks_numeric, row))

    def _is_header(self, top: int) -> bool:
        """Whether the row at `top`, which is no title and names no ends, is a header."""
        row, *below = self.rows[top:]
        if not below:
            return not any(map(looks_numeric, row)) and bool(columns.end_pairs(row))
        if _lacks_corner(row, below) or (
            0 in self.numeric and not row[0] and all(map(is_word, row[1:]))
        ):
            return True
        if len(row) < 4 and is_word(row[0]) and self.occurrences[row[0]] > 1 and row not in below:
            return False  # it begins with a node
        if len(row) > 1 and all(map(str.isdecimal, row[1:])) and are_distinct(row[1:]):
            return self._are_numeric_labels(row, below)
        has_corner = is_word(row[0]) or not row[0]
        repeats_column = row[1:] == [other[0] for other in below]
        if has_corner and repeats_column and _diagonal(below) != {row[0]}:
            return True  # labels such as 1.1, and not the first weights of a symmetric matrix
        if words := self._words_above_numbers(row):
            is_broken_edge = self._lacks_weight(row) or (len(words) == 1 and self._has_numbers(row))
            return not is_broken_edge or row in below or not row[0]
        if self._has_numbers(row) or self._has_known_node(row):
            return not row[0] and not any(map(looks_numeric, row)) and any(map(is_word, row))
        if _has_header_words(row, below):
            return True
        if len(self.occurrences) < 2 * len(self.rows) and not self.numeric:
            notice(
                "doubtful header",
                f"the first row ({listing(row)}) was read as an edge. If it is a header, give "
                "header=True (--header).",
            )
        return False

    def _are_numeric_labels(self, row: Row, below: list[Row]) -> bool:
        """Whether a row of whole numbers, perhaps behind a corner, labels the columns."""
        corner, *labels = row
        down = [other[0] for other in below]
        if looks_numeric(corner):
            is_above_names = corner == "0" and len(row) < 4 and any(map(is_word, down))
            is_above_matrix = len(row) > 6 or len(below) == len(row) > 3
            return counts_up(row) and (is_above_names or is_above_matrix)
        if is_word(corner):
            return len(labels) > 1 and (0 in self.numeric or corner.lower() in _HEADER_WORDS)
        if _diagonal(below) == {corner} and not (counts_up(labels) and down == labels[: len(down)]):
            if down == labels:
                raise EgoEmbedError(
                    "its first row and column could be labels or weights. Give header=True "
                    "(--header) or header=False (--no-header)."
                )
            return False
        return not corner and len(labels) > 1


def _diagonal(below: list[Row]) -> set[str]:
    """The cells on the diagonal of a square, given without its first row."""
    return {"".join(row[i : i + 1]) for i, row in enumerate(below, 1)}


def _lacks_corner(header: Row, below: list[Row]) -> bool:
    """Whether the rows begin with names that have no title above them, as R writes them."""
    down = [row[0] for row in below]
    if len(down) > 2 and len(below[0]) == 1 and down == header:
        return True  # a lower triangle
    if len(down) < 2 or max(map(len, below)) != len(header) + 1 or not are_distinct(down):
        return False
    if {row[-1] for row in below} == set(header):
        return False  # the labels stand to the right
    may_be_title = len(header) < 3 and not (columns.end_pairs(header) or counts_up(down, [1]))
    are_row_numbers = (
        all(map(str.isdecimal, down)) and all(map(is_word, header)) and not may_be_title
    )
    is_wide = len(header) > 2 and not any(is_word(cell) for cell in below[-1][1:])
    return (are_row_numbers and len(header) > 1) or is_wide or set(down) == set(header)


def _has_header_words(row: Row, below: list[Row]) -> bool:
    """Above columns without numbers, only its words can tell a header from an edge."""
    if columns.find(row, _HEADER_WORDS):
        return True
    # The pair node1 and node2 is no header above node3 and node4.
    stems = {columns.word(cell).rstrip("0123456789") for cell in below[-1]}
    pairs = columns.end_pairs(row)
    return bool(pairs) and columns.word(row[pairs[0][0]])[:-1] not in stems
