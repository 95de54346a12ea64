"""From edge records or matrices to checked graphs, and from those to what a method can use.

The input policy is applied to the records of many graphs at once, which lie side by side. One graph
is the case of a batch of one. To change a checked graph, we take its edges for records again.
"""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import repeat
from typing import Any

import numpy as np

from .._support.checks import Array, check_edges, check_nodes, read_only
from .._support.errors import EgoEmbedError, notice
from .._support.jit import greater, lesser, loop, prefetch
from .._support.segments import Segments
from .batch import Batch, Places, sides_of, signs_of
from .core import Csr, WeightedGraph, assemble, csr_of, node_data_of, renamed, traits_of
from .policy import Options, Policy, Traits, Uses
from .records import Cells, Records, as_two_mode, not_a_number, to_floats

ROUNDING = 1e-3  # two directions this close, relatively, are one weight
_CONSTANT = 1e-6  # the relative spread of a diagonal that holds no data
_AHEAD = 16  # how many entries before their use their places are fetched from memory
_NONE_MARKED = np.zeros(0, bool)
U = np.uint64  # An unsigned index spares numba a test for a negative one.
_DEFAULTS = Policy()
_ALONE = Places(None, [0], [None])  # of one graph, which the caller names in messages


def build(
    content: Records | Cells,
    policy: Policy,
    name: str | None = None,
    metadata: Mapping[str, Any] | None = None,
) -> WeightedGraph:
    """Apply the input policy to one graph."""
    graph = draft(content, policy)
    if isinstance(graph, Records):
        graph = build_batch(graph, policy).graph(0)
    return renamed(graph, name, metadata)


def draft(content: Records | Cells, policy: Policy) -> Records | WeightedGraph:
    """The cheap steps that one graph takes alone. They finish a symmetric dense matrix."""
    if isinstance(content, Records):
        check_nodes(len(content.nodes))
        is_two_mode = policy.bipartite
        records = as_two_mode(content) if is_two_mode else content
    else:
        is_two_mode = policy.bipartite or content.columns is not None
        values = content.checked(is_two_mode)
        if policy.count:
            text = "count=True counts the rows of an edge list, so a matrix kept its weights."
            notice("ignored argument", text)
        if not is_two_mode and (graph := _from_symmetric(values, content.rows, policy)):
            return graph
        records = content.records(values, is_two_mode)
    if is_two_mode and policy.directed == "auto" and records.kind in ("rows", "matrix"):
        records = replace(records, kind="undirected")  # its sides are no direction
    return records


def _from_symmetric(values: Any, nodes: Any, policy: Policy) -> WeightedGraph | None:
    """The short way for a dense, symmetric matrix whose weights stay as they are, or None."""
    wants_arcs = policy.directed is True or (policy.directed == "auto" and policy.guesses_arcs)
    if wants_arcs or policy.count or not isinstance(values, np.ndarray):
        return None
    n_loops = np.count_nonzero(values.diagonal())
    count = np.count_nonzero(values) - n_loops
    check_edges(count / 2)
    indptr = np.zeros(len(values) + 1, np.int32)
    indices = np.empty(count + 1, np.int32)  # the kernel writes one place ahead
    data = np.empty(count + 1)
    if not _compress_symmetric(read_only(values), indptr, indices, data):
        return None
    is_signed = bool(data[:count].min(initial=0) < 0)
    if is_signed and policy.negative != "keep":
        return None
    csr = Csr(indptr, indices[:count], np.ones(count) if policy.unit_weights else data[:count])
    loops, kind = None, "empty"
    if n_loops:
        diagonal = without_signs(values.diagonal(), policy)
        loops, (kind,) = judge_loops(diagonal, Segments.whole(len(values)), policy)
    traits = Traits(
        signed=is_signed and not policy.unit_weights,
        direction_guessed=policy.directed == "auto",
        bare=nodes is None,
        diagonal=kind,
        options=_heeded(policy, None),
    )
    return assemble(csr, nodes, traits=traits, loops=loops)


@loop
def _compress_symmetric(matrix: Array, indptr: Array, indices: Array, data: Array) -> bool:
    """Write the mean of a matrix's halves as CSR arrays, and return whether the halves agree."""
    k = 0
    for i in range(len(matrix)):
        agree = True
        for j in range(len(matrix)):
            upper = matrix[lesser(i, j), greater(i, j)]
            lower = matrix[greater(i, j), lesser(i, j)]
            slack = ROUNDING * greater(abs(upper), abs(lower))
            agree &= (i == j) | ((abs(upper - lower) <= slack) & (slack < np.inf))
            indices[k] = j
            data[k] = upper + (lower - upper) / 2
            k += (matrix[i, j] != 0) & (i != j)
        if not agree:
            return False
        indptr[i + 1] = k
    return True


def build_batch(records: Records, policy: Policy, directed: Array | None = None) -> Batch:
    """Apply the input policy to graphs that lie side by side. They get no names or metadata yet.

    `directed` tells which of them are to keep direction, where that is settled already.
    """
    check_nodes(len(records.nodes))
    check_edges(len(records.tails) / 2)
    policy = replace(policy, count=False) if policy.count and records.is_matrix else policy
    nodes = records.node_segments()
    records = replace(records, weights=_checked_weights(records, policy))
    loops, diagonals = judge_loops(_merged_loops(records, nodes, policy), nodes, policy)
    is_real = (records.tails != records.heads) & (records.weights != 0)
    if not is_real.all():
        records = records.take(np.flatnonzero(is_real))

    is_guessed = policy.directed == "auto" and records.kind not in ("directed", "undirected")
    if directed is None:
        is_declared = policy.directed == "auto" and records.kind == "directed"
        directed = np.full(len(nodes), policy.directed is True or is_declared)
    pairs = _Pairs(_with_both_arcs(records, nodes, directed), nodes, directed)
    mirrored = pairs.mirrored_graphs()
    if is_guessed:
        directed = _guess_direction(pairs, mirrored, policy)
    if is_guessed and directed.any():
        pairs = _Pairs(records, nodes, directed)
    # Counted rows are events, so two that mirror each other both count.
    is_averaged = mirrored & ~directed & (records.kind != "undirected" and not policy.count)
    csr, firsts = pairs.merged(policy, is_averaged)
    downward = pairs.is_turned[firsts]
    edge_data = pairs.records.edge_data.only(policy.edge_data)

    common = Traits(
        direction_guessed=is_guessed,
        bare=records.bare,
        weight_name=records.weight_name,
        weight_rivals=records.weight_rivals,
        options=_heeded(policy, records.weight_name),
    )
    flags = directed, signs_of(csr, nodes), ~directed & ~mirrored & is_guessed
    return Batch(
        csr,
        nodes,
        records.graphs or [records.nodes],
        [None] * len(nodes),
        [{}] * len(nodes),
        list(map(_varied, repeat(common), *(each.tolist() for each in flags), diagonals)),
        records.node_data,
        edge_data and edge_data.take(pairs.numbers()[firsts]),
        loops,
        downward if downward.any() else None,
    )


@lru_cache(maxsize=1024)
def _varied(common: Traits, directed: bool, signed: bool, one_sided: bool, diagonal: str) -> Traits:
    """The traits of one graph of a batch. Graphs of one kind share one object."""
    return common._replace(directed=directed, signed=signed, one_sided=one_sided, diagonal=diagonal)


def _heeded(policy: Policy, weight_name: Hashable | None) -> Options:
    """The caller's options, without the name of a weight that the graph had no use for."""
    if weight_name is not None or policy.weight is None:
        return policy.options
    return tuple(option for option in policy.options if option[0] != "weight")


def _checked_weights(records: Records, policy: Policy) -> Array:
    """Settle weights that are negative or no number. A loop may be undefined."""
    weights = to_floats(records.weights, records.describe)
    if len(weights) == 0 or (weights.min() > 0 and weights.max() < np.inf):
        return weights
    is_edge = records.tails != records.heads
    is_bad = ~np.isfinite(weights) & is_edge
    if is_bad.any():
        raise not_a_number(records.describe(is_bad.argmax()), records.weights[is_bad.argmax()])
    if policy.negative == "error":
        _refuse_negative(records, (weights < 0) & is_edge, "negative='keep' keeps the signs.")
    return without_signs(weights, policy)


def _refuse_negative(records: Records, is_negative: Array, other_cure: str) -> None:
    """Raise for the first of the marked records, if there is one."""
    if is_negative.any():
        record = is_negative.argmax()
        raise EgoEmbedError(
            f"{records.describe(record)} has weight {float(records.weights[record]):g}, but "
            "weights cannot be negative here. Rescale them, or convert with negative='abs' or "
            f"negative='drop' (as_graph, --negative). {other_cure}"
        )


def without_signs(weights: Array, policy: Policy) -> Array:
    """Apply the option `negative` to weights that it does not refuse."""
    if policy.negative == "abs":
        return np.abs(weights)
    return np.maximum(weights, 0) if policy.negative == "drop" else weights


def _merged_loops(records: Records, nodes: Segments, policy: Policy) -> Array | None:
    """Each node's weight to itself, or None if no record is a loop or they are to be dropped."""
    is_loop = records.tails == records.heads
    if policy.loops == "drop" or not is_loop.any():
        return None
    pairs = _Pairs(records.take(np.flatnonzero(is_loop)), nodes, np.zeros(len(nodes), bool))
    loops = np.zeros(nodes.total)
    loops[pairs.rows[pairs.is_first]] = pairs.combined(policy.combine)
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


def _with_both_arcs(records: Records, nodes: Segments, directed: Array) -> Records:
    """Follow each undirected record of a directed graph with its reverse."""
    mutual = True if records.kind == "undirected" else records.mutual
    if mutual is None or not directed.any():
        return records
    is_doubled = mutual & directed[nodes.owners[records.tails]]
    rows = np.arange(len(is_doubled)).repeat(np.where(is_doubled, 2, 1))
    return records.take(rows).turned(np.diff(rows, prepend=-1) == 0)


@loop
def _update_means(means: Array, pairs: Array, later: Array) -> None:
    """Turn each pair's first weight into the mean with its `later` ones, whose `pairs` are sorted.

    A running mean gives equal weights back to the last bit.
    """
    count = 1  # of the pair's weights that its mean holds
    for k in range(len(pairs)):
        if k and pairs[k] != pairs[k - 1]:
            count = 1
        count += 1
        means[pairs[k]] += (later[k] - means[pairs[k]]) / count


class _Pairs:
    """Records in the order of their pairs of nodes. Those of one pair stay in their own order.

    The arrays have an item for each sorted record: its cell in `rows` and `columns`, its weight,
    and whether it `is_first` of its pair. In a graph that is not `directed`, the cell lies above
    the diagonal, and a record from below it `is_turned`. `graphs` tells which sorted records
    belong to each graph.
    """

    def __init__(self, records: Records, nodes: Segments, directed: Array) -> None:
        self.records = records
        self.nodes = nodes
        self.directed = directed
        rows = np.minimum(records.tails, records.heads, dtype=np.int32)
        columns = np.maximum(records.tails, records.heads, dtype=np.int32)
        if directed.any():
            is_arc = directed[nodes.owners[records.tails]]
            rows, columns = np.where(is_arc, [records.tails, records.heads], [rows, columns])
        # Whether a record is turned travels in the lowest bit of the end that is not sorted by.
        by_column = _by_row(
            nodes.total, columns, (rows << 1) | (rows != records.tails), records.weights
        )
        marked_columns = (by_column.rows() << 1) | (by_column.indices & 1)
        by_row = _by_row(nodes.total, by_column.indices >> 1, marked_columns, by_column.data)
        self.graphs = Segments(by_row.indptr[nodes.offsets])
        self.rows = by_row.rows()
        self.columns = by_row.indices >> 1
        self.is_turned = (by_row.indices & 1).astype(bool)
        self.weights = by_row.data
        self.is_first = _differs(self.rows) | _differs(self.columns)

    def numbers(self) -> Array:
        """The number of each sorted record. They are sorted in the place of the weights."""
        numbered = replace(self.records, weights=np.arange(len(self.weights), dtype=float))
        return _Pairs(numbered, self.nodes, self.directed).weights.astype(int)

    def reverses(self) -> Array:
        """Whether each record runs against the one before it, which joins the same pair."""
        return ~self.is_first & _differs(self.is_turned)

    def mirrored_graphs(self) -> Array:
        """Whether each graph gives every pair just twice: once each way, with one weight."""
        if self.is_first.all():
            return self.graphs.sizes == 0
        is_mirror = self.reverses() & np.roll(self.is_first, 1)
        unequal = np.flatnonzero(is_mirror & _differs(self.weights))
        own, other = self.weights[[unequal, unequal - 1]] / 2  # halved, so that none overflows
        is_mirror[unequal] = abs(own - other) <= ROUNDING * np.maximum(abs(own), abs(other))
        return 2 * self.graphs.count(is_mirror) == self.graphs.sizes

    @np.errstate(invalid="ignore", over="ignore")
    def combined(self, rule: str | None) -> Array:
        """One weight for each pair, by a rule of the option `combine`."""
        merged = self.weights[self.is_first]
        repeats = np.flatnonzero(~self.is_first)
        pairs = repeats - np.arange(1, len(repeats) + 1)  # The number of each repeat's pair.
        later = self.weights[repeats]
        if rule == "mean":
            _update_means(merged, pairs, later)
        else:
            (np.maximum if rule == "max" else np.add).at(merged, pairs, later)
        return merged

    def merged(self, policy: Policy, is_averaged: Array) -> tuple[Csr, Any]:
        """The matrix, and the place of each edge's first record among the sorted ones.

        The graphs that are marked as `is_averaged` take the mean of a pair's records.
        """
        firsts: Any = slice(None)
        weights = self.weights
        if not self.is_first.all():
            firsts = np.flatnonzero(self.is_first)
            weights = self._merged_weights(policy, is_averaged)
        if policy.unit_weights:
            weights = np.ones(len(weights))
        elif not weights.all():  # weights of both signs have cancelled
            firsts = firsts[weights != 0]
            weights = weights[weights != 0]
        is_edge = ~self.directed.repeat(self.graphs.sizes)[firsts]
        check_edges(int(np.count_nonzero(is_edge)))
        csr = _by_row(self.nodes.total, self.rows[firsts], self.columns[firsts], weights, is_edge)
        return csr.frozen(), firsts

    def _merged_weights(self, policy: Policy, is_averaged: Array) -> Array:
        """One weight for each pair, unless the repeats are refused or their sum is too large."""
        if is_averaged.all():  # Then every pair has two records.
            return self.weights[::2] + (self.weights[1::2] - self.weights[::2]) / 2
        takes_mean = is_averaged.repeat(self.graphs.sizes)
        self._refuse_repeats(policy, ~self.is_first & ~takes_mean)
        weights = self.combined(policy.combine)
        if is_averaged.any():
            weights = np.where(takes_mean[self.is_first], self.combined("mean"), weights)
        if not (np.isfinite(weights).all() or policy.unit_weights):
            record = self.numbers()[self.is_first][np.isfinite(weights).argmin()]
            raise EgoEmbedError(
                f"{self.records.describe(record)} and its repeats add up beyond 1e308. Divide all "
                "weights by a constant."
            )
        return weights

    def _refuse_repeats(self, policy: Policy, is_repeat: Array) -> None:
        """Refuse the marked repeats if the policy says so, or if they may be copied rows."""
        cause = "is given more than once"
        may_be_copies = self.records.kind == "rows" and not self.records.timed
        if policy.combine is None and may_be_copies and policy.attribute is not None:
            are_copies = ~self.graphs.any(is_repeat & _differs(self.weights))
            is_repeat = is_repeat & are_copies.repeat(self.graphs.sizes)
            is_repeat[is_repeat] = self.weights[is_repeat] % 1 != 0
            cause += " with one weight, as every repeated pair is, so the rows may be copies"
        elif policy.combine != "error":
            return
        if is_repeat.any():
            raise EgoEmbedError(
                f"{self.records.describe(self.numbers()[is_repeat.argmax()])} {cause}. Give each "
                "edge once, or choose combine='mean' to keep one weight, 'sum' to add them, or "
                "'max' (--combine)."
            )


def _differs(values: Array) -> Array:
    """Whether each value differs from the one before it, as the first does."""
    differs = np.ones(len(values), bool)
    differs[1:] = values[1:] != values[:-1]
    return differs


def _by_row(
    n_rows: int, rows: Array, columns: Array, weights: Array, is_edge: Array = _NONE_MARKED
) -> Csr:
    """A stable counting sort of entries by their rows. Each marked one gains its mirror image.

    NumPy allocates the arrays, since it asks for huge pages, on which scattered writes are far
    faster.
    """
    size = len(rows) + np.count_nonzero(is_edge)
    ends = np.zeros(n_rows + 2, np.int32)
    result = Csr(ends[:-1], np.empty(size, np.int32), np.empty(size))
    entries = read_only(rows, np.int32), read_only(columns, np.int32), read_only(weights, float)
    _scatter(*entries, is_edge, ends, result.indices, result.data)
    return result


@loop
def _scatter(
    rows: Array,
    columns: Array,
    weights: Array,
    is_edge: Array,
    ends: Array,
    indices: Array,
    data: Array,
) -> None:
    """Count each row's entries, then write each at ``ends[row + 1]``, which moves on.

    `is_edge` is empty if no entry is to be mirrored.
    """
    for entry in range(len(rows)):
        ends[U(rows[entry] + 2)] += 1
    for entry in range(len(is_edge)):
        ends[U(columns[entry] + 2)] += is_edge[entry]
    for i in range(1, len(ends)):
        ends[i] += ends[i - 1]
    scattered = columns if len(is_edge) else rows  # Entries to be mirrored come in order of rows.
    for entry in range(len(rows)):
        coming = U(ends[U(scattered[lesser(entry + _AHEAD, len(rows) - 1)] + 1)])
        prefetch(indices, coming)
        prefetch(data, coming)
        row = rows[entry]
        column = columns[entry]
        for _ in range(2 if len(is_edge) and is_edge[entry] else 1):
            slot = U(ends[U(row + 1)])
            ends[U(row + 1)] += 1
            indices[slot] = column
            data[slot] = weights[entry]
            row, column = column, row


def _guess_direction(pairs: _Pairs, mirrored: Array, policy: Policy) -> Array:
    """Whether each graph is directed: it is neither one-sided nor `mirrored`, or another is.

    Counted rows are events, so two that mirror each other are arcs.
    """
    if pairs.records.kind == "arcs":
        has_arcs = pairs.graphs.sizes > 0
    elif pairs.records.kind == "rows":
        has_arcs = pairs.graphs.any(pairs.reverses())
    else:
        has_arcs = pairs.graphs.any(pairs.is_turned) & pairs.graphs.any(~pairs.is_turned)
    directed = has_arcs if policy.count else has_arcs & ~mirrored
    are_all_arcs = directed.any() if policy.guesses_arcs is None else policy.guesses_arcs
    return directed | are_all_arcs


def from_pairs(n: int, tails: Array, heads: Array, weights: Array, directed: bool = False) -> Csr:
    """Build the arrays of edges or arcs that the package made itself."""
    records = Records(range(n), tails, heads, weights, "directed" if directed else "undirected")
    return build_batch(records, _DEFAULTS).csr


def rebuilt(batch: Batch, records: Records, directed: Array, policy: Policy = _DEFAULTS) -> Batch:
    """Checked graphs with the edges of these records, of which the marked graphs keep direction.

    Of the policy, only `combine` and `negative` count.
    """
    merging = Policy(combine=policy.combine, negative=policy.negative, directed=False)
    new = build_batch(records, merging, directed)
    one_sided = batch.marks(lambda kind: kind.one_sided) & ~directed
    flags = (each.tolist() for each in (directed, new.signed, one_sided))
    traits = list(map(_varied, batch.traits, *flags, (kind.diagonal for kind in batch.traits)))
    return replace(
        new,
        names=batch.names,
        metadata=batch.metadata,
        traits=traits,
        loops=batch.loops,
        places=batch.places,
    )


def conformed(batch: Batch, policy: Policy) -> Batch:
    """Bring checked graphs into line with what has been settled about direction and loops."""
    if not any(map(policy.contradicts, batch.kinds)):
        return batch
    turns = batch.marks(policy.turns_to_arcs)
    if turns.any():
        batch = rebuilt(batch, Records.of_batch(batch), batch.directed | turns)
    return batch.with_traits(lambda kind: kind._replace(diagonal=policy.diagonal_of(kind)))


def reconvert_batch(batch: Batch, policy: Policy) -> Batch:
    """Return checked graphs as they are, unless an option asks for a change."""
    if not policy.options:
        return batch
    directed = batch.directed if policy.directed == "auto" else np.full(len(batch), policy.directed)
    if (policy.negative != "keep" and batch.signed.any()) or (directed != batch.directed).any():
        batch = rebuilt(batch, Records.of_batch(batch), directed, policy)
    if batch.loops is not None:
        loops = without_signs(batch.loops, policy)
        batch = replace(batch, loops=read_only(loops != 0 if policy.unit_weights else loops, float))
    if policy.unit_weights:
        batch = replace(batch, csr=batch.csr.with_data(np.ones(batch.entries.total)))

    def remembering(kind: Traits) -> Traits:
        return kind._replace(
            signed=kind.signed and not policy.unit_weights,
            direction_guessed=kind.direction_guessed and policy.directed == "auto",
            diagonal=policy.diagonal_of(kind),
            options=tuple((dict(kind.options) | dict(_heeded(policy, None))).items()),
        )

    return batch.with_traits(remembering)


def reconvert(graph: WeightedGraph, policy: Policy) -> WeightedGraph:
    """Return one checked graph as it is, unless an option or a fitted policy asks for a change."""
    if policy.bipartite:
        graph = with_two_modes(graph)
    if not (policy.options or policy.contradicts(traits_of(graph))):
        return graph
    return conformed(reconvert_batch(Batch.of([graph], places=_ALONE), policy), policy).graph(0)


def with_two_modes(graph: WeightedGraph) -> WeightedGraph:
    """The graph with its nodes ordered by side."""
    if "side" in node_data_of(graph).columns and sides_of(graph) is not None:
        return graph
    records = replace(
        Records.of_batch(Batch.of([graph], places=_ALONE)),
        kind="directed" if graph.is_directed() else "undirected",
        bare=traits_of(graph).bare,
    )
    return build(records, Policy(bipartite=True), graph.name, graph.metadata)


def symmetrise_batch(batch: Batch, uses: Uses = (), policy: Policy = _DEFAULTS) -> Batch:
    """Reduce graphs to what a method can use; by default, the paper's undirected, positive graph.

    This is the one place where a checked graph is refused for its signs, or is symmetrised. An
    undirected edge is two arcs, so each pair gets the mean of its arcs.
    """
    has_signed_loops = "loops" in uses and batch.loop_weights.min() < 0
    if "sign" not in uses and (batch.signed.any() or has_signed_loops):
        entries = batch.csr if batch.signed.any() else batch.with_diagonal().csr
        records = replace(
            Records.of_batch(batch),
            tails=entries.rows(),
            heads=entries.indices,
            weights=entries.data,
        )
        cure = "This method has no use for signs; to compare by them, use metric='auto'."
        _refuse_negative(records, records.weights < 0, cure)
    if "direction" in uses or not batch.directed.any():
        return batch
    records = Records.of_batch(batch)
    if policy.symmetrise_by == "mean":
        shares = batch.edges.spread(np.where(batch.directed, 0.5, 1))
        records = replace(records, weights=records.weights * shares, kind="undirected")
    batch = rebuilt(batch, records, np.zeros(len(batch), bool))
    is_binary = batch.marks(lambda kind: Policy(**dict(kind.options)).unit_weights)
    weights = np.where(batch.entries.spread(is_binary), 1.0, batch.csr.data)
    return replace(batch, csr=batch.csr.with_data(weights))


def symmetrise(graph: WeightedGraph, uses: Uses = (), policy: Policy = _DEFAULTS) -> WeightedGraph:
    """Reduce one graph to what a method can use, as `symmetrise_batch` does."""
    traits = traits_of(graph)
    keeps_signs = "sign" in uses or not (traits.signed or traits.diagonal == "data")
    if keeps_signs and ("direction" in uses or not traits.directed):
        return graph
    return symmetrise_batch(Batch.of([graph], places=_ALONE), uses, policy).graph(0)


def magnitudes(graph: WeightedGraph) -> Csr:
    """The sizes of the weights. Each pair of a directed graph has the mean of its arcs."""
    csr = csr_of(graph)
    if traits_of(graph).signed:
        csr = csr.with_data(np.abs(csr.data))
    return Csr.of(csr.matrix() / 2 + csr.matrix().T / 2) if graph.is_directed() else csr
