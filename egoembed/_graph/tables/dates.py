"""Dates as people write them. An ambiguous day and month are never guessed.

Pandas parses them. The rules here settle what it would decide cell by cell, or not at all: the
order of day and month, numbers that stand for dates, and one clock for several time zones.
"""

import re
import warnings
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ..._support.errors import EgoEmbedError, show
from .cells import DATE_IN_DIGITS, PLAIN_NUMBER, looks_like_date

_ZONE = re.compile(
    r"(?i)(?P<clock>:\d\d(?:\.\d+)?(?: ?[AP]M)?) ?"
    r"(?:Z|UTC|GMT|(?P<sign>[+-])(?P<hours>\d\d)(?::?(?P<minutes>\d\d))?)$"
)
_DIGIT_FORMATS = (
    (1700, 2200, "%Y"),
    (1900_01, 2200_12, "%Y%m"),
    (1700_01_01, 2200_12_31, "%Y%m%d"),
)
_FIRST_SHORT_YEAR = 1969  # as in POSIX, 68 is 2068


def parse_dates(
    cells: Sequence[str], dayfirst: bool | None, place: Callable[[int], str]
) -> pd.DatetimeIndex:
    """Read a column of dates on their own clock or, if their time zones are mixed, in UTC."""
    codes, distinct = pd.factorize(np.array(cells, object))
    texts = [_ZONE.sub(r"\g<clock>", cell.strip()) for cell in distinct]

    def describe(i: int) -> str:
        return f"{place(int(np.argmax(codes == i)))}: {show(distinct[i])}"

    if all(map(PLAIN_NUMBER.fullmatch, texts)):
        dates = _from_numbers(pd.Index(map(float, texts)))
        if dates is None:
            raise EgoEmbedError(f"{describe(0)} is not a date. Write dates as 2024-01-31.")
        return dates[codes]

    in_digits = {i: match for i, match in enumerate(map(DATE_IN_DIGITS.fullmatch, texts)) if match}
    if dayfirst is None:
        dayfirst = _day_is_first(in_digits, describe)
    for i, match in in_digits.items():
        texts[i] = _year_first(match, dayfirst)
    texts = [text if looks_like_date(text) else "" for text in texts]
    with warnings.catch_warnings(action="ignore"):
        dates = pd.to_datetime(pd.Index(texts), format="mixed", errors="coerce", utc=True)
    bad = np.flatnonzero(dates.isna() | (dates.year < 1000))
    if bad.size:
        raise EgoEmbedError(
            f"{describe(bad[0])} is not a date. Write it as 2024-01-31, or check --day-first."
        )
    zones = [_ZONE.search(cell.strip()) for cell in distinct]
    return _on_one_clock(dates.tz_localize(None), zones)[codes]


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


def _begins_with_year(date: re.Match[str]) -> bool:
    return len(date["first"]) > 2


def _day_is_first(dates: dict[int, re.Match[str]], describe: Callable[[int], str]) -> bool:
    """What the dates with a day above 12 show."""
    dates = {i: date for i, date in dates.items() if not _begins_with_year(date)}
    day_first = [i for i, date in dates.items() if int(date["first"]) > 12]
    month_first = [i for i, date in dates.items() if int(date["second"]) > 12]
    if day_first and month_first:
        raise EgoEmbedError(
            f"{describe(day_first[0])} has the day first, but {describe(month_first[0])} has not. "
            "Write all as 2024-01-31."
        )
    unclear = [i for i, date in dates.items() if int(date["first"]) != int(date["second"])]
    if unclear and not (day_first or month_first):
        raise EgoEmbedError(
            f"{describe(unclear[0])} is ambiguous: its day could be first or second. Give "
            "--day-first or --month-first (dayfirst= in Python)."
        )
    return bool(day_first)


def _year_first(date: re.Match[str], dayfirst: bool) -> str:
    """The date as year-month-day, or nothing if pandas would have to swap the last two."""
    parts = date.group("first", "second", "third")
    if _begins_with_year(date):
        year, month, day = parts
    elif dayfirst:
        day, month, year = parts
    else:
        month, day, year = parts
    if len(year) < 3:
        year = str(_FIRST_SHORT_YEAR + (int(year) - _FIRST_SHORT_YEAR) % 100)
    if not (1 <= int(month) <= 12 and 1 <= int(day) <= 31):
        return ""
    return f"{year}-{int(month):02}-{int(day):02} {date['time'] or ''}".strip()


def _offset_minutes(zone: re.Match[str] | None) -> int:
    if not (zone and zone["sign"]):
        return 0
    minutes = 60 * int(zone["hours"]) + int(zone["minutes"] or 0)
    return -minutes if zone["sign"] == "-" else minutes


def _on_one_clock(dates: pd.DatetimeIndex, zones: list[re.Match[str] | None]) -> pd.DatetimeIndex:
    """Offsets that differ by an hour and follow the seasons are one clock with summer time."""
    written = set(map(_offset_minutes, filter(None, zones)))
    if len(written) < 2:
        return dates
    offsets = np.array(list(map(_offset_minutes, zones)))
    universal = dates - pd.to_timedelta(offsets, unit="min")
    n_switches = np.count_nonzero(np.diff(offsets[universal.argsort()]))
    n_days = (universal.max() - universal.min()).days
    follows_seasons = n_days > 0 and n_switches <= 2 + n_days // 180
    if max(written) - min(written) <= 60 and follows_seasons and universal.is_unique:
        return dates
    return universal
