"""A graph for each period of a table: of time-stamped edges, or of prices and signals."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Hashable
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._graph import columns
from .._graph.batch import Batch
from .._graph.build import build, conformed
from .._graph.convert import kind_of
from .._graph.core import WeightedGraph, renamed
from .._graph.frames import as_pandas, edge_records, with_ends_as_columns
from .._graph.long_table import part_of
from .._graph.policy import Directed, Policy
from .._graph.records import Cells, Records, split_sides
from .._graph.tables.cells import parse_dates, report_lookalikes
from .._support.checks import Array, check_memory, number, whole_number
from .._support.errors import (
    EgoEmbedError,
    WrongTypeError,
    about,
    counted,
    listing,
    notice,
    report_ignored,
    show,
    warns_once,
)
from ..stats._association import correlations
from ..stats._permutations import members

_ROUNDING = 1e-9  # of a period: a numeric time so near a boundary is on it
_GRAPH_BYTES = 500
_NODE_BYTES = 12


class _Spans(NamedTuple):
    """Each row's first and last period, counted from 0, and what else is known of periods.

    `name_of` and `start_of` take the number of a period. `moments` are the rows' times, as numbers
    of periods with a fraction.
    """

    first: Array
    last: Array
    name_of: Callable[[int], str]
    start_of: Callable[[int], str | float]
    moments: Array


@warns_once
def snapshots(
    edges: pd.DataFrame,
    *,
    freq: str | float = "D",
    time: Hashable | None = None,
    end: Hashable | None = "auto",
    weight: Hashable | None = "auto",
    combine: str = "sum",
    negative: str = "keep",
    directed: Directed = "auto",
    loops: str = "keep",
    bipartite: bool = False,
    dayfirst: bool | None = None,
    keep_empty: bool = True,
    window: int | None = None,
    step: int | None = None,
) -> list[WeightedGraph]:
    """Cut a time-stamped edge table into one graph for each period.

    Without a weight column the rows are counted, so an edge's weight is its number of rows in the
    period.

    Parameters
    ----------
    edges : DataFrame
        An edge table as `as_graph` takes it, with a column of times. Times in mixed zones are
        brought to UTC.
    freq : str or float, default="D"
        A calendar period such as "M", "D" or "h"; or, for numeric times, a period's length in their
        unit.
    time : hashable, optional
        The column of times, if it is not called time, timestamp, date, start or the like.
    end : hashable or None, default="auto"
        The column of the times at which edges end. An edge is then in every period from its time up
        to, but not including, its end. Its weight is not divided among them. "auto" takes a column
        called end, stop, until or the like.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    combine : {"sum", "mean", "max", "error"}, default="sum"
        What becomes of repeated edges, and of the two directions of an edge where direction is
        dropped.
    negative : {"keep", "abs", "drop", "error"}, default="keep"
        What becomes of negative weights.
    directed : bool or "auto", default="auto"
        Whether to keep direction. "auto" keeps it where the input declares it, or where a table or
        matrix is neither mirrored nor one-sided.
    loops : {"keep", "drop"}, default="keep"
        What becomes of rows that join a node to itself.
    bipartite : bool, default=False
        Whether rows and columns, or sources and targets, are two kinds of node.
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February, for dates given as ambiguous text.
    keep_empty : bool, default=True
        Whether a period without rows gives a graph, with all of the table's nodes and no edges.
    window : int, optional
        Join this many periods in each graph, which is named after the last of them.
    step : int, optional
        The periods from one window to the next. By default it is the window, and less makes them
        overlap.

    Returns
    -------
    list of WeightedGraph
        In order of time, named after their periods, each with the nodes that are active in it.
        ``metadata`` has the "time" of the period, and the "start" and "end" of the window.
        "partial" is true for a first or last period of which the table covers less than half.

    Examples
    --------
    >>> import pandas as pd, egoembed as ee
    >>> dates = ["2024-01-05", "2024-01-09", "2024-02-01"]
    >>> calls = pd.DataFrame({"from": list("aab"), "to": list("bcc"), "date": dates})
    >>> ee.temporal.snapshots(calls, freq="M")
    [WeightedGraph('2024-01', n_nodes=3, n_edges=2), WeightedGraph('2024-02', n_nodes=2, n_edges=1)]
    """
    if kind_of(edges) != "table":
        raise WrongTypeError(f"edges must be a DataFrame, not {type(edges).__name__}.")
    width = 1 if window is None else whole_number("window", window)
    stride = width if step is None else whole_number("step", step)
    table = as_pandas(edges)
    times = _time_columns(table, time, end)
    spans = _spans(table, times, freq, dayfirst)
    table = with_ends_as_columns(table.drop(columns=times))
    policy = Policy(weight, combine, negative, directed, bipartite, loops=loops)
    records = edge_records(_without_period_names(table, spans.first), weight)
    report_lookalikes([node for node in records.nodes if isinstance(node, str)])
    if weight is not None and combine == "sum" and records.weight_name is None:
        policy = replace(policy, count=True)
    if directed is False and not _lists_both_directions(records, spans.first):
        records = replace(records, kind="undirected")  # though some period may, by chance
    return _cut(replace(records, timed=True), policy, spans, width, stride, keep_empty)


def _lists_both_directions(records: Records, row_periods: Array) -> bool:
    """Whether every row has one with the opposite direction in its period."""
    there = pd.MultiIndex.from_arrays([row_periods, records.tails, records.heads])
    return there.sort_values().equals(there.swaplevel().sort_values())


def _cut(
    records: Records, policy: Policy, spans: _Spans, width: int, stride: int, keep_empty: bool
) -> list[WeightedGraph]:
    """A graph for each window of `width` periods."""
    n_periods = spans.last.max() + 1
    if n_periods < width:
        raise EgoEmbedError(
            f"the table spans {counted(n_periods, 'period')}, fewer than window={width}. Lower it."
        )
    n_windows = (n_periods - width) // stride + 1
    longest = (spans.last - spans.first).max()
    labels = np.fromiter(records.nodes, object, len(records.nodes))
    if keep_empty or width > 1 or longest:
        size = n_windows * float(_GRAPH_BYTES + _NODE_BYTES * len(labels))
        check_memory(size, f"{n_windows:,} periods", "Choose a longer freq.")
        starts = np.arange(n_windows) * stride
    else:
        starts = np.unique(spans.first[spans.first % stride == 0])

    order = np.argsort(spans.first, kind="stable")
    lows = np.searchsorted(spans.first[order], starts - longest)
    highs = np.searchsorted(spans.first[order], starts + width)
    empty = _without_edges(records, policy) if keep_empty else None
    partial = _partial_periods(spans) if width == 1 else []
    graphs = []
    for start, low, high in zip(starts, lows, highs, strict=True):
        begun = order[low:high]
        rows = np.sort(begun[spans.last[begun] >= start])
        name = spans.name_of(start + width - 1)
        with about(f"period {name}"):
            graph = build(part_of(records, rows, labels), policy, name) if rows.size else empty
        if graph is not None:
            bounds = map(spans.start_of, [start + width - 1, start, start + width])
            own = dict(zip(["time", "start", "end"], bounds, strict=True))
            graphs.append(renamed(graph, name, own | {"partial": start in partial}))

    n_unused = int(np.count_nonzero(spans.first >= (n_windows - 1) * stride + width))
    if n_unused:
        notice(
            "short period",
            f"left out the last {counted(n_unused, 'row')}, which fill no whole window.",
        )
    batch = Batch.of(graphs)
    return list(conformed(batch, policy.settled_by(batch.kinds)))


def _partial_periods(spans: _Spans) -> list[int]:
    """The first and last period, if their rows cover less than half as much as those of the others.

    Only such rows as last no time tell of that.
    """
    by_period = pd.Series(spans.moments - spans.first).groupby(spans.first)
    if by_period.ngroups < 3 or (spans.last > spans.first).any():
        return []
    covered = {0: 1 - by_period.min(), -1: by_period.max()}
    return [
        shares.index[end]
        for end, shares in covered.items()
        if shares.iloc[end] < shares.median() / 2 - _ROUNDING
    ]


def _time_columns(edges: pd.DataFrame, time: Hashable | None, end: Hashable | None) -> list[Any]:
    """The names of the column of times and, if there is one, of the column of ends."""
    names = list(edges.columns)
    if end == "auto":
        untimed = [
            name for name in names if name != time and columns.word(name) not in columns.START_WORDS
        ]
        ends = columns.named_ends(untimed) or (0, 1)
        end = next(
            (untimed[j] for j in columns.find(untimed, columns.STOP_WORDS) if j not in ends), None
        )
    if end is not None and end not in names:
        raise EgoEmbedError(f"end={show(end)} is none of the columns {listing(names)}. Correct it.")
    others = [name for name in names if name != end]
    found = columns.find(others, columns.TIME_WORDS) or columns.start_columns(others)
    candidates = [others[j] for j in found] if time is None else [time]
    if len(candidates) != 1 or candidates[0] not in others or edges.empty:
        raise EgoEmbedError(
            f"need rows and one column of times among {listing(others)}. Name it with time=."
        )
    return candidates if end is None else [*candidates, end]


def _spans(edges: pd.DataFrame, times: list[Any], freq: Any, dayfirst: bool | None) -> _Spans:
    """The periods of each row. Starts and ends are read together, on one clock."""
    stamps = pd.concat([edges[name] for name in times], ignore_index=True)
    n_rows = len(edges)

    def place(stamp: int) -> str:
        return f"row {edges.index[stamp % n_rows]}"

    is_numeric = stamps.dtype.kind in "iuf"
    if isinstance(freq, Real):
        if not is_numeric or not np.isfinite(stamps.to_numpy(float, na_value=np.nan)).all():
            raise EgoEmbedError(
                f"freq={freq} needs a number in every row of {listing(times)}. For dates, use a "
                "period such as 'D'."
            )
        moments = stamps.to_numpy()
        _check_order(moments[:n_rows], moments[-n_rows:], place)
        length = number("freq", freq, 0, np.inf, above=True)
        return _numeric_spans(moments[:n_rows], moments[-n_rows:], length)
    try:
        dates = as_dates(stamps, dayfirst, place)
        _check_order(dates[:n_rows], dates[-n_rows:], place)
        return _calendar_spans(dates[:n_rows], dates[-n_rows:], freq)
    except EgoEmbedError as error:
        advice = (
            " If times are plain numbers, give a period's length as freq." if is_numeric else ""
        )
        raise EgoEmbedError(f"{error}{advice}") from None


def _check_order(starts: Any, ends: Any, place: Callable[[int], str]) -> None:
    """Refuse a row that ends before it starts. `place` names a row in the message."""
    backwards = np.flatnonzero(ends < starts)
    if backwards.size:
        raise EgoEmbedError(f"{place(backwards[0])} ends before it starts. Correct it.")


def _numeric_spans(starts: Array, ends: Array, length: float) -> _Spans:
    """The periods of rows with numeric times, which begin at the multiples of `length`."""
    first = np.floor(starts / length + _ROUNDING)
    last = np.maximum(first, np.ceil(ends / length - _ROUNDING) - 1)
    origin = first.min()
    return _Spans(
        (first - origin).astype(np.int64),
        (last - origin).astype(np.int64),
        lambda period: f"{(origin + period) * length:.15g}",
        lambda period: float((origin + period) * length),
        starts / length - origin,
    )


def _calendar_spans(starts: pd.DatetimeIndex, ends: pd.DatetimeIndex, freq: Any) -> _Spans:
    """The calendar periods of rows. A row does not reach the period at whose start it ends."""
    moments = starts
    if not starts.equals(ends):
        last_moments = ends.where(ends == starts, ends - pd.Timedelta(1, ends.unit))
        moments = starts.append(last_moments)
    found = periods(moments, freq)
    earliest = found.min()
    numbers = (found.asi8 - earliest.ordinal) // found.freq.n
    n_rows = len(starts)
    opening = found[:n_rows].to_timestamp()
    fractions = (starts - opening) / ((found[:n_rows] + 1).to_timestamp() - opening)
    return _Spans(
        numbers[:n_rows],
        numbers[-n_rows:],
        lambda period: str(earliest + int(period)),
        lambda period: str((earliest + int(period)).start_time),
        numbers[:n_rows] + fractions.to_numpy(),
    )


def _without_period_names(table: pd.DataFrame, row_periods: Array) -> pd.DataFrame:
    """Drop a column that names graphs, if it only names the periods again."""
    named = [table.columns[j] for j in columns.find(list(table.columns), columns.GRAPH_WORDS)]
    redundant = [name for name in named if table[name].groupby(row_periods).nunique().max() == 1]
    return table.drop(columns=redundant)


def _without_edges(records: Records, policy: Policy) -> WeightedGraph:
    """All of the table's nodes."""
    if policy.bipartite:
        records = split_sides(records)
    no_ends = records.tails[:0]
    return build(replace(records, tails=no_ends, heads=no_ends, weights=np.empty(0)), policy)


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
        advice = "Correct it or, for other signals, pass returns=False (--signals)."
        _refuse(table, table.to_numpy() <= 0, f"is no price. {advice}")
        table = (table / table.shift() - 1).iloc[1:]
    cuts = _cuts(table.index, freq, window, step)
    if min_periods is None:
        usual = int(np.median([len(rows) for _, _, rows in cuts] or [0]))
        least = max(_FEWEST_ROWS, usual // 2)
    else:
        least = whole_number("min_periods", min_periods, _FEWEST_ROWS)
    values = table.to_numpy()
    graphs = []
    for name, time, rows in cuts:
        if len(rows) < least:
            notice(
                "short period",
                f"skipped {name}, which has {len(rows)} rows; {least} are needed (min_periods).",
            )
            continue
        graph = _network(name, values[rows], table.columns)
        if graph is None:
            continue
        start, end = map(str, table.index[rows[[0, -1]]])
        graph.metadata.update(start=start, end=end, time=str(time))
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
    """Refuse the first cell of a table of series that is marked as `bad`, for this reason."""
    if bad.any():
        i, j = np.argwhere(bad)[0]
        raise EgoEmbedError(
            f"series {show(table.columns[j])} at {table.index[i]}: {show(table.iat[i, j])} {reason}"
        )


def _cuts(
    index: pd.Index, freq: str, window: int | None, step: int | None
) -> list[tuple[str, Any, Array]]:
    """The name, the time and the rows of each calendar period or rolling window."""
    if window is not None:
        size = whole_number("window", window, _FEWEST_ROWS)
        stride = size if step is None else whole_number("step", step)
        names = index.astype(str)
        lasts = range(size - 1, len(index), stride)
        return [(names[last], index[last], np.arange(last + 1 - size, last + 1)) for last in lasts]
    if step is not None:
        raise EgoEmbedError("step goes with window. Give both, or neither.")
    if index.empty:
        return []
    codes, found = pd.factorize(periods(index, freq))
    return list(zip(map(str, found), found.start_time, members(codes), strict=True))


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
    """One period's graph of (rho + 1) / 2 among its usable series, or None without two."""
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
