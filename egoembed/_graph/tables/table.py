"""A table as the planner sees it: its first rows as text, and on request its whole columns."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..._support.checks import Array
from ..._support.errors import show
from ..data import Column
from ..records import to_floats
from .cells import cell_text

SAMPLE_ROWS = 1000
SAMPLE_CELLS = 40_000
FEWEST_SAMPLE_ROWS = 41  # of a table so wide that `SAMPLE_CELLS` allows fewer
MOST_TITLES = 12  # rows that may stand above a matrix


class Row(NamedTuple):
    """A row that is not empty. `cells` end at the last filled one, and `span` counts them all."""

    line: int
    cells: list[str]
    span: int


def filled_rows(numbered: Iterable[tuple[int, list[str]]]) -> Iterator[Row]:
    """Drop empty rows, and the empty cells at the end of the others."""
    for line, cells in numbered:
        span = len(cells)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells, span)


def cell_at(row: list[str], column: int) -> str:
    """A row's cell, which is empty beyond the row's end."""
    return row[column] if column < len(row) else ""


def usual_width(rows: list[list[str]]) -> int:
    """The commonest number of cells in a row, the larger on a tie."""
    counts = Counter(map(len, rows))
    return max(counts, key=lambda width: (counts[width], width))


def is_staircase(rows: list[list[str]]) -> bool:
    """Whether rows have one cell, two cells and so on, as a lower triangle's do."""
    return all(len(row) == i for i, row in enumerate(rows, 1))


def number_by_appearance(*columns: Array) -> tuple[Array, Array]:
    """A row of codes for each column, and the distinct values in order of appearance row by row.

    A missing value has the code -1.
    """
    types = {column.dtype for column in columns}
    cells = np.empty((len(columns[0]), len(columns)), types.pop() if len(types) == 1 else object)
    for j, column in enumerate(columns):
        cells[:, j] = column
    codes, distinct = pd.factorize(cells.ravel())
    return codes.reshape(cells.shape).T, distinct


@dataclass
class Body:
    """Whole columns of typed values by position, and a function that names a row's place."""

    columns: dict[int, Array]
    place: Callable[[int], str]

    def take(self, rows: Array) -> Self:
        """Only these rows."""
        columns = {j: column[rows] for j, column in self.columns.items()}
        return replace(self, columns=columns, place=lambda row: self.place(rows[row]))

    def texts(self, column: int) -> list[str]:
        """One column as text."""
        return list(map(cell_text, self.columns[column].tolist()))

    def names(self, *columns: int) -> tuple[Array, list[Any]]:
        """Number the names in some columns, as `number_by_appearance` does."""
        codes, distinct = number_by_appearance(*(self.columns[j] for j in columns))
        return codes, distinct.tolist()

    def weights(self, column: int, describe: Callable[[int], str]) -> Array:
        """One column of weights. `describe` names a row for a message."""
        return self.columns[column]

    def attribute(self, column: int) -> Column:
        """A copy of one column as an attribute, which a row with an empty cell lacks."""
        cells = self.columns[column]
        is_filled = ~pd.isna(cells)
        if cells.dtype.kind in "biuf":
            return Column(cells[is_filled]).spread(is_filled)
        return Column.of(list(pd.Series(cells[is_filled], dtype=object))).spread(is_filled)

    def block(self, columns: Sequence[int], describe: Callable[[int], str]) -> Array:
        """Columns as a new matrix with NaN for blanks. `describe` names a cell by flat position."""
        return to_floats(np.column_stack([self.columns[j] for j in columns]), describe)


class Table:
    """The base of text tables, sheets of workbooks and frames.

    Attributes
    ----------
    sample : list of Row
        The first rows, with the header.
    is_whole : bool
        Whether the sample holds every row.
    n_rows, widest : int
        The number of rows in all, and of cells in the longest that was seen.
    delimiter : str
        What divides the cells, if the table is text. A space stands for any run of blanks.
    margin : int
        The number of empty columns that were cut off at the left.
    remark : list of str or None
        The last comment above the rows, which may be their header.
    titles : list of str or None
        The header, if the table declares one, as a frame does. It is then the first row too.
    in_memory : bool
        Whether the caller holds the table, so that its names are objects and not typed text.
    """

    sample: list[Row]
    is_whole: bool
    n_rows: int
    widest: int
    delimiter = ""
    margin = 0
    remark: list[str] | None = None
    titles: list[str] | None = None
    in_memory = False

    @cached_property
    def rows(self) -> list[list[str]]:
        """The cells of the sample."""
        return [row.cells for row in self.sample]

    @property
    def unit(self) -> str:
        """What messages call a row."""
        return "line" if self.delimiter else "row"

    @property
    def ends_advice(self) -> str:
        """How the caller can say which columns are the ends."""
        if self.in_memory:
            return (
                "Name the edges' ends source and target or, for a matrix, give rows and columns "
                "the same labels."
            )
        return "Name the edges' ends with --source and --target (source= and target= in Python)."

    @property
    def shape_advice(self) -> str:
        """How the caller can say whether the table is a matrix."""
        if self.in_memory:
            return "Pass table.to_numpy(), or name the columns source, target and weight."
        return "Give --format matrix or --format edges (format= in Python)."

    def attribute_names(self, header: list[str]) -> Sequence[Hashable]:
        """What the columns under this header are called as attributes."""
        return header

    def all_rows(self, start: int) -> Iterator[Row]:
        """Every row from that of the sample on. This is the slow way, which locates faults."""
        raise NotImplementedError

    def read(self, wanted: "Selection") -> Body:
        """Read whole columns."""
        raise NotImplementedError


class Selection(NamedTuple):
    """The columns to read from a table that is `width` wide, from row `start` of its sample on.

    With `gaps`, cells of `numbers` may be blank. With `ragged`, rows may have any length.
    """

    start: int
    width: int
    texts: Sequence[int]
    numbers: Sequence[int] = ()
    decimal: str | None = None
    gaps: bool = True
    ragged: bool = False


class FrameTable(Table):
    """The columns of a DataFrame. Its sample is only made if the planner must look at cells."""

    in_memory = True

    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame = frame
        self.titles = [str(name) for name in frame.columns]
        self.widest = frame.shape[1]
        self.n_rows = len(frame) + 1
        self._sampled = min(SAMPLE_ROWS, max(FEWEST_SAMPLE_ROWS, SAMPLE_CELLS // (self.widest + 1)))
        self.is_whole = len(frame) <= self._sampled

    @cached_property
    def sample(self) -> list[Row]:  # type: ignore[override]
        """The header and the first rows, as text."""
        values = self.frame.head(self._sampled).to_numpy(object).tolist()
        rows = [list(self.titles or ()), *(list(map(cell_text, row)) for row in values)]
        filled = {row.line: row for row in filled_rows(enumerate(rows))}
        return [filled.get(i, Row(i, [""], self.widest)) for i in range(len(rows))]

    def attribute_names(self, header: list[str]) -> Sequence[Hashable]:
        """The frame's own labels, which need not be text."""
        return list(self.frame.columns)

    def read(self, wanted: Selection) -> Body:
        """The columns as they are typed."""
        columns = {}
        for j in (*wanted.texts, *wanted.numbers):
            column = self.frame.iloc[:, j]
            if wanted.gaps and j not in wanted.texts and column.dtype.kind in "biuf":
                columns[j] = column.to_numpy(float, na_value=np.nan)
            else:
                columns[j] = column.to_numpy()
        index = self.frame.index
        return Body(columns, lambda row: f"row {show(index[row])}")
