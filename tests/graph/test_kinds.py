"""Direction, sign, two modes and node data, on the way in and out."""

import pickle
from types import SimpleNamespace

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import P_EDGES, P_MATRIX, graph_of
from scipy import sparse

import egoembed as ee

ARCS = [("a", "b", 1.0), ("b", "a", 2.0), ("b", "c", 4.0)]
ARC_MATRIX = np.array([[0, 1, 0], [2, 0, 4], [0, 0, 0]])


def table(edges):
    return pd.DataFrame(edges, columns=["source", "target", "weight"])


def arcs_of(graph):
    cells = graph.weights.tocoo()
    return {
        (graph.nodes[i], graph.nodes[j]): w
        for i, j, w in zip(cells.row, cells.col, cells.data, strict=True)
    }


@given(st.integers(0, 10**6), st.booleans(), st.booleans(), st.booleans())
def test_every_container_gives_back_what_it_can_hold(seed, directed, signed, two_mode):
    rng = np.random.default_rng(seed)
    n, split = 7, 3
    W = rng.integers(-4 if signed else 0, 5, (n, n)) * (rng.random((n, n)) < 0.6) * (1 - np.eye(n))
    W[0, -1] = 1
    if two_mode:
        W[split:], W[:, :split] = 0, 0
    W = W if directed else np.triu(W) + np.triu(W).T
    names = [f"n{i}" for i in range(n)]
    G = nx.from_numpy_array(W, create_using=nx.DiGraph if directed else nx.Graph, nodelist=names)
    for i, name in enumerate(names):
        G.nodes[name].update({"colour": "rgb"[i % 3], **({"tags": [i]} if i % 2 else {})})
        G.nodes[name].update({"side": int(i >= split)} if two_mode else {})
    options = {"directed": directed, "negative": "keep", "bipartite": two_mode}
    graph = ee.as_graph(G, **options)
    assert nx.utils.graphs_equal(graph.to_networkx(), G)
    for other in (graph.to_networkx(), graph.to_igraph(), pickle.loads(pickle.dumps(graph))):
        back = ee.as_graph(other, **options | {"directed": "auto"})
        assert (back.nodes, back.is_directed(), back.n_edges) == (
            tuple(names),
            directed,
            G.number_of_edges(),
        )
        assert_array_equal(back.weights.toarray(), W)
        pd.testing.assert_frame_equal(back.node_data, graph.node_data)
    block = W[:split, split:] if two_mode else W
    for matrix in (block, sparse.csc_array(block)):
        assert_array_equal(ee.as_graph(matrix, **options).weights.toarray(), W)
    for edges in (nx.to_pandas_edgelist(G), list(G.edges(data="weight")), G.edges(data=True)):
        assert arcs_of(ee.as_graph(edges, **options)) == arcs_of(graph)


@pytest.mark.parametrize(
    ("obj", "directed"),
    [
        (table(ARCS), True),
        (ARC_MATRIX, True),
        (np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]]), True),
        (graph_of(P_EDGES).to_directed(), True),
        (table(P_EDGES), False),
        (table([("a", "b", 1), ("b", "a", 1)]), False),
        (np.triu(P_MATRIX), False),
        (P_MATRIX, False),
        (graph_of(P_EDGES), False),
    ],
)
def test_automatic_direction(obj, directed):
    assert ee.as_graph(obj, directed="auto").is_directed() == directed


def test_only_repeated_arcs_are_merged():
    edges = table([*ARCS, ("a", "b", 5)])
    assert arcs_of(ee.as_graph(edges, directed=True))["a", "b"] == 6
    assert [
        arcs_of(ee.as_graph(edges, directed=True, combine=rule))["a", "b"]
        for rule in ("mean", "max")
    ] == [3, 5]
    assert_array_equal(ee.as_graph(graph_of(P_EDGES), directed=True).weights.toarray(), P_MATRIX)


def test_counting_rows():
    edges = [("a", "b"), ("b", "a"), ("b", "c", 9)]
    assert arcs_of(ee.as_graph(edges[:2], count=True, directed=False))["a", "b"] == 2
    assert arcs_of(ee.as_graph(edges, count=True, directed=True)) == {
        ("a", "b"): 1,
        ("b", "a"): 1,
        ("b", "c"): 1,
    }
    with pytest.raises(ee.EgoEmbedError, match="Drop one"):
        ee.as_graph(edges, count=True, weight="cost")


def test_opposite_signs_cancel():
    assert ee.as_graph([(0, 1, 2), (1, 0, -2), (1, 2, -1)], directed=False).n_edges == 1


def test_a_checked_graph_changes_only_on_request():
    graph = ee.as_graph(ARC_MATRIX * [1, -1, 1], directed=True, negative="keep")
    assert ee.as_graph(graph) is graph
    assert_array_equal(ee.as_graph(graph, negative="abs").weights.toarray(), ARC_MATRIX)
    assert_array_equal(ee.as_graph(graph, weight=None).weights.toarray(), ARC_MATRIX > 0)
    assert ee.as_graph(graph, combine="max", directed=False).weights.toarray()[0, 1] == 2


def test_the_papers_distances_join_arcs_and_refuse_signs():
    assert ee.ego_distance(ee.as_graph(ARC_MATRIX, directed=True), ARC_MATRIX + ARC_MATRIX.T) == 0
    with pytest.raises(ee.EgoEmbedError, match="graph 0: edge.*negative.*'auto'"):
        ee.pairwise_distances(
            [
                ee.as_graph(
                    -P_MATRIX,
                )
            ],
            metric="dcp",
        )


def test_node_data_is_a_copy(P):
    P.nodes["a"].update(kind="x", tags=[1])
    graph = ee.as_graph(P)
    P.nodes["a"]["kind"] = "y"
    P.nodes["a"]["tags"].append(2)
    frame = graph.node_data
    frame.loc["a", "kind"] = "z"
    assert graph.node_data.loc["a"].tolist() == ["x", [1]] and graph.node_data.loc["b"].isna().all()
    assert ee.as_graph(P_MATRIX).node_data.shape == (4, 0)


def test_two_mode_tables():
    visits = pd.DataFrame({"bee": [5, 0, 2], "fly": [1, 7, 3]}, index=["rose", "iris", "lily"])
    graph = ee.as_graph(visits)
    assert (graph.nodes, graph.weights.sum() / 2) == (("rose", "iris", "lily", "bee", "fly"), 18)
    assert graph.node_data["side"].tolist() == [0, 0, 0, 1, 1]
    ratings = ee.as_graph([(1, 1, 5), (2, 1, 3)], bipartite=True)
    assert (ratings.nodes, ratings.n_edges) == (("left 1", "left 2", "right 1"), 2)
    assert ee.as_graph(nx.path_graph(3), bipartite=True).nodes == (0, 2, 1)
    with pytest.raises(ee.EgoEmbedError, match="one side"):
        ee.as_graph(nx.cycle_graph(3), bipartite=True)


@pytest.mark.parametrize(
    "reshape",
    [
        lambda t: t.pivot(index="source", columns="target", values="weight"),
        lambda t: t.pivot(index="source", columns="target"),
        lambda t: pd.crosstab(t["source"], t["target"], t["weight"], aggfunc="sum").fillna(0),
        lambda t: t.set_index(["source", "target"]),
        lambda t: t.set_index("source"),
        lambda t: t.groupby(["source", "target"]).agg({"weight": "sum"}),
        lambda t: t.groupby(["source", "target"]).agg({"weight": ["sum"]}),
        lambda t: t.groupby(["source", "target"])["weight"].sum(),
        lambda t: t.set_axis(["x", "y", "weight"], axis=1).set_index(["x", "y"]),
    ],
)
@pytest.mark.parametrize("names", [{}, {"a": 1, "b": 2, "c": 3, "d": 4}])
def test_an_index_that_holds_the_nodes(reshape, names):
    edges = table([(names.get(u, u), names.get(v, v), w) for u, v, w in P_EDGES])
    assert arcs_of(ee.as_graph(reshape(edges))) == arcs_of(ee.as_graph(edges))


def test_polars_and_arrow(P):
    polars, arrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    columns = table(P_EDGES).to_dict("list")
    square = {"node": list("abcd"), **dict(zip("abcd", P_MATRIX.tolist(), strict=True))}
    for other in (
        polars.DataFrame(columns),
        polars.LazyFrame(columns),
        arrow.table(columns),
        polars.DataFrame(square),
    ):
        assert arcs_of(ee.as_graph(other)) == arcs_of(ee.as_graph(P))
        assert not ee.pairwise_distances([other, P]).any()


def test_pytorch_geometric_by_its_attributes():
    data = SimpleNamespace(
        edge_index=np.array(P_MATRIX.nonzero()), edge_weight=P_MATRIX[P_MATRIX > 0], num_nodes=5
    )
    graph = ee.as_graph(data, directed="auto")
    assert not graph.is_directed()
    assert_array_equal(graph.weights.toarray(), np.pad(P_MATRIX, (0, 1)))
    data.edge_index, data.edge_weight = np.array([[0], [1]]), None
    assert ee.as_graph(data, directed="auto").is_directed()
    data.num_nodes = 1
    with pytest.raises(ee.EgoEmbedError, match="outside the 1 nodes"):
        ee.as_graph(data)


def test_entries_of_one_cell_are_one_value():
    cells = sparse.coo_array(([1, 2, 3], ([0, 0, 1], [1, 1, 0])))
    assert [ee.as_graph(cells, combine=rule).weights[0, 1] for rule in ("sum", "mean")] == [3, 3]
    assert cells.nnz == 3


def test_the_backend_on_checked_graphs():
    G = graph_of(P_EDGES, weight="cost")
    assert nx.average_clustering(ee.as_graph(G, weight="cost"), weight="cost") == pytest.approx(
        nx.average_clustering(G, weight="cost")
    )
    for graph in (ee.as_graph(ARC_MATRIX, directed=True), ee.as_graph(-P_MATRIX, negative="keep")):
        with pytest.raises(NotImplementedError):
            nx.clustering(graph, weight="weight")
    with pytest.raises(ee.EgoEmbedError, match="several nodes are called 'a'"):
        nx.triangles(
            ee.as_graph(igraph.Graph(3, [(0, 1), (1, 2)], vertex_attrs={"name": list("aba")}))
        )


@pytest.mark.filterwarnings("ignore:(?s).*cached graph")
def test_a_graph_pickles_without_egoembed_after_a_backend_call(P):
    expected = nx.clustering(P, weight="weight", backend="egoembed")
    stored = pickle.dumps(P)
    assert b"egoembed." not in stored
    assert nx.clustering(pickle.loads(stored), weight="weight", backend="egoembed") == expected


def test_backbones_test_an_arc_from_both_ends():
    graph = ee.as_graph([("a", "b", 1), ("a", "c", 3), ("d", "b", 1), ("c", "a", 5)], directed=True)
    found = ee.backbone.edge_pvalues(graph).set_index(["source", "target"])["pvalue"]
    assert_allclose(
        found[[("a", "b"), ("a", "c"), ("d", "b"), ("c", "a")]], [1 / 2, 1 / 4, 1 / 2, 1]
    )
    assert arcs_of(ee.backbone.disparity_filter(graph, 0.3)) == {("a", "c"): 3}
    assert arcs_of(ee.backbone.hard_threshold(graph, 0.5)) == {("a", "c"): 3, ("c", "a"): 5}
