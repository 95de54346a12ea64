"""The periods in some files, and the timeline of their scores and changes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._graph.core import WeightedGraph
from .._io.files import FileSet
from .._io.options import NoEdgesError
from .._io.series import TimeOptions, dated_table, lists_edges, read_prices, read_timed_edges
from .._support.errors import EgoEmbedError, about, report_ignored
from ..temporal import Monitor, anomaly_scores, change_points
from ..temporal._monitor import observation_table
from ..temporal._scores import local_peaks
from ..temporal._snapshots import correlation_networks, snapshots


def graphs_over_time(
    files: FileSet,
    times: TimeOptions,
    *,
    freq: str | None,
    window: int | None,
    step: int | None,
    signals: bool,
    keep_empty: bool,
) -> list[WeightedGraph]:
    """Cut one dated table into graphs, or take several graphs as they come."""
    path = files.files[0].path
    options = files.files[0].options
    policy = options.policy
    with about(str(path)):
        table = dated_table(path, options, times) if len(files.files) == 1 else None
    if table is None:
        cutting = (freq, window, step, times.time, times.end, times.dayfirst)
        if signals or any(option is not None for option in cutting):
            raise EgoEmbedError(
                "these files are graphs already, so they cannot be cut by time. Drop those options."
            )
        graphs = (graph for file in files.files for graph in file.load())
        return [graph for graph in graphs if keep_empty or graph.n_edges]

    with about(str(path)):
        if not lists_edges(table, options):
            given = {
                "--directed": policy.directed is True,
                "--bipartite": policy.bipartite,
                "--count": policy.count,
                "--end": times.end,
            }
            report_ignored([name for name in given if given[name]], "a table of prices")
            if signals:  # They may jump about as a log's nodes do, so the check for that is off.
                options = replace(options, format="matrix")
            prices = read_prices(table, options, times)
            return correlation_networks(
                prices, freq=freq or "Q", window=window, step=step, returns=not signals
            )
        if signals:
            raise EgoEmbedError(
                "--signals is for tables of prices, and this one lists edges. Drop it."
            )
        edges = read_timed_edges(table, options, times)
        return snapshots(
            edges,
            freq=_period_or_length(freq or "D"),
            end="end" if "end" in edges else None,
            window=window,
            step=step,
            keep_empty=keep_empty,
            combine=policy.combine or "sum",
            negative=policy.negative,
            directed=policy.directed,
            bipartite=policy.bipartite,
            loops=policy.loops,
        )


def _period_or_length(freq: str) -> str | float:
    """The option --freq as a number, if it is one, or else as a calendar period."""
    is_number = freq.replace(".", "", 1).isdecimal()
    return float(freq) if is_number else freq


def periods_in(files: FileSet) -> Iterator[Any]:
    """Each graph of some files. A file without edges is an empty period, given by its path."""
    for file in files.files:
        # An empty file in a folder must not be skipped as something else.
        may_be_skipped = file.optional and file.size > 0
        try:
            yield from replace(file, optional=may_be_skipped).load()
        except NoEdgesError:
            yield file.path


def timeline_table(
    graphs: list[WeightedGraph],
    monitor: Monitor | None,
    scoring: dict[str, Any],
    changes: bool,
    **settings: Any,
) -> pd.DataFrame:
    """A row for each period: its score, alarm, peak, size and return, and any change of regime.

    Without a monitor, `scoring` holds further arguments of `anomaly_scores`. The `settings` go to
    that and to `change_points`.
    """
    if monitor is None:
        scores = anomaly_scores(graphs, **scoring, **settings)
        table = scores.to_frame().assign(moved=scores.attrs["moved"])
        metric = scores.attrs["metric"]
    else:
        observations = list(map(monitor.update, graphs))
        table = observation_table(observations)
        metric = monitor.metric
    table["peak"] = local_peaks(table["score"])
    table["nodes"] = [graph.n_nodes for graph in graphs]
    if all("return" in graph.metadata for graph in graphs):
        table["return"] = [graph.metadata["return"] for graph in graphs]
    table.attrs = {"metric": metric}
    if changes:
        found = change_points(graphs, **settings)
        table["change"] = np.isin(range(len(graphs)), found)
        table.attrs["changes"] = dict(zip(found, found.moved, strict=True))
    return table.rename_axis("period")
