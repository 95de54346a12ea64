from collections import Counter

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import egoembed as ee

METRIC = ee.distances.WeisfeilerLehman("atom", "bond")


@pytest.fixture(scope="module")
def molecules():
    rng = np.random.default_rng(0)
    graphs = [nx.random_labeled_tree(6, seed=seed) for seed in range(12)]
    for number, graph in enumerate(graphs):
        graph.name = f"m{number}"
        nx.set_node_attributes(graph, {node: "CCO"[rng.integers(3)] for node in graph}, "atom")
        nx.set_edge_attributes(
            graph, {e: "-="[int(rng.random() < 0.2)] for e in graph.edges}, "bond"
        )
    return graphs


def shares_of_neighbourhoods(graph):
    """The refinement in full, with nested tuples in place of hashes."""
    colours = dict(graph.nodes.data("atom"))
    counts = Counter(colours.values())
    for _ in range(4):
        colours = {
            u: (colours[u], *sorted((edge["bond"], colours[v]) for v, edge in graph[u].items()))
            for u in graph
        }
        counts.update(colours.values())
    return Counter({colour: count / counts.total() for colour, count in counts.items()})


def hellinger(p, q):
    return np.sqrt(sum((p[key] ** 0.5 - q[key] ** 0.5) ** 2 for key in p | q) / 2)


def test_it_is_the_hellinger_distance_of_the_counts(molecules):
    shares = list(map(shares_of_neighbourhoods, molecules))
    expected = [[hellinger(p, q) for q in shares] for p in shares]
    assert_allclose(ee.pairwise_distances(molecules, metric=METRIC), expected, atol=1e-7)


def test_a_saved_index_and_monitor_remember_the_labels(molecules, tmp_path):
    matrix = ee.pairwise_distances(molecules, metric=METRIC)
    ee.GraphNeighbors(metric=METRIC).fit(molecules[1:]).save(tmp_path / "index")
    distances, _ = ee.GraphNeighbors.load(tmp_path / "index").kneighbors(molecules[:1], 3)
    assert_allclose(distances[0], np.sort(matrix[0, 1:])[:3])

    monitor = ee.temporal.Monitor(METRIC, window=3)
    for graph in molecules[:5]:
        monitor.update(graph)
    monitor.save(tmp_path / "monitor")
    loaded = ee.temporal.Monitor.load(tmp_path / "monitor")
    assert loaded.update(molecules[5]).score == monitor.update(molecules[5]).score
    assert loaded.metric == METRIC


def test_it_works_wherever_a_metric_does(molecules):
    matrix = ee.pairwise_distances(molecules, metric=METRIC)
    labels = [0, 1] * 6
    assert_allclose(ee.GraphDistance(metric=METRIC).fit_transform(molecules), matrix, atol=1e-7)
    assert_allclose(ee.pairwise_distances(ee.GraphCollection(molecules), metric=METRIC), matrix)
    direct = ee.permutation_test(molecules, labels, metric=METRIC, random_state=0)
    given = ee.permutation_test(matrix, labels, metric="precomputed", random_state=0)
    assert direct.pvalue == given.pvalue


def test_an_absent_attribute_gets_a_warning(molecules):
    with pytest.warns(ee.EgoEmbedWarning, match="no node has the attribute 'element'"):
        ee.pairwise_distances(molecules, metric=ee.distances.WeisfeilerLehman("element"))


@pytest.mark.filterwarnings("ignore:the history is too short")
def test_numeric_edge_labels_are_not_offered_as_weights():
    chains = [nx.Graph([(0, 1, {"bond": 1}), (1, 2, {"bond": 1 + i % 2})]) for i in range(8)]
    metric = ee.distances.WeisfeilerLehman(edge_labels="bond")
    distances = ee.pairwise_distances(chains, metric=metric)
    assert distances[0, 1] > 0
    assert distances[0, 2] == 0
    ee.GraphNeighbors(metric=metric).fit(chains).query(chains[:1], n_neighbors=1)
    ee.temporal.anomaly_scores(chains, metric=metric, window=4)
    ee.temporal.Monitor(metric).update(chains[0])


def test_a_graph_without_the_attribute_is_not_told_that_there_is_one(molecules):
    with pytest.warns(ee.EgoEmbedWarning, match="graph 1: no .* Other graphs have it"):
        ee.pairwise_distances([molecules[0], nx.path_graph(3)], metric=METRIC)


@pytest.mark.parametrize("label", [1.0, True, None, np.float32(0.1)])
def test_a_category_is_the_same_beside_a_graph_with_lists(label):
    plain = nx.path_graph(3)
    listed = nx.path_graph(3)
    nx.set_node_attributes(plain, {0: label, 1: label, 2: label}, "atom")
    nx.set_node_attributes(listed, {0: [1], 1: [2], 2: [3]}, "atom")
    metric = ee.distances.WeisfeilerLehman("atom")
    assert_allclose(ee.pairwise_distances([plain], [plain, listed], metric=metric), [[0, 1]])
