"""Streams of graphs: they are converted or read, packed in batches, worked on, and dropped."""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, groupby, islice, repeat
from operator import add, attrgetter, is_not, itemgetter
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from .._graph import batch as batches
from .._graph.adapters import Listing, listing_of
from .._graph.batch import Batch, Places, cuts, role_of, subject_of
from .._graph.build import (
    Draft,
    build_drafts,
    build_listings,
    conformed,
    finished,
    reconvert_batch,
    symmetrise,
    symmetrise_batch,
    with_two_modes,
)
from .._graph.convert import (
    convert,
    draft_of,
    kind_of,
    own_attributes,
    report_unused_weight,
)
from .._graph.core import WeightedGraph, csr_of, traits_of
from .._graph.policy import EVERY_USE, Policy, Traits, Uses
from .._io.files import DistinctNames, FileSet, GraphFile, find_files, read_files
from .._io.options import ReadOptions
from .._support.errors import EgoEmbedError, about, captured, relay
from .._support.parallel import n_threads, n_workers, on_cluster, parallel_map, progress_bar
from .many import GraphInfo, GraphInfos, GraphNames, batch_of_table, infos_of, is_path, keyed
from .table import brought_columns, with_cells, with_rows, without_sizes

MOST_GRAPHS = 4096
_MOST_LOAD_OF_A_FILE = batches.BATCH_LOAD // 32  # so that a worker gets several at once
_BYTES_FOR_AN_ENTRY = 4

# How far a graph has come. Neighbours at one stage take their next step together.
_CHECKED = "checked by the caller"
_FINISHED = "finished here"
_ON_DISK = "on disk"
_Waiting = tuple[Any, Any, Hashable | None]  # a stage, what a graph has become, and its key


class Unread(NamedTuple):
    """Files that a worker is to read, and the keys under which the caller gave them."""

    files: list[GraphFile]
    keys: list[Hashable | None]
    load: int = 0


def pack(
    items: Iterable[tuple[Hashable | None, Any]],
    policy: Policy,
    noun: str | None = "graph",
    most_graphs: int = MOST_GRAPHS,
    letters: str | None = None,
) -> Iterator[Batch | Unread]:
    """Convert and pack keyed graphs here, where the caller's objects are. Files are left unread.

    Messages give a graph's position, or its place in `letters`, after `noun` if there is one.
    """
    packer = _Packer(policy, noun, letters)
    most_load = batches.BATCH_LOAD
    waiting: list[_Waiting] = []
    waiting_load = 0
    are_files = False
    for key, obj in items:
        stage, graph, load = packer.prepare(key, obj, len(waiting))
        is_full = waiting_load + load > most_load or len(waiting) >= most_graphs
        if waiting and (is_full or are_files != (stage is _ON_DISK)):
            yield packer.flush(waiting)
            waiting_load = 0
        waiting.append((stage, graph, key))
        waiting_load += load
        are_files = stage is _ON_DISK
        del obj, graph  # so that a generator's last graph is not alive while it makes the next
        if waiting_load >= most_load:
            yield packer.flush(waiting)
            waiting_load = 0
    if waiting:
        yield packer.flush(waiting)


def are_checked(graphs: Any, policy: Policy) -> bool:
    """Whether this is a list of graphs of which none needs a step of its own."""
    is_list = isinstance(graphs, list | tuple)
    return is_list and not policy.bipartite and set(map(type, graphs)) == {WeightedGraph}


def pack_checked(
    graphs: Sequence[WeightedGraph], policy: Policy, noun: str, most_graphs: int
) -> Iterator[Batch]:
    """What `pack` does for such a list, whose batches can be planned at once."""
    n_entries = map(len, map(attrgetter("data"), map(csr_of, graphs)))
    n_nodes = map(len, map(attrgetter("nodes"), graphs))
    loads = np.fromiter(map(add, n_entries, n_nodes), np.int64, len(graphs))
    for run in cuts(loads, most_graphs):
        places = Places(noun, np.arange(run.start, run.stop))
        batch = Batch.of(graphs[run], policy.node_data, policy.edge_data, places)
        yield reconvert_batch(batch, policy)


class _Packer:
    """The steps from the caller's objects to a batch."""

    def __init__(self, policy: Policy, noun: str | None, letters: str | None) -> None:
        self.policy = policy
        self.noun = noun
        self.letters = letters
        self.n_flushed = 0

    def _subject(self, position: int, key: Hashable | None, name: str | None) -> str | None:
        return subject_of(role_of(self.noun, position, self.letters), name if key is None else key)

    def prepare(self, key: Hashable | None, obj: Any, n_waiting: int) -> tuple[Any, Any, int]:
        """Take the steps that a graph takes alone.

        Return its stage, what it became, and its load.
        """
        if isinstance(obj, WeightedGraph) and not self.policy.bipartite:
            return _CHECKED, obj, _load_of(obj)
        if kind_of(obj) == "networkx":
            listing = listing_of(obj, self.policy, *own_attributes(obj))
            if listing is not None:
                kind = "directed" if obj.is_directed() else "undirected"
                stage = kind, listing.weight_name, listing.weight_rivals
                return stage, listing, len(listing.nodes) + len(listing.heads)
        if is_path(obj) or isinstance(obj, GraphFile):
            file = GraphFile.single(obj, self.policy) if is_path(obj) else obj
            return _ON_DISK, file, min(file.size // _BYTES_FOR_AN_ENTRY, _MOST_LOAD_OF_A_FILE)
        position = self.n_flushed + n_waiting
        with about(lambda: self._subject(position, key, own_attributes(obj)[0])):
            if isinstance(obj, WeightedGraph):
                return _CHECKED, with_two_modes(obj), _load_of(obj)
            graph = draft_of(obj, self.policy)
            if isinstance(graph, Draft) and graph.records.can_be_joined():
                records = graph.records
                return graph.kind, graph, 2 * len(records.tails) + len(records.nodes)
            graph = finished(graph)
            return _FINISHED, graph, _load_of(graph)

    def flush(self, queue: list[_Waiting]) -> Batch | Unread:
        """Hand over all that waits, and empty the queue."""
        waiting = queue.copy()
        queue.clear()
        first = self.n_flushed
        self.n_flushed += len(waiting)
        keys = list(map(itemgetter(2), waiting))
        first_stage, _, _ = waiting[0]
        if first_stage is _ON_DISK:
            return Unread(list(map(itemgetter(1), waiting)), keys)
        positions = np.arange(first, self.n_flushed)
        places = Places(self.noun, positions, keys if any_given(keys) else None, self.letters)
        parts = []
        done = 0
        for stage, run in groupby(waiting, itemgetter(0)):
            graphs = list(map(itemgetter(1), run))
            parts.append(self._finish(stage, graphs, places.take(slice(done, done + len(graphs)))))
            done += len(graphs)
        return parts[0] if len(parts) == 1 else replace(Batch.joined(parts), places=places)

    def _finish(self, stage: Any, graphs: list[Any], places: Places) -> Batch:
        if stage is _CHECKED or stage is _FINISHED:
            batch = Batch.of(graphs, self.policy.node_data, self.policy.edge_data, places)
            return reconvert_batch(batch, self.policy) if stage is _CHECKED else batch

        def subject(graph: int) -> str | None:
            key = places.keys[graph] if places.keys else None
            return self._subject(places.positions[graph], key, graphs[graph].name)

        if isinstance(graphs[0], Listing):
            return replace(build_listings(graphs, stage[0], self.policy, subject), places=places)
        return replace(build_drafts(graphs, subject), places=places)


def any_given(keys: list[Hashable | None]) -> bool:
    """Whether any graph has a key."""
    return any(map(is_not, keys, repeat(None)))


def _load_of(graph: WeightedGraph) -> int:
    return len(graph.nodes) + len(csr_of(graph).data)


R = TypeVar("R")
Results: TypeAlias = Iterator[tuple[GraphInfos, R]]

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
    """The graphs a and b, symmetrised for an ego-distance. Small ones share a batch."""
    policy = policy.suited_to(())
    pair = [one_graph(each, policy) if is_path(each) else each for each in (a, b)]
    kinds: list[Traits] = []
    for batch in pack(zip(repeat(None), pair), policy, letters="ab"):
        assert isinstance(batch, Batch)
        kinds += batch.traits
        yield symmetrise_batch(batch, (), policy)
    report_unused_weight(policy, kinds)


def two_graphs(a: Any, b: Any, policy: Policy, uses: Uses) -> Batch:
    """The graphs a and b as one batch, with their direction and their weights settled together."""
    for letter, graph in zip("ab", (a, b), strict=True):
        if not (kind_of(graph) or is_path(graph)):
            with about(f"graph {letter}"):
                convert(graph, policy)  # which says what a graph can be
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
    results = []
    for batch in _read(task, run.policy) if isinstance(task, Unread) else [task]:
        batch = conformed(batch, run.policy.settled_by(batch.kinds))
        folded = symmetrise_batch(batch, job.uses, run.policy)
        results.append((infos_of(batch, run.fingerprints), job.function(folded, threads)))
    return results


def _read(task: Unread, policy: Policy) -> Iterator[Batch]:
    """The graphs of some files, which have had the options that they were read with."""
    keeping = Policy(node_data=policy.node_data, edge_data=policy.edge_data)
    files = zip(task.files, task.keys, strict=True)
    found: Iterator[tuple[Any, Any]] = ((key, item) for file, key in files for item in file.read())
    if not any_given(task.keys):
        found = zip(repeat(None), read_files(task.files))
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


def _tasks(
    graphs: Any, policy: Policy, noun: str, most_graphs: int, in_one_piece: bool
) -> Iterator[Batch | Unread]:
    if isinstance(graphs, Batch):
        places = Places(noun, np.arange(len(graphs)), graphs.places and graphs.places.keys)
        whole = replace(graphs.with_only(policy.node_data, policy.edge_data), places=places)
        pieces = [whole] if in_one_piece and len(whole) else whole.pieces(most_graphs)
        return (reconvert_batch(piece, policy) for piece in pieces)
    if are_checked(graphs, policy):
        return pack_checked(graphs, policy, noun, most_graphs)
    if not isinstance(graphs, FileSet):
        return pack(keyed(graphs), policy, noun, most_graphs)
    files = graphs.under(policy).files
    if len(files) == 1 and not on_cluster():  # read it here, and share out its graphs
        read = _read(Unread(files, [None]), policy)
        return chain.from_iterable(batch.pieces(most_graphs) for batch in read)
    return pack(zip(repeat(None), files), policy, noun, most_graphs)


def _one_pass(job: Job, graphs: Any, run: RunOptions, noun: str) -> Results[Any]:
    """The infos and the result of each batch, in order.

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
        tasks, total = _counted_if_single(tasks)
    inside = total is not None and total < threads
    work = partial(_work, job, run, threads if inside else 1)
    results = parallel_map(
        work, tasks, n_jobs=1 if inside else run.n_jobs, load=lambda task: task.load
    )
    n_graphs = 0
    with progress_bar(run.bar("Graphs"), total) as advance:
        for infos, result in chain.from_iterable(results):
            n_graphs += len(infos)
            advance(len(infos))
            yield infos, result
    if not n_graphs:
        raise EgoEmbedError(
            "none of the files holds a graph. Give one of them on its own to see why."
            if isinstance(graphs, FileSet)
            else "there are no graphs. Pass at least one; note that a generator runs only once."
        )


def _counted_if_single(tasks: Iterator[Any]) -> tuple[Iterator[Any], int | None]:
    """Return the tasks, and 1 if they turn out to be one graph, which can then have all threads."""
    first = list(islice(tasks, 2))
    is_single = len(first) == 1 and isinstance(first[0], Batch) and len(first[0]) == 1
    return chain(first, tasks), 1 if is_single else None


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
    results: dict[str, deque[tuple[GraphInfos, Any]]] = {}
    infos: dict[str, GraphInfos] = {}
    notices = {}
    unread = list(sources)
    while unread:
        for noun in unread:
            results[noun] = deque()
            infos[noun] = GraphInfos()
            with captured() as notices[noun]:
                for own, result in _one_pass(job, sources[noun], run, noun):
                    results[noun].append((own, result))
                    infos[noun].extend(own)
                    check(infos[noun])
        kinds = {noun: set(own.traits) for noun, own in infos.items()}
        policy = run.policy.settled_by(set().union(*kinds.values()))
        stale = [noun for noun in sources if any(map(policy.contradicts, kinds[noun]))]
        unread = stale if policy != run.policy else []
        for noun in unread:
            _check_can_be_read_again(sources[noun])
        given_policy, run = run.policy, replace(run, policy=policy)
    relay(chain.from_iterable(notices.values()))
    report_unused_weight(given_policy, chain.from_iterable(kinds.values()))
    return [_handed_over(results[noun], infos[noun], sources[noun]) for noun in sources]


def _check_can_be_read_again(graphs: Any) -> None:
    if isinstance(graphs, Iterator):
        raise EgoEmbedError(
            "some graphs show that others were read wrongly, as to their direction, their loops or "
            "the name of their weights, and a generator cannot be read again. Pass a list, or "
            "GraphCollection(graphs) with any of directed=, loops= and weight=."
        )


def _handed_over(results: deque[Any], infos: GraphInfos, graphs: Any) -> Results[Any]:
    """Let go of each result as it is taken. Graphs from files get their final names and rows."""
    if isinstance(graphs, FileSet):
        infos = finished_infos(infos, graphs)
    start = 0
    while results:
        own, result = results.popleft()
        span = slice(start, start + len(own))
        yield replace(own, names=infos.names[span], metadata=infos.metadata[span]), result
        start = span.stop


def finished_infos(infos: GraphInfos, files: FileSet) -> GraphInfos:
    """Give the graphs of some files distinct names, and their rows of the study's table."""
    metadata = infos.metadata
    if files.table is not None:
        _, rows = files.table.rows_for(infos.names, metadata)
        metadata = with_cells(metadata, without_sizes(rows))
    return replace(infos, names=list(map(DistinctNames(), infos.names)), metadata=metadata)


def map_batches(
    function: Callable[[Batch, int], R],
    graphs: Any,
    run: RunOptions,
    uses: Uses = (),
    noun: str = "graph",
    most_graphs: int = MOST_GRAPHS,
) -> Results[R]:
    """The infos and ``function(batch, threads)`` of each batch of one collection, in order."""
    (results,) = map_collections(Job(function, uses, most_graphs), {noun: graphs}, run)
    return results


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
        places = Places(noun, np.arange(len(graphs)), graphs.called)
        whole = conformed(replace(graphs, places=places), run.policy.settled_by(graphs.kinds))
        return symmetrise_batch(whole, uses, run.policy)
    if run.fingerprints:
        uses = (*uses, "node_labels", "edge_labels")
    infos = GraphInfos()
    keeping = Job(itself, ("direction", "sign", *uses))
    results = _one_pass(keeping, graphs, replace(run, fingerprints=False), noun)
    most_load = math.inf if isinstance(graphs, Iterator) else most_load
    with captured() as notices:
        whole = Batch.joined(_up_to(most_load, noting(results, infos)))
    if whole.load > most_load:
        return replace(whole, places=None)
    policy = run.policy.settled_by(set(infos.traits))
    if policy.weight != run.policy.weight:
        _check_can_be_read_again(graphs)
        return whole_batch(graphs, replace(run, policy=policy), uses, noun=noun)
    relay(notices)
    report_unused_weight(run.policy, set(infos.traits))
    if isinstance(graphs, FileSet):
        infos = finished_infos(infos, graphs)
    places = Places(noun, np.arange(len(infos)), infos.names)
    whole = replace(whole, metadata=infos.metadata, places=places)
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
) -> Iterator[tuple[GraphInfo, R]]:
    """Yield each graph's info and ``function(graph, threads)``, for work that is not batched."""
    batches = map_batches(partial(each_graph, function), graphs, run, uses, "graph", FEW_GRAPHS)
    for infos, results in batches:
        yield from zip(infos, results, strict=True)


def noting(results: Results[R], infos: GraphInfos) -> Iterator[R]:
    """Yield each batch's result, and add its infos to these."""
    for own, result in results:
        infos.extend(own)
        yield result


def gathered(batches: Results[Iterable[R]]) -> tuple[GraphInfos, list[R]]:
    """All infos and results of a function that gives a result for each graph."""
    infos = GraphInfos()
    return infos, list(chain.from_iterable(noting(batches, infos)))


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
