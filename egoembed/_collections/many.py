"""What counts as many graphs, and the names and columns that they carry."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import suppress
from dataclasses import replace
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._graph.batch import Batch
from .._graph.columns import find_column
from .._graph.convert import kind_of, own_attributes
from .._graph.frames import read_frame
from .._graph.long_table import LongTable
from .._graph.policy import Policy
from .._graph.records import stack_axis
from .._io.files import FileSet, graph_name
from .._io.options import READING_NOTES
from .._support.errors import EgoEmbedError, WrongTypeError, listing, show
from .graph_info import infos_of

SIZES = {"nodes": "n_nodes", "edges": "n_edges"}  # the columns that every graph has
MATCHED_BY = "matched_by"  # holds the title of a table's ids, where several graphs share a row


class GraphNames(list[Hashable | None]):
    """Each graph's name, or None, and a way to the columns in their infos' metadata."""

    def __init__(self, infos: Sequence[Any]) -> None:
        super().__init__(info.name for info in infos)
        self.infos = infos

    @property
    def are_positions(self) -> bool:
        """Whether the names only stand in for those that the graphs lack."""
        return all(info.traits.unnamed for info in self.infos)

    def titles(self) -> list[Hashable]:
        """The columns that any graph has."""
        keys = chain.from_iterable(info.metadata for info in self.infos)
        return list(dict.fromkeys(chain(keys, SIZES)))

    def column(self, title: Hashable, noun: str) -> pd.Series:
        """One column in the graphs' order, with None where a graph has no value."""
        found = find_column(title, self.titles())
        if found is None:
            shown = [each for each in self.titles() if each not in READING_NOTES]
            raise EgoEmbedError(
                f"the {noun} {show(title)} name no column of the graphs, which have "
                f"{listing(shown, 20)}. Choose one, or give a value for each graph (--labels)."
            )
        if found in SIZES:
            values = [getattr(info, SIZES[str(found)]) for info in self.infos]
        else:
            values = [info.metadata.get(found) for info in self.infos]
        is_categorical = found in self.infos[0].traits.categorical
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
    if is_path(graph):
        return graph_name(Path(graph))
    name, _ = own_attributes(graph)
    return name


def known_count(graphs: Any) -> int:
    """How many graphs or files a collection has, as far as that is known before reading it."""
    check_many(graphs)
    if isinstance(graphs, FileSet):
        return len(graphs.files)
    return (
        len(_graphs_first(graphs))
        if isinstance(graphs, Sized) and not (is_path(graphs) or kind_of(graphs))
        else 0
    )


def batch_of_table(edges: Any, policy: Policy, **roles: Any) -> Batch:
    """The graphs of a long table of edges. `roles` name its columns graph, source and target."""
    table = read_frame(edges, policy, **roles)
    if not isinstance(table, LongTable):
        raise EgoEmbedError(
            "expected many graphs but got one table, without a column called graph. Pass a list, "
            "[table], or name that column in GraphCollection(table, graph=...)."
        )
    batches = [piece.build(policy, table.names[piece.graphs]) for piece in table.pieces()]
    return replace(Batch.joined(batches), names=table.names)
