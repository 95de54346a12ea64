"""The subgraphs that many sets of nodes induce, such as egonets."""

from collections.abc import Hashable, Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from .._support.checks import Array
from .._support.jit import loop
from .._support.segments import Segments
from .batch import Batch, signs_of
from .core import (
    Csr,
    WeightedGraph,
    csr_of,
    edge_data_of,
    edges_behind,
    node_data_of,
    traits_of,
)

# A row this many times longer than the set of members is searched for them, and not read through.
_LONG_ROW = 16


def closed_neighbourhoods(graph: WeightedGraph, egos: Array) -> tuple[Array, Segments]:
    """Each ego with its neighbours along arcs of either direction, in the graph's order."""
    csr = csr_of(graph)
    joined = csr.matrix(np.ones(len(csr.data), bool))
    if graph.is_directed():
        joined = joined + joined.T
    members = (joined + sparse.eye_array(graph.n_nodes, dtype=bool, format="csr"))[egos]
    members.sort_indices()
    return members.indices.astype(np.int32), Segments(members.indptr)


def induced(graph: WeightedGraph, members: Array, sets: Segments, most_entries: int) -> Batch:
    """The subgraph of each set of `members`, which are in ascending order within their set."""
    csr = csr_of(graph)
    indptr = np.zeros(sets.total + 1, np.int32)
    indices = np.empty(most_entries + 1, np.int32)  # the kernel writes one place ahead
    sources = np.empty(most_entries + 1, np.int32)
    place_of = np.full(graph.n_nodes, -1, np.int32)
    _keep_inner_entries(
        csr.indptr, csr.indices, members, sets.offsets, place_of, indptr, indices, sources
    )
    sources = sources[: indptr[-1]]
    inner = Csr(indptr, indices[: indptr[-1]].copy(), csr.data[sources]).frozen()
    unsigned = traits_of(graph)._replace(
        signed=False, bare=False, direction_guessed=False, one_sided=False
    )
    edge_data = edge_data_of(graph)
    kinds = {False: unsigned, True: unsigned._replace(signed=True)}
    return Batch(
        inner,
        sets,
        _labels_by_set(graph, members, sets),
        [None] * len(sets),
        [{}] * len(sets),
        [kinds[signed] for signed in signs_of(inner, sets).tolist()],
        node_data_of(graph).take(members),
        edge_data and edge_data.take(edges_behind(graph, sources)),
        graph.loops[members] if unsigned.diagonal == "data" else None,
    )


def _labels_by_set(
    graph: WeightedGraph, members: Array, sets: Segments
) -> list[Sequence[Hashable]]:
    labels = tuple(np.fromiter(graph.nodes, object, graph.n_nodes)[members].tolist())
    # Keeping a slice object for each set would wake the garbage collector, which takes longer.
    return [labels[start:stop] for start, stop in pairwise(sets.offsets.tolist())]


@loop
def _keep_inner_entries(
    indptr: Array,
    indices: Array,
    members: Array,
    offsets: Array,
    place_of: Array,
    new_indptr: Array,
    new_indices: Array,
    sources: Array,
) -> None:
    """Write the entries between the members of each set, and where each stood in the graph.

    Every candidate is written at place `k`, which moves on only if it is kept.
    That spares a branch.
    """
    k = np.int64(0)
    for own_set in range(len(offsets) - 1):
        first = offsets[own_set]
        last = offsets[own_set + 1]
        for place in range(first, last):
            place_of[members[place]] = place
        for place in range(first, last):
            start = np.int64(indptr[members[place]])
            stop = np.int64(indptr[members[place] + 1])
            if stop - start <= _LONG_ROW * (last - first):
                for e in range(start, stop):
                    new_indices[k] = place_of[indices[e]]
                    sources[k] = e
                    k += new_indices[k] >= 0
            else:
                for other in range(first, last):
                    high = stop
                    while start < high:
                        middle = (start + high) // 2
                        if indices[middle] < members[other]:
                            start = middle + 1
                        else:
                            high = middle
                    new_indices[k] = other
                    sources[k] = start
                    k += start < stop and indices[start] == members[other]
            new_indptr[place + 1] = k
        for place in range(first, last):
            place_of[members[place]] = -1
