"""Names of nodes and graphs as files spell them."""

import re
import unicodedata
from decimal import Decimal
from itertools import chain, count
from typing import Any

import numpy as np

from .._support.checks import Array
from .._support.errors import listing, show
from .._support.files import from_inert
from .._support.notices import Topic, notice
from .kernels import number_bytes

SPREADSHEET_ERRORS = frozenset(
    ["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!"]
)
_SCIENTIFIC = re.compile(r"[1-9](?:\.\d+)?e\+\d\d")
_TOKEN = re.compile(r""""((?:[^"]|"")*)"(?=[ \t]|$)|'([^']*)'(?=[ \t]|$)|(#[ \t].*)|([^ \t]+)""")


def clean_name(cell: str) -> str:
    """A name with its accents and spaces in one form, and without a spreadsheet's guard."""
    return from_inert(
        cell if cell.isascii() else unicodedata.normalize("NFC", cell).replace("\u00a0", " ")
    )


def words(line: str) -> list[str]:
    """Cut a line at blanks, but not inside quotes, and drop a comment at its end."""
    if line.isascii() and '"' not in line and "'" not in line and "#" not in line:
        return line.split()
    return [
        (a.replace('""', '"') or b or c).strip()
        for a, b, remark, c in _TOKEN.findall(line)
        if not remark
    ]


def number_names(*columns: Any) -> tuple[Array, list[str]]:
    """Number the names in some columns, in order of appearance row by row.

    Return a row of codes for each column.

    A missing name is the empty one.
    """
    if all(isinstance(column, np.ndarray) and column.dtype.kind == "S" for column in columns):
        codes, distinct = number_bytes(columns)
        names = b"\0".join(distinct.tolist()).decode().split("\0")
    else:
        codes, names = _number_texts(
            list(chain.from_iterable(zip(*map(as_texts, columns), strict=True)))
        )
        codes = codes.reshape(-1, len(columns)).T
    if (cleaned := _cleaned(names)) is not names:
        merged, distinct_names = _number_texts(cleaned)
        codes, names = merged[codes] if len(distinct_names) < len(names) else codes, distinct_names
    return codes, names


def _number_texts(texts: list[str]) -> tuple[Array, list[str]]:
    position = dict(zip(dict.fromkeys(texts), count()))
    return np.fromiter(map(position.__getitem__, texts), np.int32, len(texts)), list(position)


def as_texts(column: Any) -> Any:
    """A column of text or of UTF-8 bytes, as text."""
    return (
        [cell.decode() for cell in column.tolist()]
        if getattr(column, "dtype", np.dtype(object)).kind == "S"
        else column
    )


def _cleaned(names: list[str]) -> list[str]:
    joined = "\0".join(names)
    if not joined.isascii() or any(mark in joined for mark in "' \t\n#"):
        names = [name.strip() for name in names]
        if all(len(name) > 2 and name[0] == name[-1] == "'" for name in names):
            names = [name[1:-1] for name in names]
        names = ["" if name in SPREADSHEET_ERRORS else clean_name(name) for name in names]
    if "e+" in joined and all(name.isdecimal() or _is_round_number(name) for name in names):
        # R writes 100000 as 1e+05.
        names = [name if name.isdecimal() else str(int(Decimal(name))) for name in names]
    return names


def _is_round_number(name: str) -> bool:
    return bool(_SCIENTIFIC.fullmatch(name)) and Decimal(name) == int(Decimal(name))


def report_lookalikes(names: list[str]) -> None:
    """Names are kept as they are, but two spellings of one name, or text among ids, are more often
    slips.
    """
    joined = "\0".join(names)
    if not names or (joined.isascii() and joined.replace("\0", "").isdecimal()):
        return
    odd = [name for name in names if not name.isdecimal()]
    if odd and 5 * len(odd) <= len(names) - 1:
        notice(
            Topic.ODD_NAMES,
            f"nearly all names are whole numbers, but not {listing(odd, 4)}. They were read as "
            "names too.",
        )
    folded = re.sub(r"\.0*(?=\0|$)", "", unicodedata.normalize("NFKC", joined).casefold())
    if folded != joined and len(set(keys := folded.split("\0"))) < len(keys):
        first: dict[str, str] = {}
        pair = next(
            (first[k], name)
            for k, name in zip(keys, names, strict=True)
            if first.setdefault(k, name) != name
        )
        notice(
            Topic.SIMILAR_NAMES,
            f"{show(pair[0])} and {show(pair[1])} were read as different names. If they are one, "
            "spell it one way.",
        )
