"""The checked graph that everything past the entrance works on, and the names of its nodes."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from itertools import chain
from numbers import Real
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np
from scipy import sparse

from .._support.checks import Array, choice
from .._support.errors import EgoEmbedError, WrongTypeError, listing
from .._support.pickles import check_version, public
from .data import NO_ATTRIBUTES, Attributes, node_index
from .policy import Traits

if TYPE_CHECKING:
    import igraph
    import networkx
    import pandas

OUTPUTS = ("egoembed", "networkx", "igraph")
_PICKLE_VERSION = 2  # Version 1 lacks the loops, and earlier pickles call `assemble`.


class Csr(NamedTuple):
    """Weights with sorted rows, no zeros and no diagonal. Indices are int32.

    They are symmetric unless the graph is directed, and positive unless it is signed.
    """

    indptr: Array
    indices: Array
    data: Array

    @property
    def n_nodes(self) -> int:
        """The number of rows."""
        return len(self.indptr) - 1

    def frozen(self) -> "Csr":
        """Lock the arrays, which also gives every kernel one type to compile for."""
        locked = Csr(*map(np.asarray, self))
        for array in locked:
            array.setflags(write=False)
        return locked

    @classmethod
    def of(cls, matrix: Any) -> "Csr":
        """The arrays of a SciPy CSR matrix that nobody else holds, without its stored zeros."""
        matrix.eliminate_zeros()
        matrix.sort_indices()
        indptr, indices = (np.asarray(array, np.int32) for array in (matrix.indptr, matrix.indices))
        return cls(indptr, indices, np.asarray(matrix.data, float)).frozen()

    def degrees(self) -> Array:
        """The number of entries in each row."""
        return self.indptr[1:] - self.indptr[:-1]

    def with_data(self, data: Array) -> "Csr":
        """A matrix of these edges with other weights."""
        return Csr(self.indptr, self.indices, data).frozen()

    def block(self, first: int, last: int, copy: bool = True) -> "Csr":
        """The rows from `first` up to `last`, whose edges stay among themselves."""
        indptr = self.indptr[first : last + 1]
        entries = slice(indptr[0], indptr[-1])
        indices = self.indices[entries] - np.int32(first)
        return Csr(
            indptr - indptr[0], indices, self.data[entries].astype(float, copy=copy)
        ).frozen()

    def rows(self) -> Array:
        """The row of each entry."""
        return np.arange(self.n_nodes, dtype=np.int32).repeat(self.degrees())

    def edges(self, is_arc: Array) -> tuple[Array, Array, Array]:
        """Tails, heads and weights of the entries that are arcs or lie above the diagonal."""
        rows = self.rows()
        listed = slice(None) if is_arc.all() else np.flatnonzero((rows < self.indices) | is_arc)
        return rows[listed], self.indices[listed], self.data[listed]

    def matrix(self, data: Array | None = None) -> sparse.csr_array:
        """A SciPy view, optionally with other values on the same edges."""
        values = self.data if data is None else data
        matrix = sparse.csr_array(
            (values, self.indices, self.indptr), shape=(self.n_nodes, self.n_nodes)
        )
        matrix.has_canonical_format = True
        return matrix


@public(versioned=False)
class WeightedGraph:
    """An immutable weighted graph, already checked.

    Get one from `as_graph`, `read_graph` or `datasets.make_graph`. Every function accepts it
    without converting or checking it again. For NetworkX's own functions, such as ``nx.draw``, call
    `to_networkx` first.

    Attributes
    ----------
    weights : scipy.sparse.csr_array of shape (n_nodes, n_nodes)
        Read-only. ``weights[i, j]`` is the arc from i to j; an undirected graph has both arcs.
        The diagonal is empty.
    loops : ndarray of shape (n_nodes,)
        Each node's weight to itself.
    nodes : sequence
        The label of each row of `weights`.
    node_data : pandas.DataFrame
        The nodes' attributes. In a two-mode graph, the column ``"side"`` is 0 for rows and 1 for
        columns.
    edge_data : pandas.DataFrame
        The edges' attributes besides their weights, by source and target. Where edges were merged,
        they are those of the first.
    name : str or None
    metadata : dict
        What came with the graph, such as its ``"label"``.
    n_nodes, n_edges : int
        Loops do not count as edges.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> graph = ee.as_graph(nx.les_miserables_graph())
    >>> graph.n_nodes, graph.n_edges, graph.nodes[0]
    (77, 254, 'Napoleon')
    """

    __networkx_backend__ = "egoembed"
    __slots__ = (
        "__weakref__",
        "_csr",
        "_downward",
        "_edge_data",
        "_loops",
        "_node_data",
        "_traits",
        "metadata",
        "name",
        "nodes",
    )

    _csr: Csr
    _node_data: Attributes
    _edge_data: Attributes
    _traits: Traits
    _loops: Array | None
    _downward: Array | None
    nodes: Sequence[Hashable]
    name: str | None
    metadata: dict[str, Any]

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise WrongTypeError("a WeightedGraph is not built directly. Call egoembed.as_graph(obj).")

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(
            "a WeightedGraph is immutable. For a renamed one, call as_graph(graph, name=...)."
        )

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a WeightedGraph is immutable.")

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": _PICKLE_VERSION,
            "csr": tuple(self._csr),
            "nodes": self.nodes,
            "name": self.name,
            "metadata": self.metadata,
            "node_data": self._node_data.to_plain(),
            "edge_data": self._edge_data.to_plain(),
            "traits": tuple(self._traits),
            "loops": self._loops,
            "downward": self._downward,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state["version"], _PICKLE_VERSION)
        graph = assemble(
            Csr(*state["csr"]),
            state["nodes"],
            state["name"],
            state["metadata"],
            Attributes.from_plain(state["node_data"]),
            Traits(*state["traits"]),
            Attributes.from_plain(state["edge_data"]),
            state.get("loops"),
            state.get("downward"),
        )
        for slot in set(self.__slots__) - {"__weakref__"}:
            object.__setattr__(self, slot, getattr(graph, slot))

    def __repr__(self) -> str:
        name = f"{self.name!r}, " if self.name else ""
        kinds = "".join(
            f", {kind}" for kind in ("directed", "signed") if getattr(self._traits, kind)
        )
        return f"WeightedGraph({name}n_nodes={self.n_nodes}, n_edges={self.n_edges}{kinds})"

    @property
    def weights(self) -> sparse.csr_array:
        """The weight matrix, with a row for each source."""
        return self._csr.matrix()

    @property
    def loops(self) -> Array:
        """Each node's weight to itself. It is all zeros if the diagonal held no data."""
        if self._loops is None or self._traits.diagonal != "data":
            return np.zeros(self.n_nodes)
        return self._loops.copy()

    @property
    def node_data(self) -> "pandas.DataFrame":
        """The nodes' attributes as they were at conversion, indexed by their names."""
        return self._node_data.table(node_index(self.nodes))

    @property
    def edge_data(self) -> "pandas.DataFrame":
        """The edges' attributes as they were at conversion, indexed by source and target."""
        import pandas

        tails, heads, _ = edges_of(self)
        labels = node_index(self.nodes)
        ends = [labels[tails], labels[heads]]
        return self._edge_data.table(
            pandas.MultiIndex.from_arrays(ends, names=["source", "target"])
        )

    @property
    def n_nodes(self) -> int:
        """The number of nodes, isolated ones included."""
        return self._csr.n_nodes

    @property
    def n_edges(self) -> int:
        """The number of edges, or of arcs if the graph is directed."""
        return len(self._csr.data) // (1 if self._traits.directed else 2)

    def is_directed(self) -> bool:
        """Return whether the graph keeps the direction of its arcs."""
        return self._traits.directed

    def is_multigraph(self) -> bool:
        """Return False. NetworkX asks this before it dispatches."""
        return False

    def subgraph(self, nodes: Iterable[Hashable]) -> "WeightedGraph":
        """Return the graph of some nodes and the edges among them, with their attributes.

        Parameters
        ----------
        nodes : iterable
            The labels of the nodes. They keep the order that they have in this graph.

        Examples
        --------
        >>> import networkx as nx, egoembed as ee
        >>> ee.as_graph(nx.les_miserables_graph()).subgraph(["Valjean", "Cosette", "Napoleon"])
        WeightedGraph(n_nodes=3, n_edges=1)
        """
        members = np.unique(positions_of(self, nodes))
        numbers = self._csr.matrix(np.arange(1, len(self._csr.data) + 1.0))
        inner = Csr.of(numbers[members][:, members])
        entries = inner.data.astype(int) - 1
        edges = edges_behind(self, entries)
        csr = inner.with_data(self._csr.data[entries])
        return assemble(
            csr,
            [self.nodes[member] for member in members.tolist()],
            self.name,
            self.metadata,
            self._node_data.take(members),
            self._traits._replace(signed=bool(csr.data.min(initial=0) < 0), bare=False),
            self._edge_data.take(edges),
            None if self._loops is None else self._loops[members],
            None if self._downward is None else self._downward[edges],
        )

    def to_networkx(self) -> "networkx.Graph":
        """Return a NetworkX Graph or DiGraph with all attributes, and the weights as ``weight``.

        An attribute of that name which did not give the weights becomes ``original_weight``.

        Examples
        --------
        >>> import numpy as np, egoembed as ee
        >>> ee.as_graph(np.array([[0, 3], [3, 0]])).to_networkx().edges[0, 1]
        {'weight': 3.0}
        """
        import networkx

        check_distinct(self.nodes, "NetworkX would merge them")
        graph = networkx.DiGraph() if self.is_directed() else networkx.Graph()
        graph.graph.update(self._attributes())
        graph.add_nodes_from(self.nodes)
        for own, attributes in zip(graph.nodes.values(), self._node_data.to_rows(), strict=False):
            own.update(attributes)
        labels = np.fromiter(self.nodes, object, self.n_nodes)
        tails, heads, weights = edges_and_loops(self)
        rows = self._other_edge_data().to_rows()  # The loops, which come last, have none.
        graph.add_edges_from(zip(labels[tails], labels[heads], rows, strict=False))
        graph.add_weighted_edges_from(
            zip(labels[tails], labels[heads], weights.tolist(), strict=True)
        )
        return graph

    def to_igraph(self) -> "igraph.Graph":
        """Return an igraph graph with all attributes, weights as ``weight`` and labels as ``name``.

        Examples
        --------
        >>> import numpy as np, egoembed as ee
        >>> ee.as_graph(np.array([[0, 3], [3, 0]])).to_igraph().es["weight"]
        [3.0]
        """
        import igraph

        tails, heads, weights = edges_and_loops(self)
        no_values = [None] * (len(tails) - self.n_edges)
        on_nodes = {str(key): values for key, values in self._node_data.to_columns().items()}
        on_edges = {
            str(key): own + no_values for key, own in self._other_edge_data().to_columns().items()
        }
        if not isinstance(self.nodes, range):
            # igraph has its own word for the labels of nodes that also have a "name".
            on_nodes["_nx_name" if "name" in on_nodes else "name"] = list(self.nodes)
        return igraph.Graph(
            self.n_nodes,
            list(zip(tails.tolist(), heads.tolist(), strict=True)),
            directed=self.is_directed(),
            graph_attrs=self._attributes(),
            vertex_attrs=on_nodes,
            edge_attrs=on_edges | {"weight": weights.tolist()},
        )

    def _other_edge_data(self) -> Attributes:
        """The edges' attributes, among which one called weight is renamed original_weight."""
        columns = self._edge_data.columns
        return Attributes(
            {"original_weight" if key == "weight" else key: columns[key] for key in columns}
        )

    def _attributes(self) -> dict[str, Any]:
        """The metadata and the name, as the attributes of a NetworkX or igraph graph."""
        return {**self.metadata, **({"name": self.name} if self.name else {})}


_PLAIN = Traits()


def assemble(
    csr: Csr,
    nodes: Sequence[Hashable] | None = None,
    name: str | None = None,
    metadata: Mapping[str, Any] | None = None,
    node_data: Attributes = NO_ATTRIBUTES,
    traits: Traits = _PLAIN,
    edge_data: Attributes = NO_ATTRIBUTES,
    loops: Array | None = None,
    downward: Array | None = None,
) -> WeightedGraph:
    """Wrap arrays that already obey the input policy, and that nobody else will change."""
    if nodes is None:
        nodes = range(csr.n_nodes)
    slots = {
        "_csr": csr.frozen(),
        "_node_data": node_data,
        "_edge_data": edge_data,
        "_traits": traits,
        "_loops": loops,
        "_downward": downward,
        "nodes": nodes if isinstance(nodes, range) else tuple(nodes),
        "name": name,
        "metadata": dict(metadata or {}),
    }
    graph = object.__new__(WeightedGraph)
    for slot, value in slots.items():
        object.__setattr__(graph, slot, value)  # The graph's own refuses.
    return graph


# The package's way to a graph's private parts. They are called for each of many small graphs.
csr_of: Callable[[WeightedGraph], Csr] = attrgetter("_csr")
traits_of: Callable[[WeightedGraph], Traits] = attrgetter("_traits")
node_data_of: Callable[[WeightedGraph], Attributes] = attrgetter("_node_data")
edge_data_of: Callable[[WeightedGraph], Attributes] = attrgetter("_edge_data")
loops_of: Callable[[WeightedGraph], Array | None] = attrgetter("_loops")
downward_of: Callable[[WeightedGraph], Array | None] = attrgetter("_downward")


def edges_of(graph: WeightedGraph) -> tuple[Array, Array, Array]:
    """Tails, heads and weights of each arc, or of each undirected edge once, in order."""
    return csr_of(graph).edges(np.array(graph.is_directed()))


def edges_and_loops(graph: WeightedGraph) -> tuple[Array, Array, Array]:
    """What `edges_of` gives, followed by the loops."""
    tails, heads, weights = edges_of(graph)
    looped = np.flatnonzero(graph.loops)
    return (
        np.append(tails, looped),
        np.append(heads, looped),
        np.append(weights, graph.loops[looped]),
    )


def edges_behind(graph: WeightedGraph, entries: Array) -> Array:
    """The numbers, in the order of `edges_of`, of the edges behind some of the graph's entries."""
    if graph.is_directed():
        return entries
    is_listed = csr_of(graph).rows() < csr_of(graph).indices
    return (is_listed.cumsum() - 1)[entries[is_listed[entries]]]


def positions_of(graph: WeightedGraph, nodes: Iterable[Hashable]) -> Array:
    """The rows of the nodes that have these labels."""
    if isinstance(nodes, str) or not isinstance(nodes, Iterable):
        raise WrongTypeError(f"nodes must be a list of nodes. For one node, pass [{nodes!r}].")
    check_distinct(graph.nodes, "nodes are chosen by their labels here")
    row_of = dict(zip(graph.nodes, range(graph.n_nodes), strict=True))
    labels = list(nodes)
    if any(isinstance(label, bool | np.bool_) for label in labels):
        raise WrongTypeError("nodes must be labels, not a mask. Pass graph.node_data.index[mask].")
    if unknown := [label for label in labels if label not in row_of]:
        raise EgoEmbedError(
            f"the graph has no node {listing(unknown, 4)}; it has {listing(graph.nodes, 4)}."
        )
    if not labels:
        raise EgoEmbedError("no nodes were chosen. Give at least one.")
    return np.array([row_of[label] for label in labels])


def isolated_nodes(graph: WeightedGraph) -> Array:
    """The positions of the nodes that no edge joins to another."""
    csr = csr_of(graph)
    return np.flatnonzero(csr.degrees() + np.bincount(csr.indices, minlength=csr.n_nodes) == 0)


def renamed(
    graph: WeightedGraph, name: str | None, metadata: Mapping[str, Any] | None = None
) -> WeightedGraph:
    """A copy of a graph under another name, with more metadata."""
    metadata = {**graph.metadata, **(metadata or {})}
    return assemble(
        csr_of(graph),
        graph.nodes,
        name,
        metadata,
        node_data_of(graph),
        traits_of(graph),
        edge_data_of(graph),
        loops_of(graph),
        downward_of(graph),
    )


def with_weights(
    graph: WeightedGraph, csr: Csr, edge_data: Attributes = NO_ATTRIBUTES
) -> WeightedGraph:
    """A graph with another's nodes, name and metadata, but with these edges and no loops."""
    signed = bool(csr.data.min(initial=0) < 0)
    traits = traits_of(graph)._replace(signed=signed, one_sided=False, diagonal="empty")
    return assemble(
        csr, graph.nodes, graph.name, graph.metadata, node_data_of(graph), traits, edge_data
    )


def check_distinct(nodes: Sequence[Hashable], consequence: str) -> None:
    """Refuse nodes that share a label, as igraph's may, where labels must tell nodes apart."""
    if not isinstance(nodes, range) and len(set(nodes)) < len(nodes):
        twice = Counter(nodes).most_common(1)[0][0]
        raise EgoEmbedError(f"several nodes are called {twice!r}, and {consequence}. Rename them.")


def export(graph: WeightedGraph, output: str) -> Any:
    """The graph as the kind of object that `output` names."""
    kind = choice("output", output, OUTPUTS)
    if kind == "egoembed":
        return graph
    return graph.to_networkx() if kind == "networkx" else graph.to_igraph()


def check_bare_sizes(sizes: Collection[int], cure: str = "use a metric such as 'profile'") -> None:
    """Refuse matrices without labels that differ in size."""
    if len(sizes) > 1:
        raise EgoEmbedError(
            f"matrices without labels have {min(sizes)} and {max(sizes)} rows, so their nodes "
            f"cannot be matched. Label the rows and columns (a DataFrame), or {cure}."
        )


_WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d{0,30}")


def _twin(node: Hashable) -> Hashable | None:
    """The text of a whole number, or the number that a text spells in the plainest way."""
    if isinstance(node, str):
        return int(node) if _WHOLE_NUMBER.fullmatch(node) else None
    is_whole = isinstance(node, Real) and not isinstance(node, bool) and node % 1 == 0
    return str(int(node)) if is_whole else None  # type: ignore[call-overload]


def united_nodes(orders: Iterable[Sequence[Hashable]]) -> list[Hashable]:
    """The distinct nodes of several graphs, each under the name by which it came first.

    The number 7 is the text "7", unless one graph holds both.
    """
    distinct = dict.fromkeys(orders)
    nodes = dict.fromkeys(chain.from_iterable(distinct))
    if len({isinstance(node, str) for node in nodes}) < 2:
        return list(nodes)
    doubled = {node for node in nodes if _twin(node) in nodes}
    for order in distinct:
        own = doubled.intersection(order)
        doubled -= {node for node in own if _twin(node) in own}
    united: dict[Hashable, None] = {}
    for node in nodes:
        if not (node in doubled and _twin(node) in united):
            united[node] = None
    return list(united)


class NodePlaces(dict[Hashable, int]):
    """The place of each of some nodes, under either spelling. An unknown node has the place -1."""

    def __init__(self, nodes: Sequence[Hashable]) -> None:
        super().__init__(zip(nodes, range(len(nodes)), strict=True))

    def __missing__(self, node: Hashable) -> int:
        return self.get(_twin(node), -1)
