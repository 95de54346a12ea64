"""One table about a whole series."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._collections.stream import RunOptions
from .._distances.base import Distance
from .._graph.core import WeightedGraph
from .._support.notices import Topic, captured, relay
from ..temporal._anomaly import anomaly_scores, local_peaks
from ..temporal._changes import change_points
from ..temporal._monitor import Monitor, Observation
from ..temporal._observations import observation_table


def observe_all(monitor: Monitor, graphs: Iterable[Any]) -> list[Observation]:
    """Update a monitor with each graph. A short history is told of only if it stays short."""
    with captured() as notices:
        observations = list(map(monitor.update, graphs))
    still_short = not observations or not observations[-1].calibrated
    relay(each for each in notices if still_short or each.topic != Topic.SHORT_HISTORY)
    return observations


def timeline_table(
    graphs: list[WeightedGraph],
    distance: Distance,
    run: RunOptions,
    past_only: bool,
    monitor: Monitor | None,
    changes: bool,
) -> pd.DataFrame:
    """A row for each period: its score, alarm, peak, size and return, and any change of regime."""
    settings: dict[str, Any] = {
        "metric": distance,
        "weight": run.policy.weight,
        "n_jobs": run.n_jobs,
        "progress": run.progress,
    }
    if monitor is None:
        table = anomaly_scores(graphs, past_only=past_only, **settings).to_frame()
    else:
        table = observation_table(observe_all(monitor, graphs))
    table = table.assign(
        peak=local_peaks(table["score"]), nodes=[graph.n_nodes for graph in graphs]
    )
    if all("return" in graph.metadata for graph in graphs):
        table["return"] = [graph.metadata["return"] for graph in graphs]
    if changes:
        beginnings = change_points(graphs, random_state=0, **settings)
        table["change"] = np.isin(range(len(graphs)), beginnings)
    return table.rename_axis("period")
