"""The table of a study, as people save it."""

import numpy as np
import pandas as pd
import pytest

import egoembed as ee
from egoembed._io.write import edge_table

IDS = [f"sub-{i:02}" for i in range(12)]
KINDS = ["control", "patient"] * 6


@pytest.fixture
def scans(write, tmp_path):
    for i, name in enumerate(IDS):
        graph = ee.datasets.make_graph(["ER-R", "GEO-R"][i % 2], 40, 0.2, random_state=i)
        write(edge_table(graph).to_csv(index=False), f"scans/{name}_task-rest_relmat.csv")
    return tmp_path / "scans"


@pytest.fixture
def table(write):
    def written(sep=",", **columns):
        return write(pd.DataFrame(columns).to_csv(index=False, sep=sep), "people.csv")

    return written


def pvalue(output):
    return float(output.split("p = ")[1].split()[0].rstrip(".,;)"))


def test_a_name_matches_the_id_that_it_begins_with(scans, table):
    path = table(site=["x"] * 12, FILE_ID=IDS[::-1], Age=range(12))
    found = ee.GraphCollection(scans, path).table
    assert list(found["Age"]) == list(range(11, -1, -1))
    assert list(found["FILE_ID"]) == IDS


def test_rows_without_a_graph_are_ignored_even_if_they_clash(scans, table):
    path = table(FILE_ID=[*IDS, "no_filename", "no_filename", ""], age=range(15))
    assert list(ee.GraphCollection(scans, path).table["age"]) == list(range(12))
    with pytest.raises(ValueError, match="no single row for the graph 'sub-00"):
        ee.GraphCollection(scans, table(FILE_ID=[*IDS, IDS[0]], age=range(20, 33)))


def test_columns_have_types_and_their_own_decimal_mark(scans, table):
    path = table(
        ";",
        id=IDS,
        age=["20,5", "n/a", *["31"] * 10],
        code=["007"] * 12,
        sign=["+", "-"] * 6,
        smokes=["y", "n"] * 6,
        visits=range(12),
    )
    found = ee.GraphCollection(scans, path, decimal=".").table
    np.testing.assert_array_equal(found["age"][:3], [20.5, np.nan, 31])
    assert found["visits"].dtype.kind == "i"
    assert found[["code", "sign", "smokes"]].iloc[1].tolist() == ["007", "-", "n"]


def test_a_list_has_the_typed_rows(scans, table):
    path = table(id=IDS, label=[1, 2] * 6, age=range(12))
    first = ee.read_graphs(scans, labels=path)[0].metadata
    assert (first["label"], first["age"]) == (1, 0)


def test_a_column_has_one_role(scans, table, cli):
    path = table(participant_id=IDS, group=KINDS)
    assert pvalue(cli("test", scans, "--labels", path, "--label-column", "group").stdout) < 0.01
    arguments = (
        "test",
        scans,
        "--labels",
        path,
        "--label-column",
        "group",
        "--group-column",
        "group",
    )
    assert "one role" in cli(*arguments, code=1).stderr


def test_an_option_names_the_column_of_subjects(scans, table, cli):
    path = table(id=IDS, label=KINDS, Family=[0, 1, 0, 1, 2, 3, 2, 3, 4, 5, 4, 5])
    output = cli("test", scans, "--labels", path, "--group-column", "family").stdout
    assert pvalue(output) == pytest.approx(2 / 20)  # of the ways to choose 3 families among 6


@pytest.mark.parametrize("blank", ["n/a", "NA", ""])
def test_a_missing_label_is_no_class(scans, table, cli, blank):
    path = table(id=IDS, label=[*KINDS[:11], blank])
    assert "sub-11" in cli("test", scans, "--labels", path, code=1).stderr
    with pytest.raises(ValueError, match="sub-11"):
        ee.permutation_test(ee.GraphCollection(scans, path), "label")


def test_a_stray_point_is_reported(scans, table):
    collection = ee.GraphCollection(scans, table(id=IDS, kind=["control.", *KINDS[1:]]))
    with pytest.raises(ee.EgoEmbedError, match="'control' and 'control.'"):
        ee.permutation_test(collection, "kind", n_permutations=9)


def test_covariates_match_in_any_case_and_errors_name_the_graph(scans, table, cli):
    ages = [f"{20 + i},5" for i in range(12)]
    arguments = "test", scans, "--labels", table(";", id=IDS, label=KINDS, Age=ages)
    assert pvalue(cli(*arguments, "--covariates", "age").stdout) < 0.05
    assert "'Age'" in cli(*arguments, "--covariates", "years", code=1).stderr
    table(";", id=IDS, label=KINDS, Age=["old", *ages[1:]])
    assert "sub-00" in cli(*arguments, "--covariates", "age", code=1).stderr


def test_labels_without_names_are_refused(scans, write, cli):
    path = write("\n".join(KINDS), "labels.txt")
    assert "table with the graphs' names" in cli("test", scans, "--labels", path, code=1).stderr


def test_dates_find_the_graphs_named_after_them():
    days = pd.DataFrame({"day": pd.to_datetime(["2020-02-01", "2020-01-02"]), "rain": [5, 0]})
    graphs = dict.fromkeys(["trips_2020-01-02", "trips_2020-02-01"], 1 - np.eye(2))
    assert ee.GraphCollection(graphs, days).table["rain"].tolist() == [0, 5]
