"""A subject's graphs that share a label move together."""

import numpy as np
import pandas as pd
import pytest
from cohorts import edge_test, graphs_of, permanova
from numpy.testing import assert_allclose
from scipy import stats

import egoembed as ee

SCANS = {"three each": [3] * 24, "unequal": [1, 4, 2, 3, 3, 1, 2, 2] * 3}


def scanned(scans, n_conditions):
    """Shuffled scans of visits, with each one's visit, subject and condition."""
    rng = np.random.default_rng(0)
    visits = rng.permutation(np.repeat(range(len(scans)), scans))
    rows = rng.normal(size=(len(scans), 10))[visits] + rng.normal(size=(len(visits), 10)) / 3
    return rows, visits, *np.divmod(visits, n_conditions)


def means_by(table, visits):
    return pd.DataFrame(table).groupby(visits).mean().to_numpy()


@pytest.mark.parametrize("scans", SCANS.values(), ids=SCANS)
def test_visits_are_tested_as_pairs(scans):
    rows, visits, subjects, labels = scanned(scans[:16], 2)
    means = means_by(rows, visits)
    pairs = means[1::2], means[::2]
    table = edge_test(rows, labels, groups=subjects, n_permutations=999)
    assert_allclose(table["statistic"], stats.ttest_rel(*pairs).statistic)
    assert "all 256 permutations" in table.attrs["summary"]
    assert "averaged" in table.attrs["summary"]

    signs = 1 - 2 * (np.arange(256)[:, None] >> np.arange(8) & 1)
    lengths = np.linalg.norm(signs @ np.subtract(*pairs), axis=1)
    result = permanova(rows, labels, groups=subjects, n_permutations=999)
    assert result.pvalue == np.mean(lengths >= lengths[0] - 1e-9)
    nodes = ee.stats.node_test(graphs_of(rows), labels, groups=subjects)
    assert "all 256 permutations" in nodes.attrs["summary"]


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("scans", SCANS.values(), ids=SCANS)
def test_with_covariates_a_visit_counts_as_its_mean(scans, continuous):
    rows, visits, subjects, labels = scanned(scans[:12], 3)
    motion = np.sin(np.arange(len(rows)))
    every = {"continuous": continuous, "n_permutations": 1295}
    of_scans = {"labels": labels, "groups": subjects, "covariates": motion, **every}
    of_visits = {
        "labels": np.arange(12) % 3,
        "groups": np.arange(12) // 3,
        "covariates": means_by(motion, visits),
        **every,
    }
    means = means_by(rows, visits)
    pd.testing.assert_frame_equal(edge_test(rows, **of_scans), edge_test(means, **of_visits))
    found = permanova(rows, **of_scans)
    expected = permanova(means, **of_visits)
    assert found.exact
    assert found.pvalue == expected.pvalue
    pd.testing.assert_frame_equal(found.terms, expected.terms)


def test_copies_of_a_scan_add_nothing_to_pairs_of_classes_or_to_spread():
    rows, _, subjects, labels = scanned([1] * 18, 3)
    copies = np.repeat(range(18), 1 + labels)
    settings = {"pairwise": True, "n_permutations": 199}
    once = permanova(rows, labels, groups=subjects, **settings)
    often = permanova(rows[copies], labels[copies], groups=subjects[copies], **settings)
    pd.testing.assert_frame_equal(often.pairwise, once.pairwise)
    assert_allclose(often.spread, once.spread)
    assert (often.pvalue, often.spread_pvalue) == (once.pvalue, once.spread_pvalue)


def test_a_few_subjects_with_many_scans_weigh_no_more_than_others():
    rows = np.random.default_rng(0).normal(size=(20, 10))
    labels = np.repeat([0, 1], [4, 16])
    subjects = np.repeat(range(20), np.where(labels, 1, 2))
    table = edge_test(rows[subjects], labels[subjects], groups=subjects)
    assert_allclose(table["statistic"], stats.ttest_ind(rows[4:], rows[:4]).statistic)
    found = permanova(rows[subjects], labels[subjects], groups=subjects)
    assert found.statistic == pytest.approx(permanova(rows, labels).statistic)


def test_sites_given_as_groups_get_advice():
    rows, _, sites, labels = scanned([5] * 6, 2)
    with pytest.raises(ee.EgoEmbedError, match="only 8 permutations.*as a covariate"):
        edge_test(rows, labels, groups=sites)
