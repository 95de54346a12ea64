"""The null models: that they mix, that they are uniform, and what they leave alone."""

import random
from collections import Counter
from itertools import combinations, permutations

import igraph
import joblib
import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import egoembed as ee


def drawn(graph, count, null):
    graphs = ee.stats.null_graphs(graph, count, null=null, random_state=0)
    return np.array([each.weights.toarray() for each in graphs])


def test_a_dense_graph_is_rewired_fully():
    """Of the 90 missing edges, a share of 3 in 59 is missing again by chance."""
    graph = nx.complete_multipartite_graph(*[4] * 15)
    moved = (drawn(graph, 20, "degree") < nx.to_numpy_array(graph)).sum(axis=(1, 2)) / 2
    assert moved.mean() == pytest.approx(90 * (1 - 3 / 59), abs=1.5)


@pytest.mark.parametrize(
    "kind, edges",
    [
        (nx.Graph, [(0, 1), (0, 2), (0, 3), (1, 2), (3, 4)]),
        (nx.DiGraph, [(0, 1), (0, 2), (1, 2), (2, 3), (3, 0)]),
    ],
)
def test_every_graph_with_the_degrees_is_equally_likely(kind, edges):
    def degrees(some):
        if kind is nx.Graph:
            return sorted(node for edge in some for node in edge)
        return [sorted(ends) for ends in zip(*some, strict=True)]

    pairs = (combinations if kind is nx.Graph else permutations)(range(5), 2)
    n_possible = sum(degrees(some) == degrees(edges) for some in combinations(pairs, len(edges)))
    counts = Counter(each.tobytes() for each in drawn(kind(edges), 150, "degree"))
    assert len(counts) == n_possible
    assert stats.chisquare(list(counts.values())).pvalue > 0.01


def test_igraphs_generator_is_left_alone():
    def sample(in_between):
        igraph.set_random_number_generator(random.Random(1))
        in_between()
        return igraph.Graph.Erdos_Renyi(20, m=30).get_edgelist()

    try:
        assert sample(lambda: drawn(nx.karate_club_graph(), 1, "degree")) == sample(list)
    finally:
        igraph.set_random_number_generator(random)


@pytest.mark.parametrize("null", ["weights", "degree", "margins"])
def test_the_multiprocessing_backend_gives_the_serial_result(null):
    settings = {"null": null, "n_permutations": 5, "random_state": 0}
    serial = ee.stats.null_test(nx.karate_club_graph(), **settings)
    with joblib.parallel_config(backend="multiprocessing"):
        parallel = ee.stats.null_test(nx.karate_club_graph(), n_jobs=2, **settings)
    assert parallel.features.equals(serial.features)


def observed(graph, feature):
    result = ee.stats.null_test(graph, n_permutations=2, random_state=0)
    return result.features.loc[feature, "observed"]


@pytest.mark.filterwarnings("ignore:the null .* leaves")
@pytest.mark.parametrize("table", [np.ones((3, 4)), np.array([[5, 0, 2], [1, 7, 3]])])
def test_specialisation_is_the_mutual_information_of_a_table(table):
    entropies = [stats.entropy(each) for each in (table.sum(0), table.sum(1), table.ravel())]
    expected = entropies[0] + entropies[1] - entropies[2]
    found = observed(ee.as_graph(table, bipartite=True), "specialisation")
    assert found == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("directed", [False, True])
def test_balance_is_a_sum_over_triangles(directed):
    rng = np.random.default_rng(0)
    weights = rng.normal(size=(15, 15)) * (rng.random((15, 15)) < 0.4) * ~np.eye(15, dtype=bool)
    if not directed:
        weights += weights.T
    products = np.einsum("ij,jk,ik->ijk", weights, weights, weights)
    graph = ee.as_graph(weights, directed=directed, negative="keep")
    assert observed(graph, "sign_balance") == pytest.approx(products.sum() / np.abs(products).sum())


@pytest.mark.parametrize("kind", ["undirected", "directed", "two-mode"])
def test_huge_counts_keep_their_margins_and_vary_as_chance_does(kind):
    """With equal totals, every cell has the same mean, and its variance is known."""
    ring = np.roll(np.eye(6), 1, axis=1)
    table = (ring + ring.T) * 15e10
    graph = ee.as_graph(table, directed=kind == "directed", bipartite=kind == "two-mode")
    tables = drawn(graph, 40, "margins")
    for axis in (0, 1):
        assert (tables.sum(axis=axis + 1) == graph.weights.sum(axis=axis)).all()
    n_cells, n_totals = {"undirected": (15, 6), "directed": (30, 11), "two-mode": (36, 11)}[kind]
    cells = tables[:, tables[0] > 0]
    mean = 30e10 / (6 if kind == "two-mode" else 5)
    assert_allclose(cells, mean, rtol=1e-4)
    assert cells.var(axis=0).mean() / mean == pytest.approx(1 - n_totals / n_cells, rel=0.15)
