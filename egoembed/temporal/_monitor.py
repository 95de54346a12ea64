"""Alarms on a stream of graphs, and the file that holds a monitor's state (docs/storage.md)."""

from __future__ import annotations

import math
import os
from collections import Counter, deque
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any, Self

import numpy as np

from .._collections.many import is_path
from .._collections.stream import one_graph
from .._distances.base import MetricLike, engine_of
from .._distances.engine import Departure
from .._distances.matrix import summary_of
from .._distances.summaries import Summaries
from .._distances.table import as_argument, from_record, resolve, to_record
from .._graph.attributes import known_not_to_be_weights
from .._graph.convert import kind_of, own_attributes
from .._graph.core import Csr, WeightedGraph, assemble
from .._graph.policy import Policy
from .._graph.typing import GraphLike
from .._io.files import graph_name
from .._io.options import NoEdgesError
from .._search.index import well_formed
from .._support.archive import (
    SeenFiles,
    checking,
    from_json,
    load_archive,
    save_archive,
    to_json,
)
from .._support.checks import Array, number, whole_number
from .._support.errors import show
from .._support.files import PathLike
from .._support.notices import Topic, notice, warns_once
from .._support.pickles import public
from ._activity import CHANNELS, Activity, deviations, node_changes, standing_out
from ._calibration import calibrate
from ._scores import Reference

KIND = "monitor"
VERSION = 1
_MOST_NAMED = 5
_LEAST_HISTORY = 200
_MOVED = 3.0  # standard deviations
_REMEMBERED_ALARMS = 10  # the history is long enough to hold this many false ones


@public("egoembed.temporal")
@dataclass(frozen=True)
class Observation:
    """What a `Monitor` makes of one graph. Print it for a sentence.

    Attributes
    ----------
    name : hashable
        The graph's name, or its position in the stream.
    score : float
        The median distance to the reference graphs, over the median among them. It is NaN until
        there are two.
    pvalue : float
        The share of past periods that were as surprising, in shape, volume, size or at any one
        node.
    alarm : bool
        Whether the p-value is at most the monitor's `false_alarm`.
    calibrated : bool
        Whether the history is long enough for a p-value that small. Until then there is no alarm.
    moved : tuple of str
        What lies far from its usual range, farthest first: "shape", "node" (some node's share),
        "volume" (the total weight), "edges" or "nodes" (their numbers).
    changes : dict
        Each of those in standard deviations, with a sign for the last three.
    nodes : list
        The nodes that changed most, in order.
    features : dict
        The shares of the metric's features in the change of shape, largest first.

    Examples
    --------
    >>> import egoembed as ee
    >>> print(ee.temporal.Observation("Mon", 1.02, 0.4, False, True))
    Mon: quiet, score 1.02, p = 0.4
    """

    name: Hashable
    score: float
    pvalue: float
    alarm: bool
    calibrated: bool
    moved: tuple[str, ...] = ()
    changes: dict[str, float] = field(default_factory=dict)
    nodes: list[Hashable] = field(default_factory=list)
    features: dict[str, float] = field(default_factory=dict)

    @property
    def at_nodes(self) -> bool:
        """Whether `nodes` matter: the shape or some node's share moved, and not only the totals."""
        return bool(self.nodes) and not {"shape", "node"}.isdisjoint(self.moved)

    def __str__(self) -> str:
        if self.alarm:
            state = "ALARM"
        elif self.calibrated:
            state = "quiet"
        else:
            state = "history too short for an alarm"
        parts = [f"{self.name}: {state}, score {self.score:.3g}, p = {self.pvalue:.3g}"]
        if self.moved:
            moves = [f"{name} ({self.changes[name]:+.1f} sd)" for name in self.moved]
            parts.append("moved: " + ", ".join(moves))
        if self.at_nodes:
            parts.append("at: " + ", ".join(map(str, self.nodes)))
        if self.features and "shape" in self.moved:
            parts.append("features: " + ", ".join(list(self.features)[:3]))
        return "; ".join(parts)


@public("egoembed.temporal")
class Monitor:
    """Watch a stream of graphs, and raise alarms at a chosen rate of false ones.

    Each graph is compared with the last `window` graphs at the same phase of `period`. Its p-value
    is its rank among past periods, so alarms need about ``1 / false_alarm`` of them. Time and
    memory do not grow with the stream.

    Parameters
    ----------
    metric : str, Distance or callable, default="signature"
        The distance: a name such as "dcp", "signature", "profile" or "edge-hellinger", a
        `distances.Distance`, or a function of two graphs.
    window : int, default=24
        The number of earlier graphs to compare with. A lasting change stops alarming after half as
        many.
    period : int, default=1
        The length of a cycle, such as 7 for days or 24 for hours.
    false_alarm : float, default=0.01
        The share of ordinary periods that may raise an alarm.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="weight"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.

    Attributes
    ----------
    n_seen : int
        The number of graphs so far.

    Examples
    --------
    >>> import warnings, egoembed as ee
    >>> monitor = ee.temporal.Monitor(false_alarm=0.05)
    >>> with warnings.catch_warnings(action="ignore"):  # it warns that it has no history yet
    ...     for day in range(40):
    ...         _ = monitor.update(ee.datasets.make_graph("ER-R", 50, 0.1, random_state=day))
    >>> usual = ee.datasets.make_graph("ER-R", 50, 0.1, random_state=40)
    >>> flood = monitor.update(10 * usual.weights)
    >>> flood.alarm, flood.moved
    (True, ('volume',))
    """

    def __init__(
        self,
        metric: MetricLike = "signature",
        *,
        window: int = 24,
        period: int = 1,
        false_alarm: float = 0.01,
        delta: float | None = None,
        weight: Hashable | None = "auto",
    ) -> None:
        self._distance = resolve(metric, delta)
        engine_of(self._distance)  # which refuses "auto"
        self.weight = weight
        self.n_seen = 0
        self.window = whole_number("window", window, 2)
        self.period = whole_number("period", period)
        self.false_alarm = number("false_alarm", false_alarm, 1e-5, 0.5)
        self._phases: dict[int, tuple[Reference, deque[Activity]]] = {}
        n_remembered = max(math.ceil(_REMEMBERED_ALARMS / self.false_alarm), _LEAST_HISTORY) - 1
        self._past = np.zeros((n_remembered, 2, len(CHANNELS)))
        self._n_scored = 0
        self._seen_files: SeenFiles = {}

    @property
    def metric(self) -> Any:
        """The distance, by its name if it has one."""
        return as_argument(self._distance)

    def __repr__(self) -> str:
        return (
            f"Monitor({self.metric!r}, window={self.window}, period={self.period}, "
            f"false_alarm={self.false_alarm})"
        )

    def _phase(self, position: int) -> tuple[Reference, deque[Activity]]:
        phase = position % self.period
        if phase not in self._phases:
            self._phases[phase] = Reference(self._distance, self.window), deque(maxlen=self.window)
        return self._phases[phase]

    @warns_once
    def update(self, graph: GraphLike | None) -> Observation:
        """Judge the next period's graph, and add it to the history.

        If the graph is bad, nothing changes.

        Parameters
        ----------
        graph : graph, path or None
            None, or a graph, table or file without edges, is an empty period.

        Returns
        -------
        Observation
            Its score, p-value and alarm, and what lies behind them.
        """
        reference, before = self._phase(self.n_seen)
        graph = self._converted(graph, before)
        engine = engine_of(self._distance)
        summary = summary_of(engine, graph)
        activity = Activity.of(graph)
        name = self.n_seen if graph.name is None else graph.name
        if len(before) > 1:
            departure = engine.departure(summary, list(reference.summaries))
            distances = departure.distances
            score = reference.score(distances)
            result, is_gross = self._judge(name, score, departure, activity, before)
        else:
            distances = reference.distances_to(summary)
            result = Observation(name, math.nan, 1.0, False, False)
            is_gross = False
        if is_gross and not result.calibrated:
            self._report_short_history(f"{show(name)} lies far outside the usual range, but ")
        elif not self.n_seen:
            self._report_short_history("")
        reference.add(summary, distances)
        before.append(activity)
        self.n_seen += 1
        return result

    def _judge(
        self,
        name: Hashable,
        score: float,
        departure: Departure,
        activity: Activity,
        before: deque[Activity],
    ) -> tuple[Observation, bool]:
        """Rank a period among the past ones, and add it to them. Also tell if it is gross."""
        nodes, changes = node_changes(activity, before)
        row = deviations(score, changes.max(), activity, before)
        past = self._past[: self._n_scored]
        pvalue, channel_scores, is_gross = calibrate(past, row)
        self._past[self._n_scored % len(self._past)] = row
        self._n_scored += 1
        alarm = pvalue <= self.false_alarm
        by_channel = dict(zip(CHANNELS, channel_scores.tolist(), strict=True))
        farthest_first = sorted(CHANNELS, key=lambda channel: -abs(by_channel[channel]))
        moved = [channel for channel in farthest_first if abs(by_channel[channel]) > _MOVED]
        if alarm and not moved:
            moved = farthest_first[:1]
        parts = Counter(departure.features)
        total = parts.total() or 1
        observation = Observation(
            name,
            score,
            pvalue,
            alarm,
            calibrated=1 / (len(past) + 1) <= self.false_alarm,
            moved=tuple(moved),
            changes=by_channel,
            nodes=departure.nodes or standing_out(nodes, changes, _MOST_NAMED),
            features={feature: part / total for feature, part in parts.most_common()},
        )
        return observation, is_gross

    def _report_short_history(self, lead: str) -> None:
        needed = math.ceil(1 / self.false_alarm) + 2 * self.period
        text = (
            f"the history is too short for false_alarm={self.false_alarm:g}; alarms can begin with "
            f"graph {needed}."
        )
        notice(
            Topic.SHORT_HISTORY,
            f"{lead}{text} Feed in earlier graphs first, or allow more false alarms.",
        )

    def _converted(self, graph: Any, before: deque[Activity]) -> WeightedGraph:
        """An empty period without nodes of its own gets those of the last one."""
        engine = engine_of(self._distance)
        with suppress(NoEdgesError), known_not_to_be_weights(engine.edge_labels):
            if graph is not None and not has_no_nodes(graph):
                return one_graph(graph, Policy(self.weight), engine.uses)
        nodes = list(before[-1].nodes) if before else [0]
        nothing = Csr(np.zeros(len(nodes) + 1, np.int32), np.empty(0, np.int32), np.empty(0))
        if is_path(graph):
            return assemble(nothing, nodes, graph_name(Path(graph)))
        name, _ = own_attributes(graph)
        return assemble(nothing, nodes, name)

    def save(self, path: PathLike) -> None:
        """Write the state atomically, in a versioned format without pickle.

        If another writer has changed that file since this monitor read or wrote it, it is left
        alone, with an error.

        Parameters
        ----------
        path : str or path
            The file.
        """
        settings = {
            name: to_json(getattr(self, name))
            for name in ("window", "period", "false_alarm", "weight")
        }
        header = to_record(self._distance) | {
            "monitor": settings,
            "n_seen": self.n_seen,
            "n_scored": self._n_scored,
        }
        phases = [self._phases[phase] for phase in range(min(self.period, self.n_seen))]
        references = [reference for reference, _ in phases]
        summaries = chain.from_iterable(reference.summaries for reference in references)
        activities = chain.from_iterable(before for _, before in phases)
        parts = {
            "summaries": Summaries.pack(summaries),
            "activity": Summaries.pack(map(Activity.to_summary, activities)),
            "among": Summaries.pack({"distances": reference.among} for reference in references),
        }
        arrays: dict[str, Array] = {}
        for part, packed in parts.items():
            arrays |= {f"{part}/{name}": array for name, array in packed.to_arrays().items()}
        arrays["past"] = self._past
        save_archive(path, KIND, VERSION, header, arrays, self._seen_files)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read what `save` or ``egoembed watch`` wrote.

        The monitor then answers as if it had never stopped.

        Parameters
        ----------
        path : str or path
            The file.
        """
        header, arrays, seen_files = load_archive(path, KIND, VERSION)
        with checking(path, KIND):
            distance = from_record(header)
            settings = header["monitor"]
            monitor = cls(distance, **settings | {"weight": from_json(settings["weight"])})
            monitor._restore(header, arrays, seen_files)
        return monitor

    def _restore(self, header: dict[str, Any], arrays: dict[str, Array], seen: SeenFiles) -> None:
        self.n_seen = whole_number("n_seen", header["n_seen"], 0)
        self._n_scored = whole_number("n_scored", header["n_scored"], 0)
        self._past[:] = arrays["past"]
        self._seen_files = seen
        if not self.n_seen:
            return
        summaries = _part(arrays, "summaries")
        activities = _part(arrays, "activity")
        if not well_formed(self._distance, summaries, len(activities)):
            raise ValueError("the summaries are not sound")
        periods = zip(summaries, map(Activity.from_summary, activities), strict=True)
        phases = range(min(self.period, self.n_seen))
        for phase, stored in zip(phases, _part(arrays, "among"), strict=True):
            reference, before = self._phase(phase)
            count = min(len(range(phase, self.n_seen, self.period)), self.window)
            own_summaries, own_activities = zip(*islice(periods, count), strict=True)
            reference.summaries += own_summaries
            reference.among = stored["distances"].reshape(len(own_summaries), count)
            before += own_activities


def expect_no_file(monitor: Monitor, path: PathLike) -> None:
    """Let saving to `path` fail if another writer makes that file first."""
    monitor._seen_files[os.path.realpath(path)] = None  # noqa: SLF001


def _part(arrays: dict[str, Array], part: str) -> Summaries:
    prefix = f"{part}/"
    names = [name for name in arrays if name.startswith(prefix)]
    return Summaries.from_arrays({name.removeprefix(prefix): arrays[name] for name in names})


def has_no_nodes(graph: Any) -> bool:
    """Whether a graph, matrix, table or list is wholly empty."""
    kind = kind_of(graph)
    if kind == "igraph":
        return graph.vcount() == 0
    if kind == "networkx" or isinstance(graph, list):
        return len(graph) == 0
    return hasattr(graph, "shape") and graph.shape[0] == 0
