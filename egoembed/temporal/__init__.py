"""Networks over time: graphs from prices or dated edges, and their alarms and changes."""

from ._anomaly import anomaly_scores
from ._changes import ChangePoints, change_points
from ._correlation import correlation_networks
from ._monitor import Monitor, Observation
from ._snapshots import snapshots

__all__ = [
    "ChangePoints",
    "Monitor",
    "Observation",
    "anomaly_scores",
    "change_points",
    "correlation_networks",
    "snapshots",
]
