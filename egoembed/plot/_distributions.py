"""Pictures of feature distributions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._collections.labels import encode
from .._explain.explanation import Explanation
from .._features.egonets import MEANINGS
from .._graph.typing import PerGraph
from .._support.checks import Array, choice
from .._support.errors import WrongTypeError
from ._style import COLOURS, GREY, axes, legend, line_style, panels, plain

_MOST_TOLD_APART = 14  # graphs that each get a style of their own
_MOST_STEPS = 400
_MOST_BARS = 12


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
        keys = [chosen] if chosen else MEANINGS
        series = {f"{key}: {MEANINGS[key]}": features[key] for key in keys}
    else:
        chosen = chosen or "c"
        series = _of_each_graph(features, chosen)
    is_crowd = len(series) > _MOST_TOLD_APART
    classes: Any = []
    if labels is not None:
        names = list(series) if isinstance(features, Mapping) else [None] * len(series)
        codes, classes = encode(labels, names)
    elif is_crowd:
        codes = np.zeros(len(series), int)
    else:
        codes = np.arange(len(series))
        classes = list(series)
    ax = axes(ax)
    for code, values in zip(codes.tolist(), series.values(), strict=True):
        style = line_style(code)
        if is_crowd:
            style |= {"alpha": 0.3, "linewidth": 0.7}
        ax.step(*_cdf_steps(values), where="post", **style)
    if len(classes):
        legend(ax, [Line2D([], [], **line_style(code)) for code in range(len(classes))], classes)
    ax.set_xlabel(f"{MEANINGS[chosen]} {chosen}" if chosen else "value")
    ax.set_ylabel("share of nodes at or below")
    return ax


def _of_each_graph(features: Iterable[Any], feature: str) -> dict[Any, pd.Series]:
    tables = dict(features if isinstance(features, Mapping) else enumerate(features))
    if not all(isinstance(table, pd.DataFrame) for table in tables.values()):
        raise WrongTypeError(
            "expected tables of node features. Call egonet_features on each graph first."
        )
    return {name: table[feature] for name, table in tables.items()}


def _cdf_steps(values: pd.Series) -> tuple[Array, Array]:
    ordered = np.sort(values)
    kept = np.unique(np.linspace(0, len(ordered) - 1, _MOST_STEPS).astype(int))
    return np.append(ordered[0], ordered[kept]), np.append(0, (kept + 1) / len(ordered))


def explanation(result: Explanation, feature: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the largest shares of features or edges, and where one feature's c.d.f.s part.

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
    ax = axes(ax, (9, 4.2))
    name = next(iter(result.curves), None)
    if feature:
        name = choice("feature", feature, result.curves)
    if name is None:
        _draw_shares(ax, result, name)
    else:
        _, beside = panels(ax, [2.4, 1], stacked=False)
        _draw_shares(beside, result, name)
        _draw_curves(ax, result, name)
    title = f"{result.metric} distance {result.distance:.3g}"
    if feature is None and name is not None and name != result.table.index[0]:
        title += "\nOf the features that have a distribution, this has the largest share."
    ax.set_title(title, loc="left", fontsize="medium")
    return ax


def _draw_shares(ax: Axes, result: Explanation, marked: str | None) -> None:
    if result.edges is not None and result.is_on_edges:
        table = result.edges.head(_MOST_BARS)
        link = "→" if table.attrs.get("directed") else "–"
        names = [f"{plain(row.source)} {link} {plain(row.target)}" for row in table.itertuples()]
        changes = table["change"]
        colours = np.where(changes.isin(["lost", "weaker"]), COLOURS[1], COLOURS[0]).tolist()
        notes = [f"{row.change}: {row.a:.3g} to {row.b:.3g}" for row in table.itertuples()]
    else:
        table = result.table.head(_MOST_BARS)
        names = list(map(plain, table.index))
        colours = [COLOURS[2] if name == marked else GREY for name in table.index]
        notes = [f"{100 * share:.3g}" for share in table["share"]]
    percents = 100 * table["share"].to_numpy(float)
    bars = ax.barh(range(len(names)), percents, 0.6, color=colours)
    ax.bar_label(bars, notes, padding=2, fontsize=8)
    ax.set_yticks(range(len(names)), names, fontsize=9)
    ax.set(xlim=(0, 1.3 * percents.max(initial=1)), ylim=(len(names) - 0.4, -0.6))
    ax.set_xlabel("share (%)")


def _draw_curves(ax: Axes, result: Explanation, feature: str) -> None:
    grid, a, b = result.curves[feature]
    row = result.table.loc[feature]
    handles: list[Any] = [
        ax.stairs(a, grid, baseline=None, color=COLOURS[0], linewidth=1.8),
        ax.stairs(b, grid, baseline=None, color=COLOURS[1], linewidth=1.8, linestyle="--"),
    ]
    if np.isfinite(row["low"]):
        parting = ax.axvspan(row["low"], row["high"], color=COLOURS[2], alpha=0.13, linewidth=0)
        handles.append(parting)
    legend(ax, handles, [*result.titles, "where they part most"])
    ax.set(xlabel=plain(f"{feature}: {row['meaning']}", 90), ylabel="share at or below")
