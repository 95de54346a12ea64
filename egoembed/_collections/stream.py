"""Streams of graphs: they are converted or read, packed in batches, worked on, and dropped."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, groupby, islice, repeat
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._graph.batch import Batch, Places, subject_of
from .._graph.build import fold, fold_batch, reconvert_batch
from .._graph.convert import convert, ignores_weight, own_attributes, report_ignored_weight
from .._graph.core import WeightedGraph
from .._graph.policy import Policy, Uses
from .._io.files import FileSet, GraphFile
from .._support.errors import EgoEmbedError, show
from .._support.notices import Topic, about, notice
from .._support.parallel import n_threads, n_workers, on_cluster, parallel_map, progress_bar
from .graph_info import GraphInfo, GraphInfos, infos_of
from .many import is_path, keyed
from .named_columns import GraphNames
from .packing import MOST_GRAPHS, Unread, are_checked, pack, pack_checked

R = TypeVar("R")

FEW_GRAPHS = 16  # in a batch whose graphs are worked on one by one
_BATCHES_FOR_A_WORKER = 2
_SLOW_BATCHES_FOR_A_WORKER = 16


@dataclass(frozen=True)
class RunOptions:
    """The arguments that every call on many graphs shares."""

    policy: Policy = field(default_factory=Policy)
    n_jobs: int | None = None
    progress: bool = False
    fingerprints: bool = False  # whether each info gets a `Fingerprint`

    @classmethod
    def of(
        cls, weight: Hashable | None, n_jobs: int | None = None, progress: bool = False
    ) -> "RunOptions":
        """The run of a public call, which leaves direction and signs to its method."""
        return cls(Policy(weight), n_jobs, progress)

    def with_fingerprints(self) -> "RunOptions":
        """The run of a study, which must know its copies, its shared nodes and its amounts."""
        return replace(self, fingerprints=True)

    def bar(self, title: str) -> str | None:
        """The title of a progress bar, if one is wanted."""
        return title if self.progress else None


def one_graph(obj: Any, policy: Policy, uses: Uses = (), role: str | None = None) -> WeightedGraph:
    """Convert or read one graph for a method that `uses` these.

    Messages give its `role` and name.
    """
    policy = policy.suited_to(uses)
    if is_path(obj):
        return next(GraphFile.single(obj, policy).load())
    with about(lambda: subject_of(role, own_attributes(obj)[0])):
        graph = fold(convert(obj, policy), uses, policy)
        if ignores_weight(graph, policy.weight):
            report_ignored_weight(policy.weight)
    return graph


def pair_batches(a: Any, b: Any, policy: Policy) -> Iterator[Batch]:
    """The graphs a and b, folded for an ego-distance. Small ones share a batch."""
    policy = policy.suited_to(())
    pair = [one_graph(each, policy) if is_path(each) else each for each in (a, b)]
    for batch in pack(zip(repeat(None), pair), policy, letters="ab"):
        assert isinstance(batch, Batch)
        yield fold_batch(batch, (), policy)


class _Job(NamedTuple):
    """What a worker does with each batch."""

    function: Callable[[Batch, int], Any]
    uses: Uses
    policy: Policy
    threads: int
    fingerprints: bool


def _work(job: _Job, task: Batch | Unread) -> list[tuple[GraphInfos, Any]]:
    results = []
    for batch in _read(task, job.policy) if isinstance(task, Unread) else [task]:
        batch = fold_batch(batch, job.uses, job.policy)
        results.append((infos_of(batch, job.fingerprints), job.function(batch, job.threads)))
    return results


def _read(task: Unread, policy: Policy) -> Iterator[Batch]:
    """The graphs of some files, which have had the options that they were read with."""
    keeping = Policy(node_data=policy.node_data, edge_data=policy.edge_data)
    files = zip(task.files, task.keys, strict=True)
    found: Iterator[tuple[Any, Any]] = ((key, item) for file, key in files for item in file.read())
    for are_packed, run in groupby(found, lambda pair: isinstance(pair[1], Batch)):
        if are_packed:
            yield from (batch.with_only(policy.node_data, policy.edge_data) for _, batch in run)
        else:
            yield from (batch for batch in pack(run, keeping, None) if isinstance(batch, Batch))


def _shared_out(most_graphs: int, total: int | None, workers: int) -> int:
    """How many graphs a batch may hold, so that all workers get some."""
    if workers == 1 or total is None:
        return most_graphs
    is_slow = most_graphs <= FEW_GRAPHS
    n_batches = workers * (_SLOW_BATCHES_FOR_A_WORKER if is_slow else _BATCHES_FOR_A_WORKER)
    return min(most_graphs, max(math.ceil(total / n_batches), 1))


def _tasks(graphs: Any, policy: Policy, noun: str, most_graphs: int) -> Iterator[Batch | Unread]:
    if isinstance(graphs, Batch):
        return _pieces(graphs, policy, noun, most_graphs)
    if are_checked(graphs, policy):
        return pack_checked(graphs, policy, noun, most_graphs)
    if not isinstance(graphs, FileSet):
        return pack(keyed(graphs), policy, noun, most_graphs)
    if len(graphs.files) == 1 and not on_cluster():  # read it here, and share out its graphs
        read = _read(Unread(graphs.files, [None]), policy)
        return chain.from_iterable(batch.pieces(most_graphs) for batch in read)
    return pack(zip(repeat(None), graphs.files), policy, noun, most_graphs)


def _pieces(batch: Batch, policy: Policy, noun: str, most_graphs: int) -> Iterator[Batch]:
    if not any(policy.weight in ("weight", None, each.weight_name) for each in set(batch.traits)):
        report_ignored_weight(policy.weight)
    places = Places(noun, np.arange(len(batch)), batch.places.keys if batch.places else None)
    whole = replace(batch.with_only(policy.node_data, policy.edge_data), places=places)
    return (reconvert_batch(piece, policy) for piece in whole.pieces(most_graphs))


def map_batches(
    function: Callable[[Batch, int], R],
    graphs: Any,
    run: RunOptions,
    uses: Uses = (),
    noun: str = "graph",
    most_graphs: int = MOST_GRAPHS,
) -> Iterator[tuple[GraphInfos, R]]:
    """Yield the infos and ``function(batch, threads)`` of each batch, in order.

    The graphs are folded to what the function `uses`. Jobs go to different batches; where graphs
    are fewer than jobs, they go inside each graph instead.
    """
    if run.fingerprints:  # Attributes tell copies apart.
        uses = (*uses, "node_labels", "edge_labels")
    policy = run.policy.suited_to(uses)
    graphs = packed_form(graphs)
    total = len(graphs) if isinstance(graphs, Sized) else None
    finish = None
    if isinstance(graphs, FileSet):
        graphs = graphs.suited_to(uses)
        finish = graphs.namer()
        total = len(graphs.files) if len(graphs.files) > 1 else None
    threads = n_threads(run.n_jobs)
    tasks = _tasks(graphs, policy, noun, _shared_out(most_graphs, total, n_workers(run.n_jobs)))
    if total is None and threads > 1:
        tasks, total = _counted_if_single(tasks)
    inside = total is not None and total < threads
    job = _Job(function, uses, policy, threads if inside else 1, run.fingerprints)
    results = parallel_map(
        partial(_work, job), tasks, n_jobs=1 if inside else run.n_jobs, load=lambda task: task.load
    )
    directions = _GuessedDirections()
    with progress_bar(run.bar("Graphs"), total) as advance:
        for infos, result in chain.from_iterable(results):
            if finish:
                infos = _finished(infos, finish)
            directions.add(infos)
            advance(len(infos))
            yield infos, result
    directions.report()
    if not directions.n_graphs:
        raise EgoEmbedError(
            "none of the files holds a graph. Give one of them on its own to see why."
            if finish
            else "there are no graphs. Pass at least one; note that a generator runs only once."
        )


def _finished(infos: GraphInfos, finish: Callable[..., tuple[str, dict[str, Any]]]) -> GraphInfos:
    """Give graphs from files their final names and metadata."""
    names = []
    metadata = []
    for name, own in map(finish, infos.names, infos.metadata):
        names.append(name)
        metadata.append(own)
    return replace(infos, names=names, metadata=metadata)


def _counted_if_single(tasks: Iterator[Any]) -> tuple[Iterator[Any], int | None]:
    """The same tasks, and 1 if they turn out to be one graph, which can then have all threads."""
    first = list(islice(tasks, 2))
    is_single = len(first) == 1 and isinstance(first[0], Batch) and len(first[0]) == 1
    return chain(first, tasks), 1 if is_single else None


class _GuessedDirections:
    """The first graph that was guessed to be directed, and the first that was guessed not to be."""

    def __init__(self) -> None:
        self.first: dict[bool, Hashable] = {}
        self.n_graphs = 0

    def add(self, infos: GraphInfos) -> None:
        for traits in set(infos.traits):
            if traits.direction_guessed and traits.directed not in self.first:
                names = names_of(infos, self.n_graphs)
                alike = (
                    name
                    for name, info in zip(names, infos, strict=True)
                    if info.traits == traits and info.n_edges
                )
                for name in islice(alike, 1):
                    self.first[traits.directed] = name
        self.n_graphs += len(infos)

    def report(self) -> None:
        if len(self.first) == 2:
            notice(
                Topic.MIXED_DIRECTION,
                f"graph {show(self.first[True])} looks directed, but graph "
                f"{show(self.first[False])} was read as undirected. If all are directed, convert "
                "them with directed=True (as_graph, read_graphs, --directed).",
            )


def each_graph(function: Callable[[WeightedGraph, int], R], batch: Batch, threads: int) -> list[R]:
    """Call a function on the graphs of a batch one by one, and name each in its messages."""
    results = []
    for position, graph in enumerate(batch):
        with batch.about(position):
            results.append(function(graph, threads))
    return results


def map_graphs(
    function: Callable[[WeightedGraph, int], R],
    graphs: Any,
    run: RunOptions,
    uses: Uses = (),
    noun: str = "graph",
) -> Iterator[tuple[GraphInfo, R]]:
    """Yield each graph's info and ``function(graph, threads)``, for work that is not batched."""
    for infos, results in map_batches(
        partial(each_graph, function), graphs, run, uses, noun, FEW_GRAPHS
    ):
        yield from zip(infos, results, strict=True)


def whole_batch(graphs: Any, run: RunOptions, uses: Uses) -> Batch:
    """All graphs in one batch, with the final names and metadata that a stream gives them."""
    graphs = packed_form(graphs)
    if isinstance(graphs, Batch) and run.policy == Policy():
        return graphs
    infos = GraphInfos()
    batches = []
    for own_infos, batch in map_batches(itself, graphs, run, uses):
        infos.extend(own_infos)
        batches.append(batch)
    places = Places("graph", np.arange(len(infos)), infos.names)
    return replace(Batch.joined(batches), metadata=infos.metadata, places=places)


def packed_form(graphs: Any) -> Any:
    """The batch that a `GraphCollection` holds. Any other collection stays as it is."""
    return graphs.__egoembed_batch__() if hasattr(graphs, "__egoembed_batch__") else graphs


def gathered(
    batches: Iterable[tuple[GraphInfos, Iterable[R]]],
) -> tuple[GraphInfos, list[R]]:
    """All infos and results of a function that gives a result for each graph."""
    infos = GraphInfos()
    results: list[R] = []
    for own_infos, own_results in batches:
        infos.extend(own_infos)
        results += own_results
    return infos, results


def itself(graph: R, threads: int) -> R:
    """The job of a run that only converts or reads."""
    return graph


def given_names(infos: Sequence[GraphInfo]) -> GraphNames:
    """Each graph's name, or None, for matching labels."""
    return GraphNames(infos)


def names_of(infos: Iterable[GraphInfo], start: int = 0) -> list[Hashable]:
    """Each graph's name, or its position where it has none."""
    names = infos.names if isinstance(infos, GraphInfos) else [info.name for info in infos]
    return [position if name is None else name for position, name in enumerate(names, start)]
