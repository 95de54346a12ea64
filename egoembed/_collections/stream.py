"""Streams of graphs: each is converted or read, worked on, and dropped."""

import zlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._graph.build import fold
from .._graph.convert import convert, ignores_weight, own_attributes, report_ignored_weight
from .._graph.core import Traits, WeightedGraph, traits_of
from .._graph.policy import Policy, Uses
from .._io.files import FileSet, GraphFile
from .._support.checks import Array
from .._support.errors import EgoEmbedError, show
from .._support.notices import Topic, about, notice
from .._support.parallel import n_threads, on_cluster, parallel_map
from .many import is_path, keyed

R = TypeVar("R")


class Tag(NamedTuple):
    """What is remembered of a graph after it is dropped.

    Graphs from files with one `node_key` share their nodes.
    """

    name: Hashable
    metadata: dict[str, Any]
    n_nodes: int
    n_edges: int
    traits: Traits
    node_key: int | None = None


@dataclass(frozen=True)
class Run:
    """The arguments that every call on many graphs shares."""

    policy: Policy = field(default_factory=Policy)
    n_jobs: int | None = None
    progress: bool = False
    compares_nodes: bool = False  # whether tags get a `node_key`

    @classmethod
    def of(
        cls, weight: Hashable | None, n_jobs: int | None = None, progress: bool = False
    ) -> "Run":
        """The run of a public call, which leaves direction and signs to its method."""
        return cls(Policy(weight), n_jobs, progress)

    def bar(self, title: str) -> str | None:
        """The title of a progress bar, if one is wanted."""
        return title if self.progress else None


def one_graph(obj: Any, policy: Policy, uses: Uses = (), role: str | None = None) -> WeightedGraph:
    """Convert or read one graph for a method that `uses` these; messages call it by its `role` and
    name.
    """
    policy = policy.suited_to(uses)
    if is_path(obj):
        return next(GraphFile.single(obj, policy).load())
    with about(_subject(role, own_attributes(obj)[0])):
        graph = fold(convert(obj, policy), uses, policy)
        if ignores_weight(graph, policy.weight):
            report_ignored_weight(policy.weight)
    return graph


def _subject(role: str | None, name: Hashable | None) -> str | None:
    if name is None:
        return role
    return f"{role} ({name!r})" if role else f"graph {name!r}"


class _Item(NamedTuple):
    position: int
    key: Hashable | None
    source: WeightedGraph | GraphFile
    load: int


def _items(graphs: Any, policy: Policy, noun: str) -> Iterator[_Item]:
    """Convert graphs here, where the caller's objects are; leave files for the workers to read."""
    held, weight_was_used = isinstance(graphs, Sequence), policy.weight in ("weight", None)
    for position, (key, obj) in enumerate(keyed(graphs)):
        if is_path(obj):
            weight_was_used = True
            yield _Item(position, key, GraphFile.single(obj, policy), 0)
            continue
        with about(_subject(f"{noun} {position}", own_attributes(obj)[0] if key is None else key)):
            graph = convert(obj, policy)
        weight_was_used = weight_was_used or not ignores_weight(graph, policy.weight)
        shared = held and graph is obj and not on_cluster()
        yield _Item(position, key, graph, 0 if shared else graph.n_edges + graph.n_nodes)
    if not weight_was_used:
        report_ignored_weight(policy.weight)


class _Job(NamedTuple):
    """What is done to each graph."""

    function: Callable[[WeightedGraph, int], Any]
    uses: Uses
    policy: Policy
    threads: int
    noun: str
    compares_nodes: bool


def _work(job: _Job, item: _Item) -> list[tuple[Tag, Any]]:
    results = []
    in_file = isinstance(item.source, GraphFile)
    for graph in item.source.load() if isinstance(item.source, GraphFile) else [item.source]:
        name = graph.name if item.key is None else item.key
        with about(_subject(None if in_file else f"{job.noun} {item.position}", name)):
            graph = fold(graph, job.uses, job.policy)
            node_key = _node_key(graph) if job.compares_nodes else None
            tag = Tag(
                name, graph.metadata, graph.n_nodes, graph.n_edges, traits_of(graph), node_key
            )
            results.append((tag, job.function(graph, job.threads)))
    return results


def _node_key(graph: WeightedGraph) -> int | None:
    if graph.n_nodes > 20_000:  # too costly for a hint
        return None
    return zlib.crc32("\0".join(sorted(map(str, graph.nodes))).encode(errors="replace"))


def map_graphs(
    function: Callable[[WeightedGraph, int], R],
    graphs: Any,
    run: Run,
    uses: Uses = (),
    noun: str = "graph",
) -> Iterator[tuple[Tag, R]]:
    """Yield each graph's tag and ``function(graph, threads)``, in order, with the graph folded to
    what it `uses`.

    Jobs go to different graphs; where graphs are fewer than jobs, they go inside each graph
    instead.
    """
    items: Iterator[_Item]
    total: int | None
    policy, from_files = run.policy.suited_to(uses), isinstance(graphs, FileSet)
    if from_files:
        graphs = graphs.suited_to(uses)
    if from_files and len(graphs.files) == 1 and not on_cluster():
        stream = graphs.load()
        first = list(islice(stream, 2))
        graphs = first if len(first) < 2 else chain(first, stream)
    if isinstance(graphs, FileSet):
        items, total = (
            (_Item(i, None, file, 0) for i, file in enumerate(graphs.files)),
            len(graphs.files),
        )
    else:
        keyed(graphs)
        items, total = (
            _items(graphs, policy, noun),
            len(graphs) if isinstance(graphs, Sized) else None,
        )
    threads = n_threads(run.n_jobs)
    hint = from_files and run.compares_nodes
    inside = total is not None and total < threads
    batches = parallel_map(
        partial(_work, _Job(function, uses, policy, threads if inside else 1, noun, hint)),
        items,
        n_jobs=1 if inside else run.n_jobs,
        progress=run.bar("Graphs"),
        total=total,
        load=lambda item: item.load,
    )
    finish = graphs.namer() if isinstance(graphs, FileSet) else None
    empty, guessed = True, dict[bool, Hashable]()
    for position, (tag, result) in enumerate(chain.from_iterable(batches)):
        empty = False
        if tag.traits.direction_guessed and tag.n_edges:
            guessed.setdefault(tag.traits.directed, position if tag.name is None else tag.name)
        yield (Tag._make((*finish(tag.name, tag.metadata), *tag[2:])) if finish else tag), result
    if len(guessed) == 2:
        notice(
            Topic.MIXED_DIRECTION,
            f"graph {show(guessed[True])} looks directed, but graph {show(guessed[False])} was "
            "read as undirected. If all are directed, convert them with directed=True (as_graph, "
            "read_graphs, --directed).",
        )
    if empty:
        raise EgoEmbedError(
            "none of the files holds a graph. Give one of them on its own to see why."
            if finish
            else "there are no graphs. Pass at least one; note that a generator runs only once."
        )


def itself(graph: WeightedGraph, threads: int) -> WeightedGraph:
    """The job of a run that only converts or reads."""
    return graph


def given_names(tags: Iterable[Tag]) -> list[Hashable | None]:
    """Each graph's name, or None, for matching labels."""
    return [tag.name for tag in tags]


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
