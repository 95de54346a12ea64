"""A table from a file or from memory as one DataFrame, and what a caller may settle about it."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._support.checks import Array, choice
from ..._support.errors import EgoEmbedError, listing, show
from .. import columns
from ..data import Column as Attribute
from ..policy import Policy
from ..records import number_by_appearance
from .cells import cell_text, clean_name, is_word, mostly_numeric, to_numbers, typed_column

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
        How many cells each line of text has, since the frame shows a short line as a full one.
    """

    frame: pd.DataFrame
    titles: dict[int, Any]
    name_row: Callable[[Any], str]
    origin: str
    decimal: str | None = None
    delimiter: str | None = None
    count_cells: Callable[[], Array] | None = None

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
        """A row of codes for each column, and the names in order of appearance. -1 marks no name."""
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
        """The codes and names of columns that need a name in each row. `nouns` say what they hold."""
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
        values = cells[is_filled].to_numpy(copy=True)
        if values.dtype.kind in "biuf":
            return Attribute(values).spread(is_filled)
        return Attribute.of(cells[is_filled].tolist()).spread(is_filled)
