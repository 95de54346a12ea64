"""Pictures. Each function takes a result and ``ax=None``, and returns the Axes."""

from ._curves import explanation, feature_distributions, filter_curves, precision_recall, timeline
from ._maps import dendrogram, distance_heatmap, distance_map
from ._network import difference, network
from ._tests import edge_differences, null_distribution

__all__ = [
    "dendrogram",
    "difference",
    "distance_heatmap",
    "distance_map",
    "edge_differences",
    "explanation",
    "feature_distributions",
    "filter_curves",
    "network",
    "null_distribution",
    "precision_recall",
    "timeline",
]
