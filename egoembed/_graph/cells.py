"""From a dense or sparse matrix to edge records."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .._support.limits import check_nodes
from .data import NO_ATTRIBUTES, Attributes
from .records import Cells, Records, name_edge, to_floats
from .sides import joined_labels, side_column


def checked_cells(cells: Cells, bipartite: bool) -> Cells:
    """The matrix with labels and floats. `columns` stays None only if they are the rows' nodes."""
    shape = cells.values.shape
    if len(shape) != 2 or (shape[0] != shape[1] and cells.columns is None and not bipartite):
        raise EgoEmbedError(
            f"a weight matrix must be square, but this one has shape {shape}. For a list of edges, "
            "pass a DataFrame with the columns source, target and weight. If rows and columns are "
            "two kinds of node, give bipartite=True (--bipartite)."
        )
    check_nodes(sum(shape) if bipartite else max(shape))
    rows = range(shape[0]) if cells.rows is None else cells.rows
    columns = cells.columns
    if cells.rows is None:
        columns = range(shape[0], sum(shape)) if bipartite else None
    elif bipartite and columns is None:
        columns = rows

    def name_cell(cell: int) -> str:
        row, column = divmod(cell, shape[1])
        return name_edge(rows[row], (rows if columns is None else columns)[column])

    values = cells.values
    if isinstance(values, np.ndarray):
        values = to_floats(values, name_cell)
        if columns is None and (measured := _measured_nodes(values)) is not None:
            labels = [rows[row] for row in measured.tolist()]
            place = cells.place and (lambda row: cells.place(measured[row]))  # type: ignore[misc]
            return Cells(values[np.ix_(measured, measured)], labels, None, place)
    return Cells(values, rows, columns, cells.place, cells.bare or cells.rows is None)


def _measured_nodes(values: Array) -> Array | None:
    """The nodes that are left if some were not measured: all of whose pairs are NaN.

    In a triangle, the other cell of such a pair is 0.
    """
    if not np.isnan(values.min()):
        return None
    is_missing = np.isnan(values) & (np.isnan(values.T) | (values.T == 0))
    is_missing |= is_missing.T | np.eye(len(values), dtype=bool)
    measured = np.flatnonzero(~is_missing.all(axis=1))
    return measured if 0 < len(measured) < len(values) else None


def cell_records(cells: Cells, bipartite: bool) -> Records:
    """A record for each cell. Labels that share none are two sides; others are one set of nodes."""
    tails, heads, weights = _entries(cells.values)
    rows = cells.rows or ()
    columns = cells.columns
    nodes: Sequence[Hashable] = rows
    node_data = NO_ATTRIBUTES
    if columns is not None and (bipartite or set(rows).isdisjoint(columns)):
        numbered = isinstance(rows, range) and isinstance(columns, range)
        nodes = range(len(rows) + len(columns)) if numbered else joined_labels(rows, columns)
        heads = heads + len(rows)
        node_data = Attributes({"side": side_column(len(rows), len(columns))})
    elif columns is not None:
        nodes = list(dict.fromkeys([*rows, *columns]))
        position = {label: i for i, label in enumerate(nodes)}
        heads = np.array([position[label] for label in columns], np.int32)[heads]
    records = Records(nodes, tails, heads, weights, "matrix", node_data=node_data, bare=cells.bare)
    if place_of_row := cells.place:
        records.place = lambda record: place_of_row(int(tails[record]))
    return records


def _entries(matrix: Any) -> tuple[Array, Array, Array]:
    """The row, column and value of each cell that is stored, or that is not 0."""
    if not sparse.issparse(matrix):
        rows, columns = matrix.nonzero()
        return rows, columns, matrix[rows, columns]
    is_canonical = getattr(matrix, "has_canonical_format", False)
    if matrix.format == "csr" and is_canonical:  # which spares SciPy's checks of a new matrix
        degrees = matrix.indptr[1:] - matrix.indptr[:-1]
        n_stored = matrix.indptr[-1]
        rows = np.arange(len(degrees), dtype=np.int32).repeat(degrees)
        return rows, matrix.indices[:n_stored], matrix.data[:n_stored]
    entries = matrix.tocoo()
    if matrix.dtype.kind in "biuf" and not is_canonical:
        entries = entries.astype(bool if matrix.dtype == bool else float, copy=True)
        entries.sum_duplicates()  # several entries of one cell are one value, as in SciPy
    return entries.row, entries.col, entries.data
