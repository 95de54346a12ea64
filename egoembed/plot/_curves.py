"""Precision-recall curves and filter curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._scores.pairs import PairCurve
from .._support.checks import Array
from ._style import GREY, axes, colour, legend, line_style, point_style


def precision_recall(
    curves: PairCurve | Mapping[Any, PairCurve], *, ax: Axes | None = None
) -> Axes:
    """Draw precision-recall curves over contours of F1, with a dot at each curve's best F1.

    Parameters
    ----------
    curves : PairCurve, or a dict of them by name
        From `pair_precision_recall_curve`.
    ax : Axes, optional
        Where to draw. By default, a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import egoembed as ee
    >>> curve = ee.pair_precision_recall_curve([[0, 2, 1], [2, 0, 3], [1, 3, 0]], ["a", "a", "b"])
    >>> ax = ee.plot.precision_recall({"dcp": curve})
    """
    ax = axes(ax, (7, 4.6))
    named = curves if isinstance(curves, Mapping) else {"pairs": curves}
    for f1 in np.arange(1, 10) / 10:
        recall = np.linspace(f1 / (2 - f1), 1, 80)
        ax.plot(recall, f1 * recall / (2 * recall - f1), ":", color="#AAAAAA", linewidth=0.8)
        ax.text(1.005, f1 / (2 - f1), f"F1 {f1:g}", color=GREY, fontsize=7, va="center")
    lines = []
    for i, curve in enumerate(named.values()):
        kept = _drawn_points(curve.recall)
        lines += ax.step(curve.recall[kept], curve.precision[kept], where="post", **line_style(i))
        best = np.flatnonzero(curve.thresholds == curve.best_threshold)[0]
        ax.plot(curve.recall[best], curve.precision[best], "o", color=colour(i), markersize=5)
    titles = [f"{name} ({curve.average_precision:.3f})" for name, curve in named.items()]
    legend(ax, lines, titles, outside=True, title="AUPR")
    ax.set(xlabel="recall", ylabel="precision", xlim=(0, 1.09), ylim=(0, 1.02))
    return ax


def _drawn_points(recall: Array) -> Array:
    """All points of a short curve, or those at a thousand even steps of its falling recall."""
    if len(recall) <= 5000:
        return np.arange(len(recall))
    ends = np.searchsorted(-recall, -np.linspace(0, 1, 1000), "right")
    return np.unique(ends.clip(1, len(recall)) - 1)


def filter_curves(curves: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw each filter's distance from the original against the weight that it removes.

    Parameters
    ----------
    curves : DataFrame
        From `backbone.filter_curves`.
    ax : Axes, optional
        Where to draw. By default, a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> ax = ee.plot.filter_curves(ee.backbone.filter_curves(nx.les_miserables_graph()))
    """
    ax = axes(ax)
    lines = {}
    for i, (name, rows) in enumerate(curves.groupby("filter", sort=False)):
        style: dict[str, Any] = point_style(i) | {
            "markersize": 4,
            "linewidth": 1,
            "fillstyle": "none",
        }
        (lines[name],) = ax.plot(100 * rows["weight_removed"], rows["distance"], **style)
    legend(ax, list(lines.values()), lines)
    ax.set(xlabel="weight removed (%)", ylabel="distance from the original")
    return ax
