"""What a monitor watches besides its distance: volume, size, and each node's part in them.

A period's deviations in all of those become one conformal p-value: its rank among past periods.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._distances.shared_nodes.pairs import decode_labels, encode_labels
from .._distances.summaries import Summary
from .._graph.core import WeightedGraph, csr_of
from .._scores.outliers import fence
from .._support.checks import Array
from .._support.segments import Segments

CHANNELS = ("shape", "node", "volume", "edges", "nodes")
_VOLUME, _EDGES, _NODES, _EVENTS = range(4)  # the places in `Activity.totals`
_DEVIATIONS_IN_A_MAD = 1.48
_LARGEST_LOG_SCORE = 3.0
_FEW_EVENTS = 5.0  # a period of m events gives a log score that is uncertain by about this over m
_FEW_REFERENCES = 0.4  # and k + 1 references one that is uncertain by about this over k
_ONE_SIDED = 2  # the first channels, in which only a rise is news
_LEAST_SPREAD = 0.02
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
    def of(cls, graph: WeightedGraph) -> "Activity":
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
    def from_summary(cls, summary: Summary) -> "Activity":
        """The inverse of `to_summary`. Arrays of the wrong size raise a ValueError."""
        n = len(decode_labels(summary["labels"]))
        return cls(summary["labels"], summary["loads"].reshape(2, n), summary["totals"].reshape(4))

    @property
    def volume(self) -> float:
        """The summed magnitudes of the weights."""
        return float(self.totals[_VOLUME])

    @cached_property
    def nodes(self) -> Array:
        """The labels, as they are after saving and loading."""
        return np.fromiter(decode_labels(self.labels), object, self.loads.shape[1])


def node_changes(now: Activity, before: Sequence[Activity]) -> tuple[Array, Array]:
    """All nodes, and how far each one's share of strength or degree is from its usual share.

    The unit is a deviation. Shares are compared as the roots of counts, whose sampling noise is the
    same at every size.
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
    spread = _DEVIATIONS_IN_A_MAD * np.median(np.abs(roots[1:] - usual), axis=0)
    sampling = 0.25 * (counts / (2 * now.totals[behind_loads, None] + 1)).clip(1)
    variance = (spread**2 + sampling) * (1 + 1.5 / len(before))
    return nodes, (np.abs(roots[0] - usual) / np.sqrt(variance)).max(axis=0)


def standing_out(nodes: Array, changes: Array, most: int) -> list[Hashable]:
    """The nodes whose change is at least half of the largest, largest first."""
    order = np.argsort(-changes, kind="stable")[:most]
    return nodes[order[changes[order] > changes.max() / 2]].tolist()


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
    """Each channel's deviations in units of its usual spread.

    All rows are treated alike, so ranks stay valid.
    """
    gaps = rows[:, 0] - np.median(rows[:, 0], axis=0)
    noise = rows[:, 1]
    busier = noise <= np.median(noise, axis=0)
    spread = [
        np.quantile(np.abs(column[kept]), 0.8) / _NORMAL_Q80
        for column, kept in zip(gaps.T, busier.T, strict=True)
    ]
    scores = gaps / np.sqrt(np.square(spread) + noise + _LEAST_SPREAD**2)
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
