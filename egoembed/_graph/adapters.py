"""Edge records of NetworkX, igraph and PyTorch Geometric graphs, read without importing these."""

import re
from collections.abc import Hashable, Iterable, Sequence
from itertools import chain, compress, count, repeat
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np

from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, notice
from .._support.segments import Segments
from .columns import choose_weight, set_weights, weight_rivals
from .data import Attributes, Column, wanted
from .policy import Policy
from .records import Kind, Records

_VALUES = methodcaller("values")


def networkx_edges(*graphs: Any) -> tuple[list[Any], Array, Array, list[Any]]:
    """The nodes of each of some graphs of one class, and each edge's two ends and its dict.

    The ends number the nodes of all graphs in turn. NetworkX's cache can be stale, so it is not
    used. All loops over edges run inside itertools and NumPy.
    """
    labels = list(map(list, graphs))
    rows: list[Any] = []
    neighbours = []
    for graph, own in zip(graphs, labels, strict=True):
        own_rows = list(map(dict(graph.adjacency()).__getitem__, own))
        ends: Iterable[Any] = chain.from_iterable(own_rows)
        if own != list(range(len(own))):
            ends = map(dict(zip(own, count())).__getitem__, ends)
        neighbours.append(ends)
        rows += own_rows
    tails = np.arange(len(rows), dtype=np.int32).repeat(np.fromiter(map(len, rows), int))
    heads = np.fromiter(chain.from_iterable(neighbours), np.int32, len(tails))
    if len(graphs) > 1:
        nodes = Segments.of_sizes(map(len, labels))
        heads += nodes.spread(nodes.starts)[tails]
    # An undirected edge is listed at both of its ends.
    is_kept = (tails <= heads) | graphs[0].is_directed()
    dicts = list(compress(chain.from_iterable(map(_VALUES, rows)), is_kept.tobytes()))
    (kept,) = is_kept.nonzero()
    if graphs[0].is_multigraph():
        kept = kept.repeat(np.fromiter(map(len, dicts), int))
        dicts = list(chain.from_iterable(map(_VALUES, dicts)))
    return labels, tails[kept], heads[kept], dicts


def networkx_records(graph: Any, policy: Policy, others: Sequence[Any] = ()) -> Records:
    """Read a NetworkX graph, with any `others` of its class beside it."""
    graphs = [graph, *others]
    labels, tails, heads, dicts = networkx_edges(*graphs)
    kind: Kind = "directed" if graph.is_directed() else "undirected"
    nodes = list(chain.from_iterable(labels))
    records = Records(nodes, tails, heads, np.ones(len(tails)), kind, graphs=labels)
    if policy.node_data:
        pairs = chain.from_iterable(each.nodes.data() for each in graphs)
        records.node_data = Attributes.from_rows(map(itemgetter(1), pairs), policy.node_data)
    set_edge_attributes(records, dicts, policy)
    return records


def networkx_load(graph: Any) -> int:
    """The nodes of a NetworkX graph, and the entries that its matrix will have."""
    return len(graph) + sum(map(len, map(itemgetter(1), graph.adjacency())))


def set_edge_attributes(
    records: Records, dicts: Sequence[Any], policy: Policy, default: float | None = None
) -> None:
    """Fill in the weights, and the other wanted attributes, from a dict for each edge."""
    if not any(dicts) and not (dicts and policy.names_weight):
        return
    usual = "weight" if policy.attribute == "auto" else policy.attribute
    has_usual = usual in dicts[0] and usual not in policy.not_weights
    names = [usual] if has_usual else dict.fromkeys(chain.from_iterable(dicts))
    get = type(dicts[0]).get
    set_weights(records, names, lambda name: list(map(get, dicts, repeat(name))), policy, default)
    records.weight_rivals = weight_rivals(dicts[0], records.weight_name)
    if policy.edge_data and (keys := set(chain.from_iterable(dicts)) - {records.weight_name}):
        records.edge_data = Attributes.from_rows(dicts, tuple(wanted(keys, policy.edge_data)))


def igraph_nodes(graph: Any) -> tuple[Sequence[Hashable], str | None]:
    """Vertex names and the attribute that holds them, or else vertex numbers."""
    for attribute in ("_nx_name", "name"):
        if attribute in graph.vs.attributes():
            names = [i if name is None else name for i, name in enumerate(graph.vs[attribute])]
            return names, attribute
    return range(graph.vcount()), None


def igraph_records(graph: Any, policy: Policy) -> Records:
    """Read an igraph graph, where an attribute that was never set on an edge is None."""
    n_edges = graph.ecount()
    attributes = graph.es.attributes()
    ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.int32, 2 * n_edges)
    kind: Any = "directed" if graph.is_directed() else "undirected"
    nodes, label_attribute = igraph_nodes(graph)
    records = Records(nodes, ends[::2], ends[1::2], np.ones(n_edges), kind)
    set_weights(records, attributes, graph.es.__getitem__, policy)
    if n_edges:
        records.weight_rivals = weight_rivals(graph.es[0].attributes(), records.weight_name)
    node_keys = wanted(graph.vs.attributes(), policy.node_data)
    records.node_data = Attributes.from_columns(
        {key: graph.vs[key] for key in node_keys if key != label_attribute}
    )
    edge_keys = wanted(attributes, policy.edge_data)
    records.edge_data = Attributes.from_columns(
        {key: graph.es[key] for key in edge_keys if key != records.weight_name}
    )
    return records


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
    if type(data).__name__ == "HyperGraphData":
        raise EgoEmbedError(
            "the edge_index of a HyperGraphData joins nodes to hyperedges. For the two-mode graph, "
            "pass its two rows as a table, with bipartite=True."
        )
    if data.edge_index is None and getattr(data, "face", None) is not None:
        raise EgoEmbedError(
            "this mesh has faces but no edges. Apply the transform FaceToEdge first."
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
    records = Records(range(n), ends[0], ends[1], np.ones(ends.shape[1]), "arcs")
    if policy.attribute is not None and ends.size:
        _set_weights(records, data, policy, stored_values)
    if n == ends.shape[1] > 0:
        _report_doubtful_attributes(data, n, policy)
    if policy.node_data:
        records.node_data = _node_data(data, n).only(policy.node_data)
    if policy.edge_data and not _is_dense(data):
        names = [name for name in _edge_attribute_names(data) if name != records.weight_name]
        records.edge_data = Attributes(_columns(data, names, ends.shape[1])).only(policy.edge_data)
    return records


def _report_doubtful_attributes(data: Any, n: int, policy: Policy) -> None:
    """PyTorch Geometric tells the nodes' attributes from the edges' by their lengths and names."""
    known = re.compile("x|y|z|pos|batch|.*(edge|node|mask|adj).*")
    names = data.node_attrs() if hasattr(data, "node_attrs") else ()
    doubtful = [name for name in names if not known.fullmatch(name)]
    if doubtful and (policy.node_data or policy.edge_data or "weight" in doubtful):
        notice(
            "doubtful edges",
            f"with {n} nodes and {n} edges, {listing(doubtful)} could describe either. Begin such "
            "names with node_ or edge_.",
        )


def _is_dense(data: Any) -> bool:
    """Whether a Data has a padded matrix `adj` for its edges, as after the transform ToDense."""
    return data.edge_index is None and getattr(data, "adj", None) is not None


def _edges(data: Any) -> tuple[Array, Array | None]:
    """The ends of a Data's edges as two rows and, if they come from a matrix, its values."""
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


def _edge_attribute_names(data: Any) -> list[str]:
    """The names of a Data's attributes that have a row for each edge."""
    names = data.edge_attrs() if hasattr(data, "edge_attrs") else ["edge_attr"]
    return sorted(set(names) - {"edge_index", "adj_t"})


def _set_weights(records: Records, data: Any, policy: Policy, stored_values: Array | None) -> None:
    """Choose the records' weights among a Data's attributes of one number for each edge.

    `stored_values` are those of its matrix, if the edges came from one.
    """
    n_edges = len(records.tails)
    offered = {}
    for name in [*_edge_attribute_names(data), "edge_weight", "weight", str(policy.attribute)]:
        if getattr(data, name, None) is None:
            continue
        values = _as_array(getattr(data, name)).ravel()
        if len(values) == n_edges:
            offered[name] = values
        elif name == "edge_weight" or name == policy.attribute != "weight":
            raise EgoEmbedError(
                f"there are {n_edges} edges but {len(values)} weights. Give one for each."
            )
    if "edge_weight" in offered and policy.attribute != "weight":
        offered.pop("weight", None)  # the library's own name wins
    if stored_values is not None and (stored_values != 1).any():
        offered["weight"] = stored_values
    chosen = choose_weight(offered, offered.get, policy)
    records.weight_rivals = tuple(other for other in offered if other != chosen)
    if chosen is None:
        return
    records.weights = offered[str(chosen)]
    records.weight_name = chosen
    if _is_dense(data) and records.weights is not stored_values:
        raise EgoEmbedError(
            f"after ToDense, nothing tells which edge each value of {chosen} belongs to. Pass "
            "the graph as it was before, or weight=None."
        )


def _node_data(data: Any, n: int) -> Attributes:
    """The columns of x as x0, x1 and so on, and the other attributes under their own names."""
    names = {"x", "pos", *(data.node_attrs() if hasattr(data, "node_attrs") else ())}
    names -= {"adj", "adj_t", "mask", "batch"}
    if n == 1:
        names.discard("y")  # it is the graph's label
    columns = _columns(data, sorted(names), n)
    if "x" not in columns:
        return Attributes(columns)
    features = columns.pop("x").values.reshape(n, -1)
    if features.dtype.kind == "f":
        features = features.astype(float)
    return Attributes({f"x{j}": values for j, values in enumerate(features.T)} | columns)


def _columns(data: Any, names: Iterable[str], size: int) -> dict[str, Any]:
    """Copies of those attributes that have `size` rows."""
    columns = {}
    for name in names:
        given = getattr(data, name, None)
        if given is None or not size:
            continue
        if isinstance(given, list) and name != "x":
            column = Column.of(given)
        else:
            values = np.atleast_1d(_as_array(given))
            values = values[:size] if _is_dense(data) else values  # without the padding
            column = Column.of_rows(values)
        if len(column.values) == size:
            columns[name] = column
    return columns


def _is_sparse(tensor: Any) -> bool:
    """Whether a PyTorch tensor has one of the sparse layouts."""
    return "sparse" in str(getattr(tensor, "layout", ""))


def _as_array(tensor: Any) -> Array:
    """A tensor on any device, or anything like an array, as a dense NumPy array."""
    if not hasattr(tensor, "detach"):
        return np.asarray(tensor.to_dense() if hasattr(tensor, "to_dense") else tensor)
    tensor = tensor.detach().cpu()
    if _is_sparse(tensor):
        tensor = tensor.to_dense()
    if "bfloat16" in str(getattr(tensor, "dtype", "")):
        tensor = tensor.float()  # NumPy has no such type
    return np.asarray(tensor.numpy())
