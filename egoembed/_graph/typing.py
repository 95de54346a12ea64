"""The types of public arguments. Protocols stand for classes whose libraries load on use."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Protocol, TypeAlias

from scipy import sparse

from .._support.checks import Array
from .._support.files import PathLike
from .core import WeightedGraph


class NetworkXGraph(Protocol):
    """Any of NetworkX's four classes of graph."""

    def adjacency(self) -> Any: ...


class IgraphGraph(Protocol):
    """A graph of igraph."""

    vs: Any

    def get_edgelist(self) -> Any: ...


class GeometricData(Protocol):
    """A graph of PyTorch Geometric."""

    edge_index: Any


class Table(Protocol):
    """A table of pandas, polars or Arrow."""

    @property
    def columns(self) -> Any: ...


GraphObject: TypeAlias = (
    WeightedGraph
    | NetworkXGraph
    | IgraphGraph
    | GeometricData
    | Table
    | Array
    | sparse.sparray
    | sparse.spmatrix
)
GraphLike: TypeAlias = GraphObject | PathLike
Graphs: TypeAlias = Iterable[GraphLike] | Mapping[Any, GraphLike]

# A value for each graph, in their order or by their names.
PerGraph: TypeAlias = Iterable[Any] | Mapping[Hashable, Any]
