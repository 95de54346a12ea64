"""Tables in memory, from pandas, polars or Arrow.

A frame declares more than a file does: an index, the types of its columns, and an exact name for
the weight. This module turns that into options, and leaves the columns to the planner.
"""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._support.errors import EgoEmbedError, listing, show
from . import columns
from .parts import LongTable
from .policy import Policy
from .records import Cells, Records
from .tables.options import TableOptions
from .tables.read import read_table
from .tables.table import FrameTable
from .weights import choose_weight


def as_pandas(table: Any) -> pd.DataFrame:
    """A pandas, polars or Arrow table as a DataFrame."""
    if isinstance(table, pd.Series):
        return table.to_frame("weight")
    if isinstance(table, pd.DataFrame):
        return table
    if hasattr(table, "column_names"):
        return table.to_pandas()
    if hasattr(table, "collect"):
        table = table.collect()
    # Polars' own to_pandas would need pyarrow.
    arrays = {name: table[name].to_numpy() for name in table.columns}
    vectors = {name: list(values) for name, values in arrays.items() if values.ndim > 1}
    return pd.DataFrame(arrays | vectors)


def read_frame(table: Any, policy: Policy) -> Records | Cells | LongTable:
    """Read a table as the matrix, the list of edges or the many graphs that it is."""
    frame = as_pandas(table)
    cells = indexed_matrix(frame, policy.bipartite)
    if cells:
        return cells
    # In pandas, a pivot keeps its labels in the index, and the name of its columns shows it.
    may_be_pivot = not isinstance(table, pd.DataFrame) or frame.columns.name is not None
    frame = with_ends_as_columns(frame)
    return _read_columns(frame, policy, may_be_matrix=_may_be_matrix(frame, policy, may_be_pivot))


def one_graph_of(table: Any, policy: Policy) -> Records | Cells:
    """Read a table that must hold one graph."""
    content = read_frame(table, policy)
    if isinstance(content, LongTable):
        raise _several_graphs(with_ends_as_columns(as_pandas(table)))
    return content


def edge_records(frame: pd.DataFrame, weight: Hashable | None) -> Records:
    """Read a table that must list the edges of one graph."""
    frame = with_ends_as_columns(frame)
    content = _read_columns(frame, Policy(weight), may_be_matrix=False)
    if not isinstance(content, Records):
        raise _several_graphs(frame)
    return content


def _several_graphs(frame: pd.DataFrame) -> EgoEmbedError:
    name = show(frame.columns[_graph_columns(frame)[0]])
    return EgoEmbedError(
        f"the column {name} shows that this table holds several graphs. Pass "
        f"dict(list(table.groupby({name}))) where many graphs are taken."
    )


def _read_columns(
    frame: pd.DataFrame, policy: Policy, may_be_matrix: bool
) -> Records | Cells | LongTable:
    weight = weight_column(frame, policy.attribute)
    ends = _leading_ends(frame, weight)
    graphs = [j for j in _graph_columns(frame) if j not in ends]
    options = TableOptions(
        graph=graphs[0] + 1 if graphs else "none",
        format=None if may_be_matrix else "edges",
        header=True,
        policy=replace(policy, weight=None if weight is None else weight + 1),
    )
    if ends and not may_be_matrix:
        options = replace(options, source=ends[0] + 1, target=ends[1] + 1)
    if weight is None and policy.attribute in ("auto", "weight"):
        options = replace(options, policy=replace(policy, weight="auto"))
    elif weight is None:
        choose_weight(list(frame.columns), frame.get, policy)
    return read_table(FrameTable(frame), options)[0]


def weight_column(frame: pd.DataFrame, weight: Hashable | None) -> int | None:
    """The position of the column with exactly this name, or the third of three without names."""
    names = list(frame.columns)
    if weight == "auto":
        weight = "weight"
    if weight == "weight" and names == [0, 1, 2]:
        return 2
    if weight is None or weight not in names:
        return None
    if names.count(weight) > 1:
        raise EgoEmbedError(f"two columns are called {show(weight)}. Rename one.")
    return names.index(weight)


def _graph_columns(frame: pd.DataFrame) -> list[int]:
    """The columns that name more than one graph."""
    named = columns.find(list(frame.columns), columns.GRAPH_WORDS)
    return [j for j in named if frame.iloc[:, j].nunique() > 1]


def _leading_ends(frame: pd.DataFrame, weight: int | None) -> list[int]:
    """The first two of two or three columns, if none is named as an end and neither has fractions.

    Whoever builds so narrow a frame has put the ends first, so the planner need not judge them.
    """
    names = list(frame.columns)
    if columns.end_pairs(names):
        return []
    free = [j for j in range(len(names)) if j != weight]
    if len(free) > 2:
        graphs = columns.find(names, columns.GRAPH_WORDS)
        free = [j for j in free if j not in graphs[:1]]
    if len(free) not in (2, 3) or any(_has_fractions(frame.iloc[:, j]) for j in free[:2]):
        return []
    return free[:2]


def _may_be_matrix(frame: pd.DataFrame, policy: Policy, may_be_pivot: bool) -> bool:
    """Whether the planner should look for a matrix among columns that no index labels."""
    names = list(frame.columns)
    if frame.empty or not _has_default_index(frame):
        return False
    if columns.names_a_role(names) or columns.has_two_ends(names):
        return False
    if weight_column(frame, policy.attribute) is not None or not _is_numeric(frame.iloc[:, 1:]):
        return False
    if len(names) != 3:
        return len(names) > 3
    labels = frame.iloc[:, 0]
    return may_be_pivot and labels.dtype.kind == "O" and labels.is_unique


def _has_fractions(column: pd.Series) -> bool:
    return column.dtype.kind == "f" and bool((column.dropna() % 1 != 0).any())


def _is_numeric(frame: pd.DataFrame) -> bool:
    return all(dtype.kind in "biuf" for dtype in frame.dtypes)


def with_ends_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Bring back the ends that set_index or groupby moved into the index."""
    if frame.columns.nlevels > 1:
        names = frame.columns.get_level_values(0)
        if not names.is_unique:
            names = ["_".join(map(str, name)) for name in frame.columns]
        frame = frame.set_axis(names, axis=1)
    if columns.end_pairs(list(frame.columns)):
        return frame
    levels = list(frame.index.names)
    index_names_an_end = bool(columns.end_pairs([*levels, *frame.columns]))
    if len(levels) == 2 and not index_names_an_end:
        text_columns = [dtype for dtype in frame.dtypes if dtype.kind not in "biuf"]
        if len(text_columns) >= 2:
            return frame
        return frame.rename_axis(["source", "target"]).reset_index(allow_duplicates=True)
    if len(levels) > 1 or (levels[0] is not None and index_names_an_end):
        return frame.reset_index(allow_duplicates=True)
    return frame


def indexed_matrix(frame: pd.DataFrame, bipartite: bool = False) -> Cells | None:
    """The matrix that a frame is by its index and its columns' labels, or None.

    Such a frame is an array with labels, so every cell is taken as it is.
    """
    while frame.columns.nlevels > 1 and frame.index.nlevels == 1:
        if frame.columns.get_level_values(0).nunique() != 1:
            break
        frame = frame.droplevel(0, axis=1)  # a pivot's one column of values
    frame = _with_labels_as_index(frame)
    rows = frame.index
    names = frame.columns
    lists_edges = columns.names_a_role(list(names)) or rows.nlevels > 1
    if lists_edges and bipartite:
        return None
    square = square_table(frame, bipartite)
    if square or lists_edges or frame.empty or not _is_numeric(frame):
        return square

    is_crosstab = rows.name is not None and names.name is not None
    rows_are_named = is_crosstab or _are_names(rows)
    columns_are_named = is_crosstab or _are_names(names)
    is_two_mode = bipartite and (rows_are_named or len(names) > 3)
    if not (is_two_mode or (rows_are_named and columns_are_named)):
        if rows_are_named and rows.name is not None:
            raise EgoEmbedError(
                f"the index {show(rows.name)} holds names, but the columns ({listing(names, 4)}) "
                "do not. For a two-mode matrix, give bipartite=True; for edges, name the columns "
                "source and target."
            )
        return None
    _check_unique(rows, "rows")
    _check_unique(names, "columns")
    values = frame.to_numpy(float, na_value=np.nan)
    if not (values == 0).any():  # a pivot leaves empty the pairs that have no edge
        values = np.where(np.isnan(values), 0, values)
    if not (rows_are_named or columns_are_named):
        return Cells(values)
    # A header that was read from a file is text, even where the first column is not.
    row_label = {str(label): label for label in rows}
    across = [row_label.get(name, name) if isinstance(name, str) else name for name in names]
    return Cells(values, list(rows), across)


def _has_default_index(frame: pd.DataFrame) -> bool:
    return frame.index.equals(pd.RangeIndex(len(frame)))


def _with_labels_as_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Move a first column of labels into the index, if they are the names of the other columns."""
    has_one_more_column = frame.shape[1] == len(frame) + 1 > 2
    if not has_one_more_column or isinstance(frame.columns, pd.RangeIndex):
        return frame
    labels = frame.iloc[:, 0]
    if _has_default_index(frame) and set(map(str, labels)) == set(map(str, frame.columns[1:])):
        return frame.iloc[:, 1:].set_axis(labels)
    return frame


def _are_names(labels: pd.Index) -> bool:
    return labels.dtype.kind not in "iufMmb" and not columns.only_count(list(map(str, labels)))


def _check_unique(labels: pd.Index, noun: str) -> None:
    if not labels.is_unique:
        repeated = labels[labels.duplicated()][0]
        raise EgoEmbedError(f"the label {show(repeated)} is on two {noun}. Rename one.")


def square_table(frame: pd.DataFrame, bipartite: bool = False) -> Cells | None:
    """The matrix and its labels if rows and columns name the same nodes, in any order."""
    n, width = frame.shape
    if n != width:
        return None
    if not frame.index.equals(frame.columns):
        return _square_with_other_labels(frame, bipartite)
    _check_unique(frame.index, "rows")
    is_bare = isinstance(frame.columns, pd.RangeIndex)
    if is_bare and n in (2, 3):
        ends_may_be_ids = all(dtype.kind != "f" for dtype in frame.dtypes[:2])
        if ends_may_be_ids and not _is_symmetric_or_hollow(frame):
            raise EgoEmbedError(
                f"a {n} x {n} table without labels could be a matrix or an edge list. "
                "Pass table.to_numpy(), or name the columns source, target and weight."
            )
    labels = None if is_bare and bipartite else list(frame.index)
    return Cells(frame.to_numpy(), labels, bare=is_bare)


def _square_with_other_labels(frame: pd.DataFrame, bipartite: bool) -> Cells | None:
    down = list(map(str, frame.index))
    across = list(map(str, frame.columns))
    if frame.index.is_unique and frame.columns.is_unique and set(down) == set(across):
        order = pd.Index(across).get_indexer(down)
        return Cells(frame.iloc[:, order].to_numpy(), list(frame.index))
    if bipartite or columns.has_two_ends(across) or columns.plain_ends(across):
        return None
    if _has_default_index(frame) and _is_symmetric_or_hollow(frame):
        return Cells(frame.to_numpy(), list(frame.columns))
    # R labels the rows of a matrix without names 1..n, and its columns V1..Vn.
    if columns.only_count(down) and columns.only_count(across):
        is_from_r = down[0] == "1" and not across[0].isdecimal()
        return Cells(frame.to_numpy()) if is_from_r else None
    return None


def _is_symmetric_or_hollow(frame: pd.DataFrame) -> bool:
    if not _is_numeric(frame):
        return False
    values = frame.to_numpy(float, na_value=np.nan)
    return bool(np.allclose(values, values.T, equal_nan=True) or not values.diagonal().any())
