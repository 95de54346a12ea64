"""Files with a column of dates: tables of prices, and time-stamped lists of edges."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._graph import columns
from .._graph.tables.cells import (
    PLAIN_NUMBER,
    cell_text,
    looks_like_date,
    looks_numeric,
    parse_dates,
)
from .._graph.tables.edges import find_roles, read_edges
from .._graph.tables.table import Table
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, notice
from .files import choose_format
from .formats.tables import plain_table
from .options import Column, ReadOptions
from .source import Source

_TIME_WORDS = ("datetime", "timestamp", "date", *columns.TIME_WORDS)  # the likeliest first
_SERIES_WORDS = ("ticker", "symbol", "series", "stock", "asset", "name", "variable", "id")
_PRICE_WORDS = ("adjclose", "adjustedclose", "close", "price", "value")
_LOG_ADVICE = "For a log of edges, give --source and --target"


class TimeOptions(NamedTuple):
    """The column of times, that of the times at which edges end, and how to read 01/02/2024."""

    time: Column = None
    end: Column = None
    dayfirst: bool | None = None


def dated_table(path: Path, options: ReadOptions, times: TimeOptions) -> Table | None:
    """A file's table, or None if it holds graphs already, as a stack or undated long table."""
    source = Source(path, options.encoding)
    is_table = choose_format(source, options).name in ("table", "xlsx", "parquet", "konect")
    if times.time is None and (not is_table or options.graph is not None):
        return None
    table = plain_table(source, options)
    is_long = columns.end_pairs(list(table.titles.values())) and table.called(columns.GRAPH_WORDS)
    return None if is_long and times.time is None and not table.called(_TIME_WORDS) else table


def lists_edges(table: Table, options: ReadOptions) -> bool:
    """Whether the caller or the header says that a dated table holds edges, and not prices."""
    titles = list(table.titles.values())
    if options.source is not None or options.format == "edges" or columns.plain_ends(titles):
        return True
    return len(titles) < 9 and bool(columns.end_pairs(titles) and table.called(_TIME_WORDS))


def _time_column(table: Table, time: Column) -> int:
    """The column that the caller names, or that is named as one of times, or that holds dates."""
    if time is not None:
        return table.find("time", time)
    named = [j for word in _TIME_WORDS for j in table.called([word])]
    starts = [list(table.titles)[j] for j in columns.start_columns(list(table.titles.values()))]
    dated = [j for j, cells in table.sample.items() if looks_like_date(cells[0])]
    found = [*named, *starts, *dated]
    if not found:
        raise EgoEmbedError(
            f"it has no column of times. Name it with --time, or give a folder of graphs. "
            f"{_LOG_ADVICE} too."
        )
    return found[0]


def read_timed_edges(table: Table, options: ReadOptions, times: TimeOptions) -> pd.DataFrame:
    """A table of time, source and target, and of weight and end where the file has them."""
    stamps = {"time": _time_column(table, times.time)}
    if times.end is not None:
        stamps["end"] = table.find("end", times.end)
    options = replace(options, graph="none", policy=replace(options.policy, edge_data=()))
    roles = find_roles(table, options, list(stamps.values()))
    ends = [j for j in table.called(columns.STOP_WORDS) if j not in (*roles, *stamps.values())]
    if ends and times.end is None:
        stamps["end"] = ends[0]
    edges = read_edges(table, roles, options)

    nodes = np.array(edges.nodes, object)
    frame = pd.DataFrame({"source": nodes[edges.tails], "target": nodes[edges.heads]})
    if roles.weight is not None:
        frame["weight"] = edges.weights
    # Starts and ends are read together, so that one order of day and month holds for both.
    texts = np.array([text for j in stamps.values() for text in table.texts(j, "time")], object)
    if all(map(PLAIN_NUMBER.fullmatch, pd.unique(texts))):
        values = texts.astype(float)
    else:
        dates = parse_dates(texts.tolist(), times.dayfirst, lambda i: table.place(i % len(frame)))
        values = dates.to_numpy()
    return frame.assign(**dict(zip(stamps, np.split(values, len(stamps)), strict=True)))


def read_prices(table: Table, options: ReadOptions, times: TimeOptions) -> pd.DataFrame:
    """A table with a row for each date and a column for each series."""
    if not table.titles:
        raise EgoEmbedError(
            f"it needs a header of series' names, then a row for each date. {_LOG_ADVICE}."
        )
    time = _time_column(table, times.time)
    series, numeric = _price_columns(table, time)

    def describe(cell: int) -> str:
        i, j = divmod(cell, len(numeric))
        return f"{table.place(i)}: {table.title(numeric[j])}"

    cells = table.frame[numeric].to_numpy()
    values = table.numbers(cells.ravel(), describe).reshape(cells.shape)
    values = np.where(np.isinf(values), np.nan, values)
    if options.format != "matrix" and _may_be_ids(values):
        raise EgoEmbedError(
            f"its numbers could be nodes rather than prices. {_LOG_ADVICE}; for prices, give "
            "--format matrix."
        )
    _report_short_lines(table)
    dates = parse_dates(table.texts(time, "time"), times.dayfirst, table.place)
    if series is None:
        return pd.DataFrame(values, dates, [table.titles[j] for j in numeric])
    names = list(map(cell_text, table.frame[series].tolist()))
    prices = pd.Series(values[:, 0], pd.MultiIndex.from_arrays([dates, names]))
    repeated = prices.index.duplicated()
    if repeated.any():
        raise EgoEmbedError(
            f"{table.place(repeated.argmax())} repeats a series and date. Remove one of the rows."
        )
    return prices.unstack()


def _price_columns(table: Table, time: int) -> tuple[int | None, list[int]]:
    """The column that names each row's series, if the table is long, and those with prices."""
    row_numbers = set(table.called(columns.INDEX_WORDS)) & {table.positions[0]} - set(
        table.text_columns
    )
    others = [j for j in table.titles if j != time and j not in row_numbers]
    series = next((j for j in table.called(_SERIES_WORDS) if j in table.text_columns), None)
    skipped = [
        j
        for j in others
        if j in table.text_columns and not any(map(looks_numeric, table.sample[j]))
    ]
    numeric = [j for j in others if j not in skipped]
    if series is not None and len(numeric) > 1:
        numeric = [j for word in _PRICE_WORDS for j in table.called([word])][:1]
    elif titles := [table.titles[j] for j in skipped if j != series]:
        notice("skipped columns", f"left out the columns {listing(titles)}, which hold no numbers.")
    if not numeric:
        raise EgoEmbedError(
            "cannot tell which columns hold prices. Give each series a column, or call one 'price'."
        )
    return series, numeric


def _report_short_lines(table: Table) -> None:
    """Refuse a line of prices that is longer than the header, and warn of a shorter one."""
    if table.count_cells is None:
        return
    counts = table.count_cells()[table.frame.index]
    if counts.max() > max(table.titles) + 1 and table.positions[-1] not in table.titles:
        raise EgoEmbedError(
            f"{table.place(counts.argmax())} has more cells than the header. Correct it."
        )
    short = np.flatnonzero(counts <= table.positions[-1])
    if short.size and (table.delimiter == " " or len(short) == 1):
        notice(
            "short row",
            f"{table.place(short[0])} has too few fields; its last series were read as gaps.",
        )


def _may_be_ids(values: Array) -> bool:
    """Whether a narrow table has two columns of whole numbers that jump about, as no prices do."""
    whole = values[:, (values % 1 == 0).all(axis=0)]
    if values.shape[1] > 5 or whole.shape[1] < 2 or len(whole) < 2:
        return False
    typical_step = np.sqrt(np.mean(np.diff(whole, axis=0) ** 2, axis=0))
    return values.shape[1] == 2 or bool((typical_step > whole.std(axis=0)).any())
