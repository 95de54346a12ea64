"""Streams of graphs: each is converted or read, worked on, and dropped."""

import os
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._graph.convert import convert, kind_of, own_attributes
from .._graph.core import WeightedGraph
from .._graph.policy import Policy
from .._io.files import FileSet, GraphFile, read_one
from .._support.checks import Array
from .._support.errors import EgoEmbedError, WrongTypeError
from .._support.notices import about
from .._support.parallel import n_threads, on_cluster, parallel_map

R = TypeVar("R")


class Tag(NamedTuple):
    """What is remembered of a graph after it is dropped."""

    name: Hashable
    metadata: dict[str, Any]
    n_nodes: int
    n_edges: int


@dataclass(frozen=True)
class Run:
    """The arguments that every call on many graphs shares."""

    weight: Hashable | None = "weight"
    n_jobs: int | None = None
    progress: bool = False

    def bar(self, title: str) -> str | None:
        """The title of a progress bar, if one is wanted."""
        return title if self.progress else None


def is_path(obj: object) -> bool:
    """Whether `obj` names a file."""
    return isinstance(obj, str | os.PathLike)


def one_graph(obj: Any, weight: Hashable | None, role: str | None = None) -> WeightedGraph:
    """Convert or read one graph; messages call it by its `role` and name."""
    if is_path(obj):
        return read_one(obj, weight)
    with about(_subject(role, own_attributes(obj)[0])):
        return convert(obj, Policy(weight))


def _subject(role: str | None, name: Hashable | None) -> str | None:
    if name is None:
        return role
    return f"{role} ({name!r})" if role else f"graph {name!r}"


def keyed(graphs: Any) -> Iterator[tuple[Hashable | None, Any]]:
    """Check that `graphs` is a collection, and pair each item with its key, if it has one."""
    if kind_of(graphs):
        raise EgoEmbedError("expected many graphs but got one. Pass a list: [graph].")
    if isinstance(graphs, FileSet):
        return ((None, graph) for graph in graphs.load())
    if is_path(graphs):
        raise EgoEmbedError("expected many graphs but got one path. Pass a list of paths, or read_graphs(path).")
    pandas = sys.modules.get("pandas")
    if isinstance(graphs, Mapping) or (
        pandas and isinstance(graphs, pandas.Series) and not graphs.index.equals(pandas.RangeIndex(len(graphs)))
    ):
        return iter(graphs.items())
    if not isinstance(graphs, Iterable):
        raise WrongTypeError(f"expected many graphs but got {type(graphs).__name__}. Pass a list of graphs.")
    return ((None, item) for item in graphs)


class _Item(NamedTuple):
    position: int
    key: Hashable | None
    source: WeightedGraph | GraphFile
    load: int


def _items(graphs: Any, weight: Hashable | None, noun: str) -> Iterator[_Item]:
    """Convert graphs here, where the caller's objects are; leave files for the workers to read."""
    held = isinstance(graphs, Sequence)
    for position, (key, obj) in enumerate(keyed(graphs)):
        if is_path(obj):
            yield _Item(position, key, GraphFile.single(obj, weight), 0)
            continue
        with about(_subject(f"{noun} {position}", own_attributes(obj)[0] if key is None else key)):
            graph = convert(obj, Policy(weight))
        shared = held and graph is obj and not on_cluster()
        yield _Item(position, key, graph, 0 if shared else graph.n_edges + graph.n_nodes)


def _work(function: Callable[[WeightedGraph, int], R], threads: int, noun: str, item: _Item) -> list[tuple[Tag, R]]:
    results = []
    in_file = isinstance(item.source, GraphFile)
    for graph in item.source.load() if isinstance(item.source, GraphFile) else [item.source]:
        name = graph.name if item.key is None else item.key
        with about(_subject(None if in_file else f"{noun} {item.position}", name)):
            tag = Tag(name, graph.metadata, graph.n_nodes, graph.n_edges)
            results.append((tag, function(graph, threads)))
    return results


def map_graphs(
    function: Callable[[WeightedGraph, int], R], graphs: Any, run: Run, noun: str = "graph"
) -> Iterator[tuple[Tag, R]]:
    """Yield each graph's tag and ``function(graph, threads)``, in order.

    Jobs go to different graphs; where graphs are fewer than jobs, they go inside each graph instead.
    """
    items: Iterator[_Item]
    total = None
    if isinstance(graphs, FileSet) and len(graphs.files) == 1 and not on_cluster():
        stream = graphs.load()
        first = list(islice(stream, 2))
        graphs = first if len(first) < 2 else chain(first, stream)
    if isinstance(graphs, FileSet):
        items, total = (_Item(i, None, file, 0) for i, file in enumerate(graphs.files)), len(graphs.files)
    else:
        keyed(graphs)
        items, total = _items(graphs, run.weight, noun), len(graphs) if isinstance(graphs, Sized) else None
    threads = n_threads(run.n_jobs)
    inside = total is not None and total < threads
    batches = parallel_map(
        partial(_work, function, threads if inside else 1, noun),
        items,
        n_jobs=1 if inside else run.n_jobs,
        progress=run.bar("Graphs"),
        total=total,
        load=lambda item: item.load,
    )
    finish = graphs.namer() if isinstance(graphs, FileSet) else None
    empty = True
    for tag, result in chain.from_iterable(batches):
        empty = False
        yield (Tag._make((*finish(tag.name, tag.metadata), *tag[2:])) if finish else tag), result
    if empty:
        raise EgoEmbedError(
            "none of the files holds a graph. Give one of them on its own to see why."
            if finish
            else "there are no graphs. Pass at least one; note that a generator runs only once."
        )


def names_of(tags: Iterable[Tag], start: int = 0) -> list[Hashable]:
    """Each graph's name, or its position where it has none."""
    return [position if tag.name is None else tag.name for position, tag in enumerate(tags, start)]


def stack_rows(rows: Iterable[Array], count: int | None = None) -> Array:
    """Stack equal rows as they come, without holding them twice."""
    buffer, out = bytearray(), np.empty((0, 0))
    for i, row in enumerate(rows):
        if count is None:
            buffer += row.data
            continue
        out = out if i else np.empty((count, len(row)))
        out[i] = row
    return out if count is not None else np.frombuffer(buffer).reshape(-1, len(row))
