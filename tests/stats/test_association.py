"""Networks from a table of samples, and the test of their difference."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import egoembed as ee

METHODS = ["pearson", "spearman", "partial"]
USUAL = 0.5 ** np.abs(np.subtract.outer(np.arange(6), np.arange(6)))


def samples(n, seed=0):
    values = np.random.default_rng(seed).multivariate_normal(np.zeros(6), USUAL, n)
    return pd.DataFrame(values, columns=list("uvwxyz"))


def study():
    """In the class "ill", u has lost its ties."""
    table = samples(400).assign(dx=["ill", "well"] * 200)
    table.loc[::2, "u"] = np.random.default_rng(1).normal(size=200)
    return table


def residuals(column, others):
    design = np.column_stack([np.ones(len(column)), others])
    return column - design @ np.linalg.lstsq(design, column)[0]


def test_each_method_gives_its_textbook_value():
    table = samples(50).round(1)
    rest = table[list("wxyz")]
    expected = {
        "pearson": stats.pearsonr(table["u"], table["v"]).statistic,
        "spearman": stats.spearmanr(table["u"], table["v"]).statistic,
        "partial": np.corrcoef(residuals(table["u"], rest), residuals(table["v"], rest))[0, 1],
        pd.DataFrame.cov: np.cov(table["u"], table["v"])[0, 1],
    }
    for method, value in expected.items():
        graph = ee.association_graph(table, method=method)
        assert (graph.nodes, graph.is_directed()) == (tuple("uvwxyz"), False)
        assert graph.weights[0, 1] == pytest.approx(value)


def test_more_variables_than_samples_are_shrunk():
    values = np.random.default_rng(0).normal(size=(20, 60))
    values[:, 1] += 3 * values[:, 0]
    weights = ee.association_graph(values, method="partial").weights.toarray()
    assert weights.argmax() == 1 and np.abs(weights).max() < 1


def test_rows_with_gaps_are_counted_and_left_out():
    table = samples(30)
    gappy = table.mask(np.eye(30, 6, dtype=bool))
    with pytest.warns(ee.EgoEmbedWarning, match="left out 6 of 30 rows"):
        graph = ee.association_graph(gappy)
    assert graph.weights[0, 1] == pytest.approx(table[6:].corr().iloc[0, 1])


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ({"k": 0.1}, "'k' has the same value"),
        ({"k": "text"}, "'k' holds 'text' in row 0"),
        ({"k": np.inf}, "'k' holds inf"),
        ({"k": np.nan}, "lack most, 'k'"),
        ({"id": range(30)}, "'id' numbers the samples"),
        ({"k": lambda table: table.sum(axis=1)}, "'k' follows from"),
    ],
)
def test_an_unusable_column_is_named(column, message):
    with pytest.raises(ee.EgoEmbedError, match=message):
        ee.association_graph(samples(30).assign(**column), method="partial")


@pytest.mark.parametrize("method", [*METHODS, pd.DataFrame.corr])
def test_a_changed_edge_is_found(method):
    table = study()
    result = ee.stats.association_test(table, "dx", method=method, n_permutations=99)
    assert result.pvalue == 0.01
    assert result.edges.loc[0, ["source", "target"]].tolist() == ["u", "v"]
    ill, well = (
        ee.association_graph(rows.drop(columns="dx"), method=method).weights[0, 1]
        for _, rows in table.groupby("dx")
    )
    assert result.edges.loc[0, "effect"] == pytest.approx(well - ill)
    assert result.graphs["ill"].weights[0, 1] == pytest.approx(ill)


def test_the_statistic_is_fishers_in_large_normal_samples():
    table = samples(8000).assign(dx=[0, 1] * 4000)
    edges = ee.stats.association_test(table, "dx", n_permutations=1).edges
    first, second = (rows.corr() for _, rows in table.groupby("dx"))
    gaps = [
        np.arctanh(second.loc[pair]) - np.arctanh(first.loc[pair])
        for pair in zip(edges["source"], edges["target"], strict=True)
    ]
    assert_allclose(edges["statistic"], np.array(gaps) / np.sqrt(2 / 4000), rtol=0.06)


def test_means_units_and_jobs_change_nothing():
    table = study()
    labels = table.pop("dx")
    moved = table.copy()
    moved[labels == "ill"] = 7 * moved[labels == "ill"] + np.arange(6)
    plain = ee.stats.association_test(table, labels, n_permutations=199)
    other = ee.stats.association_test(moved, labels.to_numpy(), n_permutations=199, n_jobs=2)
    pd.testing.assert_frame_equal(plain.edges, other.edges, atol=1e-4)


def test_a_covariate_is_taken_out_within_each_class():
    table = samples(400).assign(dx=["ill", "well"] * 200)
    table["age"] = np.random.default_rng(1).normal(size=400) * np.tile([3, 0.3], 200)
    table[["u", "z"]] += table[["age", "age"]].to_numpy()
    assert ee.stats.association_test(table.drop(columns="age"), "dx").pvalue == 0.001
    adjusted = ee.stats.association_test(table, "dx", covariates=["age"])
    assert adjusted.pvalue > 0.05 and "age" not in adjusted.graphs["ill"].nodes


def test_repeated_samples_of_a_subject_stay_together():
    table = samples(40).assign(dx=["ill", "well"] * 20, subject=range(40))
    repeated = pd.concat([table] * 10, ignore_index=True)
    result = ee.stats.association_test(repeated, "dx", n_permutations=199)
    assert (result.groups, result.pvalue > 0.05) == ("the column 'subject'", True)
    independent = repeated.drop(columns="subject")
    assert ee.stats.association_test(independent, "dx", n_permutations=199).pvalue <= 0.05


def test_pairs_are_permuted_within_their_subject():
    table = samples(12).assign(dx=["pre", "post"] * 6, subject=np.arange(12) // 2)
    assert (
        "all 64 permutations of samples within"
        in ee.stats.association_test(table, "dx").edges.attrs["summary"]
    )


def test_long_tails_in_a_small_class_give_few_findings():
    pvalues = []
    for seed in range(200):
        table = samples(150, seed)
        table[:30] /= np.sqrt(np.random.default_rng([1, seed]).chisquare(4, (30, 1)))
        result = ee.stats.association_test(table, np.arange(150) < 30, n_permutations=39)
        pvalues.append([result.pvalue, result.strength_pvalue])
    assert (np.mean(np.array(pvalues) <= 0.05, axis=0) <= 0.1).all()


@pytest.mark.parametrize(
    ("method", "edge", "weights", "strengths", "differs"),
    [
        ("pearson", ["A4", "E5"], [0.289289, 0.095744], [50.83946, 50.08122], True),
        ("spearman", ["A4", "E5"], [0.288242, 0.107851], [53.00455, 52.57411], True),
        ("partial", ["C3", "E2"], [-0.082867, 0.076768], [20.34429, 18.93742], False),
    ],
)
def test_the_values_of_network_comparison_test(shared, method, edge, weights, strengths, differs):
    table = pd.read_csv(shared / "data/samples/bfi.csv").drop(columns="age").dropna()
    result = ee.stats.association_test(table, "gender", method=method, n_permutations=99)
    graphs = [result.graphs[gender] for gender in ("male", "female")]
    assert result.edges.loc[0, ["source", "target"]].tolist() == edge
    assert_allclose(
        [graph.to_networkx().edges[edge]["weight"] for graph in graphs], weights, atol=1e-6
    )
    assert_allclose(result.graphs.table.loc[["male", "female"], "strength"], strengths, atol=1e-5)
    assert (result.pvalue <= 0.05, result.strength_pvalue <= 0.05) == (differs, False)


def test_the_command(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study().to_csv("t.csv", index=False, sep=";", decimal=",")
    printed = cli(
        "test", "--samples", "t.csv", "--label-column", "dx", "-o", "e.csv", "--plot", "e.png"
    )
    assert "ill (200 samples)" in printed.stdout
    expected = ee.stats.association_test(study(), "dx").edges
    pd.testing.assert_frame_equal(pd.read_csv("e.csv"), expected, atol=1e-4, check_dtype=False)


def test_samples_are_sent_from_correlation_networks_to_their_own_function():
    with pytest.raises(ee.EgoEmbedError, match="association_graph"):
        ee.temporal.correlation_networks(samples(30).rename(index=str))


def test_a_covariate_is_no_node_however_it_is_given():
    table = study()
    named = ee.stats.association_test(table, "dx", covariates="z", n_permutations=9)
    for given in (table["z"], table[["z"]]):
        result = ee.stats.association_test(table, "dx", covariates=given, n_permutations=9)
        pd.testing.assert_frame_equal(result.edges, named.edges)
    with pytest.raises(ee.EgoEmbedError, match="determine the column 'z'"):
        ee.stats.association_test(table, "dx", covariates=2 * table["z"].to_numpy())


def test_the_row_names_of_a_file_are_no_node(tmp_path):
    samples(20).to_csv(tmp_path / "samples.csv")
    for given in (tmp_path / "samples.csv", pd.read_csv(tmp_path / "samples.csv")):
        assert list(ee.association_graph(given).nodes) == list("uvwxyz")


def test_repeating_a_subjects_sample_adds_no_evidence():
    table = study().rename_axis("subject").reset_index()
    repeated = table.loc[table.index.repeat(np.where(table["dx"] == "ill", 5, 1))]
    once, often = (
        ee.stats.association_test(each, "dx", groups="subject", n_permutations=9).edges["statistic"]
        for each in (table, repeated)
    )
    assert often[0] == pytest.approx(once[0], rel=0.05)
