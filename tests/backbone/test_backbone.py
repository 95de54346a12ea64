import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import P_EDGES, P_MATRIX, graph_of, random_matrix
from scipy import sparse, stats

import egoembed as ee
from egoembed.backbone import (
    disparity_filter,
    edge_pvalues,
    filter_curves,
    hard_threshold,
    polya_filter,
)


def test_small_case(P):
    assert_allclose(edge_pvalues(P)["pvalue"], [2 / 3, 1 / 3, 1 / 5, 9 / 49])
    with pytest.warns(ee.EgoEmbedWarning, match="0.183673"):
        empty = disparity_filter(P)
    assert (len(empty), empty.number_of_edges()) == (4, 0)
    for kept in (disparity_filter(P, 0.25), hard_threshold(P, 0.5)):
        assert list(kept.edges(data="weight")) == P_EDGES[2:]


@pytest.mark.parametrize("method", ["disparity", "beta", "exact", "asymptotic"])
def test_reference_pvalues(published, method):
    table = published[method if method == "disparity" else f"polya_{method}"]
    for a, by_graph in (
        {"a=1": table["values"]} if method == "disparity" else table["values"]
    ).items():
        for name, expected in by_graph.items():
            graph = published["graphs"][name]
            found = edge_pvalues(graph, float(a[2:]), method=method.replace("disparity", "beta"))
            ordered = found.set_index(["source", "target"]).loc[graph.graph["edges"], "pvalue"]
            wanted = [1 if p is None else p for p in expected]
            assert_allclose(ordered, wanted, rtol=table.get("rtol", 0), atol=table.get("atol", 0))


@pytest.mark.parametrize("a", [0.002, 0.3, 1, 4])
def test_polya_forms_against_scipy(a):
    W = np.ceil(random_matrix(0, 12, 0.9) ** 3 * 20)
    u, v = np.nonzero(np.triu(W))
    k, s = (W > 0).sum(axis=1), W.sum(axis=1)
    beta = np.minimum(*(stats.beta.sf(W[u, v] / s[end], 1 / a, (k[end] - 1) / a) for end in (u, v)))
    for scale in (1, 1e300):
        assert_allclose(edge_pvalues(W * scale, a)["pvalue"], beta, rtol=1e-8, atol=1e-280)
    tails = [
        min(
            stats.betabinom.pmf(
                np.arange(W[i, j], s[end] + 1), s[end], 1 / a, (k[end] - 1) / a
            ).sum()
            for end in (i, j)
        )
        for i, j in zip(u, v, strict=True)
    ]
    assert_allclose(edge_pvalues(W, a, method="exact")["pvalue"], tails, rtol=1e-7, atol=1e-280)


def test_exact_form_refuses_what_it_cannot_do():
    for scale, message in ((0.5, r"edge \(0, 1\) weighs 0.5"), (1e12, "total weight")):
        with pytest.raises(ee.EgoEmbedError, match=f"{message}.*'beta'"):
            polya_filter(P_MATRIX * scale, 1, method="exact")


@pytest.mark.parametrize(
    "given",
    [
        P_MATRIX.astype(int),
        sparse.coo_matrix(P_MATRIX),
        sparse.csr_array(P_MATRIX),
        ee.as_graph(P_MATRIX),
        pd.DataFrame(P_MATRIX, list("abcd"), list("abcd")),
        igraph.Graph.TupleList(P_EDGES, weights=True),
    ],
    ids=lambda given: type(given).__name__,
)
def test_filters_return_the_kind_given(given):
    kept = hard_threshold(given, 0.5)
    assert type(kept) is type(given) and getattr(kept, "dtype", None) == getattr(
        given, "dtype", None
    )
    assert_array_equal(ee.as_graph(kept).weights.toarray(), P_MATRIX * (P_MATRIX >= 4))
    assert ee.as_graph(given).n_edges == 4
    assert hard_threshold(given, 0.5, output="networkx").number_of_edges() == 2
    assert hard_threshold(given, 0.5, output="igraph").ecount() == 2


def test_attributes_are_kept_and_copied():
    graph = graph_of(P_EDGES, weight="flow")
    graph.nodes["a"]["city"], graph.edges["c", "d"]["colour"] = "Oslo", "red"
    kept = hard_threshold(graph, 1, weight="flow")
    assert (kept.nodes["a"], kept.edges["c", "d"]) == (
        {"city": "Oslo"},
        {"flow": 8, "colour": "red"},
    )
    assert kept.edges["c", "d"] is not graph.edges["c", "d"]
    other = hard_threshold(igraph.Graph.from_networkx(graph), 1, weight="flow")
    assert (other.vs["city"][0], other.es["colour"]) == ("Oslo", ["red"])


def test_a_filter_returns_the_kind_of_graph_that_it_was_given():
    arcs = graph_of([*P_EDGES, ("d", "c", 1)], nx.DiGraph)
    arcs.edges["c", "d"]["road"] = "A1"
    kept = hard_threshold(arcs, 1)
    assert type(kept) is nx.DiGraph
    assert list(kept.edges(data=True)) == [("c", "d", {"weight": 8, "road": "A1"})]
    other = hard_threshold(igraph.Graph.from_networkx(arcs), 1)
    assert (other.is_directed(), other.es["weight"], other.vcount()) == (True, [8], 4)
    parallel = hard_threshold(graph_of([*P_EDGES, ("a", "b", 7)], nx.MultiGraph), 1)
    assert [weight for *_, weight in parallel.edges(data="weight")] == [1, 7, 8]
    assert hard_threshold(pd.DataFrame(P_EDGES), 1).nodes == tuple("abcd")


def test_curves_describe_the_filters():
    graph = ee.as_graph(nx.les_miserables_graph())
    filters = {
        "threshold": hard_threshold,
        "disparity": disparity_filter,
        "polya-beta": polya_filter,
        "polya-asymptotic": lambda graph, a: polya_filter(graph, a, method="asymptotic"),
    }
    curves = filter_curves(graph, n_points=6, n_jobs=2)
    assert list(curves["filter"].unique()) == list(filters)
    for row in curves[curves["edges_removed"] < 1].itertuples():
        kept = filters[row.filter](graph, row.parameter)
        expected = (
            1 - kept.weights.sum() / 1640,
            1 - kept.n_edges / 254,
            ee.ego_distance(graph, kept),
        )
        assert (row.weight_removed, row.edges_removed, row.distance) == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:.*added up")
@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("USairport_2010.txt", [0.15, 0.10, 0.013]),
        ("world_trade_2014_baci.txt", [0.65, 0.54, 0.14]),
    ],
)
def test_the_papers_order(shared, file, expected):
    graph = ee.read_graph(shared / "data/applications" / file, directed=False)
    curves = filter_curves(graph, filters=["threshold", "disparity", "polya-asymptotic"]).groupby(
        "filter", sort=False
    )
    assert_allclose(
        [np.interp(0.05, rows["weight_removed"], rows["distance"]) for _, rows in curves],
        expected,
        rtol=0.05,
    )
    if "airport" in file:
        kept = disparity_filter(graph)
        assert (graph.n_nodes, graph.n_edges) == (1574, 17215)
        assert_allclose(
            [kept.n_edges / 17215, kept.weights.sum() / graph.weights.sum()],
            [0.164, 0.848],
            atol=5e-4,
        )
