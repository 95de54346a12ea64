"""How a distance works on many graphs at once: one base class, and a protocol for each ability."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from .._collections.packing import MOST_GRAPHS
from .._collections.stream import FEW_GRAPHS, each_graph
from .._features.source import NodeFeatures
from .._graph.batch import Batch
from .._graph.core import WeightedGraph
from .._graph.policy import Uses
from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .._support.limits import MAX_DENSE_NODES, check_memory
from .findings import Findings
from .row_distances import euclidean_rows
from .summaries import Summaries, Summary


class Departure(NamedTuple):
    """How one graph departs from others: its distance to each, and what lies behind that."""

    distances: Array
    features: dict[str, float]
    nodes: list[Any]


class Engine:
    """The two steps of a distance: reduce a batch to summaries, and compare two sets of those.

    Summaries are named arrays, which can be saved, unless a subclass says otherwise.
    """

    is_slow = False  # whether graphs are reduced one by one, at a cost that `check_sizes` bounds

    @property
    def title(self) -> str:
        """What to call the distance in a message."""
        raise NotImplementedError

    @property
    def uses(self) -> Uses:
        """What the graphs should keep."""
        return ()

    @property
    def edge_labels(self) -> tuple[Hashable, ...]:
        """The edges' attributes that it reads as categories, and which are thus no weights."""
        return ()

    @property
    def most_graphs(self) -> int:
        """How many graphs a batch should hold."""
        return FEW_GRAPHS if self.is_slow else MOST_GRAPHS

    def reduce(self, batch: Batch, threads: int = 1) -> Any:
        """The summaries of a batch."""
        raise NotImplementedError

    def pack(self, summaries: Iterable[Any]) -> Any:
        """Collect the summaries of single graphs."""
        return Summaries.pack(summaries)

    def join(self, parts: Iterable[Any]) -> Any:
        """Join what `reduce` gave."""
        return Summaries.joined(parts)

    def block(self, rows: Any, columns: Any, upper: bool = False) -> Array:
        """Compare all with all. With `upper`, both begin alike and only cells j > i matter."""
        raise NotImplementedError

    def departure(self, summary: Any, references: list[Any]) -> Departure:
        """Compare one summary with a few others."""
        (distances,) = self.block(self.pack([summary]), self.pack(references))
        return Departure(distances, self.feature_parts(summary, references), [])

    def feature_parts(self, summary: Any, references: list[Any]) -> dict[str, float]:
        """Each feature's part in those distances, if the distance has features."""
        return {}

    def tile_shape(self, summaries: Any) -> tuple[int, int]:
        """How many rows and columns of a matrix one task should have, with such summaries."""
        return 16, 512

    def check_sizes(self, sizes: Array) -> None:
        """Refuse, before any work, graphs with these numbers of nodes."""

    def check_together(self, *sides: Any) -> None:
        """Warn if the graphs with these summaries cannot be compared well."""

    def check_queries(self, queries: Any, stored: Any) -> None:
        """Refuse new graphs that cannot be compared with the stored ones."""

    def settings(self) -> dict[str, Any]:
        """Everything that decides the results, as plain values for a saved file."""
        raise NotImplementedError

    def accepts(self, summaries: Summaries) -> bool:
        """Whether stored summaries are sound. Kernels do not check bounds, so this must."""
        return all(summaries.segments(name).sizes.all() for name in summaries.fields)


@runtime_checkable
class Embedding(Protocol):
    """A way to turn each graph into one row of numbers."""

    @property
    def uses(self) -> Uses: ...

    @property
    def most_graphs(self) -> int: ...

    def rows(self, batch: Batch, threads: int = 1) -> Array: ...

    def n_columns(self) -> int: ...

    def column_names(self) -> list[str]: ...


@runtime_checkable
class Explainer(Protocol):
    """An engine that can tell why graphs differ."""

    def descriptions(self, batch: Batch, threads: int = 1) -> list[Any]:
        """What `findings` needs to know of each graph."""

    def findings(self, a: list[Any], b: list[Any]) -> Findings:
        """What sets two groups of described graphs apart, down to their nodes."""

    def contrast(self, a: Any, b: Any) -> Findings:
        """The same shares from the groups' summaries alone, which name no node's values."""


@runtime_checkable
class FromFeatures(Protocol):
    """An engine that needs only d, c and p, which several can then share."""

    def from_features(self, features: NodeFeatures) -> Summaries: ...


class OneByOne(Engine):
    """The engine of a method that holds a dense matrix, and so takes each graph by itself."""

    is_slow = True

    def reduce_graph(self, graph: WeightedGraph, threads: int) -> Summary:
        """The summary of one graph."""
        raise NotImplementedError

    def between(self, a: Summary, b: Summary) -> float:
        """The distance between two summaries."""
        raise NotImplementedError

    def reduce(self, batch: Batch, threads: int = 1) -> Summaries:
        with batch.about(int(batch.nodes.sizes.argmax())):
            self.check_sizes(batch.nodes.sizes.max(keepdims=True))
        return Summaries.pack(each_graph(self.reduce_graph, batch, threads))

    def block(self, rows: Summaries, columns: Summaries, upper: bool = False) -> Array:
        return pair_by_pair(self.between, list(rows), list(columns), upper)


class RowEngine(Engine):
    """The Euclidean distance between one row for each graph."""

    def rows(self, batch: Batch, threads: int = 1) -> Array:
        """A row for each graph."""
        raise NotImplementedError

    def n_columns(self) -> int:
        """The length of a row."""
        raise NotImplementedError

    def column_names(self) -> list[str]:
        """A name for each column."""
        return [f"{self.title}_{column}" for column in range(self.n_columns())]

    def reduce(self, batch: Batch, threads: int = 1) -> Summaries:
        return Summaries.of_tables(row=self.rows(batch, threads))

    def block(self, rows: Summaries, columns: Summaries, upper: bool = False) -> Array:
        return euclidean_rows(rows.table("row"), columns.table("row"))

    def tile_shape(self, summaries: Summaries) -> tuple[int, int]:
        return 256, 8192

    def accepts(self, summaries: Summaries) -> bool:
        return bool((summaries.segments("row").sizes == self.n_columns()).all())


def pair_by_pair(
    compare: Callable[[Any, Any], float], rows: list[Any], columns: list[Any], upper: bool
) -> Array:
    """Fill a block with one call for each pair."""
    block = np.zeros((len(rows), len(columns)))
    for i, a in enumerate(rows):
        for j in range(i + 1 if upper else 0, len(columns)):
            block[i, j] = compare(a, columns[j])
    return block


def check_dense(method: str, sizes: Array, copies: float) -> None:
    """Refuse graphs too large for a method that holds `copies` float64 matrices of N x N."""
    n = int(sizes.max(initial=0))
    cure = "Use a cheaper metric, such as 'signature' or 'dcp'."
    if n > MAX_DENSE_NODES:
        raise EgoEmbedError(
            f"{method} holds an N x N matrix and takes up to {MAX_DENSE_NODES:,} nodes, not {n:,}. "
            f"{cure}"
        )
    check_memory(copies * 8 * n * n, f"{method} on {n:,} nodes", cure)
