"""Edge records of NetworkX, igraph and PyTorch Geometric graphs, read without importing these."""

import re
from array import array
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from itertools import chain, compress, count, repeat
from operator import itemgetter, methodcaller
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, notice
from .._support.segments import Segments
from .columns import ValuesOf, choose_weight, set_weights, weight_rivals
from .data import NO_ATTRIBUTES, Attributes, Column, wanted
from .policy import Policy
from .records import Kind, Records

_VALUES = methodcaller("values")


def networkx_edges(graph: Any) -> tuple[list[Hashable], Array, Array, Callable[[], Iterator[Any]]]:
    """Nodes and numbered ends of any class of graph, and a function that yields the edges' dicts.

    NetworkX's cache can be stale, so it is not used. All loops over edges run inside itertools and
    NumPy.
    """
    adjacency = dict(graph.adjacency())
    nodes = list(graph)
    rows = list(map(adjacency.__getitem__, nodes))
    sizes = np.fromiter(map(len, rows), np.int64, len(rows))
    tails = np.arange(len(nodes), dtype=np.int32).repeat(sizes)
    neighbours: Iterator[Any] = chain.from_iterable(rows)
    if not are_numbered(nodes):
        neighbours = map(dict(zip(nodes, count())).__getitem__, neighbours)
    heads = np.fromiter(neighbours, np.int32, len(tails))
    # An undirected edge is listed at both of its ends.
    is_kept = np.ones(len(tails), bool) if graph.is_directed() else tails <= heads
    values_of = type(rows[0]).values if rows else dict.values

    def entries() -> Iterator[Any]:
        return compress(chain.from_iterable(map(values_of, rows)), is_kept.tobytes())

    if not graph.is_multigraph():
        return nodes, tails[is_kept], heads[is_kept], entries
    kept = np.flatnonzero(is_kept)
    kept = kept.repeat(np.fromiter(map(len, entries()), np.int64, len(kept)))
    return nodes, tails[kept], heads[kept], lambda: chain.from_iterable(map(_VALUES, entries()))


def are_numbered(nodes: list[Hashable]) -> bool:
    """Whether each node equals its position."""
    return bool(nodes) and type(nodes[0]) is int and nodes == list(range(len(nodes)))


def networkx_records(graph: Any, policy: Policy) -> Records:
    """Read a NetworkX graph."""
    nodes, tails, heads, edge_dicts = networkx_edges(graph)
    dicts = list(edge_dicts())
    records = Records(nodes, tails, heads, np.ones(len(tails)), "undirected")
    if graph.is_directed():
        records.kind = "directed"
    if policy.node_data:
        node_dicts = map(itemgetter(1), graph.nodes.data())
        records.node_data = Attributes.from_rows(node_dicts, policy.node_data)
    set_edge_attributes(records, dicts, policy)
    return records


def weight_candidates(
    dicts: Sequence[Any], policy: Policy
) -> tuple[Collection[Hashable], ValuesOf]:
    """The names that matter for the weight in a dict for each edge, and a way to their values."""
    usual = "weight" if policy.attribute == "auto" else policy.attribute

    def values_of(name: Hashable) -> list[Any]:
        return list(map(type(dicts[0]).get, dicts, repeat(name)))

    if dicts and usual in dicts[0] and usual not in policy.not_weights:
        return [usual], values_of
    return dict.fromkeys(chain.from_iterable(dicts)), values_of


def set_edge_attributes(
    records: Records, dicts: Sequence[Any], policy: Policy, default: float | None = None
) -> None:
    """Fill in the weights, and the other wanted attributes, from a dict for each edge."""
    set_weights(records, *weight_candidates(dicts, policy), policy, default)
    records.weight_rivals = weight_rivals(dicts[0], records.weight_name) if dicts else ()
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


_MOST_NODES = 255  # so that a degree fits a byte
_MOST_ENTRIES = 2000
_ONE = array("d", [1.0])


class Listing(NamedTuple):
    """A small NetworkX graph as plain lists: each node's neighbours in turn, and their weights.

    For a few dozen edges, the NumPy calls of `networkx_records` cost more than the edges do.
    """

    nodes: list[Hashable]
    degrees: bytes
    heads: list[int]
    weights: "array[float]"
    node_data: Attributes
    name: str | None
    metadata: dict[str, Any]
    weight_name: Hashable | None
    weight_rivals: tuple[Hashable, ...] = ()


def listing_of(
    graph: Any, policy: Policy, name: str | None, metadata: dict[str, Any]
) -> Listing | None:
    """Copy a graph, unless it is large or needs more than its neighbours and plain weights."""
    nodes = list(graph)
    is_small = 0 < len(nodes) <= _MOST_NODES
    if not is_small or policy.edge_data or policy.bipartite or graph.is_multigraph():
        return None
    rows = list(map(dict(graph.adjacency()).__getitem__, nodes))
    degrees = bytes(map(len, rows))
    if sum(degrees) > _MOST_ENTRIES:
        return None
    heads = list(chain.from_iterable(rows))
    if not are_numbered(nodes):
        heads = list(map(dict(zip(nodes, count())).__getitem__, heads))
    dicts = list(chain.from_iterable(map(type(rows[0]).values, rows)))
    try:
        names, values_of = weight_candidates(dicts, policy)
        weight_name = choose_weight(names, values_of, policy) if dicts else None
        weights = _ONE * len(heads) if weight_name is None else array("d", values_of(weight_name))
    except (TypeError, OverflowError, EgoEmbedError):
        return None  # `networkx_records` names the graph and the edge
    node_data = NO_ATTRIBUTES
    if policy.node_data:
        node_data = Attributes.from_rows(map(itemgetter(1), graph.nodes.data()), policy.node_data)
    rivals = weight_rivals(dicts[0], weight_name) if dicts else ()
    return Listing(nodes, degrees, heads, weights, node_data, name, metadata, weight_name, rivals)


def records_of(listings: Sequence[Listing], kind: Kind) -> Records:
    """The graphs side by side, with each undirected edge once."""
    labels = [each.nodes for each in listings]
    nodes = Segments.of_sizes(map(len, labels))
    degrees = np.frombuffer(b"".join([each.degrees for each in listings]), np.uint8)
    tails = np.arange(nodes.total, dtype=np.int32).repeat(degrees)
    own_heads = chain.from_iterable([each.heads for each in listings])
    heads = np.fromiter(own_heads, np.int32, len(tails))
    heads += nodes.starts.astype(np.int32).repeat(nodes.sizes).repeat(degrees)
    weights = np.frombuffer(b"".join([each.weights for each in listings]))
    kept = np.arange(len(tails)) if kind == "directed" else np.flatnonzero(tails <= heads)
    node_data = Attributes.joined([each.node_data for each in listings], nodes.sizes, True)
    all_nodes = list(chain.from_iterable(labels))
    records = Records(all_nodes, tails[kept], heads[kept], weights[kept], kind, node_data=node_data)
    records.weight_name = listings[0].weight_name
    records.weight_rivals = tuple(dict.fromkeys(chain(*(each.weight_rivals for each in listings))))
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


def _edge_attribute_names(data: Any) -> list[str]:
    names = data.edge_attrs() if hasattr(data, "edge_attrs") else ["edge_attr"]
    return sorted(set(names) - {"edge_index", "adj_t"})


def _set_weights(records: Records, data: Any, policy: Policy, stored_values: Array | None) -> None:
    """Choose among the attributes that hold one number for each edge."""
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
