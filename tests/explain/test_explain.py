from itertools import product

import networkx as nx
import numpy as np
import pytest
import reference

import egoembed as ee


def standing_out(why, feature):
    return set(why.nodes.query("feature == @feature and stands_out and side == 'b'")["node"])


def test_planted_triangles():
    a = nx.relabel_nodes(nx.circulant_graph(200, [1, 5]), "n{}".format)
    planted = [f"new{i}" for i in range(5)]
    b = nx.compose(a, nx.complete_graph(planted))
    b.remove_edges_from([("n0", "n1"), ("new0", "new1")])
    b.add_edges_from([("n0", "new0"), ("n1", "new1")])  # every degree is still 4
    why = ee.explain(a, b, metric="dcp")
    assert (why.table.index[0], why.table["direction"].iloc[0], why.table.loc["d", "share"]) == (
        "c",
        "higher in b",
        0,
    )
    assert standing_out(why, "c") == set(planted)
    assert all(name in str(why) for name in planted)
    assert why.distance == pytest.approx(ee.ego_distance(a, b))
    assert why.table.loc["p", "distance"] == pytest.approx(ee.ego_distance(a, b, metric="p"))


@pytest.mark.parametrize("seed", range(3))
def test_planted_hubs_are_named_though_they_move_every_other_node(seed):
    a, b = (
        ee.datasets.make_graph("ER-R", 300, 0.04, random_state=2 * seed + i).weights.toarray()
        for i in (0, 1)
    )
    for hub in (7, 70, 170):
        leaves = np.arange(hub + 1, hub + 41)
        b[hub, leaves] = b[leaves, hub] = 1
    why = ee.explain(a, b, metric="dcp")
    assert (why.table.index[0], standing_out(why, "d")) == ("d", {7, 70, 170})


def test_signature_blocks_for_groups():
    plain, coupled = (
        [ee.datasets.make_graph(m, 200, 0.05, random_state=s) for s in range(4)]
        for m in ("ER-R", "GEO-R")
    )
    why = ee.explain(plain, iter(coupled), metric="signature")
    about_triangles = dict.fromkeys(
        ["clustering_beyond_density", "excess_clustering", "triangle_weight"], "higher in b"
    )
    assert why.table["direction"].head(3).to_dict() == about_triangles
    assert why.table["share"].sum() == pytest.approx(1)
    means = [ee.EgoSignature().transform(side).mean(axis=0) for side in (plain, coupled)]
    assert why.distance == pytest.approx(np.linalg.norm(means[0] - means[1]))


def test_a_group_is_its_mean_distribution():
    a, b, c = (reference.random_matrix(n, n) for n in (8, 12, 20))
    x, y, z = (reference.cdf(reference.features(W), "dcp", 10) for W in (a, b, c))
    assert ee.explain([a, b], c, delta=0.1).distance == pytest.approx(
        np.linalg.norm((x + y) / 2 - z) / 999**0.5
    )


def test_explaining_degenerate_graphs(P):
    for (a, b), metric in product(
        [(P, P), (np.zeros((1, 1)), P), (np.zeros((2, 2)),) * 2], ["dcp", "sum", "signature"]
    ):
        why = ee.explain(a, b, metric=metric)
        assert why.distance == pytest.approx(ee.pairwise_distances([a, b], metric=metric)[0, 1])
        assert ("the same" in str(why)) == (a is b)
