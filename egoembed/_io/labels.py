"""A study's table as each graph's metadata, with its class under the key "label"."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import pandas as pd

from .._graph import columns
from .._graph.columns import LABEL_WORDS, find_column
from .._support.errors import EgoEmbedError, WrongTypeError, listing
from .._support.notices import about, report_ignored
from .matching import Matching
from .study_table import INDEX, StudyTable, open_sheet

__all__ = ["Labels", "Rows", "open_sheet", "rows_by_name"]

Rows: TypeAlias = dict[str, dict[Any, Any]]
_RESERVED = ("group", "nodes")  # columns with a meaning of their own, in any letter case


class Labels:
    """A table, and which of its columns holds the labels."""

    def __init__(self, table: StudyTable, label_column: str | None, is_needed: bool) -> None:
        self.table = table
        self._label = _label_title(table, label_column)
        if self._label is None and is_needed:
            option = "--label-column" if table.path else "label_column"
            titles = [title for title in table.cells.columns if title != INDEX]
            with about(table.path):
                raise EgoEmbedError(
                    f"cannot find the labels among {listing(titles, 20)}. Choose with {option}."
                )

    @classmethod
    def of(cls, labels: Any, label_column: str | None, name_column: str | None) -> "Labels":
        """Take a path, a frame, or a mapping from names to labels."""
        if isinstance(labels, Mapping | pd.Series):
            report_ignored(["label_column"] if label_column else [], "a mapping of labels")
            pairs = {str(name): label for name, label in labels.items()}
            given = {"graph": list(pairs), "label": list(pairs.values())}
            return cls(StudyTable(pd.DataFrame(given, dtype=object), "graph", True), "label", True)
        if not (hasattr(labels, "columns") or hasattr(labels, "__fspath__") or type(labels) is str):
            raise WrongTypeError(
                "labels must be a table or its path, or a mapping from graph names to labels."
            )
        table = StudyTable.of(labels, name_column, is_titled=label_column is not None)
        return cls(table, label_column, True)

    @cached_property
    def _cells(self) -> dict[Hashable, list[Any]]:
        return {title: cells.tolist() for title, cells in self.table.values.items()}

    @cached_property
    def _keys(self) -> dict[Hashable, Hashable]:
        """Each column's key in the metadata."""
        words = {title: columns.word(title) for title in self._cells}
        return {title: word if word in _RESERVED else title for title, word in words.items()}

    def facts(self, row: int, matching: Matching) -> dict[Any, Any]:
        """The values in one row."""
        facts = {self._keys[title]: self._cells[title][row] for title in matching.other_titles}
        if self._label is not None:
            facts["label"] = self._cells[self._label][row]
        return {key: value for key, value in facts.items() if value is not None}


def _label_title(table: StudyTable, label_column: str | None) -> Hashable | None:
    titles = [title for title in table.cells.columns if title != INDEX]
    if label_column is not None:
        return find_column(label_column, titles)
    by_word = columns.find_first(titles, LABEL_WORDS)
    if by_word is not None:
        return titles[by_word]
    others = [title for title in titles if title != table.usual_names]
    if len(others) == 1 and columns.word(others[0]) not in _RESERVED:
        return others[0]
    return None


def rows_by_name(path: Any) -> Rows:
    """The metadata of each graph that a file lists."""
    table = StudyTable.of(path, None, is_titled=False)
    matching = Matching(table, table.usual_names)
    labels = Labels(table, None, is_needed=False)
    names = table.ids(table.usual_names)
    with about(str(path)):
        if "" in names:
            raise EgoEmbedError(
                f"{table.place(names.index(''))} names no graph. Give a row for each graph, with "
                "its name and label."
            )
        return {name: labels.facts(row, matching) for name, row in matching.every_row().items()}
