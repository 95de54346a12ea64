"""What changed between two graphs, whether they are related, and which node is which."""

from itertools import permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection
from numpy.testing import assert_allclose

import egoembed as ee

NOVEL = nx.les_miserables_graph()


def weighted(*edges, kind=nx.Graph):
    graph = kind()
    graph.add_weighted_edges_from(edges)
    return graph


BEFORE = weighted(
    ("Ann", "Bo", 4), ("Bo", "Cy", 2), ("Cy", "Di", 2), ("Ann", "Di", 1), ("Di", "Ed", 1)
)
AFTER = weighted(
    ("Ann", "Bo", 1), ("Bo", "Cy", 5), ("Ann", "Cy", 1), ("Ann", "Di", 1), ("Di", "Flo", 2)
)


def hidden(graph, seed=0):
    """The graph as a shuffled matrix with its labels left behind, and the node of each row."""
    nodes = list(graph)
    nodes = [nodes[i] for i in np.random.default_rng(seed).permutation(len(nodes))]
    return ee.as_graph(nx.to_numpy_array(graph, nodes), directed=graph.is_directed()), nodes


@pytest.mark.parametrize("metric", ["auto", "dcp", "profile", "deltacon", "edge-jaccard"])
def test_what_came_went_and_changed_under_any_metric(metric):
    why = ee.explain(BEFORE, AFTER, metric=metric, n_nodes=1)
    assert_allclose(why.overlap, [4, 1, 1, (0.1 + 0.2) / 2, (0.3 + 0.3 + 0.2 + 0.1) / 2])
    assert (why.only_in_a, why.only_in_b) == (("Ed",), ("Flo",))
    found = {
        frozenset(row[:2]): row[2:] for row in why.edges.drop(columns="share").to_numpy().tolist()
    }
    assert found == {
        frozenset(["Ann", "Bo"]): [4, 1, "weaker"],
        frozenset(["Bo", "Cy"]): [2, 5, "stronger"],
        frozenset(["Cy", "Di"]): [2, 0, "lost"],
        frozenset(["Di", "Ed"]): [1, 0, "lost"],
        frozenset(["Ann", "Cy"]): [0, 1, "gained"],
        frozenset(["Di", "Flo"]): [0, 2, "gained"],
    }
    assert "Only in a: Ed. Only in b: Flo." in " ".join(str(why).split())
    assert len(str(why).splitlines()) <= 24


def test_graphs_that_only_count_their_nodes_have_no_overlap():
    why = ee.explain(nx.gnm_random_graph(30, 60, 0), nx.gnm_random_graph(40, 60, 1))
    assert (why.metric, why.overlap, why.edges) == ("profile", None, None)


@pytest.mark.parametrize("metric", ["edge-hellinger", "profile", "dcp"])
def test_the_yardsticks_tell_noise_from_a_real_difference(metric):
    rng = np.random.default_rng(1)
    counts = 20 * nx.to_pandas_adjacency(NOVEL)
    again = np.triu(rng.poisson(counts))
    why = ee.explain(counts, counts * 0 + again + again.T, metric=metric)
    assert why.distance < 3 * why.yardsticks["noise"] < why.yardsticks["chance"]


def test_values_are_in_their_own_units():
    table = ee.explain(NOVEL, nx.karate_club_graph(), metric="profile").table
    weights = ee.as_graph(NOVEL).weights.data
    degrees = [degree for _, degree in NOVEL.degree]
    expected = {
        "nodes": 77,
        "edges": 254,
        "density": nx.density(NOVEL),
        "degree": np.mean(degrees),
        "weight_spread": weights.std() / weights.mean(),
        "strength": 1,
        "weight": 1,
    }
    assert_allclose(table.loc[list(expected), "mean_a"], list(expected.values()))
    assert table["share"].sum() == pytest.approx(1)
    assert not {"in_strength", "out_strength", "negative_share", "side0_size"} & set(table.index)


def test_one_name_is_one_quantity():
    signed = nx.DiGraph(NOVEL)
    signed["Valjean"]["Javert"]["weight"] = -3
    tested = ee.stats.null_test(signed, n_permutations=2).features["observed"]
    explained = ee.explain(signed, signed, metric="profile").table["mean_a"]
    common = tested.index.intersection(explained.index)
    assert common.tolist() == ["weighted_persistence"]
    assert_allclose(tested[common], explained[common])


def test_the_drawing_tells_the_changes_apart():
    pos = nx.circular_layout(nx.compose(BEFORE, AFTER))
    ax = ee.plot.difference(BEFORE, AFTER, pos=pos, names=["Bo"])
    keys = [text.get_text() for text in ax.get_legend().get_texts()]
    assert keys[:5] == ["lost (2)", "weaker (1)", "gained (2)", "stronger (1)", "unchanged (1)"]
    (lines,) = (each for each in ax.collections if isinstance(each, LineCollection))
    assert len({tuple(colour[:3]) for colour in lines.get_colors()}) == 5
    assert [(text.get_text(), tuple(text.xy)) for text in ax.texts] == [("Bo", tuple(pos["Bo"]))]
    assert len(ee.plot.network(NOVEL, names=50).texts) == 50
    with pytest.raises(ee.EgoEmbedError, match="no place for 'Flo'"):
        ee.plot.difference(BEFORE, AFTER, pos=nx.circular_layout(BEFORE))
    matrix = ee.plot.edge_differences(ee.explain(BEFORE, AFTER).edges).images[0].get_array()
    assert matrix[0, 1] == matrix[1, 0] == -3


def test_the_values_from_r(shared):
    pairs = shared / "data/pairs"
    webs = [pairs / f"pollination_{site}.csv" for site in ("safariland", "arroyo_goye")]
    assert_allclose(ee.explain(*webs).overlap, [24, 12, 15, 0.149764, 0.569344], atol=1e-6)
    spring, fall = (ee.read_graph(pairs / f"friends_{term}.csv") for term in ("spring", "fall"))
    assert ee.stats.qap_test(spring, fall).statistic == pytest.approx(0.531269, abs=1e-6)
    result = ee.stats.qap_test(spring, fall, covariates=fall.weights.T)
    assert_allclose(result.coefficients, [0.020290, 0.464572, 0.178858], atol=1e-6)
    assert result.pvalue == 0.001


def test_qap_is_double_semi_partialling_over_all_permutations():
    a, b, z = np.random.default_rng(0).random((3, 5, 5))
    cells = ~np.eye(5, dtype=bool)
    fixed = np.column_stack([np.ones(20), z[cells]])

    def residuals(matrix):
        left = np.zeros((5, 5))
        left[cells] = matrix[cells] - fixed @ np.linalg.lstsq(fixed, matrix[cells])[0]
        return left

    moved = [residuals(residuals(b)[np.ix_(order, order)]) for order in permutations(range(5))]
    null = np.array([np.corrcoef(residuals(a)[cells], each[cells])[0, 1] for each in moved])
    result = ee.stats.qap_test(a, b, covariates={"z": z})
    assert_allclose(np.sort(result.null), np.sort(null))
    assert result.statistic == pytest.approx(null[0])
    assert result.pvalue == pytest.approx(np.mean(np.abs(null) >= abs(null[0])))
    slopes = np.linalg.lstsq(np.column_stack([fixed, b[cells]]), a[cells])[0]
    assert_allclose(result.coefficients[["intercept", "z", "b"]], slopes)


def test_qap_of_two_mode_graphs_uses_only_the_cells_of_the_table():
    a, b = np.random.default_rng(0).poisson(2, (2, 6, 9))
    result = ee.stats.qap_test(*(ee.as_graph(table, bipartite=True) for table in (a, b)))
    assert result.statistic == pytest.approx(np.corrcoef(a.ravel(), b.ravel())[0, 1])


def test_qap_keeps_its_level_on_graphs_with_hubs():
    draws = [hidden(nx.barabasi_albert_graph(30, 2, seed), seed)[0] for seed in range(300)]
    pvalues = [
        ee.stats.qap_test(a, b, n_permutations=99).pvalue
        for a, b in zip(draws[::2], draws[1::2], strict=True)
    ]
    assert np.mean(np.array(pvalues) <= 0.05) < 0.09


def test_qap_refuses_what_has_no_answer():
    with pytest.raises(ee.EgoEmbedError, match="share 0 nodes"):
        ee.stats.qap_test(NOVEL, nx.karate_club_graph())
    with pytest.raises(ee.EgoEmbedError, match="graph b has the same weight"):
        ee.stats.qap_test(nx.path_graph(6), nx.complete_graph(6))
    with pytest.warns(ee.EgoEmbedWarning, match="only the 40 nodes"):
        assert ee.stats.qap_test(
            NOVEL, NOVEL.subgraph(list(NOVEL)[:40])
        ).statistic == pytest.approx(1)


def test_a_model_of_ones_own_is_tested_by_its_draws():
    def model(rng):
        return nx.gnm_random_graph(60, 180, seed=rng)

    draws = [model(np.random.default_rng([0, number])) for number in range(39)]
    clustered = nx.watts_strogatz_graph(60, 6, 0.1, seed=0)
    by_function = ee.stats.null_test(clustered, null=model, n_permutations=39)
    by_draws = ee.stats.null_test(clustered, null=draws)
    assert_allclose(by_function.features["z"], by_draws.features["z"])
    expected = np.mean([nx.average_clustering(draw) for draw in draws])
    assert by_draws.features.loc["clustering", "null_mean"] == pytest.approx(expected)
    assert by_draws.pvalue == 1 / 40 < ee.stats.null_test(model(99), null=draws).pvalue


@pytest.mark.parametrize("directed", [False, True])
def test_a_shuffled_copy_without_three_edges_is_three_edits_away(directed):
    graph = nx.gnp_random_graph(30, 0.2, 0, directed)
    copy, nodes = hidden(nx.restricted_view(graph, [], list(graph.edges)[::9][:3]))
    found = ee.match_nodes(graph, copy)
    assert found.edit_distance == 3
    assert [nodes[row] for row in found.pairs["b"]] == found.pairs["a"].tolist()
    assert found.pairs["confidence"].mean() > 0.5
    assert ee.explain(graph, found.aligned).edges["change"].tolist() == ["lost"] * 3


@pytest.mark.parametrize("swapped", [False, True])
def test_the_larger_graph_keeps_unmatched_nodes(swapped):
    whole = nx.gnp_random_graph(25, 0.3, 1)
    part = nx.relabel_nodes(whole.subgraph(range(2, 25)), lambda node: node - 2)
    found = ee.match_nodes(*([part, whole] if swapped else [whole, part]))
    assert found.edit_distance == 2 + whole.size() - part.size()
    assert set(found.pairs["a"] - found.pairs["b"]) == {-2 if swapped else 2}
    assert ("0 (b)" in found.aligned.nodes) == swapped


def test_known_pairs_and_labels_settle_a_symmetric_graph():
    ring = nx.cycle_graph(8)
    assert ee.match_nodes(ring, ring).pairs["confidence"].max() < 0.5
    found = ee.match_nodes(ring, ring, known=pd.Series({0: 3, 1: 2}))
    assert found.pairs["b"].tolist() == [3, 2, 1, 0, 7, 6, 5, 4]
    a, b = nx.path_graph(4), nx.path_graph(4)
    nx.set_node_attributes(a, dict(enumerate("CCNO")), "atom")
    nx.set_node_attributes(b, dict(enumerate("SNCC")), "atom")
    found = ee.match_nodes(a, b, node_labels="atom")
    assert (found.pairs["b"].tolist(), found.edit_distance) == ([3, 2, 1, 0], 1)


def test_unrelated_graphs_are_matched_without_confidence():
    a, b = (nx.gnp_random_graph(80, 0.1, seed) for seed in (1, 2))
    assert ee.match_nodes(a, b).pairs["confidence"].mean() < 0.3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"known": {"Zed": "Ann"}}, "graph a has no node 'Zed'"),
        ({"known": [("Ann", "Bo"), ("Cy", "Bo")]}, "two partners"),
        ({"node_labels": "kind"}, "no node has the attribute 'kind'"),
        ({"b": nx.path_graph(5001)}, "up to 5,000"),
    ],
)
def test_what_cannot_be_matched_is_refused(options, message):
    with pytest.raises(ee.EgoEmbedError, match=message):
        ee.match_nodes(**{"a": BEFORE, "b": AFTER, **options})


def test_the_command_matches_draws_and_writes_every_edge(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    changed = nx.restricted_view(NOVEL, [], [("Valjean", "Javert")])
    nx.to_pandas_edgelist(NOVEL).to_csv("a.csv", index=False)
    nx.to_pandas_edgelist(nx.convert_node_labels_to_integers(changed)).to_csv("b.csv", index=False)
    result = cli("explain", "a.csv", "b.csv", "--match", "-o", "edges.csv", "--plot", "why.png")
    assert "Edges in b: 1 lost" in result.stdout
    assert set(pd.read_csv("edges.csv").loc[0, ["source", "target"]]) == {"Valjean", "Javert"}
    assert (tmp_path / "why.png").read_bytes().startswith(b"\x89PNG")


def test_a_change_of_sign_is_neither_stronger_nor_weaker():
    a = weighted(("x", "y", 1), ("y", "z", -2), ("x", "z", 0.5))
    b = weighted(("x", "y", -1), ("y", "z", -3), ("x", "z", 0.5))
    why = ee.explain(a, b)
    assert sorted(why.edges["change"]) == ["changed sign", "stronger"]
    assert "1 stronger, 1 changed sign" in str(why)
    assert "changed sign (1)" in [key.get_text() for key in ee.plot.difference(a, b).legend_.texts]


def test_a_change_of_amount_is_told_although_the_shares_ignore_it():
    tripled = weighted(*((u, v, 3 * w) for u, v, w in BEFORE.edges(data="weight")))
    text = str(ee.explain(BEFORE, tripled))
    assert "from 10 to 30" in text
    assert "0.0%" not in text


def test_unrelated_graphs_are_as_far_as_chance_with_and_without_matching():
    a, b = (nx.gnp_random_graph(50, 0.1, seed) for seed in (1, 2))
    assert "about as much as chance" in str(ee.explain(a, b))
    assert "about as much as chance" in str(ee.explain(a, ee.match_nodes(a, b).aligned))
    copy = ee.match_nodes(a, hidden(a)[0]).aligned
    assert ee.explain(a, copy).yardsticks["chance"] > 0.5


def test_nodes_are_matched_within_their_side():
    a = nx.bipartite.random_graph(4, 9, 0.5, seed=0)
    b = nx.bipartite.random_graph(8, 6, 0.5, seed=1)
    found = ee.match_nodes(a, b)
    assert len(found.pairs) == 4 + 6
    assert ((found.pairs["a"] < 4) == (found.pairs["b"] < 8)).all()
    edges = [set(map(frozenset, graph.edges)) for graph in (a, found.aligned.to_networkx())]
    assert found.edit_distance == 4 + 3 + len(edges[0] ^ edges[1])


def test_qap_does_not_take_an_unmeasured_distance_for_zero():
    names = [f"n{i}" for i in range(50)]
    values = np.random.default_rng(0).uniform(1, 2, (50, 50))
    whole = pd.DataFrame(values + values.T, names, names)
    with_gap = whole.drop(index="n0", columns="n0").reindex(index=names, columns=names)
    for a, b, n_nodes in ((whole.iloc[2:, 2:], whole.iloc[:-2, :-2], 46), (with_gap, whole, 49)):
        with pytest.warns(ee.EgoEmbedWarning, match=f"only the {n_nodes} nodes"):
            assert ee.stats.qap_test(a, b, n_permutations=9).statistic == pytest.approx(1)
