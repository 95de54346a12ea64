import pickle

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist, squareform
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

import egoembed as ee
from egoembed._estimators import clusters

MODELS = ["ER-R"] * 14 + ["ER-U"] * 12 + ["GEO-R"] * 10


def generated(models, first_seed=0, n=80):
    make = ee.datasets.make_graph
    return [make(model, n, 0.1, random_state=seed) for seed, model in enumerate(models, first_seed)]


@pytest.fixture(scope="module")
def graphs():
    return generated(MODELS)


@pytest.fixture(scope="module")
def fitted(graphs):
    return ee.GraphClusters().fit({f"g{i}": graph for i, graph in enumerate(graphs)})


def test_three_models_of_one_size_are_three_stable_types(fitted):
    assert fitted.metric_ == "profile"
    assert fitted.labels_.tolist() == [0] * 14 + [1] * 12 + [2] * 10
    assert fitted.stability_.min() > 0.9
    assert fitted.scores_["score"].idxmax() == 3


@pytest.mark.parametrize("model", ["ER-R", "BA-D", "GEO-U"])
def test_one_model_is_one_type(model):
    found = ee.GraphClusters().fit(generated([model] * 40))
    assert found.n_clusters_ == 1
    assert found.stability_.tolist() == [1]
    assert "form one cluster" in found.describe()


def test_a_medoid_is_nearest_to_its_type(graphs, fitted):
    distances = ee.pairwise_distances(graphs, metric="profile")
    for number, medoid in enumerate(fitted.medoids_):
        members = np.flatnonzero(fitted.labels_ == number)
        assert medoid == min(members, key=lambda member: distances[member, members].sum())


def test_new_graphs_get_their_models_types(fitted):
    restored = pickle.loads(pickle.dumps(fitted))
    assert restored.predict(generated(["GEO-R", "ER-R", "ER-U"], 100)).tolist() == [2, 0, 1]


def test_the_description_names_typical_graphs_and_reasons(fitted):
    text = fitted.describe()
    assert all(f"typical is g{medoid}." in text.replace("\n", " ") for medoid in fitted.medoids_)
    assert "clustering" in text.split("Cluster 2")[1]


def test_a_forced_cut_of_one_model_is_unstable():
    assert np.median(ee.GraphClusters(4).fit(generated(["BA-D"] * 40)).stability_) < 0.75


def test_landmarks_find_the_same_types(graphs, fitted, monkeypatch):
    monkeypatch.setattr(clusters, "LANDMARKS", 24)
    sampled = clone(fitted).fit(iter(graphs))
    assert adjusted_rand_score(sampled.labels_, fitted.labels_) == 1
    assert_array_equal(sampled.labels_[sampled.medoids_], [0, 1, 2])


def test_the_order_of_the_graphs_changes_no_model(monkeypatch):
    monkeypatch.setattr(clusters, "LANDMARKS", 30)
    monkeypatch.setattr("egoembed._estimators.prediction.model.MOST_VALIDATED", 20)
    labels = np.array(["ER-R", "BA-R", "ER-D"] * 20)
    graphs = ee.GraphCollection(generated(labels, n=20))
    order = np.random.default_rng(0).permutation(60)
    found = [ee.GraphClusters(5).fit(each) for each in (graphs, graphs[order])]
    assert_array_equal(found[0].labels_[order], found[1].labels_)
    models = [
        ee.GraphClassifier().fit(graphs[rows], labels[rows]) for rows in (np.sort(order), order)
    ]
    assert_allclose(*(model.predict_proba(graphs) for model in models))


def test_equal_graphs_cannot_be_parted():
    same = [nx.path_graph(5)] * 6
    assert ee.GraphClusters().fit(same).n_clusters_ == 1
    with pytest.raises(ee.EgoEmbedError, match="tells only 1 graph apart"):
        ee.GraphClusters(2).fit(same)


def test_an_outlier_score_is_the_mean_distance_to_the_nearest(graphs):
    rows = ee.EgoProfile().fit_transform(graphs)
    nearest = np.sort(cdist(rows, rows), axis=1)[:, 1:4]
    assert_allclose(ee.GraphOutliers(3).fit(graphs).outlier_scores_, nearest.mean(axis=1), 1e-6)


def test_copies_of_an_odd_graph_do_not_hide_each_other(graphs):
    odd = ee.GraphOutliers()
    flags = odd.fit_predict(graphs + [nx.star_graph(79)] * 7)
    assert flags.tolist() == [1] * len(graphs) + [-1] * 7
    assert odd.explain(-1).table["share"].sum() == pytest.approx(1)


@pytest.mark.parametrize(("n_fitted", "false_alarm"), [(30, 0.01), (100, 0.1)])
def test_ordinary_graphs_are_flagged_no_more_than_asked(n_fitted, false_alarm):
    ordinary = generated(["ER-R"] * 700, n=30)
    shares = []
    for first in range(0, 400, 100):
        odd = ee.GraphOutliers(false_alarm=false_alarm).fit(ordinary[first : first + n_fitted])
        shares.append(np.mean(odd.predict(ordinary[400:]) == -1))
    assert np.mean(shares) <= false_alarm * 1.4 + 0.005
    assert false_alarm < 0.1 or np.mean(shares) > 0.04


def test_strays_are_no_stable_types(graphs):
    found = ee.GraphClusters(4).fit([*graphs, nx.star_graph(79)])
    assert found.stability_[3] == 0
    assert "an outlier, not a cluster" in " ".join(found.describe().split())
    egonets = ee.egonets(nx.les_miserables_graph())
    assert np.median(np.bincount(ee.GraphClusters().fit_predict(egonets))) >= 5


def test_graphs_that_share_a_name_are_told_apart():
    graphs = generated(["ER-R"] * 6, n=30)
    types = ee.GraphClusters(1).fit(graphs)
    assert f"ER-R (no. {types.medoids_[0]})" in " ".join(types.describe().split())
    with pytest.raises(ee.EgoEmbedError, match="several fitted graphs are called 'ER-R'"):
        ee.GraphOutliers().fit(graphs).explain("ER-R")


def test_a_number_names_a_graph_before_it_counts_them(graphs):
    odd = ee.GraphOutliers().fit(dict(enumerate(graphs, 1)))
    assert odd.explain(3).distance == ee.GraphOutliers().fit(graphs).explain(2).distance


def test_one_star_among_equal_rings_is_the_outlier():
    flags = ee.GraphOutliers().fit_predict([nx.cycle_graph(10)] * 25 + [nx.star_graph(9)])
    assert flags.tolist() == [1] * 25 + [-1]


def test_noise_is_flagged_where_all_distances_are_alike():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(70, 780)) * 1.4
    rows[:58] += rng.normal(size=780)
    scans = [squareform(row) for row in rows]
    odd = ee.GraphOutliers()
    assert odd.fit_predict(scans[:60]).tolist() == [1] * 58 + [-1] * 2
    assert odd.outlier_scores_.max() < 2 * np.median(odd.outlier_scores_)
    assert odd.predict(scans[60:]).tolist() == [-1] * 10
    assert "2 graphs stand out" in ee.report(scans[:60])
