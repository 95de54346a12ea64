"""Networks over time: from prices or time-stamped edges to graphs, and which of them stand out."""

from ._anomaly import anomaly_scores
from ._correlation import correlation_networks
from ._snapshots import snapshots

__all__ = ["anomaly_scores", "correlation_networks", "snapshots"]
