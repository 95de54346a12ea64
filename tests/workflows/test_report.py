import html
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import egoembed as ee


@pytest.fixture(scope="module")
def graphs():
    make = ee.datasets.make_graph
    models = ["ER-R"] * 10 + ["GEO-R"] * 8
    named = {f"g{i}": make(model, 40, 0.15, random_state=i) for i, model in enumerate(models)}
    return named | {"<star>": nx.star_graph(39)}


def findings(page):
    items = re.search(r'<ul class="findings">(.*?)</ul>', page, re.S)[1]
    return html.unescape(items)


def test_the_page_opens_with_clusters_and_outliers_and_ends_with_methods(graphs):
    page = ee.report(graphs, metric="auto")
    assert re.search(r"fall into [23] clusters under profile", findings(page))
    assert "<star> stands out" in findings(page)
    assert "<star>" not in page
    assert page.count("Drawing of a typical graph") >= 2
    assert "We compared 19 networks" in page.split("<h2>Methods")[1]


def test_given_distances_and_covariates_are_used(graphs):
    distances = pd.DataFrame(ee.pairwise_distances(graphs), list(graphs), list(graphs))
    labels = ["er"] * 10 + ["geo"] * 9
    ages = pd.DataFrame({"age": np.linspace(20, 60, 19)}, list(graphs))
    page = ee.report(distances, labels, metric="precomputed", covariates=ages)
    test = ee.permutation_test(distances, labels, metric="precomputed", covariates=ages)
    assert f"{test.effect_size:.1%} of the variation among the graphs beyond age" in findings(page)
    assert "<h2>Scores" in page


def test_labels_in_the_metadata_can_be_left_out():
    paths = [ee.as_graph(nx.path_graph(n), metadata={"label": n % 2}) for n in range(3, 9)]
    assert "<h2>Scores" in ee.report(paths)
    assert "<h2>Scores" not in ee.report(paths, False, covariates=["nodes"])


def test_the_reasons_are_those_of_explain_on_all_graphs():
    rng = np.random.default_rng(0)
    halves = np.triu(rng.normal(5, 1, (100, 8, 8)), 1)
    halves[90:, 2, 6] += 30  # Only the last graphs of the second class differ.
    matrices = list(halves + halves.transpose(0, 2, 1))
    page = ee.report(matrices, ["a"] * 50 + ["b"] * 50, metric="edge-correlation")
    first_cell = re.search(r"<td>(.*?)</td>", page.split("Why the classes differ")[1])[1]
    assert re.findall(r"\d", html.unescape(first_cell)) == ["2", "6"]


def test_the_command_writes_what_the_estimators_find(graphs, cli, tmp_path):
    for name in list(graphs)[:-1]:
        edges = nx.to_pandas_edgelist(ee.as_graph(graphs[name]).to_networkx())
        edges.to_csv(tmp_path / f"{name}.csv", index=False)
    read = ee.read_graphs(tmp_path)
    printed = cli("cluster", tmp_path, "-o", tmp_path / "types.csv").output
    table = pd.read_csv(tmp_path / "types.csv")
    assert table["cluster"].tolist() == ee.GraphClusters().fit(read).labels_.tolist()
    assert np.allclose(table["outlier_score"], ee.GraphOutliers().fit(read).outlier_scores_)
    assert "2 clusters under profile" in printed


def test_a_test_that_fails_leaves_the_scores():
    graphs = [make(n) for make in (nx.star_graph, nx.wheel_graph) for n in (8, 9, 10, 11)]
    labels = list("aaaabbbb")
    with pytest.warns(ee.EgoEmbedWarning, match="covariates alone"):
        page = ee.report(graphs, labels, covariates={"site": labels})
    assert "The labels were not tested" in page
    assert "balanced accuracy" in page


def test_the_page_holds_no_absolute_path(write, tmp_path):
    for n in range(4, 8):
        write(
            "".join(f"a{i},a{i + 1},{i + 1}\n" for i in range(n)) + "A0,a2,1\n", f"my nets/{n}.csv"
        )
    with pytest.warns(ee.EgoEmbedWarning, match="my nets"):
        page = ee.report(tmp_path / "my nets")
    assert "4.csv" in page
    assert not any(folder in page for folder in ("my nets", tmp_path.name))


@pytest.fixture(scope="module")
def cohort():
    """The site is the only large effect. The ill, who are mostly western, differ in one edge."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "site": np.repeat(["east", "west"], 30),
            "dx": np.repeat(["ctl", "ill", "ctl", "ill"], [22, 8, 8, 22]),
        }
    )
    weights = rng.gamma(4, size=(2, 8, 8)).repeat(30, 0) * rng.uniform(0.8, 1.2, (60, 8, 8))
    weights[table["dx"] == "ill", 0, 1] += 1.5
    return ee.GraphCollection(np.triu(weights, 1), table, nodes=["<insula>", *"bcdefgh"])


def test_the_page_holds_what_each_function_gives_under_the_users_names(cohort):
    page = ee.report(cohort, "dx", covariates=["site"], title="A <study>")
    text = findings(page)
    test = ee.permutation_test(cohort, "dx", covariates=["site"])
    validated = ee.cross_validate(cohort, "dx", model=ee.GraphClassifier(covariates=["site"]))
    edges = ee.stats.edge_test(cohort, "dx", covariates=["site"])
    assert f"The column dx explains {test.effect_size:.1%}" in text
    assert str(validated) in html.unescape(page)
    assert f"{(edges['pvalue'] <= 0.05).sum()} of 28 edges differ" in text
    assert "The clearest joins the nodes <insula> and b" in text
    assert "<h1>A &lt;study&gt;</h1>" in page and "<insula>" not in page
    assert '<td>ctl</td><td class="number">30</td>' in page


@pytest.mark.parametrize("covariates", [["site"], None])
def test_a_sites_cluster_is_not_named_after_the_label(cohort, covariates):
    page = ee.report(cohort, "dx", covariates=covariates)
    assert "The clusters account for 100% of the variation in site" in findings(page)
    clusters = page.split("<h2>Clusters")[1]
    assert clusters.index("most common site is") < clusters.index("most common dx is")


@pytest.mark.parametrize("metric", ["auto", "dcp"])
def test_the_page_on_two_graphs_is_their_comparison(metric):
    novel = nx.les_miserables_graph()
    pair = {"whole": novel, "cut": nx.restricted_view(novel, ["Javert"], [])}
    page = ee.report(pair, metric=metric)
    assert f"distance {ee.explain(*pair.values(), metric=metric).distance:.4g}" in findings(page)
    assert "Only in a: Javert" in findings(page)
    assert "<h2>Outliers" not in page


def test_a_covariate_called_label_keeps_its_own_row_among_the_terms():
    weights = np.triu(np.random.default_rng(0).normal(10, 1, (18, 5, 5)), 1)
    study = ee.GraphCollection(weights, pd.DataFrame({"label": list("xyz") * 6, "dx": [0, 1] * 9}))
    page = ee.report(study, "dx", covariates=["label"]).split("Each term")[1]
    assert re.findall(r"<td>(\w+)</td>\s*<td[^>]*>(\d+)</td>", page)[:2] == [
        ("dx", "1"),
        ("label", "2"),
    ]


def test_two_graphs_have_no_use_for_groups():
    with pytest.warns(ee.EgoEmbedWarning, match="groups has no effect"):
        ee.report([nx.path_graph(5), nx.star_graph(5)], groups=[1, 2])


def test_a_covariate_is_taken_for_subjects_in_no_section():
    graphs = [ee.datasets.make_graph("ER-R", 30, 0.2, random_state=i) for i in range(16)]
    table = pd.DataFrame({"label": list("ab") * 8, "subject": np.repeat(list("pqrs"), 4)})
    collection = ee.GraphCollection(graphs, table)
    page = ee.report(collection, "label", covariates=["subject"])
    alone = ee.evaluate(collection, "label", metrics=["profile"], groups=None)
    assert f">{alone.loc['chance', 'pair_aupr']:.3f}<" in page
    assert "other graphs of its subject" not in page


def test_an_outlier_without_other_subjects_is_explained_against_all_other_graphs(graphs):
    odd = ee.GraphOutliers(2).fit(graphs, groups=[0] * len(graphs))
    assert odd.explain("<star>").distance > 1


def test_a_covariate_of_a_series_is_not_taken_for_subjects():
    graphs = [ee.datasets.make_graph("ER-R", 30, 0.2, random_state=i) for i in range(16)]
    days = pd.date_range("2024-01-01", periods=16)
    table = pd.DataFrame({"date": days, "subject": np.repeat(list("pqrs"), 4)})
    page = ee.report(ee.GraphCollection(graphs, table), False, covariates=["subject"])
    assert "leaving out its own copies." in page
