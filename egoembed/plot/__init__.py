"""Pictures. Each function takes a result and ``ax=None``, and returns the Axes."""

from ._curves import filter_curves, precision_recall
from ._distributions import explanation, feature_distributions
from ._maps import dendrogram, distance_heatmap, distance_map
from ._network import difference, network
from ._tests import edge_differences, null_distribution
from ._timeline import timeline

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
