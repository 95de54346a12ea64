import multiprocessing

import networkx as nx
import numpy as np
import pytest
import reference
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from reference import P_FEATURES, P_MATRIX, matrices, random_matrix

import egoembed as ee
from egoembed._features import dense, kernels
from egoembed._features.egonets import measure


@given(matrices)
def test_features_match_the_formulas_and_networkx(W):
    found = ee.egonet_features(W)
    assert_allclose(found, reference.features(W), atol=1e-12)
    assert_allclose(
        found["c"],
        list(nx.clustering(nx.from_numpy_array(W), weight="weight").values()),
        atol=1e-12,
    )


def test_small_cases(P):
    assert ee.egonet_features(np.array([[0, 3], [3, 0]])).to_numpy().tolist() == [[0, 0, 1]] * 2
    assert ee.egonet_features(np.zeros((1, 1))).to_numpy().tolist() == [[0, 0, 0]]
    P.add_edge("x", "y", weight=5)
    table = ee.egonet_features(P)
    assert (list(table.index), list(table.columns)) == (list("abcdxy"), list("dcp"))
    assert_allclose(table, [*P_FEATURES, [2 / 11, 0, 1], [2 / 11, 0, 1]])
    assert (ee.egonet_features(2 - 2 * np.eye(400)) == [0, 1, 1]).all(axis=None)


@pytest.mark.parametrize("scale", [1e-300, 1e-310, 1e300, 2e307])
def test_extreme_scales(scale):
    assert_allclose(ee.egonet_features(P_MATRIX * scale), P_FEATURES, atol=1e-12)


def test_a_faint_component_keeps_its_persistence():
    W = np.kron(np.diag([1e300, 1e-300]), P_MATRIX)
    assert_allclose(ee.egonet_features(W)["p"], np.tile(P_FEATURES[:, 2], 2))


def test_equal_strengths_summed_in_other_orders():
    row = np.array([0, 0.1, 0.2, 0.7, 0.7, 0.2, 0.1])
    assert not ee.egonet_features(np.array([np.roll(row, i) for i in range(7)], "f4"))["d"].any()


def test_cube_roots_are_accurate():
    x, out = 10.0 ** np.random.default_rng(0).uniform(-299, 0, 100_000), np.empty(100_000)
    kernels.cube_roots(x, 1.0, out)
    assert_allclose(out, np.cbrt(x), rtol=1e-15)


@pytest.mark.parametrize("density", [0.05, 0.6, 1])
def test_dense_and_sparse_paths_agree(density, monkeypatch):
    W = random_matrix(0, 150, density)
    csr, results = ee.as_graph(W)._csr, []
    for use in (True, False):
        monkeypatch.setattr(
            dense, "is_cheaper", lambda n_nodes, *args, use=use: np.full(len(n_nodes), use)
        )
        results.append(measure(csr))
        assert_allclose(
            measure(csr, egos=np.array([3, 77])).features(),
            results[-1].features()[:, [3, 77]],
            atol=1e-13,
        )
    assert_allclose(results[0].sums, results[1].sums, rtol=1e-12)
    assert_allclose(results[0].features(), results[1].features(), atol=1e-13)
    assert results[0].sums[:, 2].tolist() == list(nx.triangles(nx.from_numpy_array(W)).values())


def test_the_route_follows_the_cost():
    n_entries = np.array([0.02, 1]) * 400 * 399
    assert dense.is_cheaper(np.array([400, 400]), n_entries).tolist() == [False, True]


@pytest.fixture(scope="module", params=["BA-R", "GEO-D"])
def large(request):
    return ee.datasets.make_graph(request.param, 6000, 0.008, random_state=0)


def test_threads_give_the_very_same_floats(large):
    for n_jobs in (2, 5):
        assert_array_equal(ee.egonet_features(large, n_jobs=n_jobs), ee.egonet_features(large))


def threaded_sum(graph):
    return ee.egonet_features(graph, n_jobs=2).to_numpy().sum()


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
def test_threads_work_after_a_fork(large):
    expected = threaded_sum(large)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(threaded_sum, [large]).get(120) == expected


def test_star_with_threads():
    table = ee.egonet_features(ee.as_graph(nx.star_graph(120_000)), n_jobs=2)
    assert_allclose(table.loc[[0, 5]], [[1, 0, 1], [0, 0, 2 / 120_001]])


def test_sampled_nodes_are_exact(large):
    sample = ee.egonet_features(large, sample_size=200, random_state=1)
    assert len(sample) == sample.index.nunique() == 200
    assert_allclose(sample, ee.egonet_features(large).loc[sample.index], atol=1e-13)
    assert sample.equals(ee.egonet_features(large, sample_size=200, random_state=1, n_jobs=2))
    assert not sample.index.equals(ee.egonet_features(large, sample_size=200, random_state=2).index)
    assert len(ee.egonet_features(P_MATRIX, sample_size=200)) == 4


@pytest.mark.parametrize("metric", ["d", "dcp"])
def test_the_sampling_error_bound(metric):
    graph, size = ee.datasets.make_graph("GEO-R", 1500, 0.01, random_state=0), 100
    exact = ee.distances.Ego(metric)
    whole = exact.summarize(graph)
    errors = np.array(
        [
            exact.compare(whole, ee.distances.Ego(metric, 0.01, size, seed).summarize(graph))
            for seed in range(200)
        ]
    )
    assert 0 < np.mean(errors**2) <= 1 / (4 * size)
    assert np.mean(errors > (1 + np.sqrt(2 * np.log(1 / 0.05))) / (2 * np.sqrt(size))) <= 0.05
