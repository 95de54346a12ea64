"""PyTorch Geometric's own objects. These tests skip where it is not installed."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import egoembed as ee

torch = pytest.importorskip("torch")
geometric = pytest.importorskip("torch_geometric")


@pytest.fixture
def path():
    return geometric.data.Data(
        x=torch.tensor([[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]]),
        edge_index=torch.tensor([[2, 1, 0, 1], [1, 2, 1, 0]]),
        edge_weight=torch.tensor([5.0, 5.0, 2.0, 2.0]),
    )


def test_from_networkx_keeps_its_weights():
    data = geometric.utils.from_networkx(nx.les_miserables_graph())
    assert ee.as_graph(data).weights.sum() / 2 == 820


def test_attributes(path):
    path.edge_attr = torch.tensor([[1.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.0, 1.0]])
    graph = ee.as_graph(path)
    assert graph.node_data.to_dict("list") == {"x0": [1, 3, 5], "x1": [2, 4, 6]}
    assert list(graph.edge_data) == ["edge_attr"]
    assert_array_equal(np.stack(graph.edge_data["edge_attr"]), [[0, 1], [1, 0]])


def test_after_transforms(path):
    as_sparse = geometric.transforms.ToSparseTensor()(path.clone())
    assert ee.as_graph(as_sparse).weights.sum() / 2 == 7
    path.edge_attr = path.pop("edge_weight")
    padded = ee.as_graph(geometric.transforms.ToDense(5)(path))
    assert (padded.n_nodes, padded.weights.sum() / 2) == (3, 7)


def test_sparse_and_short_features(path):
    for x in (path.x.to_sparse(), path.x.bfloat16()):
        path.x = x
        assert ee.as_graph(path).node_data["x1"].tolist() == [2, 4, 6]


def test_batches_and_several_kinds_of_node(path):
    batch = geometric.data.Batch.from_data_list([path, path])
    assert ee.pairwise_distances(batch).shape == (2, 2)
    with pytest.raises(ee.EgoEmbedError, match="Batch"):
        ee.as_graph(batch)
    with pytest.raises(ee.EgoEmbedError, match="to_homogeneous"):
        ee.as_graph(path.to_heterogeneous())
