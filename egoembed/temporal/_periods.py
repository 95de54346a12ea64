"""Times, and the calendar periods that they fall in."""

import warnings
from collections.abc import Callable
from typing import Any

import pandas as pd

from .._graph.tables.cells import parse_dates
from .._support.errors import EgoEmbedError, show

_ALIASES = {
    "QE": "Q",
    "QS": "Q",
    "ME": "M",
    "MS": "M",
    "YE": "Y",
    "YS": "Y",
    "A": "Y",
    "H": "h",
    "q": "Q",
    "m": "M",
    "y": "Y",
    "w": "W",
    "d": "D",
}


def as_dates(times: Any, dayfirst: bool | None, place: Callable[[int], str]) -> pd.DatetimeIndex:
    """Any column or index of times as dates on their own clock."""
    index = pd.Index(times)
    if index.hasnans:
        raise EgoEmbedError(
            f"{place(int(index.isna().argmax()))} has no date. Fill it in or drop the row."
        )
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None)
    return parse_dates([str(each) for each in index], dayfirst, place)


def periods(dates: pd.DatetimeIndex, freq: Any) -> pd.PeriodIndex:
    """The period of each date. A multiple of days or weeks counts from the first date."""
    try:
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            found = dates.to_period(_ALIASES.get(freq, freq))
        step = found.freq.n
        counts_days = found.freq.rule_code[0] in "WDB"
        origin = found.asi8.min() if counts_days else 0
        ordinals = origin + (found.asi8 - origin) // step * step
        return pd.PeriodIndex.from_ordinals(ordinals, freq=found.freq)
    except (ValueError, TypeError, AttributeError):
        raise EgoEmbedError(
            f"freq {show(freq)} is no calendar period. Use 'Y', 'Q', 'M', 'W', 'D' or 'h'."
        ) from None
