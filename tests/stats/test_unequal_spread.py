"""Tests whose classes differ in spread: the statistics, their choice and their level."""

import numpy as np
import pytest
from cohorts import classes, edge_test, graphs_of, permanova
from numpy.testing import assert_allclose
from scipy import stats

import egoembed as ee


@pytest.mark.parametrize("spread, equal_var", [(1, True), (2, False), (0.5, False)])
def test_auto_is_students_t_or_welchs(spread, equal_var):
    rows, labels = classes((8, 32), (spread, 1))
    table = edge_test(rows, labels)
    expected = stats.ttest_ind(rows[8:], rows[:8], equal_var=equal_var).statistic
    assert table.attrs["equal_var"] is equal_var
    assert table.attrs["tested"] == "means"
    assert ("unequal variances" in table.attrs["summary"]) is not equal_var
    assert_allclose(table["statistic"], expected)
    assert_allclose(table["effect"], rows[8:].mean(axis=0) - rows[:8].mean(axis=0))
    assert table.equals(edge_test(rows, labels, equal_var=equal_var))


def test_a_difference_in_means_is_none_in_spread():
    rows, labels = classes((8, 32), (1, 1))
    rows[:8, :4] += 3
    assert edge_test(rows, labels).attrs["equal_var"]


def test_more_classes_get_welchs_analysis_of_variance():
    rows, labels = classes((6, 10, 14), (3, 1, 2))
    samples = [rows[labels == k] for k in range(3)]
    sizes = np.array([[6], [10], [14]])
    means = np.array([each.mean(axis=0) for each in samples])
    weights = sizes / [each.var(axis=0, ddof=1) for each in samples]
    between = (weights * (means - np.average(means, 0, weights)) ** 2).sum(axis=0) / 2
    correction = ((1 - weights / weights.sum(axis=0)) ** 2 / (sizes - 1)).sum(axis=0) / 4
    assert_allclose(edge_test(rows, labels)["statistic"], between / (1 + correction))


@pytest.mark.parametrize("continuous", [False, True])
def test_with_covariates_the_error_is_the_sandwich_hc2(continuous):
    rows, labels = classes((8, 20), (3, 1))
    age = labels + np.sin(np.arange(28))
    if continuous:
        labels = labels + np.cos(np.arange(28))
    model = np.column_stack([labels, age, np.ones(28)])
    solver = np.linalg.pinv(model)
    hat = model @ solver
    variances = solver[0] ** 2 / (1 - hat.diagonal()) @ (rows - hat @ rows) ** 2
    table = edge_test(rows, labels, covariates=age, continuous=continuous, equal_var=False)
    assert_allclose(table["statistic"], solver[0] @ rows / np.sqrt(variances))


def test_within_subjects_the_signs_of_their_effects_are_flipped():
    rows, labels = classes((9, 9, 9), (4, 1, 1))
    subjects = np.arange(27) % 9
    table = edge_test(rows, labels, groups=subjects, n_permutations=999)
    assert not table.attrs["equal_var"]
    visits = rows[:, 0].reshape(3, 9).T
    differences = visits - visits.mean(axis=1, keepdims=True)

    def f(values):
        """The analysis of variance for repeated measures."""
        mean = values.mean(axis=0)
        return (9 * mean @ mean / 2) / (np.square(values - mean).sum() / 16)

    signs = 1 - 2 * (np.arange(512)[:, None] >> np.arange(9) & 1)
    null = np.array([f(differences * each[:, None]) for each in signs])
    assert table["statistic"][0] == pytest.approx(f(differences))
    assert table["uncorrected"][0] == pytest.approx(np.mean(null >= f(differences) - 1e-9))
    paired = edge_test(rows[:18], labels[:18], groups=subjects[:18], equal_var=False)
    assert_allclose(paired["statistic"], stats.ttest_rel(rows[9:18], rows[:9]).statistic)


@pytest.mark.parametrize("correction", ["max", "fdr", "nbs"])
def test_a_small_wide_class_gives_few_false_findings(correction):
    found = {"auto": [], True: []}
    for seed in range(12):
        rows, labels = classes((6, 18), (3, 1), seed)
        graphs = graphs_of(rows)
        for equal_var, pvalues in found.items():
            settings = {"correction": correction, "n_permutations": 39}
            settings["threshold"] = 2 if correction == "nbs" else None
            table = ee.stats.edge_test(
                graphs, labels, equal_var=equal_var, random_state=seed, **settings
            )
            pvalues.append(table["pvalue"].min())
    assert np.median(found[True]) <= 0.075
    assert np.median(found["auto"]) > 0.25


def test_the_far_tail_holds_too():
    """Among thousands of edges, the rarest t of a very small class decides."""
    rows, labels = classes((4, 12), (3, 1), n_edges=4950)
    uncorrected = edge_test(rows, labels, n_permutations=199)["uncorrected"]
    assert np.mean(uncorrected <= 0.05) < 0.065
    pvalues = [
        edge_test(*classes((4, 12), (3, 1), seed, 780), n_permutations=39)["pvalue"].min()
        for seed in range(12)
    ]
    assert np.median(pvalues) > 0.25


def test_nodes_allow_for_unequal_spread():
    rows, labels = classes((8, 32), (2, 1))
    graphs = graphs_of(rows)
    table = ee.stats.node_test(graphs, labels, n_permutations=99)
    strengths = np.array([graph.weights.sum(axis=0) for graph in graphs])
    expected = stats.ttest_ind(strengths[8:], strengths[:8], equal_var=False).statistic
    found = table.query("feature == 'strength'").sort_values("node")["statistic"]
    assert_allclose(found, expected)


def test_features_without_a_unit_do_not_hide_the_spread_of_strengths():
    n_missed = 0
    for seed in range(20):
        rows, labels = classes((4, 12), (2, 1), seed, n_edges=105)
        table = ee.stats.node_test(graphs_of(rows), labels, n_permutations=19)
        n_missed += table.attrs["equal_var"]
    assert n_missed <= 2  # All features together miss it in a third of such studies.


def test_skew_with_unequal_spread_is_a_test_of_distributions():
    noise = np.random.default_rng(0).exponential(size=(40, 28)) - 1
    labels = np.arange(40) // 20
    for groups in (None, np.arange(40) % 20):
        assert edge_test(noise, labels, groups=groups).attrs["tested"] == "means"
        table = edge_test(noise * np.where(labels, 1, 3)[:, None], labels, groups=groups)
        assert table.attrs["tested"] == "distributions"
        assert "whether their distributions differ" in table.attrs["summary"]


def test_rare_heavy_edges_against_frequent_light_ones_differ_in_distribution():
    rng = np.random.default_rng(0)
    chance = np.repeat([0.1, 0.25], [8, 32])[:, None]
    rows = (rng.random((40, 66)) < chance) * rng.exponential(size=(40, 66)) / chance
    assert edge_test(rows, chance.ravel()).attrs["tested"] == "distributions"


def test_equal_var_that_cannot_be_right_or_cannot_be_had():
    rows, labels = classes((8, 32), (2, 1))
    assert edge_test(rows, labels, equal_var=True).attrs["tested"] == "distributions"
    labels[-1] = 2
    assert edge_test(rows, labels).attrs["tested"] == "distributions"
    with pytest.raises(ee.EgoEmbedError, match="only one independent graph"):
        edge_test(rows, labels, equal_var=False)
    with pytest.raises(ee.EgoEmbedError, match="'auto', True or False"):
        edge_test(rows, labels, equal_var="welch")


def test_columns_without_noise_under_welchs_t():
    rows, labels = classes((8, 32), (2, 1))
    rows[:, 0] = 7
    rows[:, 1] = 1 + labels
    table = edge_test(rows, labels)
    assert not table.attrs["equal_var"]
    assert table["pvalue"][:2].tolist() == [1, 0.01]
    assert table["statistic"][:2].tolist() == [0, np.inf]


def test_on_a_line_the_pseudo_f_is_the_square_of_welchs_t():
    rows, labels = classes((8, 32), (2, 1), n_edges=1)
    welch = stats.ttest_ind(rows[:8, 0], rows[8:, 0], equal_var=False)
    assert permanova(rows, labels).statistic == pytest.approx(welch.statistic**2)


def wide_few(rng):
    return rng.normal(size=(40, 60)) * np.repeat([2, 1], [8, 32])[:, None], np.arange(40) > 7, {}


def wide_few_and_age(rng):
    rows, labels, _ = wide_few(rng)
    age = labels + rng.normal(size=40)
    return rows + age[:, None], labels, {"covariates": age}


def widening_quantity(rng):
    dose = rng.exponential(size=40)
    return rng.normal(size=(40, 60)) * (1 + dose[:, None]), dose, {}


def own_trends(rng):
    subjects, time = np.divmod(np.arange(48), 4)
    rows = rng.normal(size=(12, 60))[subjects] * (time[:, None] - 1.5) + rng.normal(size=(48, 60))
    return rows, time, {"groups": subjects, "continuous": True}


@pytest.mark.parametrize("make", [wide_few, wide_few_and_age, widening_quantity, own_trends])
def test_permanova_holds_its_level_where_the_classical_test_fails(make):
    studies = [make(np.random.default_rng(seed)) for seed in range(20)]

    def n_found(effect=0, **settings):
        return sum(
            permanova(rows + effect * labels[:, None], labels, **design, **settings).pvalue <= 0.05
            for rows, labels, design in studies
        )

    assert n_found(equal_var=True) >= 15
    assert n_found() <= 3
    assert n_found(effect=2) >= 17


def test_edges_are_found_among_many_small_classes_of_sparse_counts():
    rng = np.random.default_rng(0)
    codes = np.arange(60) % 12
    counts = rng.poisson(0.2, (60, 12, 12)) * (1 + codes % 3)[:, None, None]
    counts[codes < 4, 0, 1] += rng.poisson(8, 20)
    table = ee.stats.edge_test(np.triu(counts, 1), [f"c{i}" for i in codes], n_permutations=99)
    found = table[table["pvalue"] <= 0.05].iloc[0]
    assert (found["source"], found["target"]) == (0, 1)
    by_class = [counts[codes == code, 0, 1] for code in range(12)]
    assert found["statistic"] == pytest.approx(stats.f_oneway(*by_class).statistic)
    assert table.attrs["tested"] == "distributions"
