"""Whole columns of a long text, by `pandas.read_csv`.

Names are asked for as bytes of one width, since a Python string for each cell costs more than all
the rest.
"""

import io
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count, pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..._graph.tables.cells import BLANKS
from ..._support.checks import Array
from ..._support.parallel import thread_map

_PIECE_BYTES = 1 << 20  # of text that is parsed at a time, on a few threads as pandas does itself
_MOST_THREADS = 4
_WIDEST_BYTES = 128
_FEW_LONG_CELLS = 100  # in a piece; for more, its whole column is widened
_BLANK_SPELLINGS = sorted(
    {form(blank) for blank in BLANKS for form in (str, str.upper, str.title)} | {"NaN"}
)
_PANDAS_VERSION = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT_FLOATS = {} if _PANDAS_VERSION >= (3, 1) else {"float_precision": "round_trip"}

Types = dict[int, np.dtype]


def text_type(cells: list[str]) -> np.dtype:
    """The type for a column of which these are a sample: bytes with some to spare, or strings."""
    lengths = sorted(len(cell.encode()) for cell in set(cells))
    # One odd name must not widen the whole column.
    usual = lengths[-2] if len(lengths) > 10 else max(lengths, default=0)
    size = 8 if usual < 8 else (usual + 12) // 8 * 8
    return np.dtype(f"S{size}" if size <= _WIDEST_BYTES else object)


@dataclass
class ColumnParser:
    """Parses text whose rows have `margin` empty cells, `width` others, and perhaps more.

    A cell that its column's type cannot hold is replaced by a key of `long_cells`.
    """

    delimiter: str
    margin: int
    width: int
    long_cells: dict[bytes, bytes] = field(default_factory=dict)
    _numbers: Iterator[int] = field(default_factory=count)

    def parse(self, data: memoryview, types: Types, decimal: str) -> dict[int, Array]:
        """The columns in these types. A cell that is no plain number raises a ValueError."""
        pieces = _pieces(data) if self.width < 100 else [data]  # each piece costs by column
        if len(pieces) > 1:
            with suppress(pd.errors.ParserError):  # A cut may have fallen inside a quoted cell.
                return self._joined(pieces, types, decimal)
        return self._piece(data, types, decimal)

    def _joined(self, pieces: list[memoryview], types: Types, decimal: str) -> dict[int, Array]:
        """Each piece is copied to its place at once, so that no column is held twice."""
        most_rows = sum(bytes(text).count(b"\n") + 1 for text in pieces)
        columns = {j: np.empty(most_rows, kind) for j, kind in types.items()}
        threads = min(len(pieces), os.cpu_count() or 1, _MOST_THREADS)
        n_rows = 0
        for parsed in thread_map(lambda text: self._piece(text, types, decimal), pieces, threads):
            start = n_rows
            for j, cells in parsed.items():
                if cells.itemsize > columns[j].itemsize:
                    columns[j] = columns[j].astype(cells.dtype)
                n_rows = start + len(cells)
                columns[j][start:n_rows] = cells
        return {j: column[:n_rows] for j, column in columns.items()}

    def _piece(self, text: memoryview, types: Types, decimal: str) -> dict[int, Array]:
        columns = self._read_csv(text, types, decimal)
        for j, cells in columns.items():
            if cells.dtype.kind != "S" or cells.itemsize == 1:
                continue
            last_bytes = cells.view("u1")[cells.itemsize - 1 :: cells.itemsize]
            cut_short = np.flatnonzero(last_bytes)
            if len(cut_short) > _FEW_LONG_CELLS and 2 * cells.itemsize < _WIDEST_BYTES:
                wider = np.dtype(f"S{2 * cells.itemsize + 8}")
                columns[j] = self._piece(text, {j: wider}, decimal)[j]
            elif len(cut_short):
                whole = self._read_csv(text, {j: np.dtype(object)}, decimal)[j]
                columns[j] = cells.copy()
                columns[j][cut_short] = list(map(self._stand_in, whole[cut_short]))
        return columns

    def _stand_in(self, cell: str) -> bytes:
        key = b"\xff%x" % next(self._numbers)  # no UTF-8 text has this first byte
        self.long_cells[key] = cell.encode()
        return key

    def _read_csv(self, rows: memoryview, types: Types, decimal: str) -> dict[int, Array]:
        # A header with one title too many lets rows be shorter or longer.
        titles = map(str, range(-self.margin, self.width + 1))
        text = self.delimiter.join(titles).encode() + b"\n" + rows
        # One list for all columns is quicker, but would also apply to those of strings.
        blanks: Any = _BLANK_SPELLINGS
        if np.dtype(object) in types.values():
            blanks = {str(j): _BLANK_SPELLINGS for j, kind in types.items() if kind == np.float64}
        table = pd.read_csv(
            io.BytesIO(text),
            sep=self.delimiter,
            skipinitialspace=b" " in text,  # skipping them turns off its fastest path
            usecols=list(map(str, types)),
            dtype={str(j): kind for j, kind in types.items()},
            index_col=False,
            keep_default_na=False,
            na_values=blanks,
            decimal=decimal,
            low_memory=False,
            **_EXACT_FLOATS,
        )
        return {int(j): np.asarray(cells.to_numpy(), types[int(j)]) for j, cells in table.items()}


def _pieces(data: memoryview) -> list[memoryview]:
    """Cut text after the line ends that follow each so many bytes."""
    cuts = {0, len(data)}
    for position in range(_PIECE_BYTES, len(data), _PIECE_BYTES):
        line_end = bytes(data[position : position + 10_000]).find(b"\n")
        if line_end >= 0:
            cuts.add(position + line_end + 1)
    return [data[start:end] for start, end in pairwise(sorted(cuts))]


def is_filled(column: Array) -> Array:
    """Which cells of a parsed column hold something."""
    if column.dtype.kind == "S":
        return column.view("u1")[:: column.itemsize] != 0
    return column != "" if column.dtype == object else ~np.isnan(column)
