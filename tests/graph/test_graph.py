import pickle

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import P_EDGES, P_FEATURES, P_MATRIX, graph_of
from scipy import sparse

import egoembed as ee

BOTH_WAYS = P_EDGES + [(v, u, w) for u, v, w in P_EDGES]


def table(edges, columns=("source", "target", "weight")):
    return pd.DataFrame(edges, columns=columns)


def as_igraph(edges, directed=False):
    return igraph.Graph.TupleList(edges, directed=directed, weights=True)


def dense(graph, **options):
    return ee.as_graph(graph, **options).weights.toarray()


CONTAINERS = {
    "networkx": lambda: nx.freeze(graph_of(P_EDGES)),
    "multigraph": lambda: graph_of(P_EDGES, nx.MultiGraph),
    "both arcs": lambda: graph_of(BOTH_WAYS, nx.DiGraph),
    "both multi-arcs": lambda: graph_of(BOTH_WAYS, nx.MultiDiGraph),
    "igraph": lambda: as_igraph(P_EDGES),
    "directed igraph": lambda: as_igraph(BOTH_WAYS, True),
    "dense": P_MATRIX.copy,
    "float32": lambda: P_MATRIX.astype("f4"),
    "uint8, Fortran order": lambda: np.asfortranarray(P_MATRIX, "u1"),
    "upper": lambda: np.triu(P_MATRIX),
    "lower": lambda: sparse.tril(P_MATRIX),
    "rounded": lambda: P_MATRIX + np.tril(P_MATRIX) * 1e-15,
    "masked": lambda: np.ma.masked_invalid(np.where(P_MATRIX, P_MATRIX, np.nan)),
    **{
        kind: lambda kind=kind: getattr(sparse, kind)(P_MATRIX)
        for kind in ("csr_matrix", "csc_array", "dok_array", "lil_matrix")
    },
    "table": lambda: table(P_EDGES),
    "table without names": lambda: pd.DataFrame(P_EDGES),
    "table, both ways": lambda: table(BOTH_WAYS, ["From", "To", "weight"]).iloc[:, ::-1],
    "square table": lambda: pd.DataFrame(P_MATRIX, list("abcd"), list("abcd"))[list("dbac")],
}


@pytest.mark.parametrize("make", CONTAINERS.values(), ids=CONTAINERS)
def test_every_container_gives_the_same_graph_and_is_unchanged(make):
    obj = make()
    assert_allclose(dense(obj), P_MATRIX)
    assert_allclose(ee.egonet_features(obj), P_FEATURES, atol=1e-12)
    assert_array_equal(dense(obj, weight=None), P_MATRIX > 0)
    assert_allclose(dense(obj), dense(make()))


def test_a_table_with_nan_on_its_diagonal_is_a_matrix():
    frame = pd.DataFrame(P_MATRIX + np.diag([np.nan] * 4), columns=list("abcd"))
    assert_array_equal(dense(frame), P_MATRIX)


def test_graph_is_immutable_and_shares_nothing_with_its_source():
    source = sparse.csr_array(P_MATRIX)
    graph = ee.as_graph(source, name="P", metadata={"label": 1})
    source.data[:] = 0
    for copy in (graph, pickle.loads(pickle.dumps(graph))):
        assert (copy.name, copy.metadata, copy.n_nodes, copy.n_edges) == ("P", {"label": 1}, 4, 4)
        assert_array_equal(copy.weights.toarray(), P_MATRIX)
        with pytest.raises(ValueError, match="read-only"):
            copy.weights.data[0] = 5
        with pytest.raises(AttributeError, match="immutable"):
            copy.name = "Q"


def test_round_trips_keep_labels_and_isolated_nodes(P):
    P.add_node(("x", 1))
    graph = ee.as_graph(P)
    for other in (graph.to_networkx(), graph.to_igraph()):
        assert ee.as_graph(other).nodes == ("a", "b", "c", "d", ("x", 1))
        assert_array_equal(dense(other), np.pad(P_MATRIX, (0, 1)))


@pytest.mark.parametrize("make", [graph_of, table, as_igraph])
class TestPolicy:
    def test_loop_and_zero(self, make):
        assert_array_equal(
            dense(make([*P_EDGES, ("a", "a", 80), ("d", "e", 0)])), np.pad(P_MATRIX, (0, 1))
        )

    @pytest.mark.parametrize("bad", [np.nan, np.inf, "heavy", -1, 1j, 10**400])
    def test_bad_weight_names_graph_and_edge(self, make, bad):
        edges = [*P_EDGES, ("d", "e", bad)]
        graph = table(np.array(edges, object)) if make is table else make(edges)
        with pytest.raises(ee.EgoEmbedError, match=r"graph 1: .*edge \('d', 'e'\)"):
            ee.pairwise_distances([P_MATRIX, graph], metric="dcp")

    def test_negative_on_request(self, make):
        graph = make([*P_EDGES[:3], ("c", "d", -8)])
        assert_array_equal(dense(graph, negative="abs"), P_MATRIX)
        assert ee.as_graph(graph, negative="drop").n_edges == 3


@pytest.mark.parametrize("make", [lambda edges: graph_of(edges, nx.MultiGraph), table, as_igraph])
def test_parallel_edges(make):
    graph = make([*P_EDGES[:3], ("c", "d", 3), ("c", "d", 5)])
    assert_array_equal(dense(graph), P_MATRIX)
    assert [dense(graph, combine=rule)[2, 3] for rule in ("mean", "max")] == [4, 5]
    with pytest.raises(ee.EgoEmbedError, match=r"\('c', 'd'\)"):
        ee.as_graph(graph, combine="error")


def test_doubled_undirected_edges_are_not_taken_for_two_directions():
    assert_array_equal(dense(graph_of(BOTH_WAYS, nx.MultiGraph)), 2 * P_MATRIX)


def test_reversed_row_is_added():
    assert_allclose(
        ee.egonet_features(table([*P_EDGES, ("b", "a", 7)]))["c"], [1 / 2, 1 / 2, 1 / 6, 0]
    )


@pytest.mark.filterwarnings("ignore::egoembed.EgoEmbedWarning")
@given(
    st.lists(
        st.tuples(st.integers(0, 5), st.integers(0, 5), st.integers(0, 9)), min_size=1, max_size=30
    )
)
def test_merging_matches_a_plain_sum(rows):
    u, v, w = np.array(rows).T
    arcs = sparse.coo_array((w, (u, v)), shape=(6, 6))
    total = arcs.toarray() * (1 - np.eye(6))
    assert_array_equal(
        dense(arcs, directed=False), total if np.array_equal(total, total.T) else total + total.T
    )


def test_one_warning_a_call_from_the_callers_line():
    with pytest.warns(ee.EgoEmbedWarning, match="weight='flow' was not used") as caught:
        ee.pairwise_distances([P_MATRIX] * 3, [P_MATRIX], weight="flow", n_jobs=2)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize(
    "convert", [lambda g: g, igraph.Graph.from_networkx, nx.to_pandas_edgelist]
)
def test_weight_attribute_rules(convert):
    assert_array_equal(dense(convert(graph_of(P_EDGES, weight="flow")), weight="flow"), P_MATRIX)
    assert_array_equal(dense(convert(graph_of(P_EDGES, weight="WEIGHT"))), P_MATRIX)
    with pytest.raises(ee.EgoEmbedError, match="'flwo'.*'weight'"):
        ee.as_graph(convert(graph_of(P_EDGES)), weight="flwo")


def test_a_weight_that_only_some_edges_have_is_refused(P):
    del P.edges["c", "d"]["weight"]
    for graph in (P, igraph.Graph.from_networkx(P)):
        with pytest.raises(ee.EgoEmbedError, match=r"\('c', 'd'\) has no 'weight'"):
            ee.as_graph(graph)


def test_a_changed_graph_is_read_afresh(P):
    nx.clustering(P, weight="weight", backend="egoembed")
    P["a"]["b"]["weight"] = 8
    assert dense(P)[0, 1] == 8


@pytest.mark.parametrize(
    ("graphs", "error", "message"),
    [
        ([P_MATRIX, nx.Graph()], ValueError, "graph 1: .*no nodes"),
        ([np.zeros((0, 0))], ValueError, "no nodes"),
        ([np.ones((2, 3))], ValueError, "square"),
        ([sparse.coo_array((10**10, 10**10))], ValueError, "limit"),
        ([table([("a", None, 1)])], ValueError, "row 0 has no target node"),
        ([table(P_EDGES).assign(graph=[1, 1, 2, 2])], ValueError, "several graphs"),
        ([pd.DataFrame([[1, 2, 5], [2, 3, 6], [3, 1, 7]])], ValueError, "matrix or an edge list"),
        ([{"a": "b"}], TypeError, "graph 0: .*dict"),
        (nx.path_graph(3), ValueError, "Pass a list"),
        (P_MATRIX, ValueError, "Pass a list"),
        (table(P_EDGES), ValueError, "Pass a list"),
        ([], ValueError, "no graphs"),
        (7, TypeError, "list of graphs"),
    ],
)
def test_refusals(graphs, error, message):
    with pytest.raises(error, match=message):
        ee.pairwise_distances(graphs)


def test_kinds_of_collection(P, U):
    stack = np.array([P_MATRIX, P_MATRIX > 0])
    for graphs in (
        (P, U),
        iter([P, stack[1]]),
        stack,
        {"p": P, "u": U},
        pd.Series([ee.as_graph(P), ee.as_graph(U)]),
    ):
        assert ee.pairwise_distances(graphs, metric="dcp")[0, 1] == pytest.approx(
            0.217242, abs=1e-6
        )


def test_igraph_vertices_that_share_a_name_are_never_merged():
    graph = ee.as_graph(igraph.Graph(3, [(0, 1), (1, 2)], vertex_attrs={"name": list("aba")}))
    assert graph.n_nodes == 3
    with pytest.raises(ee.EgoEmbedError, match="several nodes are called 'a'"):
        graph.to_networkx()
