"""Backbones: filters that prune a weighted network, and how far each moves it."""

from ._filters import disparity_filter, edge_pvalues, filter_curves, hard_threshold, polya_filter

__all__ = ["disparity_filter", "edge_pvalues", "filter_curves", "hard_threshold", "polya_filter"]
