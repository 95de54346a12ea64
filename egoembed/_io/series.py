"""Files with a column of dates: tables of prices, and time-stamped edge lists."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from .._graph import columns
from .._support.errors import EgoEmbedError, listing, show
from .._support.notices import Topic, about, captured, notice
from .dates import looks_like_date, parse_dates
from .labels import open_sheet
from .names import clean_name
from .numerals import MISSING, looks_numeric, mostly_numeric, parse_numbers
from .options import Column, ReadOptions
from .registry import choose_format
from .source import Source
from .tables.dialect import usual_width
from .tables.edge_plan import EdgePlan, plan_edges
from .tables.edges import read_edges
from .tables.sheet import Sheet

_SERIES_WORDS = ("ticker", "symbol", "series", "stock", "asset", "name", "variable", "id")
_PRICE_WORDS = ("adjclose", "adjustedclose", "close", "price", "value")


def holds_graphs(path: Path, options: ReadOptions) -> bool:
    """Whether a file is a series of graphs already: a stack of matrices, or a long table without
    times.
    """
    with about(str(path)), captured():
        source = Source(path, options.encoding)
        if (
            choose_format(source, options).name not in ("table", "xlsx", "konect")
            or options.graph is not None
        ):
            return True
        head = open_sheet(source, options).rows[:10]
    return any(
        columns.plain_ends(row)
        and columns.find(row, columns.GRAPH_WORDS)
        and not columns.find(row, columns.TIME_WORDS)
        for row in head
    )


def read_series(
    path: Path, options: ReadOptions, time: Column, dayfirst: bool | None
) -> tuple[str, pd.DataFrame]:
    """Return "edges" and a table of time, source, target and weight, or "prices" and a table by
    date.
    """
    with about(str(path)):
        sheet = open_sheet(Source(path, options.encoding), options)
        named = any(
            columns.end_pairs(row) and columns.find(row, columns.TIME_WORDS)
            for row in sheet.rows[:10]
            if len(row) < 9
        )
        if options.source is not None or named or any(map(columns.plain_ends, sheet.rows[:10])):
            return "edges", _timed_edges(sheet, options, time, dayfirst)
        return "prices", _prices(sheet, options, time, dayfirst)


def _time_column(plan: EdgePlan, row: list[str], time: Column) -> int | None:
    if time is not None:
        return plan.column("time", time)
    named = [
        i
        for word in ("datetime", "timestamp", "date", *columns.TIME_WORDS)
        for i in columns.find(plan.header or [], [word])
    ]
    return next(iter(named + [i for i, cell in enumerate(row) if looks_like_date(cell)]), None)


def _timed_edges(
    sheet: Sheet, options: ReadOptions, time: Column, dayfirst: bool | None
) -> pd.DataFrame:
    plan = plan_edges(sheet, replace(options, policy=replace(options.policy, weight=None)))
    column = _time_column(plan, sheet.rows[plan.start], time)
    if column is None:
        raise EgoEmbedError(
            "it has no column of times. Name it with --time, or give a folder of graphs."
        )
    plan = plan_edges(sheet, replace(options, graph=column + 1))
    edges, parts = read_edges(sheet, plan, options)
    codes, stamps = parts or (np.empty(0, int), [])

    def place(stamp: int) -> str:
        return edges.describe(int(np.argmax(codes == stamp)))

    numeric = all(stamp.replace(".", "", 1).isdecimal() for stamp in stamps)
    times = pd.Index(map(float, stamps)) if numeric else parse_dates(stamps, dayfirst, place)
    nodes = np.array(edges.nodes, object)
    table = {"time": times[codes], "source": nodes[edges.tails], "target": nodes[edges.heads]}
    return pd.DataFrame(table if plan.weight is None else table | {"weight": edges.weights})


def _prices(
    sheet: Sheet, options: ReadOptions, time: Column, dayfirst: bool | None
) -> pd.DataFrame:
    width = usual_width(sheet.rows)
    start = next(
        (
            i
            for i, row in enumerate(sheet.rows)
            if i and any(map(looks_like_date, row)) and any(map(looks_numeric, row))
        ),
        0,
    )
    if not start or start > 12:
        start = next(
            (
                i + 1
                for i, row in enumerate(sheet.rows[:12])
                if columns.find(row, columns.TIME_WORDS)
            ),
            1,
        )
    header = [clean_name(cell) for cell in sheet.rows[start - 1]]
    if any(map(looks_like_date, header)) or start == len(sheet.rows):
        raise EgoEmbedError(
            "it needs a header of series' names, then a row for each date. For edges, give "
            "--source and --target."
        )
    header = ["", *header] if len(header) == width - 1 else header
    rows = [row for row in sheet.all_rows(start) if row.cells != sheet.rows[start - 1]]
    body = sheet.body_of(rows, len(header))
    cells = body.columns
    short = [row.line for row in rows if sheet.delimiter and row.span < len(header)]
    if short and (sheet.delimiter == " " or len(short) == 1):
        notice(
            Topic.SHORT_ROW,
            f"line {short[0]} has too few fields; its last series were read as gaps.",
        )
    column = _time_column(EdgePlan(start, header, len(header)), sheet.rows[start], time)
    if column is None:
        raise EgoEmbedError(
            f"none of its columns ({listing(header, 4)}) holds dates. Name one with --time."
        )
    dates = parse_dates(cells[column], dayfirst, body.place)
    others = [j for j in range(len(header)) if j != column and (header[j] or any(cells[j]))]
    others = [j for j in others if j or columns.word(header[0]) not in columns.NEVER_WEIGHT]
    series = next(
        (
            j
            for j in columns.find(header, _SERIES_WORDS)
            if j in others and not mostly_numeric(cells[j][:200])
        ),
        None,
    )
    numeric = [
        j
        for j in others
        if j != series and (any(map(looks_numeric, cells[j])) or not any(cells[j]))
    ]
    if series is not None and len(numeric) > 1:
        numeric = next(
            (found for word in _PRICE_WORDS if (found := columns.find(header, [word]))), []
        )[:1]
    elif skipped := [header[j] for j in others if j not in numeric and j != series]:
        notice(
            Topic.SKIPPED_COLUMNS,
            f"left out the columns {listing(skipped)}, which hold no numbers.",
        )
    if not numeric:
        raise EgoEmbedError(
            "cannot tell which columns hold prices. Give each series a column, or call one 'price'."
        )
    flat = ["" if cell.lower() in MISSING else cell for j in numeric for cell in cells[j]]
    given = np.flatnonzero(np.fromiter(map(len, flat), int, len(flat)))

    def describe(i: int) -> str:
        return (
            f"{body.place(given[i] % len(dates))}: {show(header[numeric[given[i] // len(dates)]])}"
        )

    values = np.full(len(flat), np.nan)
    values[given] = parse_numbers(
        [flat[i] for i in given], options.decimal, describe, sheet.delimiter == ";"
    )
    if series is None:
        return pd.DataFrame(values.reshape(len(numeric), -1).T, dates, [header[j] for j in numeric])
    long = pd.Series(values, pd.MultiIndex.from_arrays([dates, cells[series]]))
    if (twice := np.flatnonzero(long.index.duplicated())).size:
        raise EgoEmbedError(
            f"{body.place(twice[0])} repeats a series and date. Remove one of the rows."
        )
    return long.unstack()
