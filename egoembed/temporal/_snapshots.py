"""Graphs from a time-stamped edge list."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._graph import columns
from .._graph.build import build
from .._graph.convert import kind_of
from .._graph.core import WeightedGraph, renamed
from .._graph.frames import as_pandas, edge_table, has_weights
from .._graph.merge import direction_pattern, looks_directed
from .._graph.parts import part_of, side_by_side
from .._graph.policy import Directed, Policy
from .._graph.records import Records, to_floats
from .._graph.sides import split_sides
from .._io.names import report_lookalikes
from .._support.checks import Array, number, whole_number
from .._support.errors import EgoEmbedError, WrongTypeError, counted, listing
from .._support.limits import check_memory
from .._support.notices import Topic, about, notice, warns_once
from ._periods import as_dates, periods


@warns_once
def snapshots(
    edges: pd.DataFrame,
    *,
    freq: str | float = "D",
    time: Hashable | None = None,
    weight: Hashable | None = "weight",
    combine: str = "sum",
    negative: str = "error",
    directed: Directed = False,
    bipartite: bool = False,
    dayfirst: bool | None = None,
    keep_empty: bool = False,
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
        The column of times, if it is not called time, timestamp, date or the like.
    weight : hashable or None, default="weight"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    combine : {"sum", "mean", "max", "error"}, default="sum"
        What becomes of repeated edges, and of the two directions of an edge where direction is
        dropped.
    negative : {"error", "abs", "drop", "keep"}, default="error"
        What becomes of negative weights.
    directed : bool or "auto", default=False
        Whether to keep direction. "auto" keeps it where the input declares it, or where a table or
        matrix is neither mirrored nor one-sided.
    bipartite : bool, default=False
        Whether rows and columns, or sources and targets, are two kinds of node.
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February, for dates given as ambiguous text.
    keep_empty : bool, default=False
        Whether a period without rows gives a graph, with all of the table's nodes and no edges.
        Otherwise it is left out, with a warning.
    window : int, optional
        Join this many periods in each graph, which is named after the last of them.
    step : int, optional
        The periods from one window to the next. By default it is the window, and less makes them
        overlap.

    Returns
    -------
    list of WeightedGraph
        In order of time, named after their periods, each with the nodes that are active in it.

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
    table, (position, name_of) = _split_times(as_pandas(edges), time, freq, dayfirst)
    policy = Policy(weight, combine, negative, directed, bipartite)
    records = edge_table(_without_period_names(table, position), weight)
    report_lookalikes([node for node in records.nodes if isinstance(node, str)])
    if weight is not None and combine == "sum" and not has_weights(table, weight):
        policy = replace(policy, count=True)
    records, policy = _judged_once(records, position, policy)
    order, labels = (
        np.argsort(position, kind="stable"),
        np.fromiter(records.nodes, object, len(records.nodes)),
    )
    ordered, n_periods = position[order], position.max() + 1
    if n_periods < width:
        raise EgoEmbedError(
            f"the table spans {counted(n_periods, 'period')}, fewer than window={width}. Lower it."
        )
    count = (n_periods - width) // stride + 1
    if keep_empty or width > 1:
        check_memory(
            count * (500 + 12.0 * len(labels)), f"{count:,} periods", "Choose a longer freq."
        )
    starts = (
        np.arange(count) * stride
        if keep_empty or width > 1
        else np.unique(ordered[ordered % stride == 0])
    )
    graphs, nothing = [], _without_edges(records, policy) if keep_empty else None
    for start, first, last in zip(
        starts, *np.searchsorted(ordered, [starts, starts + width]), strict=True
    ):
        with about(f"period {(name := name_of(start + width - 1))}"):
            if first < last:
                graphs.append(
                    build(part_of(records, np.sort(order[first:last]), labels), policy, name)
                )
            elif nothing is not None:
                graphs.append(renamed(nothing, name))
    if len(graphs) < count:
        text = (
            f"left out {counted(count - len(graphs), 'empty period')}. keep_empty=True "
            "(--keep-empty) keeps them."
        )
        notice(Topic.EMPTY_PERIOD, text)
    if unused := int(np.sum(position >= (count - 1) * stride + width)):
        notice(
            Topic.SHORT_PERIOD,
            f"left out the last {counted(unused, 'row')}, which fill no whole window.",
        )
    return graphs


def _split_times(
    edges: pd.DataFrame, time: Hashable | None, freq: Any, dayfirst: bool | None
) -> tuple[pd.DataFrame, tuple[Array, Callable[[int], str]]]:
    """The table without its times, each row's period counted from the first, and a function that
    names a period.
    """
    names = list(edges.columns)
    found = [names[j] for j in columns.find(names, columns.TIME_WORDS)] if time is None else [time]
    if len(found) != 1 or found[0] not in names or edges.empty:
        raise EgoEmbedError(
            f"need rows and one column of times among {listing(names)}. Name it with time=."
        )
    stamps, table = edges[found[0]], edges.drop(columns=found)
    if isinstance(freq, Real):
        if stamps.dtype.kind not in "iuf" or not np.isfinite(stamps).all():
            raise EgoEmbedError(
                f"freq={freq} needs a number in every row of {found[0]!r}. For dates, use a "
                "period such as 'D'."
            )
        length = number("freq", freq, 0, np.inf, above=True)
        keys = np.floor(stamps.to_numpy() / length + 1e-9)
        first = keys.min()
        return table, ((keys - first).astype(np.int64), lambda i: f"{(first + i) * length:.15g}")
    try:
        spans = periods(as_dates(stamps, dayfirst, lambda i: f"row {edges.index[i]}"), freq)
    except EgoEmbedError as error:
        numeric = " If times are plain numbers, give a period's length as freq." * (
            stamps.dtype.kind in "iuf"
        )
        raise EgoEmbedError(f"{error}{numeric}") from None
    earliest = spans.min()
    return table, (
        (spans.asi8 - earliest.ordinal) // spans.freq.n,
        lambda i: str(earliest + int(i)),
    )


def _without_period_names(table: pd.DataFrame, position: Array) -> pd.DataFrame:
    """Drop a column that names graphs, if it only names the periods again."""
    named = [table.columns[j] for j in columns.find(list(table.columns), columns.GRAPH_WORDS)]
    return table.drop(
        columns=[name for name in named if table[name].groupby(position).nunique().max() == 1]
    )


def _judged_once(records: Records, position: Array, policy: Policy) -> tuple[Records, Policy]:
    """Settle direction for the whole table, so that no period is read differently by chance."""
    if policy.bipartite:
        return records, replace(policy, directed=policy.directed is True)
    whole = side_by_side(
        replace(records, weights=to_floats(records.weights, records.describe)), position
    )
    directed = looks_directed(whole, policy.count) if policy.directed == "auto" else policy.directed
    if not directed and direction_pattern(whole) != "mirrored":
        records = replace(records, kind="undirected")
    return records, replace(policy, directed=directed)


def _without_edges(records: Records, policy: Policy) -> WeightedGraph:
    """All of the table's nodes."""
    nodes = split_sides(records) if policy.bipartite else records
    return build(
        replace(nodes, tails=nodes.tails[:0], heads=nodes.heads[:0], weights=np.empty(0)), policy
    )
