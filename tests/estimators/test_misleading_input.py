"""Input on which an estimator could be confident and wrong."""

from datetime import date

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import squareform
from sklearn.pipeline import make_pipeline

import egoembed as ee

LABELS = np.arange(40) % 2


def graphs(n_graphs, effect=0, seed=0):
    """Matrices of twelve nodes. In every second one, the first edge is heavier."""
    rows = np.random.default_rng(seed).uniform(1, 3, (n_graphs, 66))
    rows[1::2, 0] += effect
    return np.array([squareform(row) for row in rows])


def test_new_graphs_with_other_nodes():
    model = ee.GraphClassifier("edges").fit(graphs(40, 3), LABELS)
    (new,) = map(nx.from_numpy_array, graphs(1))
    as_text = model.predict_proba([nx.relabel_nodes(new, str)])
    assert as_text == pytest.approx(model.predict_proba([new]))
    with pytest.raises(ee.EgoEmbedError, match="under a third of its nodes are known"):
        model.predict([nx.relabel_nodes(new, lambda node: node + 100)])
    with pytest.raises(ee.EgoEmbedError, match="12"):
        model.predict([squareform(np.ones(10))])


def test_a_copy_does_not_vouch_for_its_twin():
    model = ee.GraphClassifier().fit(graphs(40).repeat(2, axis=0), LABELS.repeat(2))
    assert model.views_["score"].max() < 0.7
    assert model.predict_proba(graphs(40, seed=1)).max(axis=1).mean() < 0.65


@pytest.mark.parametrize("labels", [[0, 1], [0] * 20 + [1]])
def test_a_class_of_one_graph_gives_no_confidence(labels):
    with pytest.warns(ee.EgoEmbedWarning, match="unvalidated"):
        model = ee.GraphClassifier().fit(graphs(len(labels)), labels)
    assert_allclose(model.predict_proba(graphs(20, seed=1)), 0.5, atol=0.1)


class Tensor:
    """Like PyTorch's, it is hashed by identity."""

    shape = (1,)

    def __init__(self, value):
        self.value = value

    def tolist(self):
        return [self.value]


@pytest.mark.parametrize("wrap", [Tensor, np.atleast_1d, lambda value: [value]])
def test_labels_of_one_element_are_that_element(wrap):
    model = ee.GraphClassifier("edges").fit(graphs(40), list(map(wrap, LABELS.tolist())))
    assert model.classes_.tolist() == [0, 1]


def test_two_targets_for_each_graph_are_refused():
    targets = np.column_stack([LABELS, np.arange(40) // 20])
    with pytest.raises(ee.EgoEmbedError, match="MultiOutputClassifier"):
        ee.GraphClassifier().fit(graphs(40), targets)


@pytest.mark.parametrize("unit", [1e-170, 1e170])
def test_the_unit_of_a_target_changes_nothing(unit):
    X = graphs(30, 3)
    target = X[:, 0, 1]
    expected = ee.GraphRegressor().fit(X[:20], target[:20])
    model = ee.GraphRegressor().fit(X[:20], unit * target[:20])
    assert_allclose(model.predict(X[20:]) / unit, expected.predict(X[20:]))
    score = model.score(X[20:], unit * target[20:])
    assert score == pytest.approx(expected.score(X[20:], target[20:]))


def test_with_ego_metric_a_pipelines_threshold_is_an_ego_distance(bed):
    direct = ee.PairClassifier(metric="dcp", delta=0.1).fit(bed.graphs, bed.model)
    rows = ee.EgoNetEmbedder(delta=0.1)
    pipeline = make_pipeline(rows, ee.PairClassifier(metric=ee.EgoMetric()))
    assert pipeline.fit(bed.graphs, bed.model)[-1].threshold_ == pytest.approx(direct.threshold_)


class Person:
    def __str__(self):
        return "a person"

    __repr__ = __str__


def test_nodes_of_two_graphs_with_one_text():
    pair = [nx.Graph([("hub", Person()), ("hub", 0)]) for _ in range(2)]
    with pytest.warns(ee.EgoEmbedWarning, match="class Person are matched .* by their text"):
        ee.pairwise_distances(pair[:1], pair[1:], metric="edge-jaccard")
    days = [nx.Graph([("hub", date(2020, 1, day)), ("hub", 0)]) for day in (1, 2)]
    assert ee.pairwise_distances(days, metric="edge-jaccard")[0, 1] == pytest.approx(2 / 3)


def test_two_nodes_with_one_text():
    ann, bo = Person(), Person()
    pair = [nx.Graph([("hub", ann), ("hub", 0)]), nx.Graph([("hub", bo), ("hub", 0)])]
    pair[0].add_node(bo)
    with pytest.raises(ee.EgoEmbedError, match="several nodes are called 'a person'"):
        ee.pairwise_distances(pair, metric="edge-jaccard")
    with pytest.raises(ee.EgoEmbedError, match="several nodes are called 'a person'"):
        ee.GraphNeighbors(1, metric="edge-jaccard").fit(pair)


@pytest.mark.parametrize(
    "use",
    [
        lambda graph: ee.backbone.hard_threshold(graph, 0.5),
        lambda graph: ee.pairwise_distances([graph], metric="dcp"),
    ],
)
def test_advice_on_signs_leads_somewhere(use):
    signed = ee.as_graph([(0, 1, -2), (1, 2, 1), (0, 2, 3)], negative="keep")
    with pytest.raises(ee.EgoEmbedError, match="abs") as refusal:
        use(signed)
    assert "keep" not in str(refusal.value)
    use(ee.as_graph(signed, negative="abs"))
