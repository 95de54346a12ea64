import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import egoembed as ee
from egoembed.datasets import MODELS, _models, make_graph, make_testbed


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("n", "density"), [(1000, 0.01), (700, 0.007)])
def test_density_and_seeds(model, n, density):
    graph, again, other = (
        make_graph(model.lower(), n, density, random_state=seed) for seed in (0, 0, 1)
    )
    assert graph.n_nodes == n
    assert graph.n_edges == pytest.approx(density * n * (n - 1) / 2, rel=0.08)
    assert (graph.weights != again.weights).nnz == 0 < (graph.weights != other.weights).nnz


@pytest.mark.parametrize("model", ["ER-U", "GEO-U"])
def test_extreme_sizes_and_densities(model):
    assert [make_graph(model, n, 1, random_state=0).n_edges for n in (1, 2, 30)] == [0, 1, 435]
    for density in (0.5, 0.95):
        assert make_graph(model, 600, density, random_state=0).n_edges == pytest.approx(
            density * 179_700, rel=0.06
        )


def test_weightings():
    W = make_graph("GEO-D", 200, 0.1, random_state=0).weights.toarray()
    degree = (W > 0).sum(axis=1)
    assert_allclose(W, (W > 0) * np.outer(degree, degree))
    for model, law in (("BA-R", "uniform"), ("AK-R", "uniform"), ("AK-E", "expon")):
        assert (
            stats.kstest(
                np.unique(make_graph(model, 500, 0.02, random_state=0).weights.data), law
            ).pvalue
            > 0.01
        )
    earlier = np.tril(make_graph("YJBT", 200, 0.05, random_state=0).weights.toarray())
    assert (np.count_nonzero(earlier, axis=1) == np.minimum(np.arange(200), 5)).all()
    degree = np.count_nonzero(earlier[:-1, :-1] + earlier[:-1, :-1].T, axis=1) * (
        earlier[-1, :-1] > 0
    )
    assert_allclose(earlier[-1, :-1], degree / degree.sum())


def test_attachment_is_proportional_to_strength():
    rng, links, pull = (
        np.random.default_rng(0),
        np.array([0, 1, 2, 1]),
        np.array([1.0, 2.0, 7.0, 1.0]),
    )
    chosen = [_models.attach(links, pull, rng)[1][-1] for _ in range(4000)]
    assert_allclose(np.bincount(chosen) / 4000, np.array([3, 8, 9]) / 20, atol=0.025)


def test_a_testbed_is_a_subset_of_a_wider_one_whatever_the_jobs():
    narrow = make_testbed(sizes=[80], densities=[0.1], replications=1, random_state=3)
    wide = make_testbed(
        sizes=[50, 80], densities=[0.1, 0.2], replications=2, random_state=3, n_jobs=2
    )
    by_name = {graph.name: graph for graph in wide.graphs}
    assert len(by_name) == 96 and list(wide.size) == [graph.n_nodes for graph in wide.graphs]
    assert all((graph.weights != by_name[graph.name].weights).nnz == 0 for graph in narrow.graphs)


def test_other_kinds_of_output():
    edges = make_graph("ER-R", 30, 0.2, random_state=0).n_edges
    assert (
        nx.number_of_edges(make_graph("ER-R", 30, 0.2, random_state=0, output="networkx")) == edges
    )
    assert make_graph("ER-R", 30, 0.2, random_state=0, output="igraph").ecount() == edges


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("ER", 9, 0.1), "ER-U"),
        (("BA-U", 100, 0.001), "at least 0.02"),
        (("ER-U", 0, 0.1), "n_nodes"),
        (("ER-U", 9, 1.5), "density"),
        (("ER-U", 10**7, 0.5), "limit"),
    ],
)
def test_senseless_requests(arguments, message):
    with pytest.raises(ee.EgoEmbedError, match=message):
        make_graph(*arguments)
