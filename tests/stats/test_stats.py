"""The statistics against other programs' values, literal formulas, and their own false-positive
rates.

Reference values come from R's vegan 2.7.5 (adonis2 with by="margin"; betadisper with
type="centroid" and bias.adjust=TRUE), statsmodels 0.15.0 (ols, anova_lm), bctpy 0.6.0 (nbs_bct) and
hyppo 0.5.2 (DiscrimOneSample).
"""

from itertools import permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import pdist, squareform

import egoembed as ee

i = np.arange(18)
POINTS = np.column_stack(
    [np.sin(i * 1.7) + i % 3 * 0.4, np.cos(i * 2.3) * (1 + i % 3), np.sin(i * 0.9 + 1) + i / 20]
)
D, LABELS = squareform(pdist(POINTS, "cityblock")), np.array(list("abc"))[i % 3]
COVARIATES = pd.DataFrame({"age": 20 + i * 7 % 11, "site": np.array(list("xyz"))[i // 7]})
g, a, b = np.ogrid[:18, :8, :8]
W = np.triu(
    2
    + np.sin(g * g * 0.37 + a * a * 1.3 * g + b * 2.1 * g + b)
    + g % 2 * ((b == a + 1) & (a != 3)),
    1,
)


def permanova(matrix, labels, **settings):
    return ee.permutation_test(
        matrix, labels, metric="precomputed", **{"random_state": 0} | settings
    )


def by_edge(table):
    return table.set_index(["source", "target"]).sort_index()


def test_permanova_agrees_with_vegan():
    plain, adjusted = (
        permanova(D, LABELS, covariates=each, equal_var=True, n_permutations=9999)
        for each in (None, COVARIATES)
    )
    assert (plain.statistic, plain.effect_size) == pytest.approx((3.32080327348, 0.306890642917))
    assert (plain.pvalue, adjusted.pvalue, plain.spread_pvalue) == pytest.approx(
        (0.0138, 0.0449, 0.355), rel=0.2
    )
    assert plain.spread_statistic == pytest.approx(1.08460288097)
    assert_allclose(plain.spread, [2.00034195028, 2.37700881798, 2.55456410301])
    assert adjusted.terms["df"].to_dict() == {"label": 2, "age": 1, "site": 2, "residual": 12}
    assert_allclose(
        adjusted.terms["r2"], [0.2457489397850, 0.0595042890356, 0.0894282859139, 0.5540416460424]
    )
    assert_allclose(adjusted.terms["statistic"][:3], [2.66134080216, 1.28880468378, 0.96846458983])
    assert adjusted.statistic == pytest.approx(2.66134080216)
    slope = permanova(D, COVARIATES["age"], equal_var=True, n_permutations=9999)
    assert (slope.statistic, slope.effect_size) == pytest.approx((1.56492438421, 0.089093715975))
    assert slope.pvalue == pytest.approx(0.233, abs=0.015)


@pytest.mark.parametrize("continuous", [False, True])
def test_residuals_are_permuted_as_freedman_and_lane_do(continuous):
    y, x, z = (
        POINTS[:6, 0] + 3,
        np.array([0, 0, 1, 0, 1, 1.0]),
        np.column_stack([np.ones(6), [3, 1, 4, 1.5, 9, 2]]),
    )

    def residuals(model, values):
        return values - model @ np.linalg.lstsq(model, values)[0]

    def f(values):
        return np.sum(residuals(z, values) ** 2) / np.sum(
            residuals(np.column_stack([z, x]), values) ** 2
        )

    rest = residuals(z, y)
    expected = np.mean(
        [f(y - rest + rest[list(order)]) >= f(y) - 1e-12 for order in permutations(range(6))]
    )
    settings = {"covariates": z[:, 1], "continuous": continuous, "equal_var": True}
    assert permanova(np.abs(y - y[:, None]), x, **settings).pvalue == pytest.approx(expected)
    table = ee.stats.edge_test([np.array([[0, w], [w, 0]]) for w in y], x, **settings)
    assert table["pvalue"].tolist() == pytest.approx([expected])


@pytest.mark.parametrize(
    "settings", [{}, {"covariates": COVARIATES}, {"groups": i % 3 + 3 * (i > 8) + 3 * (i > 14)}]
)
def test_the_route_for_many_classes_gives_the_same_null(settings, monkeypatch):
    expected = permanova(D, LABELS, **settings)
    monkeypatch.setattr("egoembed.stats._distance_tests._FEW_COLUMNS", 0)
    found = permanova(D, LABELS, **settings)
    assert found.pvalue == expected.pvalue
    assert_allclose(found.null, expected.null)


def test_pairs_of_classes_are_corrected_by_holm():
    table = permanova(D, LABELS, pairwise=True).pairwise
    alone = permanova(D[np.ix_(i % 3 < 2, i % 3 < 2)], LABELS[i % 3 < 2])
    assert table.loc[("a", "b")].tolist()[:3] == pytest.approx(
        [alone.statistic, alone.effect_size, alone.pvalue]
    )
    ordered = table.sort_values("uncorrected")
    assert_allclose(
        ordered["pvalue"], np.maximum.accumulate(ordered["uncorrected"] * [3, 2, 1]).clip(0, 1)
    )


def test_unequal_spread_is_named():
    points = np.random.default_rng(0).normal(size=(50, 8)) * np.repeat([4, 1], [10, 40])[:, None]
    result = permanova(squareform(pdist(points)), ["wide"] * 10 + ["tight"] * 40)
    paired = {"groups": np.arange(20) % 10, "covariates": np.sin(np.arange(20))}
    assert (
        permanova(squareform(pdist(points[:20])), np.arange(20) // 10, **paired).spread_pvalue
        < 0.01
    )
    assert result.pvalue > 0.05 and "'wide' varies most" in " ".join(str(result).split())


@pytest.mark.parametrize(
    "settings, message",
    [
        (
            {"covariates": {"ward": np.array(list("uvw"))[i % 3]}},
            "covariate 'ward' determines the label",
        ),
        (
            {"covariates": COVARIATES.assign(age=COVARIATES["age"].where(i != 4))},
            "graph 4 has no value.*'age'",
        ),
        (
            {"covariates": {"age": ["old" if k == 7 else str(k + 0.5) for k in i]}},
            "graph 7 has 'old'",
        ),
        ({"covariates": {"id": [f"s{k}" for k in i]}}, "too few"),
        ({"covariates": COVARIATES[:17]}, "17 covariates"),
        ({"groups": i % 3}, "too few.*count as one subject"),
    ],
)
def test_bad_designs(settings, message):
    for test in (ee.permutation_test, ee.stats.edge_test, ee.stats.node_test):
        with pytest.raises(ee.EgoEmbedError, match=message):
            test(W, LABELS, **settings)


def test_labels_that_are_no_plain_classes():
    assert permanova(D, COVARIATES["age"]) == permanova(D, COVARIATES["age"], continuous=True)
    with pytest.raises(ee.EgoEmbedError, match="'Control' and 'control'"):
        permanova(D, ["Control", "control", "ill"] * 6)
    with pytest.warns(ee.EgoEmbedWarning, match="each combination"):
        permanova(D, pd.DataFrame({"a": LABELS, "b": i % 2}))


def test_covariates_go_by_name():
    names = [f"g{k}" for k in i]
    named, table = dict(zip(names, W, strict=True)), COVARIATES.set_axis(names)[::-1]
    for test in (ee.stats.edge_test, ee.stats.node_test):
        expected = test(W, LABELS, covariates=COVARIATES, random_state=0)
        for covariates in (
            table,
            table.astype(str),
            table.to_dict("index"),
            table.to_dict(),
            dict(table.items()),
        ):
            found = test(
                named, pd.Series(LABELS, names)[::-1], covariates=covariates, random_state=0
            )
            pd.testing.assert_frame_equal(found, expected)


def test_each_edge_agrees_with_statsmodels_and_scipy():
    def first(*arguments, **settings):
        return by_edge(ee.stats.edge_test(W, *arguments, **settings)).loc[(0, 1)]

    assert first(i % 2, covariates=COVARIATES).tolist()[:2] == pytest.approx(
        [0.8255295940871772, 2.4730305546104026]
    )
    assert first(LABELS, covariates=COVARIATES)["statistic"] == pytest.approx(0.06552995339604448)
    slope = first(COVARIATES["age"], continuous=True, covariates=COVARIATES["site"])
    assert slope.tolist()[:2] == pytest.approx([-0.018359104622155148, -0.29938872028832547])
    rows = W[(slice(None), *np.triu_indices(8, 1))]
    assert_allclose(
        by_edge(ee.stats.edge_test(W, i % 2))["statistic"],
        stats.ttest_ind(rows[1::2], rows[::2])[0],
    )
    paired = by_edge(ee.stats.edge_test(W, i % 2, groups=i // 2))
    assert_allclose(paired["statistic"], stats.ttest_rel(rows[1::2], rows[::2])[0])

    def largest(after, before):
        return np.abs(stats.ttest_rel(after, before)[0]).max()

    flips = (np.arange(512)[:, None] >> np.arange(9) & 1)[..., None]
    null = np.array(
        [
            largest(np.where(f, rows[::2], rows[1::2]), np.where(f, rows[1::2], rows[::2]))
            for f in flips
        ]
    )
    assert_allclose(paired["pvalue"], [np.mean(null >= abs(t) - 1e-9) for t in paired["statistic"]])


def test_the_network_based_statistic_agrees_with_bctpy():
    table = ee.stats.edge_test(
        W, i % 2, correction="nbs", threshold=2, n_permutations=9999, random_state=0
    )
    components = sorted(
        sorted(rows[["source", "target"]].values.tolist()) for _, rows in table.groupby("component")
    )
    assert components == [[[0, 1], [1, 2], [2, 3]], [[4, 5], [5, 6], [6, 7]]]
    assert_allclose(table["pvalue"], [0.2107] * 6 + [1] * 22, atol=0.025)
    assert (
        "components, not edges" in repr(table) and "components, not edges" in table.attrs["summary"]
    )


@pytest.mark.parametrize("correction", ["max", "fdr"])
def test_a_planted_negative_arc_is_found(correction):
    weights = np.random.default_rng(0).normal(size=(40, 12, 12)) * ~np.eye(12, dtype=bool)
    weights[20:, 7, 3] -= 2.5
    weights[:, 0, 1] = 1e300
    table = ee.stats.edge_test(weights, np.arange(40) // 20, correction=correction, random_state=0)
    assert table.query("pvalue < 0.05")[["source", "target"]].values.tolist() == [[7, 3]]
    assert table["effect"][0] == pytest.approx(
        weights[20:, 7, 3].mean() - weights[:20, 7, 3].mean()
    )
    assert by_edge(table).loc[(0, 1), ["statistic", "pvalue"]].tolist() == [0, 1]
    assert len(ee.plot.edge_differences(table).collections[0].get_offsets()) == 1


def test_a_corrected_pvalue_is_never_below_its_own():
    """One outlier gives every rare edge a small t, so the pool makes any other edge look rare."""
    rng = np.random.default_rng(0)
    rows = np.eye(18)[:, rng.integers(0, 18, 28)]
    rows[:, :20] = rng.normal(size=(18, 1)) + 0.9 * (i[:, None] % 2)
    table = ee.stats.edge_test(map(squareform, rows), i % 2, correction="fdr", equal_var=True)
    assert (table["pvalue"] >= table["uncorrected"]).all()


def test_each_node_agrees_with_scipy():
    table = ee.stats.node_test(W, i % 2).set_index(["feature", "node"]).sort_index()["statistic"]
    features = np.array([ee.egonet_features(each) for each in W])
    for name, values in {"strength": W.sum(1) + W.sum(2), "clustering": features[..., 1]}.items():
        assert_allclose(table[name], stats.ttest_ind(values[1::2], values[::2])[0])
    arcs = (
        ee.stats.node_test(map(nx.DiGraph, W), i % 2)
        .set_index(["feature", "node"])
        .sort_index()["statistic"]
    )
    assert_allclose(
        arcs["in_strength"][1:], stats.ttest_ind(W.sum(1)[1::2, 1:], W.sum(1)[::2, 1:])[0]
    )


def test_discriminability_agrees_with_hyppo():
    matrix, subjects = squareform(pdist(POINTS.round(0), "cityblock")), np.minimum(i // 4, 3)
    assert ee.stats.discriminability(
        matrix, subjects, metric="precomputed"
    ).statistic == pytest.approx(0.4757395382395383)
    line = np.abs(np.subtract.outer(*[[0, 1, 5, 7, 7.5, 30, 99]] * 2))
    with pytest.warns(ee.EgoEmbedWarning, match="left out graph 6"):
        result = ee.stats.discriminability(line, list("aabbccd"), metric="precomputed")
    assert (result.identification_rate, result.n_permutations) == (4 / 6, 90)


KINDS = {
    "undirected": lambda counts: ee.as_graph(np.triu(counts, 1)),
    "directed": lambda counts: ee.as_graph(counts * ~np.eye(12, dtype=bool), directed=True),
    "two-mode": lambda counts: ee.as_graph(counts[:7], bipartite=True),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("null", ["weights", "degree", "margins"])
def test_null_graphs_keep_what_they_promise(kind, null):
    graph = KINDS[kind](np.random.default_rng(0).poisson(0.6, (12, 12)))
    given, drawn = (
        graph.weights.toarray(),
        ee.stats.null_graphs(graph, 19, null=null, random_state=0),
    )
    kept = {
        "weights": np.sign,
        "degree": lambda w: [(w > 0).sum(0), (w > 0).sum(1)],
        "margins": lambda w: [w.sum(0), w.sum(1)],
    }
    for each in drawn:
        weights = each.weights.toarray()
        assert np.array_equal(kept[null](weights), kept[null](given)) and not np.array_equal(
            weights, given
        )
        assert null == "margins" or sorted(weights.flat) == sorted(given.flat)
        assert kind != "two-mode" or not (weights[:7, :7].any() or weights[7:, 7:].any())
        assert each.is_directed() == graph.is_directed()
    result = ee.stats.null_test(graph, null=null, n_permutations=19, random_state=0, n_jobs=2)
    if kind != "directed":
        observed, *others = (ee.egonet_features(each)["p"].mean() for each in (graph, *drawn))
        assert result.features.loc["weighted_persistence", "z"] == pytest.approx(
            (observed - np.mean(others)) / np.std(others, ddof=1)
        )
    assert ee.plot.null_distribution(result).lines[0].get_xdata()[0] == result.statistic


def test_nulls_that_do_not_apply():
    with pytest.raises(ee.EgoEmbedError, match="needs counts"):
        ee.stats.null_test(W[0], null="margins")
    with pytest.warns(ee.EgoEmbedWarning, match="tests nothing"):
        assert ee.stats.null_test(nx.petersen_graph(), null="weights").pvalue == 1


def test_a_graph_with_equal_weights_is_rewired():
    result = ee.stats.null_test(nx.connected_caveman_graph(6, 6), n_permutations=99)
    assert (result.model, result.pvalue) == ("degree", 0.01)


@pytest.mark.parametrize("sizes", [[1] * 24, [2] * 12, [1, 2, 3] * 4])
def test_false_positives_with_a_confounder_and_repeated_subjects(sizes):
    rng, subject, pvalues = np.random.default_rng(0), np.repeat(range(len(sizes)), sizes), []
    for _ in range(80):
        label = np.arange(len(sizes)) % 2
        age = (label + rng.normal(size=len(sizes)))[subject]
        values = (
            age[:, None] + rng.normal(size=(len(sizes), 6))[subject] + rng.normal(size=(24, 6)) / 3
        )
        settings = {"covariates": age, "groups": subject, "n_permutations": 39, "random_state": rng}
        whole = permanova(squareform(pdist(values)), label[subject], **settings)
        edges = ee.stats.edge_test(map(squareform, values), label[subject], **settings)
        pvalues.append([whole.pvalue, edges["pvalue"].min()])
    assert (np.mean(np.array(pvalues) <= 0.1, axis=0) <= 0.2).all()
    assert_allclose(np.mean(pvalues, axis=0), 0.51, atol=0.1)


def test_the_command(cli, write, tmp_path):
    for k, weights in enumerate(W):
        folder = write(
            pd.DataFrame(weights + weights.T).to_csv(index=False, header=False), f"n/g{k}.csv"
        ).parent
    labels = write(
        COVARIATES.assign(graph=[f"g{k}" for k in i], label=LABELS).to_csv(index=False),
        "labels.csv",
    )
    common = (
        "test",
        folder,
        "--labels",
        labels,
        "--covariates",
        "age,site",
        "-o",
        tmp_path / "out.csv",
    )
    expected = ee.permutation_test(W, LABELS, covariates=COVARIATES, pairwise=True, random_state=0)
    assert str(expected) in cli(*common, "--pairwise").stdout
    for flag, test in {"--edges": ee.stats.edge_test, "--nodes": ee.stats.node_test}.items():
        assert "maximum statistic" in cli(*common, flag).stdout
        expected = test(W, LABELS, covariates=COVARIATES, random_state=0)
        assert_allclose(
            pd.read_csv(tmp_path / "out.csv")[["statistic", "pvalue"]],
            expected[["statistic", "pvalue"]],
        )
    assert "'weight' name no column" in cli(*common, "--covariates", "weight", code=1).stderr


def test_explaining_groups_says_that_it_only_describes():
    assert "tests nothing" in str(ee.explain(W[:3], W[3:])) and "tests nothing" not in str(
        ee.explain(W[0], W[1])
    )
