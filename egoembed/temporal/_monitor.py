"""Alarms on a stream of graphs, and the file that holds a monitor's state (docs/storage.md)."""

from __future__ import annotations

import hashlib
import math
from collections import Counter, deque
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from .._collections.design import fingerprints, times_of
from .._collections.many import GraphNames, infos_of, is_path
from .._collections.stream import RunOptions, one_graph, whole_batch
from .._compat import upgrade_monitor_header
from .._distances.auto import SETTLED_AFTER, USES, Auto, chosen_for
from .._distances.base import Departure, MetricLike
from .._distances.matrix import summarize
from .._distances.shared_nodes.pairs import decode_labels, encode_labels
from .._distances.summaries import Summaries, Summary
from .._distances.table import as_argument, from_record, name_of, resolve, to_record
from .._graph.batch import Batch
from .._graph.build import symmetrise
from .._graph.convert import kind_of, own_attributes
from .._graph.core import Csr, WeightedGraph, assemble, csr_of, traits_of
from .._graph.policy import Policy
from .._graph.typing import GraphLike
from .._io.files import graph_name
from .._io.options import NoEdgesError
from .._scores.outliers import fence
from .._search.index import graphs_from_arrays, graphs_to_arrays, well_formed
from .._support.archive import SeenFiles, checking, from_json, load_archive, save_archive, to_json
from .._support.checks import Array, number, whole_number
from .._support.errors import EgoEmbedError, captured, relay, show, warns_once
from .._support.files import PathLike
from .._support.pickles import public
from .._support.segments import Segments
from ._scores import JUDGED_CYCLES, Cycle, Reference, checked_period

KIND = "monitor"
VERSION = 2
_MOST_NAMED = 5
_LEAST_HISTORY = 200
_MOVED = 3.0  # standard deviations
_REMEMBERED_ALARMS = 10  # the history is long enough to hold this many false ones
_REMEMBERED_KEYS = 20_000  # by which a period is known again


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
        Whether the p-value is at most the monitor's `false_alarm` or, before it is calibrated,
        whether the period lies far beyond all others.
    calibrated : bool
        Whether the history is long enough for a p-value that small.
    moved : tuple of str
        What lies far from its usual range, farthest first: "shape", "node" (some node's share),
        "volume" (the total weight), "edges" or "nodes" (their numbers).
    changes : dict
        Each of those in standard deviations, with a sign for the last three.
    nodes : list
        The nodes that changed most, in order.
    features : dict
        The shares of the metric's features in the change of shape, largest first.
    metric : str
        The name of the distance.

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
    metric: str | None = None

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
            state = "quiet, on a short history"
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
    is its rank among past periods, so it needs about ``1 / false_alarm`` of them. Until then, only
    a period far beyond all others raises an alarm. Time and memory do not grow with the stream.

    Parameters
    ----------
    metric : str, Distance or callable, default="auto"
        The distance: a name such as "dcp", "auto", "profile" or "edge-hellinger", a
        `distances.Distance`, or a function of two graphs. Under "auto", the monitor keeps its first
        30 graphs, and chooses again with each of them.
    window : int, default=24
        The number of earlier graphs to compare with. A lasting change stops alarming after half as
        many.
    period : int or "auto", default="auto"
        The length of a cycle, such as 7 for days or 24 for hours. "auto" is the calendar's cycle,
        if the graphs' metadata has a ``time`` or ``date`` and their first six cycles show it.
    false_alarm : float, default=0.01
        The share of ordinary periods that may raise an alarm.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.

    Attributes
    ----------
    n_seen : int
        The number of graphs so far.

    Examples
    --------
    >>> import egoembed as ee
    >>> monitor = ee.temporal.Monitor(false_alarm=0.05)
    >>> for day in range(40):
    ...     _ = monitor.update(ee.datasets.make_graph("ER-R", 50, 0.1, random_state=day))
    >>> usual = ee.datasets.make_graph("ER-R", 50, 0.1, random_state=40)
    >>> flood = monitor.update(10 * usual.weights)
    >>> flood.alarm, flood.moved
    (True, ('volume',))
    """

    def __init__(
        self,
        metric: MetricLike = "auto",
        *,
        window: int = 24,
        period: int | Literal["auto"] = "auto",
        false_alarm: float = 0.01,
        delta: float | None = None,
        weight: Hashable | None = "auto",
    ) -> None:
        self.weight = weight
        self.n_seen = 0
        self.window = whole_number("window", window, 2)
        self.period = checked_period(period)
        self.false_alarm = number("false_alarm", false_alarm, 1e-5, 0.5)
        self._distance = resolve(metric, delta)
        self._entrance = Policy(weight)
        self._cycle: Cycle | None = None  # the calendar's, once the periods have shown it
        # While the metric or the cycle may still change, the history can be judged anew from these.
        self._graphs: Batch | None = None
        self._early: list[tuple[Any, Activity, float]] | None = []
        self._watched = deque[int](maxlen=_REMEMBERED_KEYS)
        self._told: list[str] = []  # the topics of the warnings so far
        self._seen_files: SeenFiles = {}
        self._forget_history()

    def _forget_history(self) -> None:
        """Empty the references and the ring of past deviations."""
        self._phases: dict[int, tuple[Reference, deque[Activity]]] = {}
        n_remembered = max(math.ceil(_REMEMBERED_ALARMS / self.false_alarm), _LEAST_HISTORY) - 1
        self._past = np.zeros((n_remembered, 2, len(CHANNELS)))
        self._n_scored = 0
        self._position = -1  # of the last period, in steps

    @property
    def cycle(self) -> int:
        """The length of the cycle that is used: `period`, or what "auto" has found."""
        if self.period != "auto":
            return int(self.period)
        return 1 if self._cycle is None else self._cycle.length

    @property
    def metric(self) -> Any:
        """The distance, by its name if it has one."""
        return as_argument(self._distance)

    def __repr__(self) -> str:
        return (
            f"Monitor({self.metric!r}, window={self.window}, period={self.period!r}, "
            f"false_alarm={self.false_alarm})"
        )

    def _phase(self, position: int) -> tuple[Reference, deque[Activity]]:
        """The reference graphs and their activities at the phase of a position in time."""
        phase = position % self.cycle
        if phase not in self._phases:
            self._phases[phase] = Reference(self._distance, self.window), deque(maxlen=self.window)
        return self._phases[phase]

    @warns_once
    def update(self, graph: GraphLike | None) -> Observation:
        """Judge the next period's graph, and add it to the history.

        If the graph is bad, nothing changes. A period that was watched already (the same time, or
        the same name and content) is refused. One that `snapshots` marked as partly covered is
        neither scored nor kept.

        Parameters
        ----------
        graph : graph, path or None
            None, or a graph, table or file without edges, is an empty period.

        Returns
        -------
        Observation
            Its score, p-value and alarm, and what lies behind them.
        """
        with captured() as notices:
            observation = self._update(self._converted(graph))
        relay(each for each in notices if each.topic not in self._told)
        self._told = sorted({*self._told, *(each.topic for each in notices)})
        return observation

    def _update(self, graph: WeightedGraph) -> Observation:
        """Judge and keep a converted graph, and choose the metric and cycle if they are open."""
        name = self.n_seen if graph.name is None else graph.name
        if graph.metadata.get("partial") is True:
            return Observation(name, math.nan, 1.0, False, self._is_calibrated)
        batch = Batch.of([graph])
        time, keys = _identity(batch)
        if any(key in self._watched for key in keys):
            raise EgoEmbedError(
                f"the period {show(name)} was watched already, and would count twice. Give only "
                "new ones."
            )
        if isinstance(self._distance, Auto) or self._graphs is not None:
            graph = self._choose_metric(batch)
        elif graph.n_edges and self._entrance.guesses_arcs is None:
            self._entrance = self._entrance.fitted_to([traits_of(graph)])
        graph = symmetrise(graph, self._distance.uses, self._entrance)
        period = self._distance.summarize(graph), Activity.of(graph), time
        observation = self._observe(name, *period)
        self.n_seen += 1
        self._watched += keys
        if self._early is not None:
            self._early.append(period)
            self._choose_cycle(self._early)
        return observation

    def _choose_metric(self, new: Batch) -> WeightedGraph:
        """Let "auto" choose among all graphs so far, and return the new one as read with them."""
        run = RunOptions(self._entrance)
        given = Batch.joined([new] if self._graphs is None else [self._graphs, new])
        together = whole_batch(given, run, USES)
        with_edges = np.flatnonzero(together.edges.sizes)
        distance = chosen_for(together.take(with_edges) if with_edges.size else together)
        is_new_kind = self._graphs is not None and not new.kinds <= self._graphs.kinds
        is_stale = distance != self._distance or is_new_kind
        self._distance = distance
        if self._early and is_stale:
            pairs = zip(summarize(distance, together, run).summaries, self._early, strict=False)
            self._early = [(summary, activity, time) for summary, (_, activity, time) in pairs]
            self._judge_anew(self._early)
        self._graphs = replace(given, places=None) if len(given) < SETTLED_AFTER else None
        if self._graphs is None:
            self._entrance = self._entrance.fitted_to(together.traits)
        return together.graph(len(together) - 1)

    def _choose_cycle(self, early: list[tuple[Any, Activity, float]]) -> None:
        """Look for the calendar's cycle, and let the early periods go once nothing can change."""
        summaries, activities, times = map(list, zip(*early, strict=True))
        cycle = Cycle.of_calendar(np.array(times)) if self.period == "auto" else None
        is_sought = cycle is not None and self._cycle is None
        if cycle and is_sought and len(early) % cycle.length == 0:
            amounts = np.log([max(activity.totals[_VOLUME], 1e-300) for activity in activities])
            if cycle.shows_in(self._distance, summaries, amounts, np.array(times)):
                self._cycle = cycle
                self._judge_anew(early)
        n_needed = JUDGED_CYCLES * cycle.length if cycle and is_sought else 2
        if self._graphs is None and len(early) >= n_needed:
            self._early = None

    def _judge_anew(self, early: list[tuple[Any, Activity, float]]) -> None:
        """Rebuild the history from each early period's summary, activity and time."""
        self._forget_history()
        for period in early:
            self._observe(None, *period)

    @property
    def _is_calibrated(self) -> bool:
        """Whether enough periods were scored for a p-value as small as `false_alarm`."""
        return 1 / (self._n_scored + 1) <= self.false_alarm

    def _observe(
        self, name: Hashable, summary: Any, activity: Activity, time: float
    ) -> Observation:
        """Judge a period against those at its phase, and add it to them."""
        position = self._position + 1
        if self._cycle is not None and math.isfinite(time):
            position = int(self._cycle.positions(time))
        reference, before = self._phase(position)
        if len(before) > 1:
            departure = self._distance.departure(summary, list(reference.summaries))
            score = reference.add(summary, departure.distances)
            observation = self._judge(name, score, departure, activity, before)
        else:
            observation = Observation(name, reference.add(summary), 1.0, False, False)
        before.append(activity)
        self._position = position
        return replace(observation, metric=name_of(self._distance))

    def _judge(
        self,
        name: Hashable,
        score: float,
        departure: Departure,
        activity: Activity,
        before: deque[Activity],
    ) -> Observation:
        """Rank a period among the past ones, and add it to them."""
        node_change, nodes = node_changes(activity, before)
        row = deviations(score, node_change, activity, before)
        past = self._past[: self._n_scored]
        pvalue, channel_scores, is_gross = calibrate(past, row)
        self._past[self._n_scored % len(self._past)] = row
        is_calibrated = self._is_calibrated
        self._n_scored += 1
        alarm = pvalue <= self.false_alarm if is_calibrated else is_gross
        by_channel = dict(zip(CHANNELS, channel_scores.tolist(), strict=True))
        farthest_first = sorted(CHANNELS, key=lambda channel: -abs(by_channel[channel]))
        moved = [channel for channel in farthest_first if abs(by_channel[channel]) > _MOVED]
        if alarm and not moved:
            moved = farthest_first[:1]
        parts = Counter(departure.features)
        total = parts.total() or 1
        return Observation(
            name,
            score,
            pvalue,
            alarm,
            calibrated=is_calibrated,
            moved=tuple(moved),
            changes=by_channel,
            nodes=departure.nodes or nodes,
            features={feature: part / total for feature, part in parts.most_common()},
        )

    def _converted(self, graph: Any) -> WeightedGraph:
        """The graph with all that it has. An empty period without nodes gets those of the last."""
        uses = USES
        policy = self._entrance
        if not isinstance(self._distance, Auto):
            uses = (*USES, *self._distance.uses)  # type: ignore[assignment]
            policy = replace(policy, not_weights=self._distance.edge_categories())
        with suppress(NoEdgesError):
            if graph is not None and not has_no_nodes(graph):
                return one_graph(graph, policy, uses)
        _, before = self._phases.get(self._position % self.cycle, (None, None))
        nodes = list(before[-1].nodes) if before else [0]
        nothing = Csr(np.zeros(len(nodes) + 1, np.int32), np.empty(0, np.int32), np.empty(0))
        if is_path(graph):
            return assemble(nothing, nodes, graph_name(Path(graph)))
        name, _ = own_attributes(graph)
        return assemble(nothing, nodes, name)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the state atomically, in a versioned format without pickle.

        It replaces only a file that this monitor was loaded from or saved to, and that no other
        writer has changed since.

        Parameters
        ----------
        path : str or path
            The file.
        overwrite : bool, default=False
            Whether to replace the file in any case.
        """
        settings = ("window", "period", "false_alarm", "weight")
        phases = {phase: kept for phase, kept in self._phases.items() if kept[1]}
        is_unsettled = isinstance(self._distance, Auto)
        header = {
            **({} if is_unsettled else to_record(self._distance)),
            **self._entrance.to_record(),
            "monitor": {name: to_json(getattr(self, name)) for name in settings},
            "n_seen": self.n_seen,
            "n_scored": self._n_scored,
            "position": self._position,
            "phases": [[phase, len(before)] for phase, (_, before) in phases.items()],
            "n_early": None if self._early is None else len(self._early),
            "cycle": self._cycle,
            "told": self._told,
        }
        early = self._early or []
        periods = [
            *chain.from_iterable(
                zip(reference.summaries, before, strict=True)
                for reference, before in phases.values()
            ),
            *((summary, activity) for summary, activity, _ in early),
        ]
        arrays = {
            **_packed("summaries", (summary for summary, _ in periods)),
            **_packed("activity", (activity.to_summary() for _, activity in periods)),
            **_packed(
                "among", ({"distances": reference.among} for reference, _ in phases.values())
            ),
            **({} if self._graphs is None else graphs_to_arrays(self._graphs)),
            "past": self._past,
            "times": np.array([time for _, _, time in early]),
            "watched": np.array(self._watched, np.uint64),
        }
        save_archive(path, KIND, VERSION, header, arrays, self._seen_files, overwrite)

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
            if header["version"] < VERSION:
                upgrade_monitor_header(header)
            distance = from_record(header) if "distance" in header else "auto"
            settings = header["monitor"]
            monitor = cls(distance, **settings | {"weight": from_json(settings["weight"])})
            monitor._restore(header, arrays)
        monitor._seen_files = seen_files
        return monitor

    def _restore(self, header: dict[str, Any], arrays: dict[str, Array]) -> None:
        """Take over the history that a file holds. Content that does not fit raises an error."""
        self.n_seen = whole_number("n_seen", header["n_seen"], 0)
        self._n_scored = whole_number("n_scored", header["n_scored"], 0)
        self._position = int(header["position"])
        self._entrance = Policy.from_record(header)
        self._cycle = header["cycle"] and Cycle(*header["cycle"])
        self._told = list(header["told"])
        self._past[:] = arrays["past"]
        self._watched += arrays.get("watched", np.empty(0)).tolist()
        self._graphs = graphs_from_arrays(arrays)
        if not self.n_seen:
            return
        summaries = _unpacked("summaries", arrays)
        activities = _unpacked("activity", arrays)
        if not well_formed(self._distance, summaries, len(activities)):
            raise ValueError("the summaries are not sound")
        periods = zip(summaries, map(Activity.from_summary, activities), strict=True)
        for (phase, count), stored in zip(
            header["phases"], _unpacked("among", arrays), strict=True
        ):
            reference, before = self._phase(phase)
            own_summaries, own_activities = zip(*islice(periods, count), strict=True)
            reference.summaries += own_summaries
            reference.among = stored["distances"].reshape(len(own_summaries), count)
            before += own_activities
        self._early = None
        if header["n_early"] is not None:
            self._early = [
                (*period, time) for period, time in zip(periods, arrays["times"], strict=True)
            ]


def _identity(batch: Batch) -> tuple[float, list[int]]:
    """One period's time, or NaN, and hashes of that time and of its name with its content."""
    is_named = batch.names[0] is not None and not batch.traits[0].unnamed
    infos = infos_of(batch, fingerprints=is_named)
    times = times_of(GraphNames(infos))
    texts = [] if times is None else [repr(float(times[0]))]
    if is_named:
        texts.append(f"{batch.names[0]} {fingerprints(GraphNames(infos))['content'][0]}")
    digests = (hashlib.blake2b(text.encode(errors="replace"), digest_size=8) for text in texts)
    keys = [int.from_bytes(digest.digest()) for digest in digests]
    return math.nan if times is None else float(times[0]), keys


def _packed(part: str, summaries: Iterable[Any]) -> dict[str, Array]:
    """The arrays that store some summaries, under names that begin with the `part` of the file."""
    arrays = Summaries.pack(summaries).to_arrays()
    return {f"{part}/{name}": array for name, array in arrays.items()}


def _unpacked(part: str, arrays: dict[str, Array]) -> Summaries:
    """The summaries that one `part` of a file's arrays stores."""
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


def observation_table(observations: Sequence[Observation]) -> pd.DataFrame:
    """A row for each observation. Nodes are named only where something moved at them."""
    rows = [
        (
            each.score,
            each.pvalue,
            each.alarm,
            " ".join(each.moved),
            ", ".join(map(str, each.nodes)) if each.at_nodes else "",
        )
        for each in observations
    ]
    names = pd.Index([each.name for each in observations], name="period")
    return pd.DataFrame(rows, names, ["score", "pvalue", "alarm", "moved", "at"])


CHANNELS = ("shape", "node", "volume", "edges", "nodes")
_VOLUME, _EDGES, _NODES, _EVENTS = range(4)  # the places in `Activity.totals`
_DEVIATIONS_IN_A_MAD = 1.48
_LARGEST_LOG_SCORE = 3.0
_FEW_EVENTS = 5.0  # a period of m events gives a log score that is uncertain by about this over m
_FEW_REFERENCES = 0.4  # and k + 1 references one that is uncertain by about this over k
_ONE_SIDED = 2  # the first channels, in which only a rise is news
_LEAST_DEVIATION = 0.02
_GROSS = 3.0  # times the 90th percentile of past surprises
_NORMAL_Q80 = 1.282  # quantiles of the size of a standard normal value
_NORMAL_Q90 = 1.645


@dataclass(frozen=True)
class Activity:
    """One period's nodes, a row of their strengths and one of their degrees, and its totals.

    The totals are the volume, the numbers of edges and of active nodes, and the number of events:
    the volume if all weights are whole numbers, and otherwise the number of edges.
    """

    labels: Array
    loads: Array
    totals: Array

    @classmethod
    def of(cls, graph: WeightedGraph) -> Activity:
        """Measure a graph by its weights' magnitudes, in both directions."""
        csr = csr_of(graph)
        ends = np.append(csr.rows(), csr.indices)
        sizes = np.tile(np.abs(csr.data), 2)
        strength = np.bincount(ends, sizes, graph.n_nodes)
        degree = np.bincount(ends, minlength=graph.n_nodes)
        n_listings = 1 if graph.is_directed() else 2
        loads = np.array([strength, degree]) / n_listings
        loads[0] += 2 * np.abs(graph.loops)
        volume = loads[0].sum() / 2
        are_counts = not (csr.data % 1).any()
        n_events = volume if are_counts else graph.n_edges
        totals = [volume, graph.n_edges, np.count_nonzero(degree), n_events]
        return cls(encode_labels(graph.nodes), loads, np.array(totals, float))

    def to_summary(self) -> Summary:
        """The arrays, for storage."""
        return {"labels": self.labels, "loads": self.loads, "totals": self.totals}

    @classmethod
    def from_summary(cls, summary: Summary) -> Activity:
        """The inverse of `to_summary`. Arrays of the wrong size raise a ValueError."""
        n = len(decode_labels(summary["labels"]))
        return cls(summary["labels"], summary["loads"].reshape(2, n), summary["totals"].reshape(4))

    @cached_property
    def nodes(self) -> Array:
        """The labels, as they are after saving and loading."""
        return np.fromiter(decode_labels(self.labels), object, self.loads.shape[1])


def node_changes(now: Activity, before: Sequence[Activity]) -> tuple[float, list[Hashable]]:
    """The largest change of a node's share of strength or degree, and the nodes that changed most.

    The unit is a deviation, and a node is named for over half of the largest change. Shares are
    compared as the roots of counts, whose sampling noise is the same at every size.
    """
    periods = [now, *before]
    all_nodes = np.concatenate([period.nodes for period in periods])
    codes, _ = pd.factorize(np.fromiter(map(str, all_nodes), object))  # The node 7 is "7".
    nodes = all_nodes[np.unique(codes, return_index=True)[1]]
    spans = Segments.of_sizes(len(period.nodes) for period in periods).slices()
    behind_loads = [_EVENTS, _EDGES]  # what the rows of strength and of degree count
    counts = 2 * np.median([period.totals[behind_loads] for period in before], axis=0)[:, None]
    roots = np.zeros((len(periods), 2, len(nodes)))
    for row, period, span in zip(roots, periods, spans, strict=True):
        shares = period.loads / period.loads.sum(axis=1, keepdims=True).clip(1e-300)
        row[:, codes[span]] = np.sqrt(shares * counts)
    usual = np.median(roots[1:], axis=0)
    deviation = _DEVIATIONS_IN_A_MAD * np.median(np.abs(roots[1:] - usual), axis=0)
    sampling = 0.25 * (counts / (2 * now.totals[behind_loads, None] + 1)).clip(1)
    variance = (deviation**2 + sampling) * (1 + 1.5 / len(before))
    changes = (np.abs(roots[0] - usual) / np.sqrt(variance)).max(axis=0)
    order = np.argsort(-changes, kind="stable")[:_MOST_NAMED]
    return changes.max(), nodes[order[changes[order] > changes.max() / 2]].tolist()


def deviations(
    score: float, node_change: float, now: Activity, before: Sequence[Activity]
) -> Array:
    """Two rows: each channel's log ratio to its reference, and the variance from few events."""
    totals = np.array([period.totals for period in before])
    usual = np.median(totals, axis=0)
    n_events = now.totals[_EVENTS]
    event_volumes = [row[_VOLUME] / row[_EVENTS] for row in (now.totals, *totals) if row[_EVENTS]]
    units = np.array([np.median(event_volumes or [1]), 1, 1])
    sizes = [_VOLUME, _EDGES, _NODES]
    usual_logs = np.median(np.log(totals[:, sizes] + units), axis=0)
    size_ratios = np.log(now.totals[sizes] + units) - usual_logs
    # Fewer events than usual raise a distance by this factor.
    sampling = np.sqrt((1 + (usual[_EVENTS] + 1) / (n_events + 1)) / 2)
    shape = np.log(np.clip(score / max(sampling, 1), np.exp(-1), np.exp(_LARGEST_LOG_SCORE)))
    score_variance = (_FEW_EVENTS / (min(usual[_EVENTS], n_events) + 1)) ** 2
    score_variance += (_FEW_REFERENCES / (len(before) - 1)) ** 2
    size_variances = 1 / (usual[[_EVENTS, _EDGES, _NODES]] + 1)
    ratios = [shape, np.log1p(node_change), *size_ratios]
    variances = [score_variance, score_variance, *size_variances]
    return np.array([ratios, variances])


def _standardised(rows: Array) -> Array:
    """Each channel's gaps in units of its usual deviation.

    All rows are treated alike, so ranks stay valid.
    """
    gaps = rows[:, 0] - np.median(rows[:, 0], axis=0)
    noise = rows[:, 1]
    busier = noise <= np.median(noise, axis=0)
    deviation = [
        np.quantile(np.abs(column[kept]), 0.8) / _NORMAL_Q80
        for column, kept in zip(gaps.T, busier.T, strict=True)
    ]
    scores = gaps / np.sqrt(np.square(deviation) + noise + _LEAST_DEVIATION**2)
    scores[:, :_ONE_SIDED] = scores[:, :_ONE_SIDED].clip(0)
    return scores / (np.quantile(np.abs(scores), 0.9, axis=0) / _NORMAL_Q90).clip(1)


def calibrate(past: Array, now: Array) -> tuple[float, Array, bool]:
    """Return a period's p-value, its channels' standardised deviations, and whether it is gross.

    Gross past periods were incidents, not noise. They do not count as more extreme, so a flood
    hides no later event.
    """
    scores = _standardised(np.concatenate([past, now[None]]))
    surprises = np.abs(scores).max(axis=1)
    ordinary = surprises <= _GROSS * max(np.quantile(surprises, 0.9), 1)
    as_large = (surprises[:-1] >= surprises[-1]) & ordinary[:-1]
    # The fence is for distances, whose bulk keeps away from zero.
    is_gross = not ordinary[-1] and surprises[-1] + _GROSS > fence(surprises + _GROSS)
    return (1 + int(as_large.sum())) / len(surprises), scores[-1], bool(is_gross)
