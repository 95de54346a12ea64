"""Names of nodes and graphs as files spell them."""

import re
import unicodedata
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Array
from .._support.errors import listing, show
from .._support.files import from_inert
from .._support.notices import Topic, notice

SPREADSHEET_ERRORS = frozenset(["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!"])
_SCIENTIFIC = re.compile(r"[1-9](?:\.\d+)?e\+\d\d")
_TOKEN = re.compile(r""""((?:[^"]|"")*)"(?=[ \t]|$)|'([^']*)'(?=[ \t]|$)|(#[ \t].*)|([^ \t]+)""")
_MIX = np.uint64(0x9E3779B97F4A7C15)


def clean_name(cell: str) -> str:
    """A name with its accents and spaces in one form, and without a spreadsheet's guard."""
    return from_inert(cell if cell.isascii() else unicodedata.normalize("NFC", cell).replace("\u00a0", " "))


def words(line: str) -> list[str]:
    """Cut a line at blanks, but not inside quotes, and drop a comment at its end."""
    if line.isascii() and '"' not in line and "'" not in line and "#" not in line:
        return line.split()
    return [(a.replace('""', '"') or b or c).strip() for a, b, remark, c in _TOKEN.findall(line) if not remark]


def number_names(*columns: Any) -> tuple[Array, list[str]]:
    """Number the names in some columns, in order of appearance row by row. Return a row of codes for each column.

    A missing name is the empty one.
    """
    packed = all(isinstance(column, np.ndarray) and column.dtype.kind == "S" for column in columns)
    cells = np.empty(len(columns) * len(columns[0]), max(column.dtype for column in columns) if packed else object)
    for i, column in enumerate(columns):
        cells[i :: len(columns)] = column if packed else as_texts(column)
    codes, distinct = _number_bytes(cells) if packed else pd.factorize(cells)
    names = b"\0".join(distinct.tolist()).decode().split("\0") if packed else distinct.tolist()
    if (cleaned := _cleaned(names)) is not names:
        merged, distinct = pd.factorize(np.array(cleaned, object))
        codes, names = merged[codes] if len(distinct) < len(names) else codes, distinct.tolist()
    return codes.reshape(-1, len(columns)).T, names


def as_texts(column: Any) -> Any:
    """A column of text or of UTF-8 bytes, as text."""
    return (
        [cell.decode() for cell in column.tolist()]
        if getattr(column, "dtype", np.dtype(object)).kind == "S"
        else column
    )


def _number_bytes(cells: Array) -> tuple[Array, Array]:
    """Factorise texts as whole numbers of eight bytes, which spares making a Python string of each."""
    parts = cells.view(np.uint64).reshape(len(cells), -1)
    used = [j for j in range(parts.shape[1]) if j == 0 or parts[:, j].any()]
    keys = parts[:, 0] * _MIX
    for j in used[1:]:
        keys ^= keys >> np.uint64(29)
        keys += parts[:, j]
        keys *= _MIX
    codes, distinct = pd.factorize(keys, size_hint=1 << 16)
    example = np.empty(len(distinct), np.intp)
    example[codes] = np.arange(len(codes))
    if any((parts[example, j][codes] != parts[:, j]).any() for j in used[1:]):  # two names have one hash
        return pd.factorize(cells.astype(object))
    return codes, cells[example]


def _cleaned(names: list[str]) -> list[str]:
    joined = "\0".join(names)
    if not joined.isascii() or any(mark in joined for mark in "' \t\n#"):
        names = [name.strip() for name in names]
        if all(len(name) > 2 and name[0] == name[-1] == "'" for name in names):
            names = [name[1:-1] for name in names]
        names = ["" if name in SPREADSHEET_ERRORS else clean_name(name) for name in names]
    if "e+" in joined and all(name.isdecimal() or _is_round_number(name) for name in names):
        names = [name if name.isdecimal() else str(int(Decimal(name))) for name in names]  # R writes 100000 as 1e+05
    return names


def _is_round_number(name: str) -> bool:
    return bool(_SCIENTIFIC.fullmatch(name)) and Decimal(name) == int(Decimal(name))


def report_lookalikes(names: list[str]) -> None:
    """Names are kept as they are, but two spellings of one name, or text among ids, are more often slips."""
    joined = "\0".join(names)
    if not names or (joined.isascii() and joined.replace("\0", "").isdecimal()):
        return
    odd = [name for name in names if not name.isdecimal()]
    if odd and 5 * len(odd) <= len(names) - 1:
        notice(
            Topic.ODD_NAMES,
            f"nearly all names are whole numbers, but not {listing(odd, 4)}. They were read as names too.",
        )
    folded = re.sub(r"\.0*(?=\0|$)", "", unicodedata.normalize("NFKC", joined).casefold())
    if folded != joined and len(set(keys := folded.split("\0"))) < len(keys):
        first: dict[str, str] = {}
        pair = next((first[k], name) for k, name in zip(keys, names, strict=True) if first.setdefault(k, name) != name)
        notice(
            Topic.SIMILAR_NAMES,
            f"{show(pair[0])} and {show(pair[1])} were read as different names. If they are one, spell it one way.",
        )
