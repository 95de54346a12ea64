"""What a monitor watches besides its distance: volume, size, and each node's part in them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._distances.shared_nodes.pairs import decode_labels, encode_labels
from .._distances.summaries import Summary
from .._graph.core import WeightedGraph, csr_of
from .._support.checks import Array

CHANNELS = ("shape", "node", "volume", "edges", "nodes")
_LARGEST_LOG_SCORE = 3.0
_FEW_EVENTS = 5.0  # a period of m events gives a log score that is uncertain by about this over m
_FEW_REFERENCES = 0.4  # and k + 1 references one that is uncertain by about this over k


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
        csr, n = csr_of(graph), graph.n_nodes
        ends, sizes = np.append(csr.rows(), csr.indices), np.tile(np.abs(csr.data), 2)
        loads = np.array([np.bincount(ends, sizes, n), np.bincount(ends, minlength=n)]) / (
            2 - graph.is_directed()
        )
        volume, counted = loads[0].sum() / 2, not (csr.data % 1).any()
        totals = [
            volume,
            graph.n_edges,
            np.count_nonzero(loads[1]),
            volume if counted else graph.n_edges,
        ]
        return cls(encode_labels(graph.nodes), loads, np.array(totals, float))

    def to_summary(self) -> Summary:
        """The arrays, for storage."""
        return {"labels": self.labels, "loads": self.loads, "totals": self.totals}

    @classmethod
    def from_summary(cls, summary: Summary) -> "Activity":
        """The inverse of `to_summary`. Arrays of the wrong size raise a ValueError."""
        n = len(decode_labels(summary["labels"]))
        return cls(summary["labels"], summary["loads"].reshape(2, n), summary["totals"].reshape(4))

    @cached_property
    def nodes(self) -> Array:
        """The labels, as they are after saving and loading."""
        return np.fromiter(decode_labels(self.labels), object, self.loads.shape[1])


def node_changes(now: Activity, before: Sequence[Activity]) -> tuple[Array, Array]:
    """All nodes, and how far each one's share of the strength or of the degree is from its usual
    one, in deviations.

    Shares are compared as the roots of counts, whose sampling noise is the same at every size.
    """
    codes, nodes = pd.factorize(
        np.concatenate([each.nodes for each in (now, *before)]), use_na_sentinel=False
    )
    counts = np.median([each.totals[[3, 1]] for each in before], axis=0)[:, None] * 2
    roots, start = np.zeros((len(before) + 1, 2, len(nodes))), 0
    for row, each in zip(roots, (now, *before), strict=True):
        shares = each.loads / each.loads.sum(axis=1, keepdims=True).clip(1e-300)
        row[:, codes[start : start + len(each.nodes)]] = np.sqrt(shares * counts)
        start += len(each.nodes)
    usual = np.median(roots[1:], axis=0)
    spread = 1.48 * np.median(np.abs(roots[1:] - usual), axis=0)
    sampling = 0.25 * (counts / (2 * now.totals[[3, 1], None] + 1)).clip(1)
    return nodes, (
        np.abs(roots[0] - usual) / np.sqrt((spread**2 + sampling) * (1 + 1.5 / len(before)))
    ).max(axis=0)


def standing_out(nodes: Array, changes: Array, most: int) -> list[Hashable]:
    """The nodes whose change is at least half of the largest, largest first."""
    order = np.argsort(-changes, kind="stable")[:most]
    return nodes[order[changes[order] > changes.max() / 2]].tolist()


def deviations(
    score: float, node_change: float, now: Activity, before: Sequence[Activity]
) -> Array:
    """A row of each channel's log ratio to its reference, and a row of the variance that few events
    add to it.
    """
    totals = np.array([each.totals for each in before])
    usual, events = np.median(totals, axis=0), now.totals[3]
    volume_of_one = np.median(
        [each[0] / each[3] for each in (now.totals, *totals) if each[3]] or [1]
    )
    units = np.array([volume_of_one, 1, 1])
    ratios = np.log(now.totals[:3] + units) - np.median(np.log(totals[:, :3] + units), axis=0)
    # By which fewer events than usual raise a distance.
    sampling = np.sqrt((1 + (usual[3] + 1) / (events + 1)) / 2)
    shape = np.log(np.clip(score / max(sampling, 1), np.exp(-1), np.exp(_LARGEST_LOG_SCORE)))
    few = (_FEW_EVENTS / (min(usual[3], events) + 1)) ** 2
    few += (_FEW_REFERENCES / (len(before) - 1)) ** 2
    return np.array(
        [[shape, np.log1p(node_change), *ratios], [few, few, *(1 / (usual[[3, 1, 2]] + 1))]]
    )
