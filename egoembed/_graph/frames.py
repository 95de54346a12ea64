"""pandas input: edge tables and labelled square tables."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, show
from . import columns
from .attributes import report_absent
from .policy import Records


def square_table(frame: pd.DataFrame) -> tuple[Array, Sequence[Hashable]] | None:
    """The matrix and its labels if rows and columns name the same nodes, in any order."""
    if frame.shape[0] != frame.shape[1]:
        return None
    rows, names = frame.index, frame.columns
    if not rows.equals(names):
        if rows.is_unique and names.is_unique and set(map(str, rows)) == set(map(str, names)):
            return frame.iloc[:, names.map(str).get_indexer(rows.map(str))].to_numpy(), list(rows)
        if rows.equals(pd.RangeIndex(len(rows))) and not columns.end_pairs(list(names)) and _hollow(frame):
            return frame.to_numpy(), list(names)
        return None
    if not rows.is_unique:
        raise EgoEmbedError(f"the label {show(rows[rows.duplicated()][0])} is on two rows. Rename one.")
    if len(rows) in (2, 3) and isinstance(names, pd.RangeIndex) and _could_be_edges(frame):
        raise EgoEmbedError(
            f"a {len(rows)} x {len(rows)} table without labels could be a matrix or an edge list. "
            "Pass table.to_numpy(), or name the columns source, target and weight."
        )
    return frame.to_numpy(), list(rows)


def _hollow(frame: pd.DataFrame) -> bool:
    """Whether a square table looks like a weight matrix: numbers, symmetric or with an empty diagonal."""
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


def edge_table(frame: pd.DataFrame, weight: Hashable | None) -> Records:
    """Read a table with a row for each edge."""
    names = list(frame.columns)
    ends = columns.named_ends(names)
    positional = ends is None
    if ends is None:
        free = [position for position, name in enumerate(names) if name != weight or name == 0]
        if not 2 <= len(free) <= 3 or any(_fractional(frame.iloc[:, end]) for end in free[:2]):
            raise EgoEmbedError(
                f"cannot tell the edges' ends among the columns {listing(names)}. Name them source and "
                "target or, for a matrix, give rows and columns the same labels."
            )
        ends = free[0], free[1]
    for position in columns.find(names, columns.GRAPH_WORDS):
        if position not in ends and frame.iloc[:, position].nunique() > 1:
            raise EgoEmbedError(
                f"the column {show(names[position])} shows that this table holds several graphs. "
                f"Pass dict(list(table.groupby({show(names[position])}))) where many graphs are taken."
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
        report_absent(weight, [names[i] for i in others if frame.dtypes.iloc[i].kind in "iuf"])
    return Records(nodes.tolist(), tails, heads, weights, "rows", place)


def _fractional(column: pd.Series) -> bool:
    return column.dtype.kind == "f" and bool((column.dropna() % 1 != 0).any())
