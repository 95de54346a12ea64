"""Dates as people write them. An ambiguous day and month are never guessed."""

import re
import warnings
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from .._support.errors import EgoEmbedError, show

_PARTS = re.compile(
    r"(?:[A-Za-z]{2,9}\.?,? )?(\d{1,4})[./\- ] ?(\d{1,2})[./\- ] ?(\d{1,4})\.?(?:(?:[T ]|, )(.*))?"
)
_ZONE = re.compile(r"(:\d\d(?:\.\d+)?(?: ?[AP]M)?) ?(?:Z|UTC|GMT|([+-])(\d\d)(?::?(\d\d))?)$", re.I)
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_WRITTEN = re.compile(
    r"(?i)\d{4}[-/ ]?(?:Q[1-4]|\d\d)"
    r"|.*(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec).*\d\d.*|\d{8}T.*"
)


def looks_like_date(cell: str) -> bool:
    """Whether a cell is written as a date, rather than as a bare number."""
    return not _NUMBER.fullmatch(cell) and bool(_PARTS.fullmatch(cell) or _WRITTEN.fullmatch(cell))


def from_numbers(values: pd.Index) -> pd.DatetimeIndex | None:
    """Read years, yyyymmdd, spreadsheet days or Unix time, if all values lie in one such range."""
    low, high = values.min(), values.max()
    for first, last, form in (
        (1700, 2200, "%Y"),
        (190001, 220012, "%Y%m"),
        (17000101, 22001231, "%Y%m%d"),
    ):
        if first <= low and high <= last and not np.any(np.asarray(values) % 1):
            dates = pd.to_datetime(values.astype(int).astype(str), format=form, errors="coerce")
            return None if dates.hasnans else dates
    if low >= 20_000 and high <= 60_000:
        return pd.to_datetime(values, unit="D", origin="1899-12-30").round("s")
    for scale, unit in ((1, "s"), (1e3, "ms")):
        if low >= 1e8 * scale and high <= 5e9 * scale:
            return pd.to_datetime(values, unit=unit)
    return None


def parse_dates(
    cells: Sequence[str], dayfirst: bool | None, place: Callable[[int], str]
) -> pd.DatetimeIndex:
    """Read a column of dates on their own clock or, if their time zones are mixed, in UTC."""
    codes, distinct = pd.factorize(np.array(cells, object))
    texts = [_ZONE.sub(r"\1", cell.strip()) for cell in distinct]

    def where(i: int) -> str:
        return f"{place(int(np.argmax(codes == i)))}: {show(distinct[i])}"

    if all(map(_NUMBER.fullmatch, texts)):
        if (dates := from_numbers(pd.Index([float(text) for text in texts]))) is None:
            raise EgoEmbedError(f"{where(0)} is not a date. Write dates as 2024-01-31.")
        return dates[codes]
    parts = {i: match for i, text in enumerate(texts) if (match := _PARTS.fullmatch(text))}
    open_order = {i: match for i, match in parts.items() if len(match[1]) < 3}
    if dayfirst is None:
        dayfirst = _day_is_first(open_order, where)
    for i, match in parts.items():
        year, month, day = match[1], match[2], match[3]
        if i in open_order:
            day, month, year = (
                (match[1], match[2], match[3]) if dayfirst else (match[2], match[1], match[3])
            )
            year = str(int(year) + (2000 if int(year) < 69 else 1900)) if len(year) < 3 else year
        valid = 1 <= int(month) <= 12 and 1 <= int(day) <= 31
        texts[i] = f"{year}-{int(month):02}-{int(day):02} {match[4] or ''}".strip() if valid else ""
    with warnings.catch_warnings(action="ignore"):
        texts = [text if looks_like_date(text) else "" for text in texts]
        dates = pd.to_datetime(
            pd.Index(texts), format="mixed", errors="coerce", utc=True
        ).tz_localize(None)
    if (bad := np.flatnonzero(dates.isna() | (dates.year < 1000))).size:
        raise EgoEmbedError(
            f"{where(int(bad[0]))} is not a date. Write it as 2024-01-31, or check --day-first."
        )
    return _on_one_clock(dates, [_ZONE.search(cell.strip()) for cell in distinct])[codes]


def _on_one_clock(dates: pd.DatetimeIndex, zones: list[re.Match[str] | None]) -> pd.DatetimeIndex:
    """Offsets that differ by an hour and follow the seasons are one clock with summer time."""
    zoned = np.array([zone is not None for zone in zones])
    minutes = np.array(
        [int(z[2] + "1") * (60 * int(z[3]) + int(z[4] or 0)) if z and z[2] else 0 for z in zones]
    )
    if len(set(minutes[zoned])) < 2:
        return dates
    universal = dates - pd.to_timedelta(minutes, unit="min")
    switches, days = (
        np.count_nonzero(np.diff(minutes[universal.argsort()])),
        (universal.max() - universal.min()).days,
    )
    is_summer_time = (
        np.ptp(minutes[zoned]) <= 60
        and days > 0
        and switches <= 2 + days // 180
        and universal.is_unique
    )
    return dates if is_summer_time else universal


def _day_is_first(parts: dict[int, re.Match[str]], where: Callable[[int], str]) -> bool:
    day, month = ([i for i, match in parts.items() if int(match[side]) > 12] for side in (1, 2))
    if day and month:
        raise EgoEmbedError(
            f"{where(day[0])} has the day first, but {where(month[0])} has not. Write all as "
            "2024-01-31."
        )
    unclear = [i for i, match in parts.items() if int(match[1]) != int(match[2])]
    if unclear and not (day or month):
        raise EgoEmbedError(
            f"{where(unclear[0])} is ambiguous: its day could be first or second. Give "
            "--day-first or --month-first (dayfirst= in Python)."
        )
    return bool(day)
