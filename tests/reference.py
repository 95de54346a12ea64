"""Slow, literal readings of the published formulas, and small graphs.

Nothing here uses egoembed.
"""

from itertools import combinations, product

import networkx as nx
import numpy as np
from hypothesis import strategies as st

EGO_METRICS = ("d", "c", "p", "cp", "dc", "dp", "dcp", "sum")
P_EDGES = [("a", "b", 1), ("a", "c", 2), ("b", "c", 4), ("c", "d", 8)]
P_FEATURES = np.array(
    [[0, 2 / 11, 1, 5 / 11], [1 / 4, 1 / 4, 1 / 12, 0], [7 / 11, 7 / 11, 1, 8 / 11]]
).T
P_MATRIX = np.array([[0, 1, 2, 0], [1, 0, 4, 0], [2, 4, 0, 8], [0, 0, 8, 0]], float)


def graph_of(edges, kind=nx.Graph, weight="weight"):
    graph = kind()
    graph.add_weighted_edges_from(edges, weight=weight)
    return graph


def random_matrix(seed, n, density=0.4, whole=False):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 5, (n, n)).astype(float) if whole else rng.lognormal(0, 1, (n, n))
    upper = np.triu(weights * (rng.random((n, n)) < density), 1)
    return upper + upper.T


matrices = st.builds(
    random_matrix,
    st.integers(0, 10**6),
    st.integers(1, 16),
    st.sampled_from([0, 0.2, 0.5, 0.9, 1]),
    st.booleans(),
)


def features(W):
    s = W.sum(axis=1)
    rows = []
    for i in range(len(W)):
        neighbours = list(np.flatnonzero(W[i]))
        m, egonet = len(neighbours), [i, *neighbours]
        d = (s[i] - s.min()) / (s.max() - s.min()) if s.max() - s.min() > 1e-6 * s.max() else 0
        intensity = sum(
            (W[i, j] * W[j, k] * W[k, i]) ** (1 / 3) / W.max()
            for j, k in combinations(neighbours, 2)
        )
        c = 2 * intensity / (m * (m - 1)) if m > 1 else 0
        p = sum(W[j, k] for j in egonet for k in egonet) / s[egonet].sum() if m else 0
        rows.append((d, c, p))
    return np.array(rows, float)


def bins(values, axes, r):
    return np.minimum(
        np.floor(values[:, ["dcp".index(axis) for axis in axes]] * r + 1e-9), r - 1
    ).astype(int)


def cdf(values, axes, r):
    """For each cell, the share of nodes at or below it on every axis."""
    cells = bins(values, axes, r)
    if r ** len(axes) <= 1000:
        return np.array(
            [(cells <= cell).all(axis=1).mean() for cell in product(range(r), repeat=len(axes))]
        )
    grid = np.zeros((r,) * len(axes))
    np.add.at(grid, tuple(cells.T), 1)
    for axis in range(len(axes)):
        grid = grid.cumsum(axis)
    return grid.ravel() / len(values)


def feature_distance(a, b, metric, delta):
    r = round(1 / delta)
    if metric == "sum":
        return sum(feature_distance(a, b, axis, delta) for axis in "dcp") / 3
    return np.linalg.norm(cdf(a, metric, r) - cdf(b, metric, r)) / np.sqrt(r ** len(metric) - 1)


def distance(A, B, metric, delta=0.01):
    return feature_distance(features(A), features(B), metric, delta)


def portrait(A, B, bins=100):
    from scipy.sparse.csgraph import dijkstra
    from scipy.spatial.distance import jensenshannon

    lengths = [dijkstra(W).round(11) for W in (A, B)]
    edges = np.percentile(
        np.unique(np.concatenate([L[np.isfinite(L)] for L in lengths])),
        np.arange(0, 101, 100 // bins),
    )
    shares = np.zeros((2, bins, max(len(A), len(B)) + 1))
    for share, L in zip(shares, lengths, strict=True):
        for row in L:
            counts = np.histogram(row[np.isfinite(row)], edges)[0]
            share[np.arange(bins), counts] += counts
    return jensenshannon(shares[0].ravel(), shares[1].ravel(), base=2) ** 2


def edges_of(graph):
    return {frozenset((u, v)): w for u, v, w in graph.to_networkx().edges(data="weight")}


def line(values):
    return np.abs(np.subtract.outer(values, values))
