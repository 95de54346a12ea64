"""Labelled neighbourhoods: Weisfeiler and Lehman's colour refinement, with hashes for colours."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._graph.batch import Batch
from .._graph.data import categories
from .._support.checks import Array
from .._support.jit import loop, scramble
from .._support.segments import Segments

STEPS = 4
U = np.uint64

# What is added to a colour before it is scrambled tells the part that it plays.
_AS_TARGET = U(1)
_AS_SOURCE = U(2)
_NEGATIVE = U(2)
_AS_CENTRE = U(5)


class Neighbourhoods(NamedTuple):
    """The distinct neighbourhoods of each of some graphs, in the order of their `colours`.

    Each has the root of its share in its graph, its number of steps, and the hash of its centre's
    category. `texts` spells those hashes out.
    """

    by_graph: Segments
    colours: Array
    roots: Array
    steps: Array
    centres: Array
    texts: dict[int, str]


def neighbourhoods(
    batch: Batch, node_labels: Sequence[Hashable], edge_labels: Sequence[Hashable]
) -> Neighbourhoods:
    """Count each graph's neighbourhoods of every radius."""
    of_nodes = categories(batch.node_data, node_labels, batch.nodes.total)
    hashes = of_nodes.hashes()
    distinct, firsts, kinds = np.unique(
        colours(batch, hashes, edge_labels), return_index=True, return_inverse=True
    )
    graphs = np.tile(batch.nodes.owners, STEPS + 1)
    counts = sparse.csr_array((np.ones(len(graphs)), (graphs, kinds.ravel())))
    by_graph = Segments(counts.indptr)
    steps, centres = np.divmod(firsts[counts.indices], batch.nodes.total)
    return Neighbourhoods(
        by_graph,
        distinct[counts.indices],
        np.sqrt(counts.data / by_graph.spread(batch.nodes.sizes * (STEPS + 1))),
        steps.astype(np.int8),
        hashes[centres],
        dict(zip(of_nodes.hashes_of_texts().tolist(), of_nodes.texts, strict=True)),
    )


def colours(batch: Batch, node_hashes: Array, edge_labels: Sequence[Hashable] = ()) -> Array:
    """Row k tells each node's neighbourhood of k steps: its categories, signs and directions."""
    tails, heads, weights = batch.edge_list()
    marks = np.where(weights < 0, _NEGATIVE, U(0))
    if edge_labels:
        marks += categories(batch.edge_data, edge_labels, len(weights)).hashes()
    table = np.empty((STEPS + 1, batch.nodes.total), U)
    table[0] = node_hashes
    _refine(tails, heads, marks, batch.directed.repeat(batch.edges.sizes), table)
    return table


@loop
def _refine(tails: Array, heads: Array, marks: Array, is_arc: Array, table: Array) -> None:
    """A sum of hashes does not depend on the order of the edges. An edge is both of its arcs."""
    for step in range(1, len(table)):
        old = table[step - 1]
        new = table[step]
        for u in range(len(old)):
            new[u] = scramble(old[u] + _AS_CENTRE)
        for e in range(len(tails)):
            u = tails[e]
            v = heads[e]
            new[u] += scramble(old[v] + _AS_TARGET + marks[e])
            new[v] += scramble(old[u] + _AS_SOURCE + marks[e])
            if not is_arc[e]:
                new[v] += scramble(old[u] + _AS_TARGET + marks[e])
                new[u] += scramble(old[v] + _AS_SOURCE + marks[e])
