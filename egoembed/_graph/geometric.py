"""Edge records of PyTorch Geometric's graphs, which are read without importing it."""

from typing import Any

import numpy as np

from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .attributes import report_absent
from .data import Attributes
from .policy import Policy
from .records import Records

_WEIGHT_NAMES = ("edge_weight", "weight")  # the library's own, and the one from_networkx keeps


def is_geometric(obj: Any) -> bool:
    """Whether an object is a Data, a HeteroData or a Batch."""
    if hasattr(type(obj), "len"):
        return False  # a dataset, which passes on the attributes of its graphs
    if hasattr(type(obj), "to_homogeneous"):
        return True
    return hasattr(obj, "edge_index") and hasattr(obj, "num_nodes")


def geometric_records(data: Any, policy: Policy) -> Records:
    """Read one graph. It lists an undirected edge in both directions."""
    if getattr(data, "num_graphs", 1) > 1:
        raise EgoEmbedError(
            "this Batch holds several graphs. Pass it, or batch.to_data_list(), where many graphs "
            "are taken."
        )
    if hasattr(type(data), "to_homogeneous"):
        raise EgoEmbedError(
            "a HeteroData has several kinds of node and edge. Pass data.to_homogeneous()."
        )
    ends, stored_values = _edges(data)
    n = int(ends.max(initial=-1) + 1 if data.num_nodes is None else data.num_nodes)
    if _is_dense(data) and getattr(data, "mask", None) is not None:
        n = int(_as_array(data.mask).sum())  # ToDense pads with nodes that are not there
    outside = np.flatnonzero(((ends < 0) | (ends >= n)).any(axis=0))
    if outside.size:
        raise EgoEmbedError(
            f"edge {outside[0]} of edge_index ends outside the {n} nodes. Correct it, or num_nodes."
        )
    weights = _weights(data, policy, ends.shape[1], stored_values)
    node_data = _node_data(data, n) if policy.node_data else Attributes()
    return Records(range(n), ends[0], ends[1], weights, "arcs", node_data=node_data)


def _is_dense(data: Any) -> bool:
    return data.edge_index is None and getattr(data, "adj", None) is not None


def _edges(data: Any) -> tuple[Array, Array | None]:
    """The ends as two rows and, if they come from a matrix, its values."""
    if data.edge_index is not None:
        ends = _as_array(data.edge_index)
        if ends.ndim != 2 or len(ends) != 2 or ends.dtype.kind not in "iu":
            raise EgoEmbedError(
                f"edge_index must be whole numbers of shape (2, edges), not {ends.dtype} "
                f"{ends.shape}."
            )
        return ends, None
    if getattr(data, "adj_t", None) is not None:
        transposed, values = _entries(data.adj_t)
        return transposed[::-1], values
    if _is_dense(data):
        return _entries(data.adj)
    return np.empty((2, 0), int), None


def _entries(matrix: Any) -> tuple[Array, Array]:
    """The positions and values of a dense or sparse matrix, row by row."""
    if hasattr(matrix, "to_torch_sparse_coo_tensor"):  # a SparseTensor of torch_sparse
        matrix = matrix.to_torch_sparse_coo_tensor()
    if len(matrix.shape) > 2 and tuple(matrix.shape[2:]) != (1,):
        raise EgoEmbedError(
            "its adj or adj_t holds several values for each edge. Pass the graph as it was before "
            "ToDense or ToSparseTensor."
        )
    if _is_sparse(matrix):
        entries = matrix.detach().to_sparse_coo().coalesce()
        return _as_array(entries.indices()), _as_array(entries.values()).ravel()
    values = _as_array(matrix).reshape(tuple(matrix.shape[:2]))
    return np.array(np.nonzero(values)), values[values != 0]


def _weights(data: Any, policy: Policy, n_edges: int, stored_values: Array | None) -> Array:
    if policy.attribute is None or not n_edges:
        return np.ones(n_edges)
    if stored_values is not None and policy.attribute == "weight" and (stored_values != 1).any():
        return stored_values
    names = _WEIGHT_NAMES if policy.attribute == "weight" else [str(policy.attribute)]
    for name in names:
        if getattr(data, name, None) is None:
            continue
        values = _as_array(getattr(data, name)).ravel()
        if name == "weight" and len(values) != n_edges:
            continue  # it describes the nodes or the graph
        if len(values) != n_edges:
            raise EgoEmbedError(
                f"there are {n_edges} edges but {len(values)} weights. Give one for each."
            )
        if _is_dense(data):
            raise EgoEmbedError(
                f"after ToDense, nothing tells which edge each value of {name} belongs to. Pass "
                "the graph as it was before, or weight=None."
            )
        return values
    report_absent(policy.attribute, _values_by_edge(data, n_edges))
    return np.ones(n_edges)


def _values_by_edge(data: Any, n_edges: int) -> list[str]:
    """The names of the attributes that hold one number for each edge."""
    names = data.edge_attrs() if hasattr(data, "edge_attrs") else ["edge_attr"]
    shapes = {name: getattr(getattr(data, name, None), "shape", ()) for name in names}
    return [name for name, shape in shapes.items() if shape in ((n_edges,), (n_edges, 1))]


def _node_data(data: Any, n: int) -> Attributes:
    if getattr(data, "x", None) is None or n == 0:
        return Attributes()
    features = _as_array(data.x)
    if _is_dense(data):
        features = features[:n]
    if len(features) != n:
        return Attributes()
    columns = features.reshape(n, -1).T.tolist()
    return Attributes({f"x{j}": column for j, column in enumerate(columns)})


def _is_sparse(tensor: Any) -> bool:
    return "sparse" in str(getattr(tensor, "layout", ""))


def _as_array(tensor: Any) -> Array:
    if not hasattr(tensor, "detach"):
        return np.asarray(tensor.to_dense() if hasattr(tensor, "to_dense") else tensor)
    tensor = tensor.detach().cpu()
    if _is_sparse(tensor):
        tensor = tensor.to_dense()
    if "bfloat16" in str(getattr(tensor, "dtype", "")):
        tensor = tensor.float()  # NumPy has no such type
    return np.asarray(tensor.numpy())
