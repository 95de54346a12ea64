"""From edge records or matrices to checked graphs, and from those to what a method can use."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._support.checks import Array, check_edges, check_nodes, read_only
from .._support.errors import EgoEmbedError, notice
from .._support.jit import greater, kernel, lesser, loop, prefetch
from .._support.segments import Segments
from .adapters import Listing, records_of
from .batch import Batch, sides_of, signs_of
from .core import Csr, WeightedGraph, assemble, csr_of, node_data_of, traits_of
from .data import NO_ATTRIBUTES, Attributes
from .policy import Options, Policy, Traits, Uses
from .records import (
    Cells,
    Kind,
    Parts,
    Records,
    as_two_mode,
    joined_labels,
    name_edge,
    not_a_number,
    side_column,
    to_floats,
)

U = np.uint64
AHEAD = 16  # how many records before their use their places are fetched from memory
ROUNDING = 1e-3  # two directions this close, relatively, are one weight
SUM = 0
MEAN = 1
MAX = 2


class Survey(NamedTuple):
    """For each graph, the number of its records and of their distinct pairs of nodes.

    A pair is `mirrored` if it is given once each way with one weight, and `two_way` if it is given
    both ways at all.
    """

    n_records: Array
    n_pairs: Array
    n_mirrored: Array
    n_two_way: Array


class Pairs:
    """Edge records in order of (lower end, higher end), without loops and zero weights.

    NumPy allocates the arrays, since it asks for huge pages, on which scattered writes are far
    faster. The result's arrays serve as scratch space first.
    """

    def __init__(self, nodes: Segments, tails: Array, heads: Array, weights: Array) -> None:
        n = nodes.total
        m = len(tails)
        self._starts = nodes.offsets
        self._indices = np.empty(2 * m, np.int32)
        self._data = np.empty(2 * m)
        by_high = np.zeros(n + 2, np.uint32)
        by_low = np.zeros(n + 2, np.uint32)
        highs = np.empty(m, np.uint32)
        ordered = np.empty(m)
        repeats = _sort(
            tails, heads, weights, by_high, self._indices, self._data, by_low, highs, ordered
        )
        self._sorted = by_low[: n + 1], highs[: by_low[n]], ordered[: by_low[n]]
        n_records = Segments(by_low[nodes.offsets]).sizes
        counts = np.zeros((3, len(nodes)), np.int64)
        counts[0] = n_records
        if repeats:
            _survey(*self._sorted, nodes.offsets, counts)
        self.survey = Survey(n_records, *counts)

    def merged(self, rules: Array) -> tuple[Array, Array, Array, Array]:
        """CSR arrays, with each pair's records reduced to one weight by its graph's rule.

        The last array tells for each pair whether its first record ran downwards.
        """
        indptr = np.zeros(len(self._sorted[0]) + 1, np.int32)
        downward = np.empty(self.survey.n_pairs.sum(), bool)
        _merge(*self._sorted, self._starts, rules, indptr, self._indices, self._data, downward)
        self._indices.resize(indptr[-2], refcheck=False)
        self._data.resize(indptr[-2], refcheck=False)
        return indptr[:-1], self._indices, self._data, downward


@loop
def _sort(
    tails: Array,
    heads: Array,
    weights: Array,
    by_high: Array,
    lows: Array,
    moved: Array,
    by_low: Array,
    highs: Array,
    ordered: Array,
) -> bool:
    """Two counting sorts. `highs` gets twice the higher end, plus 1 if the record ran downwards.

    Return whether any pair comes twice.
    """
    m = len(tails)
    for e in range(m):
        near = lesser(e + AHEAD, m - 1)
        prefetch(by_high, U(greater(tails[near], heads[near])))
        prefetch(by_low, U(lesser(tails[near], heads[near])))
        real = (tails[e] != heads[e]) & (weights[e] != 0)
        by_high[U(greater(tails[e], heads[e]) + 2)] += real
        by_low[U(lesser(tails[e], heads[e]) + 2)] += real
    for i in range(1, len(by_high)):
        by_high[i] += by_high[i - 1]
        by_low[i] += by_low[i - 1]
    for e in range(m):
        near = lesser(e + AHEAD, m - 1)
        far = lesser(e + 2 * AHEAD, m - 1)
        prefetch(by_high, U(greater(tails[far], heads[far])))
        coming = U(by_high[U(greater(tails[near], heads[near]) + 1)])
        prefetch(lows, coming)
        prefetch(moved, coming)
        if tails[e] == heads[e] or weights[e] == 0:
            continue
        row = U(greater(tails[e], heads[e]) + 1)
        slot = by_high[row]
        by_high[row] = slot + 1
        lows[slot] = 2 * lesser(tails[e], heads[e]) + (tails[e] > heads[e])
        moved[slot] = weights[e]
    m = np.int64(by_low[-1])
    for high in range(len(by_high) - 2):
        for e in range(by_high[high], by_high[high + 1]):
            prefetch(by_low, U(lows[lesser(e + 2 * AHEAD, m - 1)] >> 1))
            coming = U(by_low[U((lows[lesser(e + AHEAD, m - 1)] >> 1) + 1)])
            prefetch(highs, coming)
            prefetch(ordered, coming)
            row = U((lows[e] >> 1) + 1)
            slot = by_low[row]
            by_low[row] = slot + 1
            highs[slot] = 2 * high + (lows[e] & 1)
            ordered[slot] = moved[e]
    repeats = False
    for low in range(len(by_low) - 2):
        for e in range(by_low[low] + 1, np.int64(by_low[low + 1])):
            repeats |= highs[e] >> 1 == highs[e - 1] >> 1
    return repeats


@loop
def _survey(offsets: Array, highs: Array, weights: Array, starts: Array, counts: Array) -> None:
    """Write a column for each graph, with what `Survey` holds after the number of records."""
    for graph in range(len(starts) - 1):
        n_pairs = n_mirrored = n_two_way = 0
        for low in range(starts[graph], starts[graph + 1]):
            e = np.int64(offsets[low])
            end = np.int64(offsets[low + 1])
            while e < end:
                run = e + 1
                both_ways = False
                while run < end and highs[run] >> 1 == highs[e] >> 1:
                    both_ways |= highs[run] != highs[e]
                    run += 1
                n_pairs += 1
                n_two_way += both_ways
                if run > e + 1:
                    slack = ROUNDING * greater(abs(weights[e]), abs(weights[e + 1]))
                    alike = abs(weights[e] - weights[e + 1]) <= slack
                    n_mirrored += run == e + 2 and both_ways and alike
                e = run
        counts[0, graph] = n_pairs
        counts[1, graph] = n_mirrored
        counts[2, graph] = n_two_way


@loop
def _merge(
    offsets: Array,
    highs: Array,
    weights: Array,
    starts: Array,
    rules: Array,
    indptr: Array,
    indices: Array,
    data: Array,
    downward: Array,
) -> None:
    """Count each row's distinct neighbours, then write each pair's one weight in both its rows."""
    n = len(offsets) - 1
    final = len(highs) - 1
    for low in range(n):
        last = -1
        for e in range(offsets[low], offsets[low + 1]):
            prefetch(indptr, U(highs[lesser(e + AHEAD, final)] >> 1))
            high = np.int64(highs[e] >> 1)
            indptr[low + 2] += high != last
            indptr[high + 2] += high != last
            last = high
    for i in range(n):
        indptr[i + 2] += indptr[i + 1]
    graph = 0
    pair = 0
    for low in range(n):
        while low >= starts[graph + 1]:
            graph += 1
        rule = rules[graph]
        e = np.int64(offsets[low])
        end = np.int64(offsets[low + 1])
        while e < end:
            prefetch(indptr, U(highs[lesser(e + 2 * AHEAD, final)] >> 1))
            coming = U(indptr[U((highs[lesser(e + AHEAD, final)] >> 1) + 1)])
            prefetch(indices, coming)
            prefetch(data, coming)
            high = np.int64(highs[e] >> 1)
            downward[pair] = highs[e] & 1
            pair += 1
            value = weights[e]
            run = e + 1
            while run < end and highs[run] >> 1 == high:
                if rule == SUM:
                    value += weights[run]
                elif rule == MEAN:
                    value += (weights[run] - value) / (run - e + 1)
                else:
                    value = greater(value, weights[run])
                run += 1
            for row, column in ((low, high), (high, low)):
                slot = np.uint32(indptr[row + 1])
                indptr[row + 1] = slot + 1
                indices[slot] = column
                data[slot] = value
            e = run


@loop
def count_symmetric(matrix: Array) -> int:
    """Count the edges' cells off the diagonal, or give -1 for an undefined or asymmetric one."""
    n = len(matrix)
    count = 0
    clean = True
    for top in range(0, n, 32):
        for left in range(top, n, 32):
            for i in range(top, lesser(top + 32, n)):
                for j in range(greater(left, i + 1), lesser(left + 32, n)):
                    a = matrix[i, j]
                    b = matrix[j, i]
                    clean &= abs(a - b) <= ROUNDING * greater(abs(a), abs(b)) < np.inf
                    count += a != 0
        if not clean:
            return -1
    return 2 * count


@kernel
def _compress(matrix: Array, count: int) -> tuple[Array, Array, Array]:
    """CSR arrays of a matrix that `count_symmetric` accepted, with the mean of its halves."""
    n = len(matrix)
    k = 0
    indptr = np.zeros(n + 1, np.int32)
    indices = np.empty(count + 1, np.int32)
    data = np.empty(count + 1)
    for i in range(n):
        for j in range(n):
            upper = matrix[lesser(i, j), greater(i, j)]
            value = upper + (matrix[greater(i, j), lesser(i, j)] - upper) / 2
            indices[k] = j
            data[k] = value
            k += (value != 0) & (i != j)
        indptr[i + 1] = k
    return indptr, indices[:count], data[:count]


_RULES = {"mean": MEAN, "max": MAX}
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


def _sorted_pairs(records: Records, parts: Parts) -> Pairs:
    return Pairs(parts.nodes, records.tails, records.heads, records.weights)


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
    records: Records, parts: Parts, survey: Survey, policy: Policy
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
    records: Records, policy: Policy, parts: Parts, directed: Array, pairs: Pairs | None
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
    records: Records, policy: Policy, parts: Parts, pairs: Pairs | None
) -> tuple[Csr, Array]:
    """Symmetric weights. A graph that gives each edge once each way has each weight once."""
    pairs = pairs or _sorted_pairs(records, parts)
    survey = pairs.survey
    check_edges(survey.n_pairs.sum())
    rules = np.full(len(parts.nodes), _RULES.get(policy.combine or "sum", SUM))
    repeats = survey.n_records > survey.n_pairs
    if records.kind != "undirected" and not policy.count:
        mirrored = survey.n_mirrored == survey.n_pairs
        rules[mirrored] = MEAN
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
    count = count_symmetric(values)
    if count < 0:
        return None
    check_edges(count / 2)
    csr = Csr(*_compress(values, count))
    if policy.negative != "keep" and csr.data.min(initial=0) < 0:
        return None
    return csr.with_data(np.ones(count)) if policy.unit_weights else csr


def from_pairs(n: int, tails: Array, heads: Array, weights: Array, directed: bool = False) -> Csr:
    """Build the arrays of edges or arcs that the package made itself."""
    records = Records(range(n), tails, heads, weights, "directed" if directed else "undirected")
    return merge(records, _OWN_EDGES, Parts(Segments.whole(n))).csr


_OWN_EDGES = Policy(loops="drop")


_DEFAULTS = Policy()
_shared_traits = lru_cache(maxsize=1024)(Traits)  # many graphs share one


class Draft(NamedTuple):
    """The records of one graph, to which `policy` is yet to be applied."""

    records: Records
    policy: Policy
    name: str | None = None
    metadata: Mapping[str, Any] = {}

    @property
    def kind(self) -> Hashable:
        """What graphs must have in common to be finished together."""
        records = self.records
        weights = records.weight_name, records.weight_rivals
        return records.kind, records.bare, records.timed, weights, self.policy.count


def draft(
    content: Records | Cells,
    policy: Policy,
    name: str | None = None,
    metadata: Mapping[str, Any] | None = None,
) -> Draft | WeightedGraph:
    """The cheap steps that one graph takes alone. They finish a symmetric dense matrix."""
    if isinstance(content, Records):
        check_nodes(len(content.nodes))
        records = as_two_mode(content) if policy.bipartite else content
        is_two_mode = policy.bipartite
    else:
        if policy.count:
            text = "count=True counts the rows of an edge list, so a matrix kept its weights."
            notice("ignored argument", text)
            policy = replace(policy, count=False)
        cells = checked_cells(content, policy.bipartite)
        if graph := _from_symmetric(cells, policy, name, metadata):
            return graph
        records = cell_records(cells, policy.bipartite)
        is_two_mode = "side" in records.node_data.columns
    if is_two_mode and policy.directed == "auto" and records.kind in ("rows", "matrix"):
        records = replace(records, kind="undirected")  # its sides are no direction
    return Draft(records, policy, name, metadata or {})


def _from_symmetric(
    cells: Cells, policy: Policy, name: str | None, metadata: Mapping[str, Any] | None
) -> WeightedGraph | None:
    is_dense = isinstance(cells.values, np.ndarray) and cells.columns is None
    wants_arcs = policy.directed is True or (policy.directed == "auto" and policy.guesses_arcs)
    csr = compress_symmetric(cells.values, policy) if is_dense and not wants_arcs else None
    if csr is None:
        return None
    diagonal = without_signs(cells.values.diagonal(), policy)
    loops, (kind,) = judge_loops(diagonal, Segments.whole(csr.n_nodes), policy)
    traits = _shared_traits(
        signed=bool(csr.data.min(initial=0) < 0),
        direction_guessed=policy.directed == "auto",
        bare=cells.bare,
        diagonal=kind,
        options=_heeded(policy, None),
    )
    return assemble(csr, cells.rows, name, metadata, traits=traits, loops=loops)


def _heeded(policy: Policy, weight_name: Hashable | None) -> Options:
    """The caller's options, without the name of a weight that the graph had no use for."""
    if weight_name is not None or policy.weight is None:
        return policy.options
    return tuple(option for option in policy.options if option[0] != "weight")


def build(
    content: Records | Cells,
    policy: Policy,
    name: str | None = None,
    metadata: Mapping[str, Any] | None = None,
) -> WeightedGraph:
    """Apply the input policy to one graph."""
    return finished(draft(content, policy, name, metadata))


def finished(graph: Draft | WeightedGraph) -> WeightedGraph:
    """Finish one graph. The caller names it in messages."""
    return graph if isinstance(graph, WeightedGraph) else build_drafts([graph]).graph(0)


def build_drafts(drafts: Sequence[Draft], subject: Any = lambda graph: None) -> Batch:
    """Finish graphs that all have the same `Draft.kind`."""
    first = drafts[0].records
    records = replace(
        Records.joined([each.records for each in drafts]),
        bare=first.bare,
        timed=first.timed,
        weight_name=first.weight_name,
        weight_rivals=first.weight_rivals,
    )
    labels = [each.records.nodes for each in drafts]
    parts = Parts(Segments.of_sizes(map(len, labels)), subject)
    batch = build_batch(records, drafts[0].policy, parts, labels)
    names = [each.name for each in drafts]
    return replace(batch, names=names, metadata=[dict(each.metadata) for each in drafts])


def build_listings(listings: Sequence[Listing], kind: Kind, policy: Policy, subject: Any) -> Batch:
    """Finish small NetworkX graphs that agree in direction and in the name of their weights."""
    labels: list[Sequence[Hashable]] = [each.nodes for each in listings]
    parts = Parts(Segments.of_sizes(map(len, labels)), subject)
    batch = build_batch(records_of(listings, kind), policy, parts, labels)
    names = [each.name for each in listings]
    return replace(batch, names=names, metadata=[each.metadata for each in listings])


def build_batch(
    records: Records, policy: Policy, parts: Parts, labels: list[Sequence[Hashable]]
) -> Batch:
    """Apply the input policy to graphs that lie side by side. They get no names or metadata yet."""
    merged = merge(records, policy, parts)
    loops, diagonals = judge_loops(merged.loops, parts.nodes, policy)
    origin = is_guessed(records, policy), records.bare, records.weight_name, records.weight_rivals
    options = _heeded(policy, records.weight_name)
    flags = merged.directed, signs_of(merged.csr, parts.nodes), merged.one_sided
    kinds = list(zip(*(each.tolist() for each in flags), diagonals, strict=True))
    traits = {
        (directed, signed, *rest): _shared_traits(directed, signed, *origin, *rest, options)
        for directed, signed, *rest in set(kinds)
    }
    return Batch(
        merged.csr,
        parts.nodes,
        labels,
        [None] * len(labels),
        [{}] * len(labels),
        list(map(traits.__getitem__, kinds)),
        records.node_data,
        merged_edge_data(records, policy, merged, parts),
        loops,
        merged.downward,
    )


def records_in(batch: Batch, kind: Kind) -> Records:
    """The edges of checked graphs, each in the direction in which it was given."""
    nodes = batch.labels[0] if len(batch) == 1 else list(chain.from_iterable(batch.labels))
    tails, heads, weights = batch.edge_list()
    if batch.downward is not None:
        tails, heads = np.where(batch.downward, [heads, tails], [tails, heads])
    data = {"node_data": batch.node_data, "edge_data": batch.edge_data}
    return Records(nodes, tails, heads, weights, kind, **data)  # type: ignore[arg-type]


def _merged_again(batch: Batch, chosen: Array, kind: Kind, policy: Policy) -> Batch:
    """Take the edges of the chosen graphs for records of this kind, and apply a policy to them."""
    if not chosen.any():
        return batch
    if not chosen.all():
        own = np.flatnonzero(chosen)
        others = np.flatnonzero(~chosen)
        changed = _merged_again(batch.take(own), chosen[own], kind, policy)
        mixed = Batch.joined([changed, batch.take(others)]).take(np.argsort([*own, *others]))
        return replace(mixed, places=batch.places)
    parts = Parts(batch.nodes, batch.subject)
    new = build_batch(records_in(batch, kind), policy, parts, batch.labels)
    pairs = list(zip(batch.traits, new.traits, strict=True))
    kinds = {
        (old, own): old._replace(directed=own.directed, signed=own.signed, one_sided=own.one_sided)
        for old, own in set(pairs)
    }
    traits = list(map(kinds.__getitem__, pairs))
    return replace(
        batch, csr=new.csr, traits=traits, edge_data=new.edge_data, downward=new.downward
    )


def conformed(batch: Batch, policy: Policy) -> Batch:
    """Bring checked graphs into line with what has been settled about direction and loops."""
    if not any(map(policy.contradicts, batch.kinds)):
        return batch
    turns = batch.marks(policy.turns_to_arcs)
    one_sided = batch.marks(lambda kind: kind.one_sided)
    batch = _merged_again(batch, turns & one_sided, "directed", _DEFAULTS)
    batch = _merged_again(batch, turns & ~one_sided, "undirected", Policy(directed=True))
    return batch.with_traits(lambda kind: kind._replace(diagonal=policy.diagonal_of(kind)))


def reconvert_batch(batch: Batch, policy: Policy) -> Batch:
    """Return checked graphs as they are, unless an option asks for a change."""
    if not policy.options:
        return batch
    if policy.negative == "error":
        _refuse_signs(batch, policy)
    if policy.negative in ("abs", "drop"):
        batch = _without_signs(batch, policy)
    if policy.directed is True:
        batch = conformed(batch, Policy(guesses_arcs=True))
        batch = _merged_again(batch, ~batch.directed, "undirected", Policy(directed=True))
    if policy.directed is False:
        undirected = Policy(combine=policy.combine, directed=False)
        batch = _merged_again(batch, batch.directed, "directed", undirected)
    if policy.unit_weights:
        loops = None if batch.loops is None else read_only(batch.loops != 0, float)
        batch = replace(batch, csr=batch.csr.with_data(np.ones(batch.entries.total)), loops=loops)

    def remembering(kind: Traits) -> Traits:
        return kind._replace(
            signed=kind.signed and not policy.unit_weights,
            direction_guessed=kind.direction_guessed and policy.directed == "auto",
            diagonal=policy.diagonal_of(kind),
            options=tuple((dict(kind.options) | dict(_heeded(policy, None))).items()),
        )

    return batch.with_traits(remembering)


def _without_signs(batch: Batch, policy: Policy) -> Batch:
    unsigned = Policy(negative=policy.negative, guesses_arcs=False)
    one_sided = batch.marks(lambda kind: kind.one_sided)
    batch = _merged_again(batch, batch.signed & one_sided, "rows", unsigned)
    batch = _merged_again(batch, batch.signed & batch.directed, "directed", unsigned)
    batch = _merged_again(batch, batch.signed, "undirected", unsigned)
    if batch.loops is None:
        return batch
    return replace(batch, loops=read_only(without_signs(batch.loops, policy)))


def reconvert(graph: WeightedGraph, policy: Policy) -> WeightedGraph:
    """Return one checked graph as it is, unless an option or a fitted policy asks for a change."""
    if policy.bipartite:
        graph = with_two_modes(graph)
    if not (policy.options or policy.contradicts(traits_of(graph))):
        return graph
    return _renamed_as(graph, conformed(reconvert_batch(_unnamed(graph), policy), policy))


def with_two_modes(graph: WeightedGraph) -> WeightedGraph:
    """The graph with its nodes ordered by side."""
    if "side" in node_data_of(graph).columns and sides_of(graph) is not None:
        return graph
    records = records_in(Batch.of([graph]), "directed" if graph.is_directed() else "undirected")
    records.bare = traits_of(graph).bare
    return build(records, Policy(bipartite=True), graph.name, graph.metadata)


def _unnamed(graph: WeightedGraph) -> Batch:
    """One graph as a batch that leaves it to the caller to name it in messages."""
    return replace(Batch.of([graph]), names=[None])


def _renamed_as(graph: WeightedGraph, changed: Batch) -> WeightedGraph:
    return replace(changed, names=[graph.name]).graph(0)


def symmetrise_batch(batch: Batch, uses: Uses = (), policy: Policy = _DEFAULTS) -> Batch:
    """Reduce graphs to what a method can use; by default, the paper's undirected, positive graph.

    This is the one place where a checked graph is refused for its signs, or is symmetrised. An
    undirected edge is two arcs, so each pair gets the mean of its arcs.
    """
    if "sign" not in uses:
        _refuse_signs(batch, _DEFAULTS, with_loops="loops" in uses)
    if "direction" in uses or not batch.directed.any():
        return batch
    if policy.symmetrise_by == "sum":
        batch = _merged_again(batch, batch.directed, "directed", Policy(directed=False))
    else:
        shares = batch.entries.spread(np.where(batch.directed, 0.5, 1))
        halved = replace(batch, csr=batch.csr.with_data(batch.csr.data * shares))
        batch = _merged_again(halved, batch.directed, "undirected", _DEFAULTS)
    is_binary = batch.marks(lambda kind: Policy(**dict(kind.options)).unit_weights)
    weights = np.where(batch.entries.spread(is_binary), 1.0, batch.csr.data)
    return replace(batch, csr=batch.csr.with_data(weights))


def _refuse_signs(batch: Batch, policy: Policy, with_loops: bool = False) -> None:
    if batch.signed.any():
        entry = int((batch.csr.data < 0).argmax())
        ends = batch.csr.rows()[entry], batch.csr.indices[entry]
        weight = batch.csr.data[entry]
    elif with_loops and batch.loop_weights.min() < 0:
        ends = (batch.loop_weights.argmin(),) * 2
        weight = batch.loop_weights.min()
    else:
        return
    position = batch.nodes.owner_of(ends[0])
    labels = (batch.labels[position][end - batch.nodes.starts[position]] for end in ends)
    with batch.about(position):
        raise negative_weight(name_edge(*labels), weight, policy)


def symmetrise(graph: WeightedGraph, uses: Uses = (), policy: Policy = _DEFAULTS) -> WeightedGraph:
    """Reduce one graph to what a method can use, as `symmetrise_batch` does."""
    traits = traits_of(graph)
    keeps_signs = "sign" in uses or not (traits.signed or traits.diagonal == "data")
    if keeps_signs and ("direction" in uses or not traits.directed):
        return graph
    return _renamed_as(graph, symmetrise_batch(_unnamed(graph), uses, policy))


def magnitudes(graph: WeightedGraph) -> Csr:
    """The sizes of the weights. Each pair of a directed graph has the mean of its arcs."""
    csr = csr_of(graph)
    if traits_of(graph).signed:
        csr = csr.with_data(np.abs(csr.data))
    return Csr.of(csr.matrix() / 2 + csr.matrix().T / 2) if graph.is_directed() else csr


def checked_cells(cells: Cells, bipartite: bool) -> Cells:
    """The matrix with labels and floats. `columns` stays None only if they are the rows' nodes."""
    shape = cells.values.shape
    if len(shape) != 2 or (shape[0] != shape[1] and cells.columns is None and not bipartite):
        raise EgoEmbedError(
            f"a weight matrix must be square, but this one has shape {shape}. For a list of edges, "
            "pass a DataFrame with the columns source, target and weight. If rows and columns are "
            "two kinds of node, give bipartite=True (--bipartite)."
        )
    check_nodes(sum(shape) if bipartite else max(shape))
    rows = range(shape[0]) if cells.rows is None else cells.rows
    columns = cells.columns
    if cells.rows is None:
        columns = range(shape[0], sum(shape)) if bipartite else None
    elif bipartite and columns is None:
        columns = rows

    def name_cell(cell: int) -> str:
        row, column = divmod(cell, shape[1])
        return name_edge(rows[row], (rows if columns is None else columns)[column])

    values = cells.values
    if isinstance(values, np.ndarray):
        values = to_floats(values, name_cell)
        if columns is None and np.isnan(values.min()):
            values = _without_unmeasured(values)
    return Cells(values, rows, columns, cells.place, cells.bare or cells.rows is None)


def _without_unmeasured(values: Array) -> Array:
    """Give no edges to a node that was not measured: all of whose pairs are NaN.

    In a triangle, the other cell of such a pair is 0.
    """
    is_missing = np.isnan(values) & (np.isnan(values.T) | (values.T == 0))
    is_missing |= is_missing.T | np.eye(len(values), dtype=bool)
    is_unmeasured = is_missing.all(axis=1)
    if is_unmeasured.all():
        return values
    known = np.where(is_unmeasured | is_unmeasured[:, None], 0, values)
    diagonal = values.diagonal()[~is_unmeasured]
    if np.allclose(diagonal, diagonal[0], rtol=1e-6, atol=0):  # which must go on holding no data
        np.fill_diagonal(known, diagonal[0])
    return known


def cell_records(cells: Cells, bipartite: bool) -> Records:
    """A record for each cell. Labels that share none are two sides; others are one set of nodes."""
    tails, heads, weights = _entries(cells.values)
    rows = cells.rows or ()
    columns = cells.columns
    nodes: Sequence[Hashable] = rows
    node_data = NO_ATTRIBUTES
    if columns is not None and (bipartite or set(rows).isdisjoint(columns)):
        numbered = isinstance(rows, range) and isinstance(columns, range)
        nodes = range(len(rows) + len(columns)) if numbered else joined_labels(rows, columns)
        heads = heads + len(rows)
        node_data = Attributes({"side": side_column(len(rows), len(columns))})
    elif columns is not None:
        nodes = list(dict.fromkeys([*rows, *columns]))
        position = {label: i for i, label in enumerate(nodes)}
        heads = np.array([position[label] for label in columns], np.int32)[heads]
    records = Records(nodes, tails, heads, weights, "matrix", node_data=node_data, bare=cells.bare)
    if place_of_row := cells.place:
        records.place = lambda record: place_of_row(int(tails[record]))
    return records


def _entries(matrix: Any) -> tuple[Array, Array, Array]:
    """The row, column and value of each cell that is stored, or that is not 0."""
    if not sparse.issparse(matrix):
        rows, columns = matrix.nonzero()
        return rows, columns, matrix[rows, columns]
    is_canonical = getattr(matrix, "has_canonical_format", False)
    if matrix.format == "csr" and is_canonical:  # which spares SciPy's checks of a new matrix
        degrees = matrix.indptr[1:] - matrix.indptr[:-1]
        n_stored = matrix.indptr[-1]
        rows = np.arange(len(degrees), dtype=np.int32).repeat(degrees)
        return rows, matrix.indices[:n_stored], matrix.data[:n_stored]
    entries = matrix.tocoo()
    if matrix.dtype.kind in "biuf" and not is_canonical:
        entries = entries.astype(bool if matrix.dtype == bool else float, copy=True)
        entries.sum_duplicates()  # several entries of one cell are one value, as in SciPy
    return entries.row, entries.col, entries.data
