"""One matcher finds each graph's row, in labels and in tables alike."""

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.base import clone

import egoembed as ee


def graphs_called(names):
    return {name: nx.path_graph(3 + i) for i, name in enumerate(names)}


def by_labels(names, labels):
    return ee.GraphNeighbors(metric="d").fit(graphs_called(names), labels).labels_


def by_table(names, table):
    return ee.GraphCollection(graphs_called(names), table).table["value"].tolist()


@pytest.mark.parametrize(
    ("names", "ids"),
    [
        (["sub-01_rest", "sub-02_rest", "sub-10_rest"], ["sub-01", "sub-02", "sub-10"]),
        (["0030412", "0030007", "4120555"], [30412, 30007, 4120555]),
        (["sub-5104_dwi", "sub-5017_dwi", "sub-52_dwi"], [5104, 5017, 52]),
        (["s100", "s101", "s99"], [100, 101, 99]),
        (["100", "101", "99"], [100.0, 101.0, 99.0]),
        (["NYU_0050952", "MaxMun_a_0051318", "UCLA_1_0051201"], [50952, 51318, 51201]),
        (["sub-3_ses-1", "sub-1_ses-2", "sub-2_ses-1"], [3, 1, 2]),
        (["site-2_sub-3", "site-1_sub-1", "site-1_sub-2"], [3, 1, 2]),
        (["A_1_left", "A_2_left", "A_left"], ["A_1", "A_2", "A"]),
        (["ANN", "Bo", "cy"], ["ann", "bo", "Cy"]),
        (["007", "7", "8"], ["007", "7", "8"]),
        ([7, 8, 9], ["7", "8", "9"]),
    ],
)
def test_labels_and_tables_find_the_same_rows(names, ids):
    backwards = pd.Series(["c", "b", "a"], ids[::-1], name="value")
    assert by_labels(names, backwards) == list("abc")
    assert by_labels(names, backwards.to_dict()) == list("abc")
    assert by_table(names, backwards.rename_axis("id").reset_index()) == list("abc")
    assert by_table(names, backwards.to_frame()) == list("abc")


@pytest.mark.parametrize(
    ("names", "ids"),
    [
        (["ann", "bo", "cy"], ["di", "ed", "flo"]),
        (["sub-1_ses-1", "sub-2_ses-2", "sub-9_ses-1"], ["1", "2", "3"]),
        (["sub-11_ses-1", "sub-12_ses-2", "sub-13_ses-3"], ["1", "2", "3"]),
        (["mouse", "rat", "mouse_lemur"], ["mouse", "rat", "vole"]),
        (["1_2", "1_1", "2_1", "2_2"], ["1", "2", "3", "4"]),
    ],
)
def test_names_that_do_not_settle_the_rows_are_refused(names, ids):
    labels = pd.Series(range(len(ids)), ids, name="value")
    for given in (labels, labels.to_dict()):
        with pytest.raises(ee.EgoEmbedError, match="list|List"):
            by_labels(names, given)
    with pytest.raises(ee.EgoEmbedError, match="list|List"):
        by_table(names, labels.rename_axis("id").reset_index())


@pytest.mark.parametrize("sessions", [["ses-pre", "ses-post"], [1, 2]])
def test_subject_and_session_together_find_a_row(sessions):
    rows = [(who, when) for who in ("sub-01", "sub-02") for when in sessions]
    names = [f"{who}_ses-{str(when).removeprefix('ses-')}_bold" for who, when in rows]
    table = pd.DataFrame(rows, columns=["participant_id", "session_id"]).assign(value=range(4))
    assert by_table(names, table[::-1]) == [0, 1, 2, 3]


def test_an_id_column_that_lacks_a_graph_is_not_replaced_by_a_count():
    table = pd.DataFrame({"rank": [3, 1, 2], "subject": [1, 2, 7], "value": list("abc")})
    with pytest.raises(ee.EgoEmbedError, match="do not list the graph 's3'"):
        by_table(["s1", "s2", "s3"], table)


def test_graphs_that_share_a_row_know_it(write):
    table = pd.DataFrame({"who": ["ann", "bo"], "site": pd.Categorical([2, 1])})
    study = ee.GraphCollection(graphs_called(["ann_1", "ann_2", "bo_1"]), table)
    assert list(study.table) == ["who", "site", "nodes", "edges"]
    assert study[0].metadata["matched_by"] == "who"
    assert ee.GraphCollection(list(study)).table.equals(study.table)


def test_an_index_of_integers():
    counted = pd.Series(list("abc"), name="value")
    assert by_labels(["x", "y", "z"], counted) == list("abc")
    assert by_labels(["s1", "s2", "s3"], counted) == list("abc")
    assert by_labels(["sub-1_a", "sub-1_b", "sub-2_a"], counted) == list("abc")
    assert by_labels([2, 0], counted) == list("ca")
    with pytest.raises(ee.EgoEmbedError, match=r"to_numpy\(\).*to_dict\(\)"):
        by_labels([2, 0, 1], counted)
    with pytest.raises(ee.EgoEmbedError, match="to_numpy"):
        by_table([2, 0, 1], counted.to_frame())


def test_graphs_without_names_go_by_position_and_a_dict_by_its_keys():
    graphs = list(graphs_called("abc").values())
    for given in (graphs, ee.GraphCollection(graphs)):
        index = ee.GraphNeighbors(metric="d")
        assert index.fit(given, {2: "c", 0: "a", 1: "b"}).labels_ == list("abc")
        assert index.fit(given, pd.Series(list("abc"), list("zyx"))).labels_ == list("abc")


@pytest.mark.parametrize(
    "model", [ee.PairClassifier("d"), ee.GraphClassifier("scale"), ee.GraphRegressor("scale")]
)
def test_a_supervised_fit_refuses_a_series_in_another_order(model):
    graphs = graphs_called("abcdefgh")
    y = pd.Series([0, 1] * 4, list(graphs))
    fitted = clone(model).fit(graphs, y)
    for call in (clone(model).fit, fitted.score):
        with pytest.raises(ee.EgoEmbedError, match="another order"):
            call(graphs, y[::-1])
    assert fitted.score(graphs, y[::-1].to_dict()) == fitted.score(graphs, y)


@pytest.mark.parametrize("array", [list, np.array, pd.Series, pl.Series, pa.array])
def test_labels_may_be_arrays_of_one_element(array):
    graphs = list(graphs_called("abcdefgh").values())
    labels = [array([i % 2]) for i in range(8)]
    assert ee.GraphClassifier("scale").fit(graphs, labels).classes_.tolist() == [0, 1]
    expected = ee.cross_validate(graphs, [0, 1] * 4, n_folds=2, n_repeats=1, random_state=0)
    found = ee.cross_validate(graphs, labels, n_folds=2, n_repeats=1, random_state=0)
    assert found.score == expected.score


def test_the_encoding_reaches_the_labels(write):
    path = write("узел,другой,1\n".encode("cp1251"), "nets/a.csv")
    labels = write("graph,label\na,больной\n".encode("cp1251"), "labels.csv")
    (graph,) = ee.read_graphs(path, labels=labels, encoding="cp1251")
    assert graph.metadata["label"] == "больной"
