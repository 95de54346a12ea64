"""What counts as many graphs, and the names that they carry."""

import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, Sized
from itertools import repeat
from pathlib import Path
from typing import Any

from .._graph.convert import kind_of, own_attributes
from .._io.files import FileSet, graph_name
from .._support.errors import EgoEmbedError, WrongTypeError
from .graph_info import infos_of
from .named_columns import GraphNames


def is_path(obj: object) -> bool:
    """Whether `obj` names a file."""
    return isinstance(obj, str) or hasattr(type(obj), "__fspath__")


def is_pandas(obj: object) -> bool:
    """Whether `obj` is a Series or DataFrame, without importing pandas to find out."""
    pandas = sys.modules.get("pandas")
    return bool(pandas and isinstance(obj, pandas.Series | pandas.DataFrame))


def only_counts_rows(index: Any) -> bool:
    """Whether a pandas index is 0, 1, 2 and so on, as it is where nobody gave one."""
    return index.equals(sys.modules["pandas"].RangeIndex(len(index)))


def keyed(graphs: Any) -> Iterator[tuple[Hashable | None, Any]]:
    """Check that `graphs` is a collection, and pair each item with its key, if it has one."""
    kind = kind_of(graphs)
    if kind == "geometric" and hasattr(graphs, "to_data_list"):
        return ((None, graph) for graph in graphs.to_data_list())
    if kind == "numpy" and graphs.shape[0] != graphs.shape[1]:
        raise EgoEmbedError(
            f"expected many graphs but got one array of shape {graphs.shape}. If each row is a "
            "graph, rebuild the matrices: [scipy.spatial.distance.squareform(row) for row in X] "
            "for upper triangles, nilearn's vec_to_sym_matrix for lower ones, or "
            "X.reshape(len(X), n, n) for whole matrices."
        )
    if kind == "table":
        raise EgoEmbedError(
            "expected many graphs but got one table. Pass a list: [graph]. If a column tells "
            "several graphs apart, pass GraphCollection(table)."
        )
    if kind:
        raise EgoEmbedError("expected many graphs but got one. Pass a list: [graph].")
    if isinstance(graphs, FileSet):
        return ((None, graph) for graph in graphs.load())
    if is_path(graphs):
        raise EgoEmbedError(
            "expected many graphs but got one path. Pass a list of paths, or read_graphs(path)."
        )
    if isinstance(graphs, Mapping) or (is_pandas(graphs) and not only_counts_rows(graphs.index)):
        return iter(graphs.items())
    if not isinstance(graphs, Iterable):
        raise WrongTypeError(
            f"expected many graphs but got {type(graphs).__name__}. Pass a list of graphs."
        )
    return zip(repeat(None), graphs)


def names_in(samples: Any) -> list[Hashable | None]:
    """The name of each graph or row of a collection in memory, or None where it has none."""
    if hasattr(samples, "__egoembed_batch__"):
        return GraphNames(infos_of(samples.__egoembed_batch__()))
    if is_pandas(samples) and samples.ndim == 2:
        is_unnamed = samples.index.name is None and only_counts_rows(samples.index)
        return [None] * len(samples) if is_unnamed else list(samples.index)
    if isinstance(samples, Sequence | Mapping) or getattr(samples, "ndim", 0) == 1:
        return [_own_name(item) if key is None else key for key, item in keyed(samples)]
    count = samples.shape[0] if hasattr(samples, "shape") else len(samples)
    return [None] * count


def _own_name(graph: Any) -> str | None:
    if is_path(graph):
        return graph_name(Path(graph))
    name, _ = own_attributes(graph)
    return name


def known_count(graphs: Any) -> int:
    """How many graphs or files a collection has, as far as that is known before reading it."""
    keyed(graphs)
    if isinstance(graphs, FileSet):
        return len(graphs.files)
    return len(graphs) if isinstance(graphs, Sized) else 0
