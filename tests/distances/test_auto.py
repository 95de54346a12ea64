import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import egoembed as ee


def cohort(n_graphs=12):
    """Noisy copies of one signed network on the same nodes."""
    rng = np.random.default_rng(0)
    common = rng.normal(size=(12, 12))
    halves = [np.triu(common + rng.normal(0, 0.4, common.shape), 1) for _ in range(n_graphs)]
    return [half + half.T for half in halves]


def strangers():
    """Graphs of one size that agree on no edges."""
    return [ee.datasets.make_graph("ER-R", 40, 0.1, random_state=seed) for seed in range(12)]


@pytest.mark.parametrize(("make", "chosen"), [(cohort, "edge-correlation"), (strangers, "profile")])
def test_auto_is_the_metric_that_it_names(make, chosen):
    graphs = make()
    expected = ee.pairwise_distances(graphs, metric=chosen)
    assert_array_equal(ee.pairwise_distances(iter(graphs), metric="auto"), expected)
    for model in (ee.GraphDistance, ee.GraphNeighbors, ee.GraphOutliers, ee.GraphClusters):
        assert model(metric="auto").fit(graphs).metric_ == chosen


@pytest.mark.parametrize("model", ee.datasets.MODELS)
def test_independent_draws_of_a_model_share_no_nodes(model):
    draws = [ee.datasets.make_graph(model, 120, 0.06, random_state=seed) for seed in range(10)]
    assert ee.GraphDistance().fit(draws).metric_ == "profile"


def test_named_nodes_are_shared_without_agreeing():
    named = [
        ee.as_graph(graph.weights, nodes=[f"area {i}" for i in range(40)]) for graph in strangers()
    ]
    assert ee.GraphDistance().fit(named).metric_ == "edge-hellinger"


def test_a_bin_width_or_a_sample_means_the_papers_distance():
    assert ee.GraphDistance(delta=0.1).fit(strangers()).distance_ == ee.distances.Ego("dcp", 0.1)
    assert ee.GraphNeighbors(sample_size=9).fit(strangers()).metric_ == "dcp"


def test_the_metric_is_settled_on_y():
    known = np.abs(cohort())
    expected = ee.pairwise_distances(known[:2] ** 9, known, metric="edge-hellinger")
    assert_array_equal(ee.pairwise_distances(known[:2] ** 9, known), expected)


def test_an_index_that_grows_from_one_graph_equals_one_that_got_all_at_once(tmp_path):
    graphs = cohort(33)
    index = ee.GraphNeighbors(2).fit(graphs[:1])
    assert index.metric_ == "profile"
    for graph in graphs[1:]:
        index.save(tmp_path / "index")
        index = ee.GraphNeighbors.load(tmp_path / "index").partial_fit([graph])
    assert index.metric_ == "edge-correlation"
    assert index._index.graphs is None
    assert_array_equal(index.kneighbors(), ee.GraphNeighbors(2).fit(graphs).kneighbors())


def test_the_default_search_finds_the_right_person(shared):
    scans = ee.GraphCollection(shared / "data/studies/hnu1/edges.csv.gz")
    person = scans.table["label"].to_numpy()
    nearest = ee.GraphNeighbors(1).fit(scans).kneighbors(return_distance=False)[:, 0]
    assert np.mean(person[nearest] == person) > 0.9


@pytest.mark.parametrize("command", ["compare", "index"])
def test_a_command_names_the_metric_that_it_chose(command, cli, tmp_path):
    np.save(tmp_path / "cohort.npy", cohort(6))
    words = [command, tmp_path / "cohort.npy", "-o"]
    assert "edge-correlation" in cli(*words, tmp_path / "out").stderr
    assert "negative" in cli(*words, tmp_path / "other", "--metric", "dcp", code=1).output


def test_complete_graphs_share_their_numbers_only_if_their_weights_agree():
    rng = np.random.default_rng(0)
    nearly_equal = np.triu(rng.normal(20, 2, (12, 15, 15)), 1)
    assert ee.GraphDistance().fit(nearly_equal).metric_ == "edge-hellinger"
    common, *_ = np.abs(cohort())
    shuffled = [common[np.ix_(*[rng.permutation(12)] * 2)] for _ in range(12)]
    assert ee.GraphDistance().fit(shuffled).metric_ == "profile"


def test_a_bad_graph_is_named_by_its_side():
    path, empty = nx.path_graph(4), nx.Graph()
    with pytest.raises(ee.EgoEmbedError, match="b's graph 0"):
        ee.explain(path, empty)
    with pytest.raises(ee.EgoEmbedError, match="Y's graph 1"):
        ee.pairwise_distances([path, path], [path, empty])
