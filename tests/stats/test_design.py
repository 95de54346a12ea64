"""Every test, fold and threshold knows the subjects, copies, times and gaps of a study."""

from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from cohorts import autoregression, usual_graphs
from numpy.testing import assert_allclose
from scipy import stats

import egoembed as ee

SUBJECT = np.arange(48) // 3
COIN = np.random.default_rng(0).permutation(16)[SUBJECT] % 2
DATES = pd.date_range("2024-01-01", periods=60)
AFTER = np.arange(60) // 30

whole_test = partial(ee.permutation_test, n_permutations=99)
edge_test = partial(ee.stats.edge_test, n_permutations=99)
node_test = partial(ee.stats.node_test, n_permutations=99)
validate = partial(ee.cross_validate, n_repeats=1)


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=(n, 28))


SCANS = noise(16)[SUBJECT] + noise(48, 1) / 3
CALLS = {
    "permutation_test": lambda *data, **design: whole_test(*data, **design).null.tolist(),
    "edge_test": lambda *data, **design: edge_test(*data, **design)["pvalue"].tolist(),
    "node_test": lambda *data, **design: node_test(*data, **design)["pvalue"].tolist(),
    "cross_validate": lambda *data, **design: validate(*data, **design).score,
    "evaluate": lambda *data, **design: (
        ee.evaluate(*data, metrics="auto", **design).iloc[0].tolist()
    ),
    "classifier": lambda *data, **design: (
        ee.GraphClassifier().fit(*data, **design).views_["loss"].tolist()
    ),
    "outliers": lambda *data, **design: ee.GraphOutliers().fit(*data, **design).threshold_,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_subjects_are_known_by_a_column_or_a_shared_row(call):
    plain = usual_graphs(SCANS)
    expected = call(plain, COIN, groups=SUBJECT)
    assert expected != call(plain, COIN)
    for title in ("group", "participant_id"):
        marked = usual_graphs(SCANS, **{title: SUBJECT})
        assert call(marked, COIN) == call(list(marked), COIN) == expected
        assert call(marked, COIN, groups=None) == call(plain, COIN)
    scans = {f"sub-{SUBJECT[i]:02}_ses-{i % 3}": graph.weights for i, graph in enumerate(plain)}
    people = pd.DataFrame({"id": [f"sub-{s:02}" for s in range(16)], "dx": COIN[::3]})
    assert call(ee.GraphCollection(scans, people), "dx") == expected


def test_the_report_knows_the_subjects_of_a_collection_and_of_its_list():
    study = usual_graphs(SCANS, group=SUBJECT, label=COIN)
    pvalue = ee.permutation_test(study, "label").pvalues["shape"]
    for graphs in (study, list(study)):
        assert f"may be chance (p = {pvalue:.2g})" in ee.report(graphs)


def test_a_group_that_could_be_a_treatment_is_refused_or_has_another_role():
    arm = np.arange(48) // 16
    study = usual_graphs(noise(48), group=arm, y=np.arange(48) % 2)
    for call in (whole_test, edge_test, validate):
        with pytest.raises(ee.EgoEmbedError, match="groups='group'.*groups=None"):
            call(study, "y")
    assert ee.GraphOutliers().fit(study).groups_ is None
    assert whole_test(study, arm).groups is None
    assert whole_test(study, "y", covariates="group").groups is None


def test_copies_are_one_subject():
    labels = np.arange(30) % 2
    twice = usual_graphs(np.tile(noise(30), (2, 1)))
    result = whole_test(twice, np.tile(labels, 2))
    assert result.groups == "copies"
    assert result.statistic == pytest.approx(whole_test(twice[:30], labels).statistic)
    assert validate(twice, np.tile(labels, 2)).score < 0.65
    assert validate(twice, np.tile(labels, 2), groups=None).score > 0.75


def test_plain_graphs_are_equal_by_chance():
    graphs = [nx.cycle_graph(12)] * 25 + [nx.star_graph(11)] * 25
    result = whole_test(graphs, np.arange(50) // 25)
    assert (result.groups, result.pvalue) == (None, 0.01)


def test_before_against_after_allows_for_dependence_in_time():
    series = [autoregression(0.6, seed) for seed in range(12)]
    dated = [usual_graphs(rows, date=DATES) for rows in series]
    shifted = usual_graphs(series[0] + 3 * np.outer(AFTER, np.arange(28) < 8), date=DATES)

    def whole(*data, **design):
        return whole_test(*data, **design).pvalue

    for call in (whole, CALLS["edge_test"]):
        assert sum(np.min(call(each, AFTER, groups=None)) <= 0.05 for each in dated) >= 9
        assert sum(np.min(call(each, AFTER)) <= 0.05 for each in dated) <= 2
        assert np.min(call(shifted, AFTER)) <= 0.05
    assert np.mean([validate(each, AFTER).score for each in dated[:6]]) < 0.62


def test_a_series_may_come_in_any_order_and_scan_dates_are_none():
    study = usual_graphs(autoregression(0.6, 0), date=DATES, y=AFTER)
    shuffled = study[np.random.default_rng(0).permutation(60)]
    assert whole_test(shuffled, "y").pvalue == whole_test(study, "y").pvalue
    days = np.sort(np.random.default_rng(0).choice(3000, 60, replace=False))
    scans = usual_graphs(noise(60), date=DATES[0] + pd.to_timedelta(days, "D"))
    assert whole_test(scans, AFTER).groups is None


def test_the_amount_of_weight_is_judged_under_auto_and_named():
    labels = np.arange(40) % 2
    halved = usual_graphs(noise(40), np.where(labels, 0.5, 1))
    assert whole_test(halved, labels).moved == ("amount",)
    assert whole_test(halved, labels, metric="edge-hellinger").pvalue > 0.05
    assert "The amount of weight differs" in ee.report(halved, labels)
    flood = usual_graphs(noise(20), np.where(np.arange(20) == 15, 1000, 1))
    scores = ee.temporal.anomaly_scores(flood)
    assert (scores.argmax(), scores.attrs["moved"][15]) == (15, "amount")
    odd = ee.GraphOutliers().fit(flood[:15])
    assert odd.predict(flood[15:17]).tolist() == [-1, 1]
    assert "amount of weight" in odd.explain(flood[15]).notes[0]


def test_a_node_that_was_not_measured_gives_no_finding():
    labels = np.arange(40) // 20
    whole = np.array([graph.weights.toarray() for graph in usual_graphs(noise(40))])
    gaps = whole.copy()
    gaps[20:32, 7] = gaps[20:32, :, 7] = np.nan
    smaller = [nx.from_numpy_array(matrix) for matrix in whole]
    for graph in smaller[20:32]:
        graph.remove_node(7)
    expected = stats.ttest_ind(whole[32:, :7, 7], whole[:20, :7, 7]).statistic
    for graphs in (gaps, smaller):
        table = edge_test(graphs, labels)
        assert_allclose(table.query("target == 7").sort_values("source")["statistic"], expected)
        assert min(table["pvalue"].min(), node_test(graphs, labels)["pvalue"].min()) > 0.05
    assert (edge_test(smaller, labels, absent="zero")["pvalue"] <= 0.05).sum() == 7


def test_loops_are_tested_and_learnt_from():
    flows = np.random.default_rng(0).poisson(20, (40, 6, 6))
    labels = np.arange(40) % 2
    flows[1::2, range(6), range(6)] *= 10
    found = edge_test(flows, labels).query("pvalue <= 0.05")
    assert sorted(found[["source", "target"]].values.tolist()) == [[i, i] for i in range(6)]
    assert validate(flows, labels).baseline == 1


def test_every_draw_is_seeded():
    study = usual_graphs(noise(20))
    for call in CALLS.values():
        assert call(study, np.arange(20) % 2) == call(study, np.arange(20) % 2)


def test_evaluate_does_not_take_the_likeness_of_neighbouring_periods_for_classes():
    scores = []
    for rng in map(np.random.default_rng, range(5)):
        noise = rng.normal(size=(60, 12, 12))
        for day in range(1, 60):
            noise[day] += 0.5 * noise[day - 1]
        table = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=60)})
        days = ee.GraphCollection(np.triu(20 + noise, 1), table)
        tables = [
            ee.evaluate(days, np.arange(60) >= 30, metrics="auto", groups=groups)
            for groups in ("auto", None)
        ]
        scores.append([table.loc["auto", "balanced_accuracy"] for table in tables])
    in_time, as_independent = np.mean(scores, axis=0)
    assert in_time < 0.65 < 0.85 < as_independent


def test_more_permutations_can_exist_than_a_float_can_count():
    weights = np.triu(np.random.default_rng(0).normal(10, 1, (300, 4, 4)), 1)
    labels = [f"class {i % 30}" for i in range(300)]
    assert ee.permutation_test(weights, labels, n_permutations=19).pvalue > 0.05


def test_a_model_does_not_validate_on_windows_that_overlap_its_training():
    rng = np.random.default_rng(0)
    signals = pd.DataFrame(rng.normal(size=(2400, 10)), pd.date_range("2020-01-01", periods=2400))
    windows = ee.temporal.correlation_networks(signals, window=60, step=10, returns=False)
    labels = np.arange(len(windows)) // 18 % 2
    assert ee.GraphClassifier().fit(windows, labels).views_["score"].max() < 0.75
    with pytest.raises(ee.EgoEmbedError, match="a class lies only in periods"):
        ee.GraphClassifier().fit(windows, np.arange(len(windows)) == 1)
