"""The input policy: what becomes of bad weights, loops, directions and repeated edges.

It is applied to the records of many graphs at once, which lie side by side. One graph is the case
of a single part.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse

from .._support.checks import Array, read_only
from .._support.errors import EgoEmbedError, NegativeWeightError, counted, show
from .._support.limits import check_edges, check_nodes
from .._support.notices import Topic, notice
from .._support.segments import Segments
from . import kernels
from .core import Csr
from .data import NO_ATTRIBUTES, Attributes
from .policy import Policy
from .records import Parts, Records, name_edge, not_a_number, to_floats

Pattern: TypeAlias = Literal["empty", "mirrored", "one-sided", "directed"]

_RULES = {"mean": kernels.MEAN, "max": kernels.MAX}


def merge(records: Records, policy: Policy, parts: Parts | None = None) -> tuple[Csr, Array]:
    """Check and merge edge records. Return the arrays, and whether each graph keeps direction."""
    check_nodes(len(records.nodes))
    check_edges(len(records.tails) / 2)
    parts = parts or _one_part(records)
    records = _plain(records, _checked_weights(records, policy, parts))
    if policy.directed == "auto":
        directed = _look_directed(records, parts, policy.count)
    else:
        directed = np.full(len(parts.nodes), bool(policy.directed))
    if records.kind == "undirected" or not directed.any():
        csr = _as_edges(records, policy, parts)
    elif directed.all():
        csr = _as_arcs(records, policy, parts)
    else:
        is_arc = directed[parts.nodes.owners[records.tails]]
        arcs = _as_arcs(_plain(records, np.where(is_arc, records.weights, 0)), policy, parts)
        edges = _as_edges(_plain(records, np.where(is_arc, 0, records.weights)), policy, parts)
        csr = Csr.of(arcs.matrix() + edges.matrix())
    if policy.unit_weights:
        return csr.with_data(np.ones(len(csr.data))), directed
    if policy.negative == "keep" and not csr.data.all():  # weights of both signs have cancelled
        csr = Csr.of(csr.matrix().copy())
    return csr.frozen(), directed


def _one_part(records: Records) -> Parts:
    return Parts(Segments.whole(len(records.nodes)))


def _plain(records: Records, weights: Array) -> Records:
    """The records with these weights, in the one form that the kernels are compiled for."""
    return replace(
        records,
        tails=read_only(records.tails, np.int32),
        heads=read_only(records.heads, np.int32),
        weights=read_only(weights, float),
    )


def _pairs(records: Records, parts: Parts) -> kernels.Pairs:
    return kernels.Pairs(parts.nodes, records.tails, records.heads, records.weights)


def direction_pattern(records: Records) -> Pattern:
    """Whether each pair is given once each way with one weight, no pair both ways, or neither."""
    records = _plain(records, records.weights)
    parts = _one_part(records)
    survey = _pairs(records, parts).survey
    if survey.n_mirrored[0] == survey.n_pairs[0]:
        return "mirrored" if survey.n_pairs[0] else "empty"
    return "directed" if _has_arcs(records, parts, survey)[0] else "one-sided"


def looks_directed(records: Records, counted_rows: bool) -> bool:
    """The rule of directed="auto", for all records together."""
    records = _plain(records, records.weights)
    return bool(_look_directed(records, _one_part(records), counted_rows)[0])


def _look_directed(records: Records, parts: Parts, counted_rows: bool) -> Array:
    """The rule of directed="auto".

    Counted rows are events, so two that mirror each other are arcs.
    """
    if records.kind in ("directed", "undirected"):
        return np.full(len(parts.nodes), records.kind == "directed")
    survey = _pairs(records, parts).survey
    mirrored = survey.n_mirrored == survey.n_pairs
    if counted_rows:
        return (survey.n_pairs > 0) & (mirrored | _has_arcs(records, parts, survey))
    return ~mirrored & _has_arcs(records, parts, survey)


def _has_arcs(records: Records, parts: Parts, survey: kernels.Survey) -> Array:
    """Whether the records of each graph tell a direction, and are not merely one side of it."""
    if records.kind in ("directed", "arcs"):
        return survey.n_pairs > 0
    if records.kind == "undirected":
        return np.zeros(len(parts.nodes), bool)
    if records.kind == "rows":
        return survey.n_two_way > 0
    real = records.weights != 0
    above = _count_by_graph(real & (records.tails < records.heads), records, parts)
    below = _count_by_graph(real & (records.tails > records.heads), records, parts)
    return (above > 0) & (below > 0)


def _count_by_graph(marks: Array, records: Records, parts: Parts) -> Array:
    if len(parts.nodes) == 1:
        return np.array([np.count_nonzero(marks)])
    return np.bincount(parts.nodes.owners[records.tails[marks]], minlength=len(parts.nodes))


def _first_in_graph(graph: int, marks: Array, records: Records, parts: Parts) -> int:
    start, stop = parts.nodes.offsets[graph : graph + 2]
    return int((marks & (records.tails >= start) & (records.tails < stop)).argmax())


def _as_edges(records: Records, policy: Policy, parts: Parts) -> Csr:
    """Symmetric weights.

    A graph that gives each edge once in each direction has each weight once.
    """
    pairs = _pairs(records, parts)
    survey = pairs.survey
    check_edges(survey.n_pairs.sum())
    rules = np.full(len(parts.nodes), _RULES.get(policy.combine, kernels.SUM))
    repeats = survey.n_records > survey.n_pairs
    if records.kind == "undirected" or policy.count:
        changed = np.zeros(len(rules), bool) if policy.count else repeats
    else:
        changed = survey.n_mirrored < survey.n_pairs
        rules[~changed] = kernels.MEAN
    if changed.any() or (policy.count and records.kind != "rows"):
        _report_folding(records, policy, parts, survey, changed | policy.count)
    csr = Csr(*pairs.merged(rules))
    if repeats.any() and not policy.unit_weights:
        _check_finite(csr, parts)
    return csr


def _report_folding(
    records: Records, policy: Policy, parts: Parts, survey: kernels.Survey, doubtful: Array
) -> None:
    """Tell of the first doubtful graph whose edges were repeated or had a direction."""
    has_arcs = _has_arcs(records, parts, survey)
    n_extra = survey.n_records - survey.n_pairs
    if policy.count:
        n_extra = np.zeros_like(n_extra)
    graphs = np.flatnonzero(doubtful & (has_arcs | (n_extra > 0)))
    if not len(graphs):
        return
    graph = graphs[0]
    drops_direction = True
    if n_extra[graph]:
        tail, head = survey.repeated[graph]
        cause = "is given more than once or in both directions"
        two_way = survey.n_two_way[graph] > 0 and records.kind != "undirected"
        drops_direction = two_way or records.kind == "directed"
    else:
        real = (records.tails != records.heads) & (records.weights != 0)
        first = _first_in_graph(graph, real, records, parts)
        tail = records.tails[first]
        head = records.heads[first]
        cause = "is directed"
    with parts.about_node(tail):
        cause = f"{name_edge(records.nodes[tail], records.nodes[head])} {cause}"
        _report_merge(policy, cause, n_extra[graph], drops_direction, records.kind, len(graphs) - 1)


def _as_arcs(records: Records, policy: Policy, parts: Parts) -> Csr:
    """Weights from each row's node to each column's. Only arcs with the same ends are merged."""
    n = len(records.nodes)
    tails = records.tails
    heads = records.heads
    weights = records.weights
    if records.mutual is not None:
        tails = np.append(records.tails, records.heads[records.mutual])
        heads = np.append(records.heads, records.tails[records.mutual])
        weights = np.append(weights, weights[records.mutual])
    real = (tails != heads) & (weights != 0)
    if not real.all():
        tails = tails[real]
        heads = heads[real]
        weights = weights[real]
    matrix = sparse.coo_array((weights, (tails, heads)), shape=(n, n)).tocsr()
    if len(weights) > matrix.nnz and not policy.count:
        keys = tails.astype(np.int64) * n + heads
        order = np.argsort(keys, kind="stable")
        _, starts, repeats = np.unique(keys[order], return_index=True, return_counts=True)
        firsts = order[starts[repeats > 1]]
        owners = parts.nodes.owners[tails[firsts]]
        n_extra = np.sum(repeats[repeats > 1][owners == owners[0]] - 1)
        with parts.about_node(tails[firsts[0]]):
            edge = name_edge(records.nodes[tails[firsts[0]]], records.nodes[heads[firsts[0]]])
            n_more = len(np.unique(owners)) - 1
            cause = f"{edge} is given more than once"
            _report_merge(policy, cause, n_extra, False, records.kind, n_more)
        if policy.combine == "max":
            matrix.data = np.maximum.reduceat(weights[order], starts)
        elif policy.combine == "mean":
            matrix.data = np.add.reduceat(weights[order] / np.repeat(repeats, repeats), starts)
    csr = Csr.of(matrix)
    if not policy.unit_weights:
        _check_finite(csr, parts)
    return csr


def _check_finite(csr: Csr, parts: Parts) -> None:
    finite = np.isfinite(csr.data)
    if not finite.all():
        with parts.about_node(csr.indices[finite.argmin()]):
            raise EgoEmbedError(
                "repeated edges add up beyond 1e308. Divide all weights by a constant."
            )


def _checked_weights(records: Records, policy: Policy, parts: Parts) -> Array:
    """Settle weights that are negative or no number, and report loops.

    Merging drops zeros and loops.
    """
    weights = to_floats(records.weights, records.describe)
    loops = records.tails == records.heads
    if len(weights) == 0 or (weights.min() > 0 and weights.max() < np.inf and not loops.any()):
        return weights
    for record in np.flatnonzero(~np.isfinite(weights) & ~loops)[:1]:
        with parts.about_node(records.tails[record]):
            raise not_a_number(records.describe(record), records.weights[record])
    if policy.negative in (None, "error"):
        for record in np.flatnonzero((weights < 0) & ~loops)[:1]:
            with parts.about_node(records.tails[record]):
                raise negative_weight(records.describe(record), weights[record], policy)
    looped = records.tails[loops & (weights != 0)]
    if len(looped):
        owners = parts.nodes.offsets.searchsorted(looped, "right")
        with parts.about_node(looped[0]):
            n_own = int(np.count_nonzero(owners == owners[0]))
            _report_loops(n_own, records.nodes[looped[0]], len(np.unique(owners)) - 1)
    if policy.negative == "abs":
        return np.abs(weights)
    return np.maximum(weights, 0) if policy.negative == "drop" else weights


def negative_weight(edge: str, weight: float, policy: Policy) -> NegativeWeightError:
    """The error for a sign that the conversion was told to refuse, or that a method cannot use."""
    if policy.negative == "error":
        other_way = "negative='keep' keeps the signs, and metric='profile' uses them."
    else:
        other_way = "This method has no use for signs; to compare by them, use metric='profile'."
    return NegativeWeightError(
        f"{edge} has weight {weight:g}, but weights cannot be negative here. Rescale them, or "
        f"convert with negative='abs' or negative='drop' (as_graph, --negative). {other_way}"
    )


def _report_loops(count: int, node: Hashable, n_more: int = 0) -> None:
    text = f"dropped {counted(count, 'self-loop')} (the diagonal), the first at node {show(node)}."
    notice(Topic.LOOPS, text, n_more=n_more)


def _report_merge(
    policy: Policy, cause: str, n_extra: int, drops_direction: bool, kind: str, n_more: int
) -> None:
    if policy.combine == "error":
        raise EgoEmbedError(f"{cause}. Give each edge once, or use combine='sum', 'mean' or 'max'.")
    if policy.combine != "sum":
        return
    text = f"{cause}; "
    if drops_direction:
        text += "direction was dropped and "
    text += "each pair's weights were added up"
    if n_extra:
        text += f", merging {counted(n_extra, 'repeated edge')}"
    text += (
        ". For another rule, convert with combine='mean', 'max' or 'error' (as_graph, --combine)."
    )
    if n_extra and kind == "rows":
        text += " If each row is one event, count=True (--count) counts them."
    if drops_direction:
        text += " directed=True keeps direction, and metric='profile' uses it."
    notice(Topic.MERGED_EDGES, text, n_more=n_more)


def merged_edge_data(records: Records, policy: Policy, csr: Csr, keeps_arcs: Array) -> Attributes:
    """Give each merged edge the attributes of its first record.

    `keeps_arcs` tells for each node whether its graph is directed.
    """
    edge_data = records.edge_data.only(policy.edge_data)
    if not edge_data:
        return NO_ATTRIBUTES
    if not len(csr.data):
        return edge_data.take(slice(0))
    weights = to_floats(records.weights, records.describe)
    real = np.flatnonzero(weights > 0 if policy.negative == "drop" else weights != 0)
    tails = records.tails[real]
    heads = records.heads[real]
    both_ways = ~keeps_arcs[tails] | (records.kind == "undirected")
    if records.mutual is not None:
        both_ways |= records.mutual[real]

    # The edges are numbered from 1, so that the cell of no edge holds 0.
    rows = csr.rows()
    is_listed = (rows < csr.indices) | keeps_arcs[rows]
    numbers = csr.matrix(np.where(is_listed, is_listed.cumsum(), 0))
    edges = numbers[np.append(tails, heads[both_ways]), np.append(heads, tails[both_ways])]
    first_records = np.full(np.count_nonzero(is_listed) + 1, len(weights))
    np.minimum.at(first_records, edges, np.append(real, real[both_ways]))
    return edge_data.take(first_records[1:])


def compress_symmetric(values: Array, nodes: Sequence[Hashable], policy: Policy) -> Csr | None:
    """The short way for a dense, symmetric matrix of floats that are not negative, or None."""
    values = read_only(values, float)
    count = kernels.count_symmetric(values)
    if count < 0:
        return None
    check_edges(count / 2)
    loops = values.diagonal().nonzero()[0]
    if len(loops):
        _report_loops(len(loops), nodes[loops[0]])
    csr = Csr(*kernels.compress_symmetric(values, count))
    if policy.unit_weights:
        csr.data[:] = 1
    return csr


def from_pairs(n: int, tails: Array, heads: Array, weights: Array, directed: bool = False) -> Csr:
    """Build the arrays of edges or arcs that the package made itself."""
    records = Records(range(n), tails, heads, weights, "directed" if directed else "undirected")
    return merge(records, _OWN_EDGES[directed])[0]


_OWN_EDGES = {directed: Policy(negative="keep", directed=directed) for directed in (False, True)}
