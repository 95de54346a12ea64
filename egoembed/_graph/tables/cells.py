"""What a table's cells hold: names, numbers and dates as people write them, or nothing."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Array
from ..._support.errors import EgoEmbedError, listing, notice, show
from ..._support.files import from_inert
from ..data import Column

# Among words, these say that there is no value. Among numbers, so do the others in MISSING.
_NO_VALUE = frozenset(["", "NA", "N/A", "n/a", "na", "NaN", "nan", "null", "NULL", "#N/A", "<NA>"])
MISSING = frozenset([*map(str.lower, _NO_VALUE), "none", "-", "--", "–", "—", "?"])
_TRUTH = {"true": True, "false": False}
_UNIT = re.compile(r"\s*([%$€£¥])\s*")
_NUMERAL = re.compile(
    r"(?i)[+\-−]?(?:inf|infinity|[$€£¥]? ?-?[.,]?\d[\d.,'’\u00a0\u202f]{0,400}+(?: \d{3}[\d.,]*+)*+"
    r"(?:e[+-]?\d+)?\s?[%$€£¥]?)"
)
_NUMBER_WITH_MARK = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(?:\d*|[1-9]\d{{0,2}}(?P<group>[{group} '’])(?:\d{{3}}(?P=group))*"
        rf"\d{{3}})(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_CODE = re.compile(r"0\d.*|[+-]?\d{19,}")  # such as 007, or more digits than a number keeps
_ID_FROM_R = re.compile(r"\d(\.\d+)?e\+[01]\d")  # R writes 100000 as 1e+05
_DATE = re.compile(
    r"(?i)(?:[a-z]{2,9}\.?,? )?\d{1,4}([./\- ]) ?\d{1,2}\1 ?\d{1,4}\.?(?:[T ,].*)?"
    r"|\d{4}[-/ ]?(?:Q[1-4]|\d\d)|\d{8}T.*"
    r"|(?:\w+\.?,?[ -])?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z.]*[ -].*\d\d.*"
)
_PLAIN_PUNCTUATION = str.maketrans("‘’“”–—", "''\"\"--")
_LARGEST_WHOLE = 2**53  # beyond which a float cannot hold every whole number


def cell_text(value: Any) -> str:
    """A value as a CSV file would spell it, without spaces around it."""
    if isinstance(value, str):
        return value.strip()
    if pd.isna(value) is True:
        return ""
    is_whole = isinstance(value, float | np.floating) and value.is_integer()
    return str(int(value)) if is_whole and abs(value) < _LARGEST_WHOLE else str(value)


def clean_name(cell: str) -> str:
    """A name with its accents in one form, and without what R or a spreadsheet has added."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).replace("\u00a0", " ")
    if cell.startswith("'"):
        return cell[1:-1] if len(cell) > 2 and cell.endswith("'") else from_inert(cell)
    return cell_text(float(cell)) if "e+" in cell and _ID_FROM_R.fullmatch(cell) else cell


def looks_numeric(cell: str) -> bool:
    """Whether a cell was meant as a number, in any convention."""
    is_plain = cell.removeprefix("-").replace(".", "", 1).isdecimal()
    return is_plain or _NUMERAL.fullmatch(cell.replace("．", ".")) is not None


def looks_like_date(cell: str) -> bool:
    """Whether a cell is written as a date, rather than as a bare number."""
    return not cell.isdecimal() and _DATE.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    """Whether a cell holds something other than a number or the lack of one."""
    return cell.lower() not in MISSING and not looks_numeric(cell)


def mostly_numeric(cells: Sequence[str]) -> bool:
    """Whether at least half of the first cells that say something are numbers."""
    filled = list(islice((cell for cell in cells if cell.lower() not in MISSING), 15))
    return bool(filled) and 2 * sum(map(looks_numeric, filled)) >= len(filled)


def are_distinct(cells: Sequence[Any]) -> bool:
    """Whether no cell comes twice."""
    return len(set(cells)) == len(cells)


def counts_up(cells: Sequence[str], firsts: Sequence[int] = (0, 1), prefix: str = "") -> bool:
    """Whether cells number their rows or columns, from one of `firsts`."""
    return any(
        all(cell == f"{prefix}{i}" for i, cell in enumerate(cells, first)) for first in firsts
    )


def read_number(cell: Any, decimal: str) -> float | None:
    """A cell's value under a decimal mark: NaN if it has none, and None if it is no number."""
    with suppress(TypeError, ValueError, OverflowError):
        if decimal == "." or not isinstance(cell, str) or "." not in cell:
            return float(cell)
    text = unicodedata.normalize("NFKC", cell_text(cell)).lower()
    if text in MISSING:
        return np.nan
    if text in _TRUTH:
        return float(_TRUTH[text])
    bare = _UNIT.sub("", text).replace("−", "-").removeprefix("'")
    match = _NUMBER_WITH_MARK[decimal].fullmatch(bare)
    if not match:
        return None
    value = float(bare.replace(match["group"] or " ", "").replace(",", "."))
    return value / 100 if "%" in text else value


def to_numbers(
    cells: Array, describe: Callable[[int], str], decimal: str | None, semicolons: bool = False
) -> Array:
    """Read cells that share one decimal mark and one unit, with NaN where there is no value.

    `semicolons` marks a file from a locale in which 1.234 may well mean 1234.
    """
    if cells.dtype != object or (decimal != "," and not semicolons):
        with suppress(TypeError, ValueError, OverflowError):
            return cells.astype(float, copy=False)
    codes, distinct = pd.factorize(cells.astype(object), use_na_sentinel=False)
    texts = [cell for cell in distinct if isinstance(cell, str)]
    marks = decimal or (".," if semicolons or "," in "".join(texts) else ".")
    readings = [[read_number(cell, mark) for cell in distinct] for mark in marks]
    readings.sort(key=lambda reading: reading.count(None))
    best = readings[0]

    def fault(i: int, reason: str) -> EgoEmbedError:
        cell = describe(int(np.argmax(codes == i)))
        return EgoEmbedError(f"{cell} has the value {show(distinct[i])}, {reason}.")

    if None in best:
        raise fault(best.index(None), "which is not a number like the others. Correct it")
    values = np.array(best, float)
    if None not in readings[-1]:
        other = np.array(readings[-1], float)
        differs = (values != other) & ~np.isnan(values)
        if differs.any():
            i = int(differs.argmax())
            raise fault(
                i,
                f"which could be {values[i]:g} or {other[i]:g}. Give the decimal mark with "
                "decimal= (--decimal)",
            )
    _refuse_mixed_units(distinct[np.abs(values) > 0], "".join(texts))
    return values[codes]


def _refuse_mixed_units(cells: Array, all_text: str) -> None:
    """A sum without a sign is in the same currency, but 5 beside 50% could be 5 or 0.05."""
    if not _UNIT.search(all_text):
        return
    example = {"".join(_UNIT.findall(cell)): cell for cell in cells if isinstance(cell, str)}
    if "%" not in example:
        example.pop("", None)
    if len(example) > 1:
        raise EgoEmbedError(
            f"the values have different units, as in {listing(example.values())}. Convert them to "
            "one unit."
        )


def typed_column(cells: Array, decimal: str | None = None, semicolons: bool = False) -> Column:
    """A file's column as numbers or truth values if all of it is, and otherwise as text.

    A code such as 007 stays text.
    """
    if cells.dtype != object:
        return Column(cells)
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = np.array([cell_text(cell) for cell in distinct], object)
    is_filled = np.array([text.lower() not in MISSING for text in texts], bool)
    filled = texts[is_filled]
    values = None
    if all(text.lower() in _TRUTH for text in filled):
        values = np.array([_TRUTH[text.lower()] for text in filled], bool)
    elif all(map(looks_numeric, filled)) and not any(map(_CODE.fullmatch, filled)):
        with suppress(EgoEmbedError):
            are_whole = all(text.lstrip("+-").isdecimal() for text in filled)
            stored = distinct[is_filled]
            values = (
                filled.astype(int) if are_whole else to_numbers(stored, str, decimal, semicolons)
            )
    if values is None:
        is_filled = np.array([text not in _NO_VALUE for text in texts], bool)
        values = np.array([clean_name(text) for text in texts[is_filled]], object)
    return Column(values).spread(is_filled, len(distinct)).take(codes)


def _plain_spelling(text: str) -> str:
    """A text without differences of case, of Unicode form, or of quotes and dashes."""
    return unicodedata.normalize("NFKC", text).casefold().translate(_PLAIN_PUNCTUATION)


def report_lookalikes(names: Sequence[str]) -> None:
    """Warn of text among numeric ids, and of two spellings of one name. Both are often slips."""
    odd = [name for name in names if not name.isdecimal()]
    if not odd:
        return
    if 5 * len(odd) < len(names):
        notice(
            "odd names",
            f"nearly all names are whole numbers, but not {listing(odd, 4)}. They were read as "
            "names too.",
        )
    joined = "\0".join(names)
    folded = re.sub(r"\.0*(?=\0|$)", "", _plain_spelling(joined))
    keys = [] if folded == joined else folded.split("\0")
    first_spelling: dict[str, str] = {}
    for key, name in zip(keys, names, strict=False):
        if first_spelling.setdefault(key, name) != name:
            notice(
                "similar names",
                f"{show(first_spelling[key])} and {show(name)} were read as different names. If "
                "they are one, spell it one way.",
            )
            return


PLAIN_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_ZONE = r"(?i)(:\d\d(?:\.\d+)?(?: ?[AP]M)?) ?(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)$"
_DAY_OR_MONTH = r"^(?:[A-Za-z]{2,9}\.?,? )?(\d\d?)[./\- ] ?\d\d?[./\- ]"
_DIGIT_FORMATS = (
    (1700, 2200, "%Y"),
    (1900_01, 2200_12, "%Y%m"),
    (1700_01_01, 2200_12_31, "%Y%m%d"),
)
_SUMMER_TIME = pd.Timedelta(hours=1)


def parse_dates(
    cells: Sequence[str], dayfirst: bool | None, place: Callable[[int], str]
) -> pd.DatetimeIndex:
    """Parse dates in local time or, if their zones differ by over an hour, in UTC."""
    codes, distinct = pd.factorize(np.array(cells, object))
    texts = pd.Series(distinct, dtype=object).str.strip()

    def describe(i: int) -> str:
        return f"{place(int(np.argmax(codes == i)))}: {show(distinct[i])}"

    if all(map(PLAIN_NUMBER.fullmatch, texts)):
        dates = _from_numbers(pd.Index(map(float, texts)))
        if dates is None:
            raise EgoEmbedError(f"{describe(0)} is not a date. Write dates as 2024-01-31.")
        return dates[codes]

    texts = texts.where(texts.map(looks_like_date), "")
    local = texts.str.replace(_ZONE, r"\1", regex=True)
    orders = (False, True) if dayfirst is None else (dayfirst,)
    readings = {order: _in_order(local, order) for order in orders}
    order = min(readings, key=lambda order: readings[order].isna().sum())
    dates = readings[order]
    if dates.hasnans:
        raise EgoEmbedError(
            f"{describe(int(dates.isna().argmax()))} is not a date like the others. Write all as "
            "2024-01-31, or check dayfirst= (--day-first)."
        )
    other = readings.get(not order, dates)
    if not (other.hasnans or other.equals(dates)):
        raise EgoEmbedError(
            f"{describe(int((other != dates).argmax()))} is ambiguous: its day could be first or "
            "second. Give --day-first or --month-first (dayfirst= in Python)."
        )
    if not local.equals(texts):
        universal = _in_order(texts, order)
        offsets = dates - universal
        if offsets.max() - offsets.min() > _SUMMER_TIME or not dates.is_unique:
            return universal[codes]
    return dates[codes]


def _in_order(texts: pd.Series, dayfirst: bool) -> pd.DatetimeIndex:
    """The dates, with NaT for those in which pandas would have to swap the day and the month."""
    first = texts.str.extract(_DAY_OR_MONTH)[0].astype(float)
    dates = pd.Series(pd.NaT, texts.index, "datetime64[us]")
    for chosen, is_day in ((first.isna(), False), (first.notna(), dayfirst)):
        with warnings.catch_warnings(action="ignore"):
            parsed = pd.to_datetime(
                texts[chosen], format="mixed", dayfirst=is_day, errors="coerce", utc=True
            )
        dates[chosen] = parsed.dt.tz_localize(None).dt.as_unit("us")
    is_in_order = first.isna() | (first == (dates.dt.day if dayfirst else dates.dt.month))
    return pd.DatetimeIndex(dates.where(is_in_order & (dates.dt.year >= 1000)))


def _from_numbers(values: pd.Index) -> pd.DatetimeIndex | None:
    """Read years, yyyymmdd, spreadsheet days or Unix time, if all values lie in one such range."""

    def all_between(low: float, high: float) -> bool:
        return low <= values.min() and values.max() <= high

    for low, high, digits in _DIGIT_FORMATS:
        if all_between(low, high) and not np.any(values % 1):
            dates = pd.to_datetime(values.astype(int).astype(str), format=digits, errors="coerce")
            return None if dates.hasnans else dates
    if all_between(20_000, 60_000):  # the years 1954 to 2064
        return pd.to_datetime(values, unit="D", origin="1899-12-30").round("s")
    for unit, per_second in (("s", 1), ("ms", 1000)):
        if all_between(1e8 * per_second, 5e9 * per_second):  # the years 1973 to 2128
            return pd.to_datetime(values, unit=unit)
    return None
