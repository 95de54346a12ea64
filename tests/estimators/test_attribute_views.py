"""Predictions from the numbers and categories on nodes and edges."""

import pickle

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import egoembed as ee

LABELS = np.arange(40) % 2


def rings(attribute, make_value):
    """Equal rings, which only an attribute of their nodes and edges tells apart."""
    rng = np.random.default_rng(0)
    graphs = [nx.cycle_graph(8) for _ in LABELS]
    for graph, label in zip(graphs, LABELS, strict=True):
        for data in (*graph.nodes.values(), *graph.edges.values()):
            data[attribute] = make_value(rng, label)
    return graphs


def shifted(rng, label):
    return np.array([rng.normal(2 * label), 7.0])


@pytest.mark.parametrize(
    "argument, make_value",
    [
        ("node_values", shifted),
        ("edge_values", shifted),
        ("edge_labels", lambda rng, label: "ab"[int(rng.random() < 0.1 + 0.8 * label)]),
    ],
)
def test_each_kind_of_attribute_is_learned(argument, make_value):
    graphs = rings("mark", make_value)
    model = ee.GraphClassifier(**{argument: "mark"}).fit(graphs[:24], LABELS[:24])
    assert model.score(graphs[24:], LABELS[24:]) > 0.9


def test_scales_come_from_training_and_gaps_are_ordinary():
    graphs = rings("charge", lambda rng, label: 1e9 * rng.normal(2 * label))
    for graph in graphs:
        del graph.nodes[0]["charge"]
        graph.nodes[1]["charge"] = np.nan
    model = ee.GraphRegressor(node_values="charge", weight=None).fit(graphs[:24], LABELS[:24] * 1.0)
    together = model.predict(graphs[24:])
    assert np.corrcoef(together, LABELS[24:])[0, 1] > 0.8
    alone = pickle.loads(pickle.dumps(model)).predict(graphs[-1:])
    assert_allclose(alone, together[-1:], atol=1e-4)


def test_only_attributes_without_a_role_are_offered_as_weights():
    graphs = rings("length", lambda rng, label: rng.normal(2 * label))
    ee.GraphClassifier(edge_values="length").fit(graphs, LABELS)
    with pytest.raises(ee.EgoEmbedError, match="only numbers on the edges are 'length'"):
        ee.GraphClassifier(node_values="length").fit(graphs, LABELS)


def test_importances_name_the_attribute():
    model = ee.GraphClassifier(node_values="mark").fit(rings("mark", shifted), LABELS)
    assert "mark[0] of" in model.importances().head(1).to_string()


def test_values_given_as_labels_and_labels_given_as_values():
    with pytest.warns(ee.EgoEmbedWarning, match="node_values"):
        fractions = rings("mark", lambda rng, label: rng.random())
        ee.GraphClassifier(node_labels="mark", weight=None).fit(fractions, LABELS)
    with pytest.raises(ee.EgoEmbedError, match="node_labels"):
        ee.GraphClassifier(node_values="mark").fit(rings("mark", lambda *_: "C"), LABELS)


def test_the_attributes_of_a_tu_dataset_are_offered_and_no_others(shared):
    letters = ee.GraphCollection(shared / "data/tu/Letter-high")[::10]
    assert ee.cross_validate(letters, "label", n_repeats=1).score > 0.6
    with pytest.warns(ee.EgoEmbedWarning, match="too few distinct graphs"):
        assert ee.GraphClassifier().fit(rings("mark", shifted), LABELS).attributes_ == {}
