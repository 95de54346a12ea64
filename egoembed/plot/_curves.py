"""Curves: of precision and recall, of filters, of feature distributions, and of scores in time."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._collections.labels import encode
from .._collections.stream import RunOptions, map_graphs
from .._explain.explanation import Explanation
from .._features.egonets import MEANINGS, measure
from .._graph.build import magnitudes
from .._graph.core import WeightedGraph
from .._graph.typing import PerGraph
from .._scores.pairs import PairCurve
from .._support.checks import Array, choice
from .._support.errors import EgoEmbedError, WrongTypeError
from ..temporal._monitor import Observation, observation_table
from ..temporal._scores import local_peaks
from ._style import COLOURS, GREY, axes, colour, legend, line_style, panels, plain, point_style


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
    """One feature's values by graph, from a list or dict of tables of node features."""
    tables = dict(features if isinstance(features, Mapping) else enumerate(features))
    if not all(isinstance(table, pd.DataFrame) for table in tables.values()):
        raise WrongTypeError(
            "expected tables of node features. Call egonet_features on each graph first."
        )
    return {name: table[feature] for name, table in tables.items()}


def _cdf_steps(values: pd.Series) -> tuple[Array, Array]:
    """The values and heights of an empirical c.d.f., thinned to a few hundred steps."""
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
    """Draw a bar for each leading edge or feature. The `marked` feature stands out."""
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
    """Draw a feature's c.d.f. on both sides, and shade where they part most."""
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


def _volume_and_clustering(graph: WeightedGraph, threads: int) -> tuple[float, float]:
    """A graph's total weight and median clustering, on the weights' magnitudes."""
    csr = magnitudes(graph)
    _, clustering, _ = measure(csr, threads).features()
    return csr.data.sum() / 2, float(np.median(clustering))


def _day_number(name: object) -> float:
    """When a period starts. A week is named by its first and last day."""
    return dates.date2num(pd.Period(re.sub(r"/\d{4}-.*", "", str(name))).start_time)


def _times(names: pd.Index) -> tuple[Array, str]:
    """Each period's place on the axis, and whether the names are "numbers", "dates" or "names"."""
    readings: dict[str, Any] = {"numbers": float}
    if len(names) and str(names[0])[:1].isdigit():
        readings["dates"] = _day_number
    for kind, read in readings.items():
        with suppress(ValueError, TypeError, OverflowError, AttributeError):
            times = np.array([read(name) for name in names])
            if (np.diff(times) > 0).all():
                return times, kind
    return np.arange(len(names), dtype=float), "names"


def _line(ax: Axes, times: Array, values: Array, colour: str) -> None:
    """Draw a line that breaks where periods are missing."""
    steps = np.diff(times)
    usual_step = np.median(steps) if len(steps) else 0
    gaps = np.flatnonzero(steps > 1.5 * usual_step) + 1
    x = np.insert(times, gaps, np.nan)
    y = np.insert(np.asarray(values, float), gaps, np.nan)
    ax.plot(x, y, color=colour, linewidth=1.2, marker="o", markersize=3 if len(times) <= 80 else 1)


def timeline(
    scores: pd.Series | pd.DataFrame | Iterable[Observation],
    graphs: Iterable[Any] | None = None,
    *,
    peaks: int = 5,
    changes: Iterable[int] = (),
    ax: Axes | None = None,
) -> Axes:
    """Draw scores on an axis of time, with alarms and changes marked.

    Periods that are named by dates or numbers stand at their true places, so a missing one leaves a
    gap.

    Parameters
    ----------
    scores : Series, DataFrame or list of Observation
        The result of `temporal.anomaly_scores`, the table of ``egoembed timeline``, or a monitor's
        observations.
    graphs : iterable of graphs, optional
        The scored graphs. They add a panel of median clustering, and one of total weight or, where
        ``metadata`` has them, of returns.
    peaks : int, default=5
        The most periods to name. They are the alarms if there is a monitor, and otherwise the
        highest local peaks; in a table, only those that stand clear of the other scores.
    changes : iterable of int, optional
        The result of `temporal.change_points`.
    ax : Axes, optional
        Where to draw. By default, a new figure is made.

    Returns
    -------
    Axes
        The axes of the scores.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> days = {"Mon": nx.cycle_graph(9), "Tue": nx.wheel_graph(9), "Wed": nx.cycle_graph(12)}
    >>> ax = ee.plot.timeline(ee.temporal.anomaly_scores(days, window=None), days)
    """
    table = scores.to_frame("score") if isinstance(scores, pd.Series) else scores
    table = table if isinstance(table, pd.DataFrame) else observation_table(list(table))
    times, kind = _times(table.index)
    ax = axes(ax, (9, 4 if graphs is None else 6))
    values = table["score"].to_numpy(float)
    ceiling = 1.1 * values[np.isfinite(values)].max(initial=0) or 1
    values = np.minimum(values, ceiling)  # An infinite score stays in view.
    _line(ax, times, values, COLOURS[0])
    ax.set_ylabel("score")
    stack = [ax] if graphs is None else _add_panels(ax, times, graphs)
    marks: dict[str, Any] = {}
    if "alarm" in table and (alarms := table["alarm"].to_numpy(bool)).any():
        marks["alarm"] = ax.scatter(
            times[alarms], np.nan_to_num(values[alarms]), 36, COLOURS[1], marker="^", zorder=3
        )
    for position in [*changes, *np.flatnonzero(table.get("change", []))]:
        for panel in stack:
            marks["new regime"] = panel.axvline(
                times[position], color="black", linestyle="--", linewidth=0.9
            )
    if marks:
        ax.legend(
            marks.values(), marks, frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=2
        )
    notable = _notable(table, values, all_peaks=isinstance(scores, pd.Series))
    _name_periods(ax, times, values, table.index, notable[:peaks])
    for panel in stack:
        panel.tick_params(labelbottom=panel is stack[-1])
    if kind == "dates":
        stack[-1].xaxis.set_major_locator(locator := dates.AutoDateLocator())
        stack[-1].xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    elif kind == "names":
        ticks = range(0, len(times), math.ceil(len(times) / 12))
        stack[-1].set_xticks(
            ticks, [plain(table.index[i], 20) for i in ticks], rotation=40, ha="right", fontsize=8
        )
    stack[-1].set_xlabel("period")
    return ax


def _add_panels(ax: Axes, times: Array, graphs: Iterable[Any]) -> list[Axes]:
    """Add panels of the graphs' total weight or return, and clustering. Return all three Axes."""
    infos, measured = map_graphs(
        _volume_and_clustering, graphs, RunOptions(), ("direction", "sign")
    )
    if len(infos) != len(times):
        raise EgoEmbedError(
            f"there are {len(times)} scores but {len(infos)} graphs. Pass the graphs that were "
            "scored."
        )
    stack = panels(ax, [2, 1, 1], stacked=True)
    volumes, clustering = np.transpose(measured)
    if all("return" in metadata for metadata in infos.metadata):
        gains = np.array([100 * metadata["return"] for metadata in infos.metadata])
        width = 0.8 * np.diff(times).min(initial=np.ptp(times) or 1)
        stack[1].bar(times, gains, width, color=np.where(gains < 0, COLOURS[1], GREY).tolist())
        stack[1].set_ylabel("return (%)")
    else:
        _line(stack[1], times, volumes, GREY)
        stack[1].set_ylabel("total\nweight")
    _line(stack[2], times, clustering, COLOURS[2])
    stack[2].set_ylabel("median\nclustering")
    return stack


def _notable(table: pd.DataFrame, values: Array, all_peaks: bool) -> list[int]:
    """The periods worth naming, highest first. Of a run of alarms, only the highest is named."""
    finite = values[np.isfinite(values)]
    if "alarm" in table:
        chosen = table["alarm"].to_numpy(bool) & np.isfinite(values)
    else:
        chosen = local_peaks(table["score"]).to_numpy()
        if len(finite) and not all_peaks:
            usual = np.median(finite)
            chosen = chosen & (values > usual + 3 * np.median(np.abs(finite - usual)))
    named: list[int] = []
    for i in np.flatnonzero(chosen)[np.argsort(-values[chosen], kind="stable")]:
        if all_peaks or all(abs(i - other) > len(values) / 60 for other in named):
            named.append(i)
    return named


def _name_periods(ax: Axes, times: Array, values: Array, names: pd.Index, named: list[int]) -> None:
    """Write the names of the `named` periods above their scores, upright if they are crowded."""
    crowded = bool((np.diff(np.sort(times[named])) < np.ptp(times) / 10).any())
    ax.margins(x=0.04)
    ax.set_ylim(top=ax.get_ylim()[1] + np.ptp(ax.get_ylim()) * (0.4 if crowded else 0.1))
    look: dict[str, Any] = {
        "textcoords": "offset points",
        "ha": "center",
        "fontsize": 8,
        "rotation": 90 if crowded else 0,
    }
    for i in named:
        ax.annotate(plain(names[i], 20), (times[i], values[i]), (0, 6), **look)
