import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import egoembed as ee


def drawn(graph, **options):
    return ee.plot.network(graph, ax=Figure().subplots(), **options)


def test_the_layout_follows_its_seed():
    def places(seed):
        return drawn(nx.karate_club_graph(), random_state=seed).collections[1].get_offsets()

    assert_array_equal(places(1), places(1))
    assert not np.allclose(places(1), places(2))


def test_weights_and_signs_show():
    graph = nx.Graph()
    graph.add_weighted_edges_from([("a", "b", 1), ("b", "c", -4), ("c", "d", 9)])
    ax = drawn(graph)
    lines = ax.collections[0]
    assert np.all(np.diff(lines.get_linewidths()) > 0)
    assert_allclose(lines.get_colors()[1, :3], to_rgb("#D55E00"))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["positive", "negative"]


def test_a_dense_graph_says_what_it_leaves_out():
    halves = np.triu(np.random.default_rng(0).random((50, 50)), 1)
    ax = drawn(halves + halves.T)
    assert len(ax.collections[0].get_segments()) == 200
    assert ax.get_xlabel() == "50 nodes; the 200 strongest of 1,225 edges"


def test_a_series_is_matched_by_node():
    sizes = pd.Series({"c": 9.0, "a": 1.0, "b": 4.0})
    dots = drawn(nx.path_graph("abc"), size=sizes, color={"a": "x", "b": "y", "c": "x"})
    areas = dots.collections[1].get_sizes()
    colours = dots.collections[1].get_facecolors()
    assert areas[0] < areas[1] < areas[2]
    assert tuple(colours[0]) == tuple(colours[2]) != tuple(colours[1])
    with pytest.raises(ee.EgoEmbedError, match="names none of the nodes"):
        drawn(nx.path_graph(3), size=sizes)


def test_a_quantity_on_the_map_gets_a_colour_bar():
    x = np.linspace(0, 1, 116)
    ax = ee.plot.distance_map(np.abs(x[:, None] - x), np.log(x + 2), ax=Figure().subplots())
    assert ax.get_legend() is None
    assert len(ax.figure.axes) == 2
