"""A row for each node, and the egonets and subgraphs of one graph."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import egoembed as ee
from egoembed._support import checks


def random_graph(seed, directed):
    """A graph with a hub, an isolated node, signs, and attributes on its nodes and edges."""
    rng = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(70, 0.03, seed, directed)
    graph.add_edges_from((35, node) for node in range(70) if node != 35)
    graph.add_node(70)
    for node, data in graph.nodes.data():
        data["age"] = 2 * node
    for u, v, data in graph.edges.data():
        data.update(weight=rng.normal(), tag=f"{u}-{v}")
    return graph


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_egonets_are_those_of_networkx(seed, directed):
    graph = random_graph(seed, directed)
    egonets = ee.egonets(graph)
    for ego in graph:
        expected = nx.ego_graph(graph, ego, undirected=True)
        found = egonets[str(ego)].to_networkx()
        assert found.is_directed() == directed
        assert dict(found.nodes.data()) == dict(expected.nodes.data())
        assert found.adj == expected.adj


def test_chosen_egos_keep_their_order():
    egonets = ee.egonets(nx.star_graph(4), [3, 0])
    assert egonets.table["edges"].to_dict() == {"3": 1, "0": 4}
    with pytest.raises(ee.EgoEmbedError, match="no node '3'"):
        ee.egonets(nx.star_graph(4), ["3"])


def test_egonets_that_would_not_fit_are_refused(monkeypatch):
    monkeypatch.setattr(checks, "memory_size", lambda: 10**8)
    with pytest.raises(ee.EgoEmbedError, match="13,455,000 edges of 300 egonets"):
        ee.egonets(1 - np.eye(300))


@pytest.mark.parametrize("directed", [False, True])
def test_subgraph(directed):
    graph = random_graph(0, directed)
    nodes = [35, *range(60, 20, -3)]
    part = ee.as_graph(graph, directed=directed, negative="keep").subgraph(nodes)
    assert part.to_networkx().adj == graph.subgraph(nodes).adj
    assert part.node_data["age"].tolist() == [2 * node for node in sorted(set(nodes))]


def test_node_profile_has_the_same_columns_for_every_graph():
    graphs = [nx.empty_graph(2), nx.karate_club_graph(), random_graph(0, directed=True)]
    tables = list(map(ee.node_profile, graphs))
    for graph, table in zip(graphs, tables, strict=True):
        assert list(table.columns) == list(tables[0].columns)
        assert list(table.index) == list(graph)
        assert np.isfinite(table.to_numpy()).all()


def test_node_profile_follows_the_nodes_and_averages_over_neighbours():
    graph = nx.les_miserables_graph()
    table = ee.node_profile(graph)
    own = table.iloc[:, : table.shape[1] // 2]
    means = [own.loc[list(graph[node])].mean() for node in graph]
    assert_allclose(table[own.columns + "_of_neighbors"], means, atol=1e-12)
    strengths = pd.Series(dict(graph.degree(weight="weight")))
    assert own["strength"].corr(strengths, method="spearman") > 0.999
    reordered = nx.Graph(list(graph.edges.data())[::-1])
    assert_allclose(ee.node_profile(reordered).loc[table.index], table, atol=1e-9)


def test_the_command_writes_the_profile(cli, write):
    first = write("a,b,1\nb,c,2\na,c,4\nc,d,8\n", "first.csv")
    second = write("x,y,1\ny,z,2\n", "second.csv")
    written = cli("features", first, second, "--profile").stdout
    table = pd.read_csv(io.StringIO(written), index_col=["graph", "node"])
    for path in (first, second):
        assert_allclose(table.loc[path.stem], ee.node_profile(path), atol=1e-9)
