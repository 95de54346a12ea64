"""Dates as people write them. An ambiguous day and month are never guessed."""

import re
import warnings
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ..._support.errors import EgoEmbedError, show
from .cells import looks_like_date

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
    """Read a column of dates on their own clock or, if their zones differ by over an hour, in UTC."""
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
