"""References, one-sided tests and blocks: in Python, in pictures and on the command line."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from cohorts import classes, edge_test, graphs_of
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import squareform

import egoembed as ee

ROWS, CODES = classes((5, 6), (1, 1))
LABELS = np.array(["control", "patient"])[CODES]
BLOCKS = dict(enumerate(["rear", "front", "rear", "front", "rear", "front", "front", "lone"]))


@pytest.mark.parametrize("alternative", ["greater", "less"])
@pytest.mark.parametrize("equal_var", [True, False])
def test_one_sided_pvalues_agree_with_scipy(alternative, equal_var):
    def t(a, b, axis):
        return stats.ttest_ind(a, b, axis=axis, equal_var=equal_var).statistic

    expected = stats.permutation_test((ROWS[5:], ROWS[:5]), t, alternative=alternative)
    settings = {"equal_var": equal_var, "n_permutations": 999}
    table = edge_test(ROWS, LABELS, alternative=alternative, **settings)
    # Welch's t is ranked by its own degrees of freedom, which swaps a few neighbours.
    assert_allclose(table["uncorrected"], expected.pvalue, atol=0 if equal_var else 0.01)
    opposite = {"greater": "less", "less": "greater"}[alternative]
    mirrored = edge_test(ROWS, LABELS, alternative=opposite, reference="patient", **settings)
    assert_allclose(mirrored["pvalue"], table["pvalue"])
    assert_allclose(mirrored[["effect", "statistic"]], -table[["effect", "statistic"]])
    assert "the mean of 'control' less that of 'patient'" in mirrored.attrs["summary"]


@pytest.mark.parametrize(
    "design",
    [
        {"continuous": True},
        {"groups": np.arange(24) // 2},
        {"groups": np.arange(24) // 2, "equal_var": False},
        {"groups": np.arange(24) % 2 + np.repeat([0, 2, 4, 6, 8, 10], [2, 4, 6, 2, 4, 6])},
        {"covariates": np.sin(np.arange(24)), "correction": "fdr"},
    ],
)
def test_greater_finds_what_rises_in_every_design(design):
    rows, _ = classes((12, 12), (1, 1))
    labels = np.arange(24) % 2
    rows[:, 0] += 6 * labels
    rows[:, 1] -= 6 * labels
    for alternative, edge in {"greater": 0, "less": 1}.items():
        table = edge_test(rows, labels, alternative=alternative, n_permutations=199, **design)
        assert table.query("pvalue <= 0.05").index.tolist() == [edge]


def test_one_side_of_nodes_and_of_a_design_too_small_for_two():
    rows, labels = classes((3, 3), (1, 1))
    rows[3:, :7] += 9
    table = ee.stats.node_test(graphs_of(rows), labels, alternative="less", reference=1)
    assert table.loc[0, ["node", "feature", "pvalue"]].tolist() == [0, "strength", 0.05]
    assert table["effect"][0] < 0
    with pytest.raises(ee.EgoEmbedError, match="cannot reach"):
        edge_test(rows, labels)


def test_a_one_sided_component_never_joins_rising_and_falling_edges():
    rows, labels = classes((12, 12), (1, 1))
    change = np.diag([3.0, 3, 3, -3, -3, 0, 0], 1)
    rows[12:] += squareform(change + change.T)

    def component(alternative):
        table = edge_test(rows, labels, correction="nbs", threshold=4, alternative=alternative)
        return table.query("component == 1")["source"].tolist()

    assert component("two-sided") == [0, 1, 2, 3, 4]
    assert component("greater") == [0, 1, 2]
    assert component("less") == [3, 4]


def test_a_reference_among_three_classes():
    rows, codes = classes((6, 6, 6), (1, 1, 1))
    rows[:, 0] += np.take([5, 0, -9], codes)
    labels = np.array(list("abc"))[codes]
    first = edge_test(rows, labels, reference="b").iloc[0]
    assert first["farthest"] == "c"
    assert first["effect"] == pytest.approx(rows[12:, 0].mean() - rows[6:12, 0].mean())
    assert first["statistic"] == edge_test(rows, labels)["statistic"][0]


@pytest.mark.parametrize(
    "labels, settings, message",
    [
        (LABELS, {"reference": "healthy"}, "'healthy' is not among.*'control', 'patient'"),
        (CODES, {"reference": 0, "continuous": True}, "continuous label has none"),
        (np.arange(11) % 3, {"alternative": "less"}, "needs two classes"),
        (LABELS, {"alternative": "higher"}, "'two-sided', 'greater', 'less'"),
        (LABELS, {"blocks": BLOCKS | {3: None}}, "1 of 8 nodes have no block: 3"),
        (LABELS, {"blocks": "lobe"}, "graph 0: its nodes have no attribute 'lobe'"),
        (LABELS, {"blocks": list("aaaabbbb")}, "must map each node"),
        (LABELS, {"blocks": {"front": [0, 1]}}, "name of one block"),
    ],
)
def test_bad_contrasts(labels, settings, message):
    with pytest.raises((ee.EgoEmbedError, TypeError), match=message):
        edge_test(ROWS, labels, **settings)


@pytest.mark.parametrize("directed", [False, True])
def test_blocks_test_the_mean_over_all_their_pairs(directed):
    weights = np.array([squareform(row) for row in ROWS])
    if directed:
        weights *= np.random.default_rng(0).random(weights.shape)
    weights[:, 0, 2] = weights[:, 2, 0] = 0
    graphs = [ee.as_graph(each, directed=directed, negative="keep") for each in weights]
    table = ee.stats.edge_test(graphs, LABELS, blocks=BLOCKS, equal_var=True)
    assert len(table) == (8 if directed else 5)
    block_of = np.array(list(BLOCKS.values()))
    for row in table.itertuples():
        pairs = np.outer(block_of == row.source, block_of == row.target) & ~np.eye(8, dtype=bool)
        means = weights[:, pairs].mean(axis=1)
        assert row.effect == pytest.approx(means[5:].mean() - means[:5].mean())
        assert row.statistic == pytest.approx(stats.ttest_ind(means[5:], means[:5]).statistic)


def test_blocks_of_a_two_mode_graph_hold_only_pairs_across_its_sides():
    tables = np.abs(ROWS).reshape(11, 4, 7)
    graphs = [ee.as_graph(each, bipartite=True) for each in tables]
    table = ee.stats.edge_test(graphs, LABELS, blocks=dict.fromkeys(graphs[0].nodes, "all"))
    assert table["effect"].tolist() == pytest.approx([tables[5:].mean() - tables[:5].mean()])


def with_lobes(rows):
    graphs = [nx.from_numpy_array(squareform(row)) for row in rows]
    for graph in graphs:
        nx.set_node_attributes(graph, BLOCKS, "lobe")
    return graphs


def test_blocks_come_from_an_attribute_a_series_or_keys_as_text():
    graphs = with_lobes(ROWS)
    expected = ee.stats.edge_test(graphs, LABELS, blocks=BLOCKS)
    as_text = {str(node): block for node, block in BLOCKS.items()} | {"unused": "nowhere"}
    for blocks in ("lobe", pd.Series(BLOCKS, dtype="category"), as_text):
        pd.testing.assert_frame_equal(ee.stats.edge_test(graphs, LABELS, blocks=blocks), expected)
    graphs[4].nodes[2]["lobe"] = "front"
    with pytest.raises(ee.EgoEmbedError, match="node 2 is in two blocks"):
        ee.stats.edge_test(graphs, LABELS, blocks="lobe")


def bar_label(ax):
    return ax.figure.axes[-1].get_ylabel()


@pytest.mark.parametrize("reference, red", [("control", "patient"), ("patient", "control")])
def test_the_picture_says_which_class_is_higher(reference, red):
    rows = ROWS.copy()
    rows[red == LABELS, 0] += 9
    ax = ee.plot.edge_differences(edge_test(rows, LABELS, reference=reference))
    assert f"blue: higher in {reference}; red: higher in {red}" in bar_label(ax)
    image = ax.images[0]
    red_part, _, blue_part, _ = image.to_rgba(image.get_array()[0, 1])
    assert red_part > blue_part


def test_the_picture_of_other_tests():
    three = ee.plot.edge_differences(edge_test(ROWS, np.arange(11) % 3))
    assert bar_label(three) == "F among 3 classes"
    assert three.images[0].get_clim()[0] == 0
    slope = ee.plot.edge_differences(edge_test(ROWS, CODES, continuous=True))
    assert "red: rises" in bar_label(slope)
    blocks = ee.plot.edge_differences(edge_test(ROWS, LABELS, blocks=BLOCKS))
    assert "of 5 pairs of blocks" in blocks.get_title()
    assert [label.get_text() for label in blocks.get_yticklabels()] == ["rear", "front", "lone"]


def test_the_picture_orders_and_outlines_blocks():
    table = edge_test(ROWS, LABELS)
    ax = ee.plot.edge_differences(table, blocks=BLOCKS)
    order = [0, 2, 4, 1, 3, 5, 6, 7]
    expected = squareform(table["statistic"])[np.ix_(order, order)]
    assert_allclose(ax.images[0].get_array().filled(0), expected)
    outlines = [(patch.get_x(), patch.get_width()) for patch in ax.patches]
    assert outlines == [(-0.5, 3), (2.5, 4), (6.5, 1)]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["rear", "front", "lone"]


def test_the_command(cli, write, tmp_path):
    graphs = with_lobes(ROWS)
    for k, graph in enumerate(graphs):
        write("\n".join(nx.generate_graphml(graph)), f"study/{LABELS[k]}/g{k}.graphml")
    rows = [f"{node};{node % 2};{block}\n" for node, block in BLOCKS.items()]
    wide = write("Node;side;network\n" + "".join(rows), "wide.csv")
    bare = write("".join(f"{node},{block}\n" for node, block in BLOCKS.items()), "bare.csv")
    settings = {"equal_var": False, "alternative": "less", "reference": "patient"}
    expected = ee.stats.edge_test(graphs, LABELS, blocks=BLOCKS, **settings)
    command = ["test", tmp_path / "study", "--equal-var", "false", "--alternative", "less"]
    command += ["--reference", "patient"]
    output = tmp_path / "out.csv"
    for blocks in (["lobe"], [bare], [wide, "--block-column", "network"]):
        assert "pairs of blocks" in cli(*command, "-o", output, "--blocks", *blocks).stdout
        pd.testing.assert_frame_equal(pd.read_csv(output), expected)
    assert "only those below zero" in " ".join(cli(*command, "--nodes").stdout.split())
    assert "--block-column" in cli(*command, "--blocks", wide, code=1).stderr
    unnamed = write("\n".join(BLOCKS.values()), "unnamed.csv")
    assert "which graph or node" in cli(*command, "--blocks", unnamed, code=1).stderr
    assert "would be lost" in cli(*command, "--blocks", bare, "-o", bare, code=1).stderr
    whole = cli(*command, "--metric", "edge-euclidean")
    assert "--reference has no effect on a test of whole graphs" in whole.stderr


def test_a_table_without_rows_is_not_drawn():
    table = ee.stats.edge_test(np.triu(np.ones((8, 3, 3)), 1), [0, 1] * 4)
    with pytest.raises(ee.EgoEmbedError, match="no rows to draw"):
        ee.plot.edge_differences(table.query("pvalue <= 0.05"))
