"""Graphs with their table."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, cross_val_score, train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

import egoembed as ee

PEOPLE = pd.DataFrame({"id": ["cy", "zed", "bo", "ann"], "age": [51, 70, 34, 29]})
EDGES = pd.DataFrame(
    {
        "graph": ["b", "a", "b", "a", "b"],
        "source": [0, 0, 1, 2, 0],
        "target": [1, 2, 2, 3, 2],
        "weight": [1.0, 2.0, 3.0, 4.0, 5.0],
    }
)


def shapes():
    return {"ann": nx.star_graph(4), "bo": nx.path_graph(3), "cy": nx.cycle_graph(5)}


def weighted_edges(graph):
    return {(frozenset((u, v)), w) for u, v, w in graph.to_networkx().edges(data="weight")}


@pytest.fixture
def study():
    return ee.GraphCollection(shapes(), PEOPLE)


@pytest.fixture(scope="module")
def cohort():
    models = ["ER-R", "GEO-R"] * 12
    graphs = {
        f"s{i}": ee.datasets.make_graph(model, 40, 0.2, random_state=i)
        for i, model in enumerate(models)
    }
    table = {"model": models, "person": np.arange(24) % 12, "age": np.linspace(20, 60, 24)}
    return ee.GraphCollection(graphs, pd.DataFrame(table, index=list(graphs))[::-1])


def test_the_table_follows_the_graphs_and_is_a_copy(study):
    expected = {"age": [29, 34, 51], "nodes": [5, 3, 5], "edges": [4, 2, 5]}
    assert study.table.to_dict("list") == expected
    assert list(study.table.index) == ["ann", "bo", "cy"]
    table = study.table
    table["age"] = 0
    study["ann"].metadata["age"] = 0
    assert study["ann"].metadata["age"] == study.table["age"].iloc[0] == 29


@pytest.mark.parametrize(
    "key, names",
    [
        (slice(1, None), ["bo", "cy"]),
        (slice(None, None, -2), ["cy", "ann"]),
        ([True, False, True], ["ann", "cy"]),
        (np.array([2, 0]), ["cy", "ann"]),
        (["cy", -2], ["cy", "bo"]),
        (pd.Series([True, False, False], ["cy", "bo", "ann"]), ["cy"]),
    ],
)
def test_parts(study, key, names):
    part = study[key]
    pd.testing.assert_frame_equal(part.table, study.table.loc[names])
    for graph in part:
        assert nx.utils.graphs_equal(
            nx.Graph(graph.to_networkx().edges), nx.Graph(shapes()[graph.name].edges)
        )


@pytest.mark.parametrize(
    "key, message",
    [
        ("age", r"\.table\['age'\]"),
        (3, "beyond"),
        ([True], "but 1 values of the mask"),
    ],
)
def test_bad_keys(study, key, message):
    with pytest.raises(ValueError, match=message):
        study[key]


def test_an_integer_is_a_position_and_names_are_text():
    collection = ee.GraphCollection({1: nx.path_graph(2), 0: nx.path_graph(3)})
    assert (collection[0].n_nodes, collection["0"].n_nodes) == (2, 3)


def test_a_column_is_added_by_building_anew(study):
    wider = ee.GraphCollection(study, study.table.assign(old=study.table["age"] > 30))
    assert list(wider.table.columns) == ["age", "old", "nodes", "edges"]
    assert [graph.metadata["old"] for graph in wider] == [False, True, True]
    with pytest.raises(ValueError, match="'edges' clashes"):
        ee.GraphCollection(study, study.table.assign(edges=1))


def test_unnamed_graphs_take_their_rows_by_position():
    matrices = np.ones((4, 3, 3)) - np.eye(3)
    assert list(ee.GraphCollection(matrices, PEOPLE).table.index) == list(PEOPLE["id"])
    with pytest.raises(ValueError, match="3 graphs but 4 rows"):
        ee.GraphCollection(matrices[:3], PEOPLE)


def test_names_that_match_nothing_are_no_reason_to_go_by_position():
    with pytest.raises(ValueError, match="does not list graphs such as 'ann'"):
        ee.GraphCollection(shapes(), pd.DataFrame({"who": ["x", "y", "z"], "age": [1, 2, 3]}))


def test_two_columns_that_name_the_graphs_need_a_choice():
    table = pd.DataFrame({"me": ["ann", "bo", "cy"], "friend": ["bo", "cy", "ann"], "n": [1, 2, 3]})
    with pytest.raises(ValueError, match="name_column"):
        ee.GraphCollection(shapes(), table)
    assert list(ee.GraphCollection(shapes(), table, name_column="friend").table["n"]) == [3, 1, 2]


def test_a_long_table_in_memory():
    collection = ee.GraphCollection(EDGES, pd.DataFrame({"graph": ["a", "b"], "nodes": [5, 3]}))
    assert [graph.name for graph in collection] == ["b", "a"]
    assert collection["a"].nodes == (0, 1, 2, 3, 4)
    for name, rows in EDGES.groupby("graph"):
        assert weighted_edges(collection[name]) == weighted_edges(ee.as_graph(rows))
    renamed = ee.GraphCollection(EDGES.rename(columns={"graph": "day"}), graph="day")
    assert list(renamed.table["edges"]) == [3, 2]
    assert len(ee.GraphCollection(EDGES[EDGES["graph"] == "a"])) == 1
    with pytest.raises(ValueError, match="row 3: .*not a finite number"):
        ee.GraphCollection(EDGES.assign(weight=[1, 2, 3, np.nan, 5]))


def test_isolated_nodes_leave_attributes_with_their_owners():
    graph = nx.Graph([(3, 0, {"kind": "x"}), (0, 1, {"kind": "y"})])
    nx.set_node_attributes(graph, {3: "three", 0: "zero", 1: "one"}, "word")
    padded = ee.GraphCollection({"g": graph}, pd.DataFrame({"nodes": [4]}, ["g"]))[0].to_networkx()
    assert dict(padded.nodes(data="word")) == {0: "zero", 1: "one", 2: None, 3: "three"}
    assert (padded[0][3]["kind"], padded[0][1]["kind"]) == ("x", "y")


def test_direction_and_signs_are_kept_unless_an_option_says_otherwise():
    collection = ee.GraphCollection([nx.DiGraph([(0, 1, {"weight": -2}), (1, 2, {"weight": 1})])])
    assert collection[0].is_directed() and collection[0].weights.min() == -2
    folded = ee.GraphCollection(collection, directed=False, negative="abs")[0]
    assert not folded.is_directed() and folded.weights.max() == 2
    with pytest.raises(ValueError, match="negative"):
        ee.GraphCollection(collection, negative="error")


def test_no_option_is_ignored_in_silence():
    with pytest.warns(ee.EgoEmbedWarning, match="delimiter"):
        ee.GraphCollection(shapes(), delimiter=";")
    with pytest.raises(TypeError, match="wieght"):
        ee.GraphCollection(shapes(), wieght=None)


def test_the_mean_counts_a_missing_pair_as_zero():
    collection = ee.GraphCollection(EDGES)
    pairs = {(0, 1): 0.5, (1, 2): 1.5, (0, 2): 3.5, (2, 3): 2.0}
    assert weighted_edges(collection.mean()) == {(frozenset(p), w) for p, w in pairs.items()}
    common = collection.mean(min_share=1)
    assert weighted_edges(common) == {(frozenset((0, 2)), 3.5)} and common.n_nodes == 4


def test_it_pickles_and_shows_text_as_text():
    collection = ee.GraphCollection({"<b>": nx.path_graph(3)}, pd.DataFrame({"<i>": [1]}, ["<b>"]))
    loaded = pickle.loads(pickle.dumps(collection))
    pd.testing.assert_frame_equal(loaded.table, collection.table)
    assert b"egoembed._" not in pickle.dumps(collection)
    assert "&lt;b&gt;" in loaded._repr_html_() and "<i>" not in loaded._repr_html_()


def test_scikit_learn_keeps_it_packed(cohort):
    labels = cohort.table["model"]
    train, test = train_test_split(cohort, random_state=0)
    assert isinstance(train, ee.GraphCollection) and len(test) == 6
    model = make_pipeline(ee.EgoSignature(), KNeighborsClassifier(3))
    on_list = cross_val_score(model, list(cohort), labels, cv=3)
    assert list(cross_val_score(model, cohort, labels, cv=3)) == list(on_list)
    search = GridSearchCV(ee.GraphClassifier(), {"views": ["profile", "scale"]}, cv=2)
    assert search.fit(cohort, labels).best_score_ > 0.9
    rows = ee.EgoProfile().set_output(transform="pandas").fit_transform(cohort)
    assert list(rows.index) == list(labels.index)


def test_columns_stand_for_labels_groups_and_covariates(cohort):
    table = cohort.table
    settings = {"n_permutations": 99, "random_state": 0}
    named = ee.permutation_test(cohort, "model", groups="person", covariates=["Age"], **settings)
    given = ee.permutation_test(
        list(cohort), table["model"], groups=table["person"], covariates=table[["age"]], **settings
    )
    assert (named.statistic, named.pvalue) == (given.statistic, given.pvalue)
    classifier = ee.GraphClassifier().fit(cohort, "model", groups="person")
    assert classifier.score(cohort, "model") == 1
    with pytest.raises(ValueError, match="'person', 'age'"):
        ee.permutation_test(cohort, "diagnosis")


def test_an_index_of_several_levels_names_graphs_that_tuples_name():
    visits = {("ann", 1): nx.path_graph(3), ("ann", 2): nx.path_graph(4)}
    index = pd.MultiIndex.from_tuples([("ann", 2), ("ann", 1)], names=["person", "visit"])
    table = ee.GraphCollection(visits, pd.DataFrame({"dose": [20, 10]}, index)).table
    assert list(table["dose"]) == [10, 20]
    assert list(table["visit"]) == [1, 2]


def test_a_mask_is_matched_as_labels_are_and_may_choose_nothing():
    scans = ee.GraphCollection({"ann_rest": nx.path_graph(3), "bo_rest": nx.path_graph(4)})
    assert list(scans[pd.Series({"bo": True, "ann": False})].table.index) == ["bo_rest"]
    with pytest.raises(ValueError, match="do not list the graph 'ann_rest'"):
        scans[pd.Series({"cy": True, "di": False})]
    nothing = scans[scans.table["nodes"] > 9]
    assert (len(nothing), list(nothing), nothing.table.shape) == (0, [], (0, 2))
    assert "0 graphs" in repr(nothing)
    with pytest.raises(ValueError, match="no graphs"):
        ee.pairwise_distances(nothing)


@pytest.mark.parametrize("key", [slice("ann", "bo"), np.array([[0, 1]]), PEOPLE[["age"]] > 30])
def test_odd_choices_are_refused_with_advice(key):
    with pytest.raises(TypeError, match="pass a list|Pass one column"):
        ee.GraphCollection(shapes())[key]


def test_source_and_target_choose_the_ends_of_a_long_table():
    loans = pd.DataFrame(
        {"graph": "may", "source": ["x", "y"], "to": ["b", "c"], "by": ["a", "a"], "weight": [1, 2]}
    )
    (graph,) = ee.GraphCollection(loans, source="by", target="to", directed=True)
    assert list(graph.to_networkx().edges(data="weight")) == [("a", "b", 1), ("a", "c", 2)]
    with pytest.raises(ValueError, match="Give both"):
        ee.GraphCollection(loans, source="by")


def test_bare_two_mode_matrices_of_different_shapes_have_no_mean():
    tables = ee.GraphCollection([np.ones((2, 3)), np.ones((3, 2))], bipartite=True)
    with pytest.raises(ValueError, match="differ in shape"):
        tables.mean()


def test_a_long_table_of_one_graph_is_read_as_any_other():
    edges = pd.DataFrame({"graph": [7, 7], "source": [0, 1], "target": [1, 2]})
    assert list(ee.GraphCollection(edges)["7"].edge_data.columns) == []
    with pytest.raises(ValueError, match="row 1 has no graph name"):
        ee.GraphCollection(edges.assign(graph=["a", None]))


def test_a_matrix_with_a_node_called_graph_is_no_long_table():
    matrix = pd.DataFrame([[0, 1], [1, 0]], ["graph", "tree"], ["graph", "tree"])
    with pytest.raises(ValueError, match="got one table"):
        ee.GraphCollection(matrix)


def test_the_chosen_column_of_names_has_no_gap():
    table = pd.DataFrame({"who": ["ann", None], "age": [1, 2]})
    with pytest.raises(ValueError, match="row 1 has no graph name"):
        ee.GraphCollection([nx.path_graph(3)] * 2, table, name_column="who")


def test_direction_is_judged_once_for_all():
    cycle = np.roll(np.eye(3), 1, axis=1)
    ranking = np.triu(np.ones((3, 3)), 1)
    both = ee.GraphCollection([cycle, ranking])
    assert both[1].is_directed()
    assert both[1].weights.toarray().tolist() == ranking.tolist()
    assert not ee.GraphCollection([ranking, ranking])[1].is_directed()
