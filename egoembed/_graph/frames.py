"""Tables in memory: edge tables, labelled matrices and lists of edges, from pandas, polars, Arrow
or tuples.
"""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Array
from .._support.errors import EgoEmbedError, WrongTypeError, listing, show
from . import columns
from .attributes import attribute_weights, report_absent
from .policy import Policy
from .records import Cells, Records

_FILES_DIFFER = (
    " read_graph may choose such a column by itself, so the same table read from a file would "
    "differ."
)


def as_pandas(table: Any) -> pd.DataFrame:
    """A pandas, polars or Arrow table as a DataFrame.

    The latter two have no index, so labels are a column.
    """
    if isinstance(table, pd.Series):
        return table.to_frame("weight")
    if isinstance(table, pd.DataFrame):
        return table
    table = table.collect() if hasattr(table, "collect") else table
    if not hasattr(table, "column_names"):
        return pd.DataFrame({name: table[name].to_numpy() for name in table.columns})
    return table.to_pandas()


def table_content(table: Any, policy: Policy) -> Records | Cells:
    """Read a table as the matrix or the list of edges that it is."""
    frame = as_pandas(table)
    return table_cells(frame, policy.bipartite) or edge_table(frame, policy.attribute)


def table_cells(frame: pd.DataFrame, bipartite: bool = False) -> Cells | None:
    """The matrix that a table is, or None if it lists edges."""
    while (
        frame.columns.nlevels > 1
        and frame.columns.get_level_values(0).nunique() == 1
        and frame.index.nlevels == 1
    ):
        frame = frame.droplevel(0, axis=1)  # a pivot's one column of values
    frame = _labels_to_index(frame)
    rows, names = frame.index, frame.columns
    lists_edges = columns.names_a_role(list(names)) or rows.nlevels > 1
    if not (bipartite and lists_edges) and (square := square_table(frame, bipartite)):
        return square
    if lists_edges or not frame.size or any(dtype.kind not in "biuf" for dtype in frame.dtypes):
        return None
    crossed = rows.name is not None and names.name is not None
    named = [crossed or _are_names(labels) for labels in (rows, names)]
    if not all(named) and not (bipartite and (named[0] or len(names) > 3)):
        if named[0] and rows.name is not None:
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
    if not any(named):
        return Cells(values)
    # A file's header is text even where its first column is not.
    by_text = {str(label): label for label in rows}
    return Cells(
        values,
        list(rows),
        [by_text.get(label, label) if isinstance(label, str) else label for label in names],
    )


def _labels_to_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Move a first column of labels into the index, if they are the names of the other columns."""
    if frame.shape[1] == len(frame) + 1 > 2 and frame.index.equals(pd.RangeIndex(len(frame))):
        labels = frame.iloc[:, 0]
        if set(map(str, labels)) == set(map(str, frame.columns[1:])) and not isinstance(
            frame.columns, pd.RangeIndex
        ):
            return frame.iloc[:, 1:].set_axis(labels)
    return frame


def _are_names(labels: pd.Index) -> bool:
    return labels.dtype.kind not in "iufMmb" and not columns.only_count(
        [str(label) for label in labels]
    )


def _check_unique(labels: pd.Index, noun: str) -> None:
    if not labels.is_unique:
        raise EgoEmbedError(
            f"the label {show(labels[labels.duplicated()][0])} is on two {noun}. Rename one."
        )


def square_table(frame: pd.DataFrame, bipartite: bool = False) -> Cells | None:
    """The matrix and its labels if rows and columns name the same nodes, in any order."""
    if frame.shape[0] != frame.shape[1]:
        return None
    rows, names = frame.index, frame.columns
    if not rows.equals(names):
        down, across = list(map(str, rows)), list(map(str, names))
        if rows.is_unique and names.is_unique and set(down) == set(across):
            return Cells(frame.iloc[:, pd.Index(across).get_indexer(down)].to_numpy(), list(rows))
        if bipartite or columns.end_pairs(list(names)):
            return None
        if rows.equals(pd.RangeIndex(len(rows))) and _hollow(frame):
            return Cells(frame.to_numpy(), list(names))
        if columns.only_count(down) and columns.only_count(across) and not across[0].isdecimal():
            # As R writes a matrix without names.
            return Cells(frame.to_numpy()) if down[0] == "1" else None
        return None
    _check_unique(rows, "rows")
    unlabelled = isinstance(names, pd.RangeIndex)
    if len(rows) in (2, 3) and unlabelled and _could_be_edges(frame):
        raise EgoEmbedError(
            f"a {len(rows)} x {len(rows)} table without labels could be a matrix or an edge list. "
            "Pass table.to_numpy(), or name the columns source, target and weight."
        )
    return Cells(
        frame.to_numpy(), None if unlabelled and bipartite else list(rows), bare=unlabelled
    )


def _hollow(frame: pd.DataFrame) -> bool:
    """Whether a square table looks like a weight matrix: numbers, symmetric or with an empty
    diagonal.
    """
    if any(dtype.kind not in "biuf" for dtype in frame.dtypes):
        return False
    values = frame.to_numpy(float, na_value=np.nan)
    return bool(np.allclose(values, values.T, equal_nan=True) or not values.diagonal().any())


def _could_be_edges(frame: pd.DataFrame) -> bool:
    return not _hollow(frame) and all(dtype.kind != "f" for dtype in frame.dtypes[:2])


def number_nodes(tails: Array, heads: Array) -> tuple[Array, Array, Array]:
    """Number nodes in order of appearance; a missing one gets -1."""
    both = np.empty(2 * len(tails), tails.dtype if tails.dtype == heads.dtype else object)
    both[::2], both[1::2] = tails, heads
    codes, nodes = pd.factorize(both)
    return codes[::2], codes[1::2], nodes


def _index_to_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Bring back the ends that set_index or groupby moved into the index."""
    if frame.columns.nlevels > 1:
        single = frame.columns.get_level_values(0).is_unique
        frame = frame.set_axis(
            [name[0] if single else "_".join(map(str, name)) for name in frame.columns], axis=1
        )
    levels, names = list(frame.index.names), list(frame.columns)
    if columns.end_pairs(names):
        return frame
    if len(levels) == 2 and not columns.end_pairs([*levels, *names]):
        if sum(dtype.kind not in "biuf" for dtype in frame.dtypes) < 2:
            return frame.rename_axis(["source", "target"]).reset_index(allow_duplicates=True)
    elif len(levels) > 1 or (levels[0] is not None and columns.end_pairs([*levels, *names])):
        return frame.reset_index(allow_duplicates=True)
    return frame


def has_weights(frame: pd.DataFrame, weight: Hashable | None) -> bool:
    """Whether `edge_table` would take weights from a column."""
    names = list(_index_to_columns(frame).columns)
    return weight is not None and (weight in names or (weight == "weight" and names == [0, 1, 2]))


def edge_table(frame: pd.DataFrame, weight: Hashable | None) -> Records:
    """Read a table with a row for each edge."""
    frame = _index_to_columns(frame)
    names = list(frame.columns)
    ends = columns.named_ends(names)
    positional = ends is None
    if ends is None:
        free = [position for position, name in enumerate(names) if name != weight or name == 0]
        if not 2 <= len(free) <= 3 or any(_fractional(frame.iloc[:, end]) for end in free[:2]):
            raise EgoEmbedError(
                f"cannot tell the edges' ends among the columns {listing(names)}. Name them "
                "source and target or, for a matrix, give rows and columns the same labels."
            )
        ends = free[0], free[1]
    for position in columns.find(names, columns.GRAPH_WORDS):
        if position not in ends and frame.iloc[:, position].nunique() > 1:
            raise EgoEmbedError(
                f"the column {show(names[position])} shows that this table holds several graphs. "
                f"Pass dict(list(table.groupby({show(names[position])}))) where many graphs are "
                "taken."
            )
    tails, heads, nodes = number_nodes(*(frame.iloc[:, end].to_numpy() for end in ends))

    def place(record: int) -> str:
        return f"row {show(frame.index[record])}"

    if (blank := np.flatnonzero((tails < 0) | (heads < 0))).size:
        raise EgoEmbedError(f"{place(blank[0])} lacks a node. Fill it in or drop the row.")
    others = [position for position in range(len(names)) if position not in ends]
    chosen = [position for position in others if names[position] == weight]
    if weight == "weight" and not chosen and positional and names == [0, 1, 2]:
        chosen = [2]
    weights = np.ones(len(frame))
    if weight is not None and len(chosen) > 1:
        raise EgoEmbedError(f"two columns are called {show(weight)}. Rename one.")
    if weight is not None and chosen:
        weights = frame.iloc[:, chosen[0]].to_numpy()
    elif weight is not None:
        report_absent(
            weight, [names[i] for i in others if frame.dtypes.iloc[i].kind in "iuf"], _FILES_DIFFER
        )
    return Records(nodes.tolist(), tails, heads, weights, "rows", place)


def _fractional(column: pd.Series) -> bool:
    return column.dtype.kind == "f" and bool((column.dropna() % 1 != 0).any())


def tuple_records(edges: Iterable[Any], policy: Policy) -> Records:
    """Read (source, target), (source, target, weight) or (source, target, attributes) tuples."""
    rows = list(edges)
    for position, row in enumerate(rows):
        if not isinstance(row, tuple | list) or len(row) not in (2, 3):
            raise WrongTypeError(
                f"item {position} of this list is {show(row)}, not an edge. Give (source, target) "
                "or (source, target, weight) tuples or, for a matrix, a NumPy array."
            )
    if all(
        isinstance(row, list) and len(row) == len(rows) and np.asarray(row).dtype.kind in "biuf"
        for row in rows
    ):
        raise EgoEmbedError(
            "these nested lists could be a matrix or edges. Pass numpy.array(rows), or a tuple "
            "for each edge."
            if rows
            else "the list has no edges, so the graph has no nodes. Add edges."
        )
    tails, heads, nodes = number_nodes(
        *(np.fromiter((row[end] for row in rows), object, len(rows)) for end in (0, 1))
    )
    if (blank := np.flatnonzero((tails < 0) | (heads < 0))).size:
        raise EgoEmbedError(f"item {blank[0]} of this list lacks a node. Fill it in or drop it.")
    data = (
        {} if len(row) == 2 else row[2] if isinstance(row[2], Mapping) else {"weight": row[2]}
        for row in rows
    )
    weights = attribute_weights(np.fromiter(data, object, len(rows)), policy.attribute)
    return Records(nodes.tolist(), tails, heads, weights, "rows")
