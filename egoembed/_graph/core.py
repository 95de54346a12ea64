"""The checked graph that everything past the entrance works on."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np
from scipy import sparse

from .._support.checks import Array, choice
from .._support.errors import EgoEmbedError, WrongTypeError

if TYPE_CHECKING:
    import igraph
    import networkx

OUTPUTS = ("egoembed", "networkx", "igraph")


class Csr(NamedTuple):
    """Symmetric positive weights with sorted rows and no diagonal. Indices are int32."""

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

    def edges(self) -> tuple[Array, Array, Array]:
        """Each edge once, as (lower end, higher end, weight), in order of the ends."""
        rows = np.repeat(np.arange(self.n_nodes, dtype=np.int32), np.diff(self.indptr))
        upper = np.flatnonzero(rows < self.indices)
        return rows[upper], self.indices[upper], self.data[upper]

    def matrix(self, data: Array | None = None) -> sparse.csr_array:
        """A SciPy view, optionally with other values on the same edges."""
        values = self.data if data is None else data
        matrix = sparse.csr_array((values, self.indices, self.indptr), shape=(self.n_nodes, self.n_nodes))
        matrix.has_canonical_format = True
        return matrix


class WeightedGraph:
    """An immutable undirected graph with positive weights, already checked.

    Get one from `as_graph`, `read_graph` or `datasets.make_graph`. Every function accepts it without
    converting or checking it again. It keeps no computed results.

    Attributes
    ----------
    weights : scipy.sparse.csr_array of shape (n_nodes, n_nodes)
        Symmetric and read-only.
    nodes : sequence
        The label of each row of `weights`.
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
    __slots__ = ("__weakref__", "_csr", "metadata", "name", "nodes")

    _csr: Csr
    nodes: Sequence[Hashable]
    name: str | None
    metadata: dict[str, Any]

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise WrongTypeError("a WeightedGraph is not built directly. Call egoembed.as_graph(obj).")

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a WeightedGraph is immutable. For a renamed one, call as_graph(graph, name=...).")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a WeightedGraph is immutable.")

    def __reduce__(self) -> tuple[Any, ...]:
        return assemble, (self._csr, self.nodes, self.name, self.metadata)

    def __repr__(self) -> str:
        name = f"{self.name!r}, " if self.name else ""
        return f"WeightedGraph({name}n_nodes={self.n_nodes}, n_edges={self.n_edges})"

    @property
    def weights(self) -> sparse.csr_array:
        """The symmetric weight matrix."""
        return self._csr.matrix()

    @property
    def n_nodes(self) -> int:
        """The number of nodes, isolated ones included."""
        return self._csr.n_nodes

    @property
    def n_edges(self) -> int:
        """The number of undirected edges."""
        return len(self._csr.data) // 2

    def is_directed(self) -> bool:
        """Return False. NetworkX asks this before it dispatches."""
        return False

    def is_multigraph(self) -> bool:
        """Return False. NetworkX asks this before it dispatches."""
        return False

    def to_networkx(self) -> "networkx.Graph":
        """Return a NetworkX graph with the edge attribute ``weight``.

        Examples
        --------
        >>> import numpy as np, egoembed as ee
        >>> ee.as_graph(np.array([[0, 3], [3, 0]])).to_networkx().edges[0, 1]
        {'weight': 3.0}
        """
        import networkx

        graph = networkx.Graph()
        graph.graph.update(self._attributes())
        graph.add_nodes_from(self.nodes)
        if len(graph) < self.n_nodes:
            twice = Counter(self.nodes).most_common(1)[0][0]
            raise EgoEmbedError(f"several nodes are called {twice!r}, and NetworkX would merge them. Rename them.")
        labels = np.fromiter(self.nodes, object, self.n_nodes)
        low, high, weights = self._csr.edges()
        graph.add_weighted_edges_from(zip(labels[low], labels[high], weights.tolist(), strict=True))
        return graph

    def to_igraph(self) -> "igraph.Graph":
        """Return an igraph graph with the edge attribute ``weight``, and any labels as ``name``.

        Examples
        --------
        >>> import numpy as np, egoembed as ee
        >>> ee.as_graph(np.array([[0, 3], [3, 0]])).to_igraph().es["weight"]
        [3.0]
        """
        import igraph

        low, high, weights = self._csr.edges()
        return igraph.Graph(
            self.n_nodes,
            list(zip(low.tolist(), high.tolist(), strict=True)),
            graph_attrs=self._attributes(),
            vertex_attrs={} if isinstance(self.nodes, range) else {"name": list(self.nodes)},
            edge_attrs={"weight": weights.tolist()},
        )

    def _attributes(self) -> dict[str, Any]:
        return {**self.metadata, **({"name": self.name} if self.name else {})}


def assemble(
    csr: Csr,
    nodes: Sequence[Hashable] | None = None,
    name: str | None = None,
    metadata: Mapping[str, Any] | None = None,
) -> WeightedGraph:
    """Wrap arrays that already obey the input policy, and that nobody else will change."""
    graph = object.__new__(WeightedGraph)
    if nodes is None:
        nodes = range(csr.n_nodes)
    labels = nodes if isinstance(nodes, range) else tuple(nodes)
    values = {"_csr": csr.frozen(), "nodes": labels, "name": name, "metadata": dict(metadata or {})}
    for slot, value in values.items():
        object.__setattr__(graph, slot, value)
    return graph


def csr_of(graph: WeightedGraph) -> Csr:
    """The arrays that kernels work on."""
    return graph._csr


def renamed(graph: WeightedGraph, name: str | None, **metadata: Any) -> WeightedGraph:
    """The same graph under another name, with more metadata."""
    return assemble(graph._csr, graph.nodes, name, {**graph.metadata, **metadata})


def export(graph: WeightedGraph, output: str) -> Any:
    """The graph as the kind of object that `output` names."""
    kind = choice("output", output, OUTPUTS)
    if kind == "egoembed":
        return graph
    return graph.to_networkx() if kind == "networkx" else graph.to_igraph()
