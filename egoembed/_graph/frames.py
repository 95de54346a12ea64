"""The one way through any table, and DataFrames from pandas, polars or Arrow as such tables."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, TypeAlias

import pandas as pd

from .._support.errors import EgoEmbedError, show
from . import columns
from .long_table import LongTable
from .policy import Policy
from .records import Cells, Records
from .tables.cells import cell_text, clean_name, counts_up
from .tables.edges import Roles, read_edge_list
from .tables.matrix import matrix_cells, read_matrix, without_numbering
from .tables.table import Column, Table, TableOptions, without_total

Content: TypeAlias = Records | Cells | LongTable


def read_table(table: Table, options: TableOptions) -> tuple[Content, Roles | None]:
    """Read a table as a matrix, an edge list or a long table. A matrix has no roles."""
    table = without_numbering(table)
    cells = read_matrix(table, options)
    return read_edge_list(table, options) if cells is None else (cells, None)


def read_frame(
    table: Any,
    policy: Policy,
    *,
    graph: Column = None,
    source: Column = None,
    target: Column = None,
) -> Content:
    """Read a table in memory. `graph`, `source` and `target` name columns, as for a file."""
    frame = as_pandas(table)
    options = TableOptions(source, target, graph, policy=policy)
    return indexed_matrix(frame, options) or read_table(table_of(frame), options)[0]


def edge_records(frame: pd.DataFrame, weight: Hashable | None) -> Records:
    """Read a DataFrame that must list the edges of one graph."""
    content, _ = read_table(table_of(frame), TableOptions(format="edges", policy=Policy(weight)))
    return only_graph(content)


def only_graph(content: Content) -> Any:
    """The records or cells of a table that must hold one graph."""
    if not isinstance(content, LongTable):
        return content
    if len(content.names) > 1:
        first, second, *_ = map(show, content.names)
        raise EgoEmbedError(
            f"this table holds several graphs, such as {first} and {second}. Pass it to "
            "GraphCollection, or select the rows of one."
        )
    return content.records


def as_pandas(table: Any) -> pd.DataFrame:
    """A pandas, polars or Arrow table as a DataFrame."""
    if isinstance(table, pd.Series):
        return table.to_frame("weight")
    if isinstance(table, pd.DataFrame):
        return table
    if hasattr(table, "column_names"):
        return table.to_pandas(integer_object_nulls=True)
    if hasattr(table, "collect"):
        table = table.collect()
    # Polars' own to_pandas would need pyarrow.
    arrays = {name: table[name].to_numpy() for name in table.columns}
    vectors = {name: list(values) for name, values in arrays.items() if values.ndim > 1}
    return pd.DataFrame(arrays | vectors)


def table_of(frame: pd.DataFrame, origin: str = "memory") -> Table:
    """A DataFrame as a table, with its index among the columns if that holds the ends."""
    if frame.empty:
        raise EgoEmbedError("the table has no rows, so the graph has no nodes. Add edges.")
    return without_total(_as_table(with_ends_as_columns(frame), origin))


def _as_table(frame: pd.DataFrame, origin: str) -> Table:
    """A DataFrame's columns as a table, whose messages call each row by its index."""
    labels = frame.index
    titles = {j: title for j, title in enumerate(frame.columns) if title not in ("", "Unnamed: 0")}
    cells = frame.set_axis(range(frame.shape[1]), axis=1).reset_index(drop=True)
    return Table(cells, titles, lambda row: f"row {labels[row]}", origin)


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


def indexed_matrix(
    frame: pd.DataFrame, options: TableOptions, origin: str = "memory"
) -> Cells | None:
    """The matrix that a DataFrame is if its index labels the rows, as that of a pivot does."""
    while frame.columns.nlevels > frame.index.nlevels and len(frame.columns.unique(0)) == 1:
        frame = frame.droplevel(0, axis=1)  # a pivot's one column of values
    may_be_matrix = options.source is None and options.format != "edges" and not frame.empty
    if not (may_be_matrix and _index_holds_labels(frame, options.policy.bipartite)):
        return None
    down, across = frame.index.tolist(), frame.columns.tolist()
    if isinstance(frame.columns, pd.RangeIndex) and frame.columns.name is None:
        is_square = len(down) == len(across) and not options.policy.bipartite
        across = down if is_square and set(down) != set(across) else across
    if origin != "memory":
        down, across = ([clean_name(cell_text(label)) for label in each] for each in (down, across))
    table = _as_table(frame, origin)
    return matrix_cells(table, table.positions, down, across, replace(options, format="matrix"))


def _index_holds_labels(frame: pd.DataFrame, bipartite: bool) -> bool:
    """Whether the index names the rows of a matrix, and does not just number some edges."""
    index, titles = frame.index, frame.columns
    if abs(len(index) - len(titles)) <= 1 and _node_labels(index) == _node_labels(titles):
        return not (isinstance(titles, pd.RangeIndex) and index.equals(titles))
    are_numbers = all(dtype.kind in "biuf" for dtype in frame.dtypes)
    if not are_numbers or index.nlevels > 1 or columns.names_a_role(list(titles)):
        return False
    if index.name is not None and titles.name is not None:
        return True
    if index.dtype.kind in "iufMmb":
        return bipartite and len(titles) > 3 and not isinstance(titles, pd.RangeIndex)
    return not counts_up(list(map(str, index)))


def _node_labels(axis: pd.Index) -> list[str]:
    """The labels of a matrix's rows or columns as sorted text, without that of their totals."""
    return sorted(str(label) for label in axis if columns.word(label) not in columns.TOTAL_WORDS)


def square_table(frame: pd.DataFrame) -> Cells | None:
    """The matrix that a DataFrame is, if its rows and columns are one set of nodes."""
    if frame.shape[0] != frame.shape[1]:
        return None
    content = read_frame(frame, Policy("auto"))
    return content if isinstance(content, Cells) and content.columns is None else None
