"""Files with a column of dates: tables of prices, and time-stamped lists of edges."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._graph import columns
from .._graph.tables import dated
from .._graph.tables.cells import (
    PLAIN_NUMBER,
    looks_numeric,
)
from .._graph.tables.dates import parse_dates
from .._graph.tables.edge_plan import EdgePlan
from .._graph.tables.edge_planner import assign_roles, plan_header
from .._graph.tables.edges import read_edges, read_names
from .._graph.tables.table import Selection
from .._support.errors import EgoEmbedError, listing, show
from .._support.notices import Topic, about, captured, notice
from .labels import open_sheet
from .numerals import parse_with_gaps
from .options import Column, ReadOptions
from .registry import choose_format
from .source import Source
from .tables.sheet import Sheet


class TimeOptions(NamedTuple):
    """The column of times, that of the times at which edges end, and how to read 01/02/2024."""

    time: Column = None
    end: Column = None
    dayfirst: bool | None = None


def holds_graphs(path: Path, options: ReadOptions) -> bool:
    """Whether a file is a series of graphs already, as a stack or a long table without times is."""
    with about(str(path)), captured():
        source = Source(path, options.encoding)
        is_table = choose_format(source, options).name in ("table", "xlsx", "konect")
        if not is_table or options.graph is not None:
            return True
        headers = filter(columns.plain_ends, open_sheet(source, options).rows[:10])
    return any(
        columns.find(row, columns.GRAPH_WORDS) and not columns.find(row, columns.TIME_WORDS)
        for row in headers
    )


def read_timed_edges(sheet: Sheet, options: ReadOptions, times: TimeOptions) -> pd.DataFrame:
    """A table of time, source and target, and of weight and end where the file has them."""
    plan = plan_header(sheet, options)
    time = dated.time_column(plan, sheet.rows[plan.start], times.time)
    if time is None:
        raise EgoEmbedError(
            "it has no column of times. Name it with --time, or give a folder of graphs."
        )
    plan.extra = [time] if times.end is None else [time, plan.column("end", times.end)]
    assign_roles(sheet, plan, replace(options, graph="none"))
    if times.end is None:
        dated.report_unused_end(plan.header or [], [time, plan.source, plan.target])
    edges, body = read_edges(sheet, plan, options)

    nodes = np.array(edges.nodes, object)
    table = pd.DataFrame({"source": nodes[edges.tails], "target": nodes[edges.heads]})
    if plan.weight is not None:
        table["weight"] = edges.weights
    # Starts and ends are read together, so that one order of day and month holds for both.
    stamps = [read_names(sheet, body, j, "time") for j in plan.extra]
    texts = np.concatenate([np.array(distinct, object)[codes] for codes, distinct in stamps])
    if all(PLAIN_NUMBER.fullmatch(text) for _, distinct in stamps for text in distinct):
        values = texts.astype(float)
    else:
        values = parse_dates(
            texts.tolist(), times.dayfirst, lambda i: body.place(i % len(table))
        ).to_numpy()
    return table.assign(**dict(zip(("time", "end"), np.split(values, len(stamps)), strict=False)))


def read_prices(sheet: Sheet, options: ReadOptions, times: TimeOptions) -> pd.DataFrame:
    """A table with a row for each date and a column for each series."""
    start, header = dated.price_header(sheet)
    rows = [row for row in sheet.all_rows(start) if row.cells != sheet.rows[start - 1]]
    body = sheet.body_of(rows, Selection(start, len(header), range(len(header))))
    short = [row.line for row in rows if sheet.delimiter and row.span < len(header)]
    if short and (sheet.delimiter == " " or len(short) == 1):
        notice(
            Topic.SHORT_ROW,
            f"line {short[0]} has too few fields; its last series were read as gaps.",
        )
    time = dated.time_column(EdgePlan(start, header, len(header)), sheet.rows[start], times.time)
    if time is None:
        raise EgoEmbedError(
            f"none of its columns ({listing(header, 4)}) holds dates. Name one with --time. "
            f"{dated.LOG_ADVICE} too."
        )
    series, numeric = dated.price_columns(body, header, time)

    def describe(cell: int) -> str:
        i, j = divmod(cell, len(numeric))
        return f"{body.place(i)}: {show(header[numeric[j]])}"

    cells = np.column_stack([body.columns[j] for j in numeric])
    values = parse_with_gaps(cells, options.decimal, describe, body.semicolons)
    lacks_header = all(map(looks_numeric, header))
    if options.format != "matrix" and (lacks_header or dated.may_be_ids(values)):
        raise EgoEmbedError(
            f"its numbers could be nodes rather than prices. {dated.LOG_ADVICE}; for prices, give "
            "--format matrix."
        )
    dates = parse_dates(body.texts(time), times.dayfirst, body.place)
    if series is None:
        return pd.DataFrame(values, dates, [header[j] for j in numeric])
    prices = pd.Series(values[:, 0], pd.MultiIndex.from_arrays([dates, body.texts(series)]))
    repeated = np.flatnonzero(prices.index.duplicated())
    if repeated.size:
        raise EgoEmbedError(
            f"{body.place(repeated[0])} repeats a series and date. Remove one of the rows."
        )
    return prices.unstack()
