"""The columns of a file, whose names and numbers are still as they were typed."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain, count, repeat

import numpy as np

from ..._graph.data import Column
from ..._graph.tables.cells import BLANKS, are_distinct, cell_text, normalised
from ..._graph.tables.table import SAMPLE_ROWS, Body, number_by_appearance
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError
from ..._support.files import from_inert
from ..numerals import parse_numbers, parse_with_gaps, typed_column
from .kernels import number_bytes

SPREADSHEET_ERRORS = frozenset(
    ["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!"]
)
# Each pattern begins with its rare character, which the search then skips to.
_NAMES_TO_MEND = (re.compile(r"#(?<=\0#)[^\0]*"), re.compile(r"'(?<=\0')[^\0]*"))
_SCIENTIFIC = re.compile(r"[1-9](?:\.\d+)?e\+\d\d")


@dataclass
class TextBody(Body):
    """Each column holds strings, numbers that are parsed already, or UTF-8 bytes of one width.

    A cell that is too long for that width holds a key of `long_cells`.
    """

    decimal: str | None = None
    semicolons: bool = False
    long_cells: dict[bytes, bytes] = field(default_factory=dict)

    def texts(self, column: int) -> list[str]:
        """One column as text."""
        return self._as_texts(self.columns[column])

    def _as_texts(self, cells: Array) -> list[str]:
        if cells.dtype.kind == "S":
            return list(map(str.strip, self._decoded(cells)))
        values = cells.tolist()
        is_plain_text = set(map(type, values)) == {str}
        return list(map(str.strip if is_plain_text else cell_text, values))

    def _decoded(self, cells: Array) -> list[str]:
        values = cells.tolist()
        if self.long_cells:
            values = list(map(self.long_cells.get, values, values))
        return b"\0".join(values).decode().split("\0") if values else []

    def numbered(self, *columns: int) -> tuple[Array, list[str]]:
        """A row of codes for each column, and the distinct texts, perhaps with spaces around."""
        cells = [self.columns[j] for j in columns]
        if all(column.dtype.kind == "S" for column in cells):
            codes, distinct = number_bytes(cells)
            texts = self._decoded(distinct)
            return merged_texts(codes, texts) if self.long_cells else (codes, texts)
        if len(cells[0]) <= SAMPLE_ROWS:  # pandas would take longer to start
            texts = list(chain.from_iterable(zip(*map(self._as_texts, cells), strict=True)))
            return merged_texts(np.arange(len(texts)).reshape(-1, len(cells)).T, texts)
        codes, distinct = number_by_appearance(*map(self._without_bytes, cells))
        return merged_texts(codes, self._as_texts(distinct))

    def attribute(self, column: int) -> Column:
        """One column as numbers if it holds only those, and otherwise as text."""
        if self.columns[column].dtype.kind in "biuf":
            return super().attribute(column)
        (codes,), texts = self.numbered(column)
        if self.columns[column].dtype.kind == "S":
            texts = list(map(str.strip, texts))
        return typed_column(texts, self.decimal, self.semicolons).take(codes, gaps=True)

    def names(self, *columns: int) -> tuple[Array, list[str]]:
        """Number the cleaned names in some columns. An empty one is missing."""
        codes, texts = self.numbered(*columns)
        names = _cleaned(list(map(str.strip, texts)))
        if names == texts and all(names):
            return codes, names
        return merged_texts(codes, names)

    def _without_bytes(self, cells: Array) -> Array:
        return np.array(self._as_texts(cells), object) if cells.dtype.kind == "S" else cells

    def weights(self, column: int, describe: Callable[[int], str]) -> Array:
        """One column as floats."""
        if self.columns[column].dtype.kind in "biuf":
            return self.columns[column].astype(float, copy=False)
        return parse_numbers(self.texts(column), self.decimal, describe, self.semicolons)

    def block(self, columns: Sequence[int], describe: Callable[[int], str]) -> Array:
        """Columns as a matrix of floats, with NaN for blanks."""
        if all(self.columns[j].dtype.kind in "biuf" for j in columns):
            return np.array([self.columns[j] for j in columns], float).T.copy()
        cells = np.array([self.texts(j) for j in columns], object).T
        return parse_with_gaps(cells, self.decimal, describe, self.semicolons, BLANKS)


def merged_texts(codes: Array, texts: list[str]) -> tuple[Array, list[str]]:
    """Give equal texts one code, and an empty one the code -1."""
    if all(texts) and are_distinct(texts):
        return codes, texts
    position = dict(zip(filter(None, dict.fromkeys(texts)), count()))
    new_codes = np.array([*map(position.get, texts, repeat(-1)), -1], np.int32)
    return new_codes[codes], list(position)


def _cleaned(names: list[str]) -> list[str]:
    """Do what `clean_name` does, but on one joined text, so that an odd name costs no loop."""
    if all(len(name) > 2 and name[0] == name[-1] == "'" for name in names):
        names = [name[1:-1] for name in names]
    joined = "\0" + "\0".join(names)
    mended = normalised(joined)
    for pattern in _NAMES_TO_MEND:
        mended = pattern.sub(_mend_name, mended)
    if mended != joined:
        if mended.count("\0") != len(names):
            raise EgoEmbedError("a name holds a null character. Remove it.")
        names = mended.split("\0")[1:]
    # R writes 100000 as 1e+05.
    if "e+" in joined and all(name.isdecimal() or _is_round_number(name) for name in names):
        return [name if name.isdecimal() else str(int(Decimal(name))) for name in names]
    return names


def _mend_name(name: re.Match[str]) -> str:
    return "" if name[0] in SPREADSHEET_ERRORS else from_inert(name[0])


def _is_round_number(name: str) -> bool:
    return bool(_SCIENTIFIC.fullmatch(name)) and Decimal(name) == int(Decimal(name))
