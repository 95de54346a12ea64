"""From edge records or a matrix to a graph, and from a graph to the one that a method can use."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._support.errors import EgoEmbedError
from .._support.limits import check_nodes
from .._support.notices import Topic, notice
from .core import (
    Csr,
    Traits,
    WeightedGraph,
    assemble,
    csr_of,
    edges_of,
    node_data_of,
    traits_of,
    with_weights,
)
from .merge import compress_symmetric, merge
from .node_data import NodeData
from .policy import Policy, Uses
from .records import Cells, Records, name_edge, to_floats
from .sides import as_two_mode, joined_labels, side_column, sides_of

_NO_CHOICES = Policy()


def build(
    content: Records | Cells,
    policy: Policy,
    name: str | None = None,
    metadata: Mapping[str, Any] | None = None,
) -> WeightedGraph:
    """Apply the input policy."""
    weight_name = "weight" if policy.attribute in (None, "auto") else policy.attribute
    if isinstance(content, Cells):
        weight_name = "weight"
        if policy.count:
            notice(
                Topic.IGNORED_ARGUMENT,
                "count=True counts the rows of an edge list, so a matrix kept its weights.",
            )
            policy = replace(policy, count=False)
        content = _with_floats(content, policy.bipartite)
        bare, nodes = content.bare, content.rows or ()
        if (
            content.columns is None
            and not sparse.issparse(content.values)
            and policy.directed is not True
        ):
            csr = compress_symmetric(content.values, nodes, policy)
            if csr is not None:
                traits = Traits(direction_guessed=policy.directed == "auto", bare=bare)
                return assemble(csr, nodes, name, metadata, None, traits)
        records = _cell_records(content, policy.bipartite)
    else:
        records = as_two_mode(content) if policy.bipartite else content
    csr, directed = merge(records, policy)
    signed = policy.negative == "keep" and bool(csr.data.min(initial=0) < 0)
    guessed = policy.directed == "auto" and records.kind not in ("directed", "undirected")
    traits = Traits(directed, signed, guessed, records.bare, weight_name)
    return assemble(csr, records.nodes, name, metadata, records.node_data, traits)


def _with_floats(cells: Cells, bipartite: bool) -> Cells:
    """The matrix with labels and floats.

    `columns` stays None only if rows and columns are the same nodes.
    """
    shape, rows, columns = cells.values.shape, cells.rows, cells.columns
    if len(shape) != 2 or (shape[0] != shape[1] and columns is None and not bipartite):
        raise EgoEmbedError(
            f"a weight matrix must be square, but this one has shape {shape}. For a list of "
            "edges, pass a DataFrame with the columns source, target and weight. If rows and "
            "columns are two kinds of node, give bipartite=True (--bipartite)."
        )
    check_nodes(sum(shape) if bipartite else max(shape))
    if rows is None:
        rows, columns = range(shape[0]), range(shape[0], sum(shape)) if bipartite else None
    elif bipartite and columns is None:
        columns = rows
    values, down, across = cells.values, rows, rows if columns is None else columns
    if not sparse.issparse(values):
        values = to_floats(
            values, lambda cell: name_edge(down[cell // shape[1]], across[cell % shape[1]])
        )
    return Cells(values, rows, columns, cells.place, cells.bare or cells.rows is None)


def _cell_records(cells: Cells, bipartite: bool) -> Records:
    """A record for each cell.

    Labels that share none are two sides; those that overlap are one set of nodes.
    """
    values: Any = cells.values
    if sparse.issparse(values):
        entries = values.tocoo()
        if values.dtype.kind in "biuf" and not getattr(values, "has_canonical_format", False):
            entries = entries.astype(bool if values.dtype == bool else float, copy=True)
            entries.sum_duplicates()  # several entries of one cell are one value, as in SciPy
        tails, heads, weights = entries.row, entries.col, entries.data
    else:
        tails, heads = np.nonzero(values)
        weights = values[tails, heads]
    row_place, rows, columns = cells.place, cells.rows or (), cells.columns
    place = (lambda record: row_place(int(tails[record]))) if row_place else None
    nodes: Sequence[Hashable] = rows
    node_data = NodeData()
    if columns is not None and (bipartite or set(rows).isdisjoint(columns)):
        numbered = isinstance(rows, range) and isinstance(columns, range)
        nodes = range(len(rows) + len(columns)) if numbered else joined_labels(rows, columns)
        heads, node_data = (
            heads + len(rows),
            NodeData({"side": side_column(len(rows), len(columns))}),
        )
    elif columns is not None:
        position = {label: i for i, label in enumerate(dict.fromkeys([*rows, *columns]))}
        nodes, heads = (
            list(position),
            np.array([position[label] for label in columns], np.int32)[heads],
        )
    return Records(nodes, tails, heads, weights, "matrix", place, node_data, bare=cells.bare)


def _own_records(graph: WeightedGraph) -> Records:
    kind: Any = "directed" if graph.is_directed() else "undirected"
    return Records(
        graph.nodes,
        *edges_of(graph),
        kind,
        node_data=node_data_of(graph),
        bare=traits_of(graph).bare,
    )


def reconvert(graph: WeightedGraph, policy: Policy) -> WeightedGraph:
    """Return a graph that is already checked as it is, unless an option asks for a change."""
    if policy.bipartite and ("side" not in node_data_of(graph).columns or sides_of(graph) is None):
        keeping = Policy(negative="keep", directed=graph.is_directed(), bipartite=True)
        graph = build(_own_records(graph), keeping, graph.name, graph.metadata)
    if policy.negative in ("abs", "drop") and traits_of(graph).signed:
        changing = Policy(negative=policy.negative, directed=graph.is_directed())
        graph = with_weights(graph, merge(_own_records(graph), changing)[0])
    if policy.combine != "sum" and graph.is_directed() and not policy.directed:
        graph = fold(graph, ["sign"], policy)
    if policy.attribute is None:
        graph = with_weights(graph, csr_of(graph)._replace(data=np.ones(len(csr_of(graph).data))))
    if policy.directed is True and not graph.is_directed():
        graph = with_weights(graph, csr_of(graph), directed=True)
    return graph


def fold(graph: WeightedGraph, uses: Uses = (), policy: Policy = _NO_CHOICES) -> WeightedGraph:
    """Fold a graph to what a method can use; by default, to the undirected and positive graph of
    the paper.

    This is the one place where a checked graph loses its direction, with a warning, or is refused
    for its signs.
    """
    traits = traits_of(graph)
    directed = traits.directed and "direction" in uses
    if directed == traits.directed and ("sign" in uses or not traits.signed):
        return graph
    weight = None if policy.unit_weights else "weight"
    folding = Policy(weight, policy.combine, "keep" if "sign" in uses else "error", directed)
    return with_weights(graph, merge(_own_records(graph), folding)[0], directed)


def magnitudes(graph: WeightedGraph) -> Csr:
    """The sizes of the weights with both directions added, for a caller that has kept signs and
    direction apart.
    """
    csr = csr_of(graph)._replace(data=np.abs(csr_of(graph).data)).frozen()
    return Csr.of(csr.matrix() + csr.matrix().T) if graph.is_directed() else csr
