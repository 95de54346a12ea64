from fractions import Fraction

import igraph
import networkx as nx
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import EGO_METRICS, P_MATRIX, matrices, random_matrix
from scipy import sparse

import egoembed as ee
from egoembed._distances.ego import histograms
from egoembed._distances.ego.distance import Ego
from egoembed._distances.ego.histograms import bins_of, histograms_of
from egoembed._features.egonets import NodeFeatures

metrics = st.sampled_from(EGO_METRICS)


def histogram(features, axes, r):
    keys, counts, _ = histograms_of(NodeFeatures.joined([features]), axes, r)
    return keys, counts


def summary(distance, features):
    (only,) = distance.from_features(NodeFeatures.joined([features]))
    return only


@given(matrices, matrices, st.sampled_from([0.5, 0.3, 0.1, 0.02]))
def test_all_eight_match_the_formulas(A, B, delta):
    for metric in EGO_METRICS:
        expected = reference.distance(A, B, metric, delta)
        assert ee.ego_distance(A, B, metric=metric, delta=delta) == pytest.approx(
            expected, abs=1e-11
        )


def test_small_case(P, U):
    for a, b in ((P, U), (P_MATRIX, P_MATRIX > 0)):
        found = [ee.ego_distance(a, b, metric=metric) for metric in ("D", "c", "p", "DCP")]
        assert_allclose(found, [0.172255, 0.472074, 0.216142, 0.217242], atol=5e-7)
        assert ee.ego_distance(a, b, weight=None) == 0


def test_the_authors_table(published):
    for pair, steps in published["egodist"]["values"].items():
        a, b = (published["graphs"][name] for name in pair.split("|"))
        for step, values in steps.items():
            for metric, value in values.items():
                found = ee.ego_distance(a, b, metric=metric, delta=float(step[6:]), weight=None)
                assert found == pytest.approx(value["normalised"], rel=1e-9)


def test_the_authors_networks(shared):
    assert ee.ego_distance(*(shared / "data/author").glob("*.mat")) == pytest.approx(
        0.672581, abs=5e-7
    )


@given(matrices, metrics, st.randoms(), st.sampled_from([1e-200, 0.1, 3, 7e250]))
def test_order_names_scale_and_container_change_nothing(W, metric, random, scale):
    order = random.sample(range(len(W)), len(W))
    moved = W[np.ix_(order, order)] * scale
    named = nx.relabel_nodes(nx.from_numpy_array(moved), lambda i: f"node {-i}")
    same = [W, moved, sparse.coo_matrix(moved), named, igraph.Graph.from_networkx(named)]
    assert not ee.pairwise_distances(same, metric=metric).any()


@given(st.lists(matrices, min_size=3, max_size=6), metrics)
def test_it_is_a_metric_in_the_unit_range(graphs, metric):
    D = ee.pairwise_distances(graphs, metric=metric)
    assert_array_equal(D, ee.pairwise_distances(graphs, graphs, metric=metric, n_jobs=2))
    assert_array_equal(D, D.T)
    assert D.min() == 0 and D.max() <= 1
    assert (D[:, None, :] <= D[:, :, None] + D[None] + 1e-12).all()


@pytest.mark.parametrize("metric", ["p", "sum", "cp", "dcp"])
def test_grid_and_closed_form_give_the_same_floats(metric):
    graphs = [ee.as_graph(random_matrix(seed, 60 + seed, 0.1)) for seed in range(70)]
    D = ee.pairwise_distances(graphs, metric=metric, delta=0.05, n_jobs=2)
    assert_array_equal(
        D[5], [ee.ego_distance(graphs[5], other, metric=metric, delta=0.05) for other in graphs]
    )
    assert D[5, 69] == pytest.approx(
        reference.distance(*(graphs[i].weights.toarray() for i in (5, 69)), metric, 0.05)
    )


def test_values_on_a_bin_edge_fall_in_the_upper_bin():
    values = np.tile(np.arange(101) / 100 - 1e-15, (3, 1)).clip(0)
    keys, counts = histogram(values, "d", 100)
    assert (keys.tolist(), counts.tolist()) == (list(range(100)), [1] * 99 + [2])


def exact_distance(a, b, r):
    """In whole numbers that cannot overflow."""
    (cells_a, counts_a), (cells_b, counts_b) = (
        histogram(features, "dcp", r) for features in (a, b)
    )
    mass = dict.fromkeys([*cells_a.tolist(), *cells_b.tolist()], 0)
    for cells, counts, factor in (
        (cells_a, counts_a, b.shape[1]),
        (cells_b, counts_b, -a.shape[1]),
    ):
        for cell, count in zip(cells.tolist(), counts.tolist(), strict=True):
            mass[cell] += count * factor
    room = r - np.array(bins_of(np.array(list(mass)), 3)).T
    kernel, masses = (
        np.minimum(room[:, None], room).prod(axis=2).astype(object),
        np.array(list(mass.values()), object),
    )
    return (
        float(Fraction(masses @ kernel @ masses, (a.shape[1] * b.shape[1]) ** 2 * (r**3 - 1)))
        ** 0.5
    )


@pytest.mark.parametrize("delta", [0.01, 0.001])
@pytest.mark.parametrize("sizes", [(1999, 2003), (200_003, 200_009)])
def test_near_distributions_of_coprime_sizes_stay_accurate(delta, sizes):
    points, ego = np.random.default_rng(0).random((3, 150)) ** 3, Ego("dcp", delta)
    a, b = (points[:, np.arange(n) % 150].copy() for n in sizes)
    found = ego.compare(summary(ego, a), summary(ego, b))
    assert found == pytest.approx(exact_distance(a, b, round(1 / delta)), rel=1e-9, abs=0)
    assert ego.compare(summary(ego, a), summary(ego, np.tile(a, 3))) == 0


def test_large_graphs_of_coprime_sizes():
    a, b = (ee.datasets.make_graph("GEO-R", n, 0.002, random_state=n) for n in (9973, 10007))
    expected = reference.feature_distance(
        *(ee.egonet_features(g).to_numpy() for g in (a, b)), "dcp", 0.01
    )
    assert ee.ego_distance(a, b) == pytest.approx(expected, abs=1e-11)


def test_many_cells_at_a_fine_step_use_plane_sweeps():
    rng, ego = np.random.default_rng(0), Ego("dcp", 1 / 260)
    a, b = rng.random((3, 20_000)), rng.random((3, 30_001)) ** 1.1
    expected = reference.feature_distance(a.T, b.T, "dcp", 1 / 260)
    assert ego.compare(summary(ego, a), summary(ego, b)) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"metric": "dpc"}, ValueError, "'dpc' is unknown.*'dcp'"),
        ({"metric": "portrait"}, ValueError, "pairwise_distances"),
        *(
            ({"delta": delta}, ValueError, "delta")
            for delta in (0, -1, 0.9, 1e-12, 1e-320, np.nan, np.inf)
        ),
        ({"delta": "0.1"}, TypeError, "number"),
        ({"sample_size": 0}, ValueError, "sample_size"),
        ({"n_jobs": 0}, ValueError, "n_jobs"),
    ],
)
def test_bad_arguments(P, options, error, message):
    with pytest.raises(error, match=message):
        ee.ego_distance(P, P, **options)


@pytest.mark.parametrize("shape", [(1, 1, 5000), (1, 70, 70), (37, 37, 37), (64, 64, 64)])
def test_the_trees_agree_with_the_whole_grid(shape):
    rng, grid = np.random.default_rng(0), np.zeros(shape)
    grid.flat[rng.choice(grid.size, 3000, replace=False)] = rng.integers(-9, 10, 3000)
    x, y, z = np.nonzero(grid)
    found = histograms.squared_norm((x << 42) | (y << 21) | z, grid[x, y, z], shape)
    assert found == np.sum(grid.cumsum(0).cumsum(1).cumsum(2) ** 2)


def test_large_histograms_on_a_fine_grid():
    graphs = [ee.datasets.make_graph("GEO-U", 3000, 0.003, random_state=seed) for seed in (0, 1, 0)]
    rows = ee.EgoNetEmbedder("cp", 0.001, normalize=True).transform(graphs)
    expected = [[np.linalg.norm(a - b) for b in rows] for a in rows]
    assert_allclose(ee.pairwise_distances(graphs, metric="cp", delta=0.001), expected, rtol=1e-9)
