"""Edge records of PyTorch Geometric's graphs."""

from typing import Any

import numpy as np

from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .attributes import report_absent
from .node_data import NodeData
from .policy import Policy
from .records import Records


def geometric_records(data: Any, policy: Policy) -> Records:
    """Read PyTorch Geometric's Data by its attributes.

    It lists an undirected edge in both directions.
    """
    if getattr(data, "num_graphs", 1) > 1:
        raise EgoEmbedError(
            "this batch holds several graphs. Pass batch.to_data_list() where many graphs are "
            "taken."
        )
    ends = np.empty((2, 0), int) if data.edge_index is None else _from_tensor(data.edge_index)
    if ends.ndim != 2 or len(ends) != 2 or ends.dtype.kind not in "iu":
        raise EgoEmbedError(
            f"edge_index must be whole numbers of shape (2, edges), not {ends.dtype} {ends.shape}."
        )
    n = int(ends.max(initial=-1) + 1 if data.num_nodes is None else data.num_nodes)
    if (bad := np.flatnonzero(((ends < 0) | (ends >= n)).any(axis=0))).size:
        raise EgoEmbedError(
            f"edge {bad[0]} of edge_index ends outside the {n} nodes. Correct it, or num_nodes."
        )
    weight, weights = policy.attribute, np.ones(ends.shape[1])
    if weight is not None and len(weights):
        values = getattr(data, "edge_weight" if weight == "weight" else str(weight), None)
        if values is None:
            other = getattr(data, "edge_attr", None)
            report_absent(
                weight,
                ["edge_attr"]
                if other is not None and _from_tensor(other).size == len(weights)
                else [],
            )
        elif (values := _from_tensor(values)).size != len(weights):
            raise EgoEmbedError(
                f"there are {len(weights)} edges but {values.size} weights. Give one for each."
            )
        else:
            weights = values.ravel()
    features = getattr(data, "x", None) if policy.node_data else None
    table = (
        _from_tensor(features).reshape(n, -1).T.tolist()
        if features is not None and len(features) == n > 0
        else []
    )
    node_data = NodeData({f"x{j}": column for j, column in enumerate(table)})
    return Records(range(n), ends[0], ends[1], weights, "arcs", node_data=node_data)


def _from_tensor(tensor: Any) -> Array:
    return np.asarray(tensor.detach().cpu().numpy() if hasattr(tensor, "detach") else tensor)
