import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist, pdist, squareform

import egoembed as ee


@pytest.fixture(autouse=True)
def drawn_and_closed():
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).canvas.draw()
    pyplot.close("all")


@pytest.mark.parametrize("n", [1, 2, 5, 500])
def test_map_keeps_plane_distances(n):
    points = np.random.default_rng(0).random((n, 2))
    ax = ee.plot.distance_map(cdist(points, points), ["_$x^$"] * n, names=["$\\frac{$"] * n)
    placed = ax.collections[0].get_offsets()
    assert_allclose(cdist(placed, placed), cdist(points, points), atol=1e-7)
    assert ax.get_xlabel() and [text.get_text() for text in ax.get_legend().get_texts()] == [
        "_\\$x^\\$"
    ]


def test_heatmap_puts_neighbours_together():
    x, names = np.array([0, 10, 1, 11.0]), list("abcd")
    ax = pyplot.subplots()[1]
    assert (
        ee.plot.distance_heatmap(
            pd.DataFrame(np.abs(x[:, None] - x), names, names), list("xyxy"), ax=ax
        )
        is ax
    )
    assert "".join(tick.get_text() for tick in ax.get_xticklabels()) in ("acbd", "dbca")
    assert ax.images[0].get_array()[0, 1] == 1


def test_distributions(P, U):
    ax = ee.plot.feature_distributions(
        {"P": ee.egonet_features(P), "U": ee.egonet_features(U)}, "p"
    )
    assert_allclose(
        ax.lines[0].get_xydata()[1:], [[7 / 11, 0.25], [7 / 11, 0.5], [8 / 11, 0.75], [1, 1]]
    )
    crowd = ee.plot.feature_distributions([ee.egonet_features(P)] * 30, labels=[0, 1] * 15)
    assert len(crowd.get_legend().get_texts()) == 2


def test_precision_recall_encloses_the_score():
    x = np.random.default_rng(0).random(20)
    curve = ee.pair_precision_recall_curve(np.abs(x[:, None] - x), x > 0.4)
    recall, precision = ee.plot.precision_recall(curve).lines[9].get_data()
    assert -np.sum(np.diff(recall) * precision[:-1]) == pytest.approx(curve.average_precision)


def test_timeline_names_its_peaks(P):
    scores = pd.Series([3, 1, 2, 1, 0, 5.0], [f"${i}" for i in range(6)])
    ax = ee.plot.timeline(scores, [ee.as_graph(P, metadata={"return": -0.1})] * 6, peaks=2)
    assert [text.get_text() for text in ax.texts] == ["\\$5", "\\$0"]
    _, returns, clustering = ax.figure.axes
    assert (returns.patches[0].get_height(), clustering.lines[0].get_ydata()[0]) == pytest.approx(
        (-10, 1 / 6)
    )


@pytest.mark.parametrize("metric", ["dcp", "signature", ee.distances.Signature(["hubs"])], ids=str)
def test_explanation_shows_the_shares(metric):
    why = ee.explain(nx.karate_club_graph(), nx.les_miserables_graph(), metric=metric)
    bars = ee.plot.explanation(why).figure.axes[-1]
    assert_allclose([bar.get_width() for bar in bars.patches], 100 * why.table["share"])


def test_no_two_classes_share_a_colour():
    line = np.abs(np.subtract.outer(*[np.arange(30.0) ** 2] * 2))
    for draw in (ee.plot.distance_map, ee.plot.dendrogram):
        marks = draw(line, list(map(str, range(30)))).collections[-30:]
        assert len({tuple(each.get_facecolor()[0]) for each in marks}) == 30


def test_the_dendrogram_joins_at_mean_distances():
    brackets = ee.plot.dendrogram([[0, 1, 4], [1, 0, 5], [4, 5, 0]]).collections[0].get_segments()
    assert [each[:, 1].max() for each in brackets] == [1, 4.5]


def test_the_map_of_many_graphs_keeps_distances_in_a_plane():
    points = np.random.default_rng(0).normal(size=(150, 2)) * [3, 1]
    drawn = ee.plot.distance_map(squareform(pdist(points))).collections[0].get_offsets()
    assert np.allclose(pdist(drawn), pdist(points))


def test_the_report_cautions_explains_and_matches_labels_by_name():
    densities = np.linspace(0.1, 0.6, 18)
    graphs = {
        f"g{i}": ee.datasets.make_graph("ER-U", 40, p, random_state=i)
        for i, p in enumerate(densities)
    }
    labels = dict(zip(graphs, np.repeat(["thin", "fair", "thick"], 6), strict=True))
    page = ee.report(graphs, dict(reversed(labels.items())))
    wanted = (
        "Axis 1 follows the graphs&#39; density",
        "g0 (thin)",
        "pairs of classes",
        "thick against the others",
    )
    assert [text for text in wanted if text not in page] == []
    assert page._repr_html_().count("<") == 2


def test_weeks_stand_at_their_first_days():
    scores = pd.Series([1.0, 2.0], ["2024-01-01/2024-01-07", "2024-01-08/2024-01-14"])
    assert ee.plot.timeline(scores).lines[0].get_xdata().tolist() == [19723, 19730]
