"""The one mechanism behind metric=, and arguments that act or warn."""

import json
import os
import pickle
import subprocess
import sys
import zipfile
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest
import sklearn
from numpy.testing import assert_array_equal
from reference import P_MATRIX
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import egoembed as ee
from egoembed.distances import Distance, Ego, Signature


@dataclass
class Sizes(Distance):
    power: float = 1.0

    def embed(self, graph):
        return np.array([graph.n_nodes, graph.n_edges]) ** self.power

    def explain(self, a, b):
        return dict(
            zip(["nodes", "edges"], (np.mean(a, axis=0) - np.mean(b, axis=0)) ** 2, strict=True)
        )


def test_a_distance_of_your_own():
    graphs = [nx.empty_graph(1), nx.cycle_graph(4), nx.path_graph(2)]
    assert ee.pairwise_distances(graphs, metric=Sizes())[0, 1] == 5
    assert ee.GraphNeighbors(1, Sizes()).fit(graphs).kneighbors()[1].ravel().tolist() == [2, 2, 0]
    assert (
        clone(ee.GraphDistance(Sizes())).set_params(metric__power=2).fit_transform(graphs)[0, 2]
        == 10**0.5
    )
    why = ee.explain(*graphs[:2], metric=Sizes())
    assert (why.distance, why.table["share"].to_dict()) == (5, {"edges": 16 / 25, "nodes": 9 / 25})
    assert "64% edges" in str(why)


def test_inputs_are_converted_to_suit_the_distance():
    seen = []

    class Spy(Distance):
        def summarize(self, graph):
            seen.append((graph.is_directed(), graph.weights.min(), list(graph.node_data)))
            return np.zeros(1)

    G = nx.DiGraph([(0, 1, {"weight": -2})])
    G.nodes[0]["kind"] = "x"
    for uses in ({"direction", "sign"}, {"direction", "sign", "node_labels"}):
        Spy.uses = uses
        ee.pairwise_distances([G], metric=Spy())
    assert seen == [(True, -2, []), (True, -2, ["kind"])]
    Spy.uses = {"colour"}
    with pytest.raises(ee.EgoEmbedError, match="'colour' is unknown"):
        ee.pairwise_distances([G], metric=Spy())


def test_settings_can_be_searched(bed):
    graphs, coarse = bed.graphs[::3], ee.pairwise_distances(bed.graphs[::3], metric="d", delta=0.2)
    model = ee.GraphDistance(Ego("d"))
    assert_array_equal(clone(model).set_params(metric__delta=0.2).fit_transform(graphs), coarse)
    assert_array_equal(clone(model).set_params(delta=0.2).fit_transform(graphs), coarse)
    assert model.metric == Ego("d") and "metric__delta" in model.get_params()
    assert Signature(size=True).set_params(size=False) == Signature()
    pipeline = make_pipeline(ee.GraphDistance(), KNeighborsClassifier(1, metric="precomputed"))
    grid = {"graphdistance__metric": ["p", "signature"], "graphdistance__delta": [0.1]}
    with pytest.warns(ee.EgoEmbedWarning, match="delta has no effect on signature"):
        assert (
            GridSearchCV(pipeline, grid, cv=2, error_score="raise")
            .fit(bed.graphs, bed.model)
            .best_score_
            == 1
        )


@pytest.mark.parametrize(
    "call",
    [
        lambda: ee.pairwise_distances([P_MATRIX], metric="netlsd", memory="cache"),
        lambda: ee.pairwise_distances([P_MATRIX], weight="cost"),
        lambda: ee.egonet_features(P_MATRIX, weight="cost"),
        lambda: ee.as_graph(P_MATRIX, count=True),
        lambda: ee.PairClassifier(delta=0.1).fit([[0], [1], [5]], list("aab")),
        lambda: ee.permutation_test(
            1 - np.eye(8), list("aaaabbbb"), metric="precomputed", delta=0.1
        ),
    ],
)
def test_no_argument_is_ignored_in_silence(call):
    with pytest.warns(ee.EgoEmbedWarning, match="no effect|not used|kept its weights"):
        call()


def test_explain_uses_a_sample(bed):
    sampled = Ego(sample_size=5, random_state=0)
    expected = ee.pairwise_distances(bed.graphs[:2], metric=sampled)[0, 1]
    assert ee.explain(*bed.graphs[:2], metric=sampled).distance == pytest.approx(expected)


def test_a_feature_that_tells_nothing(cli, write):
    assert "p (egonet persistence) tells nothing" in str(
        ee.explain(1 - np.eye(5), 1 - np.eye(9), metric="dcp")
    )
    assert "tells nothing" not in str(
        ee.explain(nx.karate_club_graph(), nx.les_miserables_graph(), metric="dcp")
    )
    assert (
        "p (egonet persistence) tells nothing"
        in cli("inspect", write("a,b,1\nb,c,2\na,c,9\n")).stdout
    )


def test_what_cannot_be_saved_or_loaded(tmp_path):
    class Mine(Signature):
        pass

    with pytest.raises(ee.EgoEmbedError, match="cannot be saved"):
        ee.GraphNeighbors(metric=Mine()).fit([P_MATRIX]).save(tmp_path / "index")
    ee.GraphNeighbors(metric="signature").fit([P_MATRIX]).save(tmp_path / "index")
    with (
        zipfile.ZipFile(tmp_path / "index") as old,
        zipfile.ZipFile(tmp_path / "later", "w") as new,
    ):
        header = json.loads(old.read("header.json"))
        header["settings"]["version"] = 2
        new.writestr("header.json", json.dumps(header))
    with pytest.raises(ee.EgoEmbedError, match="newer"):
        ee.GraphNeighbors.load(tmp_path / "later")


def test_pair_classifier_passes_scikit_learns_checks():
    estimator_checks.check_estimator(ee.PairClassifier(), on_skip=None)


def test_precomputed_pairs_in_cross_validation(bed):
    D, y = ee.pairwise_distances(bed.graphs, metric="p"), bed.model
    folds = [(np.arange(0, 30, 2), np.arange(1, 30, 2))]
    expected = sklearn.metrics.average_precision_score(
        (y[1::2, None] == y[::2]).ravel(), -D[1::2, ::2].ravel()
    )
    piped = make_pipeline(ee.GraphDistance("p"), ee.PairClassifier("precomputed"))
    for model, X in ((ee.PairClassifier("precomputed"), D), (piped, bed.graphs)):
        assert cross_val_score(model, X, y, cv=folds, error_score="raise") == pytest.approx(
            [expected]
        )


def test_pair_classifier_checks_its_columns(bed):
    rows = ee.EgoSignature().set_output(transform="pandas").transform(bed.graphs)
    model = ee.PairClassifier().fit(rows, bed.model)
    for wrong in (rows.iloc[:, :3], rows.iloc[:, ::-1]):
        with pytest.raises(ValueError, match="feature names"):
            model.predict_pairs(wrong)


def test_pair_folds_receive_routed_groups():
    y, groups = np.repeat([0, 1], 12), np.arange(24) // 2
    with sklearn.config_context(enable_metadata_routing=True):
        scores = cross_val_score(
            ee.PairClassifier(), y[:, None], y, cv=ee.PairKFold(), params={"groups": groups}
        )
    assert scores.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    "model", [ee.EgoSignature(), ee.EgoNetEmbedder("d"), ee.GraphDistance()], ids=repr
)
def test_pandas_output_keeps_a_dicts_keys(model, P, U):
    assert list(
        clone(model).set_output(transform="pandas").fit_transform({"p": P, "u": U}).index
    ) == ["p", "u"]


def test_without_the_compiler():
    code = (
        "import egoembed as ee, networkx as nx; print(ee.ego_distance(nx.karate_club_graph(), "
        "nx.wheel_graph(9)))"
    )
    result = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert float(result.stdout) == pytest.approx(
        ee.ego_distance(nx.karate_club_graph(), nx.wheel_graph(9))
    ), result.stderr


def test_a_delta_that_is_given_overrides_even_at_the_default_value():
    pair = [nx.karate_club_graph()], [nx.les_miserables_graph()]
    coarse = ee.distances.Ego("dcp", 0.1)
    assert ee.pairwise_distances(*pair, metric=coarse, delta=0.01).item() == pytest.approx(
        0.2229, abs=1e-4
    )
    unset = pickle.loads(pickle.dumps(clone(ee.GraphDistance(coarse))))
    assert unset.fit(pair[0]).transform(pair[1]).item() == pytest.approx(0.2448, abs=1e-4)
    assert unset.set_params(delta=0.01).fit(pair[0]).distance_.delta == 0.01
    assert ee.GraphDistance(coarse).get_params() != unset.get_params()


@pytest.mark.parametrize("name", ee.distances.NAMES)
def test_its_row_in_the_table_is_enough_to_pickle_a_distance(name):
    graphs = [nx.path_graph(5), nx.star_graph(4), nx.wheel_graph(5)]
    fitted = ee.GraphDistance(name).fit(graphs)
    loaded = pickle.loads(pickle.dumps(fitted))
    assert loaded.distance_ == fitted.distance_
    assert_array_equal(loaded.transform(graphs), fitted.transform(graphs))
