import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import egoembed as ee
from egoembed._graph import batch

KINDS = ("plain", "empty", "directed", "signed", "two-mode")


def graph_of(kind, n_nodes, density, scale, seed):
    rng = np.random.default_rng(seed)
    weights = scale * rng.uniform(0.1, 1, (n_nodes, n_nodes))
    weights *= rng.random(weights.shape) < (0 if kind == "empty" else density)
    if kind == "two-mode":
        return ee.as_graph(weights[:, : n_nodes // 2 + 1], bipartite=True)
    np.fill_diagonal(weights, 0)
    if kind == "directed":
        return ee.as_graph(weights, directed=True)
    if kind == "signed":
        weights *= rng.choice([-1, 1], weights.shape)
    return ee.as_graph(np.triu(weights) + np.triu(weights).T, negative="keep")


def collections(kinds):
    graphs = st.builds(
        graph_of,
        st.sampled_from(kinds),
        st.sampled_from([1, 2, 5, 17, 40, 130]),
        st.sampled_from([0.05, 0.3, 1]),
        st.sampled_from([1e-300, 1, 1e300]),
        st.integers(0, 99),
    )
    return st.lists(graphs, min_size=2, max_size=12)


def check_rows_ignore_their_company(transformer, graphs):
    alone = np.concatenate([transformer.transform([graph]) for graph in graphs])
    assert np.isfinite(alone).all()
    assert_array_equal(transformer.transform(graphs), alone)
    assert_array_equal(transformer.transform(graphs[::-1] * 2)[: len(graphs)], alone[::-1])
    assert_array_equal(transformer.set_params(n_jobs=2).transform(iter(graphs)), alone)


@given(collections(KINDS))
def test_a_profile_is_the_same_to_the_last_bit_in_any_batch(graphs):
    check_rows_ignore_their_company(ee.EgoProfile(), graphs)


@given(collections(["plain", "empty", "two-mode"]))
def test_so_are_a_signature_and_a_cdf(graphs):
    check_rows_ignore_their_company(ee.EgoSignature(), graphs)
    check_rows_ignore_their_company(ee.EgoNetEmbedder(delta=0.1), graphs)


def test_containers_can_be_mixed_across_the_ends_of_batches(monkeypatch):
    graphs = [graph_of("plain", 17, 0.3, 1, seed) for seed in range(30)]
    expected = ee.EgoProfile().transform(graphs)
    forms = [lambda g: g, lambda g: g.to_networkx(), lambda g: g.to_igraph(), lambda g: g.weights]
    mixed = [forms[i // 3 % 4](graph) for i, graph in enumerate(graphs)]
    monkeypatch.setattr(batch, "BATCH_LOAD", 500)
    assert_array_equal(ee.EgoProfile().transform(mixed), expected)


def test_a_generator_may_change_the_graph_that_it_gave():
    def growing():
        graph = nx.Graph()
        for node in range(3, 8):
            graph.add_edge(0, node, weight=node)
            yield graph

    copies = [graph.copy() for graph in growing()]
    assert_array_equal(ee.EgoProfile().transform(growing()), ee.EgoProfile().transform(copies))


def test_a_message_names_the_graph_inside_a_batch():
    graphs = {f"g{i}": nx.path_graph(4) for i in range(9)}
    nx.set_edge_attributes(graphs["g6"], 1, "weight")
    graphs["g6"].add_edge(1, 3, weight=float("nan"))
    with pytest.raises(ee.EgoEmbedError, match=r"graph 6 \('g6'\): edge \(1, 3\)"):
        ee.EgoSignature().transform(graphs)
    with pytest.raises(ee.EgoEmbedError, match=r"graph b: edge \(1, 3\)"):
        ee.ego_distance(graphs["g0"], graphs["g6"])


def test_deltacon_refuses_at_once_what_would_not_fit():
    graphs = [nx.path_graph(3000)] * 100_000
    with pytest.raises(ee.EgoEmbedError, match="edge-hellinger"):
        ee.GraphNeighbors(metric="deltacon").fit(graphs)


@pytest.mark.filterwarnings("ignore::egoembed.EgoEmbedWarning")
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("weight", ["weight", "cost", None])
def test_small_networkx_graphs_are_read_as_they_are_alone(kind, weight):
    rng = np.random.default_rng(0)
    graphs = []
    for size in (1, 2, 9, 9, 60, 255, 256):
        graph = kind()
        names = rng.permutation(size).tolist() if size % 2 else list(range(size))
        graph.add_nodes_from(names, side=0)
        for ends in rng.integers(0, size, (2 * size, 2)).tolist():
            graph.add_edge(*ends, weight=rng.choice([0, 0.5, 2]), cost=int(rng.integers(1, 9)))
        graphs += [graph, graph.subgraph(names[: size // 2 + 1])]
    graphs[4].add_edge(0, 1, cost=3)
    alone = [ee.as_graph(graph, weight=weight, directed="auto") for graph in graphs]
    assert_array_equal(
        ee.EgoProfile(weight=weight).transform(graphs), ee.EgoProfile().transform(alone)
    )
