import os
import re
import subprocess
import sys

import igraph
import networkx as nx
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from reference import P_EDGES, P_FEATURES, graph_of, matrices

import egoembed as ee
from egoembed._plugins import backend


@given(matrices)
def test_backend_matches_networkx(W):
    G = nx.from_numpy_array(W)
    calls = [
        (nx.triangles, {}),
        (nx.triangles, {"nodes": 0}),
        (nx.transitivity, {}),
        (nx.clustering, {}),
        (nx.clustering, {"weight": "weight"}),
        (nx.clustering, {"weight": "absent", "nodes": [0, "unknown"]}),
        (nx.average_clustering, {"weight": "weight"}),
        (nx.average_clustering, {"count_zeros": not any(nx.triangles(G).values())}),
    ]
    for function, options in calls:
        expected = pytest.approx(function(G, **options), abs=1e-12)
        assert function(G.copy(), backend="egoembed", **options) == expected
        assert function(ee.as_graph(G), **options) == expected


def test_backend_fails_as_networkx_does(P):
    with pytest.raises(nx.NetworkXError):
        nx.clustering(P, 5, backend="egoembed")
    with pytest.raises(ZeroDivisionError):
        nx.average_clustering(nx.Graph(), backend="egoembed")


@pytest.mark.parametrize(
    "graph",
    [
        graph_of(P_EDGES, nx.DiGraph),
        *(graph_of([*P_EDGES, edge]) for edge in [("a", "a", 10), ("a", "d", 0), ("a", "d", -8)]),
    ],
)
def test_backend_declines_what_it_cannot_match(graph):
    expected = nx.clustering(graph, weight="weight")
    with pytest.raises(NotImplementedError):
        nx.clustering(graph.copy(), weight="weight", backend="egoembed")
    with nx.config.backend_priority(algos=["egoembed"]):
        assert nx.clustering(graph.copy(), weight="weight") == expected


@pytest.mark.filterwarnings("ignore:(?s).*cached graph")
def test_backend_is_never_stale(P):
    nx.clustering(P, weight="weight", backend="egoembed")
    P["c"]["d"]["weight"] = 16
    assert nx.clustering(P, "a", "weight", backend="egoembed") == pytest.approx(1 / 8)


def test_a_weighted_graph_is_not_converted(P, monkeypatch):
    graph = ee.as_graph(P)
    monkeypatch.delattr(backend, "networkx_edges")
    assert nx.triangles(graph) == {"a": 1, "b": 1, "c": 1, "d": 0}


def test_networkx_own_tests_pass_on_our_kernel(tmp_path):
    (tmp_path / "counting.py").write_text(
        "from egoembed._plugins import backend\n"
        "calls, measure = [], backend.measure\n"
        "backend.measure = lambda csr: calls.append(1) or measure(csr)\n"
        "def pytest_terminal_summary(terminalreporter):\n"
        "    terminalreporter.write_line(f'kernel calls: {len(calls)}')\n"
    )
    env = os.environ | {"NETWORKX_TEST_BACKEND": "egoembed", "NETWORKX_FALLBACK_TO_NX": "True"}
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-p",
        "counting",
        "--pyargs",
        "networkx.algorithms.tests.test_cluster",
    ]
    result = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert result.returncode == 0 and "xfailed" not in result.stdout, result.stdout
    assert int(re.search(r"kernel calls: (\d+)", result.stdout)[1]) >= 30


def test_node_attributes(P):
    other = igraph.Graph.TupleList(P_EDGES, weights=True)
    ee.set_egonet_attributes(P)
    ee.set_egonet_attributes(other, prefix="ego_")
    assert_allclose([[data[key] for key in "dcp"] for data in P.nodes.values()], P_FEATURES)
    assert_allclose([other.vs[f"ego_{key}"] for key in "dcp"], P_FEATURES.T)
    assert 'attr.name="p"' in "".join(nx.generate_graphml(P))
    assert list(ee.egonet_features(other).index) == list("abcd")


@pytest.mark.parametrize("convert", [nx.Graph, igraph.Graph.from_networkx])
def test_egonet_attributes_replace_no_other_values(convert, P):
    P.nodes["b"]["p"] = 0.03
    graph = convert(P)
    with pytest.raises(ee.EgoEmbedError, match="'b' has the attribute 'p'.*prefix="):
        ee.set_egonet_attributes(graph)
    for _ in range(2):
        ee.set_egonet_attributes(graph, prefix="ego_")
    assert sorted(ee.as_graph(graph).node_data) == ["ego_c", "ego_d", "ego_p", "p"]


def test_the_backend_reads_any_attribute_of_a_checked_graph(P):
    nx.set_edge_attributes(P, dict(zip(P.edges, [9, 1, 4, 2], strict=True)), "length")
    for weight in ("length", "weight", "absent", None):
        expected = nx.clustering(P, weight=weight)
        assert nx.clustering(ee.as_graph(P), weight=weight) == pytest.approx(expected)
