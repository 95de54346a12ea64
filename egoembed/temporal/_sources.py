"""From files to a table of periods."""

from typing import Any

import pandas as pd

from .._distances.base import Distance
from .._graph.core import WeightedGraph
from .._io.files import FileSet
from .._io.series import holds_graphs, read_series
from .._run.stream import Run
from .._support.errors import EgoEmbedError
from .._support.notices import about
from ._anomaly import anomaly_scores, local_peaks
from ._correlation import correlation_networks
from ._snapshots import snapshots


def graphs_over_time(
    files: FileSet, freq: str | None, window: int | None, step: int | None, signals: bool, time: str | None,
    dayfirst: bool | None,
) -> list[WeightedGraph]:  # fmt: skip
    """Cut one dated table into graphs, or take several graphs as they come."""
    file, for_prices = files.files[0], window is not None or step is not None or signals
    if len(files.files) > 1 or (time is None and holds_graphs(file.path, file.options)):
        if freq or time or for_prices:
            raise EgoEmbedError("these files are graphs already, so they cannot be cut by time. Drop those options.")
        return list(files.load())
    kind, table = read_series(file.path, file.options, time, dayfirst)
    with about(str(file.path)):
        if kind == "prices":
            return correlation_networks(table, freq=freq or "Q", window=window, step=step, returns=not signals)
        if for_prices:
            raise EgoEmbedError("--window, --step and --signals are for tables of prices. Cut edges with --freq.")
        length: Any = float(freq) if freq and freq.replace(".", "", 1).isdecimal() else freq or "D"
        return snapshots(
            table, freq=length, combine=file.options.policy.combine, negative=file.options.policy.negative or "error"
        )


def timeline_table(graphs: list[WeightedGraph], distance: Distance, past_only: bool, run: Run) -> pd.DataFrame:
    """Each period's score, whether it is a local peak, its size and any return."""
    scores = anomaly_scores(graphs, metric=distance, past_only=past_only, n_jobs=run.n_jobs, progress=run.progress)
    table = pd.DataFrame({"score": scores, "peak": local_peaks(scores), "nodes": [graph.n_nodes for graph in graphs]})
    if all("return" in graph.metadata for graph in graphs):
        table["return"] = [graph.metadata["return"] for graph in graphs]
    return table.rename_axis("period")
