"""The table of a study, which has a row for each graph: from a file, a frame or a mapping."""

import os
import re
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from .._graph import columns
from .._graph.columns import LABEL_WORDS, NAME_WORDS, find_column
from .._graph.frames import as_pandas
from .._graph.tables.cells import MISSING, cell_text, clean_name, looks_numeric, normalised
from .._graph.tables.options import NotAGraphError
from .._graph.tables.table import Selection, usual_width
from .._support.errors import EgoEmbedError, WrongTypeError, listing, show
from .._support.notices import about
from .formats import workbook
from .numerals import parse_numbers, shown_decimal
from .options import ReadOptions
from .source import Source
from .tables.sheet import Sheet

INDEX = "(index)"  # the title of a frame's index where it has none
_NO_VALUE = frozenset(["", "NA", "N/A", "n/a", "na", "NaN", "nan", "null", "NULL", "#N/A", "<NA>"])
_MOST_TITLE_ROWS = 10
_PLAIN_NUMBER = re.compile(r"[+-]?(?!0\d)(\d{1,18}|\d*\.\d+|\d+\.)([eE][+-]?\d+)?")
_TRUTH = {"true": True, "false": False}


@dataclass
class StudyTable:
    """The cells as they were given, which are text if they come from a file.

    Attributes
    ----------
    usual_names : hashable or None
        The column that holds the graphs' names, unless another one names more of them.
    is_told : bool
        Whether the caller named that column, so that no other is tried.
    place : callable
        What messages call a row.
    """

    cells: pd.DataFrame
    usual_names: Hashable | None
    is_told: bool
    place: Callable[[int], str] = lambda row: f"row {row}"
    path: str | None = None
    has_semicolons: bool = False

    @classmethod
    def of(cls, table: Any, name_column: Hashable | None, is_titled: bool) -> "StudyTable":
        """Take a path or a frame. Unless it `is_titled`, a file of two columns may lack titles."""
        if isinstance(table, str | os.PathLike):
            with about(str(table)):
                return _read(table, name_column, is_titled)
        if isinstance(table, pd.Series):
            table = table.to_frame(table.name or "label")
        if not hasattr(table, "columns"):
            raise WrongTypeError(
                f"the table must be a DataFrame or a file's path, not {type(table).__name__}."
            )
        return _from_frame(as_pandas(table), name_column)

    def ids(self, title: Hashable) -> list[str]:
        """One column as the text by which it would name graphs."""
        if self.path:
            return self.cells[title].tolist()
        return [normalised(cell_text(cell)) for cell in self.cells[title].tolist()]

    @cached_property
    def values(self) -> pd.DataFrame:
        """The cells. Those of a file have None for no value, and numbers with a decimal point."""
        if not self.path:
            return self.cells
        cleaned = {
            title: _cleaned(cells.tolist(), self.has_semicolons)
            for title, cells in self.cells.items()
        }
        return pd.DataFrame(cleaned, dtype=object)


def read_study_table(path: Any, *, encoding: str | None = None) -> pd.DataFrame:
    """A plain table of labels or covariates, from text, a workbook or Parquet, with typed columns.

    Ids such as 007 stay text. Two columns without a header are called graph and label.
    """
    with about(str(path)):
        if Source(Path(path)).head.startswith(b"PAR1"):
            return pd.read_parquet(path)
        table = _read(path, None, False, encoding)
    return pd.DataFrame(
        {title: typed_column(cells.tolist()) for title, cells in table.values.items()}
    )


def open_sheet(source: Source, options: ReadOptions) -> Sheet:
    """A plain table, such as one of labels or prices: a text file, or a workbook's first sheet."""
    if workbook.FORMAT.test(source):
        return Sheet(next(iter(workbook.read_sheets(source, options.key).values())))
    return Sheet.from_text(source.text, options.delimiter)


def _told_column(title: Hashable, titles: Sequence[Hashable]) -> Hashable:
    found = find_column(title, titles)
    if found is None:
        raise EgoEmbedError(
            f"the table has no column {show(title)} for the graphs' names, but "
            f"{listing(titles, 20)}. Choose one of them."
        )
    return found


def _from_frame(frame: pd.DataFrame, name_column: Hashable | None) -> StudyTable:
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise EgoEmbedError(f"two columns of the table are called {show(repeated)}. Rename one.")
    index = frame.index
    usual: Hashable | None = None
    cells = frame.reset_index(drop=True)
    if index.nlevels > 1:
        cells = frame.reset_index(allow_duplicates=True)
        cells = cells.loc[:, ~cells.columns.duplicated()]
    elif index.name is not None or index.dtype.kind not in "iu":
        usual = INDEX if index.name is None or index.name in frame.columns else index.name
        cells.insert(0, usual, index.array)
    titles = list(cells.columns)
    if name_column is not None:
        return StudyTable(cells, _told_column(name_column, titles), True)
    if "graph" in titles:
        usual = "graph"
    if usual is None:
        by_word = columns.find_first(titles, NAME_WORDS)
        usual = None if by_word is None else titles[by_word]
        # Numbers in an index that has no name are most often left from a count of rows.
        cells = cells.assign(**{INDEX: index.to_flat_index().array})
    return StudyTable(cells, usual, False)


def wide_sheet(path: Any, noun: str, example: str, encoding: str | None = None) -> Sheet:
    """A table that names things of a kind, and tells something such as `example` of each."""
    with suppress(NotAGraphError):  # whose advice is for the files of graphs
        sheet = open_sheet(Source(Path(path), encoding), ReadOptions())
        if max(map(len, sheet.rows)) > 1:
            return sheet
    raise EgoEmbedError(
        f"it holds no table of two or more columns, so nothing tells which {noun} each line is "
        f"about. Give a table with the {noun}s' names, such as one with the columns {noun} and "
        f"{example}."
    )


def _read(
    path: Any, name_column: Hashable | None, is_titled: bool, encoding: str | None = None
) -> StudyTable:
    sheet = wide_sheet(path, "graph", "label", encoding)
    start, header = _find_header(sheet.rows, is_titled or name_column is not None)
    if start >= len(sheet.rows):
        raise EgoEmbedError(
            "it names no graph. Give a row for each graph, with its name and label."
        )
    body = sheet.read(Selection(start, len(header), range(len(header))))
    by_word = columns.find_first(header, NAME_WORDS)
    if by_word is None:
        by_word = 0 if header[0] else 1
    titles = [title or (INDEX if j == 0 else "") for j, title in enumerate(header)]
    for title in filter(None, titles):
        if titles.count(title) > 1:
            raise EgoEmbedError(f"two columns are called {show(title)}. Rename one.")
    titles[by_word] = titles[by_word] or "graph"
    cells = {title: list(map(clean_name, body.texts(j))) for j, title in enumerate(titles) if title}
    usual = titles[by_word] if name_column is None else _told_column(name_column, list(cells))
    return StudyTable(
        pd.DataFrame(cells, dtype=object),
        usual,
        name_column is not None,
        body.place,
        str(path),
        sheet.delimiter == ";",
    )


def _find_header(rows: list[list[str]], is_titled: bool) -> tuple[int, list[str]]:
    """The first row of data, and the columns' titles."""
    width = usual_width(rows)
    least_width = max(width - 1, 2)  # R's header is one cell short
    top = next((i for i, row in enumerate(rows) if len(row) >= least_width), 0)
    for i, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        has_name = columns.find(row, NAME_WORDS)
        has_label = columns.find(row, (*LABEL_WORDS, "group"))
        # Below a full row, one such word is more likely a value, as "y" or "sample" can be.
        if (has_name and has_label) or (i <= top and (has_name or has_label)):
            top = i
            break
    else:
        if width == 2 and not is_titled:
            # If the first row is a header after all, it names no graph.
            return 0, ["graph", "label"]
    header = rows[top]
    below = rows[top + 1 :]
    if below and all(len(row) == len(header) + 1 for row in below):
        header = ["", *header]  # R leaves the row names' column out of the header
    return top + 1, header


def _cleaned(cells: list[str], has_semicolons: bool) -> list[str | None]:
    """One column of a file. Its decimal mark is its own, whatever that of the graphs' files."""
    distinct = set(cells) - _NO_VALUE
    filled = [cell for cell in distinct if cell.lower() not in MISSING]
    if not filled or not all(map(looks_numeric, filled)):
        filled = list(distinct)  # among words, "-" and "none" are words too
    spelled = dict(zip(filled, filled, strict=True))
    # A stray word among numbers must not hide that they are numbers.
    numerals = list(filter(looks_numeric, filled))
    has_commas = 2 * len(numerals) > len(filled) and any("," in cell for cell in numerals)
    if has_commas and (has_semicolons or shown_decimal(numerals) == ","):
        with suppress(EgoEmbedError):  # then they are no numbers
            numbers = parse_numbers(numerals, ",", str)
            spelled.update(zip(numerals, map(cell_text, numbers.tolist()), strict=True))
    return list(map(spelled.get, cells))


def typed_column(cells: Sequence[Any]) -> pd.Series:
    """Text from a file as numbers or truth values, if all of it is. An id like 007 stays text."""
    distinct = {cell for cell in cells if cell is not None}
    if not distinct or not all(isinstance(cell, str) for cell in distinct):
        return pd.Series(cells)
    if all(map(_PLAIN_NUMBER.fullmatch, distinct)):
        return pd.to_numeric(pd.Series(cells, dtype=object))
    if all(cell.lower() in _TRUTH for cell in distinct):
        return pd.Series([cell and _TRUTH[cell.lower()] for cell in cells])
    return pd.Series(cells)
