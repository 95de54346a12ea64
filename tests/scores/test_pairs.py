import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import line
from scipy.spatial.distance import squareform
from sklearn.metrics import average_precision_score

import egoembed as ee


def test_pair_scores_with_ties_and_within():
    rng = np.random.default_rng(0)
    D, (y, size, density) = line(rng.integers(0, 9, 40)), rng.integers(0, 2, (3, 40))
    i, j = np.triu_indices(40, 1)
    assert ee.pair_average_precision(squareform(D), y) == average_precision_score(
        y[i] == y[j], -D[i, j]
    )
    kept = (size[i] == size[j]) & (density[i] == density[j])
    expected = average_precision_score((y[i] == y[j])[kept], -D[i, j][kept])
    for within in (
        2 * size + density,
        np.c_[size, density],
        list(zip(size, density, strict=True)),
        (size, density),
    ):
        assert ee.pair_average_precision(D, y, within=within) == expected
        assert ee.pair_precision_recall_curve(
            D, y, within=within
        ).average_precision == pytest.approx(expected)


def test_curve_solved_on_paper():
    precision, recall, thresholds = curve = ee.pair_precision_recall_curve(
        line([0, 1, 3, 7]), list("aabb")
    )
    assert thresholds.tolist() == [7, 6, 4, 3, 2, 1]
    assert_allclose(
        [precision, recall],
        [[2 / 6, 2 / 5, 2 / 4, 1 / 3, 1 / 2, 1, 1], [1, 1, 1, 0.5, 0.5, 0.5, 0]],
    )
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
