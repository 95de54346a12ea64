import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import cross_val_score

import egoembed as ee
from egoembed._estimators.prediction import model as view_model
from egoembed._estimators.prediction.ridge import PENALTIES, Factors, Ridge
from egoembed._features import neighbourhoods
from egoembed._graph.batch import Batch
from egoembed._io.write import edge_table


def cohort(n, effect, seed=0):
    """Graphs on twelve nodes.

    In class 1 the edge (0, 1) is heavier, and in class 0 the edge (2, 3).
    """
    rng, y = np.random.default_rng(seed), np.arange(n) % 2
    W = np.triu(rng.uniform(1, 3, (n, 12, 12)), 1)
    W[:, 0, 1] += effect * y
    W[:, 2, 3] += effect * (1 - y)
    return W + W.transpose(0, 2, 1), y


def test_held_out_scores_equal_refitting():
    rng = np.random.default_rng(0)
    rows, targets, weights = (
        rng.normal(size=(12, 5)),
        rng.normal(size=(12, 2)),
        rng.uniform(0.5, 2, 12),
    )
    kernel, units = rows @ rows.T, np.array([0, 1, 2, 0, 3, 3, 4, 5, 0, 6, 6, 7])
    for penalty, found in zip(
        PENALTIES, Ridge(Factors(kernel.copy(), weights), units).held_out(targets), strict=True
    ):
        for unit in range(8):
            out = units == unit
            ridge = KernelRidge(alpha=penalty).fit(
                rows[~out], targets[~out], sample_weight=weights[~out]
            )
            assert_allclose(found[out], ridge.predict(rows[out]), atol=1e-7)


def test_shapes_are_told_apart(bed):
    model = ee.GraphClassifier()
    assert cross_val_score(model, bed.graphs, bed.model, cv=3).min() == 1
    model.fit(iter(bed.graphs), bed.model)
    assert "edges" not in model.views_.index and model.views_["used"].sum() == 1
    again = pickle.loads(pickle.dumps(ee.GraphClassifier(n_jobs=2).fit(bed.graphs, bed.model)))
    assert_array_equal(again.predict_proba(bed.graphs), model.predict_proba(bed.graphs))
    assert model.importances()["importance"].sum() == pytest.approx(1)


def test_edges_are_used_where_nodes_match():
    (X, y), (new, truth) = cohort(40, 3), cohort(40, 3, seed=1)
    model = ee.GraphClassifier().fit(X, y)
    assert "edges" in model.views_["used"].idxmax() and model.score(new, truth) == 1
    assert {*model.importances()["feature"][:2]} == {"0 -- 1", "2 -- 3"}
    unseen = nx.from_numpy_array(new[1])
    unseen.add_edge(0, "newcomer", weight=1)
    assert model.predict([unseen]) == [1]


def test_probabilities_are_calibrated():
    (X, y), (new, truth) = cohort(200, 1), cohort(600, 1, seed=1)
    chances = ee.GraphClassifier().fit(X, y).predict_proba(new)
    right = chances.argmax(axis=1) == truth
    assert 0.6 < right.mean() < 0.95 and abs(chances.max(axis=1).mean() - right.mean()) < 0.06


def test_groups_keep_validation_honest():
    X, groups = cohort(12, 0)[0].repeat(3, axis=0), np.arange(36) // 3
    noise = np.random.default_rng(0).uniform(0.95, 1.05, X.shape)
    X *= noise * noise.transpose(0, 2, 1)
    plain, grouped = (
        ee.GraphClassifier("edges").fit(X, groups % 2, each).views_["score"].max()
        for each in (None, groups)
    )
    assert plain == pytest.approx(1) and grouped < 0.8


def test_classes_of_one_graph():
    graphs = [nx.star_graph(9), nx.cycle_graph(12), nx.complete_graph(7)]
    for X, y in (
        (graphs, list("012")),
        ([*graphs, nx.star_graph(11), nx.star_graph(8)], list("01200")),
    ):
        with pytest.warns(ee.EgoEmbedWarning, match="unvalidated"):
            model = ee.GraphClassifier().fit(X, y)
        assert model.predict(graphs).tolist() == list("012")


def molecule(pattern, n):
    graph = nx.cycle_graph(4 * n)
    nx.set_node_attributes(graph, {u: pattern[u % 4] for u in graph}, "atom")
    return graph


def test_node_labels():
    X, y = (
        [molecule(pattern, n) for pattern in ("CCOO", "COCO") for n in range(2, 8)],
        [0] * 6 + [1] * 6,
    )
    model = ee.GraphClassifier(node_labels="atom").fit(X, y)
    later = molecule("COCO", 9)
    later.nodes[0]["atom"] = "Xe"
    assert model.predict([molecule("CCOO", 9), later]).tolist() == [0, 1]
    with pytest.raises(ee.EgoEmbedError, match="'element'; they have 'atom'"):
        ee.GraphClassifier(node_labels="element").fit(X, y)


def test_colours_split_nodes_as_networkx_does():
    G = nx.gnm_random_graph(40, 45, seed=0)
    nx.set_node_attributes(G, {u: str(u % 2) for u in G}, "kind")
    colours = neighbourhoods.colours(
        Batch.of([ee.as_graph(G)]), np.array([u % 2 * 1000 for u in G], np.uint64)
    )
    hashes = nx.weisfeiler_lehman_subgraph_hashes(G, node_attr="kind", iterations=4)
    for step in range(4):
        assert_array_equal(
            pd.factorize(colours[step + 1])[0],
            pd.factorize(np.array([hashes[u][step] for u in G]))[0],
        )


def test_a_large_collection_holds_no_square_matrix(monkeypatch):
    for name, value in (
        ("MOST_VALIDATED", 40),
        ("MOST_EXACT", 60),
        ("LANDMARKS", 50),
        ("_BAND", 32),
    ):
        monkeypatch.setattr(view_model, name, value)
    model = ee.GraphClassifier().fit(*cohort(120, 3))
    assert len(model._model.coefficients) == 50 and model.score(*cohort(40, 3, seed=1)) == 1


def test_regressor():
    rng = np.random.default_rng(0)
    X, age = cohort(80, 0)[0], rng.uniform(20, 80, 80)
    X[:, 4, 5] = X[:, 5, 4] = age / 5
    assert ee.GraphRegressor().fit(X[:60], age[:60]).score(X[60:], age[60:]) > 0.8
    with pytest.raises(ee.EgoEmbedError, match="graph 1 has no single finite number"):
        ee.GraphRegressor().fit(X[:2], [1, np.nan])
    with pytest.raises(ee.EgoEmbedError, match="GraphRegressor"):
        ee.GraphClassifier().fit(X, age)


def test_classify_command(cli, write, bed, tmp_path):
    for graph in bed.graphs:
        write(
            edge_table(graph).to_csv(index=False),
            f"known/{graph.metadata['label']}/{graph.name}.csv",
        )
    new = [ee.datasets.make_graph(model, 75, 0.1, random_state=5) for model in ("GEO-U", "ER-R")]
    paths = [
        write(edge_table(graph).to_csv(index=False), f"{i}.csv") for i, graph in enumerate(new)
    ]
    printed = cli(
        "classify", tmp_path / "known", "--predict", *paths, "-o", tmp_path / "out.csv"
    ).stdout
    lines = [line.split() for line in printed.splitlines()]
    assert ["egoembed", "1.000"] in lines and ["chance", "0.333"] in lines
    assert ["BA-D", "50", "0", "0"] in lines and "size and total weight" in printed
    assert pd.read_csv(tmp_path / "out.csv")["predicted"].tolist() == ["GEO-U", "ER-R"]
