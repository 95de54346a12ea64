"""Pictures. Each function takes a result and ``ax=None``, and returns the Axes."""

from ._curves import filter_curves, precision_recall, timeline
from ._distributions import explanation, feature_distributions
from ._maps import distance_heatmap, distance_map

__all__ = [
    "distance_heatmap",
    "distance_map",
    "explanation",
    "feature_distributions",
    "filter_curves",
    "precision_recall",
    "timeline",
]
