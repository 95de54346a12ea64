"""The three features of the paper: egonet sums by the cheapest route, sampled or cached."""

import hashlib
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from .._graph.batch import Batch, runs
from .._graph.core import Csr
from .._support.checks import Array, Seed, root_seed, whole_number
from .._support.errors import WrongTypeError
from .._support.files import PathLike
from .._support.parallel import thread_map
from .._support.segments import Segments
from . import dense, kernels

FEATURES = "dcp"
MEANINGS = {"d": "normalised strength", "c": "weighted clustering", "p": "egonet persistence"}
_THREADED_ENTRIES = 200_000
_RANGES_FOR_A_THREAD = 8
_HUGE = 2.0**988  # above this, sums of weights could overflow
_SHRINK = 2.0**-36
_SMALLEST_FLOAT = 5e-324


class Egonets(NamedTuple):
    """What the triangle pass knows about each measured node.

    `sums` has three columns, summed over the node's triangles: intensity, far edge's weight, and 1.
    `around` is the summed strength of its neighbours. `nodes` tells which graph a node is of, and
    `extremes` has a row for each graph, with the least and the greatest strength of all its nodes.
    """

    degree: Array
    strength: Array
    around: Array
    sums: Array
    extremes: Array
    nodes: Segments

    @property
    def triangles(self) -> Array:
        """The number of triangles at each node."""
        return self.sums[:, kernels.TRIANGLES]

    def features(self) -> Array:
        """Rows d, c and p."""
        out = np.empty((3, len(self.degree)))
        kernels.finish(
            self.degree,
            self.strength,
            self.around,
            self.sums,
            self.nodes.offsets,
            self.extremes,
            out,
        )
        return out

    @classmethod
    def joined(cls, parts: list["Egonets"]) -> "Egonets":
        """The nodes of several passes, in order."""
        *arrays, segments = zip(*parts, strict=True)
        nodes = Segments.of_sizes(np.concatenate([each.sizes for each in segments]))
        degree, strength, around, sums, extremes = map(np.concatenate, arrays)
        return cls(degree, strength, around, sums, extremes, nodes)


class _OutEdges(NamedTuple):
    """Each edge once, at its end of lower rank. See `kernels.orient`."""

    spans: Array
    heads: Array
    weights: Array
    roots: Array


def measure(
    csr: Csr, threads: int = 1, egos: Array | None = None, nodes: Segments | None = None
) -> Egonets:
    """Run the triangle pass on the graphs whose `nodes` are given, or else on one graph.

    Only one graph can have `egos`, the nodes to measure, or use several `threads`. The floats of a
    graph depend neither on the threads nor on the other graphs.
    """
    if nodes is None:
        nodes = Segments.whole(csr.n_nodes)
    entries = Segments(csr.indptr[nodes.offsets])
    share = 1.0 if egos is None else 3 * len(egos) / nodes.total
    is_dense = dense.is_cheaper(nodes.sizes, entries.sizes, share)
    if len(nodes) > 1 and is_dense.any():
        return Egonets.joined([_measure_run(csr, nodes, run) for run in runs(is_dense)])
    largest = entries.max(csr.data)
    if largest.max() > _HUGE:
        factors = entries.spread(np.where(largest > _HUGE, _SHRINK, 1.0))
        shrunk = csr.with_data(np.maximum(csr.data * factors, _SMALLEST_FLOAT))
        return measure(shrunk, threads, egos, nodes)
    if entries.total < _THREADED_ENTRIES or len(nodes) > 1:
        threads = 1
    ranges = _ranges(csr, threads)
    ranked = np.empty((nodes.total, 2))
    list(
        thread_map(
            lambda r: kernels.measure_rows(csr.indptr, csr.data, *r, ranked), ranges, threads
        )
    )
    strength = ranked[:, kernels.STRENGTH].copy()
    extremes = np.empty((len(nodes), 2))
    extremes[:, 0] = nodes.min(strength)
    extremes[:, 1] = nodes.max(strength)
    if is_dense[0]:
        sums, around = dense.dense_sums(csr, strength, largest[0])
        sums = sums if egos is None else sums[egos]
    else:
        out_edges, around = _orient(csr, ranked, nodes, largest, ranges, threads)
        if egos is None:
            sums = _all_sums(out_edges, ranges, threads)
        else:
            sums = _sums_of_egos(csr, out_edges, largest[0], egos, threads)
    if egos is None:
        return Egonets(csr.degrees(), strength, around, sums, extremes, nodes)
    sample = Segments.whole(len(egos))
    return Egonets(csr.degrees()[egos], strength[egos], around[egos], sums, extremes, sample)


def _measure_run(csr: Csr, nodes: Segments, run: slice) -> Egonets:
    """The triangle pass on a run of consecutive graphs of a block-diagonal matrix."""
    block = csr.block(nodes.offsets[run.start], nodes.offsets[run.stop])
    return measure(block, nodes=nodes.take(run).segments)


def _ranges(csr: Csr, threads: int) -> list[tuple[int, int]]:
    """Ranges of nodes with about equal numbers of edges."""
    if threads == 1:
        return [(0, csr.n_nodes)]
    count = _RANGES_FOR_A_THREAD * threads
    entries = np.linspace(0, len(csr.data), count, endpoint=False, dtype=np.int32)
    return list(pairwise(np.unique([*csr.indptr.searchsorted(entries), csr.n_nodes]).tolist()))


def _orient(
    csr: Csr,
    ranked: Array,
    nodes: Segments,
    largest: Array,
    ranges: list[tuple[int, int]],
    threads: int,
) -> tuple[_OutEdges, Array]:
    """The out-edges, and the summed strength of each node's neighbours.

    One allocation serves all out-edge arrays: the allocator then reuses it, and half is never
    touched. Ranges are joined in fours, since every range starts on fresh pages that the system
    must clear.
    """
    bounds = [nodes.offsets]
    if threads > 1:
        firsts = [first for first, _ in ranges[::4]]
        bounds = [np.array(pair) for pair in pairwise([*firsts, nodes.total])]
    room = (len(csr.data) + kernels.BLOCK * len(bounds)) // 2 + 1
    store = np.empty(5 * room)
    out_edges = _OutEdges(
        spans=np.empty(2 * nodes.total, np.uint32),
        heads=store[:room].view(np.uint32),
        weights=store[room : 3 * room],
        roots=store[3 * room :],
    )
    around = np.empty(nodes.total)

    def fill(part: int) -> None:
        start = int(csr.indptr[bounds[part][0]]) + kernels.BLOCK * part
        kernels.orient(*csr, ranked, bounds[part], start, largest, *out_edges, around)

    list(thread_map(fill, range(len(bounds)), threads))
    return out_edges, around


def _all_sums(out_edges: _OutEdges, ranges: list[tuple[int, int]], threads: int) -> Array:
    """Each node's three triangle sums. Threads log their ranges, which are replayed in order."""
    spans = out_edges.spans
    sums = np.zeros((len(spans) // 2, 3))

    def list_triangles(first: int, last: int, gains: Array, owners: Array) -> int:
        scratch = kernels.triangle_scratch(spans, out_edges.heads)
        return kernels.list_triangles(*out_edges, first, last, *scratch, gains, owners)

    def log(bounds: tuple[int, int]) -> tuple[Array, Array]:
        first, last = bounds
        room = int(spans[2 * last - 1] - spans[2 * first]) + last - first
        owners = np.empty(room, np.uint32)
        gains = np.empty((room, 3))
        used = list_triangles(first, last, gains, owners)
        return owners[:used], gains[:used]

    if threads == 1:
        list_triangles(0, len(sums), sums, np.empty(0, np.uint32))
    else:
        for owners, gains in thread_map(log, ranges, threads):
            kernels.replay(owners, gains, sums)
    return sums


def _sums_of_egos(
    csr: Csr, out_edges: _OutEdges, largest: float, egos: Array, threads: int
) -> Array:
    """The three triangle sums of some nodes of one graph, whose `largest` weight is given."""
    sums = np.zeros((len(egos), 3))
    parts = zip(np.array_split(egos, threads), np.array_split(sums, threads), strict=True)
    list(
        thread_map(
            lambda part: kernels.sum_egonets(*csr, largest, *out_edges, *part), parts, threads
        )
    )
    return sums


_FILE_NANOSECONDS = 3e6
_HASH_NANOSECONDS = 20  # for each stored weight


class Cache(Protocol):
    """A `joblib.Memory`."""

    def cache(self, *args: Any, **options: Any) -> Any: ...


MemoryLike: TypeAlias = PathLike | Cache | None


class NodeFeatures(NamedTuple):
    """Rows d, c and p of the measured nodes of some graphs, and which nodes belong to each."""

    values: Array
    nodes: Segments

    @classmethod
    def joined(cls, tables: list[Array]) -> "NodeFeatures":
        """The features of graphs that were measured one by one."""
        return cls(np.hstack(tables), Segments.of_sizes(table.shape[1] for table in tables))


@dataclass(frozen=True)
class FeatureSource:
    """How node features are obtained."""

    sample_size: int | None = None
    seed: int = 0
    memory: Any = None

    @classmethod
    def checked(
        cls, sample_size: int | None, random_state: Seed, memory: Any = None
    ) -> "FeatureSource":
        """Build one from a public call's arguments."""
        if isinstance(memory, str) or hasattr(memory, "__fspath__"):
            import joblib

            memory = joblib.Memory(str(memory), verbose=0)
        if memory is not None and not hasattr(memory, "cache"):
            raise WrongTypeError(
                f"memory must be a folder, a joblib.Memory or None, not {memory!r}."
            )
        if sample_size is None:
            return cls(memory=memory)
        return cls(whole_number("sample_size", sample_size), root_seed(random_state), memory)

    def egos(self, n_nodes: int) -> Array | None:
        """The sampled nodes, or None for all. They depend only on the seed and the graph's size."""
        if self.sample_size is None or self.sample_size >= n_nodes:
            return None
        rng = np.random.default_rng([self.seed, n_nodes])
        return np.sort(rng.choice(n_nodes, self.sample_size, replace=False))

    def __call__(self, batch: Batch, threads: int = 1) -> NodeFeatures:
        """Measure the graphs. One that is sampled or cached is taken by itself."""
        if self.sample_size is None and self.memory is None:
            return NodeFeatures(
                measure(batch.csr, threads, None, batch.nodes).features(), batch.nodes
            )
        sizes = np.minimum(batch.nodes.sizes, self.sample_size or batch.nodes.total)
        is_cached = _worth_caching(batch) & (self.memory is not None)
        tables = [
            self._of_run(batch.take(run), is_cached[run.start], threads)
            for run in runs(is_cached | (sizes < batch.nodes.sizes))
        ]
        return NodeFeatures(np.hstack(tables), Segments.of_sizes(sizes))

    def _of_run(self, batch: Batch, is_cached: bool, threads: int) -> Array:
        """Rows d, c and p of some graphs, or of one that is sampled or goes through the cache."""
        csr = batch.csr
        egos = self.egos(csr.n_nodes) if len(batch) == 1 else None
        if not is_cached:
            return measure(csr, threads, egos, batch.nodes).features()
        digest = hashlib.sha256(str(csr.n_nodes).encode())
        for array in csr:
            digest.update(np.ascontiguousarray(array).data)
        cached = self.memory.cache(_features, ignore=["csr", "threads"])
        return cached(digest.hexdigest(), csr, egos, threads)


def _features(key: str, csr: Csr, egos: Array | None, threads: int) -> Array:
    """What the cache keeps under `key`."""
    return measure(csr, threads, egos).features()


def _worth_caching(batch: Batch) -> Array:
    """Whether each graph's triangles take clearly longer than hashing it and opening a file."""
    cheapest = np.minimum(*dense.costs(batch.nodes.sizes, batch.entries.sizes))
    return cheapest > _FILE_NANOSECONDS + _HASH_NANOSECONDS * batch.entries.sizes
