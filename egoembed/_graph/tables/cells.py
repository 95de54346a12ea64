"""What a cell looks like: a number, a blank, a date or a name."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._support.errors import listing, show
from ..._support.files import from_inert
from ..._support.notices import Topic, notice

MISSING = frozenset(
    ["", "na", "n/a", "nan", "null", "none", "-", "--", "?", "#n/a", "inf", "-inf", "infinity"]
)
BLANKS = MISSING | {"x", "–", "—"}  # which a matrix may also hold

PLAIN_NUMBER = re.compile(r"\d+(?:\.\d+)?")
DATE_IN_DIGITS = re.compile(
    r"(?:[A-Za-z]{2,9}\.?,? )?"  # a weekday
    r"(?P<first>\d{1,4})[./\- ] ?(?P<second>\d{1,2})[./\- ] ?(?P<third>\d{1,4})\.?"
    r"(?:(?:[T ]|, )(?P<time>.*))?"
)
_OTHER_DATE = re.compile(
    r"(?i)\d{4}[-/ ]?(?:Q[1-4]|\d\d)"
    r"|.*(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec).*\d\d.*|\d{8}T.*"
)
_PLAIN_COLUMN = re.compile(r"\d++(?:\.\d++)?(?:\n\d++(?:\.\d++)?)*+")
_ANY_NUMBER = re.compile(
    r"[(+\-−]?[$€£¥]? ?-?[.,]?\d[\d.,'’\u00a0\u202f]*(?: \d{3}[\d.,]*)*"
    r"(?:[eE][+-]?\d+)?\s?[%$€£¥]?\)?"
)
_LONGEST_NUMBER = 400
_LARGEST_WHOLE = 1e16  # beyond which a float cannot hold every whole number


def cell_text(value: Any) -> str:
    """A typed value as a CSV file would spell it."""
    if isinstance(value, str):
        return value.strip() if type(value) is str else value  # a subclass keeps its mark
    if value is None or value is pd.NA or value != value:
        return ""
    is_whole = isinstance(value, float | np.floating) and value.is_integer()
    if is_whole and abs(value) < _LARGEST_WHOLE:
        return str(int(value))
    return str(value)


def is_blank(cell: str) -> bool:
    """Whether a matrix's cell is empty, or says that it has no value."""
    return cell.lower() in BLANKS


def looks_numeric(cell: str) -> bool:
    """Whether a cell was meant as a number, in any convention."""
    if cell.isdecimal():
        return True
    return len(cell) < _LONGEST_NUMBER and _ANY_NUMBER.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    """Whether a cell is a number, or says that it lacks one."""
    return looks_numeric(cell) or cell.lower() in MISSING


def mostly_numeric(cells: Sequence[str]) -> bool:
    """Whether at least half of the cells that say something are numbers."""
    if cells and _PLAIN_COLUMN.fullmatch("\n".join(cells)):
        return True
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    return bool(filled) and 2 * sum(map(looks_numeric, filled)) >= len(filled)


def are_values(cells: Sequence[str]) -> bool:
    """Whether cells could be a matrix's: mostly numbers, or all blank."""
    filled = [cell for cell in cells if not is_blank(cell)]
    return not filled or mostly_numeric(filled)


def are_whole(cells: Sequence[str]) -> bool:
    """Whether all cells are whole numbers without a sign."""
    return all(map(str.isdecimal, cells))


def are_distinct(cells: Sequence[str]) -> bool:
    """Whether no cell comes twice."""
    return len(set(cells)) == len(cells)


def counts_up(cells: Sequence[str]) -> bool:
    """Whether cells number their rows or columns, from 0 or 1."""
    if cells[0] not in ("0", "1"):
        return False
    return all(cell == str(i) for i, cell in enumerate(cells, int(cells[0])))


def looks_like_date(cell: str) -> bool:
    """Whether a cell is written as a date, rather than as a bare number."""
    if PLAIN_NUMBER.fullmatch(cell):
        return False
    return bool(DATE_IN_DIGITS.fullmatch(cell) or _OTHER_DATE.fullmatch(cell))


def normalised(text: str) -> str:
    """Text with its accents and spaces in one form."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def clean_name(cell: str) -> str:
    """A normalised name, without the apostrophe that guards it in a spreadsheet."""
    return from_inert(normalised(cell))


def report_lookalikes(names: Sequence[Any]) -> None:
    """Warn of text among numeric ids, and of two spellings of one name. Both are often slips."""
    n_whole = sum(map(str.isdecimal, names))
    if n_whole == len(names):
        return
    if 5 * (len(names) - n_whole) < len(names):
        odd = (name for name in names if not name.isdecimal())
        notice(
            Topic.ODD_NAMES,
            f"nearly all names are whole numbers, but not {listing(odd, 4)}. They were read as "
            "names too.",
        )
    joined = "\0".join(names)
    folded = unicodedata.normalize("NFKC", joined).casefold()
    folded = re.sub(r"\.0*(?=\0|$)", "", folded)
    if folded == joined:
        return
    keys = folded.split("\0")
    if are_distinct(keys):
        return
    first_spelling: dict[str, str] = {}
    for key, name in zip(keys, names, strict=False):
        if first_spelling.setdefault(key, name) != name:
            notice(
                Topic.SIMILAR_NAMES,
                f"{show(first_spelling[key])} and {show(name)} were read as different names. If "
                "they are one, spell it one way.",
            )
            return
