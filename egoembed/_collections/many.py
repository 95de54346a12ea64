"""What counts as many graphs, and the names and columns that they carry."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._graph.batch import Batch
from .._graph.columns import find_column
from .._graph.convert import kind_of, own_attributes
from .._graph.core import Traits
from .._graph.data import Attributes, categories
from .._graph.frames import read_frame
from .._graph.long_table import LongTable
from .._graph.policy import Policy
from .._graph.records import stack_axis
from .._io.files import FileSet, graph_name
from .._io.options import READING_NOTES
from .._support.checks import Array
from .._support.errors import EgoEmbedError, WrongTypeError, listing, show
from .._support.jit import kernel, scramble
from .._support.segments import Which, picked

SIZES = {"nodes": "n_nodes", "edges": "n_edges"}  # the columns that every graph has
MATCHED_BY = "matched_by"  # holds the title of a table's ids, where several graphs share a row


@dataclass
class GraphInfos:
    """What is remembered of some graphs after they are dropped. Each list has an item for each.

    A fingerprint is None unless the run asked for it.
    """

    names: list[Any] = field(default_factory=list)
    metadata: list[dict[str, Any]] = field(default_factory=list)
    n_nodes: list[int] = field(default_factory=list)
    n_edges: list[int] = field(default_factory=list)
    traits: list[Traits] = field(default_factory=list)
    fingerprints: list[Any] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.names)

    def take(self, which: Which) -> "GraphInfos":
        """Those of some of the graphs."""
        return GraphInfos(*(picked(column, which) for column in vars(self).values()))

    def extend(self, others: "GraphInfos") -> None:
        """Add those of further graphs."""
        for name, column in vars(self).items():
            column.extend(getattr(others, name))


class GraphNames(list[Hashable | None]):
    """Each graph's name, or None, and a way to the columns in their metadata."""

    def __init__(self, infos: GraphInfos) -> None:
        super().__init__(infos.names)
        self.infos = infos

    @property
    def are_positions(self) -> bool:
        """Whether the names only stand in for those that the graphs lack."""
        return all(traits.unnamed for traits in self.infos.traits)

    def titles(self) -> list[Hashable]:
        """The columns that any graph has."""
        return list(dict.fromkeys(chain(*self.infos.metadata, SIZES)))

    def column(self, title: Hashable, noun: str) -> pd.Series:
        """One column in the graphs' order, with None where a graph has no value."""
        found: Any = find_column(title, self.titles())
        if found is None:
            shown = [each for each in self.titles() if each not in READING_NOTES]
            raise EgoEmbedError(
                f"the {noun} {show(title)} name no column of the graphs, which have "
                f"{listing(shown, 20)}. Choose one, or give a value for each graph (--labels)."
            )
        if found in SIZES:
            return pd.Series(getattr(self.infos, SIZES[found]), name=found)
        values = [metadata.get(found) for metadata in self.infos.metadata]
        is_categorical = found in self.infos.traits[0].categorical
        return pd.Series(values, name=found, dtype="category" if is_categorical else None)


def is_path(obj: object) -> bool:
    """Whether `obj` names a file."""
    return isinstance(obj, str) or hasattr(type(obj), "__fspath__")


def is_pandas(obj: object) -> bool:
    """Whether `obj` is a Series or DataFrame."""
    return isinstance(obj, pd.Series | pd.DataFrame)


def only_counts_rows(index: pd.Index) -> bool:
    """Whether a pandas index is 0, 1, 2 and so on, as it is where nobody gave one."""
    return index.equals(pd.RangeIndex(len(index)))


def check_many(graphs: Any) -> None:
    """Refuse what cannot stand for many graphs, without reading it."""
    if not (is_path(graphs) or isinstance(graphs, FileSet) or kind_of(graphs) == "table"):
        keyed(graphs)


def keyed(graphs: Any) -> Iterator[tuple[Hashable | None, Any]]:
    """Check that `graphs` is a collection, and pair each item with its key, if it has one."""
    kind = kind_of(graphs)
    if kind == "geometric" and hasattr(graphs, "to_data_list"):
        if getattr(getattr(graphs, "adj", None), "ndim", 0) == 3 and not hasattr(graphs, "ptr"):
            raise EgoEmbedError(
                "a batch from DenseDataLoader does not tell its graphs apart. Pass the dataset."
            )
        return ((None, graph) for graph in graphs.to_data_list())
    if kind == "numpy" and graphs.shape[0] != graphs.shape[1]:
        raise EgoEmbedError(
            f"expected many graphs but got one array of shape {graphs.shape}. If each row is a "
            "graph, rebuild the matrices: [scipy.spatial.distance.squareform(row) for row in X] "
            "for upper triangles, nilearn's vec_to_sym_matrix for lower ones, or "
            "X.reshape(len(X), n, n) for whole matrices."
        )
    if kind:
        raise EgoEmbedError("expected many graphs but got one. Pass a list: [graph].")
    if isinstance(graphs, Mapping) or (is_pandas(graphs) and not only_counts_rows(graphs.index)):
        return iter(graphs.items())
    graphs = _graphs_first(graphs)
    is_map_style = hasattr(graphs, "__getitem__") and hasattr(graphs, "__len__")
    if is_map_style and not hasattr(graphs, "__iter__"):  # as PyTorch's datasets are
        graphs = map(graphs.__getitem__, range(len(graphs)))
    if not isinstance(graphs, Iterable):
        raise WrongTypeError(
            f"expected many graphs but got {type(graphs).__name__}. Pass a list of graphs."
        )
    return zip(repeat(None), graphs)


def _graphs_first(graphs: Any) -> Any:
    """A stack of nodes by nodes by graphs with its last axis first, and anything else as it is."""
    if isinstance(graphs, np.ndarray) and graphs.ndim == 3 and graphs.dtype != object:
        # A cube without symmetry is not refused, since a training fold can be one by chance.
        with suppress(EgoEmbedError):
            return np.moveaxis(graphs, stack_axis(graphs) or 0, 0)
    return graphs


def names_in(samples: Any) -> list[Hashable | None]:
    """The name of each graph or row of a collection in memory, or None where it has none."""
    if hasattr(samples, "__egoembed_batch__"):
        return GraphNames(infos_of(samples.__egoembed_batch__()))
    if is_pandas(samples) and samples.ndim == 2:
        is_unnamed = samples.index.name is None and only_counts_rows(samples.index)
        return [None] * len(samples) if is_unnamed else list(samples.index)
    if isinstance(samples, Sequence | Mapping) or getattr(samples, "ndim", 0) == 1:
        return [_own_name(item) if key is None else key for key, item in keyed(samples)]
    count = _graphs_first(samples).shape[0] if hasattr(samples, "shape") else len(samples)
    return [None] * count


def _own_name(graph: Any) -> str | None:
    """The name that a graph carries, or that its file gives it."""
    return graph_name(Path(graph)) if is_path(graph) else own_attributes(graph)[0]


def known_count(graphs: Any) -> int:
    """How many graphs or files a collection has, or 0 if only reading it would tell."""
    check_many(graphs)
    if isinstance(graphs, FileSet):
        return len(graphs.files)
    is_sized = isinstance(graphs, Sized) and not (is_path(graphs) or kind_of(graphs))
    return len(_graphs_first(graphs)) if is_sized else 0


def batch_of_table(edges: Any, policy: Policy, **roles: Any) -> Batch:
    """The graphs of a long table of edges. `roles` name its columns graph, source and target."""
    table = read_frame(edges, policy, **roles)
    if not isinstance(table, LongTable):
        raise EgoEmbedError(
            "expected many graphs but got one table, without a column called graph. Pass a list, "
            "[table], or name that column in GraphCollection(table, graph=...)."
        )
    batches = (batch for _, batch in table.batches(policy))
    return replace(Batch.joined(batches), names=table.names)


_RICH = 10  # kinds of edge, with which two graphs are not equal by chance

# What the design of a study needs to know of a graph. It is the same in every process.
FINGERPRINT = [
    ("content", np.uint64),  # a hash of all its nodes, edges and attributes
    ("nodes", np.uint64),  # a hash of the set of its nodes' names
    ("is_rich", bool),  # whether only a copy would have the same content, unlike a ring or a star
    ("amount", float),  # the log of its summed magnitudes
]


def infos_of(batch: Batch, fingerprints: bool = False) -> GraphInfos:
    """What is remembered of each graph of a batch."""
    return GraphInfos(
        batch.called,
        batch.metadata,
        batch.nodes.sizes.tolist(),
        batch.edges.sizes.tolist(),
        batch.traits,
        _fingerprints(batch) if fingerprints else [None] * len(batch),
    )


def log_amounts(batch: Batch) -> Array:
    """The log of each graph's summed magnitudes, which is -inf for a graph without edges."""
    batch = batch.with_diagonal()
    magnitudes = np.abs(batch.csr.data)
    unit = magnitudes.max(initial=1.0)  # which keeps the sums in range
    magnitudes /= unit
    with np.errstate(divide="ignore"):
        return np.log(batch.entries.sum(magnitudes)) + np.log(unit)


def _fingerprints(batch: Batch) -> list[tuple[Any, ...]]:
    """The fields of `FINGERPRINT` for each graph. A node is known by the text of its name."""
    names = pd.util.hash_array(np.fromiter(map(str, chain.from_iterable(batch.labels)), object))
    nodes = _with_attributes(names + batch.loop_weights.view(np.uint64), batch.node_data)
    contents = batch.nodes.reduce(np.add, nodes)
    if batch.edge_data:
        tails, heads, _ = batch.edge_list()
        edges = _with_attributes(names[tails] + names[heads], batch.edge_data)
        contents += batch.edges.reduce(np.add, edges)
    weights = batch.csr.data.view(np.uint64)
    n_kinds = np.zeros(len(batch), np.int64)
    arrays = batch.csr.indptr, batch.csr.indices, weights, batch.nodes.offsets
    _hash_edges(*arrays, names, contents, n_kinds)
    columns = contents, batch.nodes.reduce(np.add, names), n_kinds == _RICH, log_amounts(batch)
    return list(zip(*(column.tolist() for column in columns), strict=True))


def _with_attributes(hashes: Array, data: Attributes) -> Array:
    """Mix every attribute of the nodes or edges into their hashes."""
    for key in sorted(data.columns, key=str):
        column = data.columns[key]
        if column.values.dtype == object:
            parts = [categories(data, [key], len(hashes)).hashes()]
        else:
            numbers = column.values.astype(float).reshape(len(hashes), -1)
            parts = list(np.where(column.is_present(), numbers.T, np.nan).view(np.uint64))
        for part in parts:
            hashes = pd.util.hash_array(hashes + part)
    return hashes


@kernel
def _hash_edges(
    starts: Array,
    heads: Array,
    weights: Array,
    offsets: Array,
    names: Array,
    contents: Array,
    n_kinds: Array,
) -> None:
    """Add each graph's weighted arcs to its hash, and count up to `_RICH` kinds of edge in it.

    Edges are of one kind if they agree in weight, and in the weights within two steps of their
    ends.
    """
    near = np.zeros(len(names), np.uint64)  # a hash of each node's weights
    colours = np.zeros(len(names), np.uint64)  # and one of its neighbours' weights
    kinds = np.zeros(_RICH, np.uint64)
    for graph in range(len(contents)):
        for i in range(offsets[graph], offsets[graph + 1]):
            for arc in range(starts[i], starts[i + 1]):
                weight = scramble(weights[arc])
                near[i] += weight
                contents[graph] += scramble(weight + (names[i] << np.uint64(1)) + names[heads[arc]])
        for i in range(offsets[graph], offsets[graph + 1]):
            for arc in range(starts[i], starts[i + 1]):
                colours[i] += scramble(weights[arc] + near[heads[arc]])
        for i in range(offsets[graph], offsets[graph + 1]):
            for arc in range(starts[i], starts[i + 1]):
                if n_kinds[graph] == _RICH:
                    break
                kind = weights[arc] + scramble(colours[i]) + scramble(colours[heads[arc]])
                if kind not in kinds[: n_kinds[graph]]:
                    kinds[n_kinds[graph]] = kind
                    n_kinds[graph] += 1
