"""What is known of each graph: the columns that the graphs bring, and a table that is given."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import pandas as pd

from .._graph.batch import Batch
from .._graph.columns import find, find_column, label_title
from .._graph.frames import as_pandas
from .._graph.long_table import with_isolated_nodes
from .._io.files import numbered_repeats
from .._io.folders import GRAPH_SIDECAR, expand
from .._io.options import READING_NOTES
from .._io.study_table import INDEX, checked_counts, read_study_table
from .._support.errors import EgoEmbedError, WrongTypeError, about, listing, show
from .labels import Matcher, id_text, names_rows, rows_by_index
from .many import MATCHED_BY, SIZES


@dataclass(frozen=True)
class StudyTable:
    """A table with a row for each graph or subject, and what the caller said of its columns.

    With `gives_labels`, one of its columns becomes the graphs' ``label``.
    """

    frame: pd.DataFrame
    name_column: Hashable | None = None
    label_column: Hashable | None = None
    gives_labels: bool = False
    path: str | None = None

    @classmethod
    def of(
        cls,
        table: Any,
        name_column: Hashable | None = None,
        label_column: Hashable | None = None,
        gives_labels: bool = False,
        encoding: str | None = None,
    ) -> "StudyTable":
        """Take a path, a frame, or a mapping from names to labels."""
        path = str(table) if isinstance(table, str | os.PathLike) else None
        titled = not gives_labels or label_column is not None
        frame = (
            read_study_table(table, encoding=encoding, titled=titled) if path else _as_frame(table)
        )
        with about(path):
            titles = [_column_called(title, frame) for title in (name_column, label_column)]
        return cls(frame, *titles, gives_labels or label_column is not None, path)  # type: ignore

    @property
    def counts_nodes(self) -> bool:
        """Whether it tells how many nodes each graph has, the isolated ones included."""
        return bool(find(list(self.frame.columns), ["nodes"]))

    def rows_for(
        self, names: list[Any], metadata: list[dict[str, Any]], are_positions: bool = False
    ) -> tuple[list[Any], pd.DataFrame]:
        """The graphs' names, which the table gives if they have none, and their rows in order."""
        with about(self.path):
            match = None
            if any(name is not None for name in names):
                matcher = Matcher(names_as_text(names), [own.get("path") for own in metadata])
                match = matcher.rows_in(self.frame, self.name_column)
            if match is None:
                return self._rows_without_ids(names, are_positions)
            positions, title, is_exact = match
            rows = self._with_label(self.frame.iloc[positions], title)
        if len(set(positions)) < len(positions):
            rows = rows.rename(columns={INDEX: "subject"})
            rows[MATCHED_BY] = "subject" if title == INDEX else title
        elif is_exact and title != "label":
            rows = rows.drop(columns=title)
        return names, rows.drop(columns=INDEX, errors="ignore")

    def _rows_without_ids(self, names: list[Any], are_positions: bool) -> tuple[list[Any], Any]:
        """Where no column names the graphs, the rows go by their index or by position."""
        titles = [self.name_column] if self.name_column is not None else list(self.frame.columns)
        id_columns = [title for title in titles if self._may_name_graphs(title)]
        is_unnamed = are_positions or all(name is None for name in names)
        has_ids = self.path or self.name_column is not None or any(map(names_rows, id_columns))
        rows = None if has_ids else rows_by_index(self.frame.index, names, "rows of the table")
        if rows is None and id_columns and not is_unnamed and len(set(names)) == len(names):
            raise EgoEmbedError(
                f"the table does not list graphs such as {listing(names, 3)}; it lists "
                f"{listing(self.frame[id_columns[0]], 3)}. Give both the same names, or name the "
                "column of names with name_column= (--name-column)."
            )
        if rows is None and len(self.frame) != len(names):
            raise EgoEmbedError(
                f"there are {len(names)} graphs but {len(self.frame)} rows in the table, and no "
                "names to match them by. Give a row for each graph in their order, or name the "
                "graphs (as the keys of a dict) and a column as they are named."
            )
        title = next((each for each in id_columns if names_rows(each)), self.name_column)
        frame = self._with_label(self.frame if rows is None else self.frame.iloc[rows], title)
        ids = [] if title is None else list(map(id_text, frame[title].tolist()))
        if self.name_column is not None and "" in ids:
            raise EgoEmbedError(f"row {ids.index('')} has no graph name. Fill it in.")
        if ids and (self.name_column is not None or len(set(ids) - {""}) == len(ids)):
            return ids, frame.drop(columns=["graph", INDEX], errors="ignore")
        return names, frame.drop(columns=INDEX, errors="ignore")

    def _may_name_graphs(self, title: Hashable) -> bool:
        """Whether a column is named or titled as one of ids, or holds distinct texts."""
        cells = self.frame[title]
        is_distinct_text = pd.api.types.is_string_dtype(cells) and cells.is_unique
        return title == self.name_column or names_rows(title) or is_distinct_text

    def _with_label(self, rows: pd.DataFrame, id_column: Hashable | None) -> pd.DataFrame:
        """Some rows, with their labels copied to the column "label" if this table gives any."""
        rows = rows.reset_index(drop=True)
        if not self.gives_labels:
            return rows
        titles = [title for title in rows.columns if title not in (id_column, INDEX)]
        title = label_title(titles) if self.label_column is None else self.label_column
        if title is None:
            raise EgoEmbedError(
                f"cannot find the labels among {listing(titles, 20)}. Choose with label_column= "
                "(--label-column)."
            )
        return rows.assign(label=rows[title])

    def joined(self, batch: Batch, columns: pd.DataFrame) -> tuple[Batch, pd.DataFrame]:
        """Add its columns to those of some graphs. A column replaces one of its name."""
        are_positions = all(kind.unnamed for kind in batch.kinds)
        names, rows = self.rows_for(batch.called, batch.metadata, are_positions)
        with about(self.path):
            batch = _checked_against_sizes(batch, rows, names_as_text(names))
        columns = columns.copy()
        for title, values in without_sizes(rows).items():
            columns[title] = values
        if names is not batch.called:
            batch = batch.with_traits(lambda kind: kind._replace(unnamed=False))
        return replace(batch, names=names, places=None), columns


def study_tables(
    paths: Any,
    table: Any,
    name_column: Hashable | None,
    encoding: str | None,
    labels: Any,
    label_column: Hashable | None,
) -> list[StudyTable]:
    """The tables that a call gives. Columns without a table are those of a graphs.csv."""
    if table is None and labels is None and (name_column, label_column) != (None, None):
        if paths is None:
            raise EgoEmbedError("name_column and label_column choose from a table. Give one.")
        first, _ = expand(paths if isinstance(paths, str | os.PathLike) else paths[0], None)[0]
        labels = first.with_name(GRAPH_SIDECAR)
    if labels is None:
        return (
            []
            if table is None
            else [StudyTable.of(table, name_column, label_column, False, encoding)]
        )
    of_labels = StudyTable.of(
        labels, name_column if table is None else None, label_column, True, encoding
    )
    return [
        of_labels,
        *study_tables(None, table, None if table is None else name_column, encoding, None, None),
    ]


def _as_frame(table: Any) -> pd.DataFrame:
    """A table in memory, in which any index but that of row numbers is a column."""
    if isinstance(table, Mapping):
        return pd.DataFrame({"graph": list(table), "label": list(table.values())})
    if isinstance(table, pd.Series):
        table = table.to_frame(table.name or "label")
    if not hasattr(table, "columns"):
        raise WrongTypeError(
            "the table must be a DataFrame, a file's path or a mapping from names to labels, not "
            f"{type(table).__name__}."
        )
    frame = as_pandas(table)
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise EgoEmbedError(f"two columns of the table are called {show(repeated)}. Rename one.")
    if frame.index.names == [None] and frame.index.dtype.kind in "iu":
        return frame
    if frame.index.nlevels == 1 and frame.index.name in (None, *frame.columns):
        frame = frame.rename_axis(INDEX)
    frame = frame.reset_index(allow_duplicates=True)
    return frame.loc[:, ~frame.columns.duplicated()]


def _column_called(title: Hashable | None, frame: pd.DataFrame) -> Hashable | None:
    """The column that the caller means by a title, if one is given."""
    found = None if title is None else find_column(title, list(frame.columns))
    if title is not None and found is None:
        raise EgoEmbedError(
            f"the table has no column {show(title)}, but {listing(frame.columns, 20)}. Choose one."
        )
    return found


def without_sizes(rows: pd.DataFrame) -> pd.DataFrame:
    """A table without the columns that every graph tells by itself."""
    return rows.drop(columns=rows.columns[find(list(rows.columns), SIZES)])


def names_as_text(names: Sequence[Hashable | None]) -> list[str]:
    """Distinct names. A graph without one is called by its position."""
    return numbered_repeats(str(i if name is None else name) for i, name in enumerate(names))


def brought_columns(batch: Batch) -> pd.DataFrame:
    """The single values in the graphs' metadata, without the notes on how files were read."""
    keys = dict.fromkeys(chain.from_iterable(batch.metadata))
    notes = READING_NOTES if "path" in keys and "format" in keys else ()
    categorical = {key for kind in batch.kinds for key in kind.categorical}
    columns = {}
    for key in (key for key in keys if key not in SIZES and key not in notes):
        cells = [metadata.get(key) for metadata in batch.metadata]
        one_of_each_type = {type(cell): cell for cell in cells}.values()
        if all(map(pd.api.types.is_scalar, one_of_each_type)):
            columns[key] = pd.Series(cells, dtype="category" if key in categorical else None)
    return pd.DataFrame(columns, pd.RangeIndex(len(batch)))


def with_cells(metadata: list[dict[str, Any]], columns: pd.DataFrame) -> list[dict[str, Any]]:
    """Each graph's metadata with its row, in which None stands for no value."""
    if columns.columns.empty:
        return metadata
    titles = list(columns.columns)
    cells = columns.astype(object).where(columns.notna(), None).to_numpy().tolist()
    rows = (dict(zip(titles, row, strict=True)) for row in cells)
    return list(map(dict.__or__, metadata, rows))


def with_rows(batch: Batch, columns: pd.DataFrame) -> Batch:
    """The graphs with their rows in their metadata, so that each knows all that its table did."""
    categorical = tuple(columns.select_dtypes("category").columns)
    batch = replace(batch, metadata=with_cells(batch.metadata, columns))
    return batch.with_traits(lambda kind: kind._replace(categorical=categorical))


def _checked_against_sizes(batch: Batch, given: pd.DataFrame, names: list[str]) -> Batch:
    """A column "nodes" counts the isolated nodes too. A column "edges" can only agree."""
    titles = list(given.columns)
    for position in find(titles, ["edges"]):
        differs = checked_counts(given.iloc[:, position], names) != batch.edges.sizes
        if differs.any():
            raise EgoEmbedError(
                f"the table's column {show(titles[position])} clashes with the numbers of "
                f"edges, first at graph {names[differs.argmax()]!r}. Rename the column."
            )
    for position in find(titles, ["nodes"]):
        batch = with_isolated_nodes(batch, checked_counts(given.iloc[:, position], names), names)
    return batch
