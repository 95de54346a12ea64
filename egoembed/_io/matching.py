"""Which row of a study's table belongs to each graph."""

import re
from collections.abc import Hashable, Sequence
from functools import cached_property
from pathlib import PurePath
from typing import Any, TypeAlias

from .._graph.tables.cells import normalised
from .._support.errors import EgoEmbedError, listing, show
from .._support.notices import about
from .study_table import INDEX, StudyTable

# The texts by which a table may list one graph, with its name first.
Spellings: TypeAlias = tuple[str, ...]

_SEPARATOR = re.compile(r"[\W_]")
_MOST_JUDGED = 2000  # graphs that take part in choosing the column of names
_NAME_ADVICE = "name the column of names with --name-column (name_column= in Python)"


def spellings_of(name: str, path: Any = None) -> Spellings:
    """A graph's name, the endings of its file's path, and its name within that file."""
    parts = PurePath(path).parts if path else ()
    endings = ("/".join(parts[start:]) for start in range(len(parts)))
    return tuple(map(normalised, (name, *endings, name.rpartition("/")[2])))


class Matching:
    """The rows of a table by the ids in one of its columns."""

    def __init__(self, table: StudyTable, title: Hashable) -> None:
        self.table = table
        self.title = title
        self.by_beginnings = False  # whether names only begin with their ids
        self._rows: dict[str, int] = {}
        self._repeats: dict[str, list[int]] = {}
        for row, text in enumerate(table.ids(title)):
            if text and self._rows.setdefault(text, row) != row:
                self._repeats.setdefault(text, []).append(row)

    @classmethod
    def best(cls, table: StudyTable, graphs: Sequence[Spellings]) -> "Matching":
        """Choose the column that names the most graphs, and rather in full than by beginnings."""
        judged = graphs[:_MOST_JUDGED]
        titles = [table.usual_names] if table.is_told else list(table.cells.columns)
        matchings = [cls(table, title) for title in titles]
        scores = [matching.score(judged) for matching in matchings]
        (n_named, n_in_full) = top = max(scores)
        tied = [each for each, score in zip(matchings, scores, strict=True) if score == top]
        usual = [each for each in tied if each.title == table.usual_names]
        tied = usual or [each for each in tied if each.title != INDEX] or tied
        chosen = tied[0]
        rows = list(map(chosen.find, judged))
        if n_named and any(list(map(other.find, judged)) != rows for other in tied[1:]):
            with about(table.path):
                raise EgoEmbedError(
                    f"the columns {listing(each.title for each in tied)} all hold the graphs' "
                    f"names, in different rows. Please {_NAME_ADVICE}."
                )
        chosen.by_beginnings = n_in_full < n_named
        return chosen

    def score(self, graphs: Sequence[Spellings]) -> tuple[int, int]:
        """How many graphs have one row, and how many of those are listed in full."""
        is_usual = self.title == self.table.usual_names
        n_named = 0
        n_in_full = 0
        for spellings in graphs:
            found = self._id_of(spellings)
            if found is None or (found in self._repeats and not (is_usual and self._agrees(found))):
                continue
            n_named += 1
            if found in spellings:
                n_in_full += 1
        return n_named, n_in_full

    def _id_of(self, spellings: Spellings) -> str | None:
        for text in spellings:
            if text in self._rows:
                return text
        found = self._ids_begun_with(spellings)
        return found[0] if len(found) == 1 else None

    def _ids_begun_with(self, spellings: Spellings) -> list[str]:
        for name in (spellings[0], spellings[-1]):
            beginnings = (name[: mark.start()] for mark in _SEPARATOR.finditer(name))
            if found := [text for text in beginnings if text in self._rows]:
                return found
        return []

    def find(self, spellings: Spellings) -> int | None:
        """The first row of a graph, if it has any."""
        return self._rows.get(self._id_of(spellings) or "")

    def _agrees(self, repeated: str) -> bool:
        """Whether the rows of one id say the same."""
        rows = self.table.cells.iloc[[self._rows[repeated], *self._repeats[repeated]]]
        return len(rows.drop(columns=INDEX, errors="ignore").astype(str).drop_duplicates()) == 1

    def names_any(self, graphs: Sequence[Spellings]) -> bool:
        """Whether some graph has a row."""
        return any(self._id_of(spellings) for spellings in graphs)

    def row_of(self, spellings: Spellings) -> int:
        """The one row of a graph."""
        found = self._id_of(spellings)
        if found is not None and (found not in self._repeats or self._agrees(found)):
            return self._rows[found]
        with about(self.table.path):
            raise self._no_row(spellings) if found is None else self.listed_twice(found)

    def listed_twice(self, repeated: str) -> EgoEmbedError:
        """The error for an id whose rows differ."""
        place = self.table.place(self._repeats[repeated][0])
        return EgoEmbedError(
            f"{place} lists {show(repeated)} again, with other values. Remove one row, or "
            f"{_NAME_ADVICE}."
        )

    def _no_row(self, spellings: Spellings) -> EgoEmbedError:
        name = spellings[0]
        if several := self._ids_begun_with(spellings):
            return EgoEmbedError(
                f"the name of the graph {name!r} begins with several ids ({listing(several)}). "
                "List the graph by its whole name."
            )
        return EgoEmbedError(
            f"the labels do not list the graph {name!r}; they list {listing(self._rows, 4)}. Add "
            f"it, or {_NAME_ADVICE}."
        )

    def every_row(self) -> dict[str, int]:
        """The row of each id."""
        for repeated in self._repeats:
            if not self._agrees(repeated):
                raise self.listed_twice(repeated)
        return self._rows

    @cached_property
    def other_titles(self) -> list[Hashable]:
        """The columns that tell more than the graphs' names do."""
        titles = [title for title in self.table.cells.columns if title != INDEX]
        return [title for title in titles if title != self.title or self.by_beginnings]
