"""Pictures of feature distributions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._collections.labels import encode
from .._explain.explanation import Explanation
from .._features.egonets import MEANINGS
from .._graph.typing import PerGraph
from .._support.checks import choice
from .._support.errors import WrongTypeError
from ._style import COLOURS, GREY, axes, legend, line_style, panels, plain


def feature_distributions(
    features: pd.DataFrame | Iterable[pd.DataFrame],
    feature: str | None = None,
    *,
    labels: PerGraph | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the c.d.f.s of node features: all three of one graph, or one feature of many.

    Parameters
    ----------
    features : DataFrame, or a list or dict of them
        Results of `egonet_features`.
    feature : {"d", "c", "p"}, optional
        By default all three for one graph, and "c" for many.
    labels : sequence, optional
        Colour many graphs by class rather than one by one.
    ax : Axes, optional
        Where to draw. By default, a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> ax = ee.plot.feature_distributions(ee.egonet_features(nx.karate_club_graph()))
    """
    chosen = feature and choice("feature", feature, MEANINGS)
    series: dict[Any, Any]
    if isinstance(features, pd.DataFrame):
        series = {
            f"{key}: {MEANINGS[key]}": features[key] for key in ([chosen] if chosen else MEANINGS)
        }
    else:
        tables, chosen = (
            dict(features if isinstance(features, Mapping) else enumerate(features)),
            chosen or "c",
        )
        if not all(isinstance(table, pd.DataFrame) for table in tables.values()):
            raise WrongTypeError(
                "expected tables of node features. Call egonet_features on each graph first."
            )
        series = {name: table[chosen] for name, table in tables.items()}
    ax, crowd = axes(ax), len(series) > 14
    names = list(series) if isinstance(features, Mapping) else [None] * len(series)
    codes, classes = (
        (np.arange(len(series)), list(series)) if labels is None else encode(labels, names)
    )
    lines = {}
    for code, values in zip(codes, series.values(), strict=True):
        ordered = np.sort(values)
        kept = np.unique(np.linspace(0, len(ordered) - 1, 400).astype(int))
        style = line_style(0 if crowd and labels is None else int(code))
        style.update({"alpha": 0.3, "lw": 0.7} if crowd else {})
        shares = np.append(0, (kept + 1) / len(ordered))
        (lines[code],) = ax.step(
            np.append(ordered[0], ordered[kept]), shares, where="post", **style
        )
    if labels is not None or not crowd:
        legend(ax, [lines[code] for code in sorted(lines)], classes)
        for handle in getattr(ax.get_legend(), "legend_handles", ()):
            handle.set(alpha=1, linewidth=1.5)
    ax.set(
        xlabel=f"{MEANINGS[chosen]} {chosen}" if chosen else "value",
        ylabel="share of nodes at or below",
    )
    return ax


def explanation(result: Explanation, feature: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the largest shares of features or edges, and the main feature's c.d.f.s with the range
    where they part.

    Parameters
    ----------
    result : Explanation
        From `explain`.
    feature : str, optional
        Whose c.d.f.s to draw; by default, the distribution with the largest share.
    ax : Axes, optional
        Where to draw. By default, a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> ax = ee.plot.explanation(ee.explain(nx.karate_club_graph(), nx.les_miserables_graph()))
    """
    ax, table = axes(ax, (9, 4.2)), result.table.head(12)
    if result.edges is not None:
        table = result.edges.head(12).set_axis(
            [f"{row.source} – {row.target}" for row in result.edges.head(12).itertuples()]
        )
    bars = panels(ax, [2.4, 1], stacked=False)[1] if result.curves else ax
    name = choice("feature", feature, result.curves) if feature else next(iter(result.curves), None)
    colours = [COLOURS[2] if each == name else GREY for each in table.index]
    drawn = bars.barh(range(len(table)), 100 * table["share"], 0.6, color=colours)
    bars.bar_label(drawn, fmt="%.3g", padding=2, fontsize=8)
    bars.set_yticks(range(len(table)), [plain(each) for each in table.index], fontsize=9)
    bars.set(
        xlabel="share of the difference (%)",
        xlim=(0, 115 * max(table["share"].max(), 0.01) if len(table) else 1),
        ylim=(len(table) - 0.4, -0.6),
    )
    if name is not None:
        (grid, a, b), row = result.curves[name], result.table.loc[name]
        handles: list[Any] = [
            ax.stairs(
                cdf, grid, baseline=None, color=COLOURS[i], linestyle=("-", "--")[i], linewidth=1.8
            )
            for i, cdf in enumerate((a, b))
        ]
        if np.isfinite(row["low"]):
            handles.append(
                ax.axvspan(row["low"], row["high"], color=COLOURS[2], alpha=0.13, linewidth=0)
            )
        legend(ax, handles, [*result.titles, "where they part most"])
        ax.set(xlabel=plain(f"{name}: {row['meaning']}", 90), ylabel="share at or below")
    title = f"{result.metric} distance {result.distance:.3g}"
    if feature is None and name is not None and name != result.table.index[0]:
        title += (
            f"\n{plain(result.table.index[0])} leads, but is one number for each graph and has no "
            "curve.\nThis is the leading distribution, with "
            f"{result.table.loc[name, 'share']:.1%} of the difference."
        )
    ax.set_title(title, loc="left", fontsize="medium")
    return ax
