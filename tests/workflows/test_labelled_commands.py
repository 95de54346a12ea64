"""ee.evaluate, and the commands that only parse, call and print."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import squareform
from sklearn.metrics import average_precision_score

import egoembed as ee

N_GRAPHS = 20
PEOPLE = pd.DataFrame(
    {
        "file": [f"g{i:02}" for i in range(N_GRAPHS)],
        "diagnosis": ["ill", "well"] * 10,
        "age": np.random.default_rng(0).uniform(20, 60, N_GRAPHS).round(1),
        "person": [f"p{i % 10}" for i in range(N_GRAPHS)],
    }
)


@pytest.fixture
def files(write, tmp_path):
    """The arguments for a folder of graphs whose edges tell the age, and nodes the diagnosis."""
    rng = np.random.default_rng(0)
    pattern = rng.uniform(1, 9, 28)
    for person in PEOPLE.itertuples():
        weights = pattern + rng.random(28)
        weights[0] += person.age / 4
        graph = nx.from_numpy_array(squareform(weights))
        nx.set_node_attributes(graph, person.diagnosis, "tissue")
        nx.set_edge_attributes(graph, 0.5, "length")
        write("\n".join(nx.generate_graphml(graph)), f"scans/{person.file}.graphml")
    table = write(PEOPLE.to_csv(index=False), "people.csv")
    return tmp_path / "scans", "--labels", table, "--name-column", "file"


def test_evaluate_gives_scikit_learns_average_precision(bed):
    metrics = ["dcp", "spectral-w", "portrait"]
    table = ee.evaluate(iter(bed.graphs), bed.model, metrics=metrics)
    labels = np.asarray(bed.model)
    is_same = squareform(labels[:, None] == labels, checks=False)
    for metric in metrics:
        distances = squareform(ee.pairwise_distances(bed.graphs, metric=metric), checks=False)
        expected = average_precision_score(is_same, -distances)
        assert table.loc[metric, "pair_aupr"] == pytest.approx(expected)
    assert table.loc["chance", "pair_aupr"] == pytest.approx(is_same.mean())


def test_evaluate_names_its_rows(bed):
    coarse = ee.distances.Ego("dcp", 0.1)
    table = ee.evaluate(bed.graphs, bed.model, metrics={"coarse": coarse, "any": "auto"})
    assert list(table.index[:2]) == ["coarse", "any"]
    assert table.attrs["metric"] == "profile"
    by_delta = ee.evaluate(bed.graphs, bed.model, metrics=["dcp", "spectral-l"], delta=0.1)
    assert by_delta.loc["dcp"].tolist() == table.loc["coarse"].tolist()
    with pytest.raises(ee.EgoEmbedError, match="no metrics"):
        ee.evaluate(bed.graphs, bed.model, metrics=[])


def test_the_command_evaluate_writes_the_same_table(files, cli, tmp_path):
    options = "--label-column", "diagnosis", "--group-column", "person", "-m", "dcp,edge-hellinger"
    cli("evaluate", *files, *options, "-o", tmp_path / "out.csv")
    study = ee.GraphCollection(files[0], PEOPLE)
    expected = ee.evaluate(study, "diagnosis", metrics=["dcp", "edge-hellinger"], groups="person")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out.csv", index_col=0), expected)


def test_classify_prints_what_cross_validate_gives(files, cli):
    options = "--label-column", "diagnosis", "--group-column", "person", "--covariates", "age"
    options += "--node-labels", "tissue", "--repeats", 2, "--permutations", 19
    printed = cli("classify", *files, *options)
    expected = ee.cross_validate(
        ee.GraphCollection(files[0], PEOPLE),
        "diagnosis",
        model=ee.GraphClassifier(node_labels="tissue", covariates="age"),
        groups="person",
        n_repeats=2,
        n_permutations=19,
        random_state=0,
    )
    assert expected.score == 1
    assert str(expected) in printed.stdout
    assert "covariates alone" in printed.stdout
    assert "carry 'length' on edges, which the fit does not use" in printed.stderr


def test_classify_predicts_a_quantity(files, cli, tmp_path):
    new = files[0] / "g03.graphml"
    options = "--label-column", "age", "--edge-values", "length"
    printed = cli("classify", *files, *options, "--predict", new, "-o", tmp_path / "out.csv")
    assert "the R² was 0.9" in " ".join(printed.stdout.split())
    assert "carry 'tissue' on nodes, which" in printed.stderr
    (predicted,) = pd.read_csv(tmp_path / "out.csv")["predicted"]
    assert predicted == pytest.approx(PEOPLE["age"][3], abs=3)


def test_new_graphs_take_their_covariates_from_the_table(files, cli, tmp_path):
    new = (files[0] / "g19.graphml").rename(tmp_path / "g19.graphml")
    options = "--label-column", "diagnosis", "--node-labels", "tissue", "--covariates", "age"
    files[2].write_text(files[2].read_text().replace("g19,well", "g19,"))
    cli("classify", *files, *options, "--predict", new, "-o", tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv")["predicted"].tolist() == ["well"]


def test_every_test_says_what_auto_chose(files, cli):
    printed = cli("test", *files, "--label-column", "age")
    assert "The metric is 'edge-hellinger'" in printed.stdout
    study = ee.GraphCollection(files[0], PEOPLE)
    for test, column in (ee.permutation_test, "diagnosis"), (ee.stats.discriminability, "person"):
        chosen = test(study, column, metric="auto", random_state=0)
        named = test(study, column, metric="edge-hellinger", random_state=0)
        assert chosen.statistic == named.statistic
        assert "'edge-hellinger'" in str(chosen)
    assert ee.temporal.change_points(study, metric="auto").metric == "edge-hellinger"
    assert ee.temporal.anomaly_scores(study, metric="auto").attrs["metric"] == "edge-hellinger"


def test_an_attribute_with_a_role_is_no_weight(cli, write, tmp_path):
    for k, length in enumerate(np.arange(12) % 2 + np.linspace(1, 1.1, 12)):
        ring = nx.cycle_graph(6)
        nx.set_edge_attributes(ring, float(length), "length")
        write("\n".join(nx.generate_graphml(ring)), f"rings/{k % 2}/g{k}.graphml")
    printed = cli("classify", tmp_path / "rings", "--edge-values", "length", "--repeats", 1).stdout
    assert "accuracy was 1.000" in " ".join(printed.split())
