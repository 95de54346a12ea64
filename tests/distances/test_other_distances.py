import networkx as nx
import numpy as np
import pytest
import reference
from hypothesis import given
from numpy.testing import assert_allclose
from reference import P_MATRIX, matrices, random_matrix

import egoembed as ee
from egoembed._distances.rivals import portrait
from egoembed.distances import Portrait


def between(a, b, metric, **options):
    return ee.pairwise_distances([a], [b], metric=metric, **options)[0, 0]


@pytest.mark.parametrize(
    ("metric", "table", "part", "weight"),
    [
        ("wd", "wd_metric", None, "weight"),
        ("wd", "d_measure", None, None),
        ("netlsd", "netlsd", None, "weight"),
        ("spectral-w", "spectral", "SP-W", "weight"),
        ("spectral-l", "spectral", "SP-L", "weight"),
        ("portrait", "portrait_divergence", "weighted_step_1", "weight"),
        ("portrait", "portrait_divergence", "hop_count", None),
        ("portrait-inverse", "portrait_divergence", "weighted_step_1_inverse_lengths", "weight"),
        (Portrait(bins=10), "portrait_divergence", "weighted_step_10", "weight"),
        (Portrait(bins=4), "portrait_divergence", "weighted_step_25", "weight"),
    ],
)
def test_reference_tables(published, metric, table, part, weight):
    given = published[table]
    for pair, value in (given["values"][part] if part else given["values"]).items():
        found = between(
            *(published["graphs"][name] for name in pair.split("|")), metric, weight=weight
        )
        if "step" in (part or "") and ("geo16" in pair or "inverse" in part):
            # There the authors' program splits tied path lengths by their last bits, so its
            # formulas are the check.
            A, B = (nx.to_numpy_array(published["graphs"][name]) for name in pair.split("|"))
            lengths = [
                np.divide(1, W, out=W, where=W > 0) if "inverse" in part else W for W in (A, B)
            ]
            value = reference.portrait(*lengths, getattr(metric, "bins", 100))
        assert_allclose(
            found, np.ravel(value)[0], atol=given.get("atol", 0), rtol=given.get("rtol", 0)
        )


def test_reference_clustering(published):
    means = published["global_clustering"]["per_graph"]
    D = ee.pairwise_distances([published["graphs"][name] for name in means], metric="clustering")
    assert_allclose(D, np.abs(np.subtract.outer(*[list(means.values())] * 2)), atol=1e-12)


def test_solved_on_paper():
    edge, triangle = nx.path_graph(2), nx.complete_graph(3)
    assert between(edge, triangle, "spectral-w") == pytest.approx(1)  # (1, -1) against (2, -1)
    assert between(edge, triangle, "spectral-l") == pytest.approx(10**0.5)  # (2, 0) against (3, 3)
    assert between(P_MATRIX, triangle, "clustering") == pytest.approx(1 - 7 / 48)
    t = np.logspace(-2, 2, 250)
    gap = (1 + np.exp(-2 * t)) / 2 - (1 + 2 * np.exp(-1.5 * t)) / 3
    assert between(edge, triangle, "netlsd") == pytest.approx(np.linalg.norm(gap))


@given(matrices, matrices)
def test_portrait_matches_a_literal_reading(A, B):
    assert between(A, B, "portrait") == pytest.approx(reference.portrait(A, B), abs=1e-10)
    # Few lengths, so nothing is lost.
    assert between(A, B, "portrait-sketch") == between(A, B, "portrait")


@pytest.mark.parametrize("metric", ["portrait", "portrait-inverse", "portrait-sketch"])
def test_ties_in_path_length_survive_rounding(metric):
    L = nx.to_numpy_array(nx.les_miserables_graph())
    assert between(L * 0.1, L / 10, metric) == 0


def test_the_sketch_is_close():
    graphs = [
        ee.datasets.make_graph(model, 400, 0.03, random_state=0)
        for model in ("ER-R", "BA-R", "AK-E", "GEO-D")
    ]
    exact, sketch = (
        ee.pairwise_distances(graphs, metric=metric) for metric in ("portrait", "portrait-sketch")
    )
    assert 0 < np.abs(exact - sketch).max() < 0.03


@pytest.mark.parametrize(
    "metric", [name for name in ee.distances.NAMES if not name.startswith(("edge", "delta"))]
)
def test_every_distance_on_odd_graphs(metric):
    odd = [
        np.zeros((1, 1)),
        np.zeros((3, 3)),
        1 - np.eye(5),
        P_MATRIX * 1e-300,
        P_MATRIX * 1e300,
        P_MATRIX**30,
    ]
    graphs = odd + [random_matrix(seed, 12) for seed in range(14)]
    D = ee.pairwise_distances(graphs, metric=metric.upper())
    assert np.isfinite(D).all() and D.min() == 0 < D.max()
    assert_allclose(ee.pairwise_distances(graphs, graphs, metric=metric, n_jobs=2), D, rtol=1e-12)


@given(matrices)
def test_wd_ignores_scale_and_order(W):
    assert between(W, 7 * W[::-1, ::-1], "wd") < 1e-7


@pytest.mark.parametrize(
    "metric", ["spectral-w", "spectral-l", "netlsd", "wd", "portrait", "portrait-sketch"]
)
def test_too_large_a_graph_is_refused(metric):
    for graphs in ([P_MATRIX, nx.empty_graph(50_000)], iter([P_MATRIX, nx.empty_graph(50_000)])):
        with pytest.raises(ee.EgoEmbedError, match="graph 1: .*50,000.*'signature'"):
            ee.pairwise_distances(graphs, metric=metric)


def test_exact_portrait_never_turns_into_the_sketch(monkeypatch):
    monkeypatch.setattr(portrait, "EXACT_BYTES", 600)
    for graphs in ([P_MATRIX] * 3, iter([P_MATRIX] * 3)):
        with pytest.raises(ee.EgoEmbedError, match="portrait-sketch"):
            ee.pairwise_distances(graphs, metric="portrait")


def test_your_own_distance():
    class ByEdges:
        calls = 0

        def summarize(self, graph):
            self.calls += 1
            return graph.n_edges

        def compare(self, a, b):
            return abs(a - b)

    graphs, metric = [nx.path_graph(n) for n in (2, 3, 6)], ByEdges()
    for each in (metric, lambda a, b: abs(a.n_edges - b.n_edges)):
        assert ee.pairwise_distances(graphs, metric=each).tolist() == [
            [0, 1, 4],
            [1, 0, 3],
            [4, 3, 0],
        ]
    assert metric.calls == 3
    with pytest.raises(ee.EgoEmbedError, match="returned nan"):
        ee.pairwise_distances(graphs, metric=lambda a, b: np.nan)
    with pytest.raises(TypeError, match="rows, not graphs"):
        ee.pairwise_distances(graphs, metric=ee.EgoMetric())
