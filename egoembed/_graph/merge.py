"""What becomes of bad weights, loops, directions and repeated edges.

The policy is applied to the records of many graphs at once, which lie side by side. One graph is
the case of a single part.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._support.checks import Array, check_edges, check_nodes, read_only
from .._support.errors import EgoEmbedError
from .._support.segments import Segments
from . import kernels
from .core import Csr
from .data import NO_ATTRIBUTES, Attributes
from .policy import Policy
from .records import Parts, Records, not_a_number, to_floats

_RULES = {"mean": kernels.MEAN, "max": kernels.MAX}
_CONSTANT = 1e-6  # the relative spread of a diagonal that holds no data


class Merged(NamedTuple):
    """The edges of some graphs, and for each graph whether it is `directed` or `one_sided`.

    `loops` has a weight for each node, and `downward` tells for each undirected edge whether it was
    given from its later node to its earlier one. Either is None where it would be all zeros.
    """

    csr: Csr
    directed: Array
    one_sided: Array
    loops: Array | None
    downward: Array | None


def merge(records: Records, policy: Policy, parts: Parts) -> Merged:
    """Check and merge edge records."""
    check_nodes(len(records.nodes))
    check_edges(len(records.tails) / 2)
    records = _with_weights(records, _checked_weights(records, policy, parts))
    directed = np.full(len(parts.nodes), policy.directed is True)
    one_sided = np.zeros_like(directed)
    pairs = None
    if policy.directed == "auto" and records.kind == "directed":
        directed[:] = True
    elif is_guessed(records, policy):
        pairs = _sorted_pairs(records, parts)
        directed, one_sided = _guess_direction(records, parts, pairs.survey, policy)
    csr, downward = _merged_edges(records, policy, parts, directed, pairs)
    loops = _merged_loops(records, policy)
    if policy.unit_weights:
        csr = csr.with_data(np.ones(len(csr.data)))
    elif not csr.data.all():  # weights of both signs have cancelled
        downward = (
            None if downward is None else downward[csr.data[_listed(csr, directed, parts)] != 0]
        )
        csr = Csr.of(csr.matrix().copy())
    is_remembered = downward is not None and one_sided.any() and downward.any()
    return Merged(csr.frozen(), directed, one_sided, loops, downward if is_remembered else None)


def is_guessed(records: Records, policy: Policy) -> bool:
    """Whether only the edges can tell if they have a direction."""
    return policy.directed == "auto" and records.kind not in ("directed", "undirected")


def _with_weights(records: Records, weights: Array) -> Records:
    """The records with these weights, in the one form that the kernels are compiled for."""
    return replace(
        records,
        tails=read_only(records.tails, np.int32),
        heads=read_only(records.heads, np.int32),
        weights=read_only(weights, float),
    )


def _sorted_pairs(records: Records, parts: Parts) -> kernels.Pairs:
    return kernels.Pairs(parts.nodes, records.tails, records.heads, records.weights)


def _checked_weights(records: Records, policy: Policy, parts: Parts) -> Array:
    """Settle weights that are negative or no number. A loop may be undefined."""
    weights = to_floats(records.weights, records.describe)
    if len(weights) == 0 or (weights.min() > 0 and weights.max() < np.inf):
        return weights
    is_edge = records.tails != records.heads
    is_bad = ~np.isfinite(weights) & is_edge
    if is_bad.any():
        record = int(is_bad.argmax())
        with parts.about_node(records.tails[record]):
            raise not_a_number(records.describe(record), records.weights[record])
    is_negative = (weights < 0) & is_edge
    if policy.negative == "error" and is_negative.any():
        record = int(is_negative.argmax())
        with parts.about_node(records.tails[record]):
            raise negative_weight(records.describe(record), weights[record], policy)
    return without_signs(weights, policy)


def without_signs(weights: Array, policy: Policy) -> Array:
    """Apply the option `negative` to weights that it does not refuse."""
    if policy.negative == "abs":
        return np.abs(weights)
    return np.maximum(weights, 0) if policy.negative == "drop" else weights


def negative_weight(edge: str, weight: float, policy: Policy) -> EgoEmbedError:
    """The error for a sign that the entrance was told to refuse, or that a method cannot use."""
    if policy.negative == "error":
        other_way = "negative='keep' keeps the signs."
    else:
        other_way = "This method has no use for signs; to compare by them, use metric='auto'."
    return EgoEmbedError(
        f"{edge} has weight {weight:g}, but weights cannot be negative here. Rescale them, or "
        f"convert with negative='abs' or negative='drop' (as_graph, --negative). {other_way}"
    )


def _guess_direction(
    records: Records, parts: Parts, survey: kernels.Survey, policy: Policy
) -> tuple[Array, Array]:
    """Whether each graph is directed, and whether it is undirected only for being one-sided.

    Counted rows are events, so two that mirror each other are arcs.
    """
    mirrored = survey.n_mirrored == survey.n_pairs
    if records.kind == "arcs":
        has_arcs = survey.n_pairs > 0
    elif records.kind == "rows":
        has_arcs = survey.n_two_way > 0
    else:
        above = _has_record(records.tails < records.heads, records, parts)
        has_arcs = above & _has_record(records.tails > records.heads, records, parts)
    directed = has_arcs if policy.count else has_arcs & ~mirrored
    if policy.guesses_arcs or (policy.guesses_arcs is None and directed.any()):
        directed = np.ones_like(directed)
    return directed, ~directed & ~mirrored


def _has_record(marks: Array, records: Records, parts: Parts) -> Array:
    """Whether each graph has a marked record whose weight is not 0."""
    is_tail = np.zeros(parts.nodes.total, bool)
    is_tail[records.tails[marks & (records.weights != 0)]] = True
    return parts.nodes.any(is_tail)


def _merged_edges(
    records: Records, policy: Policy, parts: Parts, directed: Array, pairs: kernels.Pairs | None
) -> tuple[Csr, Array | None]:
    """The weights between distinct nodes, and which undirected edges were given downwards."""
    if records.kind == "undirected" or not directed.any():
        return _as_edges(records, policy, parts, pairs)
    if directed.all():
        return _as_arcs(records, policy, parts), None
    is_arc = directed[parts.nodes.owners[records.tails]]
    arcs = _as_arcs(_with_weights(records, np.where(is_arc, records.weights, 0)), policy, parts)
    others = _with_weights(records, np.where(is_arc, 0, records.weights))
    edges, own_downward = _as_edges(others, policy, parts, None)
    csr = Csr.of(arcs.matrix() + edges.matrix())
    is_edge = ~directed[parts.nodes.owners[csr.rows()[_listed(csr, directed, parts)]]]
    downward = np.zeros(len(is_edge), bool)
    downward[is_edge] = own_downward[edges.edges()[2] != 0]
    return csr, downward


def _listed(csr: Csr, directed: Array, parts: Parts) -> Array:
    """Which entries stand for an arc, or for an undirected edge at its earlier node."""
    rows = csr.rows()
    return (rows < csr.indices) | directed[parts.nodes.owners[rows]]


def _as_edges(
    records: Records, policy: Policy, parts: Parts, pairs: kernels.Pairs | None
) -> tuple[Csr, Array]:
    """Symmetric weights. A graph that gives each edge once each way has each weight once."""
    pairs = pairs or _sorted_pairs(records, parts)
    survey = pairs.survey
    check_edges(survey.n_pairs.sum())
    rules = np.full(len(parts.nodes), _RULES.get(policy.combine or "sum", kernels.SUM))
    repeats = survey.n_records > survey.n_pairs
    if records.kind != "undirected" and not policy.count:
        mirrored = survey.n_mirrored == survey.n_pairs
        rules[mirrored] = kernels.MEAN
        repeats &= ~mirrored
    if repeats.any():
        _check_repeats(records, policy, parts, repeats, keeps_arcs=False)
    *arrays, downward = pairs.merged(rules)
    return _finite(Csr(*arrays), policy, parts) if repeats.any() else Csr(*arrays), downward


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
    if len(weights) == matrix.nnz:
        return Csr.of(matrix)
    _check_repeats(records, policy, parts, np.ones(len(parts.nodes), bool), keeps_arcs=True)
    if policy.combine in _RULES:
        matrix.data = _combined(tails.astype(np.int64) * n + heads, weights, policy)[1]
    return _finite(Csr.of(matrix), policy, parts)


def _combined(keys: Array, weights: Array, policy: Policy) -> tuple[Array, Array]:
    """The distinct keys in order, and one weight for each."""
    order = np.argsort(keys, kind="stable")
    distinct, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
    weights = weights[order]
    if policy.combine == "max":
        return distinct, np.maximum.reduceat(weights, starts)
    if policy.combine == "mean":
        weights = weights / counts.repeat(counts)
    return distinct, np.add.reduceat(weights, starts)


def _check_repeats(
    records: Records, policy: Policy, parts: Parts, is_judged: Array, keeps_arcs: bool
) -> None:
    """Refuse the repeated edges of the judged graphs if told to, or if they may be copied rows."""
    may_be_copies = policy.combine is None and records.kind == "rows" and not records.timed
    if policy.combine != "error" and not (may_be_copies and policy.attribute is not None):
        return
    tails = records.tails.astype(np.int64)
    heads = records.heads
    is_real = (tails != heads) & (records.weights != 0) & is_judged[parts.nodes.owners[tails]]
    if not keeps_arcs:
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    keys = tails * len(records.nodes) + heads
    ordered = np.sort(keys[is_real])
    repeated = np.append(ordered[1:][ordered[1:] == ordered[:-1]], np.iinfo(np.int64).max)
    is_real &= repeated[repeated.searchsorted(keys)] == keys  # so that few need a stable sort
    order = np.flatnonzero(is_real)[np.argsort(keys[is_real], kind="stable")]
    is_repeat = np.diff(keys[order]) == 0
    repeats = order[1:][is_repeat]
    weights = records.weights[repeats]
    cause = "is given more than once"
    if policy.combine is None:
        graphs = parts.nodes.owners[tails[repeats]]
        differs = weights != records.weights[order[:-1][is_repeat]]
        are_copies = ~np.isin(graphs, graphs[differs])
        repeats = repeats[(weights % 1 != 0) & are_copies]
        cause += " with one weight, as every repeated pair is, so the rows may be copies"
    if len(repeats):
        with parts.about_node(records.tails[repeats[0]]):
            raise EgoEmbedError(
                f"{records.describe(repeats[0])} {cause}. Give each edge once, or choose "
                "combine='mean' to keep one weight, 'sum' to add them, or 'max' (--combine)."
            )


def _finite(csr: Csr, policy: Policy, parts: Parts) -> Csr:
    is_finite = np.isfinite(csr.data)
    if not (is_finite.all() or policy.unit_weights):
        with parts.about_node(csr.indices[is_finite.argmin()]):
            raise EgoEmbedError(
                "repeated edges add up beyond 1e308. Divide all weights by a constant."
            )
    return csr


def _merged_loops(records: Records, policy: Policy) -> Array | None:
    is_loop = records.tails == records.heads
    if policy.loops == "drop" or not is_loop.any():
        return None
    loops = np.zeros(len(records.nodes))
    with np.errstate(invalid="ignore", over="ignore"):
        nodes, weights = _combined(records.tails[is_loop], records.weights[is_loop], policy)
    loops[nodes] = weights
    return loops


def judge_loops(
    loops: Array | None, nodes: Segments, policy: Policy
) -> tuple[Array | None, list[str]]:
    """The loops that may be data, and what each graph's diagonal is, as in `Traits.diagonal`."""
    if loops is None or policy.loops == "drop" or not loops.any():
        return None, ["empty"] * len(nodes)
    is_undefined = nodes.any(~np.isfinite(loops))
    loops = np.where(nodes.spread(is_undefined), 0, loops)
    largest = nodes.max(np.abs(loops))
    is_constant = nodes.max(loops) - nodes.min(loops) <= _CONSTANT * largest
    cases = [is_undefined, largest == 0, is_constant]
    diagonals = np.select(cases, ["undefined", "empty", "constant"], "data")
    return read_only(loops != 0 if policy.unit_weights else loops, float), diagonals.tolist()


def merged_edge_data(records: Records, policy: Policy, merged: Merged, parts: Parts) -> Attributes:
    """Give each merged edge the attributes of its first record."""
    edge_data = records.edge_data.only(policy.edge_data)
    if not edge_data:
        return NO_ATTRIBUTES
    if not len(merged.csr.data):
        return edge_data.take(slice(0))
    weights = to_floats(records.weights, records.describe)
    real = np.flatnonzero(without_signs(weights, policy) != 0)
    tails = records.tails[real]
    heads = records.heads[real]
    both_ways = ~merged.directed[parts.nodes.owners[tails]] | (records.kind == "undirected")
    if records.mutual is not None:
        both_ways |= records.mutual[real]

    # The edges are numbered from 1, so that the cell of no edge holds 0.
    is_listed = _listed(merged.csr, merged.directed, parts)
    numbers = merged.csr.matrix(np.where(is_listed, is_listed.cumsum(), 0))
    edges = numbers[np.append(tails, heads[both_ways]), np.append(heads, tails[both_ways])]
    first_records = np.full(np.count_nonzero(is_listed) + 1, len(weights))
    np.minimum.at(first_records, edges, np.append(real, real[both_ways]))
    return edge_data.take(first_records[1:])


def compress_symmetric(values: Array, policy: Policy) -> Csr | None:
    """The short way for a dense, symmetric matrix whose weights stay as they are, or None."""
    values = read_only(values, float)
    count = kernels.count_symmetric(values)
    if count < 0:
        return None
    check_edges(count / 2)
    csr = Csr(*kernels.compress_symmetric(values, count))
    if policy.negative != "keep" and csr.data.min(initial=0) < 0:
        return None
    return csr.with_data(np.ones(count)) if policy.unit_weights else csr


def from_pairs(n: int, tails: Array, heads: Array, weights: Array, directed: bool = False) -> Csr:
    """Build the arrays of edges or arcs that the package made itself."""
    records = Records(range(n), tails, heads, weights, "directed" if directed else "undirected")
    return merge(records, _OWN_EDGES, Parts(Segments.whole(n))).csr


_OWN_EDGES = Policy(loops="drop")
