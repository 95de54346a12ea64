import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import line
from scipy import stats

import egoembed as ee


def permanova(values, labels, **options):
    return ee.permutation_test(line(values), labels, metric="precomputed", **options)


def test_four_copies_of_each(P, U):
    result = ee.permutation_test([P] * 4 + [U] * 4, list("ppppuuuu"))
    assert (result.pvalue, result.exact, result.n_permutations, result.effect_size) == (
        2 / 70,
        True,
        70,
        1,
    )
    assert ee.permutation_test([P] * 8, list("ppppuuuu")).pvalue == 1


def test_on_a_line_it_is_anova():
    x, y = np.random.default_rng(0).normal(size=8), np.array([0, 0, 0, 1, 1, 2, 2, 2])
    samples = [x[y == k] for k in range(3)]
    expected = stats.permutation_test(
        samples, lambda *s: stats.f_oneway(*s).statistic, alternative="greater", vectorized=False
    )
    result = permanova(x, y, equal_var=True)
    assert (result.statistic, result.pvalue) == pytest.approx((expected.statistic, expected.pvalue))


def test_repeated_measures():
    subjects, offsets = np.repeat(np.arange(6), 2), np.repeat([0, 1, 2, 10, 11, 12.0], 2)
    whole = permanova(offsets, subjects // 3, groups=subjects)
    assert (whole.pvalue, whole.scheme) == (2 / 20, "whole groups")
    after = np.arange(12) % 2
    paired = permanova(offsets + 0.1 * after, after, groups=subjects)
    assert (paired.pvalue, paired.n_permutations) == (2 / 64, 64)
    assert permanova(offsets + 0.1 * after, after).pvalue > 0.5
    assert (
        permanova(
            offsets + 0.1 * after, after, groups=subjects, n_permutations=50, random_state=0
        ).pvalue
        < 0.15
    )


@pytest.mark.parametrize("repeats", [1, 3])
def test_a_true_null_is_rejected_at_the_nominal_rate(repeats):
    pool = [ee.datasets.make_graph("GEO-R", 40, 0.2, random_state=seed) for seed in range(200)]
    D, rng, rejected = ee.pairwise_distances(pool, delta=0.05), np.random.default_rng(0), 0
    subjects = np.repeat(np.arange(16), repeats)
    for _ in range(300):
        drawn = rng.choice(200, 16, replace=False)[subjects]
        options = {
            "groups": subjects if repeats > 1 else None,
            "n_permutations": 99,
            "random_state": rng,
        }
        rejected += (
            ee.permutation_test(
                D[np.ix_(drawn, drawn)], subjects % 2, metric="precomputed", **options
            ).pvalue
            <= 0.05
        )
    assert 6 <= rejected <= 26  # 15 are expected, and 99% of all counts lie within these


def test_mouse_strains(shared):
    graphs = ee.read_graphs(shared / "data/collections/mouse_connectomes/edges.csv.gz")
    strains = [graph.metadata["label"] for graph in graphs]
    assert ee.permutation_test(graphs, strains, random_state=0).pvalue <= 0.01
    scores = [
        ee.pair_average_precision(ee.pairwise_distances(graphs, metric=m), strains)
        for m in ("dcp", "sum")
    ]
    assert_allclose(scores, [0.477, 0.584], atol=5e-4)


def test_two_graphs_are_sent_to_the_test_for_them(P, U):
    with pytest.raises(ee.EgoEmbedError, match="qap_test"):
        ee.permutation_test([P, U], ["a", "b"])
