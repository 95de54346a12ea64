"""One table about a whole series."""

from typing import Any

import numpy as np
import pandas as pd

from .._graph.core import WeightedGraph
from ..temporal import Monitor, anomaly_scores, change_points
from ..temporal._anomaly import local_peaks
from ..temporal._monitor import observation_table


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
    if changes:
        table["change"] = np.isin(range(len(graphs)), change_points(graphs, **settings))
    table.attrs = {"metric": metric}
    return table.rename_axis("period")
