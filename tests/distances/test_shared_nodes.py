import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import P_MATRIX
from scipy.spatial import distance

import egoembed as ee

METRICS = ["edge-correlation", "edge-hellinger", "edge-euclidean", "edge-jaccard", "deltacon"]


def between(a, b, metric):
    return ee.pairwise_distances([a, b], metric=metric)[0, 1]


def affinities(W):
    epsilon = 1 / (1 + W.sum(axis=1).max())
    return np.linalg.inv(np.eye(len(W)) + epsilon**2 * np.diag(W.sum(axis=1)) - epsilon * W)


def literal(A, B, metric):
    a, b = (W[~np.eye(len(W), dtype=bool)] for W in (A, B))
    if metric == "deltacon":
        return np.linalg.norm(np.sqrt(affinities(A).clip(0)) - np.sqrt(affinities(B).clip(0)))
    if metric == "edge-hellinger":
        a, b = (np.sign(x) * np.sqrt(np.abs(x) / np.abs(x).sum()) for x in (a, b))
    if metric == "edge-jaccard":
        return 1 - np.minimum(a, b).sum() / np.maximum(a, b).sum()
    return (
        distance.correlation(a, b)
        if metric == "edge-correlation"
        else np.linalg.norm(a - b) / 2**0.5
    )


def test_values_solved_by_hand(P, U):
    found = [between(P, U, metric) for metric in METRICS[:4]]
    assert_allclose(found, [0.371719, 0.254910, 7.681146, 11 / 15], atol=1e-6)


@pytest.mark.parametrize("metric", METRICS)
@given(st.integers(0, 10**6), st.sampled_from([(8, 0.7), (90, 0.02)]))
def test_graphs_with_partly_shared_nodes_match_the_formulas(metric, seed, shape):
    rng, (n, density), tables = np.random.default_rng(seed), shape, []
    for _ in range(4):
        W = (
            rng.uniform(-1 if metric in METRICS[:3] else 0, 3, (n, n))
            * (rng.random((n, n)) < density)
            * (1 - np.eye(n))
        )
        W[0, 1], W[1, 0] = 1, 2
        labels = rng.permutation(n + 2)[:n]
        tables.append(pd.DataFrame(W + W.T if metric == "deltacon" else W, labels, labels))
    D = ee.pairwise_distances([*tables, tables[0].iloc[::-1]], metric=metric)
    assert D[0, 4] < 1e-12
    for i, j in zip(*np.triu_indices(4, 1), strict=True):
        union = tables[i].index.union(tables[j].index)
        A, B = (
            tables[k].reindex(index=union, columns=union, fill_value=0).to_numpy() for k in (i, j)
        )
        assert D[i, j] == pytest.approx(literal(A, B, metric), abs=1e-7)


def test_where_a_formula_is_undefined():
    empty, full = np.zeros((4, 4)), 1 - np.eye(4)
    for metric in ("edge-correlation", "edge-hellinger", "edge-jaccard"):
        assert (between(empty, empty, metric), between(empty, P_MATRIX, metric)) == (0, 1)
    assert [
        between(full / 10, other, "edge-correlation") for other in (full / 10, full, P_MATRIX)
    ] == [0, 1, 1]


@pytest.mark.parametrize("metric", METRICS)
def test_extreme_weights(metric):
    D = ee.pairwise_distances(
        [P_MATRIX * 1e-300, P_MATRIX * 1e300, P_MATRIX**30, np.zeros((4, 4))], metric=metric
    )
    assert np.isfinite(D).all() and D[2, 3] > 0


def test_nodes_that_cannot_be_matched(P):
    with pytest.warns(ee.EgoEmbedWarning, match="under a third"):
        between(P, nx.path_graph(4), "edge-hellinger")
    with pytest.raises(ee.EgoEmbedError, match="3 and 4 rows"):
        between(P_MATRIX, np.zeros((3, 3)), "deltacon")
    with pytest.raises(ee.EgoEmbedError, match="negative"):
        between(P_MATRIX, -P_MATRIX, "edge-jaccard")


@pytest.mark.parametrize("metric", METRICS)
def test_explain_names_edges_and_nodes(metric):
    a, b = nx.les_miserables_graph(), nx.les_miserables_graph()
    b.add_edge("Napoleon", "Gervais", weight=30)
    why = ee.explain(a, b, metric=metric)
    assert why.distance == pytest.approx(between(a, b, metric))
    assert {*why.edges.iloc[0][:2]} == {*why.nodes["node"][:2]} == {"Napoleon", "Gervais"}
    assert "Napoleon" in str(why) and ee.plot.explanation(why).patches


def test_edge_vectorizer(P):
    model = ee.EdgeVectorizer().fit([P])
    assert model.get_feature_names_out().tolist() == [
        "a -- b",
        "a -- c",
        "a -- d",
        "b -- c",
        "b -- d",
        "c -- d",
    ]
    later = nx.Graph([("d", "a", {"weight": -3}), ("a", "new", {"weight": 9})])
    assert_array_equal(model.transform([P, later]), [[1, 2, 0, 4, 0, 8], [0, 0, -3, 0, 0, 0]])
    arcs = ee.EdgeVectorizer(sparse_output=True).fit([nx.DiGraph([(0, 1)])])
    assert arcs.pairs_ == [(0, 1), (1, 0)]
    assert_array_equal(
        arcs.transform([nx.DiGraph([(1, 0)]), nx.path_graph(2)]).toarray(), [[0, 1], [1, 1]]
    )


def test_people_are_recognised_by_their_scans(shared):
    graphs = ee.read_graphs(shared / "data/studies/hnu1/edges.csv.gz")
    D = ee.pairwise_distances(graphs, metric="edge-hellinger")
    assert ee.pair_average_precision(D, [graph.metadata["label"] for graph in graphs]) > 0.74
