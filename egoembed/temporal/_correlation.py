"""Correlation networks of a table of series."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._graph import columns
from .._graph.build import build
from .._graph.core import WeightedGraph
from .._graph.policy import Policy
from .._graph.records import Cells
from .._support.checks import Array, whole_number
from .._support.errors import (
    EgoEmbedError,
    WrongTypeError,
    listing,
    notice,
    report_ignored,
    show,
    warns_once,
)
from ..stats._association import correlations
from ._snapshots import as_dates, periods

_COVERAGE = 0.8  # the share of a period's rows in which a series needs a value
_FEWEST_ROWS = 3
_FIRST_YEAR = 1000


@warns_once
def correlation_networks(
    prices: pd.DataFrame | Array,
    *,
    freq: str = "Q",
    window: int | None = None,
    step: int | None = None,
    returns: bool = True,
    min_periods: int | None = None,
    dayfirst: bool | None = None,
) -> list[WeightedGraph]:
    """Turn a table of prices into one complete graph for each period, with weights (rho + 1) / 2.

    Returns are taken over the whole table before it is cut, and rho is their Pearson correlation.
    Nothing is filled in. A series is left out of a period in which it is constant or lacks over a
    fifth of the values; smaller gaps are bridged by using the rows that each pair shares. A warning
    tells of each such case.

    Parameters
    ----------
    prices : DataFrame
        A column for each series, with dates as the index or in a column called date. With `window`,
        any index or a 2-D array will do.
    freq : str, default="Q"
        The calendar period: "Y", "Q", "M", "W", "D" or another of pandas' period aliases.
    window : int, optional
        Use rolling windows of this many returns instead, each named after its last row.
    step : int, optional
        Rows from one window to the next; by default, `window`.
    returns : bool, default=True
        With False, correlate the values themselves, as for brain or sensor signals.
    min_periods : int, optional
        Periods with fewer rows are skipped. By default, half as many as the median period, and at
        least 3.
    dayfirst : bool, optional
        For dates given as ambiguous text.

    Returns
    -------
    list of WeightedGraph
        Named like "2008Q4". ``metadata`` has the period's "time", the "start" and "end" of its
        rows, and the series' mean "return".

    Examples
    --------
    >>> import numpy as np, pandas as pd, egoembed as ee
    >>> walk = np.exp(np.random.default_rng(0).normal(0, 0.01, (180, 4)).cumsum(axis=0))
    >>> prices = pd.DataFrame(walk, pd.date_range("2020-01-01", periods=180))
    >>> ee.temporal.correlation_networks(prices)
    [WeightedGraph('2020Q1', n_nodes=4, n_edges=6), WeightedGraph('2020Q2', n_nodes=4, n_edges=6)]
    """
    if window is not None and freq != "Q":
        report_ignored(["freq"], "rolling windows")
    table = _checked(prices, window is None, dayfirst)
    if returns:
        table = _returns(table)
    cuts = _cuts(table.index, freq, window, step)
    if min_periods is None:
        usual = int(np.median([len(rows) for _, rows in cuts] or [0]))
        least = max(_FEWEST_ROWS, usual // 2)
    else:
        least = whole_number("min_periods", min_periods, _FEWEST_ROWS)
    values = table.to_numpy()
    graphs = []
    for name, rows in cuts:
        if len(rows) < least:
            notice(
                "short period",
                f"skipped {name}, which has {len(rows)} rows; {least} are needed (min_periods).",
            )
            continue
        graph = _network(name, values[rows], table.columns)
        if graph is None:
            continue
        graph.metadata.update(start=str(table.index[rows[0]]), end=str(table.index[rows[-1]]))
        time = table.index[rows[-1]] if window else periods(table.index[rows], freq)[0].start_time
        graph.metadata["time"] = str(time)
        if returns:
            kept = values[rows][:, table.columns.isin(graph.nodes)]
            graph.metadata["return"] = float(np.nanprod(1 + kept, axis=0).mean() - 1)
        graphs.append(graph)
    if not graphs:
        raise EgoEmbedError(
            f"no period has {least} rows of two series that vary. Use a longer freq or a window "
            "that fits, or add data."
        )
    return graphs


def _checked(prices: Any, needs_dates: bool, dayfirst: bool | None) -> pd.DataFrame:
    """The table as floats, in order of time."""
    if not isinstance(prices, pd.DataFrame | np.ndarray) or prices.ndim != 2:
        raise WrongTypeError(
            "prices must be a DataFrame with a column for each series, not "
            f"{type(prices).__name__}."
        )
    table = pd.DataFrame(prices)
    if not isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex):
        typed = [j for j, dtype in enumerate(table.dtypes) if dtype.kind == "M"]
        named = columns.find(list(table.columns), ("date", "time", "datetime", "timestamp"))
        if typed or named:
            table = table.set_index(table.columns[(typed or named)[0]])
    if needs_dates and _counts_rows(table.index):
        raise EgoEmbedError(
            "the rows have no dates. Put dates in the index, or pass window= for rolling windows. "
            "For one network from a table of samples, use association_graph."
        )
    if needs_dates or table.index.dtype.kind not in "iufm":
        dates = as_dates(table.index, dayfirst, lambda i: f"row {i}")
        table = table.set_axis(dates).sort_index(kind="stable")
    for noun, labels in (("date", table.index), ("series", table.columns)):
        if not labels.is_unique:
            repeated = labels[labels.duplicated()][0]
            raise EgoEmbedError(f"the {noun} {repeated} comes twice. Remove or rename one.")
    numbers = table.apply(pd.to_numeric, errors="coerce").astype(float)
    is_bad = (table.notna() & ~np.isfinite(numbers)).to_numpy(bool)
    _refuse(table, is_bad, "is not a finite number. Correct it or leave it empty.")
    return numbers.dropna(how="all")


def _counts_rows(index: pd.Index) -> bool:
    """Whether an index holds small whole numbers, which are no dates or years."""
    numbers = pd.to_numeric(index.astype(str), errors="coerce")
    return bool(numbers.notna().all() and (numbers < _FIRST_YEAR).any())


def _refuse(table: pd.DataFrame, bad: Array, reason: str) -> None:
    if bad.any():
        i, j = np.argwhere(bad)[0]
        raise EgoEmbedError(
            f"series {show(table.columns[j])} at {table.index[i]}: {show(table.iat[i, j])} {reason}"
        )


def _returns(table: pd.DataFrame) -> pd.DataFrame:
    _refuse(
        table,
        table.to_numpy() <= 0,
        "is no price. Correct it or, for other signals, pass returns=False (--signals).",
    )
    return (table / table.shift() - 1).iloc[1:]


def _cuts(
    index: pd.Index, freq: str, window: int | None, step: int | None
) -> list[tuple[str, Array]]:
    """The name and the rows of each period or window."""
    if window is not None:
        size = whole_number("window", window, _FEWEST_ROWS)
        stride = size if step is None else whole_number("step", step)
        names = index.astype(str)
        stops = range(size, len(index) + 1, stride)
        return [(names[stop - 1], np.arange(stop - size, stop)) for stop in stops]
    if step is not None:
        raise EgoEmbedError("step goes with window. Give both, or neither.")
    if index.empty:
        return []
    codes, found = pd.factorize(periods(index, freq))
    rows = np.split(np.arange(len(index)), np.flatnonzero(np.diff(codes)) + 1)
    return list(zip(map(str, found), rows, strict=True))


def _usable_series(name: str, values: Array, series: pd.Index) -> Array:
    """Which series have enough values in a period, and vary in it."""
    n_values = np.count_nonzero(~np.isnan(values), axis=0)
    is_covered = n_values >= max(_COVERAGE * len(values), _FEWEST_ROWS)
    high = np.fmax.reduce(values, axis=0)
    low = np.fmin.reduce(values, axis=0)
    varies = high - low > 1e-11 * np.maximum(np.abs(high), np.abs(low))
    faults = {"have too few values": ~is_covered, "are constant": is_covered & ~varies}
    for fault, has_it in faults.items():
        if has_it.any():
            notice(
                "skipped series",
                f"{name}: left out series that {fault} there: {listing(series[has_it])}.",
                subject=fault,
            )
    return is_covered & varies


def _network(name: str, values: Array, series: pd.Index) -> WeightedGraph | None:
    is_usable = _usable_series(name, values, series)
    values = values[:, is_usable]
    series = series[is_usable]
    if len(series) < 2:
        notice("empty period", f"skipped {name}, which has fewer than two usable series.")
        return None
    has_gaps = np.isnan(values).any(axis=0)
    if has_gaps.any():
        notice(
            "gaps",
            f"{name}: gaps in {listing(series[has_gaps])}; each pair uses the rows it shares, and "
            "rho = 0 if those do not vary.",
        )
        rho = pd.DataFrame(values).corr().fillna(0).to_numpy()
    else:
        rho = correlations(values)
    symmetric = (rho + rho.T) / 2  # rounding leaves the two halves apart
    weights = np.maximum(symmetric / 2 + 0.5, 0)
    np.fill_diagonal(weights, 0)
    return build(Cells(weights, series.tolist()), Policy(), name)
