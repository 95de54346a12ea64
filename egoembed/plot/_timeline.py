"""Scores over time."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes

from .._collections.stream import RunOptions, map_graphs
from .._features.egonets import measure
from .._graph.build import magnitudes
from .._graph.core import WeightedGraph
from .._support.checks import Array
from .._support.errors import EgoEmbedError
from ..temporal._anomaly import local_peaks
from ..temporal._monitor import Observation, observation_table
from ._style import COLOURS, GREY, axes, panels, plain


def _volume_and_clustering(graph: WeightedGraph, threads: int) -> tuple[float, float]:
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
    infos, measured = zip(
        *map_graphs(_volume_and_clustering, graphs, RunOptions(), ("direction", "sign")),
        strict=True,
    )
    if len(infos) != len(times):
        raise EgoEmbedError(
            f"there are {len(times)} scores but {len(infos)} graphs. Pass the graphs that were "
            "scored."
        )
    stack = panels(ax, [2, 1, 1], stacked=True)
    volumes, clustering = np.transpose(measured)
    if all("return" in info.metadata for info in infos):
        gains = np.array([100 * info.metadata["return"] for info in infos])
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
