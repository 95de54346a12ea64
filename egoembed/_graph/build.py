"""From edge records or matrices to checked graphs, and from those to what a method can use."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._support.checks import Array, check_nodes, read_only
from .._support.errors import EgoEmbedError, notice
from .._support.segments import Segments
from .adapters import Listing, records_of
from .batch import Batch, signs_of
from .core import Csr, WeightedGraph, assemble, csr_of, node_data_of, traits_of
from .data import NO_ATTRIBUTES, Attributes
from .merge import (
    compress_symmetric,
    is_guessed,
    judge_loops,
    merge,
    merged_edge_data,
    negative_weight,
    without_signs,
)
from .policy import Options, Policy, Traits, Uses
from .records import Cells, Kind, Parts, Records, name_edge, to_floats
from .sides import as_two_mode, joined_labels, side_column, sides_of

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
