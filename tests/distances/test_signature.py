import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import P_MATRIX, matrices, random_matrix
from scipy.spatial.distance import cdist

import egoembed as ee


def rows(*graphs, **options):
    return ee.EgoSignature(**options).transform(graphs)


def slices(values):
    return np.repeat(np.sort(values), 64).reshape(64, -1).mean(axis=1) / 8


def soft_correlation(x, y):
    return np.cov(x, y, bias=True)[0, 1] / np.sqrt((np.var(x) + 0.0025) * (np.var(y) + 0.0025))


def test_blocks_match_a_literal_reading():
    W = random_matrix(3, 40, 0.25) * np.outer(*[np.arange(1, 41) ** 0.5] * 2)
    W[0, 1:] = W[1:, 0] = 1
    W /= W[W > 0].mean()
    A, graph, n = (W > 0) * 1.0, nx.from_numpy_array(W), 40
    m, s, (u, v) = A.sum(axis=1), W.sum(axis=1), np.nonzero(W)
    w, c, density = W[u, v], np.array(list(nx.clustering(graph).values())), nx.density(graph)
    far = np.diag(A @ W @ A) / (m * (m - 1))
    expected_c = (np.mean(m**2) - m.mean()) ** 2 / m.mean() ** 3 / n
    excess = (c.mean() - expected_c) / (1.05 - expected_c)
    z = soft_correlation((s - m) / np.sqrt(m), np.log(m)) * n**0.5

    def squash(x):
        return x / (1 + x)

    expected = [
        *slices(squash(s / s.mean())),
        *slices(squash(w)),
        *0.4 * slices((c - density) / (1.05 - density)),
        *0.6
        * slices(squash(np.array(list(nx.average_neighbor_degree(graph).values())) / m.mean())),
        squash(w.std()),
        squash(far).mean(),
        0.5 * excess / (abs(excess) + 0.2),
        0.5 * squash((m.var() - m.mean() * (1 - m.mean() / n)) / m.mean() ** 2),
        0.125 * soft_correlation(np.log(m[u]), np.log(m[v])),
        0.25 * soft_correlation(np.log(w), np.log(m[u] * m[v])),
        0.125 * z**3 / (abs(z) ** 3 + 2.75**3),
    ]
    assert_allclose(rows(W)[0], expected, atol=1e-12)


@given(matrices, st.randoms(), st.sampled_from([1e-300, 0.3, 1e300]))
def test_finite_and_unchanged_by_order_scale_and_company(W, random, scale):
    order = random.sample(range(len(W)), len(W))
    found = rows(W, W[np.ix_(order, order)] * scale, P_MATRIX, size=True)
    assert np.isfinite(found).all()
    assert_allclose(found[0], found[1], atol=1e-10)
    assert_array_equal(found[0], rows(W, size=True)[0])


@given(matrices)
def test_jitter_is_no_weight_distribution(W):
    assert np.linalg.norm(np.subtract(*rows(W > 0, (W > 0) + 1e-9 * W))) < 1e-6


def test_weights_across_the_whole_float_range():
    assert np.isfinite(rows(np.kron(np.diag([1e307, 1e-320]), P_MATRIX))).all()


def test_the_metric_is_the_euclidean_distance_of_the_rows(bed):
    for metric, options in (("signature", {}), (ee.EgoSignature(size=True), {"size": True})):
        X = rows(*bed.graphs, **options)
        assert_allclose(ee.pairwise_distances(bed.graphs, metric=metric), cdist(X, X))


def test_choice_of_blocks_and_own_features(P):
    own = {"degree": lambda graph: dict(graph.to_networkx().degree)}
    table = (
        ee.EgoSignature(["hubs"], size=True, node_features=own)
        .set_output(transform="pandas")
        .fit_transform([P])
    )
    assert list(table.columns[:4]) == ["hubs", "size", "density", "degree_q00"]
    assert_allclose(table.iloc[0, 3:], slices([1, 2, 2, 3]))
    assert table["size"][0] == pytest.approx(0.1 * np.log(4))
    with pytest.raises(ee.EgoEmbedError, match="graph 0: the node feature 'bad'"):
        rows(P, node_features={"bad": lambda graph: [1, np.nan, 1, 1]})
    with pytest.raises(ee.EgoEmbedError, match="unknown.*'strength'"):
        rows(P, blocks=["strenght"])


def test_it_beats_dcp_when_sizes_and_densities_are_mixed():
    bed = ee.datasets.make_testbed(
        sizes=[500, 1500], densities=[0.008, 0.02], replications=3, random_state=7
    )
    score = {
        m: ee.pair_average_precision(ee.pairwise_distances(bed.graphs, metric=m), bed.model)
        for m in ("signature", "dcp")
    }
    assert score["signature"] > 0.87 > 0.65 > score["dcp"]


def test_real_collections(shared):
    scores = pd.Series(dtype=float)
    for path in (shared / "data/collections").glob("*/edges.csv.gz"):
        graphs = ee.read_graphs(path)
        D = ee.pairwise_distances(graphs, metric="signature")
        scores[path.parent.name] = ee.pair_average_precision(
            D, [graph.metadata["label"] for graph in graphs]
        )
    assert len(scores) == 5 and scores.mean() >= 0.55
