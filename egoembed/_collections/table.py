"""The table of a collection: the columns that graphs bring, joined with those that are given."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .._graph.batch import Batch
from .._graph.columns import find
from .._graph.isolated import NO_COUNT, with_isolated_nodes
from .._io.files import DistinctNames
from .._io.matching import Matching, spellings_of
from .._io.parsed import READING_NOTES
from .._io.study_table import INDEX, StudyTable, typed_column
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, show
from .._support.notices import Topic, about, notice
from .labels import report_similar
from .named_columns import SIZES


def names_as_text(names: Sequence[Hashable | None]) -> list[str]:
    """Distinct names. A graph without one is called by its position."""
    texts = [str(position if name is None else name) for position, name in enumerate(names)]
    return texts if len(set(texts)) == len(texts) else list(map(DistinctNames(), texts))


def brought_columns(batch: Batch) -> pd.DataFrame:
    """The single values in the graphs' metadata. Text that came from files gets its type."""
    keys = dict.fromkeys(chain.from_iterable(batch.metadata))
    is_from_files = all(note in keys for note in ("path", "format", "entries_merged"))
    columns = {}
    for key in keys:
        if key in SIZES or (is_from_files and key in READING_NOTES):
            continue
        cells = [metadata.get(key) for metadata in batch.metadata]
        one_of_each_type = {type(cell): cell for cell in cells}.values()
        if all(map(pd.api.types.is_scalar, one_of_each_type)):
            columns[key] = typed_column(cells) if is_from_files else pd.Series(cells)
    return pd.DataFrame(columns, pd.RangeIndex(len(batch)))


def with_table(
    batch: Batch, columns: pd.DataFrame, study: StudyTable | None
) -> tuple[Batch, pd.DataFrame]:
    """Name the graphs, and add the study's columns to theirs. A given column replaces its like."""
    names = batch.called
    if study is not None:
        names, given = _rows_for(batch, study)
        batch = _checked_against_sizes(batch, given, names_as_text(names), study.path)
        given = given.drop(columns=given.columns[find(list(given.columns), SIZES)])
        columns = columns.copy()
        for title, values in given.items():
            columns[title] = values
    if "label" in columns:
        report_similar(columns["label"].dropna().unique())
    return replace(batch, names=names_as_text(names), places=None), columns


def _rows_for(batch: Batch, study: StudyTable) -> tuple[list[Any], pd.DataFrame]:
    """The graphs' names, and their rows in their order."""
    names = batch.called
    are_unnamed = all(name is None for name in names)
    if are_unnamed:
        return _by_position(names, study)
    own_names = [str(position if name is None else name) for position, name in enumerate(names)]
    paths = [metadata.get("path") if "format" in metadata else None for metadata in batch.metadata]
    spellings = list(map(spellings_of, own_names, paths))
    matching = Matching.best(study, spellings)
    if not _has_ids(study) and not matching.names_any(spellings):
        notice(
            Topic.MATCHED_BY_POSITION,
            "the table's rows were taken by position, because no column holds the graphs' names "
            f"({listing(own_names, 2)}). Add such a column, or index the table by them.",
        )
        return _by_position(names, study)
    rows = list(map(matching.row_of, spellings))
    if matching.title == INDEX and _could_go_by_position(study, rows):
        notice(
            Topic.MATCHED_BY_POSITION,
            "the table's row numbers were taken for the graphs' names, which are numbers in "
            f"another order ({listing(own_names, 4)}). Index the table by the names, as "
            "collection.table is.",
        )
    return names, _typed(study, rows, matching.other_titles)


def _could_go_by_position(study: StudyTable, rows: list[int]) -> bool:
    """Whether the index only counts a row for each graph, yet gave them in another order."""
    positions = list(range(len(rows)))
    return rows != positions and study.cells[INDEX].tolist() == positions


def _has_ids(study: StudyTable) -> bool:
    """Whether some column looks meant to name the graphs."""
    texts = [cells for _, cells in study.cells.items() if pd.api.types.is_string_dtype(cells)]
    return study.usual_names is not None or any(cells.is_unique for cells in texts)


def _by_position(names: list[Any], study: StudyTable) -> tuple[list[Any], pd.DataFrame]:
    """Rows go by position where nothing can be matched. The table's names then name the graphs."""
    if len(study.cells) != len(names):
        with about(study.path):
            raise EgoEmbedError(
                f"there are {len(names)} graphs but {len(study.cells)} rows in the table, and no "
                "names to match them by. Give a row for each graph in their order, or name the "
                "graphs (as the keys of a dict) and a column as they are named."
            )
    titles = [title for title in study.cells.columns if title != INDEX]
    if study.usual_names is not None:
        ids = study.ids(study.usual_names)
        if study.is_told and not all(ids):
            with about(study.path):
                raise EgoEmbedError(f"{study.place(ids.index(''))} has no graph name. Fill it in.")
        if study.is_told or (all(ids) and len(set(ids)) == len(ids)):
            names = ids
            # A column such as "subject" may also be wanted as groups.
            titles = [title for title in titles if title != "graph"]
    return names, _typed(study, list(range(len(names))), titles)


def _typed(study: StudyTable, rows: list[int], titles: list[Hashable]) -> pd.DataFrame:
    chosen = study.values[titles].iloc[rows].reset_index(drop=True)
    if not study.path:
        return chosen
    typed = {title: typed_column(cells.tolist()) for title, cells in chosen.items()}
    return pd.DataFrame(typed, chosen.index)


def _checked_against_sizes(
    batch: Batch, given: pd.DataFrame, names: list[str], path: str | None
) -> Batch:
    """A column "nodes" counts the isolated nodes too. A column "edges" can only agree."""
    titles = list(given.columns)
    with about(path):
        for position in find(titles, ["edges"]):
            differs = _counts(given.iloc[:, position], names) != batch.edges.sizes
            if differs.any():
                raise EgoEmbedError(
                    f"the table's column {show(titles[position])} clashes with the numbers of "
                    f"edges, first at graph {names[differs.argmax()]!r}. Rename the column."
                )
        for position in find(titles, ["nodes"]):
            batch = with_isolated_nodes(batch, _counts(given.iloc[:, position], names), names)
    return batch


def _counts(cells: pd.Series, names: list[str]) -> Array:
    numbers = pd.to_numeric(cells.astype(object), errors="coerce").to_numpy(float, na_value=np.nan)
    is_count = (numbers >= 0) & (numbers == np.floor(numbers)) & (numbers < 2**53)
    for row in np.flatnonzero(~is_count & cells.notna().to_numpy())[:1]:
        raise EgoEmbedError(
            f"the table's column {show(cells.name)} must count them, but graph {names[row]!r} has "
            f"{show(cells.iloc[row])}. Correct that, or rename the column."
        )
    return np.where(is_count, numbers, NO_COUNT).astype(np.int64)
