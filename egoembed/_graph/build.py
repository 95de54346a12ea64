"""From edge records or matrices to checked graphs, and from those to what a method can use."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Array
from .._support.limits import check_nodes
from .._support.notices import Topic, notice
from .._support.segments import Segments
from .batch import Batch, signs_of
from .cells import cell_records, checked_cells
from .core import Csr, Traits, WeightedGraph, assemble, csr_of, node_data_of, traits_of
from .data import NO_ATTRIBUTES, Attributes
from .listings import Listing, records_of
from .merge import compress_symmetric, merge, merged_edge_data, negative_weight
from .policy import Policy, Uses
from .records import Cells, Kind, Parts, Records, name_edge
from .sides import as_two_mode, sides_of

_NO_CHOICES = Policy()
_traits = cache(Traits)  # many graphs share one


class Draft(NamedTuple):
    """The records of one graph, to which `policy` is yet to be applied."""

    records: Records
    policy: Policy
    weight_name: Hashable
    name: str | None = None
    metadata: Mapping[str, Any] = {}

    @property
    def kind(self) -> Hashable:
        """What graphs must have in common to be finished together."""
        return self.records.kind, self.records.bare, self.policy.count, self.weight_name


def draft(
    content: Records | Cells,
    policy: Policy,
    name: str | None = None,
    metadata: Mapping[str, Any] | None = None,
) -> Draft | WeightedGraph:
    """The cheap steps that one graph takes alone. They finish a clean dense matrix."""
    if isinstance(content, Records):
        check_nodes(len(content.nodes))
        records = as_two_mode(content) if policy.bipartite else content
        return Draft(records, policy, weight_name_of(policy), name, metadata or {})
    if policy.count:
        notice(
            Topic.IGNORED_ARGUMENT,
            "count=True counts the rows of an edge list, so a matrix kept its weights.",
        )
        policy = replace(policy, count=False)
    cells = checked_cells(content, policy.bipartite)
    is_dense = isinstance(cells.values, np.ndarray)
    if is_dense and cells.columns is None and policy.directed is not True:
        csr = compress_symmetric(cells.values, cells.rows or (), policy)
        if csr is not None:
            traits = _traits(direction_guessed=policy.directed == "auto", bare=cells.bare)
            return assemble(csr, cells.rows, name, metadata, traits=traits)
    return Draft(cell_records(cells, policy.bipartite), policy, "weight", name, metadata or {})


def weight_name_of(policy: Policy) -> Hashable:
    """What the weights of edge records were called."""
    return "weight" if policy.attribute in (None, "auto") else policy.attribute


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
    records = Records.joined([each.records for each in drafts])
    labels = [each.records.nodes for each in drafts]
    first = drafts[0]
    parts = Parts(Segments.of_sizes(map(len, labels)), subject)
    batch = build_batch(records, first.policy, parts, labels)
    origins = {
        own: _traits(*own._replace(bare=first.records.bare, weight_name=first.weight_name))
        for own in set(batch.traits)
    }
    return replace(
        batch,
        names=[each.name for each in drafts],
        metadata=[dict(each.metadata) for each in drafts],
        traits=list(map(origins.__getitem__, batch.traits)),
    )


def build_listings(listings: Sequence[Listing], kind: Kind, policy: Policy, subject: Any) -> Batch:
    """Finish small NetworkX graphs that are all directed or all undirected."""
    labels: list[Sequence[Hashable]] = [each.nodes for each in listings]
    parts = Parts(Segments.of_sizes(map(len, labels)), subject)
    batch = build_batch(records_of(listings, kind), policy, parts, labels)
    names = [each.name for each in listings]
    return replace(batch, names=names, metadata=[each.metadata for each in listings])


def build_batch(
    records: Records, policy: Policy, parts: Parts, labels: list[Sequence[Hashable]]
) -> Batch:
    """Apply the input policy to graphs that lie side by side. They get no names or metadata yet."""
    csr, directed = merge(records, policy, parts)
    signed = signs_of(csr, parts.nodes) if policy.negative == "keep" else np.zeros_like(directed)
    guessed = policy.directed == "auto" and records.kind not in ("directed", "undirected")
    origin = guessed, records.bare, weight_name_of(policy)
    kinds = list(zip(directed.tolist(), signed.tolist(), strict=True))
    traits = {kind: _traits(*kind, *origin) for kind in set(kinds)}
    return Batch(
        csr,
        parts.nodes,
        labels,
        [None] * len(labels),
        [{}] * len(labels),
        list(map(traits.__getitem__, kinds)),
        records.node_data,
        _edge_data(records, policy, csr, directed, parts.nodes),
    )


def _edge_data(
    records: Records, policy: Policy, csr: Csr, directed: Array, nodes: Segments
) -> Attributes:
    if not (records.edge_data and policy.edge_data):
        return NO_ATTRIBUTES
    return merged_edge_data(records, policy, csr, directed.repeat(nodes.sizes))


def _own_records(batch: Batch, kind: Any) -> Records:
    nodes = batch.labels[0] if len(batch) == 1 else list(chain.from_iterable(batch.labels))
    return Records(
        nodes, *batch.edge_list(), kind, node_data=batch.node_data, edge_data=batch.edge_data
    )


def _merged_again(batch: Batch, chosen: Array, policy: Policy) -> Batch:
    """Apply a policy to the chosen graphs, which are all directed or all undirected."""
    if not chosen.any():
        return batch
    if not chosen.all():
        own = np.flatnonzero(chosen)
        others = np.flatnonzero(~chosen)
        changed = _merged_again(batch.take(own), chosen[own], policy)
        mixed = Batch.joined([changed, batch.take(others)]).take(np.argsort([*own, *others]))
        return replace(mixed, places=batch.places)
    records = _own_records(batch, "directed" if batch.directed[0] else "undirected")
    merged = build_batch(records, policy, Parts(batch.nodes, batch.subject), batch.labels)
    traits = [
        _traits(new.directed, new.signed, old.direction_guessed, old.bare, old.weight_name)
        for old, new in zip(batch.traits, merged.traits, strict=True)
    ]
    return replace(batch, csr=merged.csr, traits=traits, edge_data=merged.edge_data)


def changes_checked_graphs(policy: Policy) -> bool:
    """Whether an option asks for a change to graphs that are checked already."""
    changes_weights = policy.negative in ("abs", "drop") or policy.attribute is None
    return changes_weights or policy.combine != "sum" or policy.directed is True


def reconvert_batch(batch: Batch, policy: Policy) -> Batch:
    """Return checked graphs as they are, unless an option asks for a change."""
    if policy.negative in ("abs", "drop"):
        for directed in (False, True):
            unsigned = Policy(negative=policy.negative, directed=directed)
            batch = _merged_again(batch, batch.signed & (batch.directed == directed), unsigned)
    if policy.combine != "sum" and not policy.directed:
        batch = fold_batch(batch, ["sign"], policy)
    if policy.attribute is None:
        traits = [each._replace(signed=False) if each.signed else each for each in batch.traits]
        batch = replace(batch, csr=batch.csr.with_data(np.ones(batch.entries.total)), traits=traits)
    if policy.directed is True:
        batch = with_both_arcs(batch, ~batch.directed)
    return batch


def with_both_arcs(batch: Batch, chosen: Array) -> Batch:
    """Turn each edge of the chosen undirected graphs into two arcs."""
    return _merged_again(batch, chosen, Policy(negative="keep", directed=True))


def reconvert(graph: WeightedGraph, policy: Policy) -> WeightedGraph:
    """The same for one graph, which may also be asked for its two sides."""
    if policy.bipartite:
        graph = with_two_modes(graph)
    if not changes_checked_graphs(policy):
        return graph
    batch = _unnamed(graph)
    return _named_as(graph, reconvert_batch(batch, policy), batch)


def with_two_modes(graph: WeightedGraph) -> WeightedGraph:
    """The graph with its nodes ordered by side."""
    if "side" in node_data_of(graph).columns and sides_of(graph) is not None:
        return graph
    records = _own_records(Batch.of([graph]), "directed" if graph.is_directed() else "undirected")
    records.bare = traits_of(graph).bare
    keeping = Policy(negative="keep", directed=graph.is_directed(), bipartite=True)
    return build(records, keeping, graph.name, graph.metadata)


def _unnamed(graph: WeightedGraph) -> Batch:
    """One graph as a batch that leaves it to the caller to name it in messages."""
    return replace(Batch.of([graph]), names=[None])


def _named_as(graph: WeightedGraph, changed: Batch, unchanged: Batch) -> WeightedGraph:
    return graph if changed is unchanged else replace(changed, names=[graph.name]).graph(0)


def fold_batch(batch: Batch, uses: Uses = (), policy: Policy = _NO_CHOICES) -> Batch:
    """Fold graphs to what a method can use; by default, to the paper's undirected, positive graph.

    This is the one place where a checked graph loses its direction, with a warning, or is refused
    for its signs.
    """
    if "sign" not in uses and batch.signed.any():
        _refuse_signs(batch, int(batch.signed.argmax()))
    if "direction" in uses or not batch.directed.any():
        return batch
    weight = None if policy.unit_weights else "weight"
    return _merged_again(batch, batch.directed, Policy(weight, policy.combine, "keep", False))


def _refuse_signs(batch: Batch, position: int) -> None:
    graph = batch.graph(position)
    csr = csr_of(graph)
    entry = (csr.data < 0).argmax()
    edge = name_edge(graph.nodes[csr.rows()[entry]], graph.nodes[csr.indices[entry]])
    with batch.about(position):
        raise negative_weight(edge, csr.data[entry], _NO_CHOICES)


def fold(graph: WeightedGraph, uses: Uses = (), policy: Policy = _NO_CHOICES) -> WeightedGraph:
    """The same for one graph."""
    traits = traits_of(graph)
    if ("direction" in uses or not traits.directed) and ("sign" in uses or not traits.signed):
        return graph
    batch = _unnamed(graph)
    return _named_as(graph, fold_batch(batch, uses, policy), batch)


def magnitudes(graph: WeightedGraph) -> Csr:
    """The sizes of the weights, with the two directions of a directed graph added."""
    csr = csr_of(graph).with_data(np.abs(csr_of(graph).data))
    return Csr.of(csr.matrix() + csr.matrix().T) if graph.is_directed() else csr
