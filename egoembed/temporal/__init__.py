"""Networks over time: graphs from prices or dated edges, and their alarms and changes."""

from ._changes import ChangePoints, change_points
from ._monitor import Monitor, Observation
from ._scores import anomaly_scores
from ._snapshots import correlation_networks, snapshots

__all__ = [
    "ChangePoints",
    "Monitor",
    "Observation",
    "anomaly_scores",
    "change_points",
    "correlation_networks",
    "snapshots",
]
