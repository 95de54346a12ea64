"""Precision-recall curves, filter curves and timelines."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._analysis.pairs import PairCurve
from .._features.egonets import measure
from .._graph.core import WeightedGraph, csr_of
from .._run.stream import Run, map_graphs
from .._support.errors import EgoEmbedError
from ..temporal._anomaly import local_peaks
from ._style import COLOURS, GREY, axes, legend, line_style, panels, plain, point_style


def precision_recall(curves: PairCurve | Mapping[Any, PairCurve], *, ax: Axes | None = None) -> Axes:
    """Draw precision-recall curves over contours of F1, with a dot at each curve's best F1.

    Parameters
    ----------
    curves : PairCurve, or a dict of them by name
        From `pair_precision_recall_curve`.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import egoembed as ee
    >>> curve = ee.pair_precision_recall_curve([[0, 2, 1], [2, 0, 3], [1, 3, 0]], ["a", "a", "b"])
    >>> ax = ee.plot.precision_recall({"dcp": curve})
    """
    ax, named = axes(ax, (7, 4.6)), curves if isinstance(curves, Mapping) else {"pairs": curves}
    for f1 in np.arange(1, 10) / 10:
        recall = np.linspace(f1 / (2 - f1), 1, 80)
        ax.plot(recall, f1 * recall / (2 * recall - f1), ":", color="#AAAAAA", linewidth=0.8)
        ax.text(1.005, f1 / (2 - f1), f"F1 {f1:g}", color=GREY, fontsize=7, va="center")
    lines = []
    for i, curve in enumerate(named.values()):
        last = len(curve.recall) - 1
        even = np.searchsorted(-curve.recall, -np.linspace(0, 1, 1000), "right").clip(1, last + 1) - 1
        kept = np.arange(last + 1) if last < 5000 else np.unique(even)
        lines += ax.step(curve.recall[kept], curve.precision[kept], where="post", **line_style(i))
        best = np.flatnonzero(curve.thresholds == curve.best_threshold)[0]
        ax.plot(curve.recall[best], curve.precision[best], "o", color=line_style(i)["color"], markersize=5)
    legend(ax, lines, [f"{name} ({curve.average_precision:.3f})" for name, curve in named.items()], True, title="AUPR")
    ax.set(xlabel="recall", ylabel="precision", xlim=(0, 1.09), ylim=(0, 1.02))
    return ax


def filter_curves(curves: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw each filter's distance from the original against the weight that it removes.

    Parameters
    ----------
    curves : DataFrame
        From `backbone.filter_curves`.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> ax = ee.plot.filter_curves(ee.backbone.filter_curves(nx.les_miserables_graph()))
    """
    ax, lines = axes(ax), {}
    for i, (name, rows) in enumerate(curves.groupby("filter", sort=False)):
        style: dict[str, Any] = point_style(i) | {"markersize": 4, "linewidth": 1, "fillstyle": "none"}
        (lines[name],) = ax.plot(100 * rows["weight_removed"], rows["distance"], **style)
    legend(ax, list(lines.values()), lines)
    ax.set(xlabel="weight removed (%)", ylabel="distance from the original")
    return ax


def _median_clustering(graph: WeightedGraph, threads: int) -> float:
    return float(np.median(measure(csr_of(graph), threads).features()[1]))


def timeline(scores: pd.Series, graphs: Iterable[Any] | None = None, *, peaks: int = 5, ax: Axes | None = None) -> Axes:
    """Draw anomaly scores over time, with the highest local peaks named.

    Parameters
    ----------
    scores : Series
        From `temporal.anomaly_scores`.
    graphs : iterable of graphs, optional
        The scored graphs. They add a panel of median clustering and, where ``metadata`` has it, of returns.
    peaks : int, default=5
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> days = {"Mon": nx.cycle_graph(9), "Tue": nx.wheel_graph(9), "Wed": nx.cycle_graph(12)}
    >>> ax = ee.plot.timeline(ee.temporal.anomaly_scores(days), days)
    """
    ax, x, values = axes(ax, (9, 4 if graphs is None else 7)), np.arange(len(scores)), scores.to_numpy()
    ax.plot(x, values, color=COLOURS[0], marker="o" if len(x) <= 80 else "", markersize=3)
    ax.set_ylabel("mean distance")
    stack = [ax]
    if graphs is not None:
        tags, medians = zip(*map_graphs(_median_clustering, graphs, Run()), strict=True)
        if len(tags) != len(x):
            raise EgoEmbedError(f"there are {len(x)} scores but {len(tags)} graphs. Pass the graphs that were scored.")
        priced = all("return" in tag.metadata for tag in tags)
        stack = panels(ax, [2, 1, 1][: 2 + priced], stacked=True)
        if priced:
            gains = np.array([100 * tag.metadata["return"] for tag in tags])
            stack[1].bar(x, gains, color=np.where(gains < 0, COLOURS[1], GREY).tolist())
            stack[1].set_ylabel("return (%)")
        stack[-1].plot(x, medians, color=COLOURS[2])
        stack[-1].set_ylabel("median\nclustering")
    found = x[local_peaks(scores).to_numpy()]
    named = found[np.argsort(-values[found], kind="stable")][:peaks]
    crowded = bool((np.diff(np.sort(named)) < len(x) / 14).any())
    ax.margins(x=0.04, y=0.3 if crowded else 0.15)
    look: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "fontsize": 8, "rotation": 90 * crowded}
    for i in named:
        ax.annotate(plain(scores.index[i], 20), (i, values[i]), (0, 5), **look)
        for panel in stack:
            panel.axvline(i, color="#DDDDDD", linewidth=0.8, zorder=0)
    ticks = x[:: -(-len(x) // 12)]
    for panel in stack:
        panel.tick_params(labelbottom=panel is stack[-1])
    stack[-1].set_xticks(ticks, [plain(scores.index[i], 20) for i in ticks], rotation=40, ha="right", fontsize=8)
    stack[-1].set_xlabel("period")
    return ax
