"""Correlation networks of a table of series."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._graph import columns
from .._graph.build import build
from .._graph.core import WeightedGraph
from .._graph.policy import Policy
from .._graph.records import Cells
from .._support.checks import Array, whole_number
from .._support.errors import EgoEmbedError, WrongTypeError, listing, show
from .._support.notices import Topic, notice, report_ignored, warns_once
from ._periods import as_dates, periods

COVERAGE = 0.8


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
        Named like "2008Q4". ``metadata`` has the period's "start" and "end" and the series' mean
        "return".

    Examples
    --------
    >>> import numpy as np, pandas as pd, egoembed as ee
    >>> walk = np.exp(np.random.default_rng(0).normal(0, 0.01, (180, 4)).cumsum(axis=0))
    >>> prices = pd.DataFrame(walk, pd.date_range("2020-01-01", periods=180))
    >>> ee.temporal.correlation_networks(prices)
    [WeightedGraph('2020Q1', n_nodes=4, n_edges=6), WeightedGraph('2020Q2', n_nodes=4, n_edges=6)]
    """
    report_ignored(["freq"] if window is not None and freq != "Q" else [], "rolling windows")
    table = _checked(prices, window is None, dayfirst)
    if returns:
        table = _returns(table)
    cuts = list(_cuts(table.index, freq, window, step))
    usual = int(np.median([len(rows) for _, rows in cuts])) if cuts else 0
    least = (
        max(3, usual // 2) if min_periods is None else whole_number("min_periods", min_periods, 3)
    )
    graphs, values = [], table.to_numpy()
    for name, rows in cuts:
        if len(rows) < least:
            notice(
                Topic.SHORT_PERIOD,
                f"skipped {name}, which has {len(rows)} rows; {least} are needed (min_periods).",
            )
        elif graph := _network(name, values[rows], table.columns):
            graph.metadata.update(start=str(table.index[rows[0]]), end=str(table.index[rows[-1]]))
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


def _checked(prices: Any, dated: bool, dayfirst: bool | None) -> pd.DataFrame:
    if not isinstance(prices, pd.DataFrame | np.ndarray) or prices.ndim != 2:
        raise WrongTypeError(
            "prices must be a DataFrame with a column for each series, not "
            f"{type(prices).__name__}."
        )
    table = pd.DataFrame(prices)
    if not isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex):
        stamped = [j for j, dtype in enumerate(table.dtypes) if dtype.kind == "M"]
        if stamped := stamped or columns.find(
            list(table.columns), ("date", "time", "datetime", "timestamp")
        ):
            table = table.set_index(table.columns[stamped[0]])
    if dated and isinstance(table.index, pd.RangeIndex):
        raise EgoEmbedError(
            "the rows have no dates. Put dates in the index, or pass window= for rolling windows."
        )
    if dated or table.index.dtype.kind not in "iufm":
        table = table.set_axis(as_dates(table.index, dayfirst, lambda i: f"row {i}")).sort_index(
            kind="stable"
        )
    for noun, labels in (("date", table.index), ("series", table.columns)):
        if not labels.is_unique:
            raise EgoEmbedError(
                f"the {noun} {labels[labels.duplicated()][0]} comes twice. Remove or rename one."
            )
    numbers = table.apply(pd.to_numeric, errors="coerce").astype(float)
    _refuse(
        table,
        (table.notna() & ~np.isfinite(numbers)).to_numpy(bool),
        "is not a finite number. Correct it or leave it empty.",
    )
    return numbers.dropna(how="all")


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
) -> Iterator[tuple[str, Array]]:
    if window is None:
        if step is not None:
            raise EgoEmbedError("step goes with window. Give both, or neither.")
        codes, names = pd.factorize(periods(index, freq)) if len(index) else ([], [])
        yield from zip(
            map(str, names),
            np.split(np.arange(len(index)), np.flatnonzero(np.diff(codes)) + 1),
            strict=False,
        )
        return
    names, size = index.astype(str), whole_number("window", window, 3)
    for end in range(size, len(index) + 1, size if step is None else whole_number("step", step)):
        yield names[end - 1], np.arange(end - size, end)


def _network(name: str, values: Array, series: pd.Index) -> WeightedGraph | None:
    present = ~np.isnan(values)
    covered = present.sum(axis=0) >= max(COVERAGE * len(values), 3)
    high, low = np.fmax.reduce(values, axis=0), np.fmin.reduce(values, axis=0)
    varies = high - low > 1e-11 * np.maximum(np.abs(high), np.abs(low))
    for kind, out in (("have too few values", ~covered), ("are constant", covered & ~varies)):
        if out.any():
            notice(
                Topic.SKIPPED_SERIES,
                f"{name}: left out series that {kind} there: {listing(series[out])}.",
                subject=kind,
            )
    keep = covered & varies
    if keep.sum() < 2:
        notice(Topic.EMPTY_PERIOD, f"skipped {name}, which has fewer than two usable series.")
        return None
    if present[:, keep].all():
        rho = np.corrcoef(values[:, keep], rowvar=False)
    else:
        gappy = series[keep & ~present.all(axis=0)]
        notice(
            Topic.GAPS,
            f"{name}: gaps in {listing(gappy)}; each pair uses the rows it shares, and rho = 0 if "
            "those do not vary.",
        )
        rho = pd.DataFrame(values[:, keep]).corr().fillna(0).to_numpy()
    weights = np.maximum((rho + rho.T) / 4 + 0.5, 0)
    np.fill_diagonal(weights, 0)
    nodes = series[keep].tolist()
    return build(Cells(weights, nodes), Policy(), name)
