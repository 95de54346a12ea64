"""The columns of a dated table: times, and either edges or series of prices."""

import numpy as np

from ..._support.checks import Array
from ..._support.errors import EgoEmbedError, listing, show
from ..._support.notices import Topic, notice
from .. import columns
from .cells import clean_name, looks_like_date, looks_numeric, mostly_numeric
from .edge_plan import EdgePlan
from .options import Column, TableOptions
from .table import MOST_TITLES, Body, Table, usual_width

_TIME_WORDS = ("datetime", "timestamp", "date", *columns.TIME_WORDS)  # the likeliest first
_SERIES_WORDS = ("ticker", "symbol", "series", "stock", "asset", "name", "variable", "id")
_PRICE_WORDS = ("adjclose", "adjustedclose", "close", "price", "value")
LOG_ADVICE = "For a log of edges, give --source and --target"


def lists_edges(table: Table, options: TableOptions) -> bool:
    """Whether the caller or the header says that a dated table holds edges, and not prices."""
    top = table.rows[:10]
    if options.source is not None or options.format == "edges" or any(map(columns.plain_ends, top)):
        return True
    narrow = (row for row in top if len(row) < 9)
    return any(columns.end_pairs(row) and columns.find(row, _TIME_WORDS) for row in narrow)


def time_column(plan: EdgePlan, first_row: list[str], time: Column) -> int | None:
    """The column that the caller names, or that is named as one of times, or that holds dates."""
    if time is not None:
        return plan.column("time", time)
    named = columns.find_first(plan.header or [], _TIME_WORDS)
    dated = [j for j, cell in enumerate(first_row) if looks_like_date(cell)]
    starts = columns.start_columns(plan.header or [])
    return next((j for j in (named, *starts, *dated) if j is not None), None)


def report_unused_end(titles: list[str], used: list[int]) -> None:
    """Warn of a column that seems to tell when edges end."""
    for j in columns.find(titles, columns.STOP_WORDS):
        if j not in used:
            notice(
                Topic.UNUSED_END,
                f"each edge was counted only in the period of its start. If {show(titles[j])} "
                f"tells when it ends, give end={show(titles[j])} (--end).",
            )


def price_header(table: Table) -> tuple[int, list[str]]:
    """The first row of prices, and the titles above it."""
    top = list(enumerate(table.rows[: MOST_TITLES + 1]))
    dated = [
        i for i, row in top[1:] if any(map(looks_like_date, row)) and any(map(looks_numeric, row))
    ]
    below_titles = [i + 1 for i, row in top[:-1] if columns.find(row, columns.TIME_WORDS)]
    start = next(iter(dated + below_titles), 1)
    header = list(map(clean_name, table.rows[start - 1]))
    if any(map(looks_like_date, header)) or start == len(table.rows):
        raise EgoEmbedError(
            f"it needs a header of series' names, then a row for each date. {LOG_ADVICE}."
        )
    lacks_corner = len(header) == usual_width(table.rows) - 1
    return start, ["", *header] if lacks_corner else header


def price_columns(body: Body, header: list[str], time: int) -> tuple[int | None, list[int]]:
    """The column that names each row's series, if the table is long, and those with prices."""
    cells = body.columns
    others = [j for j, title in enumerate(header) if j != time and (title or any(cells[j]))]
    if 0 in others and columns.word(header[0]) in columns.NEVER_WEIGHT:
        others.remove(0)  # it numbers the rows
    named = (j for j in columns.find(header, _SERIES_WORDS) if j in others)
    series = next((j for j in named if not mostly_numeric(cells[j][:200].tolist())), None)
    others = [j for j in others if j != series]
    numeric = [j for j in others if any(map(looks_numeric, cells[j])) or not any(cells[j])]
    if series is not None and len(numeric) > 1:
        price = columns.find_first(header, _PRICE_WORDS)
        numeric = [] if price is None else [price]
    elif skipped := [header[j] for j in others if j not in numeric]:
        notice(
            Topic.SKIPPED_COLUMNS,
            f"left out the columns {listing(skipped)}, which hold no numbers.",
        )
    if not numeric:
        raise EgoEmbedError(
            "cannot tell which columns hold prices. Give each series a column, or call one 'price'."
        )
    return series, numeric


def may_be_ids(values: Array) -> bool:
    """Whether a narrow table has two columns of whole numbers that jump about, as no prices do."""
    whole = values[:, (values % 1 == 0).all(axis=0)]
    if values.shape[1] > 5 or whole.shape[1] < 2 or len(whole) < 2:
        return False
    typical_step = np.sqrt(np.mean(np.diff(whole, axis=0) ** 2, axis=0))
    return values.shape[1] == 2 or bool((typical_step > whole.std(axis=0)).any())
