"""The input policy: what becomes of bad weights, loops, directions and repeated edges."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse

from .._support.checks import Array
from .._support.errors import EgoEmbedError, counted, show
from .._support.limits import check_edges, check_nodes
from .._support.notices import Topic, notice
from . import kernels
from .core import Csr
from .policy import Policy
from .records import Records, name_edge, not_a_number, to_floats

Pattern: TypeAlias = Literal["empty", "mirrored", "one-sided", "directed"]


def merge(records: Records, policy: Policy) -> tuple[Csr, bool]:
    """Check and merge edge records. Return the arrays, and whether they keep direction."""
    check_nodes(len(records.nodes))
    check_edges(len(records.tails) / 2)
    tails, heads = plain(records.tails, np.int32), plain(records.heads, np.int32)
    records = replace(
        records, tails=tails, heads=heads, weights=plain(_checked_weights(records, policy), float)
    )
    directed = (
        looks_directed(records, policy.count)
        if policy.directed == "auto"
        else bool(policy.directed)
    )
    csr = (_as_arcs if directed and records.kind != "undirected" else _as_edges)(records, policy)
    if policy.unit_weights:
        return csr._replace(data=np.ones(len(csr.data))), directed
    if policy.negative == "keep" and not csr.data.all():  # weights of both signs have cancelled
        csr = Csr.of(csr.matrix().copy())
    return csr, directed


def plain(array: Array, dtype: type) -> Array:
    """A read-only contiguous view, so that the kernels compile for one type."""
    view: Array = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view


def direction_pattern(records: Records) -> Pattern:
    """Whether each pair is given once each way with one weight, no pair is given both ways, or
    neither.
    """
    arrays = (
        plain(records.tails, np.int32),
        plain(records.heads, np.int32),
        plain(records.weights, float),
    )
    pairs = kernels.Pairs(len(records.nodes), *arrays)
    if pairs.n_mirrored == pairs.n_pairs:
        return "mirrored" if pairs.n_pairs else "empty"
    if (
        pairs.n_two_way
        or records.kind == "arcs"
        or (records.kind == "matrix" and _in_both_triangles(records))
    ):
        return "directed"
    return "one-sided"


def looks_directed(records: Records, counted_rows: bool) -> bool:
    """The rule of directed="auto".

    Counted rows are events, so two that mirror each other are two arcs.
    """
    if records.kind in ("directed", "undirected"):
        return records.kind == "directed"
    return direction_pattern(records) in (
        ("directed", "mirrored") if counted_rows else ("directed",)
    )


def _in_both_triangles(records: Records) -> bool:
    real = records.weights != 0
    return bool(
        (real & (records.tails < records.heads)).any()
        and (real & (records.tails > records.heads)).any()
    )


def _as_edges(records: Records, policy: Policy) -> Csr:
    """Symmetric weights.

    A graph that gives each edge once in each direction has each weight once.
    """
    nodes, kind = records.nodes, records.kind
    pairs = kernels.Pairs(len(nodes), records.tails, records.heads, records.weights)
    check_edges(pairs.n_pairs)
    rule = {"mean": kernels.MEAN, "max": kernels.MAX}.get(policy.combine, kernels.SUM)
    extra = pairs.n_records - pairs.n_pairs
    if pairs.n_mirrored == pairs.n_pairs and kind != "undirected" and not policy.count:
        rule = kernels.MEAN
    elif extra and not policy.count:
        edge = name_edge(*(nodes[end] for end in pairs.repeated))
        has_arcs = kind == "directed" or (kind != "undirected" and pairs.n_two_way > 0)
        _report_merge(
            policy, f"{edge} is given more than once or in both directions", extra, has_arcs, kind
        )
    elif pairs.n_pairs and (
        kind in ("directed", "arcs") or (kind == "matrix" and _in_both_triangles(records))
    ):
        first = ((records.tails != records.heads) & (records.weights != 0)).argmax()
        edge = name_edge(nodes[records.tails[first]], nodes[records.heads[first]])
        _report_merge(policy, f"{edge} is directed", 0, True, kind)
    csr = Csr(*pairs.merged(rule))
    return _finite(csr) if extra and not policy.unit_weights else csr


def _as_arcs(records: Records, policy: Policy) -> Csr:
    """Weights from each row's node to each column's.

    Only arcs with the same source and target are merged.
    """
    n, tails, heads, weights = len(records.nodes), records.tails, records.heads, records.weights
    if records.mutual is not None:
        tails, heads = (
            np.append(tails, heads[records.mutual]),
            np.append(heads, tails[records.mutual]),
        )
        weights = np.append(weights, weights[records.mutual])
    real = (tails != heads) & (weights != 0)
    if not real.all():
        tails, heads, weights = tails[real], heads[real], weights[real]
    matrix = sparse.coo_array((weights, (tails, heads)), shape=(n, n)).tocsr()
    extra = len(weights) - matrix.nnz
    if extra and not policy.count:
        keys = tails.astype(np.int64) * n + heads
        order = np.argsort(keys, kind="stable")
        _, starts, repeats = np.unique(keys[order], return_index=True, return_counts=True)
        first = order[starts[(repeats > 1).argmax()]]
        edge = name_edge(records.nodes[tails[first]], records.nodes[heads[first]])
        _report_merge(policy, f"{edge} is given more than once", extra, False, records.kind)
        if policy.combine == "max":
            matrix.data = np.maximum.reduceat(weights[order], starts)
        elif policy.combine == "mean":
            matrix.data = np.add.reduceat(weights[order] / np.repeat(repeats, repeats), starts)
    return Csr.of(matrix) if policy.unit_weights else _finite(Csr.of(matrix))


def _finite(csr: Csr) -> Csr:
    if not np.isfinite(csr.data).all():
        raise EgoEmbedError("repeated edges add up beyond 1e308. Divide all weights by a constant.")
    return csr


def _checked_weights(records: Records, policy: Policy) -> Array:
    """Settle weights that are negative or no number, and report loops.

    Merging drops zeros and loops.
    """
    tails, heads = records.tails, records.heads
    weights = to_floats(records.weights, records.describe)
    loops = tails == heads
    if len(weights) == 0 or (weights.min() > 0 and weights.max() < np.inf and not loops.any()):
        return weights
    odd = np.flatnonzero(loops | ~((weights > 0) & (weights < np.inf)))
    values, looped = weights[odd], loops[odd]
    if (bad := odd[~np.isfinite(values) & ~looped]).size:
        raise not_a_number(records.describe(bad[0]), records.weights[bad[0]])
    if policy.negative in (None, "error") and (bad := odd[(values < 0) & ~looped]).size:
        raise EgoEmbedError(
            f"{records.describe(bad[0])} has weight {weights[bad[0]]:g}, but weights cannot be "
            "negative here. Rescale them, or convert with negative='abs' or negative='drop' "
            "(as_graph, --negative). negative='keep' keeps the signs, and metric='profile' uses "
            "them."
        )
    if (dropped := odd[looped & (values != 0)]).size:
        _report_loops(len(dropped), records.nodes[tails[dropped[0]]])
    if policy.negative == "abs":
        return np.abs(weights)
    return np.maximum(weights, 0) if policy.negative == "drop" else weights


def _report_loops(count: int, node: Hashable) -> None:
    notice(
        Topic.LOOPS,
        f"dropped {counted(count, 'self-loop')} (the diagonal), the first at node {show(node)}.",
    )


def _report_merge(policy: Policy, cause: str, extra: int, drops_direction: bool, kind: str) -> None:
    if policy.combine == "error":
        raise EgoEmbedError(f"{cause}. Give each edge once, or use combine='sum', 'mean' or 'max'.")
    if policy.combine == "sum":
        notice(
            Topic.MERGED_EDGES,
            f"{cause}; {'direction was dropped and ' if drops_direction else ''}each pair's "
            "weights were added up"
            + (f", merging {counted(extra, 'repeated edge')}" if extra else "")
            + ". For another rule, convert with combine='mean', 'max' or 'error' "
            "(as_graph, --combine)."
            + (
                " If each row is one event, count=True (--count) counts them."
                if extra and kind == "rows"
                else ""
            )
            + (
                " directed=True keeps direction, and metric='profile' uses it."
                if drops_direction
                else ""
            ),
        )


def compress_symmetric(values: Array, nodes: Sequence[Hashable], policy: Policy) -> Csr | None:
    """The short way for a dense matrix of floats that is symmetric and not negative; None for any
    other.
    """
    values = plain(values, float)
    count = kernels.count_symmetric(values)
    if count < 0:
        return None
    check_edges(count / 2)
    if (loops := np.flatnonzero(values.diagonal())).size:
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
