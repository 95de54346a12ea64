"""The columns of a file, whose names and numbers are still as they were typed."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import count

import numpy as np

from ..._graph.data import Column
from ..._graph.tables.cells import BLANKS, cell_text, normalised
from ..._graph.tables.table import Body, number_by_appearance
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
        values = cells.tolist()
        if cells.dtype.kind != "S" or not values:
            return list(map(cell_text, values))
        if self.long_cells:
            values = list(map(self.long_cells.get, values, values))
        return list(map(str.strip, b"\0".join(values).decode().split("\0")))

    def _numbered(self, *columns: int) -> tuple[Array, list[str]]:
        """A row of codes for each column, and the distinct texts."""
        cells = [self.columns[j] for j in columns]
        if all(column.dtype.kind == "S" for column in cells):
            codes, distinct = number_bytes(cells)
        else:
            codes, distinct = number_by_appearance(*map(self._without_bytes, cells))
        return codes, self._as_texts(distinct)

    def attribute(self, column: int) -> Column:
        """One column as numbers if it holds only those, and otherwise as text."""
        if self.columns[column].dtype.kind in "biuf":
            return super().attribute(column)
        (codes,), texts = self._numbered(column)
        return typed_column(texts, self.decimal, self.semicolons).take(codes, gaps=True)

    def names(self, *columns: int) -> tuple[Array, list[str]]:
        """Number the cleaned names in some columns. An empty one is missing."""
        codes, texts = self._numbered(*columns)
        names = _cleaned(texts)
        different = set(names)
        if len(different) == len(names) and "" not in different:
            return codes, names
        position = dict(zip(filter(None, dict.fromkeys(names)), count()))
        merged = np.array([*(position.get(name, -1) for name in names), -1], np.int32)
        return merged[codes], list(position)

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
