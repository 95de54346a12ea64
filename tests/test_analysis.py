from itertools import product

import networkx as nx
import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import squareform
from sklearn.metrics import average_precision_score

import egoembed as ee


def line(values):
    return np.abs(np.subtract.outer(values, values))


def test_pair_scores_with_ties_and_within():
    rng = np.random.default_rng(0)
    D, (y, size, density) = line(rng.integers(0, 9, 40)), rng.integers(0, 2, (3, 40))
    i, j = np.triu_indices(40, 1)
    assert ee.pair_average_precision(squareform(D), y) == average_precision_score(y[i] == y[j], -D[i, j])
    kept = (size[i] == size[j]) & (density[i] == density[j])
    expected = average_precision_score((y[i] == y[j])[kept], -D[i, j][kept])
    for within in (2 * size + density, np.c_[size, density], list(zip(size, density, strict=True)), (size, density)):
        assert ee.pair_average_precision(D, y, within=within) == expected
        assert ee.pair_precision_recall_curve(D, y, within=within).average_precision == pytest.approx(expected)


def test_curve_solved_on_paper():
    precision, recall, thresholds = curve = ee.pair_precision_recall_curve(line([0, 1, 3, 7]), list("aabb"))
    assert thresholds.tolist() == [7, 6, 4, 3, 2, 1]
    assert_allclose([precision, recall], [[2 / 6, 2 / 5, 2 / 4, 1 / 3, 1 / 2, 1, 1], [1, 1, 1, 0.5, 0.5, 0.5, 0]])
    assert (curve.best_f1, curve.best_threshold, curve.chance) == pytest.approx((2 / 3, 1, 1 / 3))


@pytest.mark.parametrize(
    ("D", "labels", "message"),
    [
        (line([0, 1, 2]), "abc", "no positive pair.*PairKFold"),
        (line([0, 1, 2]), "aaa", "no negative pair"),
        (line([0, 1, 2]), "aa", "3 graphs but 2"),
        (line([0, 1, 2]), ["a", None, "a"], "graph 1 has no value"),
        (line([0, 1, np.nan]), "aab", "graphs 0 and 2"),
        (np.triu(line([0, 1, 2])), "aab", "not symmetric"),
    ],
)
def test_pairs_that_cannot_be_scored(D, labels, message):
    with pytest.raises(ee.EgoEmbedError, match=message):
        ee.pair_average_precision(D, list(labels))


def permanova(values, labels, **options):
    return ee.permutation_test(line(values), labels, metric="precomputed", **options)


def test_four_copies_of_each(P, U):
    result = ee.permutation_test([P] * 4 + [U] * 4, list("ppppuuuu"))
    assert (result.pvalue, result.exact, result.n_permutations, result.effect_size) == (2 / 70, True, 70, 1)
    assert ee.permutation_test([P] * 8, list("ppppuuuu")).pvalue == 1


def test_on_a_line_it_is_anova():
    x, y = np.random.default_rng(0).normal(size=8), np.array([0, 0, 0, 1, 1, 2, 2, 2])
    samples = [x[y == k] for k in range(3)]
    expected = stats.permutation_test(
        samples, lambda *s: stats.f_oneway(*s).statistic, alternative="greater", vectorized=False
    )
    result = permanova(x, y)
    assert (result.statistic, result.pvalue) == pytest.approx((expected.statistic, expected.pvalue))


def test_repeated_measures():
    subjects, offsets = np.repeat(np.arange(6), 2), np.repeat([0, 1, 2, 10, 11, 12.0], 2)
    whole = permanova(offsets, subjects // 3, groups=subjects)
    assert (whole.pvalue, whole.scheme) == (2 / 20, "whole groups")
    after = np.arange(12) % 2
    paired = permanova(offsets + 0.1 * after, after, groups=subjects)
    assert (paired.pvalue, paired.n_permutations) == (2 / 64, 64)
    assert permanova(offsets + 0.1 * after, after).pvalue > 0.5
    assert permanova(offsets + 0.1 * after, after, groups=subjects, n_permutations=50, random_state=0).pvalue < 0.15


@pytest.mark.parametrize("repeats", [1, 3])
def test_a_true_null_is_rejected_at_the_nominal_rate(repeats):
    pool = [ee.datasets.make_graph("GEO-R", 40, 0.2, random_state=seed) for seed in range(200)]
    D, rng, rejected = ee.pairwise_distances(pool, delta=0.05), np.random.default_rng(0), 0
    subjects = np.repeat(np.arange(16), repeats)
    for _ in range(1000):
        drawn = rng.choice(200, 16, replace=False)[subjects]
        options = {"groups": subjects if repeats > 1 else None, "n_permutations": 99, "random_state": rng}
        rejected += (
            ee.permutation_test(D[np.ix_(drawn, drawn)], subjects % 2, metric="precomputed", **options).pvalue <= 0.05
        )
    assert 30 <= rejected <= 70


def test_mouse_strains(shared):
    graphs = ee.read_graphs(shared / "data/collections/mouse_connectomes/edges.csv.gz")
    strains = [graph.metadata["label"] for graph in graphs]
    assert ee.permutation_test(graphs, strains, random_state=0).pvalue <= 0.01
    scores = [ee.pair_average_precision(ee.pairwise_distances(graphs, metric=m), strains) for m in ("dcp", "sum")]
    assert_allclose(scores, [0.477, 0.584], atol=5e-4)


def standing_out(why, feature):
    return set(why.nodes.query("feature == @feature and stands_out and side == 'b'")["node"])


def test_planted_triangles():
    a = nx.relabel_nodes(nx.circulant_graph(200, [1, 5]), "n{}".format)
    planted = [f"new{i}" for i in range(5)]
    b = nx.compose(a, nx.complete_graph(planted))
    b.remove_edges_from([("n0", "n1"), ("new0", "new1")])
    b.add_edges_from([("n0", "new0"), ("n1", "new1")])  # every degree is still 4
    why = ee.explain(a, b)
    assert (why.table.index[0], why.table["direction"].iloc[0], why.table.loc["d", "share"]) == ("c", "higher in b", 0)
    assert standing_out(why, "c") == set(planted)
    assert all(name in str(why) for name in planted)
    assert why.distance == pytest.approx(ee.ego_distance(a, b))
    assert why.table.loc["p", "distance"] == pytest.approx(ee.ego_distance(a, b, metric="p"))


@pytest.mark.parametrize("seed", range(3))
def test_planted_hubs_are_named_though_they_move_every_other_node(seed):
    a, b = (ee.datasets.make_graph("ER-R", 300, 0.04, random_state=2 * seed + i).weights.toarray() for i in (0, 1))
    for hub in (7, 70, 170):
        leaves = np.arange(hub + 1, hub + 41)
        b[hub, leaves] = b[leaves, hub] = 1
    why = ee.explain(a, b)
    assert (why.table.index[0], standing_out(why, "d")) == ("d", {7, 70, 170})


def test_signature_blocks_for_groups():
    plain, coupled = (
        [ee.datasets.make_graph(m, 200, 0.05, random_state=s) for s in range(4)] for m in ("ER-R", "GEO-R")
    )
    why = ee.explain(plain, iter(coupled), metric="signature")
    about_triangles = dict.fromkeys(["clustering", "excess_clustering", "triangle_weight"], "higher in b")
    assert why.table["direction"].head(3).to_dict() == about_triangles
    assert why.table["share"].sum() == pytest.approx(1)
    means = [ee.EgoSignature().transform(side).mean(axis=0) for side in (plain, coupled)]
    assert why.distance == pytest.approx(np.linalg.norm(means[0] - means[1]))


def test_a_group_is_its_mean_distribution():
    a, b, c = (reference.random_matrix(n, n) for n in (8, 12, 20))
    x, y, z = (reference.cdf(reference.features(W), "dcp", 10) for W in (a, b, c))
    assert ee.explain([a, b], c, delta=0.1).distance == pytest.approx(np.linalg.norm((x + y) / 2 - z) / 999**0.5)


def test_explaining_degenerate_graphs(P):
    for (a, b), metric in product(
        [(P, P), (np.zeros((1, 1)), P), (np.zeros((2, 2)),) * 2], ["dcp", "sum", "signature"]
    ):
        why = ee.explain(a, b, metric=metric)
        assert why.distance == pytest.approx(ee.pairwise_distances([a, b], metric=metric)[0, 1])
        assert ("the same" in str(why)) == (a is b)
