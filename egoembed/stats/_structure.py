"""The features of a whole graph that `null_test` compares with chance."""

import numpy as np

from .._features.egonets import measure
from .._graph.build import magnitudes
from .._graph.core import Csr, WeightedGraph, csr_of, traits_of
from .._support.checks import Array
from .._support.jit import kernel

MEANINGS = {
    "strength": "how unequal the strengths are: their deviation over their mean",
    "clustering": "the mean weighted clustering",
    "persistence": "the mean egonet persistence",
    "assortativity": "the weighted correlation between the strengths at an edge's ends",
    "specialisation": "the mutual information between the two ends of a unit of weight",
    "overlap": "how alike two nodes' partners are (the mean cosine between rows of weights)",
    "reciprocity": "the share of weight that the opposite arc returns",
    "balance": "the triangles' signed products of weights, over their magnitudes",
}


def structure_of(graph: WeightedGraph, sides: Array | None) -> dict[str, float]:
    """The features that apply to a graph. All but "balance" look at the weights' magnitudes.

    `sides` tells whether each node is on the second side of a two-mode graph.
    """
    csr = csr_of(graph)
    tails = csr.rows()
    heads = csr.indices
    weights = csr.data / np.abs(csr.data).max(initial=1e-300)
    shares = np.maximum(np.abs(weights) / (np.abs(weights).sum() or 1), 1e-100)
    outgoing = np.bincount(tails, shares, graph.n_nodes)
    incoming = np.bincount(heads, shares, graph.n_nodes)
    _, clustering, persistence = measure(magnitudes(graph)).features()

    # An undirected two-mode graph is a table, and is read from its rows to its columns.
    is_table = sides is not None and not graph.is_directed()
    forward = ~sides[tails] if sides is not None and is_table else slice(None)
    # Only the choice of partners counts as specialisation, and not that they are on the other side.
    from_same_side = 1.0
    if sides is not None:
        side_of_tail = sides[tails].astype(int)
        from_same_side = np.bincount(side_of_tail, shares)[side_of_tail]
    expected_shares = outgoing[tails] * incoming[heads] / from_same_side

    found = {
        "strength": (outgoing + incoming).std() * graph.n_nodes / 2,
        "clustering": clustering.mean(),
        "persistence": persistence.mean(),
        "assortativity": _correlation(
            outgoing[tails[forward]], incoming[heads[forward]], shares[forward]
        ),
        "specialisation": shares @ np.log(shares / expected_shares),
        "overlap": _mean_cosine(tails[forward], heads[forward], shares[forward]),
    }
    if sides is not None:
        del found["clustering"]  # A two-mode graph has no triangles.
    if graph.is_directed():
        matrix = csr.matrix(shares)
        found["reciprocity"] = matrix.minimum(matrix.T).sum()
    if traits_of(graph).signed:
        found["balance"] = _balance(csr._replace(data=weights))
    return found


def _correlation(a: Array, b: Array, weights: Array) -> float:
    if not len(a) or any(np.ptp(side) <= 1e-9 * side.max() for side in (a, b)):
        return 0.0
    moments = np.cov(a, b, aweights=weights, ddof=0)
    return float(moments[0, 1] / (np.sqrt(moments[0, 0] * moments[1, 1]) or 1))


def _mean_cosine(rows: Array, columns: Array, values: Array) -> float:
    """The mean cosine between two different rows of a sparse matrix, among those with entries."""
    lengths = np.sqrt(np.bincount(rows, values**2))
    n_rows = int(np.count_nonzero(lengths))
    sum_of_unit_rows = np.bincount(columns, values / lengths[rows])
    return float((np.sum(sum_of_unit_rows**2) - n_rows) / max(n_rows * (n_rows - 1), 1))


def _balance(csr: Csr) -> float:
    outgoing = csr.frozen()
    incoming = Csr.of(csr.matrix().T.tocsr())
    totals = np.zeros(2)
    _add_triangles(*outgoing, *incoming, True, totals)
    _add_triangles(*incoming, *outgoing, False, totals)
    signed, unsigned = totals
    return float(signed / (unsigned or 1))


@kernel
def _add_triangles(
    out_starts: Array,
    out_ends: Array,
    out_weights: Array,
    in_starts: Array,
    in_ends: Array,
    in_weights: Array,
    with_ties: bool,
    totals: Array,
) -> None:
    """Add w(i, j) w(j, k) w(i, k) and its magnitude, for arcs i to k where i has the longer list.

    Only the shorter list of an arc's two ends is walked, so a hub costs no more than its edges. A
    second call with the arcs reversed adds the others.
    """
    from_i = np.zeros(len(out_starts) - 1)
    for i in range(len(from_i)):
        arcs = range(out_starts[i], out_starts[i + 1])
        for arc in arcs:
            from_i[out_ends[arc]] = out_weights[arc]
        for arc in arcs:
            k = out_ends[arc]
            into_k = range(in_starts[k], in_starts[k + 1])
            if len(into_k) > len(arcs) or (len(into_k) == len(arcs) and not with_ties):
                continue
            signed = 0.0
            unsigned = 0.0
            for second in into_k:
                product = from_i[in_ends[second]] * in_weights[second]
                signed += product
                unsigned += abs(product)
            totals[0] += signed * out_weights[arc]
            totals[1] += unsigned * abs(out_weights[arc])
        for arc in arcs:
            from_i[out_ends[arc]] = 0.0
