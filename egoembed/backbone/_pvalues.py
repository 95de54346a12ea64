"""Each edge's p-value under the disparity and Pólya null models."""

import numpy as np
from scipy import special

from .._graph.core import Csr, WeightedGraph, csr_of, edges_of
from .._support.checks import Array, choice, number
from .._support.errors import EgoEmbedError, show
from .._support.jit import kernel

METHODS = ("beta", "exact", "asymptotic")
MAX_EXACT_WEIGHT = 5e9  # the exact form takes a few nanoseconds for each unit of weight


def pvalues(graph: WeightedGraph, a: float = 1.0, method: str = "beta") -> Array:
    """The smaller of each edge's two p-values, in the order of `edges_of`.

    An end of degree 1 has no say.

    An arc is tested against its source's out-strength and its target's in-strength.
    """
    a = number("a", a, 0, np.inf, above=True)
    method = choice("method", method, METHODS)
    csr = csr_of(graph)
    if method == "exact":
        _check_whole(graph)
    at_source = _from_rows(csr, a, method)
    incoming = Csr.of(csr.matrix().T.tocsr()) if graph.is_directed() else csr
    at_target = _from_rows(incoming, a, method) if graph.is_directed() else at_source
    smaller = np.minimum(at_source, incoming.matrix(at_target).T.tocsr().data)
    smaller = smaller if graph.is_directed() else smaller[csr.rows() < csr.indices]
    return np.where(np.isinf(smaller), 1.0, smaller)


def _from_rows(csr: Csr, a: float, method: str) -> Array:
    """Each entry's p-value among those of its row, or infinity if it is the only one."""
    degree = np.diff(csr.indptr)
    owner = csr.rows()
    if method == "exact":
        p = _exact(csr.indptr, csr.data, np.lexsort((-csr.data, owner)), a)
    else:
        weights = csr.data / 2.0**80 if csr.data.max(initial=0) > 1e280 else csr.data
        strength = np.bincount(owner, weights, csr.n_nodes)[owner]
        k = degree[owner]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            share = weights / strength
            if a == 1:
                p = np.exp((k - 1) * np.log1p(-share))
            elif method == "beta":  # from the side on which the argument keeps its digits
                small = share < 1e-4
                p = special.betainc((k - 1) / a, 1 / a, (strength - weights) / strength)
                p[small] = special.betaincc(1 / a, (k[small] - 1) / a, share[small])
            else:
                p = np.exp(
                    (k - 1) / a * np.log1p(-share)
                    + (1 / a - 1) * np.log(share * k / a)
                    - special.gammaln(1 / a)
                )
    p[degree[owner] == 1] = np.inf
    return p


def _check_whole(graph: WeightedGraph) -> None:
    tails, heads, weights = edges_of(graph)
    if (bad := np.flatnonzero(weights % 1)).size:
        ends = ", ".join(show(graph.nodes[end]) for end in (tails[bad[0]], heads[bad[0]]))
        raise EgoEmbedError(
            f"method='exact' needs whole-number weights, but edge ({ends}) weighs "
            f"{weights[bad[0]]:g}. Use method='beta'."
        )
    if weights.max(initial=0) > MAX_EXACT_WEIGHT or weights.sum() > MAX_EXACT_WEIGHT:
        raise EgoEmbedError(
            f"method='exact' takes a total weight of up to {MAX_EXACT_WEIGHT:g}. "
            "Use method='beta', its limit for large weights."
        )


@kernel
def _exact(indptr: Array, data: Array, heaviest_first: Array, a: float) -> Array:
    """The upper tails of each node's beta-binomial distribution.

    One descent from x = s gives them all, by the ratio of successive terms.
    """
    p = np.zeros(len(data))
    for u in range(len(indptr) - 1):
        entries = heaviest_first[indptr[u] : indptr[u + 1]]
        if len(entries) < 2:
            continue
        s = data[indptr[u] : indptr[u + 1]].sum()
        shape_a = 1 / a
        shape_b = (len(entries) - 1) / a
        x = s
        term = 1.0
        tail = 1.0
        shift = 0.0
        for i in range(len(entries) + 1):
            stop = data[entries[i]] if i < len(entries) else 0.0
            while x > stop:
                term *= x * (s - x + shape_b) / ((s - x + 1) * (x - 1 + shape_a))
                tail += term
                x -= 1
                if tail > 1e150:
                    term /= tail
                    shift += np.log(tail)
                    tail = 1.0
            if i < len(entries):
                p[entries[i]] = np.log(tail) + shift
        for entry in entries:
            p[entry] = np.exp(p[entry] - np.log(tail) - shift)
    return p
