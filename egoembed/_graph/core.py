"""The checked graph that everything past the entrance works on."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np
from scipy import sparse

from .._support.checks import Array, choice
from .._support.errors import EgoEmbedError, NewerVersionError, WrongTypeError
from .._support.public import public
from .node_data import NodeData

if TYPE_CHECKING:
    import igraph
    import networkx
    import pandas

OUTPUTS = ("egoembed", "networkx", "igraph")
_PICKLE_VERSION = 1  # earlier pickles call `assemble`


class Csr(NamedTuple):
    """Weights with sorted rows, no zeros and no diagonal. Indices are int32.

    They are symmetric unless the graph is directed, and positive unless it is signed.
    """

    indptr: Array
    indices: Array
    data: Array

    @property
    def n_nodes(self) -> int:
        return len(self.indptr) - 1

    def frozen(self) -> "Csr":
        """Lock the arrays, which also gives every kernel one type to compile for."""
        arrays = [np.asarray(array) for array in self]
        for array in arrays:
            array.flags.writeable = False
        return Csr(*arrays)

    @classmethod
    def of(cls, matrix: Any) -> "Csr":
        """The arrays of a SciPy CSR matrix that nobody else holds, without its stored zeros."""
        matrix.eliminate_zeros()
        matrix.sort_indices()
        indptr, indices = (np.asarray(array, np.int32) for array in (matrix.indptr, matrix.indices))
        return cls(indptr, indices, np.asarray(matrix.data, float)).frozen()

    def rows(self) -> Array:
        """The row of each entry."""
        return np.repeat(np.arange(self.n_nodes, dtype=np.int32), np.diff(self.indptr))

    def edges(self) -> tuple[Array, Array, Array]:
        """Each edge of symmetric weights once, as (lower end, higher end, weight), in order of the
        ends.
        """
        rows = self.rows()
        upper = np.flatnonzero(rows < self.indices)
        return rows[upper], self.indices[upper], self.data[upper]

    def matrix(self, data: Array | None = None) -> sparse.csr_array:
        """A SciPy view, optionally with other values on the same edges."""
        values = self.data if data is None else data
        matrix = sparse.csr_array(
            (values, self.indices, self.indptr), shape=(self.n_nodes, self.n_nodes)
        )
        matrix.has_canonical_format = True
        return matrix


class Traits(NamedTuple):
    """What kind of graph this is, and what is remembered of how it was given."""

    directed: bool = False
    signed: bool = False
    direction_guessed: bool = False  # directed="auto" had to judge by the edges
    bare: bool = False  # it was a matrix without labels, so its nodes are only positions
    weight_name: Hashable = "weight"


@public()
class WeightedGraph:
    """An immutable weighted graph, already checked.

    Get one from `as_graph`, `read_graph` or `datasets.make_graph`. Every function accepts it
    without converting or checking it again. It is undirected with positive weights unless it was
    converted with ``directed=`` or ``negative="keep"``.

    Attributes
    ----------
    weights : scipy.sparse.csr_array of shape (n_nodes, n_nodes)
        Read-only. ``weights[i, j]`` is the arc from i to j; an undirected graph has both arcs.
    nodes : sequence
        The label of each row of `weights`.
    node_data : pandas.DataFrame
        The nodes' attributes. In a two-mode graph, the column ``"side"`` is 0 for rows and 1 for
        columns.
    name : str or None
    metadata : dict
        What came with the graph, such as its ``"label"``.
    n_nodes, n_edges : int

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> graph = ee.as_graph(nx.les_miserables_graph())
    >>> graph.n_nodes, graph.n_edges, graph.nodes[0]
    (77, 254, 'Napoleon')
    """

    __networkx_backend__ = "egoembed"
    __slots__ = ("__weakref__", "_csr", "_node_data", "_traits", "metadata", "name", "nodes")

    _csr: Csr
    _node_data: NodeData
    _traits: Traits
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
            "traits": tuple(self._traits),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise NewerVersionError("this graph was pickled by a newer egoembed. Upgrade it.")
        node_data = NodeData.from_plain(state["node_data"])
        names = state["nodes"], state["name"], state["metadata"]
        _fill(self, Csr(*state["csr"]), *names, node_data, Traits(*state["traits"]))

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
    def node_data(self) -> "pandas.DataFrame":
        """The nodes' attributes as they were at conversion, indexed by node label."""
        return self._node_data.table(self.nodes)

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

    def to_networkx(self) -> "networkx.Graph":
        """Return a NetworkX Graph or DiGraph with the edge attribute ``weight`` and the nodes'
        attributes.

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
        tails, heads, weights = edges_of(self)
        graph.add_weighted_edges_from(
            zip(labels[tails], labels[heads], weights.tolist(), strict=True)
        )
        return graph

    def to_igraph(self) -> "igraph.Graph":
        """Return an igraph graph with the edge attribute ``weight``, the nodes' attributes, and
        labels as ``name``.

        Examples
        --------
        >>> import numpy as np, egoembed as ee
        >>> ee.as_graph(np.array([[0, 3], [3, 0]])).to_igraph().es["weight"]
        [3.0]
        """
        import igraph

        tails, heads, weights = edges_of(self)
        attributes = {str(key): values for key, values in self._node_data.to_columns().items()}
        # Igraph's own name for the labels of nodes that also have a "name".
        if not isinstance(self.nodes, range):
            attributes["_nx_name" if "name" in attributes else "name"] = list(self.nodes)
        return igraph.Graph(
            self.n_nodes,
            list(zip(tails.tolist(), heads.tolist(), strict=True)),
            directed=self.is_directed(),
            graph_attrs=self._attributes(),
            vertex_attrs=attributes,
            edge_attrs={"weight": weights.tolist()},
        )

    def _attributes(self) -> dict[str, Any]:
        return {**self.metadata, **({"name": self.name} if self.name else {})}


_PLAIN = Traits()


def assemble(
    csr: Csr,
    nodes: Sequence[Hashable] | None = None,
    name: str | None = None,
    metadata: Mapping[str, Any] | None = None,
    node_data: NodeData | None = None,
    traits: Traits = _PLAIN,
) -> WeightedGraph:
    """Wrap arrays that already obey the input policy, and that nobody else will change."""
    graph = object.__new__(WeightedGraph)
    nodes = range(csr.n_nodes) if nodes is None else nodes
    _fill(graph, csr, nodes, name, metadata or {}, node_data or NodeData(), traits)
    return graph


def _fill(
    graph: WeightedGraph,
    csr: Csr,
    nodes: Sequence[Hashable],
    name: str | None,
    metadata: Mapping[str, Any],
    node_data: NodeData,
    traits: Traits,
) -> None:
    """Set the slots of a new graph, which its own ``__setattr__`` refuses to do."""
    set_slot = object.__setattr__
    set_slot(graph, "_csr", csr.frozen())
    set_slot(graph, "_node_data", node_data)
    set_slot(graph, "_traits", traits)
    set_slot(graph, "nodes", nodes if isinstance(nodes, range) else tuple(nodes))
    set_slot(graph, "name", name)
    set_slot(graph, "metadata", dict(metadata))


def csr_of(graph: WeightedGraph) -> Csr:
    """The arrays that kernels work on.

    `fold` has made them symmetric and positive for those that need it.
    """
    return graph._csr


def traits_of(graph: WeightedGraph) -> Traits:
    """The graph's kind and origin."""
    return graph._traits


def node_data_of(graph: WeightedGraph) -> NodeData:
    """The nodes' attributes, without the cost of a table."""
    return graph._node_data


def edges_of(graph: WeightedGraph) -> tuple[Array, Array, Array]:
    """Tails, heads and weights of each arc, or of each undirected edge once, in order."""
    csr = graph._csr
    return (csr.rows(), csr.indices, csr.data) if graph.is_directed() else csr.edges()


def count_isolated(graph: WeightedGraph) -> int:
    """The number of nodes that no edge touches."""
    alone = np.diff(graph._csr.indptr) == 0
    alone[graph._csr.indices] = False
    return int(alone.sum())


def renamed(
    graph: WeightedGraph, name: str | None, metadata: Mapping[str, Any] | None = None
) -> WeightedGraph:
    """The same graph under another name, with more metadata."""
    return assemble(
        graph._csr,
        graph.nodes,
        name,
        {**graph.metadata, **(metadata or {})},
        graph._node_data,
        graph._traits,
    )


def with_weights(graph: WeightedGraph, csr: Csr, directed: bool | None = None) -> WeightedGraph:
    """The same nodes, name and attributes, with other edges."""
    traits = graph._traits._replace(
        directed=graph.is_directed() if directed is None else directed,
        signed=bool(csr.data.min(initial=0) < 0),
    )
    return assemble(csr, graph.nodes, graph.name, graph.metadata, graph._node_data, traits)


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
