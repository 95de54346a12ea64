"""Streams of graphs: they are converted or read, packed in batches, worked on, and dropped."""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, count, groupby, islice, repeat
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from .._graph import batch as batches
from .._graph.adapters import networkx_load, networkx_records
from .._graph.batch import Batch, Places, cuts, subject_of
from .._graph.build import (
    build_batch,
    conformed,
    draft,
    reconvert_batch,
    symmetrise,
    symmetrise_batch,
    with_two_modes,
)
from .._graph.convert import (
    content_of,
    convert,
    kind_of,
    own_attributes,
    report_unused_weight,
)
from .._graph.core import WeightedGraph, csr_of, traits_of
from .._graph.policy import EVERY_USE, Policy, Traits, Uses
from .._graph.records import Records
from .._io.files import FileSet, GraphFile, find_files, numbered_repeats, read_files
from .._io.options import ReadOptions
from .._support.checks import check_nodes
from .._support.errors import EgoEmbedError, about, captured, relay
from .._support.parallel import n_threads, n_workers, on_cluster, parallel_map, progress_bar
from .._support.segments import Segments
from .many import GraphInfos, batch_of_table, infos_of, is_path, keyed
from .table import brought_columns, with_cells, with_rows, without_sizes

MOST_GRAPHS = 4096
_MOST_LOAD_OF_A_FILE = batches.BATCH_LOAD // 32  # so that a worker gets several at once
_BYTES_FOR_AN_ENTRY = 4


class Unread(NamedTuple):
    """Files that a worker is to read, and the keys under which the caller gave them."""

    files: list[GraphFile]
    keys: list[Hashable | None]
    load: int = 0


class _Waiting(NamedTuple):
    """A graph that waits for its batch. Neighbours with equal stages take their next step together.

    It is `called` by its key in the caller's collection, or else by its own `name`.
    """

    stage: Hashable
    graph: Any
    load: int
    position: Any
    called: Hashable | None
    name: str | None
    metadata: dict[str, Any]


def pack(
    items: Iterable[tuple[Hashable | None, Any]],
    policy: Policy,
    noun: str | None = "graph",
    most_graphs: int = MOST_GRAPHS,
    positions: Iterable[Any] | None = None,
) -> Iterator[Any]:
    """Convert and pack keyed graphs here, where the caller's objects are. Files stay `Unread`.

    Messages give the `noun`, if there is one, and the graph's number or its item of `positions`.
    """
    waiting: list[_Waiting] = []
    load = 0
    # A map holds no item, so a generator's last graph is not alive while it makes the next.
    for new in map(partial(_prepared, policy, noun), positions or count(), items):
        is_full = load + new.load > batches.BATCH_LOAD or len(waiting) >= most_graphs
        if waiting and (is_full or (waiting[0].stage is GraphFile) != (new.stage is GraphFile)):
            yield _flushed(waiting, policy, noun)
        load = load + new.load if waiting else new.load
        waiting.append(new)
        del new
        if load >= batches.BATCH_LOAD:
            yield _flushed(waiting, policy, noun)
    if waiting:
        yield _flushed(waiting, policy, noun)


def _prepared(policy: Policy, noun: str | None, position: Any, item: tuple[Any, Any]) -> _Waiting:
    """Take the steps that a graph takes alone, after which it shares nothing with the caller's."""
    key, graph = item
    if isinstance(graph, GraphFile) or is_path(graph):
        file = graph if isinstance(graph, GraphFile) else GraphFile.single(graph, policy)
        load = min(file.size // _BYTES_FOR_AN_ENTRY, _MOST_LOAD_OF_A_FILE)
        return _Waiting(GraphFile, file, load, position, key, None, {})
    name, metadata = own_attributes(graph)
    called = name if key is None else key
    with about(lambda: subject_of(noun and f"{noun} {position}", called)):
        if not isinstance(graph, WeightedGraph):
            graph = draft(content_of(graph, policy), policy)
        elif policy.bipartite:
            graph = with_two_modes(graph)
        if isinstance(graph, Records) and not graph.can_be_joined():
            graph = build_batch(graph, policy).graph(0)
    if isinstance(graph, WeightedGraph):
        return _Waiting(WeightedGraph, graph, _load_of(graph), position, called, name, metadata)
    stage = (
        graph.kind,
        graph.is_matrix,
        graph.bare,
        graph.timed,
        graph.weight_name,
        graph.weight_rivals,
    )
    load = 2 * len(graph.tails) + len(graph.nodes)
    return _Waiting(stage, graph, load, position, called, name, metadata)


def _flushed(waiting: list[_Waiting], policy: Policy, noun: str | None) -> Batch | Unread:
    """Hand over all that waits, and empty the list."""
    stages, graphs, _, positions, called, names, metadata = map(list, zip(*waiting, strict=True))
    waiting.clear()
    if stages[0] is GraphFile:
        return Unread(graphs, called)
    places = Places(noun, positions, called)
    parts = []
    for run in Segments.of_sizes(len(list(same)) for _, same in groupby(stages)).slices():
        if stages[run.start] is WeightedGraph:
            batch = Batch.of(graphs[run], policy.node_data, policy.edge_data, places.take(run))
            parts.append(reconvert_batch(batch, policy))
        else:
            records = replace(Records.joined(graphs[run]), subject=places.take(run).subject)
            parts.append(build_batch(records, policy))
    return replace(Batch.joined(parts), names=names, metadata=metadata, places=places)


R = TypeVar("R")
Results: TypeAlias = tuple[GraphInfos, Iterator[R]]  # of all graphs, and of each batch in turn

FEW_GRAPHS = 16  # in a batch whose graphs are worked on one by one
_BATCHES_FOR_A_WORKER = 2
_SLOW_BATCHES_FOR_A_WORKER = 16


@dataclass(frozen=True)
class RunOptions:
    """The arguments that every call on many graphs shares."""

    policy: Policy = field(default_factory=Policy)
    n_jobs: int | None = None
    progress: bool = False
    fingerprints: bool = False  # whether each graph gets a fingerprint

    @classmethod
    def of(
        cls, weight: Hashable | None, n_jobs: int | None = None, progress: bool = False
    ) -> "RunOptions":
        """The run of a public call, whose only option of the entrance is the weight."""
        return cls(Policy(weight), n_jobs, progress)

    def with_fingerprints(self) -> "RunOptions":
        """The run of a study, which must know its copies, its shared nodes and its amounts."""
        return replace(self, fingerprints=True)

    def with_other_roles(self, edge_attributes: Iterable[Hashable]) -> "RunOptions":
        """The run of a method that reads these edge attributes, which are thus no weights."""
        not_weights = (*self.policy.not_weights, *edge_attributes)
        return replace(self, policy=replace(self.policy, not_weights=not_weights))

    def bar(self, title: str) -> str | None:
        """The title of a progress bar, if one is wanted."""
        return title if self.progress else None


def one_graph(obj: Any, policy: Policy, uses: Uses = (), role: str | None = None) -> WeightedGraph:
    """Convert or read one graph for a method that `uses` these.

    Messages give its `role` and name.
    """
    policy = policy.suited_to(uses)
    if is_path(obj):
        obj = next(GraphFile.single(obj, policy).load())
    with about(lambda: subject_of(role, own_attributes(obj)[0])):
        graph = convert(convert(obj, policy), policy)  # A fitted policy may settle its loops.
        report_unused_weight(policy, [traits_of(graph)])
        return symmetrise(graph, uses, policy)


def pair_batches(a: Any, b: Any, policy: Policy) -> Iterator[Batch]:
    """The graphs a and b, symmetrised for an ego-distance. Only small ones share a batch.

    Unlike `two_graphs`, it starts no stream, which would cost more than two small graphs do.
    """
    policy = policy.suited_to(())
    pair = [one_graph(each, policy) if is_path(each) else each for each in (a, b)]
    kinds: list[Traits] = []
    for batch in _packed(pair, policy, "graph", MOST_GRAPHS, "ab"):
        kinds += batch.traits
        yield symmetrise_batch(batch, (), policy)
    report_unused_weight(policy, kinds)


def two_graphs(a: Any, b: Any, policy: Policy, uses: Uses) -> Batch:
    """The graphs a and b as one batch, with their direction and their weights settled together."""
    return whole_batch([a, b], RunOptions(policy), uses)


class Job(NamedTuple):
    """What a worker does with each batch: ``function(batch, threads)``.

    The graphs are first reduced to what it `uses`, and a batch holds `most_graphs` at most. A job
    that `keeps_weights` gets a collection in one batch, so that it need not copy them.
    """

    function: Callable[[Batch, int], Any]
    uses: Uses = ()
    most_graphs: int = MOST_GRAPHS
    keeps_weights: bool = False


def _work(job: Job, run: RunOptions, threads: int, task: Batch | Unread) -> list[Any]:
    """What a worker does with a task: the infos and the job's result for each batch in it."""
    results = []
    for batch in _read(task, run.policy) if isinstance(task, Unread) else [task]:
        batch = conformed(batch, run.policy.settled_by(batch.kinds))
        suited = symmetrise_batch(batch, job.uses, run.policy)
        results.append((infos_of(batch, run.fingerprints), job.function(suited, threads)))
    return results


def _read(task: Unread, policy: Policy) -> Iterator[Batch]:
    """The graphs of some files, which have had the options that they were read with."""
    found: Iterator[tuple[Any, Any]] = zip(repeat(None), read_files(task.files))
    if any(key is not None for key in task.keys):  # then each file holds one graph
        found = zip(task.keys, (next(file.load()) for file in task.files), strict=True)
    keeping = Policy(node_data=policy.node_data, edge_data=policy.edge_data)
    for are_packed, run in groupby(found, lambda pair: isinstance(pair[1], Batch)):
        if are_packed:
            yield from (batch.with_only(policy.node_data, policy.edge_data) for _, batch in run)
        else:
            yield from pack(run, keeping, None)


def _shared_out(most_graphs: int, total: int | None, workers: int) -> int:
    """How many graphs a batch may hold, so that all workers get some."""
    if workers == 1 or total is None:
        return most_graphs
    is_slow = most_graphs <= FEW_GRAPHS
    n_batches = workers * (_SLOW_BATCHES_FOR_A_WORKER if is_slow else _BATCHES_FOR_A_WORKER)
    return min(most_graphs, max(math.ceil(total / n_batches), 1))


def _are_alike(graphs: Any) -> bool:
    """Whether a list, dict or Series holds only checked graphs, or NetworkX graphs of one class."""
    if not isinstance(graphs, list | tuple | dict | pd.Series):
        return False
    items = graphs.values() if isinstance(graphs, dict) else graphs
    is_one_class = len(set(map(type, items))) == 1
    return is_one_class and kind_of(next(iter(items))) in ("egoembed", "networkx")


def _packed(
    given: Any, policy: Policy, noun: str, most_graphs: int, positions: Sequence[Any] = ()
) -> Iterator[Any]:
    """What `pack` gives for a collection. Graphs that `_are_alike` take all steps together.

    NetworkX graphs that differ in their weights, or of which one has a fault, cannot be read as
    one, and are read one by one.
    """
    if policy.bipartite or not _are_alike(given):
        yield from pack(keyed(given), policy, noun, most_graphs, positions)
        return
    keys, graphs = zip(*keyed(given), strict=True)
    are_checked = isinstance(graphs[0], WeightedGraph)
    names, metadata = map(list, zip(*map(own_attributes, graphs), strict=True))
    called = [name if key is None else key for key, name in zip(keys, names, strict=True)]
    places = Places(noun, positions or range(len(graphs)), called)
    loads = np.fromiter(map(_load_of if are_checked else networkx_load, graphs), int)
    for run in cuts(loads, most_graphs):
        own = places.take(run)
        if are_checked:
            batch = Batch.of(graphs[run], policy.node_data, policy.edge_data, own)
            yield reconvert_batch(batch, policy)
            continue
        try:
            check_nodes(loads[run].min())
            first, *others = graphs[run]
            batch = build_batch(networkx_records(first, policy, others), policy)
        except EgoEmbedError:
            items = zip(own.names, graphs[run], strict=True)
            batch = Batch.joined(pack(items, policy, noun, positions=own.positions))
        yield replace(batch, names=names[run], metadata=metadata[run], places=own)


def _load_of(graph: WeightedGraph) -> int:
    """A checked graph's entries and nodes."""
    return len(csr_of(graph).data) + len(graph.nodes)


def _tasks(
    graphs: Any, policy: Policy, noun: str, most_graphs: int, in_one_piece: bool
) -> Iterator[Batch | Unread]:
    """Cut a collection into what the workers get: batches of graphs, or files to read.

    A batch holds `most_graphs` at most, unless a given one may stay `in_one_piece`. Messages call
    each graph by the `noun`. A single file is read here so that its graphs can be shared out,
    except on a cluster, whose workers read files themselves.
    """
    if isinstance(graphs, Batch):
        whole = graphs.with_only(policy.node_data, policy.edge_data).placed(noun, graphs.called)
        for piece in [whole] if in_one_piece and len(whole) else whole.pieces(most_graphs):
            yield reconvert_batch(piece, policy)
    elif not isinstance(graphs, FileSet):
        yield from _packed(graphs, policy, noun, most_graphs)
    elif len(graphs.files) > 1 or on_cluster():
        yield from pack(zip(repeat(None), graphs.under(policy).files), policy, noun, most_graphs)
    else:  # Read the one file here, and share out its graphs.
        for batch in _read(Unread(graphs.under(policy).files, [None]), policy):
            yield from batch.pieces(most_graphs)


def _one_pass(
    job: Job, graphs: Any, run: RunOptions, noun: str, infos: GraphInfos
) -> Iterator[Any]:
    """Yield the result of each batch, in order, and add its graphs to the `infos`.

    Jobs go to different batches; where graphs are fewer than jobs, they go inside each graph.
    """
    attributes = ("node_labels", "edge_labels") if run.fingerprints else ()  # tell copies apart
    run = replace(run, policy=run.policy.suited_to((*job.uses, *attributes)))
    total = len(graphs) if isinstance(graphs, Sized) else None
    if isinstance(graphs, FileSet) and len(graphs.files) > 1:
        total = len(graphs.files)
    threads = n_threads(run.n_jobs)
    most_graphs = _shared_out(job.most_graphs, total, n_workers(run.n_jobs))
    tasks = _tasks(graphs, run.policy, noun, most_graphs, job.keeps_weights and not on_cluster())
    if total is None and threads > 1:
        first = list(islice(tasks, 2))
        if len(first) == 1 and isinstance(first[0], Batch) and len(first[0]) == 1:
            total = 1  # A single graph can have all threads.
        tasks = chain(iter(first), tasks)
    inside = total is not None and total < threads
    work = partial(_work, job, run, threads if inside else 1)
    results = parallel_map(
        work, tasks, n_jobs=1 if inside else run.n_jobs, load=lambda task: task.load
    )
    with progress_bar(run.bar("Graphs"), total) as advance:
        for own, result in chain.from_iterable(results):
            infos.extend(own)
            advance(len(own))
            yield result
    if not infos:
        raise EgoEmbedError(
            "none of the files holds a graph. Give one of them on its own to see why."
            if isinstance(graphs, FileSet)
            else "there are no graphs. Pass at least one; note that a generator runs only once."
        )


def map_collections(
    job: Job,
    collections: dict[str, Any],
    run: RunOptions,
    check: Callable[[GraphInfos], None] = lambda infos: None,
) -> list[Results[Any]]:
    """Run a job on the collections of one call, which messages know by their keys.

    Direction, loops and the weight's name are settled once for all their graphs: a collection is
    read again if a later graph contradicts how it was read. `check` sees the infos of a collection
    as they grow, and may refuse to go on.
    """
    sources = {noun: opened(graphs, run) for noun, graphs in collections.items()}
    results: dict[str, deque[Any]] = {}
    infos: dict[str, GraphInfos] = {}
    notices = {}
    unread = list(sources)
    while unread:
        for noun in unread:
            results[noun] = deque()
            infos[noun] = GraphInfos()
            with captured() as notices[noun]:
                for result in _one_pass(job, sources[noun], run, noun, infos[noun]):
                    results[noun].append(result)
                    check(infos[noun])
        kinds = {noun: set(own.traits) for noun, own in infos.items()}
        policy = run.policy.settled_by(set().union(*kinds.values()))
        stale = [noun for noun in sources if any(map(policy.contradicts, kinds[noun]))]
        unread = stale if policy != run.policy else []
        _check_can_be_read_again(*map(sources.get, unread))
        given_policy, run = run.policy, replace(run, policy=policy)
    relay(chain.from_iterable(notices.values()))
    report_unused_weight(given_policy, chain.from_iterable(kinds.values()))
    return [
        (finished_infos(infos[noun], sources[noun]), _drained(results[noun])) for noun in sources
    ]


def _drained(results: deque[R]) -> Iterator[R]:
    """Let go of each result as it is taken."""
    while results:
        yield results.popleft()


def _check_can_be_read_again(*collections: Any) -> None:
    """Refuse a generator among the collections that must be read a second time."""
    if any(isinstance(graphs, Iterator) for graphs in collections):
        raise EgoEmbedError(
            "some graphs show that others were read wrongly, as to their direction, their loops or "
            "the name of their weights, and a generator cannot be read again. Pass a list, or "
            "GraphCollection(graphs) with any of directed=, loops= and weight=."
        )


def finished_infos(infos: GraphInfos, graphs: Any) -> GraphInfos:
    """Give graphs that came from files distinct names, and their rows of the study's table."""
    if not isinstance(graphs, FileSet):
        return infos
    if graphs.table is not None:
        _, rows = graphs.table.rows_for(infos.names, infos.metadata)
        infos = replace(infos, metadata=with_cells(infos.metadata, without_sizes(rows)))
    return replace(infos, names=numbered_repeats(infos.names))


def map_batches(
    function: Callable[[Batch, int], R],
    graphs: Any,
    run: RunOptions,
    uses: Uses = (),
    most_graphs: int = MOST_GRAPHS,
) -> Results[R]:
    """The infos of one collection, and ``function(batch, threads)`` of each batch in order."""
    return map_collections(Job(function, uses, most_graphs), {"graph": graphs}, run)[0]


def opened(graphs: Any, run: RunOptions) -> Any:
    """The files behind a path, or the batch behind a collection or a long table."""
    if hasattr(graphs, "__egoembed_batch__"):
        return graphs.__egoembed_batch__()
    if is_path(graphs):
        return find_files(graphs, ReadOptions())
    if kind_of(graphs) == "table":
        return batch_of_table(graphs, run.policy)
    if isinstance(graphs, FileSet) and graphs.table is not None and graphs.table.counts_nodes:
        batch = whole_batch(replace(graphs, table=None), run, EVERY_USE)
        return with_rows(*graphs.table.joined(batch, brought_columns(batch)))
    return graphs


def whole_batch(
    graphs: Any, run: RunOptions, uses: Uses, most_load: float = math.inf, noun: str = "graph"
) -> Batch:
    """All graphs in one batch, with the final names and metadata that a stream gives them.

    If they can be read again, it ends once it holds `most_load` entries and nodes, and then has no
    `places`. Messages call each graph by the `noun` and its position.
    """
    graphs = opened(graphs, run)
    if isinstance(graphs, Batch) and len(graphs) and not run.policy.options:
        whole = conformed(graphs.placed(noun, graphs.called), run.policy.settled_by(graphs.kinds))
        return symmetrise_batch(whole, uses, run.policy)
    if run.fingerprints:
        uses = (*uses, "node_labels", "edge_labels")
    infos = GraphInfos()
    keeping = Job(itself, ("direction", "sign", *uses))
    results = _one_pass(keeping, graphs, replace(run, fingerprints=False), noun, infos)
    most_load = math.inf if isinstance(graphs, Iterator) else most_load
    with captured() as notices:
        whole = Batch.joined(_up_to(most_load, results))
    if whole.load > most_load:
        return replace(whole, places=None)
    policy = run.policy.settled_by(set(infos.traits))
    if policy.weight != run.policy.weight:
        _check_can_be_read_again(graphs)
        return whole_batch(graphs, replace(run, policy=policy), uses, noun=noun)
    relay(notices)
    report_unused_weight(run.policy, set(infos.traits))
    infos = finished_infos(infos, graphs)
    whole = replace(whole, metadata=infos.metadata).placed(noun, infos.names)
    return symmetrise_batch(conformed(whole, policy), uses, policy)


def _up_to(most_load: float, batches: Iterable[Batch]) -> Iterator[Batch]:
    """The batches, ending with the one that takes their summed load past a limit."""
    for batch in batches:
        yield batch
        most_load -= batch.load
        if most_load < 0:
            return


def each_graph(function: Callable[[WeightedGraph, int], R], batch: Batch, threads: int) -> list[R]:
    """Call a function on the graphs of a batch one by one, and name each in its messages."""
    results = []
    for position, graph in enumerate(batch):
        with batch.about(position):
            results.append(function(graph, threads))
    return results


def map_graphs(
    function: Callable[[WeightedGraph, int], R], graphs: Any, run: RunOptions, uses: Uses = ()
) -> tuple[GraphInfos, list[R]]:
    """The infos, and ``function(graph, threads)`` of each graph, for work that is not batched."""
    return gathered(map_batches(partial(each_graph, function), graphs, run, uses, FEW_GRAPHS))


def gathered(results: Results[Iterable[R]]) -> tuple[GraphInfos, list[R]]:
    """The infos and all results of a function that gives a result for each graph of its batch."""
    infos, batches = results
    return infos, list(chain.from_iterable(batches))


def itself(graph: R, threads: int) -> R:
    """The job of a run that only converts or reads."""
    return graph


def names_of(infos: GraphInfos, start: int = 0) -> list[Hashable]:
    """Each graph's name, or its position where it has none."""
    return [position if name is None else name for position, name in enumerate(infos.names, start)]
