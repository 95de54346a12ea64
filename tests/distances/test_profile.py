import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import P_MATRIX

import egoembed as ee
from egoembed._features import dense
from egoembed.distances import Profile


def random_arcs(seed, n=9, signed=True):
    rng = np.random.default_rng(seed)
    return (
        rng.integers(-3 if signed else 1, 7, (n, n))
        * (rng.random((n, n)) < rng.random())
        * (1 - np.eye(n))
    )


def kept(W):
    return ee.as_graph(W, directed=True, negative="keep")


def row(graph, blocks=None):
    return ee.EgoProfile(blocks).transform([graph])[0]


def values(graph):
    return {name: each[0].values for name, each in Profile().describe(graph).items()}


@given(st.integers(0, 10**6), st.sampled_from([1e-300, 0.3, 1e300]))
def test_rows_ignore_node_order_and_the_unit_of_weight(seed, unit):
    W, order = random_arcs(seed), np.random.default_rng(seed).permutation(9)
    assert_allclose(row(kept(unit * W[np.ix_(order, order)])), row(kept(W)), atol=1e-7)


@given(st.integers(0, 10**6))
def test_an_undirected_graph_is_its_symmetric_digraph(seed):
    W = np.triu(random_arcs(seed))
    assert_allclose(row(kept(W + W.T)), row(ee.as_graph(W + W.T, negative="keep")), atol=1e-12)


@given(st.integers(0, 10**6))
def test_blocks_match_a_literal_reading(seed):
    W = random_arcs(seed)
    W[0, 1] = -1
    found, M = values(kept(W)), np.abs(W)
    S, A = (M + M.T) / 2, (M + M.T > 0).astype(float)
    s, k, linked, edges = S.sum(axis=1), A.sum(axis=1), A.any(axis=1), np.triu(A) > 0
    soft, G, shared = s + 1e-3 * s.mean(), nx.from_numpy_array(A), A @ A
    walk, F, signed = S / soft[:, None], (M - M.T) / np.where(A, M + M.T, 1), (W + W.T) / 2
    two, three, lengths = (
        np.diag(walk @ walk),
        np.diag(walk @ walk @ walk),
        np.linalg.norm(S, axis=1),
    )
    closing, cubes = 2 * three / (two + 1e-3 / 9), np.diag(S @ S @ S)
    by_node = {
        "return_in_two": two,
        "return_in_three": closing,
        "disparity": lengths / soft,
        "balance": (M.sum(axis=1) - M.sum(axis=0)) / 2 / soft,
        "out_strength": M.sum(axis=1) / s.mean(),
        "in_degree": ((M > 0).sum(axis=0) / k[linked].mean())[linked],
        "negative_share": (np.maximum(-W, 0) + np.maximum(-W.T, 0)).sum(axis=1) / 2 / soft,
        "coreness": np.array(list(nx.core_number(G).values()))[linked] / k[linked],
        "imbalance": ((cubes - np.diag(signed @ signed @ signed)) / (2 * cubes.clip(1e-9)))[linked],
        "triangle_role": ((F * shared).sum(axis=1) / (A * shared).sum(axis=1).clip(1))[linked],
        "largest_component": max(map(len, nx.connected_components(G))) / 9,
    }
    by_edge = {
        "overlap": shared / (k[:, None] + k - 2 - shared).clip(1),
        "cosine": S @ S / np.outer(lengths, lengths).clip(1e-9),
        "asymmetry": np.abs(F),
        "flow_agreement": F @ F.T / shared.clip(1),
    }
    for name, expected in by_node.items():
        assert_allclose(found[name], expected, atol=1e-9, err_msg=name)
    for name, expected in by_edge.items():
        assert_allclose(np.sort(found[name]), np.sort(expected[edges]), atol=1e-9, err_msg=name)


def test_the_dense_path_gives_the_same_row(monkeypatch):
    graph, rows = kept(random_arcs(4, 40)), []
    for cheaper in (False, True):
        monkeypatch.setattr(
            dense,
            "is_cheaper",
            lambda n_nodes, *args, cheaper=cheaper: np.full(len(n_nodes), cheaper),
        )
        rows.append(row(graph))
    assert_allclose(*rows, atol=1e-12)


def test_odd_graphs_give_finite_rows():
    odd = [
        np.zeros((1, 1)),
        np.zeros((3, 3)),
        np.eye(2)[::-1],
        -P_MATRIX,
        P_MATRIX**300,
        np.triu(P_MATRIX),
    ]
    graphs = [
        *map(kept, odd),
        ee.as_graph(np.zeros((2, 3)), bipartite=True),
        kept(np.array([[0, 1], [-1, 0]])),
    ]
    rows = ee.EgoProfile().transform(graphs)
    assert np.isfinite(rows).all() and rows.shape[1] == len(
        set(ee.EgoProfile().get_feature_names_out())
    )


def test_direction_sign_and_sides_are_seen():
    star, visits = nx.DiGraph([(0, 1), (0, 2), (0, 3)]), np.array([[1, 2, 0], [0, 1, 5]])
    sides = [ee.as_graph(each, bipartite=True) for each in (visits, visits.T)]
    for family, pair in (
        ("direction", [star, star.reverse()]),
        ("sign", [P_MATRIX, -P_MATRIX]),
        ("sides", sides),
    ):
        assert ee.pairwise_distances(pair, metric=Profile(family))[0, 1] > 0.01
        assert (
            ee.pairwise_distances(pair, metric=Profile(["size", "topology", "weights"]))[0, 1]
            < 1e-9
        )
        why = ee.explain(*pair, metric="profile")
        assert family in ee.EgoProfile().describe_blocks().loc[why.table.index[0], "families"]
        assert why.distance == pytest.approx(ee.pairwise_distances(pair, metric="profile")[0, 1])
    assert values(kept(np.triu(np.ones((3, 3)), 1)))["transitive_flow"] == pytest.approx(1 / 3)
    assert values(kept(np.roll(np.eye(3), 1, 1)))["transitive_flow"] == pytest.approx(-1)


def test_the_continuous_family_ignores_negligible_edges():
    W = np.pad(random_arcs(4, 20), (0, 2))
    faint = W + 1e-12 * (1 - np.eye(22))
    assert np.abs(row(kept(W), "continuous") - row(kept(faint), "continuous")).max() < 1e-6
    assert np.abs(row(kept(W)) - row(kept(faint))).max() > 1e-3
