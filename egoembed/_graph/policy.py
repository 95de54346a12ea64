"""The input policy: what becomes of bad weights, loops, directions and repeated edges."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._support.checks import Array, choice
from .._support.errors import EgoEmbedError, counted, show
from .._support.limits import check_edges, check_nodes
from .._support.notices import Topic, notice
from . import kernels
from .core import Csr


@dataclass(frozen=True)
class Policy:
    """The caller's choices."""

    weight: Hashable | None = "weight"
    combine: str = "sum"
    negative: str = "error"

    def __post_init__(self) -> None:
        object.__setattr__(self, "combine", choice("combine", self.combine, ("sum", "mean", "max", "error")))
        object.__setattr__(self, "negative", choice("negative", self.negative, ("error", "abs", "drop")))


@dataclass
class Records:
    """Edges as they were given.

    `kind` tells what their direction means: nothing ("undirected"), something ("directed"), unknown
    ("rows" of a table), or a cell's place ("matrix"). `place` names a record's position in a file.
    """

    nodes: Sequence[Hashable]
    tails: Array
    heads: Array
    weights: Array
    kind: Literal["undirected", "directed", "rows", "matrix"]
    place: Callable[[int], str] | None = None

    def describe(self, record: int) -> str:
        """Name one record for a message."""
        edge = _pair(self.nodes, self.tails[record], self.heads[record])
        return f"{self.place(record)}: {edge}" if self.place else edge


def _pair(nodes: Sequence[Hashable], tail: int, head: int) -> str:
    return f"edge ({show(nodes[tail])}, {show(nodes[head])})"


def to_floats(values: Array, describe: Callable[[int], str]) -> Array:
    """Return weights as float64, naming the first that is no real number."""
    if values.dtype.kind not in "biufOUST":
        raise EgoEmbedError(f"the weights have type {values.dtype}. Convert them to real numbers.")
    try:
        return values.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        for record, value in enumerate(values.flat):
            try:
                float(value)
            except (TypeError, ValueError, OverflowError):
                raise _not_a_number(describe(record), value) from None
        raise


def _not_a_number(edge: str, value: object) -> EgoEmbedError:
    return EgoEmbedError(f"{edge} has weight {show(value)}, which is not a finite number. Correct or remove it.")


def apply_policy(records: Records, policy: Policy) -> Csr:
    """Check and merge edge records."""
    n = len(records.nodes)
    check_nodes(n)
    check_edges(len(records.tails) / 2)
    tails, heads, weights = _plain(records.tails, np.int32), _plain(records.heads, np.int32), _weights(records, policy)
    pairs = kernels.Pairs(n, tails, heads, _plain(weights, float))
    check_edges(pairs.n_pairs)
    rule = {"mean": kernels.MEAN, "max": kernels.MAX}.get(policy.combine, kernels.SUM)
    extra = pairs.n_records - pairs.n_pairs
    if pairs.n_mirrored == pairs.n_pairs and records.kind != "undirected":
        rule = kernels.MEAN
    elif extra:
        _report_merge(policy, _pair(records.nodes, *pairs.repeated), extra)
    elif records.kind in ("directed", "matrix"):
        up, down = (tails < heads) & (weights > 0), (tails > heads) & (weights > 0)
        if records.kind == "directed" or (up.any() and down.any()):
            first = (up | down).argmax()
            _report_merge(policy, _pair(records.nodes, tails[first], heads[first]), 0)
    csr = Csr(*pairs.merged(rule))
    if policy.weight is None:
        csr.data[:] = 1
    elif extra and np.isinf(csr.data.max()):
        raise EgoEmbedError("repeated edges add up beyond 1e308. Divide all weights by a constant.")
    return csr


def _plain(array: Array, dtype: type) -> Array:
    """A read-only contiguous view, so that the kernels compile for one type."""
    view: Array = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view


def _weights(records: Records, policy: Policy) -> Array:
    """Settle weights that are negative or no number, and report loops. Sorting drops what is no edge."""
    tails, heads = records.tails, records.heads
    weights = to_floats(records.weights, records.describe)
    loops = tails == heads
    if len(weights) == 0 or (weights.min() > 0 and weights.max() < np.inf and not loops.any()):
        return weights
    odd = np.flatnonzero(loops | ~((weights > 0) & (weights < np.inf)))
    values, looped = weights[odd], loops[odd]
    if (bad := odd[~np.isfinite(values) & ~looped]).size:
        raise _not_a_number(records.describe(bad[0]), records.weights[bad[0]])
    if policy.negative == "error" and (bad := odd[(values < 0) & ~looped]).size:
        raise EgoEmbedError(
            f"{records.describe(bad[0])} has weight {weights[bad[0]]:g}, but weights cannot be negative. "
            "Rescale them, or convert with negative='abs' or negative='drop' (as_graph, --negative)."
        )
    if policy.negative == "abs":
        weights = np.abs(weights)
    if (dropped := odd[looped & (values != 0)]).size:
        _report_loops(len(dropped), records.nodes[tails[dropped[0]]])
    return weights


def _report_loops(count: int, node: Hashable) -> None:
    notice(Topic.LOOPS, f"dropped {counted(count, 'self-loop')} (the diagonal), the first at node {show(node)}.")


def _report_merge(policy: Policy, edge: str, extra: int) -> None:
    cause = f"{edge} is given more than once or in both directions" if extra else f"{edge} is directed"
    if policy.combine == "error":
        raise EgoEmbedError(f"{cause}. Give each undirected edge once, or use combine='sum', 'mean' or 'max'.")
    if policy.combine == "sum":
        notice(
            Topic.MERGED_EDGES,
            f"{cause}; direction was dropped and each pair's weights were added up"
            + (f", merging {counted(extra, 'repeated edge')}" if extra else "")
            + ". For another rule, convert with combine='mean', 'max' or 'error' (as_graph, --combine).",
        )


def apply_to_matrix(
    matrix: Array, nodes: Sequence[Hashable], policy: Policy, place: Callable[[int], str] | None = None
) -> Csr:
    """Check and compress a square array; `place` names a row's position in a file."""
    n = len(nodes)
    check_nodes(n)
    values = to_floats(matrix, lambda cell: _pair(nodes, cell // n, cell % n))
    values = _plain(values, float)
    count = kernels.count_symmetric(values)
    if count < 0:
        tails, heads = np.nonzero(values)
        where = (lambda record: place(int(tails[record]))) if place else None
        return apply_policy(Records(nodes, tails, heads, values[tails, heads], "matrix", where), policy)
    check_edges(count / 2)
    if (loops := np.flatnonzero(values.diagonal())).size:
        _report_loops(len(loops), nodes[loops[0]])
    csr = Csr(*kernels.compress_symmetric(values, count))
    if policy.weight is None:
        csr.data[:] = 1
    return csr


def from_pairs(n: int, tails: Array, heads: Array, weights: Array) -> Csr:
    """Build a graph from edges that the package made itself."""
    return apply_policy(Records(range(n), tails, heads, weights, "undirected"), Policy())
